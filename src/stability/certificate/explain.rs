//! From a proof, finished or not, to a report.

use super::Certifier;
use super::blame::{self, Blame, Charge};
use super::indent::{Detour, Proof, all_cleared};
use super::multiplier::Candidate;
use super::prover::Site;
use super::search::Piece;
use crate::contour::Path;
use crate::network::parts::{Parts, Source};
use crate::stability::{Band, Condition, Fault, Indentation, Method, Report, Test, Verdict};
use rayon::prelude::*;
use std::collections::BTreeMap;

/// Points examined for faults in one failed band, and failed bands examined.
const WITNESSES: usize = 8;
const BLAMED_BANDS: usize = 16;

impl Certifier<'_> {
    pub(super) fn report(&self, method: Method, proof: &Proof, parts: &Parts) -> Report {
        // A certificate that only stands in for another report needs no blame.
        let explains = !self.options.verdict_only
            && (self.options.method != Method::Auto || method == Method::Local);
        let candidates: Vec<_> = [Candidate::SCALAR]
            .into_iter()
            .chain(
                Candidate::matrices(parts, self.options)
                    .into_iter()
                    .filter(Candidate::is_given),
            )
            .filter(|_| explains)
            .collect();
        let runs = proof.axis.chunk_by(|a, b| {
            a.to == b.from
                && a.claim.as_ref().map(|claim| claim.test)
                    == b.claim.as_ref().map(|claim| claim.test)
        });
        let mut failed = 0;
        let mut bands: Vec<Band> = runs
            .map(|run| {
                failed += usize::from(run[0].claim.is_none());
                self.band(
                    run,
                    parts,
                    if failed <= BLAMED_BANDS {
                        &candidates
                    } else {
                        &[]
                    },
                )
            })
            .collect();
        bands.extend(proof.classical.map(|test| Band {
            from: 0.0,
            to: f64::INFINITY,
            test: Some(test),
            margin: None,
            at: 0.0,
            limiting: Vec::new(),
            faults: Vec::new(),
        }));
        let indentations: Vec<_> = proof
            .detours
            .iter()
            .map(|detour| self.indentation(detour, parts, &candidates))
            .collect();

        let (verdict, reason) = self.judge(proof, &bands, &indentations);
        let mut report = Report::new(self.network, method, verdict, reason);
        let top = bands
            .iter()
            .rev()
            .take_while(|band| band.test.is_some_and(Test::is_gain));
        report.cutoff = top
            .last()
            .map(|band| band.from)
            .filter(|_| bands.last().is_some_and(|band| band.to.is_infinite()));
        report.certified &= proof.resolution().is_none() && self.network.rounded_kernel.is_none();
        let mut unstable = self.spectrum.unstable.clone();
        let mut seen = std::collections::BTreeSet::new();
        unstable.retain(|(source, _)| seen.insert(*source));
        report.unstable_components = unstable
            .iter()
            .map(|&(source, mode)| {
                self.fault(
                    Charge {
                        source,
                        condition: Condition::Unstable,
                        excess: mode.re,
                    },
                    mode.im,
                )
            })
            .collect();
        report.rotation = if explains {
            self.network.rotation()
        } else {
            None
        };
        if verdict == Verdict::Inconclusive && self.ledger.ran_out() {
            report
                .notes
                .push("The whole-network tests were cut short by their limit of work.".into());
        }
        Report {
            bands,
            indentations,
            work: self.ledger.work(),
            ..report
        }
    }

    fn judge(
        &self,
        proof: &Proof,
        bands: &[Band],
        indentations: &[Indentation],
    ) -> (Verdict, String) {
        let unit = self.network.unit;
        if let Some(&(source, _)) = self.spectrum.unstable.first() {
            let (kind, name) = (
                crate::stability::Kind::from(source),
                self.network.name(source),
            );
            return (
                Verdict::Inconclusive,
                format!(
                    "The {kind} '{name}' is unstable on its own, and a certificate needs stable components."
                ),
            );
        }
        if !proof.holds() {
            let band = bands
                .iter()
                .find(|band| band.test.is_none())
                .map(|band| format!("at {}", unit.write(band.at)));
            let detour = indentations
                .iter()
                .find(|detour| !detour.cleared)
                .map(|detour| {
                    format!("on the indentation around {}", unit.write(detour.frequency))
                });
            let place = band
                .or(detour)
                .unwrap_or_else(|| "on part of the contour".into());
            return (
                Verdict::Inconclusive,
                format!(
                    "No test holds {place}. The tests are only sufficient, so the network may still be stable."
                ),
            );
        }
        let mut tests: Vec<String> = Vec::new();
        for test in bands
            .iter()
            .filter_map(|band| band.test)
            .map(|test| test.to_string())
        {
            tests.extend(Some(test).filter(|test| !tests.contains(test)));
        }
        let last = tests.pop().unwrap_or_default();
        let tests = if tests.is_empty() {
            format!("{last} test")
        } else {
            format!("{} and {last} tests", tests.join(", "))
        };
        let mut reason =
            format!("No component is unstable, and every frequency is cleared by the {tests}.");
        if let Some(&frequency) = self
            .spectrum
            .on_axis
            .iter()
            .find(|&&frequency| frequency > 0.0)
        {
            return (
                Verdict::Marginal,
                format!(
                    "{reason} A component is undamped at {}, where a pole is not excluded.",
                    unit.write(frequency)
                ),
            );
        }
        if let Some(open) = indentations
            .iter()
            .find(|detour| detour.frequency > 0.0 && !detour.closed)
        {
            return (
                Verdict::Marginal,
                format!(
                    "{reason} A pole at {} is not excluded.",
                    unit.write(open.frequency)
                ),
            );
        }
        if !self.spectrum.on_axis.is_empty()
            || proof.classical.is_some()
            || proof.resolution().is_some()
        {
            reason += " Neutral modes at s = 0 are allowed for.";
        }
        (Verdict::Stable, reason)
    }

    fn band(&self, run: &[Piece], parts: &Parts, candidates: &[Candidate]) -> Band {
        let mut band = Band {
            from: run[0].from,
            to: run[run.len() - 1].to,
            test: None,
            margin: None,
            at: run[0].at,
            limiting: Vec::new(),
            faults: Vec::new(),
        };
        let claims = run
            .iter()
            .filter_map(|piece| Some((piece.claim.as_ref()?, piece.at)));
        if let Some((claim, at)) = claims.min_by(|a, b| a.0.margin.total_cmp(&b.0.margin)) {
            return Band {
                test: Some(claim.test),
                margin: Some(claim.margin),
                at,
                limiting: self.names(&claim.limiting),
                ..band
            };
        }
        let mut points: Vec<f64> = run.iter().map(|piece| piece.at).collect();
        points.dedup();
        if points.len() < WITNESSES {
            points.push(Path::Axis.middle(band.from, band.to, self.spectrum.typical));
        }
        // Spread over the band, and counted from the top, where features are.
        let points = points
            .par_iter()
            .rev()
            .step_by(points.len().div_ceil(WITNESSES))
            .filter(|_| !candidates.is_empty());
        let blamed: Vec<_> = points
            .map(|&at| {
                (
                    at,
                    blame::blame(
                        parts,
                        candidates,
                        Site {
                            path: Path::Axis,
                            at,
                            early: false,
                        },
                    ),
                )
            })
            .collect();
        band.faults = self.faults(&blamed);
        if let Some(worst) = band
            .faults
            .first()
            .filter(|fault| fault.condition != Condition::Gain)
        {
            (band.at, band.margin) = (worst.frequency, Some(-worst.excess));
            band.limiting = blamed
                .iter()
                .find(|(at, _)| *at == band.at)
                .map_or_else(Vec::new, |(_, blame)| self.names(&blame.limiting));
        }
        band
    }

    fn indentation(&self, detour: &Detour, parts: &Parts, candidates: &[Candidate]) -> Indentation {
        let (cleared, mut tests) = (all_cleared(&detour.pieces), Vec::new());
        for claim in detour
            .pieces
            .iter()
            .filter_map(|piece| piece.claim.as_ref())
        {
            tests.extend(Some(claim.test).filter(|test| !tests.contains(test)));
        }
        let failed = detour
            .pieces
            .iter()
            .filter(|piece| piece.claim.is_none() && !candidates.is_empty());
        let points = failed.flat_map(|piece| [piece.from, piece.at]);
        let blamed: Vec<_> = points
            .map(|at| {
                (
                    detour.centre,
                    blame::blame(
                        parts,
                        candidates,
                        Site {
                            path: detour.path,
                            at,
                            early: false,
                        },
                    ),
                )
            })
            .collect();
        let closed = cleared && !detour.is_open();
        Indentation {
            frequency: detour.centre,
            radius: detour.radius,
            cleared,
            closed,
            tests,
            faults: self.faults(&blamed),
        }
    }

    /// Each component's worst charge for phase and for gain.
    fn faults(&self, blamed: &[(f64, Blame)]) -> Vec<Fault> {
        let mut worst: BTreeMap<(bool, Source), (Charge, f64)> = BTreeMap::new();
        for (frequency, charge) in blamed.iter().flat_map(|(frequency, blame)| {
            blame
                .charges
                .iter()
                .map(move |charge| (*frequency, *charge))
        }) {
            let known = worst
                .entry((charge.condition == Condition::Gain, charge.source))
                .or_insert((charge, frequency));
            if charge.excess > known.0.excess {
                *known = (charge, frequency);
            }
        }
        let mut charges: Vec<_> = worst.into_iter().collect();
        charges.sort_by(|a, b| {
            a.0.0
                .cmp(&b.0.0)
                .then(b.1.0.excess.total_cmp(&a.1.0.excess))
        });
        charges
            .into_iter()
            .map(|(_, (charge, frequency))| self.fault(charge, frequency))
            .collect()
    }

    fn fault(
        &self,
        Charge {
            source,
            condition,
            excess,
        }: Charge,
        frequency: f64,
    ) -> Fault {
        Fault {
            name: self.network.name(source),
            kind: source.into(),
            condition,
            excess,
            frequency,
        }
    }

    fn names(&self, sources: &[Source]) -> Vec<String> {
        sources
            .iter()
            .map(|&source| self.network.name(source))
            .collect()
    }
}
