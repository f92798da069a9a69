//! Constant matrices times delays, in which state space is written with and without delays alike.

use crate::error::ModelError;
use crate::linalg::{C64, dense};
use crate::polynomial::Compact;
use crate::polynomial::quasi::Quasi;
use crate::tolerance::ROUNDING;
use nalgebra::DMatrix;
use num_traits::Zero;
use std::ops::{Add, Mul, Neg, Sub};

type Matrix = DMatrix<f64>;

/// `M₀ + Σ M_k e^{−s T_k}`.
#[derive(Debug, Clone)]
pub(crate) struct DelayMatrix {
    undelayed: Matrix,
    /// The delays are distinct, and no matrix is zero.
    delayed: Vec<(Compact, Matrix)>,
}

impl From<Matrix> for DelayMatrix {
    fn from(undelayed: Matrix) -> Self {
        Self {
            undelayed,
            delayed: Vec::new(),
        }
    }
}

impl DelayMatrix {
    pub(crate) fn zeros(rows: usize, columns: usize) -> Self {
        Matrix::zeros(rows, columns).into()
    }

    pub(crate) fn identity(size: usize) -> Self {
        Matrix::identity(size, size).into()
    }

    /// `I e^{−s · time}`.
    pub(crate) fn of_delay(size: usize, time: f64) -> Result<Self, ModelError> {
        let exact = crate::polynomial::delay(time)
            .written()?
            .value
            .clone()
            .into_ratio()
            .above
            .least_delay();
        Ok(Self::sum_of(
            (size, size),
            [(exact, Matrix::identity(size, size))],
        ))
    }

