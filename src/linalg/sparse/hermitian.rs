//! Hermitian matrices, and the error of their factorisation.

use super::{Factor, Pattern};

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
    /// Replaces a matrix that is not yet eliminated by its Hermitian part.
    pub(crate) fn keep_hermitian_part(&mut self) {
        let values = &mut self.values;
        for step in 0..self.pattern.size() {
            values[self.pattern.pivot_slot(step)].im = 0.0;
        }
        self.pattern.visit_triangle(|entry| {
            let mean = 0.5 * (values[entry.lower] + values[entry.upper].conj());
            values[entry.lower] = mean;
            values[entry.upper] = mean.conj();
        });
    }

    pub(crate) fn lower_diagonal(&mut self, unknown: usize, amount: f64) {
        self.values[self.pattern.pivot_slot(self.pattern.step(unknown))] -= amount;
    }

    /// Before elimination: what [`error_of_elimination`](Self::error_of_elimination) would be if
    /// `|L| |D| |L†|` were `|A|`.
    pub(crate) fn error_if_terms_stay(&self, w: &[f64]) -> Vec<f64> {
        let w = self.pattern.by_step(w);
        let mut sizes: Vec<f64> = self
            .pivots()
            .zip(&w)
            .map(|(entry, w)| entry.l1_norm() * w)
            .collect();
        self.pattern.visit_triangle(|entry| {
            let size = self.values[entry.lower].l1_norm();
            sizes[entry.row] += size * w[entry.column];
            sizes[entry.column] += size * w[entry.row];
        });
        self.pattern.rounding_of(sizes)
    }

    /// After elimination: a bound on `|E| w`, where the computed factors have `L D L† = A + E`.
    /// Each entry of `E` is at most some roundings of the same entry of `|L| |D| |L†|`.
    pub(crate) fn error_of_elimination(&self, w: &[f64]) -> Vec<f64> {
        let w = self.pattern.by_step(w);
        let mut sizes = vec![0.0; w.len()];
        for (step, pivot) in self.pivots().enumerate() {
            // This step's entry of `|D| |L†| w`, and then its column of `|L|` times that.
            let mut inner = w[step];
            self.pattern.visit_column(step, |entry| {
                inner += self.values[entry.lower].l1_norm() * w[entry.row];
            });
            inner *= pivot.re.abs();
            sizes[step] += inner;
            self.pattern.visit_column(step, |entry| {
                sizes[entry.row] += self.values[entry.lower].l1_norm() * inner;
            });
        }
        self.pattern.rounding_of(sizes)
    }
}
