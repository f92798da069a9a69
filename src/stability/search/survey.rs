//! Lays out the contour of a block, and searches all of it: the indentations, then the axis.

use super::bands::{Finding, OnFailure, Search, all_cleared, uncleared};
use super::singular;
use crate::contour::{Path, laurent::Laurent};
use crate::limits;
use crate::network::parts::Parts;
use crate::stability::proof::{Band, Block, Cover, distinct};
use crate::tolerance::STRICT;
use std::f64::consts::FRAC_PI_2;

/// Radii tried for a closed half-disc, as shares of the distance to the nearest other pole or zero.
const WIDE_DISC: f64 = 1e-3;
const NARROW_DISC: f64 = 1e-8;
/// Where no half-disc closes, the radii tried for an arc alone, the finest first.
const ARCS: [f64; 2] = [1e-9, 1e-6];
/// A failed band this narrow may come from a zero on the axis, which an indentation can pass.
const NARROW: f64 = 1e-4;
/// Each probe visits every component, so a large network gets fewer: about a minute's worth.
const PROBE_WORK: usize = 200_000_000;
const LEAST_PROBES: usize = 500;
/// On an indentation each integrator turns the phases by a half-turn, so a few bands cover it.
const INDENTATION_PROBES: usize = 64;

/// What the search found on one indentation.
#[derive(Clone)]
pub(crate) struct Indentation {
    /// A disc if all smaller radii are covered too, and otherwise an arc.
    pub(crate) path: Path,
    pub(crate) centre: f64,
    pub(crate) radius: f64,
    pub(crate) findings: Vec<Finding>,
}

/// What the search found on the whole contour of a block.
#[derive(Clone, Default)]
pub(crate) struct Survey {
    pub(crate) axis: Vec<Finding>,
    pub(crate) indentations: Vec<Indentation>,
}

/// A survey, and its cover if it leaves no gap.
pub(crate) struct Searched {
    pub(crate) survey: Survey,
    pub(crate) cover: Option<Cover>,
}

impl Searched {
    /// Hands all bands to the proof, which checks that they leave no gap.
    pub(crate) fn checked(block: &Block, survey: Survey) -> Self {
        let on_indentations = survey
            .indentations
            .iter()
            .flat_map(|indentation| &indentation.findings);
        let findings = on_indentations.chain(&survey.axis);
        let bands: Vec<&Band> = findings
            .filter_map(|finding| finding.band.as_ref())
            .collect();
        let cover = Cover::check(block, &bands);
        Self { survey, cover }
    }
}

impl Survey {
    /// The bands on the axis, ascending.
    pub(crate) fn axis_bands(&self) -> Vec<Band> {
        self.axis
            .iter()
            .filter_map(|finding| finding.band.clone())
            .collect()
    }

    /// Whether there are failed bands, and all are so narrow that zeros on the axis may be their cause.
    fn fails_only_narrowly(&self) -> bool {
        !all_cleared(&self.axis)
            && uncleared(&self.axis).all(|(from, to)| Path::Axis.span(from, to) <= NARROW)
    }
}

