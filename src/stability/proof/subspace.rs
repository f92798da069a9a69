//! When a phase test may leave the synchronous mode out.
//!
//! If `L (1 ⊗ c) = 0` and all nodes are `T₀/m_n`, any vector splits into `u + 1 ⊗ c` with
//! `Σ m_n u_n = 0`, and `u† (Y + τL) (u + 1 ⊗ c) = u† (Y + τL) u`. So only such `u` need testing.
//! If also `(1 ⊗ c)ᵀ L = 0`, the synchronous mode adds nothing to the form of `L`, for any nodes.

use crate::linalg::definite::Subspace;
use crate::network::parts::{EdgePart, Parts};
use crate::tolerance::STRUCTURE;

#[derive(Clone, Copy)]
pub(super) enum Sums {
    OfRows,
    OfColumns,
}

/// Whether an edge's rows, or its columns, sum to zero over the nodes at each of `d` ports.
fn sums_vanish(edge: &EdgePart, d: usize, sums: Sums) -> bool {
    let weight = &edge.weight;
    let vanishes = |numerator: &[f64], line: usize, port: usize| {
        let mut sum = 0.0;
        let mut size = 0.0;
        for other in (port..weight.size()).step_by(d) {
            let (index, sign) = match sums {
                Sums::OfRows => weight.entry(line, other),
                Sums::OfColumns => weight.entry(other, line),
            };
            sum += sign * numerator[index];
            size += numerator[index].abs();
        }
        f64::abs(sum) <= STRUCTURE * size
    };
    let mut terms = weight.unmapped().terms();
    terms.all(|term| {
        (0..weight.size()).all(|line| (0..d).all(|port| vanishes(term.numerator, line, port)))
    })
}

/// The nodes' common port size, if there are several nodes and these sums vanish at every edge.
pub(super) fn ports_if_sums_vanish(parts: &Parts, sums: Sums) -> Option<usize> {
    let d = parts.common_ports?;
    (parts.nodes.len() > 1 && parts.edges.iter().all(|edge| sums_vanish(edge, d, sums)))
        .then_some(d)
}

/// `Σ m_n v_n = 0`, if the nodes are `T₀/m_n` and `L (1 ⊗ c) = 0`.
pub(super) fn of_common_nodes(parts: &Parts) -> Option<Subspace> {
    let masses = parts.masses()?;
    Some(Subspace {
        masses,
        ports: ports_if_sums_vanish(parts, Sums::OfRows)?,
    })
}

/// `Σ v_n = 0`, if every edge has the synchronous mode in its kernel on both sides.
pub(super) fn of_balanced_edges(parts: &Parts) -> Option<Subspace> {
    ports_if_sums_vanish(parts, Sums::OfRows)?;
    Some(Subspace::uniform(
        parts.nodes.len(),
        ports_if_sums_vanish(parts, Sums::OfColumns)?,
    ))
}
