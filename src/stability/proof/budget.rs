//! Counts work, and limits that of the tests that factorise. A test that cannot pay fails.

use crate::stability::report::Work;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// The least that a factorisation is charged, which bounds their number on tiny networks too.
const OVERHEAD: usize = 1_000_000;
/// The same for each step of a cell on which the winding is counted.
const WINDING_OVERHEAD: usize = 5_000;
/// What it costs to assemble one entry of a matrix, in multiplications.
pub(super) const PER_ENTRY: usize = 100;

#[derive(Debug, Default)]
pub(crate) struct Budget {
    cells: AtomicUsize,
    probes: AtomicUsize,
    factorisations: AtomicUsize,
    /// In multiplications: for the tests that hold for all `τ`, and for those that count the winding.
    left: AtomicUsize,
    left_for_winding: AtomicUsize,
    has_refused: AtomicBool,
}

impl Budget {
    pub(crate) fn new(multiplications: usize, for_winding: usize) -> Self {
        Self {
            left: multiplications.into(),
            left_for_winding: for_winding.into(),
            ..Self::default()
        }
    }

    pub(super) fn add_cells(&self, cells: usize) {
        self.cells.fetch_add(cells, Relaxed);
    }

    pub(crate) fn add_probe(&self) {
        self.probes.fetch_add(1, Relaxed);
    }

    /// Books one factorisation, if the budget allows it.
    pub(super) fn afford(&self, multiplications: usize) -> bool {
        self.charge(&self.left, multiplications + OVERHEAD, 1)
    }

    /// Books a step of a cell on which the winding is counted, if the budget allows it.
    pub(crate) fn afford_winding(&self, multiplications: usize, factorisations: usize) -> bool {
        self.charge(
            &self.left_for_winding,
            multiplications + WINDING_OVERHEAD,
            factorisations,
        )
    }

    fn charge(&self, left: &AtomicUsize, multiplications: usize, factorisations: usize) -> bool {
        let is_affordable = left
            .fetch_update(Relaxed, Relaxed, |left| left.checked_sub(multiplications))
            .is_ok();
        if is_affordable {
            self.add_factorisations(factorisations);
        } else {
            self.has_refused.store(true, Relaxed);
        }
        is_affordable
    }

    pub(super) fn add_factorisations(&self, factorisations: usize) {
        self.factorisations.fetch_add(factorisations, Relaxed);
    }

    pub(crate) fn allow(&self, multiplications: usize) {
        self.left.fetch_add(multiplications, Relaxed);
    }

    pub(crate) fn allow_for_winding(&self, multiplications: usize) {
        self.left_for_winding.fetch_add(multiplications, Relaxed);
    }

    pub(crate) fn has_left_for_winding(&self, multiplications: f64) -> bool {
        let has_left = multiplications <= self.left_for_winding.load(Relaxed) as f64;
        self.has_refused.fetch_or(!has_left, Relaxed);
        has_left
    }

    /// Leaves at most this much to spend.
    pub(crate) fn cut_to(&self, multiplications: usize) {
        self.left.fetch_min(multiplications, Relaxed);
    }

    pub(crate) fn ran_out(&self) -> bool {
        self.has_refused.load(Relaxed)
    }

    pub(crate) fn work(&self) -> Work {
        Work {
            cells: self.cells.load(Relaxed),
            probes: self.probes.load(Relaxed),
            factorisations: self.factorisations.load(Relaxed),
        }
    }
}
