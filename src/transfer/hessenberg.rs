//! Characteristic and numerator polynomials from the controller Hessenberg form, in any field.

use crate::linalg::{double::Double, modular::Modular};
use crate::polynomial::{Coefficient, Exact};
use nalgebra::DMatrix;
use num_traits::Zero;
use std::ops::{Add, Div, Mul, Sub};

/// The arithmetic that the reduction needs.
pub(super) trait Field:
    Clone + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    fn whole(value: u8) -> Self;
    fn nearest(&self) -> f64;
    fn vanishes(&self) -> bool;
}

impl Field for Double {
    fn whole(value: u8) -> Self {
        f64::from(value).into()
    }

    fn nearest(&self) -> f64 {
        self.high
    }

    fn vanishes(&self) -> bool {
        self.high == 0.0
    }
}

impl Field for Exact {
    fn whole(value: u8) -> Self {
        Self::from_integer(value.into())
    }

    fn nearest(&self) -> f64 {
        f64::from_exact(self)
    }

    fn vanishes(&self) -> bool {
        self.is_zero()
    }
}

impl Field for Modular {
    fn whole(value: u8) -> Self {
        Self::of_integer(value.into())
    }

    /// These numbers have no size, and any that is not 0 is as good a pivot as another.
    fn nearest(&self) -> f64 {
        1.0
    }

    fn vanishes(&self) -> bool {
        *self == Self::ZERO
    }
}

/// A system with one input, as the rows of `[b A; d C]`.
#[derive(Clone)]
pub(super) struct OneInput<T> {
    pub(super) rows: Vec<Vec<T>>,
}

impl<T: Field> OneInput<T> {
    /// One input of `A`, `B`, `C` and `D`. `convert` gets each entry, and its place in `[b A; d C]`.
    pub(super) fn new(
        [a, b, c, d]: [&DMatrix<f64>; 4],
        input: usize,
        convert: impl Fn(f64, (usize, usize)) -> T,
    ) -> Self {
        let n = a.nrows();
        let entry = |i: usize, j: usize| match (i < n, j) {
            (true, 0) => b[(i, input)],
            (true, _) => a[(i, j - 1)],
            (false, 0) => d[(i - n, input)],
            (false, _) => c[(i - n, j - 1)],
        };
        let row = |i: usize| (0..=n).map(|j| convert(entry(i, j), (i, j))).collect();
        Self {
            rows: (0..n + c.nrows()).map(row).collect(),
        }
    }

    pub(super) fn states(&self) -> usize {
        self.rows[0].len() - 1
    }

    /// Changes coordinates so that `[b A]` is upper triangular: each state then drives the next.
    pub(super) fn reduced(mut self) -> Self {
        let n = self.states();
        let rows = &mut self.rows;
        for k in 0..n {
            let size = |i: &usize| rows[*i][k].nearest().abs();
            let candidates = (k..n).rev().filter(|&i| !rows[i][k].vanishes());
            let Some(pivot) = candidates.max_by(|a, b| size(a).total_cmp(&size(b))) else {
                continue;
            };
            rows.swap(k, pivot);
            for row in rows.iter_mut() {
                row.swap(k + 1, pivot + 1);
            }
            for i in k + 1..n {
                if rows[i][k].vanishes() {
                    continue;
                }
                let factor = rows[i][k].clone() / rows[k][k].clone();
                rows[i][k] = T::whole(0);
                let (top, bottom) = rows.split_at_mut(i);
                for (entry, above) in bottom[0].iter_mut().zip(&top[k]).skip(k + 1) {
                    *entry = entry.clone() - factor.clone() * above.clone();
                }
                for row in rows.iter_mut() {
                    row[k + 1] = row[k + 1].clone() + factor.clone() * row[i + 1].clone();
                }
            }
        }
        self
    }

    /// Of a reduced system, the states before the first link no stronger than `tolerance`.
    pub(super) fn reachable(mut self, tolerance: f64) -> Self {
        let n = self.states();
        let weak =
            |k: usize| self.rows[k][k].nearest().abs() <= if k == 0 { 0.0 } else { tolerance };
        let kept = (0..n).find(|&k| weak(k)).unwrap_or(n);
        self.rows.drain(kept..n);
        for row in &mut self.rows {
            row.truncate(kept + 1);
        }
        self
    }

    /// The dual of a system with one output.
    pub(super) fn transposed(&self) -> Self {
        let n = self.states();
        let entry = |i: usize, j: usize| self.rows[(j + n) % (n + 1)][(i + 1) % (n + 1)].clone();
        Self {
            rows: (0..=n)
                .map(|i| (0..=n).map(|j| entry(i, j)).collect())
                .collect(),
        }
    }

    /// Of a reduced system, `det(sI − A)` and each output's numerator over it, by ascending power.
    pub(super) fn polynomials(&self) -> (Vec<T>, Vec<Vec<T>>) {
        let n = self.states();
        // trailing[i] is the characteristic polynomial of the states from i on.
        let mut trailing = vec![vec![T::whole(0); n + 1]; n + 1];
        trailing[n][0] = T::whole(1);
        // Σ_j row[j] · (the links from state `from` to state j) · trailing[j + 1].
        let along = |row: &[T], from: usize, mut links: T, trailing: &[Vec<T>]| {
            let mut sum = vec![T::whole(0); n + 1];
            for j in from..n {
                if !row[j + 1].vanishes() && !links.vanishes() {
                    let factor = row[j + 1].clone() * links.clone();
                    for (entry, c) in sum.iter_mut().zip(&trailing[j + 1][..n - j]) {
                        *entry = entry.clone() + factor.clone() * c.clone();
                    }
                }
                if j + 1 < n {
                    links = links * self.rows[j + 1][j + 1].clone();
                }
            }
            sum
        };
        for i in (0..n).rev() {
            let sum = along(&self.rows[i], i, T::whole(1), &trailing);
            let shifted = std::iter::once(T::whole(0)).chain(trailing[i + 1].iter().cloned());
            trailing[i] = shifted.zip(sum).map(|(x, y)| x - y).collect();
        }
        let numerator = |row: &Vec<T>| {
            let proper = along(row, 0, self.rows[0][0].clone(), &trailing);
            proper
                .into_iter()
                .zip(&trailing[0])
                .map(|(x, c)| x + row[0].clone() * c.clone())
                .collect()
        };
        (
            trailing[0].clone(),
            self.rows[n..].iter().map(numerator).collect(),
        )
    }
}
