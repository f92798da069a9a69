//! The poles of a loop with delays to the right of a vertical line, by the winding along a closed path.
//!
//! A delay, like a junction, keeps the determinant from ever settling on the axis. But no pole to the right of the line lies beyond a
//! known radius, so the path can return to the real axis on a wider arc. The lower half mirrors the upper one, so each
//! pole inside turns the angle by `−π`.

use super::track::{Stall, Tracker, whole_number};
use crate::limits;
use crate::linalg::C64;
use crate::stability::determinant::Determinant;
use std::f64::consts::{FRAC_PI_2, PI};

/// The arc is this many times wider than the bound on the poles.
pub(super) const BEYOND: f64 = 1.5;
/// The shortest step, relative to the distance from the line's foot.
const FINEST: f64 = 1e-11;

/// The change in angle from `i·radius` to `radius`.
pub(super) fn turn_along_arc(determinant: &Determinant, radius: f64) -> Result<f64, Stall> {
    let mut tracker = Tracker::new(determinant, C64::new(radius.ln(), FRAC_PI_2));
    tracker.advance(determinant, radius.ln().into(), FINEST, &|_| ())
}

/// The number of poles with `Re s > abscissa`, all of which are within `radius` of 0. None may be within
/// `clearance` of the line's foot. `None` if the path cannot be followed.
pub(crate) fn poles_right_of(
    determinant: &Determinant,
    abscissa: f64,
    clearance: f64,
    radius: f64,
) -> Option<usize> {
    let outer = BEYOND * (radius + abscissa.abs() + clearance);
    let is_too_long = outer * determinant.longest_delay() > limits::DELAY_ANGLE;
    if is_too_long {
        return None;
    }
    let corners = [
        C64::new(clearance.ln(), FRAC_PI_2),
        C64::new(outer.ln(), FRAC_PI_2),
        outer.ln().into(),
    ];
    let mut tracker = Tracker::around(determinant, abscissa, clearance.ln().into());
    let turns = corners
        .into_iter()
        .map(|corner| tracker.advance(determinant, corner, FINEST, &|_| ()).ok());
    whole_number(-turns.sum::<Option<f64>>()? / PI)
}