    /// From entries that are sums of exponentials.
    pub(super) fn from_fn(
        (rows, columns): (usize, usize),
        entry: impl Fn(usize, usize) -> Quasi,
    ) -> Self {
        let mut whole = Self::zeros(rows, columns);
        for (i, j) in (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j))) {
            for term in entry(i, j).terms() {
                whole.layer_mut(&term.delay)[(i, j)] = term.coefficient.nearest();
            }
        }
        whole
    }

    fn layer_mut(&mut self, delay: &Compact) -> &mut Matrix {
        if delay.is_zero() {
            return &mut self.undelayed;
        }
        let known = self.delayed.iter().position(|(known, _)| known == delay);
        let index = known.unwrap_or(self.delayed.len());
        if known.is_none() {
            self.delayed.push((
                delay.clone(),
                Matrix::zeros(self.undelayed.nrows(), self.undelayed.ncols()),
            ));
        }
        &mut self.delayed[index].1
    }

    fn sum_of(
        (rows, columns): (usize, usize),
        layers: impl IntoIterator<Item = (Compact, Matrix)>,
    ) -> Self {
        let mut sum = Self::zeros(rows, columns);
        for (delay, matrix) in layers {
            *sum.layer_mut(&delay) += matrix;
        }
        sum.delayed
            .retain(|(_, matrix)| matrix.iter().any(|&x| x != 0.0));
        sum
    }

    /// Each delay with its matrix, starting with the delay 0.
    pub(crate) fn layers(&self) -> impl Iterator<Item = (Compact, &Matrix)> + Clone {
        let delayed = self
            .delayed
            .iter()
            .map(|(delay, matrix)| (delay.clone(), matrix));
        std::iter::once((Compact::zero(), &self.undelayed)).chain(delayed)
    }

    /// Row, column, value and delay of each term that is not zero.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, usize, f64, f64)> {
        self.layers().flat_map(|(delay, matrix)| {
            let delay = delay.nearest();
            let present = matrix
                .iter()
                .enumerate()
                .filter(|(_, value)| **value != 0.0);
            present.map(move |(k, &value)| (k % matrix.nrows(), k / matrix.nrows(), value, delay))
        })
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        self.undelayed.shape()
    }

    pub(crate) fn has_delay(&self) -> bool {
        !self.delayed.is_empty()
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.entries().next().is_none()
    }

    pub(crate) fn into_undelayed(self) -> Matrix {
        self.undelayed
    }

    pub(crate) fn at(&self, s: C64) -> DMatrix<C64> {
        let delayed = self
            .delayed
            .iter()
            .map(|(delay, matrix)| matrix.map(C64::from) * (-s * delay.nearest()).exp());
        delayed.fold(self.undelayed.map(C64::from), |sum, term| sum + term)
    }

    /// Applies a linear map to the matrix of each delay.
    pub(crate) fn map(&self, linear: impl Fn(&Matrix) -> Matrix) -> Self {
        let shape = linear(&self.undelayed).shape();
        Self::sum_of(
            shape,
            self.layers().map(|(delay, matrix)| (delay, linear(matrix))),
        )
    }

    /// This matrix as a block of a larger one, which is zero elsewhere.
    pub(crate) fn placed(&self, corner: (usize, usize), (rows, columns): (usize, usize)) -> Self {
        self.map(|block| {
            let mut whole = Matrix::zeros(rows, columns);
            whole.view_mut(corner, block.shape()).copy_from(block);
            whole
        })
    }

    /// `[self right]`.
    pub(crate) fn beside(&self, right: &Self) -> Self {
        let (rows, columns) = self.shape();
        let shape = (rows, columns + right.shape().1);
        &self.placed((0, 0), shape) + &right.placed((0, columns), shape)
    }

    /// `[self; bottom]`.
    pub(crate) fn above(&self, bottom: &Self) -> Self {
        let (rows, columns) = self.shape();
        let shape = (rows + bottom.shape().0, columns);
        &self.placed((0, 0), shape) + &bottom.placed((rows, 0), shape)
    }

    /// `[self 0; 0 second]`.
    pub(crate) fn block_diagonal(&self, second: &Self) -> Self {
        let (rows, columns) = self.shape();
        let shape = (rows + second.shape().0, columns + second.shape().1);
        &self.placed((0, 0), shape) + &second.placed((rows, columns), shape)
    }

    /// The absolute values of the undelayed part.
    pub(crate) fn sizes(&self) -> Matrix {
        self.undelayed.abs()
    }

    /// The inverse. `terms` are the sizes that made the undelayed part, and `what` names the matrix.
    ///
    /// With `X = −M₀⁻¹ Σ M_k e^{−s T_k}` it is `(I + X + X² + …) M₀⁻¹`. That series ends, by the matrix's size,
    /// exactly if the determinant is free of delays.
    pub(crate) fn inverse(&self, terms: &Matrix, what: &'static str) -> Result<Self, ModelError> {
        let undelayed = dense::safe_inverse(self.undelayed.clone(), terms)
            .ok_or(ModelError::Singular { what })?;
        let mut power = Self::from(undelayed);
        if !self.has_delay() {
            return Ok(power);
        }
        let step = &-&power * &Self::sum_of(self.shape(), self.delayed.iter().cloned());
        let mut sum = power.clone();
        for _ in 0..self.shape().0 {
            let total = |matrix: &Self| matrix.map(Matrix::abs).at(C64::zero()).map(|z| z.re);
            let noise = total(&step) * total(&power) * ROUNDING;
            power = (&step * &power).map(|matrix| {
                matrix.zip_map(&noise, |x, noise| if x.abs() > noise { x } else { 0.0 })
            });
            if power.is_zero() {
                return Ok(sum);
            }
            ModelError::check_limit(
                "the number of delays",
                power.delayed.len(),
                crate::limits::DELAYS,
            )?;
            sum = &sum + &power;
        }
        Err(ModelError::NeutralType)
    }
}

impl Add for &DelayMatrix {
    type Output = DelayMatrix;
    fn add(self, other: Self) -> DelayMatrix {
        let layers = self.layers().chain(other.layers());
        DelayMatrix::sum_of(
            self.shape(),
            layers.map(|(delay, matrix)| (delay, matrix.clone())),
        )
    }
}

impl Neg for &DelayMatrix {
    type Output = DelayMatrix;
    fn neg(self) -> DelayMatrix {
        self.map(|matrix| -matrix)
    }
}

impl Sub for &DelayMatrix {
    type Output = DelayMatrix;
    fn sub(self, other: Self) -> DelayMatrix {
        self + &-other
    }
}

impl Mul for &DelayMatrix {
    type Output = DelayMatrix;
    fn mul(self, other: Self) -> DelayMatrix {
        let products = self.layers().flat_map(|(delay, left)| {
            other
                .layers()
                .map(move |(further, right)| (delay.clone() + further, left * right))
        });
        DelayMatrix::sum_of((self.shape().0, other.shape().1), products)
    }
}
