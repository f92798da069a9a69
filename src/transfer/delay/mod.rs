//! Systems with exact delays.
//!
//! Such a system has two forms. As a [fraction](super::fraction) `N/d` of quasi-polynomials it is evaluated and
//! bounded. As state space, `ẋ = Σ A_k x(t − T_k) + Σ B_k u(t − T_k)` and so on, it is joined to others. Either form
//! gives the other in exact arithmetic: see [`realise`] and [`expand`].

mod expand;
mod matrix;
mod modes;
mod realise;

pub(crate) use matrix::DelayMatrix;
pub(crate) use modes::DelayedModes;

use super::fraction::Fraction;
use super::{System, Transfer, improper::Improper, modes::Modes};
use crate::error::ModelError;
use crate::polynomial::quasi::{Effort, Quasi};
use crate::polynomial::{Compact, Delayed, Polynomial};

/// What a system with delays has beyond its fraction and its listed modes.
#[derive(Debug)]
pub(super) struct Delays {
    pub(super) matrices: [DelayMatrix; 4],
    /// The numerators by rows and their denominator, if they were given exactly.
    pub(super) unrounded: Option<(Vec<Quasi>, Quasi)>,
    pub(super) modes: Option<DelayedModes>,
    /// How often `det(sI − A(s))` vanishes at 0 without that being a mode.
    removable_zeros: usize,
    /// Whether that determinant has no further roots that are no modes.
    is_minimal: bool,
}

/// A system with delays in both forms, before rounding.
struct Exactly {
    matrices: [DelayMatrix; 4],
    numerators: Vec<Quasi>,
    denominator: Quasi,
    /// Its roots are the modes, apart from `removable_zeros` of those at 0.
    characteristic: Quasi,
    removable_zeros: usize,
    is_minimal: bool,
    /// Otherwise its numbers were computed, and each stands for any other within rounding.
    is_written: bool,
}

impl Exactly {
    fn rounded(self) -> Result<System, ModelError> {
        let shape = self.matrices[3].shape();
        let fraction = Fraction::of_quasi(shape, &self.numerators, &self.denominator)?;

        // The modes of the factor without delays are listed, and so are those at 0.
        let mut effort = Effort::default();
        let plain = effort
            .common_polynomial(&[&self.characteristic])
            .map_err(ModelError::Invalid)?;
        let rest = effort
            .without(&self.characteristic, &Quasi::from(&plain))
            .map_err(ModelError::Invalid)?;
        let delayed = (rest.degree() > 0)
            .then(|| DelayedModes::of(&rest))
            .transpose()?;
        let rounded: Polynomial = plain.map(Compact::nearest);
        let mut modes = Modes::of_polynomial(&rounded, || Some(plain.map(Compact::exact)))?;
        modes.change_zeros(
            delayed.as_ref().map_or(0, DelayedModes::zeros),
            self.removable_zeros,
        );

        // The contour passes 0 by what rounding shows of each order there, so that must be the truth.
        let is_hidden = |quasi: &Quasi| quasi.order_at_zero() != quasi.order_within_rounding();
        if self.is_written
            && self
                .numerators
                .iter()
                .chain([&self.denominator, &rest])
                .any(is_hidden)
        {
            modes.blur();
        }
        let delays = Delays {
            matrices: self.matrices,
            unrounded: self
                .is_written
                .then_some((self.numerators, self.denominator)),
            modes: delayed,
            removable_zeros: self.removable_zeros,
            is_minimal: self.is_minimal,
        };
        System::with_delays(delays, modes, fraction)
    }
}

impl System {
    /// The system with every output late by `time`.
    ///
    /// ```
    /// use sectorial::{System, nalgebra::DMatrix};
    ///
    /// let late = System::constant(DMatrix::identity(2, 2))?.delayed(0.1)?;
    /// assert!(late.has_delay() && late.state_space().is_err());
    /// # Ok::<(), sectorial::ModelError>(())
    /// ```
    pub fn delayed(&self, time: f64) -> Result<Self, ModelError> {
        if time == 0.0 {
            return Ok(self.clone());
        }
        let late = DelayMatrix::of_delay(self.outputs(), time)?;
        let [a, b, c, d] = self.realisation();
        Self::joined([a, b, &late * &c, &late * &d], &[self])
    }

    /// From `A`, `B`, `C` and `D`, which hold all the states of these systems.
    pub(crate) fn joined(matrices: [DelayMatrix; 4], parts: &[&Self]) -> Result<Self, ModelError> {
        parts.iter().try_for_each(|part| part.check_formula())?;
        if !matrices.iter().any(DelayMatrix::has_delay) {
            let [a, b, c, d] = matrices.map(DelayMatrix::into_undelayed);
            return Self::new(a, b, c, d);
        }
        let delays = || parts.iter().filter_map(|part| part.delays());
        if !delays().all(|delays| delays.is_minimal) {
            return Err(ModelError::Invalid(
                "a matrix with delays whose columns share modes cannot be copied, or used beside improper edges".into(),
            ));
        }
        let removable_zeros = delays().map(|delays| delays.removable_zeros).sum();
        expand::expand(matrices, removable_zeros)?.rounded()
    }
}

impl Delayed {
    /// The response, with the factors that were cancelled as hidden modes.
    pub(super) fn response(&self) -> Result<Improper, ModelError> {
        let written = self.written()?;
        let mut ratio = written.value.clone().into_ratio();
        for factor in &written.cancelled {
            let mut effort = Effort::default();
            ratio.above = effort
                .product(&ratio.above, factor)
                .map_err(ModelError::Invalid)?;
            ratio.below = effort
                .product(&ratio.below, factor)
                .map_err(ModelError::Invalid)?;
        }
        Improper::with_delays((1, 1), &[ratio], !written.is_rounded)
    }
}

impl Transfer for Delayed {
    fn system(&self) -> Result<System, ModelError> {
        self.response()?.into_proper()
    }

    fn expression(&self) -> Option<Delayed> {
        Some(self.clone())
    }
}
