//! The smallest circle around `s = 0` on which the determinant is more than rounding.

use super::{Arithmetic, Determinant};
use crate::linalg::{C64, wrap_log};

/// The circle shrinks while jitter of a few units in the last place changes `ln det` by less than this.
const NOISE: f64 = 1e-3;
/// Where nothing cancels, noise never appears; the circle then stops this far below its start.
const FLOOR: f64 = 1e-45;
/// The first circle is this share of the slowest mode. A larger one could hold real dynamics.
const CEILING: f64 = 0.1;
/// Where it may take in modes, it starts at this many times the slowest.
const RAISED_CEILING: f64 = 1e4;
/// The circle shrinks by each of these factors in turn, as often as it can.
const STRIDES: [f64; 4] = [1e-9, 1e-3, 0.05, 0.3];
/// Without any mode to give a scale, the first circle is the first of these that is clean.
const STARTS: [f64; 5] = [1.0, 1e6, 1e12, 1e24, 1e48];
/// The circle stays this many times farther out than a mode that is listed as 0 may be.
const CLEAR_OF_ZEROS: f64 = 100.0;

impl Determinant<'_> {
    /// How much jitter changes `ln det` at a point.
    pub(super) fn noise_at(&self, s: C64) -> f64 {
        let at = |arithmetic| self.log_return_difference(s, arithmetic);
        let (jittered, plain) = self.at_both(Arithmetic::Jittered, Arithmetic::Plain, at);
        wrap_log(jittered - plain).norm()
    }

    /// The radius within which rounding hides a pole at 0. Unlike the smallest circle, it may take in a mode of
    /// a component: an inverter that exchanges next to no power has one very near 0, which the coupling moves away.
    pub(crate) fn reach_of_rounding(&self) -> Option<f64> {
        let smallest = self
            .smallest_circle()
            .or_else(|| smallest_within(self, RAISED_CEILING))?;
        Some(smallest.radius)
    }
}

/// How small a circle can be.
#[derive(Clone, Copy)]
pub(crate) struct Smallest {
    pub(crate) radius: f64,
    /// Whether rounding set the radius, as it does around every pole at 0 that rests on a cancellation.
    pub(crate) is_noisy_inside: bool,
}

/// The smallest circle inside all the components' modes.
pub(super) fn smallest_circle(determinant: &Determinant) -> Option<Smallest> {
    smallest_within(determinant, CEILING)
}

/// The search starts at `ceiling` times the slowest mode.
fn smallest_within(determinant: &Determinant, ceiling: f64) -> Option<Smallest> {
    let is_clean = |radius: f64| determinant.noise_at(C64::from_polar(radius, 1.0)) <= NOISE;
    let start = match determinant.rates().reduce(f64::min) {
        Some(slowest) => Some(ceiling * slowest).filter(|&radius| is_clean(radius))?,
        None => STARTS.into_iter().find(|&radius| is_clean(radius))?,
    };
    let least = (CLEAR_OF_ZEROS * determinant.spread_of_zeros()).max(FLOOR * start);
    let mut radius = start;
    for stride in STRIDES {
        while radius * stride >= least && is_clean(radius * stride) {
            radius *= stride;
        }
    }
    let last_stride = STRIDES[STRIDES.len() - 1];
    (least <= start).then_some(Smallest {
        radius,
        is_noisy_inside: radius * last_stride >= least,
    })
}
