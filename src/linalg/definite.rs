//! Proves that the Hermitian part of a sparse matrix is positive definite, on the whole space or
//! on the complement of the synchronous mode.

use super::sparse::{self, Entry, Factor, Pattern};
use super::{C64, ZERO, dense};
use crate::tolerance::{DEFINITE, GROWTH};
use nalgebra::DMatrix;

/// The vectors with `Σ m_n v_n = 0`, where each `v_n` has `ports` entries.
#[derive(Debug, Clone)]
pub(crate) struct Subspace {
    pub(crate) masses: Vec<f64>,
    pub(crate) ports: usize,
}

impl Subspace {
    pub(crate) fn uniform(nodes: usize, ports: usize) -> Self {
        Self {
            masses: vec![1.0; nodes],
            ports,
        }
    }

    pub(crate) fn size(&self) -> usize {
        self.masses.len() * self.ports
    }

    fn normal(&self, port: usize) -> Vec<C64> {
        (0..self.size())
            .map(|i| {
                if i % self.ports == port {
                    self.masses[i / self.ports].into()
                } else {
                    ZERO
                }
            })
            .collect()
    }

    /// Projects onto the subspace along the synchronous mode, or applies that map's adjoint.
    pub(crate) fn project(&self, x: &mut [C64], adjoint: bool) {
        let total: f64 = self.masses.iter().sum();
        for port in 0..self.ports {
            let entries = x[port..].iter().step_by(self.ports).zip(&self.masses);
            let mean = entries
                .map(|(value, &mass)| value * if adjoint { 1.0 } else { mass })
                .sum::<C64>()
                / total;
            for (value, &mass) in x[port..].iter_mut().step_by(self.ports).zip(&self.masses) {
                *value -= mean * if adjoint { mass } else { 1.0 };
            }
        }
    }
}

/// The answer of [`test`].
pub(crate) enum Definiteness {
    Positive,
    /// Not proved; with a vector on which the form is not safely positive, if one was found.
    Not(Option<Vec<C64>>),
}

impl Definiteness {
    pub(crate) fn holds(&self) -> bool {
        matches!(self, Self::Positive)
    }
}

/// Whether `Herm(rotation · A) ≻ 0` on the subspace, with room for rounding.
///
/// With `M` the `d` normals of the subspace, `H` is definite on it exactly if the negative
/// eigenvalues of `H` and the positive ones of `M† H⁻¹ M` number `d` together.
pub(crate) fn test(
    pattern: &Pattern,
    entries: &[Entry],
    rotation: C64,
    subspace: Option<&Subspace>,
) -> Definiteness {
    let mut sums = vec![0.0; pattern.size()];
    for &(i, j, value) in entries {
        sums[i] += 0.5 * value.l1_norm();
        sums[j] += 0.5 * value.l1_norm();
    }
    let (outcome, terms) = attempt(pattern, entries, rotation, subspace, &sums);
    let covered = |terms: &[f64], sums: &[f64]| {
        terms
            .iter()
            .zip(sums)
            .all(|(term, sum)| *term <= GROWTH * sum)
    };
    if !outcome.holds() || covered(&terms, &sums) {
        return outcome;
    }
    // A small pivot inflated some rows. Their error is covered by room in proportion.
    sums.iter_mut()
        .zip(terms)
        .for_each(|(sum, term)| *sum = sum.max(term));
    let (outcome, terms) = attempt(pattern, entries, rotation, subspace, &sums);
    if covered(&terms, &sums) {
        outcome
    } else {
        Definiteness::Not(None)
    }
}

/// The inertia after taking room for these row sizes off the diagonal, and the sizes met on the way.
fn attempt(
    pattern: &Pattern,
    entries: &[Entry],
    rotation: C64,
    subspace: Option<&Subspace>,
    sizes: &[f64],
) -> (Definiteness, Vec<f64>) {
    let room = sizes
        .iter()
        .enumerate()
        .map(|(i, size)| (i, i, C64::from(-DEFINITE * size)));
    let mut factor = pattern.matrix(sparse::hermitian_part(entries, rotation).chain(room));
    let terms = factor.eliminate_with_terms(true);
    (judge(&factor, entries, rotation, subspace), terms)
}

fn judge(
    factor: &Factor,
    entries: &[Entry],
    rotation: C64,
    subspace: Option<&Subspace>,
) -> Definiteness {
    if !factor.pivots().all(|pivot| pivot.re.is_normal()) {
        return Definiteness::Not(None);
    }
    let negative: Vec<usize> = (0..factor.size())
        .filter(|&step| factor.pivot_of_step(step).re < 0.0)
        .collect();
    let Some(&first) = negative.first() else {
        return Definiteness::Positive;
    };
    let Some(subspace) = subspace else {
        return Definiteness::Not(Some(factor.pivot_direction(first)));
    };

    let d = subspace.ports;
    let normals: Vec<_> = (0..d).map(|port| subspace.normal(port)).collect();
    let images: Vec<_> = normals
        .iter()
        .map(|normal| factor.solve(normal, false))
        .collect();
    let border = dense::hermitian_eigenvalues(&gram(&normals, &images));
    let largest = border
        .iter()
        .fold(0.0_f64, |most, value| most.max(value.abs()));
    let safely_negative = border
        .iter()
        .filter(|&&value| value < -DEFINITE * largest)
        .count();
    if negative.len() > safely_negative {
        return Definiteness::Not(witness(
            factor, &negative, &normals, images, entries, rotation,
        ));
    }
    Definiteness::Positive
}

fn gram(left: &[Vec<C64>], right: &[Vec<C64>]) -> DMatrix<C64> {
    DMatrix::from_fn(left.len(), right.len(), |i, j| {
        sparse::dot(&left[i], &right[j])
    })
}

/// The least positive vector of the subspace in the span of the negative pivots' directions and
/// of `H⁻¹ M`.
fn witness(
    factor: &Factor,
    negative: &[usize],
    normals: &[Vec<C64>],
    images: Vec<Vec<C64>>,
    entries: &[Entry],
    rotation: C64,
) -> Option<Vec<C64>> {
    let d = normals.len();
    let mut span: Vec<_> = negative
        .iter()
        .take(d + 1)
        .map(|&k| factor.pivot_direction(k))
        .collect();
    if span.len() <= d {
        span.extend(images);
    }
    for vector in &mut span {
        let length = sparse::dot(vector, vector).re.sqrt();
        vector.iter_mut().for_each(|value| *value /= length);
    }
    let constraints = gram(normals, &span);
    let free = dense::hermitian_eigen(&(constraints.adjoint() * &constraints))
        .1
        .columns(0, span.len() - d)
        .into_owned();
    let applied: Vec<_> = span
        .iter()
        .map(|vector| sparse::apply(entries, vector))
        .collect();
    let (values, vectors) =
        dense::hermitian_eigen(&(free.adjoint() * gram(&span, &applied) * &free * rotation));
    let weights = free * vectors.column(0);
    let combined = |i: usize| {
        span.iter()
            .zip(weights.iter())
            .map(|(vector, weight)| vector[i] * weight)
            .sum()
    };
    values[0]
        .is_finite()
        .then(|| (0..normals[0].len()).map(combined).collect())
}
