//! Whether a gain test is worth trying at a probe.

use super::{Margin, Proposal, Proposer};
use crate::contour::{Cell, Path};
use crate::linalg::sparse::{self, Entry};
use crate::linalg::{C64, krylov};
use crate::network::parts::{Parts, Source};
use crate::stability::proof::Multiplier;
use crate::stability::proof::reach::{Buffers, CHUNK, each, try_combine};
use crate::stability::proof::tests::{coupling_gain, uniform_gain};
use crate::stability::search::probe::{Probe, larger};
use std::rc::Rc;

/// The nodes that are looked at before all edges of a large network are.
const GLANCES: usize = 8;
/// The residual at which a norm's estimate is taken.
const RESIDUAL: f64 = 1e-3;

/// Proposes the test where the sampled loop gain, with the node that has it, is below 1.
fn below_one<'a>(loop_gain: impl Fn(Probe) -> Option<(f64, Option<Source>)> + 'a) -> Proposer<'a> {
    Box::new(
        move |probe| match (!probe.is_on_open_arc()).then(|| loop_gain(probe)) {
            Some(Some((gain, node))) if gain < 1.0 => {
                let margin = Margin {
                    size: -20.0 * gain.log10(),
                    limiting: node.into_iter().collect(),
                };
                vec![Proposal {
                    multiplier: Multiplier::IDENTITY,
                    margin: Some(margin),
                }]
            }
            _ => Vec::new(),
        },
    )
}

/// The largest `‖T_n‖ Σ ‖W_e‖` and its node, if all are below 1.
fn largest_loop_gain(parts: &Parts, probe: Probe) -> Option<(f64, u32)> {
    let count = parts.nodes.len();
    // On a large network, sampling each edge once and in order spares a cache miss for each end.
    let passes = |k: usize| probe.loop_gain(&mut Buffers::default(), parts, &parts.nodes[k]) < 1.0;
    let by_edges = count > CHUNK
        && probe.path == Path::Axis
        && (0..count).step_by(count / GLANCES).all(passes);
    let edge_gains = by_edges.then(|| {
        each(parts.edges.len(), |buffers, k| {
            let weight = &parts.edge_in_turn(k).weight;
            weight.gain() * probe.gain(buffers, &weight.core).0
        })
    });
    let at_node = |buffers: &mut Buffers, k: usize| {
        let node = &parts.nodes[k];
        let gain = match &edge_gains {
            Some(gains) => {
                probe.gain(buffers, &node.transfer).0
                    * node.edges.iter().map(|&e| gains[e as usize]).sum::<f64>()
            }
            None => probe.loop_gain(buffers, parts, node),
        };
        (gain < 1.0).then_some((gain, node.source))
    };
    try_combine(count, (0.0, u32::MAX), at_node, |a, b| Some(larger(a, b)))
}

pub(crate) fn at_each_node(parts: &Parts) -> Proposer<'_> {
    below_one(move |probe| {
        largest_loop_gain(parts, probe).map(|(gain, node)| (gain, Some(Source::Node(node))))
    })
}

/// For a single loop that stands for the whole network.
pub(crate) fn of_single_loop<'a>(single: Rc<Parts>) -> Proposer<'a> {
    below_one(move |probe| largest_loop_gain(&single, probe).map(|(gain, _)| (gain, None)))
}

pub(crate) fn uniform(parts: &Parts) -> Proposer<'_> {
    below_one(move |probe| {
        let mut buffers = Buffers::default();
        let mut gain_of = |fraction| probe.gain(&mut buffers, fraction).0;
        let nodes = parts
            .nodes
            .iter()
            .map(|node| gain_of(&node.transfer))
            .fold(0.0, f64::max);
        let edges = parts
            .edges
            .iter()
            .map(|edge| edge.weight.gain() * gain_of(&edge.weight.core));
        Some((
            uniform_gain::largest_degree(parts) * nodes * edges.fold(0.0, f64::max),
            None,
        ))
    })
}

pub(crate) fn of_coupling(parts: &Parts) -> Proposer<'_> {
    below_one(move |probe| {
        if probe.path != Path::Axis {
            return None;
        }
        let point = Cell {
            path: probe.path,
            near: probe.at,
            far: probe.at,
        };
        let matrix = sparse::merged(coupling_gain::scaled_coupling(parts, point)?.near);
        // No entry exceeds the norm, which spares most estimates.
        if !matrix.iter().all(|(_, _, value)| value.norm_sqr() < 1.0) {
            return None;
        }
        Some((estimated_norm(parts.size, &matrix)?, None))
    })
}

/// The norm of a sparse matrix, from below.
pub(super) fn estimated_norm(size: usize, matrix: &[Entry]) -> Option<f64> {
    let adjoint: Vec<Entry> = matrix
        .iter()
        .map(|&(i, j, value)| (j, i, value.conj()))
        .collect();
    let gram = |x: &[C64]| sparse::apply(&adjoint, &sparse::apply(matrix, x));
    let (largest, _) = krylov::lanczos(
        &gram,
        &|x| x.to_vec(),
        &|_| (),
        krylov::generic_vector(size),
        RESIDUAL,
    )?;
    Some(largest.max(0.0).sqrt())
}
