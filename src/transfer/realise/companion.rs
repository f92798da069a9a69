//! The controllable canonical form of one rational function.

use crate::linalg::C64;
use crate::polynomial::{Coefficient, Exact, Polynomial, Rational};
use crate::transfer::{System, cascade, fraction::Fraction, modes::Modes};
use crate::{error::ModelError, limits};

/// The degree of the denominator, if the function is defined and proper.
pub(super) fn proper_degree<T: Coefficient>(entry: &Rational<T>) -> Result<usize, ModelError> {
    let denominator = entry.denominator().degree().ok_or(ModelError::Singular {
        what: "a denominator is zero, and",
    })?;
    match entry.numerator().degree() {
        Some(numerator) if numerator > denominator => Err(ModelError::Improper {
            numerator,
            denominator,
        }),
        _ => {
            ModelError::check_limit("the degree", denominator, limits::DEGREE)?;
            Ok(denominator)
        }
    }
}

/// Checks that the coefficients are finite, and that the function is defined and proper. Returns
/// the degree of the denominator.
pub(super) fn checked_degree(entry: &Rational) -> Result<usize, ModelError> {
    ModelError::check_finite(
        "a coefficient",
        entry
            .numerator()
            .coefficients()
            .iter()
            .chain(entry.denominator().coefficients()),
    )?;
    proper_degree(entry)
}

/// The form with [scaled](state_scales) states. The denominator may be known more exactly than it
/// is stored, which helps to place its roots.
pub(super) fn realise(
    response: &Rational,
    exact_denominator: impl FnOnce() -> Polynomial<Exact>,
) -> Result<System, ModelError> {
    let n = checked_degree(response)?;
    let above = response.numerator();
    let below = response.denominator();
    let lead = below.coefficient(n);
    let feedthrough = above.coefficient(n) / lead;
    let modes = Modes::of_polynomial(below, || Some(exact_denominator()))?;
    let scales = state_scales(modes.values());

    // [A B; C D] by rows. State k is scales[k] · sᵏ u/d(s), with d monic.
    let at = |row: usize, column: usize| row * (n + 1) + column;
    let mut matrices = vec![0.0; (n + 1) * (n + 1)];
    for k in 0..n {
        // Each state integrates the next one, and the last integrates the input.
        matrices[at(k, k + 1)] = scales[k] / scales.get(k + 1).unwrap_or(&1.0);
        // The last row of A holds −d.
        matrices[at(n - 1, k)] = -below.coefficient(k) / lead / scales[k];
        // C holds the numerator of the strictly proper part.
        let strictly_proper = above.coefficient(k) - feedthrough * below.coefficient(k);
        matrices[at(n, k)] = strictly_proper / lead / scales[k];
    }
    matrices[at(n, n)] = feedthrough;
    let fraction = Fraction::of_polynomials((1, 1), std::slice::from_ref(above), below, |&c| c);
    System::from_parts(1, matrices, modes, fraction)
}

/// Powers of two for the states of a companion form, such that state `k + 1` drives state `k` at the
/// rate of the `k`-th slowest mode. Every entry of `A` is then a rate, about the fastest at most.
pub(super) fn state_scales(modes: &[C64]) -> Vec<f64> {
    let mut scales = vec![1.0; modes.len()];
    if modes.len() < 2 {
        return scales;
    }
    let mut rates = cascade::rates(modes);
    rates.sort_by(f64::total_cmp);
    for k in (0..modes.len() - 1).rev() {
        scales[k] = scales[k + 1] * rates[k];
    }
    if scales.iter().all(|scale| scale.is_normal()) {
        scales
    } else {
        vec![1.0; modes.len()]
    }
}
