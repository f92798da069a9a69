//! Characteristic and numerator polynomials from the controller Hessenberg form, in any field.

use crate::linalg::{double::Double, modular::Modular};
use crate::polynomial::Compact;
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

impl Field for Compact {
    fn whole(value: u8) -> Self {
        Self::of_whole(value.into())
    }

    fn nearest(&self) -> f64 {
        Compact::nearest(self)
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

/// A system with one input, as the rows of `[b A; d C]`. State `k` has row `k` and column `k + 1`.
#[derive(Clone)]
pub(super) struct OneInput<T> {
    /// One row after another.
    entries: Vec<T>,
    states: usize,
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
        Self::from_fn(n, c.nrows(), |i, j| convert(entry(i, j), (i, j)))
    }

    fn from_fn(states: usize, outputs: usize, entry: impl Fn(usize, usize) -> T) -> Self {
        let mut entries = Vec::with_capacity((states + outputs) * (states + 1));
        for i in 0..states + outputs {
            entries.extend((0..=states).map(|j| entry(i, j)));
        }
        Self { entries, states }
    }

    /// The same system with another `b` and `d`, given the entry for each row.
    pub(super) fn with_input(&self, entry: impl Fn(usize) -> T) -> Self {
        let mut other = self.clone();
        for (i, row) in other.entries.chunks_exact_mut(self.states + 1).enumerate() {
            row[0] = entry(i);
        }
        other
    }

    /// A state matrix alone, with `b = 0` and no output.
    pub(super) fn without_ports(a: &[Vec<T>]) -> Self {
        Self::from_fn(a.len(), 0, |i, j| match j {
            0 => T::whole(0),
            _ => a[i][j - 1].clone(),
        })
    }

    pub(super) fn states(&self) -> usize {
        self.states
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &[T]> {
        self.entries.chunks_exact(self.states + 1)
    }

    fn row(&self, i: usize) -> &[T] {
        &self.entries[i * (self.states + 1)..][..=self.states]
    }

    /// Changes coordinates so that `[b A]` is upper triangular: each state then drives the next.
    #[inline(always)]
    pub(super) fn reduced(mut self) -> Self {
        let n = self.states;
        let width = n + 1;
        for k in 0..n {
            // Of the states from k on, bring to place k the one that column k drives hardest.
            let size = |i: &usize| self.row(*i)[k].nearest().abs();
            let candidates = (k..n).rev().filter(|&i| !self.row(i)[k].vanishes());
            let Some(pivot) = candidates.max_by(|a, b| size(a).total_cmp(&size(b))) else {
                continue;
            };
            for j in 0..width {
                self.entries.swap(k * width + j, pivot * width + j);
            }
            for row in self.entries.chunks_exact_mut(width) {
                row.swap(k + 1, pivot + 1);
            }
            for i in k + 1..n {
                let (top, bottom) = self.entries.split_at_mut(i * width);
                let (above, own) = (&top[k * width..][..width], &mut bottom[..width]);
                if own[k].vanishes() {
                    continue;
                }
                // Replace x_i by x_i − factor · x_k. On the rows, that clears entry (i, k).
                let factor = own[k].clone() / above[k].clone();
                own[k] = T::whole(0);
                for j in (k + 1..width).filter(|&j| !above[j].vanishes()) {
                    own[j] = own[j].clone() - factor.clone() * above[j].clone();
                }
                // The inverse change on the columns completes the similarity.
                for row in self.entries.chunks_exact_mut(width) {
                    if !row[i + 1].vanishes() {
                        row[k + 1] = row[k + 1].clone() + factor.clone() * row[i + 1].clone();
                    }
                }
            }
        }
        self
    }

    /// Of a reduced system, the factor with which state `k` is driven by the one before it, or for
    /// `k = 0` by the input.
    fn link(&self, k: usize) -> &T {
        &self.row(k)[k]
    }

    /// Of a reduced system, the states before the first link no stronger than `tolerance`.
    pub(super) fn reachable(self, tolerance: f64) -> Self {
        let n = self.states();
        let is_weak = |k: usize| {
            // The input has units of its own, so its link is weak only if it is 0.
            let limit = if k == 0 { 0.0 } else { tolerance };
            self.link(k).nearest().abs() <= limit
        };
        let kept = (0..n).find(|&k| is_weak(k)).unwrap_or(n);
        let outputs = self.rows().count() - n;
        let old_row = |i: usize| if i < kept { i } else { i - kept + n };
        Self::from_fn(kept, outputs, |i, j| self.row(old_row(i))[j].clone())
    }

    /// The dual of a system with one output.
    pub(super) fn transposed(&self) -> Self {
        let n = self.states();
        // [b A; d c] becomes [cᵀ Aᵀ; d bᵀ].
        Self::from_fn(n, 1, |i, j| {
            let row = if j == 0 { n } else { j - 1 };
            let column = if i == n { 0 } else { i + 1 };
            self.row(row)[column].clone()
        })
    }

    /// Of a reduced system, `det(sI − A)` and each output's numerator over it, by ascending power.
    #[inline(always)]
    pub(super) fn polynomials(&self) -> (Vec<T>, Vec<Vec<T>>) {
        let n = self.states();
        // Row i is the characteristic polynomial of the states from i on.
        let mut trailing = vec![T::whole(0); (n + 1) * (n + 1)];
        trailing[n * (n + 1)] = T::whole(1);
        for i in (0..n).rev() {
            // Expanding along row i of sI − A gives s times the next polynomial, less the terms of that row of A.
            let (own, later) = trailing[i * (n + 1)..].split_at_mut(n + 1);
            self.add_expansion(self.row(i), i, T::whole(1), later, own);
            let times_s = std::iter::once(T::whole(0)).chain(later.iter().cloned());
            for (entry, shifted) in own[..=n - i].iter_mut().zip(times_s) {
                *entry = shifted - entry.clone();
            }
        }
        let (characteristic, later) = trailing.split_at(n + 1);

        // Each numerator is c adj(sI − A) b + d det(sI − A).
        let mut numerators = Vec::new();
        for output in self.rows().skip(n) {
            let mut sum = vec![T::whole(0); n + 1];
            self.add_expansion(output, 0, self.link(0).clone(), later, &mut sum);
            let feedthrough = &output[0];
            if !feedthrough.vanishes() {
                for (entry, c) in sum.iter_mut().zip(characteristic) {
                    *entry = entry.clone() + feedthrough.clone() * c.clone();
                }
            }
            numerators.push(sum);
        }
        trailing.truncate(n + 1);
        (trailing, numerators)
    }

    /// Adds, for the states `j` from `first` on, the row's entry for `j` times its cofactor. That is `gain` times
    /// the links from `first` to `j`, times the polynomial of the states after `j`. `later` lists those.
    #[inline(always)]
    fn add_expansion(&self, row: &[T], first: usize, mut gain: T, later: &[T], sum: &mut [T]) {
        let n = self.states();
        for (j, polynomial) in (first..n).zip(later.chunks_exact(n + 1)) {
            if !row[j + 1].vanishes() && !gain.vanishes() {
                let factor = row[j + 1].clone() * gain.clone();
                for (entry, c) in sum.iter_mut().zip(&polynomial[..n - j]) {
                    *entry = entry.clone() + factor.clone() * c.clone();
                }
            }
            if j + 1 < n {
                gain = gain * self.link(j + 1).clone();
            }
        }
    }
}
