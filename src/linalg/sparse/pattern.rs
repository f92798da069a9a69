//! Where the entries of a matrix and of its factors stand.
//!
//! Entries are kept in square *tiles*: of width 2 if the unknowns come in pairs, as `dq` ports do, and
//! of width 1 otherwise. A tile shares the cost of finding its place among four entries.

use super::Entry;
use crate::linalg::graph;
use crate::{error::ModelError, limits};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::{SymbolicSparseColMatRef, linalg::amd};
use std::ops::Range;

/// Tiles of width 2 pay if they hold this many entries on average.
const FULL_ENOUGH: f64 = 2.5;

/// The fill-reducing order and the filled pattern of a matrix and its transpose. Rows and columns
/// in its fields are those of tiles.
pub(crate) struct Pattern {
    pub(super) width: usize,
    /// The place of each row in the order of elimination.
    order: Vec<usize>,
    column_start: Vec<usize>,
    /// The rows below the diagonal, ascending in each column.
    pub(super) rows: Vec<u32>,
    row_start: Vec<usize>,
    /// For each row, the tiles left of the diagonal.
    row_tiles: Vec<LeftTile>,
}

/// A tile left of the diagonal.
#[derive(Clone, Copy)]
pub(super) struct LeftTile {
    /// Its place in `rows`.
    pub(super) place: u32,
    /// The place at which its column ends.
    pub(super) column_end: u32,
}

/// The positions below the diagonal, mirrored there if need be, each once.
fn below_diagonal(
    n: usize,
    positions: impl Iterator<Item = (usize, usize)>,
) -> Vec<(usize, usize)> {
    let mirrored: Vec<_> = positions
        .filter(|(i, j)| i != j)
        .map(|(i, j)| (i.max(j), i.min(j)))
        .collect();
    let (start, mut columns) = graph::adjacency(n, &mirrored);
    let mut distinct = Vec::new();
    for (i, range) in start.windows(2).enumerate() {
        let row = &mut columns[range[0]..range[1]];
        row.sort_unstable();
        distinct.extend(row.chunk_by(|a, b| a == b).map(|same| (i, same[0])));
    }
    distinct
}

impl Pattern {
    pub(crate) fn new(
        n: usize,
        positions: impl Iterator<Item = (usize, usize)>,
    ) -> Result<Self, ModelError> {
        let entries = below_diagonal(n, positions);
        let linked_pairs = entries.iter().filter(|(i, j)| i / 2 == j / 2).count();
        if 2 * linked_pairs == n {
            let tiles = below_diagonal(n / 2, entries.iter().map(|(i, j)| (i / 2, j / 2)));
            if (entries.len() - linked_pairs) as f64 >= FULL_ENOUGH * tiles.len() as f64 {
                return Self::of_tiles(2, n / 2, tiles);
            }
        }
        Self::of_tiles(1, n, entries)
    }

    pub(crate) fn of(n: usize, entries: &[Entry]) -> Result<Self, ModelError> {
        Self::new(n, entries.iter().map(|&(i, j, _)| (i, j)))
    }

    fn of_tiles(
        width: usize,
        n: usize,
        mut tiles: Vec<(usize, usize)>,
    ) -> Result<Self, ModelError> {
        let order = minimum_degree(n, &tiles)?;
        for (i, j) in &mut tiles {
            (*i, *j) = (order[*i].max(order[*j]), order[*i].min(order[*j]));
        }
        let (start, earlier) = graph::adjacency(n, &tiles);

        // Row k of the factor is the union of the paths from its tiles up the elimination tree.
        let mut parent = vec![usize::MAX; n];
        let mut mark = vec![usize::MAX; n];
        let mut row_start = vec![0];
        let mut columns: Vec<u32> = Vec::new();
        let mut column_start = vec![0; n + 1];
        for k in 0..n {
            mark[k] = k;
            for mut j in earlier[start[k]..start[k + 1]].iter().copied() {
                while mark[j] != k {
                    mark[j] = k;
                    parent[j] = parent[j].min(k);
                    columns.push(j as u32);
                    column_start[j + 1] += 1;
                    j = parent[j];
                }
            }
            ModelError::check_limit(
                "the size of the sparse factor",
                columns.len() * width * width,
                limits::FACTOR_ENTRIES,
            )?;
            row_start.push(columns.len());
        }

        (0..n).for_each(|j| column_start[j + 1] += column_start[j]);
        let mut free = column_start.clone();
        let mut rows = vec![0; columns.len()];
        let mut row_tiles = Vec::with_capacity(columns.len());
        for k in 0..n {
            for j in columns[row_start[k]..row_start[k + 1]]
                .iter()
                .map(|&j| j as usize)
            {
                rows[free[j]] = k as u32;
                row_tiles.push(LeftTile {
                    place: free[j] as u32,
                    column_end: column_start[j + 1] as u32,
                });
                free[j] += 1;
            }
        }
        Ok(Self {
            width,
            order,
            column_start,
            rows,
            row_start,
            row_tiles,
        })
    }

