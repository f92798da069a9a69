//! Kernels on small square matrices, stored by rows in slices. Sizes 1 and 2 do not allocate.

use super::{C64, ZERO, dense, reciprocal};
use nalgebra::DMatrix;

pub(crate) fn to_matrix(a: &[C64], n: usize) -> DMatrix<C64> {
    DMatrix::from_row_slice(n, n, &a[..n * n])
}

pub(crate) fn by_rows<T: nalgebra::Scalar + Copy>(a: &DMatrix<T>) -> Vec<T> {
    a.transpose().as_slice().to_vec()
}

/// `√(x + y)` for sums of squares, falling back on `careful` where squares overflow or vanish.
#[inline]
fn root(squares: f64, careful: impl FnOnce() -> f64) -> f64 {
    if squares > 1e-280 && squares < 1e280 {
        squares.sqrt()
    } else {
        careful()
    }
}

/// `|z|`, faster than `hypot` in the usual range.
#[inline]
pub(crate) fn modulus(z: C64) -> f64 {
    root(z.norm_sqr(), || z.norm())
}

/// The smallest eigenvalue of `Herm(rotation · a)`; NaN if `a` is not finite.
#[inline(always)]
pub(crate) fn least_hermitian(rotation: C64, a: &[C64], n: usize) -> f64 {
    match n {
        1 => (rotation * a[0]).re,
        2 => {
            let first = (rotation * a[0]).re;
            let last = (rotation * a[3]).re;
            let off = rotation * a[1] + (rotation * a[2]).conj();
            let gap = first - last;
            0.5 * (first + last - root(gap * gap + off.norm_sqr(), || gap.hypot(off.norm())))
        }
        _ => least_hermitian_of_large(rotation, a, n),
    }
}

fn least_hermitian_of_large(rotation: C64, a: &[C64], n: usize) -> f64 {
    dense::hermitian_eigenvalues(&(to_matrix(a, n) * rotation))[0]
}

/// The largest singular value.
#[inline(always)]
pub(crate) fn norm(a: &[C64], n: usize) -> f64 {
    match n {
        1 => modulus(a[0]),
        2 => {
            // Fourth powers of the entries must neither overflow nor vanish.
            let size = magnitude(&a[..4]);
            if (1e-60..1e60).contains(&size) || size == 0.0 {
                two_by_two_norm([a[0], a[1], a[2], a[3]])
            } else {
                size * two_by_two_norm([a[0] / size, a[1] / size, a[2] / size, a[3] / size])
            }
        }
        _ => dense::norm(&to_matrix(a, n)),
    }
}

/// The root of the larger eigenvalue of `a a†`.
#[inline]
fn two_by_two_norm([p, q, r, t]: [C64; 4]) -> f64 {
    let top = p.norm_sqr() + q.norm_sqr();
    let bottom = r.norm_sqr() + t.norm_sqr();
    let cross = (p * r.conj() + q * t.conj()).norm_sqr();
    (0.5 * (top + bottom + ((top - bottom).powi(2) + 4.0 * cross).sqrt())).sqrt()
}

/// The sum of `|re| + |im|` over all entries: a cheap upper bound on every norm.
#[inline]
pub(crate) fn magnitude(a: &[C64]) -> f64 {
    a.iter().map(|z| z.l1_norm()).sum()
}

/// `out = (I ⊗ p) a` for a `d × d` matrix `p` and an `a` with `columns` columns.
#[inline(always)]
pub(crate) fn multiply_blocks(p: &[C64], d: usize, a: &[C64], columns: usize, out: &mut [C64]) {
    if d == 1 {
        return out.iter_mut().zip(a).for_each(|(out, a)| *out = p[0] * a);
    }
    if d == 2 && a.len() == 2 * columns {
        let (top, bottom) = out.split_at_mut(columns);
        for ((top, bottom), (x, y)) in top.iter_mut().zip(bottom).zip(a.iter().zip(&a[columns..])) {
            (*top, *bottom) = (p[0] * x + p[1] * y, p[2] * x + p[3] * y);
        }
        return;
    }
    for (block, out) in a
        .chunks_exact(d * columns)
        .zip(out.chunks_exact_mut(d * columns))
    {
        for i in 0..d {
            for j in 0..columns {
                out[i * columns + j] = (0..d).map(|k| p[i * d + k] * block[k * columns + j]).sum();
            }
        }
    }
}

/// `out = a† b`.
#[inline(always)]
pub(crate) fn adjoint_times(a: &[C64], b: &[C64], n: usize, out: &mut [C64]) {
    for i in 0..n {
        for j in 0..n {
            out[i * n + j] = (0..n).map(|k| a[k * n + i].conj() * b[k * n + j]).sum();
        }
    }
}

/// Writes `a⁻¹` to `out` and tells whether it is finite.
#[inline(always)]
pub(crate) fn invert(a: &[C64], n: usize, out: &mut [C64]) -> bool {
    match n {
        1 => out[0] = reciprocal(a[0]),
        2 => {
            let scale = reciprocal(a[0] * a[3] - a[1] * a[2]);
            out[..4].copy_from_slice(&[a[3] * scale, -a[1] * scale, -a[2] * scale, a[0] * scale]);
        }
        _ => return invert_large(a, n, out),
    }
    out[..n * n].iter().all(|z| z.is_finite())
}

fn invert_large(a: &[C64], n: usize, out: &mut [C64]) -> bool {
    dense::solve(to_matrix(a, n), &DMatrix::identity(n, n)).is_some_and(|inverse| {
        out[..n * n].copy_from_slice(inverse.transpose().as_slice());
        inverse.iter().all(|z| z.is_finite())
    })
}

/// Makes `buffer` hold `len` zeros, keeping its allocation.
#[inline]
pub(crate) fn cleared<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) -> &mut [T] {
    buffer.clear();
    buffer.resize(len, T::default());
    buffer
}

/// `Σ |X_ij| |X⁻¹_ji|`: the determinant's relative change for a relative change of the entries. It does
/// not depend on units, and is infinite for a singular matrix.
pub(crate) fn sensitivity_of_determinant(x: &[C64], n: usize) -> f64 {
    let mut inverse = vec![ZERO; n * n];
    if !invert(x, n, &mut inverse) {
        return f64::INFINITY;
    }
    (0..n * n)
        .map(|k| x[k].norm() * inverse[k % n * n + k / n].norm())
        .sum()
}
