//! The value of an expression, which may hold delays. Without any, it takes the quicker rational arithmetic.

use super::quasi::{Quasi, Ratio};
use super::written::{Arithmetic, Value};
use super::{Compact, Polynomial};
use crate::limits;
use num_traits::{One, Zero};

#[derive(Debug, Clone)]
pub(crate) enum Expression {
    Rational(Value),
    Delayed(Ratio),
}

impl From<Compact> for Expression {
    fn from(constant: Compact) -> Self {
        Self::Rational(constant.into())
    }
}

impl Expression {
    /// `e^{−s · delay}`.
    pub(crate) fn delay(delay: Compact) -> Result<Self, String> {
        let length = delay.nearest();
        if delay.is_zero() {
            Ok(Compact::one().into())
        } else if length < 0.0 {
            Err("a delay cannot be negative: that would be a prediction; write exp(-T*s) with T ≥ 0".into())
        } else if (limits::DELAY_RANGE.recip()..=limits::DELAY_RANGE).contains(&length) {
            Ok(Self::Delayed(Quasi::exponential(delay).into()))
        } else {
            Err(format!(
                "a delay must be 0, or within a factor of {:e} of 1",
                limits::DELAY_RANGE
            ))
        }
    }

    /// `exp(self)`.
    pub(super) fn exponential(&self) -> Result<Self, String> {
        let slope = self.rational().and_then(|value| {
            let slope = value.numerator().coefficient(1);
            let is_linear = *value.numerator() == Polynomial::new([Compact::zero(), slope.clone()]);
            (is_linear && value.denominator().degree() == Some(0)).then_some(slope)
        });
        Self::delay(
            -slope.ok_or("exp stands for a delay only, so it takes -T*s with a constant T ≥ 0")?,
        )
    }

    pub(crate) fn rational(&self) -> Option<&Value> {
        match self {
            Self::Rational(value) => Some(value),
            Self::Delayed(_) => None,
        }
    }

    #[cfg(feature = "io")]
    pub(crate) fn into_rational(self) -> Option<Value> {
        match self {
            Self::Rational(value) => Some(value),
            Self::Delayed(_) => None,
        }
    }

    /// The value, if it does not depend on `s`.
    pub(crate) fn constant(&self) -> Option<Compact> {
        self.rational()?.constant()
    }

    pub(crate) fn into_ratio(self) -> Ratio {
        match self {
            Self::Rational(value) => Ratio::from(&value),
            Self::Delayed(ratio) => ratio,
        }
    }

    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Rational(value) => Self::Rational(-value),
            Self::Delayed(Ratio { above, below }) => Self::Delayed(Ratio {
                above: -&above,
                below,
            }),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Operator {
    Plus,
    Minus,
    Times,
    Over,
}

impl Arithmetic {
    pub(crate) fn apply(
        &mut self,
        left: Expression,
        operator: Operator,
        right: Expression,
    ) -> Result<Expression, String> {
        let (left, right) = match (left, right) {
            (Expression::Rational(left), Expression::Rational(right)) => {
                let value = match operator {
                    Operator::Plus => self.sum(left, right),
                    Operator::Minus => self.sum(left, -right),
                    Operator::Times => self.product(left, right),
                    Operator::Over => self.quotient(left, right),
                };
                return value.map(Expression::Rational);
            }
            (left, right) => (left.into_ratio(), right),
        };
        let effort = &mut self.effort;
        let (ratio, common) = match operator {
            Operator::Plus => left.sum(&right.into_ratio(), self.is_rounded, effort),
            Operator::Minus => left.sum(&right.negated().into_ratio(), self.is_rounded, effort),
            Operator::Times => left.product(&right.into_ratio(), effort),
            Operator::Over => left.quotient(&right.into_ratio(), effort),
        }?;
        if common.degree() > 0 && common.is_retarded() {
            self.cancelled.push(common);
        }
        Ok(ratio
            .rational()
            .map_or(Expression::Delayed(ratio), Expression::Rational))
    }

    pub(crate) fn raised(&mut self, base: Expression, exponent: i32) -> Result<Expression, String> {
        if let Expression::Rational(base) = base {
            return self.power(base, exponent).map(Expression::Rational);
        }
        if exponent.unsigned_abs() as usize > limits::DEGREE {
            return Err(format!(
                "the power of a delay is above the limit of {}",
                limits::DEGREE
            ));
        }
        let operator = if exponent < 0 {
            Operator::Over
        } else {
            Operator::Times
        };
        (0..exponent.unsigned_abs()).try_fold(Compact::one().into(), |power, _| {
            self.apply(power, operator, base.clone())
        })
    }
}
