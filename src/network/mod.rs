//! Topology, the coupling `L(s)` and the closed loop.

pub(crate) mod closed_loop;
mod coupling;
pub(crate) mod delays;
mod feedthrough;
mod improper;
mod motif;
mod newton;
mod nonlinear;
pub(crate) mod parts;
pub(crate) mod scans;

pub use coupling::{Coupling, SparseMatrix};
pub use nonlinear::{NonlinearNetwork, OperatingPoint};

use crate::error::{Error, ModelError};
use crate::limits;
use crate::transfer::{EdgeWeight, System, Transfer, Weight, fraction::Fraction};
use parts::{Parts, Source};
use std::{collections::HashMap, sync::Arc};

/// A node of the network that returned it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(pub(crate) u32);

/// An edge of the network that returned it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct EdgeId(pub(crate) u32);

impl NodeId {
    /// The node's position, in the order of adding.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl EdgeId {
    /// The edge's position, in the order of adding.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The unit in which reports and plots write frequencies. Data is always in rad/s.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum FrequencyUnit {
    /// Radians per second.
    #[default]
    RadiansPerSecond,
    /// Hertz.
    Hertz,
}

#[derive(Debug, Clone)]
pub(crate) struct Node {
    pub(crate) name: Arc<str>,
    pub(crate) system: System,
    /// In the twin of a network with improper edges, the lags that a junction's edges have put in its rows.
    lags: usize,
}

#[derive(Debug, Clone)]
pub(crate) struct Edge {
    name: Option<Box<str>>,
    pub(crate) weight: Weight,
    /// The size of `s` up to which the edge's part evaluates accurately; negative if it has none.
    pub(crate) accurate_radius: f64,
    in_motif: bool,
    /// In the twin of a network with improper edges, the number of modes that only the twin has.
    lags: usize,
}

#[derive(Debug, Clone)]
pub(crate) struct Motif {
    name: String,
    /// Their positions, ascending.
    edges: Vec<usize>,
}

/// Named nodes and the edges between them, in negative feedback: `x = T(s) u`, `u = −L(s) x`.
///
/// Models of any types and port sizes mix freely.
///
/// ```
/// use sectorial::{Network, Undirected, Verdict, s};
///
/// let mut network = Network::new();
/// let a = network.add_node("a", 1.0 / (s() + 0.2))?;
/// let b = network.add_node("b", 1.0 / (5.0 * s() + 0.1))?;
/// network.add_edge([a, b], Undirected(8.0 / s()))?;
/// assert_eq!(network.check()?.verdict, Verdict::Stable);
/// # Ok::<(), sectorial::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Network {
    pub(crate) nodes: Vec<Node>,
    pub(crate) edges: Vec<Edge>,
    motifs: Vec<Motif>,
    /// The nodes and edges as the tests read them, in the same order.
    pub(crate) parts: Parts,
    by_name: HashMap<Arc<str>, NodeId>,
    /// The first component that has no fraction, as its degree is too high or it is a scan.
    pub(crate) oversized: Option<Source>,
    /// The first component of whose modes rounding leaves a side of the axis open.
    pub(crate) blurred: Option<Source>,
    /// The first component with a delay whose unstable modes could not be counted.
    uncounted: Option<Source>,
    /// The first edge or motif that has a kernel only because rounding has lost a term of it.
    pub(crate) rounded_kernel: Option<Source>,
    /// The first component that is a scan, and the first node that is a junction.
    pub(crate) first_scan: Option<Source>,
    pub(crate) first_junction: Option<Source>,
    /// The first edge that is improper.
    pub(crate) improper: Option<Source>,
    /// In the twin of a network with such edges, the closed loop of that network.
    true_loop: Option<Arc<closed_loop::Descriptor>>,
    /// In such a twin, its lags are at minus this.
    pub(crate) lag_rate: f64,
    /// Whether any node or edge has a delay.
    pub(crate) has_delay: bool,
    /// Whether any node passes its input straight to its output.
    pub(crate) has_feedthrough: bool,
    /// Whether each strong component is known to have a symmetry.
    pub(crate) has_symmetry: bool,
    pub(crate) notes: Vec<String>,
    pub(crate) unit: FrequencyUnit,
}

impl Network {
    /// A network without nodes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a node under a name of its own. Its model needs as many inputs as outputs.
    pub fn add_node(
        &mut self,
        name: impl Into<String>,
        model: impl Transfer,
    ) -> Result<NodeId, Error> {
        self.insert_node(name.into(), model.system())
    }

