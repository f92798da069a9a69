//! The Taylor series of a quasi-polynomial at `s = 0`, and the power with which it starts.

use super::Quasi;
use crate::linalg::modular::Modular;
use crate::tolerance::STRICT;

/// The first `count` Taylor coefficients of a sum of terms, each given by its power, delay and coefficient.
pub(crate) fn exact_series(
    terms: impl Iterator<Item = (usize, Modular, Modular)>,
    count: usize,
) -> Vec<Modular> {
    let inverses: Vec<Modular> = (1..=count as i64)
        .map(|k| Modular::of_integer(k).inverse())
        .collect();
    let mut series = vec![Modular::ZERO; count];
    for (power, delay, mut coefficient) in terms {
        for (sum, &inverse) in series.iter_mut().skip(power).zip(&inverses) {
            *sum = *sum + coefficient;
            coefficient = -coefficient * delay * inverse;
        }
    }
    series
}

impl Quasi {
    /// No root has as high a multiplicity as this: the number of terms that its layers could have.
    pub(crate) fn bound_on_order(&self) -> usize {
        self.layers()
            .iter()
            .map(|(_, layer)| layer.coefficients().len())
            .sum()
    }

    pub(crate) fn series(&self, count: usize) -> Vec<Modular> {
        let terms = self.0.iter().map(|term| {
            let [delay, coefficient] =
                [&term.delay, &term.coefficient].map(|x| x.modular().unwrap_or_default());
            (term.power, delay, coefficient)
        });
        exact_series(terms, count)
    }

    /// The lowest power, if it stands in one term only and so cannot cancel.
    fn plain_order(&self) -> Option<usize> {
        let power = self.0.first()?.power;
        self.0
            .get(1)
            .is_none_or(|next| next.power > power)
            .then_some(power)
    }

    /// The multiplicity of the root at 0; `None` for zero.
    pub(crate) fn order_at_zero(&self) -> Option<usize> {
        self.plain_order().or_else(|| {
            self.series(self.bound_on_order())
                .iter()
                .position(|&c| c != Modular::ZERO)
        })
    }

    /// The same, with a coefficient taken as 0 if its terms cancel to within rounding.
    pub(crate) fn order_within_rounding(&self) -> Option<usize> {
        if let Some(order) = self.plain_order() {
            return Some(order);
        }
        let mut series = vec![(0.0, 0.0); self.bound_on_order()];
        for term in &self.0 {
            let mut coefficient = term.coefficient.nearest();
            for ((sum, size), k) in series.iter_mut().skip(term.power).zip(1..) {
                *sum += coefficient;
                *size += coefficient.abs();
                coefficient *= -term.delay.nearest() / f64::from(k);
            }
        }
        series
            .iter()
            .position(|&(sum, size)| f64::abs(sum) > STRICT * size)
    }
}
