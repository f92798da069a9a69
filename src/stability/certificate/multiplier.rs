//! The multiplier `P` of a band: a turn `e^{iθ}`, perhaps times a matrix common to all ports.

use super::prover::Site;
use crate::contour::{Bounds, Path};
use crate::linalg::{C64, ONE, ZERO, dense, small};
use crate::network::parts::Parts;
use crate::stability::options::MultiplierAt;
use crate::stability::{Options, Test, rotation};
use crate::transfer::fraction::Fraction;
use crate::transfer::structure::Reduced;
use nalgebra::{DMatrix, dmatrix};
use std::sync::Arc;

/// A candidate is a guess, so its mean may be taken over this many components at most.
const MEAN_OVER: usize = 128;
/// A matrix this close to `a I + b J` is replaced by it, so that it commutes with transformers.
const NEARLY_CONFORMAL: f64 = 1e-9;
/// A residue whose determinant is this small a share of its terms is worth aligning.
const RANK_ONE: f64 = 1e-9;

#[derive(Debug, Clone)]
pub(crate) struct Multiplier {
    pub(super) turn: C64,
    matrix: Option<Arc<Common>>,
}

/// A matrix of norm 1.
#[derive(Debug)]
struct Common {
    size: usize,
    entries: Vec<C64>,
    conformal: bool,
}

impl Multiplier {
    pub(crate) const IDENTITY: Self = Self {
        turn: ONE,
        matrix: None,
    };

    /// The plane rotation `R(angle)`.
    pub(crate) fn rotation(angle: f64) -> Self {
        let (sin, cos) = angle.sin_cos();
        Self::of(&dmatrix![cos, -sin; sin, cos].map(C64::from))
            .filter(|_| angle != 0.0)
            .unwrap_or(Self::IDENTITY)
    }

    fn of(matrix: &DMatrix<C64>) -> Option<Self> {
        let (size, mut entries) = (matrix.nrows(), small::by_rows(matrix));
        let scale = small::magnitude(&entries);
        let conformal = size == 2
            && (entries[0] - entries[3]).norm() + (entries[1] + entries[2]).norm()
                <= NEARLY_CONFORMAL * scale;
        if conformal {
            (entries[3], entries[2]) = (entries[0], -entries[1]);
        }
        let norm = small::norm(&entries, size);
        entries.iter_mut().for_each(|entry| *entry /= norm);
        (scale.is_normal() && norm.is_normal()).then(|| Self {
            turn: ONE,
            matrix: Some(Arc::new(Common {
                size,
                entries,
                conformal,
            })),
        })
    }

    /// The matrix of the absolute values of the entries.
    pub(super) fn absolute(&self) -> Self {
        let absolute = |matrix: &Arc<Common>| {
            let entries = matrix
                .entries
                .iter()
                .map(|entry| entry.l1_norm().into())
                .collect();
            Arc::new(Common {
                size: matrix.size,
                entries,
                conformal: false,
            })
        };
        Self {
            turn: ONE,
            matrix: self.matrix.as_ref().map(absolute),
        }
    }

    pub(super) fn turned(&self, turn: C64) -> Self {
        Self {
            turn,
            matrix: self.matrix.clone(),
        }
    }

    /// The fraction that stands for an edge under this multiplier, and the factor `‖F‖²` that goes
    /// with it. The kernel may be left out only if the multiplier commutes with the edge's map.
    #[inline]
    pub(crate) fn operand<'a>(&self, weight: &'a Reduced) -> (&'a Fraction, f64) {
        match (&self.matrix, weight.map()) {
            (None, _) => (weight.regular_core(), weight.gain()),
            (Some(matrix), Some(mapped))
                if !(mapped.portwise || (matrix.conformal && mapped.conformal)) =>
            {
                (&mapped.whole, 1.0)
            }
            _ => (&weight.core, weight.gain()),
        }
    }

    /// The fraction that stands for node or edge `k`, counting the nodes first.
    pub(super) fn component<'a>(&self, parts: &'a Parts, k: usize) -> &'a Fraction {
        parts.nodes.get(k).map_or_else(
            || self.operand(&parts.edges[k - parts.nodes.len()].weight).0,
            |node| &node.transfer,
        )
    }

    pub(super) fn is_scalar(&self) -> bool {
        self.matrix.is_none()
    }

    /// `(I ⊗ P) X`, without the turn.
    #[inline]
    pub(crate) fn edge_form<'a>(
        &self,
        x: &'a [C64],
        n: usize,
        buffer: &'a mut Vec<C64>,
    ) -> &'a [C64] {
        let Some(matrix) = &self.matrix else { return x };
        buffer.resize(n * n, ZERO);
        small::multiply_blocks(&matrix.entries, matrix.size, x, n, buffer);
        buffer
    }

    /// `X† P`, without the turn. For `X = T` it is congruent to `P T⁻¹`, and needs no inverse.
    #[inline]
    pub(crate) fn node_form<'a>(
        &self,
        x: &[C64],
        n: usize,
        buffer: &'a mut Vec<C64>,
    ) -> &'a mut [C64] {
        buffer.resize(n * n, ZERO);
        match (&self.matrix, &mut buffer[..]) {
            (Some(matrix), out) => small::adjoint_times(x, &matrix.entries, n, out),
            (None, [only]) => *only = x[0].conj(),
            (None, out) => {
                (0..n).for_each(|i| (0..n).for_each(|j| out[i * n + j] = x[j * n + i].conj()))
            }
        }
        buffer
    }

    /// `P` itself at a port of size `n`, by rows.
    pub(crate) fn write(&self, n: usize, out: &mut [C64]) {
        for (k, entry) in out.iter_mut().enumerate() {
            *entry = self.turn
                * self
                    .matrix
                    .as_ref()
                    .map_or(f64::from(k % (n + 1) == 0).into(), |matrix| {
                        matrix.entries[k]
                    });
        }
    }
}

