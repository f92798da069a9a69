//! `Herm(P (Y + L)) ≻ 0`, for `P = e^{iθ} ⊕ P_n` with a real matrix `P_n` for each node.
//!
//! It is not in the paper, and it needs no stable components: see `winding`. The useful `P_n` take the
//! right null vector of `Y + L` at 0 to the left one. They are part of the matrix's frame, so all that
//! is left here is the turn.

use crate::linalg::rows::Product;
use crate::linalg::{C64, ZERO, parallel};
use crate::stability::proof::winding::{self, Enclosed, Failure, LoopMatrix, Multiplied, Run};
use crate::stability::report::Test;

pub(crate) struct BlockBalancing<'a> {
    matrix: &'a LoopMatrix<'a>,
    product: Product,
}

impl<'a> BlockBalancing<'a> {
    /// `None` if the factor would be too large.
    pub(crate) fn new(matrix: &'a LoopMatrix<'a>) -> Option<Self> {
        Some(Self {
            matrix,
            product: Product::new(&matrix.rows, |row, column| row == column)?,
        })
    }

    /// The multiplications that one cell takes.
    pub(crate) fn cost(&self) -> usize {
        self.matrix.cost() + self.product.cost()
    }

    /// Prepares what is the same for all turns on one cell. `None` if it belongs to another matrix.
    pub(crate) fn on<'c>(&'a self, enclosed: &'c Enclosed<'c>) -> Option<OnCell<'a, 'c>> {
        if !std::ptr::eq(enclosed.matrix, self.matrix) {
            return None;
        }
        // With `η = ‖U‖/‖V‖`, both sides of a share's room are equally large.
        let weights = &self.matrix.lopsidedness;
        let (left_room, right_room) = parallel::join(
            self.product.cost(),
            || enclosed.left_room(weights),
            || enclosed.right_room(weights),
        );
        Some(OnCell {
            test: self,
            enclosed,
            left_room,
            right_room,
        })
    }
}

/// The test on one cell.
pub(crate) struct OnCell<'a, 'c> {
    test: &'a BlockBalancing<'a>,
    enclosed: &'c Enclosed<'c>,
    left_room: Vec<f64>,
    right_room: Vec<f64>,
}

impl<'a> OnCell<'a, '_> {
    /// The corner's row is turned by `corner_turn`, and all others by `turn`.
    pub(crate) fn prove(&self, turn: C64, corner_turn: C64) -> Result<Run<'a>, Failure> {
        let LoopMatrix { rows, corner, .. } = self.enclosed.matrix;
        let adjoint_at = |row: usize| {
            if Some(row) == *corner {
                corner_turn.conj()
            } else {
                turn.conj()
            }
        };
        let mut adjoint = vec![ZERO; rows.entries()];
        let mut left_room = Vec::with_capacity(rows.entries());
        for i in 0..rows.size() {
            adjoint[rows.index(i, i)] = adjoint_at(i);
            left_room.extend(
                rows.row(i)
                    .map(|(j, index)| self.left_room[index] * adjoint_at(j)),
            );
        }
        let multiplied = Multiplied {
            adjoint,
            left_room,
            right_room: &self.right_room,
        };
        winding::prove(
            Test::BlockBalancing,
            self.test.matrix,
            &self.test.product,
            self.enclosed,
            multiplied,
        )
    }
}
