//! Roots by the Aberth–Ehrlich iteration, which is accurate coefficient by coefficient, so that
//! roots of very different size are all found to full relative precision.

use crate::error::ModelError;
use crate::linalg::{C64, ONE, ZERO, reciprocal, small::modulus};
use crate::tolerance::ROUNDING;

/// Simple roots take about ten sweeps, and a root of multiplicity `m` about `10 m`.
const SWEEPS: usize = 1_000;
/// Newton steps for a root that is already close.
const POLISHING_STEPS: usize = 20;
/// A root is tested for lying on the imaginary axis only if it is relatively this close to it.
const NEAR_AXIS: f64 = 1e-6;

/// The roots for ascending coefficients whose last is not zero.
pub(crate) fn find(coefficients: &[C64]) -> Result<Vec<C64>, ModelError> {
    if !coefficients.iter().all(|c| c.is_finite()) {
        return Err(ModelError::NotFinite {
            what: "a coefficient",
        });
    }
    let zeros = coefficients.iter().position(|c| *c != ZERO).unwrap_or(0);
    let rest = &coefficients[zeros..];
    let real = rest.iter().all(|c| c.im == 0.0);
    let mut roots = match rest {
        [] | [_] => Vec::new(),
        [c, b] => vec![-c * reciprocal(*b)],
        [c, b, a] if real => real_quadratic(0.5 * b.re / a.re, c.re / a.re),
        _ => {
            let mut roots = aberth(rest)?;
            merge_repeated(rest, &mut roots);
            if real {
                pair_conjugates(&mut roots);
            }
            roots
        }
    };
    if !roots.iter().all(|root| root.is_finite()) {
        return Err(ModelError::NotFinite { what: "a root" });
    }
    roots.extend(std::iter::repeat_n(ZERO, zeros));
    sort_by_real_part(&mut roots);
    Ok(roots)
}

/// The roots of a real polynomial, with those that rounding cannot tell from the imaginary axis
/// placed exactly on it.
pub(crate) fn modes(coefficients: &[f64]) -> Result<Vec<C64>, ModelError> {
    let complex: Vec<C64> = coefficients.iter().map(C64::from).collect();
    let mut roots = find(&complex)?;
    let found = if roots.iter().any(is_near_axis) {
        roots.clone()
    } else {
        Vec::new()
    };
    for root in roots.iter_mut().filter(|root| is_near_axis(root)) {
        // The polynomial must vanish there because of this root, and as often as the root is repeated.
        let foot = C64::new(0.0, root.im);
        let nearest = found
            .iter()
            .all(|other| (other - foot).norm() >= root.re.abs());
        let orders = std::iter::successors(Some(complex.clone()), |p| Some(derivative(p)))
            .take(found.iter().filter(|other| *other == root).count());
        if nearest
            && orders
                .into_iter()
                .all(|p| newton(&p, foot).residual <= ROUNDING)
        {
            root.re = 0.0;
        }
    }
    Ok(roots)
}

fn is_near_axis(root: &C64) -> bool {
    root.re != 0.0 && root.re.abs() <= NEAR_AXIS * root.im.abs()
}

/// Falling real part, then falling imaginary part.
pub(crate) fn sort_by_real_part(points: &mut [C64]) {
    // Adding zero turns −0 into 0.
    for point in points.iter_mut() {
        *point += ZERO;
    }
    points.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
}

/// The roots of `s² + 2 half s + product`.
fn real_quadratic(half: f64, product: f64) -> Vec<C64> {
    let scale = half.abs().max(product.abs().sqrt());
    let discriminant = (half / scale).powi(2) - product / scale / scale;
    let root = scale * discriminant.abs().sqrt();
    if discriminant < 0.0 {
        return vec![C64::new(-half, root), C64::new(-half, -root)];
    }
    let larger = -half - root.copysign(half);
    vec![larger.into(), (product / larger).into()]
}

struct Newton {
    /// `p/p′`.
    step: C64,
    /// `|p|` as a share of the sum of its terms' sizes.
    residual: f64,
}

fn newton(coefficients: &[C64], z: C64) -> Newton {
    let horner = |terms: &mut dyn Iterator<Item = &C64>, x: C64| {
        let size = modulus(x);
        terms.fold((ZERO, ZERO, 0.0), |(p, slope, sum), c| {
            (p * x + c, slope * x + p, sum * size + c.l1_norm())
        })
    };
    let (value, slope, sum) = if z.norm_sqr() <= 1.0 {
        horner(&mut coefficients.iter().rev(), z)
    } else {
        // Outside the unit circle the reversed polynomial in 1/z cannot overflow.
        let w = reciprocal(z);
        let (value, slope, sum) = horner(&mut coefficients.iter(), w);
        (
            value,
            w * (value * (coefficients.len() - 1) as f64 - w * slope),
            sum,
        )
    };
    Newton {
        step: if value == ZERO {
            ZERO
        } else {
            value * reciprocal(slope)
        },
        residual: modulus(value) / sum,
    }
}

