//! Sparse matrices that share their places, by rows, and products of two of them.

use super::sparse::{Factor, Pattern};
use super::{C64, ZERO, graph};
use crate::limits;

/// Below this many multiplications, two tasks are not worth two threads.
const WORTH_A_THREAD: usize = 200_000;

/// The places of a square matrix's entries, the diagonal among them. Values are listed in this order.
pub(crate) struct Rows {
    starts: Vec<usize>,
    columns: Vec<u32>,
}

impl Rows {
    pub(crate) fn new(size: usize, places: impl Iterator<Item = (usize, usize)>) -> Self {
        let all: Vec<(usize, usize)> = places.chain((0..size).map(|k| (k, k))).collect();
        let (starts, mut columns) = graph::adjacency(size, &all);
        let mut rows = Self {
            starts: vec![0],
            columns: Vec::new(),
        };
        for range in starts.windows(2) {
            let row = &mut columns[range[0]..range[1]];
            row.sort_unstable();
            rows.columns
                .extend(row.chunk_by(|a, b| a == b).map(|same| same[0] as u32));
            rows.starts.push(rows.columns.len());
        }
        rows
    }

    pub(crate) fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn entries(&self) -> usize {
        self.columns.len()
    }

    /// The column and the index of each entry of a row.
    #[inline]
    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = (usize, usize)> {
        let range = self.starts[row]..self.starts[row + 1];
        self.columns[range.clone()]
            .iter()
            .map(|&column| column as usize)
            .zip(range)
    }

    /// The row, the column and the index of each entry.
    pub(crate) fn places(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        (0..self.size()).flat_map(|row| {
            self.row(row)
                .map(move |(column, index)| (row, column, index))
        })
    }

    /// The index of an entry, which must be among the places.
    pub(crate) fn index(&self, row: usize, column: usize) -> usize {
        let columns = &self.columns[self.starts[row]..self.starts[row + 1]];
        self.starts[row] + columns.partition_point(|&other| (other as usize) < column)
    }
}

/// The plan for `Q† B`, where `B` has some places and `Q` the diagonal and perhaps more of them.
pub(crate) struct Product {
    /// For each column of `Q`: the row and the index of each of its entries.
    columns: Vec<Vec<(usize, usize)>>,
    /// The places of the product, and the slot of each in `pattern`.
    result: Rows,
    slots: Vec<u32>,
    /// The slot of each place of `B`.
    slots_of_factor: Vec<u32>,
    pattern: Pattern,
    multiplications: usize,
}

impl Product {
    /// `None` if the product or its factor would be too large.
    pub(crate) fn new(rows: &Rows, is_in_q: impl Fn(usize, usize) -> bool) -> Option<Self> {
        let size = rows.size();
        let mut columns = vec![Vec::new(); size];
        let mut multiplications = 0;
        for (i, j, index) in rows.places().filter(|&(i, j, _)| i == j || is_in_q(i, j)) {
            columns[j].push((i, index));
            multiplications += rows.starts[i + 1] - rows.starts[i];
        }
        // Row `i` of the product is a combination of the rows of `B` that column `i` of `Q` picks.
        let mut result = Rows {
            starts: vec![0],
            columns: Vec::new(),
        };
        let mut last_seen_in = vec![usize::MAX; size];
        for (i, picks) in columns.iter().enumerate() {
            for (j, _) in picks.iter().flat_map(|&(k, _)| rows.row(k)) {
                if std::mem::replace(&mut last_seen_in[j], i) != i {
                    result.columns.push(j as u32);
                }
            }
            result.starts.push(result.columns.len());
            if result.entries() > limits::FACTOR_ENTRIES {
                return None;
            }
        }
        let pattern = Pattern::new(size, result.places().map(|(i, j, _)| (i, j))).ok()?;
        let slots_of = |rows: &Rows| {
            rows.places()
                .map(|(i, j, _)| pattern.slot(i, j) as u32)
                .collect()
        };
        Some(Self {
            columns,
            slots: slots_of(&result),
            slots_of_factor: slots_of(rows),
            result,
            pattern,
            multiplications,
        })
    }

    /// The multiplications in three products and in the four factorisations that go with a cell.
    pub(crate) fn cost(&self) -> usize {
        5 * self.multiplications + 6 * self.pattern.cost() + 20 * self.pattern.slots()
    }

    /// Runs two tasks on products, side by side if they are large.
    pub(crate) fn join<T: Send>(
        &self,
        first: impl FnOnce() -> T + Send,
        second: impl FnOnce() -> T + Send,
    ) -> (T, T) {
        if self.cost() < WORTH_A_THREAD {
            (first(), second())
        } else {
            rayon::join(first, second)
        }
    }

    /// `Q† B`.
    pub(crate) fn of(&self, rows: &Rows, q: &[C64], b: &[C64]) -> Factor<'_> {
        let mut product = self.pattern.zeros();
        let mut sums = vec![ZERO; rows.size()];
        for (i, picks) in self.columns.iter().enumerate() {
            for &(k, index) in picks {
                let factor = q[index].conj();
                rows.row(k)
                    .for_each(|(j, index)| sums[j] += factor * b[index]);
            }
            for (j, index) in self.result.row(i) {
                product.values[self.slots[index] as usize] = std::mem::take(&mut sums[j]);
            }
        }
        product
    }

    /// Adds a real matrix with the places of `B`.
    pub(crate) fn add(&self, product: &mut Factor, values: &[f64]) {
        self.slots_of_factor
            .iter()
            .zip(values)
            .for_each(|(&slot, value)| product.values[slot as usize] += value);
    }

    /// `½ (E + Eᵀ) w`, where `E` bounds the error of `Q† B` entry by entry: that of `B`, which `errors`
    /// gives, and one rounding for each term of the sums.
    pub(crate) fn error_sums(
        &self,
        rows: &Rows,
        q: &[C64],
        b: &[C64],
        errors: &[f64],
        w: &[f64],
    ) -> Vec<f64> {
        let most_terms = self.columns.iter().map(Vec::len).max().unwrap_or(0);
        let error_at =
            |index: usize| errors[index] + most_terms as f64 * f64::EPSILON * b[index].l1_norm();
        let mut q_times_w = vec![0.0; rows.size()];
        for (picks, weight) in self.columns.iter().zip(w) {
            picks
                .iter()
                .for_each(|&(k, index)| q_times_w[k] += q[index].l1_norm() * weight);
        }
        let mut error_times_w = vec![0.0; rows.size()];
        let mut sums = vec![0.0; rows.size()];
        for (k, j, index) in rows.places() {
            error_times_w[k] += error_at(index) * w[j];
            sums[j] += 0.5 * error_at(index) * q_times_w[k];
        }
        for (sum, picks) in sums.iter_mut().zip(&self.columns) {
            *sum += 0.5
                * picks
                    .iter()
                    .map(|&(k, index)| q[index].l1_norm() * error_times_w[k])
                    .sum::<f64>();
        }
        sums
    }
}
