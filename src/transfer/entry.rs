//! The entries of a rational matrix over one list of poles, so that it is known which they share.

use super::fraction::Fraction;
use crate::polynomial::root::Root;
use crate::polynomial::{Polynomial, Rational, RationalMatrix, noisy::Noisy};
use crate::{error::ModelError, limits, linalg::C64};
use num_complex::Complex;
use num_traits::{One, Zero};

/// A numerator over the monic product of some poles.
#[derive(Clone)]
pub(super) struct Entry {
    numerator: Polynomial<Noisy>,
    /// Indices into the matrix's list, each as often as the pole is repeated.
    poles: Vec<usize>,
}

/// A rational matrix, taken apart.
pub(super) struct Entries {
    pub(super) columns: usize,
    /// Row after row, without their hidden poles.
    pub(super) entries: Vec<Entry>,
    /// The distinct poles.
    pub(super) poles: Vec<Root>,
    /// The poles that some entry's numerator cancels, each as often as in any one entry.
    pub(super) hidden: Vec<usize>,
}

/// What is left of a list of poles when each of `others` is struck out once.
fn difference(poles: &[usize], others: &[usize]) -> Vec<usize> {
    let mut left = poles.to_vec();
    for other in others {
        if let Some(k) = left.iter().position(|pole| pole == other) {
            left.swap_remove(k);
        }
    }
    left
}

fn times_poles(
    polynomial: Polynomial<Noisy>,
    which: &[usize],
    poles: &[Root],
) -> Polynomial<Noisy> {
    which
        .iter()
        .fold(polynomial, |product, &k| product * poles[k].factor())
}

impl Entries {
    /// `None` if the roots of a denominator cannot be found.
    pub(super) fn of(response: &RationalMatrix) -> Result<Option<Self>, ModelError> {
        let mut all = Self {
            columns: response.shape().1,
            entries: Vec::new(),
            poles: Vec::new(),
            hidden: Vec::new(),
        };
        let mut known = Vec::new();
        for entry in response.entries() {
            let Some(entry) = all.take_apart(entry, &mut known) else {
                return Ok(None);
            };
            all.entries.push(entry);
            ModelError::check_limit(
                "the number of distinct poles",
                all.poles.len(),
                2 * limits::DEGREE,
            )?;
        }
        let degree = all
            .common_poles()
            .iter()
            .map(|&k| all.poles[k].degree())
            .sum();
        ModelError::check_limit(
            "the degree of the common denominator",
            degree,
            limits::DEGREE,
        )?;
        Ok(Some(all))
    }

    /// `known` holds the factors met so far, with their poles.
    fn take_apart<'a>(
        &mut self,
        given: &'a Rational,
        known: &mut Vec<(&'a Polynomial, Vec<usize>)>,
    ) -> Option<Entry> {
        if given.is_zero() {
            return Some(Entry::zero());
        }
        let mut poles: Vec<usize> = Vec::new();
        for factor in given.factors_below() {
            if let Some((_, found)) = known.iter().find(|(other, _)| *other == factor) {
                poles.extend(found);
            } else {
                let roots = Root::all(&factor.to_noisy()?)?;
                let found: Vec<usize> = roots.into_iter().map(|root| self.index_of(root)).collect();
                poles.extend(&found);
                known.push((factor, found));
            }
        }
        // The numerator's factors are tested one by one, because their product blurs close zeros.
        let zeros = given
            .factors_above()
            .iter()
            .map(|factor| factor.monic().to_noisy());
        let mut zeros: Vec<Polynomial<Noisy>> = zeros.collect::<Option<_>>()?;
        let mut hidden = Vec::new();
        for &k in &poles {
            if let Some(zero) = zeros.iter_mut().find(|zero| self.poles[k].annuls(zero)) {
                *zero = self.poles[k].removed_from(zero);
                hidden.push(k);
            }
        }
        self.hidden.extend(difference(&hidden, &self.hidden));
        let gain =
            given.numerator().coefficients().last()? / given.denominator().coefficients().last()?;
        let numerator = zeros.iter().fold(
            Polynomial::constant(Noisy::rounded(gain)),
            |product, zero| product * zero,
        );
        Some(Entry {
            numerator,
            poles: difference(&poles, &hidden),
        })
    }

    fn index_of(&mut self, root: Root) -> usize {
        let Some(k) = self
            .poles
            .iter()
            .position(|pole| pole.coincides_with(&root))
        else {
            self.poles.push(root);
            return self.poles.len() - 1;
        };
        if root.error() < self.poles[k].error() {
            self.poles[k] = root;
        }
        k
    }

