//! The smallest circle around `s = 0` on which the determinant is more than rounding.

use super::determinant::{Arithmetic, Determinant};
use super::track::{Tracker, integer};
use crate::linalg::{C64, ZERO, wrap_log};
use std::f64::consts::{FRAC_PI_2, PI};

/// The circle shrinks while jitter of a few units in the last place changes `ln det` by less than this.
const NOISE: f64 = 1e-3;
/// Where nothing cancels, noise never appears; the circle then stops this far below its start.
const FLOOR: f64 = 1e-45;
/// The first circle is this share of the slowest mode. A larger one could hold real dynamics.
const CEILING: f64 = 0.1;
/// The circle shrinks by each of these factors in turn, as often as it can.
const STRIDES: [f64; 4] = [1e-9, 1e-3, 0.05, 0.3];
/// Without any mode to give a scale, the first circle is the first of these that is clean.
const STARTS: [f64; 5] = [1.0, 1e6, 1e12, 1e24, 1e48];
/// The circle stays this many times farther out than a mode that is listed as 0 may be.
const CLEAR_OF_ZEROS: f64 = 100.0;
/// Steps along the circle never need to be this short, unless a pole lies on it.
const FINEST: f64 = 1e-10;
/// Points on the upper half of the circle from which the power sums are taken.
const SAMPLES: usize = 12;
/// The power sums that so many points give.
const POWERS: usize = 8;

/// How small a circle can be.
pub(super) struct Smallest {
    pub(super) radius: f64,
    /// Whether rounding set the radius, as it does around every pole at 0 that rests on a cancellation.
    pub(super) is_noisy_inside: bool,
}

/// `None` if even the largest circle that is inside all modes is lost in rounding.
pub(super) fn smallest(determinant: &Determinant) -> Option<Smallest> {
    let is_clean = |radius: f64| {
        let at = |arithmetic| {
            determinant.log_return_difference(C64::from_polar(radius, 1.0), arithmetic)
        };
        wrap_log(at(Arithmetic::Jittered) - at(Arithmetic::Plain)).norm() <= NOISE
    };
    let start = match determinant.rates().reduce(f64::min) {
        Some(slowest) => Some(CEILING * slowest).filter(|&radius| is_clean(radius))?,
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

/// A circle that has been followed.
pub(super) struct Circle {
    pub(super) radius: f64,
    /// The number of poles inside. It is negative if disturbed data give a residue more rank than
    /// the component has modes.
    pub(super) inside: i64,
    /// The change in the characteristic polynomial's angle from `radius` to `i·radius`.
    pub(super) quarter_turn: f64,
    /// Where that quarter ends, to go on from.
    pub(super) on_axis: Tracker,
}

impl Circle {
    /// `None` if a pole lies on the circle.
    pub(super) fn follow(determinant: &Determinant, radius: f64) -> Option<Self> {
        let turn_to = |tracker: &mut Tracker, angle: f64| {
            tracker
                .advance(determinant, C64::new(radius.ln(), angle), FINEST, &|_| ())
                .ok()
        };
        let mut tracker = Tracker::new(determinant, radius.ln().into());
        let quarter_turn = turn_to(&mut tracker, FRAC_PI_2)?;
        let on_axis = tracker.clone();
        // The lower half mirrors the upper one, so each pole inside turns the angle by π on it.
        let inside = integer((quarter_turn + turn_to(&mut tracker, PI)?) / PI)?;
        Some(Self {
            radius,
            inside,
            quarter_turn,
            on_axis,
        })
    }

    /// `Σ (λ/radius)^j` over the poles `λ` inside, for `j` from 1.
    ///
    /// Each of them adds `ln(1 − λ/s) = −Σ λ^j/(j s^j)` to `ln(χ(s)/s^inside)`, and a pole outside
    /// adds positive powers of `s` only. So these sums are Fourier coefficients on the circle.
    pub(super) fn power_sums(&self, determinant: &Determinant) -> [f64; POWERS] {
        let mut sums = [0.0; POWERS];
        let mut logarithm = ZERO;
        for sample in 0..SAMPLES {
            let angle = PI * (sample as f64 + 0.5) / SAMPLES as f64;
            let s = C64::from_polar(self.radius, angle);
            // On the real axis the ratio is real, and its square hides which sign it has.
            let doubled = 2.0 * (determinant.log_characteristic(s) - s.ln() * self.inside as f64);
            logarithm += 0.5 * wrap_log(doubled - 2.0 * logarithm);
            for (sum, j) in sums.iter_mut().zip(1..) {
                let j = f64::from(j);
                *sum -= j * (logarithm * C64::cis(j * angle)).re / SAMPLES as f64;
            }
        }
        sums
    }
}
