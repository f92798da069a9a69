//! A network of nonlinear equations, its operating point, and its linearisation there.

mod equations;
mod linearise;

use super::{EdgeId, NodeId};
use crate::error::{Error, ModelError};
use crate::transfer::dynamics::{EdgeDynamics, Expansion, NodeDynamics, Slopes};

type Expand = Box<dyn Fn(&[f64], &[f64], Slopes) -> Result<Expansion, ModelError> + Send + Sync>;

struct Component {
    name: String,
    expand: Expand,
    /// Where its states stand among all states.
    states: std::ops::Range<usize>,
    /// Where its ports stand among all nodes' ports.
    ports: Vec<usize>,
}

/// Nodes and edges given by their nonlinear equations, each with a guess of its state.
///
/// ```
/// use sectorial::models::{PhaseOscillator, SineCoupling};
/// use sectorial::{NonlinearNetwork, Verdict};
///
/// let mut model = NonlinearNetwork::new();
/// let fast = model.add_node("fast", PhaseOscillator::new(1.2), &[0.0])?;
/// let slow = model.add_node("slow", PhaseOscillator::new(0.8), &[0.0])?;
/// model.add_edge([fast, slow], SineCoupling::new(1.0), &[])?;
/// let point = model.operating_point()?;
/// assert!((point.frequency() - 1.0).abs() < 1e-12);
/// assert_eq!(model.linearise(&point)?.check()?.verdict, Verdict::Stable);
/// # Ok::<(), sectorial::Error>(())
/// ```
#[derive(Default)]
pub struct NonlinearNetwork {
    nodes: Vec<Component>,
    edges: Vec<(Component, Vec<NodeId>)>,
    /// The states that turn together at the common frequency.
    angles: Vec<usize>,
    guess: Vec<f64>,
    ports: usize,
}

impl std::fmt::Debug for NonlinearNetwork {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "NonlinearNetwork({} nodes, {} edges)",
            self.nodes.len(),
            self.edges.len()
        )
    }
}

/// A state of every node and edge of a [`NonlinearNetwork`].
#[derive(Debug, Clone, PartialEq)]
pub struct OperatingPoint {
    nodes: Vec<Vec<f64>>,
    edges: Vec<Vec<f64>>,
    frequency: f64,
}

impl OperatingPoint {
    /// A node's state; empty for a node of another network.
    pub fn node(&self, node: NodeId) -> &[f64] {
        self.nodes.get(node.index()).map_or(&[], Vec::as_slice)
    }

    /// An edge's state; empty for an edge of another network.
    pub fn edge(&self, edge: EdgeId) -> &[f64] {
        self.edges.get(edge.index()).map_or(&[], Vec::as_slice)
    }

    /// The rate at which all [angles](NodeDynamics::angle) turn together; 0 at rest.
    pub fn frequency(&self) -> f64 {
        self.frequency
    }
}

impl Component {
    fn node_error(&self, cause: ModelError) -> Error {
        Error::Node {
            name: self.name.clone(),
            cause,
        }
    }

    fn edge_error(&self, cause: ModelError) -> Error {
        Error::Edge {
            name: self.name.clone(),
            cause,
        }
    }

    /// Its own share of the values at all nodes' ports.
    fn at_ports(&self, signals: &[f64]) -> Vec<f64> {
        self.ports.iter().map(|&k| signals[k]).collect()
    }

    fn expand(
        &self,
        unknowns: &[f64],
        signals: &[f64],
        slopes: Slopes,
    ) -> Result<Expansion, ModelError> {
        (self.expand)(
            &unknowns[self.states.clone()],
            &self.at_ports(signals),
            slopes,
        )
    }
}

impl NonlinearNetwork {
    /// A network without nodes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a node and a guess of its state.
    pub fn add_node(
        &mut self,
        name: impl Into<String>,
        model: impl NodeDynamics + Send + Sync + 'static,
        guess: &[f64],
    ) -> Result<NodeId, Error> {
        let name = name.into();
        let ports = model.ports();
        let checked = Expansion::of_node(
            &model,
            guess,
            &vec![0.0; ports.min(crate::limits::PORTS + 1)],
            Slopes::Any,
        )
        .and_then(|_| {
            ModelError::check_limit(
                "the position of the angle",
                model.angle().map_or(0, |k| k + 1),
                guess.len(),
            )
        });
        checked.map_err(|cause| Error::Node {
            name: name.clone(),
            cause,
        })?;
        self.angles
            .extend(model.angle().map(|k| self.guess.len() + k));
        let ports = (self.ports..self.ports + ports).collect::<Vec<_>>();
        self.ports += ports.len();
        let states = self.reserve(guess);
        self.nodes.push(Component {
            name,
            expand: Box::new(move |x, u, slopes| Expansion::of_node(&model, x, u, slopes)),
            states,
            ports,
        });
        Ok(NodeId(self.nodes.len() as u32 - 1))
    }

    /// Adds an edge and a guess of its own state. The linearised network keeps all identifiers.
    pub fn add_edge(
        &mut self,
        nodes: impl IntoIterator<Item = NodeId>,
        model: impl EdgeDynamics + Send + Sync + 'static,
        guess: &[f64],
    ) -> Result<EdgeId, Error> {
        let nodes: Vec<NodeId> = nodes.into_iter().collect();
        let find = |id: &NodeId| {
            self.nodes.get(id.index()).ok_or_else(|| Error::Unknown {
                what: "node",
                name: format!("#{}", id.0),
            })
        };
        let ends = nodes.iter().map(find).collect::<Result<Vec<_>, _>>()?;
        let name = ends
            .iter()
            .map(|node| node.name.as_str())
            .collect::<Vec<_>>()
            .join("–");
        let ports = ends
            .iter()
            .flat_map(|node| node.ports.iter().copied())
            .collect();
        ModelError::check_size("the length of the state", model.states(), guess.len()).map_err(
            |cause| Error::Edge {
                name: name.clone(),
                cause,
            },
        )?;
        let states = self.reserve(guess);
        self.edges.push((
            Component {
                name,
                expand: Box::new(move |z, x, slopes| Expansion::of_edge(&model, z, x, slopes)),
                states,
                ports,
            },
            nodes,
        ));
        Ok(EdgeId(self.edges.len() as u32 - 1))
    }

    fn reserve(&mut self, guess: &[f64]) -> std::ops::Range<usize> {
        self.guess.extend(guess);
        self.guess.len() - guess.len()..self.guess.len()
    }

    /// The guesses as they were given, at rest: the point to linearise at if they are exact.
    pub fn guess(&self) -> OperatingPoint {
        self.point(&self.guess)
    }

    fn turns(&self) -> bool {
        self.angles.len() == self.nodes.len()
    }

    fn components(&self) -> impl Iterator<Item = &Component> {
        self.nodes
            .iter()
            .chain(self.edges.iter().map(|(edge, _)| edge))
    }

    fn point(&self, unknowns: &[f64]) -> OperatingPoint {
        let mut states: Vec<_> = self
            .components()
            .map(|component| unknowns[component.states.clone()].to_vec())
            .collect();
        let edges = states.split_off(self.nodes.len());
        OperatingPoint {
            nodes: states,
            edges,
            frequency: unknowns.get(self.guess.len()).copied().unwrap_or(0.0),
        }
    }
}
