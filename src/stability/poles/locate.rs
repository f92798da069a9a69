//! Finds the most unstable poles of a large network by shift-and-invert Arnoldi.
//!
//! Every pole returned has been checked by its residual. That none lies farther right is likely,
//! but not shown.

use super::resolvent::{DESCRIBED, Resolvent};
use crate::linalg::C64;
use crate::network::Network;
use crate::polynomial::roots::sort_by_real_part;
use crate::stability::options::Options;
use crate::stability::report::Pole;
use std::ops::RangeInclusive;

/// Shifts lie on the diagonal of the right half-plane, each this factor below the last.
const RATIO: f64 = 4.0;
const SHIFTS: usize = 80;
const STEPS: usize = 24;
/// Estimates that are refined from each shift.
const TRIED: usize = 3;
/// Closer looks from just to the right of the best pole so far.
const ZOOMS: usize = 4;
/// Poles this close, relatively, are one.
const SAME: f64 = 1e-6;

/// Up to a few of the `count` unstable poles, whose sizes lie within `sizes`.
pub(crate) fn locate(
    network: &Network,
    options: &Options,
    sizes: RangeInclusive<f64>,
    count: usize,
) -> Vec<Pole> {
    let (low, high) = sizes.into_inner();
    let Ok(resolvent) = Resolvent::new(network) else {
        return Vec::new();
    };
    let mut found: Vec<C64> = Vec::new();
    let look_from = |shift: C64, reach: f64, tried: usize, found: &mut Vec<C64>| {
        let known = |found: &[C64], pole: C64| {
            found
                .iter()
                .any(|other| (other - pole).norm() <= SAME * pole.norm())
        };
        let mut estimates = resolvent.scan(shift, STEPS);
        estimates.retain(|pole| {
            pole.re > 0.0
                && (pole - shift).norm() <= reach
                && pole.im >= -0.1 * pole.re
                && pole.norm() > 0.1 * shift.norm()
        });
        estimates.retain(|&pole| !known(found, pole));
        sort_by_real_part(&mut estimates);
        for pole in estimates
            .into_iter()
            .take(tried)
            .filter_map(|estimate| resolvent.refine(estimate))
        {
            if pole.re > 0.0 && pole.norm() > low && !known(found, pole) {
                found.push(pole);
            }
        }
        sort_by_real_part(found);
    };
    let complete = |found: &[C64]| {
        found
            .iter()
            .map(|pole| if pole.im > 0.0 { 2 } else { 1 })
            .sum::<usize>()
            >= count
    };
    for size in std::iter::successors(Some(2.0 * high), |size| Some(size / RATIO))
        .take(SHIFTS)
        .take_while(|&size| size > low)
    {
        options.notify(
            "locating unstable poles",
            (high / size).ln() / (high / low).ln(),
        );
        // No pole smaller than the best growth rate can grow faster.
        if complete(&found) || found.first().is_some_and(|best| RATIO * size < best.re) {
            break;
        }
        look_from(
            C64::from_polar(size, std::f64::consts::FRAC_PI_4),
            RATIO * size,
            TRIED,
            &mut found,
        );
    }
    for _ in 0..ZOOMS {
        let Some(&best) = found.first().filter(|_| !complete(&found)) else {
            break;
        };
        look_from(
            best + C64::new(0.3, 0.01) * best.re,
            best.norm(),
            DESCRIBED,
            &mut found,
        );
        if found[0] == best {
            break;
        }
    }
    found
        .iter()
        .take(DESCRIBED)
        .filter_map(|&pole| resolvent.describe(pole))
        .collect()
}
