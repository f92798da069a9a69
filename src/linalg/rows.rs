//! Sparse matrices that share their places, by rows, and products of two of them.

use super::sparse::{Factor, Pattern};
use super::{C64, ZERO, graph, parallel};
use crate::limits;
use std::ops::Range;

/// The places of a square matrix's entries, the diagonal among them. Values are listed in this order.
pub(crate) struct Rows {
    starts: Vec<usize>,
    columns: Vec<u32>,
}

impl Rows {
    pub(crate) fn new(size: usize, mut places: Vec<(usize, usize)>) -> Self {
        places.extend((0..size).map(|k| (k, k)));
        let (starts, mut columns) = graph::adjacency(size, &places);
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

    /// The indices of the entries of a row.
    #[inline]
    pub(crate) fn range(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    /// `|A| w`, for a real matrix with these places.
    pub(crate) fn absolute_times(&self, values: &[f64], w: &[f64]) -> Vec<f64> {
        let of_row = |i: usize| {
            self.row(i)
                .map(|(j, index)| values[index].abs() * w[j])
                .sum()
        };
        (0..self.size()).map(of_row).collect()
    }

    /// The column and the index of each entry of a row.
    #[inline]
    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = (usize, usize)> {
        let range = self.range(row);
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
        let columns = &self.columns[self.range(row)];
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
    cost: usize,
}

impl Product {
    /// `None` if the product or its factor would be too large.
    pub(crate) fn new(rows: &Rows, is_in_q: impl Fn(usize, usize) -> bool) -> Option<Self> {
        let size = rows.size();
        let mut columns = vec![Vec::new(); size];
        let mut multiplications = 0;
        for (i, j, index) in rows.places().filter(|&(i, j, _)| i == j || is_in_q(i, j)) {
            columns[j].push((i, index));
            multiplications += rows.range(i).len();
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
        let (slots, slots_of_factor) =
            parallel::join(pattern.cost(), || slots_of(&result), || slots_of(rows));
        Some(Self {
            columns,
            slots,
            slots_of_factor,
            result,
            // Five products and six triangles of a factorisation, with their error bounds.
            cost: 5 * multiplications + 6 * pattern.cost() + 20 * pattern.slots(),
            pattern,
        })
    }

    /// The multiplications that go with a cell.
    pub(crate) fn cost(&self) -> usize {
        self.cost
    }

    /// Whether only the diagonal of `Q` is read.
    pub(crate) fn is_q_diagonal(&self) -> bool {
        self.columns.iter().all(|picks| picks.len() == 1)
    }

    /// `Q† B`.
    pub(crate) fn of(&self, rows: &Rows, q: &[C64], b: &[C64]) -> Factor<'_> {
        let mut product = self.pattern.zeros();
        let mut sums = vec![ZERO; rows.size()];
        for (i, picks) in self.columns.iter().enumerate() {
            if let [(k, index)] = picks[..] {
                // One row of `B`, scaled, has nothing to add up.
                let factor = q[index].conj();
                for (&slot, entry) in self.slots[self.result.range(i)]
                    .iter()
                    .zip(&b[rows.range(k)])
                {
                    product.values[slot as usize] = factor * entry;
                }
                continue;
            }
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

    /// `x† Q† B x`.
    pub(crate) fn form(&self, rows: &Rows, q: &[C64], b: &[C64], x: &[C64]) -> C64 {
        let of_row = |k: usize| rows.row(k).map(|(j, index)| b[index] * x[j]).sum();
        let b_times_x: Vec<C64> = (0..rows.size()).map(of_row).collect();
        let of_column = |(picks, x): (&Vec<(usize, usize)>, &C64)| -> C64 {
            let terms = picks
                .iter()
                .map(|&(k, index)| (q[index] * x).conj() * b_times_x[k]);
            terms.sum()
        };
        self.columns.iter().zip(x).map(of_column).sum()
    }

    /// Adds a multiple of a real matrix with the places of `B`.
    pub(crate) fn add(&self, product: &mut Factor, factor: f64, values: &[f64]) {
        self.slots_of_factor
            .iter()
            .zip(values)
            .for_each(|(&slot, value)| product.values[slot as usize] += factor * value);
    }

    /// `½ (E + Eᵀ) w`, where `E` bounds the error of `Q† B` entry by entry: that of `B`, and
    /// one rounding for each term of the sums.
    pub(crate) fn error_sums(
        &self,
        rows: &Rows,
        q: &[C64],
        b: &[C64],
        error_of_b: impl Fn(usize) -> f64,
        w: &[f64],
    ) -> Vec<f64> {
        let most_terms = self.columns.iter().map(Vec::len).max().unwrap_or(0);
        let error_at = |index: usize| {
            error_of_b(index) + most_terms as f64 * f64::EPSILON * b[index].l1_norm()
        };
        let mut q_times_w = vec![0.0; rows.size()];
        for (picks, weight) in self.columns.iter().zip(w) {
            picks
                .iter()
                .for_each(|&(k, index)| q_times_w[k] += q[index].l1_norm() * weight);
        }
        let mut error_times_w = vec![0.0; rows.size()];
        let mut sums = vec![0.0; rows.size()];
        for (k, total) in error_times_w.iter_mut().enumerate() {
            for (j, index) in rows.row(k) {
                let error = error_at(index);
                *total += error * w[j];
                sums[j] += 0.5 * error * q_times_w[k];
            }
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
