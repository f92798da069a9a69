//! A fraction near a point `iω₀` of the axis: `z^k G(z)` with `z = s − iω₀` and `G(0) ≠ 0`.

use super::hull::{Control, End, Hull};
use crate::linalg::{C64, I, ONE, ZERO, reciprocal, small};
use crate::tolerance::STRICT;
use crate::transfer::fraction::Fraction;
use std::f64::consts::{FRAC_PI_2, SQRT_2};

/// `radius^k` must stay within this factor of 1, far from overflow and underflow.
const RANGE: f64 = 1e120;
/// The determinant is expanded over all subsets of columns, so only up to this size.
const LARGEST_DETERMINANT: usize = 10;

/// The Taylor coefficients of numerator and denominator.
#[derive(Default)]
pub(crate) struct Laurent {
    entries: usize,
    /// For each power of `z`: the numerator's entries, then the denominator.
    coefficients: Vec<C64>,
    magnitudes: Vec<[f64; 2]>,
    /// The first powers at which numerator and denominator exceed their rounding error.
    first: [usize; 2],
}

/// A radius within which the first of these coefficients outweighs each later term.
fn dominance(mut sizes: impl Iterator<Item = f64>, known: f64) -> f64 {
    let lead = sizes.next().unwrap_or(0.0);
    sizes.zip(1..).fold(known, |radius, (size, power)| {
        if size > 0.0 && size * radius.powi(power) > lead {
            (lead / size).powf(1.0 / f64::from(power))
        } else {
            radius
        }
    })
}

/// The same for coefficients that come with the sums of their absolute terms.
fn dominance_above_noise(terms: impl Iterator<Item = (C64, f64)>, known: f64) -> f64 {
    dominance(terms.skip_while(|(c, magnitude)| c.norm() <= STRICT * magnitude).map(|(c, _)| c.norm()), known)
}

impl Laurent {
    pub(crate) fn expand(&mut self, fraction: &Fraction, centre: f64) {
        self.entries = fraction.entries();
        let (width, count) = (self.entries + 1, fraction.terms().len());
        self.coefficients.resize(count * width, ZERO);
        self.magnitudes.resize(count, [0.0; 2]);
        for ((term, row), magnitudes) in
            fraction.terms().zip(self.coefficients.chunks_exact_mut(width)).zip(&mut self.magnitudes)
        {
            row.iter_mut().zip(term.numerator).for_each(|(c, &x)| *c = x.into());
            (row[width - 1], *magnitudes) =
                (term.denominator.into(), [term.magnitude, term.denominator.abs()]);
        }
        for done in 0..if centre == 0.0 { 0 } else { count } {
            for k in (done..count - 1).rev() {
                for index in k * width..(k + 1) * width {
                    let carried = self.coefficients[index + width] * I * centre;
                    self.coefficients[index] += carried;
                }
                self.magnitudes[k] =
                    [0, 1].map(|side| self.magnitudes[k][side] + centre * self.magnitudes[k + 1][side]);
            }
        }
        let exceeds = [
            (0..count).find(|&k| small::magnitude(self.numerator(k)) > STRICT * self.magnitudes[k][0]),
            (0..count).find(|&k| self.denominator(k).l1_norm() > STRICT * self.magnitudes[k][1]),
        ];
        self.first = exceeds.map(|power| power.unwrap_or(count - 1));
    }

    fn count(&self) -> usize {
        self.magnitudes.len()
    }

    fn numerator(&self, power: usize) -> &[C64] {
        &self.coefficients[power * (self.entries + 1)..][..self.entries]
    }

    fn denominator(&self, power: usize) -> C64 {
        self.coefficients.get(power * (self.entries + 1) + self.entries).copied().unwrap_or(ZERO)
    }

    /// The power `k`: negative at a pole.
    pub(crate) fn order(&self) -> i32 {
        self.first[0] as i32 - self.first[1] as i32
    }

    /// `G(0)`.
    pub(crate) fn leading(&self) -> impl Iterator<Item = C64> {
        let inverse = reciprocal(self.denominator(self.first[1]));
        self.numerator(self.first[0]).iter().map(move |c| c * inverse)
    }

    /// `z^k` at this radius and angle.
    pub(super) fn turn(&self, radius: f64, angle: f64) -> C64 {
        if self.order() == 0 {
            ONE
        } else {
            C64::from_polar(radius.powi(self.order()), f64::from(self.order()) * angle)
        }
    }

    /// About the distance to the nearest other pole, or zero of the whole matrix; at most `known`.
    pub(crate) fn clearance(&self, known: f64) -> f64 {
        let above = (self.first[0]..self.count()).map(|k| small::magnitude(self.numerator(k)));
        dominance(
            above,
            dominance((self.first[1]..self.count()).map(|k| self.denominator(k).l1_norm()), known),
        )
    }

