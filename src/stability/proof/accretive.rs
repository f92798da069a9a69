//! Whether one component is accretive on one cell: whether its Hermitian part is positive.
//!
//! The least eigenvalue of a Hermitian part is concave in the matrix, so it is checked at the control
//! points of the component's hull. Rounding counts against the inequality, except for lossless edges.

use super::multiplier::{Multiplier, Role};
use super::reach::Buffers;
use super::tip;
use crate::contour::{Cell, Control, End, Hull, Outcome, Path};
use crate::linalg::{C64, ONE, ZERO, small, sparse};
use crate::network::parts::NodePart;
use crate::tolerance::{LOSSLESS, ROUNDING, STRICT};
use crate::transfer::fraction::Fraction;

/// A matrix is nearly singular if its determinant is this many times as sensitive as its entries.
const NEARLY_SINGULAR: f64 = 1e10;

/// At infinity a strictly proper node gives exact zeros. Its output vanishes there, which is all
/// that the strict inequality is for; at every finite frequency the other points make it strict.
pub(super) fn vanishes_at_infinity(cell: Cell, control: &Control) -> bool {
    let is_toward_infinity = (cell.near.is_infinite() && !control.end.is_far())
        || (cell.far.is_infinite() && !control.end.is_near());
    control.magnitude == 0.0 && is_toward_infinity
}

/// `Herm(P T⁻¹) ≻ 0`.
///
/// It is checked as `Herm(T† P) ≻ 0`, unless `T⁻¹` is affine. At a sharp mode `T` is nearly singular, and its
/// small Hermitian part drowns in rounding, while such an inverse is smooth.
pub(super) fn node(
    buffers: &mut Buffers,
    node: &NodePart,
    cell: Cell,
    multiplier: &Multiplier,
) -> Outcome {
    let transfer = &node.transfer;
    if transfer.is_zero() {
        return Outcome::Holds;
    }
    // With more states, an inverse that is affine to within rounding has a pole beside a zero.
    let is_exactly_affine = node.states == 2;
    let of_inverse = is_exactly_affine.then(|| buffers.bounds.hull_of_inverse(transfer, cell));
    let (hull, role) = match of_inverse.flatten() {
        Some(hull) => (hull, Role::Edge),
        None => match buffers.bounds.hull(transfer, cell) {
            Some(hull) => (hull, Role::Node),
            None => return Outcome::Unsure,
        },
    };
    let outcome = hull.outcome(|x, control| {
        multiplier.least(role, x, hull.size, &mut buffers.product) > STRICT * control.magnitude
            || vanishes_at_infinity(cell, control)
    });
    tip::second_chance(outcome, buffers, transfer, cell, multiplier, Role::Node)
}

/// `Herm(P W) ⪰ 0`.
pub(super) fn edge(
    buffers: &mut Buffers,
    weight: &Fraction,
    cell: Cell,
    multiplier: &Multiplier,
) -> Outcome {
    if weight.is_zero() {
        return Outcome::Holds;
    }
    if has_accretive_inverse(buffers, weight, cell, multiplier) {
        return Outcome::Holds;
    }
    let Some(hull) = buffers.bounds.hull(weight, cell) else {
        return Outcome::Unsure;
    };
    let outcome = edge_on_hull(hull, cell, multiplier, &mut buffers.product);
    tip::second_chance(outcome, buffers, weight, cell, multiplier, Role::Edge)
}

/// A quick way for a lossy line, whose inverse `Z` is affine in `ω`, so that the cell's two ends suffice.
/// With `W = Z⁻¹` and `x = Z y`, `x† P W x = y† Z† P y`. A matrix `P` must have the size of `W`.
///
/// `Z` is only recognised to within rounding. At a sharp mode the true inverse differs from it by that share
/// of `‖Z‖²/σ_min(Z)`, and `σ_min(Z)` is at least the least eigenvalue of `Herm(Z† P)`. Hence the square root.
fn has_accretive_inverse(
    buffers: &mut Buffers,
    weight: &Fraction,
    cell: Cell,
    multiplier: &Multiplier,
) -> bool {
    if multiplier.size().is_some_and(|size| size != weight.size()) {
        return false;
    }
    let hull = buffers.bounds.hull_of_inverse(weight, cell);
    hull.is_some_and(|hull| {
        hull.points().all(|(x, control)| {
            let least = multiplier.least(Role::Node, x, hull.size, &mut buffers.product);
            least > (2.0 * STRICT).sqrt() * control.magnitude
        })
    })
}

