//! The local gain tests.

use super::inequalities::{Scaled, loop_gain};
use super::prover::{CHUNK, Claim, Ledger, Prover, Scratch, Site, each, larger, try_combine};
use crate::contour::{Cell, Extent, Outcome, Path};
use crate::linalg::small;
use crate::network::parts::{NodePart, Parts, Source};
use crate::stability::Test;
use crate::transfer::fraction::Fraction;

/// `‖T_n‖ Σ ‖W_e‖ < 1` at each node.
pub(super) struct Gain<'a> {
    pub(super) test: Test,
    pub(super) parts: &'a Parts,
    pub(super) ledger: &'a Ledger,
}

impl Scratch {
    /// The sampled norm, and its order on a disc.
    pub(super) fn see_gain(&mut self, fraction: &Fraction, site: Site) -> (f64, i32) {
        let (value, order) = self.bounds.sample(fraction, site.path, site.at);
        (small::norm(value, fraction.size()), order)
    }

    /// One node's sampled loop gain.
    pub(super) fn see_loop_gain(&mut self, parts: &Parts, node: &NodePart, site: Site) -> f64 {
        let (own, order) = self.see_gain(&node.transfer, site);
        let edges = node
            .edges
            .iter()
            .map(|&k| &parts.edges[k as usize].weight)
            .map(|weight| match self.see_gain(&weight.core, site) {
                (gain, edge_order) if gain > 0.0 && order + edge_order < 0 => f64::INFINITY,
                (gain, _) => gain * weight.gain(),
            });
        if own == 0.0 {
            0.0
        } else {
            own * edges.sum::<f64>()
        }
    }
}

impl Gain<'_> {
    fn node_reach(&self, scratch: &mut Scratch, node: &NodePart, cell: Cell) -> f64 {
        scratch.reach(cell, node.transfer.scale(), |scratch, cell| {
            let weights = node
                .edges
                .iter()
                .map(|&k| &self.parts.edges[k as usize].weight);
            let edges = weights.fold(Scaled::NOTHING, |sum, weight| {
                sum.plus(scratch.gain(&weight.core, cell), weight.gain())
            });
            loop_gain(scratch.gain(&node.transfer, cell), edges)
        })
    }
}

/// A bound on a norm over a stretch of the axis, from a few cells if one will not do.
fn highest_gain(scratch: &mut Scratch, fraction: &Fraction, cell: Cell, splits: usize) -> f64 {
    /// A bound within this factor of the values at the ends is not worth refining.
    const TIGHT: f64 = 1.2;
    let Extent { near, far, whole } = scratch.gain(fraction, cell).extent;
    if splits == 0 || whole <= TIGHT * near.max(far) {
        return whole;
    }
    let middle = cell.path.middle(cell.near, cell.far, fraction.scale());
    let halves = [
        Cell {
            far: middle,
            ..cell
        },
        Cell {
            near: middle,
            ..cell
        },
    ];
    halves
        .map(|half| highest_gain(scratch, fraction, half, splits - 1))
        .into_iter()
        .fold(0.0, f64::max)
}

