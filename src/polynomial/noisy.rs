//! Numbers that carry a sample of their own rounding error.
//!
//! To tell a difference that is zero from one that is merely small, we follow to first order what
//! three pseudo-random roundings of the data and of every sum would do to it. Unlike an interval,
//! this sees errors that cancel. Unlike a norm, it does not depend on units.

use super::{Coefficient, Exact};
use crate::linalg::{C64, scatter};
use crate::tolerance::ROUNDING;
use num_traits::{Num, One, Zero};
use std::array::from_fn;
use std::ops::{Add, Div, Mul, Neg, Rem, Sub};

const SAMPLES: usize = 3;
/// A sample stands for one rounding; data may have been through as many as [`ROUNDING`] allows.
const MARGIN: f64 = ROUNDING / f64::EPSILON;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Noisy {
    pub(crate) value: f64,
    noise: [f64; SAMPLES],
}

impl Noisy {
    /// A number without error.
    pub(crate) fn sharp(value: f64) -> Self {
        Self {
            value,
            noise: [0.0; SAMPLES],
        }
    }

    /// A number that has been rounded once.
    pub(crate) fn rounded(value: f64) -> Self {
        Self::sharp(value).disturbed_by(f64::EPSILON * value)
    }

    /// The same value with a further error of about this size. Equal values get equal errors.
    fn disturbed_by(self, size: f64) -> Self {
        let seed = self.value.abs().to_bits().wrapping_mul(SAMPLES as u64);
        let sample = |k: usize| 4.0 * scatter(seed.wrapping_add(k as u64)) - 2.0;
        Self {
            value: self.value,
            noise: from_fn(|k| self.noise[k] + size * sample(k)),
        }
    }

    /// The same errors around another value.
    pub(super) fn with_value(self, value: f64) -> Self {
        Self {
            value,
            noise: self.noise,
        }
    }

    /// How far rounding may have moved the value.
    pub(crate) fn error(self) -> f64 {
        MARGIN
            * self
                .noise
                .iter()
                .fold(0.0, |most: f64, sample| most.max(sample.abs()))
    }
}

/// A sum that is no larger than its error is exactly zero.
impl Add for Noisy {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        let sum = Self {
            value: self.value + other.value,
            noise: from_fn(|k| self.noise[k] + other.noise[k]),
        };
        if self.value == 0.0 || other.value == 0.0 {
            sum
        } else if sum.value.is_finite() && sum.value.abs() <= sum.error() {
            sum.disturbed_by(sum.value).with_value(0.0)
        } else {
            sum.disturbed_by(f64::EPSILON * sum.value)
        }
    }
}

impl Neg for Noisy {
    type Output = Self;
    fn neg(self) -> Self {
        Self {
            value: -self.value,
            noise: self.noise.map(f64::neg),
        }
    }
}

impl Sub for Noisy {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Noisy {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let value = self.value * other.value;
        let noise = from_fn(|k| self.noise[k] * other.value + self.value * other.noise[k]);
        Self { value, noise }.disturbed_by(f64::EPSILON * value)
    }
}

impl Div for Noisy {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        let value = self.value / other.value;
        let noise = from_fn(|k| (self.noise[k] - value * other.noise[k]) / other.value);
        Self { value, noise }.disturbed_by(f64::EPSILON * value)
    }
}

// The rest lets `Noisy` be the coefficient of a polynomial.

impl Rem for Noisy {
    type Output = Self;
    fn rem(self, other: Self) -> Self {
        self.with_value(self.value % other.value)
    }
}

impl PartialEq for Noisy {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl Zero for Noisy {
    fn zero() -> Self {
        Self::sharp(0.0)
    }

    fn is_zero(&self) -> bool {
        self.value == 0.0
    }
}

impl One for Noisy {
    fn one() -> Self {
        Self::sharp(1.0)
    }
}

impl Num for Noisy {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Self::rounded)
    }
}

impl Coefficient for Noisy {
    const EXACT: bool = false;

    fn to_complex(&self) -> C64 {
        self.value.into()
    }

    fn from_exact(value: &Exact) -> Self {
        Self::rounded(f64::from_exact(value))
    }

    fn write(&self, digits: Option<usize>) -> (bool, String) {
        self.value.write(digits)
    }
}
