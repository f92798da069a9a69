//! How far a directed Laplacian coupling is from an undirected one.
//!
//! Each edge splits into an undirected part `M^u = (M_nm + M_mn)/2` and a superdirected part
//! `M^s = (M_nm − M_mn)/2`, and so `L = U + S`. The Asymmetry Rayleigh Ratio is
//! `R = v† S v / v† U v` on the subspace `Σ m_n v_n = 0`. Nothing here forms a dense matrix.
//!
//! ```
//! use sectorial::{Complex, Directed, Network, s};
//!
//! let mut network = Network::new();
//! let [a, b, c] = ["a", "b", "c"].map(|name| network.add_node(name, 1.0 / s()).unwrap());
//! for ends in [[a, b], [b, c], [c, a]] {
//!     network.add_edge(ends, Directed(1.5, 0.5))?;
//! }
//! let asymmetry = network.asymmetry(Complex::from(0.0))?;
//! assert!((asymmetry.rho()?.value - 0.5 / 3f64.sqrt()).abs() < 1e-9);
//! assert!(asymmetry.rho1()?.value >= asymmetry.rho()?.value);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub(crate) mod balancing;
mod bounds;
pub(crate) mod connectivity;
mod exact;
pub(crate) mod pairs;
mod pencil;
mod summary;

pub use bounds::Bound;
pub use exact::Rho;
pub use summary::Summary;

use crate::error::ModelError;
use crate::linalg::definite::Subspace;
use crate::linalg::sparse::{self, Entry};
use crate::linalg::{C64, ZERO, graph, small, wrap};
use crate::network::{Network, SparseMatrix, parts::Parts};
use crate::phase::Sector;
use crate::tolerance::STRUCTURE;
use connectivity::Connectivity;
use nalgebra::DMatrix;
use pairs::Pair;
use std::sync::OnceLock;

/// The assumption that fails, for which a quantity has no value.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Undefined {
    /// An edge is not of the form `[[M_nm, −M_nm], [−M_mn, M_mn]]`.
    #[error("edge '{}' is not a Laplacian edge between two nodes", crate::printable::printable(.0))]
    NotLaplacian(String),
    /// The graph has several connected components, or fewer than two nodes.
    #[error("the graph is disconnected")]
    Disconnected,
    /// The undirected part `U` is not sectorial on the subspace.
    #[error("U is not sectorial")]
    NotSectorial,
    /// This edge's undirected weight shares no open half-plane with the others.
    #[error("the undirected weight of edge '{}' shares no half-plane with the others", crate::printable::printable(.0))]
    EdgeNotSectorial(String),
    /// This edge's weights are not Hermitian, even after the rotation common to all.
    #[error("the weights of edge '{}' are not Hermitian", crate::printable::printable(.0))]
    NotHermitian(String),
    /// `L` is not sectorial on the subspace, or the bound at hand does not show it.
    #[error("L is not shown to be sectorial")]
    NoPhase,
    /// The computation itself failed.
    #[error(transparent)]
    Failed(#[from] ModelError),
}

/// A part of `L = U + S`.
#[derive(Clone, Copy)]
enum Part {
    Undirected,
    Superdirected,
    Whole,
}

impl Part {
    fn has_undirected(self) -> bool {
        matches!(self, Self::Undirected | Self::Whole)
    }

    fn has_superdirected(self) -> bool {
        matches!(self, Self::Superdirected | Self::Whole)
    }
}

/// `M^u` and `M^s` of one pair at one point, by rows.
struct Weights {
    undirected: Vec<C64>,
    superdirected: Vec<C64>,
}

/// The split `L = U + S` of a network's coupling at one point `s`.
pub struct Asymmetry<'a> {
    network: &'a Network,
    /// The index in the network of each node.
    sources: Vec<u32>,
    pairs: Vec<Pair>,
    /// One for each pair.
    weights: Vec<Weights>,
    subspace: Subspace,
    common_nodes: bool,
    connected: bool,
    /// The phase centre `γ` of the undirected weights.
    centre: f64,
    metric: OnceLock<Result<sparse::Pattern, Undefined>>,
    connectivity: OnceLock<Result<Connectivity, ModelError>>,
    normalised_connectivity: OnceLock<Result<Connectivity, ModelError>>,
}

impl std::fmt::Debug for Asymmetry<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "Asymmetry({} nodes, {} coupled pairs)",
            self.sources.len(),
            self.pairs.len()
        )
    }
}

