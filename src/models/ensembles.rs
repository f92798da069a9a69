//! Seeded random graphs and lattices. The same seed gives the same graph on every machine.

use super::{Graph, graph::Weights, require};
use crate::linalg::scatter;
use crate::{Error, ModelError, limits};

/// Tries at a free target for one rewired edge, before it is left where it is.
const REWIRING_TRIES: usize = 100;

/// Uniform numbers in `[0, 1)`; each `purpose` has its own stream for a seed.
fn draws(seed: u64, purpose: u64) -> impl FnMut() -> f64 {
    let mut index = (scatter(seed.wrapping_mul(4).wrapping_add(purpose)) * 2f64.powi(62)) as u64;
    move || {
        index += 1;
        scatter(index)
    }
}

impl Graph {
    fn numbered(nodes: usize, edges: f64) -> Result<Self, ModelError> {
        ModelError::check_limit("the number of nodes", nodes, limits::NODES)?;
        ModelError::check_limit("the number of edges", edges as usize, limits::EDGES)?;
        Ok(Self::new((0..nodes).map(|n| n.to_string())))
    }

    fn join(&mut self, n: usize, m: usize) {
        self.pairs.insert(
            (n.min(m), n.max(m)),
            Weights {
                forward: 1.0,
                backward: 1.0,
            },
        );
    }

    /// An Erdős–Rényi graph: each pair is joined, with weight 1, with this probability.
    pub fn erdos_renyi(nodes: usize, probability: f64, seed: u64) -> Result<Self, Error> {
        require(
            (0.0..=1.0).contains(&probability),
            "the probability",
            probability,
            "between 0 and 1",
        )?;
        let mut graph = Self::numbered(nodes, 0.5 * probability * (nodes as f64).powi(2))?;
        let mut draw = draws(seed, 0);
        for n in (1..nodes).filter(|_| probability > 0.0) {
            // The gaps between joined pairs are geometric, so the cost is that of the edges.
            let mut skip = || ((1.0 - draw()).ln() / (-probability).ln_1p()).min(n as f64) as usize;
            let mut m = skip();
            while m < n {
                graph.join(n, m);
                m += 1 + skip();
            }
        }
        Ok(graph)
    }

    /// A Watts–Strogatz graph: a ring in which each node has an even `degree`, whose edges are
    /// each rewired with this probability. All weights are 1.
    pub fn watts_strogatz(
        nodes: usize,
        degree: usize,
        probability: f64,
        seed: u64,
    ) -> Result<Self, Error> {
        require(
            (0.0..=1.0).contains(&probability),
            "the probability",
            probability,
            "between 0 and 1",
        )?;
        require(
            degree.is_multiple_of(2) && degree < nodes,
            "the degree",
            degree as f64,
            "even and below the number of nodes",
        )?;
        let mut graph = Self::numbered(nodes, 0.5 * nodes as f64 * degree as f64)?;
        let mut draw = draws(seed, 1);
        let ring =
            || (1..=degree / 2).flat_map(|step| (0..nodes).map(move |n| (n, (n + step) % nodes)));
        for (n, m) in ring() {
            graph.join(n, m);
        }
        for (n, m) in ring() {
            let tries = if draw() < probability {
                REWIRING_TRIES
            } else {
                0
            };
            let mut targets = (0..tries).map(|_| (draw() * nodes as f64) as usize);
            if let Some(target) =
                targets.find(|&t| t != n && !graph.pairs.contains_key(&(n.min(t), n.max(t))))
            {
                graph.pairs.remove(&(n.min(m), n.max(m)));
                graph.join(n, target);
            }
        }
        Ok(graph)
    }

    /// A rectangular lattice with weights 1.
    pub fn lattice(rows: usize, columns: usize) -> Result<Self, Error> {
        let mut graph = Self::numbered(
            rows.saturating_mul(columns),
            2.0 * rows as f64 * columns as f64,
        )?;
        for n in 0..rows * columns {
            let neighbours = [
                ((n + 1) % columns > 0).then_some(n + 1),
                (n / columns + 1 < rows).then_some(n + columns),
            ];
            for m in neighbours.into_iter().flatten() {
                graph.join(n, m);
            }
        }
        Ok(graph)
    }

    /// The same edges with the weights of the paper's ensembles at asymmetry 1: `M^u` and `|M^s|`
    /// uniform in `[½, 3/2)`, and the sign of `M^s` at random.
    pub fn with_random_weights(mut self, seed: u64) -> Self {
        let mut draw = draws(seed, 2);
        for weights in self.pairs.values_mut() {
            let undirected = 0.5 + draw();
            let superdirected = (0.5 + draw()).copysign(draw() - 0.5);
            weights.forward = undirected + superdirected;
            weights.backward = undirected - superdirected;
        }
        self
    }

    /// One inertia for each node, uniform in `[½, 3/2)` as in the paper's ensembles.
    pub fn random_inertia(&self, seed: u64) -> Vec<f64> {
        let mut draw = draws(seed, 3);
        self.labels().iter().map(|_| 0.5 + draw()).collect()
    }
}
