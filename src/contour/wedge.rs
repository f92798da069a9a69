//! Hulls of `z^k G(z)` on a wedge: all radii up to that of an indentation, between two angles.
//!
//! The factor `|z|^k` is taken at the outer radius. It is positive, so phases do not depend on it.

use super::Cell;
use super::hull::{End, Hull};
use super::laurent::OnDisc;
use crate::linalg::{C64, I, ONE, ZERO, small};
use crate::tolerance::STRICT;
use std::f64::consts::{FRAC_PI_4, SQRT_2};

/// A triangle around the arc of `e^{ikφ}` across a cell: its ends, and where their tangents meet.
/// `None` if the arc is longer than a quarter turn.
pub(super) fn turns(order: i32, cell: Cell) -> Option<impl Iterator<Item = (End, C64)> + Clone> {
    if order == 0 {
        return Some([(End::Both, ONE); 3].into_iter().take(1));
    }
    let near = C64::cis(f64::from(order) * cell.near);
    let far = C64::cis(f64::from(order) * cell.far);
    let half = 0.5 * f64::from(order) * (cell.far - cell.near);
    let corners = [
        (End::Near, near),
        (End::Far, far),
        (End::Neither, near * C64::new(1.0, half.tan())),
    ];
    (half.abs() <= FRAC_PI_4 + STRICT).then(|| corners.into_iter().take(3))
}

/// Multiples of single directions whose convex hull holds `Σ c_j E_j` for all `|c_j| ≤ 1`, except
/// that `|c_1| ≤ first_bound`. The first multiple is zero.
///
/// The sum is the mean of its `m` terms each taken `m` times, and a disc lies in a square.
fn offsets(disc: &OnDisc, first_bound: f64) -> impl Iterator<Item = (C64, &[C64])> {
    let directions = disc.directions.chunks_exact(disc.leading.len());
    let reach = SQRT_2 * directions.len() as f64;
    let corners = directions.enumerate().flat_map(move |(j, direction)| {
        let bound = if j == 0 { first_bound } else { 1.0 };
        [ONE, I, -ONE, -I].map(|corner| (corner * reach * bound, direction))
    });
    std::iter::once((ZERO, &disc.leading[..])).chain(corners)
}

impl Hull {
    /// Adds a control point, which is scaled to the outer radius.
    fn push_scaled(
        &mut self,
        end: End,
        matrix: impl Iterator<Item = C64>,
        disc: &OnDisc,
        radius: f64,
    ) {
        let scale = radius.powi(self.order);
        let of_leading = scale * small::magnitude(&disc.leading);
        let magnitude = |size: f64| size.max(of_leading) + scale * disc.magnitude;
        self.push(end, matrix.map(|entry| entry * scale), magnitude);
    }

    /// The hull of `e^{ikφ} G(z)`. Its first point is the leading term at the near end.
    pub(super) fn fill_wedge(
        &mut self,
        disc: &OnDisc,
        order: i32,
        radius: f64,
        cell: Cell,
    ) -> Option<()> {
        self.clear(self.size, order);
        for (end, turn) in turns(order, cell)? {
            for (factor, direction) in offsets(disc, 1.0) {
                let entries = disc
                    .leading
                    .iter()
                    .zip(direction)
                    .map(|(x, y)| (x + factor * y) * turn);
                self.push_scaled(end, entries, disc, radius);
            }
        }
        Some(())
    }

    /// The hull of the rim `e^{ikφ} (G₀ + ε e^{iφ} G₁(z))`, where `G = G₀ + z G₁` and `ε` is the radius.
    ///
    /// At `z = ρ e^{iφ}`, `G` is `1 − ρ/ε` times the tip `G₀` plus `ρ/ε` times a point of the rim.
    pub(super) fn fill_rim(
        &mut self,
        disc: &OnDisc,
        order: i32,
        radius: f64,
        cell: Cell,
    ) -> Option<()> {
        self.clear(self.size, order);
        let first_direction = |k: usize| disc.directions.get(k).copied().unwrap_or(ZERO);
        let next_turns = turns(order + 1, cell)?;
        for (end, turn) in turns(order, cell)? {
            for (next_end, next_turn) in next_turns.clone() {
                for (factor, direction) in offsets(disc, disc.slope_error) {
                    let entry = |k: usize| {
                        turn * disc.leading[k]
                            + next_turn * disc.slope * first_direction(k)
                            + factor * direction[k]
                    };
                    self.push_scaled(
                        end.shared_with(next_end),
                        (0..direction.len()).map(entry),
                        disc,
                        radius,
                    );
                }
            }
        }
        Some(())
    }
}
