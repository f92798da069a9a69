//! Fills one path with bands: probe the middle of a gap, prove a band around it, and repeat.

use super::list::{Entry, List};
use super::probe::Probe;
use super::propose::Margin;
use crate::contour::Path;
use crate::stability::proof::{Band, Block};
use std::collections::VecDeque;

/// A band of this span is taken without asking further tests.
const LONG: f64 = 0.5;
/// Costly tests are asked only if no other gave a band of this span.
const SHORT: f64 = 0.02;
/// A gap is given up when it is narrower than this and no test held at both of its ends, at one, or
/// at neither.
const NARROWEST_BETWEEN_FAILURES: f64 = 0.7;
const NARROWEST_BESIDE_FAILURE: f64 = 0.05;
const NARROWEST_BETWEEN_BANDS: f64 = 1e-12;
/// A failure is not followed this factor beyond the components' modes, and no gap this far.
const BEYOND_MODES: f64 = 1e3;
const OUT_OF_REACH: f64 = 1e30;
/// Up to this depth of nesting, a gap is wide enough for the exact right angles to be worth a try.
const EARLY: usize = 3;
/// After a failure, work only improves the explanation. These are the probes that it may still
/// take, and the multiplications in factorisations.
const PROBES_AFTER_FAILURE: usize = 200;
const BUDGET_AFTER_FAILURE: usize = 300_000_000;
/// The cells that it may still take: a fixed number, and some for each component.
const CELLS_AFTER_FAILURE: usize = 30_000;
const CELLS_PER_COMPONENT: usize = 1_000;

/// What to do at a point where no test holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum OnFailure {
    Stop,
    /// Go on, to tell the cleared bands from the failed ones.
    GoOn,
}

/// What the search found on one stretch of a path.
#[derive(Debug, Clone)]
pub(crate) struct Finding {
    pub(crate) from: f64,
    pub(crate) to: f64,
    /// Where the margin was taken, or where no test held.
    pub(crate) at: f64,
    /// The proof for the stretch; `None` if it is not cleared.
    pub(crate) band: Option<Band>,
    pub(crate) margin: Option<Margin>,
}

impl Finding {
    pub(super) fn failed(from: f64, to: f64, at: f64) -> Self {
        Self {
            from,
            to,
            at,
            band: None,
            margin: None,
        }
    }

    /// The part of a cleared stretch between two parameters, if it has any.
    pub(super) fn within(&self, from: f64, to: f64) -> Option<Self> {
        let band = self.band.as_ref()?.within(from, to)?;
        let at = self.at.clamp(band.from(), band.to());
        let margin = self.margin.clone().filter(|_| at == self.at);
        Some(Self {
            from: band.from(),
            to: band.to(),
            at,
            band: Some(band),
            margin,
        })
    }
}

pub(crate) fn all_cleared(findings: &[Finding]) -> bool {
    findings.iter().all(|finding| finding.band.is_some())
}

/// The two ends of each run of neighbouring findings that are not cleared.
pub(crate) fn uncleared(findings: &[Finding]) -> impl Iterator<Item = (f64, f64)> {
    let runs = findings.chunk_by(|a, b| a.band.is_some() == b.band.is_some());
    runs.filter(|run| run[0].band.is_none())
        .map(|run| (run[0].from, run[run.len() - 1].to))
}

/// A stretch that is still to be searched.
#[derive(Clone, Copy)]
struct Gap {
    from: f64,
    to: f64,
    /// Whether no test holds at each end.
    fails_at_from: bool,
    fails_at_to: bool,
    depth: usize,
}

