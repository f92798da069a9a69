//! The shares, added up to a sparse matrix `G = Λ F Ψ` in some frame.

use super::chords::Chords;
use super::frame::{Frame, Framed};
use super::shares::Shares;
use super::slab::{RoomTerm, Slab, Touching};
use crate::linalg::product::Product;
use crate::linalg::rows::{Layout, Rows};
use crate::linalg::{C64, ZERO, parallel};
use crate::stability::proof::budget::Budget;
use crate::stability::proof::reach::CHUNK;
use crate::tolerance::ROUNDING;
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};

/// The rows are shared out among threads in at most this many slabs.
const SLABS: usize = 16;

pub(crate) struct LoopMatrix<'a> {
    pub(super) shares: &'a Shares<'a>,
    /// The places of the entries of `G`. The rooms lie within them too.
    pub(crate) rows: Rows,
    pub(crate) corner: Option<usize>,
    /// The entries of each varying share's `Λ U`, one share after another and by ports, and where each share starts.
    left_taps: Vec<TapSize>,
    tap_starts: Vec<usize>,
    /// For each, `‖Λ U‖/‖Ψᵀ V‖` without the corner.
    pub(crate) lopsidedness: Vec<f64>,
    slabs: Vec<Slab>,
    cost: usize,
    layout: OnceLock<Option<Layout>>,
    product: OnceLock<Option<Product>>,
}

/// The absolute value of an entry of `Λ U`.
pub(crate) struct TapSize {
    pub(crate) row: u32,
    pub(crate) port: u32,
    pub(crate) size: f64,
}

/// One end of a cell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Near,
    Far,
}

/// `G` on a cell.
pub(crate) struct Enclosed<'a, 'c> {
    pub(crate) matrix: &'a LoopMatrix<'a>,
    pub(super) chords: &'c Chords<'a>,
    /// Each entry at the two [sides](Side). Both together take no more instructions than one.
    pub(crate) values: Arc<Vec<[C64; 2]>>,
    /// For each entry, a bound on its rounding error at either end. It is at least [`ROUNDING`] of the entry.
    pub(crate) errors: Vec<f64>,
}

impl<'a> LoopMatrix<'a> {
    pub(crate) fn new(shares: &'a Shares<'a>, frame: &Frame) -> Self {
        let size = shares.size();
        let mut framed: Vec<Framed> = Vec::new();
        for list in [&shares.varying, &shares.constant] {
            let each = list.par_iter().with_min_len(CHUNK);
            framed.par_extend(each.map(|share| frame.apply(share, shares.groups())));
        }
        let touching = [
            Touching::new(size, framed.iter().map(|framed| &framed.left[..])),
            Touching::new(size, framed.iter().map(|framed| &framed.right[..])),
        ];
        let height = size.div_ceil(SLABS).max(CHUNK);
        let slabs: Vec<Slab> = (0..size.div_ceil(height))
            .into_par_iter()
            .map(|k| {
                Slab::new(
                    shares,
                    &framed,
                    &touching,
                    k * height..size.min((k + 1) * height),
                )
            })
            .collect();
        let mut rows = Rows::default();
        for slab in &slabs {
            (0..slab.rows.size()).for_each(|row| rows.push_row(slab.rows.columns(row)));
        }

        let corner = frame.corner.as_ref().map(|corner| corner.row);
        let varying = &framed[..shares.varying.len()];
        let mut left_taps = Vec::new();
        let mut tap_starts = vec![0];
        for framed in varying {
            let first = left_taps.len();
            left_taps.extend(framed.left.iter().map(|u| TapSize {
                row: u.tap.row as u32,
                port: u.tap.port as u32,
                size: u.tap.factor.abs(),
            }));
            left_taps[first..].sort_by_key(|tap| tap.port);
            tap_starts.push(left_taps.len());
        }
        Self {
            shares,
            corner,
            lopsidedness: varying
                .iter()
                .map(|framed| framed.lopsidedness(corner))
                .collect(),
            left_taps,
            tap_starts,
            cost: cost_of_enclosing(shares, &slabs),
            slabs,
            rows,
            layout: OnceLock::new(),
            product: OnceLock::new(),
        }
    }

