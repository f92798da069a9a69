//! The network as the tests read it: fractions and incidence, without names or state space.

use crate::linalg::graph::{self, StrongComponents};
use crate::transfer::fraction::Fraction;
use crate::transfer::structure::{Reduced, Structure};
use crate::{error::ModelError, limits};

/// The component of the network that a part stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Source {
    Node(u32),
    Edge(u32),
    Motif(u32),
}

#[derive(Debug, Clone)]
pub(crate) struct NodePart {
    pub(crate) transfer: Fraction,
    pub(crate) states: usize,
    pub(crate) edges: Vec<u32>,
    /// The node's first row in `T` and `L`.
    pub(crate) offset: u32,
    /// Its index in the network.
    pub(crate) source: u32,
}

#[derive(Debug, Clone)]
pub(crate) struct EdgePart {
    pub(crate) weight: Reduced,
    pub(crate) nodes: Box<[u32]>,
    pub(crate) source: Source,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Parts {
    pub(crate) nodes: Vec<NodePart>,
    pub(crate) edges: Vec<EdgePart>,
    /// The number of rows of `T` and `L`.
    pub(crate) size: usize,
    /// The port size, if all nodes have the same.
    pub(crate) common_ports: Option<usize>,
}

const TOO_HIGH: ModelError = ModelError::TooLarge {
    what: "the degree of the summed weight",
    size: limits::DEGREE + 1,
    limit: limits::DEGREE,
};

/// Stands in for a weight that has no fraction. No certificate runs on a network that holds one.
pub(super) fn placeholder(size: usize) -> Reduced {
    Reduced::general(Fraction::zero((size, size)))
}

impl Parts {
    /// Edge `k`, for a loop over all of them. On a large network most of such a loop's time is spent waiting for
    /// coefficients to arrive from memory, so now and then those of the next edges are all asked for at once.
    #[inline]
    pub(crate) fn edge_in_turn(&self, k: usize) -> &EdgePart {
        const AHEAD: usize = 32;
        if k.is_multiple_of(AHEAD) {
            for edge in self.edges[k..].iter().take(AHEAD) {
                let stored = edge.weight.core.stored();
                std::hint::black_box(stored[0] + stored[stored.len() - 1]);
            }
        }
        &self.edges[k]
    }

    /// The node that a row of `T` and `L` belongs to.
    pub(crate) fn node_of_row(&self, row: usize) -> usize {
        self.nodes
            .partition_point(|node| node.offset as usize <= row)
            - 1
    }

    pub(crate) fn push_node(&mut self, transfer: Fraction, states: usize, source: u32) {
        let ports = transfer.size();
        self.common_ports = if self.nodes.is_empty() {
            Some(ports)
        } else {
            self.common_ports.filter(|&common| common == ports)
        };
        self.nodes.push(NodePart {
            transfer,
            states,
            edges: Vec::new(),
            offset: self.size as u32,
            source,
        });
        self.size += ports;
    }

    pub(crate) fn push_edge(&mut self, weight: Reduced, nodes: Vec<u32>, source: Source) {
        nodes.iter().for_each(|&node| {
            self.nodes[node as usize]
                .edges
                .push(self.edges.len() as u32)
        });
        self.edges.push(EdgePart {
            weight,
            nodes: nodes.into(),
            source,
        });
    }

    pub(crate) fn ports(&self, node: u32) -> usize {
        self.nodes[node as usize].transfer.size()
    }

    fn port_sizes(&self, nodes: &[u32]) -> Vec<usize> {
        nodes.iter().map(|&node| self.ports(node)).collect()
    }

