//! The tests, the pole count, eigenvalues, thresholds and the report.

mod certificate;
mod count;
mod display;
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
        let mut report = match options.method {
            _ if self.blurred.is_some() => poles::despite_blurred_modes(self, options.method),
            Method::Local => Certifier::new(self, &options)?.local(),
            Method::Network => Certifier::new(self, &options)?.network(),
            Method::Count => count::check(self, &options, &Certifier::new(self, &options)?.cleared_bands()),
            Method::Poles => poles::check(self, &options)?,
            Method::Auto => self.check_automatically(&options)?,
        };
        report.notes.splice(0..0, self.notes.iter().cloned());
        report.notes.extend(hidden::notes(self));
        Ok(report)
    }

    fn check_automatically(&self, options: &Options) -> Result<Report, Error> {
        let certifier = Certifier::new(self, options)?;
        let small = self.states() <= FEW_STATES;
        let numerically = |cleared: &[Cleared]| {
            if small { poles::check(self, options) } else { Ok(count::check(self, options, cleared)) }
        };
        let (mut certificate, cleared, early) = certifier.local_beside(numerically);
        if certificate.verdict == Verdict::Inconclusive {
            certificate = certifier.beyond_local().unwrap_or(certificate);
        }
        // An open indentation can hide a slow pole that the numerical methods still resolve.
        if certificate.verdict == Verdict::Stable && certificate.resolution.is_none() {
            return Ok(certificate);
        }
        let mut report = early.unwrap_or_else(|| numerically(&cleared))?;
        if report.verdict == Verdict::Inconclusive && !small {
            report = poles::check(self, options).unwrap_or(report);
        }
        let stands = match certificate.verdict {
            Verdict::Stable => report.verdict != Verdict::Unstable,
            Verdict::Marginal => report.verdict == Verdict::Inconclusive,
            _ => false,
        };
        Ok(if stands { certificate } else { report.explained_by(certificate) })
    }
}
