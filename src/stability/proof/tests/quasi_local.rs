//! `Herm(e^{iθ} Y_n) ≻ 0` at every node, and `ρ₁ < 1` or `ρ₂ < 1` with `β_e = λ_min Herm(e^{iθ} M^u)`.
//!
//! These are the paper's bounds on the *Asymmetry Rayleigh Coefficient*,
//! for weights that each depend on `s` in their own way. A bound
//! below 1 says that `Herm(e^{iθ} U)` outweighs `S` on the subspace, so that `Herm(e^{iθ} L) ≻ 0` there.

use super::phase::where_nodes_are_accretive;
use crate::asymmetry::connectivity::Connectivity;
use crate::asymmetry::pairs::{self, Pair};
use crate::contour::{Cell, Extent, Hull, Outcome};
use crate::linalg::{C64, graph, small};
use crate::stability::proof::band::Inequality;
use crate::stability::proof::block::Block;
use crate::stability::proof::bound::Bound;
use crate::stability::proof::reach::{self, Buffers};
use crate::stability::proof::subspace;
use crate::stability::report::Test;
use crate::tolerance::STRICT;
use std::rc::Rc;

/// The formula for `ρ₁` or `ρ₂` on one graph.
pub(crate) struct Formula {
    test: Test,
    nodes: usize,
    pairs: Vec<Pair>,
    connectivity: Connectivity,
}

/// For [`Test::Rho1`] or [`Test::Rho2`]; `None` unless the graph is connected and has the subspace.
pub(crate) fn quasi_local<'a>(
    block: &'a Block,
    test: Test,
) -> Option<(Inequality<'a>, Rc<Formula>)> {
    let parts = block.plain();
    let nodes = parts.nodes.len();
    let subspace = subspace::of_common_nodes(parts)?;
    let pairs = pairs::pairs(parts).ok()?;
    if graph::connected_components(nodes, pairs.iter().map(|pair| pair.ends))
        .members
        .len()
        > 1
    {
        return None;
    }
    let connectivity = Connectivity::of(&pairs, &subspace.masses, test == Test::Rho2).ok()?;
    let formula = Rc::new(Formula {
        test,
        nodes,
        pairs,
        connectivity,
    });
    let shared = Rc::clone(&formula);
    let inequality = Inequality::new(test, block, move |multiplier, cell| {
        let cell = where_nodes_are_accretive(parts, block.budget(), multiplier, cell);
        if cell.far == cell.near || !multiplier.is_scalar() {
            return cell.near;
        }
        let mut buffers = Buffers::default();
        reach::on_one_grid(
            block.budget(),
            cell,
            shared.pairs[0].undirected.scale(),
            |cell| {
                shared
                    .outcome(&mut buffers, multiplier.turn(), cell)
                    .unwrap_or(Outcome::Unsure)
            },
        )
    });
    Some((inequality, formula))
}

impl Formula {
    pub(crate) fn pairs(&self) -> &[Pair] {
        &self.pairs
    }

    /// The bound from each pair's `α_e = ‖M^s‖` and `β_e`; infinite unless every `β_e` is positive.
    pub(crate) fn value(&self, alpha: &[f64], beta: &[f64]) -> f64 {
        if !beta.iter().all(|&beta| beta > 0.0) {
            return f64::INFINITY;
        }
        let (value, _) = match self.test {
            Test::Rho2 => self.connectivity.rho2(self.nodes, &self.pairs, alpha, beta),
            _ => self.connectivity.rho1(self.nodes, &self.pairs, alpha, beta),
        };
        if value.is_nan() {
            f64::INFINITY
        } else {
            value * (1.0 + STRICT)
        }
    }

    /// The formula holds for any upper bounds `α_e` and lower bounds `β_e`, so it takes those of the cell.
    fn outcome(&self, buffers: &mut Buffers, turn: C64, cell: Cell) -> Option<Outcome> {
        let mut alpha = Vec::new();
        let mut beta = Vec::new();
        let mut common_order = None;
        for pair in &self.pairs {
            let asymmetric = Bound::of_gain(buffers, &pair.superdirected, cell);
            let hull = buffers.bounds.hull(&pair.undirected, cell)?;
            // On a wedge the bound must not grow toward the tip.
            let order = *common_order.get_or_insert(hull.order);
            if hull.order != order || (asymmetric.extent.whole > 0.0 && asymmetric.order < order) {
                return Some(Outcome::FailsNear);
            }
            alpha.push(asymmetric.extent);
            beta.push(least_hermitian(hull, turn)?);
        }
        let value = |pick: fn(&Extent) -> f64| {
            let alpha: Vec<f64> = alpha.iter().map(pick).collect();
            let beta: Vec<f64> = beta.iter().map(pick).collect();
            self.value(&alpha, &beta)
        };
        Some(Outcome::below_one(Extent {
            near: value(|extent| extent.near),
            far: value(|extent| extent.far),
            whole: value(|extent| extent.whole),
        }))
    }
}

/// Lower bounds on `λ_min Herm(turn · M)`, which is concave.
fn least_hermitian(hull: &Hull, turn: C64) -> Option<Extent> {
    let mut least = Extent {
        near: f64::INFINITY,
        far: f64::INFINITY,
        whole: f64::INFINITY,
    };
    for (x, control) in hull.points() {
        let (inverse, error) = control.normalised(x)?;
        let value = inverse * small::least_hermitian(turn, x, hull.size) - STRICT * error;
        if value.is_nan() {
            return None;
        }
        least.whole = least.whole.min(value);
        if control.end.is_near() {
            least.near = least.near.min(value);
        }
        if control.end.is_far() {
            least.far = least.far.min(value);
        }
    }
    Some(least)
}
