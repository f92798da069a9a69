//! Horner's rule in homogeneous coordinates: `Σ a_j Sʲ Hⁿ⁻ʲ` as a polynomial in `u` and `v`, where
//! `(S, H) = u (S₀, H₀) + v (S₁, H₁)`.

use crate::linalg::{C64, I, ONE, ZERO, small};
use crate::transfer::fraction::Term;
use std::ops::{Add, Mul};

/// The numbers that a point is written in. On the axis `S = iσ`, and the factor `iʲ` is moved into the
/// coefficient `a_j`. Then `σ` and `H` are real, which takes a third of the work.
pub(super) trait Coordinate:
    Copy
    + Default
    + From<f64>
    + Add<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Mul<C64, Output = C64>
{
    /// `S` is this times the coordinate.
    const UNIT: C64;
    fn size(self) -> f64;
}

impl Coordinate for f64 {
    const UNIT: C64 = I;
    fn size(self) -> f64 {
        self.abs()
    }
}

impl Coordinate for C64 {
    const UNIT: C64 = ONE;
    fn size(self) -> f64 {
        small::modulus(self)
    }
}

/// A point `S/H`.
#[derive(Clone, Copy, Default)]
pub(super) struct Point<T> {
    s: T,
    h: T,
    size_of_s: f64,
    size_of_h: f64,
}

impl<T: Coordinate> Point<T> {
    pub(super) fn new(s: T, h: T) -> Self {
        Self {
            s,
            h,
            size_of_s: s.size(),
            size_of_h: h.size(),
        }
    }

    pub(super) fn scaled(self, factor: f64) -> Self {
        Self {
            s: self.s * factor,
            h: self.h * factor,
            size_of_s: self.size_of_s * factor,
            size_of_h: self.size_of_h * factor,
        }
    }
}

/// Restricts `WIDTH − 1` entries of the numerator, from `first` on, and then the denominator. Entries beyond
/// the last are taken as 0.
///
/// There is a row for each power of `v`, and with it the sums of absolute terms in the numerator and in the
/// denominator. `powers` is room for a power of `H`, likewise. `rows` must be as long as `terms`, and hold zeros.
#[inline(always)]
pub(super) fn restrict<'a, T: Coordinate, const WIDTH: usize>(
    terms: impl DoubleEndedIterator<Item = Term<'a>> + ExactSizeIterator,
    first: usize,
    [near, far]: [Point<T>; 2],
    rows: &mut [[C64; WIDTH]],
    magnitudes: &mut Vec<[f64; 2]>,
    powers: &mut Vec<(T, f64)>,
) {
    let magnitudes = small::cleared(magnitudes, terms.len());
    let powers = small::cleared(powers, terms.len());
    let highest = terms.len() - 1;
    let units = [ONE, T::UNIT, T::UNIT * T::UNIT, T::UNIT * T::UNIT * T::UNIT];
    for (degree, term) in terms.rev().enumerate() {
        let unit = units[(highest - degree) % 4];
        let mut next = [unit * term.denominator; WIDTH];
        for (i, entry) in next[..WIDTH - 1].iter_mut().enumerate() {
            *entry = unit * term.numerator.get(first + i).unwrap_or(&0.0);
        }
        let next_sizes = [term.magnitude, term.denominator.abs()];

        // What there is so far is multiplied by `S`, and the power by `H`. Then the next term is added, times
        // that power. Each row takes the near end's share of itself, and the far end's of the row before.
        let mut row_before = [ZERO; WIDTH];
        let mut sizes_before = [0.0; 2];
        let mut power_before = (T::default(), 0.0);
        let so_far = rows[..=degree]
            .iter_mut()
            .zip(&mut *magnitudes)
            .zip(&mut *powers);
        for ((row, sizes), power) in so_far {
            let (weight, size) = if degree == 0 {
                (T::from(1.0), 1.0)
            } else {
                (
                    power.0 * near.h + power_before.0 * far.h,
                    power.1 * near.size_of_h + power_before.1 * far.size_of_h,
                )
            };
            for i in 0..WIDTH {
                let own = row[i];
                row[i] = near.s * own + far.s * row_before[i] + weight * next[i];
                row_before[i] = own;
            }
            for i in 0..2 {
                let own = sizes[i];
                sizes[i] =
                    near.size_of_s * own + far.size_of_s * sizes_before[i] + size * next_sizes[i];
                sizes_before[i] = own;
            }
            power_before = std::mem::replace(power, (weight, size));
        }
    }
}
