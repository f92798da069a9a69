//! The circle around `s = 0` that separates neutral modes from slow poles.

use super::determinant::Determinant;
use super::track::Tracker;
use crate::linalg::{C64, wrap_log};
use std::f64::consts::{FRAC_PI_2, PI};

/// The circle shrinks while jitter of a few units in the last place changes `ln det` by less than this.
const NOISE: f64 = 1e-3;
/// Where nothing cancels, noise never appears; the circle then stops this far below its start.
const FLOOR: f64 = 1e-45;
/// The first circle is this share of the slowest mode. A larger one could hold real dynamics.
const CEILING: f64 = 0.1;
const STRIDES: [f64; 4] = [1e-9, 1e-3, 0.05, 0.3];
/// Further radii are tried if a pole lies on the circle.
const NUDGES: [f64; 3] = [1.0, 2.1, 4.3];
/// Without any mode to give a scale, the first circle is the first of these that is clean.
const STARTS: [f64; 5] = [1.0, 1e6, 1e12, 1e24, 1e48];
/// Steps along the circle never need to be this short, unless a pole lies on it.
const FINEST: f64 = 1e-10;

/// The smallest circle on which the determinant is more than rounding.
pub(super) struct Origin {
    pub(super) radius: f64,
    /// The poles inside.
    pub(super) neutral: usize,
    /// The change in the characteristic polynomial's angle from `radius` to `i·radius`.
    pub(super) quarter_turn: f64,
    /// Where that quarter ends, to go on from.
    pub(super) on_axis: Tracker,
}

impl Origin {
    pub(super) fn of(determinant: &Determinant) -> Option<Self> {
        let is_clean = |radius: f64| {
            let s = C64::from_polar(radius, 1.0);
            let change =
                determinant.log_return_difference(s, true) - determinant.log_return_difference(s, false);
            wrap_log(change).norm() <= NOISE
        };
        let start = match determinant.mode_range() {
            Some((slowest, _)) => Some(CEILING * slowest).filter(|&radius| is_clean(radius))?,
            None => STARTS.into_iter().find(|&radius| is_clean(radius))?,
        };
        let least = Some(determinant.least_radius().max(FLOOR * start)).filter(|&least| least <= start)?;
        let mut radius = start;
        for stride in STRIDES {
            while radius * stride >= least && is_clean(radius * stride) {
                radius *= stride;
            }
        }
        NUDGES.iter().find_map(|nudge| Self::at(determinant, radius * nudge))
    }

    fn at(determinant: &Determinant, radius: f64) -> Option<Self> {
        let mut tracker = Tracker::new(determinant, radius.ln().into());
        let turn_to = |tracker: &mut Tracker, angle: f64| {
            tracker.advance(determinant, C64::new(radius.ln(), angle), FINEST, &|_| ()).ok()
        };
        let (quarter_turn, on_axis) = (turn_to(&mut tracker, FRAC_PI_2)?, tracker.clone());
        let neutral = super::whole_number((quarter_turn + turn_to(&mut tracker, PI)?) / PI)?;
        Some(Self { radius, neutral, quarter_turn, on_axis })
    }
}
