//! The equations of an equilibrium, and their solution.

use super::{Component, NonlinearNetwork, OperatingPoint};
use crate::error::Error;
use crate::network::newton::{self, Linearised};
use crate::tolerance::EQUILIBRIUM;
use crate::transfer::dynamics::{Expansion, Slopes};
use std::collections::BTreeMap;

/// Every component expanded at one point, with the inputs that the edges deliver there.
pub(super) struct Expanded {
    pub(super) nodes: Vec<Expansion>,
    pub(super) edges: Vec<Expansion>,
    /// The values at all nodes' ports.
    pub(super) inputs: Vec<f64>,
    pub(super) outputs: Vec<f64>,
}

impl NonlinearNetwork {
    /// A fixed point near the guesses, by Newton's method. If every node has an
    /// [angle](crate::NodeDynamics::angle), it is a locked state, which may turn at a common frequency.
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

    pub(super) fn expand(&self, unknowns: &[f64]) -> Result<Expanded, Error> {
        let expand_nodes = |inputs: &[f64]| -> Result<Vec<Expansion>, Error> {
            self.nodes
                .iter()
                .map(|node| {
                    node.expand(unknowns, inputs, Slopes::Any)
                        .map_err(|cause| node.node_error(cause))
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
                .map_err(|cause| edge.edge_error(cause))?;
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
    pub(super) fn equations(&self, unknowns: &[f64], expanded: &Expanded) -> Linearised {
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
        // The derivatives of the nodes' outputs by the states, and then those of their inputs.
        let mut outputs = vec![Row::new(); self.ports];
        let mut inputs = vec![Row::new(); self.ports];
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
        // In a locked state, each angle turns at the common frequency: the last unknown.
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
    pub(super) fn worst_residual(
        &self,
        unknowns: &[f64],
        expanded: &Expanded,
    ) -> Option<(String, f64)> {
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
