//! A fraction near a point `iω₀` of the axis: `z^k G(z)` with `z = s − iω₀` and `G(0) ≠ 0`.

use crate::linalg::{C64, I, ONE, ZERO, reciprocal, small};
use crate::tolerance::{ROUNDING, STRICT};
use crate::transfer::fraction::{Fraction, Taylor};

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
    /// With delays the series have no end, and this bounds their rest.
    endless: Taylor,
    is_endless: bool,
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
    dominance(
        terms
            .skip_while(|(c, magnitude)| c.norm() <= STRICT * magnitude)
            .map(|(c, _)| c.norm()),
        known,
    )
}

impl Laurent {
    pub(crate) fn expand(&mut self, fraction: &Fraction, centre: f64) {
        self.entries = fraction.entries();
        self.is_endless = fraction.has_delay();
        if self.is_endless {
            return self.expand_with_delays(fraction, centre);
        }
        let width = self.entries + 1;
        let count = fraction.terms().len();
        self.coefficients.resize(count * width, ZERO);
        self.magnitudes.resize(count, [0.0; 2]);
        for ((term, row), magnitudes) in fraction
            .terms()
            .zip(self.coefficients.chunks_exact_mut(width))
            .zip(&mut self.magnitudes)
        {
            row.iter_mut()
                .zip(term.numerator)
                .for_each(|(c, &x)| *c = x.into());
            (row[width - 1], *magnitudes) = (
                term.denominator.into(),
                [term.magnitude, term.denominator.abs()],
            );
        }
        for done in 0..if centre == 0.0 { 0 } else { count } {
            for k in (done..count - 1).rev() {
                for index in k * width..(k + 1) * width {
                    let carried = self.coefficients[index + width] * I * centre;
                    self.coefficients[index] += carried;
                }
                self.magnitudes[k] = [0, 1]
                    .map(|side| self.magnitudes[k][side] + centre * self.magnitudes[k + 1][side]);
            }
        }
        // The matrix as a whole may be lost in the error of its large entries while a small one is not.
        let exceeds_whole = (0..count)
            .find(|&k| small::magnitude(self.numerator(k)) > STRICT * self.magnitudes[k][0]);
        let entries = if centre == 0.0 { 0 } else { self.entries };
        let of_entries =
            (0..entries).filter_map(|index| self.first_of_entry(fraction, index, centre));
        let exceeds = [
            of_entries.chain(exceeds_whole).min(),
            (0..count).find(|&k| self.denominator(k).l1_norm() > STRICT * self.magnitudes[k][1]),
        ];
        self.first = exceeds.map(|power| power.unwrap_or(count - 1));
    }

    fn expand_with_delays(&mut self, fraction: &Fraction, centre: f64) {
        /// With these terms past the first, the rest is of third order in the radius.
        const FURTHER: usize = 2;
        let taylor = &mut self.endless;
        taylor.expand(fraction, centre, FURTHER);
        let powers = 0..taylor.count();
        self.coefficients.clear();
        self.coefficients
            .extend(powers.clone().flat_map(|power| taylor.row(power)));
        self.magnitudes.clear();
        self.magnitudes
            .extend(powers.map(|power| taylor.magnitudes(power)));
        let above = (0..self.entries)
            .filter_map(|index| taylor.first_power(index))
            .min();
        self.first = [above, taylor.first_power(self.entries)]
            .map(|power| power.unwrap_or(taylor.count() - 1));
    }

    /// Bounds, on a disc, on what the two series leave out, each divided by the power of `z` that it starts with.
    fn rests(&self, radius: f64) -> [f64; 2] {
        if !self.is_endless {
            return [0.0; 2];
        }
        let rests = self.endless.rest(radius);
        [0, 1].map(|side| rests[side] * radius.powi((self.count() - self.first[side]) as i32))
    }

    /// The first power at which one entry exceeds its own rounding error.
    fn first_of_entry(&self, fraction: &Fraction, index: usize, centre: f64) -> Option<usize> {
        let mut sizes: Vec<f64> = fraction
            .terms()
            .map(|term| term.numerator[index].abs() * term.sensitivity())
            .collect();
        for done in 0..sizes.len() {
            (done..sizes.len() - 1)
                .rev()
                .for_each(|k| sizes[k] += centre * sizes[k + 1]);
        }
        (0..self.count()).find(|&k| self.numerator(k)[index].l1_norm() > STRICT * sizes[k])
    }

    fn count(&self) -> usize {
        self.magnitudes.len()
    }

    fn numerator(&self, power: usize) -> &[C64] {
        &self.coefficients[power * (self.entries + 1)..][..self.entries]
    }

    fn denominator(&self, power: usize) -> C64 {
        self.coefficients
            .get(power * (self.entries + 1) + self.entries)
            .copied()
            .unwrap_or(ZERO)
    }

    /// The power `k`: negative at a pole.
    pub(crate) fn order(&self) -> i32 {
        self.first[0] as i32 - self.first[1] as i32
    }

