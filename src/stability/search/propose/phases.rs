//! Turns from the window that the components' sampled phases leave.

use super::{Margin, Proposal, Proposer};
use crate::linalg::{C64, small};
use crate::network::parts::Parts;
use crate::phase::Sector;
use crate::stability::proof::reach::Buffers;
use crate::stability::proof::tests::quasi_local::Formula;
use crate::stability::proof::{Multiplier, Role};
use crate::stability::search::candidate::Candidate;
use crate::stability::search::probe::{Phases, Probe};
use crate::stability::search::window::Window;
use crate::transfer::fraction::Fraction;
use std::f64::consts::PI;
use std::rc::Rc;

/// Proposes the turns that suit all nodes and that `narrow` leaves of their window.
fn in_window<'a>(
    parts: &'a Parts,
    candidate: Candidate,
    narrow: impl Fn(Window, Probe, &Multiplier) -> Option<Window> + 'a,
) -> Proposer<'a> {
    let propose = move |probe: Probe| {
        let multiplier = candidate.at(parts, probe)?;
        let nodes = Window::of_nodes(parts, probe, &multiplier)?;
        let all = narrow(nodes, probe, &multiplier)?;
        let proposal = |turn| Proposal {
            multiplier: multiplier.turned(turn),
            margin: Some(Margin {
                size: all.width().max(0.0).to_degrees(),
                limiting: all.limiting(),
            }),
        };
        Some(all.turns(nodes, probe).into_iter().map(proposal).collect())
    };
    Box::new(move |probe| propose(probe).unwrap_or_default())
}

/// For every edge by itself.
pub(crate) fn of_each_edge(parts: &Parts, candidate: Candidate) -> Proposer<'_> {
    in_window(parts, candidate, move |nodes, probe, multiplier| {
        nodes.narrowed(parts.edges.len(), |buffers, k| {
            let edge = parts.edge_in_turn(k);
            let (weight, _) = multiplier.operand(&edge.weight);
            (
                probe.phases(buffers, Role::Edge, weight, multiplier),
                edge.source,
            )
        })
    })
}

/// For `L = w(s) L₀`, where the phases of `L₀` lie within `±half_width`.
pub(crate) fn of_sector<'a>(
    parts: &'a Parts,
    scalar: &'a Fraction,
    half_width: f64,
) -> Proposer<'a> {
    in_window(
        parts,
        Candidate::SCALAR,
        move |nodes, probe, multiplier| match probe.phases(
            &mut Buffers::default(),
            Role::Edge,
            scalar,
            multiplier,
        ) {
            Phases::Within(of_scalar) => {
                nodes.meet(nodes.suiting(Sector::around(of_scalar.centre(), half_width), None))
            }
            Phases::Zero | Phases::None => Some(nodes),
        },
    )
}

/// For the paper's `φ̄(L) ≤ φ̄(U) + arcsin ρ`, with `ρ` bounded by this formula.
pub(crate) fn of_asymmetry(parts: &Parts, formula: Rc<Formula>) -> Proposer<'_> {
    in_window(parts, Candidate::SCALAR, move |nodes, probe, multiplier| {
        if probe.is_on_open_arc() {
            return None;
        }
        let pairs = formula.pairs();
        let undirected = nodes.opened().narrowed(pairs.len(), |buffers, k| {
            (
                probe.phases(buffers, Role::Edge, &pairs[k].undirected, multiplier),
                pairs[k].source,
            )
        })?;
        // The middle of that window turns the phase centre `γ` of the undirected weights to 0.
        let (low, high) = undirected.range();
        let turn = C64::cis(0.5 * (low + high));
        let mut buffers = Buffers::default();
        let mut alpha = Vec::new();
        let mut beta = Vec::new();
        for pair in pairs {
            alpha.push(probe.gain(&mut buffers, &pair.superdirected).0);
            let (value, _) = buffers
                .bounds
                .sample(&pair.undirected, probe.path, probe.at);
            beta.push(small::least_hermitian(turn, value, pair.undirected.size()));
        }
        let rho = formula.value(&alpha, &beta);
        if rho >= 1.0 {
            return None;
        }
        let half_width = 0.5 * (PI - undirected.width()) + rho.asin();
        nodes.meet(nodes.suiting(Sector::around(-turn.arg(), half_width), None))
    })
}