    /// The poles of the least common denominator.
    fn common_poles(&self) -> Vec<usize> {
        let mut common = Vec::new();
        for entry in &self.entries {
            common.extend(difference(&entry.poles, &common));
        }
        common
    }

    /// The matrix over its least common denominator.
    pub(super) fn fraction(&self) -> Option<Fraction> {
        let common = self.common_poles();
        let denominator = times_poles(Polynomial::constant(Noisy::one()), &common, &self.poles);
        let numerators: Vec<_> = self
            .entries
            .iter()
            .map(|entry| {
                times_poles(
                    entry.numerator.clone(),
                    &difference(&common, &entry.poles),
                    &self.poles,
                )
            })
            .collect();
        let shape = (self.entries.len() / self.columns, self.columns);
        Fraction::of_polynomials(shape, &numerators, &denominator, |c| c.value)
    }
}

impl Entry {
    pub(super) fn zero() -> Self {
        Self {
            numerator: Polynomial::new([]),
            poles: Vec::new(),
        }
    }

    /// How often the entry has this pole.
    pub(super) fn order(&self, pole: usize) -> usize {
        self.poles.iter().filter(|&&k| k == pole).count()
    }

    /// The coefficient of the highest power of the pole's factor in the partial fractions, at the pole.
    pub(super) fn residue(&self, pole: usize, poles: &[Root]) -> Complex<Noisy> {
        let others = self.poles.iter().filter(|&&k| k != pole);
        others.fold(poles[pole].value_of(&self.numerator), |value, &k| {
            // Distinct poles must not cancel within their errors, so the distances are taken as sharp.
            let distance = distance(poles[pole].value(), &poles[k]).inv();
            value * Complex::new(Noisy::rounded(distance.re), Noisy::rounded(distance.im))
        })
    }

    /// The size of the entry at a point.
    pub(super) fn size_at(&self, s: C64, poles: &[Root]) -> f64 {
        self.poles
            .iter()
            .fold(self.numerator.at(s).norm(), |size, &k| {
                size / distance(s, &poles[k]).norm()
            })
    }

    pub(super) fn scaled(&self, factor: Noisy) -> Self {
        Self {
            numerator: self.numerator.map(|&c| c * factor),
            poles: self.poles.clone(),
        }
    }

    /// The entry times `s − shift`.
    pub(super) fn times_linear(mut self, shift: Noisy, poles: &[Root]) -> Self {
        match self
            .poles
            .iter()
            .position(|&k| poles[k].value() == shift.value.into())
        {
            Some(position) => drop(self.poles.swap_remove(position)),
            None => self.numerator = self.numerator * Polynomial::new([-shift, Noisy::one()]),
        }
        self
    }

    /// Adds another entry, over the least common denominator.
    pub(super) fn add(&mut self, other: Self, poles: &[Root]) {
        if other.numerator.is_zero() {
            return;
        }
        if self.numerator.is_zero() {
            *self = other;
            return;
        }
        let new_poles = difference(&other.poles, &self.poles);
        self.numerator = times_poles(self.numerator.clone(), &new_poles, poles)
            + times_poles(
                other.numerator,
                &difference(&self.poles, &other.poles),
                poles,
            );
        self.poles.extend(new_poles);
    }

    /// Takes the value at infinity out of a proper entry, and returns it.
    pub(super) fn take_constant(&mut self, poles: &[Root]) -> f64 {
        let degree: usize = self.poles.iter().map(|&k| poles[k].degree()).sum();
        let constant = self.numerator.coefficient(degree);
        if !constant.is_zero() {
            let whole = times_poles(Polynomial::constant(constant), &self.poles, poles);
            self.numerator = Polynomial::new(
                (0..degree).map(|k| self.numerator.coefficient(k) - whole.coefficient(k)),
            );
        }
        constant.value
    }

    /// Cancels a pole as often as the numerator vanishes there within rounding.
    pub(super) fn cancel(&mut self, pole: usize, poles: &[Root]) {
        if self.numerator.is_zero() {
            self.poles.clear();
        }
        for _ in 0..self.order(pole) {
            if !poles[pole].annuls(&self.numerator) {
                break;
            }
            self.divide_out(pole, poles);
        }
    }

    /// Cancels a pole once, where the numerator is known to vanish.
    pub(super) fn divide_out(&mut self, pole: usize, poles: &[Root]) {
        self.numerator = poles[pole].removed_from(&self.numerator);
        self.poles = difference(&self.poles, &[pole]);
    }
}

/// The value at `s` of a pole's monic factor, without the cancellation of the expanded form.
fn distance(s: C64, pole: &Root) -> C64 {
    if pole.is_real() {
        s - pole.value()
    } else {
        (s - pole.value()) * (s - pole.value().conj())
    }
}
