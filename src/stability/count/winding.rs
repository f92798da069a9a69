//! The count for one strong component.
//!
//! From a small positive `s`, around the origin and up the axis to infinity, the angle of a real
//! polynomial of degree `n` with `Z` roots to the right of that path changes by `(n − 2Z) π/2`.

use super::circle::Circle;
use super::origin::Origin;
use super::right_of::{BEYOND, turn_along_arc};
use super::tally::Tally;
use super::track::{Stall, Tracker, whole_number};
use crate::linalg::C64;
use crate::stability::determinant::Determinant;
use crate::stability::proof::Band;
use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::RangeInclusive;

/// The shortest step along the axis, relative to the frequency.
const FINEST: f64 = 1e-11;
/// Where a pole blocks the axis, the path leaves it by the first of these angles that can be
/// followed, once to each side. Poles between the two paths count as on the axis.
const TILTS: [f64; 3] = [3e-11, 1e-9, 1e-7];
/// The shortest step on such a path, as a share of its angle.
const FINEST_TILTED: f64 = 3e-3;
/// The factor by which a skipped band keeps away from a gap.
const SETBACK: f64 = 1.002;

/// The bands that are long enough to skip, drawn back from the gaps, where a pole may be very near.
pub(super) fn worth_skipping(cleared: &[Band]) -> Vec<Band> {
    let long: Vec<&Band> = cleared
        .iter()
        .filter(|band| band.to() > band.from() * SETBACK.powi(4))
        .collect();
    let mut bands = Vec::new();
    for (k, &band) in long.iter().enumerate() {
        let follows_another = k > 0 && long[k - 1].to() == band.from();
        let leads_to_another = long.get(k + 1).is_some_and(|next| next.from() == band.to());
        let from = if follows_another {
            band.from()
        } else {
            band.from() * SETBACK
        };
        let to = if leads_to_another {
            band.to()
        } else {
            band.to() / SETBACK
        };
        bands.extend(band.within(from, to));
    }
    bands
}

/// The way up the axis, and what has been seen on it.
struct Walk<'a> {
    determinant: &'a Determinant<'a>,
    circle: &'a Circle,
    /// Hears the length of the way so far, in `ln s`.
    progress: &'a dyn Fn(f64),
    /// The frequency that has been reached.
    reached: f64,
    /// The change in the characteristic polynomial's angle so far.
    angle: f64,
    /// The poles on the axis that were passed on their right, with their conjugates.
    on_axis: usize,
}

/// `ln s` for the point at this frequency, turned off the axis by `tilt`.
fn place(frequency: f64, tilt: f64) -> C64 {
    C64::new(frequency.ln(), FRAC_PI_2 + tilt)
}

