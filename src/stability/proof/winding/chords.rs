//! Each varying share on one cell, as a chord and a distance from it, and the winding of the nodes.

use super::shares::{Share, Shares};
use crate::contour::{Bounds, Cell, Chord, Of};
use crate::linalg::{C64, ONE, parallel, reciprocal, small};
use crate::stability::proof::reach::CHUNK;
use crate::tolerance::ROUNDING;
use rayon::prelude::*;

/// A share with a sharp feature is followed on pieces of the cell, halved this often and this many at most.
const HALVINGS: usize = 16;
const PIECES: usize = 64;

/// An entry at the near end of a cell and at the far one.
#[derive(Clone, Copy, Default)]
pub(super) struct Ends {
    pub(super) values: [C64; 2],
    /// At least the modulus of either.
    pub(super) size: f64,
}

/// The varying shares on one cell.
pub(crate) struct Chords<'a> {
    pub(super) shares: &'a Shares<'a>,
    pub(super) cell: Cell,
    /// All their entries. These are the shares' own values at the ends, as the winding needs.
    pub(super) ends: Vec<Ends>,
    /// For each share, the `δ` within which it stays of its chord.
    pub(super) distances: Vec<f64>,
    /// The change in the angle of `Π det Y_n` from the near end to the far one.
    pub(super) winding_of_nodes: f64,
}

/// Memory that is used again for each share.
#[derive(Default)]
struct Buffers {
    bounds: Bounds,
    chord: Chord,
    product: Vec<C64>,
}

impl<'a> Chords<'a> {
    /// `None` if the cell is too wide for one of the shares.
    pub(crate) fn of(shares: &'a Shares<'a>, cell: Cell) -> Option<Self> {
        shares.block.budget().add_cells(shares.varying.len());
        let count = shares.varying.len();
        let mut ends = vec![Ends::default(); shares.starts[count]];
        let mut distances = vec![0.0; count];
        let entries_from =
            |first: usize| shares.starts[count.min(first + CHUNK)] - shares.starts[first];
        let pieces = parallel::pieces(&mut ends, (0..count).step_by(CHUNK).map(entries_from));
        let of_chunk = |(chunk, ends, distances): (&[Share], &mut [Ends], &mut [f64])| {
            let mut buffers = Buffers::default();
            let mut ends = ends.iter_mut();
            let mut winding = 0.0;
            for (share, distance) in chunk.iter().zip(distances) {
                winding += buffers
                    .write_chord(share, cell)
                    .or_else(|| buffers.write_from_pieces(share, cell))?;
                let chord = &buffers.chord;
                *distance = chord.distance;
                for ((&near, &far), ends) in chord.near.iter().zip(&chord.far).zip(&mut ends) {
                    *ends = Ends {
                        values: [near, far],
                        size: near.l1_norm().max(far.l1_norm()),
                    };
                }
            }
            Some(winding)
        };
        let chunks = (
            shares.varying.par_chunks(CHUNK),
            pieces,
            distances.par_chunks_mut(CHUNK),
        );
        let windings: Vec<f64> = chunks
            .into_par_iter()
            .map(of_chunk)
            .collect::<Option<_>>()?;
        Some(Self {
            shares,
            cell,
            ends,
            distances,
            winding_of_nodes: windings.iter().sum(),
        })
    }
}

impl Buffers {
    /// Writes the share's chord, and returns its part of the nodes' winding. `None` if the bound on the
    /// distance is no smaller than the chord itself.
    fn write_chord(&mut self, share: &Share, cell: Cell) -> Option<f64> {
        self.bounds
            .write_chord(&share.fraction, share.of, cell, &mut self.chord)?;
        if share.of == Of::Fraction {
            return Some(0.0);
        }
        let size = small::magnitude(&self.chord.near).max(small::magnitude(&self.chord.far));
        if self.chord.distance > size {
            return None;
        }
        winding_of_inverse(&self.chord, share.fraction.size(), &mut self.product)
    }

    /// The same from the chords of smaller pieces. The distance is that from either end to the farthest of
    /// them, which is crude; but a weak node with a sharp feature then shortens no cell.
    fn write_from_pieces(&mut self, share: &Share, cell: Cell) -> Option<f64> {
        // The pieces that still wait, the nearest last.
        let mut pending = vec![(cell, 0)];
        let mut winding = 0.0;
        // The ends of each piece's chord in order, with its distance.
        let mut ends: Vec<(Vec<C64>, f64)> = Vec::new();
        while let Some((piece, halvings)) = pending.pop() {
            if let Some(of_piece) = self.write_chord(share, piece) {
                winding += of_piece;
                ends.push((self.chord.near.clone(), self.chord.distance));
                ends.push((self.chord.far.clone(), self.chord.distance));
            } else if halvings < HALVINGS && ends.len() / 2 + pending.len() + 1 < PIECES {
                let middle = cell
                    .path
                    .middle(piece.near, piece.far, share.fraction.scale());
                pending.push((
                    Cell {
                        near: middle,
                        ..piece
                    },
                    halvings + 1,
                ));
                pending.push((
                    Cell {
                        far: middle,
                        ..piece
                    },
                    halvings + 1,
                ));
            } else {
                return None;
            }
        }
        let chord = &mut self.chord;
        chord.near.clone_from(&ends.first()?.0);
        chord.far.clone_from(&ends.last()?.0);
        chord.distance = 0.0;
        for (end, distance) in &ends {
            for own_end in [&chord.near, &chord.far] {
                let offset: Vec<C64> = end.iter().zip(own_end).map(|(a, b)| a - b).collect();
                let reach = small::norm(&offset, share.fraction.size()) + distance;
                chord.distance = chord.distance.max(reach * (1.0 + ROUNDING));
            }
        }
        Some(winding)
    }
}

/// The change in the angle of `det Y` across a cell.
///
/// A chord `C` of `Y = T⁻¹` comes with `‖I − T C‖ < 1`, so `det Y` winds as `det C` does. If
/// `X = near⁻¹ far` is accretive, so is `near⁻¹ C` all along, and the change is the angle of `det X`.
fn winding_of_inverse(chord: &Chord, n: usize, buffer: &mut Vec<C64>) -> Option<f64> {
    /// Far above rounding, and no real restriction on a cell.
    const SAFELY_ACCRETIVE: f64 = 1e-3;
    let (inverse, x) = small::cleared(buffer, 2 * n * n).split_at_mut(n * n);
    if !small::invert(&chord.near, n, inverse) {
        return None;
    }
    small::multiply_blocks(inverse, n, &chord.far, n, x);
    let is_accretive = small::least_hermitian(ONE, x, n) > SAFELY_ACCRETIVE;
    if !is_accretive {
        return None;
    }
    let mut angle = 0.0;
    for k in 0..n {
        angle += x[k * n + k].arg();
        for i in k + 1..n {
            let factor = x[i * n + k] * reciprocal(x[k * n + k]);
            (k + 1..n).for_each(|j| x[i * n + j] -= factor * x[k * n + j]);
        }
    }
    Some(angle)
}
