//! A response as a matrix polynomial over a scalar one: the algebraic data that certificates read.

use crate::limits;
use crate::linalg::{C64, small};
use crate::tolerance::STRUCTURE;
use nalgebra::DMatrix;
use std::sync::Arc;

/// Up to this degree, and this cancellation in the denominator, polynomials evaluate accurately
/// enough to stand in for state space, which is much slower.
const LOW_DEGREE: usize = 12;
const CONDITION: f64 = 1e10;
/// Within this share of its slowest mode, no denominator cancels by more than that.
const WELL_INSIDE: f64 = 0.15;

/// `N(s)/d(s)`, proper, with `d` monic and no common factor `s`. Other common factors may remain.
#[derive(Debug, Clone)]
pub(crate) struct Fraction {
    rows: u32,
    columns: u32,
    /// The geometric mean of the sizes of the poles away from 0, or 1 without any.
    scale: f64,
    /// For each ascending power: `N` by rows, `d`, and the size that `N`'s rounding error scales with.
    terms: Arc<[f64]>,
}

/// The coefficients of one power of `s`.
#[derive(Clone, Copy)]
pub(crate) struct Term<'a> {
    pub(crate) numerator: &'a [f64],
    pub(crate) denominator: f64,
    pub(crate) magnitude: f64,
}

impl Term<'_> {
    /// How many times more the numerator's entries are uncertain than numbers that were rounded once.
    pub(crate) fn sensitivity(&self) -> f64 {
        if self.numerator.iter().all(|&x| x == 0.0) {
            0.0
        } else {
            self.magnitude / length(self.numerator)
        }
    }
}

fn length(entries: &[f64]) -> f64 {
    let largest = entries.iter().fold(0.0_f64, |most, x| most.max(x.abs()));
    if largest == 0.0 {
        0.0
    } else {
        largest
            * entries
                .iter()
                .map(|x| (x / largest).powi(2))
                .sum::<f64>()
                .sqrt()
    }
}

impl Fraction {
    /// From terms in the stored layout; magnitudes may be left at 0. `None` if they are out of range.
    pub(crate) fn new((rows, columns): (usize, usize), mut terms: Vec<f64>) -> Option<Self> {
        let entries = rows * columns;
        let width = rows * columns + 2;
        if terms
            .chunks_exact(width)
            .all(|term| term[..entries].iter().all(|&x| x == 0.0))
        {
            return Some(Self::zero((rows, columns)));
        }
        let lead = terms[terms.len() - 2];
        let empty = terms
            .chunks_exact(width)
            .take_while(|term| term[..=entries].iter().all(|&x| x == 0.0))
            .count();
        let terms = &mut terms[empty * width..];
        for term in terms.chunks_exact_mut(width) {
            for x in term.iter_mut() {
                *x /= lead;
            }
            term[entries + 1] = term[entries + 1].abs().max(length(&term[..entries]));
        }
        let degree = terms.len() / width - 1;
        let (order, lowest) = terms
            .chunks_exact(width)
            .map(|term| term[entries])
            .enumerate()
            .find(|(_, d)| *d != 0.0)?;
        let scale = if order == degree {
            1.0
        } else {
            lowest.abs().powf(1.0 / (degree - order) as f64)
        };
        (degree <= limits::DEGREE && terms.iter().all(|x| x.is_finite())).then(|| Self {
            rows: rows as u32,
            columns: columns as u32,
            scale,
            terms: (&*terms).into(),
        })
    }

    pub(crate) fn zero((rows, columns): (usize, usize)) -> Self {
        let terms = (0..rows * columns + 2)
            .map(|k| f64::from(k == rows * columns))
            .collect();
        Self {
            rows: rows as u32,
            columns: columns as u32,
            scale: 1.0,
            terms,
        }
    }

