//! Greatest common divisors.

use super::{Coefficient, Polynomial, bits};
use crate::linalg::modular::Modular;

impl<T: Coefficient> Polynomial<T> {
    /// The monic greatest common divisor. With floating-point coefficients a remainder has to
    /// vanish exactly; see [`Self::gcd_within`].
    pub fn gcd(&self, other: &Self) -> Self {
        self.gcd_within(other, 0.0)
    }

    /// The monic greatest common divisor, taking a remainder as zero once its coefficients are
    /// within `tolerance` of the dividend's largest.
    pub fn gcd_within(&self, other: &Self, tolerance: f64) -> Self {
        self.euclid(other, tolerance, usize::MAX)
            .unwrap_or_else(|| Self::constant(T::one()))
    }

    /// Euclid's algorithm; `None` if an exact coefficient outgrows `most_bits`.
    pub(crate) fn euclid(&self, other: &Self, tolerance: f64, most_bits: usize) -> Option<Self> {
        if self.degree() == Some(0)
            || other.degree() == Some(0)
            || (tolerance == 0.0 && coprime(self, other))
        {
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
            if rest.most_bits() > most_bits {
                return None;
            }
            dividend = divisor;
            divisor = rest.monic();
        }
        Some(dividend)
    }

    /// The bits in the longest exact coefficient.
    pub(crate) fn most_bits(&self) -> usize {
        self.coefficients()
            .iter()
            .filter_map(T::to_exact)
            .map(bits)
            .max()
            .unwrap_or(0)
    }
}

/// Whether two exact polynomials are coprime modulo a prime, which proves them coprime and spares
/// the growing numbers of Euclid's algorithm in the usual case.
fn coprime<T: Coefficient>(a: &Polynomial<T>, b: &Polynomial<T>) -> bool {
    let Some(mut dividend) = modular(a) else {
        return false;
    };
    let Some(mut divisor) = modular(b) else {
        return false;
    };
    while let Some((&lead, lower)) = divisor.split_last() {
        // Long division: cancel the dividend's leading term until only the remainder is left.
        let inverse = lead.inverse();
        while dividend.len() > lower.len() {
            let factor = dividend.pop().unwrap_or(Modular::ZERO) * inverse;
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
fn modular<T: Coefficient>(polynomial: &Polynomial<T>) -> Option<Vec<Modular>> {
    let mut coefficients = Vec::new();
    for coefficient in polynomial.coefficients() {
        let exact = coefficient.to_exact()?;
        coefficients.push(Modular::of_ratio(exact.numer(), exact.denom())?);
    }
    if *coefficients.last()? == Modular::ZERO {
        return None;
    }
    Some(coefficients)
}
