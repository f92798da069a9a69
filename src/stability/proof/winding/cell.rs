//! Proves `P G` accretive on one cell.
//!
//! On the cell, `G` is its chord plus `Σ U E Vᵀ` with `‖E‖ ≤ δ`. For any `η > 0`,
//! `|x† P U E Vᵀ x| ≤ δ (‖Uᵀ P† x‖²/η + η ‖Vᵀ x‖²)/2`. So `P G` is accretive on all of it if, at both ends,
//!
//! `Herm(P G) ≻ ½ P (Σ δ U Uᵀ/η) P† + ½ Σ δ η V Vᵀ`.

use super::matrix::{Enclosed, LoopMatrix};
use super::run::Run;
use crate::linalg::definite::Definiteness;
use crate::linalg::rows::Product;
use crate::linalg::{C64, cholesky, parallel};
use crate::stability::report::Test;
use crate::tolerance::ROUNDING;

/// A multiplier with its choice of the `η`. Matrices have the sparsity pattern of `G`.
pub(crate) struct Multiplied<'a> {
    /// `P†`.
    pub(crate) adjoint: Vec<C64>,
    /// `R P†`, for some `R ⪰ Σ δ U Uᵀ/η`.
    pub(crate) left_room: Vec<C64>,
    /// `Σ δ η V Vᵀ`.
    pub(crate) right_room: &'a [f64],
}

/// Why a cell was not proved.
pub(crate) enum Failure {
    OutOfWork,
    /// With a vector that fails, if one was found.
    NotAccretive(Option<Witness>),
}

/// A vector `x` on which the inequality fails at one end of the cell.
#[derive(Clone, Copy)]
pub(crate) struct Witness {
    /// `x† P G x`.
    pub(crate) value: C64,
    pub(crate) is_at_near_end: bool,
}

/// This cell as a run, if the inequality holds on it.
pub(crate) fn prove<'a>(
    test: Test,
    matrix: &'a LoopMatrix<'a>,
    product: &'a Product,
    enclosed: &Enclosed,
    multiplied: Multiplied,
) -> Result<Run<'a>, Failure> {
    let block = matrix.shares.block;
    let cell = enclosed.chords.cell;
    if !block.budget().afford_winding(product.cost(), 2) {
        return Err(Failure::OutOfWork);
    }
    // A point has no room for rounding in its chords, and a wedge no ends.
    let is_cell = cell.near < cell.far && cell.path.is_curve();
    if !is_cell || !std::ptr::eq(enclosed.matrix, matrix) {
        return Err(Failure::NotAccretive(None));
    }

    let rows = &matrix.rows;
    let Multiplied {
        adjoint,
        left_room,
        right_room,
    } = &multiplied;
    // The inequality at one end, as `Herm(P (G − ½ R P†) − ½ Σ δ η V Vᵀ) ≻ 0`.
    let check = |end: &[C64], is_at_near_end: bool| -> Result<(), Failure> {
        let lowered: Vec<C64> = (end.iter().zip(left_room))
            .map(|(entry, room)| entry - 0.5 * room)
            .collect();
        let mut difference = product.of(rows, adjoint, &lowered);
        product.add(&mut difference, -0.5, right_room);
        // Rounding in `G` and in the left room passes through `P`; that in the right room does not.
        let rounding = |weights: &[f64]| {
            let error_at =
                |index: usize| enclosed.errors[index] + ROUNDING * left_room[index].l1_norm();
            let through = product.error_sums(rows, adjoint, &lowered, error_at, weights);
            let direct = rows.absolute_times(right_room, weights);
            (through.iter().zip(direct))
                .map(|(through, direct)| through + ROUNDING * direct)
                .collect()
        };
        match cholesky::is_accretive(difference, rounding) {
            Definiteness::Positive => Ok(()),
            Definiteness::Not(witness) => Err(Failure::NotAccretive(witness.map(|x| Witness {
                value: product.form(rows, adjoint, end, &x),
                is_at_near_end,
            }))),
        }
    };
    let (near, far) = parallel::join(
        product.cost(),
        || check(&enclosed.near, true),
        || check(&enclosed.far, false),
    );
    near?;
    far?;
    Ok(Run::of_one(
        test,
        matrix,
        product,
        enclosed,
        multiplied.adjoint,
    ))
}
