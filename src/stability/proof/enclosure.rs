//! A sparse matrix on a cell, as the chord between its two ends and room for the rest.
//!
//! A condition that is concave in the matrix then needs checking only at those ends.

use super::multiplier::{Multiplier, Role};
use crate::contour::Chord;
use crate::linalg::sparse::Entry;
use crate::network::parts::{EdgePart, NodePart, Parts};

#[derive(Default)]
pub(crate) struct Enclosure {
    pub(crate) near: Vec<Entry>,
    pub(super) far: Vec<Entry>,
    /// A positive semidefinite `R` with `|y† E x| ≤ (y† R y + x† R x)/2` for the remainder `E`.
    pub(super) room: Vec<Entry>,
}

impl Enclosure {
    /// Adds `P W_e`, from the chord of the edge's unmapped fraction.
    pub(super) fn add_edge(
        &mut self,
        parts: &Parts,
        edge: &EdgePart,
        chord: &Chord,
        multiplier: &Multiplier,
    ) {
        let weight = &edge.weight;
        let mut buffer = Vec::new();
        for (entries, value) in [(&mut self.near, &chord.near), (&mut self.far, &chord.far)] {
            let form = multiplier.form(Role::Edge, value, weight.unmapped().size(), &mut buffer);
            entries.extend(
                parts
                    .positions(edge)
                    .zip(weight.expanded(form))
                    .map(|((i, j), x)| (i, j, x)),
            );
        }
        if chord.distance == 0.0 {
            return;
        }
        // An undirected edge's remainder acts on the difference of its ends only, and so does its room.
        let n = weight.size();
        for (k, (i, j)) in parts.positions(edge).enumerate() {
            if i == j {
                self.room.push((i, j, chord.distance.into()));
            } else if weight.is_undirected() && (k / n).abs_diff(k % n) == n / 2 {
                self.room.push((i, j, (-chord.distance).into()));
            }
        }
    }

    /// Adds `P Y_n`, from the chord of `Y_n`.
    pub(super) fn add_node(&mut self, node: &NodePart, chord: &Chord, multiplier: &Multiplier) {
        let first = node.offset as usize;
        let d = node.transfer.size();
        let mut buffer = Vec::new();
        for (entries, value) in [(&mut self.near, &chord.near), (&mut self.far, &chord.far)] {
            let form = multiplier.form(Role::Edge, value, d, &mut buffer);
            entries.extend(
                form.iter()
                    .enumerate()
                    .map(|(k, &x)| (first + k / d, first + k % d, x)),
            );
        }
        self.room
            .extend((first..first + d).map(|i| (i, i, chord.distance.into())));
    }
}
