//! Systems joined to systems. No state is ever removed.

use super::System;
use crate::{error::ModelError, linalg::dense};
use nalgebra::DMatrix;

/// `[first 0; 0 second]`.
fn block_diagonal(first: DMatrix<f64>, second: DMatrix<f64>) -> DMatrix<f64> {
    let top_right = DMatrix::zeros(first.nrows(), second.ncols());
    let bottom_left = DMatrix::zeros(second.nrows(), first.ncols());
    above(beside(first, top_right), beside(bottom_left, second))
}

/// `[left right]`.
fn beside(left: DMatrix<f64>, right: DMatrix<f64>) -> DMatrix<f64> {
    DMatrix::from_iterator(
        left.nrows(),
        left.ncols() + right.ncols(),
        left.iter().chain(&right).copied(),
    )
}

/// `[top; bottom]`.
fn above(top: DMatrix<f64>, bottom: DMatrix<f64>) -> DMatrix<f64> {
    beside(top.transpose(), bottom.transpose()).transpose()
}

impl System {
    pub(crate) fn matrices(&self) -> [DMatrix<f64>; 4] {
        [self.a(), self.b(), self.c(), self.d()]
    }

    /// This system followed by `next`: the response `next · self`.
    pub fn series(&self, next: &Self) -> Result<Self, ModelError> {
        ModelError::check_size(
            "the second system's input count",
            self.outputs(),
            next.inputs(),
        )?;
        let [a, b, c, d] = self.matrices();
        let [a2, b2, c2, d2] = next.matrices();
        // The first output, y = C x + D u, is the second input.
        let state = above(
            beside(a, DMatrix::zeros(self.states(), next.states())),
            beside(&b2 * &c, a2),
        );
        Self::new(state, above(b, b2 * &d), beside(&d2 * c, c2), d2 * d)
    }

    /// The sum of two responses. Both keep all their states: a pole that they share is there twice.
    /// To have it once, add the [`Rational`](crate::Rational) functions instead.
    pub fn parallel(&self, other: &Self) -> Result<Self, ModelError> {
        ModelError::check_size(
            "the second system's input count",
            self.inputs(),
            other.inputs(),
        )?;
        ModelError::check_size(
            "the second system's output count",
            self.outputs(),
            other.outputs(),
        )?;
        let [a, b, c, d] = self.matrices();
        let [a2, b2, c2, d2] = other.matrices();
        Self::new(block_diagonal(a, a2), above(b, b2), beside(c, c2), d + d2)
    }

    /// Negative feedback through `back`: the response `(I + self · back)⁻¹ self`.
    ///
    /// ```
    /// use sectorial::{Transfer, s};
    ///
    /// let closed = (1.0 / s()).system()?.feedback(&3.0.system()?)?;
    /// assert_eq!(closed.symbolic()?[(0, 0)].to_string(), "1/(s + 3)");
    /// # Ok::<(), sectorial::ModelError>(())
    /// ```
    pub fn feedback(&self, back: &Self) -> Result<Self, ModelError> {
        ModelError::check_size("the feedback's input count", self.outputs(), back.inputs())?;
        ModelError::check_size("the feedback's output count", self.inputs(), back.outputs())?;
        let [a, b, c, d] = self.matrices();
        let [a2, b2, c2, d2] = back.matrices();
        // With the outer input r, the first system gets u = r − C₂ x₂ − D₂ y. So its output obeys
        // (I + D D₂) y = C x − D C₂ x₂ + D r.
        let identity = DMatrix::identity(self.outputs(), self.outputs());
        let loop_matrix = &identity + &d * &d2;
        let loop_terms = identity + d.abs() * d2.abs();
        let loop_inverse =
            dense::safe_inverse(loop_matrix, &loop_terms).ok_or(ModelError::Singular {
                what: "the ill-posed feedback loop at infinite frequency",
            })?;
        let y_from_states = &loop_inverse * beside(c, -&d * &c2);
        let y_from_r = loop_inverse * d;
        let u_from_states =
            -beside(DMatrix::zeros(self.inputs(), self.states()), c2) - &d2 * &y_from_states;
        let u_from_r = DMatrix::identity(self.inputs(), self.inputs()) - d2 * &y_from_r;
        // Then u drives the first system's states, and y those of the second.
        let state = block_diagonal(a, a2) + above(&b * u_from_states, &b2 * &y_from_states);
        let input = above(b * u_from_r, b2 * &y_from_r);
        Self::new(state, input, y_from_states, y_from_r)
    }

    /// The inverse response. It is proper only if `D` is invertible; otherwise this is an error.
    pub fn inverse(&self) -> Result<Self, ModelError> {
        self.check_square()?;
        let [a, b, c, d] = self.matrices();
        let inverse = dense::safe_inverse(d.clone(), &d.abs()).ok_or(ModelError::Singular {
            what: "the feedthrough D, so the inverse would be improper: it",
        })?;
        // Solve y = C x + D u for u, and put that into the state equation.
        Self::new(a - &b * &inverse * &c, b * &inverse, -&inverse * c, inverse)
    }

    /// The response `left · self · right` for constant matrices.
    pub fn between(&self, left: &DMatrix<f64>, right: &DMatrix<f64>) -> Result<Self, ModelError> {
        ModelError::check_size(
            "the left matrix's column count",
            self.outputs(),
            left.ncols(),
        )?;
        ModelError::check_size("the right matrix's row count", self.inputs(), right.nrows())?;
        let [a, b, c, d] = self.matrices();
        Self::new(a, b * right, left * c, left * d * right)
    }
}
