//! Covers a path with bands: probe the middle of a gap, stretch a claim both ways, repeat.

use super::prover::{Claim, Ledger, Site};
use super::spectrum::Spectrum;
use super::team::Team;
use crate::contour::{Cell, Path};

/// A claim that clears this span is taken without asking further provers; costly ones are asked
/// only if none cleared the smaller span.
const LONG: f64 = 0.5;
const SHORT: f64 = 0.02;
/// A gap is given up when it is this narrow and failed at both ends, at one, or at neither.
const GIVE_UP: [f64; 3] = [1e-12, 0.03, 0.7];
/// Failed bands are not examined this far beyond the components' modes, and open ones not this far.
const BEYOND_MODES: f64 = 1e3;
const OUT_OF_REACH: f64 = 1e30;
/// Up to this depth of nesting, a gap is wide enough for the exact right angles to be worth a try.
const EARLY: usize = 3;
/// Probes spent on the picture once a band has failed. Gaps that are left count as not cleared.
const AFTER_FAILURE: usize = 200;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    /// Stop at the first failure.
    Stop,
    /// Go on, to tell the cleared bands from the failed ones.
    Map,
}

/// A stretch of a path, cleared by a claim or failed.
#[derive(Debug, Clone)]
pub(super) struct Piece {
    pub(super) from: f64,
    pub(super) to: f64,
    /// Where the claim was proposed, or where no test held.
    pub(super) at: f64,
    pub(super) claim: Option<Claim>,
}

#[derive(Clone, Copy)]
struct Gap {
    ends: [f64; 2],
    /// Whether no test holds at each end.
    failed: [bool; 2],
    depth: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub(super) team: &'a Team<'a>,
    pub(super) ledger: &'a Ledger,
    pub(super) spectrum: &'a Spectrum,
    pub(super) mode: Mode,
}

impl Search<'_> {
    /// The pieces in order. Unless one has failed, they cover the whole stretch. `probes` are those left.
    pub(super) fn cover(&self, path: Path, from: f64, to: f64, probes: &mut usize) -> Vec<Piece> {
        let mut pieces = Vec::new();
        let mut gaps = std::collections::VecDeque::from([Gap {
            ends: [from, to],
            failed: [false; 2],
            depth: 0,
        }]);
        while let Some(gap) = gaps.pop_front() {
            let [from, to] = gap.ends;
            let middle = path.middle(from, to, self.spectrum.typical);
            let spent = *probes == 0 || self.is_exhausted(path, gap);
            *probes -= usize::from(!spent);
            let at_infinity = (gap.depth == 0 && to.is_infinite() && !spent)
                .then(|| self.stretch(path, to, gap))
                .flatten();
            let found = if spent {
                None
            } else {
                at_infinity.or_else(|| self.stretch(path, middle, gap))
            };
            let depth = gap.depth + 1;
            if let Some(piece) = found {
                let rest = [
                    ([from, piece.from], [gap.failed[0], false]),
                    ([piece.to, to], [false, gap.failed[1]]),
                ];
                gaps.extend(rest.into_iter().filter(|(ends, _)| ends[0] < ends[1]).map(
                    |(ends, failed)| Gap {
                        ends,
                        failed,
                        depth,
                    },
                ));
                pieces.push(piece);
                continue;
            }
            if path == Path::Axis
                && self.mode == Mode::Map
                && self.team.0.iter().any(|prover| prover.is_costly())
            {
                self.ledger.note_failure();
            }
            if path == Path::Axis {
                *probes = AFTER_FAILURE.min(*probes);
            }
            if spent || self.mode == Mode::Stop {
                let at = if gap.failed[0] {
                    from
                } else if gap.failed[1] {
                    to
                } else {
                    middle
                };
                pieces.push(Piece {
                    from,
                    to,
                    at,
                    claim: None,
                });
                if self.mode == Mode::Stop {
                    break;
                }
            } else {
                gaps.push_back(Gap {
                    ends: [from, middle],
                    failed: [gap.failed[0], true],
                    depth,
                });
                gaps.push_back(Gap {
                    ends: [middle, to],
                    failed: [true, gap.failed[1]],
                    depth,
                });
            }
        }
        pieces.sort_by(|a, b| a.from.total_cmp(&b.from));
        pieces
    }

    fn is_exhausted(
        &self,
        path: Path,
        Gap {
            ends: [from, to],
            failed,
            ..
        }: Gap,
    ) -> bool {
        let beyond = |failed: bool| if failed { BEYOND_MODES } else { OUT_OF_REACH };
        let outside = path == Path::Axis
            && ((to * beyond(failed[1]) < self.spectrum.slowest
                && (from == 0.0 || failed == [true; 2]))
                || (to.is_infinite() && from > beyond(failed[0]) * self.spectrum.fastest));
        outside || path.span(from, to) < GIVE_UP[usize::from(failed[0]) + usize::from(failed[1])]
    }

    /// The longest piece around one point that the provers find.
    fn stretch(&self, path: Path, at: f64, gap: Gap) -> Option<Piece> {
        self.ledger.add_probe();
        let site = Site {
            path,
            at,
            early: gap.depth <= EARLY,
        };
        let mut best: Option<(f64, Piece)> = None;
        for prover in &self.team.0 {
            if best
                .as_ref()
                .is_some_and(|(span, _)| prover.is_costly() && *span >= SHORT)
            {
                continue;
            }
            for claim in prover.propose(site) {
                let reach = |far: f64| {
                    if far == at {
                        at
                    } else {
                        prover.reach(
                            &claim,
                            Cell {
                                path,
                                near: at,
                                far,
                            },
                        )
                    }
                };
                let (from, to) = (reach(gap.ends[0]), reach(gap.ends[1]));
                let (span, mut piece) = (
                    path.span(from, to),
                    Piece {
                        from,
                        to,
                        at,
                        claim: Some(claim),
                    },
                );
                if at.is_infinite() && from < to {
                    // A margin at infinity says nothing, so it is taken at a finite point.
                    piece.at = if from > 0.0 {
                        2.0 * from
                    } else {
                        self.spectrum.typical
                    };
                    let finite = prover
                        .propose(Site {
                            at: piece.at,
                            ..site
                        })
                        .pop();
                    piece
                        .claim
                        .iter_mut()
                        .zip(finite)
                        .for_each(|(claim, finite)| {
                            (claim.margin, claim.limiting) = (finite.margin, finite.limiting)
                        });
                }
                if span >= LONG || [from, to] == gap.ends {
                    return Some(piece);
                }
                if span > best.as_ref().map_or(0.0, |(span, _)| *span) {
                    best = Some((span, piece));
                }
            }
        }
        best.map(|(_, piece)| piece)
    }
}
