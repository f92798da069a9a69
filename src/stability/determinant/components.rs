//! One determinant for each strong component, shared by all that need it.

use super::{Data, Determinant};
use crate::error::ModelError;
use crate::linalg::{C64, graph::StrongComponents};
use crate::network::Network;
use std::sync::OnceLock;

type Lazy<'a> = OnceLock<Box<Result<Determinant<'a>, ModelError>>>;

/// Nothing is worked out before it is asked for.
pub(crate) struct Determinants<'a> {
    pub(crate) network: &'a Network,
    components: OnceLock<(StrongComponents, Vec<Lazy<'a>>)>,
}

impl<'a> Determinants<'a> {
    pub(crate) fn of(network: &'a Network) -> Self {
        Self {
            network,
            components: OnceLock::new(),
        }
    }

    fn components(&self) -> &(StrongComponents, Vec<Lazy<'a>>) {
        self.components.get_or_init(|| {
            let nodes = self.network.nodes.len();
            // A component without a fraction hides its structure, so the network is then taken whole.
            let components = match self.network.oversized {
                None => self.network.parts.strong_components(),
                Some(_) => StrongComponents {
                    label: vec![0; nodes],
                    members: vec![(0..nodes).collect()],
                },
            };
            let lazy = components.members.iter().map(|_| OnceLock::new()).collect();
            (components, lazy)
        })
    }

    fn get(&self, index: usize) -> Result<&Determinant<'a>, &ModelError> {
        let (components, lazy) = self.components();
        let new = || Determinant::new(self.network, &components.members[index], Data::AsGiven);
        (**lazy[index].get_or_init(|| Box::new(new()))).as_ref()
    }

    /// An item is an error if the component is too large to factorise.
    pub(crate) fn all(&self) -> impl Iterator<Item = Result<&Determinant<'a>, &ModelError>> {
        (0..self.components().1.len()).map(|index| self.get(index))
    }

    /// That of the strong component with exactly these nodes, in ascending order.
    pub(crate) fn with_nodes(&self, nodes: &[usize]) -> Option<&Determinant<'a>> {
        let found = self.get(self.components().0.label[*nodes.first()?]).ok()?;
        (found.nodes == nodes).then_some(found)
    }

    /// The nodes of the strong component that a node belongs to, ascending.
    pub(crate) fn members_with(&self, node: usize) -> &[usize] {
        let (components, _) = self.components();
        &components.members[components.label[node]]
    }

    /// The modes that the product of all has too often: an edge between strong components has its
    /// modes in each of them.
    pub(crate) fn repeated_modes(&self) -> impl Iterator<Item = C64> {
        let label = &self.components().0.label;
        let edges = self.network.edges.iter().zip(&self.network.parts.edges);
        edges.flat_map(move |(edge, part)| {
            let is_new = |k: usize| {
                let component = |k: usize| label[part.nodes[k] as usize];
                (0..k).all(|earlier| component(earlier) != component(k))
            };
            (1..part.nodes.len())
                .filter(move |&k| is_new(k))
                .flat_map(|_| edge.weight.systems())
                .flat_map(|system| system.modes().iter().copied())
        })
    }
}
