//! Which coefficients of a computed polynomial are zeros that rounding has filled in.
//!
//! An integrator in rotated coordinates gives a constant term of rounding size, which must become
//! 0. But in badly chosen coordinates a coefficient that matters can be just as sensitive. So one
//! is dropped only if its noise, and not merely its value, is negligible beside the others.

/// A coefficient within this many times its noise cannot be told from 0.
pub(super) const INDISTINCT: f64 = 32.0;
/// What is dropped must be below this share of what is kept, at all of the component's own rates.
pub(super) const NEGLIGIBLE: f64 = 1e-3;
/// A whole numerator is dropped only in coordinates that fix the denominator this well.
const WELL_FIXED: f64 = 1e-9;
/// The rates at which the comparison is made, spread from the slowest mode to the fastest.
const RATES: u32 = 9;

/// A coefficient, and how far it moved in trials with data disturbed by their rounding error.
#[derive(Clone, Copy)]
pub(super) struct Measured {
    pub(super) value: f64,
    pub(super) noise: f64,
}

impl Measured {
    fn is_distinct(self) -> bool {
        self.value.abs() > INDISTINCT * self.noise
    }
}

/// The size of one term of a polynomial. Against the logarithm of the rate, its own is a line.
#[derive(Clone, Copy)]
struct Monomial {
    power: f64,
    log_size: f64,
}

impl Monomial {
    fn log_size_at(self, log_rate: f64) -> f64 {
        self.log_size + self.power * log_rate
    }

    /// The logarithm of the rate at which both terms are equally large.
    fn crossing(self, higher: Self) -> f64 {
        (self.log_size - higher.log_size) / (higher.power - self.power)
    }
}

/// The terms whose coefficients are distinct from 0.
fn distinct(polynomial: &[Measured]) -> Vec<Monomial> {
    let kept = polynomial.iter().zip(0..).filter(|(c, _)| c.is_distinct());
    kept.map(|(c, power)| Monomial {
        power: f64::from(power),
        log_size: c.value.abs().ln(),
    })
    .collect()
}

/// Decides for the polynomials of one component, whose denominator sets the rates.
pub(super) struct Sieve {
    /// The logarithms of the rates; none if all modes are at 0.
    log_rates: Vec<f64>,
    is_well_fixed: bool,
}

impl Sieve {
    pub(super) fn new(denominator: &[Measured]) -> Self {
        let is_well_fixed = denominator
            .iter()
            .all(|c| !c.is_distinct() || c.noise <= WELL_FIXED * c.value.abs());
        let terms = distinct(denominator);
        let [lowest, .., highest] = terms[..] else {
            return Self {
                log_rates: Vec::new(),
                is_well_fixed,
            };
        };
        // Two terms are equally large at a rate near a root: the first and last such rates bound the roots.
        let slowest = terms[1..]
            .iter()
            .map(|&term| lowest.crossing(term))
            .fold(f64::INFINITY, f64::min);
        let others = &terms[..terms.len() - 1];
        let fastest = others
            .iter()
            .map(|&term| term.crossing(highest))
            .fold(f64::NEG_INFINITY, f64::max);
        let rate = |k: u32| slowest + (fastest - slowest) * f64::from(k) / f64::from(RATES - 1);
        Self {
            log_rates: (0..RATES).map(rate).collect(),
            is_well_fixed,
        }
    }

    /// The coefficients with those that are only noise set to 0; `None` if one of those matters.
    pub(super) fn cleaned(&self, polynomial: &[Measured]) -> Option<Vec<f64>> {
        let doubtful = || {
            polynomial
                .iter()
                .zip(0..)
                .filter(|(c, _)| !c.is_distinct() && c.noise > 0.0)
        };
        if doubtful().next().is_some() {
            let kept = distinct(polynomial);
            let is_negligible_at = |log_rate: &f64| {
                let largest = kept
                    .iter()
                    .map(|term| term.log_size_at(*log_rate))
                    .fold(f64::MIN, f64::max);
                doubtful().all(|(c, power)| {
                    (INDISTINCT * c.noise / NEGLIGIBLE).ln() + f64::from(power) * log_rate
                        <= largest
                })
            };
            let may_drop = if kept.is_empty() {
                self.is_well_fixed
            } else {
                self.log_rates.iter().all(is_negligible_at)
            };
            if !may_drop {
                return None;
            }
        }
        Some(
            polynomial
                .iter()
                .map(|c| if c.is_distinct() { c.value } else { 0.0 })
                .collect(),
        )
    }
}
