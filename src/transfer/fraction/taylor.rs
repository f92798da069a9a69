//! The Taylor series of a fraction's quasi-polynomials at a point `iω₀` of the axis, in `z = s − iω₀`.

use super::Fraction;
use crate::linalg::{C64, I, ZERO, small};
use crate::tolerance::STRICT;
use crate::transfer::layout::{Layout, push_term};

/// No more terms are taken to find the first one.
const MOST_SOUGHT: usize = 80;
/// Terms past the first that make a series exact to rounding for `|s| T ≤ 1`.
const TO_ROUNDING: usize = 22;

/// For each power of `z`, one row of the numerator's entries, the denominator and the magnitude.
#[derive(Default)]
pub(crate) struct Taylor {
    width: usize,
    coefficients: Vec<C64>,
    /// The sums of the absolute terms of each, with one more row. That row times `|z|^count e^{T |z|}` bounds
    /// the rest of the series, for the longest delay `T`.
    sizes: Vec<f64>,
    longest_delay: f64,
    /// How many times more than numbers that were rounded once the exponentials at the centre are uncertain.
    sensitivity: f64,
    /// One layer, moved to the centre.
    shifted: Vec<(C64, f64)>,
}

impl Taylor {
    /// With enough terms to hold the first that does not vanish, and `further` ones.
    pub(crate) fn expand(&mut self, fraction: &Fraction, centre: f64, further: usize) {
        let layout = fraction.layout();
        let width = layout.width();
        let powers = fraction.degree() + 1;
        let may_cancel = centre != 0.0 || fraction.cancels_at_zero();
        let sought = if may_cancel {
            fraction.terms().len().min(MOST_SOUGHT).max(powers)
        } else {
            powers
        };
        self.expand_to(fraction, centre, sought + further, width);
    }

    fn expand_to(&mut self, fraction: &Fraction, centre: f64, count: usize, width: usize) {
        self.width = width;
        self.longest_delay = fraction.longest_delay();
        self.sensitivity = 1.0 + centre * self.longest_delay;
        small::cleared(&mut self.coefficients, count * width);
        self.sizes.clear();
        self.sizes.resize((count + 1) * width, 0.0);
        for (delay, terms) in fraction.layers() {
            let powers = terms.len();
            self.shifted.clear();
            for term in terms {
                let sensitivity = term.sensitivity();
                self.shifted.extend(
                    term.numerator
                        .iter()
                        .map(|&x| (x.into(), x.abs() * sensitivity)),
                );
                self.shifted.extend([
                    (term.denominator.into(), term.denominator.abs()),
                    (ZERO, term.magnitude),
                ]);
            }
            for done in 0..if centre == 0.0 { 0 } else { powers } {
                for index in (done * width..(powers - 1) * width).rev() {
                    let (value, size) = self.shifted[index + width];
                    self.shifted[index].0 += value * I * centre;
                    self.shifted[index].1 += size * centre;
                }
            }
            // The exponential is `e^{−iω₀T} Σ (−T z)ᵐ/m!`.
            let mut factor = if centre == 0.0 {
                C64::from(1.0)
            } else {
                C64::cis(-centre * delay)
            };
            let mut size_of_factor = 1.0;
            for m in 0..=if delay == 0.0 { 0 } else { count } {
                for (sum, (value, _)) in self
                    .coefficients
                    .iter_mut()
                    .skip(m * width)
                    .zip(&self.shifted)
                {
                    *sum += value * factor;
                }
                for (sum, (_, size)) in self.sizes[m * width..].iter_mut().zip(&self.shifted) {
                    *sum += size * size_of_factor;
                }
                factor *= -delay / (m + 1) as f64;
                size_of_factor *= delay / (m + 1) as f64;
            }
        }
    }

    fn layout(&self) -> Layout {
        Layout::of_width(self.width)
    }

    pub(crate) fn count(&self) -> usize {
        self.coefficients.len() / self.width
    }

