//! The linear network at an equilibrium.

use super::equations::Expanded;
use super::{Component, NonlinearNetwork, OperatingPoint};
use crate::error::{Error, ModelError};
use crate::network::{Network, newton::Linearised};
use crate::transfer::{dynamics::Slopes, kink};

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
                .map_err(|cause| node.node_error(cause))?;
        }
        for ((edge, _), expansion) in self.edges.iter().zip(&mut expanded.edges) {
            *expansion = edge
                .expand(
                    unknowns,
                    &expanded.outputs,
                    Slopes::True(&doubt.of_edge(edge)),
                )
                .map_err(|cause| edge.edge_error(cause))?;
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
}
