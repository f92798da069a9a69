//! Which components make the local tests fail at one point, and by how much.

use crate::contour::Path;
use crate::linalg::{C64, small, wrap};
use crate::network::parts::{Parts, Source};
use crate::phase::Sector;
use crate::stability::proof::Multiplier;
use crate::stability::proof::reach::{Buffers, each};
use crate::stability::report::Condition;
use crate::stability::search::{Candidate, Component, Phases, Probe};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// Smaller excesses, in radians, are rounding in the phases of lossless parts.
const NEGLIGIBLE: f64 = 1e-7;

/// A fault of a component that is not yet called by its name.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fault {
    pub(super) source: Source,
    pub(super) condition: Condition,
    /// In degrees or decibels.
    pub(super) excess: f64,
}

/// The faults at one point.
#[derive(Default)]
pub(super) struct Faults {
    pub(super) list: Vec<Fault>,
    /// The components that bound the half-plane which those at fault leave.
    pub(super) limiting: Vec<Source>,
    /// The votes of those whose phases are at fault.
    votes: i64,
}

/// The faults of phase under the multiplier that leaves the fewest, and the faults of gain.
pub(super) fn at(parts: &Parts, candidates: &[Candidate], probe: Probe) -> Faults {
    let plain = all_phases(parts, &Multiplier::IDENTITY, probe);
    let votes = votes(&plain);
    let under = |multiplier: Multiplier| {
        let turned = (!multiplier.is_scalar()).then(|| all_phases(parts, &multiplier, probe));
        of_phases(
            parts,
            &multiplier,
            probe,
            turned.as_ref().unwrap_or(&plain),
            &votes,
        )
    };
    let multipliers = candidates
        .iter()
        .filter_map(|candidate| candidate.at(parts, probe));
    let mut faults = multipliers
        .map(under)
        .min_by_key(|faults| faults.votes)
        .unwrap_or_default();

    let of_edges = each(parts.edges.len(), |buffers, k| {
        probe.gain(buffers, &parts.edges[k].weight.core)
    });
    let gains = each(parts.nodes.len(), |buffers, k| {
        probe.loop_gain_with(buffers, parts, &parts.nodes[k], |_, edge| of_edges[edge])
    });
    for (node, gain) in parts.nodes.iter().zip(gains) {
        if gain >= 1.0 && gain.is_finite() {
            let source = Source::Node(node.source);
            faults.list.push(Fault {
                source,
                condition: Condition::Gain,
                excess: 20.0 * gain.log10(),
            });
        }
    }
    faults
}

fn all_phases(parts: &Parts, multiplier: &Multiplier, probe: Probe) -> Vec<Phases> {
    each(parts.nodes.len() + parts.edges.len(), |buffers, k| {
        let Component { role, fraction, .. } = Component::at(parts, k, multiplier);
        probe.phases(buffers, role, fraction, multiplier)
    })
}

/// Each component's say in the choice of the half-plane. Where most parts are passive, it is chosen
/// to suit all of those, since it is the active ones that a designer can be asked to change.
fn votes(phases: &[Phases]) -> Vec<i64> {
    let is_passive = |phases: &Phases| match phases {
        Phases::Within(sector) => sector.max.max(-sector.min) <= FRAC_PI_2 + NEGLIGIBLE,
        Phases::Zero | Phases::None => false,
    };
    let most_are_passive =
        2 * phases.iter().filter(|phases| is_passive(phases)).count() >= phases.len();
    let overruling = phases.len() as i64;
    phases
        .iter()
        .map(|phases| {
            if most_are_passive && is_passive(phases) {
                overruling
            } else {
                1
            }
        })
        .collect()
}

fn of_phases(
    parts: &Parts,
    multiplier: &Multiplier,
    probe: Probe,
    phases: &[Phases],
    votes: &[i64],
) -> Faults {
    // On the axis, lossless parts may share a boundary. Off it, parts that only touch have opposite signs.
    let on_axis = probe.path == Path::Axis || probe.at.cos() <= 10.0 * NEGLIGIBLE;
    let slack = if on_axis {
        0.25 * NEGLIGIBLE
    } else {
        -0.25 * NEGLIGIBLE
    };
    let (turns, bounding) = most_shared(phases, votes, slack);

    let mut faults = Faults::default();
    let mut buffers = Buffers::default();
    for (k, phases) in phases.iter().enumerate() {
        let component = Component::at(parts, k, multiplier);
        let (condition, excess) = match phases {
            Phases::Zero => continue,
            Phases::Within(sector) => {
                // How far it leaves the right half-plane under the middle turn, and under the best.
                let beyond =
                    wrap(sector.centre() + turns.centre()).abs() + 0.5 * sector.width() - FRAC_PI_2;
                let excess = beyond - 0.5 * turns.width();
                let only_touches = !on_axis && beyond > NEGLIGIBLE && excess <= NEGLIGIBLE;
                if only_touches {
                    (Condition::Sign, PI)
                } else {
                    (Condition::Phase, excess)
                }
            }
            Phases::None => {
                let n = component.fraction.size();
                let (value, _) = buffers
                    .bounds
                    .sample(component.fraction, probe.path, probe.at);
                let turned = multiplier.turned(C64::cis(turns.centre()));
                let least = turned.least(component.role, value, n, &mut buffers.product);
                (
                    Condition::NotSectorial,
                    (-least / small::norm(value, n)).clamp(0.0, 1.0).asin(),
                )
            }
        };
        if excess > NEGLIGIBLE {
            faults.votes += votes[k];
            faults.list.push(Fault {
                source: component.source,
                condition,
                excess: excess.to_degrees(),
            });
        }
    }
    faults.limiting = bounding
        .into_iter()
        .map(|k| Component::at(parts, k, multiplier).source)
        .collect();
    faults.limiting.dedup();
    faults
}

/// A turn at which a component starts to fit the half-plane, or stops.
#[derive(Clone, Copy)]
struct Event {
    turn: f64,
    /// Positive where it starts.
    votes: i64,
    component: usize,
}

/// The interval of turns that has the most votes, and the components at its ends.
fn most_shared(phases: &[Phases], votes: &[i64], slack: f64) -> (Sector, Vec<usize>) {
    let mut events = Vec::new();
    for (component, (phases, &votes)) in phases.iter().zip(votes).enumerate() {
        let Phases::Within(sector) = phases else {
            continue;
        };
        let best = wrap(-sector.centre());
        let leeway = FRAC_PI_2 - 0.5 * sector.width() + slack;
        if leeway >= 0.0 {
            events.push(Event {
                turn: wrap(best - leeway),
                votes,
                component,
            });
            events.push(Event {
                turn: wrap(best + leeway),
                votes: -votes,
                component,
            });
        }
    }
    events.sort_unstable_by(|a, b| {
        a.turn
            .total_cmp(&b.turn)
            .then(a.component.cmp(&b.component))
    });
    // The circle is closed by repeating the first event one turn on. Totals are known up to a constant.
    events.extend(events.first().map(|&first| Event {
        turn: first.turn + TAU,
        ..first
    }));

    let mut best = (Sector::around(0.0, 0.0), Vec::new());
    let mut most = i64::MIN;
    let mut total = 0;
    for pair in events.windows(2) {
        total += pair[0].votes;
        if total >= most {
            most = total;
            best = (
                Sector {
                    min: pair[0].turn,
                    max: pair[1].turn,
                },
                vec![pair[0].component, pair[1].component],
            );
        }
    }
    best
}
