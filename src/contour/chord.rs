//! A function on a cell as a chord and a distance from it.
//!
//! All functions share the chord's parameter, so a condition that is concave in their sum needs
//! checking only at the two ends, with room for the distances.

use super::{Bounds, Cell, Path};
use crate::linalg::{C64, ZERO, small};
use crate::tolerance::STRICT;
use crate::transfer::fraction::Fraction;

pub(crate) struct Chord {
    /// The values at the near and the far end, by rows.
    pub(crate) ends: [Vec<C64>; 2],
    /// A bound on the norm of the function minus its chord.
    pub(crate) distance: f64,
    /// As for a hull.
    pub(crate) order: i32,
}

impl Bounds {
    /// The chord of a fraction, or of its inverse. `None` if the cell is too wide.
    pub(crate) fn chord(
        &mut self,
        fraction: &Fraction,
        cell: Cell,
        inverted: bool,
    ) -> Option<Chord> {
        let n = fraction.size();
        let mut chord = Chord {
            ends: [Vec::new(), Vec::new()],
            distance: 0.0,
            order: 0,
        };
        for (end, at) in chord.ends.iter_mut().zip([cell.near, cell.far]) {
            let (value, order) = self.sample(fraction, cell.path, at);
            *end = value.to_vec();
            chord.order = if inverted { -order } else { order };
            if inverted && !small::invert(value, n, end) {
                return None;
            }
        }
        let largest = chord
            .ends
            .iter()
            .map(|end| small::norm(end, n))
            .fold(0.0, f64::max);
        // For an inverse, `‖I − F · chord‖ ≤ η` puts `F⁻¹` within `η ‖chord‖/(1 − η)` of the chord.
        let of_inverse = |share: f64| {
            if share < 1.0 {
                share * largest / (1.0 - share)
            } else {
                f64::INFINITY
            }
        };
        chord.distance = if matches!(cell.path, Path::Disc { .. }) {
            let sagitta =
                largest * (1.0 - (0.5 * f64::from(chord.order) * (cell.far - cell.near)).cos());
            let spread = self.wedge_spread(fraction, cell)?;
            sagitta
                + if inverted {
                    of_inverse(spread * largest)
                } else {
                    spread
                }
        } else if cell.near == cell.far {
            0.0
        } else {
            let residual = self.residual(fraction, cell, &chord.ends, inverted)?;
            if inverted {
                of_inverse(residual)
            } else {
                residual
            }
        };
        (chord.distance + largest).is_finite().then_some(chord)
    }

    /// How far the function strays from its leading term on a wedge.
    fn wedge_spread(&mut self, fraction: &Fraction, cell: Cell) -> Option<f64> {
        let hull = self.hull(fraction, cell)?;
        let lead = &hull.matrices[..fraction.entries()];
        let near = hull.points().filter(|(_, control)| control.end.is_near());
        let away = near.map(|(x, control)| {
            x.iter().zip(lead).map(|(a, b)| (a - b).norm()).sum::<f64>()
                + STRICT * control.magnitude
        });
        away.reduce(f64::max)
    }

    /// A bound on `‖F − chord‖`, or on `‖I − F · chord‖`. Either is a polynomial over `(u + v) d`,
    /// and a ratio of two sums with the same weights is at most the largest ratio of their terms.
    fn residual(
        &mut self,
        fraction: &Fraction,
        cell: Cell,
        ends: &[Vec<C64>; 2],
        inverted: bool,
    ) -> Option<f64> {
        self.bernstein
            .restrict(fraction, cell, true)
            .then_some(())?;
        let (n, entries, count) = (fraction.size(), fraction.entries(), fraction.terms().len());
        let row = |k: usize| &self.bernstein.coefficients[k * (entries + 1)..][..=entries];
        let direction = [0, count - 1]
            .map(|k| row(k)[entries] / row(k)[entries].norm())
            .iter()
            .sum::<C64>()
            .conj();
        let (mut bound, mut product) = (0.0_f64, vec![ZERO; entries]);
        for k in 0..=count {
            let (mut residual, mut below, mut error, mut terms) =
                (vec![ZERO; entries], ZERO, 0.0, 0.0);
            for (end, k) in ends
                .iter()
                .zip([Some(k), k.checked_sub(1)])
                .filter_map(|(end, k)| Some((end, k.filter(|&k| k < count)?)))
            {
                let (numerator, denominator) = (&row(k)[..entries], row(k)[entries]);
                let [numerator_terms, denominator_terms] = self.bernstein.magnitudes[k];
                if inverted {
                    small::multiply_blocks(numerator, n, end, n, &mut product);
                    (0..entries).for_each(|i| {
                        residual[i] += denominator * f64::from(i % (n + 1) == 0) - product[i]
                    });
                    error += denominator_terms + numerator_terms * small::magnitude(end);
                } else {
                    (0..entries).for_each(|i| residual[i] += numerator[i] - end[i] * denominator);
                    error += numerator_terms + denominator_terms * small::magnitude(end);
                }
                below += denominator;
                terms += denominator_terms;
            }
            let least = (below * direction).re / direction.norm() - STRICT * terms;
            let ratio = (small::norm(&residual, n) + STRICT * error) / least;
            (least > 0.0 && ratio.is_finite()).then(|| bound = bound.max(ratio))?;
        }
        Some(bound)
    }
}
