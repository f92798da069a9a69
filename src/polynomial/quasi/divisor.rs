//! Products, quotients and common divisors of quasi-polynomials, within a limit on work.
//!
//! They are polynomials in `s` whose coefficients are sums of exponentials. Common divisors come from
//! Euclid's algorithm in `s`, which has to scale each dividend, as those sums have no inverses.

use super::{Compact, Quasi, Term};
use crate::limits;
use num_traits::One;

/// Products of terms that one expression or matrix may take: about a second.
const WORK: usize = 3_000_000;
/// A quotient with more terms is not followed. Delays without a useful common step would give no end of them.
const LONGEST_QUOTIENT: usize = 500;
/// The same for the remainders of sums of exponentials.
const REMAINDERS: usize = 40;

const TOO_HARD: &str = "the exact arithmetic with delays is above the limit for one component";

/// The work done so far. An error is its cause, in words.
#[derive(Default)]
pub(crate) struct Effort(usize);

impl Effort {
    fn afford(&mut self, first: &Quasi, second: &Quasi) -> Result<(), String> {
        let terms = first.0.iter().chain(&second.0);
        let bits = terms
            .map(|term| term.coefficient.long_bits())
            .max()
            .unwrap_or(0);
        self.0 += first.0.len() * second.0.len() * (1 + bits / 32).pow(2);
        if self.0 > WORK || bits > limits::EXACT_BITS {
            return Err(TOO_HARD.into());
        }
        Ok(())
    }

    pub(crate) fn product(&mut self, first: &Quasi, second: &Quasi) -> Result<Quasi, String> {
        self.afford(first, second)?;
        Ok(first * second)
    }

    /// Quotient and remainder, by cancelling leading terms for as long as that takes no negative delay.
    pub(crate) fn divide(
        &mut self,
        dividend: &Quasi,
        divisor: &Quasi,
    ) -> Result<(Quasi, Quasi), String> {
        let lead = divisor.0.last().ok_or("division by zero")?;
        let least = dividend.least_delay() - divisor.least_delay();
        let mut quotient = Vec::new();
        let mut rest = dividend.clone();
        while let Some(top) = rest.0.last().filter(|top| top.power >= lead.power) {
            let factor = Term {
                power: top.power - lead.power,
                delay: top.delay.clone() - lead.delay.clone(),
                coefficient: top.coefficient.clone() / lead.coefficient.clone(),
            };
            if factor.delay.compare(&least).is_lt() || quotient.len() == LONGEST_QUOTIENT {
                break;
            }
            self.afford(&rest, &Quasi::one())?;
            rest = &rest - &divisor.times_term(&factor);
            quotient.push(factor);
        }
        Ok((Quasi::sum_of(quotient), rest))
    }

    /// The quotient by a factor.
    pub(crate) fn without(&mut self, whole: &Quasi, factor: &Quasi) -> Result<Quasi, String> {
        if let [_] = &factor.0[..]
            && factor.degree() == 0
        {
            return Ok(whole.times_term(&factor.normalising_factor()));
        }
        let (quotient, rest) = self.divide(whole, factor)?;
        if rest.is_zero() {
            Ok(quotient)
        } else {
            Err(TOO_HARD.into())
        }
    }

    /// The greatest common divisor of sums of exponentials, or 1 if the limits end the search.
    fn common_to_sums(&mut self, first: &Quasi, second: &Quasi) -> Result<Quasi, String> {
        let mut dividend = first.normalised();
        let mut divisor = second.normalised();
        for _ in 0..REMAINDERS {
            if divisor.is_zero() {
                return Ok(dividend);
            }
            if divisor.0.len() == 1 || divisor.0.len() > REMAINDERS {
                break;
            }
            let (quotient, rest) = self.divide(&dividend, &divisor)?;
            if quotient.0.len() == LONGEST_QUOTIENT {
                break;
            }
            dividend = divisor;
            divisor = rest.normalised();
        }
        Ok(Quasi::one())
    }

