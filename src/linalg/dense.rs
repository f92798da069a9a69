//! Dense decompositions, behind non-generic functions with bounded iterations.

use super::{C64, ZERO};
use crate::error::ModelError;
use crate::tolerance::SINGULAR;
use nalgebra::{ComplexField, DMatrix, DVector, SymmetricEigen};

/// QR steps per eigenvalue. Two or three are usual.
const QR_STEPS: usize = 100;

/// The eigenvalues of a complex upper Hessenberg matrix, by the shifted QR iteration.
pub(crate) fn hessenberg_eigenvalues(mut h: DMatrix<C64>) -> Result<Vec<C64>, ModelError> {
    let mut found = Vec::new();
    for last in (0..h.nrows()).rev() {
        let has_split_off = (1..=QR_STEPS).any(|step| deflate(&mut h, last, step));
        if !has_split_off || !h[(last, last)].is_finite() {
            return Err(ModelError::Breakdown {
                what: "the eigenvalue iteration",
            });
        }
        found.push(h[(last, last)]);
    }
    Ok(found)
}

/// Tells whether row `last` has split off, and takes one QR step toward that if it has not.
fn deflate(h: &mut DMatrix<C64>, last: usize, step: usize) -> bool {
    let negligible = |k: usize| {
        h[(k, k - 1)].norm() <= f64::EPSILON * (h[(k, k)].norm() + h[(k - 1, k - 1)].norm())
    };
    let first = (1..=last).rev().find(|&k| negligible(k)).unwrap_or(0);
    if first == last {
        return true;
    }
    // Wilkinson's shift: the eigenvalue of the last 2×2 block that is nearer to the last entry.
    let half = (h[(last - 1, last - 1)] - h[(last, last)]) * 0.5;
    let root = (half * half + h[(last, last - 1)] * h[(last - 1, last)]).sqrt();
    let nearer = if (half + root).norm() < (half - root).norm() {
        half + root
    } else {
        half - root
    };
    // Every tenth shift is displaced, which breaks cycles.
    let displacement = if step.is_multiple_of(10) {
        h[(last, last - 1)]
    } else {
        ZERO
    };
    let shift = h[(last, last)] + nearer + displacement;
    qr_step(h, first, last, shift);
    false
}

fn qr_step(h: &mut DMatrix<C64>, first: usize, last: usize, shift: C64) {
    for k in first..=last {
        h[(k, k)] -= shift;
    }
    // H − shift = Q R, by one Givens rotation for each entry below the diagonal.
    let mut rotations = Vec::new();
    for k in first..last {
        let length = h[(k, k)].norm().hypot(h[(k + 1, k)].norm());
        let c = h[(k, k)] / length;
        let s = h[(k + 1, k)] / length;
        for j in k..=last {
            let x = h[(k, j)];
            let y = h[(k + 1, j)];
            h[(k, j)] = c.conj() * x + s.conj() * y;
            h[(k + 1, j)] = c * y - s * x;
        }
        rotations.push((k, c, s));
    }
    // R Q + shift is similar to H.
    for (k, c, s) in rotations {
        for i in first..=k + 1 {
            let x = h[(i, k)];
            let y = h[(i, k + 1)];
            h[(i, k)] = x * c + y * s;
            h[(i, k + 1)] = y * c.conj() - x * s.conj();
        }
    }
    for k in first..=last {
        h[(k, k)] += shift;
    }
}

pub(crate) fn hermitian_part(a: &DMatrix<C64>) -> DMatrix<C64> {
    (a + a.adjoint()).scale(0.5)
}

/// Ascending eigenvalues and the eigenvectors of a self-adjoint matrix; NaN if it is not finite.
pub(crate) fn self_adjoint_eigen<T: ComplexField<RealField = f64> + Copy>(
    h: DMatrix<T>,
) -> (Vec<f64>, DMatrix<T>) {
    let n = h.nrows();
    let is_solvable = n > 0 && h.iter().all(|z| z.is_finite());
    let solved = if is_solvable {
        SymmetricEigen::try_new(h, f64::EPSILON, QR_STEPS * n)
    } else {
        None
    };
    let Some(solved) = solved else {
        return (vec![f64::NAN; n], DMatrix::identity(n, n));
    };
    let mut order: Vec<usize> = (0..n).collect();
    order.sort_by(|&i, &j| solved.eigenvalues[i].total_cmp(&solved.eigenvalues[j]));
    (
        order.iter().map(|&k| solved.eigenvalues[k]).collect(),
        solved.eigenvectors.select_columns(&order),
    )
}

