//! Finds the least damped poles of one strong component: it narrows the region until few are left, and
//! then looks for as many as the count says there are.

use super::region::{By, Region, Walker};
use crate::linalg::C64;
use crate::stability::count::track::Stall;
use crate::stability::determinant::root::{self, Guess, Root};
use std::f64::consts::FRAC_PI_2;

/// It takes longer to narrow a region than to find this many poles that are not wanted.
const SPARE: usize = 10;
/// Poles within this angle of each other count as equally damped.
const EQUAL_ANGLES: f64 = 1e-6;
/// Angles are halved on a scale that is logarithmic beyond this distance from the imaginary axis.
const BESIDE_AXIS: f64 = 1e-4;
/// The first cut is made about this far right of it.
const CLEAR_OF_AXIS: f64 = 0.1;
/// A region is cut no further than this.
const SMALLEST: f64 = 1e-8;
/// The shares of the way at which a cut is tried. The others serve if a pole lies on the first.
const CUTS: [f64; 3] = [0.507, 0.443, 0.571];
/// Empty ends are cut off a region whose top has more points than this, and takes long to follow again.
const WORTH_TRIMMING: usize = 200;
/// The shares of those points that an empty end is hoped to have.
const EMPTY_SHARES: [f64; 3] = [0.8, 0.45, 0.2];
/// A pole is sought within this many steps of the place where it shortened them.
const DIP_REACH: f64 = 30.0;
/// A cut passes a known pole by about half this share of its distance from the region's bottom.
const BEYOND: f64 = 0.05;
/// Such a cut is made only within this share of the way through the region.
const NARROWER: f64 = 0.9;
/// With more poles missing than this, their mean place is no guess at any of them in a long region.
const FEW_MISSING: usize = 2;
/// A region is long if it is this many times longer than wide.
const LONG: f64 = 4.0;
/// The mean place of the poles is about this good, as a share of a region's size.
const GUESS_ERROR: f64 = 0.05;

pub(super) struct Search<'a> {
    pub(super) walker: &'a Walker<'a>,
    /// Poles below this angle are real.
    pub(super) real_angle: f64,
    /// All poles that were met, also outside the region.
    pub(super) known: Vec<Root>,
    /// Hears the number that were.
    pub(super) progress: &'a dyn Fn(usize),
}

