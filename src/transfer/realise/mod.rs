//! From rational functions to state space.
//!
//! One function takes its [companion] form. A matrix has two candidates: a [`Cascade`] of small
//! sections in floating point, and an [`Echelon`] form in exact arithmetic. Their [`misfit`] decides.

mod companion;
mod divisors;
mod echelon;

use super::cascade::{self, Cascade};
use super::entry::Entries;
use super::{System, exact::ExactResponse, fraction::Fraction, modes::Modes};
use crate::error::ModelError;
use crate::linalg::{C64, dense};
use crate::polynomial::{Coefficient, Compact, Exact, Polynomial, Rational, RationalMatrix};
use divisors::{common_denominator, divisor, multiple};
use echelon::Echelon;
use nalgebra::DMatrix;
use num_traits::{One, Zero};

/// A realisation that reproduces every entry to this share of its peak needs no second opinion.
const GOOD_FIT: f64 = 1e-9;
/// A floating-point matrix is realised from its exact values only if its cascade is off by more
/// than this, because the exact values keep poles apart that differ only by rounding.
const POOR_FIT: f64 = 1e-6;

impl System {
    /// From one rational function. Every root of its denominator becomes a mode.
    pub fn scalar(response: Rational) -> Result<Self, ModelError> {
        scalar(&response)
    }

    /// From a rational matrix, with as few states as its values allow within rounding. A factor common to
    /// one entry's numerator and denominator is not cancelled, but kept as a hidden mode.
    pub fn matrix(response: &RationalMatrix) -> Result<Self, ModelError> {
        floating(response)
    }

    /// The minimal realisation of an exact rational matrix.
    pub fn exact(response: &RationalMatrix<Exact>) -> Result<Self, ModelError> {
        Self::from_written(&response.map(Rational::compact))
    }

    /// The same from the parser's numbers.
    pub(crate) fn from_written(response: &RationalMatrix<Compact>) -> Result<Self, ModelError> {
        let system = Self::from_computed(response)?;
        system.keep_unrounded(ExactResponse::of_expressions(response));
        Ok(system)
    }

    /// The same realisation for numbers that were rounded before they were written down.
    pub(crate) fn from_computed(response: &RationalMatrix<Compact>) -> Result<Self, ModelError> {
        minimal(response)
    }
}

pub(super) fn scalar(response: &Rational) -> Result<System, ModelError> {
    companion::realise(response, || response.denominator().exact_values())
}

/// A realisation that is minimal within rounding, plus each pole that an entry hides.
fn floating(response: &RationalMatrix) -> Result<System, ModelError> {
    if let [entry] = response.entries() {
        return scalar(entry);
    }
    System::check_shape(response.shape())?;
    for entry in response.entries() {
        companion::checked_degree(entry)?;
    }
    let Some(cascade) = as_cascade(response)? else {
        return of_exact_values(response);
    };
    let error = misfit(&cascade, response);
    if error <= POOR_FIT {
        return Ok(cascade);
    }
    let other = of_exact_values(response)?;
    if misfit(&other, response) < error {
        Ok(other)
    } else {
        Ok(cascade)
    }
}

fn as_cascade(response: &RationalMatrix) -> Result<Option<System>, ModelError> {
    let Some(entries) = Entries::of(response)? else {
        return Ok(None);
    };
    let fraction = entries.fraction();
    let Some(cascade) = Cascade::of(entries)? else {
        return Ok(None);
    };
    let modes = Modes::of_denominators(response, cascade.modes)?;
    let (_, inputs) = response.shape();
    System::from_parts(inputs, cascade.matrices, modes, fraction).map(Some)
}

/// The minimal realisation of the exact values, plus each factor that an entry would cancel.
fn of_exact_values(response: &RationalMatrix) -> Result<System, ModelError> {
    let mut hidden = Polynomial::constant(Compact::one());
    for entry in response.entries().iter().filter(|entry| !entry.is_zero()) {
        let cancelled = divisor(
            &entry.numerator().exact_values().map(Compact::from_exact),
            &entry.denominator().exact_values().map(Compact::from_exact),
        )?;
        hidden = multiple(&hidden, &cancelled)?;
    }
    let exact = response.map(|entry| {
        Rational::new(
            entry.numerator().exact_values(),
            entry.denominator().exact_values(),
        )
        .compact()
    });
    let visible = minimal(&exact)?;
    if hidden.degree() == Some(0) {
        return Ok(visible);
    }
    // The hidden modes get states of their own, which no input drives and no output sees.
    let states = scalar(&Rational::new(
        Polynomial::constant(1.0),
        hidden.map(Compact::nearest),
    ))?;
    let unseen = DMatrix::zeros(visible.outputs(), 1);
    let undriven = DMatrix::zeros(1, visible.inputs());
    visible.parallel(&states.between(&unseen, &undriven)?)
}

