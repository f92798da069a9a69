//! Finds the nearest pole from values of the characteristic polynomial `χ` alone.
//!
//! In `w = ln s`, a pole `λ` of multiplicity `m` adds `m ln(w − λ)` to `ln χ`. The thousands of poles
//! farther off swamp that in the slope, but not in the third and fourth differences. Those give
//! `w − λ` and `m`, and whole turns in the angles drop out of them. Each step moves closer, and keeps
//! a distance that it knows.

use super::Determinant;
use crate::linalg::{C64, I, parallel, wrap, wrap_log};
use rayon::prelude::*;

/// The five points lie this share of the expected distance apart.
const SPACING: f64 = 0.2;
const STEPS: usize = 24;
/// An estimate is sharp if its multiplicity is this close to a whole number, relatively.
const SHARP: f64 = 0.04;
/// Two estimates agree if they differ by this share of the distance from which the second was made.
const AGREEMENT: f64 = 0.1;
/// A step shrinks the distance by a factor between these, the more the sharper it is.
const BOLDEST: f64 = 0.02;
const MOST_CAREFUL: f64 = 0.4;
/// A sharp estimate from this near is final. For a repeated pole it must come from nearer, since poles
/// that are much closer together than that look like one.
const NEAR: f64 = 1e-6;
const NEAR_REPEATED: f64 = 1e-7;
/// Rounding may blur all estimates before that. One from this near is then good enough.
const NEAR_ENOUGH: f64 = 2e-3;
/// Rounding is to blame if it changes `ln χ` by this much.
const NOISE: f64 = 1e-5;

/// A pole in the upper half-plane.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Root {
    /// `ln s`.
    pub(crate) place: C64,
    pub(crate) multiplicity: usize,
}

impl Root {
    /// The same pole or its mirror image, and on the real axis if its angle is below `real_angle`.
    pub(crate) fn in_upper_half(self, real_angle: f64) -> Self {
        let angle = wrap(self.place.im).abs();
        Self {
            place: C64::new(self.place.re, if angle < real_angle { 0.0 } else { angle }),
            ..self
        }
    }

    /// The pole itself. A real part that is no larger than the search's error is given as 0.
    pub(crate) fn value(&self) -> C64 {
        const ERROR: f64 = 1e-11;
        let value = self.place.exp();
        if value.re.abs() <= ERROR * value.im {
            I * value.im
        } else {
            value
        }
    }
}

/// What five values say of the nearest pole.
struct Estimate {
    /// `w − λ`.
    offset: C64,
    multiplicity: C64,
}

/// The mean third difference and the fourth difference of logarithms at five equally spaced points.
fn differences(values: [C64; 5]) -> (C64, C64) {
    let third =
        |k: usize| wrap_log(values[k + 3] - values[k] - 3.0 * (values[k + 2] - values[k + 1]));
    (0.5 * (third(0) + third(1)), third(1) - third(0))
}

impl Estimate {
    /// `values` are those at `−2 h` to `2 h` from `w`. `None` if the pole is among those points.
    fn of(values: [C64; 5], h: C64) -> Option<Self> {
        /// It has to be this many spacings from the middle one.
        const CLEAR: f64 = 2.5;
        /// Each round gains two digits or more.
        const CORRECTIONS: usize = 4;
        let (third, fourth) = differences(values);
        let of_one_pole = |offset: C64| {
            differences([-2.0, -1.0, 0.0, 1.0, 2.0].map(|k| (1.0 + k * h / offset).ln()))
        };
        // For small `h` they are `2 m (h/d)³` and `−6 m (h/d)⁴`, where `d = w − λ`. The error of that is
        // taken out by comparing with the differences that one pole would really have.
        let rough = |(third, fourth): (C64, C64)| -3.0 * h * third / fourth;
        let measured = rough((third, fourth));
        if measured.norm() < CLEAR * h.norm() {
            return None;
        }
        let mut offset = measured;
        for _ in 0..CORRECTIONS {
            offset *= measured / rough(of_one_pole(offset));
        }
        Some(Self {
            offset,
            multiplicity: third / of_one_pole(offset).0,
        })
    }

