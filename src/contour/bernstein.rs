//! A fraction's two polynomials, restricted to a cell.
//!
//! In homogeneous coordinates `s = S/H`, a segment, a ray to infinity and a circular arc are all
//! `(S, H) = u (S₀, H₀) + v (S₁, H₁)` with `u, v ≥ 0`. A polynomial of degree `n` becomes
//! `Σ c_k u^{n−k} v^k`: a sum of its coefficients with non-negative weights.

use super::{Cell, Path};
use crate::linalg::{C64, I, ONE, ZERO, parallel, small};
use crate::transfer::fraction::{Fraction, Term};

/// Below this, products of coefficients could underflow and pass for exact zeros.
const SMALLEST: f64 = 1e-100;

#[derive(Default)]
pub(super) struct Bernstein {
    /// For each `k`: the numerator's entries, then the denominator.
    pub(super) coefficients: Vec<C64>,
    /// For each `k`: the sums of absolute terms in the numerator and in the denominator.
    pub(super) magnitudes: Vec<[f64; 2]>,
    /// Whether the first and the last coefficients have no errors but those of rounding.
    pub(super) has_sharp_ends: bool,
    /// Room for a sum of layers.
    pub(super) spare: (Vec<C64>, Vec<[f64; 2]>),
    /// A power of `H`, with the sum of its absolute terms.
    power: Vec<(C64, f64)>,
    /// Many fractions are restricted to one arc, and its sines cost as much as all the rest.
    last_arc: Option<Cell>,
    ends_of_arc: [Point; 2],
}

/// A point `S/H`.
#[derive(Clone, Copy, Default)]
pub(super) struct Point {
    s: C64,
    h: C64,
    size_of_s: f64,
    size_of_h: f64,
}

impl Point {
    /// `i · above/below`, for numbers that are not negative.
    fn on_axis(above: f64, below: f64) -> Self {
        Self {
            s: I * above,
            h: below.into(),
            size_of_s: above,
            size_of_h: below,
        }
    }

    fn on_circle(path: Path, angle: f64) -> Self {
        let h = C64::cis(-0.5 * angle);
        let s = h * path.point(angle);
        Self {
            s,
            h,
            size_of_s: small::modulus(s),
            size_of_h: 1.0,
        }
    }

    fn scaled(self, factor: f64) -> Self {
        Self {
            s: self.s * factor,
            h: self.h * factor,
            size_of_s: self.size_of_s * factor,
            size_of_h: self.size_of_h * factor,
        }
    }
}

impl Bernstein {
    /// The two ends, scaled so that no power overflows. With `shared`, the parameter `v/(u + v)` means
    /// the same point for every fraction.
    pub(super) fn ends(&mut self, cell: Cell, scale: f64, shared: bool) -> [Point; 2] {
        if let Some((centre, radius)) = cell.path.circle() {
            if self.last_arc != Some(cell) {
                self.last_arc = Some(cell);
                self.ends_of_arc = [cell.near, cell.far].map(|at| Point::on_circle(cell.path, at));
            }
            let unit = scale.max(centre + radius).recip();
            return self.ends_of_arc.map(|end| end.scaled(unit));
        }
        let finite = cell.near.min(cell.far);
        let larger = if cell.near.max(cell.far).is_finite() {
            cell.near.max(cell.far)
        } else {
            finite
        };
        let end = |at: f64| {
            if at.is_infinite() {
                let above = if shared {
                    finite / finite.max(scale)
                } else {
                    1.0
                };
                return Point::on_axis(above, 0.0);
            }
            Point::on_axis(at, 1.0).scaled(scale.max(if shared { larger } else { at }).recip())
        };
        [end(cell.near), end(cell.far)]
    }

    /// Computes the coefficients by Horner's rule, and tells whether they are in range.
    pub(super) fn restrict(&mut self, fraction: &Fraction, cell: Cell, shared: bool) -> bool {
        let ends = self.ends(cell, fraction.scale(), shared || fraction.has_delay());
        if fraction.has_delay() {
            return self.restrict_layers(fraction, cell, ends);
        }
        // With a constant number of entries, the compiler unrolls the loops over them.
        parallel::vectorised(
            #[inline(always)]
            || match fraction.entries() {
                1 => self.by_horner(fraction.terms(), 1, ends),
                4 => self.by_horner(fraction.terms(), 4, ends),
                entries => self.by_horner(fraction.terms(), entries, ends),
            },
        );
        self.is_in_range()
    }

    /// The same for any terms of ascending powers, with this many entries.
    pub(super) fn restrict_terms<'a>(
        &mut self,
        terms: impl DoubleEndedIterator<Item = Term<'a>> + ExactSizeIterator,
        entries: usize,
        ends: [Point; 2],
    ) {
        match entries {
            1 => self.by_horner(terms, 1, ends),
            _ => self.by_horner(terms, entries, ends),
        }
    }

    pub(super) fn is_in_range(&self) -> bool {
        let in_range = |k: usize| (SMALLEST..SMALLEST.recip()).contains(&self.magnitudes[k][1]);
        in_range(0) && in_range(self.magnitudes.len() - 1)
    }

    #[inline(always)]
    fn by_horner<'a>(
        &mut self,
        terms: impl DoubleEndedIterator<Item = Term<'a>> + ExactSizeIterator,
        entries: usize,
        [near, far]: [Point; 2],
    ) {
        let width = entries + 1;
        let count = terms.len();
        self.has_sharp_ends = true;
        let coefficients = small::cleared(&mut self.coefficients, count * width);
        self.magnitudes.clear();
        self.magnitudes.resize(count, [0.0; 2]);
        self.power.clear();
        self.power.resize(count, (ZERO, 0.0));
        self.power[0] = (ONE, 1.0);
        let magnitudes = &mut self.magnitudes[..];
        let power = &mut self.power[..];
        for (degree, term) in terms.rev().enumerate() {
            // What there is so far is multiplied by `S = u S₀ + v S₁`, and the power by `H`. Then the next
            // term is added, times that power.
            for k in (0..=degree).rev() {
                let (earlier, row) = coefficients.split_at_mut(k * width);
                let row = &mut row[..width];
                if k < degree {
                    row.iter_mut().for_each(|c| *c *= near.s);
                    power[k] = (power[k].0 * near.h, power[k].1 * near.size_of_h);
                    magnitudes[k] = magnitudes[k].map(|size| size * near.size_of_s);
                }
                if k > 0 {
                    let before = &earlier[(k - 1) * width..][..width];
                    (0..width).for_each(|i| row[i] += before[i] * far.s);
                    power[k].0 += power[k - 1].0 * far.h;
                    power[k].1 += power[k - 1].1 * far.size_of_h;
                    magnitudes[k][0] += magnitudes[k - 1][0] * far.size_of_s;
                    magnitudes[k][1] += magnitudes[k - 1][1] * far.size_of_s;
                }
                let (weight, size) = power[k];
                let numerator = &term.numerator[..entries];
                (0..entries).for_each(|i| row[i] += weight * numerator[i]);
                row[entries] += weight * term.denominator;
                magnitudes[k][0] += size * term.magnitude;
                magnitudes[k][1] += size * term.denominator.abs();
            }
        }
    }
}
