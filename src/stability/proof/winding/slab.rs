//! Some rows of `G` and of the two rooms, as lists of the terms that add up to their entries.
//!
//! Each row starts with its diagonal entry. The rooms are symmetric, and only a Hermitian part is ever asked
//! for, so they are kept as their lower triangle, with the entries off the diagonal doubled.

use super::chords::Ends;
use super::frame::{Framed, FramedTap};
use super::shares::Shares;
use crate::linalg::rows::Rows;
use crate::linalg::{C64, graph};
use crate::tolerance::ROUNDING;
use std::ops::Range;

/// What one entry of a varying share's `M` adds to one entry of `G`.
struct Term {
    entry: u32,
    /// Where that entry of `M` stands among all shares'.
    source: u32,
    factor: f64,
    /// The size that the rounding error of the factor scales with.
    size: f64,
}

/// What a varying share adds to an entry of `Σ U Uᵀ` or `Σ V Vᵀ`.
pub(super) struct RoomTerm {
    pub(super) entry: u32,
    pub(super) share: u32,
    pub(super) factor: f64,
}

/// What is known of an entry of `G` on every cell.
#[derive(Clone, Copy)]
struct Constant {
    /// The sum of the constant shares' terms, and that of their sizes.
    value: f64,
    size: f64,
    /// The share of the size of all terms that bounds the entry's rounding error.
    relative_error: f64,
}

#[derive(Default)]
pub(super) struct Slab {
    pub(super) rows: Rows,
    constants: Vec<Constant>,
    terms: Vec<Term>,
    pub(super) left_room: Vec<RoomTerm>,
    pub(super) right_room: Vec<RoomTerm>,
}

/// For one side of all shares: those that have a tap in each row.
pub(super) struct Touching {
    starts: Vec<usize>,
    shares: Vec<usize>,
}

impl Touching {
    pub(super) fn new<'a>(size: usize, sides: impl Iterator<Item = &'a [FramedTap]>) -> Self {
        let mut pairs = Vec::new();
        for (share, taps) in sides.enumerate() {
            let rows = taps.chunk_by(|a, b| a.tap.row == b.tap.row);
            pairs.extend(rows.map(|same| (same[0].tap.row, share)));
        }
        let (starts, shares) = graph::adjacency(size, &pairs);
        Self { starts, shares }
    }

    /// Each of them once.
    fn at(&self, row: usize) -> impl Iterator<Item = usize> {
        let shares = &self.shares[self.starts[row]..self.starts[row + 1]];
        shares.chunk_by(|a, b| a == b).map(|same| same[0])
    }
}

/// The row that is being listed.
struct OpenRow {
    row: usize,
    /// The index of its first entry in the slab.
    first: usize,
    columns: Vec<usize>,
    /// For each column, the index of its entry in the last row that had one.
    entry_of: Vec<usize>,
}

impl OpenRow {
    /// The index of the entry in this column, which is added if it is new.
    #[inline]
    fn entry(&mut self, column: usize, constants: &mut Vec<Constant>) -> usize {
        if !(self.first..constants.len()).contains(&self.entry_of[column]) {
            self.entry_of[column] = constants.len();
            self.columns.push(column);
            constants.push(Constant {
                value: 0.0,
                size: 0.0,
                relative_error: ROUNDING,
            });
        }
        self.entry_of[column]
    }

    /// Lists this row of `U Uᵀ`, up to the diagonal.
    fn add_room(
        &mut self,
        taps: &[FramedTap],
        share: usize,
        constants: &mut Vec<Constant>,
        room: &mut Vec<RoomTerm>,
    ) {
        let row = self.row;
        let first = room.len();
        for u in taps.iter().map(|u| u.tap).filter(|u| u.row == row) {
            for v in taps
                .iter()
                .map(|v| v.tap)
                .filter(|v| v.port == u.port && v.row <= row)
            {
                let entry = self.entry(v.row, constants) as u32;
                let factor = u.factor * v.factor * if v.row < row { 2.0 } else { 1.0 };
                match room[first..].iter_mut().find(|term| term.entry == entry) {
                    Some(term) => term.factor += factor,
                    None => room.push(RoomTerm {
                        entry,
                        share: share as u32,
                        factor,
                    }),
                }
            }
        }
    }
}

