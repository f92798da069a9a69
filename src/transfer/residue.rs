//! The rank of a residue, judged entry by entry against rounding errors.

use super::entry::{Entries, Entry};
use crate::polynomial::noisy::Noisy;
use num_complex::Complex;
use num_traits::Zero;

/// A lower bound on how often a pole is a mode. With `R/(s − p)ᵏ` as the highest term of the partial
/// fractions, their block Hankel matrix is triangular with `k` blocks `R`, so the bound is `k rank R`.
pub(super) fn least_degree(matrix: &Entries, pole: usize) -> usize {
    let order = matrix
        .entries
        .iter()
        .map(|entry| entry.order(pole))
        .max()
        .unwrap_or(0);
    if order == 0 {
        return 0;
    }
    let highest = |entry: &Entry| {
        if entry.order(pole) == order {
            entry.residue(pole, &matrix.poles)
        } else {
            Complex::zero()
        }
    };
    order * rank(matrix.entries.iter().map(highest).collect(), matrix.columns)
}

/// Gaussian elimination on a matrix given by rows, until no entry stands out from its error.
fn rank(mut entries: Vec<Complex<Noisy>>, columns: usize) -> usize {
    for rank in 0..columns {
        let clear = entries
            .iter()
            .map(clarity)
            .enumerate()
            .filter(|&(_, clarity)| clarity > 1.0);
        let Some((pivot, _)) = clear.max_by(|a, b| a.1.total_cmp(&b.1)) else {
            return rank;
        };
        let column = pivot % columns;
        let pivot_row: Vec<_> = entries
            .drain(pivot - column..pivot - column + columns)
            .collect();
        for row in entries.chunks_exact_mut(columns) {
            let factor = ratio(row[column], pivot_row[column]);
            for (entry, &above) in row.iter_mut().zip(&pivot_row) {
                *entry = *entry - factor * above;
            }
            row[column] = Complex::zero();
        }
    }
    columns
}

/// How many times larger a number is than its rounding error.
pub(super) fn clarity(z: &Complex<Noisy>) -> f64 {
    modulus(z) / (z.re.error() + z.im.error())
}

pub(super) fn modulus(z: &Complex<Noisy>) -> f64 {
    z.re.value.hypot(z.im.value)
}

/// `a/b`, without the overflow of `|b|²`.
pub(super) fn ratio(a: Complex<Noisy>, b: Complex<Noisy>) -> Complex<Noisy> {
    if b.im.is_zero() {
        return a / b.re;
    }
    let size = Noisy::sharp(power_of_two(modulus(&b)));
    (a / size) / (b / size)
}

/// The nearest power of two, by which numbers scale without rounding.
pub(super) fn power_of_two(size: f64) -> f64 {
    size.log2().round().exp2()
}