    fn whole_multiplicity(&self) -> f64 {
        self.multiplicity.re.round().max(1.0)
    }

    /// How far the values are from those of one pole alone.
    fn blur(&self) -> f64 {
        (self.multiplicity / self.whole_multiplicity() - 1.0).norm()
    }
}

/// `ln χ` without the poles that are known.
fn deflated(determinants: &[&Determinant], known: &[Root], place: C64) -> C64 {
    let of_known = known.iter().map(|root| {
        let mirrored = if root.place.im > 0.0 {
            (place - root.place.conj()).ln()
        } else {
            0.0.into()
        };
        ((place - root.place).ln() + mirrored) * root.multiplicity as f64
    });
    let of_all = determinants
        .iter()
        .map(|determinant| determinant.log_characteristic(place.exp()));
    of_all.sum::<C64>() - of_known.sum::<C64>()
}

fn is_noisy(determinants: &[&Determinant], place: C64) -> bool {
    determinants
        .iter()
        .any(|determinant| determinant.noise_at(place.exp()) >= NOISE)
}

/// Where a search for one pole starts.
pub(crate) struct Guess {
    pub(crate) place: C64,
    /// About how far off it is.
    pub(crate) distance: f64,
    /// The search is given up beyond this distance.
    pub(crate) reach: f64,
    /// The most poles that may coincide there.
    pub(crate) multiplicity: usize,
}

/// A pole of these strong components near the guess that is not among the known ones. It may lie below the real axis.
pub(crate) fn nearest(
    determinants: &[&Determinant],
    known: &[Root],
    guess: &Guess,
) -> Option<Root> {
    /// Up to this multiplicity the differences stay far below a half-turn. Beyond, the points move closer.
    const FEW: f64 = 20.0;
    // The way from the estimate to the next point, which starts in no special direction.
    let mut standoff = C64::from_polar(guess.distance, -1.0);
    let mut place = guess.place + standoff;
    let mut multiplicity = guess.multiplicity as f64;
    let mut best: Option<Root> = None;
    let cost = determinants
        .iter()
        .map(|determinant| determinant.cost())
        .sum();
    for _ in 0..STEPS {
        let h = I * standoff * SPACING / (multiplicity / FEW).max(1.0).cbrt();
        let value = |k: i32| deflated(determinants, known, place + h * f64::from(k));
        let values: Vec<C64> = if parallel::is_worth_a_thread(cost) {
            (-2..3).into_par_iter().map(value).collect()
        } else {
            (-2..3).map(value).collect()
        };
        let Some(estimate) = Estimate::of(values.try_into().ok()?, h) else {
            standoff *= I * MOST_CAREFUL.sqrt();
            place += standoff;
            continue;
        };
        let pole = place - estimate.offset;
        let distance = estimate.offset.norm();
        let is_in_reach = (pole - guess.place).norm() <= guess.reach;
        if !is_in_reach {
            break;
        }
        if estimate.blur() <= SHARP {
            let root = Root {
                place: pole,
                multiplicity: estimate.whole_multiplicity() as usize,
            };
            // Noise can look sharp by chance, but it does not also agree with the step before.
            let agrees = (estimate.offset - standoff).norm() <= AGREEMENT * distance;
            if agrees
                && distance
                    <= if root.multiplicity == 1 {
                        NEAR
                    } else {
                        NEAR_REPEATED
                    }
            {
                return Some(root);
            }
            best = Some(root).filter(|_| agrees && distance <= NEAR_ENOUGH);
            multiplicity = estimate.whole_multiplicity();
        } else if let Some(root) = best.take() {
            // Either rounding has blurred the pole, or it has turned out to be several.
            if is_noisy(determinants, place) {
                return Some(root);
            }
        }
        standoff = estimate.offset * estimate.blur().clamp(BOLDEST, MOST_CAREFUL);
        place = pole + standoff;
    }
    None
}
