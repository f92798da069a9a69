//! A floating-point polynomial as the product that it was written as.
//!
//! Multiplying out blurs close roots. The factors keep them sharp, so that two operands can be
//! seen to share a pole, or to have poles that differ in the ninth digit.

use super::root::{Errors, Root, deflate};
use super::{Coefficient, Polynomial};
use crate::tolerance::ROUNDING;

/// `lead · Π factors`, with every factor monic and not constant.
#[derive(Debug, Clone)]
pub(super) struct Factored<T> {
    pub(super) lead: T,
    pub(super) factors: Vec<Polynomial<T>>,
}

impl<T: Coefficient> Factored<T> {
    /// From a polynomial and the factors that are remembered of it, if any.
    pub(super) fn new(whole: &Polynomial<T>, remembered: &[Polynomial<T>]) -> Self {
        Self {
            lead: whole.coefficients().last().cloned().unwrap_or_else(T::zero),
            factors: factors_of(whole, remembered)
                .iter()
                .map(Polynomial::monic)
                .collect(),
        }
    }

    pub(super) fn expanded(&self) -> Polynomial<T> {
        self.factors.iter().fold(
            Polynomial::constant(self.lead.clone()),
            |product, factor| product * factor,
        )
    }
}

/// The remembered factors, or else the polynomial itself unless it is constant.
pub(super) fn factors_of<'a, T: Coefficient>(
    whole: &'a Polynomial<T>,
    remembered: &'a [Polynomial<T>],
) -> &'a [Polynomial<T>] {
    if remembered.is_empty() && whole.degree() > Some(0) {
        std::slice::from_ref(whole)
    } else {
        remembered
    }
}

/// Takes the roots that coincide within rounding out of two lists of monic factors, and returns them.
pub(super) fn take_shared<T: Coefficient>(
    first: &mut Vec<Polynomial<T>>,
    second: &mut Vec<Polynomial<T>>,
) -> Vec<Polynomial<T>> {
    let mut shared = take_equal(first, second);
    if first.is_empty() || second.is_empty() {
        return shared;
    }
    let mut candidates = roots_by_factor(second, Polynomial::to_noisy);
    for (i, root) in roots_by_factor(first, Polynomial::to_noisy) {
        if let Some(k) = candidates
            .iter()
            .position(|(_, other)| root.coincides_with(other))
        {
            let (j, other) = candidates.swap_remove(k);
            let sharper = if root.error() <= other.error() {
                root
            } else {
                other
            };
            let factor = Polynomial::from_noisy(&sharper.factor());
            first[i] = deflate(&first[i], &factor, Polynomial::to_noisy);
            second[j] = deflate(&second[j], &factor, Polynomial::to_noisy);
            shared.push(factor);
        }
    }
    drop_constants(first);
    drop_constants(second);
    shared
}

/// Takes the poles at which the numerator vanishes within rounding out of both, and returns them.
pub(super) fn take_cancelling<T: Coefficient>(
    zeros: &mut Vec<Polynomial<T>>,
    poles: &mut Vec<Polynomial<T>>,
    errors: Errors<T>,
) -> Vec<Polynomial<T>> {
    let mut cancelled = take_equal(zeros, poles);
    if zeros.is_empty() {
        return cancelled;
    }
    for (j, pole) in roots_by_factor(poles, errors) {
        let vanishes = |zero: &Polynomial<T>| errors(zero).is_some_and(|zero| pole.annuls(&zero));
        if let Some(i) = zeros.iter().position(vanishes) {
            // A factor with just this pole is used as it is, with the errors that it carries.
            let factor = if poles[j].degree() == Some(pole.degree()) {
                poles[j].clone()
            } else {
                Polynomial::from_noisy(&pole.factor())
            };
            zeros[i] = deflate(&zeros[i], &factor, errors);
            poles[j] = deflate(&poles[j], &factor, errors);
            cancelled.push(factor);
        }
    }
    drop_constants(zeros);
    drop_constants(poles);
    cancelled
}

/// The least common multiple of two lists of monic factors.
pub(super) fn union<T: Coefficient>(
    mut first: Vec<Polynomial<T>>,
    mut second: Vec<Polynomial<T>>,
) -> Vec<Polynomial<T>> {
    let shared = take_shared(&mut first, &mut second);
    [shared, first, second].concat()
}

/// Takes out whole factors whose coefficients agree within rounding. This needs no roots.
fn take_equal<T: Coefficient>(
    first: &mut Vec<Polynomial<T>>,
    second: &mut Vec<Polynomial<T>>,
) -> Vec<Polynomial<T>> {
    let agree = |(a, b): (&T, &T)| {
        let size = a.to_complex().l1_norm();
        size.is_finite() && (a.to_complex() - b.to_complex()).l1_norm() <= ROUNDING * size
    };
    let take_partner = |factor: &mut Polynomial<T>| {
        let partner = second.iter().position(|other| {
            factor.degree() == other.degree()
                && factor
                    .coefficients()
                    .iter()
                    .zip(other.coefficients())
                    .all(agree)
        });
        partner.map(|k| second.remove(k)).is_some()
    };
    first.extract_if(.., take_partner).collect()
}

/// All roots that can be found, each with the index of its factor.
fn roots_by_factor<T: Coefficient>(
    factors: &[Polynomial<T>],
    errors: Errors<T>,
) -> Vec<(usize, Root)> {
    let mut found = Vec::new();
    for (index, factor) in factors.iter().enumerate() {
        let roots = errors(factor)
            .and_then(|factor| Root::all(&factor))
            .unwrap_or_default();
        found.extend(roots.into_iter().map(|root| (index, root)));
    }
    found
}

fn drop_constants<T: Coefficient>(factors: &mut Vec<Polynomial<T>>) {
    factors.retain(|factor| factor.degree() > Some(0));
}
