//! Adaptive refinement: how far along a path one condition can be proved.

use super::hull::{Control, End, Extent, Hull};
use super::{Cell, Path};
use crate::limits;
use crate::linalg::C64;

/// Cells are not split below this span, a few hundred units in the last place.
const NARROWEST: f64 = 1e-13;
/// The most splits in a row; 43 reach [`NARROWEST`] from a span of 1.
const DEPTH: usize = 96;
/// The end of a band is located to this span, and to an eighth of the band if that is finer.
const RESOLUTION: f64 = 0.03;

/// What a test says of one cell, from best to worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Outcome {
    Holds,
    /// It fails only for lack of room: a smaller cell may do.
    Unsure,
    FailsFar,
    FailsNear,
}

impl Outcome {
    pub(crate) fn failing_at(end: End) -> Self {
        match end {
            End::Near | End::Both => Self::FailsNear,
            End::Far => Self::FailsFar,
            End::Neither => Self::Unsure,
        }
    }

    /// Whether a bounded quantity stays below 1.
    pub(crate) fn below_one(extent: Extent) -> Self {
        match extent {
            Extent { whole, .. } if whole < 1.0 => Self::Holds,
            Extent { near, .. } if near >= 1.0 => Self::FailsNear,
            Extent { far, .. } if far >= 1.0 => Self::FailsFar,
            _ => Self::Unsure,
        }
    }
}

impl Hull {
    /// The outcome of a concave condition, which has to hold at every control point.
    #[inline]
    pub(crate) fn outcome(&self, mut holds: impl FnMut(&[C64], &Control) -> bool) -> Outcome {
        let failing = self.points().filter(|(x, control)| !holds(x, control));
        failing
            .map(|(_, control)| Outcome::failing_at(control.end))
            .fold(Outcome::Holds, Outcome::max)
    }
}

/// The parameter, between `whole.near` and `whole.far`, up to which `test` holds on every cell.
/// `cells` counts the cells tried.
#[inline]
pub(crate) fn reach(
    whole: Cell,
    scale: f64,
    cells: &mut usize,
    mut test: impl FnMut(Cell) -> Outcome,
) -> f64 {
    *cells += 1;
    match test(whole) {
        Outcome::Holds => whole.far,
        Outcome::FailsNear => whole.near,
        Outcome::Unsure | Outcome::FailsFar => bisect(whole, scale, cells, &mut test),
    }
}

fn bisect(
    whole: Cell,
    scale: f64,
    cells: &mut usize,
    test: &mut dyn FnMut(Cell) -> Outcome,
) -> f64 {
    let path: Path = whole.path;
    // The far ends of the cells that still wait, the nearest last; all before `near` is proved.
    let mut pending = [whole.far; DEPTH];
    let mut depth = 1;
    let mut near = whole.near;
    pending[1] = path.middle(near, whole.far, scale);
    for _ in 0..limits::CELLS {
        let far = pending[depth];
        *cells += 1;
        match test(Cell { path, near, far }) {
            Outcome::Holds if depth == 0 => return far,
            Outcome::Holds => {
                near = far;
                depth -= 1;
            }
            Outcome::FailsNear => break,
            outcome => {
                let span = path.span(near, far);
                let located = outcome == Outcome::FailsFar
                    && span <= RESOLUTION.min(path.span(whole.near, near) / 8.0);
                if located || span < NARROWEST || depth + 1 == DEPTH {
                    break;
                }
                depth += 1;
                pending[depth] = path.middle(near, far, scale);
            }
        }
    }
    near
}