/// Ascending eigenvalues and the eigenvectors of `Herm a`, by Jacobi rotations.
///
/// They are accurate for the graded and singular matrices that the tests produce.
pub(crate) fn hermitian_eigen(a: &DMatrix<C64>) -> (Vec<f64>, DMatrix<C64>) {
    /// Convergence is quadratic; ten sweeps are usual at most.
    const SWEEPS: usize = 60;
    /// An entry below this share of the largest is not worth a rotation.
    const NEGLIGIBLE: f64 = 1e-3 * f64::EPSILON;
    let n = a.nrows();
    let mut h = hermitian_part(a);
    let mut vectors = DMatrix::<C64>::identity(n, n);
    let floor = NEGLIGIBLE * h.camax();
    let mut settled = false;
    // A matrix that is not finite would never settle.
    let is_finite = h.iter().all(|z| z.is_finite());
    let sweeps = if is_finite { SWEEPS } else { 0 };
    for _ in 0..sweeps {
        settled = true;
        for (p, q) in (0..n).flat_map(|q| (0..q).map(move |p| (p, q))) {
            let size = h[(p, q)].norm();
            if size <= floor {
                continue;
            }
            settled = false;
            // The smaller of the two rotations in the plane (p, q) that make this entry 0.
            let slope = (h[(q, q)].re - h[(p, p)].re) / (2.0 * size);
            let tangent = slope.signum() / (slope.abs() + slope.hypot(1.0));
            let c = 1.0 / tangent.hypot(1.0);
            let s = h[(p, q)] * (tangent * c / size);
            for m in [&mut h, &mut vectors] {
                for i in 0..n {
                    let x = m[(i, p)];
                    let y = m[(i, q)];
                    m[(i, p)] = x * c - y * s.conj();
                    m[(i, q)] = x * s + y * c;
                }
            }
            for j in 0..n {
                let x = h[(p, j)];
                let y = h[(q, j)];
                h[(p, j)] = x * c - y * s;
                h[(q, j)] = x * s.conj() + y * c;
            }
            h[(p, q)] = ZERO;
            h[(q, p)] = ZERO;
        }
        if settled {
            break;
        }
    }
    let mut order: Vec<usize> = (0..n).collect();
    order.sort_by(|&i, &j| h[(i, i)].re.total_cmp(&h[(j, j)].re));
    let values = order
        .iter()
        .map(|&k| if settled { h[(k, k)].re } else { f64::NAN })
        .collect();
    (values, vectors.select_columns(&order))
}

/// Ascending eigenvalues of `Herm a`.
pub(crate) fn hermitian_eigenvalues(a: &DMatrix<C64>) -> Vec<f64> {
    hermitian_eigen(a).0
}

/// The largest singular value.
pub(crate) fn norm(a: &DMatrix<C64>) -> f64 {
    let scale = a.iter().map(|z| z.l1_norm()).sum::<f64>();
    if scale == 0.0 {
        return 0.0;
    }
    let unit = a.unscale(scale);
    hermitian_eigenvalues(&(&unit * unit.adjoint()))
        .last()
        .map_or(0.0, |top| scale * top.sqrt())
}

/// The inverse of the unitary factor in the polar decomposition, if `a` is safely nonsingular.
pub(crate) fn inverse_polar_factor(a: &DMatrix<C64>) -> Option<DMatrix<C64>> {
    /// The Gram matrix squares the condition number.
    const CONDITION: f64 = 1e-14;
    let unit = a.unscale(a.camax());
    let (values, vectors) = hermitian_eigen(&(unit.adjoint() * &unit));
    let roots = DVector::from_iterator(
        values.len(),
        values.iter().map(|value| C64::from(value.sqrt().recip())),
    );
    (values[0] > CONDITION * values[values.len() - 1])
        .then(|| &vectors * DMatrix::from_diagonal(&roots) * vectors.adjoint() * unit.adjoint())
}

