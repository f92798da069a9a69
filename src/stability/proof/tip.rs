//! Accretivity inside an indentation, for a component whose leading term there is singular.
//!
//! No hull around a singular matrix is accretive. But write the component as `z^k (G₀ + z G₁(z))`.
//! On a wedge of radius `ε`, the bracket is a mixture of the *tip* `G₀` and of a point
//! `G₀ + ε e^{iφ} G₁` of the *rim*, with some weight on the rim. So it is enough that the tip is
//! semidefinite and the rim definite.

use super::multiplier::{Multiplier, Role};
use super::reach::Buffers;
use crate::contour::{Cell, Outcome, Path, Tip};
use crate::linalg::rank::{Uncertain, spanning_rows};
use crate::linalg::{C64, small};
use crate::tolerance::{STRICT, STRUCTURE};
use crate::transfer::fraction::Fraction;

/// The better of an outcome on the plain hull and of that from tip and rim.
#[inline]
pub(super) fn second_chance(
    plain: Outcome,
    buffers: &mut Buffers,
    fraction: &Fraction,
    cell: Cell,
    multiplier: &Multiplier,
    role: Role,
) -> Outcome {
    let n = fraction.size();
    if plain == Outcome::Holds || n == 1 || !matches!(cell.path, Path::Disc { .. }) {
        return plain;
    }
    let Some((tip, rim)) = buffers.bounds.tip_and_rim(fraction, cell) else {
        return Outcome::Unsure;
    };
    let on_rim = rim.outcome(|x, control| {
        multiplier.least(role, x, n, &mut buffers.product) > STRICT * control.magnitude
    });
    plain.min(on_rim.max(is_semidefinite(&tip, n, multiplier, role)))
}

/// Whether the tip's form is semidefinite as it turns across the wedge. The form and its adjoint
/// must have one kernel, entry by entry to within rounding; on the rest, the inequality is strict.
fn is_semidefinite(tip: &Tip, n: usize, multiplier: &Multiplier, role: Role) -> Outcome {
    let form = multiplier
        .form(role, &tip.leading, n, &mut Vec::new())
        .to_vec();
    let sizes: Vec<C64> = tip.leading.iter().map(|x| x.l1_norm().into()).collect();
    let terms = multiplier
        .absolute()
        .form(role, &sizes, n, &mut Vec::new())
        .to_vec();
    let error = |k: usize| STRUCTURE * tip.sensitivity * terms[k].re;

    // If some rows span all rows of `[S, S†]`, then `S` is congruent to its submatrix on them.
    let beside_adjoint = |i: usize| {
        let own = (0..n).map(|j| Uncertain {
            value: form[i * n + j],
            error: error(i * n + j),
        });
        let adjoint = (0..n).map(|j| Uncertain {
            value: form[j * n + i].conj(),
            error: error(j * n + i),
        });
        own.chain(adjoint).collect()
    };
    let kept = spanning_rows((0..n).map(beside_adjoint).collect());
    if kept.is_empty() {
        return Outcome::FailsNear;
    }
    let places: Vec<usize> = kept
        .iter()
        .flat_map(|i| kept.iter().map(move |j| i * n + j))
        .collect();
    let regular: Vec<C64> = places.iter().map(|&k| form[k]).collect();
    let room: f64 = places.iter().map(|&k| 2.0 * error(k)).sum();

    let mut outcome = Outcome::Holds;
    for &(end, turn) in &tip.turns {
        // A node enters its form as an adjoint.
        let turn = match role {
            Role::Node => turn.conj(),
            Role::Edge => turn,
        };
        let holds = small::least_hermitian(multiplier.turn() * turn, &regular, kept.len()) > room;
        if !holds {
            outcome = outcome.max(Outcome::failing_at(end));
        }
    }
    outcome
}
