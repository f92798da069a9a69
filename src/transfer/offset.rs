//! Kinks behind an offset, as in `(p + u).min(p)` at `u = 0`.
//!
//! The smallest steps in `u` are rounded away in `p + u`, so the slope seems to change only at some
//! distance, just as it does for a limiter that is close but not reached. The values tell the two
//! apart: within rounding of the point they form a staircase, and do not follow the slope.

use super::kink::{Kink, stays};
use num_dual::Dual64;

/// The search starts at this share of the variable, or of 1. That covers offsets 10¹² times as large.
const WIDEST: f64 = 1e-3;
/// The ratio of each distance to the next. Nine of them reach down to offsets of 10⁻²⁰.
const RUNG: f64 = 16384.0;
const RUNGS: i32 = 9;
/// Halvings of the distance in search of the change of slope: all rungs, and more.
const HALVINGS: usize = 128;
/// A stair is at least half as wide as its distance, so values are compared much closer together.
const NUDGE: f64 = 1.0 / 64.0;

/// All equations and their slopes by one variable, when that is moved by some distance.
pub(super) type Moved<'a> = &'a dyn Fn(f64) -> Option<Vec<Dual64>>;

/// A kink in the variable with this index and value.
pub(super) fn hidden_kink(moved: Moved, variable: usize, value: f64) -> Option<Kink> {
    for rung in 0..RUNGS {
        let distance = WIDEST * value.abs().max(1.0) / RUNG.powi(rung);
        let outer = bends(moved, distance)?;
        if outer.iter().all(|&bend| bend == 0.0) {
            continue;
        }
        let middle = bends(moved, distance / 3.0)?;
        let inner = bends(moved, distance / 9.0)?;
        for (equation, &bend) in outer.iter().enumerate() {
            let is_steady = bend != 0.0 && stays(&[bend, middle[equation], inner[equation]]);
            if is_steady && is_within_rounding(moved, equation, bend, distance) == Some(true) {
                return Some(Kink { equation, variable });
            }
        }
    }
    None
}

/// For each equation, the slope ahead less the slope behind. It is 0 if rounding could explain it.
fn bends(moved: Moved, distance: f64) -> Option<Vec<f64>> {
    /// Slopes that are computed along different branches may differ by this share.
    const AGREEMENT: f64 = 1e-9;
    let bend = |(ahead, behind): (Dual64, Dual64)| {
        let difference = ahead.eps - behind.eps;
        if difference.abs() <= AGREEMENT * ahead.eps.abs() {
            0.0
        } else {
            difference
        }
    };
    Some(
        moved(distance)?
            .into_iter()
            .zip(moved(-distance)?)
            .map(bend)
            .collect(),
    )
}

/// Whether the slope changes by `bend` so close to the point that the values cannot follow it.
fn is_within_rounding(moved: Moved, equation: usize, bend: f64, mut distance: f64) -> Option<bool> {
    for _ in 0..HALVINGS {
        if !stays(&[bend, bends(moved, 0.5 * distance)?[equation]]) {
            break;
        }
        distance *= 0.5;
    }
    // A kink is sharp: further in, nothing at all is left of it.
    if bends(moved, NUDGE * distance)?[equation].abs() > NUDGE * NUDGE * bend.abs() {
        return Some(false);
    }
    for start in [distance, -distance] {
        let here = moved(start)?[equation];
        let change = moved(start * (1.0 + NUDGE))?[equation].re - here.re;
        let slope = change / (start * NUDGE);
        if (slope - here.eps).abs() > 0.25 * bend.abs() {
            return Some(true);
        }
    }
    Some(false)
}