impl Prover for Gain<'_> {
    fn propose(&self, site: Site) -> Vec<Claim> {
        if site.is_scale_free() {
            return Vec::new();
        }
        let parts = self.parts;
        let count = parts.nodes.len();
        // On a large network, sampling each edge once and in order spares a cache miss per end.
        let few_fail = || {
            (0..count)
                .step_by(count / 8)
                .all(|k| Scratch::default().see_loop_gain(parts, &parts.nodes[k], site) < 1.0)
        };
        let edges = (count > CHUNK && site.path == Path::Axis && few_fail()).then(|| {
            each(parts.edges.len(), |scratch, k| {
                parts.edges[k].weight.gain() * scratch.see_gain(&parts.edges[k].weight.core, site).0
            })
        });
        let one = |scratch: &mut Scratch, k: usize| {
            let node = &parts.nodes[k];
            let gain = match &edges {
                Some(edges) => {
                    scratch.see_gain(&node.transfer, site).0
                        * node.edges.iter().map(|&e| edges[e as usize]).sum::<f64>()
                }
                None => scratch.see_loop_gain(parts, node, site),
            };
            (gain < 1.0).then_some((gain, node.source))
        };
        let worst = try_combine(count, (0.0, u32::MAX), one, |a, b| Some(larger(a, b)));
        worst.map_or_else(Vec::new, |(gain, node)| {
            Claim::of_gain(
                self.test,
                gain,
                (self.test == Test::Gain).then_some(Source::Node(node)),
            )
        })
    }

    fn reach(&self, _: &Claim, cell: Cell) -> f64 {
        /// Splits of one edge's bound, before its nodes refine it on their own grids.
        const SPLITS: usize = 3;
        let parts = self.parts;
        let refined = |scratch: &mut Scratch, k: usize, cell: Cell| {
            self.node_reach(scratch, &parts.nodes[k], cell)
        };
        if parts.nodes.len() <= CHUNK || cell.path != Path::Axis {
            return self.ledger.common_reach(parts.nodes.len(), cell, refined);
        }
        // Most nodes pass at once with bounds that each edge computes one time for the whole stretch.
        let cell = Cell {
            far: self.ledger.scout(parts.nodes.len(), cell, &refined),
            ..cell
        };
        if cell.far == cell.near {
            return cell.near;
        }
        let edges = each(parts.edges.len(), |scratch, k| {
            parts.edges[k].weight.gain()
                * highest_gain(scratch, &parts.edges[k].weight.core, cell, SPLITS)
        });
        self.ledger.add_cells(edges.len());
        self.ledger
            .common_reach(parts.nodes.len(), cell, |scratch, k, cell| {
                let node = &parts.nodes[k];
                let bound = |whole: f64| Scaled {
                    extent: Extent {
                        near: 0.0,
                        far: 0.0,
                        whole,
                    },
                    order: 0,
                };
                let load = node.edges.iter().map(|&e| edges[e as usize]).sum();
                scratch.cells += 1;
                match loop_gain(
                    bound(highest_gain(scratch, &node.transfer, cell, SPLITS)),
                    bound(load),
                ) {
                    Outcome::Holds => cell.far,
                    _ => refined(scratch, k, cell),
                }
            })
    }
}

/// The paper's `d_max · max ‖T_n‖ · max ‖W_e‖ < 1`, on one grid for all components.
pub(super) struct UniformGain<'a> {
    pub(super) parts: &'a Parts,
    pub(super) ledger: &'a Ledger,
}

impl UniformGain<'_> {
    fn degree(&self) -> f64 {
        self.parts
            .nodes
            .iter()
            .map(|node| node.edges.len())
            .max()
            .unwrap_or(0) as f64
    }
}

impl Prover for UniformGain<'_> {
    fn propose(&self, site: Site) -> Vec<Claim> {
        let mut scratch = Scratch::default();
        let node = self
            .parts
            .nodes
            .iter()
            .map(|node| scratch.see_gain(&node.transfer, site).0)
            .fold(0.0, f64::max);
        let edge = self
            .parts
            .edges
            .iter()
            .map(|edge| edge.weight.gain() * scratch.see_gain(&edge.weight.core, site).0)
            .fold(0.0, f64::max);
        if site.is_scale_free() {
            Vec::new()
        } else {
            Claim::of_gain(Test::UniformGain, self.degree() * node * edge, None)
        }
    }

    fn reach(&self, _: &Claim, cell: Cell) -> f64 {
        let mut scratch = Scratch::default();
        let most = |a: Scaled, b: Scaled| Scaled {
            extent: a.extent.combine(b.extent, f64::max),
            order: a.order.min(b.order),
        };
        self.ledger
            .shared_reach(cell, self.parts.nodes[0].transfer.scale(), |cell| {
                let mut bound = |fraction: &Fraction, factor: f64| {
                    Scaled::NOTHING.plus(scratch.gain(fraction, cell), factor)
                };
                let node = self
                    .parts
                    .nodes
                    .iter()
                    .map(|node| bound(&node.transfer, 1.0))
                    .fold(Scaled::NOTHING, most);
                let edge = self
                    .parts
                    .edges
                    .iter()
                    .map(|edge| bound(&edge.weight.core, edge.weight.gain()))
                    .fold(Scaled::NOTHING, most);
                loop_gain(node, Scaled::NOTHING.plus(edge, self.degree()))
            })
    }
}
