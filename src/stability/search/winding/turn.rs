//! The search for the turn of block balancing on one cell.

use super::attempt::Miss;
use crate::contour::Cell;
use crate::linalg::{C64, sparse, wrap};
use crate::stability::proof::tests::normal::Normal;
use crate::stability::proof::winding::{Enclosed, Failure, Run, Side, Turns};
use crate::stability::search::propose::cuts;
use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};
use std::ops::Range;

/// Turns tried on one cell, and how many of those may fail for lack of room alone.
const TURNS: usize = 7;
const CRAMPED_TURNS: usize = 2;
/// The turn moves little from one cell to the next. So the search first goes this far beyond the turns that a
/// failure rules out, in radians, and then twice as far each time.
const FIRST_STRIDE: f64 = 0.12;
/// A narrower range of turns would hold on tiny cells at best.
const NARROWEST: f64 = 0.08;
/// Along a cell of up to this span, the matrix changes too little to matter.
const SHORT: f64 = 0.25;

#[derive(Default)]
pub(super) struct Turning {
    /// The angle of the last turn that held.
    last: std::cell::Cell<Option<f64>>,
}

/// The direction of a diagonal entry, midway between the two ends.
fn direction(enclosed: &Enclosed, row: usize) -> C64 {
    let index = enclosed.matrix.diagonal(row);
    let unit = |z: C64| z / crate::linalg::small::modulus(z);
    unit(enclosed.values[index].map(unit).iter().sum())
}

impl Turning {
    pub(super) fn forget(&self) {
        self.last.set(None);
    }

    /// The angles to search. `corner` is the corner's direction, if it takes the same turn.
    fn range(&self, enclosed: &Enclosed, corner: Option<C64>) -> Range<f64> {
        if let (Some(last), Some(_)) = (self.last.get(), corner) {
            return last - FRAC_PI_4..last + FRAC_PI_4;
        }
        let matrix = enclosed.matrix;
        let others = (0..matrix.rows.size()).filter(|&row| Some(row) != matrix.corner);
        let bulk: C64 = others.map(|row| direction(enclosed, row)).sum();
        let guess = -(bulk / bulk.norm().max(1.0) + corner.unwrap_or_default()).arg();
        guess - FRAC_PI_2..guess + FRAC_PI_2
    }

    /// Tries turns until one holds. `normal` is the other summand of the multiplier, if there is one.
    pub(super) fn search<'a>(
        &self,
        enclosed: &Enclosed,
        cell: Cell,
        normal: Option<&Normal>,
        prove: impl Fn(Turns) -> Result<Run<'a>, Failure>,
    ) -> Result<Run<'a>, Miss> {
        let matrix = enclosed.matrix;
        // On the axis one turn suits the corner too, which keeps the balance. Left of 0 the corner
        // turns negative, and needs its own.
        let corner = direction(enclosed, matrix.corner.ok_or(Miss::WrongKind)?);
        let has_own_turn = cell.path.circle().is_some_and(|(centre, _)| centre == 0.0);
        // If the near end alone rules all turns out, the cell's length is not to blame. But the corner's own
        // turn is that of the cell's middle, and so is the normal multiplier; on a long cell they do not suit its ends.
        let is_long = cell.path.span(cell.near, cell.far) > SHORT;
        let mut miss = if is_long && (has_own_turn || normal.is_some()) {
            Miss::TooLong
        } else {
            Miss::WrongKind
        };
        let mut range = self.range(enclosed, (!has_own_turn).then_some(corner));
        let mut angle = range.start.midpoint(range.end);
        let mut stride = if self.last.get().is_some() {
            FIRST_STRIDE
        } else {
            3.0 * FIRST_STRIDE
        };
        let mut cramped = 0;
        for _ in 0..TURNS {
            let turns = Turns::by_angles(angle, if has_own_turn { -corner.arg() } else { angle });
            let witness = match prove(turns) {
                Ok(run) => {
                    self.last.set((!has_own_turn).then(|| wrap(angle)));
                    return Ok(run);
                }
                Err(Failure::NotAccretive(Some(witness))) => witness,
                Err(failure) => return Err(failure.into()),
            };
            // The two parts of `x† P G x`.
            let x = &witness.vector;
            let mut image = matrix
                .rows
                .times(|index| enclosed.at(witness.side, index), x);
            let of_normal = normal.map_or(0.0, |normal| normal.form(x, &image).re);
            for (row, entry) in image.iter_mut().enumerate() {
                *entry *= turns.of_row(row, matrix);
            }
            let turned = sparse::dot(x, &image);

            let value = turned.re + of_normal;
            if value > 0.0 || witness.side == Side::Far {
                miss = Miss::TooLong;
            }
            cramped += usize::from(value > 0.0);
            // The room is more than the value, so a turn is worth trying only if it can add as much again.
            let most_gained = turned.norm() - turned.re;
            cuts::cut(&mut range, angle, turned / C64::cis(angle));
            let is_promising = most_gained > value.abs() || (normal.is_none() && value <= 0.0);
            if !is_promising || cramped == CRAMPED_TURNS || range.end - range.start < NARROWEST {
                break;
            }
            let middle = range.start.midpoint(range.end);
            angle = if middle > angle {
                middle.min(range.start + stride)
            } else {
                middle.max(range.end - stride)
            };
            stride *= 2.0;
        }
        Err(miss)
    }
}
