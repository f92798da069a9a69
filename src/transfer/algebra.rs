//! Systems joined to systems. No state is ever removed.

use super::System;
use crate::{error::ModelError, linalg::dense};
use nalgebra::DMatrix;

/// `[top_left top_right; bottom_left bottom_right]`.
fn blocks(
    [top_left, top_right]: [DMatrix<f64>; 2],
    [bottom_left, bottom_right]: [DMatrix<f64>; 2],
) -> DMatrix<f64> {
    above(
        beside(top_left, top_right),
        beside(bottom_left, bottom_right),
    )
}

fn beside(left: DMatrix<f64>, right: DMatrix<f64>) -> DMatrix<f64> {
    DMatrix::from_iterator(
        left.nrows(),
        left.ncols() + right.ncols(),
        left.iter().chain(&right).copied(),
    )
}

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
        let state = blocks(
            [a, DMatrix::zeros(self.states(), next.states())],
            [&b2 * &c, a2],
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
        let n = self.states();
        let m = other.states();
        Self::new(
            blocks([a, DMatrix::zeros(n, m)], [DMatrix::zeros(m, n), a2]),
            above(b, b2),
            beside(c, c2),
            d + d2,
        )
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
        let n = self.states();
        let m = back.states();
        let identity = DMatrix::identity(d.nrows(), d.nrows());
        let loop_inverse =
            dense::safe_inverse(&identity + &d * &d2, &(identity + d.abs() * d2.abs())).ok_or(
                ModelError::Singular {
                    what: "the ill-posed feedback loop at infinite frequency",
                },
            )?;
        // The output, and the first system's input, in terms of both states and the outer input.
        let output = &loop_inverse * beside(c, -&d * &c2);
        let through = loop_inverse * d;
        let input = -beside(DMatrix::zeros(self.inputs(), n), c2) - &d2 * &output;
        let direct = DMatrix::identity(self.inputs(), self.inputs()) - d2 * &through;
        let state = blocks([a, DMatrix::zeros(n, m)], [DMatrix::zeros(m, n), a2])
            + above(&b * input, &b2 * &output);
        Self::new(state, above(b * direct, b2 * &through), output, through)
    }

    /// The inverse response. It is proper only if `D` is invertible; otherwise this is an error.
    pub fn inverse(&self) -> Result<Self, ModelError> {
        self.check_square()?;
        let [a, b, c, d] = self.matrices();
        let inverse = dense::safe_inverse(d.clone(), &d.abs()).ok_or(ModelError::Singular {
            what: "the feedthrough D, so the inverse would be improper: it",
        })?;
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
