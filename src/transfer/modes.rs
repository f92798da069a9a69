//! A component's modes, and whether their side of the imaginary axis can be trusted.
//!
//! Every method rests on that side. But `m` close roots of a polynomial are known only to the
//! `m`-th root of the rounding error, and so are the eigenvalues of a Jordan block.

use super::{exact, noise::NEGLIGIBLE};
use crate::error::ModelError;
use crate::linalg::eigen::{self, Element, Side};
use crate::linalg::{C64, ZERO, decimal, log_product};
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
    /// How far from 0 the state matrix may have the modes that are listed as 0.
    pub(super) spread_of_zeros: f64,
}

impl Modes {
    pub(super) fn extend(&mut self, other: Self) {
        self.values.extend(other.values);
        self.blurred |= other.blurred;
        self.spread_of_zeros = self.spread_of_zeros.max(other.spread_of_zeros);
    }

    /// The roots of a polynomial. `exact` gives it without rounding, if that is known.
    pub(super) fn of_polynomial(
        polynomial: &Polynomial,
        exact: impl FnOnce() -> Option<Polynomial<Exact>>,
    ) -> Result<Self, ModelError> {
        let values = roots::modes(polynomial.coefficients())?;
        let nonzero: Vec<C64> = values
            .iter()
            .copied()
            .filter(|&root| root != ZERO)
            .collect();
        let coefficients = &polynomial.coefficients()[values.len() - nonzero.len()..];
        // Closed forms give a single root or pair to full accuracy.
        if nonzero.len() <= 2 {
            return Ok(Self {
                values,
                ..Self::default()
            });
        }
        let on_axis = || nonzero.iter().filter(|root| root.re == 0.0);
        let repeats = on_axis()
            .zip(on_axis().skip(1))
            .filter(|(a, b)| a == b)
            .count();
        // Rounding cannot tell a repeated root from a cluster around the axis; exact arithmetic can.
        let truly_repeated =
            repeats == 0 || exact().is_some_and(|exact| repeated_axis_roots(&exact) >= repeats);
        let certain = truly_repeated
            && nonzero
                .iter()
                .filter(|root| root.im >= 0.0)
                .all(|&root| is_placed(coefficients, &nonzero, root));
        Ok(Self {
            values,
            blurred: !certain,
            ..Self::default()
        })
    }

    /// The eigenvalues of a matrix, of which `zeros` are 0, if that number is known.
    pub(super) fn of_matrix(a: &DMatrix<f64>, zeros: Option<usize>) -> Result<Self, ModelError> {
        let n = a.nrows();
        let positions = (0..n * n)
            .map(|k| (k / n, k % n))
            .filter(|&position| a[position] != 0.0);
        let elements: Vec<Element> = positions
            .map(|(row, column)| Element {
                row,
                column,
                value: a[(row, column)],
                terms: a[(row, column)].abs(),
            })
            .collect();
        let mut found = Vec::new();
        for block in eigen::blocks(n, &elements) {
            found.extend(block.eigenvalues()?);
        }
        found.sort_by(|a, b| a.errors_from_zero().total_cmp(&b.errors_from_zero()));
        let near_zero = found.partition_point(|mode| mode.errors_from_zero() <= 1.0);
        let zeros = match zeros {
            Some(zeros) => zeros,
            None if near_zero > 0 && decimal::all_written(a) => exact::zero_eigenvalues(a),
            None => near_zero,
        };
        let (at_zero, others) = found.split_at(zeros);
        let spread_of_zeros = at_zero.iter().map(|mode| mode.error).fold(0.0, f64::max);
        let is_placed = |mode: &eigen::Eigenvalue| {
            mode.side != Side::Unknown && spread_of_zeros <= NEGLIGIBLE * mode.value.norm()
        };
        let place = |mode: &eigen::Eigenvalue| match mode.side {
            Side::Axis => C64::new(0.0, mode.value.im),
            _ => mode.value,
        };
        Ok(Self {
            values: std::iter::repeat_n(ZERO, zeros)
                .chain(others.iter().map(place))
                .collect(),
            blurred: zeros > near_zero || !others.iter().all(is_placed),
            spread_of_zeros,
        })
    }
}

/// How many roots on the axis, away from 0, repeat another exactly.
fn repeated_axis_roots(polynomial: &Polynomial<Exact>) -> usize {
    let repeated = polynomial.euclid(&polynomial.derivative(), 0.0, limits::EXACT_BITS);
    let found = repeated.and_then(|factor| {
        roots::modes(
            factor
                .map(crate::polynomial::Coefficient::from_exact)
                .coefficients(),
        )
        .ok()
    });
    found.map_or(0, |found| {
        found
            .iter()
            .filter(|root| root.re == 0.0 && root.im != 0.0)
            .count()
    })
}

/// `ln` of the sum of the polynomial's absolute terms at this distance from 0, and `ln p(iω)`.
fn logarithms(coefficients: &[f64], omega: f64) -> (f64, C64) {
    let (x, shift) = if omega > 1.0 {
        (
            C64::new(0.0, -omega.recip()),
            C64::new(0.0, omega).ln() * (coefficients.len() - 1) as f64,
        )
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
    let product = |s: C64| {
        log_product(
            all.iter()
                .filter(|&&other| other != s)
                .map(|other| s - other)
                .chain([lead]),
        )
    };
    if root.re == 0.0 {
        let multiplicity = all.iter().filter(|&&other| other == root).count() as f64;
        return ROUNDING.ln() + logarithms(coefficients, root.im).0 - product(root).re
            <= SHARP.ln() + multiplicity * root.im.ln();
    }
    let beside_axis_root = |omega: f64| {
        all.iter()
            .any(|other| other.re == 0.0 && (other.im - omega).abs() < 0.5 * root.re.abs())
    };
    let mut frequencies = [
        root.im,
        (root.im - root.re).abs(),
        (root.im + root.re).abs(),
    ]
    .into_iter()
    .filter(|&omega| !beside_axis_root(omega));
    frequencies.all(|omega| {
        let (terms, value) = logarithms(coefficients, omega);
        ((product(C64::new(0.0, omega)) - value).exp() - 1.0).norm()
            + ROUNDING * (terms - value.re).exp()
            <= AGREEMENT
    })
}
