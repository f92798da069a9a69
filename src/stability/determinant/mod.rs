//! The logarithm of the closed loop's characteristic polynomial, from one sparse factorisation.

mod noise;
mod order;
mod responses;

pub(super) use noise::smallest_circle;
pub(super) use order::exact_order;
pub(super) use responses::Data;

use crate::error::ModelError;
use crate::linalg::sparse::{Factor, Pattern};
use crate::linalg::{C64, I, ONE, ZERO, log_product, scatter, small};
use crate::network::{Network, parts::Source};
use crate::tolerance::ROUNDING;
use crate::transfer::System;
use responses::Responses;
use std::cell::Cell;
use std::ops::Range;

/// The relative change of every term that reveals how much of a determinant is rounding.
const JITTER: f64 = 4.0 * f64::EPSILON;
/// A pivot that should lie in the right half-plane is not believed beyond this angle.
const WIDEST_PIVOT: f64 = 0.6 * std::f64::consts::PI;
/// The slot of an entry between strong components, which the determinant does not depend on.
const UNUSED: u32 = u32::MAX;

/// Whether a factorisation is given errors of the size of its own, to show their effect.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Arithmetic {
    Plain,
    Jittered,
}

/// Where a node stands in the matrix.
#[derive(Clone, Copy)]
struct NodePlace {
    first_row: usize,
    ports: usize,
    /// Where its block starts when all nodes' blocks are listed one after another.
    first_entry: usize,
}

impl NodePlace {
    fn entries(self) -> Range<usize> {
        self.first_entry..self.first_entry + self.ports * self.ports
    }
}

/// One node of an edge.
struct EdgeEnd {
    ports: u32,
    /// Where its block starts, if the node belongs to this strong component.
    first_entry: Option<u32>,
}

struct EdgePlace {
    /// Where its nodes stand among all edges' ends.
    ends: Range<u32>,
    /// The size of its response, which is `M` if it is undirected and the whole `W` otherwise.
    size: u32,
    is_undirected: bool,
}

/// The factor of the characteristic polynomial that belongs to one strong component.
pub(crate) struct Determinant<'a> {
    pub(crate) network: &'a Network,
    /// Ascending.
    pub(crate) nodes: Vec<usize>,
    /// The edges that touch those nodes.
    pub(crate) edges: Vec<usize>,
    pub(crate) pattern: Pattern,
    /// Where each entry goes: first those of the nodes' blocks, then of the edges', by rows.
    slots: Vec<u32>,
    node_places: Vec<NodePlace>,
    edge_places: Vec<EdgePlace>,
    ends: Vec<EdgeEnd>,
    /// The nodes' responses, then the edges'.
    responses: Responses<'a>,
    /// Those of the nodes and edges.
    pub(crate) modes: Vec<C64>,
    pub(crate) factorisations: Cell<usize>,
}

impl<'a> Determinant<'a> {
    pub(crate) fn new(
        network: &'a Network,
        nodes: &[usize],
        data: Data,
    ) -> Result<Self, ModelError> {
        let parts = &network.parts;
        let mut positions = Vec::new();
        let mut node_places = Vec::new();
        let mut size = 0;
        for &node in nodes {
            let ports = parts.ports(node as u32);
            node_places.push(NodePlace {
                first_row: size,
                ports,
                first_entry: positions.len(),
            });
            positions
                .extend((0..ports * ports).map(|k| Some((size + k / ports, size + k % ports))));
            size += ports;
        }

        let edges = parts.edges_at(nodes);
        let mut edge_places = Vec::new();
        let mut ends = Vec::new();
        for edge in edges.iter().map(|&k| &parts.edges[k]) {
            let first_end = ends.len() as u32;
            let mut rows = Vec::new();
            for &node in &edge.nodes {
                let place = nodes
                    .binary_search(&(node as usize))
                    .ok()
                    .map(|k| node_places[k]);
                let ports = parts.ports(node);
                ends.push(EdgeEnd {
                    ports: ports as u32,
                    first_entry: place.map(|p| p.first_entry as u32),
                });
                rows.extend((0..ports).map(|port| place.map(|place| place.first_row + port)));
            }
            positions.extend(rows.iter().flat_map(|i| rows.iter().map(|j| i.zip(*j))));
            edge_places.push(EdgePlace {
                ends: first_end..ends.len() as u32,
                size: edge.weight.unmapped().size() as u32,
                is_undirected: edge.weight.is_undirected(),
            });
        }

        let pattern = Pattern::new(size, positions.iter().flatten().copied())?;
        let slot = |position: &Option<(usize, usize)>| {
            position.map_or(UNUSED, |(i, j)| pattern.slot(i, j) as u32)
        };
        let node_sources = nodes.iter().map(|&k| Source::Node(k as u32));
        let sources = node_sources.chain(edges.iter().map(|&k| Source::Edge(k as u32)));
        Ok(Self {
            network,
            nodes: nodes.to_vec(),
            slots: positions.iter().map(slot).collect(),
            responses: Responses::new(network, sources.clone(), data),
            modes: sources
                .flat_map(|source| network.systems_of(source))
                .flat_map(System::modes)
                .copied()
                .collect(),
            edges,
            pattern,
            node_places,
            edge_places,
            ends,
            factorisations: Cell::new(0),
        })
    }