impl Network {
    /// The split of `L(s)` at one point. All edges must be Laplacian, undirected or directed.
    ///
    /// If the nodes are `T₀(s)/m_n`, the subspace is `Σ m_n v_n = 0`; otherwise it is `Σ v_n = 0`.
    pub fn asymmetry(&self, s: C64) -> Result<Asymmetry<'_>, Undefined> {
        let obstacles = [
            (self.first_scan, "is a scan; take its fit for this"),
            (self.first_junction, "is a junction, and has no response"),
            (self.oversized, "has a degree above the limit"),
            (self.improper, "is improper"),
        ];
        for (source, cause) in obstacles {
            if let Some(source) = source {
                return Err(ModelError::Invalid(format!("'{}' {cause}", self.name(source))).into());
            }
        }
        Asymmetry::of(self, &self.parts, s)
    }

    /// The split at zero frequency or, where a weight has a pole there, of the leading terms,
    /// so that `L = L₀/s` gives the split of `L₀`.
    pub fn static_asymmetry(&self) -> Result<Asymmetry<'_>, Undefined> {
        /// Far below any model's features; the ratios do not depend on a common factor.
        const NEARLY_ZERO: f64 = 1e-15;
        let finite =
            self.parts.edges.iter().all(|edge| {
                edge.weight.core.terms().next().is_some_and(|term| {
                    term.denominator != 0.0 && !edge.weight.core.cancels_at_zero()
                })
            });
        self.asymmetry(if finite { ZERO } else { NEARLY_ZERO.into() })
    }
}

impl<'a> Asymmetry<'a> {
    pub(crate) fn of(network: &'a Network, parts: &Parts, s: C64) -> Result<Self, Undefined> {
        let pairs =
            pairs::pairs(parts).map_err(|source| Undefined::NotLaplacian(network.name(source)))?;
        let nodes = parts.nodes.len();
        let ports = parts.common_ports.ok_or(Undefined::Disconnected)?;
        let value = |fraction: &crate::transfer::fraction::Fraction| {
            let mut value = vec![ZERO; ports * ports];
            fraction.write_value(s, &mut value);
            value
        };
        let weights: Vec<_> = pairs
            .iter()
            .map(|pair| Weights {
                undirected: value(&pair.undirected),
                superdirected: value(&pair.superdirected),
            })
            .collect();
        ModelError::check_finite(
            "a weight at this point",
            weights
                .iter()
                .flat_map(|pair| pair.undirected.iter().chain(&pair.superdirected))
                .flat_map(|z| [&z.re, &z.im]),
        )?;
        let masses = parts.masses();
        Ok(Self {
            network,
            sources: parts.nodes.iter().map(|node| node.source).collect(),
            connected: nodes > 1
                && graph::connected_components(nodes, pairs.iter().map(|pair| pair.ends))
                    .members
                    .len()
                    == 1,
            centre: phase_centre(&weights, ports),
            common_nodes: masses.is_some(),
            subspace: Subspace {
                masses: masses.unwrap_or_else(|| vec![1.0; nodes]),
                ports,
            },
            pairs,
            weights,
            metric: OnceLock::new(),
            connectivity: OnceLock::new(),
            normalised_connectivity: OnceLock::new(),
        })
    }

    /// Whether the nodes are `T₀(s)/m_n`. Only then do these quantities bear on stability.
    pub fn has_common_nodes(&self) -> bool {
        self.common_nodes
    }

    /// The undirected part `U`.
    pub fn undirected(&self) -> Result<SparseMatrix<C64>, ModelError> {
        SparseMatrix::square(self.subspace.size(), self.entries(Part::Undirected, 0.0))
    }

    /// The superdirected part `S`.
    pub fn superdirected(&self) -> Result<SparseMatrix<C64>, ModelError> {
        SparseMatrix::square(self.subspace.size(), self.entries(Part::Superdirected, 0.0))
    }

    /// `R(S, U; v) = v† S v / v† U v`.
    pub fn ratio(&self, v: &[C64]) -> Result<C64, Undefined> {
        ModelError::check_size("the length of the vector", self.subspace.size(), v.len())?;
        let form = |part: Part| sparse::dot(v, &sparse::apply(&self.entries(part, 0.0), v));
        let ratio = form(Part::Superdirected) / form(Part::Undirected);
        if !ratio.is_finite() {
            return Err(Undefined::NotSectorial);
        }
        Ok(ratio)
    }

