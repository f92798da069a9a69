//! Matrix arithmetic in floating point, with rounding errors tracked.
//!
//! Sums of products bring poles that cancel again: the determinant of a matrix with a residue of
//! rank one has that pole once, though each of its terms has it twice. Only the tracked errors can
//! tell such a cancellation from a small residue.

use super::factored::{take_cancelling, take_shared, union};
use super::{
    Coefficient, Polynomial, Rational, RationalMatrix, noisy::Noisy, root::known_errors,
    sharing::Split,
};
use crate::error::ModelError;
use num_traits::Zero;
use std::mem::take;

type Factors = Vec<Polynomial<Noisy>>;

/// The matrix with errors to track, if its coefficients are real, finite and not exact.
pub(super) fn track<T: Coefficient>(matrix: &RationalMatrix<T>) -> Option<RationalMatrix<Noisy>> {
    if T::EXACT {
        return None;
    }
    let all = |factors: &[Polynomial<T>]| {
        factors
            .iter()
            .map(Polynomial::to_noisy)
            .collect::<Option<Factors>>()
    };
    let entries = matrix.entries().iter().map(|entry| {
        Some(Rational::from_factors(
            entry.numerator.to_noisy()?,
            all(&entry.numerator_factors)?,
            entry
                .denominator
                .to_noisy()
                .filter(|below| !below.is_zero())?,
            all(&entry.denominator_factors)?,
        ))
    });
    Some(matrix.with_entries(entries.collect::<Option<_>>()?))
}

/// The function without its errors.
pub(super) fn untrack<T: Coefficient>(value: &Rational<Noisy>) -> Rational<T> {
    Rational::from_factors(
        Polynomial::from_noisy(&value.numerator),
        value
            .numerator_factors
            .iter()
            .map(Polynomial::from_noisy)
            .collect(),
        Polynomial::from_noisy(&value.denominator),
        value
            .denominator_factors
            .iter()
            .map(Polynomial::from_noisy)
            .collect(),
    )
}

fn split(value: &Rational<Noisy>) -> Split<Noisy> {
    Split::new(value, known_errors)
}

/// A sum, and the poles that its terms show but cancel among themselves.
struct Sum {
    value: Split<Noisy>,
    annulled: Factors,
}

impl Sum {
    fn of(terms: Vec<Rational<Noisy>>) -> Self {
        let nonzero = terms.iter().filter(|term| !term.is_zero());
        let mut value = nonzero
            .map(split)
            .reduce(Split::plus)
            .unwrap_or_else(|| split(&Noisy::zero().into()));
        let annulled = if value.above.lead.is_zero() {
            take(&mut value.below.factors)
        } else {
            take_cancelling(
                &mut value.above.factors,
                &mut value.below.factors,
                known_errors,
            )
        };
        Self { value, annulled }
    }
}

/// A sum without the poles that its terms cancel among themselves. Those that a term hides stay.
pub(super) fn reduced_sum(terms: Vec<Rational<Noisy>>) -> Rational<Noisy> {
    Sum::of(terms).value.joined()
}

/// The entries of a matrix, each from its terms. A pole that cancels in one entry is dropped there
/// if another entry still shows it. Otherwise the matrix has lost a mode, which stays as a hidden one.
pub(super) fn entries_from_terms<T: Coefficient>(
    terms: Vec<Vec<Rational<Noisy>>>,
) -> Vec<Rational<T>> {
    let mut sums: Vec<Sum> = terms.into_iter().map(Sum::of).collect();
    if sums.iter().any(|sum| !sum.annulled.is_empty()) {
        let visible = sums.iter().fold(Vec::new(), |all, sum| {
            union(all, sum.value.below.factors.clone())
        });
        for Sum { value, annulled } in &mut sums {
            take_shared(annulled, &mut visible.clone());
            value.hidden.append(annulled);
        }
    }
    // A zero entry brings no modes to a model, so the first other entry takes them over.
    let (zeros, mut others): (Vec<_>, Vec<_>) = sums
        .iter_mut()
        .map(|sum| &mut sum.value)
        .partition(|value| value.above.lead.is_zero());
    if let Some(keeper) = others.first_mut() {
        for zero in zeros {
            keeper.hidden = union(take(&mut keeper.hidden), take(&mut zero.hidden));
        }
    }
    sums.into_iter()
        .map(|sum| untrack(&sum.value.joined()))
        .collect()
}

/// The inverse has as many modes as the matrix. So all that cancels in Cramer's rule is an artefact,
/// apart from the modes that were hidden before.
pub(super) fn inverse<T: Coefficient>(
    matrix: &RationalMatrix<Noisy>,
) -> Result<RationalMatrix<T>, ModelError> {
    let visible_part = |value: &Rational<Noisy>| Split {
        hidden: Vec::new(),
        ..split(value)
    };
    let hidden = matrix
        .entries()
        .iter()
        .fold(Vec::new(), |all, entry| union(all, split(entry).hidden));
    let visible = matrix.map(|entry| visible_part(entry).joined());
    let inverse = visible.inverse_by_cofactors(|terms| {
        Split {
            hidden: Vec::new(),
            ..Sum::of(terms).value
        }
        .joined()
    })?;
    Ok(inverse.map(|entry| {
        if entry.is_zero() {
            return T::zero().into();
        }
        untrack(
            &Split {
                hidden: hidden.clone(),
                ..visible_part(entry)
            }
            .joined(),
        )
    }))
}