/// The echelon form settles the modes exactly. Its coordinates may not survive rounding, so a
/// cascade with as many states is preferred if it fits.
fn minimal(response: &RationalMatrix<Compact>) -> Result<System, ModelError> {
    System::check_shape(response.shape())?;
    for entry in response.entries() {
        companion::proper_degree(entry)?;
    }
    if let [entry] = response.entries() {
        check_representable(entry.numerator())?;
        check_representable(entry.denominator())?;
        return companion::realise(&entry.map(Compact::nearest), || {
            entry.denominator().map(Compact::exact)
        });
    }

    // The matrix as N(s)/d(s), over its least common denominator.
    let common = common_denominator(response.entries().iter())?;
    let numerators: Vec<_> = response
        .entries()
        .iter()
        .map(|entry| entry.numerator() * common.without(entry.denominator()))
        .collect();
    for polynomial in numerators.iter().chain([&common]) {
        check_representable(polynomial)?;
    }
    let fraction =
        Fraction::of_polynomials(response.shape(), &numerators, &common, Compact::nearest);

    let Echelon { matrices, modes } = Echelon::of(response, &common)?;
    let (_, inputs) = response.shape();
    let with_matrices =
        |matrices: Vec<f64>| System::from_parts(inputs, matrices, modes.clone(), fraction.clone());
    let rounded = response.map(|entry| entry.map(Compact::nearest));
    let Some(cascade) = cascade_with_states(&rounded, modes.values().len()) else {
        return with_matrices(matrices);
    };
    let cascade = with_matrices(cascade.matrices)?;
    let error = misfit(&cascade, &rounded);
    if error <= GOOD_FIT {
        return Ok(cascade);
    }
    match with_matrices(matrices) {
        Ok(echelon) if misfit(&echelon, &rounded) < error => Ok(echelon),
        _ => Ok(cascade),
    }
}

/// The cascade of a rounded matrix, unless rounding has hidden a mode or changed their number.
fn cascade_with_states(response: &RationalMatrix, states: usize) -> Option<Cascade> {
    let entries = Entries::of(response)
        .ok()?
        .filter(|entries| entries.hidden.is_empty())?;
    Cascade::of(entries)
        .ok()?
        .filter(|cascade| cascade.modes.len() == states)
}

/// A coefficient that overflows or underflows would silently stand for another model.
fn check_representable(polynomial: &Polynomial<Compact>) -> Result<(), ModelError> {
    let is_representable = |c: &Compact| c.is_zero() || c.nearest().is_normal();
    if polynomial.coefficients().iter().all(is_representable) {
        return Ok(());
    }
    Err(ModelError::Invalid(
        "a coefficient is beyond the range of floating-point numbers".into(),
    ))
}

/// The largest error of `C (sI − A)⁻¹ B + D` in any entry, as a share of that entry's peak. It is
/// sampled at the rate of each mode.
fn misfit(system: &System, response: &RationalMatrix) -> f64 {
    /// The samples lie at this angle, away from stable poles and from resonances.
    const ANGLE: f64 = 1.0;
    let mut rates = cascade::rates(system.modes());
    rates.sort_by(f64::total_cmp);
    rates.dedup();
    let [a, b, c, d] = system.matrices().map(|matrix| matrix.map(C64::from));
    let mut errors = DMatrix::<f64>::zeros(d.nrows(), d.ncols());
    let mut peaks = d.map(C64::norm);
    for s in rates.into_iter().map(|rate| C64::from_polar(rate, ANGLE)) {
        let Some(states) = dense::solve(DMatrix::identity(a.nrows(), a.nrows()) * s - &a, &b)
        else {
            return f64::INFINITY;
        };
        let wanted = response.at(s);
        errors = errors.sup(&(&c * states + &d - &wanted).map(C64::norm));
        peaks = peaks.sup(&wanted.map(C64::norm));
    }
    let nonzero = errors.iter().zip(&peaks).filter(|(_, peak)| **peak > 0.0);
    nonzero
        .map(|(error, peak)| error / peak)
        .fold(0.0, f64::max)
}
