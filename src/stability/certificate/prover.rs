//! What every test offers to the search, and the parallel loops that they share.
//!
//! Work is cut into fixed chunks and combined by exact minima and maxima, so no result depends on
//! the number of threads.

use super::multiplier::Multiplier;
use crate::contour::{self, Bounds, Cell, Outcome, Path};
use crate::linalg::C64;
use crate::network::parts::Source;
use crate::stability::{Test, Work};
use rayon::prelude::*;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// Components that one task takes.
pub(super) const CHUNK: usize = 128;
/// Components tried first, spread over the network, so that all chunks start from a short reach.
const SCOUTS: usize = 16;
/// Once a band has failed, factorisations only improve the explanation, so little more is spent.
const AFTER_FAILURE: usize = 300_000_000;

/// A point of the contour.
#[derive(Debug, Clone, Copy)]
pub(super) struct Site {
    pub(super) path: Path,
    pub(super) at: f64,
    /// Whether to try first the rotations by right angles, which suit passive parts at all frequencies.
    pub(super) early: bool,
}

impl Site {
    /// Inside an indentation, a matrix is sampled on the rim: its leading term may lack some phases.
    pub(super) fn path_for_phases(self, size: usize) -> Path {
        match self.path {
            Path::Disc { centre, radius } if size > 1 => Path::Arc { centre, radius },
            path => path,
        }
    }

    /// Whether only tests that ignore scale may be used, because they must speak for smaller arcs too.
    pub(super) fn is_scale_free(self) -> bool {
        matches!(self.path, Path::Arc { .. })
    }
}

/// A test with its multiplier, which looks as if it holds at some site.
#[derive(Debug, Clone)]
pub(super) struct Claim {
    pub(super) test: Test,
    pub(super) multiplier: Multiplier,
    /// In decibels or degrees.
    pub(super) margin: f64,
    pub(super) limiting: Vec<Source>,
}

impl Claim {
    /// A gain test's claim, if the loop gain is below 1.
    pub(super) fn of_gain(test: Test, loop_gain: f64, limiting: Option<Source>) -> Vec<Self> {
        let claim = || Self {
            test,
            multiplier: Multiplier::IDENTITY,
            margin: -20.0 * loop_gain.log10(),
            limiting: limiting.into_iter().collect(),
        };
        (loop_gain < 1.0).then(claim).into_iter().collect()
    }
}

/// One way to show that `I + τ T L` is nonsingular.
pub(super) trait Prover {
    /// Claims worth trying, from samples alone. Nothing rests on them.
    fn propose(&self, site: Site) -> Vec<Claim>;

    /// How far from `cell.near` toward `cell.far` the claim is proved.
    fn reach(&self, claim: &Claim, cell: Cell) -> f64;

    /// Whether the prover factorises matrices, and so is asked only when others get nowhere.
    fn is_costly(&self) -> bool {
        false
    }
}

/// Counts work, and holds the budget of the tests that factorise.
#[derive(Debug)]
pub(super) struct Ledger {
    cells: AtomicUsize,
    probes: AtomicUsize,
    factorisations: AtomicUsize,
    budget: AtomicUsize,
    refused: AtomicBool,
}

impl Ledger {
    pub(super) fn new(budget: usize) -> Self {
        Self {
            cells: 0.into(),
            probes: 0.into(),
            factorisations: 0.into(),
            budget: budget.into(),
            refused: false.into(),
        }
    }

    pub(super) fn add_cells(&self, cells: usize) {
        self.cells.fetch_add(cells, Relaxed);
    }

    pub(super) fn add_probe(&self) {
        self.probes.fetch_add(1, Relaxed);
    }

    /// Books one factorisation, if the budget allows it.
    pub(super) fn afford(&self, multiplications: usize) -> bool {
        /// The least that one is charged, which bounds their number on tiny networks too.
        const OVERHEAD: usize = 1_000_000;
        let affordable = self
            .budget
            .fetch_update(Relaxed, Relaxed, |left| {
                left.checked_sub(multiplications + OVERHEAD)
            })
            .is_ok();
        self.factorisations
            .fetch_add(usize::from(affordable), Relaxed);
        self.refused.fetch_or(!affordable, Relaxed);
        affordable
    }

    pub(super) fn note_failure(&self) {
        self.budget.fetch_min(AFTER_FAILURE, Relaxed);
    }

    pub(super) fn ran_out(&self) -> bool {
        self.refused.load(Relaxed)
    }

