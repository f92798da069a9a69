//! Networks with improper edges, and the proper *twin* that the methods work on.
//!
//! Let `p_n = (s/a + 1)^k` for each node. With `T_n p_n` for the nodes, and each edge's rows at node `n`
//! divided by `p_n`, the loop `T L` is unchanged, and for large enough `k` every component is proper.
//! The edges gain modes at `−a`, which are harmless to a certificate, and which the determinant leaves out.
//! Eigenvalues and eigenvectors come from the true closed loop, which the twin carries along.

use super::closed_loop::{Descriptor, Link};
use super::parts::Source;
use super::{EdgeId, Network, NodeId};
use crate::error::{Error, ModelError};
use crate::linalg::C64;
use crate::transfer::{System, Weight};
use std::borrow::Cow;
use std::sync::Arc;

impl Network {
    /// The highest derivative that an edge feeds into each of its nodes.
    fn derivatives_fed(&self, weight: &Weight, nodes: &[u32]) -> Vec<usize> {
        let owners: Vec<u32> = self.parts.rows(nodes).map(|(node, _)| node).collect();
        let mut orders = vec![0; nodes.len()];
        for (gain, order) in weight.derivatives().iter().zip(1..) {
            for (k, &node) in nodes.iter().enumerate() {
                if gain.entries().any(|(row, ..)| owners[row] == node) {
                    orders[k] = order;
                }
            }
        }
        orders
    }

    /// Refuses an edge that would keep the loop from being strictly proper.
    pub(super) fn check_loop_is_proper(
        &self,
        weight: &Weight,
        nodes: &[u32],
    ) -> Result<(), ModelError> {
        if !weight.is_improper() {
            return Ok(());
        }
        for (&node, order) in nodes.iter().zip(self.derivatives_fed(weight, nodes)) {
            let node = &self.nodes[node as usize];
            if order > 0 && node.system.relative_degree() <= Some(order) {
                return Err(ModelError::Invalid(format!(
                    "it is improper by degree {order}, so node '{}' needs at least {} more poles than zeros; or add a roll-off such as 1/(tau*s + 1) to the edge",
                    node.name,
                    order + 1
                )));
            }
        }
        Ok(())
    }

    /// The network itself, or its twin if it has improper edges.
    pub(crate) fn made_proper(&self) -> Result<Cow<'_, Self>, Error> {
        // Scans are counted as they are, with no need for a limit at infinity.
        if self.improper.is_none() || self.has_scans() {
            return Ok(Cow::Borrowed(self));
        }
        let mut orders = vec![0; self.nodes.len()];
        for (edge, part) in self.edges.iter().zip(&self.parts.edges) {
            for (&node, order) in part
                .nodes
                .iter()
                .zip(self.derivatives_fed(&edge.weight, &part.nodes))
            {
                orders[node as usize] = order.max(orders[node as usize]);
            }
        }
        // A factor that is common to an edge's nodes keeps the edge's structure, so all take it that can.
        let highest = orders.iter().copied().max().unwrap_or(0);
        for (order, node) in orders.iter_mut().zip(&self.nodes) {
            *order = highest
                .min(node.system.relative_degree().unwrap_or(0))
                .max(*order);
        }
        let rate = self.middle_rate();

