//! Tells the neutral modes in which nodes move from those that integrators on the edges add.
//!
//! An integrator on an edge can hold any constant output. Where such outputs cancel at every node, as
//! they do around a loop, nothing else notices: that is a pole at 0 in which no node moves.

use crate::contour::Bounds;
use crate::linalg::{C64, graph, small};
use crate::network::Network;
use crate::tolerance::SINGULAR;
use crate::transfer::System;

/// Whether integrators let a system hold any constant output without an input.
fn can_hold_any_output(system: &System, bounds: &mut Bounds) -> bool {
    let Some(fraction) = system.fraction() else {
        return false;
    };
    let at_zero = bounds.expand(fraction, 0.0);
    let leading: Vec<C64> = at_zero.leading().collect();
    at_zero.order() < 0
        && small::sensitivity_of_determinant(&leading, fraction.size()) * SINGULAR < 1.0
}

impl Network {
    /// How many of the network's `neutral_modes` are known to be such offsets.
    pub(super) fn edge_offsets(&self, neutral_modes: usize) -> usize {
        if neutral_modes == 0 {
            return 0;
        }
        // Each output that can be held flows between two ports, or between one and the ground.
        let ground = self.parts.size;
        let mut flows = Vec::new();
        let mut bounds = Bounds::default();
        for (edge, part) in self.edges.iter().zip(&self.parts.edges) {
            if !edge
                .weight
                .systems()
                .any(|system| can_hold_any_output(system, &mut bounds))
            {
                continue;
            }
            let rows: Vec<usize> = self.parts.rows(&part.nodes).map(|(_, row)| row).collect();
            for channel in edge.weight.channels() {
                if !can_hold_any_output(channel.system, &mut bounds) {
                    continue;
                }
                for output in channel.output.column_iter() {
                    let reached: Vec<usize> =
                        (0..rows.len()).filter(|&k| output[k] != 0.0).collect();
                    match reached[..] {
                        [k] => flows.push((rows[k], ground)),
                        [k, l] if output[k] == -output[l] => flows.push((rows[k], rows[l])),
                        _ => {}
                    }
                }
            }
        }
        // Those that cancel everywhere are the loops of that graph.
        let pieces = graph::connected_components(ground + 1, flows.iter().copied())
            .members
            .len();
        (flows.len() + pieces - (ground + 1)).min(neutral_modes)
    }
}
