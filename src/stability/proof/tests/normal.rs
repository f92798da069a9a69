//! `Herm(P G) ≻ 0`, for `G = Y + L` and `P = C† W`. Here `C` is the mean of `G` at the two ends of the cell, and
//! `W` a diagonal matrix of weights that are not negative. Block balancing may be added to this `P`.
//!
//! It is not in the paper, and it needs no stable components: see `winding`. With positive weights, `P C` is
//! positive definite wherever `C` is nonsingular, so a small enough cell always passes. But the product has a
//! larger pattern and the square of the condition number, and it explains nothing.
//!
//! The two multipliers complement each other. Block balancing fails on the few vectors that an odd component
//! turns the wrong way, and there `C† W C` is large. That product is small on the smooth vectors, which shortens
//! its cells, and there block balancing holds.
//!
//! If the frame has a corner, that row of `C` is cut down to its diagonal entry.

use super::block_balancing::BlockBalancing;
use crate::linalg::product::Product;
use crate::linalg::rows::Layout;
use crate::linalg::sparse::Factor;
use crate::linalg::{C64, ZERO, parallel};
use crate::stability::proof::winding::{
    self, Enclosed, Failure, Run, Side, Summand, TapSize, Turns,
};
use crate::stability::report::Test;
use crate::tolerance::{ROUNDING, STRICT};

/// The `η` make the left room this share of `C† W C`, which balances it against the right one.
const LEFT_SHARE: f64 = 0.5;

/// The multiplier on one cell.
pub(crate) struct Normal<'a, 'c> {
    enclosed: &'c Enclosed<'a, 'c>,
    product: &'a Product,
    /// `P† = W C`.
    adjoint: Vec<C64>,
    /// `P G` at the two ends.
    products: Vec<[C64; 2]>,
    /// `Σ δ η V Vᵀ`.
    right_room: Vec<f64>,
}

impl<'a, 'c> Normal<'a, 'c> {
    /// `weights` is the diagonal of `W`.
    pub(crate) fn on(enclosed: &'c Enclosed<'a, 'c>, weights: &[f64]) -> Result<Self, Failure> {
        let matrix = enclosed.matrix;
        let are_valid = weights
            .iter()
            .all(|&weight| weight == 0.0 || (weight.is_normal() && weight > 0.0));
        let product = matrix
            .product()
            .filter(|_| are_valid)
            .ok_or(Failure::NotAccretive(None))?;
        if !matrix.budget().afford_winding(product.cost(), 0) {
            return Err(Failure::OutOfWork);
        }
        let rows = &matrix.rows;
        let multiplied = || {
            let mut adjoint = vec![ZERO; rows.entries()];
            for (i, weight) in weights.iter().enumerate() {
                for (_, index) in rows.row(i).filter(|&(j, _)| matrix.is_in_normal(i, j)) {
                    adjoint[index] = enclosed.middle(index) * weight;
                }
            }
            (product.of(rows, &adjoint, &enclosed.values), adjoint)
        };
        let right_room = || enclosed.right_room(&etas(enclosed, weights));
        let ((products, adjoint), right_room) =
            parallel::join(product.cost(), multiplied, right_room);
        Ok(Self {
            enclosed,
            product,
            adjoint,
            products,
            right_room,
        })
    }

    pub(crate) fn prove(&self) -> Result<Run<'a>, Failure> {
        winding::prove(Test::Normal, self.product.layout(), self.enclosed, &[self])
    }

    /// The same for the sum of this multiplier and block balancing on the same cell.
    pub(crate) fn prove_with(
        &self,
        balancing: &BlockBalancing,
        turns: Turns,
    ) -> Result<Run<'a>, Failure> {
        if !std::ptr::addr_eq(balancing.enclosed, self.enclosed) {
            return Err(Failure::NotAccretive(None));
        }
        let summands: [&dyn Summand; 2] = [self, &balancing.turned(turns)];
        winding::prove(
            Test::Normal,
            self.product.layout(),
            self.enclosed,
            &summands,
        )
    }

    /// `x† P y`.
    pub(crate) fn form(&self, x: &[C64], y: &[C64]) -> C64 {
        let image = self
            .enclosed
            .matrix
            .rows
            .times(|index| self.adjoint[index], x);
        crate::linalg::sparse::dot(&image, y)
    }
}

/// For each share an `η`, such that `W^{1/2} (Σ δ U Uᵀ/η) W^{1/2} ⪯ LEFT_SHARE · I`.
///
/// By Gershgorin's theorem it is enough that each row of absolute terms sums to at most that. So each share
/// takes the largest of those sums, for `η = 1`, among its own rows.
fn etas(enclosed: &Enclosed, weights: &[f64]) -> Vec<f64> {
    let matrix = enclosed.matrix;
    let scales: Vec<f64> = weights.iter().map(|weight| weight.sqrt()).collect();
    let scaled = |tap: &TapSize| tap.size * scales[tap.row as usize];
    let mut row_sums = vec![0.0; weights.len()];
    for (taps, distance) in matrix.left_taps().zip(enclosed.distances()) {
        for of_port in taps.chunk_by(|a, b| a.port == b.port) {
            let port_sum: f64 = of_port.iter().map(scaled).sum();
            for tap in of_port {
                row_sums[tap.row as usize] += distance * scaled(tap) * port_sum;
            }
        }
    }
    let etas = matrix.left_taps().map(|taps| {
        let sums = taps.iter().map(|tap| row_sums[tap.row as usize]);
        sums.fold(0.0, f64::max) * (1.0 + STRICT) / LEFT_SHARE
    });
    etas.collect()
}

impl Summand for Normal<'_, '_> {
    fn add_product(&self, side: Side, _: &Layout, sum: &mut Factor) {
        self.product
            .add(sum, &self.products, |ends| ends[side as usize]);
    }

    /// By the choice of the `η`, `P (Σ δ U Uᵀ/η) P† ⪯ LEFT_SHARE · C† W C`, and half of that is taken off.
    /// `C† W C` is the mean of `P G` at the two ends, less `P D`, where `D` holds the entries that were cut from
    /// the corner's row `k`. `P D` has that row only, with the entries `conj(w_k C_kk) D_kj`.
    fn add_surplus(&self, side: Side, layout: &Layout, sum: &mut Factor) {
        let matrix = self.enclosed.matrix;
        self.product.add(sum, &self.products, |ends| {
            ends[side as usize] - 0.25 * LEFT_SHARE * (ends[0] + ends[1])
        });
        layout.add(&matrix.rows, sum, |row, column, index| {
            let right_room = C64::from(-0.5 * self.right_room[index]);
            if matrix.is_in_normal(row, column) {
                return right_room;
            }
            let corner = self.adjoint[matrix.diagonal(row)].conj();
            right_room + 0.5 * LEFT_SHARE * corner * self.enclosed.middle(index)
        });
    }

    fn add_rounding(&self, w: &[f64], sums: &mut [f64]) {
        let rows = &self.enclosed.matrix.rows;
        // Rounding in `G` and in the products passes through `P`; that in the right room does not.
        let errors = &self.enclosed.errors;
        self.product.add_errors(
            rows,
            &self.adjoint,
            errors,
            Enclosed::growth_of_errors,
            w,
            sums,
        );
        rows.add_symmetric_times(|index| ROUNDING * self.right_room[index].abs(), w, sums);
    }
}
