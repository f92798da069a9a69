//! `γ_n² ≥ 2 m_n (k_n + d_n)`: *Skar's condition* in the paper, and for `m_n = 0` its *diagonal dominance*.
//!
//! Let `L = w(s) L₀` and `w T_n = 1/(m s² + γ s + k)` with `m, k ≥ 0` and `γ > 0`, and let row `n` of
//! `L₀` have a diagonal entry `d` at least as large as its other entries together. Then
//! `|m s² + γ s + k + τd| > τd` for all `s ≠ 0` with `Re s ≥ 0`, so `(w T)⁻¹ + τL₀` is diagonally
//! dominant there. The test thus holds on the whole contour, or nowhere.

use crate::polynomial::Polynomial;
use crate::stability::proof::band::Inequality;
use crate::stability::proof::block::Block;
use crate::stability::report::Test;
use crate::tolerance::ROUNDING;
use crate::transfer::fraction::Fraction;

/// `1/(w T) = mass · s² + damping · s + stiffness`.
struct Oscillator {
    mass: f64,
    damping: f64,
    stiffness: f64,
}

pub(crate) fn skar<'a>(block: &'a Block) -> Option<Inequality<'a>> {
    let parts = block.plain();
    let coupling = block.separable()?;
    if parts.common_ports != Some(1) || !coupling.weights.iter().all(|weight| is_dominant(weight)) {
        return None;
    }
    let mut degrees = vec![0.0; parts.size];
    for &(i, _, value) in coupling.entries.iter().filter(|(i, j, _)| i == j) {
        degrees[i] = value.re;
    }
    let mut test = Test::DiagonalDominance;
    for (node, degree) in parts.nodes.iter().zip(degrees) {
        let Oscillator {
            mass,
            damping,
            stiffness,
        } = oscillator(&node.transfer, &coupling.scalar)?;
        // Equality is allowed, and must survive the division by m that the coefficients went through.
        let is_damped = damping > 0.0
            && damping * damping * (1.0 + ROUNDING) >= 2.0 * mass * (stiffness + degree);
        if !(is_damped && mass >= 0.0 && stiffness >= 0.0) {
            return None;
        }
        if mass > 0.0 {
            test = Test::Skar;
        }
    }
    // Where `k = 0` the node has a mode at 0, so the contour does not pass through that point.
    Some(Inequality::new(test, block, |_, cell| cell.far))
}

/// Whether each diagonal entry is at least as large as the rest of its row together.
fn is_dominant(weight: &[f64]) -> bool {
    weight
        .chunks_exact(weight.len().isqrt())
        .enumerate()
        .all(|(i, row)| {
            let others = row.iter().enumerate().filter(|&(j, _)| j != i);
            row[i] >= others.map(|(_, x)| x.abs()).sum::<f64>()
        })
}

/// `1/(w T)`, if that is a polynomial of degree 2 or less.
fn oscillator(transfer: &Fraction, scalar: &Fraction) -> Option<Oscillator> {
    let numerator =
        |fraction: &Fraction| Polynomial::new(fraction.terms().map(|term| term.numerator[0]));
    let denominator =
        |fraction: &Fraction| Polynomial::new(fraction.terms().map(|term| term.denominator));
    let gain = numerator(transfer) * numerator(scalar);
    let polynomial = denominator(transfer) * denominator(scalar);
    if transfer.has_delay()
        || scalar.has_delay()
        || gain.degree() != Some(0)
        || polynomial.degree() > Some(2)
    {
        return None;
    }
    let coefficient = |power: usize| polynomial.coefficient(power) / gain.coefficient(0);
    Some(Oscillator {
        mass: coefficient(2),
        damping: coefficient(1),
        stiffness: coefficient(0),
    })
}