    /// The numerator's entries and then the denominator.
    pub(crate) fn row(&self, power: usize) -> &[C64] {
        &self.coefficients[power * self.width..][..self.width - 1]
    }

    pub(crate) fn denominator(&self, power: usize) -> C64 {
        self.row(power)[self.layout().denominator()]
    }

    /// The sizes that the rounding errors of the numerator and of the denominator scale with.
    pub(crate) fn magnitudes(&self, power: usize) -> [f64; 2] {
        let places = [self.layout().magnitude(), self.layout().denominator()];
        places.map(|place| self.sizes[power * self.width + place] * self.sensitivity)
    }

    /// For `|z| ≤ radius`, the rest of the numerator and of the denominator is at most this times `|z|^count`.
    pub(crate) fn rest(&self, radius: f64) -> [f64; 2] {
        self.magnitudes(self.count())
            .map(|size| size * (self.longest_delay * radius).exp())
    }

    /// The first power at which an entry, or the denominator after them, exceeds its rounding error.
    pub(crate) fn first_power(&self, place: usize) -> Option<usize> {
        (0..self.count()).find(|&power| {
            let index = power * self.width + place;
            self.coefficients[index].l1_norm() > STRICT * self.sensitivity * self.sizes[index]
        })
    }

    /// Whether, on a disc, all later terms of the denominator together are less than half the one of this power.
    pub(crate) fn denominator_is_ruled_by(&self, power: usize, radius: f64) -> bool {
        if power >= self.count() {
            return false;
        }
        let bound = |k: usize| self.denominator(k).norm() + STRICT * self.magnitudes(k)[1];
        let later = (power + 1..self.count()).rfold(self.rest(radius)[1] * radius, |sum, k| {
            (sum + bound(k)) * radius
        });
        later + STRICT * self.magnitudes(power)[1] < 0.5 * self.denominator(power).norm()
    }
}

impl Fraction {
    pub(crate) fn taylor(&self, centre: f64) -> Taylor {
        /// Enough for the rest to matter little on the discs that hold no root.
        const FURTHER: usize = 6;
        let mut taylor = Taylor::default();
        taylor.expand(self, centre, FURTHER);
        taylor
    }

    /// Whether in some place the lowest power stands in several layers, whose sum is nearly or quite 0.
    pub(super) fn terms_cancel_at_zero(&self) -> bool {
        /// A sum that keeps this share of its terms loses few digits.
        const LITTLE: f64 = 1e-3;
        let layout = self.layout();
        let powers = self.degree() + 1;
        (0..=layout.denominator()).any(|place| {
            let of_power = |power: usize| {
                layout
                    .polynomial(&self.terms, place)
                    .skip(power)
                    .step_by(powers)
            };
            let size = |power: usize| of_power(power).map(f64::abs).sum::<f64>();
            let lowest = (0..powers).find(|&power| size(power) > 0.0);
            lowest.is_some_and(|power| of_power(power).sum::<f64>().abs() < LITTLE * size(power))
        })
    }

    /// The series at 0 in the stored layout, without what rounding has left of leading terms that cancel.
    pub(super) fn series_at_zero(&self) -> Box<[f64]> {
        let layout = self.layout();
        let mut taylor = Taylor::default();
        let count = self.terms().len().min(MOST_SOUGHT) + TO_ROUNDING;
        taylor.expand_to(self, 0.0, count, layout.width());
        let firsts: Vec<usize> = (0..=layout.denominator())
            .map(|place| taylor.first_power(place).unwrap_or(count))
            .collect();
        let mut terms = Vec::new();
        for power in firsts.iter().copied().min().unwrap_or(0)..count {
            let kept = |place: usize| {
                if power < firsts[place] {
                    0.0
                } else {
                    taylor.row(power)[place].re
                }
            };
            push_term(
                &mut terms,
                (0..layout.entries).map(kept),
                kept(layout.denominator()),
                0.0,
            );
        }
        terms.into()
    }
}