    /// The same with the zeros of each entry and of the determinant; `None` for a large matrix.
    pub(crate) fn full_clearance(&self, known: f64) -> Option<f64> {
        let entry =
            |index: usize| (0..self.count()).map(move |k| (self.numerator(k)[index], self.magnitudes[k][0]));
        let of_entries = (0..self.entries)
            .fold(self.clearance(known), |known, index| dominance_above_noise(entry(index), known));
        Some(dominance_above_noise(self.determinant()?.into_iter(), of_entries))
    }

    /// The coefficients of `det N`, each with the sum of its absolute terms.
    pub(crate) fn determinant(&self) -> Option<Vec<(C64, f64)>> {
        let n = Some(self.entries.isqrt()).filter(|&n| n <= LARGEST_DETERMINANT)?;
        let mut minors = vec![vec![(ONE, 1.0)]];
        for subset in 1..1usize << n {
            let row = subset.count_ones() as usize - 1;
            let mut minor = vec![(ZERO, 0.0); (row + 1) * (self.count() - 1) + 1];
            for (position, j) in (0..n).filter(|j| subset >> j & 1 == 1).enumerate() {
                let sign = if (row + position).is_multiple_of(2) { 1.0 } else { -1.0 };
                for k in self.first[0]..self.count() {
                    let entry = self.numerator(k)[row * n + j] * sign;
                    for (sum, (c, magnitude)) in minor[k..].iter_mut().zip(&minors[subset ^ 1 << j]) {
                        *sum = (sum.0 + entry * c, sum.1 + entry.norm() * magnitude);
                    }
                }
            }
            minors.push(minor);
        }
        minors.pop()
    }

    /// Fills `hull` with points whose convex hull holds `G(z) (radius · e^{iφ})^k` for all
    /// `|z| ≤ radius` and all `φ` between the two `angles`.
    ///
    /// `G − G(0) = Σ c_j E_j` with numbers `|c_j| ≤ 1` and constant matrices `E_j`, which keep
    /// the function's kernel. Each `c_j` lies in a square, and the arc of `e^{ikφ}` in a triangle.
    pub(super) fn wedge(&self, radius: f64, angles: [f64; 2], hull: &mut Hull) -> Option<()> {
        let ([above, below], order) = (self.first, self.order());
        let half_turn = 0.5 * f64::from(order) * (angles[1] - angles[0]);
        let later = self.count() - 1 - above.min(below);
        let drift: f64 =
            (1..=later).map(|j| self.denominator(below + j).l1_norm() * radius.powi(j as i32)).sum();
        let least = small::modulus(self.denominator(below)) - drift;
        if half_turn.abs() > 0.5 * FRAC_PI_2 + STRICT
            || least <= drift
            || !(RANGE.recip()..RANGE).contains(&radius.powi(order))
        {
            return None;
        }

        hull.order = order;
        hull.matrices.clear();
        hull.matrices.extend(self.leading());
        let lead_size = small::magnitude(&hull.matrices);
        for j in 1..=later {
            let scale = SQRT_2 * later as f64 * radius.powi(j as i32) / least;
            let own =
                |index: usize| if above + j < self.count() { self.numerator(above + j)[index] } else { ZERO };
            for corner in [ONE, I, -ONE, -I] {
                for index in 0..self.entries {
                    let lead = hull.matrices[index];
                    hull.matrices
                        .push(lead + (own(index) - lead * self.denominator(below + j)) * corner * scale);
                }
            }
        }

        let block = hull.matrices.len();
        let largest = hull.matrices.chunks_exact(self.entries).map(small::magnitude).fold(0.0, f64::max);
        let magnitude = largest + (self.magnitudes[above][0] + lead_size * self.magnitudes[below][1]) / least;
        let near = self.turn(radius, angles[0]);
        let corners =
            [(End::Far, self.turn(radius, angles[1])), (End::Neither, near * C64::new(1.0, half_turn.tan()))];
        for (_, factor) in corners.iter().filter(|_| order != 0) {
            (0..block).for_each(|index| hull.matrices.push(hull.matrices[index] * factor));
        }
        hull.matrices[..block].iter_mut().for_each(|x| *x *= near);
        let ends: &[End] = if order == 0 { &[End::Both] } else { &[End::Near, End::Far, End::Neither] };
        let control = |end: End| Control {
            end,
            magnitude: magnitude * radius.powi(order),
            weight: 1.0,
            weight_magnitude: 0.0,
        };
        hull.controls.clear();
        hull.controls
            .extend(ends.iter().flat_map(|&end| std::iter::repeat_n(control(end), block / self.entries)));
        Some(())
    }
}
