//! A coupling `L(s) = w(s) L₀` with a scalar `w`, so that one look at `L₀` serves all frequencies.

use crate::linalg::sparse::{self, Entry};
use crate::network::parts::Parts;
use crate::transfer::fraction::Fraction;

pub(crate) struct Separable {
    /// `w`, with the sign that gives `L₀` a positive trace.
    pub(crate) scalar: Fraction,
    /// Each edge's constant `W_e/w`, by rows.
    pub(super) weights: Vec<Vec<f64>>,
    /// `L₀`.
    pub(super) entries: Vec<Entry>,
}

impl Separable {
    pub(super) fn of(parts: &Parts) -> Option<Self> {
        // If there is a `w`, the largest entry of any edge is one.
        let mut fractions = parts.edges.iter().map(|edge| edge.weight.unmapped());
        let first = fractions.find(|fraction| !fraction.is_zero())?;
        let (power, index) = first.largest_coefficient();
        let unit = first.terms().nth(power)?.numerator[index];
        let scalar = first.rearranged(1, |_, _| (index, unit.recip()))?;

        let mut weights: Vec<Vec<f64>> = Vec::new();
        for edge in &parts.edges {
            let fraction = edge.weight.unmapped();
            let constant = if fraction.is_zero() {
                vec![0.0; fraction.entries()]
            } else {
                fraction.constant_factor(&scalar)?
            };
            weights.push(edge.weight.expanded(&constant).collect());
        }
        let diagonals = weights
            .iter()
            .flat_map(|weight| weight.iter().step_by(weight.len().isqrt() + 1));
        let sign = diagonals.sum::<f64>().signum();
        weights.iter_mut().flatten().for_each(|x| *x *= sign);

        let mut entries = Vec::new();
        for (edge, weight) in parts.edges.iter().zip(&weights) {
            entries.extend(
                parts
                    .positions(edge)
                    .zip(weight)
                    .map(|((i, j), &x)| (i, j, x.into())),
            );
        }
        Some(Self {
            scalar: scalar.scaled(sign)?,
            entries: sparse::merged(entries),
            weights,
        })
    }
}
