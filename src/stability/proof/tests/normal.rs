//! `Herm(P (Y + L)) ≻ 0`, for `P = G† K⁻¹`, where `G` is `Y + L` at the middle of the cell and `K` is a
//! positive diagonal matrix.
//!
//! It is not in the paper, and it needs no stable components: see `winding`. `P G` is positive definite
//! wherever `G` is nonsingular, so a small enough cell always passes. But the product has a larger
//! pattern and the square of the condition number, and it explains nothing.

use crate::linalg::rows::Product;
use crate::linalg::{C64, ZERO, parallel};
use crate::stability::proof::winding::{self, Enclosed, Failure, LoopMatrix, Multiplied, Run};
use crate::stability::report::Test;
use crate::tolerance::STRICT;

/// The left room is this share of `K`, which balances it against the right one.
const LEFT_SHARE: f64 = 0.5;

pub(crate) struct Normal<'a> {
    matrix: &'a LoopMatrix<'a>,
    product: Product,
}

/// The corner's row and column are dense, and would fill the product. `P` leaves them out but for the
/// corner itself, which is harmless near 0, where they are small.
fn is_in_multiplier(matrix: &LoopMatrix, row: usize, column: usize) -> bool {
    row == column || (Some(row) != matrix.corner && Some(column) != matrix.corner)
}

impl<'a> Normal<'a> {
    /// `None` if the factor would be too large.
    pub(crate) fn new(matrix: &'a LoopMatrix<'a>) -> Option<Self> {
        let product = Product::new(&matrix.rows, |row, column| {
            is_in_multiplier(matrix, row, column)
        })?;
        Some(Self { matrix, product })
    }

    /// The multiplications that one cell takes.
    pub(crate) fn cost(&self) -> usize {
        self.matrix.cost() + self.product.cost()
    }

    /// `sizes` is the diagonal of `K`.
    pub(crate) fn prove(&'a self, enclosed: &Enclosed, sizes: &[f64]) -> Result<Run<'a>, Failure> {
        let are_positive = sizes.iter().all(|size| size.is_normal() && *size > 0.0);
        if !std::ptr::eq(enclosed.matrix, self.matrix) || !are_positive {
            return Err(Failure::NotAccretive(None));
        }
        let rows = &self.matrix.rows;
        let multiplier = || {
            let mut adjoint = vec![ZERO; rows.entries()];
            let mut left_room = vec![ZERO; rows.entries()];
            for (i, size) in sizes.iter().enumerate() {
                for (_, index) in rows
                    .row(i)
                    .filter(|&(j, _)| is_in_multiplier(self.matrix, i, j))
                {
                    let middle: C64 = 0.5 * (enclosed.near[index] + enclosed.far[index]);
                    adjoint[index] = middle / size;
                    left_room[index] = middle * LEFT_SHARE;
                }
            }
            (adjoint, left_room)
        };
        let right_room = || enclosed.right_room(&self.weights(enclosed, sizes));
        let ((adjoint, left_room), right_room) =
            parallel::join(self.product.cost(), multiplier, right_room);
        let multiplied = Multiplied {
            adjoint,
            left_room,
            right_room: &right_room,
        };
        winding::prove(
            Test::Normal,
            self.matrix,
            &self.product,
            enclosed,
            multiplied,
        )
    }

    /// Weights `η` with `Σ δ U Uᵀ/η ⪯ LEFT_SHARE · K`.
    ///
    /// By Gershgorin's theorem it is enough that each row of `K^{−1/2} |Σ δ U Uᵀ/η| K^{−1/2}` sums to
    /// at most that. So each share takes the largest of those sums, for `η = 1`, among its own rows.
    fn weights(&self, enclosed: &Enclosed, sizes: &[f64]) -> Vec<f64> {
        let scales: Vec<f64> = sizes.iter().map(|size| size.sqrt().recip()).collect();
        let mut row_sums = vec![0.0; sizes.len()];
        for (taps, distance) in self.matrix.left_taps.iter().zip(enclosed.distances()) {
            for u in taps.iter().map(|framed| framed.tap) {
                let same_port = taps
                    .iter()
                    .map(|framed| framed.tap)
                    .filter(|v| v.port == u.port);
                let sum: f64 = same_port.map(|v| v.factor.abs() * scales[v.row]).sum();
                row_sums[u.row] += distance * u.factor.abs() * scales[u.row] * sum;
            }
        }
        let weights = self.matrix.left_taps.iter().map(|taps| {
            let largest = taps
                .iter()
                .map(|framed| row_sums[framed.tap.row])
                .fold(0.0, f64::max);
            largest * (1.0 + STRICT) / LEFT_SHARE
        });
        weights.collect()
    }
}
