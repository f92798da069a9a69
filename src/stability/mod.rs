//! The tests, the pole count, eigenvalues, thresholds and the report.

mod certificate;
mod count;
mod display;
mod evidence;
mod hidden;
mod options;
mod poles;
mod report;
mod rotation;
mod sweep;
mod threshold;

#[cfg(feature = "plot")]
pub(crate) use display::number;
pub use options::{Method, Options, Progress, Test};
pub use poles::{Pole, Poles, Share};
pub use report::{Band, Condition, Fault, Indentation, Kind, Report, Verdict, Work};
pub use rotation::{Deviation, Rotation};
pub use sweep::{Envelope, Response, Sample};
pub use threshold::threshold;

use crate::{error::Error, network::Network};
use certificate::{Certifier, Cleared};

/// Up to this many states, eigenvalues take a fraction of a second and tell more than a count.
const FEW_STATES: usize = 600;

impl Network {
    /// Decides stability by the best means: certificates first, then eigenvalues or a count.
    pub fn check(&self) -> Result<Report, Error> {
        self.check_with(Method::Auto)
    }

    /// Decides stability by one [`Method`], or with further [`Options`].
    pub fn check_with(&self, options: impl Into<Options>) -> Result<Report, Error> {
        let options = options.into();
        self.validate()?;
        let certifier = || Certifier::new(self, &options);
        let mut report = match options.method {
            Method::Local => self.confirmed(certifier()?.local(), &options),
            Method::Network => self.confirmed(certifier()?.network(), &options),
            Method::Count => evidence::by_count(self, &options, &certifier()?.cleared_bands()),
            Method::Poles => evidence::by_eigenvalues(self, &options, || {
                certifier().map_or(Vec::new(), |c| c.cleared_bands())
            })?,
            Method::Auto => self.check_automatically(&options)?,
        };
        report.notes.splice(0..0, self.notes.iter().cloned());
        if !options.verdict_only
            && matches!(report.verdict, Verdict::Unstable | Verdict::Inconclusive)
        {
            report.notes.extend(hidden::notes(self));
        }
        Ok(report)
    }

    /// A certificate says nothing of the inside of an open indentation, nor of a term that rounding
    /// has lost. A count has to settle those.
    fn confirmed(&self, certificate: Report, options: &Options) -> Report {
        if certificate.verdict == Verdict::Inconclusive || certificate.certified {
            return certificate;
        }
        let quick = options.clone().verdict_only();
        let cleared =
            Certifier::new(self, &quick).map_or(Vec::new(), |certifier| certifier.cleared_bands());
        let counted = evidence::by_count(self, &quick, &cleared);
        let gap = match self.rounded_kernel {
            Some(source) => format!(
                "But the tests lose a small term of '{}' to rounding",
                self.name(source)
            ),
            None => "But the inside of an indentation could not be cleared".into(),
        };
        let mut report = certificate;
        report.work.factorisations += counted.work.factorisations;
        report.resolution = counted.resolution;
        if matches!(counted.verdict, Verdict::Stable | Verdict::Marginal) {
            report.verdict = counted.verdict;
            report.neutral_modes = counted.neutral_modes;
            report.reason += &format!(
                " {gap}, so the verdict rests on a count: {}",
                counted.reason
            );
        } else {
            report.verdict = Verdict::Inconclusive;
            report.unstable_poles = None;
            report.reason = format!(
                "Every frequency is cleared. {gap}, and a count says: {}",
                counted.reason
            );
        }
        report
    }

    fn check_automatically(&self, options: &Options) -> Result<Report, Error> {
        let certifier = Certifier::new(self, options)?;
        let small = self.states() <= FEW_STATES;
        let by_eigenvalues =
            |cleared: &[Cleared]| evidence::by_eigenvalues(self, options, || cleared.to_vec());
        let numerically = |cleared: &[Cleared]| {
            if small {
                by_eigenvalues(cleared)
            } else {
                Ok(evidence::by_count(self, options, cleared))
            }
        };
        let (mut certificate, cleared, early) = certifier.local_beside(numerically);
        if !certificate.certified {
            certificate = certifier.beyond_local().unwrap_or(certificate);
        }
        if certificate.verdict == Verdict::Stable && certificate.certified {
            return Ok(certificate);
        }
        let mut report = early.unwrap_or_else(|| numerically(&cleared))?;
        if report.verdict == Verdict::Inconclusive && !small {
            report = by_eigenvalues(&cleared).unwrap_or(report);
        }
        let stands = certificate.certified && report.verdict == Verdict::Inconclusive;
        Ok(if stands {
            certificate
        } else {
            report.explained_by(certificate)
        })
    }
}
