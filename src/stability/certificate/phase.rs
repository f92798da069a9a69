//! The phase test: one multiplier makes every node strictly accretive and every edge accretive.

use super::multiplier::{Candidate, Multiplier};
use super::prover::{Claim, Ledger, Prover, Scratch, Site};
use super::window::{Seen, Window};
use crate::contour::Cell;
use crate::linalg::C64;
use crate::network::parts::Parts;
use crate::phase::Sector;
use crate::stability::Test;
use crate::transfer::fraction::Fraction;

/// What stands for the coupling.
pub(super) enum Edges<'a> {
    /// Every edge by itself.
    Each,
    /// `L = w(s) L₀`, where the phases of `L₀` that matter lie within `±half_width`.
    Together {
        scalar: &'a Fraction,
        half_width: f64,
    },
}

pub(super) struct Phase<'a> {
    pub(super) test: Test,
    pub(super) parts: &'a Parts,
    pub(super) edges: Edges<'a>,
    pub(super) candidate: Candidate,
    pub(super) ledger: &'a Ledger,
}

/// How far `Herm(P T_n⁻¹) ≻ 0` holds for all nodes.
pub(super) fn nodes_reach(
    parts: &Parts,
    ledger: &Ledger,
    multiplier: &Multiplier,
    cell: Cell,
) -> f64 {
    ledger.common_reach(parts.nodes.len(), cell, |scratch, k, cell| {
        let transfer = &parts.nodes[k].transfer;
        scratch.reach(cell, transfer.scale(), |scratch, cell| {
            scratch.node_phase(transfer, cell, multiplier)
        })
    })
}

/// One claim for each turn worth trying in a window.
pub(super) fn claims(
    test: Test,
    multiplier: &Multiplier,
    all: Window,
    nodes: Window,
    site: Site,
) -> Vec<Claim> {
    let claim = |turn| Claim {
        test,
        multiplier: multiplier.turned(turn),
        margin: all.width().max(0.0).to_degrees(),
        limiting: all.limiting(),
    };
    all.turns(nodes, site).into_iter().map(claim).collect()
}

impl Phase<'_> {
    fn try_propose(&self, site: Site) -> Option<Vec<Claim>> {
        let multiplier = self.candidate.at(self.parts, site)?;
        let nodes = Window::of_nodes(self.parts, site, &multiplier)?;
        let all = match self.edges {
            Edges::Each => nodes.narrowed(self.parts.edges.len(), |scratch, k| {
                let edge = &self.parts.edges[k];
                (
                    scratch.see_edge(multiplier.operand(&edge.weight).0, site, &multiplier),
                    edge.source,
                )
            })?,
            Edges::Together { scalar, half_width } => {
                match Scratch::default().see_edge(scalar, site, &multiplier) {
                    Seen::Phases(sector) => nodes
                        .meet(nodes.suiting(Sector::around(sector.centre(), half_width), None))?,
                    _ => nodes,
                }
            }
        };
        Some(claims(self.test, &multiplier, all, nodes, site))
    }
}

impl Prover for Phase<'_> {
    fn propose(&self, site: Site) -> Vec<Claim> {
        self.try_propose(site).unwrap_or_default()
    }

    fn reach(&self, Claim { multiplier, .. }: &Claim, cell: Cell) -> f64 {
        let edge_reach = |scratch: &mut Scratch, weight: &Fraction, cell: Cell, turns: &[C64]| {
            scratch.reach(cell, weight.scale(), |scratch, cell| {
                scratch.edge_phase(weight, cell, multiplier, turns)
            })
        };
        let cell = Cell {
            far: nodes_reach(self.parts, self.ledger, multiplier, cell),
            ..cell
        };
        let parts = self.parts;
        match self.edges {
            Edges::Each => self
                .ledger
                .common_reach(parts.edges.len(), cell, |scratch, k, cell| {
                    edge_reach(
                        scratch,
                        multiplier.operand(&parts.edges[k].weight).0,
                        cell,
                        &[multiplier.turn],
                    )
                }),
            Edges::Together { scalar, half_width } => {
                let turns =
                    [-half_width, 0.0, half_width].map(|angle| multiplier.turn * C64::cis(angle));
                self.ledger.common_reach(1, cell, |scratch, _, cell| {
                    edge_reach(scratch, scalar, cell, &turns)
                })
            }
        }
    }
}
