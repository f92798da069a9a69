//! `Herm(P Y_n) ≻ 0` at every node, and `Herm(P W_e) ⪰ 0` at every edge.
//!
//! For `P = e^{iθ}` this is the paper's *phase condition*, and for a rotation `P` its condition for
//! AC grids. Summing gives `Herm(P (Y + τL)) ≻ 0`, so `Y + τL` is nonsingular.

use crate::contour::Cell;
use crate::network::parts::Parts;
use crate::stability::proof::band::Inequality;
use crate::stability::proof::block::Block;
use crate::stability::proof::budget::Budget;
use crate::stability::proof::multiplier::Multiplier;
use crate::stability::proof::{accretive, reach};
use crate::stability::report::Test;

pub(crate) fn phase<'a>(block: &'a Block) -> Inequality<'a> {
    let parts = block.grouped();
    Inequality::new(Test::Phase, block, move |multiplier, cell| {
        let cell = where_nodes_are_accretive(parts, block.budget(), multiplier, cell);
        reach::shortest(
            block.budget(),
            parts.edges.len(),
            cell,
            |buffers, k, cell| {
                let (weight, _) = multiplier.operand(&parts.edge_in_turn(k).weight);
                buffers.reach(cell, weight.scale(), |buffers, cell| {
                    accretive::edge(buffers, weight, cell, multiplier)
                })
            },
        )
    })
}

/// The same inequality, under the name that reports use when `P` is a matrix.
pub(crate) fn multiplier<'a>(block: &'a Block) -> Inequality<'a> {
    phase(block).named(Test::Multiplier)
}

/// The part of a cell, from its near end, on which `Herm(P Y_n) ≻ 0` at every node.
pub(super) fn where_nodes_are_accretive(
    parts: &Parts,
    budget: &Budget,
    multiplier: &Multiplier,
    cell: Cell,
) -> Cell {
    let far = reach::shortest(budget, parts.nodes.len(), cell, |buffers, k, cell| {
        let node = &parts.nodes[k];
        buffers.reach(cell, node.transfer.scale(), |buffers, cell| {
            accretive::node(buffers, node, cell, multiplier)
        })
    });
    Cell { far, ..cell }
}
