//! The shares, added up to a sparse matrix `G = Λ F Ψ` in some frame.

use super::chords::Chords;
use super::frame::{Frame, Framed, FramedTap};
use super::shares::{Share, Shares};
use crate::contour::Of;
use crate::linalg::rows::Rows;
use crate::linalg::{C64, ZERO, parallel, small};
use crate::stability::proof::reach::CHUNK;
use crate::tolerance::ROUNDING;
use rayon::prelude::*;
use std::sync::Arc;

/// What one entry of a share's `M` adds to one entry of `G`.
struct Term {
    entry: u32,
    /// Where that entry of `M` stands among all shares'.
    source: u32,
    factor: f64,
    /// The size that the rounding error of the factor scales with.
    size: f64,
}

/// What a varying share adds to an entry of `Σ U Uᵀ` or `Σ V Vᵀ`.
struct RoomTerm {
    entry: u32,
    share: u32,
    factor: f64,
}

/// The terms of some of the varying shares.
#[derive(Default)]
struct Terms {
    of_matrix: Vec<Term>,
    of_left_room: Vec<RoomTerm>,
    of_right_room: Vec<RoomTerm>,
}

pub(crate) struct LoopMatrix<'a> {
    pub(super) shares: &'a Shares<'a>,
    /// The places of the entries of `G`. The rooms lie within them too.
    pub(crate) rows: Rows,
    pub(crate) corner: Option<usize>,
    /// Each varying share's `Λ U`.
    pub(crate) left_taps: Vec<Vec<FramedTap>>,
    /// For each, `‖Λ U‖/‖Ψᵀ V‖` without the corner.
    pub(crate) lopsidedness: Vec<f64>,
    constant: Vec<C64>,
    constant_sizes: Vec<f64>,
    /// In the chunks in which they were worked out.
    terms: Vec<Terms>,
    /// For each entry, the share of its terms' sizes that bounds its rounding error.
    relative_errors: Vec<f64>,
    cost: usize,
}

/// `G` on a cell: its entries at the two ends, and a bound on the rounding error of either.
pub(crate) struct Enclosed<'a> {
    pub(crate) matrix: &'a LoopMatrix<'a>,
    pub(super) chords: &'a Chords<'a>,
    pub(crate) near: Arc<Vec<C64>>,
    pub(crate) far: Arc<Vec<C64>>,
    pub(super) errors: Vec<f64>,
}

/// The square of entries of `G` in which one share and its rooms lie.
struct Square {
    rows: Vec<usize>,
    /// The index in `G` of each entry, by rows.
    entries: Vec<u32>,
}

impl Square {
    fn of(framed: &Framed, all: &Rows) -> Self {
        let rows = framed.rows();
        let mut entries = Vec::with_capacity(rows.len() * rows.len());
        for &i in &rows {
            entries.extend(rows.iter().map(|&j| all.index(i, j) as u32));
        }
        Self { rows, entries }
    }

    /// Visits all pairs of a tap of the first list and one of the second, with their place in the square.
    fn visit_pairs(
        &self,
        first: &[FramedTap],
        second: &[FramedTap],
        mut visit: impl FnMut(usize, &FramedTap, &FramedTap),
    ) {
        let position = |framed: &FramedTap| self.rows.partition_point(|&row| row < framed.tap.row);
        let columns: Vec<usize> = second.iter().map(position).collect();
        for u in first {
            let row_start = position(u) * self.rows.len();
            for (v, column) in second.iter().zip(&columns) {
                visit(row_start + column, u, v);
            }
        }
    }

    /// Adds the terms of `U M Vᵀ`, for an `M` of this size whose entries are listed from `start` on.
    fn add_terms(&self, framed: &Framed, start: usize, size: usize, terms: &mut Vec<Term>) {
        self.visit_pairs(&framed.left, &framed.right, |place, u, v| {
            terms.push(Term {
                entry: self.entries[place],
                source: (start + u.tap.port * size + v.tap.port) as u32,
                factor: u.tap.factor * v.tap.factor,
                // Each factor is off by the rounding of its own terms.
                size: u.terms * (v.tap.factor.abs() + f64::EPSILON * v.terms)
                    + u.tap.factor.abs() * v.terms,
            });
        });
    }

