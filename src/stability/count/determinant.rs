//! The logarithm of the closed loop's characteristic polynomial, from one sparse factorisation.

use crate::error::ModelError;
use crate::linalg::sparse::{Factor, Pattern};
use crate::linalg::{C64, I, ONE, ZERO, log_product, scatter, small};
use crate::network::Network;
use crate::stability::certificate::multiplier::Multiplier;
use crate::transfer::{System, evaluate::Packed, structure::Spread};
use std::cell::Cell;

/// The relative change of every term that reveals how much of a determinant is rounding.
const JITTER: f64 = 4.0 * f64::EPSILON;
/// Marks an entry between strong components, which the determinant does not depend on.
const UNUSED: u32 = u32::MAX;

/// The factor of the characteristic polynomial that belongs to one strong component.
pub(super) struct Determinant<'a> {
    network: &'a Network,
    nodes: &'a [usize],
    /// The edges that touch those nodes.
    pub(super) edges: Vec<usize>,
    pattern: Pattern,
    /// Where each entry goes: first those of the nodes' blocks, then of the edges', by rows.
    slots: Vec<u32>,
    /// Where each node's block starts in that list.
    blocks: Vec<usize>,
    /// The nodes' responses, then the edges'.
    responses: Packed,
    /// For each edge: its number of nodes, the size of its packed response, and whether that is
    /// the `M` of an undirected edge.
    shapes: Vec<(u32, u32, bool)>,
    /// For each node of each edge: where its block starts, if it has one here, and its size.
    ends: Vec<(u32, u32)>,
    /// Those of the nodes and edges.
    pub(super) modes: Vec<C64>,
    pub(super) factorisations: Cell<usize>,
}

impl<'a> Determinant<'a> {
    /// For some ascending nodes.
    pub(super) fn new(network: &'a Network, nodes: &'a [usize]) -> Result<Self, ModelError> {
        let (parts, mut responses) = (&network.parts, Packed::default());
        let (mut offsets, mut blocks, mut positions, mut modes) = (vec![0], vec![0], Vec::new(), Vec::new());
        for (k, system) in nodes.iter().map(|&node| &network.nodes[node].system).enumerate() {
            let (first, d) = (offsets[k], system.inputs());
            positions.extend((0..d * d).map(|entry| Some((first + entry / d, first + entry % d))));
            offsets.push(first + d);
            blocks.push(positions.len());
            responses.push(system.accurate_fraction());
            modes.extend(system.modes());
        }
        let (edges, mut shapes, mut ends, mut rows) =
            (parts.edges_at(nodes), Vec::new(), Vec::new(), Vec::new());
        for (edge, part) in edges.iter().map(|&k| (&network.edges[k], &parts.edges[k])) {
            rows.clear();
            for &node in &part.nodes {
                let (inside, d) = (nodes.binary_search(&(node as usize)).ok(), parts.ports(node));
                ends.push((inside.map_or(UNUSED, |k| blocks[k] as u32), d as u32));
                rows.extend((0..d).map(|port| inside.map(|k| offsets[k] + port)));
            }
            positions.extend(rows.iter().flat_map(|i| rows.iter().map(|j| i.zip(*j))));
            responses.push(edge.polynomial.then(|| part.weight.unmapped()));
            let undirected = edge.polynomial && matches!(part.weight.spread, Spread::Difference);
            shapes.push((
                part.nodes.len() as u32,
                (rows.len() / if undirected { 2 } else { 1 }) as u32,
                undirected,
            ));
            modes.extend(edge.weight.systems().flat_map(|system| system.modes()));
        }
        let pattern = Pattern::new(offsets[nodes.len()], positions.iter().flatten().copied())?;
        let slots = positions
            .iter()
            .map(|position| position.map_or(UNUSED, |(i, j)| pattern.slot(i, j) as u32))
            .collect();
        Ok(Self {
            network,
            nodes,
            edges,
            pattern,
            slots,
            blocks,
            responses,
            shapes,
            ends,
            modes,
            factorisations: Cell::new(0),
        })
    }

    /// The least radius around 0 at which responses agree with their modes. A mode that is listed
    /// as exactly 0 lies somewhere near 0 for a response that is solved from state space.
    pub(super) fn least_radius(&self) -> f64 {
        /// A hundred or more times the blur of one, two or more zeros, as a share of the fastest mode.
        const BLURS: [f64; 4] = [0.0, 1e-12, 1e-5, 1e-3];
        let blur = |system: &System| {
            let zeros = system.modes().iter().filter(|&&mode| mode == ZERO).count();
            BLURS[zeros.min(3)] * system.modes().iter().map(|mode| mode.norm()).fold(0.0, f64::max)
        };
        let nodes = self.nodes.iter().map(|&node| &self.network.nodes[node].system);
        let edges = self.edges.iter().map(|&edge| &self.network.edges[edge]).filter(|edge| !edge.polynomial);
        let solved = nodes
            .chain(edges.flat_map(|edge| edge.weight.systems()))
            .filter(|system| system.accurate_fraction().is_none());
        solved.map(blur).fold(0.0, f64::max)
    }

    /// The least and the largest size of a mode away from 0.
    pub(super) fn mode_range(&self) -> Option<(f64, f64)> {
        let sizes = self.modes.iter().map(|&mode| small::modulus(mode)).filter(|&size| size > 0.0);
        sizes.clone().reduce(f64::min).zip(sizes.reduce(f64::max))
    }

