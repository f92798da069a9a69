//! Roots of real polynomials with their rounding errors, and division by them.

use super::{Coefficient, Exact, Polynomial, noisy::Noisy, roots};
use crate::linalg::{C64, double::Double, reciprocal};
use num_complex::Complex;
use num_traits::{One, Zero};

/// Roots that differ by more than this share of their size are never taken for one, however
/// poorly their polynomials determine them.
const DISTINCT: f64 = 1e-10;
/// A root is simple if its error is below this share of the way to the next one.
const APART: f64 = 0.1;
/// Newton's method doubles the digits, and starts from at least two.
const POLISHING_STEPS: usize = 4;

/// A real root, or a conjugate pair by its upper member.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Root(pub(crate) Complex<Noisy>);

impl Root {
    /// The roots, each as often as it is repeated within rounding. `None` if they cannot be found.
    pub(crate) fn all(polynomial: &Polynomial<Noisy>) -> Option<Vec<Self>> {
        let found = Self::as_found(polynomial)?;
        let gap = |k: usize| {
            let root = found[k].value();
            let others = found
                .iter()
                .enumerate()
                .filter(|&(j, _)| j != k)
                .map(|(_, other)| other.value());
            let mirror = (root.im != 0.0).then(|| root.conj());
            others
                .chain(mirror)
                .map(|other| (other - root).norm())
                .filter(|&gap| gap > 0.0)
                .fold(f64::INFINITY, f64::min)
        };
        if (0..found.len()).all(|k| found[k].error() < APART * gap(k)) {
            return Some(found);
        }
        // Rounding splits a repeated root, but leaves it sharp as a root of the derivative.
        let mut repeated: Vec<Self> = Vec::new();
        let mut rest = polynomial.clone();
        for root in Self::all(&polynomial.derivative())?
            .into_iter()
            .filter(|root| root.annuls(polynomial))
        {
            let is_new = repeated.iter().all(|other| other.value() != root.value());
            // A root of the derivative counts twice at first, and once more each time it recurs.
            let copies = if is_new { 2 } else { 1 };
            for _ in 0..copies {
                if !root.annuls(&rest) {
                    return Some(found);
                }
                rest = root.removed_from(&rest);
                repeated.push(root);
            }
        }
        repeated.extend(Self::as_found(&rest)?);
        Some(repeated)
    }

    fn as_found(polynomial: &Polynomial<Noisy>) -> Option<Vec<Self>> {
        let coefficients: Vec<f64> = polynomial.coefficients().iter().map(|c| c.value).collect();
        let found = roots::modes(&coefficients).ok()?;
        let upper = found.iter().filter(|root| root.im >= 0.0).map(|&root| {
            // A root of multiplicity m is a simple root of derivative m − 1.
            let multiplicity = found.iter().filter(|&&other| other == root).count();
            let simple = (1..multiplicity).fold(polynomial.clone(), |p, _| p.derivative());
            let gaps = found
                .iter()
                .filter(|&&other| other != root)
                .map(|other| (other - root).norm());
            Self::with_error(
                &simple,
                polish(&simple, root, gaps.fold(f64::INFINITY, f64::min)),
            )
        });
        Some(upper.collect())
    }

    /// To first order, a change `δp` of the polynomial moves a simple root by `−δp/p′`.
    fn with_error(polynomial: &Polynomial<Noisy>, root: C64) -> Self {
        let sharp = |z: C64| Complex::new(Noisy::sharp(z.re), Noisy::sharp(z.im));
        let inverse_slope = reciprocal(polynomial.derivative().at(root));
        let residual = Self(sharp(root)).value_of(polynomial);
        let change = Complex::new(residual.re.with_value(0.0), residual.im.with_value(0.0));
        let shift = -change * sharp(inverse_slope);
        if root.is_zero() || !(shift.re.error() + shift.im.error()).is_finite() {
            return Self(sharp(root));
        }
        Self(Complex::new(
            shift.re.with_value(root.re),
            shift.im.with_value(root.im),
        ))
    }

    pub(crate) fn value(&self) -> C64 {
        C64::new(self.0.re.value, self.0.im.value)
    }

    pub(crate) fn error(&self) -> f64 {
        self.0.re.error() + self.0.im.error()
    }

    pub(crate) fn is_real(&self) -> bool {
        self.0.im.is_zero()
    }

    /// Whether only rounding tells the two apart. It never carries a root across the imaginary axis.
    pub(crate) fn coincides_with(&self, other: &Self) -> bool {
        let reach = (self.error() + other.error()).min(DISTINCT * self.value().norm());
        let side = |root: &Self| root.0.re.value.partial_cmp(&0.0);
        self.is_real() == other.is_real()
            && side(self) == side(other)
            && (self.value() - other.value()).norm() <= reach
    }

    /// A polynomial's value here; exactly zero if it is so within rounding.
    pub(crate) fn value_of(&self, polynomial: &Polynomial<Noisy>) -> Complex<Noisy> {
        let coefficients = polynomial.coefficients().iter().rev();
        if self.is_real() {
            return coefficients
                .fold(Noisy::zero(), |sum, &c| sum * self.0.re + c)
                .into();
        }
        coefficients.fold(Complex::zero(), |sum: Complex<Noisy>, &c| sum * self.0 + c)
    }

    /// Whether a polynomial has this root, within rounding.
    pub(crate) fn annuls(&self, polynomial: &Polynomial<Noisy>) -> bool {
        let value = self.value_of(polynomial);
        let error = value.re.error() + value.im.error();
        polynomial.degree() >= Some(self.degree())
            && error.is_finite()
            && value.re.value.hypot(value.im.value) <= error
    }

