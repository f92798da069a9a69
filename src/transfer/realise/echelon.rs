//! A minimal realisation in exact arithmetic: the observable part of a controllable one.

use super::companion::state_scales;
use super::divisors::{common_denominator, divisor};
use crate::polynomial::{Coefficient, Exact, Polynomial, RationalMatrix, bits};
use crate::transfer::hessenberg::{Field, OneInput};
use crate::transfer::modes::Modes;
use crate::{error::ModelError, limits};
use num_traits::{One, Zero};
use std::collections::VecDeque;

type Row = Vec<Exact>;

/// A minimal realisation, rounded only at the end.
pub(super) struct Echelon {
    /// `[A B; C D]` by rows.
    pub(super) matrices: Vec<f64>,
    pub(super) modes: Modes,
}

impl Echelon {
    /// `common` is the least common denominator of all entries.
    pub(super) fn of(
        response: &RationalMatrix<Exact>,
        common: &Polynomial<Exact>,
    ) -> Result<Self, ModelError> {
        let (outputs, inputs) = response.shape();
        let mut columns = Vec::new();
        for j in 0..inputs {
            columns.push(common_denominator((0..outputs).map(|i| &response[(i, j)]))?);
        }
        let minimal = StateSpace::controllable(response, &columns)?.observable_part()?;
        Ok(Self {
            modes: modes(&minimal.a, common, &columns)?,
            matrices: minimal.rounded(),
        })
    }
}

struct StateSpace {
    a: Vec<Row>,
    b: Vec<Row>,
    c: Vec<Row>,
    d: Vec<Row>,
}

impl StateSpace {
    /// One companion block for each input. `columns` has the common denominator of each column.
    fn controllable(
        response: &RationalMatrix<Exact>,
        columns: &[Polynomial<Exact>],
    ) -> Result<Self, ModelError> {
        let (outputs, inputs) = response.shape();
        let n: usize = columns.iter().filter_map(Polynomial::degree).sum();
        ModelError::check_limit("the sum of the columns' degrees", n, 4 * limits::DEGREE)?;
        let zeros = |rows: usize, columns: usize| vec![vec![Exact::zero(); columns]; rows];
        let mut a = zeros(n, n);
        let mut b = zeros(n, inputs);
        let mut c = zeros(outputs, n);
        let mut d = zeros(outputs, inputs);
        // The first state of the current block.
        let mut first = 0;
        for (j, below) in columns.iter().enumerate() {
            let degree = below.degree().unwrap_or(0);
            // The elimination picks its pivots by size, which means something only between scaled states.
            let scales: Row = state_scales(&below.roots()?)
                .into_iter()
                .map(|scale| Exact::from_float(scale).unwrap_or_else(Exact::one))
                .collect();
            // Over the column's denominator, an entry is D plus a strictly proper part, which C holds.
            for i in 0..outputs {
                let entry = &response[(i, j)];
                let above = entry.numerator() * below.without(entry.denominator());
                d[i][j] = above.coefficient(degree);
                for k in 0..degree {
                    c[i][first + k] =
                        (above.coefficient(k) - &d[i][j] * below.coefficient(k)) / &scales[k];
                }
            }
            // Each state integrates the next. The last has the input, and the denominator as feedback.
            for k in 0..degree {
                a[first + degree - 1][first + k] = -below.coefficient(k) / &scales[k];
                if k + 1 < degree {
                    a[first + k][first + k + 1] = &scales[k] / &scales[k + 1];
                } else {
                    b[first + k][j] = Exact::one();
                }
            }
            first += degree;
        }
        Ok(Self { a, b, c, d })
    }

    /// The system in the states `z = W x`, where the rows of `W` span those of `C, C A, C A², …`.
    fn observable_part(self) -> Result<Self, ModelError> {
        let basis = observable_rows(&self.a, &self.c)?;
        // In a reduced echelon basis, the coordinates of a row are its entries at the pivots.
        let coordinates =
            |row: &Row| -> Row { basis.iter().map(|known| row[known.pivot].clone()).collect() };
        Ok(Self {
            a: basis
                .iter()
                .map(|known| coordinates(&times(&known.row, &self.a)))
                .collect(),
            b: basis
                .iter()
                .map(|known| times(&known.row, &self.b))
                .collect(),
            c: self.c.iter().map(coordinates).collect(),
            d: self.d,
        })
    }

