//! Greatest common divisors.

use super::{Coefficient, Exact, Polynomial, bits};
use num_bigint::{BigInt, Sign};
use num_traits::ToPrimitive;

/// The Mersenne prime `2⁶¹ − 1`.
const PRIME: u128 = (1 << 61) - 1;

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
    let reduce = |p: &Polynomial<T>| -> Option<Vec<u128>> {
        let residues: Option<Vec<u128>> = p
            .coefficients()
            .iter()
            .map(|c| residue(c.to_exact()?))
            .collect();
        residues.filter(|residues| residues.last().is_some_and(|&lead| lead != 0))
    };
    let (Some(mut dividend), Some(mut divisor)) = (reduce(a), reduce(b)) else {
        return false;
    };
    while let Some((&lead, lower)) = divisor.split_last() {
        let inverse = invert(lead);
        while dividend.len() > lower.len() {
            let factor = PRIME - dividend.pop().unwrap_or(0) * inverse % PRIME;
            for (x, c) in dividend.iter_mut().rev().zip(lower.iter().rev()) {
                *x = (*x + factor * c) % PRIME;
            }
        }
        while dividend.last() == Some(&0) {
            dividend.pop();
        }
        std::mem::swap(&mut dividend, &mut divisor);
    }
    dividend.len() == 1
}

fn residue(value: &Exact) -> Option<u128> {
    let of = |integer: &BigInt| {
        let rest = (integer.magnitude() % PRIME as u64).to_u128()?;
        Some(if integer.sign() == Sign::Minus {
            (PRIME - rest) % PRIME
        } else {
            rest
        })
    };
    let denominator = of(value.denom()).filter(|&rest| rest != 0)?;
    Some(of(value.numer())? * invert(denominator) % PRIME)
}

/// `x^(p − 2)`, the inverse by Fermat's little theorem.
fn invert(x: u128) -> u128 {
    if x == 1 {
        return 1;
    }
    (0..61).rev().fold(1, |power, bit| {
        power * power % PRIME * if (PRIME - 2) >> bit & 1 == 1 { x } else { 1 } % PRIME
    })
}
