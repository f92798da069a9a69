//! A component's modes, and whether their side of the imaginary axis can be trusted.
//!
//! Every method rests on that side. But `m` close roots of a polynomial are known only to the
//! `m`-th root of the rounding error, and so are the eigenvalues of a Jordan block.
//!
//! A mode is *placed* if the data, rounding included, settle whether it lies left of the axis, on it
//! or right of it. Otherwise it is *blurred*, and so is any list of modes that holds it. Only the
//! constructors of [`Modes`] decide this: by [`is_root_placed`] for the roots of a polynomial, and
//! by [`is_eigenvalue_placed`] for the eigenvalues of a matrix.

use super::{exact, noise::NEGLIGIBLE};
use crate::error::ModelError;
use crate::linalg::eigen::{self, Side};
use crate::linalg::{C64, ZERO, decimal, log_product};
use crate::polynomial::{Coefficient, Compact, Exact, Polynomial, RationalMatrix, roots};
use crate::{limits, tolerance::ROUNDING};
use nalgebra::DMatrix;

/// Along the axis, the modes must reproduce the polynomial, rounding included, to within this
/// share. By Rouché's theorem both then have equally many roots to its right.
const AGREEMENT: f64 = 0.25;
/// A mode counts as on the axis only if rounding moves it by less than this share of its size.
const SHARP: f64 = 1e-10;
/// Up to this degree, closed forms give the roots to full accuracy.
const CLOSED_FORM: usize = 2;

/// The modes of one component. The default is the empty list.
#[derive(Debug, Clone, Default)]
pub(super) struct Modes {
    values: Vec<C64>,
    is_blurred: bool,
    spread_of_zeros: f64,
}

impl Modes {
    /// The roots of a polynomial. `exact` gives it without rounding, if that is known.
    pub(super) fn of_polynomial(
        polynomial: &Polynomial,
        exact: impl FnOnce() -> Option<Polynomial<Exact>>,
    ) -> Result<Self, ModelError> {
        let values = roots::modes(polynomial.coefficients())?;
        // Roots at 0 are exact, so they are divided out.
        let nonzero: Vec<C64> = values
            .iter()
            .copied()
            .filter(|&root| root != ZERO)
            .collect();
        let coefficients = &polynomial.coefficients()[values.len() - nonzero.len()..];
        Ok(Self {
            is_blurred: !are_roots_placed(coefficients, &nonzero, exact),
            values,
            spread_of_zeros: 0.0,
        })
    }

    /// The poles of a rational matrix, which a realisation has found to be `values`. They are as well
    /// placed as the roots of the denominators that they came from.
    pub(super) fn of_denominators(
        response: &RationalMatrix,
        values: Vec<C64>,
    ) -> Result<Self, ModelError> {
        let mut modes = Self {
            values,
            is_blurred: false,
            spread_of_zeros: 0.0,
        };
        let mut seen = Vec::new();
        let entries = response.entries().iter().filter(|entry| !entry.is_zero());
        for factor in entries.flat_map(|entry| entry.factors_below()) {
            if factor.degree() <= Some(CLOSED_FORM) || seen.contains(&factor) {
                continue;
            }
            if Self::of_polynomial(factor, || Some(factor.exact_values()))?.is_blurred {
                modes.is_blurred = true;
                break;
            }
            seen.push(factor);
        }
        Ok(modes)
    }

    /// The eigenvalues of a matrix, of which `zeros` are 0, if that number is known.
    pub(super) fn of_matrix(a: &DMatrix<f64>, zeros: Option<usize>) -> Result<Self, ModelError> {
        let mut found = eigen::of_dense(a)?;
        // Those that their error cannot tell from 0 come first.
        found.sort_by(|a, b| a.errors_from_zero().total_cmp(&b.errors_from_zero()));
        let near_zero = found.partition_point(|mode| mode.errors_from_zero() <= 1.0);
        let zeros = match zeros {
            Some(zeros) => zeros,
            None if near_zero > 0 && decimal::all_written(a) => exact::zero_eigenvalues(a),
            None => near_zero,
        };
        let (at_zero, others) = found.split_at(zeros);
        let spread_of_zeros = at_zero.iter().map(|mode| mode.error).fold(0.0, f64::max);

        let mut values = vec![ZERO; zeros];
        values.extend(others.iter().map(|mode| match mode.side {
            Side::Axis => C64::new(0.0, mode.value.im),
            _ => mode.value,
        }));
        let are_placed = zeros <= near_zero
            && others
                .iter()
                .all(|mode| is_eigenvalue_placed(mode, spread_of_zeros));
        Ok(Self {
            values,
            is_blurred: !are_placed,
            spread_of_zeros,
        })
    }

    /// Adds the modes of further states.
    pub(super) fn extend(&mut self, other: Self) {
        self.values.extend(other.values);
        self.is_blurred |= other.is_blurred;
        self.spread_of_zeros = self.spread_of_zeros.max(other.spread_of_zeros);
    }

    /// Adds modes at 0, and then takes some away.
    pub(super) fn change_zeros(&mut self, added: usize, removed: usize) {
        let zeros = self.values.iter().filter(|&&mode| mode == ZERO).count() + added;
        self.is_blurred |= removed > zeros;
        self.values.retain(|&mode| mode != ZERO);
        self.values
            .extend(std::iter::repeat_n(ZERO, zeros.saturating_sub(removed)));
    }

    pub(super) fn blur(&mut self) {
        self.is_blurred = true;
    }

    pub(super) fn values(&self) -> &[C64] {
        &self.values
    }

