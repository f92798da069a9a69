//! `Herm(e^{iθ} Y_n) ≻ 0` at every node, and `Herm(e^{i(θ + φ)} w) ⪰ 0` for all `|φ| ≤ φ̄`, where
//! `L = w(s) L₀` and the phases of `L₀` lie within `±φ̄`.
//!
//! This is the paper's phase condition for directed networks. Its `φ̄` is the largest phase itself
//! (`coupling-phase`), or comes from its *Asymmetry Rayleigh Coefficients* (`rho`, `xi`) or from
//! their bounds (`rho1`, `rho2`, `xi1`). Wherever it comes from, a factorisation confirms it.

use super::phase::where_nodes_are_accretive;
use crate::contour::Outcome;
use crate::linalg::definite::{self, Subspace};
use crate::linalg::sparse::Pattern;
use crate::linalg::{C64, ONE};
use crate::stability::proof::band::Inequality;
use crate::stability::proof::block::Block;
use crate::stability::proof::separable::Separable;
use crate::stability::proof::subspace::{self, Sums};
use crate::stability::proof::{accretive, reach};
use crate::stability::report::Test;
use crate::tolerance::SINGULAR;
use std::f64::consts::FRAC_PI_2;

/// `L₀` on the subspace where its phases decide.
pub(crate) struct Phases<'a> {
    block: &'a Block<'a>,
    coupling: &'a Separable,
    /// `None` for the whole space.
    subspace: Option<Subspace>,
    pattern: Pattern,
}

impl<'a> Phases<'a> {
    fn on(block: &'a Block<'a>, subspace: Option<Subspace>) -> Option<Self> {
        let coupling = block.separable()?;
        Some(Self {
            block,
            coupling,
            subspace,
            pattern: Pattern::of(block.plain().size, &coupling.entries).ok()?,
        })
    }

    /// On the paper's subspace, if its assumptions hold.
    pub(crate) fn for_common_nodes(block: &'a Block<'a>) -> Option<Self> {
        Self::on(block, Some(subspace::of_common_nodes(block.plain())?))
    }

    /// On whichever subspace the block allows.
    pub(crate) fn for_any_nodes(block: &'a Block<'a>) -> Option<Self> {
        let parts = block.plain();
        let coupling = block.separable()?;
        let subspace = match subspace::ports_if_sums_vanish(parts, Sums::OfRows) {
            Some(d) if is_balanced(coupling, parts.size, d) => {
                Some(Subspace::uniform(parts.nodes.len(), d))
            }
            _ => subspace::of_common_nodes(parts),
        };
        Self::on(block, subspace)
    }

    /// Whether they lie within `±half_width`. As `L₀` is real, one side will do.
    pub(crate) fn lie_within(&self, half_width: f64) -> bool {
        let turn = if half_width == FRAC_PI_2 {
            ONE
        } else {
            C64::cis(FRAC_PI_2 - half_width)
        };
        self.block.budget().afford(self.pattern.cost())
            && definite::test(
                &self.pattern,
                &self.coupling.entries,
                turn,
                self.subspace.as_ref(),
            )
            .holds()
    }

    /// The inequality for this `φ̄`, if the phases lie within it.
    pub(crate) fn sector(&self, test: Test, half_width: f64) -> Option<Inequality<'a>> {
        if !(0.0..FRAC_PI_2).contains(&half_width) || !self.lie_within(half_width) {
            return None;
        }
        let block = self.block;
        let scalar = &self.coupling.scalar;
        Some(Inequality::new(test, block, move |multiplier, cell| {
            if !multiplier.is_scalar() {
                return cell.near;
            }
            // The sector is narrower than a half-plane, so its edges and its middle stand for all of it.
            let turned = [-half_width, 0.0, half_width]
                .map(|angle| multiplier.turned(multiplier.turn() * C64::cis(angle)));
            let cell = where_nodes_are_accretive(block.plain(), block.budget(), multiplier, cell);
            reach::shortest(block.budget(), 1, cell, |buffers, _, cell| {
                buffers.reach(cell, scalar.scale(), |buffers, cell| {
                    let outcomes = turned
                        .iter()
                        .map(|turned| accretive::edge(buffers, scalar, cell, turned));
                    outcomes.fold(Outcome::Holds, Outcome::max)
                })
            })
        }))
    }
}

/// Whether the columns of `L₀` sum to zero over the nodes, at each of `d` ports.
fn is_balanced(coupling: &Separable, size: usize, d: usize) -> bool {
    let mut sums = vec![0.0; size * d];
    let mut terms = vec![0.0; size * d];
    for &(i, j, value) in &coupling.entries {
        sums[j * d + i % d] += value.re;
        terms[j * d + i % d] += value.re.abs();
    }
    sums.iter()
        .zip(terms)
        .all(|(sum, terms)| f64::abs(*sum) <= SINGULAR * terms)
}
