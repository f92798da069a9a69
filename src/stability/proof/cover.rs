//! The check that a list of bands leaves no gap in the contour of a block.
//!
//! The contour runs up the axis from 0 to infinity, and passes each mode on the axis on a
//! half-circle to its right. The lower half is its mirror image, as all coefficients are real.
//! A contour on which the winding is counted passes on the left instead: see `winding::total`.

use super::band::Band;
use super::block::{Block, BlockId};
use super::spectrum::SAME_FREQUENCY;
use super::winding::{self, Characteristic, Counted};
use crate::contour::Path;
use crate::tolerance::STRICT;
use std::f64::consts::FRAC_PI_2;

/// Bands that cover the whole contour of one block.
pub(crate) struct Cover {
    block: BlockId,
    /// The centres of the indentations that are arcs alone, and say nothing of smaller radii.
    open_indentations: Vec<f64>,
    counted: Option<Counted>,
}

/// Whether the intervals leave no gap from `start` to `end`.
fn leave_no_gap(mut intervals: Vec<(f64, f64)>, start: f64, end: f64) -> bool {
    intervals.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut reached = start;
    for (from, to) in intervals {
        if from <= reached {
            reached = reached.max(to);
        }
    }
    reached >= end
}

impl Cover {
    /// `None` if there is a gap. Bands on one indentation must stand together in the list.
    pub(crate) fn check(block: &Block, bands: &[&Band]) -> Option<Self> {
        if bands
            .iter()
            .any(|band| band.block() != block.id() || band.winding().is_some())
        {
            return None;
        }
        let mut on_axis = Vec::new();
        let mut centres = Vec::new();
        let mut open_indentations = Vec::new();
        for on_one_path in bands.chunk_by(|a, b| a.path() == b.path()) {
            let path = on_one_path[0].path();
            let intervals = on_one_path.iter().map(|band| (band.from(), band.to()));
            let (Path::Arc { centre, radius } | Path::Disc { centre, radius }) = path else {
                on_axis.extend(intervals);
                continue;
            };
            // A radius that is lost to rounding would leave a pole on the contour.
            let is_apart = radius > STRICT * centre && radius.is_normal();
            let start = if centre == 0.0 { 0.0 } else { -FRAC_PI_2 };
            if !is_apart || !leave_no_gap(intervals.collect(), start, FRAC_PI_2) {
                return None;
            }
            on_axis.push((centre - radius, centre + radius));
            centres.push(centre);
            if matches!(path, Path::Arc { .. }) {
                open_indentations.push(centre);
            }
        }
        centres.sort_by(f64::total_cmp);
        let is_indented = |&mode: &f64| {
            let nearest = centres.partition_point(|&centre| centre < mode * (1.0 - SAME_FREQUENCY));
            centres
                .get(nearest)
                .is_some_and(|&centre| centre <= mode * (1.0 + SAME_FREQUENCY))
        };
        let is_whole = leave_no_gap(on_axis, 0.0, f64::INFINITY)
            && block.spectrum().on_axis().iter().all(is_indented);
        is_whole.then_some(Self {
            block: block.id(),
            open_indentations,
            counted: None,
        })
    }

    /// The same for bands in the order of the contour, along which the winding is counted.
    pub(crate) fn count(characteristic: &Characteristic, bands: &[&Band]) -> Option<Self> {
        let block = characteristic.block();
        if bands.iter().any(|band| band.block() != block) {
            return None;
        }
        Some(Self {
            block,
            open_indentations: Vec::new(),
            counted: Some(winding::count(characteristic, bands)?),
        })
    }

    /// What the winding showed, if it was counted. Otherwise it is 0.
    pub(super) fn counted(&self) -> Option<Counted> {
        self.counted
    }

    pub(crate) fn is_counted(&self) -> bool {
        self.counted.is_some()
    }

    /// Whether no pole can hide inside an indentation.
    pub(crate) fn is_closed(&self) -> bool {
        self.open_indentations.is_empty()
    }

    pub(super) fn block(&self) -> BlockId {
        self.block
    }

    pub(crate) fn open_indentations(&self) -> impl Iterator<Item = f64> {
        self.open_indentations.iter().copied()
    }
}
