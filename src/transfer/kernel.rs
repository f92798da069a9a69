//! The constant kernel of a weight: the directions that it neither sees nor acts on at any `s`.
//!
//! A kernel must be that of the transpose too, or leaving it out would change the quadratic form.

use super::fraction::{Fraction, Term};
use crate::linalg::dense;
use crate::linalg::modular::{self, Modular};
use crate::linalg::rank::{Uncertain, spanning_rows};
use crate::tolerance::STRUCTURE;
use nalgebra::DMatrix;

/// A 2×2 coefficient whose determinant is this many times its error has no kernel.
const PLAINLY_REGULAR: f64 = 1e3;
/// Any point will do for an exact value, unless it happens to be a pole or a zero.
const GENERIC_POINT: i64 = 271_828_182_845_904_523;

fn is_plainly_regular(term: Term) -> bool {
    let [p, q, r, t] = term.numerator else {
        return false;
    };
    (p * t - q * r).abs() > PLAINLY_REGULAR * STRUCTURE * term.magnitude.powi(2)
}

/// The columns and the rows of all coefficients side by side, with one row for each group of `d` ports.
fn side_by_side(fraction: &Fraction, d: usize) -> Vec<Vec<Uncertain>> {
    let n = fraction.size();
    let mut rows = vec![Vec::new(); n / d];
    for term in fraction.terms().filter(|term| term.magnitude > 0.0) {
        let relative_error = STRUCTURE * term.sensitivity();
        for i in 0..n {
            for j in 0..n {
                for entry in [term.numerator[i * n + j], term.numerator[j * n + i]] {
                    let value = entry / term.magnitude;
                    rows[i / d].push(Uncertain {
                        value: value.into(),
                        error: relative_error * value.abs(),
                    });
                }
            }
        }
    }
    rows
}

/// An orthonormal basis `Q ⊗ I_d` of what the kernel leaves, if there is a kernel of that form.
pub(super) fn complement(fraction: &Fraction, d: usize) -> Option<DMatrix<f64>> {
    if fraction.size() == d || fraction.is_zero() || fraction.terms().any(is_plainly_regular) {
        return None;
    }
    let rows = side_by_side(fraction, d);
    let groups = rows.len();
    let values = DMatrix::from_fn(groups, rows[0].len(), |i, j| rows[i][j].value.re);
    let basis = dense::column_space(values, STRUCTURE);
    // That basis also leaves out what is only small, such as a port in other units. Entry by
    // entry the rank is then higher, and no kernel is taken out.
    let is_kernel =
        (1..groups).contains(&basis.ncols()) && spanning_rows(rows).len() <= basis.ncols();
    is_kernel.then(|| basis.kronecker(&DMatrix::identity(d, d)))
}

/// The size of what the kernel leaves, in exact arithmetic, for a response of this size.
pub(super) fn exact_rank(response: impl Fn(Modular) -> Vec<Modular>, n: usize) -> usize {
    let mut rows = vec![Vec::new(); n];
    // Each further point adds to the rank until it is complete.
    let mut rank = 0;
    for point in 0..=n as i64 {
        let value = response(Modular::of_integer(GENERIC_POINT + point));
        for (i, row) in rows.iter_mut().enumerate() {
            row.extend((0..n).flat_map(|j| [value[i * n + j], value[j * n + i]]));
        }
        let before = std::mem::replace(&mut rank, modular::rank(rows.clone()));
        if rank == before {
            break;
        }
    }
    rank
}

/// Whether a response between two nodes with `d` ports each has exactly the kernel `1 ⊗ c`.
pub(super) fn is_exactly_laplacian(response: impl Fn(Modular) -> Vec<Modular>, d: usize) -> bool {
    let value = response(Modular::of_integer(GENERIC_POINT));
    value
        .chunks_exact(2 * d)
        .all(|row| (0..d).all(|port| row[port] + row[d + port] == Modular::ZERO))
}