/// Where the matrix of a multiplier comes from.
#[derive(Clone)]
pub(super) enum Candidate {
    Fixed(Multiplier),
    /// The inverse polar factor of the mean edge weight at the site.
    MeanEdge,
    /// The same for the nodes' mean `T⁻¹`.
    MeanNode,
    /// Inside an indentation, the rotation that takes the row of a node's rank-one residue to its
    /// column. No other makes that residue semidefinite.
    Residue,
    Offered(MultiplierAt),
}

impl Candidate {
    pub(super) const SCALAR: Self = Self::Fixed(Multiplier::IDENTITY);

    /// The matrix candidates for these parts, the likeliest first.
    pub(super) fn matrices(parts: &Parts, options: &Options) -> Vec<Self> {
        if parts.common_ports.is_none_or(|ports| ports < 2) || !options.runs(Test::Multiplier) {
            return Vec::new();
        }
        let offered = options.multipliers.iter().cloned().map(Self::Offered);
        offered
            .chain(Self::rotation(parts))
            .chain([Self::Residue, Self::MeanEdge, Self::MeanNode])
            .collect()
    }

    /// Whether the matrix is the model's or the user's own, so that phases under it mean something to a reader.
    pub(super) fn is_given(&self) -> bool {
        matches!(self, Self::Fixed(_) | Self::Offered(_))
    }

    pub(super) fn rotation(parts: &Parts) -> Option<Self> {
        rotation::mean_angle(parts).map(|angle| Self::Fixed(Multiplier::rotation(angle)))
    }

    pub(super) fn at(&self, parts: &Parts, site: Site) -> Option<Multiplier> {
        let mean = |fractions: &mut dyn Iterator<Item = &Fraction>, of_nodes: bool| {
            let (d, mut bounds) = (parts.common_ports?, Bounds::default());
            let mut sum = vec![ZERO; d * d];
            for fraction in fractions.filter(|fraction| fraction.size() == d && !fraction.is_zero())
            {
                let (value, _) = bounds.sample(fraction, site.path, site.at);
                let weight = if of_nodes {
                    small::magnitude(value).recip()
                } else {
                    1.0
                };
                sum.iter_mut()
                    .zip(value)
                    .for_each(|(sum, x)| *sum += x * weight);
            }
            let sum = small::to_matrix(&sum, d);
            Multiplier::of(&dense::inverse_polar_factor(&if of_nodes {
                sum.adjoint()
            } else {
                sum
            })?)
        };
        match self {
            Self::Fixed(multiplier) => Some(multiplier.clone()),
            Self::MeanEdge => {
                let lines = parts
                    .edges
                    .iter()
                    .step_by(parts.edges.len() / MEAN_OVER + 1);
                mean(
                    &mut lines
                        .filter(|edge| edge.weight.is_undirected() || rotation::is_line(edge))
                        .map(|edge| &edge.weight.core),
                    false,
                )
            }
            Self::MeanNode => mean(
                &mut parts
                    .nodes
                    .iter()
                    .step_by(parts.nodes.len() / MEAN_OVER + 1)
                    .map(|node| &node.transfer),
                true,
            ),
            Self::Residue if matches!(site.path, Path::Disc { .. }) => {
                let mut bounds = Bounds::default();
                parts.nodes.iter().find_map(|node| {
                    let &[a, b, c, d] = bounds.sample(&node.transfer, site.path, 0.0).0 else {
                        return None;
                    };
                    let is_rank_one =
                        (a * d - b * c).norm() <= RANK_ONE * ((a * d).norm() + (b * c).norm());
                    is_rank_one.then(|| Multiplier::of(&dmatrix![a + d, b - c; c - b, a + d]))?
                })
            }
            Self::Residue => None,
            Self::Offered(at) => {
                let frequency = if site.path == Path::Axis {
                    site.at
                } else {
                    site.path.point(0.0).im
                };
                let matrix = frequency.is_finite().then(|| at(frequency))?;
                (Some(matrix.nrows()) == parts.common_ports && matrix.is_square())
                    .then(|| Multiplier::of(&matrix))?
            }
        }
    }
}
