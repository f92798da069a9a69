//! Greatest common divisors.

use super::{Coefficient, Compact, Polynomial};
use crate::linalg::modular::Modular;
use num_traits::One;

impl<T: Coefficient> Polynomial<T> {
    /// The monic greatest common divisor. With floating-point coefficients a remainder has to
    /// vanish exactly; see [`Self::gcd_within`].
    pub fn gcd(&self, other: &Self) -> Self {
        self.gcd_within(other, 0.0)
    }

    /// The monic greatest common divisor, taking a remainder as zero once its coefficients are
    /// within `tolerance` of the dividend's largest.
    pub fn gcd_within(&self, other: &Self, tolerance: f64) -> Self {
        let compact = |p: &Self| {
            let each = p
                .coefficients()
                .iter()
                .map(|c| c.to_exact().map(Compact::from_exact));
            each.collect::<Option<Vec<_>>>().map(Polynomial::new)
        };
        let common = match compact(self).zip(compact(other)) {
            Some((a, b)) if tolerance == 0.0 => a
                .common_divisor(&b, usize::MAX)
                .map(|common| common.map(|c| T::from_exact(&c.exact()))),
            _ => self.euclid(other, tolerance, |_| true),
        };
        common.unwrap_or_else(|| Self::constant(T::one()))
    }

    /// Euclid's algorithm; `None` if a remainder is not acceptable.
    fn euclid(
        &self,
        other: &Self,
        tolerance: f64,
        is_acceptable: impl Fn(&Self) -> bool,
    ) -> Option<Self> {
        if self.degree() == Some(0) || other.degree() == Some(0) {
            return Some(Self::constant(T::one()));
        }
        let largest = |p: &Self| {
            p.coefficients()
                .iter()
                .map(|c| c.to_complex().norm())
                .fold(0.0, f64::max)
        };
        let mut dividend = self.monic();
        let mut divisor = other.monic();
        // Each remainder has a lower degree than the last, so this ends.
        while let Some((_, rest)) = dividend.div_rem(&divisor) {
            if tolerance > 0.0 && largest(&rest) <= tolerance * largest(&dividend) {
                return Some(divisor);
            }
            if !is_acceptable(&rest) {
                return None;
            }
            dividend = divisor;
            divisor = rest.monic();
        }
        Some(dividend)
    }
}

impl Polynomial<Compact> {
    /// The monic greatest common divisor; `None` if a coefficient outgrows `most_bits` on the way.
    pub(crate) fn common_divisor(&self, other: &Self, most_bits: usize) -> Option<Self> {
        if self.degree() == Some(0) || other.degree() == Some(0) {
            Some(Self::constant(Compact::one()))
        } else if self == other {
            Some(self.monic())
        } else if coprime(self, other) {
            Some(Self::constant(Compact::one()))
        } else {
            self.euclid(other, 0.0, |rest| {
                rest.most_bits(Compact::long_bits) <= most_bits
            })
        }
    }

    /// The length of the longest coefficient, by some measure.
    pub(crate) fn most_bits(&self, bits: fn(&Compact) -> usize) -> usize {
        self.coefficients().iter().map(bits).max().unwrap_or(0)
    }
}

/// Whether two exact polynomials are coprime modulo a prime, which proves them coprime and spares
/// the growing numbers of Euclid's algorithm in the usual case.
fn coprime(a: &Polynomial<Compact>, b: &Polynomial<Compact>) -> bool {
    let Some(mut dividend) = modular(a) else {
        return false;
    };
    let Some(mut divisor) = modular(b) else {
        return false;
    };
    while let Some((&lead, lower)) = divisor.split_last() {
        // Long division: cancel the dividend's leading term until only the remainder is left. The
        // dividend is scaled for that, which changes no common root and needs no inverse.
        while dividend.len() > lower.len() {
            let factor = dividend.pop().unwrap_or(Modular::ZERO);
            dividend.iter_mut().for_each(|x| *x = *x * lead);
            for (x, &c) in dividend.iter_mut().rev().zip(lower.iter().rev()) {
                *x = *x - factor * c;
            }
        }
        while dividend.last() == Some(&Modular::ZERO) {
            dividend.pop();
        }
        std::mem::swap(&mut dividend, &mut divisor);
    }
    dividend.len() == 1
}

/// An exact polynomial modulo the prime, unless that would lower its degree.
fn modular(polynomial: &Polynomial<Compact>) -> Option<Vec<Modular>> {
    let mut coefficients = Vec::new();
    for coefficient in polynomial.coefficients() {
        coefficients.push(coefficient.modular()?);
    }
    if *coefficients.last()? == Modular::ZERO {
        return None;
    }
    Some(coefficients)
}
