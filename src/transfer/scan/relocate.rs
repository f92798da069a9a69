//! Relaxed vector fitting, after Gustavsen (2006): the least-squares problems that move the poles, and that give
//! the residues.
//!
//! A real pole `p` has the basis function `1/(s − p)`. A pair has `1/(s − p) + 1/(s − p̄)` and
//! `i/(s − p) − i/(s − p̄)`, so that all unknowns are real. The last basis function is 1.

use crate::error::ModelError;
use crate::linalg::{C64, I, ONE, dense, eigen, reciprocal};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// The samples, with the last frequency as the unit of `s`.
pub(super) struct Problem {
    pub(super) frequencies: Vec<f64>,
    /// One row for each frequency, and one column for each entry of the matrix.
    pub(super) values: DMatrix<C64>,
    /// `1/‖H‖`.
    pub(super) weights: Vec<f64>,
}

/// The real parts above the imaginary ones.
fn stacked(matrix: &DMatrix<C64>) -> DMatrix<f64> {
    let rows = matrix.nrows();
    DMatrix::from_fn(2 * rows, matrix.ncols(), |i, j| {
        if i < rows {
            matrix[(i, j)].re
        } else {
            matrix[(i - rows, j)].im
        }
    })
}

impl Problem {
    /// The basis functions at each frequency. Of a pair, only the pole above the real axis is listed.
    pub(super) fn basis(&self, poles: &[C64]) -> DMatrix<C64> {
        let column = |value: &dyn Fn(C64) -> C64| {
            DVector::from_iterator(
                self.frequencies.len(),
                self.frequencies.iter().map(|&omega| value(I * omega)),
            )
        };
        let mut columns = Vec::new();
        for &pole in poles {
            if pole.im == 0.0 {
                columns.push(column(&|s| reciprocal(s - pole)));
            } else {
                columns.push(column(&|s| {
                    reciprocal(s - pole) + reciprocal(s - pole.conj())
                }));
                columns.push(column(&|s| {
                    I * (reciprocal(s - pole) - reciprocal(s - pole.conj()))
                }));
            }
        }
        columns.push(column(&|_| ONE));
        DMatrix::from_columns(&columns)
    }

    fn weighted(&self, matrix: &DMatrix<C64>) -> DMatrix<C64> {
        matrix.map_with_location(|row, _, value| value * self.weights[row])
    }

    /// The factor of each basis function, with one column for each entry.
    pub(super) fn factors(&self, poles: &[C64]) -> Result<DMatrix<f64>, ModelError> {
        dense::least_squares(
            stacked(&self.weighted(&self.basis(poles))),
            &stacked(&self.weighted(&self.values)),
        )
    }

    /// Better poles: the zeros of the `σ` on the present ones for which `σ H` is best fitted on them too.
    pub(super) fn relocated(&self, poles: &[C64]) -> Result<Vec<C64>, ModelError> {
        /// The constant term of `σ` is kept this far from 0, or its zeros would run off to infinity.
        const LEAST_CONSTANT: f64 = 1e-8;
        let basis = self.basis(poles);
        let weighted = self.weighted(&basis);
        let count = basis.ncols();
        // Each entry's own unknowns take up all that the basis spans. What they leave is an equation for `σ`.
        let span = stacked(&weighted).qr().q();
        let transposed = span.transpose();
        let left_for_sigma = |entry: usize| {
            let times_entry = stacked(
                &weighted.map_with_location(|row, _, value| value * self.values[(row, entry)]),
            );
            (&times_entry - &span * (&transposed * &times_entry))
                .qr()
                .r()
        };
        let triangles: Vec<DMatrix<f64>> = (0..self.values.ncols())
            .into_par_iter()
            .map(left_for_sigma)
            .collect();

        // The last equation rules out `σ = 0`: its real part is 1 in the mean.
        let last = triangles.len() * count;
        let weight = (self.frequencies.len() as f64).sqrt();
        let means = basis.row_mean();
        let equations = DMatrix::from_fn(last + 1, count, |i, j| {
            if i < last {
                triangles[i / count][(i % count, j)]
            } else {
                weight * means[j].re
            }
        });
        let sigma = dense::least_squares(
            equations,
            &DMatrix::from_fn(last + 1, 1, |i, _| weight * f64::from(i == last)),
        )?;
        let constant = sigma[count - 1]
            .abs()
            .max(LEAST_CONSTANT)
            .copysign(sigma[count - 1]);

        // With the basis as the states of `(A, b)`, those zeros are the eigenvalues of `A − b σᵀ/constant`.
        let order = count - 1;
        let mut state = DMatrix::zeros(order, order);
        let mut input = DVector::zeros(order);
        let mut k = 0;
        for pole in poles {
            state[(k, k)] = pole.re;
            input[k] = 1.0;
            if pole.im != 0.0 {
                input[k] = 2.0;
                state[(k, k + 1)] = pole.im;
                state[(k + 1, k)] = -pole.im;
                k += 1;
                state[(k, k)] = pole.re;
            }
            k += 1;
        }
        let zeros =
            eigen::of_dense(&(state - input * sigma.rows(0, order).transpose() / constant))?;
        Ok(zeros
            .iter()
            .map(|zero| zero.value)
            .filter(|zero| zero.im >= 0.0)
            .collect())
    }
}