impl Walk<'_> {
    fn explain(&self, stall: Stall) -> String {
        match stall {
            Stall::At(s) => {
                format!(
                    "A step near {} could not be resolved.",
                    self.determinant.network.unit.write(s.norm())
                )
            }
            Stall::OutOfWork => {
                format!(
                    "The count needs more than {} factorisations.",
                    crate::limits::FACTORISATIONS
                )
            }
        }
    }

    /// The change in angle up to a frequency, on the axis.
    fn straight_to(&self, frequency: f64) -> Result<f64, Stall> {
        let mut tracker = if self.reached == self.circle.radius {
            self.circle.on_axis.clone()
        } else {
            Tracker::new(self.determinant, place(self.reached, 0.0))
        };
        tracker.advance(self.determinant, place(frequency, 0.0), FINEST, &|length| {
            (self.progress)((self.reached / self.circle.radius).ln() + length)
        })
    }

    /// The same on a path that leaves the axis, and returns to it, close to its ends.
    fn tilted_to(&self, frequency: f64, tilt: f64) -> Result<f64, Stall> {
        let inward = 0.01 * (frequency / self.reached).min(SETBACK).ln();
        let corners = [
            place(self.reached, tilt) + inward,
            place(frequency, tilt) - inward,
            place(frequency, 0.0),
        ];
        let mut tracker = Tracker::new(self.determinant, place(self.reached, 0.0));
        let finest = FINEST_TILTED * tilt.abs();
        corners
            .into_iter()
            .map(|corner| tracker.advance(self.determinant, corner, finest, &|_| ()))
            .sum()
    }

    /// Steps up to a frequency, passing poles on the axis to their right.
    fn step_to(&mut self, frequency: f64) -> Result<(), String> {
        if frequency == self.reached {
            return Ok(());
        }
        // The changes in angle to the right and to the left of any poles on the axis.
        let mut turns = self.straight_to(frequency).map(|turn| (turn, turn));
        for tilt in TILTS {
            turns = turns.or_else(|_| {
                Ok((
                    self.tilted_to(frequency, -tilt)?,
                    self.tilted_to(frequency, tilt)?,
                ))
            });
        }
        let (right, left) = turns.map_err(|stall| self.explain(stall))?;
        self.on_axis += whole_number((right - left) / PI).ok_or(NOT_WHOLE)?;
        self.angle += right;
        self.reached = frequency;
        Ok(())
    }

    /// Jumps to the end of a band, where the angle is a single-valued function.
    fn skip(&mut self, band: &Band) {
        let angle_at = |frequency| {
            band.angle_at(self.determinant, frequency)
                .unwrap_or(f64::NAN)
        };
        self.angle += angle_at(band.to()) - angle_at(self.reached)
            + self.determinant.modal_turn(self.reached, band.to());
        self.reached = band.to();
    }
}

const NOT_WHOLE: &str = "The winding did not come out as a whole number.";

/// Counts the poles, skipping the cleared bands, and gives the sizes between which it looked; or
/// says why it cannot. With delays, `radius` bounds the unstable poles. `progress` hears the share done.
pub(super) fn count(
    determinant: &Determinant,
    cleared: &[Band],
    radius: &dyn Fn() -> Result<f64, String>,
    progress: &dyn Fn(f64),
) -> Result<(Tally, RangeInclusive<f64>), String> {
    let mut degree = determinant.degree().ok_or("The count cannot solve for the output of a junction: nothing ties it to the ground, or its edges cancel.")?;
    let Origin {
        circle,
        tally: near_zero,
    } = Origin::of(determinant)
        .ok_or("Rounding hides the difference between slow poles and neutral modes.")?;
    let fastest = determinant
        .rates()
        .reduce(f64::max)
        .unwrap_or(1.0)
        .max(circle.radius);
    // The frequency from which no more steps are needed.
    let top = match cleared.last() {
        Some(band) if band.to().is_infinite() => band.from().max(circle.radius),
        _ if determinant.has_delay() => BEYOND * radius()?.max(circle.radius),
        last => determinant
            .settled_beyond(fastest.max(last.map_or(0.0, |band| band.to())))
            .ok_or("The determinant does not settle at high frequency.")?,
    };

    let mut walk = Walk {
        determinant,
        circle: &circle,
        progress: &|length| progress(length / (top / circle.radius).ln()),
        reached: circle.radius,
        angle: circle.quarter_turn,
        on_axis: 0,
    };
    let is_needed = |band: &&Band| band.to() > circle.radius && band.from() <= top;
    for band in cleared.iter().filter(is_needed) {
        walk.step_to(band.from().max(walk.reached))?;
        walk.skip(band);
    }
    if walk.reached.is_finite() {
        walk.step_to(top.max(walk.reached))?;
        if determinant.has_delay() || determinant.has_junctions() {
            // Back on the real axis, the degree has added nothing to the angle.
            degree = 0;
            walk.angle +=
                turn_along_arc(determinant, walk.reached).map_err(|stall| walk.explain(stall))?;
        } else {
            walk.angle +=
                determinant.change_to_infinity(top).im + determinant.modal_turn(top, f64::INFINITY);
        }
    }
    let unstable = whole_number(0.5 * degree as f64 - walk.angle / PI).ok_or(NOT_WHOLE)?;
    let outside = Tally {
        unstable,
        on_axis: walk.on_axis,
        ..Tally::NOTHING
    };
    Ok((outside.plus(near_zero), circle.radius..=top.max(fastest)))
}
