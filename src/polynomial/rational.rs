use super::{Coefficient, Compact, Exact, Polynomial};
use crate::error::ModelError;
use crate::linalg::{C64, ZERO, reciprocal};
use std::fmt;

/// A ratio of polynomials in `s`.
///
/// Dividing by zero does not panic: like NaN, it gives an [undefined](Self::is_defined) value,
/// which every model refuses.
///
/// In floating point, a product keeps every pole, even one that a zero cancels. A sum has a pole
/// that its terms share only once, and a quotient loses a pole that both operands show.
///
/// ```
/// use sectorial::s;
///
/// let hidden = (s() - 1.0) / ((s() - 1.0) * (s() + 2.0));
/// assert_eq!(hidden.poles()?.len(), 2); // the unstable pole is still there
/// assert_eq!(hidden.lowest_terms().poles()?.len(), 1);
///
/// let open = 3.0 / (s() - 0.5);
/// assert_eq!((&open / (1.0 + &open)).to_string(), "3/(s + 2.5)");
/// # Ok::<(), sectorial::ModelError>(())
/// ```
#[derive(Clone)]
pub struct Rational<T = f64> {
    pub(super) numerator: Polynomial<T>,
    pub(super) denominator: Polynomial<T>,
    /// The polynomials that each was multiplied from, up to a constant. May be empty.
    pub(super) numerator_factors: Vec<Polynomial<T>>,
    pub(super) denominator_factors: Vec<Polynomial<T>>,
}

/// The remembered factors are no part of the value.
impl<T: PartialEq> PartialEq for Rational<T> {
    fn eq(&self, other: &Self) -> bool {
        self.numerator == other.numerator && self.denominator == other.denominator
    }
}

impl<T: fmt::Debug> fmt::Debug for Rational<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rational")
            .field("numerator", &self.numerator)
            .field("denominator", &self.denominator)
            .finish()
    }
}

/// The Laplace variable, for writing models such as `1.0 / (m * s() + d)`.
pub fn s() -> Rational {
    Rational::variable()
}

impl<T: Coefficient> From<Polynomial<T>> for Rational<T> {
    fn from(numerator: Polynomial<T>) -> Self {
        Self::unreduced(numerator, Polynomial::constant(T::one()))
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
        let ratio = Self::unreduced(numerator, denominator);
        if T::EXACT {
            ratio.lowest_terms()
        } else {
            ratio
        }
    }

    /// The ratio as given, whatever the coefficients.
    pub(super) fn unreduced(numerator: Polynomial<T>, denominator: Polynomial<T>) -> Self {
        Self {
            numerator,
            denominator,
            numerator_factors: Vec::new(),
            denominator_factors: Vec::new(),
        }
    }

    /// As [`Self::new`], remembering each polynomial's factors.
    pub(super) fn from_factors(
        numerator: Polynomial<T>,
        numerator_factors: Vec<Polynomial<T>>,
        denominator: Polynomial<T>,
        denominator_factors: Vec<Polynomial<T>>,
    ) -> Self {
        if T::EXACT {
            return Self::new(numerator, denominator);
        }
        let (numerator, denominator) = within_range(numerator, denominator);
        // After a product with zero, or an underflow, the factors no longer describe the polynomial.
        let checked = |whole: &Polynomial<T>, factors: Vec<Polynomial<T>>| {
            let degree = factors.iter().filter_map(Polynomial::degree).sum();
            if whole.degree() == Some(degree) {
                factors
            } else {
                Vec::new()
            }
        };
        Self {
            numerator_factors: checked(&numerator, numerator_factors),
            denominator_factors: checked(&denominator, denominator_factors),
            numerator,
            denominator,
        }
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
        Rational::new(
            self.numerator.map(&mut convert),
            self.denominator.map(&mut convert),
        )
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
        let Some(lead) = self.denominator.coefficients().last() else {
            return self.clone();
        };
        let divisor = common * lead.clone();
        Self::unreduced(
            self.numerator.without(&divisor),
            self.denominator.without(&divisor),
        )
    }

    /// The value at a complex point. Large `|s|` does not overflow unless the value does.
    pub fn at(&self, s: C64) -> C64 {
        if s.norm_sqr() <= 1.0 {
            return self.numerator.at(s) * reciprocal(self.denominator.at(s));
        }
        let inverse = if s.is_infinite() { ZERO } else { reciprocal(s) };
        let ratio =
            self.numerator.reversed_at(inverse) * reciprocal(self.denominator.reversed_at(inverse));
        let above = self.numerator.coefficients().len();
        let below = self.denominator.coefficients().len();
        (0..above.abs_diff(below)).fold(ratio, |value, _| {
            value * if above > below { s } else { inverse }
        })
    }

    /// `1/self`.
    pub fn recip(&self) -> Self {
        Self::from(T::one()) / self
    }

    /// An integer power.
    pub fn powi(&self, exponent: i32) -> Self {
        let base = if exponent < 0 {
            self.recip()
        } else {
            self.clone()
        };
        let times = exponent.unsigned_abs();
        let numerator = base.numerator.pow(times);
        let denominator = base.denominator.pow(times);
        if T::EXACT {
            return Self::unreduced(numerator, denominator);
        }
        let repeated = |factors: &[Polynomial<T>]| {
            factors
                .iter()
                .flat_map(|factor| std::iter::repeat_n(factor.clone(), times as usize))
                .collect()
        };
        Self::from_factors(
            numerator,
            repeated(base.factors_above()),
            denominator,
            repeated(base.factors_below()),
        )
    }

    /// The terms `k₁ s + k₂ s² + …` of an improper function, and the proper rest, which keeps every pole.
    pub(crate) fn split_off_derivatives(&self) -> (Polynomial<T>, Self) {
        let Some((quotient, rest)) = self
            .numerator
            .div_rem(&self.denominator)
            .filter(|_| !self.is_proper())
        else {
            return (Polynomial::new([]), self.clone());
        };
        let constant = quotient.coefficient(0);
        let proper = Self {
            numerator: rest + &self.denominator * constant.clone(),
            numerator_factors: Vec::new(),
            ..self.clone()
        };
        (quotient - constant, proper)
    }

    /// The derivative by `s`.
    pub fn derivative(&self) -> Self {
        let Self {
            numerator,
            denominator,
            ..
        } = self;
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

/// The same ratio with a monic denominator, if all its coefficients have drifted far from 1. Each
/// sum multiplies denominators, so a series in `s/1e4` would otherwise soon overflow.
fn within_range<T: Coefficient>(
    numerator: Polynomial<T>,
    denominator: Polynomial<T>,
) -> (Polynomial<T>, Polynomial<T>) {
    /// Products of a few numbers within this factor of 1 stay in range.
    const FAR: f64 = 1e40;
    let sizes = || {
        denominator
            .coefficients()
            .iter()
            .filter(|c| !c.is_zero())
            .map(|c| c.to_complex().l1_norm())
    };
    match denominator.coefficients().last() {
        Some(lead) if sizes().all(|size| size > FAR) || sizes().all(|size| size < FAR.recip()) => (
            numerator.map(|c| c.clone() / lead.clone()),
            denominator.monic(),
        ),
        _ => (numerator, denominator),
    }
}

impl Rational<Exact> {
    pub(crate) fn compact(&self) -> Rational<Compact> {
        let compact = |p: &Polynomial<Exact>| p.map(Compact::from_exact);
        Rational::unreduced(compact(&self.numerator), compact(&self.denominator))
    }
}
