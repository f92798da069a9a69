//! Which components make the local tests fail at one point, and by how much.

use super::multiplier::{Candidate, Multiplier};
use super::prover::{Scratch, Site, each};
use super::window::Seen;
use crate::contour::Path;
use crate::linalg::{C64, small, wrap};
use crate::network::parts::{Parts, Source};
use crate::phase::Sector;
use crate::stability::Condition;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// Smaller excesses, in radians, are rounding in the phases of lossless parts.
const NEGLIGIBLE: f64 = 1e-7;

#[derive(Debug, Clone, Copy)]
pub(super) struct Charge {
    pub(super) source: Source,
    pub(super) condition: Condition,
    /// In degrees or decibels.
    pub(super) excess: f64,
}

#[derive(Default)]
pub(super) struct Blame {
    pub(super) charges: Vec<Charge>,
    /// The components that bound the half-plane which the charged ones leave.
    pub(super) limiting: Vec<Source>,
    /// The votes of those charged for their phases.
    votes: i64,
}

/// The phase charges under the multiplier that leaves the fewest, and the gain charges.
pub(super) fn blame(parts: &Parts, candidates: &[Candidate], site: Site) -> Blame {
    let plain = see_all(parts, &Multiplier::IDENTITY, site);
    // Where most parts are passive, the half-plane is chosen to suit those, since it is the
    // active ones that a designer can be asked to change.
    let is_passive = |seen: &Seen| matches!(seen, Seen::Phases(sector) if sector.max.max(-sector.min) <= FRAC_PI_2 + NEGLIGIBLE);
    let say = if 2 * plain.iter().filter(|seen| is_passive(seen)).count() >= plain.len() {
        plain.len() as i64
    } else {
        1
    };
    let votes: Vec<i64> = plain
        .iter()
        .map(|seen| if is_passive(seen) { say } else { 1 })
        .collect();
    let multipliers = candidates
        .iter()
        .filter_map(|candidate| candidate.at(parts, site));
    let blames = multipliers.map(|multiplier| {
        let turned = (!multiplier.is_scalar()).then(|| see_all(parts, &multiplier, site));
        of_phases(
            parts,
            &multiplier,
            site,
            turned.as_ref().unwrap_or(&plain),
            &votes,
        )
    });
    let mut blame = blames.min_by_key(|blame| blame.votes).unwrap_or_default();
    let gains = each(parts.nodes.len(), |scratch, k| {
        scratch.see_loop_gain(parts, &parts.nodes[k], site)
    });
    let excessive = parts
        .nodes
        .iter()
        .zip(gains)
        .filter(|(_, gain)| (1.0..f64::INFINITY).contains(gain));
    blame.charges.extend(excessive.map(|(node, gain)| Charge {
        source: Source::Node(node.source),
        condition: Condition::Gain,
        excess: 20.0 * gain.log10(),
    }));
    blame
}

fn see_all(parts: &Parts, multiplier: &Multiplier, site: Site) -> Vec<Seen> {
    each(parts.nodes.len() + parts.edges.len(), |scratch, k| {
        let see = if k < parts.nodes.len() {
            Scratch::see_node
        } else {
            Scratch::see_edge
        };
        see(scratch, multiplier.component(parts, k), site, multiplier)
    })
}

fn of_phases(
    parts: &Parts,
    multiplier: &Multiplier,
    site: Site,
    seen: &[Seen],
    votes: &[i64],
) -> Blame {
    let (nodes, fraction) = (parts.nodes.len(), |k: usize| multiplier.component(parts, k));
    let source = |k: usize| {
        if k < nodes {
            Source::Node(parts.nodes[k].source)
        } else {
            parts.edges[k - nodes].source
        }
    };
    let sectors = seen.iter().enumerate().filter_map(|(k, seen)| {
        if let Seen::Phases(sector) = seen {
            Some((k, *sector))
        } else {
            None
        }
    });
    // On the axis, lossless parts may share a boundary. Off it, parts that only touch have opposite signs.
    let on_axis = site.path == Path::Axis;
    let (turns, bounds) = most_shared(
        sectors,
        votes,
        if on_axis { 0.25 } else { -0.25 } * NEGLIGIBLE,
    );

    let (mut blame, mut scratch) = (Blame::default(), Scratch::default());
    for (k, seen) in seen.iter().enumerate() {
        let (condition, excess) = match seen {
            Seen::Zero => continue,
            Seen::Phases(sector) => {
                let beyond =
                    wrap(sector.centre() + turns.centre()).abs() + 0.5 * sector.width() - FRAC_PI_2;
                let excess = beyond - 0.5 * turns.width();
                if !on_axis && beyond > NEGLIGIBLE && excess <= NEGLIGIBLE {
                    (Condition::Sign, PI)
                } else {
                    (Condition::Phase, excess)
                }
            }
            Seen::NoPhases => {
                let (n, (value, _)) = (
                    fraction(k).size(),
                    scratch.bounds.sample(fraction(k), site.path, site.at),
                );
                let form = if k < nodes {
                    multiplier.node_form(value, n, &mut scratch.product)
                } else {
                    multiplier.edge_form(value, n, &mut scratch.product)
                };
                (
                    Condition::NotSectorial,
                    (-small::least_hermitian(C64::cis(turns.centre()), form, n)
                        / small::norm(value, n))
                    .clamp(0.0, 1.0)
                    .asin(),
                )
            }
        };
        if excess > NEGLIGIBLE {
            blame.votes += votes[k];
            blame.charges.push(Charge {
                source: source(k),
                condition,
                excess: excess.to_degrees(),
            });
        }
    }
    blame.limiting = bounds.into_iter().map(source).collect();
    blame.limiting.dedup();
    blame
}

/// The interval of turns that has the most votes, and the sectors at its ends.
fn most_shared(
    sectors: impl Iterator<Item = (usize, Sector)>,
    votes: &[i64],
    slack: f64,
) -> (Sector, Vec<usize>) {
    let mut events = Vec::new();
    for (k, sector) in sectors {
        let (centre, half) = (
            wrap(-sector.centre()),
            FRAC_PI_2 - 0.5 * sector.width() + slack,
        );
        if half >= 0.0 {
            events.extend([
                (wrap(centre - half), votes[k], k),
                (wrap(centre + half), -votes[k], k),
            ]);
        }
    }
    events.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.2.cmp(&b.2)));
    // The circle is closed by repeating the first event one turn on. Depths are known up to a constant.
    events.extend(
        events
            .first()
            .map(|&(angle, vote, k)| (angle + TAU, vote, k)),
    );
    let depths = events.iter().scan(0, |depth, event| {
        *depth += event.1;
        Some(*depth)
    });
    let deepest = depths
        .zip(events.windows(2))
        .max_by_key(|(depth, _)| *depth);
    deepest.map_or((Sector::around(0.0, 0.0), Vec::new()), |(_, pair)| {
        (
            Sector {
                min: pair[0].0,
                max: pair[1].0,
            },
            vec![pair[0].2, pair[1].2],
        )
    })
}
