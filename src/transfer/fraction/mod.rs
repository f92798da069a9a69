//! A response as a matrix polynomial over a scalar one: the algebraic data that certificates read.

mod arithmetic;
mod delays;
mod recognise;
mod taylor;

pub(crate) use taylor::Taylor;

use super::evaluate;
use super::layout::{Layout, push_term};
use crate::limits;
use crate::linalg::{C64, ZERO};
use crate::polynomial::{Coefficient, Polynomial};
use std::sync::Arc;

/// Up to this degree, and this cancellation in the denominator, polynomials evaluate accurately
/// enough to stand in for state space, which is much slower.
const LOW_DEGREE: usize = 12;
const CONDITION: f64 = 1e10;
/// Within this share of its slowest mode, no denominator cancels by more than that.
const WELL_INSIDE: f64 = 0.15;

/// `N(s)/d(s)`, proper, with `d` monic and no common factor `s`. Other common factors may remain, and
/// both may have [delays].
#[derive(Debug, Clone)]
pub(crate) struct Fraction {
    rows: u32,
    columns: u32,
    /// The geometric mean of the sizes of the poles away from 0, or 1 without any.
    scale: f64,
    /// All coefficients, as [`Layout`] places them.
    terms: Arc<[f64]>,
    delays: delays::Delays,
}

/// The coefficients of one power of `s`.
#[derive(Clone, Copy)]
pub(crate) struct Term<'a> {
    pub(crate) numerator: &'a [f64],
    pub(crate) denominator: f64,
    pub(crate) magnitude: f64,
    /// The denominator again, where it is stored.
    below: &'a [f64],
}

impl Term<'_> {
    /// The term with its denominator as a scalar numerator.
    pub(crate) fn denominator_alone(self) -> Self {
        Self {
            numerator: self.below,
            magnitude: self.denominator.abs(),
            ..self
        }
    }

    /// This numerator over another term's denominator.
    pub(crate) fn over(self, other: Self) -> Self {
        Self {
            denominator: other.denominator,
            below: other.below,
            ..self
        }
    }

    /// How many times more the numerator's entries are uncertain than numbers that were rounded once.
    pub(crate) fn sensitivity(&self) -> f64 {
        if all_zero(self.numerator) {
            0.0
        } else {
            self.magnitude / length(self.numerator)
        }
    }
}

fn all_zero(numbers: &[f64]) -> bool {
    numbers.iter().all(|&x| x == 0.0)
}

/// The Euclidean length, without overflow in the squares.
fn length(entries: &[f64]) -> f64 {
    let largest = entries.iter().fold(0.0_f64, |most, x| most.max(x.abs()));
    if largest == 0.0 {
        return 0.0;
    }
    let squares: f64 = entries.iter().map(|x| (x / largest).powi(2)).sum();
    largest * squares.sqrt()
}

impl Fraction {
    /// From terms in the stored layout; magnitudes may be left at 0. `None` if they are out of range.
    pub(crate) fn new(shape: (usize, usize), mut terms: Vec<f64>) -> Option<Self> {
        let layout = Layout::of_shape(shape);
        let width = layout.width();
        let has_no_numerator = |term: &[f64]| all_zero(&term[..layout.entries]);
        if terms.chunks_exact(width).all(has_no_numerator) {
            return Some(Self::zero(shape));
        }

        // Cancel the powers of s that divide both N and d.
        let common_powers = terms
            .chunks_exact(width)
            .take_while(|term| has_no_numerator(term) && term[layout.denominator()] == 0.0)
            .count();
        let terms = &mut terms[common_powers * width..];
        let degree = terms.len() / width - 1;

        // Make d monic. A numerator is at least as uncertain as if it had been rounded once.
        let lead = terms[degree * width + layout.denominator()];
        for term in terms.chunks_exact_mut(width) {
            for x in term.iter_mut() {
                *x /= lead;
            }
            let own_size = length(&term[..layout.entries]);
            term[layout.magnitude()] = term[layout.magnitude()].abs().max(own_size);
        }

        // Up to its sign, the lowest coefficient of d is the product of the poles away from 0.
        let (poles_at_zero, lowest) = layout
            .polynomial(terms, layout.denominator())
            .enumerate()
            .find(|(_, coefficient)| *coefficient != 0.0)?;
        let scale = if poles_at_zero == degree {
            1.0
        } else {
            lowest.abs().powf(1.0 / (degree - poles_at_zero) as f64)
        };

        if degree > limits::DEGREE || terms.iter().any(|x| !x.is_finite()) {
            return None;
        }
        let (rows, columns) = shape;
        Some(Self {
            rows: rows as u32,
            columns: columns as u32,
            scale,
            terms: Arc::from(&*terms),
            delays: delays::Delays::None,
        })
    }

    /// From the numerators by rows and their common denominator, with each coefficient rounded by `round`.
    pub(super) fn of_polynomials<T: Coefficient>(
        shape: (usize, usize),
        numerators: &[Polynomial<T>],
        denominator: &Polynomial<T>,
        round: impl Fn(&T) -> f64,
    ) -> Option<Self> {
        let mut terms = Vec::new();
        for (power, below) in denominator.coefficients().iter().enumerate() {
            let above = numerators.iter().map(|p| round(&p.coefficient(power)));
            push_term(&mut terms, above, round(below), 0.0);
        }
        Self::new(shape, terms)
    }

