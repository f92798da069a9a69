//! Sparse LU without row exchanges: one ordering and one symbolic analysis, many factorisations.
//!
//! The pivots are the point: they give the inertia of a Hermitian matrix and a single-valued
//! angle for the determinant of a sectorial one.

mod eliminate;
mod factor;
mod hermitian;
mod order;
mod pattern;
mod solver;

pub(crate) use factor::Factor;
pub(crate) use pattern::Pattern;
pub(crate) use solver::Solver;

use super::{C64, ZERO};

/// A matrix entry: row, column, value. Repeated positions add up.
pub(crate) type Entry = (usize, usize, C64);

/// `A x` for a square matrix given by its entries.
pub(crate) fn apply(entries: &[Entry], x: &[C64]) -> Vec<C64> {
    let mut y = vec![ZERO; x.len()];
    for row in entries.chunk_by(|a, b| a.0 == b.0) {
        y[row[0].0] += row.iter().map(|&(_, j, value)| value * x[j]).sum::<C64>();
    }
    y
}

/// `x† y`.
pub(crate) fn dot(x: &[C64], y: &[C64]) -> C64 {
    // Separate sums do not wait for each other.
    const LANES: usize = 4;
    let (x_chunks, x_rest) = x.as_chunks::<LANES>();
    let (y_chunks, y_rest) = y[..x.len()].as_chunks::<LANES>();
    let mut sums = [ZERO; LANES];
    for (x, y) in x_chunks.iter().zip(y_chunks) {
        (0..LANES).for_each(|k| sums[k] += x[k].conj() * y[k]);
    }
    let rest = x_rest.iter().zip(y_rest).map(|(x, y)| x.conj() * y);
    rest.chain(sums).sum()
}

/// The entries of `Herm(rotation · A)`.
pub(crate) fn hermitian_part(entries: &[Entry], rotation: C64) -> impl Iterator<Item = Entry> + '_ {
    entries.iter().flat_map(move |&(i, j, value)| {
        let half = value * rotation * 0.5;
        [(i, j, half), (j, i, half.conj())]
    })
}

/// Sorts entries by position and adds up those that share one.
pub(crate) fn merged(mut entries: Vec<Entry>) -> Vec<Entry> {
    entries.sort_by_key(|&(i, j, _)| (i, j));
    entries.dedup_by(|next, kept| {
        let same = (next.0, next.1) == (kept.0, kept.1);
        if same {
            kept.2 += next.2;
        }
        same
    });
    entries
}
