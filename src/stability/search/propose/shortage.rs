//! The turn at which every node can best pay for its edges' shortages.

use super::{Margin, Proposal, Proposer};
use crate::linalg::{C64, ZERO, small};
use crate::network::parts::{NodePart, Parts, Source};
use crate::stability::proof::reach::{Buffers, try_combine};
use crate::stability::proof::{Multiplier, Role};
use crate::stability::search::candidate::Candidate;
use crate::stability::search::probe::{Probe, larger};
use crate::stability::search::window::Window;

/// The turn is optimised for a few nodes; the worst of the others then joins them, this often.
const ROUNDS: usize = 8;
/// A turn is taken once the worst node keeps this share of what the few do.
const GOOD_ENOUGH: f64 = 0.25;
/// Golden-section steps, which narrow the turn to 1e-9 of the nodes' window.
const STEPS: usize = 44;
/// On a disc, what an edge's shortage weighs if it outgrows the node toward the centre.
const OUTGROWING: f64 = 1e30;
/// The angle that such an edge is asked to keep, because a wedge holds more than its leading term.
const WEDGE_ROOM: f64 = 0.02;

/// A node and its edges at one probe.
#[derive(Default)]
struct Account {
    /// The matrices one after another: `P T⁻¹`, then each `P W`.
    matrices: Vec<C64>,
    /// The node's item, then its edges'; none if the node's output vanishes.
    items: Vec<Item>,
}

struct Item {
    size: usize,
    /// What a unit of the matrix's least eigenvalue is worth, as a share of `‖T⁻¹‖`.
    worth: f64,
    outgrows_node: bool,
}

impl Account {
    fn open(
        buffers: &mut Buffers,
        parts: &Parts,
        node: &NodePart,
        probe: Probe,
        multiplier: &Multiplier,
    ) -> Option<Self> {
        let mut account = Self::default();
        if node.transfer.is_zero() {
            return Some(account);
        }
        let size = node.transfer.size();
        let (value, node_order) = buffers.bounds.sample(&node.transfer, probe.path, probe.at);
        let inverse = &mut buffers.square;
        inverse.resize(size * size, ZERO);
        if !small::invert(value, size, inverse) {
            return None;
        }
        let unit = small::norm(inverse, size).recip();
        account
            .matrices
            .extend(multiplier.form(Role::Edge, inverse, size, &mut buffers.product));
        account.items.push(Item {
            size,
            worth: unit,
            outgrows_node: false,
        });
        for &k in &node.edges {
            let (weight, factor) = multiplier.operand(&parts.edges[k as usize].weight);
            let size = weight.size();
            let (value, order) = buffers.bounds.sample(weight, probe.path, probe.at);
            account
                .matrices
                .extend(multiplier.form(Role::Edge, value, size, &mut buffers.product));
            account.items.push(Item {
                size,
                worth: factor * unit,
                outgrows_node: node_order + order < 0,
            });
        }
        Some(account)
    }

    /// The node's surplus less its edges' shortages: the sine of a margin.
    fn balance(&self, turn: C64) -> f64 {
        let Some((node, edges)) = self.items.split_first() else {
            return 1.0;
        };
        let (own, mut later) = self.matrices.split_at(node.size * node.size);
        let mut balance = node.worth * small::least_hermitian(turn, own, node.size);
        for edge in edges {
            let (matrix, rest) = later.split_at(edge.size * edge.size);
            later = rest;
            let least = small::least_hermitian(turn, matrix, edge.size);
            let shortage = if edge.outgrows_node {
                (WEDGE_ROOM * small::magnitude(matrix) - least).max(0.0) * OUTGROWING
            } else {
                (-least).max(0.0)
            };
            balance -= edge.worth * shortage;
        }
        balance
    }
}

/// Where a function with one peak has it, by golden section.
fn peak(mut low: f64, mut high: f64, value: impl Fn(f64) -> f64) -> f64 {
    let ratio = 0.5 * (3.0 - 5f64.sqrt());
    let mut best = low + ratio * (high - low);
    let mut height = value(best);
    for _ in 0..STEPS {
        let mut other = if high - best > best - low {
            best + ratio * (high - best)
        } else {
            best - ratio * (best - low)
        };
        let reached = value(other);
        if reached > height {
            std::mem::swap(&mut best, &mut other);
            height = reached;
        }
        // The peak is not beyond the lower of the two points.
        if other < best {
            low = other;
        } else {
            high = other;
        }
    }
    best
}

/// The turn between `low` and `high` that is best for the worst of these accounts, and its balance.
fn best_turn(accounts: &[Account], low: f64, high: f64) -> (f64, f64) {
    let least = |angle: f64| {
        accounts
            .iter()
            .map(|account| account.balance(C64::cis(angle)))
            .fold(1.0, f64::min)
    };
    // Balances are concave along the tangent to the circle of turns, so this has one peak.
    let on_tangent = peak(low, high, |angle| {
        least(angle) / (angle - 0.5 * (low + high)).cos()
    });
    let on_circle = peak(low, high, least);
    let angle = if least(on_circle) > least(on_tangent) {
        on_circle
    } else {
        on_tangent
    };
    (angle, least(angle))
}

fn propose(parts: &Parts, candidate: &Candidate, probe: Probe) -> Option<Proposal> {
    if probe.is_on_open_arc() {
        return None;
    }
    let multiplier = candidate.at(parts, probe)?;
    let (low, high) = Window::of_nodes(parts, probe, &multiplier)?.range();
    let open = |buffers: &mut Buffers, k: usize| {
        Account::open(buffers, parts, &parts.nodes[k], probe, &multiplier)
    };
    let mut buffers = Buffers::default();
    let few = (0..parts.nodes.len()).step_by(parts.nodes.len().div_ceil(ROUNDS));
    let mut accounts: Vec<Account> = few.map(|k| open(&mut buffers, k)).collect::<Option<_>>()?;
    for _ in 0..ROUNDS {
        let (angle, hoped) = best_turn(&accounts, low, high);
        if hoped <= 0.0 {
            return None;
        }
        let turn = C64::cis(angle);
        let deficit_of = |buffers: &mut Buffers, k: usize| {
            let deficit = -open(buffers, k)?.balance(turn);
            (!deficit.is_nan()).then_some((deficit, k))
        };
        let (deficit, worst) = try_combine(parts.nodes.len(), (-1.0, 0), deficit_of, |a, b| {
            Some(larger(a, b))
        })?;
        if -deficit > GOOD_ENOUGH * hoped {
            let limiting = vec![Source::Node(parts.nodes[worst].source)];
            let margin = Margin {
                size: (-deficit).asin().to_degrees(),
                limiting,
            };
            return Some(Proposal {
                multiplier: multiplier.turned(turn),
                margin: Some(margin),
            });
        }
        accounts.push(open(&mut buffers, worst)?);
    }
    None
}

pub(crate) fn best_for_worst_node(parts: &Parts, candidate: Candidate) -> Proposer<'_> {
    Box::new(move |probe| propose(parts, &candidate, probe).into_iter().collect())
}