    /// A node's first row in the matrix, if it belongs to this strong component.
    pub(crate) fn first_row(&self, node: u32) -> Option<usize> {
        self.nodes
            .binary_search(&(node as usize))
            .ok()
            .map(|k| self.node_places[k].first_row)
    }

    /// The systems of the nodes and edges.
    pub(crate) fn systems(&self) -> impl Iterator<Item = &System> {
        let nodes = self
            .nodes
            .iter()
            .map(|&node| &self.network.nodes[node].system);
        let edges = self
            .edges
            .iter()
            .flat_map(|&edge| self.network.edges[edge].weight.systems());
        nodes.chain(edges)
    }

    /// How far from 0 a response that has no fraction may have a mode that is listed as 0.
    fn spread_of_zeros(&self) -> f64 {
        let solved = self.systems().filter(|system| system.fraction().is_none());
        solved.map(System::spread_of_zeros).fold(0.0, f64::max)
    }

    /// The sizes of the modes away from 0.
    pub(crate) fn rates(&self) -> impl Iterator<Item = f64> {
        self.modes
            .iter()
            .map(|&mode| small::modulus(mode))
            .filter(|&size| size > 0.0)
    }

    /// A block-diagonal matrix, as every node's block one after another.
    fn block_diagonal(&self, mut write: impl FnMut(usize, NodePlace, &mut [C64])) -> Vec<C64> {
        let mut values = vec![
            ZERO;
            self.node_places
                .last()
                .map_or(0, |place| place.entries().end)
        ];
        for (k, &place) in self.node_places.iter().enumerate() {
            write(k, place, &mut values[place.entries()]);
        }
        values
    }

    fn transfers(&self, s: C64) -> Vec<C64> {
        self.block_diagonal(|k, _, out| self.responses.write(k, s, out))
    }

    fn identity(&self) -> Vec<C64> {
        self.block_diagonal(|_, place, out| write_identity(place.ports, out))
    }

    /// Adds `left · W_e(s)` for every edge, where `left` is block diagonal.
    fn add_edges(&self, s: C64, left: &[C64], assembly: &mut Assembly) {
        let mut weight = Vec::new();
        let mut product = Vec::new();
        for (k, edge) in self.edge_places.iter().enumerate() {
            let size = edge.size as usize;
            weight.resize(size * size, ZERO);
            self.responses.write(self.nodes.len() + k, s, &mut weight);
            let mut first_row = 0;
            for (side, end) in self.ends[edge.ends.start as usize..edge.ends.end as usize]
                .iter()
                .enumerate()
            {
                let ports = end.ports as usize;
                product.resize(ports * size, ZERO);
                if let Some(first_entry) = end.first_entry {
                    let rows = &weight[first_row * size..][..ports * size];
                    small::multiply_blocks(
                        &left[first_entry as usize..],
                        ports,
                        rows,
                        size,
                        &mut product,
                    );
                }
                if edge.is_undirected {
                    // The rows are `[M, −M]` at the first node and `[−M, M]` at the second.
                    let sign = if side == 0 { 1.0 } else { -1.0 };
                    for row in product.chunks_exact(size) {
                        assembly.add(row, sign);
                        assembly.add(row, -sign);
                    }
                } else {
                    assembly.add(&product, 1.0);
                    first_row += ports;
                }
            }
        }
    }

