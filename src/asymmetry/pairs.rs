//! Laplacian edges, collected by pair of nodes and split into their two parts.

use crate::network::parts::{Parts, Source};
use crate::transfer::fraction::Fraction;

/// All that couples two nodes.
pub(crate) struct Pair {
    /// The lower-numbered node first.
    pub(crate) ends: (usize, usize),
    pub(crate) undirected: Fraction,
    pub(crate) superdirected: Fraction,
    /// The first of the pair's edges.
    pub(crate) source: Source,
}

/// The coupled pairs, or the first edge that is not Laplacian.
pub(crate) fn pairs(parts: &Parts) -> Result<Vec<Pair>, Source> {
    let mut edges: Vec<_> = parts
        .edges
        .iter()
        .filter(|edge| !edge.weight.core.is_zero())
        .collect();
    if let Some(edge) = edges.iter().find(|edge| !edge.weight.is_laplacian()) {
        return Err(edge.source);
    }
    let ends = |nodes: &[u32]| {
        (
            nodes[0].min(nodes[1]) as usize,
            nodes[0].max(nodes[1]) as usize,
        )
    };
    edges.sort_by_key(|edge| ends(&edge.nodes));
    let groups = edges
        .chunk_by(|a, b| ends(&a.nodes) == ends(&b.nodes))
        .map(|group| {
            let d = parts.ports(group[0].nodes[0]);
            let mut even = Vec::new();
            let mut odd = Vec::new();
            for edge in group {
                if edge.weight.is_undirected() {
                    even.push(edge.weight.core.clone());
                    continue;
                }
                for side in 0..2 {
                    let half = |factor: f64| {
                        edge.weight
                            .core
                            .rearranged(d, |i, j| ((side * d + i) * 2 * d + side * d + j, factor))
                    };
                    even.push(half(0.5)?);
                    odd.push(half(if edge.nodes[side] < edge.nodes[1 - side] {
                        0.5
                    } else {
                        -0.5
                    })?);
                }
            }
            let undirected = Fraction::sum((d, d), even)?;
            let superdirected = Fraction::sum((d, d), odd)?;
            Some(Pair {
                ends: ends(&group[0].nodes),
                undirected,
                superdirected,
                source: group[0].source,
            })
        });
    let sources = edges
        .chunk_by(|a, b| ends(&a.nodes) == ends(&b.nodes))
        .map(|group| group[0].source);
    groups
        .zip(sources)
        .map(|(pair, source)| pair.ok_or(source))
        .collect()
}
