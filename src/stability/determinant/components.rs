//! One determinant for each strong component, shared by all that need it.

use super::{Data, Determinant};
use crate::error::ModelError;
use crate::linalg::{C64, graph::StrongComponents};
use crate::network::Network;
use crate::network::delays::DelayBlock;
use crate::network::parts::{EdgePart, Parts, Source};
use std::sync::OnceLock;

/// One factor of the characteristic polynomial.
struct Factor<'a> {
    /// The edges that act within its nodes. One that acts within no component belongs to its first node's.
    edges: Vec<usize>,
    determinant: OnceLock<Box<Result<Determinant<'a>, ModelError>>>,
}

struct Split<'a> {
    components: StrongComponents,
    factors: Vec<Factor<'a>>,
    /// Each edge once for every factor beyond the first that it belongs to.
    repeated_edges: Vec<usize>,
}

/// Nothing is worked out before it is asked for.
pub(crate) struct Determinants<'a> {
    pub(crate) network: &'a Network,
    is_whole: bool,
    split: OnceLock<Split<'a>>,
    /// With delays, a bound on the unstable poles of each.
    radii: OnceLock<Result<Vec<f64>, ModelError>>,
}

/// The strong components in which an edge leads from a node's output back to a node's input.
fn acts_within(parts: &Parts, edge: &EdgePart, label: &[usize]) -> Vec<usize> {
    let component_of = |node: u32| label[node as usize];
    if edge
        .nodes
        .iter()
        .all(|&node| component_of(node) == component_of(edge.nodes[0]))
    {
        return vec![component_of(edge.nodes[0])];
    }
    let fraction = edge.weight.unmapped();
    let nodes: Vec<u32> = parts.rows(&edge.nodes).map(|(node, _)| node).collect();
    let mut components = Vec::new();
    for (i, &to) in nodes.iter().enumerate() {
        let is_fed_back = |(j, &from): (usize, &u32)| {
            component_of(from) == component_of(to)
                && fraction.has_entry(i % fraction.size(), j % fraction.size())
        };
        if !parts.nodes[to as usize].transfer.is_zero() && nodes.iter().enumerate().any(is_fed_back)
        {
            components.push(component_of(to));
        }
    }
    components.sort_unstable();
    components.dedup();
    components
}

impl Split<'_> {
    fn of(parts: &Parts, components: StrongComponents) -> Self {
        let empty = |_| Factor {
            edges: Vec::new(),
            determinant: OnceLock::new(),
        };
        let mut factors: Vec<Factor> = components.members.iter().map(empty).collect();
        let mut repeated_edges = Vec::new();
        for (index, edge) in parts.edges.iter().enumerate() {
            let mut owners = acts_within(parts, edge, &components.label);
            if owners.is_empty() {
                owners.push(components.label[edge.nodes[0] as usize]);
            }
            repeated_edges.extend(std::iter::repeat_n(index, owners.len() - 1));
            for owner in owners {
                factors[owner].edges.push(index);
            }
        }
        Self {
            components,
            factors,
            repeated_edges,
        }
    }
}

impl<'a> Determinants<'a> {
    pub(crate) fn of(network: &'a Network) -> Self {
        Self {
            network,
            // A component without a fraction hides its structure.
            is_whole: network.oversized.is_some(),
            split: OnceLock::new(),
            radii: OnceLock::new(),
        }
    }

    /// The same, but with the network taken whole if its components would repeat a mode.
    pub(crate) fn without_repeats(network: &'a Network) -> Self {
        let by_component = Self::of(network);
        if by_component.repeated_modes().next().is_none() {
            return by_component;
        }
        Self {
            is_whole: true,
            ..Self::of(network)
        }
    }

