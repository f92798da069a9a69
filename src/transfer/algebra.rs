//! Systems joined to systems. No state is ever removed.

use super::{System, delay::DelayMatrix};
use crate::error::ModelError;
use nalgebra::DMatrix;

impl System {
    /// This system followed by `next`: the response `next · self`.
    pub fn series(&self, next: &Self) -> Result<Self, ModelError> {
        ModelError::check_size(
            "the second system's input count",
            self.outputs(),
            next.inputs(),
        )?;
        let [a, b, c, d] = self.realisation();
        let [a2, b2, c2, d2] = next.realisation();
        // The first output, y = C x + D u, is the second input.
        let state = a
            .beside(&DelayMatrix::zeros(self.states(), next.states()))
            .above(&(&b2 * &c).beside(&a2));
        Self::joined(
            [
                state,
                b.above(&(&b2 * &d)),
                (&d2 * &c).beside(&c2),
                &d2 * &d,
            ],
            &[self, next],
        )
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
        let [a, b, c, d] = self.realisation();
        let [a2, b2, c2, d2] = other.realisation();
        Self::joined(
            [a.block_diagonal(&a2), b.above(&b2), c.beside(&c2), &d + &d2],
            &[self, other],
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
        let [a, b, c, d] = self.realisation();
        let [a2, b2, c2, d2] = back.realisation();
        // With the outer input r, the first system gets u = r − C₂ x₂ − D₂ y. So its output obeys
        // (I + D D₂) y = C x − D C₂ x₂ + D r.
        let identity = DelayMatrix::identity(self.outputs());
        let loop_terms = identity.sizes() + d.sizes() * d2.sizes();
        let loop_inverse = (&identity + &(&d * &d2)).inverse(
            &loop_terms,
            "the ill-posed feedback loop at infinite frequency",
        )?;
        let y_from_states = &loop_inverse * &c.beside(&(&-&d * &c2));
        let y_from_r = &loop_inverse * &d;
        let u_from_states = &DelayMatrix::zeros(self.inputs(), self.states()).beside(&-&c2)
            - &(&d2 * &y_from_states);
        let u_from_r = &DelayMatrix::identity(self.inputs()) - &(&d2 * &y_from_r);
        // Then u drives the first system's states, and y those of the second.
        let state = &a.block_diagonal(&a2) + &(&b * &u_from_states).above(&(&b2 * &y_from_states));
        let input = (&b * &u_from_r).above(&(&b2 * &y_from_r));
        Self::joined([state, input, y_from_states, y_from_r], &[self, back])
    }

    /// The inverse response. It is proper only if `D` is invertible; otherwise this is an error.
    pub fn inverse(&self) -> Result<Self, ModelError> {
        self.check_square()?;
        let [a, b, c, d] = self.realisation();
        let inverse = d.inverse(
            &d.sizes(),
            "the feedthrough D, so the inverse would be improper: it",
        )?;
        // Solve y = C x + D u for u, and put that into the state equation.
        let input = &b * &inverse;
        Self::joined(
            [&a - &(&input * &c), input, &-&inverse * &c, inverse],
            &[self],
        )
    }

    /// The response `left · self · right` for constant matrices.
    pub fn between(&self, left: &DMatrix<f64>, right: &DMatrix<f64>) -> Result<Self, ModelError> {
        ModelError::check_size(
            "the left matrix's column count",
            self.outputs(),
            left.ncols(),
        )?;
        ModelError::check_size("the right matrix's row count", self.inputs(), right.nrows())?;
        let [a, b, c, d] = self.realisation();
        Self::joined(
            [
                a,
                b.map(|b| b * right),
                c.map(|c| left * c),
                d.map(|d| left * d * right),
            ],
            &[self],
        )
    }
}
