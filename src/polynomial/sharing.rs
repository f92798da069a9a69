//! Which poles the arithmetic of floating-point rational functions keeps.
//!
//! A pole that the numerator cancels is *hidden*; the others are *visible*. A product keeps all
//! poles of both operands. A sum has each shared pole once, and in a quotient a shared visible pole
//! drops out. A hidden pole never merges with a visible one, because feedback could then move it.

use super::factored::{Factored, factors_of, take_cancelling, take_shared, union};
use super::{Coefficient, Polynomial, Rational, root::Errors};

/// `(above/below) · (Π hidden/Π hidden)`.
#[derive(Clone)]
pub(super) struct Split<T> {
    pub(super) above: Factored<T>,
    pub(super) below: Factored<T>,
    pub(super) hidden: Vec<Polynomial<T>>,
}

impl<T: Coefficient> Split<T> {
    pub(super) fn new(value: &Rational<T>, errors: Errors<T>) -> Self {
        let mut above = Factored::new(&value.numerator, &value.numerator_factors);
        let mut below = Factored::new(&value.denominator, &value.denominator_factors);
        let hidden = take_cancelling(&mut above.factors, &mut below.factors, errors);
        Self {
            above,
            below,
            hidden,
        }
    }

    pub(super) fn joined(mut self) -> Rational<T> {
        self.above.factors.extend(self.hidden.iter().cloned());
        self.below.factors.extend(self.hidden);
        Rational::from_factors(
            self.above.expanded(),
            self.above.factors,
            self.below.expanded(),
            self.below.factors,
        )
    }

    /// `a/(c p) + b/(c q) = (a q + b p)/(c p q)`.
    pub(super) fn plus(mut self, mut other: Self) -> Self {
        let shared = take_shared(&mut self.below.factors, &mut other.below.factors);
        self.above
            .factors
            .extend(other.below.factors.iter().cloned());
        other
            .above
            .factors
            .extend(self.below.factors.iter().cloned());
        other.above.lead = other.above.lead * (self.below.lead.clone() / other.below.lead);
        // Zeros that the terms share stay factors of the sum.
        let shared_zeros = take_shared(&mut self.above.factors, &mut other.above.factors);
        let mut above = Factored::new(&(self.above.expanded() + other.above.expanded()), &[]);
        if !above.lead.is_zero() {
            above.factors.extend(shared_zeros);
        }
        let factors = [shared, self.below.factors, other.below.factors].concat();
        Self {
            above,
            below: Factored {
                lead: self.below.lead,
                factors,
            },
            hidden: union(self.hidden, other.hidden),
        }
    }

    /// `(a/(c p))/(b/(c q)) = a q/(b p)`.
    fn over(mut self, mut other: Self) -> Self {
        take_shared(&mut self.below.factors, &mut other.below.factors);
        let times = |a: Factored<T>, b: Factored<T>| Factored {
            lead: a.lead * b.lead,
            factors: [a.factors, b.factors].concat(),
        };
        Self {
            above: times(self.above, other.below),
            below: times(self.below, other.above),
            hidden: union(self.hidden, other.hidden),
        }
    }
}

/// Exact coefficients need no such care: their results are brought to lowest terms.
fn share_a_pole<T: Coefficient>(a: &Rational<T>, b: &Rational<T>) -> bool {
    if T::EXACT || a.denominator.degree() <= Some(0) || b.denominator.degree() <= Some(0) {
        return false;
    }
    let poles =
        |value: &Rational<T>| Factored::new(&value.denominator, &value.denominator_factors).factors;
    !take_shared(&mut poles(a), &mut poles(b)).is_empty()
}

/// The factors to remember for a product of two polynomials: none, if there is only one.
fn both<T: Coefficient>(first: &[Polynomial<T>], second: &[Polynomial<T>]) -> Vec<Polynomial<T>> {
    if T::EXACT || first.len() + second.len() < 2 {
        Vec::new()
    } else {
        [first, second].concat()
    }
}

impl<T: Coefficient> Rational<T> {
    /// Polynomials whose product is the numerator, up to a constant.
    pub(crate) fn factors_above(&self) -> &[Polynomial<T>] {
        factors_of(&self.numerator, &self.numerator_factors)
    }

    /// Polynomials whose product is the denominator, up to a constant.
    pub(crate) fn factors_below(&self) -> &[Polynomial<T>] {
        factors_of(&self.denominator, &self.denominator_factors)
    }
}

pub(super) fn sum<T: Coefficient>(a: &Rational<T>, b: &Rational<T>) -> Rational<T> {
    if share_a_pole(a, b) {
        return Split::new(a, Polynomial::to_noisy)
            .plus(Split::new(b, Polynomial::to_noisy))
            .joined();
    }
    if a.denominator == b.denominator {
        return Rational::new(&a.numerator + &b.numerator, a.denominator.clone());
    }
    Rational::from_factors(
        &a.numerator * &b.denominator + &b.numerator * &a.denominator,
        Vec::new(),
        &a.denominator * &b.denominator,
        both(a.factors_below(), b.factors_below()),
    )
}

pub(super) fn product<T: Coefficient>(a: &Rational<T>, b: &Rational<T>) -> Rational<T> {
    Rational::from_factors(
        &a.numerator * &b.numerator,
        both(a.factors_above(), b.factors_above()),
        &a.denominator * &b.denominator,
        both(a.factors_below(), b.factors_below()),
    )
}

pub(super) fn quotient<T: Coefficient>(a: &Rational<T>, b: &Rational<T>) -> Rational<T> {
    if !b.is_defined() {
        return b.clone();
    }
    if share_a_pole(a, b) {
        return Split::new(a, Polynomial::to_noisy)
            .over(Split::new(b, Polynomial::to_noisy))
            .joined();
    }
    Rational::from_factors(
        &a.numerator * &b.denominator,
        both(a.factors_above(), b.factors_below()),
        &a.denominator * &b.numerator,
        both(a.factors_below(), b.factors_above()),
    )
}
