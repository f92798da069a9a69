//! Follows the logarithm of the characteristic polynomial along a straight line in `ln s`.
//!
//! A step counts only if an extrapolation predicted both its real part and its angle, and the step
//! after it too. A pair of sharp poles turns the angle by a whole turn, which no sample shows; but
//! it puts a dip in the real part that spoils at least one of the two predictions.

use super::determinant::Determinant;
use crate::limits;
use crate::linalg::{C64, wrap};

/// The largest error of a prediction: far below the half-turn at which angles become ambiguous.
const TOLERANCE: f64 = 0.25;
/// The first step has no history, so it must show next to no change.
const FIRST_TOLERANCE: f64 = 0.01;
/// Points that the extrapolating polynomial passes through.
const HISTORY: usize = 4;
const LONGEST: f64 = 1.5;
/// The most that one step exceeds the last; irrational, so that an aliased turn cannot persist.
const GROWTH: f64 = 2.0 + std::f64::consts::FRAC_1_PI;

/// Why a line could not be followed.
pub(super) enum Stall {
    /// Steps shrank to the finest allowed, near this point.
    At(C64),
    OutOfWork,
}

/// Newton's form of the polynomial through the points, at `t`.
fn extrapolate(points: &[(f64, C64)], t: f64) -> C64 {
    let mut differences: Vec<C64> = points.iter().rev().map(|point| point.1).collect();
    let at = |k: usize| points[points.len() - 1 - k].0;
    for order in 1..points.len() {
        for k in (order..points.len()).rev() {
            differences[k] = (differences[k] - differences[k - 1]) / (at(k) - at(k - order));
        }
    }
    (0..points.len()).rev().fold(C64::from(0.0), |value, k| value * (t - at(k)) + differences[k])
}

/// The change in the angle from `e^from` to `e^to`. `progress` hears of each accepted point.
pub(super) fn follow(
    determinant: &Determinant,
    from: C64,
    to: C64,
    finest: f64,
    progress: &dyn Fn(C64),
) -> Result<f64, Stall> {
    let length = (to - from).norm();
    if length == 0.0 {
        return Ok(0.0);
    }
    let point = |t: f64| (from + (to - from) * (t / length)).exp();
    let mut points = vec![(0.0, determinant.log_characteristic(point(0.0)))];
    // Whether the last point still waits for the step after it, and whether the last try failed.
    let (mut pending, mut cautious) = (false, false);
    let mut step = (1e-3 / (determinant.modes.len() + 10) as f64).max(4.0 * finest);
    while determinant.factorisations.get() < limits::FACTORISATIONS {
        let (last, known) = points[points.len() - 1];
        let rest = length - last;
        let t = match rest {
            _ if rest <= 0.0 || rest >= 2.0 * step => last + step,
            _ if rest > step => last + 0.5 * rest,
            _ => length,
        };
        let history = &points[points.len().saturating_sub(HISTORY)..];
        let (predicted, value) = (extrapolate(history, t), determinant.log_characteristic(point(t)));
        let error = C64::new(value.re - predicted.re, wrap(value.im - predicted.im));
        let tolerance = if history.len() == 1 { FIRST_TOLERANCE } else { TOLERANCE };
        if error.norm() <= tolerance {
            if rest <= 0.0 {
                return Ok(known.im - points[0].1.im);
            }
            let wanted = 0.7 * (tolerance / error.norm()).powf(1.0 / history.len() as f64);
            step = ((t - last) * wanted.clamp(0.6, if cautious { 1.0 } else { GROWTH })).min(LONGEST);
            points.push((t, predicted + error));
            cautious &= !pending;
            pending = true;
            progress(point(t));
        } else {
            if pending {
                points.pop();
            }
            step = 0.5 * if pending { last - points[points.len() - 1].0 } else { t - last };
            (pending, cautious) = (false, true);
        }
        if step < finest {
            return Err(Stall::At(point(t)));
        }
    }
    Err(Stall::OutOfWork)
}
