//! Counts work, and limits that of the tests that factorise. A test that cannot pay fails.

use crate::stability::report::Work;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// The least that a factorisation is charged, which bounds their number on tiny networks too.
const OVERHEAD: usize = 1_000_000;
/// What it costs to assemble one entry of a matrix, in multiplications.
pub(super) const PER_ENTRY: usize = 100;

#[derive(Debug, Default)]
pub(crate) struct Budget {
    cells: AtomicUsize,
    probes: AtomicUsize,
    factorisations: AtomicUsize,
    /// In multiplications.
    left: AtomicUsize,
    has_refused: AtomicBool,
}

impl Budget {
    pub(crate) fn new(multiplications: usize) -> Self {
        Self {
            left: multiplications.into(),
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
        let charge = |left: usize| left.checked_sub(multiplications + OVERHEAD);
        let is_affordable = self.left.fetch_update(Relaxed, Relaxed, charge).is_ok();
        if is_affordable {
            self.factorisations.fetch_add(1, Relaxed);
        } else {
            self.has_refused.store(true, Relaxed);
        }
        is_affordable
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