/// The same on a given hull.
///
/// Lossless parts sit exactly on the boundary, where no error bound can prove them, so they are
/// let through; but only under exact right angles. A turn that the search may tune would spend
/// any such allowance on stepping over a true crossing.
pub(super) fn edge_on_hull(
    hull: &Hull,
    cell: Cell,
    multiplier: &Multiplier,
    buffer: &mut Vec<C64>,
) -> Outcome {
    let proved = hull.outcome(|x, control| {
        control.magnitude.is_finite()
            && multiplier.least(Role::Edge, x, hull.size, buffer) >= ROUNDING * control.magnitude
    });
    let turn = multiplier.turn();
    let is_right_angle = multiplier.is_scalar() && (turn.re == 0.0 || turn.im == 0.0);
    if proved == Outcome::Holds || cell.path != Path::Axis || !is_right_angle {
        return proved;
    }
    match hull.outcome(|x, _| is_nearly_accretive(turn, x, hull.size)) {
        Outcome::Holds if is_well_determined(hull, buffer) => Outcome::Holds,
        Outcome::Holds | Outcome::Unsure if has_well_determined_ends(hull) => Outcome::Unsure,
        _ => proved,
    }
}

/// `Herm(turn · X) ⪰ −ROUNDING · diag |X_ii|`. Each port is judged by its own entry, so a large
/// entry at one port excuses nothing at another, whatever their units.
///
/// The allowance is meant for an error in the angle of `x† X x`. Where `X` is nearly singular it could
/// hide that value's sign, so it is then given only to ports that are lossless on their own.
fn is_nearly_accretive(turn: C64, x: &[C64], n: usize) -> bool {
    if n == 1 {
        return (turn * x[0]).re >= -ROUNDING * x[0].l1_norm();
    }
    let sizes: Vec<f64> = (0..n).map(|i| x[i * (n + 1)].l1_norm().sqrt()).collect();
    let mut relative = vec![ZERO; n * n];
    for i in 0..n {
        for j in 0..n {
            // A port without an entry of its own must have no Hermitian part at all.
            let hermitian = 0.5 * (turn * x[i * n + j] + (turn * x[j * n + i]).conj());
            if hermitian != ZERO {
                relative[i * n + j] = hermitian / (sizes[i] * sizes[j]);
            }
        }
    }
    let allowance = ROUNDING * (n * n) as f64;
    let least = small::least_hermitian(ONE, &relative, n);
    if least.abs() > allowance || least.is_nan() {
        return least > 0.0;
    }
    let is_lossy = |own: &C64| own.re > allowance;
    if !relative.iter().step_by(n + 1).any(is_lossy)
        || small::sensitivity_of_determinant(x, n) < NEARLY_SINGULAR
    {
        return true;
    }
    for own in relative.iter_mut().step_by(n + 1) {
        *own += if is_lossy(own) { -allowance } else { allowance };
    }
    small::least_hermitian(ONE, &relative, n) >= 0.0
}

/// Whether the control points' errors stay within [`LOSSLESS`] of the function's norm on the whole
/// cell. A linear functional that is large enough at every point shows it.
fn is_well_determined(hull: &Hull, buffer: &mut Vec<C64>) -> bool {
    // The functional is the inner product with the sum of the directions of the ends.
    let direction = small::cleared(buffer, hull.size * hull.size);
    for (x, control) in hull.points() {
        if control.end != End::Neither && control.magnitude > 0.0 {
            let unit = small::magnitude(x).recip();
            direction
                .iter_mut()
                .zip(x)
                .for_each(|(sum, x)| *sum += x * unit);
        }
    }
    let length = sparse::dot(direction, direction).re.sqrt();
    let is_large_enough = |(x, control): (&[C64], &Control)| {
        2.0 * ROUNDING * control.magnitude * length <= LOSSLESS * sparse::dot(direction, x).re
    };
    length > 0.0 && hull.points().all(is_large_enough)
}

/// A smaller cell can be well determined only if the ends of this one are.
fn has_well_determined_ends(hull: &Hull) -> bool {
    let mut ends = hull
        .points()
        .filter(|(_, control)| control.end != End::Neither);
    ends.all(|(x, control)| 4.0 * ROUNDING * control.magnitude <= LOSSLESS * small::magnitude(x))
}
