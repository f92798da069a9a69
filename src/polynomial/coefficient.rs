use crate::linalg::C64;
use num_traits::{Num, Signed, ToPrimitive};
use std::{fmt::Debug, ops::Neg};

/// An exact rational number of any size.
pub type Exact = num_rational::BigRational;

/// A field of coefficients: a `num-traits` number that can be printed and approximated.
pub trait Coefficient: Num + Neg<Output = Self> + Clone + Debug {
    /// Whether arithmetic is exact, so that common factors can be cancelled safely.
    const EXACT: bool;

    /// The nearest complex floating-point number.
    fn to_complex(&self) -> C64;

    /// The nearest coefficient to an exact number.
    fn from_exact(value: &Exact) -> Self;

    /// The exact value, if the type is exact.
    fn to_exact(&self) -> Option<&Exact> {
        None
    }

    /// Whether the number is written with a leading minus, and the text after that sign.
    fn write(&self, digits: Option<usize>) -> (bool, String);
}

/// The shortest text that reads back as `value`, after rounding to significant `digits`.
fn real_text(value: f64, digits: Option<usize>) -> String {
    /// The sizes that are written out in full.
    const WITHOUT_EXPONENT: std::ops::Range<f64> = 1e-4..1e9;
    let rounded = digits.and_then(|digits| {
        format!("{value:.*e}", digits.saturating_sub(1).min(17))
            .parse()
            .ok()
    });
    let value: f64 = rounded.unwrap_or(value);
    if value == 0.0 || WITHOUT_EXPONENT.contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

impl Coefficient for f64 {
    const EXACT: bool = false;

    fn to_complex(&self) -> C64 {
        (*self).into()
    }

    fn from_exact(value: &Exact) -> Self {
        value.to_f64().unwrap_or(f64::NAN)
    }

    fn write(&self, digits: Option<usize>) -> (bool, String) {
        (*self < 0.0, real_text(self.abs(), digits))
    }
}

impl Coefficient for C64 {
    const EXACT: bool = false;

    fn to_complex(&self) -> C64 {
        *self
    }

    fn from_exact(value: &Exact) -> Self {
        f64::from_exact(value).into()
    }

    fn write(&self, digits: Option<usize>) -> (bool, String) {
        if self.im == 0.0 {
            return self.re.write(digits);
        }
        let sign = if self.im < 0.0 { '-' } else { '+' };
        (
            false,
            format!(
                "({} {sign} {}i)",
                real_text(self.re, digits),
                real_text(self.im.abs(), digits)
            ),
        )
    }
}

impl Coefficient for Exact {
    const EXACT: bool = true;

    fn to_complex(&self) -> C64 {
        C64::from_exact(self)
    }

    fn from_exact(value: &Exact) -> Self {
        value.clone()
    }

    fn to_exact(&self) -> Option<&Exact> {
        Some(self)
    }

    fn write(&self, _: Option<usize>) -> (bool, String) {
        (self.is_negative(), self.abs().to_string())
    }
}