    /// For each stacked port of these nodes, its node and its row in `L`.
    pub(crate) fn rows<'a>(
        &'a self,
        nodes: &'a [u32],
    ) -> impl Iterator<Item = (u32, usize)> + Clone + 'a {
        nodes.iter().flat_map(move |&node| {
            (0..self.ports(node))
                .map(move |port| (node, self.nodes[node as usize].offset as usize + port))
        })
    }

    /// The positions in `L` of the entries of an edge's whole weight, by rows.
    pub(crate) fn positions<'a>(
        &'a self,
        edge: &'a EdgePart,
    ) -> impl Iterator<Item = (usize, usize)> + 'a {
        self.rows(&edge.nodes)
            .flat_map(move |(_, i)| self.rows(&edge.nodes).map(move |(_, j)| (i, j)))
    }

    /// The positions of all nodes' blocks and then of all edges' entries: the pattern of `I + T L`.
    pub(crate) fn loop_positions(&self) -> impl Iterator<Item = (usize, usize)> {
        let blocks = self.nodes.iter().flat_map(|node| {
            let first = node.offset as usize;
            let d = node.transfer.size();
            (0..d * d).map(move |k| (first + k / d, first + k % d))
        });
        blocks.chain(self.edges.iter().flat_map(|edge| self.positions(edge)))
    }

    pub(crate) fn fractions(&self) -> impl Iterator<Item = &Fraction> {
        self.nodes
            .iter()
            .map(|node| &node.transfer)
            .chain(self.edges.iter().map(|edge| &edge.weight.core))
    }

    /// The sum of some edges, and the nodes that it joins.
    pub(super) fn summed(&self, edges: &[usize]) -> Result<(Reduced, Vec<u32>), ModelError> {
        let members = || edges.iter().map(|&k| &self.edges[k]);
        let mut nodes: Vec<u32> = members()
            .flat_map(|edge| edge.nodes.iter().copied())
            .collect();
        nodes.sort_unstable();
        nodes.dedup();
        let rows: Vec<_> = self.rows(&nodes).collect();
        if rows.is_empty() {
            return Err(ModelError::Invalid(
                "a motif needs at least one edge".into(),
            ));
        }
        ModelError::check_limit("the number of ports", rows.len(), limits::PORTS)?;
        let placed = members().map(|edge| {
            let own: Vec<_> = rows
                .iter()
                .map(|row| self.rows(&edge.nodes).position(|other| other == *row))
                .collect();
            let pick = |i: usize, j: usize| {
                own[i]
                    .zip(own[j])
                    .map_or((0, 0.0), |(i, j)| edge.weight.entry(i, j))
            };
            edge.weight.unmapped().rearranged(rows.len(), pick)
        });
        let whole = placed
            .collect::<Option<Vec<_>>>()
            .and_then(|terms| Fraction::sum((rows.len(), rows.len()), terms));
        let weight = whole
            .and_then(|whole| Reduced::recognise(whole, &self.port_sizes(&nodes)))
            .ok_or(TOO_HIGH)?;
        Ok((weight, nodes))
    }

    /// Whether these edges differ so much in size that their sum may have a kernel that they do not share.
    pub(super) fn sum_may_lose_a_term(&self, edges: &[usize]) -> bool {
        /// Far above the rounding that loses a term, since sizes also vary with frequency.
        const RANGE: f64 = 1e9;
        let weights = || edges.iter().map(|&k| &self.edges[k].weight);
        let sizes = || weights().filter_map(|weight| weight.core.size_near_zero());
        !weights().all(Reduced::is_laplacian)
            && sizes().fold(0.0, f64::max) > RANGE * sizes().fold(f64::INFINITY, f64::min)
    }

    /// The groups of nodes that all influence one another. `T L` is block triangular in them.
    pub(crate) fn strong_components(&self) -> StrongComponents {
        let mut arcs = Vec::new();
        for edge in &self.edges {
            let rows = self
                .rows(&edge.nodes)
                .map(|(node, _)| node as usize)
                .enumerate();
            let fraction = edge.weight.unmapped();
            let n = edge.weight.unmapped().size();
            for (i, to) in rows
                .clone()
                .filter(|&(_, to)| !self.nodes[to].transfer.is_zero())
            {
                let sources = rows
                    .clone()
                    .filter(|&(j, from)| from != to && fraction.has_entry(i % n, j % n));
                arcs.extend(sources.map(|(_, from)| (to, from)));
            }
        }
        arcs.dedup();
        graph::strong_components(self.nodes.len(), &arcs)
    }

    /// The edges that touch any of these nodes, ascending.
    pub(crate) fn edges_at(&self, nodes: &[usize]) -> Vec<usize> {
        let mut edges: Vec<usize> = nodes
            .iter()
            .flat_map(|&node| &self.nodes[node].edges)
            .map(|&edge| edge as usize)
            .collect();
        edges.sort_unstable();
        edges.dedup();
        edges
    }

    /// The diagonal block of some ascending nodes. An edge that leaves them keeps its share inside.
    pub(crate) fn block(&self, members: &[usize]) -> Option<Self> {
        let mut block = Self::default();
        for node in members.iter().map(|&node| &self.nodes[node]) {
            block.push_node(node.transfer.clone(), node.states, node.source);
        }
        let inside = |node: u32| {
            members
                .binary_search(&(node as usize))
                .ok()
                .map(|k| k as u32)
        };
        for edge in self.edges_at(members).into_iter().map(|k| &self.edges[k]) {
            let nodes: Vec<u32> = edge.nodes.iter().filter_map(|&node| inside(node)).collect();
            let weight = if nodes.len() == edge.nodes.len() {
                edge.weight.clone()
            } else {
                let kept: Vec<usize> = self
                    .rows(&edge.nodes)
                    .enumerate()
                    .filter_map(|(k, (node, _))| inside(node).map(|_| k))
                    .collect();
                let share = edge
                    .weight
                    .unmapped()
                    .rearranged(kept.len(), |i, j| edge.weight.entry(kept[i], kept[j]))?;
                // No kernel is sought: nothing here could tell a true one from one made by rounding.
                Reduced::general(share)
            };
            if !weight.core.is_zero() {
                block.push_edge(weight, nodes, edge.source);
            }
        }
        Some(block)
    }

    /// The same loop with each node's equation multiplied by a positive number: `p Y` and `p L`.
    pub(crate) fn with_scaled_rows(&self, factors: &[f64]) -> Option<Self> {
        let mut scaled = Self::default();
        for (node, factor) in self.nodes.iter().zip(factors) {
            scaled.push_node(
                node.transfer.scaled(factor.recip())?,
                node.states,
                node.source,
            );
        }
        for edge in &self.edges {
            let of_row: Vec<f64> = self
                .rows(&edge.nodes)
                .map(|(node, _)| factors[node as usize])
                .collect();
            let whole = edge.weight.unmapped().rearranged(of_row.len(), |i, j| {
                let (index, sign) = edge.weight.entry(i, j);
                (index, sign * of_row[i])
            })?;
            // Only a kernel that the edge already has is sought again, as that one has been checked.
            let weight = match edge.weight.structure {
                Structure::General => Reduced::general(whole),
                _ => Reduced::recognise(whole, &self.port_sizes(&edge.nodes))?,
            };
            scaled.push_edge(weight, edge.nodes.to_vec(), edge.source);
        }
        Some(scaled)
    }

    /// The constants `m_n > 0` with `T_n = T_first / m_n`, if there are any.
    pub(crate) fn masses(&self) -> Option<Vec<f64>> {
        let first = &self.nodes.first()?.transfer;
        self.nodes
            .iter()
            .map(|node| {
                first
                    .ratio_to(&node.transfer)
                    .filter(|&mass| mass > 0.0 && mass.is_finite())
            })
            .collect()
    }
}
