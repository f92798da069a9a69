//! Sparse matrices that share their places, by rows, and where those places stand in a factor.

use super::C64;
use super::sparse::{Factor, Pattern};
use std::ops::Range;

/// The places of a square matrix's entries. Values are listed in this order.
pub(crate) struct Rows {
    starts: Vec<usize>,
    columns: Vec<u32>,
}

impl Default for Rows {
    fn default() -> Self {
        Self {
            starts: vec![0],
            columns: Vec::new(),
        }
    }
}

impl Rows {
    /// Appends a row with these columns, each given once.
    pub(crate) fn push_row(&mut self, columns: impl Iterator<Item = usize>) {
        self.columns.extend(columns.map(|column| column as u32));
        self.starts.push(self.columns.len());
    }

    pub(crate) fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn entries(&self) -> usize {
        self.columns.len()
    }

    /// The indices of the entries of a row.
    #[inline]
    pub(crate) fn range(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    #[inline]
    pub(crate) fn columns(&self, row: usize) -> impl Iterator<Item = usize> {
        self.columns[self.range(row)]
            .iter()
            .map(|&column| column as usize)
    }

    /// The column and the index of each entry of a row.
    #[inline]
    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = (usize, usize)> {
        self.columns(row).zip(self.range(row))
    }

    /// The row, the column and the index of each entry.
    pub(crate) fn places(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        (0..self.size()).flat_map(|row| {
            self.row(row)
                .map(move |(column, index)| (row, column, index))
        })
    }

    /// `A x`, given the entry of `A` for each index.
    pub(crate) fn times(&self, entry: impl Fn(usize) -> C64, x: &[C64]) -> Vec<C64> {
        let of_row = |i: usize| self.row(i).map(|(j, index)| entry(index) * x[j]).sum();
        (0..self.size()).map(of_row).collect()
    }

    /// Adds `½ (E + Eᵀ) w` to `sums`, given the entry of `E` for each index.
    #[inline]
    pub(crate) fn add_symmetric_times(
        &self,
        entry: impl Fn(usize) -> f64,
        w: &[f64],
        sums: &mut [f64],
    ) {
        for i in 0..self.size() {
            let mut sum = 0.0;
            for (j, index) in self.row(i) {
                let half = 0.5 * entry(index);
                sum += half * w[j];
                sums[j] += half * w[i];
            }
            sums[i] += sum;
        }
    }

    /// The slot of each place in a pattern that holds them all.
    pub(super) fn slots_in(&self, pattern: &Pattern) -> Vec<u32> {
        let mut slots = Vec::with_capacity(self.entries());
        for i in 0..self.size() {
            slots.extend(self.columns(i).map(|j| pattern.slot(i, j) as u32));
        }
        slots
    }
}

/// The pattern of a factor, and the slots that some places have in it.
pub(crate) struct Layout {
    pattern: Pattern,
    slots: Vec<u32>,
    cost: usize,
}

impl Layout {
    /// For these places alone. `None` if the factor would be too large.
    pub(crate) fn of(rows: &Rows) -> Option<Self> {
        let pattern = Pattern::new(rows.size(), rows.places().map(|(i, j, _)| (i, j))).ok()?;
        let slots = rows.slots_in(&pattern);
        Some(Self::with_slots(pattern, slots))
    }

    pub(super) fn with_slots(pattern: Pattern, slots: Vec<u32>) -> Self {
        Self {
            // Six triangles of a factorisation, with their error bounds.
            cost: 6 * pattern.cost() + 20 * pattern.slots(),
            pattern,
            slots,
        }
    }

    /// The multiplications that it takes to settle both ends of a cell.
    pub(crate) fn cost(&self) -> usize {
        self.cost
    }

    pub(crate) fn zeros(&self) -> Factor<'_> {
        self.pattern.zeros()
    }

    /// Adds a matrix with the places `rows`, given its entry for each row, column and index.
    #[inline]
    pub(crate) fn add(
        &self,
        rows: &Rows,
        sum: &mut Factor,
        entry: impl Fn(usize, usize, usize) -> C64,
    ) {
        let values = &mut sum.values[..];
        for i in 0..rows.size() {
            for ((j, index), &slot) in rows.row(i).zip(&self.slots[rows.range(i)]) {
                values[slot as usize] += entry(i, j, index);
            }
        }
    }
}
