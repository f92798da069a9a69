//! Responses that differentiate their input, as a damper between masses does. Only edges may have them.

use super::{System, delay::DelayMatrix};
use crate::error::ModelError;
use crate::polynomial::{Coefficient, Polynomial, Rational, RationalMatrix};
use nalgebra::DMatrix;

/// `M(s) + K₁ s + K₂ s² + …`, with a proper `M`.
#[derive(Debug, Clone)]
pub(crate) struct Improper {
    pub(crate) proper: System,
    /// From `K₁` on. None if the response is proper after all.
    pub(crate) derivatives: Vec<DelayMatrix>,
}

impl From<System> for Improper {
    fn from(proper: System) -> Self {
        Self {
            proper,
            derivatives: Vec::new(),
        }
    }
}

impl Improper {
    /// The system, if the response is proper.
    pub(crate) fn into_proper(self) -> Result<System, ModelError> {
        if self.derivatives.is_empty() {
            return Ok(self.proper);
        }
        Err(ModelError::Improper {
            numerator: self.proper.states() + self.derivatives.len(),
            denominator: self.proper.states(),
        })
    }

    /// Splits a rational matrix, and has `realise` make a system of its proper part.
    pub(crate) fn of<T: Coefficient>(
        response: &RationalMatrix<T>,
        realise: impl FnOnce(&RationalMatrix<T>) -> Result<System, ModelError>,
    ) -> Result<Self, ModelError> {
        if response.entries().iter().all(Rational::is_proper) {
            return realise(response).map(Self::from);
        }
        let (rows, columns) = response.shape();
        let mut polynomials = Vec::new();
        let proper = response.map(|entry| {
            let (polynomial, proper) = entry.split_off_derivatives();
            polynomials.push(polynomial);
            proper
        });
        let order = polynomials
            .iter()
            .filter_map(Polynomial::degree)
            .max()
            .unwrap_or(0);
        ModelError::check_limit(
            "the order of a derivative",
            order,
            crate::limits::DERIVATIVES,
        )?;
        let coefficient = |power: usize| {
            DMatrix::from_fn(rows, columns, |i, j| {
                polynomials[i * columns + j]
                    .coefficient(power)
                    .to_complex()
                    .re
            })
        };
        let derivatives: Vec<DMatrix<f64>> = (1..=order).map(coefficient).collect();
        ModelError::check_finite("a coefficient", derivatives.iter().flatten())?;
        Ok(Self {
            proper: realise(&proper)?,
            derivatives: derivatives.into_iter().map(DelayMatrix::from).collect(),
        })
    }
}

/// A chain of `length` lags `g = rate/(s + rate)` for each port. Block `i` of its state is `g^(i+1)` times
/// the input, and its output is the whole state.
fn lags(ports: usize, length: usize, rate: f64) -> (DMatrix<f64>, DMatrix<f64>) {
    let size = ports * length;
    let a = DMatrix::from_fn(size, size, |i, j| match i.checked_sub(j) {
        Some(0) => -rate,
        Some(offset) if offset == ports => rate,
        _ => 0.0,
    });
    (a, DMatrix::identity(size, ports) * rate)
}

impl System {
    /// How many more poles than zeros every entry has at least. `None` if that is not known, and very large
    /// for the zero response and for a junction, which take any edge.
    pub(crate) fn relative_degree(&self) -> Option<usize> {
        if self.is_junction() {
            return Some(usize::MAX);
        }
        let layers = self.fraction()?.layers();
        let of_layers = layers.filter_map(|(_, terms)| {
            terms
                .rev()
                .position(|term| term.numerator.iter().any(|&x| x != 0.0))
        });
        Some(of_layers.min().unwrap_or(usize::MAX))
    }

    /// The response times `(s/rate + 1)^order`, with the same states. `order` must not exceed the relative degree.
    pub(crate) fn led(&self, order: usize, rate: f64) -> Result<Self, ModelError> {
        let [a, mut b, c, mut d] = self.realisation();
        // If D = 0, then s C (sI − A)⁻¹ B = C (sI − A)⁻¹ A B + C B. That last term is 0 too, but for
        // rounding, until the relative degree is used up.
        for step in 1..=order {
            if Some(step) == self.relative_degree() {
                d = (&c * &b).map(|product| product / rate);
            }
            b = &b + &(&a * &b).map(|product| product / rate);
        }
        Self::joined([a, b, c, d], &[self])
    }

    /// The response plus these `derivatives`, over `(s/rate + 1)^order`. That takes `order` more states for
    /// each input, and `order` must be at least the number of derivatives.
    pub(crate) fn lagged(
        &self,
        derivatives: &[DelayMatrix],
        order: usize,
        rate: f64,
    ) -> Result<Self, ModelError> {
        if order == 0 {
            return Ok(self.clone());
        }
        let [a, b, c, d] = self.realisation();
        let ports = self.inputs();
        let chain = ports * order;
        let size = chain + self.states();
        // Column block `i` of these rows holds the factor of `g^i` times the input; block 0 is the feedthrough.
        let shape = (self.outputs(), ports + size);
        let mut outputs = &d.placed((0, chain), shape) + &c.placed((0, ports + chain), shape);
        // s^j g^order = rate^j (1 − g)^j g^(order − j).
        for (gain, j) in derivatives.iter().zip(1..) {
            let binomial = Polynomial::new([rate, -rate]).pow(j as u32);
            for (i, factor) in binomial.coefficients().iter().enumerate() {
                outputs = &outputs
                    + &gain
                        .map(|gain| gain * *factor)
                        .placed((0, (order - j + i) * ports), shape);
            }
        }

        let (of_chain, into_chain) = lags(ports, order, rate);
        let state = &DelayMatrix::from(of_chain).block_diagonal(&a)
            + &b.placed((chain, chain - ports), (size, size));
        let columns =
            |first: usize, count: usize| outputs.map(|all| all.columns(first, count).into_owned());
        let input = into_chain.resize(size, ports, 0.0).into();
        Self::joined(
            [state, input, columns(ports, size), columns(0, ports)],
            &[self],
        )
    }
}