        let mut twin = Self {
            has_symmetry: self.has_symmetry,
            notes: self.notes.clone(),
            unit: self.unit,
            lag_rate: rate,
            ..Self::new()
        };
        for (node, &order) in self.nodes.iter().zip(&orders) {
            let led = if order == 0 || node.system.is_junction() {
                Ok(node.system.clone())
            } else {
                node.system.led(order, rate)
            };
            let id = twin.insert_node(node.name.to_string(), led)?;
            if node.system.is_junction() {
                twin.nodes[id.index()].lags = order * node.system.inputs();
            }
        }
        for ((edge, part), k) in self.edges.iter().zip(&self.parts.edges).zip(0..) {
            let of_rows: Vec<usize> = self
                .parts
                .rows(&part.nodes)
                .map(|(node, _)| orders[node as usize])
                .collect();
            let weight = edge.weight.lagged(&of_rows, rate);
            twin.insert_edge(
                Some(self.name(Source::Edge(k))),
                part.nodes.to_vec(),
                weight,
            )?;
            let states = |weight: &Weight| weight.systems().map(System::states).sum::<usize>();
            let lagged = &mut twin.edges[k as usize];
            lagged.lags = states(&lagged.weight) - states(&edge.weight);
        }
        for motif in &self.motifs {
            twin.add_motif(&motif.name, motif.edges.iter().map(|&k| EdgeId(k as u32)))?;
        }
        twin.rounded_kernel = twin.rounded_kernel.or(self.rounded_kernel);
        twin.blurred = twin.blurred.or(self.blurred);
        if self.first_junction.is_none() {
            twin.true_loop = Some(Arc::new(self.descriptor_with_derivatives()));
        }
        Ok(Cow::Owned(twin))
    }

    /// Appends the listed modes of a node or edge, without the lags that only a twin has.
    pub(crate) fn append_modes(&self, source: Source, modes: &mut Vec<C64>) {
        let first = modes.len();
        modes.extend(self.systems_of(source).flat_map(System::modes));
        if let Source::Node(k) = source {
            // A junction has no response to take up the lags of its rows, so the determinant has them as poles.
            modes.extend(std::iter::repeat_n(
                C64::from(-self.lag_rate),
                self.nodes[k as usize].lags,
            ));
        }
        if let Source::Edge(k) = source
            && let lags @ 1.. = self.edges[k as usize].lags
        {
            let distance = |mode: &C64| (mode + self.lag_rate).norm();
            modes[first..].sort_by(|a, b| distance(b).total_cmp(&distance(a)));
            modes.truncate(first.max(modes.len().saturating_sub(lags)));
        }
    }

    /// How many eigenvalues of a twin's descriptor are lags, and no poles of the true loop.
    pub(crate) fn lags_in_descriptor(&self) -> usize {
        let of_edges: usize = self
            .edges
            .iter()
            .filter(|_| self.true_loop.is_none())
            .map(|edge| edge.lags)
            .sum();
        of_edges.saturating_sub(self.nodes.iter().map(|node| node.lags).sum())
    }

    /// A power of two among the components' modes, by which scaling is exact.
    fn middle_rate(&self) -> f64 {
        let mut sizes: Vec<f64> = self
            .systems()
            .flat_map(|(_, system)| system.rates())
            .collect();
        sizes.sort_by(f64::total_cmp);
        sizes
            .get(sizes.len() / 2)
            .map_or(1.0, |size| size.log2().round().exp2())
    }

    /// The closed loop. Below its relative degree, a node answers to the `j`-th derivative of an input as
    /// it would to the input itself with `Aʲ B` in place of `B`. So a derivative needs no state.
    fn descriptor_with_derivatives(&self) -> Descriptor {
        let mut descriptor = self.descriptor();
        let first_output = descriptor.owners.len();
        let first_state = |node: NodeId| {
            descriptor
                .owners
                .partition_point(|&owner| owner < Source::Node(node.0))
        };
        let mut entries = Vec::new();
        for (edge, part) in self.edges.iter().zip(&self.parts.edges) {
            let columns: Vec<usize> = self
                .parts
                .rows(&part.nodes)
                .map(|(_, row)| first_output + row)
                .collect();
            let mut first_row = 0;
            for &node in part.nodes.iter().filter(|_| edge.weight.is_improper()) {
                let system = &self.nodes[node as usize].system;
                let first = first_state(NodeId(node));
                let [state, mut input, ..] = system.realisation();
                for gain in edge.weight.derivatives() {
                    input = &state * &input;
                    let driven = &input * &gain.map(|gain| -gain.rows(first_row, system.inputs()));
                    entries.extend(driven.entries().map(|(i, j, value, delay)| Link {
                        row: first + i,
                        column: columns[j],
                        value,
                        delay,
                    }));
                }
                first_row += system.inputs();
            }
        }
        descriptor.entries.extend(entries);
        descriptor
    }
}
