//! From the search's findings to the bands and indentations of a report.

use super::faults::{self, Faults};
use crate::contour::Path;
use crate::network::parts::Source;
use crate::stability::options::Options;
use crate::stability::proof::Block;
use crate::stability::report::{Band, Condition, Fault, Indentation, Test};
use crate::stability::search::{self, Candidate, Finding, Probe, all_cleared, uncleared};
use rayon::prelude::*;
use std::collections::BTreeMap;

/// Points examined for faults in one failed band, and failed bands examined.
const EXAMINED_POINTS: usize = 8;
const EXAMINED_BANDS: usize = 16;
/// So many gaps are examined before it is known whether a report will show them.
const GAPS_AHEAD: usize = 3;
/// A band of less than this span is narrow.
const NARROW: f64 = 0.02;

pub(super) struct Describer<'a> {
    block: &'a Block<'a>,
    /// The multipliers under which faults are sought; none if no faults are wanted.
    candidates: Vec<Candidate>,
}

/// The faults at one frequency.
pub(in crate::stability) struct Examined {
    frequency: f64,
    faults: Faults,
}

fn test_of(finding: &Finding) -> Option<Test> {
    finding.band.as_ref().map(|band| band.test())
}

/// Ascending frequencies inside a band that is proved in one piece. They crowd towards its top.
fn spread_over(from: f64, to: f64) -> Vec<f64> {
    /// They reach down to this share of the top at most.
    const LOWEST: f64 = 1e-4;
    // Little can happen across a narrow band.
    let is_narrow = Path::Axis.span(from, to) < NARROW;
    let count = if is_narrow { 1 } else { EXAMINED_POINTS };
    let ratio = (from / to).max(LOWEST);
    let depths = (0..count).rev().map(|k| (k as f64 + 0.5) / count as f64);
    depths.map(|depth| to * ratio.powf(depth * depth)).collect()
}

impl<'a> Describer<'a> {
    pub(super) fn new(block: &'a Block<'a>, options: &Options) -> Self {
        let mut candidates = Vec::new();
        if !options.verdict_only {
            let matrices = Candidate::matrices(block.grouped(), options);
            candidates.push(Candidate::SCALAR);
            candidates.extend(matrices.into_iter().filter(Candidate::is_given));
        }
        Self { block, candidates }
    }

    /// The faults in the first gaps that these findings leave.
    pub(super) fn examine_gaps(&self, axis: &[Finding]) -> Vec<Examined> {
        let gaps = uncleared(axis).filter(|(_, to)| to.is_finite());
        let points: Vec<f64> = (gaps.take(GAPS_AHEAD))
            .flat_map(|(from, to)| spread_over(from, to))
            .collect();
        self.examine_axis(&points)
    }

    /// One band for each run of neighbouring findings with the same test, or with none. `known` holds
    /// the points that have been examined already.
    pub(super) fn bands(&self, axis: &[Finding], known: &[Examined]) -> Vec<Band> {
        let mut examined = 0;
        let mut bands = Vec::new();
        for run in axis.chunk_by(|a, b| a.to == b.from && test_of(a) == test_of(b)) {
            let mut band = self.with_least_margin(run);
            let is_local = band.test.is_some_and(|test| !test.needs_whole_network());
            if !is_local && examined < EXAMINED_BANDS && !self.candidates.is_empty() {
                examined += 1;
                self.add_faults(&mut band, run, known);
            }
            bands.push(band);
        }
        bands
    }

    fn with_least_margin(&self, run: &[Finding]) -> Band {
        let margins = run
            .iter()
            .filter_map(|finding| Some((finding.at, finding.margin.as_ref()?)));
        let least = margins.min_by(|(_, a), (_, b)| a.size.total_cmp(&b.size));
        Band {
            from: run[0].from,
            to: run[run.len() - 1].to,
            test: test_of(&run[0]),
            margin: least.map(|(_, margin)| margin.size),
            at: least.map_or(run[0].at, |(at, _)| at),
            limiting: least.map_or(Vec::new(), |(_, margin)| self.names(&margin.limiting)),
            faults: Vec::new(),
        }
    }

