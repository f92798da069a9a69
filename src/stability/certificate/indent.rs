//! The whole contour: the axis, and a detour around each of its singular points.

use super::multiplier::Multiplier;
use super::prover::try_combine;
use super::search::{Mode, Piece, Search};
use super::spectrum::distinct;
use crate::contour::{Path, laurent::Laurent};
use crate::limits;
use crate::network::parts::Parts;
use crate::polynomial::roots;
use crate::stability::Test;
use crate::tolerance::STRICT;
use crate::transfer::fraction::Fraction;
use std::f64::consts::FRAC_PI_2;

/// Radii tried for a closed half-disc, as shares of the distance to the nearest other pole or zero.
const DISCS: [f64; 2] = [1e-3, 1e-8];
/// Where no half-disc closes, the radii tried for an arc alone, the finest first.
const ARCS: [f64; 2] = [1e-9, 1e-6];
/// A failed band this narrow may come from a zero on the axis, which a detour can pass.
const NARROW: f64 = 1e-4;
/// Each probe visits every component, so a large network gets fewer: about a minute's worth.
const PROBE_WORK: usize = 200_000_000;
const LEAST_PROBES: usize = 500;
/// On an indentation each integrator turns the phases by a half-turn, so a few bands cover it.
const INDENTATION_PROBES: usize = 64;

pub(super) struct Detour {
    /// A disc if all smaller radii are covered too.
    pub(super) path: Path,
    pub(super) centre: f64,
    pub(super) radius: f64,
    pub(super) pieces: Vec<Piece>,
}

impl Detour {
    /// Whether it is an arc alone, which says nothing of smaller radii.
    pub(super) fn is_open(&self) -> bool {
        matches!(self.path, Path::Arc { .. })
    }
}

pub(super) struct Proof {
    pub(super) axis: Vec<Piece>,
    pub(super) detours: Vec<Detour>,
    /// A test that speaks for the whole half-plane, in place of any contour.
    pub(super) classical: Option<Test>,
}

pub(super) fn all_cleared(pieces: &[Piece]) -> bool {
    pieces.iter().all(|piece| piece.claim.is_some())
}

impl Proof {
    pub(super) fn classical(test: Test) -> Self {
        Self {
            axis: Vec::new(),
            detours: Vec::new(),
            classical: Some(test),
        }
    }

    pub(super) fn holds(&self) -> bool {
        self.classical.is_some()
            || (!self.axis.is_empty()
                && all_cleared(&self.axis)
                && self
                    .detours
                    .iter()
                    .all(|detour| all_cleared(&detour.pieces)))
    }

    /// The largest radius of a detour that passed but is not closed.
    pub(super) fn resolution(&self) -> Option<f64> {
        let open = self
            .detours
            .iter()
            .filter(|detour| detour.is_open() && all_cleared(&detour.pieces));
        open.map(|detour| detour.radius).reduce(f64::max)
    }
}

/// Covers the contour of the loop that all of `parts` describe.
pub(super) fn prove(search: &Search, parts: &[&Parts]) -> Proof {
    let mut centres = search.spectrum.on_axis.clone();
    if parts.iter().any(|parts| has_singular_node(parts)) {
        centres.push(0.0);
    }
    let proof = prove_around(search, parts, distinct(centres.clone()));
    let failed = || proof.axis.iter().filter(|piece| piece.claim.is_none());
    let runs: Vec<&[Piece]> = proof
        .axis
        .chunk_by(|a, b| a.claim.is_some() == b.claim.is_some())
        .filter(|run| run[0].claim.is_none())
        .collect();
    if failed().next().is_none()
        || runs
            .iter()
            .any(|run| Path::Axis.span(run[0].from, run[run.len() - 1].to) > NARROW)
    {
        return proof;
    }
    let zeros = distinct(
        parts
            .iter()
            .flat_map(|parts| parts.fractions())
            .flat_map(axis_zeros)
            .collect(),
    );
    if !failed().any(|piece| {
        zeros
            .iter()
            .any(|&zero| Path::Axis.span(zero, piece.at) <= NARROW)
    }) {
        return proof;
    }
    centres.extend(&zeros);
    prove_around(search, parts, distinct(centres))
}

/// Whether some node's `T(0)` is singular, so that the phase tests fail at 0 itself.
fn has_singular_node(parts: &Parts) -> bool {
    let regular = |_: &mut _, k: usize| {
        let transfer = &parts.nodes[k].transfer;
        let constant = transfer.terms().next()?;
        let singular = match constant.numerator {
            _ if transfer.is_zero() => false,
            [only] => only.abs() <= STRICT * constant.magnitude,
            [a, b, c, d] => (a * d - b * c).abs() <= STRICT * constant.magnitude.powi(2),
            _ => expanded(transfer, 0.0)
                .determinant()
                .is_some_and(|terms| terms[0].0.norm() <= STRICT * terms[0].1),
        };
        (!singular).then_some(())
    };
    try_combine(parts.nodes.len(), (), regular, |(), ()| Some(())).is_none()
}

