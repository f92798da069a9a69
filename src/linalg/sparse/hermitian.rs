//! Hermitian matrices, and the error of their factorisation.

// Row and column indices read more like the mathematics than iterators would.
#![allow(clippy::needless_range_loop)]

use super::factor::{Tile, tiles, tiles_mut};
use super::{Factor, Pattern};
use std::array::from_fn;

impl Pattern {
    /// Turns the sizes of each row's terms into a bound on their rounding. An entry of the factors is a
    /// sum with at most one term for each entry left of its row's diagonal.
    fn rounding_of(&self, mut sizes: Vec<f64>) -> Vec<f64> {
        /// Roundings beside those of the sum: a complex product, a reciprocal and a scaling.
        const FURTHER_ROUNDINGS: usize = 6;
        for (k, of_tile) in sizes.chunks_exact_mut(self.width).enumerate() {
            for (within, size) in of_tile.iter_mut().enumerate() {
                let terms = self.row(k).len() * self.width + within;
                *size *= (terms + FURTHER_ROUNDINGS) as f64 * f64::EPSILON;
            }
        }
        self.by_unknown(&sizes)
    }
}

impl Factor<'_> {
    /// Replaces a matrix that is not yet eliminated by its Hermitian part. The tiles above the diagonal are left
    /// as they are, since elimination writes those of a Hermitian matrix before it reads them.
    pub(crate) fn keep_hermitian_part(&mut self) {
        match self.pattern.width {
            1 => keep_hermitian_part::<1>(self),
            _ => keep_hermitian_part::<2>(self),
        }
    }

    pub(crate) fn lower_diagonal(&mut self, unknown: usize, amount: f64) {
        self.values[self.pattern.pivot_slot(self.pattern.step(unknown))] -= amount;
    }

    /// Before elimination: what [`error_of_elimination`](Self::error_of_elimination) would be if
    /// `|L| |D| |L†|` were `|A|`.
    pub(crate) fn error_if_terms_stay(&self, w: &[f64]) -> Vec<f64> {
        let w = self.pattern.by_step(w);
        let mut sizes: Vec<f64> = (self.pivots().zip(&w))
            .map(|(entry, w)| entry.l1_norm() * w)
            .collect();
        self.add_lower_times(&w, false, &mut sizes);
        self.add_lower_times(&w, true, &mut sizes);
        self.pattern.rounding_of(sizes)
    }

    /// After elimination: a bound on `|E| w`, where the computed factors have `L D L† = A + E`.
    /// Each entry of `E` is at most some roundings of the same entry of `|L| |D| |L†|`.
    pub(crate) fn error_of_elimination(&self, w: &[f64]) -> Vec<f64> {
        let w = self.pattern.by_step(w);
        // First `|D| |L†| w`, and then `|L|` times that. The diagonal of `L` is 1.
        let mut inner = w.clone();
        self.add_lower_times(&w, true, &mut inner);
        for (entry, pivot) in inner.iter_mut().zip(self.pivots()) {
            *entry *= pivot.re.abs();
        }
        let mut sizes = inner.clone();
        self.add_lower_times(&inner, false, &mut sizes);
        self.pattern.rounding_of(sizes)
    }

    /// Adds `|B| x` or `|B|ᵀ x` to `sums`, where `B` is the part below the diagonal. All is by steps.
    fn add_lower_times(&self, x: &[f64], transposed: bool, sums: &mut [f64]) {
        match (self.pattern.width, transposed) {
            (1, false) => add_lower_times::<1, false>(self, x, sums),
            (1, true) => add_lower_times::<1, true>(self, x, sums),
            (_, false) => add_lower_times::<2, false>(self, x, sums),
            (_, true) => add_lower_times::<2, true>(self, x, sums),
        }
    }
}

fn keep_hermitian_part<const W: usize>(matrix: &mut Factor) {
    let mean = |tile: &Tile<W>, mirrored: &Tile<W>| -> Tile<W> {
        from_fn(|a| from_fn(|b| 0.5 * (tile[a][b] + mirrored[b][a].conj())))
    };
    let (diagonal, rest) =
        tiles_mut::<W>(&mut matrix.values).split_at_mut(matrix.pattern.diagonal_tiles());
    let (lower, upper) = rest.split_at_mut(matrix.pattern.rows.len());
    for tile in diagonal {
        *tile = mean(tile, tile);
    }
    for (lower, upper) in lower.iter_mut().zip(upper) {
        *lower = mean(lower, upper);
    }
}

fn add_lower_times<const W: usize, const TRANSPOSED: bool>(
    matrix: &Factor,
    x: &[f64],
    sums: &mut [f64],
) {
    let pattern = matrix.pattern;
    let (diagonal, lower) = tiles::<W>(&matrix.values).split_at(pattern.diagonal_tiles());
    let x = x.as_chunks::<W>().0;
    let sums = sums.as_chunks_mut::<W>().0;
    let mut add = |tile: &Tile<W>, row: usize, column: usize, is_on_diagonal: bool| {
        let (source, target) = if TRANSPOSED {
            (row, column)
        } else {
            (column, row)
        };
        let x = &x[source];
        let sums = &mut sums[target];
        for a in 0..W {
            for b in (0..W).filter(|&b| b < a || !is_on_diagonal) {
                let (j, i) = if TRANSPOSED { (a, b) } else { (b, a) };
                sums[i] += tile[a][b].l1_norm() * x[j];
            }
        }
    };
    for (k, tile) in diagonal.iter().enumerate() {
        add(tile, k, k, true);
        for (tile, &row) in lower[pattern.column(k)]
            .iter()
            .zip(&pattern.rows[pattern.column(k)])
        {
            add(tile, row as usize, k, false);
        }
    }
}
