//! The responses of many components, packed so that they stay in the cache from point to point.

use crate::linalg::{C64, scatter};
use crate::network::Network;
use crate::network::parts::Source;
use crate::transfer::{evaluate, fraction::Fraction};
use std::ops::Range;

/// Whether the components' numbers are taken as they are.
#[derive(Clone, Copy)]
pub(crate) enum Data {
    AsGiven,
    /// Computed numbers are changed by up to this share. Exact ones stay, and so do zeros and the equalities
    /// within one component, such as those that make an edge a Laplacian.
    Disturbed(f64),
}

struct Packed {
    source: Source,
    /// Where its fraction stands among all terms.
    terms: Range<usize>,
    scale: f64,
    accurate_radius: f64,
    /// The share by which its numbers are changed.
    disturbance: f64,
    /// A fraction with delays is not packed.
    delayed: Option<Box<Fraction>>,
}

pub(super) struct Responses<'a> {
    network: &'a Network,
    terms: Vec<f64>,
    components: Vec<Packed>,
}

/// A factor near 1 that depends on the component and on a key.
fn factor(disturbance: f64, component: usize, key: u64) -> f64 {
    1.0 + disturbance * (2.0 * scatter(key ^ (component as u64).rotate_left(20)) - 1.0)
}

impl<'a> Responses<'a> {
    pub(super) fn new(
        network: &'a Network,
        sources: impl Iterator<Item = Source>,
        data: Data,
    ) -> Self {
        let mut responses = Self {
            network,
            terms: Vec::new(),
            components: Vec::new(),
        };
        for (index, source) in sources.enumerate() {
            let (fraction, accurate_radius) = match source {
                Source::Node(k) => {
                    let k = k as usize;
                    (
                        &network.parts.nodes[k].transfer,
                        network.nodes[k].system.accurate_radius(),
                    )
                }
                Source::Edge(k) | Source::Motif(k) => {
                    let k = k as usize;
                    (
                        network.parts.edges[k].weight.unmapped(),
                        // The fraction of an improper edge lacks its derivatives.
                        if network.edges[k].weight.is_improper() {
                            -1.0
                        } else {
                            network.edges[k].accurate_radius
                        },
                    )
                }
            };
            let disturbance = match data {
                Data::Disturbed(share) if !network.is_exact(source) => share,
                _ => 0.0,
            };
            let first = responses.terms.len();
            let disturb = |x: f64| x * factor(disturbance, index, x.abs().to_bits());
            let disturbed = (disturbance > 0.0).then(|| fraction.with_numerator(disturb));
            let fraction = disturbed.as_ref().unwrap_or(fraction);
            let delayed = (fraction.has_delay() && accurate_radius >= 0.0)
                .then(|| Box::new(fraction.clone()));
            if delayed.is_none() {
                responses.terms.extend(fraction.stored());
            }
            let terms = first..responses.terms.len();
            let scale = fraction.scale();
            responses.components.push(Packed {
                source,
                terms,
                scale,
                accurate_radius,
                disturbance,
                delayed,
            });
        }
        responses
    }

    /// Writes a node's `T`, an undirected edge's `M`, or any other edge's whole `W`, by rows.
    #[inline(always)]
    pub(super) fn write(&self, index: usize, s: C64, out: &mut [C64]) {
        let packed = &self.components[index];
        if let Some(fraction) = &packed.delayed {
            fraction.write_value(s, out);
        } else if s.l1_norm() <= packed.accurate_radius {
            evaluate::write_value(&self.terms[packed.terms.clone()], packed.scale, s, out);
        } else {
            self.solve(index, s, out);
        }
    }

    /// The same from state space, which is slow.
    fn solve(&self, index: usize, s: C64, out: &mut [C64]) {
        let packed = &self.components[index];
        match packed.source {
            Source::Node(k) => self.network.nodes[k as usize].system.write_response(s, out),
            Source::Edge(k) | Source::Motif(k) => {
                let mut whole = Vec::new();
                self.network.write_weight(k as usize, s, &mut whole);
                // An undirected edge has its `M` in the top left corner.
                let size = out.len().isqrt();
                for (row, of_whole) in out
                    .chunks_exact_mut(size)
                    .zip(whole.chunks_exact(whole.len().isqrt()))
                {
                    row.copy_from_slice(&of_whole[..size]);
                }
            }
        }
        if packed.disturbance > 0.0 {
            out.iter_mut()
                .zip(0..)
                .for_each(|(entry, key)| *entry *= factor(packed.disturbance, index, key));
        }
    }
}
