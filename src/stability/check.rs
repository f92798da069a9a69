//! The five methods, and how `auto` combines them.

use super::certify::Certifier;
use super::evidence;
use super::explain::hidden;
use super::options::Options;
use super::report::{Method, Report, Verdict, neutral_sentence};
use crate::{error::Error, linalg::parallel, network::Network};

impl Network {
    /// Decides stability by the best means: certificates first, then eigenvalues or a count.
    pub fn check(&self) -> Result<Report, Error> {
        self.check_with(Method::Auto)
    }

    /// Decides stability by one [`Method`], or with further [`Options`].
    pub fn check_with(&self, options: impl Into<Options>) -> Result<Report, Error> {
        let options = &options.into();
        let network = self.made_proper()?;
        parallel::in_pool(self.nodes.len() + self.edges.len(), || {
            network.report(options)
        })
    }

    fn report(&self, options: &Options) -> Result<Report, Error> {
        self.validate()?;
        if self.has_scans() {
            return self.report_on_scans(options);
        }
        let mut report = Certifier::with(self, options, |certifier| {
            let mut report = match options.method {
                Method::Local => self.confirmed(certifier.local(), certifier, options),
                Method::Network => self.confirmed(certifier.network(), certifier, options),
                Method::Count => evidence::by_count(certifier, options),
                Method::Poles => evidence::by_eigenvalues(certifier, options)?,
                Method::Auto => self.check_automatically(certifier, options)?,
            };
            report.work.factorisations += certifier.determinants().factorisations();
            Ok(report)
        })?;
        report.notes.splice(0..0, self.notes.iter().cloned());
        if !options.verdict_only {
            self.add_explanations(&mut report, options);
        }
        Ok(report)
    }

    /// What helps a reader, whichever method has decided.
    fn add_explanations(&self, report: &mut Report, options: &Options) {
        report.familiar = self.familiar_frequencies();
        let neutral_modes = report.neutral_modes.unwrap_or(0);
        report.edge_offsets = self.edge_offsets(neutral_modes);
        if let Some(sentence) = neutral_sentence(neutral_modes, report.edge_offsets) {
            report.reason += &format!(" {sentence}");
        }
        match report.verdict {
            Verdict::Unstable | Verdict::Inconclusive => report.notes.extend(hidden::notes(self)),
            // The other methods do what they were asked to, and no more.
            _ if options.method == Method::Auto && report.least_damped.is_none() => {
                report.least_damped = self.least_damped_if_cheap();
            }
            _ => {}
        }
    }

    /// A certificate says nothing of the inside of an open indentation, nor of a term that rounding
    /// has lost. A count has to settle those.
    fn confirmed(&self, mut report: Report, certifier: &Certifier, options: &Options) -> Report {
        if report.verdict == Verdict::Inconclusive || report.certified {
            return report;
        }
        let counted = evidence::by_count(certifier, &options.clone().verdict_only());
        let gap = match self.rounded_kernel {
            Some(source) => format!(
                "But the tests lose a small term of '{}' to rounding",
                self.name(source)
            ),
            None => "But the inside of an indentation could not be cleared".into(),
        };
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

    fn check_automatically(
        &self,
        certifier: &Certifier,
        options: &Options,
    ) -> Result<Report, Error> {
        let marginal = match certifier.if_complete() {
            Some(report) if report.verdict == Verdict::Stable => return Ok(report),
            other => other,
        };
        // Evidence may improve on a marginal certificate, or replace a failed one.
        let (evidence, certificate) = rayon::join(
            || self.by_evidence(certifier, options),
            || marginal.unwrap_or_else(|| certifier.local()),
        );
        let evidence = evidence?;
        if certificate.certified && evidence.verdict == Verdict::Inconclusive {
            return Ok(certificate);
        }
        Ok(evidence.explained_by(certificate))
    }

    /// Eigenvalues or a count, by size.
    fn by_evidence(&self, certifier: &Certifier, options: &Options) -> Result<Report, Error> {
        let by_eigenvalues = || evidence::by_eigenvalues(certifier, options);
        if !self.has_state_matrix() {
            return Ok(evidence::by_count(certifier, options));
        }
        if self.suits_eigenvalues() {
            return by_eigenvalues();
        }
        let counted = evidence::by_count(certifier, options);
        Ok(if counted.verdict == Verdict::Inconclusive {
            by_eigenvalues().unwrap_or(counted)
        } else {
            counted
        })
    }
}
