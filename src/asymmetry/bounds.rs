//! The quasi-local bounds: local weights, and one number for the topology.

use super::connectivity::{Connectivity, largest};
use super::{Asymmetry, Part, Undefined};
use crate::linalg::{C64, dense, small};
use crate::tolerance::STRICT;

/// A bound on `ρ` or `ξ`, with the components that set it.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Bound {
    /// The bound.
    pub value: f64,
    /// The node whose asymmetry sets the numerator, for `ρ₁` and `ξ₁`.
    pub node: Option<String>,
    /// The edge whose asymmetry sets the numerator, for `ρ₂`.
    pub edge: Option<String>,
    /// The edge with the weakest undirected weight, which sets the denominator.
    pub weakest_edge: String,
}

/// `α_e = ‖M^s‖` and `β_e = λ_min Herm(e^{−iγ} M^u)` of each pair, and the pair with the least `β_e`.
struct Strengths {
    alpha: Vec<f64>,
    beta: Vec<f64>,
    weakest: usize,
}

impl Asymmetry<'_> {
    fn connectivity(&self, normalised: bool) -> Result<Connectivity, Undefined> {
        if !self.connected {
            return Err(Undefined::Disconnected);
        }
        let cell = if normalised {
            &self.normalised_connectivity
        } else {
            &self.connectivity
        };
        Ok(cell
            .get_or_init(|| Connectivity::of(&self.pairs, &self.subspace.masses, normalised))
            .clone()?)
    }

    fn strengths(&self) -> Result<Strengths, Undefined> {
        if !self.connected {
            return Err(Undefined::Disconnected);
        }
        let d = self.subspace.ports;
        let rotation = C64::cis(-self.centre);
        let beta: Vec<f64> = self
            .weights
            .iter()
            .map(|weights| small::least_hermitian(rotation, &weights.undirected, d))
            .collect();
        let (weakest, _) = largest(beta.iter().map(|beta| -beta));
        if beta[weakest] <= STRICT * small::magnitude(&self.weights[weakest].undirected) {
            return Err(Undefined::EdgeNotSectorial(self.edge_name(weakest)));
        }
        Ok(Strengths {
            alpha: self
                .weights
                .iter()
                .map(|weights| small::norm(&weights.superdirected, d))
                .collect(),
            beta,
            weakest,
        })
    }

    /// The algebraic connectivity `λ₂` of the unweighted graph; 0 if it is disconnected.
    pub fn lambda2(&self) -> Result<f64, Undefined> {
        if self.connected || self.sources.len() < 2 {
            Ok(self.connectivity(false)?.estimate)
        } else {
            Ok(0.0)
        }
    }

    /// `ρ₁ ≥ ρ`, from the largest sum of `‖M^s‖` at a node.
    pub fn rho1(&self) -> Result<Bound, Undefined> {
        let Strengths {
            alpha,
            beta,
            weakest,
        } = self.strengths()?;
        let (value, node) =
            self.connectivity(false)?
                .rho1(self.sources.len(), &self.pairs, &alpha, &beta);
        Ok(Bound {
            value,
            node: Some(self.node_name(node)),
            edge: None,
            weakest_edge: self.edge_name(weakest),
        })
    }

    /// `ρ₂ ≥ ρ`, from the largest `‖M^s‖` of an edge and the normalised Laplacian.
    pub fn rho2(&self) -> Result<Bound, Undefined> {
        let Strengths {
            alpha,
            beta,
            weakest,
        } = self.strengths()?;
        let (value, pair) =
            self.connectivity(true)?
                .rho2(self.sources.len(), &self.pairs, &alpha, &beta);
        Ok(Bound {
            value,
            node: None,
            edge: Some(self.edge_name(pair)),
            weakest_edge: self.edge_name(weakest),
        })
    }

    /// `ξ₁ ≤ ξ`, from the most negative [imbalance](Self::imbalance). It needs Hermitian weights.
    pub fn xi1(&self) -> Result<Bound, Undefined> {
        let Strengths { beta, weakest, .. } = self.strengths()?;
        self.check_hermitian(Part::Whole)?;
        let deficits = self.imbalance().into_iter().map(|imbalance| {
            -dense::hermitian_eigenvalues(&(imbalance * C64::cis(-self.centre)))[0]
        });
        let (node, deficit) = largest(deficits);
        let value =
            0.0 - 0.5 * deficit.max(0.0) / (self.connectivity(false)?.corrected * beta[weakest]);
        Ok(Bound {
            value,
            node: Some(self.node_name(node)),
            edge: None,
            weakest_edge: self.edge_name(weakest),
        })
    }
}
