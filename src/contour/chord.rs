//! A function on a cell as a chord and a distance from it.
//!
//! All functions share the chord's parameter, so a condition that is concave in their sum needs
//! checking only at the two ends, with room for the distances.

use super::{Bounds, Cell};
use crate::linalg::{C64, ZERO, parallel, reciprocal, small};
use crate::tolerance::STRICT;
use crate::transfer::fraction::Fraction;

#[derive(Default)]
pub(crate) struct Chord {
    /// The values at the two ends, by rows.
    pub(crate) near: Vec<C64>,
    pub(crate) far: Vec<C64>,
    /// A bound on the norm of the function minus its chord.
    pub(crate) distance: f64,
    /// As for a hull.
    pub(crate) order: i32,
}

/// Which function a chord follows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Of {
    Fraction,
    Inverse,
}

impl Bounds {
    /// The chord of a fraction; `None` if the cell is too wide.
    pub(crate) fn chord(&mut self, fraction: &Fraction, cell: Cell) -> Option<Chord> {
        let mut chord = Chord::default();
        self.write_chord(fraction, Of::Fraction, cell, &mut chord)?;
        Some(chord)
    }

    /// The chord of its inverse.
    pub(crate) fn chord_of_inverse(&mut self, fraction: &Fraction, cell: Cell) -> Option<Chord> {
        let mut chord = Chord::default();
        self.write_chord(fraction, Of::Inverse, cell, &mut chord)?;
        Some(chord)
    }

    /// Either of those, in memory that is used again.
    pub(crate) fn write_chord(
        &mut self,
        fraction: &Fraction,
        of: Of,
        cell: Cell,
        chord: &mut Chord,
    ) -> Option<()> {
        if cell.path.is_curve() && cell.near != cell.far {
            // With a constant size, the compiler unrolls the loops over the entries.
            return parallel::vectorised(
                #[inline(always)]
                || match fraction.size() {
                    1 => self.write_along_curve(fraction, 1, of, cell, chord),
                    2 => self.write_along_curve(fraction, 2, of, cell, chord),
                    n => self.write_along_curve(fraction, n, of, cell, chord),
                },
            );
        }
        let n = fraction.size();
        for (end, at) in [(&mut chord.near, cell.near), (&mut chord.far, cell.far)] {
            let (value, order) = self.sample(fraction, cell.path, at);
            value.clone_into(end);
            chord.order = if of == Of::Inverse { -order } else { order };
            if of == Of::Inverse && !small::invert(value, n, end) {
                return None;
            }
        }
        let largest = small::norm(&chord.near, n).max(small::norm(&chord.far, n));
        chord.distance = if cell.path.is_curve() {
            0.0
        } else {
            // The leading term runs along an arc, and the function stays near that term.
            let sagitta =
                largest * (1.0 - (0.5 * f64::from(chord.order) * (cell.far - cell.near)).cos());
            let spread = self.wedge_spread(fraction, cell)?;
            match of {
                Of::Fraction => sagitta + spread,
                Of::Inverse => sagitta + distance_of_inverse(spread * largest, largest),
            }
        };
        (chord.distance + largest).is_finite().then_some(())
    }

    #[inline(always)]
    fn write_along_curve(
        &mut self,
        fraction: &Fraction,
        n: usize,
        of: Of,
        cell: Cell,
        chord: &mut Chord,
    ) -> Option<()> {
        if !self.bernstein.restrict(fraction, cell, true) {
            return None;
        }
        // The first and the last coefficients are the polynomials' values at the ends.
        let entries = n * n;
        let value = small::cleared(&mut self.value, entries);
        for (end, k) in [
            (&mut chord.near, 0),
            (&mut chord.far, self.bernstein.magnitudes.len() - 1),
        ] {
            let row = &self.bernstein.coefficients[k * (entries + 1)..][..=entries];
            let inverse = reciprocal(row[entries]);
            (0..entries).for_each(|i| value[i] = row[i] * inverse);
            end.resize(entries, ZERO);
            match of {
                Of::Fraction => end[..entries].copy_from_slice(value),
                Of::Inverse => small::invert(value, n, end).then_some(())?,
            }
        }
        chord.order = 0;
        // This is finite only if both ends are.
        chord.distance = self.distance(n, of, chord)?;
        chord.distance.is_finite().then_some(())
    }

    /// How far the function strays from its leading term on a wedge.
    fn wedge_spread(&mut self, fraction: &Fraction, cell: Cell) -> Option<f64> {
        let hull = self.hull(fraction, cell)?;
        let lead = &hull.matrices[..fraction.entries()];
        let near = hull.points().filter(|(_, control)| control.end.is_near());
        let distances = near.map(|(x, control)| {
            x.iter().zip(lead).map(|(a, b)| (a - b).norm()).sum::<f64>()
                + STRICT * control.magnitude
        });
        distances.reduce(f64::max)
    }

