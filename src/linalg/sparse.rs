//! Sparse LU without row exchanges: one ordering and one symbolic analysis, many factorisations.
//!
//! The pivots are the point: they give the inertia of a Hermitian matrix and a single-valued
//! angle for the determinant of a sectorial one.

use super::series::Series;
use super::{C64, ONE, ZERO, graph, reciprocal};
use crate::{error::ModelError, limits};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::{SymbolicSparseColMatRef, linalg::amd};

/// Shorter columns are updated in one loop for both triangles; longer ones may be dense runs.
const LONG_COLUMN: usize = 16;

/// A matrix entry: row, column, value. Repeated positions add up.
pub(crate) type Entry = (usize, usize, C64);

/// The fill-reducing order and the filled pattern of a matrix and its transpose.
pub(crate) struct Pattern {
    /// The elimination step of each unknown.
    step: Vec<usize>,
    column_start: Vec<usize>,
    /// Row indices below the diagonal, ascending in each column.
    rows: Vec<u32>,
    row_start: Vec<usize>,
    /// For each row, the columns left of the diagonal and the entries' places in `rows`.
    row_entries: Vec<(u32, u32)>,
}

impl Pattern {
    pub(crate) fn new(
        n: usize,
        positions: impl Iterator<Item = (usize, usize)>,
    ) -> Result<Self, ModelError> {
        let mut pairs: Vec<_> = positions
            .filter(|(i, j)| i != j)
            .map(|(i, j)| (i.max(j), i.min(j)))
            .collect();
        pairs.sort_unstable();
        pairs.dedup();
        let step = minimum_degree(n, &pairs)?;
        pairs
            .iter_mut()
            .for_each(|(i, j)| (*i, *j) = (step[*i].max(step[*j]), step[*i].min(step[*j])));
        let (start, earlier) = graph::adjacency(n, &pairs);

        // Row k of the factor is the union of the paths from its entries up the elimination tree.
        let mut parent = vec![usize::MAX; n];
        let mut mark = vec![usize::MAX; n];
        let mut row_start = vec![0];
        let mut row_entries = Vec::new();
        let mut column_start = vec![0; n + 1];
        for k in 0..n {
            mark[k] = k;
            for mut j in earlier[start[k]..start[k + 1]].iter().copied() {
                while mark[j] != k {
                    mark[j] = k;
                    parent[j] = parent[j].min(k);
                    row_entries.push((j as u32, 0));
                    column_start[j + 1] += 1;
                    j = parent[j];
                }
            }
            ModelError::check_limit(
                "the size of the sparse factor",
                row_entries.len(),
                limits::FACTOR_ENTRIES,
            )?;
            row_start.push(row_entries.len());
        }
        (0..n).for_each(|j| column_start[j + 1] += column_start[j]);
        let mut free = column_start.clone();
        let mut rows = vec![0; row_entries.len()];
        for k in 0..n {
            for (j, place) in &mut row_entries[row_start[k]..row_start[k + 1]] {
                *place = free[*j as usize] as u32;
                rows[*place as usize] = k as u32;
                free[*j as usize] += 1;
            }
        }
        Ok(Self {
            step,
            column_start,
            rows,
            row_start,
            row_entries,
        })
    }

    pub(crate) fn of(n: usize, entries: &[Entry]) -> Result<Self, ModelError> {
        Self::new(n, entries.iter().map(|&(i, j, _)| (i, j)))
    }

    pub(crate) fn size(&self) -> usize {
        self.step.len()
    }

    /// Multiplications in one triangle of a factorisation, with the cost of filling it in.
    pub(crate) fn cost(&self) -> usize {
        self.column_start
            .windows(2)
            .map(|w| (w[1] - w[0] + 4).pow(2) / 2)
            .sum()
    }

    /// Where entry `(i, j)`, which must be in the pattern, stands among a factor's values.
    pub(crate) fn slot(&self, i: usize, j: usize) -> usize {
        let i = self.step[i];
        let j = self.step[j];
        if i == j {
            return i;
        }
        let column = self.column(i.min(j));
        let place =
            column.start + self.rows[column].partition_point(|&row| (row as usize) < i.max(j));
        self.size() + place + if i < j { self.rows.len() } else { 0 }
    }

    fn column(&self, k: usize) -> std::ops::Range<usize> {
        self.column_start[k]..self.column_start[k + 1]
    }

    /// A vector in the order of elimination.
    fn by_step<T: Copy + Default>(&self, by_unknown: &[T]) -> Vec<T> {
        let mut by_step = vec![T::default(); self.size()];
        for (&k, &value) in self.step.iter().zip(by_unknown) {
            by_step[k] = value;
        }
        by_step
    }

