//! Double-double numbers: about 32 digits, for characteristic polynomials of stiff matrices.

use super::decimal::Decimal;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// The unevaluated sum `high + low`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Double {
    pub(crate) high: f64,
    low: f64,
}

impl From<f64> for Double {
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Double {
    /// The short decimal that `value` stands for, to 32 digits; otherwise the value itself.
    pub(crate) fn of_written(value: f64) -> Self {
        /// Larger powers of ten would leave the range in which the low part exists.
        const LARGEST_EXPONENT: u32 = 250;
        match Decimal::written_as(value) {
            Some(Decimal { digits, exponent }) if exponent.unsigned_abs() <= LARGEST_EXPONENT => {
                let power =
                    (0..exponent.abs()).fold(Self::from(1.0), |power, _| power * Self::from(10.0));
                let digits = Self::from(digits as f64);
                if exponent < 0 {
                    digits / power
                } else {
                    digits * power
                }
            }
            _ => value.into(),
        }
    }

    /// `a + b` without error.
    #[inline(always)]
    fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let from_b = high - a;
        Self {
            high,
            low: (a - (high - from_b)) + (b - from_b),
        }
    }
}

impl Add for Double {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let high = Self::sum(self.high, other.high);
        let low = Self::sum(self.low, other.low);
        let carried = Self::sum(high.high, high.low + low.high);
        Self::sum(carried.high, carried.low + low.low)
    }
}

impl Neg for Double {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self {
            high: -self.high,
            low: -self.low,
        }
    }
}

impl Sub for Double {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Double {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let high = self.high * other.high;
        Self::sum(
            high,
            self.high.mul_add(other.high, -high) + (self.high * other.low + self.low * other.high),
        )
    }
}

impl Div for Double {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let first = self.high / other.high;
        Self::sum(first, (self - other * first.into()).high / other.high)
    }
}
