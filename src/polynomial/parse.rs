//! Expressions in `s`, evaluated exactly as they are read.

use super::{Coefficient, Compact, Exact, Polynomial, Rational};
use crate::{error::ParseError, limits};
use num_bigint::BigInt;
use num_traits::{One, Pow, ToPrimitive};
use std::str::FromStr;

/// Word operations that one expression may take: about a second.
const WORK: usize = 20_000_000;

/// An expression in lowest terms, and the factors that were cancelled on the way.
pub(crate) struct Parsed {
    pub(crate) value: Rational<Compact>,
    pub(crate) cancelled: Vec<Polynomial<Compact>>,
}

/// Reads `+ - * / ^`, parentheses, decimal numbers, `s`, and the names that `lookup` knows.
pub(crate) fn parse(
    text: &str,
    lookup: &dyn Fn(&str) -> Option<Compact>,
) -> Result<Parsed, ParseError> {
    let mut parser = Parser {
        text,
        rest: text,
        lookup,
        depth: 0,
        work: 0,
        cancelled: Vec::new(),
    };
    let value = parser.sum()?;
    match parser.rest.trim_start().chars().next() {
        None => Ok(Parsed {
            value,
            cancelled: parser.cancelled,
        }),
        Some(',') => Err(parser.error("unexpected ','; write decimals with a point")),
        Some(next) => {
            Err(parser.error(format!("expected an operator such as '*' before '{next}'")))
        }
    }
}

/// The exact value of the shortest decimal that reads back as `value`, if it is finite.
#[cfg(feature = "io")]
pub(crate) fn decimal(value: f64) -> Option<Compact> {
    let size = literal(&format!("{:e}", value.abs())).ok()?;
    Some(if value < 0.0 { -size } else { size })
}

fn literal(text: &str) -> Result<Compact, String> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let exponent = exponent
        .parse::<i32>()
        .ok()
        .filter(|e| e.unsigned_abs() as usize <= limits::EXPONENT);
    let exponent = exponent.ok_or_else(|| {
        format!(
            "the number's exponent is beyond the limit of {}",
            limits::EXPONENT
        )
    })?;
    if mantissa.len() > limits::EXPONENT {
        return Err(format!(
            "the number has more digits than the limit of {}",
            limits::EXPONENT
        ));
    }
    let digits = [whole, fraction].concat();
    let shift = exponent - fraction.len() as i32;
    if let Some(short) = digits
        .parse()
        .ok()
        .and_then(|digits| Compact::of_decimal(digits, shift))
    {
        return Ok(short);
    }
    let digits: BigInt = digits
        .parse()
        .map_err(|_| format!("'{text}' is not a number"))?;
    let power = Pow::pow(BigInt::from(10), shift.unsigned_abs());
    Ok(Compact::from_exact(&if shift < 0 {
        Exact::new(digits, power)
    } else {
        Exact::from_integer(digits * power)
    }))
}

type Value = Rational<Compact>;

impl Value {
    /// Denominators are kept monic, so a constant one is 1.
    fn is_polynomial(&self) -> bool {
        self.denominator.degree() == Some(0)
    }
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    lookup: &'a dyn Fn(&str) -> Option<Compact>,
    depth: usize,
    work: usize,
    cancelled: Vec<Polynomial<Compact>>,
}

