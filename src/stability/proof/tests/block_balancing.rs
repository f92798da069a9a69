//! `Herm(P (Y + L)) ≻ 0`, for `P = e^{iθ} ⊕ P_n` with a real matrix `P_n` for each node.
//!
//! It is not in the paper, and it needs no stable components: see `winding`. The useful `P_n` take the
//! right null vector of `Y + L` at 0 to the left one. They are part of the matrix's frame, so all that
//! is left here is the turn.

use crate::linalg::parallel;
use crate::linalg::rows::Layout;
use crate::linalg::sparse::Factor;
use crate::stability::proof::winding::{self, Enclosed, Failure, Run, Side, Summand, Turns};
use crate::stability::report::Test;
use crate::tolerance::ROUNDING;

/// What is the same for all turns on one cell.
pub(crate) struct BlockBalancing<'a, 'c> {
    pub(super) enclosed: &'c Enclosed<'a, 'c>,
    /// `Σ (δ/η) U Uᵀ` and `Σ δ η V Vᵀ`.
    left_room: Vec<f64>,
    right_room: Vec<f64>,
}

impl<'a, 'c> BlockBalancing<'a, 'c> {
    pub(crate) fn on(enclosed: &'c Enclosed<'a, 'c>) -> Self {
        // With `η = ‖U‖/‖V‖`, both sides of a share's room are equally large.
        let weights = &enclosed.matrix.lopsidedness;
        let (left_room, right_room) = parallel::join(
            enclosed.matrix.cost(),
            || enclosed.left_room(weights),
            || enclosed.right_room(weights),
        );
        Self {
            enclosed,
            left_room,
            right_room,
        }
    }

    pub(crate) fn prove(&self, turns: Turns) -> Result<Run<'a>, Failure> {
        let layout = self.enclosed.matrix.layout();
        winding::prove(
            Test::BlockBalancing,
            layout.ok_or(Failure::NotAccretive(None))?,
            self.enclosed,
            &[&self.turned(turns)],
        )
    }

    pub(super) fn turned(&self, turns: Turns) -> impl Summand {
        Turned { test: self, turns }
    }
}

struct Turned<'t, 'a, 'c> {
    test: &'t BlockBalancing<'a, 'c>,
    turns: Turns,
}

impl Summand for Turned<'_, '_, '_> {
    fn add_product(&self, side: Side, layout: &Layout, sum: &mut Factor) {
        let enclosed = self.test.enclosed;
        layout.add(&enclosed.matrix.rows, sum, |row, _, index| {
            self.turns.of_row(row, enclosed.matrix) * enclosed.at(side, index)
        });
    }

    fn add_surplus(&self, side: Side, layout: &Layout, sum: &mut Factor) {
        let BlockBalancing {
            enclosed,
            left_room,
            right_room,
        } = self.test;
        let corner = enclosed.matrix.corner;
        let turn = |row: usize| self.turns.of_row(row, enclosed.matrix);
        layout.add(&enclosed.matrix.rows, sum, |row, column, index| {
            // An entry of `P R P†` is `p_i R_ij conj(p_j)`, which is `R_ij` unless `i` or `j` is the corner.
            let left_room = if Some(row) == corner || Some(column) == corner {
                turn(row) * turn(column).conj() * left_room[index]
            } else {
                left_room[index].into()
            };
            turn(row) * enclosed.at(side, index) - 0.5 * (left_room + right_room[index])
        });
    }

    fn add_rounding(&self, w: &[f64], sums: &mut [f64]) {
        let BlockBalancing {
            enclosed,
            left_room,
            right_room,
        } = self.test;
        // A turn keeps the size of an error, but for its own rounding.
        let growth = Enclosed::growth_of_errors(1);
        let error_at = |index: usize| {
            growth * enclosed.errors[index]
                + ROUNDING * (left_room[index].abs() + right_room[index].abs())
        };
        enclosed.matrix.rows.add_symmetric_times(error_at, w, sums);
    }

    fn turns(&self) -> Option<Turns> {
        Some(self.turns)
    }
}
