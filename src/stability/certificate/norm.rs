//! The whole-network gain test. `‖D L D‖ < 1` exactly if `[[D⁻², L], [L†, D⁻²]] ≻ 0`.

use super::multiplier::Multiplier;
use super::prover::{Claim, Ledger, Prover, Scratch, Site};
use super::whole::{self, Enclosure};
use crate::contour::{Cell, Path};
use crate::linalg::sparse::{self, Entry, Pattern};
use crate::linalg::{C64, ONE, definite, krylov};
use crate::network::parts::Parts;
use crate::stability::Test;
use std::cell::OnceCell;

/// Lanczos underestimates a norm. These shares are added in turn until a factorisation agrees.
const ALLOWANCES: [f64; 3] = [1e-4, 1e-2, 0.5];
/// The residual at which a norm's estimate is taken.
const RESIDUAL: f64 = 1e-3;

fn doubled_pattern(
    size: usize,
    positions: impl Iterator<Item = (usize, usize)>,
) -> Option<Pattern> {
    Pattern::new(
        2 * size,
        positions.flat_map(|(i, j)| [(i, size + j), (i, j), (size + i, size + j)]),
    )
    .ok()
}

/// Whether `[[diagonal, matrix], [matrix†, diagonal]] ≻ 0`; `None` if the budget is spent.
fn is_dominated(
    pattern: &Pattern,
    matrix: &[Entry],
    diagonal: &[Entry],
    ledger: &Ledger,
) -> Option<bool> {
    let size = pattern.size() / 2;
    let corners = diagonal
        .iter()
        .flat_map(|&(i, j, value)| [(i, j, value), (size + i, size + j, value)]);
    let entries: Vec<Entry> = matrix
        .iter()
        .map(|&(i, j, value)| (i, size + j, value * 2.0))
        .chain(corners)
        .collect();
    ledger
        .afford(pattern.cost() + 100 * entries.len())
        .then(|| definite::test(pattern, &entries, ONE, None).holds())
}

fn estimate(size: usize, matrix: &[Entry]) -> Option<f64> {
    let adjoint: Vec<Entry> = matrix
        .iter()
        .map(|&(i, j, value)| (j, i, value.conj()))
        .collect();
    let gram = |x: &[C64]| sparse::apply(&adjoint, &sparse::apply(matrix, x));
    krylov::lanczos(
        &gram,
        &|x| x.to_vec(),
        &|_| (),
        krylov::generic_vector(size),
        RESIDUAL,
    )
    .map(|(value, _)| value.max(0.0).sqrt())
}

/// A proved upper bound on the norm of a sparse matrix.
pub(super) fn upper_bound(size: usize, matrix: &[Entry], ledger: &Ledger) -> Option<f64> {
    let (pattern, estimate) = (
        doubled_pattern(size, matrix.iter().map(|&(i, j, _)| (i, j)))?,
        estimate(size, matrix)?,
    );
    let confirmed = |&bound: &f64| {
        is_dominated(
            &pattern,
            matrix,
            &(0..size).map(|k| (k, k, bound.into())).collect::<Vec<_>>(),
            ledger,
        ) == Some(true)
    };
    ALLOWANCES
        .iter()
        .map(|allowance| estimate * (1.0 + allowance))
        .find(confirmed)
}

/// `‖D L D‖ < 1` with `D² = diag ‖T_n‖`, which bounds `‖D⁻¹ T L D‖`.
pub(super) struct CouplingGain<'a> {
    parts: &'a Parts,
    pattern: OnceCell<Option<Pattern>>,
    ledger: &'a Ledger,
}

impl<'a> CouplingGain<'a> {
    pub(super) fn new(parts: &'a Parts, ledger: &'a Ledger) -> Self {
        Self {
            parts,
            pattern: OnceCell::new(),
            ledger,
        }
    }

    /// The coupling on a cell, and a bound on the gain of each row's node.
    fn enclose(&self, cell: Cell) -> Option<(Enclosure, Vec<f64>)> {
        let (mut scratch, mut enclosure, mut gains) =
            (Scratch::default(), Enclosure::default(), Vec::new());
        for node in &self.parts.nodes {
            let site = Site {
                path: cell.path,
                at: cell.far,
                early: false,
            };
            let gain = if cell.near == cell.far {
                scratch.see_gain(&node.transfer, site).0
            } else {
                scratch.gain(&node.transfer, cell).extent.whole
            };
            gains.extend(std::iter::repeat_n(
                Some(gain).filter(|gain| gain.is_finite())?,
                node.transfer.size(),
            ));
        }
        for edge in &self.parts.edges {
            enclosure.add_edge(
                self.parts,
                edge,
                &scratch.bounds.chord(edge.weight.unmapped(), cell, false)?,
                &Multiplier::IDENTITY,
            );
        }
        Some((enclosure, gains))
    }

    fn holds(&self, cell: Cell) -> Option<bool> {
        let Some((enclosure, gains)) = self.enclose(cell) else {
            return Some(false);
        };
        let pattern = self
            .pattern
            .get_or_init(|| doubled_pattern(self.parts.size, self.parts.loop_positions()))
            .as_ref()?;
        let room = scaled(&enclosure.room, &gains)
            .into_iter()
            .map(|(i, j, value)| (i, j, -value));
        let diagonal: Vec<Entry> = (0..gains.len()).map(|k| (k, k, ONE)).chain(room).collect();
        let at_end = |end: usize| {
            is_dominated(
                pattern,
                &scaled(&enclosure.ends[end], &gains),
                &diagonal,
                self.ledger,
            )
        };
        Some(at_end(1)? && (cell.near == cell.far || at_end(0)?))
    }
}

/// `D A D`.
fn scaled(entries: &[Entry], gains: &[f64]) -> Vec<Entry> {
    entries
        .iter()
        .map(|&(i, j, value)| (i, j, value * (gains[i] * gains[j]).sqrt()))
        .collect()
}

impl Prover for CouplingGain<'_> {
    fn propose(&self, site: Site) -> Vec<Claim> {
        let sampled = (site.path == Path::Axis)
            .then(|| {
                self.enclose(Cell {
                    path: site.path,
                    near: site.at,
                    far: site.at,
                })
            })
            .flatten();
        let norm = sampled.and_then(|(enclosure, gains)| {
            let matrix = sparse::merged(scaled(&enclosure.ends[0], &gains));
            matrix
                .iter()
                .all(|(_, _, value)| value.norm_sqr() < 1.0)
                .then(|| estimate(gains.len(), &matrix))?
        });
        norm.map_or_else(Vec::new, |norm| {
            Claim::of_gain(Test::CouplingGain, norm, None)
        })
    }

    fn reach(&self, _: &Claim, cell: Cell) -> f64 {
        self.ledger
            .shared_reach(cell, self.parts.nodes[0].transfer.scale(), |cell| {
                whole::outcome(cell, |cell| self.holds(cell))
            })
    }

    fn is_costly(&self) -> bool {
        true
    }
}
