//! Which components make the local tests fail at one point, and by how much.

use super::multiplier::{Candidate, Multiplier};
use super::prover::{Scratch, Site, each};
use super::window::Seen;
use crate::linalg::{C64, small, wrap};
use crate::network::parts::{Parts, Source};
use crate::phase::Sector;
use crate::stability::Condition;
use std::f64::consts::{FRAC_PI_2, TAU};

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
}

/// The phase charges under the multiplier that leaves the fewest, and the gain charges.
pub(super) fn blame(parts: &Parts, candidates: &[Candidate], site: Site) -> Blame {
    let multipliers = candidates.iter().filter_map(|candidate| candidate.at(parts, site));
    let mut blame = multipliers
        .map(|multiplier| of_phases(parts, &multiplier, site))
        .min_by_key(|blame| blame.charges.len())
        .unwrap_or_default();
    let gains = each(parts.nodes.len(), |scratch, k| scratch.see_loop_gain(parts, &parts.nodes[k], site));
    let excessive = parts.nodes.iter().zip(gains).filter(|(_, gain)| (1.0..f64::INFINITY).contains(gain));
    blame.charges.extend(excessive.map(|(node, gain)| Charge {
        source: Source::Node(node.source),
        condition: Condition::Gain,
        excess: 20.0 * gain.log10(),
    }));
    blame
}

fn of_phases(parts: &Parts, multiplier: &Multiplier, site: Site) -> Blame {
    let nodes = parts.nodes.len();
    let fraction = |k: usize| {
        if k < nodes {
            &parts.nodes[k].transfer
        } else {
            multiplier.operand(&parts.edges[k - nodes].weight).0
        }
    };
    let source = |k: usize| {
        if k < nodes { Source::Node(parts.nodes[k].source) } else { parts.edges[k - nodes].source }
    };
    let seen = each(nodes + parts.edges.len(), |scratch, k| {
        if k < nodes {
            scratch.see_node(fraction(k), site, multiplier)
        } else {
            scratch.see_edge(fraction(k), site, multiplier)
        }
    });
    let sectors = seen
        .iter()
        .enumerate()
        .filter_map(|(k, seen)| if let Seen::Phases(sector) = seen { Some((k, *sector)) } else { None });
    let (turns, bounds) = most_shared(sectors);

    let (mut blame, mut scratch) = (Blame::default(), Scratch::default());
    for (k, seen) in seen.iter().enumerate() {
        let (condition, excess) = match seen {
            Seen::Zero => continue,
            Seen::Phases(sector) => (
                Condition::Phase,
                wrap(sector.centre() + turns.centre()).abs() + 0.5 * (sector.width() - turns.width())
                    - FRAC_PI_2,
            ),
            Seen::NoPhases => {
                let (n, (value, _)) =
                    (fraction(k).size(), scratch.bounds.sample(fraction(k), site.path, site.at));
                let form = if k < nodes {
                    multiplier.node_form(value, n, &mut scratch.product)
                } else {
                    multiplier.edge_form(value, n, &mut scratch.product)
                };
                (
                    Condition::NotSectorial,
                    (-small::least_hermitian(C64::cis(turns.centre()), form, n) / small::norm(value, n))
                        .clamp(0.0, 1.0)
                        .asin(),
                )
            }
        };
        if excess > NEGLIGIBLE {
            blame.charges.push(Charge { source: source(k), condition, excess: excess.to_degrees() });
        }
    }
    blame.limiting = bounds.into_iter().map(source).collect();
    blame.limiting.dedup();
    blame
}

/// The interval of turns that suits the most sectors, and the sectors at its ends.
fn most_shared(sectors: impl Iterator<Item = (usize, Sector)>) -> (Sector, Vec<usize>) {
    let mut events = Vec::new();
    for (k, sector) in sectors {
        let (centre, half) = (wrap(-sector.centre()), FRAC_PI_2 - 0.5 * sector.width() + 0.25 * NEGLIGIBLE);
        // A second copy, one turn on, closes the circle.
        events.extend(
            [0.0, TAU]
                .into_iter()
                .flat_map(|shift| [(centre - half + shift, 1, k), (centre + half + shift, -1, k)]),
        );
    }
    events.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.2.cmp(&b.2)));
    let depths = events.iter().scan(0, |depth, event| {
        *depth += event.1;
        Some(*depth)
    });
    let deepest = depths.zip(events.windows(2)).max_by_key(|(depth, _)| *depth);
    deepest.map_or((Sector::around(0.0, 0.0), Vec::new()), |(_, pair)| {
        (Sector { min: pair[0].0, max: pair[1].0 }, vec![pair[0].2, pair[1].2])
    })
}
