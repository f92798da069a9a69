use super::{characteristic, fraction::Fraction, modes::Modes, realise};
use crate::linalg::{C64, dense, small};
use crate::polynomial::{Exact, Rational, RationalMatrix, roots};
use crate::{error::ModelError, limits};
use nalgebra::DMatrix;
use std::sync::Arc;

/// A finite, proper, real linear system `C (sI − A)⁻¹ B + D`. Clones share their data.
///
/// Every state is kept, even one that the input cannot reach or the output cannot see, because
/// it is a pole of any network that holds the system.
///
/// ```
/// use sectorial::{System, Transfer, nalgebra::dmatrix};
///
/// let spring = System::new(dmatrix![0.0, 1.0; -4.0, -0.5], dmatrix![0.0; 1.0], dmatrix![1.0, 0.0], dmatrix![0.0])?;
/// assert_eq!(spring.symbolic()?[(0, 0)].to_string(), "1/(s^2 + 0.5*s + 4)");
/// # Ok::<(), sectorial::ModelError>(())
/// ```
#[derive(Debug, Clone)]
pub struct System(Arc<Data>);

#[derive(Debug)]
struct Data {
    inputs: usize,
    /// `[A B; C D]` by rows.
    matrices: Box<[f64]>,
    modes: Box<[C64]>,
    /// The same response as polynomials, unless its degree is too high for that.
    fraction: Option<Fraction>,
    /// Whether that fraction is accurate enough to evaluate the response with.
    polynomial: bool,
    /// Whether rounding leaves some mode's side of the axis open.
    blurred: bool,
}

impl System {
    /// From state space.
    pub fn new(
        a: DMatrix<f64>,
        b: DMatrix<f64>,
        c: DMatrix<f64>,
        d: DMatrix<f64>,
    ) -> Result<Self, ModelError> {
        let matrices = Self::stack(&a, &b, &c, &d)?;
        let (modes, fraction) = characteristic::analyse(&a, &b, &c, &d)?;
        Self::from_parts(d.ncols(), matrices, modes, fraction)
    }

    /// A constant gain.
    pub fn constant(gain: DMatrix<f64>) -> Result<Self, ModelError> {
        let (outputs, inputs) = gain.shape();
        Self::new(DMatrix::zeros(0, 0), DMatrix::zeros(0, inputs), DMatrix::zeros(outputs, 0), gain)
    }

    /// From one rational function. Every root of its denominator becomes a mode.
    pub fn scalar(response: Rational) -> Result<Self, ModelError> {
        realise::scalar(&response)
    }

    /// From a rational matrix, with as few states as its values allow within rounding. A factor common to
    /// one entry's numerator and denominator is not cancelled, but kept as a hidden mode.
    pub fn matrix(response: &RationalMatrix) -> Result<Self, ModelError> {
        realise::floating(response)
    }

    /// The minimal realisation of an exact rational matrix.
    pub fn exact(response: &RationalMatrix<Exact>) -> Result<Self, ModelError> {
        realise::minimal(response)
    }

    /// Checks the sizes and lays the matrices out as `[A B; C D]`.
    pub(super) fn stack(
        a: &DMatrix<f64>,
        b: &DMatrix<f64>,
        c: &DMatrix<f64>,
        d: &DMatrix<f64>,
    ) -> Result<Vec<f64>, ModelError> {
        let n = a.nrows();
        ModelError::check_size("the column count of A", n, a.ncols())?;
        ModelError::check_size("the row count of B", n, b.nrows())?;
        ModelError::check_size("the column count of C", n, c.ncols())?;
        ModelError::check_size("the row count of D", c.nrows(), d.nrows())?;
        ModelError::check_size("the column count of D", b.ncols(), d.ncols())?;
        Self::check_shape(d.shape())?;
        ModelError::check_limit("the number of states", n, limits::STATES)?;
        let mut matrices = Vec::with_capacity((n + d.nrows()) * (n + d.ncols()));
        for (left, right) in [(a, b), (c, d)] {
            (0..left.nrows()).for_each(|i| matrices.extend(left.row(i).iter().chain(right.row(i).iter())));
        }
        ModelError::check_finite("an entry of the model", &matrices)?;
        Ok(matrices)
    }

