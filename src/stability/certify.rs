//! Runs the search and the lemma for the methods `local` and `network`.

use super::count::{self, Count};
use super::determinant::Determinants;
use super::explain::{Attempt, Part};
use super::options::Options;
use super::proof::{Block, Budget, Certificate, Cover, Obstacle, Spectrum};
use super::report::{Method, Report, Test, Verdict};
use super::search::{self, OnFailure, Searched, Survey};
use crate::error::{Error, ModelError};
use crate::network::Network;
use std::sync::OnceLock;

/// Multiplications that the whole-network tests may spend: about a minute, or a second or two where
/// another way follows.
const FULL_BUDGET: usize = 30_000_000_000;
const SHORT_BUDGET: usize = 1_000_000_000;
/// The same for the tests that count the winding, in the methods `network` and `auto`.
const FULL_WINDING_BUDGET: usize = 60_000_000_000;
const SHORT_WINDING_BUDGET: usize = 3_000_000_000;
/// The most ports in a strong component that is taken as small.
const SMALL_BLOCK: usize = 4;

/// What all attempts at a certificate on one network share.
pub(super) struct Certifier<'a> {
    network: &'a Network,
    options: &'a Options,
    whole: Block<'a>,
    determinants: Determinants<'a>,
    local_survey: OnceLock<Survey>,
    count: OnceLock<Count>,
}