    /// `0/1`.
    pub(crate) fn zero((rows, columns): (usize, usize)) -> Self {
        let layout = Layout::of_shape((rows, columns));
        let mut term = vec![0.0; layout.width()];
        term[layout.denominator()] = 1.0;
        Self {
            rows: rows as u32,
            columns: columns as u32,
            scale: 1.0,
            terms: term.into(),
            delays: delays::Delays::None,
        }
    }

    fn layout(&self) -> Layout {
        Layout {
            entries: self.entries(),
        }
    }

    /// The number of rows; certificates only meet square fractions.
    pub(crate) fn size(&self) -> usize {
        self.rows as usize
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.rows as usize, self.columns as usize)
    }

    pub(crate) fn entries(&self) -> usize {
        (self.rows * self.columns) as usize
    }

    pub(crate) fn degree(&self) -> usize {
        self.terms.len() / (self.layout().width() * self.delays().len()) - 1
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.terms.len() == self.layout().width()
    }

    pub(crate) fn scale(&self) -> f64 {
        self.scale
    }

    pub(crate) fn is_zero(&self) -> bool {
        let layout = self.layout();
        self.terms.len() == layout.width() && self.terms[layout.magnitude()] == 0.0
    }

    /// The size of `s` up to which the fraction, which has these modes, evaluates accurately.
    /// Well inside its slowest mode one term outweighs the others, whatever the degree.
    pub(crate) fn accurate_radius<'a>(&self, modes: impl Iterator<Item = &'a C64> + Clone) -> f64 {
        if self.is_accurate_near(modes.clone()) {
            return f64::INFINITY;
        }
        let sizes = modes.map(|mode| mode.norm()).filter(|&size| size > 0.0);
        WELL_INSIDE * sizes.fold(f64::INFINITY, f64::min)
    }

    /// Whether the fraction keeps most of its digits on the axis beside these modes.
    fn is_accurate_near<'a>(&self, modes: impl IntoIterator<Item = &'a C64>) -> bool {
        // A single pair is as sharp in state space as it is here. With delays there is no other way to evaluate.
        if self.degree() <= 2 || self.has_delay() {
            return true;
        }
        if self.degree() > LOW_DEGREE {
            return false;
        }
        // On the axis, d cancels most at the frequency of a damped pair.
        modes
            .into_iter()
            .filter(|mode| mode.im > 0.0 && mode.re != 0.0)
            .all(|mode| self.denominator_keeps_digits(mode.im))
    }

    /// Whether `Σ |d_k| ωᵏ ≤ CONDITION · |d(iω)|`.
    fn denominator_keeps_digits(&self, omega: f64) -> bool {
        let mut value = ZERO;
        let mut absolute_sum = 0.0;
        for term in self.terms().rev() {
            value = value * C64::new(0.0, omega) + term.denominator;
            absolute_sum = absolute_sum * omega + term.denominator.abs();
        }
        absolute_sum <= CONDITION * value.l1_norm()
    }

    /// The terms by ascending power; with delays, those of one layer after another.
    #[inline]
    pub(crate) fn terms(
        &self,
    ) -> impl DoubleEndedIterator<Item = Term<'_>> + ExactSizeIterator + Clone {
        self.terms_in(&self.terms)
    }

    #[inline]
    fn terms_in<'a>(
        &self,
        stored: &'a [f64],
    ) -> impl DoubleEndedIterator<Item = Term<'a>> + ExactSizeIterator + Clone + use<'a> {
        let layout = self.layout();
        stored.chunks_exact(layout.width()).map(move |term| Term {
            numerator: &term[..layout.entries],
            denominator: term[layout.denominator()],
            magnitude: term[layout.magnitude()],
            below: &term[layout.denominator()..layout.magnitude()],
        })
    }

    /// The size of the first term of the expansion at 0; `None` if the fraction is zero.
    pub(crate) fn size_near_zero(&self) -> Option<f64> {
        let above = self
            .terms()
            .map(|term| length(term.numerator))
            .find(|&size| size > 0.0)?;
        let below = self
            .terms()
            .map(|term| term.denominator.abs())
            .find(|&size| size > 0.0)?;
        Some(above / below)
    }

    /// Whether entry `(i, j)` is not identically zero.
    pub(crate) fn has_entry(&self, i: usize, j: usize) -> bool {
        self.terms()
            .any(|term| term.numerator[i * self.columns as usize + j] != 0.0)
    }

    /// Writes the value by rows. An infinite `s` gives the limit.
    #[inline]
    pub(crate) fn write_value(&self, s: C64, out: &mut [C64]) {
        if self.has_delay() {
            self.write_delayed_value(s, out);
        } else {
            evaluate::write_value(&self.terms, self.scale, s, out);
        }
    }

    /// The coefficients as [`evaluate::write_value`] reads them, if there is no delay.
    pub(crate) fn stored(&self) -> &[f64] {
        &self.terms
    }
}