    /// The reverse of [`by_step`](Self::by_step).
    fn by_unknown<T: Copy>(&self, by_step: &[T]) -> Vec<T> {
        self.step.iter().map(|&k| by_step[k]).collect()
    }

    /// The row, the column and the index of each entry below the diagonal, in the order of elimination.
    fn lower_places(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        (0..self.size()).flat_map(move |j| {
            self.column(j)
                .map(move |place| (self.rows[place] as usize, j, place))
        })
    }

    /// Turns the sizes of each row's terms into a bound on their rounding. An entry of the factors is a
    /// sum with at most one term for each entry left of its row's diagonal.
    fn rounding_of(&self, mut sizes: Vec<f64>) -> Vec<f64> {
        /// Roundings beside those of the sum: a complex product, a reciprocal and a scaling.
        const FURTHER_ROUNDINGS: usize = 6;
        for (size, row) in sizes.iter_mut().zip(self.row_start.windows(2)) {
            *size *= (row[1] - row[0] + FURTHER_ROUNDINGS) as f64 * f64::EPSILON;
        }
        self.by_unknown(&sizes)
    }

    /// The number of values in a matrix of this pattern.
    pub(crate) fn slots(&self) -> usize {
        self.size() + 2 * self.rows.len()
    }

    /// The power of `s` with which the determinant of a matrix of series starts, given its values by
    /// [slot](Self::slot). `None` if a pivot cancels in all the terms that are kept.
    pub(crate) fn determinant_order<const TERMS: usize>(
        &self,
        mut values: Vec<Series<TERMS>>,
    ) -> Option<i64> {
        let (diagonal, rest) = values.split_at_mut(self.size());
        let (lower, upper) = rest.split_at_mut(self.rows.len());
        // The same steps as in `Factor::eliminate`; `place_of` finds a row in the current column.
        let mut place_of = vec![0; self.size()];
        let mut order = 0;
        for (k, pivot) in diagonal.iter_mut().enumerate() {
            self.column(k)
                .for_each(|place| place_of[self.rows[place] as usize] = place);
            for &(j, place) in &self.row_entries[self.row_start[k]..self.row_start[k + 1]] {
                let minus_l = -lower[place as usize];
                let minus_u = -upper[place as usize];
                *pivot = *pivot + minus_l * upper[place as usize];
                for source in place as usize + 1..self.column(j as usize).end {
                    let target = place_of[self.rows[source] as usize];
                    lower[target] = lower[target] + lower[source] * minus_u;
                    upper[target] = upper[target] + upper[source] * minus_l;
                }
            }
            order += i64::from(pivot.order()?);
            let inverse = pivot.inverse()?;
            self.column(k)
                .for_each(|place| lower[place] = lower[place] * inverse);
        }
        Some(order)
    }

    /// A zero matrix of this pattern.
    pub(crate) fn zeros(&self) -> Factor<'_> {
        Factor {
            pattern: self,
            values: vec![ZERO; self.slots()],
        }
    }

    pub(crate) fn matrix(&self, entries: impl IntoIterator<Item = Entry>) -> Factor<'_> {
        let mut matrix = self.zeros();
        entries
            .into_iter()
            .for_each(|(i, j, value)| matrix.values[self.slot(i, j)] += value);
        matrix
    }
}

fn minimum_degree(n: usize, pairs: &[(usize, usize)]) -> Result<Vec<usize>, ModelError> {
    let (start, rows) = graph::adjacency(n, pairs);
    let mut order = vec![0; n];
    let mut step = vec![0; n];
    let symbolic = SymbolicSparseColMatRef::new_checked(n, n, &start, None, &rows);
    let mut memory = MemBuffer::new(amd::order_scratch::<usize>(n, rows.len()));
    amd::order(
        &mut order,
        &mut step,
        symbolic,
        amd::Control::default(),
        MemStack::new(&mut memory),
    )
    .map_err(|_| ModelError::Breakdown {
        what: "the sparse ordering",
    })?;
    Ok(step)
}

/// A matrix on a [`Pattern`], which [`Factor::eliminate`] overwrites with `L` and `U`.
#[derive(Clone)]
pub(crate) struct Factor<'a> {
    pattern: &'a Pattern,
    /// The diagonal, then the lower triangle by columns, then the upper triangle by rows.
    pub(crate) values: Vec<C64>,
}

