//! `approx` comparisons. Polynomials compare term by term. Rational functions compare as
//! functions, by cross-multiplying over monic denominators.

use super::{Coefficient, Polynomial, Rational, RationalMatrix};
use crate::linalg::C64;
use approx::{AbsDiffEq, RelativeEq};

/// Something whose comparison comes down to pairs of numbers.
trait Terms {
    fn all_pairs(&self, other: &Self, close: &dyn Fn(C64, C64) -> bool) -> bool;
}

impl<T: Coefficient> Terms for Polynomial<T> {
    fn all_pairs(&self, other: &Self, close: &dyn Fn(C64, C64) -> bool) -> bool {
        let terms = self.coefficients().len().max(other.coefficients().len());
        (0..terms).all(|k| {
            close(
                self.coefficient(k).to_complex(),
                other.coefficient(k).to_complex(),
            )
        })
    }
}

impl<T: Coefficient> Terms for Rational<T> {
    fn all_pairs(&self, other: &Self, close: &dyn Fn(C64, C64) -> bool) -> bool {
        let one = Polynomial::constant(T::one());
        let a = self.without(&one);
        let b = other.without(&one);
        a.is_defined()
            && b.is_defined()
            && (a.numerator * b.denominator).all_pairs(&(b.numerator * a.denominator), close)
    }
}

impl<T: Coefficient> Terms for RationalMatrix<T> {
    fn all_pairs(&self, other: &Self, close: &dyn Fn(C64, C64) -> bool) -> bool {
        self.shape() == other.shape()
            && self
                .entries()
                .iter()
                .zip(other.entries())
                .all(|(a, b)| a.all_pairs(b, close))
    }
}

macro_rules! comparisons {
    ($($type:ident),*) => {$(
        impl<T: Coefficient> AbsDiffEq for $type<T> {
            type Epsilon = f64;

            fn default_epsilon() -> f64 {
                f64::EPSILON
            }

            fn abs_diff_eq(&self, other: &Self, epsilon: f64) -> bool {
                self.all_pairs(other, &|a, b| (a - b).norm() <= epsilon)
            }
        }

        impl<T: Coefficient> RelativeEq for $type<T> {
            fn default_max_relative() -> f64 {
                f64::EPSILON
            }

            fn relative_eq(&self, other: &Self, epsilon: f64, max_relative: f64) -> bool {
                self.all_pairs(other, &|a, b| (a - b).norm() <= epsilon.max(max_relative * a.norm().max(b.norm())))
            }
        }
    )*};
}

comparisons!(Polynomial, Rational, RationalMatrix);