/// An orthonormal basis that leaves no column of `a` a remainder longer than `tolerance`.
pub(crate) fn column_space<T: ComplexField<RealField = f64> + Copy>(
    mut a: DMatrix<T>,
    tolerance: f64,
) -> DMatrix<T> {
    let mut basis: Vec<DVector<T>> = Vec::new();
    while basis.len() < a.nrows() {
        let lengths = a.column_iter().map(|column| column.norm()).enumerate();
        let Some((pivot, _)) = lengths
            .filter(|&(_, length)| length > tolerance)
            .max_by(|x, y| x.1.total_cmp(&y.1))
        else {
            break;
        };
        let mut direction = a.column(pivot).normalize();
        for earlier in &basis {
            direction -= earlier * earlier.dotc(&direction);
        }
        direction.normalize_mut();
        for mut column in a.column_iter_mut() {
            let along = direction.dotc(&column);
            column.axpy(-along, &direction, T::one());
        }
        basis.push(direction);
    }
    DMatrix::from_fn(a.nrows(), basis.len(), |i, j| basis[j][i])
}

/// `a⁻¹ b` by LU with row exchanges, if it is finite.
pub(crate) fn solve<T: ComplexField<RealField = f64> + Copy>(
    a: DMatrix<T>,
    b: &DMatrix<T>,
) -> Option<DMatrix<T>> {
    if a.is_empty() {
        return Some(b.clone());
    }
    a.lu().solve(b).filter(|x| x.iter().all(|z| z.is_finite()))
}

/// The eigenvalues of a small complex matrix.
pub(crate) fn eigenvalues(a: DMatrix<C64>) -> Result<Vec<C64>, ModelError> {
    hessenberg_eigenvalues(a.hessenberg().unpack_h())
}

/// `a⁻¹`, unless changes of relative size [`SINGULAR`] in its entries could make it singular.
pub(crate) fn clear_inverse(a: &DMatrix<C64>) -> Option<DMatrix<C64>> {
    let inverse = solve(a.clone(), &DMatrix::identity(a.nrows(), a.nrows()))?;
    let sensitivity = a.map(C64::norm).dot(&inverse.map(C64::norm).transpose());
    (sensitivity * SINGULAR < 1.0).then_some(inverse)
}

/// The `x` with the least `‖a x − b‖`. The columns are scaled to length 1, and what they hardly determine stays near 0.
pub(crate) fn least_squares(
    mut a: DMatrix<f64>,
    b: &DMatrix<f64>,
) -> Result<DMatrix<f64>, ModelError> {
    let (rows, columns) = a.shape();
    let lengths: Vec<f64> = a
        .column_iter()
        .map(|column| column.norm().max(f64::MIN_POSITIVE))
        .collect();
    a.column_iter_mut()
        .zip(&lengths)
        .for_each(|(mut column, &length)| column /= length);
    let mut a = a.insert_rows(rows, columns, 0.0);
    a.rows_mut(rows, columns).fill_diagonal(SINGULAR);
    let mut b = b.clone().insert_rows(rows, columns, 0.0);
    let factors = a.qr();
    factors.q_tr_mul(&mut b);
    let scaled = factors.r().solve_upper_triangular(&b.rows(0, columns));
    let solution = scaled.map(|x| x.map_with_location(|row, _, value| value / lengths[row]));
    solution
        .filter(|x| x.iter().all(|x| x.is_finite()))
        .ok_or(ModelError::Breakdown {
            what: "a least-squares problem",
        })
}

/// `a⁻¹`, unless changes of relative size [`SINGULAR`] in the terms that made `a` could make it
/// singular. `terms` holds, entry by entry, the sum of their absolute values.
pub(crate) fn safe_inverse(a: DMatrix<f64>, terms: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let n = a.nrows();
    let inverse = solve(a, &DMatrix::identity(n, n))?;
    // The first-order relative change of the determinant; it does not depend on scaling.
    let sensitivity = inverse.abs().dot(&terms.transpose());
    (sensitivity * SINGULAR < 1.0).then_some(inverse)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hessenberg_eigenvalues_are_right_or_refused() {
        let cycle = DMatrix::from_fn(4, 4, |i, j| C64::from(f64::from(i == (j + 1) % 4)));
        let roots_of_unity = hessenberg_eigenvalues(cycle.clone()).unwrap();
        assert!(
            roots_of_unity
                .iter()
                .all(|root| (root.powi(4) - 1.0).norm() < 1e-13)
        );
        assert!(roots_of_unity.iter().sum::<C64>().norm() < 1e-13);
        // The shift overflows, so the iteration cannot converge.
        let overflowing = cycle.map(|entry| entry * 1e200)
            + DMatrix::from_fn(4, 4, |i, j| C64::from(f64::from(j == i + 1) * 1e200));
        assert!(matches!(
            hessenberg_eigenvalues(overflowing),
            Err(ModelError::Breakdown { .. })
        ));
    }
}
