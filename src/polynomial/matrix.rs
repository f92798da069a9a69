use super::{Coefficient, Rational};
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
    pub(super) rows: usize,
    pub(super) columns: usize,
    pub(super) entries: Vec<Rational<T>>,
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
        for row in &rows {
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
}