    fn add_faults(&self, band: &mut Band, run: &[Finding], known: &[Examined]) {
        if band.test.is_some_and(Test::counts_winding) && band.to.is_finite() {
            let first = known.partition_point(|point| point.frequency < band.from);
            let end = known.partition_point(|point| point.frequency < band.to);
            band.faults = if first < end {
                self.worst_faults(&known[first..end])
            } else {
                self.worst_faults(&self.examine_axis(&spread_over(band.from, band.to)))
            };
            return;
        }
        let mut points: Vec<f64> = run.iter().map(|finding| finding.at).collect();
        points.dedup();
        if points.len() < EXAMINED_POINTS {
            points.push(Path::Axis.middle(band.from, band.to, self.block.spectrum().typical()));
        }
        // They are spread over the band, and counted from the top, where features are.
        let stride = points.len().div_ceil(EXAMINED_POINTS);
        let chosen: Vec<f64> = points.into_iter().rev().step_by(stride).collect();
        let examined = self.examine_axis(&chosen);
        band.faults = self.worst_faults(&examined);
        if band.test.is_some() {
            return;
        }
        if let Some(worst) = band
            .faults
            .first()
            .filter(|fault| fault.condition != Condition::Gain)
        {
            band.at = worst.frequency;
            band.margin = Some(-worst.excess);
            let there = examined.iter().find(|point| point.frequency == band.at);
            band.limiting = there.map_or(Vec::new(), |point| self.names(&point.faults.limiting));
        }
    }

    pub(super) fn indentation(&self, found: &search::Indentation) -> Indentation {
        let mut tests = Vec::new();
        let mut examined = Vec::new();
        for finding in &found.findings {
            match test_of(finding) {
                Some(test) if !tests.contains(&test) => tests.push(test),
                None if !self.candidates.is_empty() => {
                    examined.extend(
                        [finding.from, finding.at]
                            .map(|at| self.examine(found.path, at, found.centre)),
                    );
                }
                _ => {}
            }
        }
        let cleared = all_cleared(&found.findings);
        Indentation {
            frequency: found.centre,
            radius: found.radius,
            cleared,
            // The winding counts whatever lies inside an indentation to the left.
            closed: cleared
                && (!found.path.is_curve() || tests.iter().any(|test| test.counts_winding())),
            tests,
            faults: self.worst_faults(&examined),
        }
    }

    fn examine_axis(&self, points: &[f64]) -> Vec<Examined> {
        let each = points.par_iter();
        each.map(|&at| self.examine(Path::Axis, at, at)).collect()
    }

    fn examine(&self, path: Path, at: f64, frequency: f64) -> Examined {
        let probe = Probe {
            path,
            at,
            is_early: false,
        };
        Examined {
            frequency,
            faults: faults::at(self.block.grouped(), &self.candidates, probe),
        }
    }

    /// Each component's worst fault of phase, worst first, and then the same for gain.
    fn worst_faults(&self, examined: &[Examined]) -> Vec<Fault> {
        let of_phase = self.worst_among(examined, |condition| condition != Condition::Gain);
        let of_gain = self.worst_among(examined, |condition| condition == Condition::Gain);
        of_phase.into_iter().chain(of_gain).collect()
    }

    fn worst_among(&self, examined: &[Examined], counts: fn(Condition) -> bool) -> Vec<Fault> {
        let mut worst: BTreeMap<Source, (faults::Fault, f64)> = BTreeMap::new();
        for point in examined {
            for &fault in point
                .faults
                .list
                .iter()
                .filter(|fault| counts(fault.condition))
            {
                if worst
                    .get(&fault.source)
                    .is_none_or(|(known, _)| fault.excess > known.excess)
                {
                    worst.insert(fault.source, (fault, point.frequency));
                }
            }
        }
        let mut named: Vec<Fault> = worst
            .into_values()
            .map(|(fault, frequency)| self.named(fault, frequency))
            .collect();
        named.sort_by(|a, b| b.excess.total_cmp(&a.excess));
        named
    }

    /// The fastest-growing mode of each component that is unstable on its own.
    pub(super) fn unstable_components(&self) -> Vec<Fault> {
        let mut seen = std::collections::BTreeSet::new();
        let fastest = self
            .block
            .spectrum()
            .unstable()
            .iter()
            .filter(|(source, _)| seen.insert(*source));
        let fault = |source, excess| faults::Fault {
            source,
            condition: Condition::Unstable,
            excess,
        };
        fastest
            .map(|&(source, mode)| self.named(fault(source, mode.re), mode.im))
            .collect()
    }

    fn named(
        &self,
        faults::Fault {
            source,
            condition,
            excess,
        }: faults::Fault,
        frequency: f64,
    ) -> Fault {
        Fault {
            name: self.block.network().name(source),
            kind: source.into(),
            condition,
            excess,
            frequency,
        }
    }

    fn names(&self, sources: &[Source]) -> Vec<String> {
        sources
            .iter()
            .map(|&source| self.block.network().name(source))
            .collect()
    }
}
