//! Follows `χ` across the band, and asks at every stop whether the scans' misses could change its winding.

use super::{Sampled, Undecided};
use crate::linalg::{C64, I, wrap_log};
use crate::network::scans::Placed;
use crate::stability::count::track::Tracker;
use crate::stability::determinant::Arithmetic;
use crate::stability::options::Options;
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::f64::consts::{FRAC_PI_2, SQRT_2};

/// The way from each sample to the next has this many steps at least.
const STEPS: usize = 4;
/// Stops are this far apart, relatively, and as far from a formula's mode on the axis.
const APART: f64 = 1e-7;
/// The shortest step, relative to the frequency.
const FINEST: f64 = 1e-11;
/// The miss of a rough sample counts this many times, as a peak can be far higher than its trace.
const ROUGH_FACTOR: f64 = 50.0;

/// Each frequency that was visited, with `ln χ` and a continuous angle.
pub(super) struct Walk(Vec<(f64, C64)>);

impl Walk {
    /// At the visited frequency that is nearest.
    pub(super) fn logarithm_at(&self, frequency: f64) -> C64 {
        let nearest = self
            .0
            .iter()
            .min_by(|a, b| (a.0 - frequency).abs().total_cmp(&(b.0 - frequency).abs()));
        nearest.map_or(f64::NAN.into(), |&(_, logarithm)| logarithm)
    }
}

impl Sampled<'_> {
    /// Every sample between two frequencies, points between them, and those around the formulas' resonances.
    pub(super) fn stops(&self, from: f64, to: f64) -> Vec<f64> {
        let mut stops = vec![from, SQRT_2 * from, 2.0 * from, to];
        for pair in self
            .scans
            .iter()
            .flat_map(|placed| placed.scan.frequencies().windows(2))
        {
            stops.extend(
                (0..=STEPS).map(|k| pair[0] + (pair[1] - pair[0]) * k as f64 / STEPS as f64),
            );
        }
        for mode in self
            .determinant
            .modes
            .iter()
            .filter(|mode| mode.im > mode.re.abs())
        {
            stops.extend([-1.0, 0.0, 1.0].map(|offset| mode.im + offset * mode.re));
        }
        stops.retain(|stop| (from..=to).contains(stop));
        for mode in self
            .determinant
            .modes
            .iter()
            .filter(|mode| mode.re == 0.0 && mode.im > 0.0)
        {
            let too_near = stops
                .iter_mut()
                .filter(|stop| (**stop / mode.im - 1.0).abs() < APART);
            too_near.for_each(|stop| *stop = mode.im * (1.0 + APART));
        }
        stops.sort_by(f64::total_cmp);
        stops.dedup_by(|next, kept| *next - *kept < APART * *kept);
        stops
    }

    /// `|χ′/χ − 1|` for a change of one scan, given `ln χ`.
    pub(super) fn effect(
        &self,
        placed: &Placed,
        change: &DMatrix<C64>,
        frequency: f64,
        unchanged: C64,
    ) -> f64 {
        let changed =
            self.determinant
                .log_with_change(I * frequency, placed.source, &placed.spread(change));
        (wrap_log(changed - unchanged).exp() - 1.0).norm()
    }

    /// The sum over the scans of the largest effect of a miss in use, and the scan that adds most. At 1, `χ`
    /// could pass 0 on its other side.
    fn doubt(&self, frequency: f64) -> (f64, &Placed<'_>) {
        let unchanged = self
            .determinant
            .log_return_difference(I * frequency, Arithmetic::Plain);
        let mut total = 0.0;
        let mut most = (0.0, &self.scans[0]);
        for placed in &self.scans {
            let misses = placed.scan.misses()[placed.scan.samples_around(frequency)].iter();
            let effects = misses.map(|miss| {
                let effect = self.effect(placed, &miss.difference, frequency, unchanged);
                let effect = if effect.is_nan() {
                    f64::INFINITY
                } else {
                    effect
                };
                if miss.is_rough {
                    ROUGH_FACTOR * effect
                } else {
                    effect
                }
            });
            let largest = effects.fold(0.0, f64::max);
            total += largest;
            if largest > most.0 {
                most = (largest, placed);
            }
        }
        (total, most.1)
    }

    fn check_doubts(&self, frequencies: &[f64]) -> Result<(), Undecided> {
        let doubts = frequencies
            .par_iter()
            .map(|&frequency| (frequency, self.doubt(frequency)));
        let Some((frequency, (_, placed))) = doubts
            .filter(|(_, (doubt, _))| *doubt >= 1.0)
            .max_by(|a, b| a.1.0.total_cmp(&b.1.0))
        else {
            return Ok(());
        };
        let is_rough = placed.scan.misses()[placed.scan.samples_around(frequency)]
            .iter()
            .any(|miss| miss.is_rough);
        let cause = if is_rough {
            "they jump, as beside a resonance that they do not resolve. Scan in finer steps there"
        } else {
            "the loop is nearer to its limit than their scatter can tell"
        };
        let name = self.network.name(placed.source);
        Err(Undecided(
            format!(
                "The samples of '{name}' cannot decide at {}: {cause}.",
                self.written(frequency)
            ),
            frequency,
        ))
    }

    /// Also gives every frequency at which `χ` was taken.
    ///
    /// What is followed is `χ` times the formulas' characteristic polynomials, so that none of their modes hides a pole.
    pub(super) fn follow(
        &self,
        stops: &[f64],
        progress: &dyn Fn(f64),
    ) -> Result<(Walk, Vec<f64>), Undecided> {
        let place = |frequency: f64| C64::new(frequency.ln(), FRAC_PI_2);
        let mut tracker = Tracker::new(self.determinant, place(stops[0]));
        let first = self
            .determinant
            .log_return_difference(I * stops[0], Arithmetic::Plain);
        let mut visited = vec![(stops[0], first)];
        for (k, pair) in stops.windows(2).enumerate() {
            progress(k as f64 / stops.len() as f64);
            let turn = tracker
                .advance(self.determinant, place(pair[1]), FINEST, &|_| ())
                .map_err(|_| {
                    Undecided(
                        format!(
                            "A pole is on the axis near {}, or too close to it to be placed.",
                            self.written(pair[1])
                        ),
                        pair[1],
                    )
                })?;
            let angle = visited[k].1.im + turn - self.determinant.modal_turn(pair[0], pair[1]);
            let size = self
                .determinant
                .log_return_difference(I * pair[1], Arithmetic::Plain)
                .re;
            visited.push((pair[1], C64::new(size, angle)));
        }
        let taken = tracker
            .points()
            .iter()
            .map(|(place, _)| place.re.exp())
            .collect();
        Ok((Walk(visited), taken))
    }

    pub(super) fn walk(&self, options: &Options) -> Result<Walk, Undecided> {
        let stops = self.stops(self.lowest, self.highest);
        self.check_doubts(&stops)?;
        let (walk, mut added) = self.follow(&stops, &|done| {
            options.notify("following the samples", done)
        })?;
        // The tracker has put in stops of its own where `χ` comes near 0.
        let is_new = |frequency: &f64| {
            let next = stops.partition_point(|&stop| stop < frequency * (1.0 - FINEST));
            stops
                .get(next)
                .is_some_and(|&stop| stop > frequency * (1.0 + FINEST))
        };
        added.retain(is_new);
        self.check_doubts(&added)?;
        Ok(walk)
    }
}
