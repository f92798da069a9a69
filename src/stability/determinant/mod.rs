//! The logarithm of the closed loop's characteristic polynomial, from one sparse factorisation.

mod assembly;
mod components;
mod infinity;
mod noise;
mod order;
mod responses;
pub(super) mod root;

pub(super) use components::Determinants;
pub(super) use responses::Data;

use crate::error::ModelError;
use crate::linalg::sparse::{Factor, Pattern};
use crate::linalg::{C64, I, ONE, ZERO, log_product, parallel, small};
use crate::network::{Network, parts::Source};
use crate::tolerance::ROUNDING;
use crate::transfer::{System, delay::DelayedModes};
use assembly::with_jitter;
use nalgebra::DMatrix;
use responses::Responses;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A pivot that should lie in the right half-plane is not believed beyond this angle.
const WIDEST_PIVOT: f64 = 0.6 * std::f64::consts::PI;
/// The multiplications that it takes to evaluate and place one entry of a component.
const PER_ENTRY: usize = 4;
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
    /// The edges that belong to it.
    pub(crate) edges: Vec<usize>,
    pub(crate) pattern: Pattern,
    /// Where each entry goes: first those of the nodes' blocks, then of the edges', by rows.
    slots: Vec<u32>,
    node_places: Vec<NodePlace>,
    edge_places: Vec<EdgePlace>,
    ends: Vec<EdgeEnd>,
    /// The nodes' responses, then the edges'.
    responses: Responses<'a>,
    /// Those of the nodes and edges, starting with those at 0.
    pub(crate) modes: Vec<C64>,
    modes_at_zero: usize,
    /// Those that are not listed.
    pub(crate) delayed_modes: Vec<&'a DelayedModes>,
    longest_delay: f64,
    /// The nodes' blocks of the identity matrix, but zeros at junctions.
    identity: Vec<C64>,
    /// The multiplications in one evaluation.
    cost: usize,
    factorisations: AtomicUsize,
    smallest_circle: OnceLock<Option<noise::Smallest>>,
    exact_order: OnceLock<Option<i64>>,
}

impl<'a> Determinant<'a> {
    pub(crate) fn new(
        network: &'a Network,
        nodes: &[usize],
        edges: &[usize],
        data: Data,
    ) -> Result<Self, ModelError> {
        let parts = &network.parts;
        let mut node_places = Vec::new();
        let mut size = 0;
        let mut entries = 0;
        for &node in nodes {
            let ports = parts.ports(node as u32);
            node_places.push(NodePlace {
                first_row: size,
                ports,
                first_entry: entries,
            });
            size += ports;
            entries += ports * ports;
        }
        let place_of = |node: u32| Some(node_places[nodes.binary_search(&(node as usize)).ok()?]);
        // The row of each of an edge's ports; none for those of another strong component.
        let rows_of = |edge: usize| -> Vec<Option<usize>> {
            let of_node = |&node: &u32| {
                let place = place_of(node);
                (0..parts.ports(node)).map(move |port| Some(place?.first_row + port))
            };
            parts.edges[edge].nodes.iter().flat_map(of_node).collect()
        };
        let mut edges: Vec<(usize, Vec<Option<usize>>)> =
            edges.iter().map(|&edge| (edge, rows_of(edge))).collect();
        let pattern = Pattern::new(size, positions(&node_places, &edges).into_iter().flatten())?;
        // In the order of elimination, the edges fill the matrix from front to back, which suits the cache.
        edges.sort_by_cached_key(|(_, rows)| {
            rows.iter().flatten().map(|&row| pattern.step(row)).min()
        });
        let slots: Vec<u32> = (positions(&node_places, &edges).into_iter())
            .map(|position| position.map_or(UNUSED, |(i, j)| pattern.slot(i, j) as u32))
            .collect();
        let edges: Vec<usize> = edges.into_iter().map(|(edge, _)| edge).collect();

        let mut edge_places = Vec::new();
        let mut ends = Vec::new();
        for edge in edges.iter().map(|&k| &parts.edges[k]) {
            let first_end = ends.len() as u32;
            ends.extend(edge.nodes.iter().map(|&node| EdgeEnd {
                ports: parts.ports(node) as u32,
                first_entry: place_of(node).map(|place| place.first_entry as u32),
            }));
            edge_places.push(EdgePlace {
                ends: first_end..ends.len() as u32,
                size: edge.weight.unmapped().size() as u32,
                is_undirected: edge.weight.is_undirected(),
            });
        }

        let node_sources = nodes.iter().map(|&k| Source::Node(k as u32));
        let sources = node_sources.chain(edges.iter().map(|&k| Source::Edge(k as u32)));
        let systems = sources
            .clone()
            .flat_map(|source| network.systems_of(source));
        let delayed_modes = systems.clone().filter_map(System::delayed_modes).collect();
        let longest_delay = systems.map(System::longest_delay).fold(0.0, f64::max);
        let mut modes = Vec::new();
        sources
            .clone()
            .for_each(|source| network.append_modes(source, &mut modes));
        modes.sort_by_key(|&mode| mode != ZERO);
        let mut identity = vec![ZERO; entries];
        for (place, &node) in node_places.iter().zip(nodes) {
            if !network.nodes[node].system.is_junction() {
                write_identity(place.ports, &mut identity[place.entries()]);
            }
        }
        Ok(Self {
            identity,
            network,
            nodes: nodes.to_vec(),
            responses: Responses::new(network, sources, data),
            modes_at_zero: modes.partition_point(|&mode| mode == ZERO),
            modes,
            delayed_modes,
            longest_delay,
            edges,
            cost: 2 * pattern.cost() + PER_ENTRY * slots.len(),
            slots,
            pattern,
            node_places,
            edge_places,
            ends,
            factorisations: AtomicUsize::new(0),
            smallest_circle: OnceLock::new(),
            exact_order: OnceLock::new(),
        })
    }

