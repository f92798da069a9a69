//! A constant frame `Λ`, `Ψ`, which turns each share `U M Vᵀ` of `F` into one of `G = Λ F Ψ`.
//!
//! Any frame is sound: it changes the determinant by a constant, and a singular one makes no
//! matrix accretive.

use super::shares::{Share, Tap};
use nalgebra::DMatrix;

/// A constant change of the rows and columns of `F`.
#[derive(Default)]
pub(crate) struct Frame {
    /// A matrix for each [group](super::Shares::groups) of rows, which it multiplies; none for the identity.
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
pub(super) struct FramedTap {
    pub(super) tap: Tap,
    pub(super) terms: f64,
}

/// Applies blocks of the frame to some taps, and replaces the corner's row by a combination of all.
fn framed<'a>(
    taps: &[Tap],
    block_at: impl Fn(usize) -> Option<(usize, &'a DMatrix<f64>)>,
    corner: Option<(usize, &[f64])>,
) -> Vec<FramedTap> {
    let mut framed: Vec<FramedTap> = Vec::with_capacity(3 * taps.len());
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
pub(super) struct Framed {
    pub(super) left: Vec<FramedTap>,
    pub(super) right: Vec<FramedTap>,
}

impl Frame {
    pub(super) fn apply(&self, share: &Share, groups: &[std::ops::Range<usize>]) -> Framed {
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
    /// `‖Λ U‖/‖Ψᵀ V‖` without the corner.
    pub(super) fn lopsidedness(&self, corner: Option<usize>) -> f64 {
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
