//! A turn for a whole-network test. Each factorisation that fails shows a vector `x`, and the angle
//! of `x† A x` rules out half of all turns.

use super::{Margin, Proposal, Proposer};
use crate::contour::Cell;
use crate::linalg::definite::Definiteness;
use crate::linalg::{C64, sparse, wrap};
use crate::stability::proof::tests::whole_network::Sum;
use crate::stability::search::candidate::Candidate;
use crate::stability::search::probe::Probe;
use crate::stability::search::window::Window;
use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

/// Factorisations spent on finding a turn, and then on centring it.
const CUTS: usize = 30;
const CENTRINGS: usize = 6;

/// What a factorisation says of one turn.
pub(crate) enum Trial {
    Holds,
    /// It fails, and the unturned form has this value on a vector that shows it, if one was found.
    Fails(Option<C64>),
}

/// Narrows `turns` after the one by `angle` has failed on a vector on which the unturned form has this value.
pub(crate) fn cut(turns: &mut Range<f64>, angle: f64, value: C64) {
    // Only turns within a right angle of `best` bring that value into the right half-plane.
    let best = angle + wrap(-value.arg() - angle);
    if best > angle {
        turns.start = angle.max(best - FRAC_PI_2);
    } else {
        turns.end = angle.min(best + FRAC_PI_2);
    }
}

/// The turns that were found to hold, among `turns`. `trial` gives `None` once the budget is spent.
pub(crate) fn holding(
    mut turns: Range<f64>,
    centrings: usize,
    mut trial: impl FnMut(C64) -> Option<Trial>,
) -> Option<Range<f64>> {
    let mut found = None;
    for _ in 0..CUTS {
        if turns.is_empty() {
            break;
        }
        let angle = 0.5 * (turns.start + turns.end);
        let Trial::Fails(value) = trial(C64::cis(angle))? else {
            found = Some(angle..angle);
            break;
        };
        cut(&mut turns, angle, value?);
    }

    // The turns that hold form an interval, so halving the wider unknown side finds its ends.
    let mut found = found?;
    for _ in 0..centrings {
        let (known, limit) = if found.start - turns.start > turns.end - found.end {
            (&mut found.start, &mut turns.start)
        } else {
            (&mut found.end, &mut turns.end)
        };
        let angle = 0.5 * (*known + *limit);
        match trial(C64::cis(angle))? {
            Trial::Holds => *known = angle,
            Trial::Fails(_) => *limit = angle,
        }
    }
    Some(found)
}

pub(crate) fn in_nodes_window(sum: Sum<'_>, candidate: Candidate) -> Proposer<'_> {
    let propose = move |probe: Probe| {
        // Sums of edges can have zeros that the radius of an arc does not respect.
        if probe.is_on_open_arc() {
            return None;
        }
        let parts = sum.block().plain();
        let multiplier = candidate.at(parts, probe)?;
        let (low, high) = Window::of_nodes(parts, probe, &multiplier)?.range();
        let enclosure = sum.enclose(
            Cell {
                path: probe.path,
                near: probe.at,
                far: probe.at,
            },
            &multiplier,
        )?;
        let value_on = |x: Vec<C64>| sparse::dot(&x, &sparse::apply(&enclosure.near, &x));
        let found = holding(low..high, CENTRINGS, |turn| {
            Some(match sum.is_accretive(&enclosure, &enclosure.near, turn)? {
                Definiteness::Positive => Trial::Holds,
                Definiteness::Not(witness) => Trial::Fails(witness.map(value_on)),
            })
        })?;
        Some(Proposal {
            multiplier: multiplier.turned(C64::cis(0.5 * (found.start + found.end))),
            margin: Some(Margin {
                size: (found.end - found.start).to_degrees(),
                limiting: Vec::new(),
            }),
        })
    };
    Box::new(move |probe| propose(probe).into_iter().collect())
}
