//! A component's modes, and whether their side of the imaginary axis can be trusted.
//!
//! Every method rests on that side. But `m` close roots of a polynomial are known only to the
//! `m`-th root of the rounding error, and so are the eigenvalues of a Jordan block.

use crate::error::ModelError;
use crate::linalg::{C64, ZERO, dense, log_product, scatter};
use crate::polynomial::{Exact, Polynomial, roots};
use crate::{limits, tolerance::ROUNDING};
use nalgebra::DMatrix;

/// Along the axis, the modes must reproduce the polynomial, rounding included, to within this
/// share. By Rouché's theorem both then have equally many roots to its right.
const AGREEMENT: f64 = 0.25;
/// A mode counts as on the axis only if rounding moves it by less than this share of its size.
const SHARP: f64 = 1e-10;

#[derive(Debug, Default)]
pub(super) struct Modes {
    pub(super) values: Vec<C64>,
    /// Whether rounding leaves some mode's side of the axis open.
    pub(super) blurred: bool,
}

impl Modes {
    pub(super) fn extend(&mut self, other: Self) {
        self.values.extend(other.values);
        self.blurred |= other.blurred;
    }

    /// The roots of a polynomial. `exact` gives it without rounding, if that is known.
    pub(super) fn of_polynomial(
        polynomial: &Polynomial,
        exact: impl FnOnce() -> Option<Polynomial<Exact>>,
    ) -> Result<Self, ModelError> {
        let values = roots::modes(polynomial.coefficients())?;
        let nonzero: Vec<C64> = values.iter().copied().filter(|&root| root != ZERO).collect();
        let coefficients = &polynomial.coefficients()[values.len() - nonzero.len()..];
        // Closed forms give a single root or pair to full accuracy.
        if nonzero.len() <= 2 {
            return Ok(Self { values, blurred: false });
        }
        let on_axis = || nonzero.iter().filter(|root| root.re == 0.0);
        let repeats = on_axis().zip(on_axis().skip(1)).filter(|(a, b)| a == b).count();
        // Rounding cannot tell a repeated root from a cluster around the axis; exact arithmetic can.
        let truly_repeated =
            repeats == 0 || exact().is_some_and(|exact| repeated_axis_roots(&exact) >= repeats);
        let certain = truly_repeated
            && nonzero
                .iter()
                .filter(|root| root.im >= 0.0)
                .all(|&root| is_placed(coefficients, &nonzero, root));
        Ok(Self { values, blurred: !certain })
    }

    /// The eigenvalues of a matrix. Each must stay on its side when the entries move by a rounding
    /// error. Unless the number of `zeros` is known, they are those within such an error of 0.
    pub(super) fn of_matrix(a: &DMatrix<f64>, zeros: Option<usize>) -> Result<Self, ModelError> {
        let (mut values, norm) = dense::eigenvalues(a.clone())?;
        let (moved, _) = dense::eigenvalues(a.map_with_location(|i, j, x| {
            x * (1.0 + ROUNDING * (scatter((i * a.nrows() + j) as u64) - 0.5))
        }))?;
        values.sort_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()));
        let zeros = zeros.unwrap_or_else(|| values.partition_point(|value| value.norm() <= ROUNDING * norm));
        let scatter = values[..zeros].last().map_or(0.0, |zero| zero.norm());
        values[..zeros].fill(ZERO);
        let mut blurred = false;
        for value in &mut values[zeros..] {
            let error = moved
                .iter()
                .map(|other| (other - *value).norm())
                .fold(f64::INFINITY, f64::min)
                .max(ROUNDING * norm);
            if value.re.abs() <= ROUNDING * norm && error <= SHARP * value.norm() {
                value.re = 0.0;
            } else {
                blurred |= AGREEMENT * value.re.abs() <= error || AGREEMENT * value.norm() <= scatter;
            }
        }
        Ok(Self { values, blurred })
    }
}

/// How many roots on the axis, away from 0, repeat another exactly.
fn repeated_axis_roots(polynomial: &Polynomial<Exact>) -> usize {
    let repeated = polynomial.euclid(&polynomial.derivative(), 0.0, limits::EXACT_BITS);
    let found = repeated.and_then(|factor| {
        roots::modes(factor.map(crate::polynomial::Coefficient::from_exact).coefficients()).ok()
    });
    found.map_or(0, |found| found.iter().filter(|root| root.re == 0.0 && root.im != 0.0).count())
}

/// `ln` of the sum of the polynomial's absolute terms at this distance from 0, and `ln p(iω)`.
fn logarithms(coefficients: &[f64], omega: f64) -> (f64, C64) {
    let (x, shift) = if omega > 1.0 {
        (C64::new(0.0, -omega.recip()), C64::new(0.0, omega).ln() * (coefficients.len() - 1) as f64)
    } else {
        (C64::new(0.0, omega), ZERO)
    };
    let step = |(terms, value): (f64, C64), c: &f64| (terms * x.im.abs() + c.abs(), value * x + c);
    let (terms, value) = if omega > 1.0 {
        coefficients.iter().fold((0.0, ZERO), step)
    } else {
        coefficients.iter().rfold((0.0, ZERO), step)
    };
    (terms.ln() + shift.re, value.ln() + shift)
}

/// Whether the axis near one of the roots is where the roots say it is.
fn is_placed(coefficients: &[f64], all: &[C64], root: C64) -> bool {
    let lead = C64::from(coefficients[coefficients.len() - 1]);
    let product =
        |s: C64| log_product(all.iter().filter(|&&other| other != s).map(|other| s - other).chain([lead]));
    if root.re == 0.0 {
        let multiplicity = all.iter().filter(|&&other| other == root).count() as f64;
        return ROUNDING.ln() + logarithms(coefficients, root.im).0 - product(root).re
            <= SHARP.ln() + multiplicity * root.im.ln();
    }
    let beside_axis_root = |omega: f64| {
        all.iter().any(|other| other.re == 0.0 && (other.im - omega).abs() < 0.5 * root.re.abs())
    };
    let mut frequencies = [root.im, (root.im - root.re).abs(), (root.im + root.re).abs()]
        .into_iter()
        .filter(|&omega| !beside_axis_root(omega));
    frequencies.all(|omega| {
        let (terms, value) = logarithms(coefficients, omega);
        ((product(C64::new(0.0, omega)) - value).exp() - 1.0).norm() + ROUNDING * (terms - value.re).exp()
            <= AGREEMENT
    })
}
