//! The winding of `det(I + T L)` along a contour that is covered by bands, and the poles it counts.
//!
//! This contour passes 0 and each mode on the axis on the *left*, so that every pole on the axis is
//! counted as if it were unstable. By the argument principle, the determinant has `−Δ/π` more zeros
//! than poles to the right of it, where `Δ` is the change in its angle along the upper half. Taking
//! off the poles that are known to be neutral leaves a bound on those that are not stable.

use super::characteristic::Characteristic;
use crate::contour::Path;
use crate::linalg::{C64, I};
use crate::stability::determinant::Determinant;
use crate::stability::proof::band::Band;
use crate::stability::proof::spectrum::SAME_FREQUENCY;
use crate::tolerance::STRICT;
use std::f64::consts::{FRAC_PI_2, PI};

/// A winding is whole if it is this close to it. Rounding moves it by far less.
const WHOLE: f64 = 1e-2;
/// A mode must be this share of the radius inside an indentation's circle, or outside it.
const CLEARANCE: f64 = 1e-3;
/// The same for one that has a neighbour in its own component, and so may be known less well.
const CLEARANCE_IN_CLUSTER: f64 = 0.5;

/// The angle from which an indentation around this frequency runs clockwise to `π/2`.
pub(crate) fn left_start(centre: f64) -> f64 {
    if centre == 0.0 { PI } else { PI + FRAC_PI_2 }
}

/// What the winding shows of one block.
#[derive(Clone, Copy)]
pub(crate) struct Counted {
    /// At least as many as the determinant has more zeros than poles in the closed right half-plane,
    /// apart from 0.
    pub(crate) excess_of_zeros: i64,
    /// The roots at 0 that were taken off.
    pub(crate) neutral: usize,
    /// If a declared symmetry accounts for one: the radius within which rounding leaves it.
    pub(crate) resolution: Option<f64>,
}

/// The bands must stand in the order of the contour. `None` if they do not tile it.
pub(crate) fn count(characteristic: &Characteristic, bands: &[&Band]) -> Option<Counted> {
    let determinant = characteristic.determinant();
    let mut reached = 0.0;
    let mut winding = 0.0;
    let mut centres = Vec::new();
    // The components' modes that the indentations bring to the right of the contour, with those at 0.
    let mut enclosed_modes = 0;
    for on_one_path in bands.chunk_by(|a, b| a.path() == b.path()) {
        match on_one_path[0].path() {
            Path::Axis => {
                let end = on_one_path[on_one_path.len() - 1].to();
                winding += along(determinant, on_one_path, reached, end)?;
                reached = end;
            }
            Path::Arc { centre, radius } => {
                let is_next =
                    reached == (centre - radius).max(0.0) && (centre == 0.0 || centre > radius);
                if !is_next || radius <= STRICT * centre {
                    return None;
                }
                // The bands' parameter runs anticlockwise, against the contour.
                winding -= along(determinant, on_one_path, FRAC_PI_2, left_start(centre))?;
                enclosed_modes += modes_enclosed(determinant, centre, radius)?;
                centres.push(centre);
                reached = centre + radius;
            }
            Path::Disc { .. } => return None,
        }
    }

    let is_passed = |mode: &C64| {
        centres
            .iter()
            .any(|centre| (mode.im.abs() - centre).abs() <= SAME_FREQUENCY * centre)
    };
    let passes_all = determinant
        .modes
        .iter()
        .filter(|mode| mode.re == 0.0)
        .all(is_passed);
    let to_the_right = -winding / PI;
    if reached.is_finite() || !passes_all {
        return None;
    }
    // The pole of a symmetry has to lie well inside the indentation that it is credited to.
    let resolution = characteristic.resolution();
    let neutral = match bands[0].path().circle() {
        Some((0.0, radius)) if resolution.is_none_or(|near| near <= radius) => {
            characteristic.neutral()
        }
        _ => 0,
    };
    let is_whole = (to_the_right - to_the_right.round()).abs() < WHOLE;
    let excess_of_zeros = to_the_right.round() as i64 + enclosed_modes as i64 - neutral as i64;
    is_whole.then_some(Counted {
        excess_of_zeros,
        neutral,
        resolution,
    })
}

/// The change in the angle of `det(I + T L)` along bands that tile one path from `from` to `to`.
fn along(determinant: &Determinant, bands: &[&Band], from: f64, to: f64) -> Option<f64> {
    let are_joined = bands.windows(2).all(|pair| pair[0].to() == pair[1].from());
    if !are_joined || bands[0].from() != from || bands[bands.len() - 1].to() != to {
        return None;
    }
    let mut winding = 0.0;
    for run in bands.chunk_by(|a, b| a.winding().is_none() && b.winding().is_none()) {
        let first = run[0];
        let last = run[run.len() - 1];
        // Local tests all give the angle that is 0 at `τ = 0`, so only the ends of their run matter.
        winding += match first.winding() {
            Some(own) => own,
            None => {
                last.angle_at(determinant, last.to())?
                    - first.angle_at(determinant, first.from())?
            }
        };
    }
    Some(winding)
}

/// The modes at 0, or strictly left of the axis, inside an indentation and its mirror image. `None`
/// if one is too near the circle for that to be certain.
pub(crate) fn modes_enclosed(determinant: &Determinant, centre: f64, radius: f64) -> Option<usize> {
    if !determinant
        .delayed_modes
        .iter()
        .all(|modes| modes.avoid(centre, radius))
    {
        return None;
    }
    let mut enclosed = 0;
    for system in determinant.systems() {
        let modes = system.modes();
        for &mode in modes
            .iter()
            .filter(|mode| mode.re < 0.0 || mode.norm() == 0.0)
        {
            let distance = (mode - I * centre).norm() / radius;
            if (distance - 1.0).abs() < CLEARANCE_IN_CLUSTER {
                let neighbours = modes
                    .iter()
                    .filter(|&other| (other - mode).norm() < radius)
                    .count();
                if neighbours > 1 || (distance - 1.0).abs() < CLEARANCE {
                    return None;
                }
            }
            if distance < 1.0 {
                enclosed += if centre == 0.0 { 1 } else { 2 };
            }
        }
    }
    Some(enclosed)
}
