//! The turns `θ` that put sampled components in the right half-plane.

use super::probe::{Phases, Probe, larger};
use crate::contour::Path;
use crate::linalg::{C64, I, ONE, wrap};
use crate::network::parts::{Parts, Source};
use crate::phase::Sector;
use crate::stability::proof::reach::{Buffers, try_combine};
use crate::stability::proof::{Multiplier, Role};
use std::f64::consts::FRAC_PI_2;

/// Phases near ±90° from their centre are known only to about this angle.
const UNCERTAIN: f64 = 1e-7;

/// An interval of turns, measured from `reference`, with the components that set its ends.
#[derive(Debug, Clone, Copy)]
pub(super) struct Window {
    reference: f64,
    low: f64,
    low_set_by: Option<Source>,
    high: f64,
    high_set_by: Option<Source>,
}

impl Window {
    fn around(reference: f64, half_width: f64) -> Self {
        Self {
            reference,
            low: -half_width,
            low_set_by: None,
            high: half_width,
            high_set_by: None,
        }
    }

    /// All turns, measured like this window's.
    pub(super) fn opened(self) -> Self {
        Self::around(self.reference, f64::INFINITY)
    }

    /// The turns that suit all nodes.
    pub(super) fn of_nodes(parts: &Parts, probe: Probe, multiplier: &Multiplier) -> Option<Self> {
        let phases_of = |buffers: &mut Buffers, k: usize| {
            let node = &parts.nodes[k];
            (
                probe.phases(buffers, Role::Node, &node.transfer, multiplier),
                Source::Node(node.source),
            )
        };
        // Measuring from the first node's best turn keeps all angles away from the cut at ±180°.
        let first = parts.nodes.iter().position(|node| !node.transfer.is_zero());
        let reference = match first.map(|k| phases_of(&mut Buffers::default(), k).0) {
            Some(Phases::Within(sector)) => -sector.centre(),
            Some(Phases::None) => return None,
            Some(Phases::Zero) | None => 0.0,
        };
        let window = Self::around(reference, FRAC_PI_2).narrowed(parts.nodes.len(), phases_of)?;
        (window.width() > 0.0).then_some(window)
    }

    /// The part of this window that also suits `count` more components.
    pub(super) fn narrowed(
        self,
        count: usize,
        phases_of: impl Fn(&mut Buffers, usize) -> (Phases, Source) + Sync,
    ) -> Option<Self> {
        let window_of = |buffers: &mut Buffers, k: usize| match phases_of(buffers, k) {
            (Phases::Zero, _) => Some(self),
            (Phases::Within(sector), source) => Some(self.suiting(sector, Some(source))),
            (Phases::None, _) => None,
        };
        try_combine(count, self, window_of, Self::meet)
    }

    /// The turns that suit one sector, measured like this window's.
    pub(super) fn suiting(self, sector: Sector, source: Option<Source>) -> Self {
        let centre = wrap(-sector.centre() - self.reference);
        let half_width = FRAC_PI_2 - 0.5 * sector.width();
        Self {
            low: centre - half_width,
            low_set_by: source,
            high: centre + half_width,
            high_set_by: source,
            ..self
        }
    }

    /// The turns in both windows, if there are any.
    pub(super) fn meet(self, other: Self) -> Option<Self> {
        let (low, low_set_by) = larger((self.low, self.low_set_by), (other.low, other.low_set_by));
        let (minus_high, high_set_by) = larger(
            (-self.high, self.high_set_by),
            (-other.high, other.high_set_by),
        );
        let met = Self {
            low,
            low_set_by,
            high: -minus_high,
            high_set_by,
            ..self
        };
        (met.width() >= -UNCERTAIN).then_some(met)
    }

    pub(super) fn width(self) -> f64 {
        self.high - self.low
    }

    /// The least and the largest turn.
    pub(super) fn range(self) -> (f64, f64) {
        (self.reference + self.low, self.reference + self.high)
    }

    pub(super) fn limiting(self) -> Vec<Source> {
        let mut sources: Vec<Source> = self
            .low_set_by
            .into_iter()
            .chain(self.high_set_by)
            .collect();
        sources.sort_unstable();
        sources.dedup();
        sources
    }

    fn contains(self, turn: C64, room: f64) -> bool {
        let angle = wrap(turn.arg() - self.reference);
        angle - self.low > room && self.high - angle > room
    }

    /// The turns to try. `nodes` is the wider window in which the inequality has to be strict.
    ///
    /// Passive and lossless parts sit on the boundary at every frequency, so one exact right
    /// angle can clear the whole axis, where the middle of the window clears an octave.
    pub(super) fn turns(self, nodes: Self, probe: Probe) -> Vec<C64> {
        let mut turns = Vec::new();
        if (probe.is_early && probe.path == Path::Axis) || self.width() < UNCERTAIN {
            let fits = |turn: &C64| self.contains(*turn, -UNCERTAIN) && nodes.contains(*turn, 0.0);
            turns.extend([ONE, -I, I, -ONE].into_iter().find(fits));
        }
        if self.width() > 0.0 {
            let (low, high) = self.range();
            turns.push(C64::cis(0.5 * (low + high)));
        }
        turns
    }
}