    /// `G(0)`.
    pub(crate) fn leading(&self) -> impl Iterator<Item = C64> {
        let inverse = reciprocal(self.denominator(self.first[1]));
        self.numerator(self.first[0])
            .iter()
            .map(move |c| c * inverse)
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
            dominance(
                (self.first[1]..self.count()).map(|k| self.denominator(k).l1_norm()),
                known,
            ),
        )
    }

    /// The same with the zeros of each entry and of the determinant; `None` for a large matrix.
    pub(crate) fn full_clearance(&self, known: f64) -> Option<f64> {
        let entry = |index: usize| {
            (0..self.count()).map(move |k| (self.numerator(k)[index], self.magnitudes[k][0]))
        };
        let of_entries = (0..self.entries).fold(self.clearance(known), |known, index| {
            dominance_above_noise(entry(index), known)
        });
        Some(dominance_above_noise(
            self.determinant()?.into_iter(),
            of_entries,
        ))
    }

    /// The coefficients of `det N`, each with the sum of its absolute terms.
    pub(crate) fn determinant(&self) -> Option<Vec<(C64, f64)>> {
        let n = Some(self.entries.isqrt()).filter(|&n| n <= LARGEST_DETERMINANT)?;
        let mut minors = vec![vec![(ONE, 1.0)]];
        for subset in 1..1usize << n {
            let row = subset.count_ones() as usize - 1;
            let mut minor = vec![(ZERO, 0.0); (row + 1) * (self.count() - 1) + 1];
            for (position, j) in (0..n).filter(|j| subset >> j & 1 == 1).enumerate() {
                let sign = if (row + position).is_multiple_of(2) {
                    1.0
                } else {
                    -1.0
                };
                for k in self.first[0]..self.count() {
                    let entry = self.numerator(k)[row * n + j] * sign;
                    for (sum, (c, magnitude)) in minor[k..].iter_mut().zip(&minors[subset ^ 1 << j])
                    {
                        *sum = (sum.0 + entry * c, sum.1 + entry.norm() * magnitude);
                    }
                }
            }
            minors.push(minor);
        }
        minors.pop()
    }

    /// How many times more the entries of `G(0)` are uncertain than numbers that were rounded once.
    pub(super) fn sensitivity(&self) -> f64 {
        let [above, below] = self.first;
        self.magnitudes[above][0] / small::magnitude(self.numerator(above))
            + self.magnitudes[below][1] / self.denominator(below).l1_norm()
    }

    /// Writes `G` on the disc `|z| ≤ radius`; `None` if its denominator varies too much there.
    pub(super) fn write_disc(&self, radius: f64, disc: &mut OnDisc) -> Option<()> {
        let [above, below] = self.first;
        let later = self.count() - 1 - above.min(below);
        let [rest_above, rest_below] = self.rests(radius);
        let drifts =
            (1..=later).map(|j| self.denominator(below + j).l1_norm() * radius.powi(j as i32));
        let drift = drifts.sum::<f64>() + rest_below;
        let least = small::modulus(self.denominator(below)) - drift;
        if least <= drift || !(RANGE.recip()..RANGE).contains(&radius.powi(self.order())) {
            return None;
        }
        disc.leading.clear();
        disc.leading.extend(self.leading());
        // `G − G(0) = Σ z^j (N_j − G(0) d_j) / d(z)`, and `|d(z)| ≥ least`.
        disc.directions.clear();
        for j in 1..=later {
            let scale = radius.powi(j as i32) / least;
            for (k, lead) in disc.leading.iter().enumerate() {
                let own = if above + j < self.count() {
                    self.numerator(above + j)[k]
                } else {
                    ZERO
                };
                disc.directions
                    .push((own - lead * self.denominator(below + j)) * scale);
            }
        }
        disc.slope = least * reciprocal(self.denominator(below));
        disc.slope_error = drift / small::modulus(self.denominator(below));
        let error =
            self.magnitudes[above][0] + small::magnitude(&disc.leading) * self.magnitudes[below][1];
        // The rest of a series counts as an error too.
        let rest = rest_above + small::magnitude(&disc.leading) * rest_below;
        disc.magnitude = (error + rest / ROUNDING) / least;
        Some(())
    }
}

/// `G(z) = G(0) + Σ c_j E_j` on a disc, with numbers `|c_j| ≤ 1` and constant matrices `E_j`, which
/// keep the function's kernel.
#[derive(Default)]
pub(super) struct OnDisc {
    /// `G(0)`.
    pub(super) leading: Vec<C64>,
    /// The `E_j`, one after another.
    pub(super) directions: Vec<C64>,
    /// More precisely `c_1 = (z/radius) (slope + η)` with `|η| ≤ slope_error`, and `|c_j| ≤ |z|/radius`.
    pub(super) slope: C64,
    pub(super) slope_error: f64,
    /// The size that the rounding error of `G(0)` scales with.
    pub(super) magnitude: f64,
}