    /// 0 if there is none.
    pub(crate) fn longest_delay(&self) -> f64 {
        self.longest_delay
    }

    pub(crate) fn has_delay(&self) -> bool {
        self.longest_delay > 0.0
    }

    /// The power of `s` that the characteristic polynomial follows at infinity. Junctions can lower it; `None` if
    /// they make the polynomial 0.
    pub(crate) fn degree(&self) -> Option<i64> {
        let of_delayed: i64 = self.delayed_modes.iter().map(|modes| modes.degree()).sum();
        let lost = if self.has_junctions() {
            order::order_at(self, order::Place::Infinity)?
        } else {
            0
        };
        Some(self.modes.len() as i64 + of_delayed - lost)
    }

    pub(crate) fn has_junctions(&self) -> bool {
        self.nodes
            .iter()
            .any(|&node| self.network.nodes[node].system.is_junction())
    }

    /// The multiplications in one evaluation.
    pub(crate) fn cost(&self) -> usize {
        self.cost
    }

    /// How many were made so far.
    pub(crate) fn factorisations(&self) -> usize {
        self.factorisations.load(Relaxed)
    }

    pub(crate) fn add_factorisations(&self, factorisations: usize) {
        self.factorisations.fetch_add(factorisations, Relaxed);
    }

    /// Evaluates something at two points side by side.
    pub(crate) fn at_both<P: Send, T: Send>(
        &self,
        first: P,
        second: P,
        evaluate: impl Fn(P) -> T + Sync,
    ) -> (T, T) {
        parallel::join(self.cost, || evaluate(first), || evaluate(second))
    }

    /// The smallest circle around 0 on which the determinant is more than rounding. `None` if even the
    /// largest that is inside all modes is lost in it.
    pub(crate) fn smallest_circle(&self) -> Option<noise::Smallest> {
        *self
            .smallest_circle
            .get_or_init(|| noise::smallest_circle(self))
    }