    fn insert_node(
        &mut self,
        name: String,
        system: Result<System, ModelError>,
    ) -> Result<NodeId, Error> {
        ModelError::check_limit("the number of nodes", self.nodes.len() + 1, limits::NODES)?;
        if self.by_name.contains_key(name.as_str()) {
            return Err(Error::Duplicate { what: "node", name });
        }
        let system = match system.and_then(|system| system.check_square().map(|()| system)) {
            Ok(system) => system,
            Err(cause) => return Err(Error::Node { name, cause }),
        };
        let id = NodeId(self.nodes.len() as u32);
        let name = Arc::<str>::from(name);
        if system.fraction().is_none() {
            self.oversized.get_or_insert(Source::Node(id.0));
        }
        if system.scan().is_some() {
            self.first_scan.get_or_insert(Source::Node(id.0));
        }
        if system.is_junction() {
            self.first_junction.get_or_insert(Source::Node(id.0));
        }
        self.note_doubts(Source::Node(id.0), &system);
        self.has_feedthrough |= system
            .entries()
            .any(|(i, j, ..)| i.min(j) >= system.states());
        self.has_delay |= system.has_delay();
        let fraction = system
            .fraction()
            .cloned()
            .unwrap_or_else(|| Fraction::zero((system.inputs(), system.inputs())));
        self.parts.push_node(fraction, system.states(), id.0);
        self.by_name.insert(name.clone(), id);
        self.nodes.push(Node {
            name,
            system,
            lags: 0,
        });
        Ok(id)
    }

    /// Adds an edge over one or more distinct nodes. Reports call it by their names.
    pub fn add_edge(
        &mut self,
        nodes: impl IntoIterator<Item = NodeId>,
        model: impl EdgeWeight,
    ) -> Result<EdgeId, Error> {
        self.insert_edge(
            None,
            nodes.into_iter().map(|id| id.0).collect(),
            model.weight(),
        )
    }

    /// Adds an edge that reports call by `name`.
    pub fn add_named_edge(
        &mut self,
        name: impl Into<String>,
        nodes: impl IntoIterator<Item = NodeId>,
        model: impl EdgeWeight,
    ) -> Result<EdgeId, Error> {
        self.insert_edge(
            Some(name.into()),
            nodes.into_iter().map(|id| id.0).collect(),
            model.weight(),
        )
    }

    fn insert_edge(
        &mut self,
        name: Option<String>,
        nodes: Vec<u32>,
        weight: Result<Weight, ModelError>,
    ) -> Result<EdgeId, Error> {
        ModelError::check_limit("the number of edges", self.edges.len() + 1, limits::EDGES)?;
        if let Some(stranger) = nodes
            .iter()
            .find(|&&node| node as usize >= self.nodes.len())
        {
            return Err(Error::Unknown {
                what: "node",
                name: format!("#{stranger}"),
            });
        }
        let ports: Vec<usize> = nodes.iter().map(|&node| self.parts.ports(node)).collect();
        let checked = weight.and_then(|weight| {
            weight.check_ports(&ports)?;
            match (1..nodes.len()).find(|&k| nodes[..k].contains(&nodes[k])) {
                Some(k) => Err(ModelError::Invalid(format!(
                    "node '{}' is listed twice",
                    self.nodes[nodes[k] as usize].name
                ))),
                None => self.check_loop_is_proper(&weight, &nodes).map(|()| weight),
            }
        });
        let weight = checked.map_err(|cause| Error::Edge {
            name: name.clone().unwrap_or_else(|| self.joined(&nodes)),
            cause,
        })?;
        let id = EdgeId(self.edges.len() as u32);
        if weight.is_improper() {
            self.improper.get_or_insert(Source::Edge(id.0));
        }
        self.has_delay |= weight.has_delay();
        if weight.systems().any(|system| system.scan().is_some()) {
            self.first_scan.get_or_insert(Source::Edge(id.0));
        }
        let mut reduced = weight.reduced(&ports);
        if reduced.is_none() {
            self.oversized.get_or_insert(Source::Edge(id.0));
        }
        if reduced
            .as_ref()
            .is_some_and(|reduced| weight.owes_kernel_to_rounding(reduced))
        {
            self.rounded_kernel.get_or_insert(Source::Edge(id.0));
        }
        if weight.is_improper() {
            // The derivatives need not have the structure of the proper part.
            reduced = reduced.and_then(|reduced| reduced.as_general());
        }
        let accurate_radius = (reduced.as_ref()).map_or(-1.0, |reduced| {
            reduced
                .core
                .accurate_radius(weight.systems().flat_map(System::modes))
        });
        for system in weight.systems() {
            self.note_doubts(Source::Edge(id.0), system);
        }
        self.parts.push_edge(
            reduced.unwrap_or_else(|| parts::placeholder(weight.size())),
            nodes,
            Source::Edge(id.0),
        );
        self.edges.push(Edge {
            name: name.map(Into::into),
            weight,
            accurate_radius,
            in_motif: false,
            lags: 0,
        });
        Ok(id)
    }

    /// Declares that a continuous symmetry, such as turning all angles of a grid together, gives each
    /// strongly connected part of the network one pole at `s = 0`.
    ///
    /// A Jacobian that was computed keeps a symmetry only to within rounding, and a certificate cannot
    /// tell that from a very slow unstable pole. With this declaration it takes a single pole within
    /// rounding of 0 as neutral, and states the radius as [`Report::resolution`](crate::Report::resolution).
    /// Where no pole is that near, the declaration has no effect.
    pub fn declare_symmetry(&mut self) {
        self.has_symmetry = true;
    }

