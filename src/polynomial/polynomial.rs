use super::{Coefficient, roots};
use crate::error::ModelError;
use crate::linalg::{C64, ZERO};

/// A polynomial in `s`.
///
/// ```
/// use sectorial::polynomial::Polynomial;
///
/// let p = Polynomial::new([2.0, 3.0, 1.0]);
/// assert_eq!(p.to_string(), "s^2 + 3*s + 2");
/// assert_eq!(p, Polynomial::from_roots([-1.0, -2.0]));
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Polynomial<T = f64> {
    /// Ascending powers, with no zero at the end.
    coefficients: Vec<T>,
}

impl<T: Coefficient> Polynomial<T> {
    /// From the coefficients of `1, s, s², …`.
    pub fn new(ascending: impl IntoIterator<Item = T>) -> Self {
        let mut coefficients: Vec<T> = ascending.into_iter().collect();
        while coefficients.last().is_some_and(T::is_zero) {
            coefficients.pop();
        }
        Self { coefficients }
    }

    /// A constant.
    pub fn constant(value: T) -> Self {
        Self::new([value])
    }

    /// The monic polynomial with these roots.
    pub fn from_roots(roots: impl IntoIterator<Item = T>) -> Self {
        roots
            .into_iter()
            .fold(Self::constant(T::one()), |product, root| {
                product * Self::new([-root, T::one()])
            })
    }

    /// The coefficients of `1, s, s², …`; none for the zero polynomial.
    pub fn coefficients(&self) -> &[T] {
        &self.coefficients
    }

    /// The coefficient of one power, which is zero above the degree.
    pub fn coefficient(&self, power: usize) -> T {
        self.coefficients
            .get(power)
            .cloned()
            .unwrap_or_else(T::zero)
    }

    /// The degree; `None` for the zero polynomial.
    pub fn degree(&self) -> Option<usize> {
        self.coefficients.len().checked_sub(1)
    }

    /// Whether this is the zero polynomial.
    pub fn is_zero(&self) -> bool {
        self.coefficients.is_empty()
    }

    /// The polynomial with `convert` applied to each coefficient.
    pub fn map<U: Coefficient>(&self, convert: impl FnMut(&T) -> U) -> Polynomial<U> {
        Polynomial::new(self.coefficients.iter().map(convert))
    }

    /// The value at a point of the coefficients' own type.
    pub fn eval(&self, s: &T) -> T {
        self.coefficients
            .iter()
            .rev()
            .fold(T::zero(), |sum, c| sum * s.clone() + c.clone())
    }

    /// The value at a complex point.
    pub fn at(&self, s: C64) -> C64 {
        self.coefficients
            .iter()
            .rev()
            .fold(ZERO, |sum, c| sum * s + c.to_complex())
    }

    /// `p(s)/s^degree`, from `1/s`.
    pub(super) fn reversed_at(&self, reciprocal: C64) -> C64 {
        self.coefficients
            .iter()
            .fold(ZERO, |sum, c| sum * reciprocal + c.to_complex())
    }

    /// The derivative by `s`.
    pub fn derivative(&self) -> Self {
        let mut power = T::zero();
        Self::new(self.coefficients.iter().skip(1).map(|c| {
            power = power.clone() + T::one();
            power.clone() * c.clone()
        }))
    }

    /// The polynomial divided by its leading coefficient. Zero stays zero.
    pub fn monic(&self) -> Self {
        let lead = self.coefficients.last().cloned().unwrap_or_else(T::one);
        self.map(|c| c.clone() / lead.clone())
    }

    /// A power.
    pub fn pow(&self, exponent: u32) -> Self {
        (0..u32::BITS - exponent.leading_zeros()).rev().fold(
            Self::constant(T::one()),
            |power, bit| {
                let square = &power * &power;
                if exponent >> bit & 1 == 1 {
                    &square * self
                } else {
                    square
                }
            },
        )
    }

    /// Quotient and remainder; `None` for a zero divisor.
    pub fn div_rem(&self, divisor: &Self) -> Option<(Self, Self)> {
        let (lead, lower) = divisor.coefficients.split_last()?;
        let mut rest = self.coefficients.clone();
        let mut quotient = Vec::new();
        while rest.len() > lower.len() {
            let factor = rest.pop()? / lead.clone();
            for (entry, c) in rest.iter_mut().rev().zip(lower.iter().rev()) {
                *entry = entry.clone() - factor.clone() * c.clone();
            }
            quotient.push(factor);
        }
        Some((Self::new(quotient.into_iter().rev()), Self::new(rest)))
    }

    /// The quotient by a known factor.
    pub(crate) fn without(&self, factor: &Self) -> Self {
        if matches!(factor.coefficients(), [only] if only.is_one()) {
            return self.clone();
        }
        self.div_rem(factor)
            .map_or_else(|| self.clone(), |(quotient, _)| quotient)
    }

    /// All roots with multiplicity, by falling real part. Constants, zero included, have none.
    ///
    /// Roots that rounding cannot tell apart are returned as one repeated root.
    pub fn roots(&self) -> Result<Vec<C64>, ModelError> {
        roots::find(
            &self
                .coefficients
                .iter()
                .map(T::to_complex)
                .collect::<Vec<_>>(),
        )
    }
}

impl Polynomial {
    /// The numbers that the bits of the coefficients stand for; 0 for any that is not finite.
    pub(crate) fn exact_values(&self) -> Polynomial<super::Exact> {
        self.map(|&c| super::Exact::from_float(c).unwrap_or_default())
    }
}
