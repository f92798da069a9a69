//! Where the matrix of a multiplier comes from.

use super::probe::Probe;
use crate::contour::{Bounds, Path};
use crate::linalg::{C64, ZERO, dense, small};
use crate::network::parts::Parts;
use crate::stability::options::{MultiplierAt, Options};
use crate::stability::proof::Multiplier;
use crate::stability::report::Test;
use crate::stability::rotation;
use crate::transfer::fraction::Fraction;
use nalgebra::{DMatrix, dmatrix};

/// A candidate is a guess, so its mean may be taken over this many components at most.
const MEAN_OVER: usize = 128;
/// A residue whose determinant is this small a share of its terms is worth aligning.
const RANK_ONE: f64 = 1e-9;

#[derive(Clone)]
pub(crate) enum Candidate {
    Fixed(Multiplier),
    /// The user's own.
    Offered(MultiplierAt),
    /// Inside an indentation, the rotation that takes the row of a node's rank-one residue to its
    /// column. No other makes that residue semidefinite.
    Residue,
    /// The inverse polar factor of the mean edge weight at the probe.
    MeanEdge,
    /// The same for the nodes' mean `T⁻¹`.
    MeanNode,
}

impl Candidate {
    pub(crate) const SCALAR: Self = Self::Fixed(Multiplier::IDENTITY);

    /// The matrix candidates for these parts, the likeliest first.
    pub(crate) fn matrices(parts: &Parts, options: &Options) -> Vec<Self> {
        if parts.common_ports.is_none_or(|ports| ports < 2) || !options.runs(Test::Multiplier) {
            return Vec::new();
        }
        let offered = options.multipliers.iter().cloned().map(Self::Offered);
        offered
            .chain(Self::rotation(parts))
            .chain([Self::Residue, Self::MeanEdge, Self::MeanNode])
            .collect()
    }

    /// The rotation by the mean impedance angle.
    pub(super) fn rotation(parts: &Parts) -> Option<Self> {
        rotation::mean_angle(parts).map(|angle| Self::Fixed(Multiplier::rotation(angle)))
    }

    /// Whether the matrix is the model's or the user's own, so that phases under it mean something to a reader.
    pub(crate) fn is_given(&self) -> bool {
        matches!(self, Self::Fixed(_) | Self::Offered(_))
    }

    pub(crate) fn at(&self, parts: &Parts, probe: Probe) -> Option<Multiplier> {
        match self {
            Self::Fixed(multiplier) => Some(multiplier.clone()),
            Self::Offered(at) => offered(at, parts, probe),
            Self::Residue => aligning_residue(parts, probe),
            Self::MeanEdge => {
                let some = parts
                    .edges
                    .iter()
                    .step_by(parts.edges.len() / MEAN_OVER + 1);
                let lines =
                    some.filter(|edge| edge.weight.is_undirected() || rotation::is_line(edge));
                let mean =
                    weighted_sum(lines.map(|edge| &edge.weight.core), parts, probe, |_| 1.0)?;
                Multiplier::of(&dense::inverse_polar_factor(&mean)?)
            }
            Self::MeanNode => {
                // `T†` has the polar factor of `T⁻¹`. All nodes count alike, whatever their size.
                let some = parts
                    .nodes
                    .iter()
                    .step_by(parts.nodes.len() / MEAN_OVER + 1);
                let alike = |value: &[C64]| small::magnitude(value).recip();
                let mean = weighted_sum(some.map(|node| &node.transfer), parts, probe, alike)?;
                Multiplier::of(&dense::inverse_polar_factor(&mean.adjoint())?)
            }
        }
    }
}

fn offered(at: &MultiplierAt, parts: &Parts, probe: Probe) -> Option<Multiplier> {
    let frequency = match probe.path {
        Path::Axis => probe.at,
        Path::Arc { centre, .. } | Path::Disc { centre, .. } => centre,
    };
    if !frequency.is_finite() {
        return None;
    }
    let matrix = at(frequency);
    if Some(matrix.nrows()) == parts.common_ports && matrix.is_square() {
        Multiplier::of(&matrix)
    } else {
        None
    }
}

fn aligning_residue(parts: &Parts, probe: Probe) -> Option<Multiplier> {
    if !matches!(probe.path, Path::Disc { .. }) {
        return None;
    }
    let mut bounds = Bounds::default();
    parts.nodes.iter().find_map(|node| {
        let &[a, b, c, d] = bounds.sample(&node.transfer, probe.path, 0.0).0 else {
            return None;
        };
        let is_rank_one = (a * d - b * c).norm() <= RANK_ONE * ((a * d).norm() + (b * c).norm());
        // That rotation is the residue's part along `I` and `J`.
        if is_rank_one {
            Multiplier::of(&dmatrix![a + d, b - c; c - b, a + d])
        } else {
            None
        }
    })
}

/// The sum of the samples of those fractions that have the nodes' port size.
fn weighted_sum<'a>(
    fractions: impl Iterator<Item = &'a Fraction>,
    parts: &Parts,
    probe: Probe,
    weight_of: impl Fn(&[C64]) -> f64,
) -> Option<DMatrix<C64>> {
    let d = parts.common_ports?;
    let mut bounds = Bounds::default();
    let mut sum = vec![ZERO; d * d];
    for fraction in fractions.filter(|fraction| fraction.size() == d && !fraction.is_zero()) {
        let (value, _) = bounds.sample(fraction, probe.path, probe.at);
        let weight = weight_of(value);
        sum.iter_mut()
            .zip(value)
            .for_each(|(sum, x)| *sum += x * weight);
    }
    Some(small::to_matrix(&sum, d))
}
