//! Searches a contour on which the winding is counted: local bands wherever they were found, and
//! whole-network multipliers in the gaps between them.

mod attempt;
mod balance;
mod march;
mod radius;
mod stride;
mod turn;

use super::bands::{Finding, all_cleared, uncleared};
use super::survey::{Indentation, Searched, Survey};
use crate::contour::Path;
use crate::stability::determinant::Determinants;
use crate::stability::options::Options;
use crate::stability::proof::winding::{Characteristic, left_start};
use crate::stability::proof::{Band, Block, Cover, distinct};
use attempt::{Attempts, Framed, Kind, Matrices};
use march::March;
use std::f64::consts::FRAC_PI_2;

/// A run of local bands shorter than this is not worth the factorisations at its ends.
const SHORTEST_RUN: f64 = 0.3;
/// If the local tests fail at 0, their bands this far below the slowest mode are thin, and one cell
/// usually does for all.
const FAR_BELOW_MODES: f64 = 1e-2;
/// An indentation reaches at most this share of the way to the next.
const SHARE_OF_ROOM: f64 = 0.25;
/// Null vectors are taken this far inside the indentation around 0.
const NEAR_ZERO: f64 = 1e-2;
/// Without one they are taken this far below the slowest mode, which is as good as at 0.
const AT_ZERO: f64 = 1e-12;
/// However large the block, the budget allows this many cells with block balancing, or some fifty with a blend.
const GRANTED_CELLS: usize = 200;
/// The most cells for one block: a fixed number, and some for each state, which may bring a sharp pole.
const CELLS: usize = 2_000;
const CELLS_PER_STATE: usize = 100;

/// `None` if no contour can be laid out. `local` is what the local tests found on the axis.
pub(crate) fn counting(
    block: &Block,
    determinants: &Determinants,
    local: &[Finding],
    options: &Options,
    seems_stable: &dyn Fn() -> bool,
) -> Option<Searched> {
    let characteristic = &Characteristic::of(block, determinants)?;
    let circles = circles(block, characteristic)?;
    let near_zero = match circles.first() {
        Some(&(0.0, radius)) => NEAR_ZERO * radius,
        _ => AT_ZERO * block.spectrum().slowest,
    };
    let matrices = Matrices::default();
    let framed = Framed::default();
    let attempts = Attempts::new(block, &matrices, &framed, near_zero);
    block
        .budget()
        .allow_for_winding(GRANTED_CELLS * attempts.cost(Kind::BlockBalancing).unwrap_or(0));
    let most_cells = CELLS + CELLS_PER_STATE * characteristic.determinant().modes.len();
    let mut march = March::new(
        block,
        &attempts,
        options,
        seems_stable,
        most_cells,
        span_of_gaps(block, local, &circles),
    );

    // An unstable network mostly shows itself in the upper part of a gap, so one cell there is tried first.
    if let Some((from, to)) = widest_gap(local) {
        march.scout(0.5 * (from + to));
    }

    let mut survey = Survey::default();
    // The proof takes the bands in the order of the contour.
    let mut bands: Vec<Band> = Vec::new();
    let mut keep = |findings: &[Finding]| {
        bands.extend(findings.iter().filter_map(|finding| finding.band.clone()));
        all_cleared(findings)
    };
    let mut reached = 0.0;
    for circle in circles.into_iter().map(Some).chain([None]) {
        let end = circle.map_or(f64::INFINITY, |(centre, radius)| centre - radius);
        let findings = along_axis(&mut march, local, block.spectrum().slowest, reached, end);
        let is_cleared = keep(&findings);
        survey.axis.extend(findings);
        if !is_cleared {
            return Some(Searched {
                survey,
                cover: None,
            });
        }
        let Some((centre, radius)) = circle else {
            break;
        };
        let path = Path::Arc { centre, radius };
        let findings = march.cross(path, FRAC_PI_2, left_start(centre));
        let is_cleared = keep(&findings);
        survey.indentations.push(Indentation {
            path,
            centre,
            radius,
            findings,
        });
        if !is_cleared {
            return Some(Searched {
                survey,
                cover: None,
            });
        }
        reached = centre + radius;
    }
    let cover = Cover::count(characteristic, &bands.iter().collect::<Vec<_>>());
    Some(Searched { survey, cover })
}

