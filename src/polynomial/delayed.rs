//! Exact delays, for writing models with.

use super::expression::{Expression, Operator};
use super::parse::{decimal, parse};
use super::written::{Arithmetic, Written};
use super::{Compact, Polynomial, Rational};
use crate::error::{ModelError, ParseError};
use crate::linalg::decimal::all_written;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A function of `s` and of [delays](delay), made with `+ - * /` from those, numbers and [`Rational`]s.
///
/// Its numbers count as the decimals that they print as, and the arithmetic is exact. As with a `Rational`, a pole
/// that a zero cancels stays as a hidden mode; only at `s = 0` does it go. A mistake, such as a
/// negative delay or a division by zero, becomes an error when the function is used as a model.
///
/// ```
/// use sectorial::{Complex, Transfer, delay, s};
///
/// let open = 2.0 * delay(0.5) / (s() + 1.0);
/// let closed = &open / (1.0 + &open);
/// let point = Complex::new(0.0, 3.0);
/// let expected = 2.0 / (2.0 + (point + 1.0) * (0.5 * point).exp());
/// assert!((closed.evaluate(point)?[(0, 0)] - expected).norm() < 1e-14);
/// # Ok::<(), sectorial::ModelError>(())
/// ```
#[derive(Debug, Clone)]
pub struct Delayed(Result<Written, String>);

/// The exact delay `e^{−s · time}`, for writing models such as `k * delay(0.1) / (s() + 1.0)`.
pub fn delay(time: f64) -> Delayed {
    let exact = decimal(time).ok_or_else(|| "a delay is not finite".to_string());
    Delayed(
        exact
            .and_then(Expression::delay)
            .map(|value| Arithmetic::default().finish(value)),
    )
}

impl Delayed {
    pub(crate) fn written(&self) -> Result<&Written, ModelError> {
        self.0
            .as_ref()
            .map_err(|cause| ModelError::Invalid(cause.clone()))
    }

    /// An integer power.
    pub fn powi(&self, exponent: i32) -> Self {
        let mut arithmetic = Arithmetic::default();
        let base = self
            .0
            .as_ref()
            .map(|base| arithmetic.adopt(base))
            .map_err(String::clone);
        let power = base.and_then(|base| arithmetic.raised(base, exponent));
        Self(power.map(|value| arithmetic.finish(value)))
    }

    fn combined(self, operator: Operator, other: Self) -> Self {
        let combine = || {
            let mut arithmetic = Arithmetic::default();
            let left = arithmetic.adopt(&self.0?);
            let right = arithmetic.adopt(&other.0?);
            let value = arithmetic.apply(left, operator, right)?;
            Ok(arithmetic.finish(value))
        };
        Self(combine())
    }
}

/// A polynomial as the product of its factors, so that two which share one do so exactly.
fn exact_product(
    whole: &Polynomial,
    factors: &[Polynomial],
    arithmetic: &mut Arithmetic,
) -> Option<Polynomial<Compact>> {
    let lead = |polynomial: &Polynomial| polynomial.coefficients().last().copied().unwrap_or(0.0);
    let gain = Polynomial::constant(
        factors
            .iter()
            .fold(lead(whole), |gain, factor| gain / lead(factor)),
    );
    let mut product = Polynomial::constant(Compact::of_whole(1));
    for factor in factors.iter().chain([&gain]) {
        arithmetic.is_rounded |= !all_written(factor.coefficients());
        let exact: Option<Vec<Compact>> =
            factor.coefficients().iter().map(|&c| decimal(c)).collect();
        product = product * Polynomial::new(exact?);
    }
    Some(product)
}

impl From<&Rational> for Delayed {
    fn from(rational: &Rational) -> Self {
        let mut arithmetic = Arithmetic::default();
        let above = exact_product(
            rational.numerator(),
            rational.factors_above(),
            &mut arithmetic,
        );
        let below = exact_product(
            rational.denominator(),
            rational.factors_below(),
            &mut arithmetic,
        );
        let value = match above.zip(below) {
            Some((above, below)) => arithmetic.ratio(above, below),
            None => Err("a coefficient is not finite".into()),
        };
        Self(value.map(|value| arithmetic.finish(Expression::Rational(value))))
    }
}

impl From<Rational> for Delayed {
    fn from(rational: Rational) -> Self {
        Self::from(&rational)
    }
}

impl From<f64> for Delayed {
    fn from(number: f64) -> Self {
        Rational::from(number).into()
    }
}

impl From<&Delayed> for Delayed {
    fn from(delayed: &Delayed) -> Self {
        delayed.clone()
    }
}

/// Reads an expression in `s`, with `exp(-T*s)` for a delay.
impl std::str::FromStr for Delayed {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        Ok(Self(Ok(parse(text, &|_| None)?)))
    }
}

/// Implements one operator for a delayed function on either side of anything that converts to one.
macro_rules! operator {
    ($trait:ident, $method:ident, $operator:ident) => {
        operator!(@own $trait, $method, $operator: Delayed, &Delayed);
        operator!(@other $trait, $method, $operator, Delayed: f64, Rational, &Rational);
        operator!(@other $trait, $method, $operator, &Delayed: f64, Rational, &Rational);
    };
    (@own $trait:ident, $method:ident, $operator:ident: $($left:ty),*) => {$(
        impl<Right: Into<Delayed>> $trait<Right> for $left {
            type Output = Delayed;
            fn $method(self, other: Right) -> Delayed {
                Delayed::combined(self.into(), Operator::$operator, other.into())
            }
        }
    )*};
    (@other $trait:ident, $method:ident, $operator:ident, $right:ty: $($left:ty),*) => {$(
        impl $trait<$right> for $left {
            type Output = Delayed;
            fn $method(self, other: $right) -> Delayed {
                Delayed::from(self).$method(other)
            }
        }
    )*};
}

operator!(Add, add, Plus);
operator!(Sub, sub, Minus);
operator!(Mul, mul, Times);
operator!(Div, div, Over);

impl Neg for &Delayed {
    type Output = Delayed;
    fn neg(self) -> Delayed {
        self * -1.0
    }
}

impl Neg for Delayed {
    type Output = Self;
    fn neg(self) -> Self {
        -&self
    }
}
