//! Quasi-polynomials: sums of terms `c sʲ e^{−sT}`, with exact coefficients and delays.

mod divisor;
mod order;
mod ratio;

pub(crate) use divisor::Effort;
pub(crate) use order::exact_series;
pub(crate) use ratio::Ratio;

use super::{Compact, Polynomial};
use crate::tolerance::ROUNDING;
use num_traits::{One, Zero};
use std::cmp::Ordering;
use std::ops::{Add, Mul, Neg, Sub};

/// `coefficient · s^power · e^{−s · delay}`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Term {
    pub(crate) power: usize,
    pub(crate) delay: Compact,
    pub(crate) coefficient: Compact,
}

impl Term {
    fn order(&self, other: &Self) -> Ordering {
        self.power
            .cmp(&other.power)
            .then_with(|| self.delay.compare(&other.delay))
    }

    fn times(&self, other: &Self) -> Self {
        Self {
            power: self.power + other.power,
            delay: self.delay.clone() + other.delay.clone(),
            coefficient: self.coefficient.clone() * other.coefficient.clone(),
        }
    }
}

/// Its terms are not zero, and ascend by power and then by delay. The last is the *leading* one.
#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Quasi(Vec<Term>);

impl From<&Polynomial<Compact>> for Quasi {
    fn from(polynomial: &Polynomial<Compact>) -> Self {
        let term = |(power, coefficient): (usize, &Compact)| Term {
            power,
            delay: Compact::zero(),
            coefficient: coefficient.clone(),
        };
        Self::sum_of(polynomial.coefficients().iter().enumerate().map(term))
    }
}

impl Quasi {
    pub(crate) fn sum_of(terms: impl IntoIterator<Item = Term>) -> Self {
        let mut terms: Vec<Term> = terms.into_iter().collect();
        terms.sort_by(Term::order);
        terms.dedup_by(|next, kept| {
            let are_alike = next.order(kept).is_eq();
            if are_alike {
                kept.coefficient = kept.coefficient.clone() + next.coefficient.clone();
            }
            are_alike
        });
        terms.retain(|term| !term.coefficient.is_zero());
        Self(terms)
    }

    /// `e^{−s · delay}`.
    pub(crate) fn exponential(delay: Compact) -> Self {
        Self(vec![Term {
            power: 0,
            delay,
            coefficient: Compact::one(),
        }])
    }

    pub(crate) fn one() -> Self {
        Self::exponential(Compact::zero())
    }

    pub(crate) fn terms(&self) -> &[Term] {
        &self.0
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    /// The highest power of `s`; 0 for zero.
    pub(crate) fn degree(&self) -> usize {
        self.0.last().map_or(0, |term| term.power)
    }

    /// The sum of exponentials that multiplies one power of `s`.
    pub(crate) fn coefficient(&self, power: usize) -> Self {
        let own = self.0.iter().filter(|term| term.power == power);
        Self(
            own.map(|term| Term {
                power: 0,
                ..term.clone()
            })
            .collect(),
        )
    }

    pub(crate) fn least_delay(&self) -> Compact {
        let delays = self.0.iter().map(|term| &term.delay);
        delays
            .min_by(|a, b| a.compare(b))
            .cloned()
            .unwrap_or_else(Compact::zero)
    }

    pub(crate) fn has_delay(&self) -> bool {
        self.0.iter().any(|term| !term.delay.is_zero())
    }

    /// Whether the highest power of `s` has no delay.
    pub(crate) fn is_retarded(&self) -> bool {
        !self.coefficient(self.degree()).has_delay()
    }

    /// The polynomial that goes with each delay, the shortest first.
    pub(crate) fn layers(&self) -> Vec<(Compact, Polynomial<Compact>)> {
        let mut terms: Vec<&Term> = self.0.iter().collect();
        terms.sort_by(|a, b| a.delay.compare(&b.delay));
        let layer = |terms: &[&Term]| {
            let mut coefficients = vec![Compact::zero(); self.degree() + 1];
            for term in terms {
                coefficients[term.power] = term.coefficient.clone();
            }
            (terms[0].delay.clone(), Polynomial::new(coefficients))
        };
        terms
            .chunk_by(|a, b| a.delay == b.delay)
            .map(layer)
            .collect()
    }

    /// The polynomial that is left if every delay is set to 0.
    pub(crate) fn without_delays(&self) -> Polynomial<Compact> {
        let layers = self.layers().into_iter();
        layers.fold(Polynomial::new([]), |sum, (_, layer)| sum + layer)
    }

    fn times_term(&self, factor: &Term) -> Self {
        Self(self.0.iter().map(|term| term.times(factor)).collect())
    }

    /// The term that makes the least delay 0 and the leading coefficient 1.
    fn normalising_factor(&self) -> Term {
        let lead = self
            .0
            .last()
            .map_or_else(Compact::one, |term| term.coefficient.clone());
        Term {
            power: 0,
            delay: -self.least_delay(),
            coefficient: Compact::one() / lead,
        }
    }

    pub(crate) fn normalised(&self) -> Self {
        self.times_term(&self.normalising_factor())
    }

    /// The sum, without the terms that cancel to within rounding.
    fn plus_rounded(&self, other: &Self) -> Self {
        let is_noise = |term: &Term| {
            let own = self.0.binary_search_by(|own| own.order(term));
            own.is_ok_and(|k| {
                term.coefficient.nearest().abs() < ROUNDING * self.0[k].coefficient.nearest().abs()
            })
        };
        let mut sum = self + other;
        sum.0.retain(|term| !is_noise(term));
        sum
    }
}

impl Add for &Quasi {
    type Output = Quasi;
    fn add(self, other: Self) -> Quasi {
        Quasi::sum_of(self.0.iter().chain(&other.0).cloned())
    }
}

impl Neg for &Quasi {
    type Output = Quasi;
    fn neg(self) -> Quasi {
        self.times_term(&Term {
            power: 0,
            delay: Compact::zero(),
            coefficient: -Compact::one(),
        })
    }
}

impl Sub for &Quasi {
    type Output = Quasi;
    fn sub(self, other: Self) -> Quasi {
        self + &-other
    }
}

impl Mul for &Quasi {
    type Output = Quasi;
    fn mul(self, other: Self) -> Quasi {
        Quasi::sum_of(self.0.iter().flat_map(|term| other.times_term(term).0))
    }
}
