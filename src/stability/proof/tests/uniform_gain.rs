//! `d_max · max ‖T_n‖ · max ‖W_e‖ < 1`, where `d_max` is the most edges at one node.
//!
//! This is the paper's *gain condition* as it is printed, with `‖W_e‖ = 2 ‖M_e‖`. It implies `gain`.

use crate::network::parts::Parts;
use crate::stability::proof::band::Inequality;
use crate::stability::proof::block::Block;
use crate::stability::proof::bound::Bound;
use crate::stability::proof::reach::{self, Buffers};
use crate::stability::report::Test;

pub(crate) fn uniform_gain<'a>(block: &'a Block) -> Inequality<'a> {
    let parts = block.grouped();
    Inequality::new(Test::UniformGain, block, move |_, cell| {
        let mut buffers = Buffers::default();
        reach::on_one_grid(
            block.budget(),
            cell,
            parts.nodes[0].transfer.scale(),
            |cell| {
                let mut bound = |fraction, factor| {
                    Bound::ZERO.plus(Bound::of_gain(&mut buffers, fraction, cell), factor)
                };
                let nodes = parts.nodes.iter().map(|node| bound(&node.transfer, 1.0));
                let of_nodes = nodes.fold(Bound::ZERO, Bound::or);
                let edges = parts
                    .edges
                    .iter()
                    .map(|edge| bound(&edge.weight.core, edge.weight.gain()));
                let of_edges = edges.fold(Bound::ZERO, Bound::or);
                of_nodes.times_is_below_one(Bound::ZERO.plus(of_edges, largest_degree(parts)))
            },
        )
    })
}

pub(crate) fn largest_degree(parts: &Parts) -> f64 {
    parts
        .nodes
        .iter()
        .map(|node| node.edges.len())
        .max()
        .unwrap_or(0) as f64
}
