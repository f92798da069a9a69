//! Factors rewritten for many solves.
//!
//! Each triangle becomes one plain list without its zeros. That takes more memory, but is several
//! times faster where columns are short and the matrix is not symmetric in its pattern.

use super::{Factor, Pattern};
use crate::linalg::{C64, ZERO, reciprocal};

/// An entry of a triangle with a unit diagonal, between two steps of elimination.
struct Link {
    earlier: u32,
    later: u32,
    value: C64,
}

/// `A = L D U`, with unit diagonals in `L` and `U`.
pub(crate) struct Solver<'a> {
    pattern: &'a Pattern,
    inverse_pivots: Vec<C64>,
    /// Both by their earlier step.
    lower: Vec<Link>,
    upper: Vec<Link>,
}

impl<'a> Factor<'a> {
    /// Eliminates, and keeps the result in this form.
    pub(crate) fn into_solver(mut self) -> Solver<'a> {
        self.eliminate(false);
        let inverse_pivots: Vec<C64> = self.pivots().map(reciprocal).collect();
        let mut lower = Vec::with_capacity(self.values.len() / 2);
        let mut upper = Vec::with_capacity(self.values.len() / 2);
        self.pattern.visit_triangle(|entry| {
            let link = |value: C64| Link {
                earlier: entry.column as u32,
                later: entry.row as u32,
                value,
            };
            if self.values[entry.lower] != ZERO {
                lower.push(link(self.values[entry.lower]));
            }
            if self.values[entry.upper] != ZERO {
                upper.push(link(
                    self.values[entry.upper] * inverse_pivots[entry.column],
                ));
            }
        });
        Solver {
            pattern: self.pattern,
            inverse_pivots,
            lower,
            upper,
        }
    }
}

impl Solver<'_> {
    /// `A⁻¹ b`, or `A⁻ᵀ b`. A short `b` is continued with zeros.
    pub(crate) fn solve(&self, b: &[C64], transposed: bool) -> Vec<C64> {
        let (forward, backward) = if transposed {
            (&self.upper, &self.lower)
        } else {
            (&self.lower, &self.upper)
        };
        let mut x = self.pattern.by_step(b);
        for link in forward {
            let known = x[link.earlier as usize];
            x[link.later as usize] -= link.value * known;
        }
        for (entry, inverse) in x.iter_mut().zip(&self.inverse_pivots) {
            *entry *= inverse;
        }
        for link in backward.iter().rev() {
            let known = x[link.later as usize];
            x[link.earlier as usize] -= link.value * known;
        }
        self.pattern.by_unknown(&x)
    }
}
