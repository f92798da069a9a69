//! `Herm(P Y_n) ≻ 0` at every node, and `Herm(P L) ≻ 0` on a subspace.
//!
//! This is the paper's phase condition with the phases of the whole `L(s)`, for weights that each
//! depend on `s` in their own way. If they all do in the same way, `sector` is much cheaper.

use super::whole_network::Sum;
use crate::stability::proof::block::Block;
use crate::stability::proof::subspace;
use crate::stability::report::Test;

pub(crate) fn coupling_phase<'a>(block: &'a Block<'a>) -> Sum<'a> {
    let parts = block.plain();
    let subspace = subspace::of_balanced_edges(parts).or_else(|| subspace::of_common_nodes(parts));
    Sum {
        test: Test::CouplingPhase,
        block,
        subspace,
        with_nodes: false,
    }
}
