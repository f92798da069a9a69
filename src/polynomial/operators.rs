//! Arithmetic operators, for values, references and plain coefficients alike.

use super::{Coefficient, Exact, Polynomial, Rational, sharing};
use crate::linalg::C64;
use std::ops::{Add, Div, Mul, Neg, Sub};

fn termwise<T: Coefficient>(
    a: &Polynomial<T>,
    b: &Polynomial<T>,
    combine: fn(T, T) -> T,
) -> Polynomial<T> {
    let terms = a.coefficients().len().max(b.coefficients().len());
    Polynomial::new((0..terms).map(|k| combine(a.coefficient(k), b.coefficient(k))))
}

fn product<T: Coefficient>(a: &Polynomial<T>, b: &Polynomial<T>) -> Polynomial<T> {
    let length = (a.coefficients().len() + b.coefficients().len()).saturating_sub(1);
    let mut sums = vec![T::zero(); length];
    for (i, x) in a
        .coefficients()
        .iter()
        .enumerate()
        .filter(|(_, x)| !x.is_zero())
    {
        for (sum, y) in sums[i..].iter_mut().zip(b.coefficients()) {
            *sum = sum.clone() + x.clone() * y.clone();
        }
    }
    Polynomial::new(sums)
}

/// Implements one operator for every mix of values, references and coefficients.
macro_rules! operator {
    ($type:ident, $lift:path, $trait:ident, $method:ident, $body:expr) => {
        impl<T: Coefficient> $trait<&$type<T>> for &$type<T> {
            type Output = $type<T>;
            fn $method(self, other: &$type<T>) -> $type<T> {
                let combine: fn(&$type<T>, &$type<T>) -> $type<T> = $body;
                combine(self, other)
            }
        }
        operator!(@forward [T: Coefficient] $trait, $method, $type<T>, $type<T>, $type<T>, |a, b| (&a, &b));
        operator!(@forward [T: Coefficient] $trait, $method, $type<T>, $type<T>, &$type<T>, |a, b| (&a, b));
        operator!(@forward [T: Coefficient] $trait, $method, $type<T>, &$type<T>, $type<T>, |a, b| (a, &b));
        operator!(@forward [T: Coefficient] $trait, $method, $type<T>, $type<T>, T, |a, b| (&a, &$lift(b)));
        operator!(@forward [T: Coefficient] $trait, $method, $type<T>, &$type<T>, T, |a, b| (a, &$lift(b)));
        operator!(@left $type, $lift, $trait, $method, f64, C64, Exact);
    };
    (@left $type:ident, $lift:path, $trait:ident, $method:ident, $($number:ty),*) => {$(
        operator!(@forward [] $trait, $method, $type<$number>, $number, $type<$number>, |a, b| (&$lift(a), &b));
        operator!(@forward [] $trait, $method, $type<$number>, $number, &$type<$number>, |a, b| (&$lift(a), b));
    )*};
    (@forward [$($generics:tt)*] $trait:ident, $method:ident, $out:ty, $left:ty, $right:ty,
        |$a:ident, $b:ident| ($x:expr, $y:expr)) => {
        impl<$($generics)*> $trait<$right> for $left {
            type Output = $out;
            fn $method(self, $b: $right) -> $out {
                let $a = self;
                <&$out as $trait<&$out>>::$method($x, $y)
            }
        }
    };
}

operator!(Polynomial, Polynomial::constant, Add, add, |a, b| termwise(
    a,
    b,
    T::add
));
operator!(Polynomial, Polynomial::constant, Sub, sub, |a, b| termwise(
    a,
    b,
    T::sub
));
operator!(Polynomial, Polynomial::constant, Mul, mul, product);
operator!(Rational, Rational::from, Add, add, sharing::sum);
operator!(Rational, Rational::from, Sub, sub, |a, b| sharing::sum(
    a, &-b
));
operator!(Rational, Rational::from, Mul, mul, sharing::product);
operator!(Rational, Rational::from, Div, div, sharing::quotient);

impl<T: Coefficient> Neg for &Polynomial<T> {
    type Output = Polynomial<T>;
    fn neg(self) -> Polynomial<T> {
        self.map(|c| -c.clone())
    }
}

impl<T: Coefficient> Neg for Polynomial<T> {
    type Output = Self;
    fn neg(self) -> Self {
        -&self
    }
}

impl<T: Coefficient> Neg for &Rational<T> {
    type Output = Rational<T>;
    fn neg(self) -> Rational<T> {
        Rational {
            numerator: -&self.numerator,
            denominator: self.denominator.clone(),
            numerator_factors: self.numerator_factors.clone(),
            denominator_factors: self.denominator_factors.clone(),
        }
    }
}

impl<T: Coefficient> Neg for Rational<T> {
    type Output = Self;
    fn neg(self) -> Self {
        -&self
    }
}