impl Parser<'_> {
    fn error(&self, cause: impl Into<String>) -> ParseError {
        let read = &self.text[..self.text.len() - self.rest.trim_start().len()];
        ParseError {
            position: read.chars().count() + 1,
            cause: cause.into(),
        }
    }

    fn take(&mut self, token: &str) -> bool {
        self.rest
            .trim_start()
            .strip_prefix(token)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn take_minus(&mut self) -> bool {
        self.take("-") || self.take("−")
    }

    fn sum(&mut self) -> Result<Value, ParseError> {
        let mut total = self.product()?;
        loop {
            let term = if self.take("+") {
                self.product()?
            } else if self.take_minus() {
                -self.product()?
            } else {
                return Ok(total);
            };
            if total.is_polynomial() && term.is_polynomial() {
                total.numerator = self.checked(total.numerator + term.numerator)?;
                continue;
            }
            // Over the least common denominator, so that a shared pole is not reported as cancelled.
            let shared = self.gcd(&total.denominator, &term.denominator)?;
            let left = total.denominator.without(&shared);
            let right = term.denominator.without(&shared);
            total = self.reduce(
                &total.numerator * &right + &term.numerator * &left,
                left * term.denominator,
            )?;
        }
    }

    fn product(&mut self) -> Result<Value, ParseError> {
        let mut total = self.signed()?;
        loop {
            total = if self.take("*") {
                let factor = self.signed()?;
                if total.is_polynomial() && factor.is_polynomial() {
                    total.numerator = self.checked(total.numerator * factor.numerator)?;
                    continue;
                }
                self.reduce(
                    total.numerator * factor.numerator,
                    total.denominator * factor.denominator,
                )?
            } else if self.take("/") {
                let divisor = self.signed()?;
                if total.is_polynomial() && divisor.is_polynomial() {
                    total = self.reduce(total.numerator, divisor.numerator)?;
                    continue;
                }
                // A pole that both operands show is no mode of their quotient, as in g/(1 + g).
                let shared = self.gcd(&total.denominator, &divisor.denominator)?;
                self.reduce(
                    total.numerator * divisor.denominator.without(&shared),
                    total.denominator.without(&shared) * divisor.numerator,
                )?
            } else {
                return Ok(total);
            };
        }
    }

    /// Every cycle of the recursion passes through here, so this bounds its depth.
    fn signed(&mut self) -> Result<Value, ParseError> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            return Err(self.error(format!(
                "nesting is deeper than the limit of {}",
                limits::NESTING
            )));
        }
        let value = if self.take_minus() {
            -self.signed()?
        } else if self.take("+") {
            self.signed()?
        } else {
            self.power()?
        };
        self.depth -= 1;
        Ok(value)
    }

    fn power(&mut self) -> Result<Value, ParseError> {
        let base = self.atom()?;
        if !(self.take("^") || self.take("**")) {
            return Ok(base);
        }
        let exponent = self.signed()?;
        let constant = exponent.numerator.coefficient(0).exact();
        if exponent.numerator.degree() > Some(0)
            || exponent.denominator.degree() > Some(0)
            || !constant.is_integer()
        {
            return Err(self.error("an exponent must be a whole number"));
        }
        let exponent = constant.to_i32().unwrap_or(i32::MAX);
        let times = exponent.unsigned_abs() as usize;
        let (degree, bits) = size(&base.numerator, &base.denominator, Compact::bits);
        self.afford(degree.saturating_mul(times), bits.saturating_mul(times))?;
        if exponent < 0 && base.is_zero() {
            return Err(self.error("division by zero"));
        }
        let base = if exponent < 0 {
            self.reduce(base.denominator, base.numerator)?
        } else {
            base
        };
        let times = exponent.unsigned_abs();
        Ok(Rational::unreduced(
            base.numerator.pow(times),
            base.denominator.pow(times),
        ))
    }

    fn atom(&mut self) -> Result<Value, ParseError> {
        if self.take("(") {
            let value = self.sum()?;
            return if self.take(")") {
                Ok(value)
            } else {
                Err(self.error("expected ')'"))
            };
        }
        let rest = self.rest.trim_start();
        let span = |from: usize, belongs: fn(char) -> bool| {
            from + rest[from..]
                .find(|c| !belongs(c))
                .unwrap_or(rest.len() - from)
        };
        let mut end = span(0, |c| c.is_ascii_digit() || c == '.');
        let value = if end > 0 {
            if rest[end..].starts_with(['e', 'E']) {
                let has_sign = rest[end + 1..].starts_with(['+', '-']);
                let first_digit = if has_sign { end + 2 } else { end + 1 };
                let after_digits = span(first_digit, |c| c.is_ascii_digit());
                // Without digits, the letter is not an exponent.
                if after_digits > first_digit {
                    end = after_digits;
                }
            }
            literal(&rest[..end])
                .map_err(|cause| self.error(cause))?
                .into()
        } else {
            end = span(0, |c| c.is_alphanumeric() || c == '_');
            match &rest[..end] {
                "" => return Err(self.error("expected a number, a name or '('")),
                "s" => Rational::variable(),
                name => (self.lookup)(name)
                    .ok_or_else(|| self.error(format!("unknown parameter '{name:.40}'")))?
                    .into(),
            }
        };
        self.rest = &rest[end..];
        Ok(value)
    }

    /// A polynomial has nothing to cancel, so only its size is checked.
    fn checked(
        &mut self,
        polynomial: Polynomial<Compact>,
    ) -> Result<Polynomial<Compact>, ParseError> {
        let (degree, bits) = size(&polynomial, &polynomial, Compact::long_bits);
        self.afford(degree, bits)?;
        Ok(polynomial)
    }

    fn reduce(
        &mut self,
        numerator: Polynomial<Compact>,
        denominator: Polynomial<Compact>,
    ) -> Result<Value, ParseError> {
        if denominator.is_zero() {
            return Err(self.error("division by zero"));
        }
        let common = self.gcd(&numerator, &denominator)?;
        let mut value = Rational::unreduced(numerator, denominator);
        if common.degree() > Some(0)
            || !value
                .denominator
                .coefficients()
                .last()
                .is_some_and(One::is_one)
        {
            value = value.without(&common);
        }
        if common.degree() > Some(0) {
            self.cancelled.push(common);
        }
        Ok(value)
    }

    fn gcd(
        &mut self,
        a: &Polynomial<Compact>,
        b: &Polynomial<Compact>,
    ) -> Result<Polynomial<Compact>, ParseError> {
        let (degree, bits) = size(a, b, Compact::long_bits);
        self.afford(degree, bits)?;
        let common = a
            .common_divisor(b, limits::EXACT_BITS)
            .ok_or_else(|| self.too_long())?;
        if common.degree() > Some(0) && a != b {
            let (_, bits) = size(a, b, Compact::bits);
            self.afford(degree, (bits * degree).min(limits::EXACT_BITS))?;
        }
        Ok(common)
    }

    fn too_long(&self) -> ParseError {
        self.error(format!(
            "an exact number is longer than the limit of {} bits",
            limits::EXACT_BITS
        ))
    }

    /// Checks a result's size against the limits, and books the work of computing it.
    fn afford(&mut self, degree: usize, bits: usize) -> Result<(), ParseError> {
        if degree > limits::DEGREE {
            return Err(self.error(format!(
                "the degree is above the limit of {}",
                limits::DEGREE
            )));
        }
        if bits > limits::EXACT_BITS {
            return Err(self.too_long());
        }
        self.work += (degree + 1) * (bits / 64 + 4).pow(2);
        if self.work > WORK {
            return Err(self.error("the exact arithmetic is above the limit for one expression"));
        }
        Ok(())
    }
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

fn convert<T: Coefficient>(value: &Compact) -> T {
    T::from_exact(&value.exact())
}

/// Reads an expression in `s`. Floating-point results keep the factors that are common to
/// numerator and denominator; exact ones are in lowest terms.
impl<T: Coefficient> FromStr for Rational<T> {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let Parsed { value, cancelled } = parse(text, &|_| None)?;
        let kept = cancelled
            .iter()
            .filter(|_| !T::EXACT)
            .map(|factor| factor.map(convert));
        Ok(kept.fold(value.map(convert), |value, factor| {
            value * Rational::new(factor.clone(), factor)
        }))
    }
}

/// Reads an expression whose lowest terms are a polynomial.
impl<T: Coefficient> FromStr for Polynomial<T> {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let value = parse(text, &|_| None)?.value;
        if value.denominator.degree() > Some(0) {
            return Err(ParseError {
                position: 1,
                cause: "the expression is not a polynomial".into(),
            });
        }
        Ok(value.numerator.map(convert))
    }
}
