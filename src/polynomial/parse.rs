//! Expressions in `s`, evaluated exactly as they are read.

use super::expression::{Expression, Operator};
use super::quasi::Quasi;
use super::written::{Arithmetic, Value, Written};
use super::{Coefficient, Compact, Exact, Polynomial, Rational};
use crate::{error::ParseError, limits};
use num_bigint::BigInt;
use num_traits::{Pow, ToPrimitive};
use std::str::FromStr;

/// Finds a parameter by its name.
type Lookup<'a> = &'a dyn Fn(&str) -> Option<&'a Written>;

/// Reads `+ - * / ^`, products without `*`, parentheses, decimal numbers, `s`, `pi`, `sqrt`, `exp`, and the names
/// that `lookup` knows.
pub(crate) fn parse<'a>(text: &'a str, lookup: Lookup<'a>) -> Result<Written, ParseError> {
    let mut parser = Parser {
        text,
        rest: text,
        lookup,
        depth: 0,
        arithmetic: Arithmetic::default(),
    };
    let value = parser.sum()?;
    match parser.rest.trim_start().chars().next() {
        None => Ok(parser.arithmetic.finish(value)),
        Some(',') => Err(parser.error("unexpected ','; write decimals with a point")),
        Some(next) => {
            Err(parser.error(format!("expected an operator such as '*' before '{next}'")))
        }
    }
}

/// The exact value of the shortest decimal that reads back as `value`, if it is finite.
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

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    lookup: Lookup<'a>,
    depth: usize,
    arithmetic: Arithmetic,
}

impl<'a> Parser<'a> {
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

    /// Runs an operation, and gives its error the present place.
    fn compute(
        &mut self,
        operation: impl FnOnce(&mut Arithmetic) -> Result<Expression, String>,
    ) -> Result<Expression, ParseError> {
        operation(&mut self.arithmetic).map_err(|cause| self.error(cause))
    }

    fn sum(&mut self) -> Result<Expression, ParseError> {
        let mut total = self.product()?;
        loop {
            let term = if self.take("+") {
                self.product()?
            } else if self.take_minus() {
                self.product()?.negated()
            } else {
                return Ok(total);
            };
            total = self.compute(|arithmetic| arithmetic.apply(total, Operator::Plus, term))?;
        }
    }

    fn product(&mut self) -> Result<Expression, ParseError> {
        let mut total = self.side_by_side(false)?;
        loop {
            total = if self.take("*") {
                let factor = self.side_by_side(false)?;
                self.compute(|arithmetic| arithmetic.apply(total, Operator::Times, factor))?
            } else if self.take("/") {
                let divisor = self.side_by_side(true)?;
                self.compute(|arithmetic| arithmetic.apply(total, Operator::Over, divisor))?
            } else {
                return Ok(total);
            };
        }
    }

    /// Factors without a `*` between them. They bind more tightly than `/`, as in a textbook's `1/s(s + 1)`.
    fn side_by_side(&mut self, is_divisor: bool) -> Result<Expression, ParseError> {
        let mut total = self.signed()?;
        while self
            .rest
            .trim_start()
            .starts_with(|c: char| c.is_alphabetic() || c == '_' || c == '(')
        {
            // People write `1/2 s` for half of s, and `1/s (s + 1)` for either.
            if is_divisor && self.rest.starts_with(char::is_whitespace) {
                return Err(self.error("a product after '/' is ambiguous; put the whole divisor in parentheses, or write '*'"));
            }
            let factor = self.nested(Self::power)?;
            total = self.compute(|arithmetic| arithmetic.apply(total, Operator::Times, factor))?;
        }
        Ok(total)
    }

