//! The shortage test: nodes with damping to spare pay for edges that are not semi-sectorial.

use super::inequalities::Scaled;
use super::multiplier::{Candidate, Multiplier};
use super::prover::{Claim, Ledger, Prover, Scratch, Site, larger, try_combine};
use super::window::Window;
use crate::contour::Cell;
use crate::linalg::{C64, ZERO, small};
use crate::network::parts::{NodePart, Parts, Source};
use crate::stability::Test;

/// The turn is optimised for a few nodes; the worst of the others then joins them, this often.
const ROUNDS: usize = 8;
/// Golden-section steps, which narrow the turn to 1e-9 of the nodes' window.
const STEPS: usize = 44;
/// On a disc, what an edge's shortage weighs if it outgrows the node toward the centre.
const OUTGROWING: f64 = 1e30;
/// The angle that such an edge is asked to keep, because a wedge holds more than its leading term.
const WEDGE_ROOM: f64 = 0.02;

pub(super) struct Shortage<'a> {
    pub(super) test: Test,
    pub(super) parts: &'a Parts,
    pub(super) candidate: Candidate,
    pub(super) ledger: &'a Ledger,
}

/// A node and its edges at one site, all scaled by `1/‖T⁻¹‖`.
#[derive(Default)]
struct Account {
    /// The matrices one after another: `P T⁻¹`, then each `P W`.
    matrices: Vec<C64>,
    /// The size of each, what a unit of its least eigenvalue is worth, and whether it outgrows the node.
    terms: Vec<(usize, f64, bool)>,
}

impl Account {
    fn open(
        scratch: &mut Scratch,
        parts: &Parts,
        node: &NodePart,
        site: Site,
        multiplier: &Multiplier,
    ) -> Option<Self> {
        let mut account = Self::default();
        if node.transfer.is_zero() {
            return Some(account);
        }
        let (n, (value, order)) = (
            node.transfer.size(),
            scratch.bounds.sample(&node.transfer, site.path, site.at),
        );
        scratch.square.resize(n * n, ZERO);
        small::invert(value, n, &mut scratch.square).then_some(())?;
        let unit = small::norm(&scratch.square, n).recip();
        account
            .matrices
            .extend(multiplier.edge_form(&scratch.square, n, &mut scratch.product));
        account.terms.push((n, unit, false));
        for &k in &node.edges {
            let (weight, factor) = multiplier.operand(&parts.edges[k as usize].weight);
            let (value, edge_order) = scratch.bounds.sample(weight, site.path, site.at);
            account.matrices.extend(multiplier.edge_form(
                value,
                weight.size(),
                &mut scratch.product,
            ));
            account
                .terms
                .push((weight.size(), factor * unit, order + edge_order < 0));
        }
        Some(account)
    }

    /// The node's surplus less its edges' shortages: the sine of a margin.
    fn balance(&self, turn: C64) -> f64 {
        let mut rest = &self.matrices[..];
        let amounts = self
            .terms
            .iter()
            .enumerate()
            .map(|(k, &(n, worth, outgrows))| {
                let (matrix, later) = rest.split_at(n * n);
                rest = later;
                let least = small::least_hermitian(turn, matrix, n);
                let room = if outgrows {
                    WEDGE_ROOM * small::magnitude(matrix)
                } else {
                    0.0
                };
                worth
                    * if k == 0 {
                        least
                    } else {
                        (least - room).min(0.0) * if outgrows { OUTGROWING } else { 1.0 }
                    }
            });
        if self.terms.is_empty() {
            1.0
        } else {
            amounts.sum()
        }
    }
}

/// Where a function with one peak has it.
fn peak((mut low, mut high): (f64, f64), value: impl Fn(f64) -> f64) -> f64 {
    let ratio = 0.5 * (3.0 - 5f64.sqrt());
    let mut best = low + ratio * (high - low);
    let mut height = value(best);
    for _ in 0..STEPS {
        let trial = if high - best > best - low {
            best + ratio * (high - best)
        } else {
            best - ratio * (best - low)
        };
        let (reached, mut worse) = (value(trial), trial);
        if reached > height {
            (worse, best, height) = (best, trial, reached);
        }
        *(if worse < best { &mut low } else { &mut high }) = worse;
    }
    best
}

impl Shortage<'_> {
    fn try_propose(&self, site: Site) -> Option<Claim> {
        let (parts, multiplier) = (self.parts, self.candidate.at(self.parts, site)?);
        let (low, high) = Window::of_nodes(parts, site, &multiplier)?.range();
        let open = |scratch: &mut Scratch, k: usize| {
            Account::open(scratch, parts, &parts.nodes[k], site, &multiplier)
        };
        let (mut scratch, mut accounts) = (Scratch::default(), Vec::new());
        for k in (0..parts.nodes.len()).step_by(parts.nodes.len().div_ceil(ROUNDS)) {
            accounts.push(open(&mut scratch, k)?);
        }
        for _ in 0..ROUNDS {
            let least = |angle: f64| {
                accounts
                    .iter()
                    .map(|account| account.balance(C64::cis(angle)))
                    .fold(1.0, f64::min)
            };
            // Balances are concave along the tangent to the circle of turns, so this has one peak.
            let inside = peak((low, high), |angle| {
                least(angle) / (angle - 0.5 * (low + high)).cos()
            });
            let angle = Some(peak((low, high), least))
                .filter(|&angle| least(angle) > least(inside))
                .unwrap_or(inside);
            let (hoped, turn) = (
                Some(least(angle)).filter(|&balance| balance > 0.0)?,
                C64::cis(angle),
            );
            let deficit = |scratch: &mut Scratch, k: usize| {
                Some((-open(scratch, k)?.balance(turn), k)).filter(|(deficit, _)| !deficit.is_nan())
            };
            let (deficit, worst) = try_combine(parts.nodes.len(), (-1.0, 0), deficit, |a, b| {
                Some(larger(a, b))
            })?;
            if -deficit > 0.25 * hoped {
                let limiting = vec![Source::Node(parts.nodes[worst].source)];
                return Some(Claim {
                    test: self.test,
                    multiplier: multiplier.turned(turn),
                    margin: (-deficit).asin().to_degrees(),
                    limiting,
                });
            }
            accounts.push(open(&mut scratch, worst)?);
        }
        None
    }
}

impl Prover for Shortage<'_> {
    fn propose(&self, site: Site) -> Vec<Claim> {
        if site.is_scale_free() {
            Vec::new()
        } else {
            self.try_propose(site).into_iter().collect()
        }
    }

    fn reach(&self, Claim { multiplier, .. }: &Claim, cell: Cell) -> f64 {
        let parts = self.parts;
        self.ledger
            .common_reach(parts.nodes.len(), cell, |scratch, k, cell| {
                let node = &parts.nodes[k];
                scratch.reach(cell, node.transfer.scale(), |scratch, cell| {
                    let weights = node
                        .edges
                        .iter()
                        .map(|&k| multiplier.operand(&parts.edges[k as usize].weight));
                    let owed = weights.fold(Scaled::NOTHING, |sum, (weight, factor)| {
                        sum.plus(scratch.shortage(weight, cell, multiplier), factor)
                    });
                    scratch.node_surplus(&node.transfer, cell, multiplier, owed)
                })
            })
    }
}