impl Factor<'_> {
    /// Factorises in place. A Hermitian matrix needs half the work.
    ///
    /// Returns, for each unknown, the sum of the absolute values of the terms that made its pivot.
    /// A zero pivot spreads non-finite values, so callers check what they compute.
    pub(crate) fn eliminate(&mut self, hermitian: bool) -> Vec<f64> {
        let pattern = self.pattern;
        let n = self.pattern.size();
        let (diagonal, rest) = self.values.split_at_mut(n);
        let (lower, upper) = rest.split_at_mut(pattern.rows.len());
        let mut below = vec![ZERO; n];
        let mut right = vec![ZERO; n];
        let mut terms = vec![0.0; n];
        for k in 0..n {
            terms[k] = diagonal[k].l1_norm();
            for &(j, place) in &pattern.row_entries[pattern.row_start[k]..pattern.row_start[k + 1]]
            {
                let l = lower[place as usize];
                let u = upper[place as usize];
                diagonal[k] -= l * u;
                terms[k] += (l * u).l1_norm();
                let tail = place as usize + 1..pattern.column_start[j as usize + 1];
                let rows = &pattern.rows[tail.clone()];
                let lower = &lower[tail.clone()];
                let upper = &upper[tail];
                if hermitian || rows.len() >= LONG_COLUMN {
                    subtract(&mut below, rows, lower, u);
                    subtract(&mut right, if hermitian { &[] } else { rows }, upper, l);
                } else {
                    for (&i, (lower, upper)) in rows.iter().zip(lower.iter().zip(upper)) {
                        below[i as usize] -= lower * u;
                        right[i as usize] -= upper * l;
                    }
                }
            }
            if hermitian {
                diagonal[k].im = 0.0;
            }
            let inverse = reciprocal(diagonal[k]);
            for place in pattern.column(k) {
                let i = pattern.rows[place] as usize;
                let entry = lower[place] + std::mem::take(&mut below[i]);
                upper[place] = if hermitian {
                    entry.conj()
                } else {
                    upper[place] + std::mem::take(&mut right[i])
                };
                lower[place] = entry * inverse;
            }
        }
        pattern.by_unknown(&terms)
    }

    /// The pivots in the order of elimination.
    pub(crate) fn pivots(&self) -> &[C64] {
        &self.values[..self.pattern.size()]
    }

    /// The pivot of one unknown.
    pub(crate) fn pivot(&self, unknown: usize) -> C64 {
        self.values[self.pattern.step[unknown]]
    }

    fn triangles(&self) -> (&[C64], &[C64]) {
        self.values[self.pattern.size()..].split_at(self.pattern.rows.len())
    }

    /// `A⁻¹ b`, or `A⁻ᵀ b`.
    pub(crate) fn solve(&self, b: &[C64], transposed: bool) -> Vec<C64> {
        let pattern = self.pattern;
        let (lower, upper) = self.triangles();
        let mut x = pattern.by_step(b);
        for (k, &pivot) in self.pivots().iter().enumerate() {
            let triangle = if transposed { upper } else { lower };
            let column = pattern.column(k);
            if transposed {
                x[k] *= reciprocal(pivot);
            }
            let known = x[k];
            subtract(
                &mut x,
                &pattern.rows[column.clone()],
                &triangle[column],
                known,
            );
        }
        self.substitute_back(x, transposed)
    }

    /// `U⁻¹ e_k`. For a Hermitian matrix its quadratic form has the sign of pivot `k`.
    pub(crate) fn pivot_direction(&self, k: usize) -> Vec<C64> {
        let mut x = vec![ZERO; self.pattern.size()];
        x[k] = ONE;
        // Only the rows of `U` before `k` are read, since those after a bad pivot mean nothing.
        let (_, upper) = self.triangles();
        for j in (0..k).rev() {
            let column = self.pattern.column(j);
            let row = self.pattern.rows[column.clone()].iter().zip(&upper[column]);
            let sum: C64 = row.map(|(&i, value)| value * x[i as usize]).sum();
            x[j] = -sum * reciprocal(self.pivots()[j]);
        }
        self.pattern.by_unknown(&x)
    }

    fn substitute_back(&self, mut x: Vec<C64>, transposed: bool) -> Vec<C64> {
        let (pattern, (lower, upper)) = (self.pattern, self.triangles());
        for (k, &pivot) in self.pivots().iter().enumerate().rev() {
            let triangle = if transposed { lower } else { upper };
            let column = pattern.column(k);
            let terms = pattern.rows[column.clone()].iter().zip(&triangle[column]);
            let rest = x[k] - terms.map(|(&i, value)| value * x[i as usize]).sum::<C64>();
            x[k] = if transposed {
                rest
            } else {
                rest * reciprocal(pivot)
            };
        }
        pattern.by_unknown(&x)
    }
}

