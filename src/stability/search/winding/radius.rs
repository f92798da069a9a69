//! How wide an indentation to the left may be: it must take in no pole but those at its centre.

use crate::linalg::{C64, I, wrap};
use crate::stability::determinant::Determinant;
use crate::stability::proof::winding::{Characteristic, modes_enclosed};

/// A radius shrinks by this factor until it fits, this often at most.
const STRIDE: f64 = 4.0;
const STRIDES: usize = 60;
/// The polynomial's exponent may differ by this much from the number of neutral modes. A pole at four
/// times the radius makes about half of that.
const SLOPE_TOLERANCE: f64 = 0.1;
/// Across an indentation away from 0, the polynomial's logarithm may change by this much.
const CHANGE_TOLERANCE: f64 = 0.3;
/// Without any mode to give a scale, the radius starts here.
const WIDEST: f64 = 1e12;
/// A mode gives no scale unless it is this many times farther out than rounding leaves the pole of a symmetry.
const CLEAR_OF_ROUNDING: f64 = 1e3;
/// Radii tried within a factor of two, for one that keeps clear of the components' modes.
const NUDGES: usize = 16;

/// The radius around 0. A wide one saves cells, and keeps the matrix far from singular.
pub(super) fn around_zero(characteristic: &Characteristic, room: f64) -> Option<f64> {
    let determinant = characteristic.determinant();
    let neutral = characteristic.neutral();
    let slowest = CLEAR_OF_ROUNDING * characteristic.resolution().unwrap_or(0.0);
    let mut rates: Vec<f64> = determinant.rates().filter(|&rate| rate > slowest).collect();
    rates.sort_by(f64::total_cmp);
    // A few slow modes may lie inside, but the closed loop has poles among the bulk of them.
    let start = rates
        .get(rates.len() / 8)
        .map_or(WIDEST, |rate| rate / STRIDE)
        .min(room);
    let fits = |&radius: &f64| (determinant.slope(radius) - neutral as f64).abs() < SLOPE_TOLERANCE;
    let widest = shrinking(start).find(fits)?;
    clear_of_modes(determinant, 0.0, 0.5 * widest)
}

/// The radius around a mode on the axis.
pub(super) fn around(determinant: &Determinant, centre: f64, room: f64) -> Option<f64> {
    let fits = |&radius: &f64| {
        let at = |offset: C64| determinant.log_characteristic(I * centre + offset);
        // Each root at the centre adds a quarter-turn, as a mode of an edge that this block does not feel.
        let change = at(C64::new(radius, 0.0)) - at(C64::new(0.0, radius));
        change.re.hypot(0.25 * wrap(4.0 * change.im)) < CHANGE_TOLERANCE
    };
    clear_of_modes(determinant, centre, shrinking(room).find(fits)?)
}

fn shrinking(start: f64) -> impl Iterator<Item = f64> {
    std::iter::successors(Some(start), |radius| Some(radius / STRIDE)).take(STRIDES)
}

/// A radius up to `widest` whose circle is as far as can be from the components' modes, since cells
/// have to be small beside those.
fn clear_of_modes(determinant: &Determinant, centre: f64, widest: f64) -> Option<f64> {
    let modes = &determinant.modes;
    shrinking(widest).find_map(|widest| {
        let near: Vec<f64> = (modes.iter().filter(|mode| mode.re < 0.0))
            .map(|mode| (mode - I * centre).norm())
            .filter(|&distance| distance < 2.0 * widest)
            .collect();
        let gap = |radius: f64| {
            near.iter()
                .map(|distance| (distance / radius).ln().abs())
                .fold(1.0, f64::min)
        };
        let radii = (0..NUDGES)
            .rev()
            .map(|k| widest * (-(k as f64) / NUDGES as f64).exp2());
        let best = radii.max_by(|&a, &b| gap(a).total_cmp(&gap(b)))?;
        modes_enclosed(determinant, centre, best).map(|_| best)
    })
}
