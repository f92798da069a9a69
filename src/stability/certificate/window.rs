//! The turns `θ` that put sampled components in the right half-plane. This only proposes.

use super::multiplier::Multiplier;
use super::prover::{Scratch, Site, larger, try_combine};
use crate::linalg::{C64, I, ONE, small, wrap};
use crate::network::parts::{Parts, Source};
use crate::phase::Sector;
use crate::transfer::fraction::Fraction;
use std::f64::consts::FRAC_PI_2;

/// Phases near ±90° from their centre are known only to about this angle.
const BLUR: f64 = 1e-7;

/// An interval of turns, measured from `reference`, with the components that set its ends.
#[derive(Debug, Clone, Copy)]
pub(super) struct Window {
    reference: f64,
    /// The lower end, and minus the upper end, so that both narrow by growing.
    ends: [(f64, Option<Source>); 2],
}

/// What a sample says of a component's phases.
pub(super) enum Seen {
    Zero,
    Phases(Sector),
    NoPhases,
}

impl Scratch {
    /// The phases of `P T⁻¹` without the turn.
    pub(super) fn see_node(
        &mut self,
        transfer: &Fraction,
        site: Site,
        multiplier: &Multiplier,
    ) -> Seen {
        if transfer.is_zero() {
            return Seen::Zero;
        }
        let n = transfer.size();
        let (value, _) = self
            .bounds
            .sample(transfer, site.path_for_phases(n), site.at);
        Sector::of(multiplier.node_form(value, n, &mut self.product), n)
            .map_or(Seen::NoPhases, Seen::Phases)
    }

    /// The phases of `P W` without the turn.
    pub(super) fn see_edge(
        &mut self,
        weight: &Fraction,
        site: Site,
        multiplier: &Multiplier,
    ) -> Seen {
        let n = weight.size();
        let (value, _) = self.bounds.sample(weight, site.path_for_phases(n), site.at);
        if small::magnitude(value) == 0.0 {
            return Seen::Zero;
        }
        Sector::of(multiplier.edge_form(value, n, &mut self.product), n)
            .map_or(Seen::NoPhases, Seen::Phases)
    }
}

impl Window {
    fn open(reference: f64) -> Self {
        Self {
            reference,
            ends: [(-FRAC_PI_2, None); 2],
        }
    }

    /// All turns, on this window's scale.
    pub(super) fn opened(self) -> Self {
        Self {
            ends: [(f64::NEG_INFINITY, None); 2],
            ..self
        }
    }

    /// The turns that suit all nodes.
    pub(super) fn of_nodes(parts: &Parts, site: Site, multiplier: &Multiplier) -> Option<Self> {
        let first = parts.nodes.iter().find(|node| !node.transfer.is_zero());
        let reference =
            match first.map(|node| Scratch::default().see_node(&node.transfer, site, multiplier)) {
                Some(Seen::Phases(sector)) => -sector.centre(),
                Some(Seen::NoPhases) => return None,
                _ => 0.0,
            };
        let node = |scratch: &mut Scratch, k: usize| {
            (
                scratch.see_node(&parts.nodes[k].transfer, site, multiplier),
                Source::Node(parts.nodes[k].source),
            )
        };
        Self::open(reference)
            .narrowed(parts.nodes.len(), node)
            .filter(|window| window.width() > 0.0)
    }

    /// The part of this window that also suits `count` more components.
    pub(super) fn narrowed(
        self,
        count: usize,
        see: impl Fn(&mut Scratch, usize) -> (Seen, Source) + Sync,
    ) -> Option<Self> {
        let one = |scratch: &mut Scratch, k: usize| match see(scratch, k) {
            (Seen::Zero, _) => Some(self),
            (Seen::Phases(sector), source) => Some(self.suiting(sector, Some(source))),
            (Seen::NoPhases, _) => None,
        };
        try_combine(count, self, one, Self::meet)
    }

    /// The turns that suit one sector, on this window's scale.
    pub(super) fn suiting(self, sector: Sector, source: Option<Source>) -> Self {
        let (centre, half) = (
            wrap(-sector.centre() - self.reference),
            FRAC_PI_2 - 0.5 * sector.width(),
        );
        Self {
            ends: [(centre - half, source), (-centre - half, source)],
            ..self
        }
    }

    pub(super) fn meet(self, other: Self) -> Option<Self> {
        let met = Self {
            ends: [0, 1].map(|side| larger(self.ends[side], other.ends[side])),
            ..self
        };
        (met.width() >= -BLUR).then_some(met)
    }

    pub(super) fn width(self) -> f64 {
        -self.ends[0].0 - self.ends[1].0
    }

    /// The least and the largest turn.
    pub(super) fn range(self) -> (f64, f64) {
        (
            self.reference + self.ends[0].0,
            self.reference - self.ends[1].0,
        )
    }

    pub(super) fn limiting(self) -> Vec<Source> {
        let mut sources: Vec<Source> = self.ends.iter().filter_map(|end| end.1).collect();
        sources.sort_unstable();
        sources.dedup();
        sources
    }

    /// The turns to try. `nodes` is the wider window in which the inequality has to be strict.
    ///
    /// Passive and lossless parts sit on the boundary at every frequency, so one exact right
    /// angle can clear the whole axis, where the middle of the window clears an octave.
    pub(super) fn turns(self, nodes: Self, site: Site) -> Vec<C64> {
        let inside = |window: Self, turn: C64, room: f64| {
            let angle = wrap(turn.arg() - self.reference);
            angle - window.ends[0].0 > room && -angle - window.ends[1].0 > room
        };
        let exact = [ONE, -I, I, -ONE]
            .into_iter()
            .filter(|&turn| inside(self, turn, -BLUR) && inside(nodes, turn, 0.0));
        let (low, high) = self.range();
        let middle = (self.width() > 0.0).then(|| C64::cis(0.5 * (low + high)));
        let on_axis = site.path == crate::contour::Path::Axis;
        if (site.early && on_axis) || self.width() < BLUR {
            exact.take(1).chain(middle).collect()
        } else {
            middle.into_iter().collect()
        }
    }
}
