//! The poles of a network with scans, from fits. They explain the verdict, and never decide it.

use super::Sampled;
use crate::error::Error;
use crate::linalg::{C64, I};
use crate::network::{Network, parts::Source};
use crate::stability::determinant::{Arithmetic, Determinants};
use crate::stability::options::Options;
use crate::stability::report::{Listing, Method, Poles, number};
use crate::transfer::Fit;
use rayon::prelude::*;

/// Surplus poles and residues of low rank leave closed-loop poles at a stable pole `p` of a fit. One within this
/// share of `|Re p|` is dropped.
const LEFT_OVER: f64 = 0.25;

impl Sampled<'_> {
    /// Each scan's fit, with its error measured in the loop: a scan can be close in its own norm and yet lose a pole.
    fn fits(&self) -> Result<Vec<Fit>, Error> {
        let fit = |placed: &crate::network::scans::Placed| {
            let frequencies = placed.scan.frequencies();
            let unchanged: Vec<C64> = frequencies
                .iter()
                .map(|&frequency| {
                    self.determinant
                        .log_return_difference(I * frequency, Arithmetic::Plain)
                })
                .collect();
            let fit = placed.scan.fit_by(&|k, change| {
                let is_in_band = (self.lowest..=self.highest).contains(&frequencies[k]);
                is_in_band
                    .then(|| self.effect(placed, change, frequencies[k], unchanged[k]))
                    .filter(|effect| effect.is_finite())
            });
            let name = self.network.name(placed.source);
            fit.map_err(|cause| match placed.source {
                Source::Node(_) => Error::Node { name, cause },
                _ => Error::Edge { name, cause },
            })
        };
        self.scans.par_iter().map(fit).collect()
    }
}

impl Network {
    /// The network with fits in place of its scans, and those of its poles that the samples speak for.
    pub(in crate::stability) fn fitted_poles(&self) -> Result<(Network, Poles), Error> {
        let determinants = Determinants::of(self);
        let sampled = Sampled::of(&determinants)?;
        let fits = sampled.fits()?;
        let fitted =
            self.with_scans_replaced(fits.iter().map(|fit| fit.system.clone()).collect())?;
        let fitted = fitted.made_proper()?.into_owned();
        let mut values = if fitted.has_delay {
            fitted.validate()?;
            fitted.rightmost_poles()?.values
        } else {
            let found = fitted.pencil_eigenvalues((sampled.lowest * sampled.highest).sqrt())?;
            found.iter().map(|found| found.value).collect()
        };
        let of_fits = || {
            fits.iter()
                .flat_map(|fit| &fit.poles)
                .filter(|pole| pole.re < 0.0)
        };
        let is_left_over =
            |value: &C64| of_fits().any(|pole| (pole - value).norm() <= LEFT_OVER * -pole.re);
        values.retain(|value| {
            (sampled.lowest..=sampled.highest).contains(&value.norm()) && !is_left_over(value)
        });

        let describe = |(placed, fit): (&crate::network::scans::Placed, &Fit)| {
            format!(
                "'{}' by order {} to {} %",
                self.name(placed.source),
                fit.order,
                number(100.0 * fit.error)
            )
        };
        let orders: Vec<String> = sampled.scans.iter().zip(&fits).map(describe).collect();
        let mut notes = vec![format!(
            "The poles are those of rational fits, from {} to {}: {}. Weakly damped ones may be artefacts of the fits.",
            sampled.written(sampled.lowest),
            sampled.written(sampled.highest),
            orders.join(", ")
        )];
        let unstable = values.iter().filter(|value| value.re > 0.0).count();
        let counted = self.report_on_scans(&Options::new(Method::Count).verdict_only())?;
        match counted.unstable_poles {
            Some(count) if count == unstable => {}
            Some(count) => notes.push(format!("The fits give {unstable} unstable poles in the band, but the samples {count}. The count on the samples stands.")),
            None => notes.push(format!("No count confirms the unstable ones. {}", counted.reason)),
        }
        let poles = Poles {
            notes,
            ..fitted.listed(
                values,
                0,
                Listing::Fitted([sampled.lowest, sampled.highest]),
            )?
        };
        Ok((fitted, poles))
    }
}