    fn split(&self) -> &Split<'a> {
        self.split.get_or_init(|| {
            let parts = &self.network.parts;
            let by_component =
                (!self.is_whole).then(|| Split::of(parts, parts.strong_components()));
            // Modes that are not listed cannot be taken off again where they are repeated.
            let is_listed = |&edge: &usize| {
                self.network.edges[edge]
                    .weight
                    .systems()
                    .all(|system| system.delayed_modes().is_none())
            };
            by_component
                .filter(|split| split.repeated_edges.iter().all(is_listed))
                .unwrap_or_else(|| {
                    let whole = StrongComponents {
                        label: vec![0; parts.nodes.len()],
                        members: vec![(0..parts.nodes.len()).collect()],
                    };
                    Split::of(parts, whole)
                })
        })
    }

    fn get(&self, index: usize) -> Result<&Determinant<'a>, &ModelError> {
        let nodes = &self.split().components.members[index];
        let Factor { edges, determinant } = &self.split().factors[index];
        let new = || Box::new(Determinant::new(self.network, nodes, edges, Data::AsGiven));
        (**determinant.get_or_init(new)).as_ref()
    }

    /// An item is an error if the component is too large to factorise.
    pub(crate) fn all(&self) -> impl Iterator<Item = Result<&Determinant<'a>, &ModelError>> {
        (0..self.split().factors.len()).map(|index| self.get(index))
    }

    /// That of the strong component with exactly these nodes, in ascending order.
    pub(crate) fn with_nodes(&self, nodes: &[usize]) -> Option<&Determinant<'a>> {
        let found = self
            .get(self.split().components.label[*nodes.first()?])
            .ok()?;
        (found.nodes == nodes).then_some(found)
    }

    /// Each block of states with the position of a determinant that has its poles.
    pub(crate) fn with_indices(&self, blocks: Vec<DelayBlock>) -> Vec<(usize, DelayBlock)> {
        let split = self.split();
        let mut of_edges = vec![0; self.network.edges.len()];
        for (index, factor) in split.factors.iter().enumerate() {
            factor.edges.iter().for_each(|&edge| of_edges[edge] = index);
        }
        let index_of = |owner: Source| match owner {
            Source::Node(k) => split.components.label[k as usize],
            Source::Edge(k) | Source::Motif(k) => of_edges[k as usize],
        };
        blocks
            .into_iter()
            .map(|block| (index_of(block.owner), block))
            .collect()
    }

    /// No pole of one of them with `Re s ≥ 0` is larger than this.
    pub(crate) fn radius_of_unstable_poles(
        &self,
        determinant: &Determinant,
    ) -> Result<f64, String> {
        let split = self.split();
        let radii = self.radii.get_or_init(|| {
            let mut radii = vec![0.0_f64; split.factors.len()];
            for (index, block) in self.with_indices(self.network.delay_blocks()?) {
                radii[index] = radii[index].max(block.radius(0.0));
            }
            // The states of an edge that acts within several strong components may belong to any of them.
            if !split.repeated_edges.is_empty() {
                let largest = radii.iter().copied().fold(0.0, f64::max);
                radii.fill(largest);
            }
            Ok(radii)
        });
        let radii = radii
            .as_ref()
            .map_err(|cause| format!("The poles cannot be bounded: {cause}."))?;
        // A mode of a component that the loop does not move is a pole too.
        let radius = radii[split.components.label[determinant.nodes[0]]];
        Ok(determinant
            .modes
            .iter()
            .map(|mode| mode.norm())
            .fold(radius, f64::max))
    }

    /// How many were made of all of them so far.
    pub(crate) fn factorisations(&self) -> usize {
        let factors = self
            .split
            .get()
            .into_iter()
            .flat_map(|split| &split.factors);
        let made = factors.filter_map(|factor| (**factor.determinant.get()?).as_ref().ok());
        made.map(Determinant::factorisations).sum()
    }

    /// The nodes of the strong component that a node belongs to, ascending.
    pub(crate) fn members_with(&self, node: usize) -> &[usize] {
        let components = &self.split().components;
        &components.members[components.label[node]]
    }

    /// The modes that the product of all has too often: an edge that acts within several strong components
    /// has its modes in each of them.
    pub(crate) fn repeated_modes(&self) -> impl Iterator<Item = C64> {
        let edges = self
            .split()
            .repeated_edges
            .iter()
            .map(|&edge| &self.network.edges[edge]);
        let systems = edges.flat_map(|edge| edge.weight.systems());
        systems.flat_map(|system| system.modes().iter().copied())
    }
}
