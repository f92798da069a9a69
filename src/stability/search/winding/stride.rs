//! How long the next cell is tried. A failure costs about as much as a success.

use crate::contour::{Cell, Path};

/// Steps are logarithms of a ratio of frequencies on the axis, and angles on an arc.
pub(super) const FIRST_STEP: f64 = 0.8;
pub(super) const LONGEST_STEP: f64 = 3.0;
/// A step grows by the first factor until a try fails. From then on it grows by the second, but not
/// right after a failure.
const FIRST_GROWTH: f64 = 1.7;
const GROWTH: f64 = 1.25;
/// Among poles it is the width of a cell in rad/s that matters, and an equal step farther up is much wider. So
/// after a failure the width grows by this share at most, which doubles with each success.
const FIRST_WIDENING: f64 = 0.1;

pub(super) struct Stride {
    pub(super) step: f64,
    /// Since the last failure, if there was one.
    successes: Option<i32>,
}

impl Default for Stride {
    fn default() -> Self {
        Self {
            step: FIRST_STEP,
            successes: None,
        }
    }
}

impl Stride {
    pub(super) fn note_failure(&mut self) {
        self.successes = Some(0);
    }

    /// For a new kind of multiplier.
    pub(super) fn forget_failures(&mut self) {
        self.successes = None;
    }

    /// `cell` was tried with this step, and has held.
    pub(super) fn after_success(&mut self, cell: Cell, step: f64) {
        let growth = match self.successes {
            None => FIRST_GROWTH,
            Some(0) => 1.0,
            Some(_) => GROWTH,
        };
        self.step = (step * growth).min(LONGEST_STEP);
        if let Some(successes) = &mut self.successes {
            if cell.path == Path::Axis && cell.near > 0.0 {
                let widening = FIRST_WIDENING * 2.0_f64.powi(*successes);
                let widest = (cell.far - cell.near) * (1.0 + widening);
                self.step = self.step.min((widest / cell.far).ln_1p());
            }
            *successes += 1;
        }
    }
}
