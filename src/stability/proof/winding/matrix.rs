//! The shares, added up to a sparse matrix `G = Λ F Ψ` in some constant frame `Λ`, `Ψ`.
//!
//! Any frame is sound: it changes the determinant by a constant, and a singular one makes no
//! matrix accretive.

use super::chords::Chords;
use super::shares::{Share, Shares, Tap};
use crate::linalg::rows::Rows;
use crate::linalg::{C64, ZERO};
use crate::tolerance::ROUNDING;
use nalgebra::DMatrix;

/// A constant change of the rows and columns of `F`.
#[derive(Default)]
pub(crate) struct Frame {
    /// A matrix for each [group](Shares::groups) of rows, which it multiplies; none for the identity.
    pub(crate) blocks: Vec<DMatrix<f64>>,
    pub(crate) corner: Option<Corner>,
}

/// One row of `F` is replaced by `ℓᵀ F`, and its column by `F r`.
///
/// If `ℓ` and `r` are nearly null vectors, the small value `ℓᵀ F r` then stands alone in the corner.
/// It is summed share by share, so that nothing cancels, and it can be given a turn of its own.
pub(crate) struct Corner {
    pub(crate) row: usize,
    pub(crate) left: Vec<f64>,
    pub(crate) right: Vec<f64>,
}

/// An entry of `Λ U` or `Ψᵀ V`, with the sum of the absolute terms that made it.
#[derive(Clone, Copy)]
pub(crate) struct FramedTap {
    pub(crate) tap: Tap,
    terms: f64,
}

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
    terms: Vec<Term>,
    left_room: Vec<RoomTerm>,
    right_room: Vec<RoomTerm>,
    /// For each entry, the share of its terms' sizes that bounds its rounding error.
    relative_errors: Vec<f64>,
}

/// `G` on a cell: its entries at the two ends, and a bound on the rounding error of either.
pub(crate) struct Enclosed<'a> {
    pub(crate) matrix: &'a LoopMatrix<'a>,
    pub(super) chords: &'a Chords<'a>,
    pub(crate) near: Vec<C64>,
    pub(crate) far: Vec<C64>,
    pub(super) errors: Vec<f64>,
}

/// Applies blocks of the frame to some taps, and replaces the corner's row by a combination of all.
fn framed<'a>(
    taps: &[Tap],
    block_at: impl Fn(usize) -> Option<(usize, &'a DMatrix<f64>)>,
    corner: Option<(usize, &[f64])>,
) -> Vec<FramedTap> {
    let mut framed: Vec<FramedTap> = Vec::new();
    let mut add = |row: usize, port: usize, term: f64| match framed
        .iter_mut()
        .find(|known| known.tap.row == row && known.tap.port == port)
    {
        Some(known) => {
            known.tap.factor += term;
            known.terms += term.abs();
        }
        None if term != 0.0 => framed.push(FramedTap {
            tap: Tap {
                row,
                port,
                factor: term,
            },
            terms: term.abs(),
        }),
        None => {}
    };
    let is_kept = |row: usize| corner.is_none_or(|(corner, _)| row != corner);
    for tap in taps {
        match block_at(tap.row) {
            Some((first, block)) => {
                for i in (0..block.nrows()).filter(|i| is_kept(first + i)) {
                    add(
                        first + i,
                        tap.port,
                        block[(i, tap.row - first)] * tap.factor,
                    );
                }
            }
            None if is_kept(tap.row) => add(tap.row, tap.port, tap.factor),
            None => {}
        }
        if let Some((row, vector)) = corner {
            add(row, tap.port, vector[tap.row] * tap.factor);
        }
    }
    framed
}

/// A share's `Λ U` and `Ψᵀ V`.
struct Framed {
    left: Vec<FramedTap>,
    right: Vec<FramedTap>,
}

/// All pairs of a tap of the first list and one of the second.
fn pairs<'a>(
    first: &'a [FramedTap],
    second: &'a [FramedTap],
) -> impl Iterator<Item = (&'a FramedTap, &'a FramedTap)> {
    first
        .iter()
        .flat_map(move |u| second.iter().map(move |v| (u, v)))
}

/// The terms of `U Uᵀ`.
fn gram(taps: &[FramedTap]) -> impl Iterator<Item = (Tap, Tap)> {
    pairs(taps, taps)
        .map(|(u, v)| (u.tap, v.tap))
        .filter(|(u, v)| u.port == v.port)
}

impl Frame {
    fn apply(&self, share: &Share, groups: &[std::ops::Range<usize>]) -> Framed {
        let block_at = |row: usize| {
            let group = groups.partition_point(|rows| rows.end <= row);
            Some((groups[group].start, self.blocks.get(group)?))
        };
        let corner = self.corner.as_ref();
        Framed {
            left: framed(
                &share.left,
                block_at,
                corner.map(|corner| (corner.row, &corner.left[..])),
            ),
            right: framed(
                &share.right,
                |_| None,
                corner.map(|corner| (corner.row, &corner.right[..])),
            ),
        }
    }
}

impl Framed {
    fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        let of_matrix = pairs(&self.left, &self.right).map(|(u, v)| (u.tap.row, v.tap.row));
        of_matrix.chain(
            gram(&self.left)
                .chain(gram(&self.right))
                .map(|(u, v)| (u.row, v.row)),
        )
    }

    /// The terms of `U M Vᵀ`, for an `M` of this size whose entries are listed from `start` on.
    fn terms(&self, rows: &Rows, start: usize, size: usize) -> impl Iterator<Item = Term> {
        pairs(&self.left, &self.right).map(move |(u, v)| Term {
            entry: rows.index(u.tap.row, v.tap.row) as u32,
            source: (start + u.tap.port * size + v.tap.port) as u32,
            factor: u.tap.factor * v.tap.factor,
            // Each factor is off by the rounding of its own terms.
            size: u.terms * (v.tap.factor.abs() + f64::EPSILON * v.terms)
                + u.tap.factor.abs() * v.terms,
        })
    }

    fn lopsidedness(&self, corner: Option<usize>) -> f64 {
        let norm = |taps: &[FramedTap]| {
            let outside = taps.iter().filter(|framed| Some(framed.tap.row) != corner);
            outside
                .map(|framed| framed.tap.factor.powi(2))
                .sum::<f64>()
                .sqrt()
        };
        let ratio = norm(&self.left) / norm(&self.right);
        if ratio.is_normal() { ratio } else { 1.0 }
    }
}

