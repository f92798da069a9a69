//! `Herm(P Y_n) ≻ 0` at every node, and `Herm(P (Y + L)) ≻ 0`.
//!
//! It is not in the paper. The two are `Herm(P (Y + τL)) ≻ 0` at `τ = 0` and `τ = 1`, and convexity
//! gives every `τ` between. The second is a sparse factorisation at each end of a cell's chord.

use super::phase::where_nodes_are_accretive;
use crate::contour::{Bounds, Cell, Chord};
use crate::linalg::definite::{self, Definiteness, Subspace};
use crate::linalg::sparse::Entry;
use crate::linalg::{C64, ZERO, small};
use crate::stability::proof::band::Inequality;
use crate::stability::proof::block::Block;
use crate::stability::proof::budget::PER_ENTRY;
use crate::stability::proof::enclosure::Enclosure;
use crate::stability::proof::multiplier::Multiplier;
use crate::stability::proof::{reach, subspace};
use crate::stability::report::Test;

/// A sum over the whole network that has to be accretive on a subspace.
#[derive(Clone)]
pub(crate) struct Sum<'a> {
    pub(super) test: Test,
    pub(super) block: &'a Block<'a>,
    /// `None` for the whole space.
    pub(super) subspace: Option<Subspace>,
    /// Whether the sum is `Y + L`, or `L` alone.
    pub(super) with_nodes: bool,
}

pub(crate) fn whole_network<'a>(block: &'a Block<'a>) -> Sum<'a> {
    Sum {
        test: Test::WholeNetwork,
        block,
        subspace: subspace::of_common_nodes(block.plain()),
        with_nodes: true,
    }
}

impl<'a> Sum<'a> {
    pub(crate) fn block(&self) -> &'a Block<'a> {
        self.block
    }

    pub(crate) fn inequality(self) -> Inequality<'a> {
        let block = self.block;
        Inequality::new(self.test, block, move |multiplier, cell| {
            let cell = where_nodes_are_accretive(block.plain(), block.budget(), multiplier, cell);
            if cell.far == cell.near {
                return cell.near;
            }
            reach::on_one_grid(
                block.budget(),
                cell,
                block.plain().nodes[0].transfer.scale(),
                |cell| reach::outcome_of(cell, |cell| self.holds(cell, multiplier)),
            )
        })
    }

    /// `None` if the budget is spent.
    fn holds(&self, cell: Cell, multiplier: &Multiplier) -> Option<bool> {
        let Some(enclosure) = self.enclose(cell, multiplier) else {
            return Some(false);
        };
        let holds_at = |end: &[Entry]| {
            Some(
                self.is_accretive(&enclosure, end, multiplier.turn())?
                    .holds(),
            )
        };
        Some(holds_at(&enclosure.far)? && (cell.near == cell.far || holds_at(&enclosure.near)?))
    }

    /// Whether one end of an enclosure, turned, outweighs its room; `None` if the budget is spent.
    pub(crate) fn is_accretive(
        &self,
        enclosure: &Enclosure,
        end: &[Entry],
        turn: C64,
    ) -> Option<Definiteness> {
        let pattern = self.block.pattern()?;
        // The room is turned back, so that it is subtracted as it is.
        let room = enclosure
            .room
            .iter()
            .map(|&(i, j, value)| (i, j, -value * turn.conj()));
        let entries: Vec<Entry> = end.iter().copied().chain(room).collect();
        let is_affordable = self
            .block
            .budget()
            .afford(pattern.cost() + PER_ENTRY * entries.len());
        is_affordable.then(|| definite::test(pattern, &entries, turn, self.subspace.as_ref()))
    }

    /// The sum on a cell, without the turn.
    ///
    /// On a wedge, everything is measured against the edges of the lowest order. Other edges count
    /// only with their size, and a node only if it does not fade toward the tip beside them.
    pub(crate) fn enclose(&self, cell: Cell, multiplier: &Multiplier) -> Option<Enclosure> {
        let parts = self.block.plain();
        let mut bounds = Bounds::default();
        let mut enclosure = Enclosure::default();
        let edges = || {
            parts
                .edges
                .iter()
                .filter(|edge| !edge.weight.core.is_zero())
        };
        let chords: Vec<Chord> = edges()
            .map(|edge| bounds.chord(edge.weight.unmapped(), cell))
            .collect::<Option<_>>()?;
        let lowest = chords.iter().map(|chord| chord.order).min()?;
        for (edge, mut chord) in edges().zip(chords) {
            if chord.order > lowest {
                let size = edge.weight.unmapped().size();
                chord.distance += small::norm(&chord.near, size).max(small::norm(&chord.far, size));
                chord.near.fill(ZERO);
                chord.far.fill(ZERO);
            }
            enclosure.add_edge(parts, edge, &chord, multiplier);
        }
        if self.with_nodes {
            for node in &parts.nodes {
                // Leaving a node out is safe, because its own part is shown to be positive.
                if let Some(chord) = bounds.chord_of_inverse(&node.transfer, cell)
                    && chord.order <= lowest
                {
                    enclosure.add_node(node, &chord, multiplier);
                }
            }
        }
        Some(enclosure)
    }
}
