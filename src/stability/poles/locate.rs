//! Finds the most unstable poles of a large network by shift-and-invert Arnoldi.
//!
//! Every pole returned has been checked by its residual. That none lies farther right is likely,
//! but not shown.

use super::resolvent::{DESCRIBED, Resolvent};
use crate::linalg::C64;
use crate::polynomial::roots::sort_by_real_part;
use crate::stability::determinant::root::{self, Guess, Root};
use crate::stability::determinant::{Determinant, Determinants};
use crate::stability::options::Options;
use crate::stability::report::Pole;
use rayon::prelude::*;
use std::f64::consts::FRAC_PI_4;
use std::ops::RangeInclusive;

/// Shifts lie on the diagonal of the right half-plane, each this factor below the last.
const RATIO: f64 = 4.0;
const SHIFTS: usize = 80;
/// So many are tried side by side.
const TOGETHER: usize = 2;
const STEPS: usize = 24;
/// Estimates that are refined from each shift.
const TRIED: usize = 3;
/// An estimate is refined only if it grows at this share of the rate of the last pole to be described.
const PROMISING: f64 = 0.8;
/// Closer looks from just to the right of the best pole so far.
const ZOOMS: usize = 4;
/// Poles this close, relatively, are one.
const SAME: f64 = 1e-6;
/// One this close to the real axis is real.
const REAL: f64 = 1e-7;
/// The largest relative residual of a pole that is reported.
const RESIDUAL: f64 = 1e-6;

/// Up to a few of the `count` unstable poles, whose sizes lie within `sizes`.
pub(crate) fn locate(
    determinants: &Determinants,
    options: &Options,
    sizes: RangeInclusive<f64>,
    count: usize,
) -> Vec<Pole> {
    let (low, high) = sizes.into_inner();
    let Ok(resolvent) = Resolvent::new(determinants.network) else {
        return Vec::new();
    };
    let mut search = Search {
        resolvent: &resolvent,
        determinants: determinants.all().flatten().collect(),
        smallest: low,
        count,
        found: Vec::new(),
        roots: Vec::new(),
    };
    let sizes: Vec<f64> = std::iter::successors(Some(2.0 * high), |size| Some(size / RATIO))
        .take(SHIFTS)
        .take_while(|&size| size > low)
        .collect();
    for together in sizes.chunks(TOGETHER) {
        let largest = together[0];
        options.notify(
            "locating unstable poles",
            (high / largest).ln() / (high / low).ln(),
        );
        // No pole smaller than the best growth rate can grow faster.
        let is_too_small = search
            .found
            .first()
            .is_some_and(|best| RATIO * largest < best.re);
        if search.is_complete() || is_too_small {
            break;
        }
        let from_size =
            |&size: &f64| search.estimates(C64::from_polar(size, FRAC_PI_4), RATIO * size, TRIED);
        let estimates = together.par_iter().flat_map_iter(from_size).collect();
        search.refine(estimates);
    }
    for _ in 0..ZOOMS {
        let Some(&best) = search.found.first().filter(|_| !search.is_complete()) else {
            break;
        };
        let shift = best + C64::new(0.3, 0.01) * best.re;
        search.refine(search.estimates(shift, best.norm(), DESCRIBED));
        if search.found[0] == best {
            break;
        }
    }
    let described = search.found.par_iter().take(DESCRIBED);
    described
        .filter_map(|&pole| resolvent.pole(pole))
        .filter(|pole| pole.residual <= RESIDUAL)
        .collect()
}

struct Search<'a> {
    resolvent: &'a Resolvent<'a>,
    determinants: Vec<&'a Determinant<'a>>,
    /// Poles up to this size are neutral.
    smallest: f64,
    /// The number of unstable poles.
    count: usize,
    /// The fastest-growing first.
    found: Vec<C64>,
    /// All poles that were met, stable ones too.
    roots: Vec<Root>,
}

impl Search<'_> {
    fn is_complete(&self) -> bool {
        let with_conjugate = |pole: &C64| if pole.im > 0.0 { 2 } else { 1 };
        self.found.iter().map(with_conjugate).sum::<usize>() >= self.count
    }

    fn is_known(&self, pole: C64) -> bool {
        let is_same = |other: &C64| (other - pole).norm() <= SAME * pole.norm();
        self.found.iter().any(is_same)
    }

    /// The rightmost few estimates within `reach` of a shift that may lead to a new pole worth describing.
    fn estimates(&self, shift: C64, reach: f64, most: usize) -> Vec<C64> {
        let to_beat = self
            .found
            .get(DESCRIBED - 1)
            .map_or(0.0, |last| PROMISING * last.re);
        let mut estimates = self.resolvent.scan(shift, STEPS);
        estimates.retain(|&pole| {
            pole.re > to_beat
                && (pole - shift).norm() <= reach
                && pole.im >= -0.1 * pole.re
                && pole.norm() > 0.1 * shift.norm()
                && !self.is_known(pole)
        });
        sort_by_real_part(&mut estimates);
        estimates.truncate(most);
        estimates
    }

    /// The pole that an estimate leads to, apart from those that were found.
    fn root_near(&self, estimate: C64) -> Option<Root> {
        /// An estimate is about this good, relatively, and is given up beyond that.
        const ERROR: f64 = 2e-3;
        const REACH: f64 = 0.5;
        let guess = Guess {
            place: estimate.ln(),
            distance: ERROR,
            reach: REACH,
            multiplicity: 1,
        };
        Some(root::nearest(&self.determinants, &self.roots, &guess)?.in_upper_half(REAL))
    }

    fn refine(&mut self, estimates: Vec<C64>) {
        for estimate in estimates {
            let Some(root) = self.root_near(estimate) else {
                continue;
            };
            let pole = root.value();
            if pole.re > 0.0 && pole.norm() > self.smallest && !self.is_known(pole) {
                self.found.push(pole);
            }
            self.roots.push(root);
        }
        sort_by_real_part(&mut self.found);
    }
}
