//! Gaussian elimination, tile by tile.
//!
//! The factors are those of elimination entry by entry, with a unit diagonal in `L`; only the order of
//! the terms in each sum differs.

// Row and column indices read more like the mathematics than iterators would.
#![allow(clippy::needless_range_loop)]

use super::factor::{Factor, Tile, tiles_mut};
use super::pattern::Pattern;
use crate::linalg::{C64, ZERO, parallel, reciprocal};

impl Factor<'_> {
    /// Factorises in place. A Hermitian matrix needs half the work.
    ///
    /// A zero pivot spreads non-finite values, so callers check what they compute.
    pub(crate) fn eliminate(&mut self, hermitian: bool) {
        let pattern = self.pattern;
        let values = &mut self.values;
        parallel::vectorised(
            #[inline(always)]
            || match (pattern.width, hermitian) {
                (1, false) => eliminate::<1, false>(pattern, values),
                (1, true) => eliminate::<1, true>(pattern, values),
                (_, false) => eliminate::<2, false>(pattern, values),
                (_, true) => eliminate::<2, true>(pattern, values),
            },
        );
    }

    /// The same, and returns for each unknown the sum of the absolute values of the terms that made its pivot.
    pub(crate) fn eliminate_with_terms(&mut self, hermitian: bool) -> Vec<f64> {
        let mut terms: Vec<f64> = self.pivots().map(|entry| entry.l1_norm()).collect();
        self.eliminate(hermitian);
        self.pattern.visit_triangle(|entry| {
            terms[entry.row] += (self.values[entry.lower] * self.values[entry.upper]).l1_norm();
        });
        self.pattern.by_unknown(&terms)
    }
}

#[inline(always)]
fn eliminate<const W: usize, const HERMITIAN: bool>(pattern: &Pattern, values: &mut [C64]) {
    let (diagonal, rest) = tiles_mut::<W>(values).split_at_mut(pattern.diagonal_tiles());
    let (lower, upper) = rest.split_at_mut(pattern.rows.len());
    // Where each row stands in the current column.
    let mut place_of = vec![0_u32; diagonal.len()];
    for (k, pivots) in diagonal.iter_mut().enumerate() {
        let column = pattern.column(k);
        for (&row, place) in pattern.rows[column.clone()].iter().zip(0..) {
            place_of[row as usize] = place;
        }
        let (done_lower, below) = lower[..column.end].split_at_mut(column.start);
        let (done_upper, right) = upper[..column.end].split_at_mut(column.start);

        // Each earlier column with a tile in row k takes its share off column k and row k.
        for left in pattern.row(k) {
            let l = done_lower[left.place as usize];
            let u = done_upper[left.place as usize];
            subtract_product(pivots, &l, &u);
            let tail = left.place as usize + 1..left.column_end as usize;
            let sources = done_lower[tail.clone()]
                .iter()
                .zip(&done_upper[tail.clone()]);
            if tail.len() == below.len() {
                // The two columns have the same rows, so nothing has to be looked up.
                for ((below, right), (lower, upper)) in
                    below.iter_mut().zip(&mut *right).zip(sources)
                {
                    subtract_product(below, lower, &u);
                    if !HERMITIAN {
                        subtract_product(right, &l, upper);
                    }
                }
            } else {
                for (&row, (lower, upper)) in pattern.rows[tail].iter().zip(sources) {
                    let target = place_of[row as usize] as usize;
                    subtract_product(&mut below[target], lower, &u);
                    if !HERMITIAN {
                        subtract_product(&mut right[target], &l, upper);
                    }
                }
            }
        }

        let inverses = eliminate_tile::<W, HERMITIAN>(pivots);
        for (below, right) in below.iter_mut().zip(right) {
            divide::<W, HERMITIAN>(below, right, pivots, &inverses);
        }
    }
}

/// `target −= left · right`.
#[inline(always)]
fn subtract_product<const W: usize>(target: &mut Tile<W>, left: &Tile<W>, right: &Tile<W>) {
    for a in 0..W {
        for c in 0..W {
            for b in 0..W {
                target[a][b] -= left[a][c] * right[c][b];
            }
        }
    }
}

/// Factorises a tile of the diagonal, and returns the pivots' inverses.
#[inline(always)]
fn eliminate_tile<const W: usize, const HERMITIAN: bool>(tile: &mut Tile<W>) -> [C64; W] {
    let mut inverses = [ZERO; W];
    for c in 0..W {
        if HERMITIAN {
            tile[c][c].im = 0.0;
        }
        inverses[c] = reciprocal(tile[c][c]);
        for a in c + 1..W {
            if HERMITIAN {
                tile[c][a] = tile[a][c].conj();
            }
            tile[a][c] *= inverses[c];
            for b in c + 1..W {
                tile[a][b] -= tile[a][c] * tile[c][b];
            }
        }
    }
    inverses
}

/// Divides a tile below the diagonal by the diagonal tile's `U`, and one to its right by its `L`.
#[inline(always)]
fn divide<const W: usize, const HERMITIAN: bool>(
    below: &mut Tile<W>,
    right: &mut Tile<W>,
    pivots: &Tile<W>,
    inverses: &[C64; W],
) {
    for a in 0..W {
        for c in 0..W {
            if HERMITIAN {
                right[c][a] = below[a][c].conj();
            }
            below[a][c] *= inverses[c];
            for b in c + 1..W {
                below[a][b] -= below[a][c] * pivots[c][b];
                if !HERMITIAN {
                    right[b][a] -= pivots[b][c] * right[c][a];
                }
            }
        }
    }
}
