//! The number of unstable poles, by the argument principle.
//!
//! From a small positive `s`, around the origin and up the axis to infinity, the angle of a real
//! polynomial of degree `n` with `Z` roots to the right of that path changes by `(n − 2Z) π/2`.

mod determinant;
mod origin;
mod track;

pub(super) use determinant::Determinant;
pub(super) use origin::Origin;

use super::certificate::{Cleared, Spectrum};
use super::{Method, Options, Report, Verdict, poles};
use crate::linalg::{C64, wrap};
use crate::network::Network;
use std::f64::consts::{FRAC_PI_2, PI};
use track::{Stall, Tracker};

/// The shortest step along the axis, relative to the frequency.
const FINEST: f64 = 1e-11;
/// Where a pole blocks the axis, the path leaves it by the first of these angles that can be
/// followed, once to each side. Poles between the two paths count as on the axis.
const TILTS: [f64; 2] = [1e-9, 1e-7];
/// Without a band that reaches infinity, the path ends at one of these multiples of the fastest
/// mode: the first at which `ln det` is this close to its limit.
const TOPS: [f64; 4] = [1e6, 1e12, 1e18, 1e30];
const SETTLED: f64 = 1e-3;
/// The factor by which a skipped band keeps away from a gap.
const SETBACK: f64 = 1.002;

/// The nearest whole number, if the value is close enough to it to be trusted.
fn whole_number(value: f64) -> Option<usize> {
    ((value - value.round()).abs() < 0.1 && value > -0.5).then_some(value.round() as usize)
}

/// What the count found.
pub(super) struct Tally {
    pub(super) unstable: usize,
    /// Poles on the axis away from 0, with conjugates.
    pub(super) on_axis: usize,
    pub(super) origin: Origin,
    /// A frequency above which the axis is clear of poles.
    top: f64,
}

struct Counter<'a> {
    network: &'a Network,
    determinant: &'a Determinant<'a>,
    origin: &'a Origin,
    progress: &'a dyn Fn(C64),
}

impl Counter<'_> {
    fn explain(&self, stall: Stall) -> String {
        match stall {
            Stall::At(s) => {
                format!("A step near {} could not be resolved.", self.network.unit.write(s.norm()))
            }
            Stall::OutOfWork => {
                format!("The count needs more than {} factorisations.", crate::limits::FACTORISATIONS)
            }
        }
    }

    /// The change in angle between two frequencies, passing poles on the axis to their right, and
    /// the number of such poles.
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
                follow(fresh(), &[a + inward, b - inward, end], 1e-3 * tilt.abs())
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

/// The bands that are long enough to skip, drawn back from the gaps, where a pole may be very near.
fn worth_skipping(cleared: &[Cleared]) -> Vec<Cleared> {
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

/// Counts the poles, skipping the bands that local tests have cleared; or says why it cannot.
pub(super) fn count(
    network: &Network,
    determinant: &Determinant,
    options: &Options,
    cleared: &[Cleared],
) -> Result<Tally, String> {
    let (spectrum, cleared) = (Spectrum::of(network), worth_skipping(cleared));
    options.notify("counting poles", 0.0);
    let origin = Origin::of(determinant, spectrum.slowest)
        .ok_or("Rounding hides the difference between slow poles and neutral modes.")?;
    let limit = determinant.log_return_difference(f64::INFINITY.into(), false);
    let remaining = |top: f64| limit - determinant.log_return_difference(C64::new(0.0, top), false);
    let last = cleared.last().map_or(0.0, |band| if band.to.is_finite() { band.to } else { band.from });
    let top = match cleared.last().filter(|band| band.to.is_infinite()) {
        Some(_) => last.max(origin.radius),
        None => {
            let settled = |&top: &f64| remaining(top).re.hypot(wrap(remaining(top).im)) <= SETTLED;
            TOPS.iter()
                .map(|factor| factor * spectrum.fastest.max(last))
                .find(settled)
                .ok_or("The determinant does not settle at high frequency.")?
        }
    };
    let progress = |s: C64| {
        options.notify("counting poles", (s.norm() / origin.radius).ln() / (top / origin.radius).ln())
    };
    let counter = Counter { network, determinant, origin: &origin, progress: &progress };

    let (mut angle, mut on_axis, mut reached) = (origin.quarter_turn, 0, origin.radius);
    for band in cleared.iter().filter(|band| band.to > origin.radius) {
        let from = band.from.max(reached);
        let (turn, poles) = counter.gap(reached, from)?;
        let [start, end] =
            [from, band.to].map(|frequency| determinant.band_angle(frequency, band.multiplier.as_ref()));
        (angle, on_axis, reached) =
            (angle + turn + end - start + determinant.modal_turn(from, band.to), on_axis + poles, band.to);
    }
    if reached.is_finite() {
        let (turn, poles) = counter.gap(reached, top)?;
        (angle, on_axis) = (
            angle + turn + wrap(remaining(top).im) + determinant.modal_turn(top, f64::INFINITY),
            on_axis + poles,
        );
    }
    let unstable = whole_number(0.5 * determinant.modes.len() as f64 - angle / PI)
        .ok_or("The winding did not come out as a whole number.")?;
    Ok(Tally { unstable, on_axis, origin, top: top.max(spectrum.fastest) })
}

/// The verdict and its sentence for known numbers of poles.
pub(super) fn verdict(network: &Network, method: Method, [unstable, on_axis, neutral]: [usize; 3]) -> Report {
    let total = network.states();
    let (verdict, mut reason) = match (unstable, on_axis) {
        (0, 0) => (Verdict::Stable, format!("None of the {total} poles is in the right half-plane.")),
        (0, _) => (
            Verdict::Marginal,
            format!(
                "None of the {total} poles is in the right half-plane, but {on_axis} oscillate without damping."
            ),
        ),
        (1, _) => (Verdict::Unstable, format!("1 of the {total} poles is in the right half-plane.")),
        _ => (Verdict::Unstable, format!("{unstable} of the {total} poles are in the right half-plane.")),
    };
    reason += &match neutral {
        0 => String::new(),
        1 => " There is 1 neutral mode at s = 0.".into(),
        _ => format!(" There are {neutral} neutral modes at s = 0."),
    };
    Report {
        unstable_poles: Some(unstable),
        neutral_modes: Some(neutral),
        ..Report::new(network, method, verdict, reason)
    }
}

pub(super) fn check(network: &Network, options: &Options, cleared: &[Cleared]) -> Report {
    let inconclusive = |reason: String| Report::new(network, Method::Count, Verdict::Inconclusive, reason);
    let determinant = match Determinant::new(network) {
        Ok(determinant) => determinant,
        Err(cause) => return inconclusive(format!("The count cannot start: {cause}.")),
    };
    let mut report = count(network, &determinant, options, cleared).map_or_else(inconclusive, |tally| {
        let mut report =
            verdict(network, Method::Count, [tally.unstable, tally.on_axis, tally.origin.neutral]);
        report.resolution = (tally.origin.neutral > 0).then_some(tally.origin.radius);
        if tally.unstable > 0 && !options.verdict_only {
            report.poles = poles::locate(network, options, (tally.origin.radius, tally.top), tally.unstable);
        }
        report
    });
    report.work.factorisations = determinant.factorisations.get();
    report
}