    /// The order of the characteristic polynomial at 0; `None` if a pivot vanishes to a higher order
    /// than is followed.
    pub(crate) fn exact_order(&self) -> Option<i64> {
        *self.exact_order.get_or_init(|| {
            Some(order::order_at(self, order::Place::Zero)? + self.modes_at_zero as i64)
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

    /// The sizes of the modes away from 0, and of the delays.
    pub(crate) fn rates(&self) -> impl Iterator<Item = f64> {
        self.systems().flat_map(System::rates)
    }

    /// A block-diagonal matrix, as every node's block one after another.
    fn block_diagonal(&self, mut write: impl FnMut(usize, NodePlace, &mut [C64])) -> Vec<C64> {
        let mut values = vec![ZERO; self.identity.len()];
        for (k, &place) in self.node_places.iter().enumerate() {
            write(k, place, &mut values[place.entries()]);
        }
        values
    }

    fn transfers(&self, s: C64) -> Vec<C64> {
        self.block_diagonal(|k, _, out| self.responses.write(k, s, out))
    }

    /// Assembles `diagonal + left · L(s)`, both block diagonal; without `left`, `diagonal` alone.
    fn assemble(
        &self,
        s: C64,
        diagonal: &[C64],
        left: Option<&[C64]>,
        arithmetic: Arithmetic,
    ) -> Factor<'_> {
        self.add_factorisations(1);
        let mut matrix = self.pattern.zeros();
        let values = &mut matrix.values;
        match arithmetic {
            Arithmetic::Plain => parallel::vectorised(
                #[inline(always)]
                || self.add_terms(s, diagonal, left, values, |entry, term| *entry += term),
            ),
            Arithmetic::Jittered => self.add_terms(s, diagonal, left, values, with_jitter(s)),
        }
        matrix
    }

    /// `ln det(I + T L)`, with the angle modulo a turn.
    pub(crate) fn log_return_difference(&self, s: C64, arithmetic: Arithmetic) -> C64 {
        let mut factor = self.assemble(s, &self.identity, Some(&self.transfers(s)), arithmetic);
        factor.eliminate(false);
        log_product(factor.pivots())
    }

    /// The same with a matrix added to one node's `T_n`, or to one edge's whole `W_e`.
    pub(crate) fn log_with_change(&self, s: C64, source: Source, change: &DMatrix<C64>) -> C64 {
        let place_of =
            |node: u32| Some(self.node_places[self.nodes.binary_search(&(node as usize)).ok()?]);
        let mut transfers = self.transfers(s);
        if let Source::Node(node) = source
            && let Some(place) = place_of(node)
        {
            transfers[place.entries()]
                .iter_mut()
                .zip(small::by_rows(change))
                .for_each(|(entry, added)| *entry += added);
        }
        let mut factor = self.assemble(s, &self.identity, Some(&transfers), Arithmetic::Plain);
        if let Source::Edge(edge) = source {
            let places: Vec<NodePlace> = self.network.parts.edges[edge as usize]
                .nodes
                .iter()
                .filter_map(|&node| place_of(node))
                .collect();
            let columns = || {
                places
                    .iter()
                    .flat_map(|place| place.first_row..place.first_row + place.ports)
            };
            let mut first = 0;
            for place in &places {
                let added = small::to_matrix(&transfers[place.entries()], place.ports)
                    * change.rows(first, place.ports);
                for (i, row) in added.row_iter().enumerate() {
                    for (column, value) in columns().zip(row.iter()) {
                        factor.values[self.pattern.slot(place.first_row + i, column)] += value;
                    }
                }
                first += place.ports;
            }
        }
        factor.eliminate(false);
        log_product(factor.pivots())
    }

    /// `ln det(I + T L)` times the components' characteristic polynomials. No component's pole can then
    /// hide a closed-loop pole beside it.
    pub(crate) fn log_characteristic(&self, s: C64) -> C64 {
        let mut logarithm = self.log_return_difference(s, Arithmetic::Plain)
            + log_product(self.modes[self.modes_at_zero..].iter().map(|mode| s - mode));
        if self.modes_at_zero > 0 {
            logarithm += s.ln() * self.modes_at_zero as f64;
        }
        logarithm
            + self
                .delayed_modes
                .iter()
                .map(|modes| modes.logarithm(s))
                .sum::<C64>()
    }

    /// The power of `s` that the characteristic polynomial follows near `i·radius`. If no pole is
    /// near that circle, it is the number inside.
    pub(crate) fn slope(&self, radius: f64) -> f64 {
        /// The second point is this much farther out.
        const RATIO: f64 = 1.25;
        let size_at = |radius: f64| self.log_characteristic(I * radius).re;
        let (inner, outer) = self.at_both(radius, RATIO * radius, size_at);
        (outer - inner) / RATIO.ln()
    }

    /// The change in the angle of the components' polynomials from `i·from` to `i·to`.
    pub(crate) fn modal_turn(&self, from: f64, to: f64) -> f64 {
        let turn = |mode: &C64| {
            // A mode on the axis is passed on its right.
            if mode.re == 0.0 {
                return if from < mode.im && mode.im < to {
                    std::f64::consts::PI
                } else {
                    0.0
                };
            }
            let at_end = if to.is_finite() { I * to - mode } else { I };
            (at_end * (I * from - mode).conj()).arg()
        };
        let of_delayed = self
            .delayed_modes
            .iter()
            .map(|modes| modes.turn(from, to).unwrap_or(f64::NAN));
        self.modes.iter().map(turn).chain(of_delayed).sum()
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
            let terms = factor.eliminate_with_terms(false);
            let of_pivot = |(row, terms): (usize, f64)| {
                let pivot = factor.pivot(row);
                (pivot.l1_norm() > ROUNDING * terms && pivot.arg().abs() < WIDEST_PIVOT)
                    .then(|| pivot.arg())
            };
            terms.iter().copied().enumerate().map(of_pivot).sum()
        };
        let transfers = self.transfers(s);
        let Some(multiplier) = multiplier else {
            return angle(&self.identity, Some(&transfers));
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

/// The position of each entry of the nodes' blocks, and then of the edges with these rows.
fn positions(
    nodes: &[NodePlace],
    edges: &[(usize, Vec<Option<usize>>)],
) -> Vec<Option<(usize, usize)>> {
    let mut positions = Vec::new();
    for node in nodes {
        let rows = node.first_row..node.first_row + node.ports;
        for i in rows.clone() {
            positions.extend(rows.clone().map(|j| Some((i, j))));
        }
    }
    for (_, rows) in edges {
        for &i in rows {
            positions.extend(rows.iter().map(|&j| i.zip(j)));
        }
    }
    positions
}

/// Puts ones on the diagonal of a block of zeros.
fn write_identity(ports: usize, block: &mut [C64]) {
    block
        .iter_mut()
        .step_by(ports + 1)
        .for_each(|entry| *entry = ONE);
}
