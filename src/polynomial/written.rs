//! Exact arithmetic on the rational functions that people write, within limits on its work.

use super::expression::Expression;
use super::quasi::{Effort, Quasi};
use super::{Coefficient, Compact, Exact, Polynomial, Rational};
use crate::{limits, tolerance::ROUNDING};
use num_traits::{One, Signed, Zero};

/// Word operations that one expression may take: about a second.
const WORK: usize = 20_000_000;

/// In lowest terms, with a monic denominator.
pub(crate) type Value = Rational<Compact>;

/// A value, and what is known of the way to it.
#[derive(Debug, Clone)]
pub(crate) struct Written {
    pub(crate) value: Expression,
    /// The factors that were cancelled on the way.
    pub(crate) cancelled: Vec<Quasi>,
    /// Whether a number such as `pi` or `sqrt(2)` went into it, which has been rounded.
    pub(crate) is_rounded: bool,
}

impl From<Compact> for Written {
    fn from(constant: Compact) -> Self {
        Arithmetic::default().finish(constant.into())
    }
}

/// The operations of one expression. An error is its cause, in words.
#[derive(Default)]
pub(crate) struct Arithmetic {
    work: usize,
    pub(super) effort: Effort,
    pub(super) cancelled: Vec<Quasi>,
    pub(crate) is_rounded: bool,
}

impl Value {
    fn is_polynomial(&self) -> bool {
        self.denominator.degree() == Some(0)
    }

    /// The value, if it does not depend on `s`.
    pub(crate) fn constant(&self) -> Option<Compact> {
        (self.is_polynomial() && self.numerator.degree() <= Some(0))
            .then(|| self.numerator.coefficient(0))
    }
}

fn too_long() -> String {
    format!(
        "an exact number is longer than the limit of {} bits",
        limits::EXACT_BITS
    )
}

/// The larger degree and the longest coefficient of two polynomials.
fn size(
    a: &Polynomial<Compact>,
    b: &Polynomial<Compact>,
    bits: fn(&Compact) -> usize,
) -> (usize, usize) {
    (
        a.degree().max(b.degree()).unwrap_or(0),
        a.most_bits(bits).max(b.most_bits(bits)),
    )
}

impl Arithmetic {
    pub(crate) fn finish(self, value: Expression) -> Written {
        Written {
            value,
            cancelled: self.cancelled,
            is_rounded: self.is_rounded,
        }
    }

    /// Takes in a value from another expression.
    pub(crate) fn adopt(&mut self, written: &Written) -> Expression {
        self.is_rounded |= written.is_rounded;
        for factor in &written.cancelled {
            if !self.cancelled.contains(factor) {
                self.cancelled.push(factor.clone());
            }
        }
        written.value.clone()
    }

    /// A number that is not rational, to the digits of a float.
    pub(super) fn rounded(&mut self, number: f64) -> Result<Expression, String> {
        self.is_rounded = true;
        let exact = Exact::from_float(number).filter(|_| number.is_normal());
        Ok(Compact::from_exact(&exact.ok_or("a number is out of range")?).into())
    }

    pub(super) fn square_root(&mut self, value: &Expression) -> Result<Expression, String> {
        let square = value
            .constant()
            .ok_or("sqrt takes only what does not depend on s")?
            .exact();
        if square.is_negative() {
            return Err("sqrt of a negative number".into());
        }
        let root = Exact::new(square.numer().sqrt(), square.denom().sqrt());
        if &root * &root == square {
            return Ok(Compact::from_exact(&root).into());
        }
        self.rounded(f64::from_exact(&square).sqrt())
    }

    /// The sum of two polynomials. Rounded numbers that cancel leave 0, as in `sqrt(2)^2 - 2`, and not a
    /// tiny term of either sign.
    fn plus(&self, a: &Polynomial<Compact>, b: &Polynomial<Compact>) -> Polynomial<Compact> {
        let sum = a + b;
        if !self.is_rounded {
            return sum;
        }
        let kept = |(power, term): (usize, &Compact)| {
            let is_noise = term.nearest().abs() < ROUNDING * a.coefficient(power).nearest().abs();
            if is_noise {
                Compact::zero()
            } else {
                term.clone()
            }
        };
        Polynomial::new(sum.coefficients().iter().enumerate().map(kept))
    }

