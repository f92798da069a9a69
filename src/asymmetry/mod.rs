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

/// The split `L = U + S` of a network's coupling at one point `s`.
pub struct Asymmetry<'a> {
    network: &'a Network,
    /// The index in the network of each node.
    sources: Vec<u32>,
    pairs: Vec<Pair>,
    /// `M^u` and `M^s` of each pair, by rows.
    weights: Vec<[Vec<C64>; 2]>,
    subspace: Subspace,
    common_nodes: bool,
    connected: bool,
    /// The phase centre `γ` of the undirected weights.
    centre: f64,
    metric: OnceLock<Result<sparse::Pattern, Undefined>>,
    connectivity: [OnceLock<Result<Connectivity, ModelError>>; 2],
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
        match self.oversized {
            Some(source) => Err(ModelError::Invalid(format!(
                "the degree of '{}' is above the limit",
                self.name(source)
            ))
            .into()),
            None => Asymmetry::of(self, &self.parts, s),
        }
    }

    /// The split at zero frequency or, where a weight has a pole there, of the leading terms,
    /// so that `L = L₀/s` gives the split of `L₀`.
    pub fn static_asymmetry(&self) -> Result<Asymmetry<'_>, Undefined> {
        /// Far below any model's features; the ratios do not depend on a common factor.
        const NEARLY_ZERO: f64 = 1e-15;
        let finite = self.parts.edges.iter().all(|edge| {
            edge.weight
                .core
                .terms()
                .next()
                .is_some_and(|term| term.denominator != 0.0)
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
            .map(|pair| [value(&pair.undirected), value(&pair.superdirected)])
            .collect();
        ModelError::check_finite(
            "a weight at this point",
            weights
                .iter()
                .flatten()
                .flatten()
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
            connectivity: Default::default(),
        })
    }

    /// Whether the nodes are `T₀(s)/m_n`. Only then do these quantities bear on stability.
    pub fn has_common_nodes(&self) -> bool {
        self.common_nodes
    }

    /// The undirected part `U`.
    pub fn undirected(&self) -> Result<SparseMatrix<C64>, ModelError> {
        SparseMatrix::square(self.subspace.size(), self.entries([1.0, 0.0], 0.0))
    }

    /// The superdirected part `S`.
    pub fn superdirected(&self) -> Result<SparseMatrix<C64>, ModelError> {
        SparseMatrix::square(self.subspace.size(), self.entries([0.0, 1.0], 0.0))
    }

    /// `R(S, U; v) = v† S v / v† U v`.
    pub fn ratio(&self, v: &[C64]) -> Result<C64, Undefined> {
        ModelError::check_size("the length of the vector", self.subspace.size(), v.len())?;
        let [below, above] = [[1.0, 0.0], [0.0, 1.0]]
            .map(|shares| sparse::dot(v, &sparse::apply(&self.entries(shares, 0.0), v)));
        Some(above / below)
            .filter(|ratio| ratio.is_finite())
            .ok_or(Undefined::NotSectorial)
    }

    /// Each node's degree imbalance `Δ_n = Σ_m (M_nm − M_mn)`.
    pub fn imbalance(&self) -> Vec<DMatrix<C64>> {
        let d = self.subspace.ports;
        let mut sums = vec![DMatrix::zeros(d, d); self.sources.len()];
        for (pair, [_, superdirected]) in self.pairs.iter().zip(&self.weights) {
            let difference = small::to_matrix(superdirected, d).scale(2.0);
            sums[pair.ends.0] += &difference;
            sums[pair.ends.1] -= difference;
        }
        sums
    }

    /// Positive numbers `p` for which `diag(p) L` is balanced, if the weights are scalar, real
    /// up to a common factor, and have such numbers.
    pub fn balancing(&self) -> Option<Vec<f64>> {
        let real = self.subspace.ports == 1 && self.check_hermitian(&[0, 1]).is_ok();
        real.then(|| {
            balancing::left_null_vector(self.sources.len(), &self.entries([1.0, 1.0], self.centre))
        })?
    }

    /// The entries of `e^{−i·angle} (shares[0] U + shares[1] S)`.
    fn entries(&self, shares: [f64; 2], angle: f64) -> Vec<Entry> {
        let d = self.subspace.ports;
        let rotation = C64::cis(-angle);
        let mut entries = Vec::with_capacity(4 * d * d * self.pairs.len());
        for (pair, [undirected, superdirected]) in self.pairs.iter().zip(&self.weights) {
            let n = pair.ends.0 * d;
            let m = pair.ends.1 * d;
            for k in 0..d * d {
                let even = undirected[k] * shares[0] * rotation;
                let odd = superdirected[k] * shares[1] * rotation;
                let i = k / d;
                let j = k % d;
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

    /// Checks that the undirected (0) or superdirected (1) weights are Hermitian times `e^{iγ}`.
    fn check_hermitian(&self, kinds: &[usize]) -> Result<(), Undefined> {
        let d = self.subspace.ports;
        let rotation = C64::cis(-self.centre);
        let skewed = |weights: &[Vec<C64>; 2]| {
            let size = small::magnitude(&weights[0]) + small::magnitude(&weights[1]);
            let defect = |m: &[C64], k: usize| {
                (m[k] * rotation - (m[k % d * d + k / d] * rotation).conj()).norm()
            };
            kinds
                .iter()
                .any(|&kind| (0..d * d).any(|k| defect(&weights[kind], k) > STRUCTURE * size))
        };
        self.weights.iter().position(skewed).map_or(Ok(()), |pair| {
            Err(Undefined::NotHermitian(self.edge_name(pair)))
        })
    }
}

/// The middle of the undirected weights' phases or, if they span a half-turn, the angle of their
/// summed traces.
fn phase_centre(weights: &[[Vec<C64>; 2]], d: usize) -> f64 {
    /// Antipodal phases come out this close to a half-turn.
    const OPPOSED: f64 = std::f64::consts::PI - 1e-9;
    let mean = weights
        .iter()
        .flat_map(|[undirected, _]| undirected.iter().step_by(d + 1))
        .sum::<C64>()
        .arg();
    let span = weights.iter().try_fold(
        (f64::INFINITY, f64::NEG_INFINITY),
        |(low, high), [undirected, _]| {
            let sector = Sector::of(undirected, d)?;
            let offset = wrap(sector.centre() - mean);
            Some((
                low.min(offset - 0.5 * sector.width()),
                high.max(offset + 0.5 * sector.width()),
            ))
        },
    );
    span.filter(|(low, high)| (0.0..OPPOSED).contains(&(high - low)))
        .map_or(mean, |(low, high)| mean + 0.5 * (low + high))
}