    pub(super) fn check_shape((outputs, inputs): (usize, usize)) -> Result<(), ModelError> {
        if outputs == 0 || inputs == 0 {
            return Err(ModelError::Invalid("a model needs at least one input and one output".into()));
        }
        ModelError::check_limit("the number of ports", outputs.max(inputs), limits::PORTS)
    }

    pub(super) fn from_parts(
        inputs: usize,
        matrices: Vec<f64>,
        Modes { values: mut modes, blurred }: Modes,
        fraction: Option<Fraction>,
    ) -> Result<Self, ModelError> {
        ModelError::check_finite("a coefficient of the model", &matrices)?;
        roots::sort_by_real_part(&mut modes);
        let polynomial = fraction.as_ref().is_some_and(|fraction| fraction.is_accurate_near(&modes));
        Ok(Self(Arc::new(Data {
            inputs,
            matrices: matrices.into(),
            modes: modes.into(),
            fraction,
            polynomial,
            blurred,
        })))
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.0.modes.len()
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.0.inputs
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.0.matrices.len() / (self.states() + self.inputs()) - self.states()
    }

    /// The state matrix `A`.
    pub fn a(&self) -> DMatrix<f64> {
        self.block((0, 0), (self.states(), self.states()))
    }

    /// The input matrix `B`.
    pub fn b(&self) -> DMatrix<f64> {
        self.block((0, self.states()), (self.states(), self.inputs()))
    }

    /// The output matrix `C`.
    pub fn c(&self) -> DMatrix<f64> {
        self.block((self.states(), 0), (self.outputs(), self.states()))
    }

    /// The feedthrough `D`.
    pub fn d(&self) -> DMatrix<f64> {
        self.block((self.states(), self.states()), (self.outputs(), self.inputs()))
    }

    fn block(&self, (top, left): (usize, usize), (rows, columns): (usize, usize)) -> DMatrix<f64> {
        let width = self.states() + self.inputs();
        DMatrix::from_fn(rows, columns, |i, j| self.0.matrices[(top + i) * width + left + j])
    }

    /// The entries of `[A B; C D]` that are not zero.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let width = self.states() + self.inputs();
        self.0
            .matrices
            .iter()
            .enumerate()
            .filter(|(_, x)| **x != 0.0)
            .map(move |(k, &x)| (k / width, k % width, x))
    }

    /// The eigenvalues of `A`, least stable first. Those on the imaginary axis lie exactly on it.
    pub(crate) fn modes(&self) -> &[C64] {
        &self.0.modes
    }

    pub(crate) fn fraction(&self) -> Option<&Fraction> {
        self.0.fraction.as_ref()
    }

    pub(crate) fn accurate_fraction(&self) -> Option<&Fraction> {
        self.fraction().filter(|_| self.0.polynomial)
    }

    pub(crate) fn is_blurred(&self) -> bool {
        self.0.blurred
    }

    pub(crate) fn check_square(&self) -> Result<(), ModelError> {
        ModelError::check_size("the number of outputs, like that of inputs,", self.inputs(), self.outputs())
    }

    /// Writes the response by rows; it is not finite at a pole.
    pub(crate) fn write_response(&self, s: C64, out: &mut [C64]) {
        if let Some(fraction) = self.accurate_fraction() {
            return fraction.write_value(s, out);
        }
        let [a, b, c, d] = [self.a(), self.b(), self.c(), self.d()].map(|matrix| matrix.map(C64::from));
        if s.is_infinite() {
            return out.copy_from_slice(&small::by_rows(&d));
        }
        match dense::solve(DMatrix::identity(a.nrows(), a.nrows()) * s - a, &b) {
            Some(states) => out.copy_from_slice(&small::by_rows(&(c * states + d))),
            None => out.fill(f64::NAN.into()),
        }
    }

    pub(crate) fn response(&self, s: C64) -> Result<DMatrix<C64>, ModelError> {
        let mut entries = vec![s; self.outputs() * self.inputs()];
        self.write_response(s, &mut entries);
        ModelError::check_finite("the response at this point", entries.iter().flat_map(|z| [&z.re, &z.im]))?;
        Ok(DMatrix::from_row_slice(self.outputs(), self.inputs(), &entries))
    }
}
