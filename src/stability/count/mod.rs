//! The number of unstable poles, by the argument principle.
//!
//! Each strong component is counted alone, so that the rounding in one hides nothing in another.

mod circle;
mod origin;
mod right_of;
mod tally;
pub(super) mod track;
mod winding;

pub(super) use origin::Origin;
pub(super) use right_of::poles_right_of;
pub(super) use tally::Tally;

use super::determinant::{Determinant, Determinants};
use super::options::Options;
use super::proof::Band;
use std::ops::RangeInclusive;

/// What a count found.
pub(super) struct Count {
    /// The poles, or the reason why they could not be counted.
    pub(super) tally: Result<Tally, String>,
    /// The sizes between which poles were sought.
    pub(super) sizes: RangeInclusive<f64>,
}

/// The sum of the strong components' tallies, and the tally of the modes that it has too often.
fn over_strong_components(
    determinants: &Determinants,
    mut count: impl FnMut(&Determinant) -> Result<Tally, String>,
) -> Result<(Tally, Tally), String> {
    if let Some(reason) = determinants.network.doubt_about_modes() {
        return Err(reason);
    }
    let mut total = Tally::NOTHING;
    for determinant in determinants.all() {
        let determinant =
            determinant.map_err(|cause| format!("The count cannot start: {cause}."))?;
        total = total.plus(count(determinant)?);
    }
    let repeated = determinants.repeated_modes().map(Tally::of);
    Ok((total, repeated.fold(Tally::NOTHING, Tally::plus)))
}

/// Only the poles in the smallest circles around 0, if those can be followed.
pub(super) fn near_zero(determinants: &Determinants) -> Option<Tally> {
    let inside =
        |determinant: &Determinant| Ok(Origin::of(determinant).ok_or_else(String::new)?.tally);
    let (total, repeated) = over_strong_components(determinants, inside).ok()?;
    total.minus(Tally {
        neutral: repeated.neutral,
        ..Tally::NOTHING
    })
}

/// The poles of one strong component.
pub(super) fn of_one(
    determinants: &Determinants,
    determinant: &Determinant,
) -> Result<Tally, String> {
    let radius = || determinants.radius_of_unstable_poles(determinant);
    Ok(winding::count(determinant, &winding::worth_skipping(&[]), &radius, &|_| ())?.0)
}

/// Counts, skipping the bands that local tests have cleared.
pub(super) fn count(determinants: &Determinants, options: &Options, cleared: &[Band]) -> Count {
    let cleared = winding::worth_skipping(cleared);
    let progress = |done| options.notify("counting poles", done);
    let mut smallest = f64::INFINITY;
    let mut largest = 0.0_f64;
    let sums = over_strong_components(determinants, |determinant| {
        let (tally, sizes) = winding::count(
            determinant,
            &cleared,
            &|| determinants.radius_of_unstable_poles(determinant),
            &progress,
        )?;
        smallest = smallest.min(*sizes.start());
        largest = largest.max(*sizes.end());
        Ok(tally)
    });
    let tally = sums.and_then(|(total, repeated)| {
        total
            .minus(repeated)
            .ok_or_else(|| "The counts of the strong components do not add up.".into())
    });
    Count {
        tally,
        sizes: smallest..=largest,
    }
}
