//! The improper part of a weight.

use super::{Declared, Restricted, Weight};
use crate::error::ModelError;
use crate::linalg::C64;
use crate::polynomial::{Polynomial, Rational, RationalMatrix};
use crate::transfer::{System, Transfer, delay::DelayMatrix};
use nalgebra::DMatrix;

impl Weight {
    pub(crate) fn is_improper(&self) -> bool {
        !self.derivatives.is_empty()
    }

    pub(crate) fn has_delay(&self) -> bool {
        self.systems().any(System::has_delay)
            || self
                .derivatives
                .iter()
                .flatten()
                .any(DelayMatrix::has_delay)
    }

    /// The shortest delay of any term, if the weight is improper.
    pub(crate) fn dead_time_of_derivatives(&self) -> Option<f64> {
        let terms = self
            .derivatives
            .iter()
            .flatten()
            .flat_map(DelayMatrix::entries);
        terms.map(|(.., delay)| delay).reduce(f64::min)
    }

    pub(crate) fn check_proper(&self) -> Result<(), ModelError> {
        let order = self.derivatives.iter().map(Vec::len).max();
        let denominator = self.systems().map(System::states).max().unwrap_or(0);
        order.map_or(Ok(()), |order| {
            Err(ModelError::Improper {
                numerator: denominator + order,
                denominator,
            })
        })
    }

    /// The matrices of the terms `K₁ s + K₂ s² + …` of the whole `W_e`.
    pub(crate) fn derivatives(&self) -> Vec<DelayMatrix> {
        let Some(order) = self.derivatives.iter().map(Vec::len).max() else {
            return Vec::new();
        };
        let mut whole = vec![DelayMatrix::zeros(self.size(), self.size()); order];
        for (channel, gains) in self.channels().iter().zip(&self.derivatives) {
            for (sum, gain) in whole.iter_mut().zip(gains) {
                *sum = &*sum + &gain.map(|gain| &channel.output * gain * &channel.input);
            }
        }
        whole
    }

    /// The sum of those terms at a point.
    pub(crate) fn derivatives_at(&self, s: C64) -> DMatrix<C64> {
        let nothing = DMatrix::zeros(self.size(), self.size());
        self.derivatives()
            .iter()
            .rfold(nothing, |sum, gain| (sum + gain.at(s)) * s)
    }

    pub(super) fn written_out(&self) -> Result<RationalMatrix, ModelError> {
        if self.has_delay() {
            return Err(ModelError::Delayed {
                what: "rational form",
            });
        }
        let proper = self.proper_part()?.symbolic()?;
        if !self.is_improper() {
            return Ok(proper);
        }
        let derivatives: Vec<_> = self
            .derivatives()
            .into_iter()
            .map(DelayMatrix::into_undelayed)
            .collect();
        Ok(RationalMatrix::from_fn(self.size(), self.size(), |i, j| {
            let gains = derivatives.iter().map(|gain| gain[(i, j)]);
            &proper[(i, j)] + Rational::from(Polynomial::new([0.0].into_iter().chain(gains)))
        }))
    }

    /// The proper weight in which each row is divided by `(s/rate + 1)` to the power given for that row.
    /// Each power must be at least that of the highest derivative in its row.
    pub(crate) fn lagged(&self, orders: &[usize], rate: f64) -> Result<Self, ModelError> {
        let gains = |k: usize| self.derivatives.get(k).map_or(&[][..], Vec::as_slice);
        let is_even = orders.iter().all(|&order| order == orders[0]);
        let declared = match &self.declared {
            // Each direction acts on one node only.
            Declared::Directed { forward, backward } => Declared::Directed {
                forward: forward.lagged(gains(0), orders[0], rate)?,
                backward: (backward.as_ref())
                    .map(|backward| backward.lagged(gains(1), orders[orders.len() - 1], rate))
                    .transpose()?,
            },
            Declared::Undirected(system) if is_even => {
                Declared::Undirected(system.lagged(gains(0), orders[0], rate)?)
            }
            Declared::General(system) if is_even => {
                Declared::General(system.lagged(gains(0), orders[0], rate)?)
            }
            Declared::Restricted(restricted) if is_even && gains(0).len() <= orders[0] => {
                Declared::Restricted(Box::new(Restricted {
                    system: restricted.system.lagged(gains(0), orders[0], rate)?,
                    ..(**restricted).clone()
                }))
            }
            _ => Declared::General(self.lagged_by_rows(orders, rate)?),
        };
        Ok(Self {
            declared,
            derivatives: Box::default(),
        })
    }

    /// The same for the whole `W_e`. Its proper part passes a filter in each row, so that its own modes are
    /// there only once.
    fn lagged_by_rows(&self, orders: &[usize], rate: f64) -> Result<System, ModelError> {
        let size = self.size();
        let derivatives = self.derivatives();
        let mut filters = System::constant(DMatrix::zeros(size, size))?;
        let mut of_derivatives = filters.clone();
        for (row, &order) in orders.iter().enumerate() {
            let place = DMatrix::from_fn(size, 1, |i, _| f64::from(i == row));
            let filter = 1.0.system()?.lagged(&[], order, rate)?;
            filters = filters.parallel(&filter.between(&place, &place.transpose())?)?;
            let gains: Vec<DelayMatrix> = derivatives
                .iter()
                .take(order)
                .map(|gain| gain.map(|gain| gain.rows(row, 1).into_owned()))
                .collect();
            if !gains.iter().all(DelayMatrix::is_zero) {
                let own = System::constant(DMatrix::zeros(1, size))?.lagged(&gains, order, rate)?;
                of_derivatives = of_derivatives
                    .parallel(&own.between(&place, &DMatrix::identity(size, size))?)?;
            }
        }
        self.proper_part()?
            .series(&filters)?
            .parallel(&of_derivatives)
    }
}