    /// The sum of exponentials that divides the coefficients of all powers of `s`.
    fn content(&mut self, whole: &Quasi) -> Result<Quasi, String> {
        let mut common = whole.coefficient(whole.degree());
        for power in 0..whole.degree() {
            common = self.common_to_sums(&whole.coefficient(power), &common)?;
        }
        Ok(common)
    }

    fn without_content(&mut self, whole: &Quasi) -> Result<Quasi, String> {
        let content = self.content(whole)?;
        Ok(self.without(whole, &content)?.normalised())
    }

    /// The remainder in `s`, times a sum of exponentials.
    fn scaled_remainder(&mut self, mut dividend: Quasi, divisor: &Quasi) -> Result<Quasi, String> {
        let lead = divisor.coefficient(divisor.degree());
        while !dividend.is_zero() && dividend.degree() >= divisor.degree() {
            let raised = Term {
                power: dividend.degree() - divisor.degree(),
                ..Quasi::one().0.remove(0)
            };
            let factor = dividend.coefficient(dividend.degree()).times_term(&raised);
            dividend = &self.product(&dividend, &lead)? - &self.product(divisor, &factor)?;
        }
        Ok(dividend)
    }

    /// The polynomial in `s` alone that divides all of these.
    pub(crate) fn common_polynomial(
        &self,
        all: &[&Quasi],
    ) -> Result<crate::polynomial::Polynomial<Compact>, String> {
        let mut layers = all
            .iter()
            .flat_map(|quasi| quasi.layers())
            .map(|(_, layer)| layer);
        let first = layers.next().ok_or("division by zero")?.monic();
        let common = layers.try_fold(first, |common, layer| {
            common.common_divisor(&layer, limits::EXACT_BITS)
        });
        common.ok_or_else(|| TOO_HARD.into())
    }

    /// The greatest common divisor, [normalised](Quasi::normalised).
    pub(crate) fn common_divisor(
        &mut self,
        first: &Quasi,
        second: &Quasi,
    ) -> Result<Quasi, String> {
        let first = first.normalised();
        let second = second.normalised();
        if first == second || second.is_zero() {
            return Ok(first);
        }
        if first.is_zero() {
            return Ok(second);
        }
        if !first.has_delay() || !second.has_delay() {
            return Ok(Quasi::from(&self.common_polynomial(&[&first, &second])?));
        }
        let contents = [self.content(&first)?, self.content(&second)?];
        let content = self.common_to_sums(&contents[0], &contents[1])?;
        if are_plainly_coprime(&first, &second) {
            return Ok(content);
        }
        let mut dividend = self.without(&first, &contents[0])?.normalised();
        let mut divisor = self.without(&second, &contents[1])?.normalised();
        // The degree falls in each round after the first.
        while divisor.degree() > 0 {
            let rest = self.scaled_remainder(dividend, &divisor)?;
            if rest.is_zero() {
                return self.product(&divisor, &content);
            }
            dividend = divisor;
            divisor = self.without_content(&rest)?;
        }
        Ok(content)
    }

    /// The least common multiple.
    pub(crate) fn common_multiple(
        &mut self,
        first: &Quasi,
        second: &Quasi,
    ) -> Result<Quasi, String> {
        let common = self.common_divisor(first, second)?;
        let rest = self.without(second, &common)?;
        self.product(first, &rest)
    }
}

/// A common factor in `s` would still be one with all delays set to 0, unless that lowers the degree.
fn are_plainly_coprime(first: &Quasi, second: &Quasi) -> bool {
    let [plain, other] = [first, second].map(Quasi::without_delays);
    let keeps_degree =
        plain.degree() == Some(first.degree()) || other.degree() == Some(second.degree());
    let common = plain.common_divisor(&other, limits::EXACT_BITS);
    keeps_degree && common.is_some_and(|common| common.coefficients() == [Compact::one()])
}
