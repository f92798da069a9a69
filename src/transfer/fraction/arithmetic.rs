//! New fractions from old ones. Each step carries along the magnitudes that bound rounding errors.

use super::{Fraction, length};
use crate::linalg::small;
use crate::transfer::layout::{Layout, push_term};
use nalgebra::DMatrix;

impl Fraction {
    /// `left · self · right`.
    pub(crate) fn between(&self, left: &DMatrix<f64>, right: &DMatrix<f64>) -> Option<Self> {
        let (rows, columns) = self.shape();
        let mut terms = Vec::new();
        for term in self.terms() {
            let numerator = DMatrix::from_row_slice(rows, columns, term.numerator);
            // The product may cancel, but its error scales with |left| |N| |right|.
            let absolute = left.abs() * numerator.abs() * right.abs();
            let magnitude = term.sensitivity() * length(absolute.as_slice());
            let product = small::by_rows(&(left * numerator * right));
            push_term(&mut terms, product, term.denominator, magnitude);
        }
        self.with_terms((left.nrows(), right.ncols()), terms)
    }

    /// A fraction over the same denominator, whose entry `(i, j)` is `factor` times entry `index`
    /// of this one, for `pick(i, j) = (index, factor)`.
    pub(crate) fn rearranged(
        &self,
        size: usize,
        pick: impl Fn(usize, usize) -> (usize, f64),
    ) -> Option<Self> {
        let layout = Layout::of_shape((size, size));
        let mut terms = vec![0.0; self.terms().len() * layout.width()];
        for (new, old) in terms.chunks_exact_mut(layout.width()).zip(self.terms()) {
            for (k, entry) in new[..layout.entries].iter_mut().enumerate() {
                let (index, factor) = pick(k / size, k % size);
                *entry = factor * old.numerator[index];
            }
            new[layout.denominator()] = old.denominator;
            // The relative error stays as it was.
            let kept = length(&new[..layout.entries]);
            if kept != 0.0 {
                new[layout.magnitude()] = old.magnitude * (kept / length(old.numerator));
            }
        }
        self.with_terms((size, size), terms)
    }

    /// The fraction with each coefficient of its numerator passed through `change`.
    pub(crate) fn with_numerator(&self, change: impl Fn(f64) -> f64) -> Self {
        let mut terms = Vec::with_capacity(self.terms.len());
        for term in self.terms() {
            let numerator = term.numerator.iter().map(|&x| change(x));
            push_term(&mut terms, numerator, term.denominator, term.magnitude);
        }
        self.with_terms(self.shape(), terms)
            .unwrap_or_else(|| self.clone())
    }

    pub(crate) fn scaled(&self, factor: f64) -> Option<Self> {
        self.rearranged(self.size(), |i, j| (i * self.size() + j, factor))
    }

    /// The sum of fractions of one shape. Equal denominators are not multiplied up.
    pub(crate) fn sum(
        shape: (usize, usize),
        parts: impl IntoIterator<Item = Self>,
    ) -> Option<Self> {
        // First one sum for each denominator.
        let mut groups: Vec<Self> = Vec::new();
        for part in parts.into_iter().filter(|part| !part.is_zero()) {
            match groups
                .iter_mut()
                .find(|group| group.has_denominator_of(&part))
            {
                Some(group) => *group = group.plus_over_same_denominator(&part)?,
                None => groups.push(part),
            }
        }
        let mut total = groups.pop().unwrap_or_else(|| Self::zero(shape));
        for group in &groups {
            total = total.plus(group)?;
        }
        Some(total)
    }

    /// `N₁/d + N₂/d = (N₁ + N₂)/d`.
    fn plus_over_same_denominator(&self, other: &Self) -> Option<Self> {
        let mut layers = Vec::new();
        for (fraction, share_of_denominator) in [(self, 1.0), (other, 0.0)] {
            for (delay, own) in fraction.layers() {
                let mut terms = Vec::new();
                for term in own {
                    let numerator = term.numerator.iter().copied();
                    push_term(
                        &mut terms,
                        numerator,
                        share_of_denominator * term.denominator,
                        term.magnitude,
                    );
                }
                layers.push((delay, terms));
            }
        }
        Self::layered(self.shape(), layers)
    }

    /// `N₁/d₁ + N₂/d₂ = (N₁ d₂ + N₂ d₁)/(d₁ d₂)`.
    fn plus(&self, other: &Self) -> Option<Self> {
        let layout = self.layout();
        let degree = self.degree() + other.degree();
        let mut layers = Vec::new();
        for ((delay, first), (further, second)) in self
            .layers()
            .flat_map(|own| other.layers().map(move |theirs| (own.clone(), theirs)))
        {
            let mut terms = vec![0.0; (degree + 1) * layout.width()];
            for (i, a) in first.enumerate() {
                for (j, b) in second.clone().enumerate() {
                    // The powers i and j contribute to the power i + j.
                    let start = (i + j) * layout.width();
                    let term = &mut terms[start..start + layout.width()];
                    for (k, entry) in term[..layout.entries].iter_mut().enumerate() {
                        *entry += a.numerator[k] * b.denominator + b.numerator[k] * a.denominator;
                    }
                    term[layout.denominator()] += a.denominator * b.denominator;
                    term[layout.magnitude()] +=
                        a.magnitude * b.denominator.abs() + b.magnitude * a.denominator.abs();
                }
            }
            layers.push((delay + further, terms));
        }
        Self::layered(self.shape(), layers)
    }
}
