//! For `L = w(s) L₀`: a sector that holds the phases of `L₀`, or a bound on its norm. Each is
//! sought once, and serves all frequencies.

use super::{Proposer, gains, phases};
use crate::asymmetry::Asymmetry;
use crate::stability::proof::tests::coupling_gain::ConstantMatrix;
use crate::stability::proof::tests::sector::Phases;
use crate::stability::proof::{Block, Inequality};
use crate::stability::report::Test;
use std::f64::consts::FRAC_PI_2;

/// `ln tan φ̄` is sought within `±` this, and halved in on until it is known to 1e-3.
const LOG_TANGENT: f64 = 20.0;
const HALVINGS: usize = 15;
/// Lanczos errs toward a narrow sector, so one from `ρ` or `ξ` is widened by this share of its tangent.
const WIDENING: f64 = 1e-5;
/// Lanczos underestimates a norm. These shares are added in turn until a factorisation agrees.
const ALLOWANCES: [f64; 3] = [1e-4, 1e-2, 0.5];

/// The narrowest sector, to a thousandth of its tangent.
pub(crate) fn narrowest<'a>(
    block: &'a Block<'a>,
    test: Test,
) -> Option<(Inequality<'a>, Proposer<'a>)> {
    let phases = Phases::for_any_nodes(block)?;
    if !phases.lie_within(FRAC_PI_2) {
        return None;
    }
    let mut low = -LOG_TANGENT;
    let mut high = LOG_TANGENT;
    let mut narrowest = None;
    for _ in 0..HALVINGS {
        let middle = 0.5 * (low + high);
        let half_width = middle.exp().atan();
        match phases.sector(test, half_width) {
            Some(inequality) => {
                high = middle;
                narrowest = Some((inequality, half_width));
            }
            None => low = middle,
        }
    }
    let (inequality, half_width) = narrowest?;
    Some((
        inequality,
        phases::of_sector(block.plain(), &block.separable()?.scalar, half_width),
    ))
}

/// The sector that one of the paper's quantities gives.
pub(crate) fn from_asymmetry<'a>(
    block: &'a Block<'a>,
    test: Test,
    asymmetry: &Asymmetry,
) -> Option<(Inequality<'a>, Proposer<'a>)> {
    let phases = Phases::for_common_nodes(block)?;
    // With `Re R ≥ ξ` and `|Im R| ≤ h`, the angle of `1 + R` has a tangent of at most `h/(1 + ξ)`.
    let from_xi = |xi: f64, height: f64| height.atan2(1.0 + xi);
    let angle = match test {
        Test::Rho => asymmetry.rho().ok()?.value.asin(),
        Test::Rho1 => asymmetry.rho1().ok()?.value.asin(),
        Test::Rho2 => asymmetry.rho2().ok()?.value.asin(),
        Test::Xi => from_xi(
            asymmetry.xi().ok().filter(|&xi| xi > -1.0)?,
            asymmetry.largest_skew().ok()?,
        ),
        Test::Xi1 => from_xi(asymmetry.xi1().ok()?.value, asymmetry.rho1().ok()?.value),
        _ => return None,
    };
    if !(0.0..FRAC_PI_2).contains(&angle) {
        return None;
    }
    let half_width = (angle.tan() * (1.0 + WIDENING) + WIDENING).atan();
    let proposer = phases::of_sector(block.plain(), &block.separable()?.scalar, half_width);
    Some((phases.sector(test, half_width)?, proposer))
}

/// The gain test with the norm of `L₀`.
pub(crate) fn norm<'a>(block: &'a Block<'a>) -> Option<(Inequality<'a>, Proposer<'a>)> {
    let matrix = ConstantMatrix::of(block)?;
    let estimate = gains::estimated_norm(block.plain().size, matrix.entries())?;
    let mut bounds = ALLOWANCES
        .iter()
        .map(|allowance| estimate * (1.0 + allowance));
    let (inequality, single) = bounds.find_map(|bound| matrix.with_norm_below(bound))?;
    Some((inequality, gains::of_single_loop(single)))
}
