//! From a certificate, or from what stood in its way, to a report. A fault here gives a poor message:
//! the verdict is the certificate's own.

mod bands;
mod faults;
pub(super) mod hidden;

use super::options::Options;
use super::proof::{Block, Certificate, Obstacle};
use super::report::{Band, Kind, Method, Report, Test, Verdict, tests_in};
use super::search::Survey;
use crate::network::Network;
use bands::{Describer, Examined};

/// The survey that a report shows, and what the lemma made of all surveys.
pub(super) struct Attempt<'a> {
    pub(super) whole: &'a Block<'a>,
    /// The strong component that the survey belongs to, if there are several.
    pub(super) part: Option<Part<'a>>,
    pub(super) survey: Survey,
    pub(super) conclusion: Result<Certificate, Obstacle>,
    /// The points of the axis at which that survey's block has been examined for faults, ascending.
    pub(super) examined: Vec<Examined>,
}

pub(super) struct Part<'a> {
    pub(super) block: Block<'a>,
    /// The number of strong components.
    pub(super) among: usize,
    pub(super) has_failed: bool,
}

impl Part<'_> {
    fn note(&self) -> String {
        let nodes = &self.block.plain().nodes;
        format!(
            "The {} strong components are tested one by one. The bands are those of {}, with {} of the nodes, among them {}.",
            self.among,
            if self.has_failed {
                "the first that failed"
            } else {
                "one"
            },
            nodes.len(),
            self.block.network().nodes[nodes[0].source as usize].name
        )
    }
}

impl Attempt<'_> {
    /// Whether there is a certificate that leaves nothing over.
    pub(super) fn is_complete(&self) -> bool {
        self.conclusion.as_ref().is_ok_and(Certificate::is_complete)
    }

    pub(super) fn proves_stable(&self) -> bool {
        self.is_complete()
            && self
                .conclusion
                .as_ref()
                .is_ok_and(|certificate| certificate.verdict() == Verdict::Stable)
    }

    fn block(&self) -> &Block<'_> {
        self.part.as_ref().map_or(self.whole, |part| &part.block)
    }

    fn network(&self) -> &Network {
        self.whole.network()
    }

    /// The faults in the first gaps that this attempt leaves on the axis.
    pub(super) fn examine_gaps(&self, options: &Options) -> Vec<Examined> {
        Describer::new(self.block(), options).examine_gaps(&self.survey.axis)
    }

    pub(super) fn report(&self, method: Method, options: &Options) -> Report {
        let describer = Describer::new(self.block(), options);
        let mut report = Report::inconclusive(self.network(), method, "");
        report.bands = describer.bands(&self.survey.axis, &self.examined);
        report.indentations = self
            .survey
            .indentations
            .iter()
            .map(|found| describer.indentation(found))
            .collect();
        let has_room_at_zero = !self.block().spectrum().on_axis().is_empty();
        let is_classical = show_as_half_plane(&mut report);
        report.cutoff = cutoff(&report.bands);
        report.unstable_components = describer.unstable_components();
        report.rotation = if options.verdict_only {
            None
        } else {
            self.network().rotation()
        };
        report.work = self.block().budget().work();
        match &self.conclusion {
            Ok(certificate) => {
                report.verdict = certificate.verdict();
                report.certified = certificate.is_complete();
                report.unstable_poles = Some(0);
                let may_have_neutral = has_room_at_zero
                    || is_classical
                    || !certificate.is_complete()
                    || certificate.has_neutral_modes();
                let allows_neutral = may_have_neutral && certificate.neutral_modes().is_none();
                report.neutral_modes = certificate.neutral_modes();
                report.resolution = certificate.resolution();
                report.reason = self.success(certificate, &report.bands, allows_neutral);
            }
            Err(obstacle) => {
                report.reason = self.failure(obstacle, &report);
                if let Obstacle::Poles(poles) = obstacle {
                    report.notes.push(format!("The number of poles to the right of the contour is {poles}. The methods count and poles locate them."));
                } else if self.block().budget().ran_out() && method == Method::Network {
                    report.notes.push(
                        "The whole-network tests were cut short by their limit of work.".into(),
                    );
                }
            }
        }
        report.notes.extend(self.part.as_ref().map(Part::note));
        report
    }

    fn success(&self, certificate: &Certificate, bands: &[Band], allows_neutral: bool) -> String {
        let tests = tests_in(bands);
        let reason = if certificate.is_counted() {
            format!(
                "Every frequency is cleared by the {tests}, and the determinant's winding leaves no unstable pole."
            )
        } else {
            format!("No component is unstable, and every frequency is cleared by the {tests}.")
        };
        let is_mode = |frequency: f64| self.block().spectrum().on_axis().contains(&frequency);
        let unit = self.network().unit;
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
        let unstable = self.block().spectrum().unstable().first();
        match (obstacle, unstable) {
            (Obstacle::Unreadable(reason), _) => reason.clone(),
            (Obstacle::Poles(_), _) => "Every frequency is cleared, but the determinant does not wind as that of a stable network does.".into(),
            (Obstacle::Gap, Some(&(source, _))) if report.method == Method::Local => format!(
                "The {} '{}' is unstable on its own. Local tests cannot show that the coupling steadies it; the method network can.",
                Kind::from(source),
                self.network().name(source)
            ),
            (Obstacle::Gap, _) => {
                let unit = self.network().unit;
                let band = report.bands.iter().find(|band| band.test.is_none());
                let indentation = report
                    .indentations
                    .iter()
                    .find(|indentation| !indentation.cleared);
                let place = match (band, indentation) {
                    // The search on the whole network ends at its first failure, and leaves the rest of the band.
                    (Some(band), _) if report.method == Method::Network => {
                        format!("on the whole band around {}", unit.write(band.at))
                    }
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
