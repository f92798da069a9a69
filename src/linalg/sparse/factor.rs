//! A matrix on a pattern, and solves with its factors.

use super::{Entry, Pattern};
use crate::linalg::{C64, ONE, ZERO, reciprocal};

/// A tile by rows.
pub(super) type Tile<const W: usize> = [[C64; W]; W];

pub(super) fn tiles<const W: usize>(values: &[C64]) -> &[Tile<W>] {
    values.as_chunks::<W>().0.as_chunks::<W>().0
}

pub(super) fn tiles_mut<const W: usize>(values: &mut [C64]) -> &mut [Tile<W>] {
    values.as_chunks_mut::<W>().0.as_chunks_mut::<W>().0
}

/// A matrix on a [`Pattern`], which [`Factor::eliminate`] overwrites with `L` and `U`.
#[derive(Clone)]
pub(crate) struct Factor<'a> {
    pub(super) pattern: &'a Pattern,
    /// The tiles of the diagonal, then of the lower triangle by columns, then of the upper one by rows.
    pub(crate) values: Vec<C64>,
}

/// An entry below the diagonal and its mirror image. The row and the column are steps of elimination.
#[derive(Clone, Copy)]
pub(super) struct Mirrored {
    pub(super) row: usize,
    pub(super) column: usize,
    pub(super) lower: usize,
    pub(super) upper: usize,
}

impl Pattern {
    /// A zero matrix of this pattern.
    pub(crate) fn zeros(&self) -> Factor<'_> {
        self.with_values(vec![ZERO; self.slots()])
    }

    /// The matrix with a value for each slot.
    pub(crate) fn with_values(&self, values: Vec<C64>) -> Factor<'_> {
        Factor {
            pattern: self,
            values,
        }
    }

    pub(crate) fn matrix(&self, entries: impl IntoIterator<Item = Entry>) -> Factor<'_> {
        let mut matrix = self.zeros();
        for (i, j, value) in entries {
            matrix.values[self.slot(i, j)] += value;
        }
        matrix
    }

    /// Visits the entries below the diagonal in the column of one step.
    #[inline(always)]
    pub(super) fn visit_column(&self, column: usize, visit: impl FnMut(Mirrored)) {
        match self.width {
            1 => self.visit_tiles::<1>(column, visit),
            _ => self.visit_tiles::<2>(column, visit),
        }
    }

    #[inline(always)]
    fn visit_tiles<const W: usize>(&self, column: usize, mut visit: impl FnMut(Mirrored)) {
        let k = column / W;
        let c = column % W;
        let mut visit_row = |tile_row: usize, a: usize, lower: usize, upper: usize| {
            visit(Mirrored {
                row: tile_row * W + a,
                column,
                lower: (lower * W + a) * W + c,
                upper: (upper * W + c) * W + a,
            });
        };
        for a in c + 1..W {
            visit_row(k, a, k, k);
        }
        let places = self.column(k);
        for (&row, place) in self.rows[places.clone()].iter().zip(places) {
            let lower = self.diagonal_tiles() + place;
            for a in 0..W {
                visit_row(row as usize, a, lower, lower + self.rows.len());
            }
        }
    }

    /// Visits all entries below the diagonal, column by column.
    #[inline(always)]
    pub(super) fn visit_triangle(&self, mut visit: impl FnMut(Mirrored)) {
        for column in 0..self.size() {
            self.visit_column(column, &mut visit);
        }
    }
}

impl Factor<'_> {
    pub(crate) fn size(&self) -> usize {
        self.pattern.size()
    }

    /// The pivots in the order of elimination.
    pub(crate) fn pivots(&self) -> impl ExactSizeIterator<Item = C64> {
        (0..self.size()).map(|step| self.pivot_of_step(step))
    }

    #[inline]
    pub(crate) fn pivot_of_step(&self, step: usize) -> C64 {
        self.values[self.pattern.pivot_slot(step)]
    }

    /// The pivot of one unknown.
    #[inline]
    pub(crate) fn pivot(&self, unknown: usize) -> C64 {
        self.pivot_of_step(self.pattern.step(unknown))
    }

    /// `A⁻¹ b`, or `A⁻ᵀ b`.
    pub(crate) fn solve(&self, b: &[C64], transposed: bool) -> Vec<C64> {
        let mut x = self.pattern.by_step(b);
        // Forward with `L`, or with `Uᵀ`, whose diagonal holds the pivots.
        for step in 0..self.size() {
            if transposed {
                x[step] *= reciprocal(self.pivot_of_step(step));
            }
            let known = x[step];
            self.pattern.visit_column(step, |entry| {
                let slot = if transposed { entry.upper } else { entry.lower };
                x[entry.row] -= self.values[slot] * known;
            });
        }
        self.substitute_back(&mut x, self.size(), transposed);
        self.pattern.by_unknown(&x)
    }

    /// `U⁻¹ e_k`, up to a factor. For a Hermitian matrix its quadratic form has the sign of the pivot of
    /// step `k`.
    pub(crate) fn pivot_direction(&self, step: usize) -> Vec<C64> {
        let mut x = vec![ZERO; self.size()];
        x[step] = ONE;
        // Only the rows of `U` before that step are read, since those after a bad pivot mean nothing.
        self.substitute_back(&mut x, step, false);
        self.pattern.by_unknown(&x)
    }

    /// Solves with the first rows of `U`, or of `Lᵀ`.
    fn substitute_back(&self, x: &mut [C64], rows: usize, transposed: bool) {
        for step in (0..rows).rev() {
            let mut rest = x[step];
            self.pattern.visit_column(step, |entry| {
                let slot = if transposed { entry.lower } else { entry.upper };
                rest -= self.values[slot] * x[entry.row];
            });
            x[step] = if transposed {
                rest
            } else {
                rest * reciprocal(self.pivot_of_step(step))
            };
        }
    }
}
