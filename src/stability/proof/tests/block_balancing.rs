//! `Herm(P (Y + L)) ≻ 0`, for `P = e^{iθ} ⊕ P_n` with a real matrix `P_n` for each node.
//!
//! It is not in the paper, and it needs no stable components: see `winding`. The useful `P_n` take the
//! right null vector of `Y + L` at 0 to the left one. They are part of the matrix's frame, so all that
//! is left here is the turn.

use crate::linalg::rows::Product;
use crate::linalg::{C64, ZERO};
use crate::stability::proof::band::Band;
use crate::stability::proof::winding::{self, Enclosed, Failure, LoopMatrix, Multiplied};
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

    /// The corner's row is turned by `corner_turn`, and all others by `turn`.
    pub(crate) fn prove(
        &self,
        enclosed: &Enclosed,
        turn: C64,
        corner_turn: C64,
    ) -> Result<Band, Failure> {
        if !std::ptr::eq(enclosed.matrix, self.matrix) {
            return Err(Failure::NotAccretive(None));
        }
        let rows = &self.matrix.rows;
        let adjoint_at = |row: usize| {
            if Some(row) == self.matrix.corner {
                corner_turn.conj()
            } else {
                turn.conj()
            }
        };
        // With `η = ‖U‖/‖V‖`, both sides of a share's room are equally large.
        let weights = self.matrix.lopsidedness.clone();
        let room = enclosed.left_room(&weights);
        let mut adjoint = vec![ZERO; rows.entries()];
        let mut left_room = vec![ZERO; rows.entries()];
        for (i, j, index) in rows.places() {
            left_room[index] = room[index] * adjoint_at(j);
            if i == j {
                adjoint[index] = adjoint_at(i);
            }
        }
        winding::prove(
            Test::BlockBalancing,
            enclosed,
            &self.product,
            &Multiplied {
                adjoint,
                left_room,
                weights,
            },
        )
    }
}
