//! A network of nonlinear equations, its operating point, and its linearisation there.

use super::newton::{self, Linearised};
use super::{EdgeId, Network, NodeId};
use crate::error::{Error, ModelError};
use crate::tolerance::EQUILIBRIUM;
use crate::transfer::dynamics::{EdgeDynamics, Expansion, NodeDynamics, Slopes};
use crate::transfer::kink;
use std::collections::BTreeMap;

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

/// Every component expanded at one point, with the inputs that the edges deliver there.
struct Expanded {
    nodes: Vec<Expansion>,
    edges: Vec<Expansion>,
    /// The values at all nodes' ports.
    inputs: Vec<f64>,
    outputs: Vec<f64>,
}

impl Component {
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

/// How far each unknown, and each value at the nodes' ports, may be from the true equilibrium.
struct Doubt {
    unknowns: Vec<f64>,
    inputs: Vec<f64>,
    outputs: Vec<f64>,
}

impl Doubt {
    fn of_node(&self, node: &Component) -> Vec<f64> {
        [
            &self.unknowns[node.states.clone()],
            &node.at_ports(&self.inputs),
        ]
        .concat()
    }

    fn of_edge(&self, edge: &Component) -> Vec<f64> {
        [
            &self.unknowns[edge.states.clone()],
            &edge.at_ports(&self.outputs),
        ]
        .concat()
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

    /// A fixed point near the guesses, by Newton's method. If every node has an
    /// [angle](NodeDynamics::angle), it is a locked state, which may turn at a common frequency.
    pub fn operating_point(&self) -> Result<OperatingPoint, Error> {
        if self.nodes.is_empty() {
            return Err(Error::Empty);
        }
        let start = self
            .guess
            .iter()
            .copied()
            .chain(self.turns().then_some(0.0))
            .collect();
        let found = newton::solve(
            &|unknowns| Ok(self.equations(unknowns, &self.expand(unknowns)?)),
            start,
        )?;
        match self.worst_residual(&found, &self.expand(&found)?) {
            None => Ok(self.point(&found)),
            Some((place, residual)) => {
                let what = if self.turns() {
                    "no locked state was found: Newton's method"
                } else {
                    "no fixed point was found: Newton's method"
                };
                Err(Error::NoConvergence {
                    what,
                    place,
                    residual,
                })
            }
        }
    }

    /// The linear network at a point, which must be an equilibrium. A kink there is an
    /// [error](ModelError::NotDifferentiable) of the node or edge that has it.
    pub fn linearise(&self, point: &OperatingPoint) -> Result<Network, Error> {
        let mut unknowns = self.guess.clone();
        ModelError::check_size(
            "the point's node count",
            self.nodes.len(),
            point.nodes.len(),
        )?;
        ModelError::check_size(
            "the point's edge count",
            self.edges.len(),
            point.edges.len(),
        )?;
        for (component, state) in self
            .components()
            .zip(point.nodes.iter().chain(&point.edges))
        {
            ModelError::check_size("the length of a state", component.states.len(), state.len())?;
            unknowns[component.states.clone()].copy_from_slice(state);
        }
        unknowns.extend(self.turns().then_some(point.frequency));
        let expanded = self.expand(&unknowns)?;
        // Kinks come first: at a jump such as signum(0), the residual is only a symptom.
        let expanded = self.differentiate(&unknowns, expanded)?;
        if let Some((place, residual)) = self.worst_residual(&unknowns, &expanded) {
            return Err(Error::NotEquilibrium { place, residual });
        }
        let mut network = Network::new();
        for (node, expansion) in self.nodes.iter().zip(&expanded.nodes) {
            network.insert_node(node.name.clone(), expansion.node_system())?;
        }
        for ((_, nodes), expansion) in self.edges.iter().zip(&expanded.edges) {
            network.insert_edge(
                None,
                nodes.iter().map(|id| id.0).collect(),
                expansion.edge_weight(),
            )?;
        }
        Ok(network)
    }

    /// The same expansions with true derivatives, or the first component that has none.
    fn differentiate(&self, unknowns: &[f64], mut expanded: Expanded) -> Result<Expanded, Error> {
        let doubt = self.doubt(unknowns, &expanded);
        for (node, expansion) in self.nodes.iter().zip(&mut expanded.nodes) {
            *expansion = node
                .expand(
                    unknowns,
                    &expanded.inputs,
                    Slopes::True(&doubt.of_node(node)),
                )
                .map_err(|cause| Error::Node {
                    name: node.name.clone(),
                    cause,
                })?;
        }
        for ((edge, _), expansion) in self.edges.iter().zip(&mut expanded.edges) {
            *expansion = edge
                .expand(
                    unknowns,
                    &expanded.outputs,
                    Slopes::True(&doubt.of_edge(edge)),
                )
                .map_err(|cause| Error::Edge {
                    name: edge.name.clone(),
                    cause,
                })?;
        }
        Ok(expanded)
    }

    /// Newton's method ends beside a kink rather than on it, so we look as far as its result is in doubt.
    fn doubt(&self, unknowns: &[f64], expanded: &Expanded) -> Doubt {
        let Linearised { residuals, rows } = self.equations(unknowns, expanded);
        let mut doubt = Doubt {
            unknowns: kink::doubt(unknowns, &residuals, &rows),
            inputs: vec![0.0; self.ports],
            outputs: vec![0.0; self.ports],
        };
        for (node, expansion) in self.nodes.iter().zip(&expanded.nodes) {
            for (&k, distance) in node
                .ports
                .iter()
                .zip(expansion.doubt_of_outputs(&doubt.of_node(node)))
            {
                doubt.outputs[k] = distance;
            }
        }
        for ((edge, _), expansion) in self.edges.iter().zip(&expanded.edges) {
            for (&k, distance) in edge
                .ports
                .iter()
                .zip(expansion.doubt_of_outputs(&doubt.of_edge(edge)))
            {
                doubt.inputs[k] += distance;
            }
        }
        doubt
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

    fn expand(&self, unknowns: &[f64]) -> Result<Expanded, Error> {
        let expand_nodes = |inputs: &[f64]| -> Result<Vec<Expansion>, Error> {
            self.nodes
                .iter()
                .map(|node| {
                    node.expand(unknowns, inputs, Slopes::Any)
                        .map_err(|cause| Error::Node {
                            name: node.name.clone(),
                            cause,
                        })
                })
                .collect()
        };
        // Outputs depend on the state alone, so any input will do to find them.
        let mut inputs = vec![0.0; self.ports];
        let outputs: Vec<f64> = expand_nodes(&inputs)?
            .iter()
            .flat_map(|node| node.values[node.states..].to_vec())
            .collect();
        let mut edges = Vec::new();
        for (edge, _) in &self.edges {
            let expansion = edge
                .expand(unknowns, &outputs, Slopes::Any)
                .map_err(|cause| Error::Edge {
                    name: edge.name.clone(),
                    cause,
                })?;
            for (&k, value) in edge.ports.iter().zip(&expansion.values[expansion.states..]) {
                inputs[k] += value;
            }
            edges.push(expansion);
        }
        Ok(Expanded {
            nodes: expand_nodes(&inputs)?,
            edges,
            inputs,
            outputs,
        })
    }

    /// All rates and, by the chain rule through the ports, their derivatives by all unknowns.
    fn equations(&self, unknowns: &[f64], expanded: &Expanded) -> Linearised {
        type Row = BTreeMap<usize, f64>;
        let add_row = |target: &mut Row,
                       component: &Component,
                       expansion: &Expansion,
                       row: usize,
                       signals: &[Row]| {
            let slopes = expansion.jacobian.row(row);
            let own = component.states.clone().zip(slopes.iter().copied());
            let ports = component
                .ports
                .iter()
                .zip(slopes.iter().skip(expansion.states));
            let through =
                ports.flat_map(|(&k, slope)| signals[k].iter().map(move |(&j, x)| (j, slope * x)));
            for (j, x) in own.chain(through).filter(|&(_, x)| x != 0.0) {
                *target.entry(j).or_default() += x;
            }
        };
        let nodes = || self.nodes.iter().zip(&expanded.nodes);
        let edges = || self.edges.iter().map(|(edge, _)| edge).zip(&expanded.edges);
        let (mut outputs, mut inputs) =
            (vec![Row::new(); self.ports], vec![Row::new(); self.ports]);
        for (node, expansion) in nodes() {
            for (&k, row) in node.ports.iter().zip(expansion.states..) {
                add_row(&mut outputs[k], node, expansion, row, &inputs);
            }
        }
        for (edge, expansion) in edges() {
            for (&k, row) in edge.ports.iter().zip(expansion.states..) {
                add_row(&mut inputs[k], edge, expansion, row, &outputs);
            }
        }
        let mut residuals = vec![0.0; self.guess.len()];
        let mut rows = vec![Row::new(); self.guess.len()];
        for ((component, expansion), signals) in nodes()
            .map(|node| (node, &inputs))
            .chain(edges().map(|edge| (edge, &outputs)))
        {
            for (row, k) in component.states.clone().enumerate() {
                residuals[k] = expansion.values[row];
                add_row(&mut rows[k], component, expansion, row, signals);
            }
        }
        if let Some(frequency) = unknowns.get(self.guess.len()) {
            for &k in &self.angles {
                residuals[k] -= frequency;
                rows[k].insert(self.guess.len(), -1.0);
            }
        }
        Linearised {
            residuals,
            rows: rows
                .into_iter()
                .map(|row| row.into_iter().collect())
                .collect(),
        }
    }

    /// The place and size of the largest residual that is too large for an equilibrium.
    fn worst_residual(&self, unknowns: &[f64], expanded: &Expanded) -> Option<(String, f64)> {
        let Linearised { residuals, rows } = self.equations(unknowns, expanded);
        let terms = |k: usize| {
            rows[k]
                .iter()
                .map(|&(j, slope)| slope.abs() * unknowns[j].abs().max(1.0))
                .sum::<f64>()
        };
        let moving = (0..residuals.len()).filter(|&k| residuals[k].abs() > EQUILIBRIUM * terms(k));
        let worst = moving.max_by(|&i, &j| residuals[i].abs().total_cmp(&residuals[j].abs()))?;
        let (position, owner) = self
            .components()
            .enumerate()
            .find(|(_, component)| component.states.contains(&worst))?;
        let kind = if position < self.nodes.len() {
            "node"
        } else {
            "edge"
        };
        Some((
            format!(
                "state {} of {kind} '{}'",
                worst - owner.states.start,
                owner.name
            ),
            residuals[worst],
        ))
    }
}
