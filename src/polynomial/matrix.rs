use super::{Coefficient, Rational, tracked};
use crate::{error::ModelError, linalg::C64};
use nalgebra::DMatrix;
use std::ops::Index;

/// A matrix of rational functions.
///
/// ```
/// use sectorial::{polynomial::RationalMatrix, s};
///
/// let impedance = RationalMatrix::from_rows([[s() + 1.0, (-2.0).into()], [2.0.into(), s() + 1.0]])?;
/// assert_eq!(impedance.determinant()?.to_string(), "s^2 + 2*s + 5");
/// assert_eq!(impedance.inverse()?[(0, 1)].to_string(), "2/(s^2 + 2*s + 5)");
/// # Ok::<(), sectorial::ModelError>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct RationalMatrix<T = f64> {
    rows: usize,
    columns: usize,
    entries: Vec<Rational<T>>,
}

impl<T> Index<(usize, usize)> for RationalMatrix<T> {
    type Output = Rational<T>;
    fn index(&self, (row, column): (usize, usize)) -> &Rational<T> {
        &self.entries[row * self.columns..(row + 1) * self.columns][column]
    }
}

impl<T: Coefficient> RationalMatrix<T> {
    /// From a function of row and column.
    pub fn from_fn(
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(usize, usize) -> Rational<T>,
    ) -> Self {
        Self {
            rows,
            columns,
            entries: (0..rows * columns)
                .map(|k| entry(k / columns, k % columns))
                .collect(),
        }
    }

    /// From rows, which must be equally long.
    pub fn from_rows<Row: IntoIterator<Item = Rational<T>>>(
        rows: impl IntoIterator<Item = Row>,
    ) -> Result<Self, ModelError> {
        let rows: Vec<Vec<_>> = rows
            .into_iter()
            .map(|row| row.into_iter().collect())
            .collect();
        let columns = rows.first().map_or(0, Vec::len);
        for row in rows.iter() {
            ModelError::check_size("the length of each row", columns, row.len())?;
        }
        Ok(Self {
            rows: rows.len(),
            columns,
            entries: rows.into_iter().flatten().collect(),
        })
    }

    /// The identity.
    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |i, j| {
            if i == j { T::one() } else { T::zero() }.into()
        })
    }

    /// The numbers of rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    /// The entries, row after row.
    pub fn entries(&self) -> &[Rational<T>] {
        &self.entries
    }

    /// The matrix with `convert` applied to each entry.
    pub fn map<U: Coefficient>(
        &self,
        convert: impl FnMut(&Rational<T>) -> Rational<U>,
    ) -> RationalMatrix<U> {
        RationalMatrix {
            rows: self.rows,
            columns: self.columns,
            entries: self.entries.iter().map(convert).collect(),
        }
    }

    /// The value at a complex point.
    pub fn at(&self, s: C64) -> DMatrix<C64> {
        DMatrix::from_fn(self.rows, self.columns, |i, j| self[(i, j)].at(s))
    }

    /// The transpose.
    pub fn transpose(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |i, j| self[(j, i)].clone())
    }

    /// A matrix of the same shape with other entries, row after row.
    pub(super) fn with_entries<U>(&self, entries: Vec<Rational<U>>) -> RationalMatrix<U> {
        RationalMatrix {
            rows: self.rows,
            columns: self.columns,
            entries,
        }
    }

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

    /// For each entry of `self · other`, the terms that add up to it.
    fn product_terms(&self, other: &Self) -> impl Iterator<Item = Vec<Rational<T>>> {
        let places = (0..self.rows).flat_map(|i| (0..other.columns).map(move |j| (i, j)));
        places.map(|(i, j)| products((0..self.columns).map(|k| (&self[(i, k)], &other[(k, j)]))))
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

    fn determinant_by_minors(&self, sum: Sum<T>) -> Result<Rational<T>, ModelError> {
        /// The expansion keeps one minor for each subset of the columns.
        const LARGEST: usize = 12;
        ModelError::check_size(
            "the column count of a square matrix",
            self.rows,
            self.columns,
        )?;
        ModelError::check_limit("the size of a symbolic determinant", self.rows, LARGEST)?;
        let mut minors: Vec<Rational<T>> = vec![T::one().into()];
        for subset in 1..1usize << self.rows {
            let row = subset.count_ones() as usize - 1;
            let columns = (0..self.columns)
                .filter(|j| subset >> j & 1 == 1)
                .enumerate();
            let signed: Vec<_> = columns
                .map(|(k, j)| {
                    (
                        if (row + k).is_multiple_of(2) {
                            self[(row, j)].clone()
                        } else {
                            -&self[(row, j)]
                        },
                        j,
                    )
                })
                .collect();
            let minor = sum(products(
                signed
                    .iter()
                    .map(|(entry, j)| (entry, &minors[subset ^ 1 << j])),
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

    /// The inverse, from cofactors. It has the matrix's hidden modes and no others, unless the
    /// coefficients are complex: then common factors may remain.
    pub fn inverse(&self) -> Result<Self, ModelError> {
        match tracked::track(self) {
            Some(matrix) => tracked::inverse(&matrix),
            None => self.inverse_by_cofactors(plain_sum),
        }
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
            let minor = Self::from_fn(n - 1, n - 1, |r, c| {
                self[(r + usize::from(r >= j), c + usize::from(c >= i))].clone()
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

/// A way to add terms up.
type Sum<T> = fn(Vec<Rational<T>>) -> Rational<T>;

fn plain_sum<T: Coefficient>(terms: Vec<Rational<T>>) -> Rational<T> {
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
