//! The poles of a loop with junctions, which has no state matrix: the finite eigenvalues of its pencil.
//!
//! For a real shift `σ`, the pencil's solve takes the states to the states by a matrix with the eigenvalues
//! `1/(σ − pole)`. Its other eigenvalues are 0, and stand for the states that a junction ties to others.

use super::is_uncertain;
use crate::error::{Error, ModelError};
use crate::linalg::eigen::{self, Eigenvalue, Side};
use crate::linalg::{ZERO, dense};
use crate::network::Network;
use crate::stability::count;
use crate::stability::determinant::Determinants;
use crate::stability::proof::Spectrum;
use crate::stability::report::{Listing, Poles};
use nalgebra::DMatrix;

/// The most states and ports: about a minute's worth.
const LARGEST: usize = 3_000;
/// Keeps the shift off the round numbers at which a pole may be.
const ODD: f64 = 1.131_592_7;

impl Network {
    /// The poles, nearest to `rate` first, and then what rounding makes of those at infinity.
    pub(in crate::stability) fn pencil_eigenvalues(
        &self,
        rate: f64,
    ) -> Result<Vec<Eigenvalue>, Error> {
        let descriptor = self.descriptor();
        let states = descriptor.owners.len();
        ModelError::check_limit(
            "for the poles of fits or junctions, the number of states and ports",
            descriptor.size,
            LARGEST,
        )?;
        let shift = ODD * rate;
        let mut pencil = DMatrix::zeros(descriptor.size, descriptor.size);
        for (i, j, value) in descriptor.shifted(shift.into()) {
            pencil[(i, j)] += value.re;
        }
        let solved = dense::solve(pencil, &DMatrix::identity(descriptor.size, states));
        let solved = solved.ok_or(ModelError::Singular {
            what: "the loop leaves the output of a junction open, so it",
        })?;
        let mut inverted = eigen::of_dense(&solved.rows(0, states).into_owned())?;
        inverted.sort_by(|a, b| b.value.norm().total_cmp(&a.value.norm()));
        let pole = |found: Eigenvalue| {
            let value = shift - found.value.inv();
            let error = found.error / found.value.norm_sqr();
            let side = if value.re.abs() <= error {
                Side::Unknown
            } else if value.re > 0.0 {
                Side::Right
            } else {
                Side::Left
            };
            Eigenvalue { value, error, side }
        };
        let mut poles: Vec<Eigenvalue> = inverted
            .into_iter()
            .map(pole)
            .filter(|pole| pole.value.is_finite())
            .collect();
        for _ in 0..self.lags_in_descriptor() {
            let distance = |&k: &usize| (poles[k].value + self.lag_rate).norm();
            if let Some(nearest) =
                (0..poles.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
            {
                poles.remove(nearest);
            }
        }
        Ok(poles)
    }

    /// For junctions among formulas. The exact degree of the characteristic polynomial says how many are finite.
    pub(in crate::stability) fn poles_with_junctions(&self) -> Result<Poles, Error> {
        let determinants = Determinants::without_repeats(self);
        let degree: Option<i64> = determinants
            .all()
            .map(|determinant| determinant.ok()?.degree())
            .sum();
        let cause = "the output of a junction cannot be solved for: nothing ties it to the ground, or its edges cancel";
        let degree = degree.ok_or_else(|| ModelError::Invalid(cause.into()))?;
        let mut found = self.pencil_eigenvalues(Spectrum::of(self).typical())?;
        found.truncate(degree.max(0) as usize);
        found.sort_by(|a, b| a.value.norm().total_cmp(&b.value.norm()));
        let near_zero = count::near_zero(&determinants);
        let neutral_modes = near_zero.map_or(0, |tally| tally.neutral).min(found.len());
        // Where rounding has changed the degree, the determinant is all noise, or the cut has split a pair.
        let above_axis = |sign: f64| {
            found
                .iter()
                .filter(|found| sign * found.value.im > 0.0)
                .count()
        };
        let is_complete = near_zero.is_some() && above_axis(1.0) == above_axis(-1.0);
        let uncertain: Vec<_> = found[neutral_modes..]
            .iter()
            .filter(|found| is_uncertain(found))
            .map(|found| found.value)
            .collect();
        found[..neutral_modes]
            .iter_mut()
            .for_each(|found| found.value = ZERO);
        let mut poles = self.listed(
            found.iter().map(|found| found.value).collect(),
            neutral_modes,
            if is_complete {
                Listing::All
            } else {
                Listing::Unconfirmed
            },
        )?;
        poles.uncertain = (0..poles.values.len())
            .filter(|&k| uncertain.contains(&poles.values[k]))
            .collect();
        Ok(poles)
    }
}
