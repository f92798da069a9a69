//! Whether a fraction has a special form, to within rounding.

use super::{Fraction, all_zero};
use crate::tolerance::STRUCTURE;

/// A 2×2 determinant is clear of 0 if it keeps more than this share of its two products.
const CLEARLY_REGULAR: f64 = 0.5;

/// Whether `other` equals `value` to within rounding.
fn agrees(value: f64, other: f64) -> bool {
    (value - other).abs() <= STRUCTURE * value.abs()
}

impl Fraction {
    /// Each term of the denominator as its delay, power and coefficient.
    fn denominator_terms(&self) -> impl Iterator<Item = (f64, usize, f64)> {
        let all = self.layers().flat_map(|(delay, terms)| {
            terms
                .enumerate()
                .map(move |(power, term)| (delay, power, term.denominator))
        });
        all.filter(|&(.., coefficient)| coefficient != 0.0)
    }

    pub(super) fn has_denominator_of(&self, other: &Self) -> bool {
        let mut theirs = other.denominator_terms();
        let are_alike = self.denominator_terms().all(|(delay, power, coefficient)| {
            theirs.next().is_some_and(|term| {
                (term.0, term.1) == (delay, power) && agrees(coefficient, term.2)
            })
        });
        are_alike && theirs.next().is_none()
    }

    /// Whether the terms of both stand for the same functions of `s`, one by one.
    fn has_terms_like(&self, other: &Self) -> bool {
        self.delays() == other.delays() && self.has_denominator_of(other)
    }

    /// The term and the index of the largest coefficient of the numerator, at the fraction's own scale.
    pub(crate) fn largest_coefficient(&self) -> (usize, usize) {
        let mut largest = 0.0;
        let mut place = (0, 0);
        for (position, term) in self.terms().enumerate() {
            let power = position % (self.degree() + 1);
            for (index, x) in term.numerator.iter().enumerate() {
                let size = x.abs() * self.scale.powi(power as i32);
                if size.total_cmp(&largest).is_ge() {
                    largest = size;
                    place = (position, index);
                }
            }
        }
        place
    }

    /// The number `c` with `self = c · other`, to within rounding.
    pub(crate) fn ratio_to(&self, other: &Self) -> Option<f64> {
        if self.shape() != other.shape() || !self.has_terms_like(other) {
            return None;
        }
        // The largest coefficient gives the candidate, and all others must bear it out.
        let (power, index) = other.largest_coefficient();
        let ratio =
            self.terms().nth(power)?.numerator[index] / other.terms().nth(power)?.numerator[index];
        for (own, theirs) in self.terms().zip(other.terms()) {
            let mut pairs = own.numerator.iter().zip(theirs.numerator);
            if !pairs.all(|(&x, y)| agrees(x, ratio * y)) {
                return None;
            }
        }
        Some(ratio)
    }

    /// The constant matrix `K`, by rows, with `self = scalar · K`, to within rounding.
    pub(crate) fn constant_factor(&self, scalar: &Self) -> Option<Vec<f64>> {
        if !self.has_terms_like(scalar) {
            return None;
        }
        // The power with the largest coefficient gives the candidate, and all others must bear it out.
        let (power, _) = scalar.largest_coefficient();
        let unit = scalar.terms().nth(power)?.numerator[0];
        let matrix = self.terms().nth(power)?.numerator;
        let factor: Vec<f64> = matrix.iter().map(|x| x / unit).collect();
        for (own, theirs) in self.terms().zip(scalar.terms()) {
            let mut pairs = own.numerator.iter().zip(&factor);
            if !pairs.all(|(&x, k)| agrees(x, k * theirs.numerator[0])) {
                return None;
            }
        }
        Some(factor)
    }

    /// `Y₀` and `Y₁`, by rows, if this is the inverse of a 2×2 matrix `Y₀ + s Y₁`: a capacitor, or
    /// any two states that are both driven and seen. Then `det N` is a multiple of `d`.
    pub(crate) fn affine_inverse(&self) -> Option<[[f64; 4]; 2]> {
        if self.shape() != (2, 2) || self.degree() != 2 || self.has_delay() {
            return None;
        }
        let mut terms = self.terms();
        let constant = terms.next()?;
        let linear = terms.next()?;
        let quadratic = terms.next()?;
        if !all_zero(quadratic.numerator) {
            return None;
        }
        // N = [a b; c d] + s [p q; r t].
        let [a, b, c, d]: [f64; 4] = constant.numerator.try_into().ok()?;
        let [p, q, r, t]: [f64; 4] = linear.numerator.try_into().ok()?;

        // The denominator is monic, so det N must be `lead` times it, power by power.
        let lead = p * t - q * r;
        let is_regular = lead.abs() > CLEARLY_REGULAR * ((p * t).abs() + (q * r).abs());
        let is_multiple = agrees(lead * constant.denominator, a * d - b * c)
            && agrees(lead * linear.denominator, a * t + d * p - b * r - c * q);
        if !(is_regular && is_multiple) {
            return None;
        }
        // The inverse is the denominator times adj N / det N, which is adj N / lead.
        let y0 = [d, -b, -c, a].map(|entry| entry / lead);
        let y1 = [t, -q, -r, p].map(|entry| entry / lead);
        Some([y0, y1])
    }
}
