//! An exact rational number that stays in machine words as long as it can.
//!
//! Written models have short decimals, and [`Exact`] spends nearly all its time on the memory and the
//! common divisors of those. So the parser and the exact realisation work with this type.

use super::{Coefficient, Exact};
use crate::linalg::{C64, modular::Modular};
use num_bigint::BigInt;
use num_traits::{Num, One, ToPrimitive, Zero};
use std::ops::{Add, Div, Mul, Neg, Rem, Sub};

#[derive(Debug, Clone)]
pub(crate) enum Compact {
    Short(Short),
    /// One that does not fit the other form.
    Long(Box<Exact>),
}

/// A ratio that is brought to lowest terms only when it would overflow. `below` is positive, and
/// `above` can be negated.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Short {
    above: i128,
    below: i128,
}

/// By Euclid's algorithm, for a positive `b`.
fn greatest_divisor(a: i128, b: i128) -> i128 {
    let mut dividend = a.unsigned_abs();
    let mut divisor = b.unsigned_abs();
    while divisor != 0 {
        (dividend, divisor) = (divisor, dividend % divisor);
    }
    dividend as i128
}

impl Short {
    fn new(above: Option<i128>, below: Option<i128>) -> Option<Self> {
        match above? {
            0 => Some(Self::whole(0)),
            i128::MIN => None,
            above => Some(Self {
                above,
                below: below?,
            }),
        }
    }

    fn whole(above: i128) -> Self {
        Self { above, below: 1 }
    }

    fn reduced(self) -> Self {
        let common = greatest_divisor(self.above, self.below);
        Self {
            above: self.above / common,
            below: self.below / common,
        }
    }

    fn plus(self, other: Self) -> Option<Self> {
        if self.below == other.below {
            return Self::new(self.above.checked_add(other.above), Some(self.below));
        }
        let common = greatest_divisor(self.below, other.below);
        let first = self.above.checked_mul(other.below / common)?;
        let second = other.above.checked_mul(self.below / common)?;
        Self::new(
            first.checked_add(second),
            self.below.checked_mul(other.below / common),
        )
    }

    fn times(self, other: Self) -> Option<Self> {
        Self::new(
            self.above.checked_mul(other.above),
            self.below.checked_mul(other.below),
        )
    }
}

impl Compact {
    pub(crate) fn of_whole(value: i64) -> Self {
        Self::Short(Short::whole(value.into()))
    }

    /// `digits · 10^exponent`, if that is short.
    pub(super) fn of_decimal(digits: i128, exponent: i32) -> Option<Self> {
        let power = 10_i128.checked_pow(exponent.unsigned_abs())?;
        let short = if exponent < 0 {
            Short::new(Some(digits), Some(power))
        } else {
            Short::new(digits.checked_mul(power), Some(1))
        };
        short.map(Self::Short)
    }

    fn of_exact(value: Exact) -> Self {
        match Short::new(value.numer().to_i128(), value.denom().to_i128()) {
            Some(short) if short.below > 0 => Self::Short(short),
            _ => Self::Long(Box::new(value)),
        }
    }

    pub(crate) fn exact(&self) -> Exact {
        match self {
            Self::Short(short) => {
                let Short { above, below } = short.reduced();
                Exact::new_raw(above.into(), below.into())
            }
            Self::Long(long) => (**long).clone(),
        }
    }

    /// The nearest floating-point number.
    pub(crate) fn nearest(&self) -> f64 {
        /// Up to here integers are floating-point numbers, and so their quotient is rounded once.
        const EXACT_IN_FLOAT: i128 = 1 << f64::MANTISSA_DIGITS;
        match *self {
            Self::Short(Short { above, below }) if above.abs().max(below) <= EXACT_IN_FLOAT => {
                above as i64 as f64 / below as i64 as f64
            }
            Self::Short(Short { above, below }) => {
                f64::from_exact(&Exact::new_raw(above.into(), below.into()))
            }
            Self::Long(ref long) => f64::from_exact(long),
        }
    }

    pub(crate) fn compare(&self, other: &Self) -> std::cmp::Ordering {
        match self.clone() - other.clone() {
            Self::Short(difference) => difference.above.cmp(&0),
            Self::Long(difference) => difference.numer().cmp(&BigInt::zero()),
        }
    }

    /// `None` if the prime divides the denominator.
    pub(crate) fn modular(&self) -> Option<Modular> {
        let (above, below) = match self {
            Self::Short(short) => (Modular::of_wide(short.above), Modular::of_wide(short.below)),
            Self::Long(long) => (
                Modular::of_long(long.numer()),
                Modular::of_long(long.denom()),
            ),
        };
        (below != Modular::ZERO).then(|| above / below)
    }

    /// The bits in the longer of the numerator and the denominator, in lowest terms.
    pub(crate) fn bits(&self) -> usize {
        match self {
            Self::Short(short) => {
                let Short { above, below } = short.reduced();
                above.abs().max(below).ilog2() as usize + 1
            }
            Self::Long(_) => self.long_bits(),
        }
    }