impl Search<'_> {
    /// Searches the contour. `views` are the forms of the block that the tests in the list read.
    pub(super) fn survey(&self, views: &[&Parts]) -> Survey {
        let mut centres = self.block.spectrum().on_axis().to_vec();
        if singular::has_singular_node(self.block.plain()) || self.block.cancels_at_zero() {
            centres.push(0.0);
        }
        let survey = self.survey_around(views, &distinct(centres.clone()));
        if !survey.fails_only_narrowly() {
            return survey;
        }
        let fractions = views.iter().flat_map(|parts| parts.fractions());
        let zeros = distinct(fractions.flat_map(singular::axis_zeros).collect());
        let is_at_zero = |finding: &Finding| {
            zeros
                .iter()
                .any(|&zero| Path::Axis.span(zero, finding.at) <= NARROW)
        };
        if !survey
            .axis
            .iter()
            .any(|finding| finding.band.is_none() && is_at_zero(finding))
        {
            return survey;
        }
        centres.extend(&zeros);
        self.survey_around(views, &distinct(centres))
    }

    fn survey_around(&self, views: &[&Parts], centres: &[f64]) -> Survey {
        let mut survey = Survey::default();
        let must_stop =
            |findings: &[Finding]| self.on_failure == OnFailure::Stop && !all_cleared(findings);
        for (k, &centre) in centres.iter().enumerate() {
            // The indentation keeps clear of the centres on either side, and of 0.
            let below = if k > 0 { centres[k - 1] } else { 0.0 };
            let above = centres.get(k + 1).copied().unwrap_or(f64::INFINITY);
            let mut room = self
                .block
                .spectrum()
                .fastest
                .max(centre)
                .min(above - centre);
            if centre > 0.0 {
                room = room.min(centre - below);
            }
            let indentation = self.indent(views, centre, room);
            let stop = must_stop(&indentation.findings);
            survey.indentations.push(indentation);
            if stop {
                return survey;
            }
        }

        let components = views[0].nodes.len() + views[0].edges.len();
        let mut probes = (PROBE_WORK / components).clamp(LEAST_PROBES, limits::PROBES);
        let starts = survey
            .indentations
            .iter()
            .map(|passed| passed.centre + passed.radius);
        let ends = survey
            .indentations
            .iter()
            .map(|next| next.centre - next.radius);
        let stretches = [0.0]
            .into_iter()
            .chain(starts)
            .zip(ends.chain([f64::INFINITY]));
        for (from, to) in stretches.filter(|(from, to)| from < to) {
            let findings = self.fill(Path::Axis, from, to, &mut probes);
            let stop = must_stop(&findings);
            survey.axis.extend(findings);
            if stop {
                break;
            }
        }
        survey
    }

    /// The first indentation around `centre` that is cleared; failing that, the widest disc.
    fn indent(&self, views: &[&Parts], centre: f64, room: f64) -> Indentation {
        let clearance = |distance: fn(&Laurent, f64) -> Option<f64>| {
            views.iter().try_fold(room, |known, parts| {
                singular::clearance(parts, centre, known, distance)
            })
        };
        let distance = clearance(|laurent, known| Some(laurent.clearance(known))).unwrap_or(room);
        let widest = self.try_path(Path::Disc {
            centre,
            radius: WIDE_DISC * distance,
        });
        if all_cleared(&widest.findings) {
            return widest;
        }
        let mut others = vec![Path::Disc {
            centre,
            radius: NARROW_DISC * distance,
        }];
        // An arc has to keep clear of the zeros of each entry and of the determinant too.
        if let Some(distance) = clearance(Laurent::full_clearance) {
            others.extend(ARCS.map(|share| Path::Arc {
                centre,
                radius: share * distance,
            }));
        }
        let mut tried = others.into_iter().map(|path| self.try_path(path));
        tried
            .find(|other| all_cleared(&other.findings))
            .unwrap_or(widest)
    }

    fn try_path(&self, path: Path) -> Indentation {
        let (centre, radius) = path.circle().unwrap_or_default();
        let is_lost_in_rounding = radius <= STRICT * centre || !radius.is_normal();
        let findings = if is_lost_in_rounding {
            vec![Finding::failed(0.0, FRAC_PI_2, 0.0)]
        } else {
            let start = if centre == 0.0 { 0.0 } else { -FRAC_PI_2 };
            let mut probes = INDENTATION_PROBES;
            Search {
                on_failure: OnFailure::Stop,
                ..*self
            }
            .fill(path, start, FRAC_PI_2, &mut probes)
        };
        Indentation {
            path,
            centre,
            // The bands on either side must not meet, or a count would skip across the mode.
            radius: radius.max(STRICT * centre),
            findings,
        }
    }
}