/// Hermitian matrices, and the error of their factorisation.
impl Factor<'_> {
    /// Replaces a matrix that is not yet eliminated by its Hermitian part.
    pub(crate) fn keep_hermitian_part(&mut self) {
        let (diagonal, rest) = self.values.split_at_mut(self.pattern.size());
        let (lower, upper) = rest.split_at_mut(self.pattern.rows.len());
        diagonal.iter_mut().for_each(|entry| entry.im = 0.0);
        for (lower, upper) in lower.iter_mut().zip(upper) {
            *lower = 0.5 * (*lower + upper.conj());
            *upper = lower.conj();
        }
    }

    pub(crate) fn lower_diagonal(&mut self, unknown: usize, amount: f64) {
        self.values[self.pattern.step[unknown]] -= amount;
    }

    /// `x† A x`, for a matrix that is not yet eliminated.
    pub(crate) fn form(&self, x: &[C64]) -> C64 {
        let x = self.pattern.by_step(x);
        let (lower, upper) = self.triangles();
        let diagonal = self
            .pivots()
            .iter()
            .zip(&x)
            .map(|(entry, x)| entry * x.norm_sqr());
        let others = self.pattern.lower_places().map(|(i, j, place)| {
            let product = x[i].conj() * x[j];
            lower[place] * product + upper[place] * product.conj()
        });
        diagonal.chain(others).sum()
    }

    /// Before elimination: what [`error_of_elimination`](Self::error_of_elimination) would be if
    /// `|L| |D| |L†|` were `|A|`.
    pub(crate) fn error_if_terms_stay(&self, w: &[f64]) -> Vec<f64> {
        let w = self.pattern.by_step(w);
        let (lower, _) = self.triangles();
        let mut sizes: Vec<f64> = self
            .pivots()
            .iter()
            .zip(&w)
            .map(|(entry, w)| entry.l1_norm() * w)
            .collect();
        for (i, j, place) in self.pattern.lower_places() {
            sizes[i] += lower[place].l1_norm() * w[j];
            sizes[j] += lower[place].l1_norm() * w[i];
        }
        self.pattern.rounding_of(sizes)
    }

    /// After elimination: a bound on `|E| w`, where the computed factors have `L D L† = A + E`.
    /// Each entry of `E` is at most some roundings of the same entry of `|L| |D| |L†|`.
    pub(crate) fn error_of_elimination(&self, w: &[f64]) -> Vec<f64> {
        let w = self.pattern.by_step(w);
        let (lower, _) = self.triangles();
        // First `|D| |L†| w`, and then `|L|` times that.
        let mut inner = w.clone();
        for (i, j, place) in self.pattern.lower_places() {
            inner[j] += lower[place].l1_norm() * w[i];
        }
        inner
            .iter_mut()
            .zip(self.pivots())
            .for_each(|(entry, pivot)| *entry *= pivot.re.abs());
        let mut sizes = inner.clone();
        for (i, j, place) in self.pattern.lower_places() {
            sizes[i] += lower[place].l1_norm() * inner[j];
        }
        self.pattern.rounding_of(sizes)
    }
}

/// `target[rows] −= values · factor`, as one vectorisable run where the rows are consecutive.
#[inline]
fn subtract(target: &mut [C64], rows: &[u32], values: &[C64], factor: C64) {
    match rows {
        [first, .., last] if (last - first) as usize + 1 == rows.len() => {
            let run = &mut target[*first as usize..=*last as usize];
            run.iter_mut()
                .zip(values)
                .for_each(|(entry, value)| *entry -= value * factor);
        }
        _ => rows
            .iter()
            .zip(values)
            .for_each(|(&i, value)| target[i as usize] -= value * factor),
    }
}

/// `A x` for a square matrix given by its entries.
pub(crate) fn apply(entries: &[Entry], x: &[C64]) -> Vec<C64> {
    let mut y = vec![ZERO; x.len()];
    for row in entries.chunk_by(|a, b| a.0 == b.0) {
        y[row[0].0] += row.iter().map(|&(_, j, value)| value * x[j]).sum::<C64>();
    }
    y
}

/// `x† y`.
pub(crate) fn dot(x: &[C64], y: &[C64]) -> C64 {
    x.iter().zip(y).map(|(a, b)| a.conj() * b).sum()
}

/// The entries of `Herm(rotation · A)`.
pub(crate) fn hermitian_part(entries: &[Entry], rotation: C64) -> impl Iterator<Item = Entry> + '_ {
    entries.iter().flat_map(move |&(i, j, value)| {
        let half = value * rotation * 0.5;
        [(i, j, half), (j, i, half.conj())]
    })
}

/// Sorts entries by position and adds up those that share one.
pub(crate) fn merged(mut entries: Vec<Entry>) -> Vec<Entry> {
    entries.sort_by_key(|&(i, j, _)| (i, j));
    entries.dedup_by(|next, kept| {
        let same = (next.0, next.1) == (kept.0, kept.1);
        if same {
            kept.2 += next.2;
        }
        same
    });
    entries
}