impl Gap {
    /// What is left below and above a stretch that was cleared, or a point that failed.
    fn around(self, from: f64, to: f64, has_failed: bool) -> impl Iterator<Item = Self> {
        let depth = self.depth + 1;
        let below = Self {
            to: from,
            fails_at_to: has_failed,
            depth,
            ..self
        };
        let above = Self {
            from: to,
            fails_at_from: has_failed,
            depth,
            ..self
        };
        [below, above].into_iter().filter(|gap| gap.from < gap.to)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub(super) block: &'a Block<'a>,
    pub(super) list: &'a List<'a>,
    pub(super) on_failure: OnFailure,
}

impl Search<'_> {
    /// The findings in order. Unless one has failed, they fill the whole stretch. `probes` are those left.
    pub(super) fn fill(&self, path: Path, from: f64, to: f64, probes: &mut usize) -> Vec<Finding> {
        let mut findings = Vec::new();
        let mut gaps = VecDeque::from([Gap {
            from,
            to,
            fails_at_from: false,
            fails_at_to: false,
            depth: 0,
        }]);
        let cells = || self.block.budget().work().cells;
        let components = self.block.plain().nodes.len() + self.block.plain().edges.len();
        let mut most_cells = usize::MAX;
        while let Some(gap) = gaps.pop_front() {
            let middle = path.middle(gap.from, gap.to, self.block.spectrum().typical());
            let is_given_up = *probes == 0 || cells() > most_cells || self.is_hopeless(path, gap);
            if !is_given_up {
                *probes -= 1;
                if let Some(finding) = self.band_in(path, gap, middle) {
                    gaps.extend(gap.around(finding.from, finding.to, false));
                    findings.push(finding);
                    continue;
                }
            }

            if path == Path::Axis {
                self.economise(probes);
                most_cells = most_cells
                    .min(cells() + CELLS_AFTER_FAILURE + CELLS_PER_COMPONENT * components);
            }
            if !is_given_up && self.on_failure == OnFailure::GoOn {
                gaps.extend(gap.around(middle, middle, true));
                continue;
            }
            let at = match gap {
                Gap {
                    fails_at_from: true,
                    ..
                } => gap.from,
                Gap {
                    fails_at_to: true, ..
                } => gap.to,
                _ => middle,
            };
            findings.push(Finding::failed(gap.from, gap.to, at));
            if self.on_failure == OnFailure::Stop {
                break;
            }
        }
        findings.sort_by(|a, b| a.from.total_cmp(&b.from));
        findings
    }

    fn economise(&self, probes: &mut usize) {
        *probes = PROBES_AFTER_FAILURE.min(*probes);
        if self.on_failure == OnFailure::GoOn
            && self.list.entries.iter().any(|entry| entry.is_costly)
        {
            self.block.budget().cut_to(BUDGET_AFTER_FAILURE);
        }
    }

    fn is_hopeless(&self, path: Path, gap: Gap) -> bool {
        let narrowest = match (gap.fails_at_from, gap.fails_at_to) {
            (true, true) => NARROWEST_BETWEEN_FAILURES,
            (true, false) | (false, true) => NARROWEST_BESIDE_FAILURE,
            (false, false) => NARROWEST_BETWEEN_BANDS,
        };
        let spectrum = self.block.spectrum();
        let beyond = |has_failed: bool| {
            if has_failed {
                BEYOND_MODES
            } else {
                OUT_OF_REACH
            }
        };
        let is_far_below = gap.to * beyond(gap.fails_at_to) < spectrum.slowest
            && (gap.from == 0.0 || (gap.fails_at_from && gap.fails_at_to));
        let is_far_above =
            gap.to.is_infinite() && gap.from > beyond(gap.fails_at_from) * spectrum.fastest;
        path.span(gap.from, gap.to) < narrowest
            || (path == Path::Axis && (is_far_below || is_far_above))
    }

    /// A band that reaches infinity if there is one, and otherwise one around the middle.
    fn band_in(&self, path: Path, gap: Gap, middle: f64) -> Option<Finding> {
        let probe = |at: f64| Probe {
            path,
            at,
            is_early: gap.depth <= EARLY,
        };
        let is_first_ray = gap.depth == 0 && gap.to.is_infinite();
        let to_infinity = if is_first_ray {
            self.longest_band(probe(gap.to), gap)
        } else {
            None
        };
        to_infinity.or_else(|| self.longest_band(probe(middle), gap))
    }

    fn longest_band(&self, probe: Probe, gap: Gap) -> Option<Finding> {
        self.block.budget().add_probe();
        let mut longest = None;
        let mut longest_span = 0.0;
        for entry in &self.list.entries {
            if entry.is_costly && longest_span >= SHORT {
                continue;
            }
            for proposal in (entry.proposer)(probe) {
                let proved = entry.inequality.prove(
                    &proposal.multiplier,
                    probe.path,
                    gap.from,
                    probe.at,
                    gap.to,
                );
                let Some(band) = proved else { continue };
                let span = probe.path.span(band.from(), band.to());
                let fills_gap = band.from() == gap.from && band.to() == gap.to;
                let finding = self.describe(entry, probe, band, proposal.margin);
                if span >= LONG || fills_gap {
                    return Some(finding);
                }
                if span > longest_span {
                    longest = Some(finding);
                    longest_span = span;
                }
            }
        }
        longest
    }

    /// A margin at infinity says nothing, so it is taken again at a finite point.
    fn describe(
        &self,
        entry: &Entry,
        probe: Probe,
        band: Band,
        mut margin: Option<Margin>,
    ) -> Finding {
        let mut at = probe.at;
        if at.is_infinite() {
            at = if band.from() > 0.0 {
                2.0 * band.from()
            } else {
                self.block.spectrum().typical()
            };
            if let Some(finite) = (entry.proposer)(Probe { at, ..probe }).pop() {
                margin = finite.margin;
            }
        }
        Finding {
            from: band.from(),
            to: band.to(),
            at,
            band: Some(band),
            margin,
        }
    }
}
