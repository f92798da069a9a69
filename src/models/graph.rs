//! Weighted directed graphs, and the standard dynamics on them.

use super::{PhaseOscillator, SineCoupling};
use crate::{
    Directed, EdgeWeight, Error, ModelError, Network, NodeId, NonlinearNetwork, Rational, Transfer,
    Undirected, Weight, limits, s,
};
use std::collections::BTreeMap;

/// A directed graph with scalar weights `M_nm`, whose Laplacian is `L = D_out − A`.
///
/// ```
/// use sectorial::{Verdict, models::Graph};
///
/// let graph = Graph::watts_strogatz(50, 4, 0.1, 7)?.with_random_weights(7).with_asymmetry(0.1);
/// let network = graph.diffusion()?;
/// assert!(network.static_asymmetry()?.rho()?.value < 1.0);
/// assert_eq!(network.check()?.verdict, Verdict::Stable);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Graph {
    labels: Vec<String>,
    /// The weights between nodes `(n, m)` with `n < m`.
    pub(super) pairs: BTreeMap<(usize, usize), Weights>,
    /// The delay of every edge.
    delay: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(super) struct Weights {
    /// `M_nm`.
    pub(super) forward: f64,
    /// `M_mn`.
    pub(super) backward: f64,
}

impl EdgeWeight for Weights {
    fn weight(&self) -> Result<Weight, ModelError> {
        if self.forward == self.backward {
            Undirected(self.forward).weight()
        } else {
            Directed(self.forward, self.backward).weight()
        }
    }
}

/// An edge with a delay.
struct Late<E>(E, f64);

impl<E: EdgeWeight> EdgeWeight for Late<E> {
    fn weight(&self) -> Result<Weight, ModelError> {
        self.0.weight()?.delayed(self.1)
    }
}

