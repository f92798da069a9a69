//! What the poles inside the smallest circle around `s = 0` are.
//!
//! Rounding cannot tell them from 0, but that does not make them neutral. A pole is neutral only if
//! exact arithmetic puts it at 0, or if a symmetry does that holds within the rounding of computed
//! data. Any other is placed from the power sums on the circle, or is reported as unplaced.

use super::circle::Circle;
use super::tally::Tally;
use crate::stability::determinant::{Data, Determinant};

/// Larger circles are tried if the first cannot be followed, or a pole that is exactly 0 lies outside it.
const WIDENINGS: [f64; 5] = [1.0, 2.1, 4.3, 30.0, 1e3];
/// A power sum above this is thirty times the noise on the circle, and so is real.
const SIGNIFICANT: f64 = 0.03;
/// The change of computed data under which poles of a symmetry must leave the circle. A stiff edge
/// widens the circle, so the change is generous if they seem to lie right at its centre.
const WIDE_DISTURBANCE: f64 = 1e-6;
const NARROW_DISTURBANCE: f64 = 1e-9;

pub(crate) struct Origin {
    pub(super) circle: Circle,
    /// The poles inside it.
    pub(crate) tally: Tally,
}

impl Origin {
    pub(crate) fn radius(&self) -> f64 {
        self.circle.radius
    }

    /// `None` if no circle can be followed.
    pub(crate) fn of(determinant: &Determinant) -> Option<Self> {
        Self::of_symmetry(determinant).or_else(|| Self::inside_all_modes(determinant))
    }

    /// If a symmetry is declared, and the circle holds one pole.
    fn of_symmetry(determinant: &Determinant) -> Option<Self> {
        if !determinant.network.has_symmetry {
            return None;
        }
        let reach = determinant.reach_of_rounding()?;
        let circle = WIDENINGS
            .iter()
            .find_map(|factor| Circle::follow(determinant, factor * reach))
            .filter(|circle| circle.inside == 1)?;
        let tally = Tally {
            neutral: 1,
            resolution: Some(circle.radius),
            ..Tally::NOTHING
        };
        Some(Self { circle, tally })
    }

    fn inside_all_modes(determinant: &Determinant) -> Option<Self> {
        let smallest = determinant.smallest_circle()?;
        let slowest = determinant.rates().fold(f64::INFINITY, f64::min);
        let radii = WIDENINGS
            .iter()
            .map(|factor| factor * smallest.radius)
            .filter(|&radius| radius < slowest);
        let mut circles = radii
            .filter_map(|radius| Circle::follow(determinant, radius))
            .peekable();
        let inside_smallest = circles.peek()?.inside;
        if inside_smallest == 0 && !smallest.is_noisy_inside {
            return Some(Self {
                circle: circles.next()?,
                tally: Tally::NOTHING,
            });
        }

        // This is negative where rounding has raised the rank of a computed residue.
        let exactly_zero = determinant.exact_order()?;
        let circle = circles.find(|circle| circle.inside >= exactly_zero.max(0))?;
        let tally = if circle.inside == exactly_zero.max(0) {
            Tally {
                neutral: circle.inside as usize,
                ..Tally::NOTHING
            }
        } else {
            beyond_structure(determinant, &circle, exactly_zero)
        };
        Some(Self { circle, tally })
    }
}

/// The poles in a circle that holds more of them than are exactly zero.
fn beyond_structure(determinant: &Determinant, circle: &Circle, exactly_zero: i64) -> Tally {
    let nothing = Tally {
        resolution: Some(circle.radius),
        ..Tally::NOTHING
    };
    let inside = circle.inside as usize;
    let unexplained = inside - exactly_zero.max(0) as usize;

    // Rounding splits a chain of k zeros into a ring, which shows in the k-th power sum only.
    let sums = circle.power_sums(determinant);
    let vanish_up_to = |power: usize| {
        let mut lower = sums.iter().zip(1..).take(power);
        lower.all(|(sum, j)| sum.abs() <= SIGNIFICANT * f64::from(j))
    };
    // A pole that a symmetry holds at 0 leaves the circle when the computed data are disturbed.
    // One that stays is small for a reason of its own, as beside a weak shunt.
    let disturbance = if vanish_up_to(unexplained) {
        WIDE_DISTURBANCE
    } else {
        NARROW_DISTURBANCE
    };
    let staying = inside_when_disturbed(determinant, circle, disturbance)
        .map_or(i64::MAX, |inside| inside - exactly_zero);
    if staying <= 0 && vanish_up_to(unexplained - 1) {
        return Tally {
            neutral: inside,
            ..nothing
        };
    }

    // The first sum is that of the real parts.
    let unstable = usize::from(sums[0] > SIGNIFICANT);
    if staying <= 1 && sums[0].abs() > SIGNIFICANT && is_single(&sums, unexplained) {
        return Tally {
            neutral: inside - 1,
            unstable,
            ..nothing
        };
    }
    Tally {
        neutral: inside - unexplained,
        unstable,
        unplaced: unexplained - unstable,
        ..nothing
    }
}

/// Whether the sums are those of one pole alone. A second of like size would show in the squares.
fn is_single(sums: &[f64], candidates: usize) -> bool {
    let pole = sums[0];
    let mut checked = sums.iter().zip(1..).take(candidates);
    checked.all(|(sum, j)| (sum - pole.powi(j)).abs() <= SIGNIFICANT * pole.abs().powi(j))
}

fn inside_when_disturbed(determinant: &Determinant, circle: &Circle, share: f64) -> Option<i64> {
    let disturbed = Determinant::new(
        determinant.network,
        &determinant.nodes,
        &determinant.edges,
        Data::Disturbed(share),
    )
    .ok()?;
    let followed = WIDENINGS
        .iter()
        .find_map(|factor| Circle::follow(&disturbed, factor * circle.radius));
    determinant.add_factorisations(disturbed.factorisations());
    followed.map(|circle| circle.inside)
}