    /// `[A B; C D]` by rows.
    fn rounded(&self) -> Vec<f64> {
        let upper = self.a.iter().zip(&self.b);
        let lower = self.c.iter().zip(&self.d);
        upper
            .chain(lower)
            .flat_map(|(left, right)| left.iter().chain(right))
            .map(Field::nearest)
            .collect()
    }
}

fn add_multiple(target: &mut Row, factor: &Exact, row: &Row) {
    if !factor.is_zero() {
        for (entry, x) in target.iter_mut().zip(row).filter(|(_, x)| !x.is_zero()) {
            *entry += factor * x;
        }
    }
}

fn times(row: &Row, matrix: &[Row]) -> Row {
    let mut product = vec![Exact::zero(); matrix.first().map_or(0, Vec::len)];
    for (factor, line) in row.iter().zip(matrix) {
        add_multiple(&mut product, factor, line);
    }
    product
}

/// A row of a reduced echelon basis. It has 1 in its pivot column, where all others have 0.
struct BasisRow {
    pivot: usize,
    row: Row,
}

/// The reduced row echelon basis of the rows of `C, C A, C A², …`.
fn observable_rows(a: &[Row], c: &[Row]) -> Result<Vec<BasisRow>, ModelError> {
    /// Word operations that the elimination may take: a few seconds.
    const WORK: usize = 200_000_000;
    let mut basis: Vec<BasisRow> = Vec::new();
    let mut waiting: VecDeque<Row> = c.iter().cloned().collect();
    let mut work = 0;
    while let Some(mut row) = waiting.pop_front() {
        // Take out what the basis spans already. If nothing is left, the row is not new.
        for known in &basis {
            let factor = -row[known.pivot].clone();
            add_multiple(&mut row, &factor, &known.row);
        }
        let size = |j: &usize| row[*j].nearest().abs();
        let nonzero = (0..row.len()).filter(|&j| !row[j].is_zero());
        let Some(pivot) = nonzero.max_by(|i, j| size(i).total_cmp(&size(j))) else {
            continue;
        };
        let lead = row[pivot].clone();
        for entry in &mut row {
            *entry /= &lead;
        }
        work += (basis.len() + 1) * cost_of_multiple(&row);
        ModelError::check_limit(
            "the exact arithmetic for a minimal realisation (give it as state space)",
            work,
            WORK,
        )?;
        // Clear the new pivot's column in the other rows.
        for known in &mut basis {
            let factor = -known.row[pivot].clone();
            add_multiple(&mut known.row, &factor, &row);
        }
        // If the output shows `row · x`, its derivative shows `row · A x`.
        waiting.push_back(times(&row, a));
        basis.push(BasisRow { pivot, row });
    }
    basis.sort_by_key(|known| known.pivot);
    Ok(basis)
}

/// Roughly the word operations that it takes to multiply a row.
fn cost_of_multiple(row: &Row) -> usize {
    let nonzero = row.iter().filter(|x| !x.is_zero());
    nonzero.map(|x| (bits(x) / 64 + 4).pow(2)).sum()
}

/// The eigenvalues of `a`, whose minimal polynomial is `common`. They are taken column by column,
/// because the roots of small factors are better determined than those of their product.
fn modes(
    a: &[Row],
    common: &Polynomial<Exact>,
    columns: &[Polynomial<Exact>],
) -> Result<Modes, ModelError> {
    // The part of the characteristic polynomial whose roots are still to be found.
    let mut rest = if common.degree() == Some(a.len()) {
        common.clone()
    } else {
        let (characteristic, _) = OneInput::without_ports(a).reduced().polynomials();
        Polynomial::new(characteristic)
    };
    let mut found = Modes::default();
    for column in columns {
        let factor = divisor(&rest, column)?;
        let rounded = factor.map(f64::from_exact);
        found.extend(Modes::of_polynomial(&rounded, || Some(factor.clone()))?);
        rest = rest.without(&factor);
    }
    if found.values().len() != a.len() {
        return Err(ModelError::Breakdown {
            what: "the modes of a rational matrix",
        });
    }
    Ok(found)
}
