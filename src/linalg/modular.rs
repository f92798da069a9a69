//! Exact arithmetic, modulo a prime of 62 bits.
//!
//! A sum that is exactly zero leaves the remainder 0. Any other leaves it by a chance of 3e-19, as the
//! prime bears no relation to powers of two or ten. So this tells 0 from "very small" at a fixed cost.

use super::decimal::Decimal;
use num_bigint::BigInt;
use num_traits::ToPrimitive;
use std::ops::{Add, Div, Mul, Neg, Sub};

const PRIME: u64 = 3_141_592_653_589_793_239;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) struct Modular(u64);

impl Modular {
    pub(crate) const ZERO: Self = Self(0);
    pub(crate) const ONE: Self = Self(1);

    pub(crate) fn of_integer(value: i64) -> Self {
        Self(value.rem_euclid(PRIME as i64) as u64)
    }

    pub(crate) fn of_wide(value: i128) -> Self {
        Self(value.rem_euclid(PRIME.into()) as u64)
    }

    pub(crate) fn of_long(value: &BigInt) -> Self {
        Self::of_integer((value % PRIME).to_i64().unwrap_or(0))
    }

    /// The value that the bits of a finite number stand for.
    pub(crate) fn of_binary(value: f64) -> Self {
        const HALF: Modular = Modular(PRIME.div_ceil(2));
        if value == 0.0 {
            return Self::ZERO;
        }
        let (mantissa, exponent, sign) = num_traits::Float::integer_decode(value);
        let base = if exponent < 0 { HALF } else { Self(2) };
        Self::of_integer(mantissa as i64 * i64::from(sign))
            * base.pow(exponent.unsigned_abs().into())
    }

    /// The short decimal that a number stands for, or else the value of its bits.
    pub(crate) fn of_written(value: f64) -> Self {
        let Some(Decimal { digits, exponent }) = Decimal::written_as(value) else {
            return Self::of_binary(value);
        };
        let power = Self(10).pow(exponent.unsigned_abs().into());
        if exponent < 0 {
            Self::of_integer(digits) / power
        } else {
            Self::of_integer(digits) * power
        }
    }

    fn pow(self, exponent: u64) -> Self {
        let mut power = Self::ONE;
        for bit in (0..u64::BITS - exponent.leading_zeros()).rev() {
            power = power * power;
            if exponent >> bit & 1 == 1 {
                power = power * self;
            }
        }
        power
    }

    /// `1/x` by Euclid's algorithm, and 0 for 0.
    pub(crate) fn inverse(self) -> Self {
        // Each remainder is its factor times `x`, and the last that is not 0 is 1.
        let mut remainders = (PRIME as i64, self.0 as i64);
        let mut factors = (0, 1);
        while remainders.1 != 0 {
            let quotient = remainders.0 / remainders.1;
            remainders = (remainders.1, remainders.0 - quotient * remainders.1);
            factors = (factors.1, factors.0 - quotient * factors.1);
        }
        Self::of_integer(factors.0)
    }
}

impl Add for Modular {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        let sum = self.0 + other.0;
        Self(if sum >= PRIME { sum - PRIME } else { sum })
    }
}

impl Neg for Modular {
    type Output = Self;
    fn neg(self) -> Self {
        if self == Self::ZERO {
            self
        } else {
            Self(PRIME - self.0)
        }
    }
}

impl Sub for Modular {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Modular {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self((u128::from(self.0) * u128::from(other.0) % u128::from(PRIME)) as u64)
    }
}

impl Div for Modular {
    type Output = Self;
    #[expect(
        clippy::suspicious_arithmetic_impl,
        reason = "to divide is to multiply by the inverse"
    )]
    fn div(self, other: Self) -> Self {
        self * other.inverse()
    }
}

/// The span of some rows.
#[derive(Default)]
pub(crate) struct Span {
    /// Each row with a column in which all later ones are 0.
    basis: Vec<(usize, Vec<Modular>)>,
}

impl Span {
    pub(crate) fn rank(&self) -> usize {
        self.basis.len()
    }

    /// Adds a row, and tells whether it was outside the span.
    pub(crate) fn add(&mut self, mut row: Vec<Modular>) -> bool {
        for (pivot, known) in &self.basis {
            let factor = row[*pivot];
            if factor != Modular::ZERO {
                for (x, &y) in row.iter_mut().zip(known) {
                    *x = *x * known[*pivot] - y * factor;
                }
            }
        }
        let pivot = row.iter().position(|&entry| entry != Modular::ZERO);
        self.basis.extend(pivot.map(|pivot| (pivot, row)));
        pivot.is_some()
    }
}

/// The rank of a matrix given by its rows.
pub(crate) fn rank(rows: Vec<Vec<Modular>>) -> usize {
    let mut span = Span::default();
    for row in rows {
        span.add(row);
    }
    span.rank()
}
