//! The rank of a matrix whose entries are each known within an error of their own.
//!
//! No norm enters, so the answer is the same in any units of the rows and of the columns.

use super::C64;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Uncertain {
    pub(crate) value: C64,
    pub(crate) error: f64,
}

impl Uncertain {
    /// How many times the value exceeds its error.
    fn certainty(self) -> f64 {
        if self.value.l1_norm() == 0.0 {
            0.0
        } else {
            self.value.l1_norm() / self.error
        }
    }
}

/// Rows of which all others are combinations, to within their errors.
pub(crate) fn spanning_rows(mut rows: Vec<Vec<Uncertain>>) -> Vec<usize> {
    let mut spanning = Vec::new();
    while let Some((pivot_row, pivot_column)) = most_certain(&rows) {
        spanning.push(pivot_row);
        let known = std::mem::take(&mut rows[pivot_row]);
        let pivot = known[pivot_column];
        for row in rows.iter_mut().filter(|row| !row.is_empty()) {
            let factor = row[pivot_column].value / pivot.value;
            let size = factor.norm();
            let factor_error = (row[pivot_column].error + size * pivot.error) / pivot.value.norm();
            for (entry, above) in row.iter_mut().zip(&known) {
                entry.value -= factor * above.value;
                entry.error += size * above.error + factor_error * above.value.l1_norm();
            }
        }
    }
    spanning
}

/// The place of the entry that is most surely not zero, if any is.
fn most_certain(rows: &[Vec<Uncertain>]) -> Option<(usize, usize)> {
    let mut best = None;
    let mut certainty = 1.0;
    for (i, row) in rows.iter().enumerate() {
        for (j, entry) in row.iter().enumerate() {
            if entry.certainty() > certainty {
                best = Some((i, j));
                certainty = entry.certainty();
            }
        }
    }
    best
}
