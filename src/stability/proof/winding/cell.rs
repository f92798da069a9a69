//! Proves `P G` accretive on one cell, and takes the winding across it.
//!
//! On the cell, `G` is its chord plus `Σ U E Vᵀ` with `‖E‖ ≤ δ`. For any `η > 0`,
//! `|x† P U E Vᵀ x| ≤ δ (‖Uᵀ P† x‖²/η + η ‖Vᵀ x‖²)/2`. So `P G` is accretive on all of it if, at both ends,
//!
//! `Herm(P G) ≻ ½ P (Σ δ U Uᵀ/η) P† + ½ Σ δ η V Vᵀ`.

use super::matrix::Enclosed;
use crate::linalg::C64;
use crate::linalg::cholesky;
use crate::linalg::definite::Definiteness;
use crate::linalg::rows::Product;
use crate::linalg::sparse::Factor;
use crate::stability::proof::band::Band;
use crate::stability::report::Test;
use crate::tolerance::ROUNDING;

/// A multiplier with its choice of the `η`. Matrices have the places of `G`.
pub(crate) struct Multiplied {
    /// `P†`.
    pub(crate) adjoint: Vec<C64>,
    /// `R P†`, for some `R ⪰ Σ δ U Uᵀ/η`.
    pub(crate) left_room: Vec<C64>,
    /// The `η` of each varying share.
    pub(crate) weights: Vec<f64>,
}

/// Why a cell was not proved.
pub(crate) enum Failure {
    OutOfWork,
    /// With the value of `x† P G x` on a vector that fails, if one was found.
    NotAccretive(Option<C64>),
}

/// The band that is this cell, if the inequality holds on it.
pub(crate) fn prove(
    test: Test,
    enclosed: &Enclosed,
    product: &Product,
    multiplied: &Multiplied,
) -> Result<Band, Failure> {
    let matrix = enclosed.matrix;
    let block = matrix.shares.block;
    let cell = enclosed.chords.cell;
    if !block.budget().afford_winding(product.cost(), 2) {
        return Err(Failure::OutOfWork);
    }
    // A point has no room for rounding in its chords, and a wedge no ends.
    if !(cell.near < cell.far && cell.path.is_curve()) {
        return Err(Failure::NotAccretive(None));
    }

    let rows = &matrix.rows;
    let right_room = enclosed.right_room(&multiplied.weights);
    let mut room = product.of(rows, &multiplied.adjoint, &multiplied.left_room);
    product.add(&mut room, &right_room);
    // Rounding in `G` and in the left room passes through `P`; that in the right room does not.
    let errors = enclosed.errors.iter().zip(&multiplied.left_room);
    let errors: Vec<f64> = errors
        .map(|(error, room)| error + ROUNDING * room.l1_norm())
        .collect();
    let rounding = |end: &[C64], weights: &[f64]| {
        let mut sums = product.error_sums(rows, &multiplied.adjoint, end, &errors, weights);
        for (i, j, index) in rows.places() {
            sums[i] += ROUNDING * right_room[index].abs() * weights[j];
        }
        sums
    };

    let check = |end: &[C64]| -> Result<Factor, Failure> {
        let multiplied_end = product.of(rows, &multiplied.adjoint, end);
        let mut difference = multiplied_end.clone();
        difference
            .values
            .iter_mut()
            .zip(&room.values)
            .for_each(|(entry, room)| *entry -= 0.5 * room);
        match cholesky::is_accretive(difference, |weights| rounding(end, weights)) {
            Definiteness::Positive => Ok(multiplied_end),
            Definiteness::Not(witness) => Err(Failure::NotAccretive(
                witness.map(|x| multiplied_end.form(&x)),
            )),
        }
    };
    let (near, far) = product.join(|| check(&enclosed.near), || check(&enclosed.far));
    let near = near?;
    let far = far?;
    if !block.budget().afford_winding(0, 2) {
        return Err(Failure::OutOfWork);
    }
    let (Some(at_near), Some(at_far)) = product.join(|| angle(near), || angle(far)) else {
        return Err(Failure::NotAccretive(None));
    };
    Ok(Band::with_winding(
        test,
        block,
        cell,
        at_far - at_near - enclosed.chords.winding_of_nodes,
    ))
}

/// The single-valued angle of the determinant of an accretive matrix.
fn angle(mut matrix: Factor) -> Option<f64> {
    matrix.eliminate(false);
    matrix
        .pivots()
        .iter()
        .map(|pivot| (pivot.re > 0.0).then(|| pivot.arg()))
        .sum()
}
