//! The product `Q† B` of two sparse matrices, in the layout of its own factors.

use super::rows::{Layout, Rows};
use super::sparse::{Factor, Pattern};
use super::{C64, ZERO, graph, parallel};
use crate::limits;
use std::ops::Range;

/// The plan for `Q† B`, where `B` has some places and `Q` the diagonal and more of them.
pub(crate) struct Product {
    /// The entries of `Q` by columns: where each column starts, and the row and the index of each entry.
    starts: Vec<usize>,
    picks: Vec<(u32, u32)>,
    /// The places of the product, and the slot of each.
    result: Rows,
    slots: Vec<u32>,
    layout: Layout,
    multiplications: usize,
}

impl Product {
    /// `None` if the product or its factor would be too large.
    pub(crate) fn new(rows: &Rows, is_in_q: impl Fn(usize, usize) -> bool) -> Option<Self> {
        let size = rows.size();
        let in_q: Vec<_> = rows.places().filter(|&(i, j, _)| is_in_q(i, j)).collect();
        let by_column: Vec<_> = in_q
            .iter()
            .enumerate()
            .map(|(k, &(_, j, _))| (j, k))
            .collect();
        let (starts, order) = graph::adjacency(size, &by_column);
        let picks: Vec<_> = order
            .iter()
            .map(|&k| (in_q[k].0 as u32, in_q[k].2 as u32))
            .collect();

        // Row `i` of the product is a combination of the rows of `B` that column `i` of `Q` picks.
        let mut result = Rows::default();
        let mut last_seen_in = vec![usize::MAX; size];
        for (i, column) in starts.windows(2).enumerate() {
            let reached = picks[column[0]..column[1]]
                .iter()
                .flat_map(|&(k, _)| rows.row(k as usize));
            let columns = reached.map(|(j, _)| j);
            result.push_row(columns.filter(|&j| std::mem::replace(&mut last_seen_in[j], i) != i));
            if result.entries() > limits::FACTOR_ENTRIES {
                return None;
            }
        }
        let pattern = Pattern::new(size, result.places().map(|(i, j, _)| (i, j))).ok()?;
        let (slots, slots_of_b) = parallel::join(
            pattern.cost(),
            || result.slots_in(&pattern),
            || rows.slots_in(&pattern),
        );
        Some(Self {
            multiplications: in_q.iter().map(|&(i, _, _)| rows.range(i).len()).sum(),
            starts,
            picks,
            result,
            slots,
            layout: Layout::with_slots(pattern, slots_of_b),
        })
    }

    /// The multiplications in two products, with the cost of finding their entries.
    pub(crate) fn cost(&self) -> usize {
        4 * self.multiplications
    }

    /// That of the product. It holds the places of `B` too.
    pub(crate) fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The row and the index of each entry in one column of `Q`.
    #[inline]
    fn column(&self, column: usize) -> impl ExactSizeIterator<Item = (usize, usize)> {
        let picks = self.picks[self.starts[column]..self.starts[column + 1]].iter();
        picks.map(|&(row, index)| (row as usize, index as usize))
    }

    fn columns(&self) -> impl Iterator<Item = impl ExactSizeIterator<Item = (usize, usize)>> {
        (0..self.result.size()).map(|column| self.column(column))
    }

    /// The entries of `Q† B`, for two matrices `B` at once.
    pub(crate) fn of(&self, rows: &Rows, q: &[C64], b: &[[C64; 2]]) -> Vec<[C64; 2]> {
        let size = rows.size();
        let middle = size / 2;
        let mut product = vec![[ZERO; 2]; self.result.entries()];
        let (upper, lower) = product.split_at_mut(self.result.range(middle).start);
        let write = |of_rows: Range<usize>, entries: &mut [[C64; 2]]| {
            parallel::vectorised(
                #[inline(always)]
                || {
                    let mut entries = entries.iter_mut();
                    let mut sums = vec![[ZERO; 2]; size];
                    for i in of_rows {
                        for (k, index) in self.column(i) {
                            let factor = q[index].conj();
                            for (j, entry) in rows.columns(k).zip(&b[rows.range(k)]) {
                                let sum = &mut sums[j];
                                *sum = [sum[0] + factor * entry[0], sum[1] + factor * entry[1]];
                            }
                        }
                        for (j, entry) in self.result.columns(i).zip(&mut entries) {
                            *entry = std::mem::take(&mut sums[j]);
                        }
                    }
                },
            );
        };
        parallel::join(
            self.cost(),
            || write(0..middle, upper),
            || write(middle..size, lower),
        );
        product
    }

    /// Adds a matrix that is made from those entries.
    #[inline]
    pub(crate) fn add(
        &self,
        sum: &mut Factor,
        entries: &[[C64; 2]],
        value_of: impl Fn(&[C64; 2]) -> C64,
    ) {
        let values = &mut sum.values[..];
        for (&slot, entry) in self.slots.iter().zip(entries) {
            values[slot as usize] += value_of(entry);
        }
    }

    /// Adds `½ (E + Eᵀ) w`, where `E = D |Q|ᵀ errors` bounds the error of `Q† B` entry by entry. The diagonal
    /// matrix `D` holds the `growth` of the errors in each row, given its number of roundings.
    pub(crate) fn add_errors(
        &self,
        rows: &Rows,
        q: &[C64],
        errors: &[f64],
        growth: impl Fn(usize) -> f64,
        w: &[f64],
        sums: &mut [f64],
    ) {
        let mut q_times_w = vec![0.0; rows.size()];
        for (picks, weight) in self.columns().zip(w) {
            let weight = growth(picks.len()) * weight;
            picks.for_each(|(k, index)| q_times_w[k] += q[index].l1_norm() * weight);
        }
        let mut errors_times_w = vec![0.0; rows.size()];
        for (k, total) in errors_times_w.iter_mut().enumerate() {
            for (j, error) in rows.columns(k).zip(&errors[rows.range(k)]) {
                *total += error * w[j];
                sums[j] += 0.5 * error * q_times_w[k];
            }
        }
        for (sum, picks) in sums.iter_mut().zip(self.columns()) {
            let growth = growth(picks.len());
            let terms = picks.map(|(k, index)| q[index].l1_norm() * errors_times_w[k]);
            *sum += 0.5 * growth * terms.sum::<f64>();
        }
    }
}