    /// The number of rows; certificates only meet square fractions.
    pub(crate) fn size(&self) -> usize {
        self.rows as usize
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.rows as usize, self.columns as usize)
    }

    pub(crate) fn entries(&self) -> usize {
        (self.rows * self.columns) as usize
    }

    pub(crate) fn degree(&self) -> usize {
        self.terms.len() / (self.entries() + 2) - 1
    }

    pub(crate) fn scale(&self) -> f64 {
        self.scale
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.terms.len() == self.entries() + 2 && self.terms[self.entries() + 1] == 0.0
    }

    /// The size of `s` up to which the fraction, which has these modes, evaluates accurately.
    /// Well inside its slowest mode one term outweighs the others, whatever the degree.
    pub(crate) fn accurate_radius<'a>(&self, modes: impl Iterator<Item = &'a C64> + Clone) -> f64 {
        if self.is_accurate_near(modes.clone()) {
            return f64::INFINITY;
        }
        let sizes = modes.map(|mode| mode.norm()).filter(|&size| size > 0.0);
        WELL_INSIDE * sizes.fold(f64::INFINITY, f64::min)
    }

    /// Whether the fraction keeps most of its digits on the axis beside these modes.
    fn is_accurate_near<'a>(&self, modes: impl IntoIterator<Item = &'a C64>) -> bool {
        let keeps_digits = |omega: f64| {
            let (value, terms) =
                self.terms()
                    .rfold((C64::from(0.0), 0.0), |(value, terms), term| {
                        (
                            value * C64::new(0.0, omega) + term.denominator,
                            terms * omega + term.denominator.abs(),
                        )
                    });
            terms <= CONDITION * value.l1_norm()
        };
        // A single pair is as sharp in state space as it is here.
        self.degree() <= 2
            || (self.degree() <= LOW_DEGREE
                && modes
                    .into_iter()
                    .filter(|mode| mode.im > 0.0 && mode.re != 0.0)
                    .all(|mode| keeps_digits(mode.im)))
    }

    /// `Y₀` and `Y₁`, by rows, if this is the inverse of a 2×2 matrix `Y₀ + s Y₁`: a capacitor, or
    /// any two states that are both driven and seen. Then `det N` is a multiple of `d`.
    pub(crate) fn affine_inverse(&self) -> Option<[[f64; 4]; 2]> {
        let &[
            a,
            b,
            c,
            d,
            constant,
            _,
            p,
            q,
            r,
            t,
            linear,
            _,
            0.0,
            0.0,
            0.0,
            0.0,
            _,
            _,
        ] = &self.terms[..]
        else {
            return None;
        };
        let lead = p * t - q * r;
        let matches = |terms: &[f64], coefficient: f64| {
            (terms.iter().sum::<f64>() - lead * coefficient).abs()
                <= STRUCTURE * (lead * coefficient).abs()
        };
        let regular = self.rows == 2 && lead.abs() > 0.5 * ((p * t).abs() + (q * r).abs());
        (regular
            && matches(&[a * d, -b * c], constant)
            && matches(&[a * t, d * p, -b * r, -c * q], linear))
        .then(|| {
            [[d, -b, -c, a], [t, -q, -r, p]].map(|adjugate| adjugate.map(|entry| entry / lead))
        })
    }

    /// The terms by ascending power.
    #[inline]
    pub(crate) fn terms(
        &self,
    ) -> impl DoubleEndedIterator<Item = Term<'_>> + ExactSizeIterator + Clone {
        let entries = self.entries();
        self.terms.chunks_exact(entries + 2).map(move |term| Term {
            numerator: &term[..entries],
            denominator: term[entries],
            magnitude: term[entries + 1],
        })
    }

    /// The size of the first term of the expansion at 0; `None` if the fraction is zero.
    pub(crate) fn size_near_zero(&self) -> Option<f64> {
        let above = self
            .terms()
            .map(|term| length(term.numerator))
            .find(|&size| size > 0.0)?;
        let below = self
            .terms()
            .map(|term| term.denominator.abs())
            .find(|&size| size > 0.0)?;
        Some(above / below)
    }

    /// Whether entry `(i, j)` is not identically zero.
    pub(crate) fn has_entry(&self, i: usize, j: usize) -> bool {
        self.terms()
            .any(|term| term.numerator[i * self.columns as usize + j] != 0.0)
    }

    /// Writes the value by rows. An infinite `s` gives the limit.
    #[inline]
    pub(crate) fn write_value(&self, s: C64, out: &mut [C64]) {
        super::evaluate::write_value(&self.terms, self.scale, s, out);
    }

    pub(crate) fn stored(&self) -> &[f64] {
        &self.terms
    }

    /// `left · self · right`.
    pub(crate) fn between(&self, left: &DMatrix<f64>, right: &DMatrix<f64>) -> Option<Self> {
        let (rows, columns) = self.shape();
        let mut terms = Vec::new();
        for term in self.terms() {
            let numerator = DMatrix::from_row_slice(rows, columns, term.numerator);
            let spread = left.abs() * numerator.abs() * right.abs();
            terms.extend(small::by_rows(&(left * numerator * right)));
            terms.extend([
                term.denominator,
                term.sensitivity() * length(spread.as_slice()),
            ]);
        }
        Self::new((left.nrows(), right.ncols()), terms)
    }

    /// A fraction over the same denominator, whose entry `(i, j)` is `factor` times entry `index`
    /// of this one, for `pick(i, j) = (index, factor)`.
    pub(crate) fn rearranged(
        &self,
        size: usize,
        pick: impl Fn(usize, usize) -> (usize, f64),
    ) -> Option<Self> {
        let mut terms = Vec::with_capacity(self.terms().len() * (size * size + 2));
        for term in self.terms() {
            let first = terms.len();
            let picks = (0..size * size).map(|k| pick(k / size, k % size));
            terms.extend(picks.map(|(index, factor)| factor * term.numerator[index]));
            let kept = length(&terms[first..]);
            terms.extend([
                term.denominator,
                if kept == 0.0 {
                    0.0
                } else {
                    term.magnitude * (kept / length(term.numerator))
                },
            ]);
        }
        Self::new((size, size), terms)
    }

    /// The fraction with each coefficient of its numerator passed through `change`.
    pub(crate) fn with_numerator(&self, change: impl Fn(f64) -> f64) -> Self {
        let width = self.entries() + 2;
        let terms = self.terms.iter().enumerate();
        let terms = terms.map(|(k, &x)| {
            if k % width < self.entries() {
                change(x)
            } else {
                x
            }
        });
        Self {
            terms: terms.collect(),
            ..*self
        }
    }

    pub(crate) fn scaled(&self, factor: f64) -> Option<Self> {
        self.rearranged(self.size(), |i, j| (i * self.size() + j, factor))
    }

    /// The sum of fractions of one shape. Equal denominators are not multiplied up.
    pub(crate) fn sum(
        shape: (usize, usize),
        parts: impl IntoIterator<Item = Self>,
    ) -> Option<Self> {
        let mut groups: Vec<Self> = Vec::new();
        for part in parts.into_iter().filter(|part| !part.is_zero()) {
            match groups
                .iter_mut()
                .find(|group| group.has_denominator_of(&part))
            {
                Some(group) => *group = group.plus_over_same_denominator(&part)?,
                None => groups.push(part),
            }
        }
        let first = groups.pop().unwrap_or_else(|| Self::zero(shape));
        groups
            .iter()
            .try_fold(first, |total, group| total.plus(group))
    }

    fn plus_over_same_denominator(&self, other: &Self) -> Option<Self> {
        let width = self.entries() + 2;
        let pairs = self.terms.iter().zip(other.terms.iter()).enumerate();
        Self::new(
            self.shape(),
            pairs
                .map(|(k, (a, b))| if k % width == width - 2 { *a } else { a + b })
                .collect(),
        )
    }

    fn plus(&self, other: &Self) -> Option<Self> {
        let entries = self.entries();
        let mut terms = vec![0.0; (self.degree() + other.degree() + 1) * (entries + 2)];
        for (i, a) in self.terms().enumerate() {
            for (j, b) in other.terms().enumerate() {
                let sum = &mut terms[(i + j) * (entries + 2)..][..entries + 2];
                for k in 0..entries {
                    sum[k] += a.numerator[k] * b.denominator + b.numerator[k] * a.denominator;
                }
                sum[entries] += a.denominator * b.denominator;
                sum[entries + 1] +=
                    a.magnitude * b.denominator.abs() + b.magnitude * a.denominator.abs();
            }
        }
        Self::new(self.shape(), terms)
    }

    pub(crate) fn has_denominator_of(&self, other: &Self) -> bool {
        self.terms().len() == other.terms().len()
            && self.terms().zip(other.terms()).all(|(a, b)| {
                (a.denominator - b.denominator).abs() <= STRUCTURE * a.denominator.abs()
            })
    }

    /// The power and the index of the largest coefficient of the numerator, at the fraction's own scale.
    pub(crate) fn largest_coefficient(&self) -> (usize, usize) {
        let sizes = self.terms().enumerate().flat_map(|(power, term)| {
            term.numerator
                .iter()
                .enumerate()
                .map(move |(index, x)| ((power, index), x.abs() * self.scale.powi(power as i32)))
        });
        sizes
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or((0, 0), |(place, _)| place)
    }

    /// The number `c` with `self = c · other`, to within rounding.
    pub(crate) fn ratio_to(&self, other: &Self) -> Option<f64> {
        if self.shape() != other.shape() || !self.has_denominator_of(other) {
            return None;
        }
        let (power, index) = other.largest_coefficient();
        let ratio =
            self.terms().nth(power)?.numerator[index] / other.terms().nth(power)?.numerator[index];
        let agrees = |(a, b): (Term, Term)| {
            a.numerator
                .iter()
                .zip(b.numerator)
                .all(|(x, y)| (x - ratio * y).abs() <= STRUCTURE * x.abs())
        };
        self.terms().zip(other.terms()).all(agrees).then_some(ratio)
    }

    /// The constant matrix `K`, by rows, with `self = scalar · K`, to within rounding.
    pub(crate) fn constant_factor(&self, scalar: &Self) -> Option<Vec<f64>> {
        if !self.has_denominator_of(scalar) {
            return None;
        }
        let (power, _) = scalar.largest_coefficient();
        let unit = scalar.terms().nth(power)?.numerator[0];
        let factor: Vec<f64> = self
            .terms()
            .nth(power)?
            .numerator
            .iter()
            .map(|x| x / unit)
            .collect();
        let agrees = |(a, b): (Term, Term)| {
            a.numerator
                .iter()
                .zip(&factor)
                .all(|(x, k)| (x - k * b.numerator[0]).abs() <= STRUCTURE * x.abs())
        };
        self.terms()
            .zip(scalar.terms())
            .all(agrees)
            .then_some(factor)
    }
}
