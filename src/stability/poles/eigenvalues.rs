//! Dense eigenvalues, and which of them can be trusted to lie on their side of the axis.

use crate::error::{Error, ModelError};
use crate::limits;
use crate::linalg::{C64, ZERO, dense};
use crate::network::{Network, closed_loop::diagonal_blocks};
use crate::stability::count::{self, Tally};
use nalgebra::DMatrix;

/// The usual error of an eigenvalue, as a share of the balanced matrix's norm.
const ERROR: f64 = 20.0 * f64::EPSILON;
/// Within this many such errors of the axis, an eigenvalue's side is in doubt.
const DOUBT: f64 = 1e3;
/// A defective pair splits by about this share of its size, so that is in doubt too.
const SPLIT: f64 = 1e-7;
/// A longer Jordan chain splits into a ring, which can be as large as this share of its size.
const RING: f64 = 1e-2;
/// An eigenvalue within its error of the axis is on it if that error is at most this share of it.
const SHARP: f64 = 1e-10;
/// Zeros in Jordan chains come out as large as this share of the norm.
const MAYBE_ZERO: f64 = 1e-3;
/// If the zeros could not be counted, eigenvalues below this share of the norm are in doubt.
const BLURRED_ZERO: f64 = 1e-5;
/// In ranking candidates for zero, lying on the circle that counted them weighs like this many errors.
const ON_CIRCLE: f64 = 1e9;

pub(super) struct Eigenvalues {
    /// Those that are not neutral, each with the norm of its block.
    pub(super) others: Vec<(C64, f64)>,
    /// The neutral modes.
    pub(super) origin: Tally,
    /// Whether some may have been missed.
    uncounted: bool,
    /// How large the neutral ones came out.
    scatter: f64,
}

impl Eigenvalues {
    pub(super) fn of(network: &Network) -> Result<Self, Error> {
        let descriptor = network.descriptor();
        let blocks: Vec<_> = diagonal_blocks(descriptor.owners.len(), &descriptor.state_matrix()?).collect();
        let largest = blocks.iter().map(|(members, _)| members.len()).max().unwrap_or(0);
        ModelError::check_limit(
            "for dense eigenvalues (the count has no such limit), the number of coupled states",
            largest,
            limits::DENSE_STATES,
        )?;
        let mut all = Vec::new();
        for (members, entries) in blocks {
            let mut matrix = DMatrix::zeros(members.len(), members.len());
            entries.iter().for_each(|&(i, j, value)| matrix[(i, j)] = value);
            let (values, norm) = dense::eigenvalues(matrix)?;
            all.extend(values.into_iter().map(|value| (value, norm)));
        }

        // Eigenvalues blur zeros into slow poles. The determinant's winding around 0 does not.
        let scale = descriptor
            .entries
            .iter()
            .map(|entry| entry.2.abs())
            .chain(all.iter().map(|(_, norm)| *norm))
            .fold(0.0, f64::max);
        let suspect = all.iter().any(|(value, _)| value.norm() <= MAYBE_ZERO * scale);
        let counted = if suspect {
            count::neutral_modes(network).filter(|tally| tally.neutral <= all.len())
        } else {
            Some(Tally::NOTHING)
        };
        let mut origin = counted.unwrap_or(Tally::NOTHING);
        if counted.is_none() {
            origin.neutral = all.iter().filter(|(value, _)| *value == ZERO).count();
        }
        let rank = |&(value, norm): &(C64, f64)| {
            if value == ZERO {
                0.0
            } else {
                value.norm() / (ERROR * norm).max(origin.resolution.unwrap_or(0.0) / ON_CIRCLE)
            }
        };
        all.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
        let others = all.split_off(origin.neutral);
        Ok(Self {
            others,
            origin,
            uncounted: counted.is_none(),
            scatter: all.iter().map(|(value, _)| value.norm()).fold(0.0, f64::max),
        })
    }

    /// The poles whose place is clear, and the number of those in doubt.
    pub(super) fn tally(&self) -> (Tally, usize) {
        let (mut tally, mut doubtful) = (self.origin, 0);
        for &(value, norm) in &self.others {
            let (size, distance) = (value.norm(), value.re.abs());
            let in_ring = || {
                value.re > 0.0
                    && distance <= RING * size
                    && self
                        .others
                        .iter()
                        .any(|(other, _)| other.re <= 0.0 && (other - value).norm() <= 4.0 * distance)
            };
            let near_zero = size <= 30.0 * self.scatter || (self.uncounted && size <= BLURRED_ZERO * norm);
            if distance <= ERROR * norm && ERROR * norm <= SHARP * size && !near_zero {
                tally.on_axis += 1;
            } else if distance <= DOUBT * ERROR * norm + SPLIT * size || near_zero || in_ring() {
                doubtful += 1;
            } else if value.re > 0.0 {
                tally.unstable += 1;
            }
        }
        (tally, doubtful)
    }
}