    pub(super) fn work(&self) -> Work {
        Work {
            cells: self.cells.load(Relaxed),
            probes: self.probes.load(Relaxed),
            factorisations: self.factorisations.load(Relaxed),
        }
    }

    /// The reach of one test on one grid for the whole network.
    pub(super) fn shared_reach(
        &self,
        cell: Cell,
        scale: f64,
        test: impl FnMut(Cell) -> Outcome,
    ) -> f64 {
        let mut cells = 0;
        let reach = contour::reach(cell, scale, &mut cells, test);
        self.add_cells(cells);
        reach
    }

    /// The shortest reach of `count` components, each of which refines its own grid.
    pub(super) fn common_reach(
        &self,
        count: usize,
        cell: Cell,
        one: impl Fn(&mut Scratch, usize, Cell) -> f64 + Sync,
    ) -> f64 {
        let scouted = self.scout(count, cell, &one);
        let chunk = |k: usize| {
            self.run(
                k * CHUNK..count.min((k + 1) * CHUNK),
                Cell {
                    far: scouted,
                    ..cell
                },
                &one,
            )
        };
        let nearer = |a: f64, b: f64| {
            if cell.near < cell.far {
                a.min(b)
            } else {
                a.max(b)
            }
        };
        if count <= CHUNK {
            chunk(0)
        } else {
            (0..count.div_ceil(CHUNK))
                .into_par_iter()
                .map(chunk)
                .reduce(|| scouted, nearer)
        }
    }

    /// The shortest reach among a few of many components.
    pub(super) fn scout(
        &self,
        count: usize,
        cell: Cell,
        one: &impl Fn(&mut Scratch, usize, Cell) -> f64,
    ) -> f64 {
        if count <= CHUNK {
            cell.far
        } else {
            self.run((0..count).step_by(count / SCOUTS), cell, one)
        }
    }

    fn run(
        &self,
        indices: impl Iterator<Item = usize>,
        mut cell: Cell,
        one: &impl Fn(&mut Scratch, usize, Cell) -> f64,
    ) -> f64 {
        let mut scratch = Scratch::default();
        for index in indices {
            if cell.far == cell.near {
                break;
            }
            cell.far = one(&mut scratch, index, cell);
        }
        self.add_cells(scratch.cells);
        cell.far
    }
}

/// One task's buffers.
#[derive(Default)]
pub(super) struct Scratch {
    pub(super) bounds: Bounds,
    pub(super) product: Vec<C64>,
    pub(super) square: Vec<C64>,
    pub(super) cells: usize,
}

impl Scratch {
    /// The reach of one component's test.
    #[inline]
    pub(super) fn reach(
        &mut self,
        cell: Cell,
        scale: f64,
        mut test: impl FnMut(&mut Self, Cell) -> Outcome,
    ) -> f64 {
        let mut cells = 0;
        let reach = contour::reach(cell, scale, &mut cells, |cell| test(self, cell));
        self.cells += cells;
        reach
    }
}

/// Combines one value from each component, giving up at the first `None`.
pub(super) fn try_combine<T: Copy + Send + Sync>(
    count: usize,
    start: T,
    one: impl Fn(&mut Scratch, usize) -> Option<T> + Sync,
    merge: impl Fn(T, T) -> Option<T> + Sync,
) -> Option<T> {
    let run = |indices: &mut dyn Iterator<Item = usize>| {
        let (mut scratch, mut total) = (Scratch::default(), start);
        for index in indices {
            total = merge(total, one(&mut scratch, index)?)?;
        }
        Some(total)
    };
    if count <= CHUNK {
        return run(&mut (0..count));
    }
    run(&mut (0..count).step_by(count / SCOUTS))?;
    (0..count.div_ceil(CHUNK))
        .into_par_iter()
        .map(|k| run(&mut (k * CHUNK..count.min((k + 1) * CHUNK))))
        .try_reduce(|| start, &merge)
}

/// One value from each component.
pub(super) fn each<T: Send>(
    count: usize,
    one: impl Fn(&mut Scratch, usize) -> T + Sync + Send,
) -> Vec<T> {
    (0..count)
        .into_par_iter()
        .with_min_len(CHUNK)
        .map_init(Scratch::default, one)
        .collect()
}

/// The larger of two values with their places; the earlier place on a tie.
pub(super) fn larger<P: Ord>(a: (f64, P), b: (f64, P)) -> (f64, P) {
    if b.0 > a.0 || (b.0 == a.0 && b.1 < a.1) {
        b
    } else {
        a
    }
}
