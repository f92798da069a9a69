//! Entries as sums of products: the terms of a matrix product, and the expansion in minors.

use super::{Coefficient, Rational, RationalMatrix};
use crate::error::ModelError;

/// A way to add terms up.
type Sum<T> = fn(Vec<Rational<T>>) -> Rational<T>;

pub(super) fn plain_sum<T: Coefficient>(terms: Vec<Rational<T>>) -> Rational<T> {
    terms
        .into_iter()
        .reduce(|sum, term| sum + term)
        .unwrap_or_else(|| T::zero().into())
}

/// The products `a b`, leaving out zero terms so that they bring no poles.
fn products<'a, T: Coefficient + 'a>(
    pairs: impl Iterator<Item = (&'a Rational<T>, &'a Rational<T>)>,
) -> Vec<Rational<T>> {
    pairs
        .filter(|(a, b)| !a.is_zero() && !b.is_zero())
        .map(|(a, b)| a * b)
        .collect()
}

impl<T: Coefficient> RationalMatrix<T> {
    /// For each entry of `self · other`, the terms that add up to it.
    pub(super) fn product_terms(&self, other: &Self) -> impl Iterator<Item = Vec<Rational<T>>> {
        let places = (0..self.rows).flat_map(|i| (0..other.columns).map(move |j| (i, j)));
        places.map(|(i, j)| products((0..self.columns).map(|k| (&self[(i, k)], &other[(k, j)]))))
    }

    pub(super) fn determinant_by_minors(&self, sum: Sum<T>) -> Result<Rational<T>, ModelError> {
        /// The expansion keeps one minor for each subset of the columns.
        const LARGEST: usize = 12;
        ModelError::check_size(
            "the column count of a square matrix",
            self.rows,
            self.columns,
        )?;
        ModelError::check_limit("the size of a symbolic determinant", self.rows, LARGEST)?;
        // minors[subset] is the determinant of the columns whose bits are set, in as many top rows.
        let mut minors: Vec<Rational<T>> = vec![T::one().into()];
        for subset in 1..1usize << self.rows {
            let row = subset.count_ones() as usize - 1;
            let columns = (0..self.columns)
                .filter(|j| subset >> j & 1 == 1)
                .enumerate();
            // Laplace's expansion along the last of those rows.
            let mut signed = Vec::new();
            for (k, j) in columns {
                let entry = if (row + k).is_multiple_of(2) {
                    self[(row, j)].clone()
                } else {
                    -&self[(row, j)]
                };
                let without_column = subset ^ (1 << j);
                signed.push((entry, &minors[without_column]));
            }
            let minor = sum(products(
                signed.iter().map(|(entry, minor)| (entry, *minor)),
            ));
            ModelError::check_limit(
                "the degree of a minor",
                minor.denominator().coefficients().len(),
                16 * crate::limits::DEGREE,
            )?;
            minors.push(minor);
        }
        Ok(minors.swap_remove(minors.len() - 1))
    }

    pub(super) fn inverse_by_cofactors(&self, sum: Sum<T>) -> Result<Self, ModelError> {
        let determinant = self.determinant_by_minors(sum)?;
        if determinant.is_zero() || !determinant.is_defined() {
            return Err(ModelError::Singular {
                what: "the rational matrix",
            });
        }
        let n = self.rows;
        let entry = |k: usize| {
            let i = k / n;
            let j = k % n;
            // Cramer's rule: entry (i, j) comes from the matrix without row j and column i.
            let skipping = |gap: usize, index: usize| if index < gap { index } else { index + 1 };
            let minor = Self::from_fn(n - 1, n - 1, |r, c| {
                self[(skipping(j, r), skipping(i, c))].clone()
            });
            let ratio = minor.determinant_by_minors(sum)? / &determinant;
            Ok(if (i + j).is_multiple_of(2) {
                ratio
            } else {
                -ratio
            })
        };
        Ok(Self {
            rows: n,
            columns: n,
            entries: (0..n * n).map(entry).collect::<Result<_, ModelError>>()?,
        })
    }
}
