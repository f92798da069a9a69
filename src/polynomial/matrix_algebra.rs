//! Sums, products, determinants and inverses of rational matrices.
//!
//! Real floating-point matrices take the way of [`tracked`]; all others need no such care.

use super::minors::plain_sum;
use super::{Coefficient, Rational, RationalMatrix, tracked};
use crate::error::ModelError;

impl<T: Coefficient> RationalMatrix<T> {
    /// The sum with a matrix of the same shape.
    pub fn plus(&self, other: &Self) -> Result<Self, ModelError> {
        ModelError::check_size("the second term's row count", self.rows, other.rows)?;
        ModelError::check_size(
            "the second term's column count",
            self.columns,
            other.columns,
        )?;
        let Some((first, second)) = tracked::track(self).zip(tracked::track(other)) else {
            return Ok(Self::from_fn(self.rows, self.columns, |i, j| {
                &self[(i, j)] + &other[(i, j)]
            }));
        };
        let terms = first
            .entries
            .into_iter()
            .zip(second.entries)
            .map(|(a, b)| vec![a, b]);
        Ok(self.with_entries(tracked::entries_from_terms(terms.collect())))
    }

    /// The product `self · other`. In floating point, a pole that a zero cancels stays as a hidden mode.
    pub fn times(&self, other: &Self) -> Result<Self, ModelError> {
        ModelError::check_size("the second factor's row count", self.columns, other.rows)?;
        let entries = match tracked::track(self).zip(tracked::track(other)) {
            Some((first, second)) => {
                tracked::entries_from_terms(first.product_terms(&second).collect())
            }
            None => self.product_terms(other).map(plain_sum).collect(),
        };
        Ok(Self {
            rows: self.rows,
            columns: other.columns,
            entries,
        })
    }

    /// The determinant, by expansion in minors, which divides by nothing.
    pub fn determinant(&self) -> Result<Rational<T>, ModelError> {
        match tracked::track(self) {
            Some(matrix) => Ok(tracked::untrack(
                &matrix.determinant_by_minors(tracked::reduced_sum)?,
            )),
            None => self.determinant_by_minors(plain_sum),
        }
    }

    /// The inverse, from cofactors. It has the matrix's hidden modes and no others, unless the
    /// coefficients are complex: then common factors may remain.
    pub fn inverse(&self) -> Result<Self, ModelError> {
        match tracked::track(self) {
            Some(matrix) => tracked::inverse(&matrix),
            None => self.inverse_by_cofactors(plain_sum),
        }
    }
}
