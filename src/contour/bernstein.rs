//! A fraction's two polynomials, restricted to a cell.
//!
//! In homogeneous coordinates `s = S/H`, a segment, a ray to infinity and a circular arc are all
//! `(S, H) = u (S₀, H₀) + v (S₁, H₁)` with `u, v ≥ 0`. A polynomial of degree `n` becomes
//! `Σ c_k u^{n−k} v^k`: a sum of its coefficients with non-negative weights.

use super::Cell;
use super::horner::{self, Coordinate, Point};
use crate::linalg::{C64, ZERO, parallel, small};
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
    /// Room for a power of `H`, on the axis and on a circle.
    real_powers: Vec<(f64, f64)>,
    complex_powers: Vec<(C64, f64)>,
    /// Many fractions are restricted to one arc, and its sines cost as much as all the rest.
    last_arc: Option<Cell>,
    ends_of_arc: [Point<C64>; 2],
}

/// The two ends of a cell.
#[derive(Clone, Copy)]
pub(super) enum Ends {
    OnAxis([Point<f64>; 2]),
    OnCircle([Point<C64>; 2]),
}

impl Bernstein {
    /// The two ends, scaled so that no power overflows. With `shared`, the parameter `v/(u + v)` means
    /// the same point for every fraction.
    pub(super) fn ends(&mut self, cell: Cell, scale: f64, shared: bool) -> Ends {
        if let Some((centre, radius)) = cell.path.circle() {
            if self.last_arc != Some(cell) {
                self.last_arc = Some(cell);
                self.ends_of_arc = [cell.near, cell.far].map(|angle| {
                    let h = C64::cis(-0.5 * angle);
                    Point::new(h * cell.path.point(angle), h)
                });
            }
            let unit = scale.max(centre + radius).recip();
            return Ends::OnCircle(self.ends_of_arc.map(|end| end.scaled(unit)));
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
                return Point::new(above, 0.0);
            }
            Point::new(at, 1.0).scaled(scale.max(if shared { larger } else { at }).recip())
        };
        Ends::OnAxis([end(cell.near), end(cell.far)])
    }

    /// Computes the coefficients by Horner's rule, and tells whether they are in range.
    pub(super) fn restrict(&mut self, fraction: &Fraction, cell: Cell, shared: bool) -> bool {
        let ends = self.ends(cell, fraction.scale(), shared || fraction.has_delay());
        if fraction.has_delay() {
            return self.restrict_layers(fraction, cell, ends);
        }
        self.restrict_terms(fraction.terms(), fraction.entries(), ends);
        self.is_in_range()
    }

    /// The same for any terms of ascending powers, with this many entries.
    pub(super) fn restrict_terms<'a>(
        &mut self,
        terms: impl DoubleEndedIterator<Item = Term<'a>> + ExactSizeIterator + Clone,
        entries: usize,
        ends: Ends,
    ) {
        self.has_sharp_ends = true;
        let rows = small::cleared(&mut self.coefficients, terms.len() * (entries + 1));
        let magnitudes = &mut self.magnitudes;
        parallel::vectorised(
            #[inline(always)]
            || match ends {
                Ends::OnAxis(ends) => by_horner(
                    terms,
                    entries,
                    ends,
                    rows,
                    magnitudes,
                    &mut self.real_powers,
                ),
                Ends::OnCircle(ends) => by_horner(
                    terms,
                    entries,
                    ends,
                    rows,
                    magnitudes,
                    &mut self.complex_powers,
                ),
            },
        );
    }

    pub(super) fn is_in_range(&self) -> bool {
        let in_range = |k: usize| (SMALLEST..SMALLEST.recip()).contains(&self.magnitudes[k][1]);
        in_range(0) && in_range(self.magnitudes.len() - 1)
    }
}

/// Rows of a fixed width stay in the processor's registers. So a larger matrix is taken four entries at a time.
#[inline(always)]
fn by_horner<'a, T: Coordinate>(
    terms: impl DoubleEndedIterator<Item = Term<'a>> + ExactSizeIterator + Clone,
    entries: usize,
    ends: [Point<T>; 2],
    rows: &mut [C64],
    magnitudes: &mut Vec<[f64; 2]>,
    powers: &mut Vec<(T, f64)>,
) {
    match entries {
        1 => horner::restrict::<T, 2>(terms, 0, ends, rows.as_chunks_mut().0, magnitudes, powers),
        4 => horner::restrict::<T, 5>(terms, 0, ends, rows.as_chunks_mut().0, magnitudes, powers),
        _ => {
            let mut part = vec![[ZERO; 5]; terms.len()];
            for first in (0..entries).step_by(4) {
                part.fill([ZERO; 5]);
                horner::restrict(terms.clone(), first, ends, &mut part, magnitudes, powers);
                for (row, [four @ .., denominator]) in rows.chunks_exact_mut(entries + 1).zip(&part)
                {
                    row[first..entries]
                        .iter_mut()
                        .zip(four)
                        .for_each(|(entry, value)| *entry = *value);
                    row[entries] = *denominator;
                }
            }
        }
    }
}
