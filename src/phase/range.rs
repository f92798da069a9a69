use crate::error::ModelError;
use crate::linalg::{C64, dense};
use nalgebra::DMatrix;

/// Points on the boundary of the numerical range, counter-clockwise from its rightmost point.
///
/// Point `k` lies farthest in the direction `2πk/points`, so a corner appears many times.
pub fn numerical_range(matrix: &DMatrix<C64>, points: usize) -> Result<Vec<C64>, ModelError> {
    check(matrix)?;
    let direction = |k: usize| C64::cis(-std::f64::consts::TAU * k as f64 / points as f64);
    Ok((0..points)
        .map(|k| least_point(matrix, -direction(k)))
        .collect())
}

/// The point `z` of the numerical range with the least `Re(rotation · z)`.
pub(super) fn least_point(matrix: &DMatrix<C64>, rotation: C64) -> C64 {
    let vectors = dense::hermitian_eigen(&(matrix * rotation)).1;
    vectors.column(0).dotc(&(matrix * vectors.column(0)))
}

/// Refuses a matrix that has no numerical range: one that is empty, not square or not finite.
pub(super) fn check(matrix: &DMatrix<C64>) -> Result<(), ModelError> {
    ModelError::check_size(
        "the column count of a square matrix",
        matrix.nrows().max(1),
        matrix.ncols(),
    )?;
    ModelError::check_size(
        "the row count of a square matrix",
        matrix.ncols(),
        matrix.nrows(),
    )?;
    ModelError::check_finite("a matrix entry", matrix.iter().flat_map(|z| [&z.re, &z.im]))
}
