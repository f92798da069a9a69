//! A circle around `s = 0`, and what the determinant along it says of the poles inside.

use super::track::{Tracker, integer};
use crate::limits;
use crate::linalg::{C64, ZERO, wrap_log};
use crate::stability::determinant::Determinant;
use std::f64::consts::{FRAC_PI_2, PI};

/// Steps along the circle never need to be this short, unless a pole lies on it.
const FINEST: f64 = 1e-10;
/// Even beside a pole they are far fewer than this. More mean that rounding is larger here than it seemed.
const MOST_STEPS: usize = 2_000;
/// Points on the upper half of the circle from which the power sums are taken.
const SAMPLES: usize = 12;
/// The power sums that so many points give.
const POWERS: usize = 8;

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
    /// `None` if a pole lies on the circle, or rounding blurs it.
    pub(super) fn follow(determinant: &Determinant, radius: f64) -> Option<Self> {
        let turn_to = |tracker: &mut Tracker, angle: f64| {
            tracker
                .advance(determinant, C64::new(radius.ln(), angle), FINEST, &|_| ())
                .ok()
        };
        let mut tracker = Tracker::new(determinant, radius.ln().into())
            .limited_to(determinant.factorisations() + MOST_STEPS);
        let quarter_turn = turn_to(&mut tracker, FRAC_PI_2)?;
        let on_axis = tracker.clone().limited_to(limits::FACTORISATIONS);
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
