//! Proves `P G` accretive on one cell.
//!
//! On the cell, `G` is its chord plus `Σ U E Vᵀ` with `‖E‖ ≤ δ`. For any `η > 0`,
//! `|x† P U E Vᵀ x| ≤ δ (‖Uᵀ P† x‖²/η + η ‖Vᵀ x‖²)/2`. All chords share one parameter, so `P` times
//! the chord is a mixture of its values at the ends. `P G` is thus accretive on the whole cell if, at both ends,
//!
//! `Herm(P G) ≻ ½ P (Σ δ U Uᵀ/η) P† + ½ Σ δ η V Vᵀ`.
//!
//! The right side is the *room* of `P`. If `P` is a sum, each summand has its own `η` and its own room, and
//! the inequality is asked of the sum only: where one summand is short, another may make up for it.
//!
//! `η = 0` is allowed where `δ = 0` or `P U = 0`, since that share then adds nothing. Each `δ` was enlarged by
//! [`STRICT`](crate::tolerance::STRICT) of its share's size, which covers the rounding of the sums in a room.

use super::matrix::{Enclosed, Side};
use super::run::Run;
use super::turns::Turns;
use crate::linalg::definite::Definiteness;
use crate::linalg::rows::Layout;
use crate::linalg::sparse::Factor;
use crate::linalg::{C64, cholesky, parallel};
use crate::stability::report::Test;

/// A summand `P` of a multiplier, with its choice of the `η` on one cell.
pub(crate) trait Summand: Sync {
    /// Adds `P G` at one end.
    fn add_product(&self, side: Side, layout: &Layout, sum: &mut Factor);

    /// Adds `P G` at one end, less the room. Only the Hermitian part matters.
    fn add_surplus(&self, side: Side, layout: &Layout, sum: &mut Factor);

    /// Adds `½ (E + Eᵀ) w`, where `E` bounds the rounding error of the surplus entry by entry.
    fn add_rounding(&self, w: &[f64], sums: &mut [f64]);

    /// The entries of `P`, if it is diagonal.
    fn turns(&self) -> Option<Turns> {
        None
    }
}

/// Why a cell was not proved.
pub(crate) enum Failure {
    OutOfWork,
    /// With a vector that fails, if one was found.
    NotAccretive(Option<Witness>),
}

/// A vector `x` on which the inequality fails at one end of the cell.
pub(crate) struct Witness {
    pub(crate) vector: Vec<C64>,
    pub(crate) side: Side,
}

/// This cell as a run, if the inequality holds on it. All summands must have been made for `enclosed`.
pub(crate) fn prove<'a>(
    test: Test,
    layout: &'a Layout,
    enclosed: &Enclosed<'a, '_>,
    summands: &[&dyn Summand],
) -> Result<Run<'a>, Failure> {
    let budget = enclosed.matrix.budget();
    let cell = enclosed.chords.cell;
    if !budget.afford_winding(layout.cost(), 2) {
        return Err(Failure::OutOfWork);
    }
    // A single point has `δ = 0`, which covers no rounding. A wedge is no curve between two ends.
    if !(cell.near < cell.far && cell.path.is_curve()) {
        return Err(Failure::NotAccretive(None));
    }

    let check = |side: Side| -> Result<(), Failure> {
        let surplus = || {
            let mut sum = layout.zeros();
            for summand in summands {
                summand.add_surplus(side, layout, &mut sum);
            }
            sum
        };
        let rounding = |w: &[f64]| {
            let mut sums = vec![0.0; w.len()];
            for summand in summands {
                summand.add_rounding(w, &mut sums);
            }
            sums
        };
        match cholesky::is_accretive(surplus, rounding) {
            Definiteness::Positive => Ok(()),
            Definiteness::Not(vector) => Err(Failure::NotAccretive(
                vector.map(|vector| Witness { vector, side }),
            )),
        }
    };
    let (near, far) = parallel::join(layout.cost(), || check(Side::Near), || check(Side::Far));
    near?;
    far?;
    Run::of_one(test, layout, enclosed, summands).ok_or(Failure::NotAccretive(None))
}