    /// Each node's degree imbalance `Δ_n = Σ_m (M_nm − M_mn)`.
    pub fn imbalance(&self) -> Vec<DMatrix<C64>> {
        let d = self.subspace.ports;
        let mut sums = vec![DMatrix::zeros(d, d); self.sources.len()];
        for (pair, weights) in self.pairs.iter().zip(&self.weights) {
            let difference = small::to_matrix(&weights.superdirected, d).scale(2.0);
            sums[pair.ends.0] += &difference;
            sums[pair.ends.1] -= difference;
        }
        sums
    }

    /// Positive numbers `p` for which `diag(p) L` is balanced, if the weights are scalar, real
    /// up to a common factor, and have such numbers.
    pub fn balancing(&self) -> Option<Vec<f64>> {
        if self.subspace.ports != 1 || self.check_hermitian(Part::Whole).is_err() {
            return None;
        }
        balancing::left_null_vector(self.sources.len(), &self.entries(Part::Whole, self.centre))
    }

    /// The entries of `U`, `S` or `L`, times `e^{−i·angle}`.
    fn entries(&self, part: Part, angle: f64) -> Vec<Entry> {
        let share_of_u = if part.has_undirected() { 1.0 } else { 0.0 };
        let share_of_s = if part.has_superdirected() { 1.0 } else { 0.0 };
        let d = self.subspace.ports;
        let rotation = C64::cis(-angle);
        let mut entries = Vec::with_capacity(4 * d * d * self.pairs.len());
        for (pair, weights) in self.pairs.iter().zip(&self.weights) {
            let n = pair.ends.0 * d;
            let m = pair.ends.1 * d;
            for k in 0..d * d {
                let even = weights.undirected[k] * share_of_u * rotation;
                let odd = weights.superdirected[k] * share_of_s * rotation;
                let i = k / d;
                let j = k % d;
                // The block [[M_nm, −M_nm], [−M_mn, M_mn]], with M_nm = M^u + M^s and M_mn = M^u − M^s.
                entries.extend([
                    (n + i, n + j, even + odd),
                    (n + i, m + j, -even - odd),
                    (m + i, m + j, even - odd),
                    (m + i, n + j, odd - even),
                ]);
            }
        }
        sparse::merged(entries)
    }

    fn edge_name(&self, pair: usize) -> String {
        self.network.name(self.pairs[pair].source)
    }

    fn node_name(&self, node: usize) -> String {
        self.network.nodes[self.sources[node] as usize]
            .name
            .to_string()
    }

    /// Checks that the weights of a part are Hermitian times `e^{iγ}`.
    fn check_hermitian(&self, part: Part) -> Result<(), Undefined> {
        let d = self.subspace.ports;
        let rotation = C64::cis(-self.centre);
        for (pair, weights) in self.weights.iter().enumerate() {
            let size =
                small::magnitude(&weights.undirected) + small::magnitude(&weights.superdirected);
            let is_skewed = |matrix: &[C64]| {
                let entry = |i: usize, j: usize| matrix[i * d + j] * rotation;
                let defect = |i: usize, j: usize| (entry(i, j) - entry(j, i).conj()).norm();
                (0..d).any(|i| (0..d).any(|j| defect(i, j) > STRUCTURE * size))
            };
            if (part.has_undirected() && is_skewed(&weights.undirected))
                || (part.has_superdirected() && is_skewed(&weights.superdirected))
            {
                return Err(Undefined::NotHermitian(self.edge_name(pair)));
            }
        }
        Ok(())
    }
}

/// The middle of the undirected weights' phases or, if they span a half-turn, the angle of their
/// summed traces.
fn phase_centre(weights: &[Weights], d: usize) -> f64 {
    /// Antipodal phases come out this close to a half-turn.
    const OPPOSED: f64 = std::f64::consts::PI - 1e-9;
    let diagonals = weights
        .iter()
        .flat_map(|pair| pair.undirected.iter().step_by(d + 1));
    let mean = diagonals.sum::<C64>().arg();
    // The span of all phases, measured from that mean so that none wraps around.
    let mut low = f64::INFINITY;
    let mut high = f64::NEG_INFINITY;
    for pair in weights {
        let Some(sector) = Sector::of(&pair.undirected, d) else {
            return mean;
        };
        let offset = wrap(sector.centre() - mean);
        low = low.min(offset - 0.5 * sector.width());
        high = high.max(offset + 0.5 * sector.width());
    }
    if (0.0..OPPOSED).contains(&(high - low)) {
        mean + 0.5 * (low + high)
    } else {
        mean
    }
}