    /// The number of unknowns.
    pub(crate) fn size(&self) -> usize {
        self.order.len() * self.width
    }

    /// The number of tiles on the diagonal.
    pub(super) fn diagonal_tiles(&self) -> usize {
        self.order.len()
    }

    /// The number of values in a matrix of this pattern.
    pub(crate) fn slots(&self) -> usize {
        (self.diagonal_tiles() + 2 * self.rows.len()) * self.width * self.width
    }

    /// Multiplications in one triangle of a factorisation, with the cost of filling it in.
    pub(crate) fn cost(&self) -> usize {
        let lengths = self.column_start.windows(2).map(|w| w[1] - w[0]);
        lengths
            .map(|tiles| self.width * (self.width * tiles + 4).pow(2) / 2)
            .sum()
    }

    /// An unknown's row of tiles in the order of elimination, and its row within those tiles.
    #[inline]
    fn locate(&self, unknown: usize) -> (usize, usize) {
        match self.width {
            1 => (self.order[unknown], 0),
            _ => (self.order[unknown / 2], unknown % 2),
        }
    }

    /// The step at which an unknown is eliminated.
    #[inline]
    pub(crate) fn step(&self, unknown: usize) -> usize {
        let (tile, within) = self.locate(unknown);
        tile * self.width + within
    }

    /// Where entry `(i, j)`, which must be in the pattern, stands among a factor's values.
    #[inline]
    pub(crate) fn slot(&self, i: usize, j: usize) -> usize {
        let (row, row_within) = self.locate(i);
        let (column, column_within) = self.locate(j);
        let tile = if row == column {
            row
        } else {
            let places = self.column(row.min(column));
            let before =
                self.rows[places.clone()].partition_point(|&k| (k as usize) < row.max(column));
            let triangle = if row < column { self.rows.len() } else { 0 };
            self.diagonal_tiles() + triangle + places.start + before
        };
        (tile * self.width + row_within) * self.width + column_within
    }

    /// The slot of the diagonal entry of a step.
    #[inline]
    pub(super) fn pivot_slot(&self, step: usize) -> usize {
        match self.width {
            1 => step,
            _ => 2 * step + step % 2,
        }
    }

    /// The places of the tiles below the diagonal in one column.
    #[inline]
    pub(super) fn column(&self, k: usize) -> Range<usize> {
        self.column_start[k]..self.column_start[k + 1]
    }

    #[inline]
    pub(super) fn row(&self, k: usize) -> &[LeftTile] {
        &self.row_tiles[self.row_start[k]..self.row_start[k + 1]]
    }

    /// A vector in the order of elimination.
    pub(super) fn by_step<T: Copy + Default>(&self, by_unknown: &[T]) -> Vec<T> {
        let mut by_step = vec![T::default(); self.size()];
        for (unknown, &value) in by_unknown.iter().enumerate() {
            by_step[self.step(unknown)] = value;
        }
        by_step
    }

    /// The reverse of [`by_step`](Self::by_step).
    pub(super) fn by_unknown<T: Copy>(&self, by_step: &[T]) -> Vec<T> {
        (0..self.size())
            .map(|unknown| by_step[self.step(unknown)])
            .collect()
    }
}

fn minimum_degree(n: usize, pairs: &[(usize, usize)]) -> Result<Vec<usize>, ModelError> {
    let (start, rows) = graph::adjacency(n, pairs);
    let mut eliminated = vec![0; n];
    let mut order = vec![0; n];
    let symbolic = SymbolicSparseColMatRef::new_checked(n, n, &start, None, &rows);
    let mut memory = MemBuffer::new(amd::order_scratch::<usize>(n, rows.len()));
    amd::order(
        &mut eliminated,
        &mut order,
        symbolic,
        amd::Control::default(),
        MemStack::new(&mut memory),
    )
    .map_err(|_| ModelError::Breakdown {
        what: "the sparse ordering",
    })?;
    Ok(order)
}