    /// Adds the entries of `U Uᵀ`.
    fn add_room(&self, taps: &[FramedTap], share: usize, room: &mut Vec<RoomTerm>) {
        let mut factors = vec![0.0; self.entries.len()];
        self.visit_pairs(taps, taps, |place, u, v| {
            if u.tap.port == v.tap.port {
                factors[place] += u.tap.factor * v.tap.factor;
            }
        });
        let present = self
            .entries
            .iter()
            .zip(factors)
            .filter(|&(_, factor)| factor != 0.0);
        room.extend(present.map(|(&entry, factor)| RoomTerm {
            entry,
            share: share as u32,
            factor,
        }));
    }
}

impl<'a> LoopMatrix<'a> {
    pub(crate) fn new(shares: &'a Shares<'a>, frame: &Frame) -> Self {
        let in_frame = |list: &[Share]| -> Vec<Framed> {
            let each = list.par_iter().with_min_len(CHUNK);
            each.map(|share| frame.apply(share, shares.groups()))
                .collect()
        };
        let varying = in_frame(&shares.varying);
        let constant = in_frame(&shares.constant);
        let mut places = Vec::new();
        for rows in varying.iter().chain(&constant).map(Framed::rows) {
            for &i in &rows {
                places.extend(rows.iter().map(|&j| (i, j)));
            }
        }
        let rows = Rows::new(shares.size(), places);
        let terms: Vec<Terms> = (varying.par_chunks(CHUNK).enumerate())
            .map(|(chunk, framed)| Terms::of(shares, &rows, chunk * CHUNK, framed))
            .collect();

        let corner = frame.corner.as_ref().map(|corner| corner.row);
        let mut matrix = Self {
            shares,
            corner,
            lopsidedness: varying
                .iter()
                .map(|framed| framed.lopsidedness(corner))
                .collect(),
            left_taps: varying.into_iter().map(|framed| framed.left).collect(),
            constant: vec![ZERO; rows.entries()],
            constant_sizes: vec![0.0; rows.entries()],
            relative_errors: vec![ROUNDING; rows.entries()],
            cost: cost_of_enclosing(shares, &rows, &terms),
            terms,
            rows,
        };
        // A sum loses up to one rounding for each of its terms.
        for term in matrix.terms.iter().flat_map(|terms| &terms.of_matrix) {
            matrix.relative_errors[term.entry as usize] += f64::EPSILON;
        }
        for (share, framed) in shares.constant.iter().zip(&constant) {
            matrix.add_constant(share, framed);
        }
        matrix
    }

    fn add_constant(&mut self, share: &Share, framed: &Framed) {
        let Some(value) = share.fraction.terms().next() else {
            return;
        };
        let mut terms = Vec::new();
        Square::of(framed, &self.rows).add_terms(framed, 0, share.fraction.size(), &mut terms);
        for term in terms {
            let entry = term.entry as usize;
            let source = value.numerator[term.source as usize];
            self.constant[entry] += term.factor * source;
            self.constant_sizes[entry] += term.size * source.abs() * value.sensitivity();
            self.relative_errors[entry] += f64::EPSILON;
        }
    }

    /// The multiplications that it takes to enclose the matrix on a cell, chords included.
    pub(crate) fn cost(&self) -> usize {
        self.cost
    }