    /// A bound on the distance from the chord `C`, for the fraction `F` that was last restricted.
    ///
    /// The chord is `(u · near + v · far)/(u + v)`, so the residual `E = F − C` is a polynomial over
    /// `(u + v) d`. A ratio of two sums with the same non-negative weights is at most the largest ratio
    /// of their terms.
    ///
    /// For the inverse, the residual is `E = I − F C`, and `F⁻¹ − C = C E (I − E)⁻¹`. So the distance is at
    /// most `‖C E‖/(1 − ‖E‖)`, and `‖C E‖` is largest with one of the two ends in place of `C`.
    #[inline(always)]
    fn distance(&mut self, n: usize, of: Of, chord: &Chord) -> Option<f64> {
        let entries = n * n;
        let count = self.bernstein.magnitudes.len();
        let row = |k: usize| &self.bernstein.coefficients[k * (entries + 1)..][..=entries];
        // The denominator is bounded from below by its part along the bisector of its two ends.
        let unit = |z: C64| z / small::modulus(z);
        let direction = unit(unit(row(0)[entries]) + unit(row(count - 1)[entries])).conj();
        // The usual sizes stay on the stack, where the compiler can keep them in registers.
        let mut on_stack = [ZERO; 8];
        let room = match on_stack.get_mut(..2 * entries) {
            Some(room) => room,
            None => small::cleared(&mut self.value, 2 * entries),
        };
        let (residual, product) = room.split_at_mut(entries);
        let [near, far] =
            [&chord.near[..entries], &chord.far[..entries]].map(|end| (end, small::magnitude(end)));

        // Bounds on `‖E‖` and on `‖C E‖`.
        let mut bound = 0.0_f64;
        let mut weighted_bound = 0.0_f64;
        for k in 0..=count {
            // Term `k` takes coefficient `k` with the near end, and coefficient `k − 1` with the far end.
            let with_near = (k < count).then_some((k, near));
            let with_far = k.checked_sub(1).map(|before| (before, far));
            residual.fill(ZERO);
            let mut residual_terms = 0.0;
            let mut below = ZERO;
            let mut below_terms = 0.0;
            for half in [with_near, with_far] {
                let Some((k, (end, size_of_end))) = half else {
                    continue;
                };
                let numerator = &row(k)[..entries];
                let denominator = row(k)[entries];
                let [numerator_terms, denominator_terms] = self.bernstein.magnitudes[k];
                if of == Of::Inverse {
                    small::multiply_blocks(numerator, n, end, n, product);
                    residual
                        .iter_mut()
                        .zip(&*product)
                        .for_each(|(entry, x)| *entry -= x);
                    residual
                        .iter_mut()
                        .step_by(n + 1)
                        .for_each(|entry| *entry += denominator);
                    residual_terms += denominator_terms + numerator_terms * size_of_end;
                } else {
                    (0..entries).for_each(|i| residual[i] += numerator[i] - end[i] * denominator);
                    residual_terms += numerator_terms + denominator_terms * size_of_end;
                }
                below += denominator;
                below_terms += denominator_terms;
            }
            let least = (below * direction).re - STRICT * below_terms;
            // The chord meets the function at its ends. So the outer terms are next to 0, and a crude norm will do.
            let is_outer = k == 0 || k == count;
            let norm = if is_outer {
                small::magnitude(residual)
            } else {
                small::norm(residual, n)
            };
            let ratio = (norm + STRICT * residual_terms) / least;
            if !(least > 0.0 && ratio.is_finite()) {
                return None;
            }
            bound = bound.max(ratio);
            if of == Of::Inverse {
                for (end, size_of_end) in [near, far] {
                    let norm = if is_outer {
                        size_of_end * norm
                    } else {
                        small::multiply_blocks(end, n, residual, n, product);
                        small::norm(product, n)
                    };
                    let ratio = (norm + STRICT * residual_terms * size_of_end) / least;
                    weighted_bound =
                        weighted_bound.max(if ratio.is_nan() { f64::INFINITY } else { ratio });
                }
            }
        }
        match of {
            Of::Fraction => Some(bound),
            Of::Inverse => (bound < 1.0).then(|| weighted_bound / (1.0 - bound)),
        }
    }
}

/// `‖I − F · chord‖ ≤ η` puts `F⁻¹` within `η ‖chord‖/(1 − η)` of the chord.
fn distance_of_inverse(residual: f64, size_of_chord: f64) -> f64 {
    if residual < 1.0 {
        residual * size_of_chord / (1.0 - residual)
    } else {
        f64::INFINITY
    }
}
