//! A fraction's two polynomials, restricted to a cell.
//!
//! In homogeneous coordinates `s = S/H`, a segment, a ray to infinity and a circular arc are all
//! `(S, H) = u (S₀, H₀) + v (S₁, H₁)` with `u, v ≥ 0`. A polynomial of degree `n` becomes
//! `Σ c_k u^{n−k} v^k`: a sum of its coefficients with non-negative weights.

use super::{Cell, Path};
use crate::linalg::{C64, I, ONE, ZERO, small};
use crate::transfer::fraction::Fraction;

/// Below this, products of coefficients could underflow and pass for exact zeros.
const SMALLEST: f64 = 1e-100;

#[derive(Default)]
pub(super) struct Bernstein {
    /// For each `k`: the numerator's entries, then the denominator.
    pub(super) coefficients: Vec<C64>,
    /// For each `k`: the sums of absolute terms in the numerator and in the denominator.
    pub(super) magnitudes: Vec<[f64; 2]>,
    /// A power of `H`, with the sum of its absolute terms.
    power: Vec<(C64, f64)>,
}

/// The two ends as `(S, H)`, scaled so that no power overflows. With `shared`, the parameter
/// `v/(u + v)` means the same point for every fraction.
fn ends(cell: Cell, scale: f64, shared: bool) -> [(C64, C64); 2] {
    let finite = cell.near.min(cell.far);
    let larger = if cell.near.max(cell.far).is_finite() {
        cell.near.max(cell.far)
    } else {
        finite
    };
    [cell.near, cell.far].map(|at| match cell.path {
        Path::Axis if at.is_infinite() => (
            if shared {
                I * (finite / finite.max(scale))
            } else {
                I
            },
            ZERO,
        ),
        Path::Axis => {
            let unit = scale.max(if shared { larger } else { at }).recip();
            (I * (at * unit), unit.into())
        }
        Path::Arc { centre, radius } | Path::Disc { centre, radius } => {
            let turn = C64::from_polar(scale.max(centre + radius).recip(), -0.5 * at);
            (turn * cell.path.point(at), turn)
        }
    })
}

impl Bernstein {
    /// Computes the coefficients by Horner's rule, and tells whether they are in range.
    pub(super) fn restrict(&mut self, fraction: &Fraction, cell: Cell, shared: bool) -> bool {
        let [(s0, h0), (s1, h1)] = ends(cell, fraction.scale(), shared);
        let [size_s0, size_s1, size_h0, size_h1] = [s0, s1, h0, h1].map(small::modulus);
        let width = fraction.entries() + 1;
        let count = fraction.terms().len();
        let coefficients = small::cleared(&mut self.coefficients, count * width);
        self.magnitudes.clear();
        self.magnitudes.resize(count, [0.0; 2]);
        self.power.clear();
        self.power.resize(count, (ZERO, 0.0));
        self.power[0] = (ONE, 1.0);
        let magnitudes = &mut self.magnitudes[..];
        let power = &mut self.power[..];
        for (degree, term) in fraction.terms().rev().enumerate() {
            for k in (0..=degree).rev() {
                let (earlier, row) = coefficients[..(k + 1) * width].split_at_mut(k * width);
                if degree > 0 {
                    let (carried, sizes) = if k > 0 {
                        (power[k - 1], magnitudes[k - 1])
                    } else {
                        ((ZERO, 0.0), [0.0; 2])
                    };
                    power[k] = (
                        power[k].0 * h0 + carried.0 * h1,
                        power[k].1 * size_h0 + carried.1 * size_h1,
                    );
                    magnitudes[k] =
                        [0, 1].map(|side| magnitudes[k][side] * size_s0 + sizes[side] * size_s1);
                    match earlier.rchunks_exact(width).next() {
                        Some(before) => row
                            .iter_mut()
                            .zip(before)
                            .for_each(|(c, before)| *c = *c * s0 + before * s1),
                        None => row.iter_mut().for_each(|c| *c *= s0),
                    }
                }
                let (weight, size) = power[k];
                row.iter_mut()
                    .zip(term.numerator)
                    .for_each(|(c, x)| *c += weight * x);
                row[width - 1] += weight * term.denominator;
                magnitudes[k][0] += size * term.magnitude;
                magnitudes[k][1] += size * term.denominator.abs();
            }
        }
        let in_range = |k: usize| (SMALLEST..SMALLEST.recip()).contains(&magnitudes[k][1]);
        in_range(0) && in_range(count - 1)
    }
}