    pub(super) fn into_values(self) -> Vec<C64> {
        self.values
    }

    /// Whether any mode is blurred.
    pub(super) fn is_blurred(&self) -> bool {
        self.is_blurred
    }

    /// How far from 0 the state matrix may have the modes that are listed as 0. These count as placed:
    /// the spread is the distance to keep from them when solving with that matrix.
    pub(super) fn spread_of_zeros(&self) -> f64 {
        self.spread_of_zeros
    }
}

/// Whether an eigenvalue's error leaves it one side, and it stands clear of those taken as 0.
fn is_eigenvalue_placed(mode: &eigen::Eigenvalue, spread_of_zeros: f64) -> bool {
    mode.side != Side::Unknown && spread_of_zeros <= NEGLIGIBLE * mode.value.norm()
}

/// Whether all roots of a polynomial, none of which is 0, are placed.
fn are_roots_placed(
    coefficients: &[f64],
    roots: &[C64],
    exact: impl FnOnce() -> Option<Polynomial<Exact>>,
) -> bool {
    if roots.len() <= CLOSED_FORM {
        return true;
    }
    // Rounding cannot tell a repeated root from a cluster around the axis; exact arithmetic can.
    let on_axis = || roots.iter().filter(|root| root.re == 0.0);
    let repeats = on_axis()
        .zip(on_axis().skip(1))
        .filter(|(a, b)| a == b)
        .count();
    let truly_repeated =
        repeats == 0 || exact().is_some_and(|exact| repeated_axis_roots(&exact) >= repeats);
    // The lower half-plane mirrors the upper one.
    let mut upper = roots.iter().filter(|root| root.im >= 0.0);
    truly_repeated && upper.all(|&root| is_root_placed(coefficients, roots, root))
}

/// How many roots on the axis, away from 0, repeat another exactly.
fn repeated_axis_roots(polynomial: &Polynomial<Exact>) -> usize {
    // A root of multiplicity m is a root of gcd(p, p′) of multiplicity m − 1.
    let polynomial = polynomial.map(Compact::from_exact);
    let Some(repeated) = polynomial.common_divisor(&polynomial.derivative(), limits::EXACT_BITS)
    else {
        return 0;
    };
    let Ok(found) = roots::modes(repeated.map(Compact::nearest).coefficients()) else {
        return 0;
    };
    found
        .iter()
        .filter(|root| root.re == 0.0 && root.im != 0.0)
        .count()
}

/// A polynomial at a point `iω`, in logarithms so that nothing overflows.
struct Logarithms {
    /// `ln p(iω)`.
    value: C64,
    /// `ln Σ |p_k| ωᵏ`, which the rounding error of the value scales with.
    terms: f64,
}

impl Logarithms {
    fn at(coefficients: &[f64], omega: f64) -> Self {
        if omega > 1.0 {
            // p(s) is sⁿ times the reversed polynomial at 1/s.
            let reversed = Self::by_horner(coefficients.iter(), -omega.recip());
            let power = C64::new(0.0, omega).ln() * (coefficients.len() - 1) as f64;
            Self {
                value: reversed.value + power,
                terms: reversed.terms + power.re,
            }
        } else {
            Self::by_horner(coefficients.iter().rev(), omega)
        }
    }

    fn by_horner<'a>(highest_first: impl Iterator<Item = &'a f64>, omega: f64) -> Self {
        let mut value = ZERO;
        let mut terms = 0.0;
        for c in highest_first {
            value = value * C64::new(0.0, omega) + c;
            terms = terms * omega.abs() + c.abs();
        }
        Self {
            value: value.ln(),
            terms: terms.ln(),
        }
    }
}

/// Whether the polynomial, on the axis near one of its roots, is what `all` the roots say it is.
fn is_root_placed(coefficients: &[f64], all: &[C64], root: C64) -> bool {
    let lead = C64::from(coefficients[coefficients.len() - 1]);
    // ln q(s), for q = lead · Π (s − root) without any factor that vanishes at s.
    let from_roots = |s: C64| {
        let factors = all
            .iter()
            .filter(|&&other| other != s)
            .map(|other| s - other);
        log_product(factors.chain([lead]))
    };
    if root.re == 0.0 {
        // An error e in p moves a root of multiplicity m by δ, where δᵐ = e/|q(root)|.
        let multiplicity = all.iter().filter(|&&other| other == root).count() as f64;
        let error = ROUNDING.ln() + Logarithms::at(coefficients, root.im).terms;
        return error - from_roots(root).re <= SHARP.ln() + multiplicity * root.im.ln();
    }
    // Rouché's condition, |q/p − 1| + rounding ≤ AGREEMENT, at the root's resonance and its flanks.
    let agrees_at = |omega: f64| {
        let given = Logarithms::at(coefficients, omega);
        let mismatch = ((from_roots(C64::new(0.0, omega)) - given.value).exp() - 1.0).norm();
        let rounding = ROUNDING * (given.terms - given.value.re).exp();
        mismatch + rounding <= AGREEMENT
    };
    // Beside a root on the axis both vanish, and that root has its own test above.
    let beside_axis_root = |omega: f64| {
        all.iter()
            .any(|other| other.re == 0.0 && (other.im - omega).abs() < 0.5 * root.re.abs())
    };
    let frequencies = [
        root.im,
        (root.im - root.re).abs(),
        (root.im + root.re).abs(),
    ];
    frequencies
        .into_iter()
        .all(|omega| beside_axis_root(omega) || agrees_at(omega))
}
