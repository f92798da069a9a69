//! Runs the search and the lemma for the methods `local` and `network`.

use super::explain::Attempt;
use super::options::Options;
use super::proof::{Band, Block, Budget, Certificate, Cover, Obstacle, Spectrum};
use super::report::{Method, Report};
use super::search::{self, OnFailure, Survey};
use crate::error::{Error, ModelError};
use crate::network::Network;

/// Multiplications that the whole-network tests may spend: about a minute when they were asked
/// for, and a second or two when a count can follow.
const FULL_BUDGET: usize = 30_000_000_000;
const AUTO_BUDGET: usize = 1_000_000_000;

/// What all attempts at a certificate on one network share.
pub(super) struct Certifier<'a> {
    network: &'a Network,
    options: &'a Options,
    whole: Block<'a>,
}

impl Certifier<'_> {
    /// Lends a certifier to `work`.
    pub(super) fn with<T>(
        network: &Network,
        options: &Options,
        work: impl FnOnce(&Certifier) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let spectrum = Spectrum::of(network);
        for matrix in options.multipliers.iter().map(|at| at(spectrum.typical())) {
            let unequal = || Error::Input("a multiplier needs equal ports at all nodes".into());
            let ports = network.parts.common_ports.ok_or_else(unequal)?;
            ModelError::check_size("the multiplier's row count", ports, matrix.nrows())?;
            ModelError::check_size("the multiplier's column count", ports, matrix.ncols())?;
        }
        let budget = Budget::new(if options.method == Method::Auto {
            AUTO_BUDGET
        } else {
            FULL_BUDGET
        });
        work(&Certifier {
            network,
            options,
            whole: Block::whole(network, &spectrum, &budget)?,
        })
    }

    /// The report on a network that no test can be tried on.
    fn refusal(&self, method: Method) -> Option<Report> {
        let Obstacle::Unreadable(reason) = Certificate::refusal(self.network)? else {
            return None;
        };
        Some(Report::inconclusive(self.network, method, reason))
    }

    /// A failure is mapped out if it will be shown, or if a count can skip what was cleared.
    fn on_failure(&self) -> OnFailure {
        if self.options.verdict_only && self.options.method != Method::Auto {
            OnFailure::Stop
        } else {
            OnFailure::GoOn
        }
    }

    pub(super) fn has_unstable_components(&self) -> bool {
        !self.whole.spectrum().unstable().is_empty()
    }

    /// Where the local tests hold.
    pub(super) fn local_survey(&self, on_failure: OnFailure) -> Survey {
        match self.refusal(Method::Local) {
            Some(_) => Survey::default(),
            None => search::locally(&self.whole, self.options, on_failure),
        }
    }

    /// The bands of the axis that local tests clear, whether or not all components are stable.
    pub(super) fn local_bands(&self) -> Vec<Band> {
        self.local_survey(OnFailure::GoOn).axis_bands()
    }

    /// The report on one survey of the whole network.
    pub(super) fn report(&self, method: Method, survey: &Survey) -> Report {
        let covers: Vec<Cover> = survey.cover(&self.whole).into_iter().collect();
        self.refusal(method)
            .unwrap_or_else(|| self.conclude(method, &covers, &self.whole, survey))
    }

    fn conclude(&self, method: Method, covers: &[Cover], block: &Block, survey: &Survey) -> Report {
        let conclusion = Certificate::conclude(self.network, self.whole.spectrum(), covers);
        Attempt {
            network: self.network,
            block,
            survey,
            conclusion,
        }
        .report(method, self.options)
    }

    /// The method `local`.
    pub(super) fn local(&self) -> Report {
        self.report(Method::Local, &self.local_survey(self.on_failure()))
    }

    /// The method `network`.
    pub(super) fn network(&self) -> Report {
        if let Some(refusal) = self.refusal(Method::Network) {
            return refusal;
        }
        let local = self.local_survey(OnFailure::Stop);
        match local.cover(&self.whole) {
            None => self.with_all_tests(self.on_failure()),
            Some(cover) if cover.open_indentations().next().is_none() => {
                self.report(Method::Network, &local)
            }
            Some(_) => self
                .beyond_local()
                .unwrap_or_else(|| self.report(Method::Network, &local)),
        }
    }

    /// The certificate from all tests once the local one has failed, if it succeeds.
    pub(super) fn beyond_local(&self) -> Option<Report> {
        if self.refusal(Method::Network).is_some() || self.has_unstable_components() {
            return None;
        }
        let report = self.with_all_tests(OnFailure::Stop);
        report.certified.then_some(report)
    }

    /// Covers each strong component alone, and shows the largest or the first that fails.
    fn with_all_tests(&self, on_failure: OnFailure) -> Report {
        let blocks = self.whole.strong_components();
        let count = blocks.len();
        if count == 0 {
            let survey = search::classically(&self.whole, self.options).unwrap_or_else(|| {
                search::with_all_tests(self.network, &self.whole, self.options, on_failure)
            });
            return self.report(Method::Network, &survey);
        }

        let mut covers = Vec::new();
        let mut shown = None;
        for block in blocks {
            let Some(block) = block else { break };
            let survey = self.survey_part(&block, on_failure);
            let Some(cover) = survey.cover(&block) else {
                shown = Some((block, survey));
                break;
            };
            // An open indentation away from 0 makes the verdict marginal, so its block is the one to show.
            if shown.is_none() || cover.open_indentations().any(|centre| centre > 0.0) {
                shown = Some((block, survey));
            }
            covers.push(cover);
        }
        let Some((block, survey)) = shown else {
            let reason = "A strong component's coefficients are out of range.";
            return Report::inconclusive(self.network, Method::Network, reason);
        };
        let mut report = self.conclude(Method::Network, &covers, &block, &survey);
        let nodes = &block.plain().nodes;
        report.notes.push(format!(
            "The {count} strong components are tested one by one. The bands are those of {}, with {} of the nodes, among them {}.",
            if covers.len() == count { "one" } else { "the first that failed" },
            nodes.len(),
            self.network.nodes[nodes[0].source as usize].name
        ));
        report
    }

    /// The local tests have failed on the whole network, but may hold on a part of it.
    fn survey_part(&self, block: &Block, on_failure: OnFailure) -> Survey {
        if let Some(classical) = search::classically(block, self.options) {
            return classical;
        }
        let local = search::locally(block, self.options, OnFailure::Stop);
        if local.cover(block).is_some() {
            local
        } else {
            search::with_all_tests(self.network, block, self.options, on_failure)
        }
    }
}
