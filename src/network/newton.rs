//! Newton's method, damped as by Levenberg and Marquardt. The damping also settles the direction
//! that a symmetry leaves free: the step has no part along it.

use crate::error::Error;
use crate::linalg::sparse::{Entry, Pattern};
use crate::linalg::{C64, ZERO};

const STEPS: usize = 300;
/// The range of the damping, relative to each column's squared length.
const LEAST_DAMPING: f64 = 1e-14;
const MOST_DAMPING: f64 = 1e8;
const FIRST_DAMPING: f64 = 1e-6;
/// The factors on the damping after a step that lowers the cost, and after one that does not.
const AFTER_SUCCESS: f64 = 0.01;
const AFTER_FAILURE: f64 = 100.0;

/// Residuals and the rows of their Jacobian.
pub(super) struct Linearised {
    pub(super) residuals: Vec<f64>,
    pub(super) rows: Vec<Vec<(usize, f64)>>,
}

/// The point with the least residual that the iteration reaches. It runs until rounding stops it.
pub(super) fn solve(
    equations: &dyn Fn(&[f64]) -> Result<Linearised, Error>,
    mut point: Vec<f64>,
) -> Result<Vec<f64>, Error> {
    let mut current = equations(&point)?;
    // Rows are weighted once, so that the cost is one function throughout.
    let weights: Vec<f64> = current
        .rows
        .iter()
        .map(|row| row.iter().map(|(_, x)| x * x).sum::<f64>())
        .map(|sum| if sum > 0.0 { sum.recip() } else { 1.0 })
        .collect();
    let cost = |at: &Linearised| {
        at.residuals
            .iter()
            .zip(&weights)
            .map(|(residual, weight)| weight * residual * residual)
            .sum::<f64>()
    };
    let mut damping = FIRST_DAMPING;
    for _ in 0..STEPS {
        if cost(&current) == 0.0 || damping > MOST_DAMPING {
            break;
        }
        let step = damped_step(&current, &weights, point.len(), damping)?;
        let trial: Vec<f64> = point
            .iter()
            .zip(step)
            .map(|(x, change)| x - change.re)
            .collect();
        match equations(&trial) {
            Ok(next) if cost(&next) < cost(&current) => {
                point = trial;
                current = next;
                damping = (AFTER_SUCCESS * damping).max(LEAST_DAMPING);
            }
            _ => damping *= AFTER_FAILURE,
        }
    }
    Ok(point)
}

/// Solves the normal equations `(Jᵀ W J + damping · diag(Jᵀ W J)) step = Jᵀ W r`.
fn damped_step(
    at: &Linearised,
    weights: &[f64],
    unknowns: usize,
    damping: f64,
) -> Result<Vec<C64>, Error> {
    let mut normal = Vec::<Entry>::new();
    let mut gradient = vec![ZERO; unknowns];
    let mut lengths = vec![0.0; unknowns];
    for ((row, residual), weight) in at.rows.iter().zip(&at.residuals).zip(weights) {
        for &(i, x) in row {
            gradient[i] += weight * x * residual;
            lengths[i] += weight * x * x;
            normal.extend(row.iter().map(|&(j, y)| (i, j, (weight * x * y).into())));
        }
    }
    for (k, &length) in lengths.iter().enumerate() {
        // An unknown that no equation depends on stays where it is.
        let diagonal = if length > 0.0 { damping * length } else { 1.0 };
        normal.push((k, k, diagonal.into()));
    }
    let pattern = Pattern::of(unknowns, &normal)?;
    let mut factor = pattern.matrix(normal);
    factor.eliminate(true);
    Ok(factor.solve(&gradient, false))
}
