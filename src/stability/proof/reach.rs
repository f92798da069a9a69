//! Loops over all components, and the reach of an inequality that each of them must meet.
//!
//! Work is cut into fixed chunks and combined by exact minima and maxima, so no result depends on
//! the number of threads.

use super::budget::Budget;
use crate::contour::{self, Bounds, Cell, Outcome};
use crate::linalg::C64;
use rayon::prelude::*;

/// Components that one task takes.
pub(crate) const CHUNK: usize = 128;
/// Components tried first, spread over the network, so that all chunks start from a short reach.
const SCOUTS: usize = 16;

/// The memory that one task reuses from component to component.
#[derive(Default)]
pub(crate) struct Buffers {
    pub(crate) bounds: Bounds,
    pub(crate) product: Vec<C64>,
    pub(crate) square: Vec<C64>,
    /// The cells that the task has tried.
    pub(super) cells: usize,
}

impl Buffers {
    /// How far one component's inequality holds, on a grid of its own. `scale` is a frequency at
    /// which the component has features.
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

fn chunk(index: usize, count: usize) -> std::ops::Range<usize> {
    index * CHUNK..count.min((index + 1) * CHUNK)
}

fn scouts(count: usize) -> impl Iterator<Item = usize> {
    (0..count).step_by(count / SCOUTS)
}

/// How far an inequality holds that reads the whole network, and so has one grid for all of it.
pub(super) fn on_one_grid(
    budget: &Budget,
    cell: Cell,
    scale: f64,
    test: impl FnMut(Cell) -> Outcome,
) -> f64 {
    let mut cells = 0;
    let reach = contour::reach(cell, scale, &mut cells, test);
    budget.add_cells(cells);
    reach
}

/// The outcome on a cell of an inequality that `holds` proves, or gives `None` for once the budget
/// is spent. A failure at the far end alone tells the refinement that no smaller cell will help.
pub(super) fn outcome_of(cell: Cell, holds: impl Fn(Cell) -> Option<bool>) -> Outcome {
    match holds(cell) {
        None => Outcome::FailsNear,
        Some(true) => Outcome::Holds,
        Some(false) => match holds(Cell {
            near: cell.far,
            ..cell
        }) {
            None => Outcome::FailsNear,
            Some(true) => Outcome::Unsure,
            Some(false) => Outcome::FailsFar,
        },
    }
}

/// The shortest reach of `count` components, each of which refines its own grid.
pub(super) fn shortest(
    budget: &Budget,
    count: usize,
    cell: Cell,
    reach_of: impl Fn(&mut Buffers, usize, Cell) -> f64 + Sync,
) -> f64 {
    if count <= CHUNK {
        return in_turn(budget, 0..count, cell, &reach_of);
    }
    let scouted = Cell {
        far: of_scouts(budget, count, cell, &reach_of),
        ..cell
    };
    let nearer = |a: f64, b: f64| {
        if cell.near < cell.far {
            a.min(b)
        } else {
            a.max(b)
        }
    };
    (0..count.div_ceil(CHUNK))
        .into_par_iter()
        .map(|index| in_turn(budget, chunk(index, count), scouted, &reach_of))
        .reduce(|| scouted.far, nearer)
}

/// The shortest reach among a few of more than [`CHUNK`] components.
pub(super) fn of_scouts(
    budget: &Budget,
    count: usize,
    cell: Cell,
    reach_of: &impl Fn(&mut Buffers, usize, Cell) -> f64,
) -> f64 {
    in_turn(budget, scouts(count), cell, reach_of)
}

/// Each component is asked only about what those before it have left of the cell.
fn in_turn(
    budget: &Budget,
    indices: impl Iterator<Item = usize>,
    mut cell: Cell,
    reach_of: &impl Fn(&mut Buffers, usize, Cell) -> f64,
) -> f64 {
    let mut buffers = Buffers::default();
    for index in indices {
        if cell.far == cell.near {
            break;
        }
        cell.far = reach_of(&mut buffers, index, cell);
    }
    budget.add_cells(buffers.cells);
    cell.far
}

/// Combines one value from each component, giving up at the first `None`.
pub(crate) fn try_combine<T: Copy + Send + Sync>(
    count: usize,
    start: T,
    value_of: impl Fn(&mut Buffers, usize) -> Option<T> + Sync,
    merge: impl Fn(T, T) -> Option<T> + Sync,
) -> Option<T> {
    let combine = |indices: &mut dyn Iterator<Item = usize>| {
        let mut buffers = Buffers::default();
        let mut total = start;
        for index in indices {
            total = merge(total, value_of(&mut buffers, index)?)?;
        }
        Some(total)
    };
    if count <= CHUNK {
        return combine(&mut (0..count));
    }
    // Most failures show among the scouts already.
    combine(&mut scouts(count))?;
    (0..count.div_ceil(CHUNK))
        .into_par_iter()
        .map(|index| combine(&mut chunk(index, count)))
        .try_reduce(|| start, &merge)
}

/// One value from each component.
pub(crate) fn each<T: Send>(
    count: usize,
    value_of: impl Fn(&mut Buffers, usize) -> T + Sync + Send,
) -> Vec<T> {
    (0..count)
        .into_par_iter()
        .with_min_len(CHUNK)
        .map_init(Buffers::default, value_of)
        .collect()
}
