//! The count for one strong component.
//!
//! From a small positive `s`, around the origin and up the axis to infinity, the angle of a real
//! polynomial of degree `n` with `Z` roots to the right of that path changes by `(n − 2Z) π/2`.

use super::determinant::Determinant;
use super::origin::Origin;
use super::track::{Stall, Tracker};
use super::{Tally, whole_number};
use crate::linalg::{C64, wrap_log};
use crate::network::FrequencyUnit;
use crate::stability::certificate::Cleared;
use std::f64::consts::{FRAC_PI_2, PI};

/// The shortest step along the axis, relative to the frequency.
const FINEST: f64 = 1e-11;
/// Where a pole blocks the axis, the path leaves it by the first of these angles that can be
/// followed, once to each side. Poles between the two paths count as on the axis.
const TILTS: [f64; 3] = [3e-11, 1e-9, 1e-7];
/// Without a band that reaches infinity, the path ends at one of these multiples of the fastest
/// mode: the first at which `ln det` is this close to its limit.
const TOPS: [f64; 4] = [1e6, 1e12, 1e18, 1e30];
const SETTLED: f64 = 1e-3;
/// The factor by which a skipped band keeps away from a gap.
const SETBACK: f64 = 1.002;

/// The bands that are long enough to skip, drawn back from the gaps, where a pole may be very near.
pub(super) fn worth_skipping(cleared: &[Cleared]) -> Vec<Cleared> {
    let long: Vec<&Cleared> = cleared.iter().filter(|band| band.to > band.from * SETBACK.powi(4)).collect();
    let joined = |k: usize| k > 0 && long.get(k).is_some_and(|band| band.from == long[k - 1].to);
    let setback = |k: usize| if joined(k) { 1.0 } else { SETBACK };
    let bands = long.iter().enumerate();
    bands
        .map(|(k, band)| Cleared {
            from: band.from * setback(k),
            to: band.to / setback(k + 1),
            multiplier: band.multiplier.clone(),
        })
        .collect()
}

struct Walk<'a> {
    determinant: &'a Determinant<'a>,
    origin: &'a Origin,
    unit: FrequencyUnit,
    progress: &'a dyn Fn(C64),
}

impl Walk<'_> {
    fn explain(&self, stall: Stall) -> String {
        match stall {
            Stall::At(s) => format!("A step near {} could not be resolved.", self.unit.write(s.norm())),
            Stall::OutOfWork => {
                format!("The count needs more than {} factorisations.", crate::limits::FACTORISATIONS)
            }
        }
    }

    /// The change in angle between two frequencies, passing poles on the axis to their right, and
    /// the number of such poles with their conjugates.
    fn gap(&self, from: f64, to: f64) -> Result<(f64, usize), String> {
        if from == to {
            return Ok((0.0, 0));
        }
        let ends = |tilt: f64| [from, to].map(|frequency| C64::new(frequency.ln(), FRAC_PI_2 + tilt));
        let [start, end] = ends(0.0);
        let follow = |mut tracker: Tracker, places: &[C64], finest: f64| {
            places
                .iter()
                .map(|&place| tracker.advance(self.determinant, place, finest, self.progress))
                .sum::<Result<f64, Stall>>()
        };
        let fresh = || Tracker::new(self.determinant, start);
        let mut stall = match follow(
            if from == self.origin.radius { self.origin.on_axis.clone() } else { fresh() },
            &[end],
            FINEST,
        ) {
            Ok(turn) => return Ok((turn, 0)),
            Err(stall) => stall,
        };
        for tilt in TILTS {
            // The path leaves the axis, and returns to it, close to the ends of the gap.
            let tilted = |tilt: f64| {
                let ([a, b], inward) = (ends(tilt), 0.01 * (end - start).re.min(SETBACK.ln()));
                follow(fresh(), &[a + inward, b - inward, end], 3e-3 * tilt.abs())
            };
            match tilted(-tilt).and_then(|right| Ok((right, tilted(tilt)?))) {
                Ok((right, left)) => {
                    return whole_number((right - left) / PI)
                        .map(|poles| (right, poles))
                        .ok_or_else(|| self.explain(stall));
                }
                Err(next) => stall = next,
            }
        }
        Err(self.explain(stall))
    }
}

/// Counts the roots, skipping the cleared bands; or says why it cannot. `progress` hears the share done.
pub(super) fn count(
    determinant: &Determinant,
    cleared: &[Cleared],
    unit: FrequencyUnit,
    progress: &dyn Fn(f64),
) -> Result<Tally, String> {
    let origin = Origin::of(determinant)
        .ok_or("Rounding hides the difference between slow poles and neutral modes.")?;
    let fastest = determinant.mode_range().map_or(1.0, |(_, fastest)| fastest).max(origin.radius);
    let at = |s: C64| determinant.log_return_difference(s, false);
    let limit = std::cell::LazyCell::new(|| at(f64::INFINITY.into()));
    let remaining = |top: f64| wrap_log(*limit - at(C64::new(0.0, top)));
    let top = match cleared.last() {
        Some(band) if band.to.is_infinite() => band.from.max(origin.radius),
        last => {
            let mut tops = TOPS.iter().map(|factor| factor * fastest.max(last.map_or(0.0, |band| band.to)));
            tops.find(|&top| remaining(top).norm() <= SETTLED)
                .ok_or("The determinant does not settle at high frequency.")?
        }
    };
    let progress = |s: C64| progress((s.norm() / origin.radius).ln() / (top / origin.radius).ln());
    let walk = Walk { determinant, origin: &origin, unit, progress: &progress };

    let (mut angle, mut on_axis, mut reached) = (origin.quarter_turn, 0, origin.radius);
    for band in cleared.iter().filter(|band| band.to > origin.radius) {
        let from = band.from.max(reached);
        let (turn, poles) = walk.gap(reached, from)?;
        let [start, end] =
            [from, band.to].map(|frequency| determinant.band_angle(frequency, band.multiplier.as_ref()));
        (angle, on_axis, reached) =
            (angle + turn + end - start + determinant.modal_turn(from, band.to), on_axis + poles, band.to);
    }
    if reached.is_finite() {
        let (turn, poles) = walk.gap(reached, top)?;
        (angle, on_axis) =
            (angle + turn + remaining(top).im + determinant.modal_turn(top, f64::INFINITY), on_axis + poles);
    }
    let unstable = whole_number(0.5 * determinant.modes.len() as f64 - angle / PI)
        .ok_or("The winding did not come out as a whole number.")?;
    Ok(Tally { unstable, on_axis, range: (origin.radius, top.max(fastest)), ..Tally::at_origin(&origin) })
}
