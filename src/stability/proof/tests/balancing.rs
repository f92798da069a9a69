//! The `sector`, `shortage` or `whole_network` inequality for `p_n Y_n` and `diag(p) L`, with `p_n > 0`.
//!
//! It is not in the paper. Scaling rows changes no singularity, so any positive `p` is sound. A left
//! null vector of `L` is the useful one: it gives `diag(p) L` the same kernel on both sides.

use super::shortage;
use super::whole_network::Sum;
use crate::stability::proof::band::Inequality;
use crate::stability::proof::block::Block;
use crate::stability::report::Test;

/// The block with its rows scaled; `None` unless all factors are positive.
pub(crate) fn balanced<'a>(block: &Block<'a>, factors: &[f64]) -> Option<Block<'a>> {
    block.with_scaled_rows(factors)
}

pub(crate) fn shortage<'a>(balanced: &'a Block) -> Inequality<'a> {
    shortage::shortage(balanced).named(Test::Balancing)
}

pub(crate) fn whole_network<'a>(balanced: &'a Block<'a>) -> Sum<'a> {
    Sum {
        test: Test::Balancing,
        block: balanced,
        subspace: None,
        with_nodes: true,
    }
}
