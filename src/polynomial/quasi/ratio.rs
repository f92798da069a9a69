//! Ratios of quasi-polynomials, in lowest terms.

use super::{Compact, Effort, Quasi};
use crate::limits;
use crate::polynomial::Rational;

/// The denominator is [normalised](Quasi::normalised). The numerator may then have a negative delay.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Ratio {
    pub(crate) above: Quasi,
    pub(crate) below: Quasi,
}

impl From<&Rational<Compact>> for Ratio {
    fn from(rational: &Rational<Compact>) -> Self {
        Self {
            above: rational.numerator().into(),
            below: rational.denominator().into(),
        }
    }
}

impl From<Quasi> for Ratio {
    fn from(above: Quasi) -> Self {
        Self {
            above,
            below: Quasi::one(),
        }
    }
}

impl Ratio {
    /// The rational function, if no delay is left.
    pub(crate) fn rational(&self) -> Option<Rational<Compact>> {
        let has_delay = self.above.has_delay() || self.below.has_delay();
        (!has_delay)
            .then(|| Rational::unreduced(self.above.without_delays(), self.below.without_delays()))
    }

    /// The ratio in lowest terms, and the factor that was cancelled.
    pub(crate) fn new(
        above: &Quasi,
        below: &Quasi,
        effort: &mut Effort,
    ) -> Result<(Self, Quasi), String> {
        if below.is_zero() {
            return Err("division by zero".into());
        }
        if above.degree().max(below.degree()) > limits::DEGREE {
            return Err(format!(
                "the degree is above the limit of {}",
                limits::DEGREE
            ));
        }
        let common = effort.common_divisor(above, below)?;
        let below = effort.without(below, &common)?;
        let factor = below.normalising_factor();
        let ratio = Self {
            above: effort.without(above, &common)?.times_term(&factor),
            below: below.times_term(&factor),
        };
        Ok((ratio, common))
    }

    /// What each denominator has beyond their common divisor.
    fn own_parts(&self, other: &Self, effort: &mut Effort) -> Result<[Quasi; 2], String> {
        let shared = effort.common_divisor(&self.below, &other.below)?;
        Ok([
            effort.without(&self.below, &shared)?,
            effort.without(&other.below, &shared)?,
        ])
    }

    /// Over the least common denominator. With rounded numbers, terms that nearly cancel are dropped.
    pub(crate) fn sum(
        &self,
        other: &Self,
        is_rounded: bool,
        effort: &mut Effort,
    ) -> Result<(Self, Quasi), String> {
        let [own, others] = self.own_parts(other, effort)?;
        let first = effort.product(&self.above, &others)?;
        let second = effort.product(&other.above, &own)?;
        let above = if is_rounded {
            first.plus_rounded(&second)
        } else {
            &first + &second
        };
        Self::new(&above, &effort.product(&own, &other.below)?, effort)
    }

    pub(crate) fn product(
        &self,
        other: &Self,
        effort: &mut Effort,
    ) -> Result<(Self, Quasi), String> {
        let above = effort.product(&self.above, &other.above)?;
        Self::new(&above, &effort.product(&self.below, &other.below)?, effort)
    }

    /// A pole that both operands show is no mode of their quotient.
    pub(crate) fn quotient(
        &self,
        other: &Self,
        effort: &mut Effort,
    ) -> Result<(Self, Quasi), String> {
        let [own, others] = self.own_parts(other, effort)?;
        let above = effort.product(&self.above, &others)?;
        Self::new(&above, &effort.product(&own, &other.above)?, effort)
    }
}
