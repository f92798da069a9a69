//! The phases of a matrix of any size: rotate until the Hermitian part is definite, then solve a
//! Hermitian eigenproblem.

use super::range::least_point;
use crate::linalg::{C64, I, dense, wrap};
use crate::tolerance::ROUNDING;
use nalgebra::{DMatrix, DVector};
use std::f64::consts::{FRAC_PI_2, PI};

/// Each cut at least halves the interval of rotations.
const CUTS: usize = 64;
/// Where the numerical range only touches 0, the rotation is known to the square root of the
/// rounding error, and so is the skew part on the Hermitian part's kernel.
const TOUCHING: f64 = 1e-6;

/// Where 0 lies relative to the numerical range `{v† A v : v† v = 1}`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Class {
    /// Outside it.
    Sectorial,
    /// On its boundary, to within rounding. Singular matrices are at best semi-sectorial.
    SemiSectorial,
    /// In its interior, so that the matrix has no phases.
    Neither,
}

/// The class, and the phases in falling order.
pub(super) fn phases(matrix: &DMatrix<C64>) -> (Class, Vec<f64>) {
    let n = matrix.nrows();
    if matrix.camax() == 0.0 {
        return (Class::SemiSectorial, Vec::new());
    }
    let unit = matrix.unscale(matrix.camax());
    let unit = unit.unscale(unit.norm());
    // A kernel that A shares with A† adds no phases, so compress to the range of [A A†].
    let both = DMatrix::from_fn(n, 2 * n, |i, j| {
        if j < n {
            unit[(i, j)]
        } else {
            unit[(j - n, i)].conj()
        }
    });
    let basis = dense::column_space(both, ROUNDING);
    let core = if basis.ncols() == n {
        unit
    } else {
        basis.adjoint() * unit * &basis
    };

    let (mut angle, least) = best_rotation(&core);
    if least < -ROUNDING {
        return (Class::Neither, Vec::new());
    }
    let mut values = rotated_phases(&core, angle);
    if least > ROUNDING {
        // The problem is best conditioned when the sector is centred.
        angle -= 0.5 * (values[0] + values[values.len() - 1]);
        values = rotated_phases(&core, angle);
    }
    // Undo the rotation, on the branch that has the centre within ±π.
    let centre = 0.5 * (values[0] + values[values.len() - 1]);
    let shift = wrap(centre - angle) - centre;
    for value in &mut values {
        *value += shift;
    }
    let class = if least > ROUNDING && core.nrows() == n {
        Class::Sectorial
    } else {
        Class::SemiSectorial
    };
    (class, values)
}

/// An angle `θ` that makes `Herm(e^{iθ} A)` definite if any does, and that part's least eigenvalue.
///
/// Every point of the numerical range confines `θ` to a half-turn, which cuts the interval.
fn best_rotation(a: &DMatrix<C64>) -> (f64, f64) {
    let mut angle = -a.trace().arg();
    let mut best_angle = 0.0;
    let mut best_least = f64::NEG_INFINITY;
    let mut interval: Option<(f64, f64)> = None;
    for _ in 0..CUTS {
        let rotation = C64::cis(angle);
        let point = least_point(a, rotation);
        let least = (rotation * point).re;
        if least > best_least {
            best_angle = angle;
            best_least = least;
        }
        // The least eigenvalue rises toward the rotation that would turn `point` real.
        let toward = angle + wrap(-point.arg() - angle);
        let (mut low, mut high) = interval.unwrap_or((angle - PI, angle + PI));
        if toward > angle {
            low = angle;
            high = high.min(toward + FRAC_PI_2);
        } else {
            low = low.max(toward - FRAC_PI_2);
            high = angle;
        }
        // The best angle is also within a right angle of `toward`.
        let cut = (
            low.max(toward - FRAC_PI_2).min(high),
            high.min(toward + FRAC_PI_2).max(low),
        );
        if least > TOUCHING || point.norm() <= f64::EPSILON || interval == Some(cut) {
            break;
        }
        interval = Some(cut);
        let (low, high) = cut;
        angle = 0.5 * (low + high);
    }
    (best_angle, best_least)
}

/// The eigenvectors whose eigenvalues satisfy `keep`, and those eigenvalues.
fn eigenspace(
    (values, vectors): &(Vec<f64>, DMatrix<C64>),
    keep: impl Fn(f64) -> bool,
) -> (DMatrix<C64>, Vec<f64>) {
    let kept: Vec<usize> = (0..values.len()).filter(|&k| keep(values[k])).collect();
    (
        vectors.select_columns(&kept),
        kept.iter().map(|&k| values[k]).collect(),
    )
}

fn diagonal(values: &[f64], of: impl Fn(f64) -> f64) -> DMatrix<C64> {
    DMatrix::from_diagonal(&DVector::from_iterator(
        values.len(),
        values.iter().map(|&value| of(value).into()),
    ))
}

/// The phases of `e^{i·angle} A = H + iK` for `H ⪰ 0`: their tangents are the eigenvalues of the
/// pencil `(K, H)`, and the kernel of `H` gives phases of ±90°.
fn rotated_phases(a: &DMatrix<C64>, angle: f64) -> Vec<f64> {
    let rotated = a * C64::cis(angle);
    let skew = dense::hermitian_part(&(&rotated * -I));
    let even = dense::hermitian_eigen(&rotated);
    let (range, weights) = eigenspace(&even, |value| value > ROUNDING);
    let (kernel, _) = eigenspace(&even, |value| value <= ROUNDING);
    // In these coordinates H is the identity on its range.
    let whitened = range * diagonal(&weights, |weight| weight.sqrt().recip());

    let on_kernel = dense::hermitian_eigen(&(kernel.adjoint() * &skew * &kernel));
    let reach = (&skew * &kernel).norm();
    let (lossless, signs) = eigenspace(&on_kernel, |value| value.abs() > TOUCHING * reach);
    let (paired, _) = eigenspace(&on_kernel, |value| value.abs() <= TOUCHING * reach);
    let mut values: Vec<f64> = signs.iter().map(|&sign| FRAC_PI_2.copysign(sign)).collect();
    // The Schur complement of K eliminates those lossless directions.
    let link = whitened.adjoint() * &skew * &kernel * lossless;
    let tangents = whitened.adjoint() * &skew * &whitened
        - &link * diagonal(&signs, f64::recip) * link.adjoint();

    // A kernel vector on which K vanishes too pairs up with a vector of the range, as in [[1, 2], [0, 1]].
    let pairs = paired.ncols().min(weights.len());
    values.extend((0..pairs).flat_map(|_| [FRAC_PI_2, -FRAC_PI_2]));
    values.extend((pairs..paired.ncols()).map(|_| FRAC_PI_2));
    let partners = whitened.adjoint() * &skew * kernel * paired;
    let rest = dense::hermitian_eigen(&(&partners * partners.adjoint()))
        .1
        .columns(0, weights.len() - pairs)
        .into_owned();
    values.extend(
        dense::hermitian_eigenvalues(&(rest.adjoint() * tangents * rest))
            .iter()
            .map(|tangent| tangent.atan()),
    );
    values.sort_by(|a, b| b.total_cmp(a));
    values
}