impl<'a> Certifier<'a> {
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
        let budget = match options.method {
            Method::Auto => Budget::new(SHORT_BUDGET, SHORT_WINDING_BUDGET),
            _ if may_count(options) => Budget::new(SHORT_BUDGET, FULL_WINDING_BUDGET),
            _ => Budget::new(FULL_BUDGET, 0),
        };
        work(&Certifier {
            network,
            options,
            whole: Block::whole(network, &spectrum, &budget)?,
            determinants: Determinants::of(network),
            local_survey: OnceLock::new(),
            count: OnceLock::new(),
        })
    }

    pub(super) fn determinants(&self) -> &Determinants<'a> {
        &self.determinants
    }

    /// The report on a network that no test can be tried on.
    fn refusal(&self, method: Method) -> Option<Report> {
        let Obstacle::Unreadable(reason) = Certificate::refusal(self.network)? else {
            return None;
        };
        Some(Report::inconclusive(self.network, method, reason))
    }

    /// A failure is mapped out if it will be shown, or if a later step can skip what was cleared.
    fn on_failure(&self) -> OnFailure {
        if self.options.verdict_only && self.options.method != Method::Auto {
            OnFailure::Stop
        } else {
            OnFailure::GoOn
        }
    }

    /// Where the local tests hold on the whole network.
    fn local_survey(&self) -> &Survey {
        self.local_survey
            .get_or_init(|| match self.refusal(Method::Local) {
                Some(_) => Survey::default(),
                None => search::locally(&self.whole, self.options, OnFailure::GoOn),
            })
    }

    /// The numerical count of the poles, which skips the bands that local tests clear.
    pub(super) fn count(&self) -> &Count {
        let local = self.local_survey();
        self.count
            .get_or_init(|| count::count(&self.determinants, self.options, &local.axis_bands()))
    }

    /// Whether a proof is worth much work. Nothing rests on the answer.
    fn seems_stable(&self) -> bool {
        match &self.count().tally {
            Ok(tally) => tally.report(self.network, Method::Count).verdict == Verdict::Stable,
            Err(_) => true,
        }
    }

    /// The method `local`.
    pub(super) fn local(&self) -> Report {
        if let Some(refusal) = self.refusal(Method::Local) {
            return refusal;
        }
        let survey = match self.on_failure() {
            OnFailure::Stop => search::locally(&self.whole, self.options, OnFailure::Stop),
            OnFailure::GoOn => self.local_survey().clone(),
        };
        self.attempt_on_whole(Searched::checked(&self.whole, survey))
            .report(Method::Local, self.options)
    }

    /// The method `network`.
    pub(super) fn network(&self) -> Report {
        if let Some(refusal) = self.refusal(Method::Network) {
            return refusal;
        }
        let local = self.local_attempt();
        let attempt = if local.proves_stable() {
            local
        } else {
            better(self.beyond(&local), local)
        };
        let mut report = attempt.report(Method::Network, self.options);
        if let (Err(Obstacle::Gap), Some(Ok(tally))) = (
            &attempt.conclusion,
            self.count.get().map(|count| &count.tally),
        ) {
            let counted = tally.report(self.network, Method::Count);
            report.notes.push(format!(
                "A numerical count says {}: {}",
                counted.verdict, counted.reason
            ));
        }
        report
    }

    /// For `auto`: the report on the simplest certificate that leaves nothing over, if there is one.
    pub(super) fn if_complete(&self) -> Option<Report> {
        if self.refusal(Method::Auto).is_some() {
            return None;
        }
        let local = self.local_attempt();
        if !local.proves_stable() {
            let prove = || {
                let wider = self.beyond(&local);
                let is_better =
                    wider.proves_stable() || (wider.is_complete() && !local.is_complete());
                is_better.then(|| wider.report(Method::Network, self.options))
            };
            // On a small network the least damped mode takes longer than the proof, so it starts at once.
            let wants_mode = !self.options.verdict_only
                && self.network.suits_eigenvalues()
                && self.seems_stable();
            let (least_damped, report) = if wants_mode {
                rayon::join(|| self.network.least_damped_by_eigenvalues(), prove)
            } else {
                (None, prove())
            };
            if let Some(report) = report {
                return Some(Report {
                    least_damped,
                    ..report
                });
            }
        }
        local
            .is_complete()
            .then(|| local.report(Method::Local, self.options))
    }

    fn local_attempt(&self) -> Attempt<'_> {
        self.attempt_on_whole(Searched::checked(&self.whole, self.local_survey().clone()))
    }

    fn attempt_on_whole(&self, searched: Searched) -> Attempt<'_> {
        let conclusion = Certificate::conclude(
            self.network,
            self.whole.spectrum(),
            searched.cover.as_slice(),
        );
        Attempt {
            whole: &self.whole,
            part: None,
            survey: searched.survey,
            conclusion,
            examined: Vec::new(),
        }
    }

    /// The attempt with all tests, once the local ones have not shown stability. Its report will tell what stood
    /// in their way, and that is examined meanwhile, as the proof alone does not keep all threads busy.
    fn beyond(&self, local: &Attempt) -> Attempt<'_> {
        if self.options.verdict_only {
            return self.with_all_tests();
        }
        let (mut attempt, examined) = rayon::join(
            || self.with_all_tests(),
            || local.examine_gaps(self.options),
        );
        if attempt.part.is_none() {
            attempt.examined = examined;
        }
        attempt
    }

    fn with_all_tests(&self) -> Attempt<'_> {
        if !may_count(self.options) {
            return self.block_by_block(|block, local| {
                self.without_counting(block, local, self.on_failure())
            });
        }
        let uncounted =
            |block: &Block, local: &Survey| self.without_counting(block, local, OnFailure::Stop);
        let counted = |block: &Block, local: &Survey| self.counting(block, local);
        let attempt = if self.whole.spectrum().undamped() == 0 {
            self.block_by_block(|block, local| {
                let first = uncounted(block, local);
                if first.cover.as_ref().is_some_and(Cover::is_closed) {
                    return first;
                }
                let second = counted(block, local);
                if second.cover.is_none() && first.cover.is_some() {
                    first
                } else {
                    second
                }
            })
        } else {
            // Only a counted winding shows that the coupling damps an undamped mode, and then every
            // block needs one. Failing that, the network may still be shown to be marginal.
            let attempt = self.block_by_block(counted);
            if attempt.conclusion.is_ok() {
                attempt
            } else {
                better(attempt, self.block_by_block(uncounted))
            }
        };

        // The tests that do not count were given little work, as counting is mostly quicker.
        let budget = self.whole.budget();
        let has_gap = matches!(attempt.conclusion, Err(Obstacle::Gap));
        if has_gap
            && self.options.method == Method::Network
            && budget.ran_out()
            && self.seems_stable()
        {
            budget.allow(FULL_BUDGET);
            return better(attempt, self.block_by_block(uncounted));
        }
        attempt
    }

    /// Searches each strong component alone, given where the local tests hold on it. The attempt shows
    /// the largest, or the first that fails.
    fn block_by_block(&self, search: impl Fn(&Block, &Survey) -> Searched) -> Attempt<'_> {
        let blocks = self.whole.strong_components();
        let count = blocks.len();
        if count == 0 {
            return self.attempt_on_whole(search(&self.whole, self.local_survey()));
        }

        let mut covers: Vec<Cover> = Vec::new();
        let mut part = None;
        let mut shown = Survey::default();
        // A block whose coefficients are out of range ends the list, which leaves a gap.
        for block in blocks.map_while(|block| block) {
            // Blocks are often alike. Once one needs its winding counted, searching a small one for local
            // bands takes longer than doing without them.
            let is_like_the_last =
                block.plain().size <= SMALL_BLOCK && covers.last().is_some_and(Cover::is_counted);
            let counted = is_like_the_last.then(|| self.counting(&block, &Survey::default()));
            let Searched { survey, cover } = match counted {
                Some(counted) if counted.cover.is_some() => counted,
                _ => search(
                    &block,
                    &search::locally(&block, self.options, OnFailure::GoOn),
                ),
            };
            // An open indentation away from 0 makes the verdict marginal, so its block is the one to show.
            let decides = cover
                .as_ref()
                .is_none_or(|cover| cover.open_indentations().any(|centre| centre > 0.0));
            if part.is_none() || decides {
                part = Some(Part {
                    block,
                    among: count,
                    has_failed: cover.is_none(),
                });
                shown = survey;
            }
            let Some(cover) = cover else { break };
            covers.push(cover);
        }
        let conclusion = Certificate::conclude(self.network, self.whole.spectrum(), &covers);
        Attempt {
            whole: &self.whole,
            part,
            survey: shown,
            conclusion,
            examined: Vec::new(),
        }
    }

    /// The tests that show the winding to be 0: classical, local, and then those on the whole block.
    fn without_counting(&self, block: &Block, local: &Survey, on_failure: OnFailure) -> Searched {
        if let Some(classical) = search::classically(block, self.options) {
            return Searched::checked(block, classical);
        }
        let local = Searched::checked(block, local.clone());
        // Coupling can steady an unstable component only by making the determinant wind.
        let needs_winding = may_count(self.options) && !block.spectrum().unstable().is_empty();
        if needs_winding || local.cover.as_ref().is_some_and(Cover::is_closed) {
            return local;
        }
        let wider = Searched::checked(
            block,
            search::with_all_tests(block, self.options, on_failure),
        );
        if wider.cover.is_none() && local.cover.is_some() {
            local
        } else {
            wider
        }
    }

    fn counting(&self, block: &Block, local: &Survey) -> Searched {
        search::counting(
            block,
            &self.determinants,
            &local.axis,
            self.options,
            &|| self.seems_stable(),
        )
        .unwrap_or_else(|| Searched {
            survey: local.clone(),
            cover: None,
        })
    }
}

fn may_count(options: &Options) -> bool {
    options.runs(Test::BlockBalancing) || options.runs(Test::Normal)
}

/// The first attempt, unless only the second gives a certificate.
fn better<'a>(first: Attempt<'a>, second: Attempt<'a>) -> Attempt<'a> {
    if first.conclusion.is_err() && second.conclusion.is_ok() {
        second
    } else {
        first
    }
}
