//! Laurent series at `s = 0` with exact coefficients, of which the first few are kept.

use super::modular::Modular;
use std::ops::{Add, Mul, Neg};

/// `s^order (terms[0] + terms[1] s + …)`, of which `known` terms are right.
///
/// The first term is not zero. If none is known, the series is only known to be `O(s^order)`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Series<const TERMS: usize> {
    order: i32,
    known: u32,
    terms: [Modular; TERMS],
}

/// The order of the zero series. It is far above any other, and two of them can be added.
const ENDLESS: i32 = i32::MAX / 4;

impl<const TERMS: usize> Series<TERMS> {
    pub(crate) const ZERO: Self = Self {
        order: ENDLESS,
        known: 0,
        terms: [Modular::ZERO; TERMS],
    };

    /// A polynomial, from its ascending coefficients.
    pub(crate) fn of_polynomial(coefficients: &[Modular]) -> Self {
        let Some(order) = coefficients.iter().position(|&c| c != Modular::ZERO) else {
            return Self::ZERO;
        };
        let terms =
            std::array::from_fn(|k| coefficients.get(order + k).copied().unwrap_or_default());
        Self {
            order: order as i32,
            known: TERMS as u32,
            terms,
        }
    }

    /// The power of the first term, if it is known.
    pub(crate) fn order(&self) -> Option<i32> {
        (self.known > 0).then_some(self.order)
    }

    /// `1/self`, if the first term is known.
    pub(crate) fn inverse(&self) -> Option<Self> {
        let mut inverse = Self {
            order: -self.order()?,
            ..*self
        };
        inverse.terms[0] = self.terms[0].inverse();
        for k in 1..TERMS {
            let sum = (1..=k).fold(Modular::ZERO, |sum, j| {
                sum + self.terms[j] * inverse.terms[k - j]
            });
            inverse.terms[k] = -sum * inverse.terms[0];
        }
        Some(inverse)
    }

    fn coefficient(&self, power: i32) -> Modular {
        let index = usize::try_from(power - self.order).ok();
        index
            .and_then(|index| self.terms.get(index))
            .copied()
            .unwrap_or_default()
    }
}

impl<const TERMS: usize> Add for Series<TERMS> {
    type Output = Self;

    /// Terms that cancel are lost: the sum is known no further than either operand.
    fn add(self, other: Self) -> Self {
        let unknown_from = (self.order + self.known as i32).min(other.order + other.known as i32);
        let sum_at = |power: i32| self.coefficient(power) + other.coefficient(power);
        let mut powers = self.order.min(other.order)..unknown_from;
        let order = powers
            .find(|&power| sum_at(power) != Modular::ZERO)
            .unwrap_or(unknown_from);
        let terms = std::array::from_fn(|k| sum_at(order + k as i32));
        Self {
            order,
            known: (unknown_from - order) as u32,
            terms,
        }
    }
}

impl<const TERMS: usize> Neg for Series<TERMS> {
    type Output = Self;
    fn neg(self) -> Self {
        Self {
            terms: self.terms.map(|term| -term),
            ..self
        }
    }
}

impl<const TERMS: usize> Mul for Series<TERMS> {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        if self.order == ENDLESS || other.order == ENDLESS {
            return Self::ZERO;
        }
        let term = |k: usize| {
            (0..=k).fold(Modular::ZERO, |sum, j| {
                sum + self.terms[j] * other.terms[k - j]
            })
        };
        Self {
            order: (self.order + other.order).clamp(-ENDLESS, ENDLESS),
            known: self.known.min(other.known),
            terms: std::array::from_fn(term),
        }
    }
}