    /// `chords` must be those of this matrix's shares.
    pub(crate) fn enclose(&'a self, chords: &'a Chords<'a>) -> Option<Enclosed<'a>> {
        if !std::ptr::eq(chords.shares, self.shares) {
            return None;
        }
        let terms = || self.terms.iter().map(|terms| &terms.of_matrix);
        let values = || {
            // Both ends side by side take no more instructions than one.
            let both = |(&near, &far)| [near, far];
            let sources: Vec<[C64; 2]> = chords.near.iter().zip(&chords.far).map(both).collect();
            let mut sums: Vec<[C64; 2]> = self.constant.iter().map(|&value| [value; 2]).collect();
            for terms in terms() {
                for term in terms {
                    let [near, far] = sources[term.source as usize];
                    let sum = &mut sums[term.entry as usize];
                    *sum = [sum[0] + near * term.factor, sum[1] + far * term.factor];
                }
            }
            sums.into_iter().map(|[near, far]| (near, far)).unzip()
        };
        let errors = || {
            let larger = |(near, far): (&C64, &C64)| near.l1_norm().max(far.l1_norm());
            let sources: Vec<f64> = chords.near.iter().zip(&chords.far).map(larger).collect();
            let mut sizes = self.constant_sizes.clone();
            for terms in terms() {
                for term in terms {
                    sizes[term.entry as usize] += term.size * sources[term.source as usize];
                }
            }
            let with_share = sizes.into_iter().zip(&self.relative_errors);
            with_share.map(|(size, share)| size * share).collect()
        };
        let ((near, far), errors) = parallel::join(4 * self.rows.entries(), values, errors);
        Some(Enclosed {
            matrix: self,
            chords,
            near: Arc::new(near),
            far: Arc::new(far),
            errors,
        })
    }
}

impl Terms {
    /// Those of the varying shares from `first` on.
    fn of(shares: &Shares, rows: &Rows, first: usize, framed: &[Framed]) -> Self {
        let mut terms = Self::default();
        let count = framed
            .iter()
            .map(|framed| framed.left.len() * framed.right.len());
        terms.of_matrix.reserve_exact(count.sum());
        for (framed, share) in framed.iter().zip(first..) {
            let square = Square::of(framed, rows);
            let size = shares.varying[share].fraction.size();
            square.add_terms(framed, shares.starts[share], size, &mut terms.of_matrix);
            square.add_room(&framed.left, share, &mut terms.of_left_room);
            square.add_room(&framed.right, share, &mut terms.of_right_room);
        }
        terms
    }
}

fn cost_of_enclosing(shares: &Shares, rows: &Rows, terms: &[Terms]) -> usize {
    /// A chord takes about this many multiplications for each entry and each coefficient.
    const PER_COEFFICIENT: usize = 40;
    const PER_TERM: usize = 4;
    let coefficients = (shares.varying.iter())
        .map(|share| share.fraction.entries() * share.fraction.terms().len());
    let terms: usize = terms.iter().map(|terms| terms.of_matrix.len()).sum();
    PER_COEFFICIENT * coefficients.sum::<usize>() + PER_TERM * (terms + rows.entries())
}

impl Enclosed<'_> {
    /// For each row, about the size of its node's `Y_n`; 0 where that is bordered.
    pub(crate) fn sizes_of_nodes(&self) -> Vec<f64> {
        let shares = self.matrix.shares;
        let mut sizes = vec![0.0; self.matrix.rows.size()];
        for (share, entries) in shares.varying.iter().zip(shares.starts.windows(2)) {
            if share.of == Of::Inverse {
                let size_at = |end: &[C64]| small::magnitude(&end[entries[0]..entries[1]]);
                let size = size_at(&self.chords.near) + size_at(&self.chords.far);
                share.left.iter().for_each(|tap| sizes[tap.row] = size);
            }
        }
        sizes
    }

    /// Each varying share's `δ`.
    pub(crate) fn distances(&self) -> &[f64] {
        &self.chords.distances
    }

    /// `Σ (δ/η) U Uᵀ`, for one `η > 0` for each varying share.
    pub(crate) fn left_room(&self, weights: &[f64]) -> Vec<f64> {
        self.room(
            |terms| &terms.of_left_room,
            |share| self.distances()[share] / weights[share],
        )
    }

    /// `Σ δ η V Vᵀ`.
    pub(crate) fn right_room(&self, weights: &[f64]) -> Vec<f64> {
        self.room(
            |terms| &terms.of_right_room,
            |share| self.distances()[share] * weights[share],
        )
    }

    fn room(&self, side: fn(&Terms) -> &Vec<RoomTerm>, size_of: impl Fn(usize) -> f64) -> Vec<f64> {
        let sizes: Vec<f64> = (0..self.distances().len()).map(size_of).collect();
        let mut room = vec![0.0; self.near.len()];
        for terms in self.matrix.terms.iter().map(side) {
            for term in terms {
                room[term.entry as usize] += term.factor * sizes[term.share as usize];
            }
        }
        room
    }
}