    pub(crate) fn budget(&self) -> &'a Budget {
        self.shares.block.budget()
    }

    /// For each varying share, the entries of `Λ U` by ports.
    pub(crate) fn left_taps(&self) -> impl Iterator<Item = &[TapSize]> {
        let ranges = self.tap_starts.windows(2);
        ranges.map(|range| &self.left_taps[range[0]..range[1]])
    }

    /// The index of a row's diagonal entry.
    pub(crate) fn diagonal(&self, row: usize) -> usize {
        self.rows.range(row).start
    }

    /// For `P G` with a diagonal `P`. `None` if the factor would be too large.
    pub(crate) fn layout(&self) -> Option<&Layout> {
        self.layout.get_or_init(|| Layout::of(&self.rows)).as_ref()
    }

    /// The same for the normal multiplier.
    pub(crate) fn product(&self) -> Option<&Product> {
        let new = || Product::new(&self.rows, |row, column| self.is_in_normal(row, column));
        self.product.get_or_init(new).as_ref()
    }

    /// The corner's row is dense, and would fill `C† W C`. So the normal multiplier keeps only its diagonal
    /// entry, which is harmless near 0, where the others are small.
    #[inline]
    pub(crate) fn is_in_normal(&self, row: usize, column: usize) -> bool {
        row == column || Some(row) != self.corner
    }

    /// The multiplications that it takes to enclose the matrix on a cell, chords included.
    pub(crate) fn cost(&self) -> usize {
        self.cost
    }

    /// `chords` must be those of this matrix's shares.
    pub(crate) fn enclose<'c>(&'a self, chords: &'c Chords<'a>) -> Option<Enclosed<'a, 'c>> {
        if !std::ptr::eq(chords.shares, self.shares) {
            return None;
        }
        let mut values = vec![[ZERO; 2]; self.rows.entries()];
        let mut errors = vec![0.0; self.rows.entries()];
        let pieces = (
            self.by_slab(&mut values),
            self.by_slab(&mut errors),
            &self.slabs,
        );
        pieces.into_par_iter().for_each(|(values, errors, slab)| {
            parallel::vectorised(
                #[inline(always)]
                || slab.write(&chords.ends, values, errors),
            );
        });
        Some(Enclosed {
            matrix: self,
            chords,
            values: Arc::new(values),
            errors,
        })
    }

    fn by_slab<'v, T>(&self, entries: &'v mut [T]) -> Vec<&'v mut [T]> {
        parallel::pieces(entries, self.slabs.iter().map(Slab::entries))
    }
}

fn cost_of_enclosing(shares: &Shares, slabs: &[Slab]) -> usize {
    /// A chord takes about this many multiplications for each entry and each coefficient.
    const PER_COEFFICIENT: usize = 40;
    const PER_TERM: usize = 4;
    let coefficients = (shares.varying.iter())
        .map(|share| share.fraction.entries() * share.fraction.terms().len());
    let terms = slabs.iter().map(|slab| slab.terms() + slab.entries());
    PER_COEFFICIENT * coefficients.sum::<usize>() + PER_TERM * terms.sum::<usize>()
}

impl Enclosed<'_, '_> {
    /// An entry at one end.
    #[inline]
    pub(crate) fn at(&self, side: Side, index: usize) -> C64 {
        self.values[index][side as usize]
    }

    /// An entry at the middle of its chord.
    #[inline]
    pub(crate) fn middle(&self, index: usize) -> C64 {
        let [near, far] = self.values[index];
        0.5 * (near + far)
    }

    /// The factor by which the [errors](Self::errors) grow in a sum of `n` products `p g`.
    ///
    /// The sum is off by at most `(n + 8) ε Σ |p| |g|`, and the error of each `g` is at least `ROUNDING · |g|`.
    /// Twice that covers the normal multiplier's left room too, which is a fraction of the same products.
    pub(crate) fn growth_of_errors(terms: usize) -> f64 {
        const FURTHER_ROUNDINGS: usize = 8;
        1.0 + 2.0 * (terms + FURTHER_ROUNDINGS) as f64 * f64::EPSILON / ROUNDING
    }

    /// For each row, about the size of its node's `Y_n`; 0 where that is bordered.
    pub(crate) fn sizes_of_nodes(&self) -> Vec<f64> {
        let shares = self.matrix.shares;
        shares.sizes_of_nodes(|share| {
            let entries = shares.starts[share]..shares.starts[share + 1];
            let values = self.chords.ends[entries]
                .iter()
                .flat_map(|ends| ends.values);
            values.map(|value| value.l1_norm()).sum()
        })
    }

    /// Each varying share's `δ`.
    pub(crate) fn distances(&self) -> &[f64] {
        &self.chords.distances
    }

    /// A matrix with the Hermitian part `Σ (δ/η) U Uᵀ`, for one `η > 0` for each varying share.
    pub(crate) fn left_room(&self, etas: &[f64]) -> Vec<f64> {
        self.room(
            |slab| &slab.left_room,
            |share| self.distances()[share] / etas[share],
        )
    }

    /// The same for `Σ δ η V Vᵀ`.
    pub(crate) fn right_room(&self, etas: &[f64]) -> Vec<f64> {
        self.room(
            |slab| &slab.right_room,
            |share| self.distances()[share] * etas[share],
        )
    }

    fn room(&self, terms_of: fn(&Slab) -> &[RoomTerm], size_of: impl Fn(usize) -> f64) -> Vec<f64> {
        let sizes: Vec<f64> = (0..self.distances().len()).map(size_of).collect();
        let mut room = vec![0.0; self.errors.len()];
        for (piece, slab) in self
            .matrix
            .by_slab(&mut room)
            .into_iter()
            .zip(&self.matrix.slabs)
        {
            for term in terms_of(slab) {
                piece[term.entry as usize] += term.factor * sizes[term.share as usize];
            }
        }
        room
    }
}