    /// Assembles `diagonal + left · L(s)`, both block diagonal; without `left`, `diagonal` alone.
    fn assemble(
        &self,
        s: C64,
        diagonal: &[C64],
        left: Option<&[C64]>,
        arithmetic: Arithmetic,
    ) -> Factor<'_> {
        let mut matrix = self.pattern.zeros();
        let seed = (arithmetic == Arithmetic::Jittered)
            .then_some((self.factorisations.get() as u64) << 40);
        let mut assembly = Assembly {
            values: &mut matrix.values,
            slots: &self.slots,
            jitter_seed: seed,
        };
        assembly.add(diagonal, 1.0);
        if let Some(left) = left {
            self.add_edges(s, left, &mut assembly);
        }
        self.factorisations.set(self.factorisations.get() + 1);
        matrix
    }

    /// `ln det(I + T L)`, with the angle modulo a turn.
    pub(crate) fn log_return_difference(&self, s: C64, arithmetic: Arithmetic) -> C64 {
        let mut factor = self.assemble(s, &self.identity(), Some(&self.transfers(s)), arithmetic);
        factor.eliminate(false);
        log_product(factor.pivots().iter().copied())
    }

    /// The same times the components' characteristic polynomials. No component's pole can then
    /// hide a closed-loop pole beside it.
    pub(crate) fn log_characteristic(&self, s: C64) -> C64 {
        self.log_return_difference(s, Arithmetic::Plain)
            + log_product(self.modes.iter().map(|mode| s - mode))
    }

    /// The power of `s` that the characteristic polynomial follows near `i·radius`. If no pole is
    /// near that circle, it is the number inside.
    pub(crate) fn slope(&self, radius: f64) -> f64 {
        /// The second point is this much farther out.
        const RATIO: f64 = 1.25;
        let size_at = |radius: f64| self.log_characteristic(I * radius).re;
        (size_at(RATIO * radius) - size_at(radius)) / RATIO.ln()
    }

    /// The change in the angle of the components' polynomials from `i·from` to `i·to`.
    pub(crate) fn modal_turn(&self, from: f64, to: f64) -> f64 {
        let turn = |mode: &C64| {
            let at_end = if to.is_finite() { I * to - mode } else { I };
            (at_end * (I * from - mode).conj()).arg()
        };
        self.modes.iter().map(turn).sum()
    }

    /// The angle of `det(I + T L)` as a single-valued function on a band that a local test clears.
    /// The matrices factorised have definite Hermitian parts, so no pivot leaves the right half-plane.
    ///
    /// `multiplier` writes the band's `P` at a port size. A gain band has none. The result is `None` if
    /// a pivot is lost in rounding.
    pub(crate) fn band_angle(
        &self,
        frequency: f64,
        multiplier: Option<impl Fn(usize, &mut [C64])>,
    ) -> Option<f64> {
        let s = C64::new(0.0, frequency);
        let angle = |diagonal: &[C64], left: Option<&[C64]>| -> Option<f64> {
            let mut factor = self.assemble(s, diagonal, left, Arithmetic::Plain);
            let terms = factor.eliminate(false);
            let of_pivot = |(row, terms): (usize, f64)| {
                let pivot = factor.pivot(row);
                (pivot.l1_norm() > ROUNDING * terms && pivot.arg().abs() < WIDEST_PIVOT)
                    .then(|| pivot.arg())
            };
            terms.iter().copied().enumerate().map(of_pivot).sum()
        };
        let transfers = self.transfers(s);
        let Some(multiplier) = multiplier else {
            return angle(&self.identity(), Some(&transfers));
        };

        // `det(I + T L) = det(P Y + P L) / det(P Y)`. A node whose output vanishes drops out: its
        // rows are those of the identity.
        let left = self.block_diagonal(|_, place, out| {
            if small::magnitude(&transfers[place.entries()]) > 0.0 {
                multiplier(place.ports, out);
            }
        });
        let mut inverse = Vec::new();
        let diagonal = self.block_diagonal(|_, place, out| {
            if small::invert(
                &transfers[place.entries()],
                place.ports,
                small::cleared(&mut inverse, out.len()),
            ) {
                small::multiply_blocks(
                    &left[place.entries()],
                    place.ports,
                    &inverse,
                    place.ports,
                    out,
                );
            } else {
                write_identity(place.ports, out);
            }
        });
        Some(angle(&diagonal, Some(&left))? - angle(&diagonal, None)?)
    }
}

/// Puts ones on the diagonal of a block of zeros.
fn write_identity(ports: usize, block: &mut [C64]) {
    block
        .iter_mut()
        .step_by(ports + 1)
        .for_each(|entry| *entry = ONE);
}

/// A matrix that is being filled in the order of its slots.
struct Assembly<'a> {
    values: &'a mut [C64],
    /// The slots that are still to come.
    slots: &'a [u32],
    jitter_seed: Option<u64>,
}

impl Assembly<'_> {
    #[inline]
    fn add(&mut self, terms: &[C64], sign: f64) {
        let (slots, later) = self.slots.split_at(terms.len());
        self.slots = later;
        for (&slot, &term) in slots.iter().zip(terms) {
            let Some(entry) = self.values.get_mut(slot as usize) else {
                continue;
            };
            *entry += term * sign;
            if let Some(seed) = &mut self.jitter_seed {
                *seed += 2;
                let direction =
                    C64::new(2.0 * scatter(*seed) - 1.0, 2.0 * scatter(*seed + 1) - 1.0);
                *entry += direction * (JITTER * entry.l1_norm().max(term.l1_norm()));
            }
        }
    }
}