    pub(crate) fn sum(&mut self, mut a: Value, b: Value) -> Result<Value, String> {
        if a.is_polynomial() && b.is_polynomial() {
            a.numerator = self.checked(self.plus(&a.numerator, &b.numerator))?;
            return Ok(a);
        }
        // Over the least common denominator, so that a shared pole is not reported as cancelled.
        let shared = self.common_divisor(&a.denominator, &b.denominator)?;
        let left = a.denominator.without(&shared);
        let right = b.denominator.without(&shared);
        let numerator = self.plus(&(&a.numerator * &right), &(&b.numerator * &left));
        self.ratio(numerator, left * b.denominator)
    }

    pub(crate) fn product(&mut self, mut a: Value, b: Value) -> Result<Value, String> {
        if a.is_polynomial() && b.is_polynomial() {
            a.numerator = self.checked(a.numerator * b.numerator)?;
            return Ok(a);
        }
        self.ratio(a.numerator * b.numerator, a.denominator * b.denominator)
    }

    pub(crate) fn quotient(&mut self, a: Value, b: Value) -> Result<Value, String> {
        if a.is_polynomial() && b.is_polynomial() {
            return self.ratio(a.numerator, b.numerator);
        }
        // A pole that both operands show is no mode of their quotient, as in g/(1 + g).
        let shared = self.common_divisor(&a.denominator, &b.denominator)?;
        self.ratio(
            a.numerator * b.denominator.without(&shared),
            a.denominator.without(&shared) * b.numerator,
        )
    }

    pub(super) fn power(&mut self, base: Value, exponent: i32) -> Result<Value, String> {
        let times = exponent.unsigned_abs();
        let (degree, bits) = size(&base.numerator, &base.denominator, Compact::bits);
        self.afford(
            degree.saturating_mul(times as usize),
            bits.saturating_mul(times as usize),
        )?;
        let base = if exponent < 0 {
            self.ratio(base.denominator, base.numerator)?
        } else {
            base
        };
        Ok(Rational::unreduced(
            base.numerator.pow(times),
            base.denominator.pow(times),
        ))
    }

    /// A polynomial has nothing to cancel, so only its size is checked.
    fn checked(&mut self, polynomial: Polynomial<Compact>) -> Result<Polynomial<Compact>, String> {
        let (degree, bits) = size(&polynomial, &polynomial, Compact::long_bits);
        self.afford(degree, bits)?;
        Ok(polynomial)
    }

    /// The quotient of two polynomials, in lowest terms.
    pub(crate) fn ratio(
        &mut self,
        numerator: Polynomial<Compact>,
        denominator: Polynomial<Compact>,
    ) -> Result<Value, String> {
        let is_monic = denominator
            .coefficients()
            .last()
            .ok_or("division by zero")?
            .is_one();
        let common = self.common_divisor(&numerator, &denominator)?;
        let mut value = Rational::unreduced(numerator, denominator);
        if common.degree() > Some(0) || !is_monic {
            value = value.without(&common);
        }
        if common.degree() > Some(0) {
            self.cancelled.push(Quasi::from(&common));
        }
        Ok(value)
    }

    fn common_divisor(
        &mut self,
        a: &Polynomial<Compact>,
        b: &Polynomial<Compact>,
    ) -> Result<Polynomial<Compact>, String> {
        let (degree, bits) = size(a, b, Compact::long_bits);
        self.afford(degree, bits)?;
        let common = a
            .common_divisor(b, limits::EXACT_BITS)
            .ok_or_else(too_long)?;
        if common.degree() > Some(0) && a != b {
            let (_, bits) = size(a, b, Compact::bits);
            self.afford(degree, (bits * degree).min(limits::EXACT_BITS))?;
        }
        Ok(common)
    }

    /// Checks a result's size against the limits, and books the work of computing it.
    fn afford(&mut self, degree: usize, bits: usize) -> Result<(), String> {
        if degree > limits::DEGREE {
            return Err(format!(
                "the degree is above the limit of {}",
                limits::DEGREE
            ));
        }
        if bits > limits::EXACT_BITS {
            return Err(too_long());
        }
        self.work += (degree + 1) * (bits / 64 + 4).pow(2);
        if self.work > WORK {
            return Err("the exact arithmetic is above the limit for one expression".into());
        }
        Ok(())
    }
}