impl Search<'_> {
    /// Finds at least the `wanted` least damped poles of a region. Of equally damped ones, those that
    /// grow fastest or decay slowest come first.
    pub(super) fn least_damped(&mut self, region: Region, wanted: usize) -> Result<(), Stall> {
        // The regions that still wait, the least damped last.
        let mut waiting = vec![region];
        let mut wanted = wanted;
        while let Some(region) = waiting.pop().filter(|_| wanted > 0) {
            if region.poles <= wanted.saturating_add(SPARE)
                || region.extent().norm() <= 2.0 * EQUAL_ANGLES
            {
                wanted = wanted.saturating_sub(region.poles);
                self.find_all(region)?;
            } else if region.extent().im > EQUAL_ANGLES {
                let (lower, upper) = self.cut_by_damping(region, wanted)?;
                waiting.extend([upper, lower]);
            } else {
                let at = |share: f64| region.low().re + share * region.extent().re;
                let (smaller, larger) = self.cut(&region, By::Size, at)?;
                let grows = region.high().im < FRAC_PI_2 - EQUAL_ANGLES;
                waiting.extend(if grows {
                    [smaller, larger]
                } else {
                    [larger, smaller]
                });
            }
        }
        Ok(())
    }

    fn cut(
        &self,
        region: &Region,
        by: By,
        at: impl Fn(f64) -> f64,
    ) -> Result<(Region, Region), Stall> {
        let mut parts = Err(Stall::OutOfWork);
        for share in CUTS {
            parts = parts.or_else(|_| region.cut(self.walker, by, at(share)));
        }
        parts
    }

    /// Cuts a region so that its lower part is likely to hold the `wanted` poles and few more. Every such
    /// cut is long, so it pays to look for a good place.
    fn cut_by_damping(&mut self, region: Region, wanted: usize) -> Result<(Region, Region), Stall> {
        let region = self.trimmed(region)?;
        let angles = region.low().im..region.high().im;
        // A line far from the poles is quickly followed, and may have all that are wanted below it.
        if angles.contains(&(FRAC_PI_2 - 2.0 * CLEAR_OF_AXIS)) && angles.contains(&FRAC_PI_2) {
            return self.cut(&region, By::Angle, |share| {
                FRAC_PI_2 - 2.0 * share * CLEAR_OF_AXIS
            });
        }
        // Most networks have no pole right of the axis, and a line beside it shows the least damped ones.
        if angles.contains(&(FRAC_PI_2 - 3.0 * EQUAL_ANGLES))
            && angles.contains(&(FRAC_PI_2 + EQUAL_ANGLES))
        {
            return self.cut(&region, By::Angle, |share| {
                FRAC_PI_2 - (1.0 + share) * EQUAL_ANGLES
            });
        }
        if region.low().im > self.real_angle {
            for (place, distance) in region
                .dips_along_bottom()
                .into_iter()
                .take(wanted + SPARE / 2)
            {
                let guess = Guess {
                    place,
                    distance,
                    reach: DIP_REACH * distance,
                    multiplicity: 1,
                };
                self.look(&guess);
            }
        }
        let mut known: Vec<f64> = (self.known.iter().filter(|root| region.contains(root.place)))
            .flat_map(|root| std::iter::repeat_n(root.place.im, root.multiplicity.min(wanted)))
            .collect();
        known.sort_by(f64::total_cmp);
        // Just beyond the last that is wanted, unless that would leave the region as it is.
        let beyond = |share: f64| {
            known
                .get(wanted - 1)
                .map(|last| last + share * BEYOND * (last - angles.start))
        };
        let is_narrower = |angle: &f64| {
            *angle < angle_within(&region, NARROWER) && *angle > angles.start + 0.5 * EQUAL_ANGLES
        };
        self.cut(&region, By::Angle, |share| {
            beyond(share)
                .filter(is_narrower)
                .unwrap_or_else(|| angle_within(&region, share))
        })
    }

    /// The region without ends that hold no pole.
    fn trimmed(&self, mut region: Region) -> Result<Region, Stall> {
        for from_inside in [true, false] {
            for share in EMPTY_SHARES {
                let sizes: Vec<f64> = region.sizes_along_top().collect();
                if sizes.len() <= WORTH_TRIMMING {
                    return Ok(region);
                }
                let share = if from_inside { share } else { 1.0 - share };
                let k = (share * sizes.len() as f64) as usize;
                let (smaller, larger) = self.cut(&region, By::Size, |share| {
                    sizes[k] + share * (sizes[k + 1] - sizes[k])
                })?;
                let (end, rest) = if from_inside {
                    (smaller, larger)
                } else {
                    (larger, smaller)
                };
                if end.poles == 0 {
                    region = rest;
                    break;
                }
            }
        }
        Ok(region)
    }

    fn find_all(&mut self, region: Region) -> Result<(), Stall> {
        let mut waiting = vec![region];
        while let Some(region) = waiting.pop() {
            let centre = region.low() + 0.5 * region.extent();
            let inside = || self.known.iter().filter(|root| region.contains(root.place));
            let found: usize = inside().map(|root| root.multiplicity).sum();
            let missing = region
                .poles
                .checked_sub(found)
                .ok_or(Stall::At(centre.exp()))?;
            if missing == 0 {
                continue;
            }
            if self.walker.is_out_of_work() {
                return Err(Stall::OutOfWork);
            }
            let known_sum: C64 = inside()
                .map(|root| root.place * root.multiplicity as f64)
                .sum();
            let mean = (region.sum_of_poles() - known_sum) / missing as f64;
            let mean = if mean.is_finite() {
                clamped(mean, &region)
            } else {
                centre
            };
            if self.finds_one(&region, mean, missing) {
                waiting.push(region);
            } else if region.extent().norm() > SMALLEST {
                let (first, second) = self.cut_toward(&region, mean)?;
                waiting.extend([first, second]);
            } else {
                return Err(Stall::At(centre.exp()));
            }
        }
        Ok(())
    }

    /// Whether a search from the mean place of the missing poles finds one of them.
    fn finds_one(&mut self, region: &Region, mean: C64, missing: usize) -> bool {
        let C64 {
            re: length,
            im: width,
        } = region.extent();
        if missing > FEW_MISSING
            && length.max(width) > LONG * length.min(width)
            && width > EQUAL_ANGLES
        {
            return false;
        }
        let guess = Guess {
            place: mean,
            distance: GUESS_ERROR * region.extent().norm().min(1.0),
            reach: region.extent().norm(),
            multiplicity: missing,
        };
        self.look(&guess)
            .is_some_and(|root| region.contains(root.place))
    }

    /// The new pole that a guess leads to, which is then known.
    fn look(&mut self, guess: &Guess) -> Option<Root> {
        let root = root::nearest(&[self.walker.determinant], &self.known, guess)?
            .in_upper_half(self.real_angle);
        if self
            .known
            .iter()
            .any(|other| (other.place - root.place).norm() <= SMALLEST)
        {
            return None;
        }
        self.known.push(root);
        (self.progress)(self.known.len());
        Some(root)
    }

    /// Cuts across the longer side. Poles often crowd along one edge, so the cut moves toward them.
    fn cut_toward(&self, region: &Region, mean: C64) -> Result<(Region, Region), Stall> {
        /// The narrowest part that is cut off, as a share of the whole.
        const NARROWEST: f64 = 0.1;
        let by = if region.extent().re > region.extent().im {
            By::Size
        } else {
            By::Angle
        };
        let coordinate = |place: C64| if by == By::Size { place.re } else { place.im };
        let low = coordinate(region.low());
        let length = coordinate(region.extent());
        let of_mean = (coordinate(mean) - low) / length;
        let depth = (3.0 * of_mean.min(1.0 - of_mean)).clamp(NARROWEST, 0.5);
        self.cut(region, by, |share| {
            let depth = 2.0 * share * depth;
            low + length * if of_mean < 0.5 { depth } else { 1.0 - depth }
        })
    }
}

fn clamped(place: C64, region: &Region) -> C64 {
    C64::new(
        place.re.clamp(region.low().re, region.high().re),
        place.im.clamp(region.low().im, region.high().im),
    )
}

/// The angle at a share of the way through a region. Damping ratios span decades, and so does this scale.
fn angle_within(region: &Region, share: f64) -> f64 {
    let scaled = |angle: f64| ((angle - FRAC_PI_2) / BESIDE_AXIS).asinh();
    let low = scaled(region.low().im);
    let high = scaled(region.high().im);
    FRAC_PI_2 + BESIDE_AXIS * (low + share * (high - low)).sinh()
}