/// The centre and the radius of each indentation, ascending.
fn circles(block: &Block, characteristic: &Characteristic) -> Option<Vec<(f64, f64)>> {
    let determinant = characteristic.determinant();
    let neutral = characteristic.neutral();
    let on_axis = determinant
        .modes
        .iter()
        .filter(|mode| mode.re == 0.0 && mode.im >= 0.0);
    let centres = distinct(
        on_axis
            .map(|mode| mode.im)
            .chain((neutral > 0 || block.cancels_at_zero()).then_some(0.0))
            .collect(),
    );
    let mut circles = Vec::new();
    for (k, &centre) in centres.iter().enumerate() {
        let above = centres
            .get(k + 1)
            .map_or(f64::INFINITY, |next| next - centre);
        let radius = if centre == 0.0 {
            radius::around_zero(characteristic, SHARE_OF_ROOM * above)
        } else {
            let below = centre - if k > 0 { centres[k - 1] } else { 0.0 };
            radius::around(determinant, centre, SHARE_OF_ROOM * above.min(below))
        };
        circles.push((centre, radius?));
    }
    Some(circles)
}

/// The ends of the widest stretch that the local tests leave, unless it reaches infinity.
fn widest_gap(local: &[Finding]) -> Option<(f64, f64)> {
    let span = |&(from, to): &(f64, f64)| Path::Axis.span(from, to);
    uncleared(local)
        .max_by(|a, b| span(a).total_cmp(&span(b)))
        .filter(|(_, to)| to.is_finite())
}

/// About the span that the local tests leave, on the indentations and among the components' modes.
fn span_of_gaps(block: &Block, local: &[Finding], circles: &[(f64, f64)]) -> f64 {
    let lowest = match circles.first() {
        Some(&(0.0, radius)) => radius,
        _ => block.spectrum().slowest,
    };
    let highest = block.spectrum().fastest.max(lowest);
    let failed = local.iter().filter(|finding| finding.band.is_none());
    let on_axis = failed.map(|gap| {
        Path::Axis.span(
            gap.from.clamp(lowest, highest),
            gap.to.clamp(lowest, highest),
        )
    });
    on_axis
        .chain(
            circles
                .iter()
                .map(|&(centre, _)| left_start(centre) - FRAC_PI_2),
        )
        .sum()
}

/// Takes the long runs of local bands between two frequencies, and marches across the rest.
fn along_axis(
    march: &mut March,
    local: &[Finding],
    slowest: f64,
    from: f64,
    to: f64,
) -> Vec<Finding> {
    let fails_at_zero = local.first().is_some_and(|finding| finding.band.is_none());
    let lowest = if fails_at_zero {
        from.max(FAR_BELOW_MODES * slowest)
    } else {
        from
    };
    let within: Vec<Finding> = local
        .iter()
        .filter_map(|finding| finding.within(lowest, to))
        .collect();
    let mut findings = Vec::new();
    let mut reached = from;
    for run in within.chunk_by(|a, b| a.to == b.from) {
        let end = run[run.len() - 1].to;
        if Path::Axis.span(run[0].from, end) < SHORTEST_RUN {
            continue;
        }
        // After a failure the local bands are still shown, but no more gaps are tried.
        if all_cleared(&findings) {
            findings.extend(march.cross(Path::Axis, reached, run[0].from));
        } else {
            findings.push(Finding::failed(reached, run[0].from, reached));
        }
        findings.extend_from_slice(run);
        reached = end;
    }
    if all_cleared(&findings) {
        findings.extend(march.cross(Path::Axis, reached, to));
    } else if reached < to {
        findings.push(Finding::failed(reached, to, reached));
    }
    findings
}
