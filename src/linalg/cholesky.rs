//! Proves a sparse matrix accretive, with a bound on the factorisation's own error.
//!
//! Let `|E|` bound an error entry by entry, and let `w > 0`. Then `E + diag((|E| w)_i / w_i)` is
//! diagonally dominant after scaling, and so semidefinite. If the matrix is still definite with
//! those amounts taken off its diagonal, no such error can have made it so. With
//! `w_i = 1/√a_ii`, the test does not depend on the units of the unknowns.

use super::definite::Definiteness;
use super::sparse::Factor;
use super::{ONE, ZERO};

/// The first guess of the factorisation's error takes its terms as this many times the matrix's own.
const GUESSED_GROWTH: f64 = 4.0;
/// If that was too little, the second takes this many times what the first met.
const SECOND_GUESS: f64 = 2.0;

/// Whether `Herm A ≻ 0`, for the `A` that `assemble` makes. `rounding(w)` gives `|E| w` for the error `E` that `Herm A` already has.
pub(crate) fn is_accretive<'a>(
    assemble: impl Fn() -> Factor<'a>,
    rounding: impl Fn(&[f64]) -> Vec<f64>,
) -> Definiteness {
    let hermitian_part = || {
        let mut matrix = assemble();
        matrix.keep_hermitian_part();
        matrix
    };
    let matrix = hermitian_part();
    let size = matrix.size();
    let weights: Vec<f64> = (0..size)
        .map(|i| matrix.pivot(i).re.sqrt().recip())
        .collect();
    if let Some(failing) = weights.iter().position(|weight| !weight.is_normal()) {
        return Definiteness::Not(Some(
            (0..size)
                .map(|i| if i == failing { ONE } else { ZERO })
                .collect(),
        ));
    }
    let given = rounding(&weights);
    let mut allowed: Vec<f64> = matrix
        .error_if_terms_stay(&weights)
        .iter()
        .map(|error| GUESSED_GROWTH * error)
        .collect();
    for mut factor in std::iter::once(matrix).chain(std::iter::once_with(hermitian_part)) {
        (0..size).for_each(|i| factor.lower_diagonal(i, (given[i] + allowed[i]) / weights[i]));
        factor.eliminate(true);
        if let Some(step) = factor
            .pivots()
            .position(|pivot| !(pivot.re.is_normal() && pivot.re > 0.0))
        {
            return Definiteness::Not(Some(factor.pivot_direction(step)));
        }
        let made = factor.error_of_elimination(&weights);
        if made
            .iter()
            .zip(&allowed)
            .all(|(made, allowed)| made <= allowed)
        {
            return Definiteness::Positive;
        }
        allowed
            .iter_mut()
            .zip(made)
            .for_each(|(allowed, made)| *allowed = allowed.max(SECOND_GUESS * made));
    }
    Definiteness::Not(None)
}
