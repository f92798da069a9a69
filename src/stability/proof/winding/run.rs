//! The winding across cells on which `P G` has been proved accretive.
//!
//! On one cell it is the difference of the angles of `det(P G)` at the two ends, and each of those takes a
//! factorisation. Where two cells meet, both `P₁ G` and `P₂ G` are accretive, and so is every mixture of the
//! two. If `P₁` and `P₂` are diagonal, the two angles there thus differ by the sum of the angles between their
//! entries. A whole *run* of such cells needs factorisations at its outer ends only.

use super::matrix::{Enclosed, LoopMatrix};
use crate::contour::Cell;
use crate::linalg::rows::Product;
use crate::linalg::{C64, parallel};
use crate::stability::proof::band::Band;
use crate::stability::report::Test;
use std::sync::Arc;

/// One end of a run. Matrices have the sparsity pattern of `G`.
struct End {
    /// `P†`.
    adjoint: Arc<Vec<C64>>,
    /// `G`.
    values: Arc<Vec<C64>>,
}

/// Proved cells that follow each other.
pub(crate) struct Run<'a> {
    test: Test,
    matrix: &'a LoopMatrix<'a>,
    product: &'a Product,
    /// All of them together.
    cell: Cell,
    near: End,
    far: End,
    /// The change in the angle of `det P` from the first cell to the last.
    winding_of_multiplier: f64,
    /// That of `Π det Y_n` along the run.
    winding_of_nodes: f64,
}

impl<'a> Run<'a> {
    /// A cell that has just been proved with this multiplier.
    pub(super) fn of_one(
        test: Test,
        matrix: &'a LoopMatrix<'a>,
        product: &'a Product,
        enclosed: &Enclosed,
        adjoint: Vec<C64>,
    ) -> Self {
        let adjoint = Arc::new(adjoint);
        let end = |values: &Arc<Vec<C64>>| End {
            adjoint: adjoint.clone(),
            values: values.clone(),
        };
        Self {
            test,
            matrix,
            product,
            cell: enclosed.chords.cell,
            near: end(&enclosed.near),
            far: end(&enclosed.far),
            winding_of_multiplier: 0.0,
            winding_of_nodes: enclosed.chords.winding_of_nodes,
        }
    }

    pub(crate) fn cell(&self) -> Cell {
        self.cell
    }

    /// Appends the run that follows, or gives it back if that is not possible.
    pub(crate) fn extend(&mut self, next: Self) -> Option<Self> {
        let Some(change) = self.change_of_multiplier(&next) else {
            return Some(next);
        };
        self.cell.far = next.cell.far;
        self.far = next.far;
        self.winding_of_multiplier += change + next.winding_of_multiplier;
        self.winding_of_nodes += next.winding_of_nodes;
        None
    }

    /// The change in the angle of `det P` at the point where the next run starts.
    fn change_of_multiplier(&self, next: &Self) -> Option<f64> {
        let follows = self.cell.path == next.cell.path && self.cell.far == next.cell.near;
        let is_alike =
            std::ptr::eq(self.matrix, next.matrix) && std::ptr::eq(self.product, next.product);
        if !(follows && is_alike && self.product.is_q_diagonal()) {
            return None;
        }
        let rows = &self.matrix.rows;
        let of_row = |row: usize| {
            let index = rows.index(row, row);
            // Within a right angle, rounding cannot confuse which way the entry has gone round.
            let ratio = self.far.adjoint[index] * next.near.adjoint[index].conj();
            (ratio.re > 0.0).then(|| ratio.arg())
        };
        (0..rows.size()).map(of_row).sum()
    }

    /// The band that it proves, with its winding.
    pub(crate) fn finish(self) -> Option<Band> {
        let block = self.matrix.shares.block;
        block.budget().add_factorisations(2);
        let (at_near, at_far) = parallel::join(
            self.product.cost(),
            || self.angle_at(&self.near),
            || self.angle_at(&self.far),
        );
        let winding = at_far? - at_near? - self.winding_of_multiplier - self.winding_of_nodes;
        Some(Band::with_winding(self.test, block, self.cell, winding))
    }

    /// The single-valued angle of `det(P G)`.
    fn angle_at(&self, end: &End) -> Option<f64> {
        let mut matrix = self
            .product
            .of(&self.matrix.rows, &end.adjoint, &end.values);
        matrix.eliminate(false);
        matrix
            .pivots()
            .map(|pivot| (pivot.re > 0.0).then(|| pivot.arg()))
            .sum()
    }
}
