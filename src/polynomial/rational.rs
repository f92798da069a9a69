use super::{Coefficient, Polynomial};
use crate::error::ModelError;
use crate::linalg::{C64, ZERO, reciprocal};

/// A ratio of polynomials in `s`.
///
/// Dividing by zero does not panic: like NaN, it gives an [undefined](Self::is_defined) value,
/// which every model refuses.
///
/// ```
/// use sectorial::s;
///
/// let hidden = (s() - 1.0) / ((s() - 1.0) * (s() + 2.0));
/// assert_eq!(hidden.poles()?.len(), 2); // the unstable pole is still there
/// assert_eq!(hidden.lowest_terms().poles()?.len(), 1);
/// # Ok::<(), sectorial::ModelError>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Rational<T = f64> {
    pub(super) numerator: Polynomial<T>,
    pub(super) denominator: Polynomial<T>,
}

/// The Laplace variable, for writing models such as `1.0 / (m * s() + d)`.
pub fn s() -> Rational {
    Rational::variable()
}

impl<T: Coefficient> From<Polynomial<T>> for Rational<T> {
    fn from(numerator: Polynomial<T>) -> Self {
        Self { numerator, denominator: Polynomial::constant(T::one()) }
    }
}

impl<T: Coefficient> From<T> for Rational<T> {
    fn from(value: T) -> Self {
        Polynomial::constant(value).into()
    }
}

impl<T: Coefficient> Rational<T> {
    /// The ratio as given or, for exact coefficients, in lowest terms with a monic denominator.
    pub fn new(numerator: Polynomial<T>, denominator: Polynomial<T>) -> Self {
        let ratio = Self { numerator, denominator };
        if T::EXACT { ratio.lowest_terms() } else { ratio }
    }

    /// The variable `s`, for any type of coefficient.
    pub fn variable() -> Self {
        Polynomial::new([T::zero(), T::one()]).into()
    }

    /// The numerator.
    pub fn numerator(&self) -> &Polynomial<T> {
        &self.numerator
    }

    /// The denominator.
    pub fn denominator(&self) -> &Polynomial<T> {
        &self.denominator
    }

    /// Whether the denominator is not zero.
    pub fn is_defined(&self) -> bool {
        !self.denominator.is_zero()
    }

    /// Whether this is the zero function.
    pub fn is_zero(&self) -> bool {
        self.numerator.is_zero() && self.is_defined()
    }

    /// Whether the function stays bounded as `|s|` grows.
    pub fn is_proper(&self) -> bool {
        self.is_defined() && self.numerator.degree() <= self.denominator.degree()
    }

    /// The function with `convert` applied to each coefficient.
    pub fn map<U: Coefficient>(&self, mut convert: impl FnMut(&T) -> U) -> Rational<U> {
        Rational::new(self.numerator.map(&mut convert), self.denominator.map(&mut convert))
    }

    /// Cancels exact common factors and makes the denominator monic.
    pub fn lowest_terms(&self) -> Self {
        self.cancel_within(0.0)
    }

    /// Cancels the factors that are [common within `tolerance`](Polynomial::gcd_within).
    pub fn cancel_within(&self, tolerance: f64) -> Self {
        self.without(&self.numerator.gcd_within(&self.denominator, tolerance))
    }

    /// Divides both polynomials by a factor that they share, and makes the denominator monic.
    pub(super) fn without(&self, common: &Polynomial<T>) -> Self {
        let Some(lead) = self.denominator.coefficients().last() else { return self.clone() };
        let divisor = common * lead.clone();
        Self { numerator: self.numerator.without(&divisor), denominator: self.denominator.without(&divisor) }
    }

    /// The value at a complex point. Large `|s|` does not overflow unless the value does.
    pub fn at(&self, s: C64) -> C64 {
        if s.norm_sqr() <= 1.0 {
            return self.numerator.at(s) * reciprocal(self.denominator.at(s));
        }
        let inverse = if s.is_infinite() { ZERO } else { reciprocal(s) };
        let ratio = self.numerator.reversed_at(inverse) * reciprocal(self.denominator.reversed_at(inverse));
        let (above, below) = (self.numerator.coefficients().len(), self.denominator.coefficients().len());
        (0..above.abs_diff(below)).fold(ratio, |value, _| value * if above > below { s } else { inverse })
    }

    /// `1/self`.
    pub fn recip(&self) -> Self {
        Self::from(T::one()) / self
    }

    /// An integer power.
    pub fn powi(&self, exponent: i32) -> Self {
        let base = if exponent < 0 { self.recip() } else { self.clone() };
        let times = exponent.unsigned_abs();
        Self { numerator: base.numerator.pow(times), denominator: base.denominator.pow(times) }
    }

    /// The derivative by `s`.
    pub fn derivative(&self) -> Self {
        let Self { numerator, denominator } = self;
        Self::new(
            numerator.derivative() * denominator - numerator * denominator.derivative(),
            denominator.pow(2),
        )
    }

    /// The roots of the denominator.
    pub fn poles(&self) -> Result<Vec<C64>, ModelError> {
        self.denominator.roots()
    }

    /// The roots of the numerator.
    pub fn zeros(&self) -> Result<Vec<C64>, ModelError> {
        self.numerator.roots()
    }
}