impl Graph {
    /// A graph without weights on nodes with these labels, which are numbered from 0.
    pub fn new(labels: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            labels: labels.into_iter().map(Into::into).collect(),
            pairs: BTreeMap::new(),
            delay: 0.0,
        }
    }

    /// Adds to `M_nm`, the weight with which node `n` follows node `m`. A self-loop has no effect.
    pub fn add_weight(&mut self, n: usize, m: usize, weight: f64) -> Result<(), Error> {
        if n.max(m) >= self.labels.len() {
            return Err(Error::Unknown {
                what: "node",
                name: format!("#{}", n.max(m)),
            });
        }
        ModelError::check_limit("the number of edges", self.pairs.len(), limits::EDGES)?;
        if n < m {
            self.pairs.entry((n, m)).or_default().forward += weight;
        } else if m < n {
            self.pairs.entry((m, n)).or_default().backward += weight;
        }
        Ok(())
    }

    /// The nodes' labels.
    pub fn labels(&self) -> &[String] {
        &self.labels
    }

    /// Each coupled pair as `(n, m, M_nm, M_mn)`, with `n < m`.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize, f64, f64)> + '_ {
        self.pairs
            .iter()
            .filter(|(_, weights)| weights.forward != 0.0 || weights.backward != 0.0)
            .map(|(&(n, m), weights)| (n, m, weights.forward, weights.backward))
    }

    /// The graph with every superdirected part `M^s` multiplied by `factor`: 0 makes it
    /// undirected, and −1 reverses it.
    pub fn with_asymmetry(mut self, factor: f64) -> Self {
        let same = 0.5 * (1.0 + factor);
        let other = 0.5 * (1.0 - factor);
        for weights in self.pairs.values_mut() {
            let Weights { forward, backward } = *weights;
            // An undirected pair stays exactly as it is.
            if forward != backward {
                weights.forward = same * forward + other * backward;
                weights.backward = other * forward + same * backward;
            }
        }
        self
    }

    /// The graph with this delay on every edge, so that its networks couple by `L x(t − time)`. The nonlinear
    /// [`oscillators`](Self::oscillators) cannot have one.
    pub fn with_delay(self, time: f64) -> Self {
        Self {
            delay: time,
            ..self
        }
    }

    /// Diffusion, `ẋ = −L x`.
    pub fn diffusion(&self) -> Result<Network, Error> {
        let integrator = (1.0 / s()).system()?;
        self.network(|_| &integrator)
    }

    /// Kuramoto–Sakaguchi with inertia, linearised: `m ẍ + γ ẋ = −L x`, with one `m` and `γ` for each node.
    pub fn kuramoto(&self, inertia: &[f64], damping: &[f64]) -> Result<Network, Error> {
        ModelError::check_size("the number of inertias", self.labels.len(), inertia.len())?;
        ModelError::check_size("the number of dampings", self.labels.len(), damping.len())?;
        self.network(|n| -> Rational { 1.0 / (s() * (inertia[n] * s() + damping[n])) })
    }

    /// Any scalar nodes, coupled by the constant `L`.
    pub fn network<T: Transfer>(&self, node: impl Fn(usize) -> T) -> Result<Network, Error> {
        self.network_with(node, |_, _, forward, backward| Weights {
            forward,
            backward,
        })
    }

    /// Any nodes and any edges. `edge` gets each coupled pair as [`edges`](Self::edges) lists it.
    ///
    /// Reaction and diffusion of two species, where fast diffusion of the inhibitor makes a pattern grow:
    ///
    /// ```
    /// use sectorial::{Directed, System, Verdict, models::Graph, nalgebra::{DMatrix, dmatrix}};
    ///
    /// let identity = DMatrix::identity(2, 2);
    /// let reaction = System::new(dmatrix![1.0, -2.0; 3.0, -4.0], identity.clone(), identity, DMatrix::zeros(2, 2))?;
    /// let graph = Graph::watts_strogatz(30, 4, 0.1, 7)?;
    /// let verdict = |inhibitor: f64| {
    ///     let diffusion = dmatrix![0.1, 0.0; 0.0, inhibitor];
    ///     let edge = |_, _, forward, backward| Directed(&diffusion * forward, &diffusion * backward);
    ///     graph.network_with(|_| &reaction, edge)?.check().map(|report| report.verdict)
    /// };
    /// assert_eq!(verdict(0.5)?, Verdict::Stable);
    /// assert_eq!(verdict(5.0)?, Verdict::Unstable);
    /// # Ok::<(), sectorial::Error>(())
    /// ```
    pub fn network_with<T: Transfer, E: EdgeWeight>(
        &self,
        node: impl Fn(usize) -> T,
        edge: impl Fn(usize, usize, f64, f64) -> E,
    ) -> Result<Network, Error> {
        let mut network = Network::new();
        let ids = (self.labels.iter().enumerate())
            .map(|(n, label)| network.add_node(label, node(n)))
            .collect::<Result<Vec<NodeId>, _>>()?;
        for (n, m, forward, backward) in self.edges() {
            network.add_edge(
                [ids[n], ids[m]],
                Late(edge(n, m, forward, backward), self.delay),
            )?;
        }
        Ok(network)
    }

    /// The nonlinear Kuramoto–Sakaguchi model with these weights as strengths and one phase lag.
    /// All angles are guessed as 0; [`NonlinearNetwork::operating_point`] finds the locked state.
    pub fn oscillators(
        &self,
        oscillators: &[PhaseOscillator],
        lag: f64,
    ) -> Result<NonlinearNetwork, Error> {
        ModelError::check_size(
            "the number of oscillators",
            self.labels.len(),
            oscillators.len(),
        )?;
        super::require(
            self.delay == 0.0,
            "the delay of nonlinear oscillators",
            self.delay,
            "0",
        )?;
        let mut model = NonlinearNetwork::new();
        let add = |(label, node): (&String, &PhaseOscillator)| {
            let guess = vec![0.0; crate::NodeDynamics::states(node)];
            model.add_node(label, *node, &guess)
        };
        let ids = self
            .labels
            .iter()
            .zip(oscillators)
            .map(add)
            .collect::<Result<Vec<NodeId>, _>>()?;
        for (n, m, forward, backward) in self.edges() {
            model.add_edge(
                [ids[n], ids[m]],
                SineCoupling {
                    forward,
                    backward,
                    lag,
                },
                &[],
            )?;
        }
        Ok(model)
    }
}