    /// A polynomial that has this root, without it.
    pub(crate) fn removed_from(&self, polynomial: &Polynomial<Noisy>) -> Polynomial<Noisy> {
        deflate(polynomial, &self.factor(), known_errors)
    }

    pub(crate) fn degree(&self) -> usize {
        if self.is_real() { 1 } else { 2 }
    }

    /// The monic real polynomial with just this root or pair.
    pub(crate) fn factor(&self) -> Polynomial<Noisy> {
        let Complex { re, im } = self.0;
        if self.is_real() {
            Polynomial::new([-re, Noisy::one()])
        } else {
            Polynomial::new([re * re + im * im, -(re + re), Noisy::one()])
        }
    }
}

/// Newton's method with residuals in double-double arithmetic. Close roots that are each found only
/// to within rounding would not multiply back to their polynomial. `gap` is the way to the next root.
fn polish(polynomial: &Polynomial<Noisy>, start: C64, gap: f64) -> C64 {
    if polynomial.degree() <= Some(2) {
        return start;
    }
    let derivative = polynomial.derivative();
    let mut root = start;
    for _ in 0..POLISHING_STEPS {
        let mut re = Double::from(0.0);
        let mut im = Double::from(0.0);
        for c in polynomial.coefficients().iter().rev() {
            let next_re = re * root.re.into() - im * root.im.into() + c.value.into();
            im = re * root.im.into() + im * root.re.into();
            re = next_re;
        }
        root -= C64::new(re.high, im.high) * reciprocal(derivative.at(root));
    }
    // A root that was placed on the imaginary axis stays there.
    if start.re == 0.0 {
        root.re = 0.0;
    }
    if (root - start).norm() < 0.25 * gap {
        root
    } else {
        start
    }
}

/// How a polynomial's rounding errors are known: [taken as those of data](Polynomial::to_noisy), or tracked.
pub(super) type Errors<T> = fn(&Polynomial<T>) -> Option<Polynomial<Noisy>>;

pub(super) fn known_errors(polynomial: &Polynomial<Noisy>) -> Option<Polynomial<Noisy>> {
    Some(polynomial.clone())
}

/// The quotient by a factor that divides within rounding.
///
/// Long division from the highest power is accurate for a small root, and from the lowest for a
/// large one. Each coefficient is taken from the direction in which its error is smaller.
pub(super) fn deflate<T: Coefficient>(
    dividend: &Polynomial<T>,
    factor: &Polynomial<T>,
    errors: Errors<T>,
) -> Polynomial<T> {
    let noisy = errors(dividend).unwrap_or_else(|| Polynomial::new([]));
    let bounded = |(k, value): (usize, &T)| Bounded {
        value: value.clone(),
        error: noisy.coefficient(k).error(),
    };
    let mut dividend: Vec<_> = dividend
        .coefficients()
        .iter()
        .enumerate()
        .map(bounded)
        .collect();
    let mut factor = factor.coefficients().to_vec();
    let from_lowest = divide_series(&dividend, &factor);
    dividend.reverse();
    factor.reverse();
    let from_highest = divide_series(&dividend, &factor);
    // For a root at 0 the division from the lowest power gives NaN, which is never the smaller.
    let pairs = from_lowest.into_iter().zip(from_highest.into_iter().rev());
    let mut quotient: Vec<T> = pairs
        .map(|(low, high)| {
            if low.error < high.error {
                low.value
            } else {
                high.value
            }
        })
        .collect();
    // The leading coefficient is known without any sum, and settles the degree.
    if let (Some(lead), Some(above), Some(below)) =
        (quotient.last_mut(), dividend.first(), factor.first())
    {
        *lead = above.value.clone() / below.clone();
    }
    Polynomial::new(quotient)
}

struct Bounded<T> {
    value: T,
    error: f64,
}

/// The quotient of two power series, as far as a polynomial quotient goes.
fn divide_series<T: Coefficient>(dividend: &[Bounded<T>], divisor: &[T]) -> Vec<Bounded<T>> {
    let size = |c: &T| c.to_complex().l1_norm();
    let Some((first, others)) = divisor.split_first() else {
        return Vec::new();
    };
    let mut quotient: Vec<Bounded<T>> = Vec::new();
    for coefficient in &dividend[..dividend.len().saturating_sub(others.len())] {
        let mut value = coefficient.value.clone();
        let mut error = coefficient.error;
        for (earlier, c) in quotient.iter().rev().zip(others) {
            value = value - earlier.value.clone() * c.clone();
            error += earlier.error * size(c);
        }
        quotient.push(Bounded {
            value: value / first.clone(),
            error: error / size(first),
        });
    }
    quotient
}

impl<T: Coefficient> Polynomial<T> {
    /// The coefficients as data that were rounded once, if all are real and finite.
    pub(crate) fn to_noisy(&self) -> Option<Polynomial<Noisy>> {
        let mut values = self.coefficients().iter().map(T::to_complex);
        values
            .all(|c| c.im == 0.0 && c.re.is_finite())
            .then(|| self.map(|c| Noisy::rounded(c.to_complex().re)))
    }

    /// The values without their errors. One that has overflowed becomes NaN.
    pub(super) fn from_noisy(polynomial: &Polynomial<Noisy>) -> Self {
        polynomial.map(|c| match Exact::from_float(c.value) {
            Some(value) => T::from_exact(&value),
            None => T::zero() / T::zero(),
        })
    }
}
