//! `‖T_n‖ Σ ‖W_e‖ < 1` at every node, summed over its edges.
//!
//! This is the paper's *gain condition*, taken node by node. With `D² = diag ‖T_n‖` it gives
//! `‖D L D‖ < 1`, so `T L` is similar to a contraction.

use crate::contour::{Cell, Extent, Outcome, Path};
use crate::network::parts::{NodePart, Parts};
use crate::stability::proof::band::Inequality;
use crate::stability::proof::block::Block;
use crate::stability::proof::bound::Bound;
use crate::stability::proof::budget::Budget;
use crate::stability::proof::reach::{self, Buffers, CHUNK};
use crate::stability::report::Test;
use crate::transfer::fraction::Fraction;

/// Splits of one component's rough bound, before its nodes refine it on their own grids.
const ROUGH_SPLITS: usize = 3;
/// A rough bound within this factor of the values at the ends is not worth splitting.
const TIGHT: f64 = 1.2;

pub(crate) fn gain<'a>(block: &'a Block) -> Inequality<'a> {
    Inequality::new(Test::Gain, block, move |_, cell| {
        reach_on(block.grouped(), block.budget(), cell)
    })
}

/// How far the inequality holds at one node.
fn at_node(buffers: &mut Buffers, parts: &Parts, node: &NodePart, cell: Cell) -> f64 {
    buffers.reach(cell, node.transfer.scale(), |buffers, cell| {
        let mut edges = Bound::ZERO;
        for &k in &node.edges {
            let weight = &parts.edges[k as usize].weight;
            edges = edges.plus(Bound::of_gain(buffers, &weight.core, cell), weight.gain());
        }
        Bound::of_gain(buffers, &node.transfer, cell).times_is_below_one(edges)
    })
}

/// How far it holds at all nodes.
pub(super) fn reach_on(parts: &Parts, budget: &Budget, cell: Cell) -> f64 {
    let nodes = parts.nodes.len();
    let refined = |buffers: &mut Buffers, k: usize, cell: Cell| {
        at_node(buffers, parts, &parts.nodes[k], cell)
    };
    if nodes <= CHUNK || cell.path != Path::Axis {
        return reach::shortest(budget, nodes, cell, refined);
    }

    // On a large network, most nodes pass at once with bounds that each edge computes one time.
    let cell = Cell {
        far: reach::of_scouts(budget, nodes, cell, &refined),
        ..cell
    };
    if cell.far == cell.near {
        return cell.near;
    }
    let edge_gains = reach::each(parts.edges.len(), |buffers, k| {
        let weight = &parts.edge_in_turn(k).weight;
        weight.gain() * rough_gain(buffers, &weight.core, cell, ROUGH_SPLITS)
    });
    budget.add_cells(edge_gains.len());
    reach::shortest(budget, nodes, cell, |buffers, k, cell| {
        let node = &parts.nodes[k];
        let bound = |whole: f64| Bound {
            extent: Extent {
                near: 0.0,
                far: 0.0,
                whole,
            },
            order: 0,
        };
        let own = bound(rough_gain(buffers, &node.transfer, cell, ROUGH_SPLITS));
        let edges = bound(
            node.edges
                .iter()
                .map(|&edge| edge_gains[edge as usize])
                .sum(),
        );
        buffers.cells += 1;
        match own.times_is_below_one(edges) {
            Outcome::Holds => cell.far,
            _ => refined(buffers, k, cell),
        }
    })
}

/// A bound on a norm over a stretch of the axis, from a few cells if one will not do.
fn rough_gain(buffers: &mut Buffers, fraction: &Fraction, cell: Cell, splits: usize) -> f64 {
    let Extent { near, far, whole } = Bound::of_gain(buffers, fraction, cell).extent;
    if splits == 0 || whole <= TIGHT * near.max(far) {
        return whole;
    }
    let middle = cell.path.middle(cell.near, cell.far, fraction.scale());
    let first = rough_gain(
        buffers,
        fraction,
        Cell {
            far: middle,
            ..cell
        },
        splits - 1,
    );
    let second = rough_gain(
        buffers,
        fraction,
        Cell {
            near: middle,
            ..cell
        },
        splits - 1,
    );
    first.max(second)
}