    /// The same, but 0 for a short number, which is quicker to tell.
    pub(crate) fn long_bits(&self) -> usize {
        match self {
            Self::Short(_) => 0,
            Self::Long(long) => BigInt::bits(long.numer()).max(long.denom().bits()) as usize,
        }
    }

    /// An operation in machine words if its result fits, and otherwise at full length.
    #[inline]
    fn combine(
        self,
        other: Self,
        short: impl Fn(Short, Short) -> Option<Short>,
        long: impl FnOnce(Exact, Exact) -> Exact,
    ) -> Self {
        if let (&Self::Short(a), &Self::Short(b)) = (&self, &other)
            && let Some(result) = short(a, b).or_else(|| short(a.reduced(), b.reduced()))
        {
            return Self::Short(result);
        }
        Self::of_exact(long(self.exact(), other.exact()))
    }

    /// `1/self`. Callers rule out 0, which gives 0.
    fn inverse(self) -> Self {
        match self {
            Self::Short(Short { above: 0, .. }) => self,
            Self::Short(Short { above, below }) => Self::Short(Short {
                above: below * above.signum(),
                below: above.abs(),
            }),
            Self::Long(long) => Self::of_exact(long.recip()),
        }
    }
}

impl PartialEq for Compact {
    fn eq(&self, other: &Self) -> bool {
        (self.clone() - other.clone()).is_zero()
    }
}

impl Add for Compact {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        match (self.is_zero(), other.is_zero()) {
            (true, _) => other,
            (_, true) => self,
            _ => self.combine(other, Short::plus, |a, b| a + b),
        }
    }
}

impl Neg for Compact {
    type Output = Self;
    fn neg(self) -> Self {
        match self {
            Self::Short(Short { above, below }) => Self::Short(Short {
                above: -above,
                below,
            }),
            Self::Long(long) => Self::Long(Box::new(-*long)),
        }
    }
}

impl Sub for Compact {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Compact {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        match (self.is_one(), other.is_one()) {
            (true, _) => other,
            (_, true) => self,
            _ => self.combine(other, Short::times, |a, b| a * b),
        }
    }
}

impl Div for Compact {
    type Output = Self;
    #[expect(
        clippy::suspicious_arithmetic_impl,
        reason = "to divide is to multiply by the inverse"
    )]
    fn div(self, other: Self) -> Self {
        self * other.inverse()
    }
}

/// In a field, division leaves nothing over.
impl Rem for Compact {
    type Output = Self;
    fn rem(self, _: Self) -> Self {
        Self::zero()
    }
}

impl Zero for Compact {
    fn zero() -> Self {
        Self::Short(Short::whole(0))
    }

    fn is_zero(&self) -> bool {
        matches!(self, Self::Short(Short { above: 0, .. }))
    }
}

impl One for Compact {
    fn one() -> Self {
        Self::Short(Short::whole(1))
    }

    fn is_one(&self) -> bool {
        matches!(self, Self::Short(short) if short.above == short.below)
    }
}

impl Num for Compact {
    type FromStrRadixErr = <Exact as Num>::FromStrRadixErr;
    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        Exact::from_str_radix(text, radix).map(Self::of_exact)
    }
}

impl Coefficient for Compact {
    const EXACT: bool = true;

    fn to_complex(&self) -> C64 {
        self.nearest().into()
    }

    fn from_exact(value: &Exact) -> Self {
        Self::of_exact(value.clone())
    }

    fn write(&self, digits: Option<usize>) -> (bool, String) {
        self.exact().write(digits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::scatter;

    /// Chains of operations grow past the machine words, and shrink back into them.
    #[test]
    fn arithmetic_agrees_with_long_numbers() {
        let mut draws = 0..;
        let mut draw = |range: f64| (range * scatter(draws.next().unwrap())) as i32;
        let mut long_results = 0;
        for _ in 0..300 {
            let mut compact = Compact::one();
            let mut exact = Exact::one();
            for _ in 0..12 {
                let operand =
                    Compact::of_decimal((draw(2e6) - 1_000_000).into(), draw(24.0) - 16).unwrap();
                let long = operand.exact();
                (compact, exact) = match draw(5.0) {
                    0 => (compact + operand, exact + long),
                    1 => (compact - operand, exact - long),
                    2 => (compact * operand, exact * long),
                    3 => (compact / operand, exact / long),
                    _ => (operand * compact.clone() / compact, long),
                };
                assert_eq!(compact.exact(), exact);
                assert_eq!(compact, Compact::from_exact(&exact));
                assert_eq!(compact.nearest(), f64::from_exact(&exact));
                assert_eq!(compact.modular(), Compact::from_exact(&exact).modular());
                long_results += usize::from(compact.long_bits() > 0);
            }
        }
        assert!((100..3_000).contains(&long_results), "{long_results}");
    }
}
