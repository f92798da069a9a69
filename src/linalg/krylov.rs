//! Krylov methods for a few eigenvalues of a large operator.

use super::sparse::dot;
use super::{C64, ZERO, dense, scatter};
use crate::error::ModelError;
use nalgebra::DMatrix;

/// Vectors kept between restarts: 130 MB at 100,000 unknowns.
const BASIS: usize = 80;
const RESTARTS: usize = 40;
/// The small eigenproblem costs more than a step on small operators, so it is solved now and then.
const CHECK_EVERY: usize = 8;
/// A new direction this short, relative to the operator, means that the space is exhausted.
const EXHAUSTED: f64 = 1e-11;

/// A linear map.
pub(crate) type Operator<'a> = &'a dyn Fn(&[C64]) -> Vec<C64>;

/// A reproducible vector with no special direction.
pub(crate) fn generic_vector(n: usize) -> Vec<C64> {
    (0..n as u64)
        .map(|i| C64::new(scatter(2 * i) - 0.5, scatter(2 * i + 1) - 0.5))
        .collect()
}

fn add_multiple(target: &mut [C64], factor: C64, vector: &[C64]) {
    for (entry, value) in target.iter_mut().zip(vector) {
        *entry += factor * value;
    }
}

fn scaled(mut vector: Vec<C64>, factor: f64) -> Vec<C64> {
    for entry in &mut vector {
        *entry *= factor;
    }
    vector
}

/// The largest eigenvalue, and its vector, of an operator that is self-adjoint in the inner
/// product `x† metric(y)`. `confine` removes drift along the metric's kernel.
///
/// The estimate errs downward. `None` if the residual does not fall to `tolerance`.
pub(crate) fn lanczos(
    operator: Operator,
    metric: Operator,
    confine: &dyn Fn(&mut [C64]),
    mut start: Vec<C64>,
    tolerance: f64,
) -> Option<(f64, Vec<C64>)> {
    let length = |x: &[C64]| dot(x, &metric(x)).re.max(0.0).sqrt();
    for _ in 0..RESTARTS {
        confine(&mut start);
        let mut basis = vec![scaled(start.clone(), 1.0 / length(&start))];
        let mut diagonal = Vec::new();
        let mut off = Vec::<f64>::new();
        for step in 1..=BASIS {
            let mut next = operator(&basis[step - 1]);
            let mut along = 0.0;
            // The recurrence takes the two large terms; a full pass then restores orthogonality.
            for first in [step.saturating_sub(2), 0] {
                let weighted = metric(&next);
                for (k, vector) in basis.iter().enumerate().skip(first) {
                    let share = dot(vector, &weighted);
                    add_multiple(&mut next, -share, vector);
                    if k + 1 == step {
                        along += share.re;
                    }
                }
            }
            confine(&mut next);
            diagonal.push(along);
            let rest = length(&next);
            let scale = diagonal
                .iter()
                .chain(&off)
                .fold(0.0_f64, |most, x| most.max(x.abs()));
            if !(rest + along).is_finite() {
                return None;
            }
            let exhausted = rest <= EXHAUSTED * scale;
            if exhausted || step % CHECK_EVERY == 0 {
                let (values, vectors) = dense::self_adjoint_eigen(tridiagonal(&diagonal, &off));
                // The residual of a Ritz pair is `rest` times the last entry of its vector.
                let settled =
                    exhausted || (rest * vectors[(step - 1, step - 1)]).abs() <= tolerance * scale;
                if settled || step == BASIS {
                    // The Ritz vector is the answer, or the start of the next round.
                    start.fill(ZERO);
                    for k in 0..step {
                        add_multiple(&mut start, vectors[(k, step - 1)].into(), &basis[k]);
                    }
                }
                if settled {
                    return Some((values[step - 1], start));
                }
            }
            off.push(rest);
            basis.push(scaled(next, 1.0 / rest));
        }
    }
    None
}

/// The symmetric matrix with this diagonal, and these entries beside it.
fn tridiagonal(diagonal: &[f64], off: &[f64]) -> DMatrix<f64> {
    DMatrix::from_fn(diagonal.len(), diagonal.len(), |i, j| match i.abs_diff(j) {
        0 => diagonal[i],
        1 => off[i.min(j)],
        _ => 0.0,
    })
}

/// The Ritz values of `steps` Arnoldi steps from a generic vector.
pub(crate) fn arnoldi(operator: Operator, n: usize, steps: usize) -> Result<Vec<C64>, ModelError> {
    let length = |x: &[C64]| dot(x, x).re.sqrt();
    let start = generic_vector(n);
    let mut basis = vec![scaled(start.clone(), 1.0 / length(&start))];
    let mut hessenberg = DMatrix::zeros(steps + 1, steps);
    let mut done = 0;
    while done < steps.min(n) {
        let mut next = operator(&basis[done]);
        let before = length(&next);
        for (k, vector) in basis.iter().enumerate() {
            let share = dot(vector, &next);
            add_multiple(&mut next, -share, vector);
            hessenberg[(k, done)] = share;
        }
        let rest = length(&next);
        if !rest.is_finite() {
            break;
        }
        hessenberg[(done + 1, done)] = rest.into();
        done += 1;
        if rest <= EXHAUSTED * before {
            break;
        }
        basis.push(scaled(next, 1.0 / rest));
    }
    dense::hessenberg_eigenvalues(hessenberg.view((0, 0), (done, done)).into_owned())
}