    /// Every cycle of the recursion passes through here, so this bounds its depth.
    fn nested(
        &mut self,
        read: fn(&mut Self) -> Result<Expression, ParseError>,
    ) -> Result<Expression, ParseError> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            return Err(self.error(format!(
                "nesting is deeper than the limit of {}",
                limits::NESTING
            )));
        }
        let value = read(self)?;
        self.depth -= 1;
        Ok(value)
    }

    fn signed(&mut self) -> Result<Expression, ParseError> {
        self.nested(|parser| {
            if parser.take_minus() {
                Ok(parser.signed()?.negated())
            } else if parser.take("+") {
                parser.signed()
            } else {
                parser.power()
            }
        })
    }

    fn power(&mut self) -> Result<Expression, ParseError> {
        let base = self.atom()?;
        if !(self.take("^") || self.take("**")) {
            return Ok(base);
        }
        let exponent = self.signed()?;
        let whole = exponent
            .constant()
            .map(|constant| constant.exact())
            .filter(Exact::is_integer);
        let whole = whole.ok_or_else(|| {
            self.error("an exponent must be a whole number; for a root, write sqrt(…)")
        })?;
        self.compute(|arithmetic| arithmetic.raised(base, whole.to_i32().unwrap_or(i32::MAX)))
    }

    /// What a name stands for. `after` is the text that follows it.
    fn named(&mut self, name: &str, after: &'a str) -> Result<Expression, ParseError> {
        let is_call = after.trim_start().starts_with('(');
        let value = match (name, (self.lookup)(name)) {
            ("", _) => return Err(self.error("expected a number, a name or '('")),
            ("s", _) => Expression::Rational(Rational::variable()),
            (_, Some(parameter)) => self.arithmetic.adopt(parameter),
            ("pi" | "π", _) => {
                self.compute(|arithmetic| arithmetic.rounded(std::f64::consts::PI))?
            }
            ("sqrt", _) if is_call => {
                self.rest = after;
                let square = self.atom()?;
                return self.compute(|arithmetic| arithmetic.square_root(&square));
            }
            ("exp", _) if is_call => {
                self.rest = after;
                let exponent = self.atom()?;
                return self.compute(|_| exponent.exponential());
            }
            ("exp" | "e", _) if after.trim_start().starts_with('^') => {
                return Err(self.error("write a delay as exp(-T*s)"));
            }
            _ if is_call => {
                return Err(self.error(format!("unknown parameter or function '{name:.40}'")));
            }
            _ => return Err(self.error(format!("unknown parameter '{name:.40}'"))),
        };
        self.rest = after;
        Ok(value)
    }

    fn atom(&mut self) -> Result<Expression, ParseError> {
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
        if end == 0 {
            let (name, after) = rest.split_at(span(0, |c| c.is_alphanumeric() || c == '_'));
            return self.named(name, after);
        }
        if rest[end..].starts_with(['e', 'E']) {
            let has_sign = rest[end + 1..].starts_with(['+', '-']);
            let first_digit = if has_sign { end + 2 } else { end + 1 };
            let after_digits = span(first_digit, |c| c.is_ascii_digit());
            // Without digits, the letter is not an exponent.
            if after_digits > first_digit {
                end = after_digits;
            }
        }
        let value = literal(&rest[..end]).map_err(|cause| self.error(cause))?;
        self.rest = &rest[end..];
        Ok(value.into())
    }
}

/// The value of an expression without delays, and the factors that were cancelled.
fn rational(text: &str) -> Result<(Value, Vec<Polynomial<Compact>>), ParseError> {
    let Written {
        value, cancelled, ..
    } = parse(text, &|_| None)?;
    match value {
        Expression::Rational(value) if !cancelled.iter().any(Quasi::has_delay) => {
            Ok((value, cancelled.iter().map(Quasi::without_delays).collect()))
        }
        _ => Err(ParseError {
            position: 1,
            cause: "the expression has a delay, so read it as a `Delayed`".into(),
        }),
    }
}

fn convert<T: Coefficient>(value: &Compact) -> T {
    T::from_exact(&value.exact())
}

/// Reads an expression in `s`. Floating-point results keep the factors that are common to
/// numerator and denominator; exact ones are in lowest terms.
impl<T: Coefficient> FromStr for Rational<T> {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let (value, cancelled) = rational(text)?;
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
        let (value, _) = rational(text)?;
        if value.denominator.degree() > Some(0) {
            return Err(ParseError {
                position: 1,
                cause: "the expression is not a polynomial".into(),
            });
        }
        Ok(value.numerator.map(convert))
    }
}
