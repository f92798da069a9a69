//! Diagonal dominance and Skar's condition, which hold at all frequencies or not at all.
//!
//! Let `w T_n = 1/(m s² + γ s + k)` with `m, k ≥ 0` and `γ > 0`, and let row `n` of `L₀` have a
//! diagonal entry `d` at least as large as its other entries together. If `γ² ≥ 2 m (k + d)`, then
//! `|m s² + γ s + k + d| > d` for all `s ≠ 0` with `Re s ≥ 0`, so `(w T)⁻¹ + L₀` is nonsingular there.

use super::separable::Separable;
use crate::network::parts::Parts;
use crate::polynomial::Polynomial;
use crate::stability::{Options, Test};
use crate::tolerance::ROUNDING;
use crate::transfer::fraction::Fraction;

/// The classical test that proves these parts stable, if one does.
pub(super) fn test(parts: &Parts, coupling: &Separable, options: &Options) -> Option<Test> {
    let dominant = |weight: &Vec<f64>| {
        let mut rows = weight.chunks_exact(weight.len().isqrt()).enumerate();
        rows.all(|(i, row)| {
            row[i]
                >= row
                    .iter()
                    .enumerate()
                    .filter(|&(j, _)| j != i)
                    .map(|(_, x)| x.abs())
                    .sum::<f64>()
        })
    };
    (parts.common_ports == Some(1) && coupling.weights.iter().all(dominant)).then_some(())?;
    let mut degrees = vec![0.0; parts.size];
    coupling
        .entries
        .iter()
        .filter(|(i, j, _)| i == j)
        .for_each(|&(i, _, x)| degrees[i] = x.re);
    let mut test = Test::DiagonalDominance;
    for (node, degree) in parts.nodes.iter().zip(degrees) {
        let [stiffness, damping, mass] = inverse_response(&node.transfer, &coupling.scalar)?;
        // Equality is allowed, and must survive the division by m that the coefficients went through.
        let damped = damping > 0.0
            && damping * damping * (1.0 + ROUNDING) >= 2.0 * mass * (stiffness + degree);
        (damped && mass >= 0.0 && stiffness >= 0.0).then_some(())?;
        if mass > 0.0 {
            test = Test::Skar;
        }
    }
    options.runs(test).then_some(test)
}

/// The coefficients of `1/(w T)`, if that is a polynomial of degree 2 or less.
fn inverse_response(transfer: &Fraction, scalar: &Fraction) -> Option<[f64; 3]> {
    let below =
        |fraction: &Fraction| Polynomial::new(fraction.terms().map(|term| term.denominator));
    let above =
        |fraction: &Fraction| Polynomial::new(fraction.terms().map(|term| term.numerator[0]));
    let (gain, polynomial) = (
        above(transfer) * above(scalar),
        below(transfer) * below(scalar),
    );
    (gain.degree() == Some(0) && polynomial.degree() <= Some(2))
        .then(|| [0, 1, 2].map(|k| polynomial.coefficient(k) / gain.coefficient(0)))
}
