//! A minimal realisation in exact arithmetic: the observable part of a controllable one.

use super::companion::state_scales;
use super::divisors::{common_denominator, divisor};
use crate::linalg::modular::{Modular, Span};
use crate::polynomial::{Coefficient, Compact, Exact, Polynomial, RationalMatrix};
use crate::transfer::hessenberg::OneInput;
use crate::transfer::modes::Modes;
use crate::{error::ModelError, limits};
use num_traits::{One, Zero};
use std::collections::VecDeque;

type Row = Vec<Compact>;

/// A minimal realisation, rounded only at the end.
pub(super) struct Echelon {
    /// `[A B; C D]` by rows.
    pub(super) matrices: Vec<f64>,
    pub(super) modes: Modes,
}

impl Echelon {
    /// `common` is the least common denominator of all entries.
    pub(super) fn of(
        response: &RationalMatrix<Compact>,
        common: &Polynomial<Compact>,
    ) -> Result<Self, ModelError> {
        let (outputs, inputs) = response.shape();
        let mut columns = Vec::new();
        for j in 0..inputs {
            columns.push(common_denominator((0..outputs).map(|i| &response[(i, j)]))?);
        }
        let controllable = StateSpace::controllable(response, &columns)?;
        // Mostly that is minimal already, and has each column's denominator among its modes.
        let (minimal, factors) = if controllable.is_observable() {
            (controllable, columns)
        } else {
            let minimal = controllable.observable_part()?;
            let factors = characteristic_factors(&minimal.a, common, &columns)?;
            (minimal, factors)
        };
        let mut modes = Modes::default();
        for factor in &factors {
            let rounded = factor.map(Compact::nearest);
            modes.extend(Modes::of_polynomial(&rounded, || {
                Some(factor.map(Compact::exact))
            })?);
        }
        if modes.values().len() != minimal.a.len() {
            return Err(ModelError::Breakdown {
                what: "the modes of a rational matrix",
            });
        }
        Ok(Self {
            modes,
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
        response: &RationalMatrix<Compact>,
        columns: &[Polynomial<Compact>],
    ) -> Result<Self, ModelError> {
        let (outputs, inputs) = response.shape();
        let n: usize = columns.iter().filter_map(Polynomial::degree).sum();
        ModelError::check_limit("the sum of the columns' degrees", n, 4 * limits::DEGREE)?;
        let zeros = |rows: usize, columns: usize| vec![vec![Compact::zero(); columns]; rows];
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
                .map(|scale| {
                    Exact::from_float(scale)
                        .map_or_else(Compact::one, |exact| Compact::from_exact(&exact))
                })
                .collect();
            // Over the column's denominator, an entry is D plus a strictly proper part, which C holds.
            for i in 0..outputs {
                let entry = &response[(i, j)];
                let above = entry.numerator() * below.without(entry.denominator());
                d[i][j] = above.coefficient(degree);
                for k in 0..degree {
                    c[i][first + k] = (above.coefficient(k)
                        - d[i][j].clone() * below.coefficient(k))
                        / scales[k].clone();
                }
            }
            // Each state integrates the next. The last has the input, and the denominator as feedback.
            for k in 0..degree {
                a[first + degree - 1][first + k] = -below.coefficient(k) / scales[k].clone();
                if k + 1 < degree {
                    a[first + k][first + k + 1] = scales[k].clone() / scales[k + 1].clone();
                } else {
                    b[first + k][j] = Compact::one();
                }
            }
            first += degree;
        }
        Ok(Self { a, b, c, d })
    }

    /// Whether `C, C A, C A², …` have full rank. If they have modulo a prime, they have exactly.
    fn is_observable(&self) -> bool {
        let reduce = |matrix: &[Row]| -> Option<Vec<Vec<Modular>>> {
            let of_row = |row: &Row| row.iter().map(Compact::modular).collect();
            matrix.iter().map(of_row).collect()
        };
        let (Some(a), Some(c)) = (reduce(&self.a), reduce(&self.c)) else {
            return false;
        };
        let mut span = Span::default();
        let mut waiting = VecDeque::from(c);
        while let Some(row) = waiting.pop_front().filter(|_| span.rank() < a.len()) {
            let mut next = vec![Modular::ZERO; a.len()];
            for (&factor, line) in row.iter().zip(&a) {
                for (sum, &x) in next
                    .iter_mut()
                    .zip(line)
                    .filter(|(_, x)| **x != Modular::ZERO)
                {
                    *sum = *sum + factor * x;
                }
            }
            if span.add(row) {
                waiting.push_back(next);
            }
        }
        span.rank() == a.len()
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
            .map(Compact::nearest)
            .collect()
    }
}

fn add_multiple(target: &mut Row, factor: &Compact, row: &Row) {
    if !factor.is_zero() {
        for (entry, x) in target.iter_mut().zip(row).filter(|(_, x)| !x.is_zero()) {
            *entry = entry.clone() + factor.clone() * x.clone();
        }
    }
}

fn times(row: &Row, matrix: &[Row]) -> Row {
    let mut product = vec![Compact::zero(); matrix.first().map_or(0, Vec::len)];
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
            *entry = entry.clone() / lead.clone();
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
    nonzero.map(|x| (x.long_bits() / 64 + 4).pow(2)).sum()
}

/// The characteristic polynomial of `a`, whose minimal polynomial is `common`, with a factor for each
/// column. The roots of small factors are better determined than those of their product.
fn characteristic_factors(
    a: &[Row],
    common: &Polynomial<Compact>,
    columns: &[Polynomial<Compact>],
) -> Result<Vec<Polynomial<Compact>>, ModelError> {
    // The part of the characteristic polynomial whose roots are still to be found.
    let mut rest = if common.degree() == Some(a.len()) {
        common.clone()
    } else {
        let (characteristic, _) = OneInput::without_ports(a).reduced().polynomials();
        Polynomial::new(characteristic)
    };
    let mut factors = Vec::new();
    for column in columns {
        let factor = divisor(&rest, column)?;
        rest = rest.without(&factor);
        factors.push(factor);
    }
    Ok(factors)
}
