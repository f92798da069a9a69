//! The algebraic connectivity of the unweighted graph, from below, and the bounds that use it.

use super::{pairs::Pair, pencil::Pencil};
use crate::error::ModelError;
use crate::linalg::definite::{self, Subspace};
use crate::linalg::sparse::{self, Entry, Pattern};
use crate::linalg::{C64, ONE};

/// Lanczos overestimates `λ₂`. These shares are taken off in turn until a factorisation agrees.
const ALLOWANCES: [f64; 6] = [1e-7, 1e-6, 1e-5, 1e-3, 1e-2, 0.5];

#[derive(Debug, Clone, Copy)]
pub(crate) struct Connectivity {
    /// `λ₂` of the Laplacian, or of the normalised Laplacian.
    pub(crate) estimate: f64,
    /// A proved lower bound on `λ₂`, times the factor `c₁` or `c₂` for the subspace `Σ m_n v_n = 0`.
    pub(crate) corrected: f64,
}

fn degrees(nodes: usize, pairs: &[Pair], weight: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut sums = vec![0.0; nodes];
    for (k, Pair { ends: (n, m), .. }) in pairs.iter().enumerate() {
        sums[*n] += weight(k);
        sums[*m] += weight(k);
    }
    sums
}

/// The index and value of the largest item.
pub(crate) fn largest(values: impl Iterator<Item = f64>) -> (usize, f64) {
    let mut values = values.enumerate();
    let (mut index, mut most) = values.next().unwrap_or((0, 0.0));
    for (k, value) in values {
        if value > most || value.is_nan() {
            index = k;
            most = value;
        }
    }
    (index, most)
}

fn least(values: &[f64]) -> f64 {
    let (_, negated) = largest(values.iter().map(|value| -value));
    -negated
}

impl Connectivity {
    /// Of a connected graph.
    pub(crate) fn of(pairs: &[Pair], masses: &[f64], normalised: bool) -> Result<Self, ModelError> {
        let nodes = masses.len();
        let weights = if normalised {
            degrees(nodes, pairs, |_| 1.0)
        } else {
            vec![1.0; nodes]
        };
        let stencil = |&Pair { ends: (n, m), .. }: &Pair| {
            [(n, n, ONE), (m, m, ONE), (n, m, -ONE), (m, n, -ONE)]
        };
        let laplacian = sparse::merged(pairs.iter().flat_map(stencil).collect());
        let diagonal: Vec<Entry> = weights
            .iter()
            .enumerate()
            .map(|(k, &weight)| (k, k, C64::from(weight)))
            .collect();
        let pattern = Pattern::of(nodes, &laplacian)?;
        let subspace = Subspace {
            masses: weights,
            ports: 1,
        };
        // 1/λ₂ is the largest quotient of the weights by the Laplacian.
        let estimate = Pencil::new(&pattern, &laplacian, &subspace)
            .support(&diagonal, 0.0)?
            .re
            .recip();

        // A number is below λ₂ if the Laplacian, less that many times the weights, stays definite.
        let confirmed = |lower: &f64| {
            let shifted: Vec<Entry> = laplacian
                .iter()
                .copied()
                .chain(
                    diagonal
                        .iter()
                        .map(|&(i, j, weight)| (i, j, -weight * lower)),
                )
                .collect();
            definite::test(&pattern, &shifted, ONE, Some(&subspace)).holds()
        };
        let lower = ALLOWANCES
            .iter()
            .map(|allowance| estimate * (1.0 - allowance))
            .find(confirmed);
        let lower = lower.ok_or(ModelError::Breakdown {
            what: "the confirmation of λ₂",
        })?;
        // The correction for the subspace is (Σ m)² / (Σ w · Σ m²/w).
        let spread: f64 = masses
            .iter()
            .zip(&subspace.masses)
            .map(|(mass, weight)| mass * mass / weight)
            .sum();
        let factor =
            masses.iter().sum::<f64>().powi(2) / (subspace.masses.iter().sum::<f64>() * spread);
        Ok(Self {
            estimate,
            corrected: factor * lower,
        })
    }

    /// `ρ₁` from each pair's `α_e` and `β_e > 0`, and the node with the largest `Σ α_e`.
    pub(crate) fn rho1(
        self,
        nodes: usize,
        pairs: &[Pair],
        alpha: &[f64],
        beta: &[f64],
    ) -> (f64, usize) {
        let (node, sum) = largest(degrees(nodes, pairs, |k| alpha[k]).into_iter());
        (sum / (self.corrected * least(beta)), node)
    }

    /// `ρ₂` from the same, for the normalised Laplacian, and the pair with the largest `μ_e`.
    pub(crate) fn rho2(
        self,
        nodes: usize,
        pairs: &[Pair],
        alpha: &[f64],
        beta: &[f64],
    ) -> (f64, usize) {
        let counts = degrees(nodes, pairs, |_| 1.0);
        let sums = degrees(nodes, pairs, |k| beta[k]);
        let mu = pairs
            .iter()
            .zip(alpha)
            .map(|(&Pair { ends: (n, m), .. }, alpha)| {
                alpha * alpha * (counts[n] / sums[n] + counts[m] / sums[m])
            });
        let (pair, mu) = largest(mu);
        let (_, most) = largest(beta.iter().copied());
        ((mu * most / self.corrected).sqrt() / least(beta), pair)
    }
}