impl Slab {
    /// `framed` holds the varying shares, and then the constant ones.
    pub(super) fn new(
        shares: &Shares,
        framed: &[Framed],
        [left, right]: &[Touching; 2],
        rows: Range<usize>,
    ) -> Self {
        let is_varying = |share: &usize| *share < shares.varying.len();
        let terms_in = |row: usize| {
            let shares = left.at(row).filter(is_varying).map(|share| &framed[share]);
            shares.map(move |share| {
                share.left.iter().filter(|u| u.tap.row == row).count() * share.right.len()
            })
        };
        // This is the longest list, and growing it bit by bit would take as long as filling it.
        let mut slab = Self {
            terms: Vec::with_capacity(rows.clone().flat_map(terms_in).sum()),
            ..Self::default()
        };
        let mut open = OpenRow {
            row: 0,
            first: 0,
            columns: Vec::new(),
            entry_of: vec![usize::MAX; shares.size()],
        };
        for row in rows {
            open.row = row;
            open.first = slab.entries();
            open.entry(row, &mut slab.constants);
            for share in left.at(row) {
                slab.add_terms(shares, share, &framed[share], &mut open);
            }
            for share in left.at(row).filter(is_varying) {
                open.add_room(
                    &framed[share].left,
                    share,
                    &mut slab.constants,
                    &mut slab.left_room,
                );
            }
            for share in right.at(row).filter(is_varying) {
                open.add_room(
                    &framed[share].right,
                    share,
                    &mut slab.constants,
                    &mut slab.right_room,
                );
            }
            slab.rows.push_row(open.columns.drain(..));
        }
        slab
    }

    /// Lists the open row of `U M Vᵀ`.
    fn add_terms(&mut self, shares: &Shares, share: usize, framed: &Framed, open: &mut OpenRow) {
        let constant = share
            .checked_sub(shares.varying.len())
            .map(|k| &shares.constant[k]);
        let fraction = &constant.unwrap_or_else(|| &shares.varying[share]).fraction;
        let value = constant.and_then(|_| fraction.terms().next());
        let row = open.row;
        for u in framed.left.iter().filter(|u| u.tap.row == row) {
            for v in &framed.right {
                let entry = open.entry(v.tap.row, &mut self.constants);
                let within = u.tap.port * fraction.size() + v.tap.port;
                let factor = u.tap.factor * v.tap.factor;
                // Each factor is off by the rounding of its own terms.
                let size = u.terms * (v.tap.factor.abs() + f64::EPSILON * v.terms)
                    + u.tap.factor.abs() * v.terms;
                let known = &mut self.constants[entry];
                // A sum loses up to one rounding for each of its terms.
                known.relative_error += f64::EPSILON;
                if let Some(value) = &value {
                    known.value += factor * value.numerator[within];
                    known.size += size * value.numerator[within].abs() * value.sensitivity();
                } else if constant.is_none() {
                    self.terms.push(Term {
                        entry: entry as u32,
                        source: (shares.starts[share] + within) as u32,
                        factor,
                        size,
                    });
                }
            }
        }
    }

    pub(super) fn entries(&self) -> usize {
        self.constants.len()
    }

    pub(super) fn terms(&self) -> usize {
        self.terms.len()
    }

    /// Writes the entries at the two ends of a cell, and a bound on the rounding error of either.
    #[inline(always)]
    pub(super) fn write(&self, sources: &[Ends], values: &mut [[C64; 2]], errors: &mut [f64]) {
        for ((value, size), constant) in values.iter_mut().zip(&mut *errors).zip(&self.constants) {
            *value = [constant.value.into(); 2];
            *size = constant.size;
        }
        for term in &self.terms {
            let source = &sources[term.source as usize];
            let sum = &mut values[term.entry as usize];
            *sum = [0, 1].map(|side| sum[side] + source.values[side] * term.factor);
            errors[term.entry as usize] += term.size * source.size;
        }
        for (error, constant) in errors.iter_mut().zip(&self.constants) {
            *error *= constant.relative_error;
        }
    }
}