impl<'a> LoopMatrix<'a> {
    pub(crate) fn new(shares: &'a Shares<'a>, frame: &Frame) -> Self {
        let apply = |share| frame.apply(share, shares.groups());
        let varying: Vec<Framed> = shares.varying.iter().map(apply).collect();
        let constant: Vec<Framed> = shares.constant.iter().map(apply).collect();
        let rows = Rows::new(
            shares.size(),
            varying.iter().chain(&constant).flat_map(Framed::places),
        );
        let corner = frame.corner.as_ref().map(|corner| corner.row);
        let mut matrix = Self {
            shares,
            corner,
            left_taps: Vec::new(),
            lopsidedness: varying
                .iter()
                .map(|framed| framed.lopsidedness(corner))
                .collect(),
            constant: vec![ZERO; rows.entries()],
            constant_sizes: vec![0.0; rows.entries()],
            terms: Vec::new(),
            left_room: Vec::new(),
            right_room: Vec::new(),
            relative_errors: vec![ROUNDING; rows.entries()],
            rows,
        };
        for (share, framed) in shares.constant.iter().zip(&constant) {
            matrix.add_constant(share, framed);
        }
        for (index, framed) in varying.into_iter().enumerate() {
            matrix.add_varying(index, framed);
        }
        matrix
    }

    fn add_constant(&mut self, share: &Share, framed: &Framed) {
        let Some(value) = share.fraction.terms().next() else {
            return;
        };
        for term in framed.terms(&self.rows, 0, share.fraction.size()) {
            let entry = term.entry as usize;
            let source = value.numerator[term.source as usize];
            self.constant[entry] += term.factor * source;
            self.constant_sizes[entry] += term.size * source.abs() * value.sensitivity();
            self.relative_errors[entry] += f64::EPSILON;
        }
    }

    fn add_varying(&mut self, index: usize, framed: Framed) {
        let size = self.shares.varying[index].fraction.size();
        for term in framed.terms(&self.rows, self.shares.starts[index], size) {
            // A sum loses up to one rounding for each of its terms.
            self.relative_errors[term.entry as usize] += f64::EPSILON;
            self.terms.push(term);
        }
        for (room, taps) in [
            (&mut self.left_room, &framed.left),
            (&mut self.right_room, &framed.right),
        ] {
            room.extend(gram(taps).map(|(u, v)| RoomTerm {
                entry: self.rows.index(u.row, v.row) as u32,
                share: index as u32,
                factor: u.factor * v.factor,
            }));
        }
        self.left_taps.push(framed.left);
    }

    /// The multiplications that it takes to enclose the matrix on a cell, chords included.
    pub(crate) fn cost(&self) -> usize {
        /// A chord takes about this many for each entry and each coefficient.
        const PER_COEFFICIENT: usize = 40;
        let coefficients = self
            .shares
            .varying
            .iter()
            .map(|share| share.fraction.entries() * (share.fraction.degree() + 1));
        PER_COEFFICIENT * coefficients.sum::<usize>() + 4 * (self.terms.len() + self.rows.entries())
    }

    /// `chords` must be those of this matrix's shares.
    pub(crate) fn enclose(&'a self, chords: &'a Chords<'a>) -> Option<Enclosed<'a>> {
        if !std::ptr::eq(chords.shares, self.shares) {
            return None;
        }
        let mut near = self.constant.clone();
        let mut far = self.constant.clone();
        let mut errors = self.constant_sizes.clone();
        for term in &self.terms {
            let entry = term.entry as usize;
            let at_near = chords.near[term.source as usize];
            let at_far = chords.far[term.source as usize];
            near[entry] += at_near * term.factor;
            far[entry] += at_far * term.factor;
            errors[entry] += term.size * at_near.l1_norm().max(at_far.l1_norm());
        }
        errors
            .iter_mut()
            .zip(&self.relative_errors)
            .for_each(|(error, share)| *error *= share);
        Some(Enclosed {
            matrix: self,
            chords,
            near,
            far,
            errors,
        })
    }
}

impl Enclosed<'_> {
    /// Each varying share's `δ`.
    pub(crate) fn distances(&self) -> &[f64] {
        &self.chords.distances
    }

    /// `Σ (δ/η) U Uᵀ`, for one `η > 0` for each varying share.
    pub(crate) fn left_room(&self, weights: &[f64]) -> Vec<f64> {
        self.room(&self.matrix.left_room, |share| {
            self.distances()[share] / weights[share]
        })
    }

    /// `Σ δ η V Vᵀ`.
    pub(super) fn right_room(&self, weights: &[f64]) -> Vec<f64> {
        self.room(&self.matrix.right_room, |share| {
            self.distances()[share] * weights[share]
        })
    }

    fn room(&self, terms: &[RoomTerm], size_of: impl Fn(usize) -> f64) -> Vec<f64> {
        let sizes: Vec<f64> = (0..self.distances().len()).map(size_of).collect();
        let mut room = vec![0.0; self.near.len()];
        for term in terms {
            room[term.entry as usize] += term.factor * sizes[term.share as usize];
        }
        room
    }
}