    /// Adds a remark that every report on this network repeats, such as a modelling assumption.
    pub fn add_note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    /// The remarks that reports will repeat.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Chooses how reports and plots write frequencies.
    pub fn set_frequency_unit(&mut self, unit: FrequencyUnit) {
        self.unit = unit;
    }

    /// The node of this name.
    pub fn node(&self, name: &str) -> Result<NodeId, Error> {
        self.by_name
            .get(name)
            .copied()
            .ok_or_else(|| Error::Unknown {
                what: "node",
                name: name.into(),
            })
    }

    /// The first edge that reports call by this name. It is found by a linear search.
    pub fn edge(&self, name: &str) -> Result<EdgeId, Error> {
        let found = (0..self.edges.len() as u32).find(|&k| self.name(Source::Edge(k)) == name);
        found.map(EdgeId).ok_or_else(|| Error::Unknown {
            what: "edge",
            name: name.into(),
        })
    }

    /// The nodes' names, in the order of adding, which is their order in every matrix.
    pub fn node_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.nodes.iter().map(|node| &*node.name)
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// The number of edges.
    pub fn edge_count(&self) -> usize {
        self.edges.len()
    }

    /// The number of states in all nodes and edges. Without delays, it is the number of closed-loop poles.
    pub fn states(&self) -> usize {
        match &self.true_loop {
            Some(descriptor) => descriptor.owners.len(),
            None => self.systems().map(|(_, system)| system.states()).sum(),
        }
    }

    /// Whether any node or edge has a delay.
    pub fn has_delay(&self) -> bool {
        self.has_delay
    }

    /// Every system in the network, with the component that holds it.
    pub(crate) fn systems(&self) -> impl Iterator<Item = (Source, &System)> {
        let nodes = self
            .nodes
            .iter()
            .zip(0..)
            .map(|(node, k)| (Source::Node(k), &node.system));
        nodes.chain(self.edges.iter().zip(0..).flat_map(|(edge, k)| {
            edge.weight
                .systems()
                .map(move |system| (Source::Edge(k), system))
        }))
    }

    /// Every node, and then every edge.
    pub(crate) fn sources(&self) -> impl Iterator<Item = Source> + use<> {
        let nodes = (0..self.nodes.len() as u32).map(Source::Node);
        nodes.chain((0..self.edges.len() as u32).map(Source::Edge))
    }

    /// Whether the closed loop is `ẋ = A x` for some matrix.
    pub(crate) fn has_state_matrix(&self) -> bool {
        !self.has_delay && self.first_junction.is_none()
    }

    /// The systems of one node or edge.
    pub(crate) fn systems_of(&self, source: Source) -> impl Iterator<Item = &System> + Clone {
        let (node, edge) = match source {
            Source::Node(k) => (Some(&self.nodes[k as usize].system), None),
            Source::Edge(k) => (None, Some(&self.edges[k as usize].weight)),
            Source::Motif(_) => (None, None),
        };
        node.into_iter()
            .chain(edge.into_iter().flat_map(Weight::systems))
    }

    /// Whether a node or edge is [exact as given](System::is_exact).
    pub(crate) fn is_exact(&self, source: Source) -> bool {
        match source {
            Source::Edge(k) => self.edges[k as usize].weight.is_exact(),
            _ => self.systems_of(source).all(System::is_exact),
        }
    }

    /// Why the components' own modes cannot be relied on, if they cannot.
    pub(crate) fn doubt_about_modes(&self) -> Option<String> {
        let source = self.blurred?;
        let name = self.name(source);
        let advice = if self.systems_of(source).any(System::has_delay) {
            "terms with different delays may nearly cancel"
        } else {
            "close resonances are safer as state space with a block for each"
        };
        Some(format!(
            "Rounding leaves it open on which side of the axis the modes of '{name}' lie; {advice}."
        ))
    }

    /// The same, but also for the modes that a delay makes, whose side the count does not need.
    pub(crate) fn doubt_about_all_modes(&self) -> Option<String> {
        self.doubt_about_modes().or_else(|| {
            let name = self.name(self.uncounted?);
            Some(format!(
                "The unstable modes of '{name}' cannot be counted: one is too near the axis, or its delay is too long."
            ))
        })
    }

    /// Records what is in doubt about the modes of a new component.
    fn note_doubts(&mut self, source: Source, system: &System) {
        if system.is_blurred() {
            self.blurred.get_or_insert(source);
        }
        if system
            .delayed_modes()
            .is_some_and(|modes| modes.unstable().is_none())
        {
            self.uncounted.get_or_insert(source);
        }
    }

    fn joined(&self, nodes: &[u32]) -> String {
        nodes
            .iter()
            .map(|&node| &*self.nodes[node as usize].name)
            .collect::<Vec<_>>()
            .join("–")
    }

    pub(crate) fn name(&self, source: Source) -> String {
        match source {
            Source::Node(k) => self.nodes[k as usize].name.to_string(),
            Source::Motif(k) => self.motifs[k as usize].name.clone(),
            Source::Edge(k) => self.edges[k as usize].name.as_deref().map_or_else(
                || self.joined(&self.parts.edges[k as usize].nodes),
                Into::into,
            ),
        }
    }
}
