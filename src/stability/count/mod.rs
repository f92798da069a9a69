//! The number of unstable poles, by the argument principle.
//!
//! Each strong component is counted alone, so that the rounding in one hides nothing in another.

mod circle;
mod origin;
mod tally;
mod track;
mod winding;

pub(super) use tally::Tally;

use super::determinant::{Data, Determinant};
use super::options::Options;
use super::proof::Band;
use crate::network::Network;
use origin::Origin;
use std::ops::RangeInclusive;

/// What a count found.
pub(super) struct Count {
    /// The poles, or the reason why they could not be counted.
    pub(super) tally: Result<Tally, String>,
    /// The sizes between which poles were sought.
    pub(super) sizes: RangeInclusive<f64>,
    pub(super) factorisations: usize,
}

/// The sum of the strong components' tallies.
fn over_strong_components(
    network: &Network,
    mut count: impl FnMut(&Determinant) -> Result<Tally, String>,
) -> Result<(Tally, Tally), String> {
    if let Some(reason) = network.doubt_about_modes() {
        return Err(reason);
    }
    // A component without a fraction hides its structure, so the network is then taken whole.
    let groups = match network.oversized {
        None => network.parts.strong_components().members,
        Some(_) => vec![(0..network.nodes.len()).collect()],
    };
    let mut total = Tally::NOTHING;
    let mut repeated = Tally::NOTHING;
    let mut is_counted = vec![false; network.edges.len()];
    for nodes in &groups {
        let determinant = Determinant::new(network, nodes, Data::AsGiven)
            .map_err(|cause| format!("The count cannot start: {cause}."))?;
        total = total.plus(count(&determinant)?);
        // An edge between strong components has its modes counted in each of them.
        for &edge in &determinant.edges {
            if is_counted[edge] {
                let modes = network.edges[edge]
                    .weight
                    .systems()
                    .flat_map(|system| system.modes());
                repeated = modes.fold(repeated, |sum, &mode| sum.plus(Tally::of(mode)));
            }
            is_counted[edge] = true;
        }
    }
    Ok((total, repeated))
}

/// Only the poles in the smallest circles around 0, if those can be followed.
pub(super) fn near_zero(network: &Network) -> Option<Tally> {
    let inside =
        |determinant: &Determinant| Ok(Origin::of(determinant).ok_or_else(String::new)?.tally);
    let (total, repeated) = over_strong_components(network, inside).ok()?;
    total.minus(Tally {
        neutral: repeated.neutral,
        ..Tally::NOTHING
    })
}

/// Counts, skipping the bands that local tests have cleared.
pub(super) fn count(network: &Network, options: &Options, cleared: &[Band]) -> Count {
    let cleared = winding::worth_skipping(cleared);
    let progress = |done| options.notify("counting poles", done);
    let mut factorisations = 0;
    let mut smallest = f64::INFINITY;
    let mut largest = 0.0_f64;
    let sums = over_strong_components(network, |determinant| {
        let counted = winding::count(determinant, &cleared, &progress);
        factorisations += determinant.factorisations.get();
        let (tally, sizes) = counted?;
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
        factorisations,
    }
}
