//! Follows the logarithm of the characteristic polynomial along straight lines in `ln s`.
//!
//! A step counts only if an extrapolation predicted both its real part and its angle, and the step
//! after it too. A pair of sharp poles turns the angle by a whole turn, which no sample shows; but
//! it puts a dip in the real part that spoils at least one of the two predictions.

use crate::limits;
use crate::linalg::{C64, ZERO, wrap_log};
use crate::stability::determinant::Determinant;

/// The largest error of a prediction: far below the half-turn at which angles become ambiguous.
const TOLERANCE: f64 = 0.25;
/// The first step has no history, so it must show next to no change.
const FIRST_TOLERANCE: f64 = 0.01;
/// Points that the extrapolating polynomial passes through.
const HISTORY: usize = 4;
const LONGEST: f64 = 3.0;
/// The most that one step exceeds the last; irrational, so that an aliased turn cannot persist.
const GROWTH: f64 = 2.0 + std::f64::consts::FRAC_1_PI;

/// The nearest integer, if the value is close enough to it to be trusted.
pub(super) fn integer(value: f64) -> Option<i64> {
    const CLOSE: f64 = 0.1;
    ((value - value.round()).abs() < CLOSE).then_some(value.round() as i64)
}

/// The same for a number of poles.
pub(super) fn whole_number(value: f64) -> Option<usize> {
    integer(value)?.try_into().ok()
}

/// Why a line could not be followed.
pub(super) enum Stall {
    /// Steps shrank to the finest allowed, near this point.
    At(C64),
    OutOfWork,
}

/// A position, and what was seen on the way there. The logarithm is analytic, so that history
/// still predicts after a turn.
#[derive(Clone)]
pub(super) struct Tracker {
    /// Pairs of `ln s` and the logarithm there, with a continuous angle.
    points: Vec<(C64, C64)>,
    step: f64,
}

/// Newton's form of the polynomial through the points.
fn extrapolate(points: &[(C64, C64)], place: C64) -> C64 {
    let mut differences: Vec<C64> = points.iter().rev().map(|point| point.1).collect();
    let at = |k: usize| points[points.len() - 1 - k].0;
    for order in 1..points.len() {
        for k in (order..points.len()).rev() {
            differences[k] = (differences[k] - differences[k - 1]) / (at(k) - at(k - order));
        }
    }
    (0..points.len())
        .rev()
        .fold(ZERO, |value, k| value * (place - at(k)) + differences[k])
}

impl Tracker {
    pub(super) fn new(determinant: &Determinant, place: C64) -> Self {
        // Each of n poles at a distance like |s| turns the angle by about the step.
        let step = 1e-3 / (determinant.modes.len() + 10) as f64;
        Self {
            points: vec![(place, determinant.log_characteristic(place.exp()))],
            step,
        }
    }

    fn last(&self) -> (C64, C64) {
        self.points[self.points.len() - 1]
    }

    /// Moves to `e^to`, and returns the change in the angle. `progress` hears of each point.
    pub(super) fn advance(
        &mut self,
        determinant: &Determinant,
        to: C64,
        finest: f64,
        progress: &dyn Fn(C64),
    ) -> Result<f64, Stall> {
        let (from, start) = self.last();
        if from == to {
            return Ok(0.0);
        }
        let direction = (to - from) / (to - from).norm();
        self.step = self.step.max(4.0 * finest);
        // Whether the last point still waits for the step after it, and whether the last try failed.
        let mut pending = false;
        let mut cautious = false;
        while determinant.factorisations.get() < limits::FACTORISATIONS {
            let (last, known) = self.last();
            let rest = (to - last).norm();
            // One step beyond the end confirms the last point. Before it, two halves beat a sliver.
            let place = match rest {
                _ if rest == 0.0 || rest >= 2.0 * self.step => last + direction * self.step,
                _ if rest > self.step => (last + to) * 0.5,
                _ => to,
            };
            let history = &self.points[self.points.len().saturating_sub(HISTORY)..];
            let predicted = extrapolate(history, place);
            let error = wrap_log(determinant.log_characteristic(place.exp()) - predicted);
            let tolerance = if history.len() == 1 {
                FIRST_TOLERANCE
            } else {
                TOLERANCE
            };
            if error.norm() <= tolerance {
                if rest == 0.0 {
                    return Ok(known.im - start.im);
                }
                // The error grows with the step to the power of the history's length.
                let wanted = 0.7 * (tolerance / error.norm()).powf(1.0 / history.len() as f64);
                let most = if cautious { 1.0 } else { GROWTH };
                self.step = ((place - last).norm() * wanted.clamp(0.6, most)).min(LONGEST);
                self.points.push((place, predicted + error));
                cautious &= !pending;
                pending = true;
                progress(place.exp());
            } else {
                // A point that was not confirmed is taken back, and the step to it halved.
                let rejected = if pending { last } else { place };
                if pending {
                    self.points.pop();
                }
                self.step = 0.5 * (rejected - self.last().0).norm();
                pending = false;
                cautious = true;
            }
            if self.step < finest {
                return Err(Stall::At(place.exp()));
            }
        }
        Err(Stall::OutOfWork)
    }
}