    /// Every node's block, one after another.
    fn blocks_of(&self, mut write: impl FnMut(usize, usize, &mut [C64])) -> Vec<C64> {
        let mut values = vec![ZERO; self.blocks[self.blocks.len() - 1]];
        for (k, range) in self.blocks.windows(2).enumerate() {
            write(k, (range[1] - range[0]).isqrt(), &mut values[range[0]..range[1]]);
        }
        values
    }

    fn transfers(&self, s: C64) -> Vec<C64> {
        self.blocks_of(|k, _, out| {
            if !self.responses.write_value(k, s, out) {
                self.network.nodes[self.nodes[k]].system.write_response(s, out);
            }
        })
    }

    fn identities(&self) -> Vec<C64> {
        self.blocks_of(|_, d, out| (0..d).for_each(|k| out[k * (d + 1)] = ONE))
    }

    /// Hands out the entries of `left · W_e(s)` for every edge, in the order of the slots.
    fn for_each_edge(&self, s: C64, left: &[C64], mut place: impl FnMut(&[C64], bool)) {
        let (mut weight, mut rows, mut ends) = (Vec::new(), Vec::new(), self.ends.iter());
        for (k, &(nodes, n, undirected)) in self.shapes.iter().enumerate() {
            let n = n as usize;
            weight.resize(n * n, ZERO);
            rows.resize(n * n, ZERO);
            if !self.responses.write_value(self.blocks.len() - 1 + k, s, &mut weight) {
                self.network.write_weight(self.edges[k], s, &mut weight);
            }
            let mut first = 0;
            for (side, &(block, d)) in ends.by_ref().take(nodes as usize).enumerate() {
                let d = d as usize;
                let span = if undirected { 0..n * n } else { first * n..(first + d) * n };
                if let Some(block) = left.get(block as usize..) {
                    small::multiply_blocks(block, d, &weight[span.clone()], n, &mut rows[span]);
                }
                first += d;
                for i in 0..if undirected { n } else { 0 } {
                    place(&rows[i * n..][..n], side == 1);
                    place(&rows[i * n..][..n], side == 0);
                }
            }
            if !undirected {
                place(&rows, false);
            }
        }
    }

    /// Factorises `diagonal + left · L(s)`, both block diagonal; without `left`, `diagonal` alone.
    fn factorise(&self, s: C64, diagonal: &[C64], left: Option<&[C64]>, jitter: bool) -> Factor<'_> {
        let (mut matrix, mut next) = (self.pattern.zeros(), 0);
        let seed = (self.factorisations.get() as u64) << 40;
        let mut place = |values: &[C64], negated: bool| {
            for (k, (&slot, &value)) in self.slots[next..].iter().zip(values).enumerate() {
                let Some(entry) = matrix.values.get_mut(slot as usize) else { continue };
                *entry += if negated { -value } else { value };
                if jitter {
                    let draw = |part: usize| 2.0 * scatter(seed + (2 * (next + k) + part) as u64) - 1.0;
                    *entry += C64::new(draw(0), draw(1)) * (JITTER * entry.l1_norm().max(value.l1_norm()));
                }
            }
            next += values.len();
        };
        place(diagonal, false);
        if let Some(left) = left {
            self.for_each_edge(s, left, place);
        }
        self.factorisations.set(self.factorisations.get() + 1);
        matrix.eliminate(false);
        matrix
    }

    /// `ln det(I + T L)`, with the angle modulo a turn.
    pub(super) fn log_return_difference(&self, s: C64, jitter: bool) -> C64 {
        log_product(
            self.factorise(s, &self.identities(), Some(&self.transfers(s)), jitter).pivots().iter().copied(),
        )
    }

    /// The same times the components' characteristic polynomials. No component's pole can then
    /// hide a closed-loop pole beside it.
    pub(super) fn log_characteristic(&self, s: C64) -> C64 {
        self.log_return_difference(s, false) + log_product(self.modes.iter().map(|mode| s - mode))
    }

    /// The change in the angle of the components' polynomials from `i·from` to `i·to`.
    pub(super) fn modal_turn(&self, from: f64, to: f64) -> f64 {
        self.modes
            .iter()
            .map(|mode| (if to.is_finite() { I * to - mode } else { I } * (I * from - mode).conj()).arg())
            .sum()
    }

    /// The angle of `det(I + T L)` as a single-valued function on a band that a local test clears.
    /// The matrices factorised have definite Hermitian parts, so no pivot leaves the right half-plane.
    pub(super) fn band_angle(&self, frequency: f64, multiplier: Option<&Multiplier>) -> f64 {
        let s = C64::new(0.0, frequency);
        let angle = |factor: Factor| factor.pivots().iter().map(|pivot| pivot.arg()).sum::<f64>();
        let transfers = self.transfers(s);
        let Some(multiplier) = multiplier else {
            return angle(self.factorise(s, &self.identities(), Some(&transfers), false));
        };
        // A node whose output vanishes drops out: its rows are those of the identity.
        let block = |k: usize| &transfers[self.blocks[k]..self.blocks[k + 1]];
        let left = self.blocks_of(|k, d, out| {
            if small::magnitude(block(k)) > 0.0 {
                multiplier.write(d, out)
            }
        });
        let mut inverse = Vec::new();
        let diagonal = self.blocks_of(|k, d, out| {
            if small::invert(block(k), d, small::cleared(&mut inverse, d * d)) {
                small::multiply_blocks(&left[self.blocks[k]..], d, &inverse, d, out);
            } else {
                Multiplier::IDENTITY.write(d, out);
            }
        });
        angle(self.factorise(s, &diagonal, Some(&left), false))
            - angle(self.factorise(s, &diagonal, None, false))
    }
}
