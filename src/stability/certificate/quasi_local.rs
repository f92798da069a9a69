//! `ρ₁` and `ρ₂` for weights that depend on `s`, each in its own way.
//!
//! Computed with the band's turn in place of `e^{−iγ}`, a bound below 1 says that `Herm(P U)`
//! outweighs `S` on the subspace, and so that `Herm(P L) ≻ 0` there.

use super::multiplier::Multiplier;
use super::phase::{claims, nodes_reach};
use super::prover::{Claim, Ledger, Prover, Scratch, Site};
use super::separable::common_subspace;
use super::window::Window;
use crate::asymmetry::{
    connectivity::Connectivity,
    pairs::{self, Pair},
};
use crate::contour::{Cell, Extent, Outcome, Path};
use crate::linalg::{C64, graph, small};
use crate::network::parts::Parts;
use crate::phase::Sector;
use crate::stability::Test;
use crate::tolerance::STRICT;

pub(super) struct QuasiLocal<'a> {
    test: Test,
    parts: &'a Parts,
    pairs: Vec<Pair>,
    connectivity: Connectivity,
    ledger: &'a Ledger,
}

impl<'a> QuasiLocal<'a> {
    pub(super) fn new(test: Test, parts: &'a Parts, ledger: &'a Ledger) -> Option<Self> {
        let (subspace, pairs) = (common_subspace(parts)?, pairs::pairs(parts).ok()?);
        (graph::connected_components(parts.nodes.len(), pairs.iter().map(|pair| pair.ends))
            .members
            .len()
            == 1)
            .then_some(())?;
        let connectivity = Connectivity::of(&pairs, &subspace.masses, test == Test::Rho2).ok()?;
        Some(Self {
            test,
            parts,
            pairs,
            connectivity,
            ledger,
        })
    }

    fn bound(&self, alpha: &[f64], beta: &[f64]) -> f64 {
        let formula = if self.test == Test::Rho2 {
            Connectivity::rho2
        } else {
            Connectivity::rho1
        };
        let value = if beta.iter().all(|&beta| beta > 0.0) {
            formula(
                self.connectivity,
                self.parts.nodes.len(),
                &self.pairs,
                alpha,
                beta,
            )
            .0
        } else {
            f64::NAN
        };
        if value.is_nan() {
            f64::INFINITY
        } else {
            value * (1.0 + STRICT)
        }
    }

    fn try_propose(&self, site: Site) -> Option<Vec<Claim>> {
        let (identity, pairs, mut scratch) =
            (&Multiplier::IDENTITY, &self.pairs, Scratch::default());
        let nodes = Window::of_nodes(self.parts, site, identity)?;
        let edges = nodes.opened().narrowed(pairs.len(), |scratch, k| {
            (
                scratch.see_edge(&pairs[k].undirected, site, identity),
                pairs[k].source,
            )
        })?;
        let (low, high) = edges.range();
        let turn = C64::cis(0.5 * (low + high));
        let alpha: Vec<f64> = pairs
            .iter()
            .map(|pair| scratch.see_gain(&pair.superdirected, site).0)
            .collect();
        let least = |pair: &Pair| {
            small::least_hermitian(
                turn,
                scratch
                    .bounds
                    .sample(&pair.undirected, site.path, site.at)
                    .0,
                pair.undirected.size(),
            )
        };
        let beta: Vec<f64> = pairs.iter().map(least).collect();
        let widening = Some(self.bound(&alpha, &beta))
            .filter(|&rho| rho < 1.0)?
            .asin();
        let sector = Sector::around(
            -turn.arg(),
            0.5 * (std::f64::consts::PI - edges.width()) + widening,
        );
        Some(claims(
            self.test,
            identity,
            nodes.meet(nodes.suiting(sector, None))?,
            nodes,
            site,
        ))
    }

    fn outcome(&self, scratch: &mut Scratch, turn: C64, cell: Cell) -> Option<Outcome> {
        let (mut alpha, mut beta, mut order) = (Vec::new(), Vec::new(), None);
        for pair in &self.pairs {
            let asymmetric = scratch.gain(&pair.superdirected, cell);
            let hull = scratch.bounds.hull(&pair.undirected, cell)?;
            // On a wedge the bound must not grow toward the tip.
            if *order.get_or_insert(hull.order) != hull.order
                || (asymmetric.extent.whole > 0.0 && asymmetric.order < hull.order)
            {
                return Some(Outcome::FailsNear);
            }
            let mut least = Extent {
                near: f64::INFINITY,
                far: f64::INFINITY,
                whole: f64::INFINITY,
            };
            for (x, control) in hull.points() {
                let (inverse, error) = control.normalised(x)?;
                let value =
                    Some(inverse * small::least_hermitian(turn, x, hull.size) - STRICT * error)
                        .filter(|value| !value.is_nan())?;
                let at = |is_end: bool| if is_end { value } else { f64::INFINITY };
                least = least.combine(
                    Extent {
                        near: at(control.end.is_near()),
                        far: at(control.end.is_far()),
                        whole: value,
                    },
                    f64::min,
                );
            }
            alpha.push(asymmetric.extent);
            beta.push(least);
        }
        let bound = |pick: fn(&Extent) -> f64| {
            self.bound(
                &alpha.iter().map(pick).collect::<Vec<_>>(),
                &beta.iter().map(pick).collect::<Vec<_>>(),
            )
        };
        Some(Outcome::below_one(Extent {
            near: bound(|e| e.near),
            far: bound(|e| e.far),
            whole: bound(|e| e.whole),
        }))
    }
}

impl Prover for QuasiLocal<'_> {
    fn propose(&self, site: Site) -> Vec<Claim> {
        if matches!(site.path, Path::Arc { .. }) {
            Vec::new()
        } else {
            self.try_propose(site).unwrap_or_default()
        }
    }

    fn reach(&self, Claim { multiplier, .. }: &Claim, cell: Cell) -> f64 {
        let (far, mut scratch) = (
            nodes_reach(self.parts, self.ledger, multiplier, cell),
            Scratch::default(),
        );
        let test = |cell| {
            self.outcome(&mut scratch, multiplier.turn, cell)
                .unwrap_or(Outcome::Unsure)
        };
        if far == cell.near {
            far
        } else {
            self.ledger
                .shared_reach(Cell { far, ..cell }, self.pairs[0].undirected.scale(), test)
        }
    }
}
