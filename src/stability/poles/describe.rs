//! Who takes part in a known pole, and how the nodes move, from its left and right eigenvectors.

use super::resolvent::{OFFSET, Resolvent};
use crate::linalg::{C64, sparse};
use crate::stability::report::{Mode, Motion, Pole, Share, damping_ratio};

/// Components listed for one pole, and the least share worth listing.
const LISTED: usize = 20;
const NOTABLE: f64 = 1e-4;
/// Outputs below this, beside states of length 1, are what inverse iteration leaves of other modes.
const HIDDEN: f64 = 1e-15;

impl Resolvent<'_> {
    /// The right and the left eigenvector. Each `variant` gives another pair if the pole is repeated.
    /// With `within`, all other nodes are cut off from their inputs.
    fn vectors(
        &self,
        value: C64,
        variant: usize,
        within: Option<&[usize]>,
    ) -> (Vec<C64>, Vec<C64>) {
        let shift = value + OFFSET * value.norm();
        let factor = match within {
            None => self.factorise(shift),
            Some(nodes) => self.factorise_within(shift, nodes),
        };
        let right = self.iterate(&factor, self.start(variant), false);
        // From this start the left vector cannot be orthogonal to the right one.
        let start = right.iter().map(C64::conj).collect();
        let left = self.iterate(&factor, start, true);
        (right, left)
    }

    fn participation(&self, right: &[C64], left: &[C64]) -> Vec<Share> {
        let mut shares = Vec::new();
        let mut first = 0;
        for states in self.descriptor.owners.chunk_by(|a, b| a == b) {
            let factors = (first..first + states.len()).map(|k| left[k] * right[k]);
            shares.push((states[0], factors.sum::<C64>().norm()));
            first += states.len();
        }
        let total: f64 = shares.iter().map(|(_, share)| share).sum();
        shares.retain(|(_, share)| *share >= NOTABLE * total && total.is_normal());
        shares.sort_by(|a, b| b.1.total_cmp(&a.1));
        let named = |&(source, share): &(_, f64)| Share {
            name: self.network.name(source),
            kind: source.into(),
            share: share / total,
        };
        shares.iter().take(LISTED).map(named).collect()
    }

    fn shape(&self, right: &[C64]) -> Vec<Motion> {
        let outputs: Vec<&[C64]> = (self.network.parts.nodes.iter())
            .map(|node| &right[self.states() + node.offset as usize..][..node.transfer.size()])
            .collect();
        let length = |output: &[C64]| sparse::dot(output, output).re.sqrt();
        // The first of the longest, within rounding, so that equals do not trade places.
        let longest = outputs
            .iter()
            .map(|output| length(output))
            .fold(0.0, f64::max);
        let reference = outputs
            .iter()
            .find(|output| length(output) >= (1.0 - 1e-9) * longest);
        let motion = |(name, output): (&str, &&[C64])| {
            let (amplitude, angle) = match reference.filter(|_| longest > HIDDEN) {
                Some(reference) => {
                    let shared = reference.len().min(output.len());
                    let product = sparse::dot(&reference[..shared], &output[..shared]);
                    (length(output) / longest, product.arg().to_degrees() + 0.0)
                }
                None => (0.0, 0.0),
            };
            Motion {
                name: name.into(),
                amplitude,
                angle,
            }
        };
        self.network
            .node_names()
            .zip(&outputs)
            .map(motion)
            .collect()
    }

    /// `None` for 0, which has no damping ratio.
    pub(crate) fn pole(&self, value: C64) -> Option<Pole> {
        let (right, left) = self.vectors(value, 0, None);
        Some(Pole {
            value,
            damping_ratio: Some(damping_ratio(value)).filter(|ratio| ratio.is_finite())?,
            participation: self.participation(&right, &left),
            residual: self.residual(value, &right),
        })
    }

    /// `None` if the vectors overflow, as they do along a chain of equal strong components.
    pub(crate) fn mode(
        &self,
        value: C64,
        variant: usize,
        within: Option<&[usize]>,
    ) -> Option<Mode> {
        let (right, left) = self.vectors(value, variant, within);
        let participation = self.participation(&right, &left);
        (!participation.is_empty()).then(|| Mode {
            participation,
            shape: self.shape(&right),
            ..Mode::without_shape(value)
        })
    }
}
