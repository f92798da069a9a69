//! From a certificate, or from what stood in its way, to a report. A fault here gives a poor message:
//! the verdict is the certificate's own.

mod bands;
mod faults;
pub(super) mod hidden;

use super::options::Options;
use super::proof::{Block, Certificate, Obstacle};
use super::report::{Band, Kind, Method, Report, Test};
use super::search::{Candidate, Survey};
use crate::network::Network;
use bands::Describer;

/// The survey that a report shows, and what the lemma made of all surveys.
pub(super) struct Attempt<'a> {
    pub(super) network: &'a Network,
    pub(super) block: &'a Block<'a>,
    pub(super) survey: &'a Survey,
    pub(super) conclusion: Result<Certificate, Obstacle>,
}

impl Attempt<'_> {
    pub(super) fn report(&self, method: Method, options: &Options) -> Report {
        // In `auto`, only the local attempt is shown if it fails.
        let wants_faults =
            !options.verdict_only && (options.method != Method::Auto || method == Method::Local);
        let mut candidates = Vec::new();
        if wants_faults {
            candidates.push(Candidate::SCALAR);
            candidates.extend(
                Candidate::matrices(self.block.grouped(), options)
                    .into_iter()
                    .filter(Candidate::is_given),
            );
        }
        let describer = Describer {
            network: self.network,
            block: self.block,
            candidates,
        };

        let mut report = Report::inconclusive(self.network, method, "");
        report.bands = describer.bands(&self.survey.axis);
        report.indentations = self
            .survey
            .indentations
            .iter()
            .map(|found| describer.indentation(found))
            .collect();
        let has_room_at_zero = !self.block.spectrum().on_axis().is_empty();
        let is_classical = show_as_half_plane(&mut report);
        report.cutoff = cutoff(&report.bands);
        report.unstable_components = describer.unstable_components();
        report.rotation = if wants_faults {
            self.network.rotation()
        } else {
            None
        };
        report.work = self.block.budget().work();
        match &self.conclusion {
            Ok(certificate) => {
                report.verdict = certificate.verdict();
                report.certified = certificate.is_complete();
                report.unstable_poles = Some(0);
                let allows_neutral = has_room_at_zero || is_classical || !certificate.is_complete();
                report.reason = self.success(certificate, &report.bands, allows_neutral);
            }
            Err(obstacle) => {
                report.reason = self.failure(obstacle, &report);
                if self.block.budget().ran_out() {
                    report.notes.push(
                        "The whole-network tests were cut short by their limit of work.".into(),
                    );
                }
            }
        }
        report
    }

    fn success(&self, certificate: &Certificate, bands: &[Band], allows_neutral: bool) -> String {
        let reason = format!(
            "No component is unstable, and every frequency is cleared by the {}.",
            tests_in(bands)
        );
        let is_mode = |frequency: f64| self.block.spectrum().on_axis().contains(&frequency);
        let unit = self.network.unit;
        match certificate.undamped_at() {
            Some(frequency) if is_mode(frequency) => {
                format!(
                    "{reason} A component is undamped at {}, where a pole is not excluded.",
                    unit.write(frequency)
                )
            }
            Some(frequency) => format!(
                "{reason} A pole at {} is not excluded.",
                unit.write(frequency)
            ),
            None if allows_neutral => format!("{reason} Neutral modes at s = 0 are allowed for."),
            None => reason,
        }
    }

    fn failure(&self, obstacle: &Obstacle, report: &Report) -> String {
        match obstacle {
            Obstacle::Unreadable(reason) => reason.clone(),
            Obstacle::Unstable(source) => format!(
                "The {} '{}' is unstable on its own, and a certificate needs stable components.",
                Kind::from(*source),
                self.network.name(*source)
            ),
            Obstacle::Gap => {
                let unit = self.network.unit;
                let band = report.bands.iter().find(|band| band.test.is_none());
                let indentation = report
                    .indentations
                    .iter()
                    .find(|indentation| !indentation.cleared);
                let place = match (band, indentation) {
                    (Some(band), _) => format!("at {}", unit.write(band.at)),
                    (None, Some(failed)) => {
                        format!("on the indentation around {}", unit.write(failed.frequency))
                    }
                    (None, None) => "on part of the contour".into(),
                };
                format!(
                    "No test holds {place}. The tests are only sufficient, so the network may still be stable."
                )
            }
        }
    }
}

/// A classical test speaks for the whole half-plane, so it is shown as one band without indentations.
fn show_as_half_plane(report: &mut Report) -> bool {
    let is_classical =
        |band: &&Band| matches!(band.test, Some(Test::DiagonalDominance | Test::Skar));
    let Some(band) = report.bands.first().filter(is_classical) else {
        return false;
    };
    report.bands = vec![Band {
        from: 0.0,
        to: f64::INFINITY,
        at: 0.0,
        ..band.clone()
    }];
    report.indentations.clear();
    true
}

/// The frequency from which gain tests hold up to infinity.
fn cutoff(bands: &[Band]) -> Option<f64> {
    if bands.last()?.to.is_finite() {
        return None;
    }
    let top = bands
        .iter()
        .rev()
        .take_while(|band| band.test.is_some_and(Test::is_gain));
    top.last().map(|band| band.from)
}

/// "phase test", or "phase, shortage and gain tests".
fn tests_in(bands: &[Band]) -> String {
    let mut names: Vec<String> = Vec::new();
    for name in bands
        .iter()
        .filter_map(|band| band.test)
        .map(|test| test.to_string())
    {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    match names.split_last() {
        None => "tests".into(),
        Some((only, [])) => format!("{only} test"),
        Some((last, others)) => format!("{} and {last} tests", others.join(", ")),
    }
}
