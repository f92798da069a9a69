//! Cells of the indented contour, and bounds that hold for a function on a whole cell.

mod bernstein;
mod bounds;
mod chord;
mod delay;
mod horner;
mod hull;
pub(crate) mod laurent;
mod refine;
#[cfg(test)]
mod tests;
mod wedge;

pub(crate) use bounds::{Bounds, Tip};
pub(crate) use chord::{Chord, Of};
pub(crate) use hull::{Control, End, Extent, Hull};
pub(crate) use refine::{Outcome, reach};

use crate::linalg::C64;

/// A stretch of the contour, with a real parameter along it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Path {
    /// `s = iω`, for `ω` from 0 to infinity inclusive.
    Axis,
    /// `s = i·centre + radius · e^{iφ}`.
    Arc { centre: f64, radius: f64 },
    /// The same for every radius in `(0, radius]` at once, so that a cell is a wedge.
    Disc { centre: f64, radius: f64 },
}

/// The part of a path between two parameters. Refinement advances from `near` toward `far`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Cell {
    pub(crate) path: Path,
    pub(crate) near: f64,
    pub(crate) far: f64,
}

/// A cell that reaches 0 or infinity is split this factor from its other end.
const STRIDE: f64 = 8.0;

impl Path {
    pub(crate) fn point(self, at: f64) -> C64 {
        match self {
            Self::Axis => C64::new(0.0, at),
            Self::Arc { centre, radius } | Self::Disc { centre, radius } => {
                C64::new(0.0, centre) + C64::from_polar(radius, at)
            }
        }
    }

    /// The centre's frequency and the radius, unless the path is the axis.
    pub(crate) fn circle(self) -> Option<(f64, f64)> {
        match self {
            Self::Axis => None,
            Self::Arc { centre, radius } | Self::Disc { centre, radius } => Some((centre, radius)),
        }
    }

    /// Whether a cell is a stretch of a curve, with two ends, and not a wedge.
    pub(crate) fn is_curve(self) -> bool {
        !matches!(self, Self::Disc { .. })
    }

    /// The length between two parameters: logarithmic on the axis, an angle elsewhere.
    pub(crate) fn span(self, a: f64, b: f64) -> f64 {
        match self {
            _ if a == b => 0.0,
            Self::Axis => (a / b).ln().abs(),
            _ => (a - b).abs(),
        }
    }

    /// Where to split. `scale` is a frequency at which the function has features.
    pub(crate) fn middle(self, a: f64, b: f64, scale: f64) -> f64 {
        let low = a.min(b);
        let high = a.max(b);
        match self {
            Self::Axis if low == 0.0 => scale.min(high / STRIDE),
            Self::Axis if high.is_infinite() => scale.max(low * STRIDE),
            Self::Axis => low.sqrt() * high.sqrt(),
            _ => 0.5 * (a + b),
        }
    }
}