/// Starting points on circles whose radii are the slopes of the upper hull of `log |c_k|`.
fn starting_points(coefficients: &[C64]) -> Vec<C64> {
    let height = |k: usize| coefficients[k].norm().ln();
    let mut points = Vec::new();
    let mut from = 0;
    while from + 1 < coefficients.len() {
        let slope = |k: usize| (height(k) - height(from)) / (k - from) as f64;
        let to = (from + 1..coefficients.len())
            .max_by(|&a, &b| slope(a).total_cmp(&slope(b)))
            .unwrap_or(from + 1);
        let turn = std::f64::consts::TAU / (to - from) as f64;
        // The offset keeps the points off the real axis, which the iteration could not leave.
        points.extend(
            (from..to)
                .map(|k| C64::from_polar((-slope(to)).exp(), turn * k as f64 + 0.7 + from as f64)),
        );
        from = to;
    }
    points
}

fn aberth(coefficients: &[C64]) -> Result<Vec<C64>, ModelError> {
    let mut roots = starting_points(coefficients);
    let mut settled = vec![false; roots.len()];
    let noise = 2.0 * f64::EPSILON * coefficients.len() as f64;
    for _ in 0..SWEEPS {
        for k in 0..roots.len() {
            if settled[k] {
                continue;
            }
            let Newton { step, residual } = newton(coefficients, roots[k]);
            let repulsion: C64 = roots
                .iter()
                .filter(|&&z| z != roots[k])
                .map(|z| reciprocal(roots[k] - z))
                .sum();
            let moved = roots[k] - step * reciprocal(ONE - step * repulsion);
            settled[k] = residual <= noise;
            if moved.is_finite() && (!settled[k] || newton(coefficients, moved).residual < residual)
            {
                roots[k] = moved;
            }
        }
        if settled.iter().all(|&done| done) {
            return Ok(roots);
        }
    }
    Err(ModelError::Breakdown {
        what: "the search for a polynomial's roots",
    })
}

fn derivative(coefficients: &[C64]) -> Vec<C64> {
    coefficients
        .iter()
        .enumerate()
        .skip(1)
        .map(|(k, c)| c * k as f64)
        .collect()
}

/// Replaces `m` neighbouring roots by one point where `p` and `m − 1` derivatives vanish.
fn merge_repeated(coefficients: &[C64], roots: &mut [C64]) {
    let mut first = 0;
    while first < roots.len() {
        let seed = roots[first];
        roots[first..].sort_by(|a, b| (a - seed).norm_sqr().total_cmp(&(b - seed).norm_sqr()));
        let is_inseparable =
            |z: &&C64| newton(coefficients, (*z + seed) * 0.5).residual <= ROUNDING;
        let reach = 1 + roots[first + 1..].iter().take_while(is_inseparable).count();
        let repeated = (2..=reach)
            .rev()
            .find_map(|m| Some((m, repeated_root(coefficients, &roots[first..first + m])?)));
        let (multiplicity, root) = repeated.unwrap_or((1, seed));
        roots[first..first + multiplicity].fill(root);
        first += multiplicity;
    }
}

fn repeated_root(coefficients: &[C64], cluster: &[C64]) -> Option<C64> {
    let derivatives: Vec<_> =
        std::iter::successors(Some(coefficients.to_vec()), |p| Some(derivative(p)))
            .take(cluster.len())
            .collect();
    let mean = cluster.iter().sum::<C64>() / cluster.len() as f64;
    let simple = derivatives.last()?;
    let root = (0..POLISHING_STEPS).fold(mean, |root, _| root - newton(simple, root).step);
    let spread = cluster
        .iter()
        .map(|z| (z - mean).norm())
        .fold(ROUNDING * mean.norm(), f64::max);
    let vanishes =
        |p: &Vec<C64>| newton(p, root).residual <= f64::EPSILON * coefficients.len() as f64;
    ((root - mean).norm() <= 2.0 * spread && derivatives.iter().all(vanishes)).then_some(root)
}

/// Makes the roots of a real polynomial exactly real or exactly conjugate.
fn pair_conjugates(roots: &mut [C64]) {
    roots.sort_by(|a, b| b.im.abs().total_cmp(&a.im.abs()));
    let mut k = 0;
    while k < roots.len() {
        let mirror = roots[k].conj();
        let distance = |j: &usize| (roots[*j] - mirror).norm();
        let partner = (k + 1..roots.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        match partner.filter(|j| {
            distance(j) < mirror.im.abs() && mirror.im.abs() > ROUNDING * mirror.re.abs()
        }) {
            Some(j) => {
                roots.swap(k + 1, j);
                roots[k] = (roots[k] + roots[k + 1].conj()) * 0.5;
                roots[k + 1] = roots[k].conj();
                k += 2;
            }
            None => {
                roots[k].im = 0.0;
                k += 1;
            }
        }
    }
}
