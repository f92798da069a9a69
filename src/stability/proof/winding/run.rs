//! The winding across cells on which `P G` has been proved accretive.
//!
//! On one cell it is the difference of the angles of `det(P G)` at the two ends, and each of those takes a
//! factorisation. Where two cells meet, both `P₁ G` and `P₂ G` are accretive, and so is every mixture of the
//! two. Along those mixtures `G` stays fixed, so the angle of `det(P G)` changes as that of `det P` does. If `P₁`
//! and `P₂` are diagonal, that is by the sum of the angles between their entries. A whole *run* of such cells
//! thus needs factorisations at its outer ends only.

use super::cell::Summand;
use super::matrix::{Enclosed, LoopMatrix, Side};
use super::turns::Turns;
use crate::contour::Cell;
use crate::linalg::rows::Layout;
use crate::linalg::sparse::Factor;
use crate::linalg::{C64, parallel};
use crate::stability::proof::band::Band;
use crate::stability::report::Test;
use std::sync::Arc;

/// One end of a run.
enum End {
    /// The angle of `det(P G)` there.
    Angle(f64),
    /// A diagonal `P` and the entries of `G` on the cell at that end. Their angle is not needed if another run joins here.
    Open(Turns, Arc<Vec<[C64; 2]>>),
}

/// Proved cells that follow each other.
pub(crate) struct Run<'a> {
    test: Test,
    matrix: &'a LoopMatrix<'a>,
    layout: &'a Layout,
    /// All of them together.
    cell: Cell,
    near: End,
    far: End,
    /// The change in the angle of `det P` from the first cell to the last.
    winding_of_multiplier: f64,
    /// That of `Π det Y_n` along the run.
    winding_of_nodes: f64,
}

/// The single-valued angle of an accretive matrix's determinant.
fn angle_of(mut matrix: Factor) -> Option<f64> {
    matrix.eliminate(false);
    matrix
        .pivots()
        .map(|pivot| (pivot.re > 0.0).then(|| pivot.arg()))
        .sum()
}

impl<'a> Run<'a> {
    /// A cell that has just been proved with the sum of these multipliers.
    pub(super) fn of_one(
        test: Test,
        layout: &'a Layout,
        enclosed: &Enclosed<'a, '_>,
        summands: &[&dyn Summand],
    ) -> Option<Self> {
        let matrix = enclosed.matrix;
        let (near, far) = if let [only] = summands
            && let Some(turns) = only.turns()
        {
            let end = || End::Open(turns, enclosed.values.clone());
            (end(), end())
        } else {
            let angle = |side| {
                let mut product = layout.zeros();
                for summand in summands {
                    summand.add_product(side, layout, &mut product);
                }
                angle_of(product)
            };
            matrix.budget().add_factorisations(2);
            let (near, far) =
                parallel::join(layout.cost(), || angle(Side::Near), || angle(Side::Far));
            (End::Angle(near?), End::Angle(far?))
        };
        Some(Self {
            test,
            matrix,
            layout,
            cell: enclosed.chords.cell,
            near,
            far,
            winding_of_multiplier: 0.0,
            winding_of_nodes: enclosed.chords.winding_of_nodes,
        })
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
        match (&self.far, &next.near) {
            (End::Open(before, _), End::Open(after, _))
                if follows && std::ptr::eq(self.matrix, next.matrix) =>
            {
                before.winding_to(*after, self.matrix)
            }
            _ => None,
        }
    }

    /// The band that it proves, with its winding.
    pub(crate) fn finish(self) -> Option<Band> {
        let (at_near, at_far) = match (&self.near, &self.far) {
            (End::Angle(near), End::Angle(far)) => (Some(*near), Some(*far)),
            (near, far) => parallel::join(
                self.layout.cost(),
                || self.angle_at(near, Side::Near),
                || self.angle_at(far, Side::Far),
            ),
        };
        let winding = at_far? - at_near? - self.winding_of_multiplier - self.winding_of_nodes;
        let block = self.matrix.shares.block;
        Some(Band::with_winding(self.test, block, self.cell, winding))
    }

    fn angle_at(&self, end: &End, side: Side) -> Option<f64> {
        match end {
            End::Angle(angle) => Some(*angle),
            End::Open(turns, values) => {
                self.matrix.budget().add_factorisations(1);
                let mut product = self.layout.zeros();
                self.layout
                    .add(&self.matrix.rows, &mut product, |row, _, index| {
                        turns.of_row(row, self.matrix) * values[index][side as usize]
                    });
                angle_of(product)
            }
        }
    }
}