fn expanded(fraction: &Fraction, centre: f64) -> Laurent {
    let mut laurent = Laurent::default();
    laurent.expand(fraction, centre);
    laurent
}

fn axis_zeros(fraction: &Fraction) -> Vec<f64> {
    let terms = expanded(fraction, 0.0).determinant().unwrap_or_default();
    let significant = terms
        .iter()
        .map(|(c, size)| if c.norm() > STRICT * size { c.re } else { 0.0 });
    let zeros = roots::modes(crate::polynomial::Polynomial::new(significant).coefficients())
        .unwrap_or_default();
    zeros
        .iter()
        .filter(|zero| zero.re == 0.0 && zero.im > 0.0)
        .map(|zero| zero.im)
        .collect()
}

/// About the distance from a point of the axis to the nearest other pole or zero; at most `known`.
fn clearance(parts: &Parts, centre: f64, known: f64, thorough: bool) -> Option<f64> {
    let one = |scratch: &mut super::prover::Scratch, k: usize| {
        let fraction = Multiplier::IDENTITY.component(parts, k);
        let laurent = scratch.bounds.expand(fraction, centre);
        if thorough {
            laurent.full_clearance(known)
        } else {
            Some(laurent.clearance(known))
        }
    };
    try_combine(parts.nodes.len() + parts.edges.len(), known, one, |a, b| {
        Some(a.min(b))
    })
}

fn prove_around(search: &Search, parts: &[&Parts], centres: Vec<f64>) -> Proof {
    let mut proof = Proof {
        axis: Vec::new(),
        detours: Vec::new(),
        classical: None,
    };
    let mut probes = (PROBE_WORK / (parts[0].nodes.len() + parts[0].edges.len()))
        .clamp(LEAST_PROBES, limits::PROBES);
    for (k, &centre) in centres.iter().enumerate() {
        let neighbours = [
            k.checked_sub(1).map(|k| centres[k]),
            centres.get(k + 1).copied(),
            (centre > 0.0).then_some(0.0),
        ];
        let room = neighbours
            .iter()
            .flatten()
            .map(|other| (other - centre).abs())
            .fold(search.spectrum.fastest.max(centre), f64::min);
        let measure = |thorough: bool| {
            parts.iter().try_fold(room, |known, parts| {
                clearance(parts, centre, known, thorough)
            })
        };
        let distance = measure(false).unwrap_or(room);
        let cover = |path: Path, radius: f64| {
            let start = if centre == 0.0 { 0.0 } else { -FRAC_PI_2 };
            Detour {
                path,
                centre,
                radius,
                pieces: Search {
                    mode: Mode::Stop,
                    ..*search
                }
                .cover(path, start, FRAC_PI_2, &mut { INDENTATION_PROBES }),
            }
        };
        let mut detour = cover(
            Path::Disc {
                centre,
                radius: DISCS[0] * distance,
            },
            DISCS[0] * distance,
        );
        if !all_cleared(&detour.pieces) {
            let fine = measure(true).map(|distance| {
                ARCS.map(|share| Path::Arc {
                    centre,
                    radius: share * distance,
                })
            });
            let others = DISCS[1..]
                .iter()
                .map(|share| Path::Disc {
                    centre,
                    radius: share * distance,
                })
                .chain(fine.into_iter().flatten());
            let passed = others
                .map(|path| cover(path, path.point(0.0).re))
                .find(|other| all_cleared(&other.pieces));
            detour = passed.unwrap_or(detour);
        }
        // A radius lost to rounding would leave a pole on the contour.
        if detour.radius <= STRICT * centre || !detour.radius.is_normal() {
            detour.pieces = vec![Piece {
                from: 0.0,
                to: FRAC_PI_2,
                at: 0.0,
                claim: None,
            }];
        }
        let failed = !all_cleared(&detour.pieces);
        proof.detours.push(detour);
        if failed && search.mode == Mode::Stop {
            return proof;
        }
    }
    let starts = std::iter::once(0.0).chain(
        proof
            .detours
            .iter()
            .map(|detour| detour.centre + detour.radius),
    );
    let ends = proof
        .detours
        .iter()
        .map(|detour| detour.centre - detour.radius)
        .chain([f64::INFINITY]);
    for (from, to) in starts.zip(ends).filter(|(from, to)| from < to) {
        let pieces = search.cover(Path::Axis, from, to, &mut probes);
        let failed = !all_cleared(&pieces);
        proof.axis.extend(pieces);
        if failed && search.mode == Mode::Stop {
            break;
        }
    }
    proof
}
