//! `(σ − A)⁻¹` of the closed loop through a sparse factorisation, and inverse iteration with it.

use crate::error::ModelError;
use crate::linalg::sparse::{self, Pattern, Solver};
use crate::linalg::{C64, ZERO, krylov};
use crate::network::{Network, closed_loop::Descriptor};
use crate::stability::report::{Pole, Share};

/// Poles described in full.
pub(super) const DESCRIBED: usize = 5;
/// The shift stays this far from the pole, relatively, so that the factorisation is regular.
const OFFSET: C64 = C64::new(6e-9, 8e-9);
const ITERATIONS: usize = 3;
/// New shifts before a guess is given up; convergence is quadratic once it starts.
const REFINEMENTS: usize = 8;
/// A pole is taken when it moves less than this, relatively, and its residual is below the same.
const CONVERGED: f64 = 1e-7;
/// Components listed for one pole, and the least share worth listing.
const LISTED: usize = 20;
const NOTABLE: f64 = 1e-4;

pub(super) struct Resolvent<'a> {
    network: &'a Network,
    descriptor: Descriptor,
    pattern: Pattern,
    /// The values of the matrix that [`factorise`](Self::factorise) starts from, without the shift.
    unshifted: Vec<C64>,
}

/// An eigenvalue with its right vector, ports included.
struct Eigenpair {
    value: C64,
    right: Vec<C64>,
}

impl<'a> Resolvent<'a> {
    pub(super) fn new(network: &'a Network) -> Result<Self, ModelError> {
        let descriptor = network.descriptor();
        let pattern = Pattern::new(
            descriptor.size,
            descriptor.entries.iter().map(|&(i, j, _)| (i, j)),
        )?;
        Ok(Self {
            network,
            unshifted: pattern.matrix(descriptor.shifted(ZERO)).values,
            descriptor,
            pattern,
        })
    }

    fn states(&self) -> usize {
        self.descriptor.owners.len()
    }

    fn factorise(&self, shift: C64) -> Solver<'_> {
        let mut factor = self.pattern.with_values(self.unshifted.clone());
        for state in 0..self.states() {
            factor.values[self.pattern.slot(state, state)] += shift;
        }
        factor.into_solver()
    }

    /// The resolvent or its transpose applied to the states of `x`; the result has the ports too.
    fn apply(&self, factor: &Solver, x: &[C64], transposed: bool) -> Vec<C64> {
        factor.solve(&x[..self.states()], transposed)
    }

    /// Estimates of the poles that stand out as seen from `shift`.
    pub(super) fn scan(&self, shift: C64, steps: usize) -> Vec<C64> {
        let factor = self.factorise(shift);
        let operator = |x: &[C64]| self.apply(&factor, x, false)[..self.states()].to_vec();
        // Estimates only start a search, so a scan that breaks down simply offers none.
        krylov::arnoldi(&operator, self.states(), steps)
            .unwrap_or_default()
            .iter()
            .map(|value| shift - value.inv())
            .filter(|value| value.is_finite())
            .collect()
    }

    fn iterate(&self, factor: &Solver, shift: C64, transposed: bool) -> Eigenpair {
        let n = self.states();
        let mut pair = Eigenpair {
            value: shift,
            right: krylov::generic_vector(n),
        };
        for _ in 0..ITERATIONS {
            let mut next = self.apply(factor, &pair.right, transposed);
            let squared = sparse::dot(&next[..n], &next[..n]).re;
            pair.value = shift - sparse::dot(&next[..n], &pair.right[..n]) / squared;
            next.iter_mut().for_each(|x| *x /= squared.sqrt());
            pair.right = next;
        }
        pair
    }

    /// The residual of all equations, as a share of the terms in them.
    fn residual(&self, Eigenpair { value, right }: &Eigenpair) -> f64 {
        let mut sums = vec![ZERO; right.len()];
        let mut terms = vec![0.0; right.len()];
        for (i, j, entry) in self.descriptor.shifted(*value) {
            sums[i] += entry * right[j];
            terms[i] += (entry * right[j]).l1_norm();
        }
        (sparse::dot(&sums, &sums).re / terms.iter().map(|x| x * x).sum::<f64>()).sqrt()
    }

    /// The pole that a guess leads to, if it converges and its residual is small.
    pub(super) fn refine(&self, mut guess: C64) -> Option<C64> {
        for _ in 0..REFINEMENTS {
            let shift = guess + OFFSET * guess.norm();
            let pair = self.iterate(&self.factorise(shift), shift, false);
            if (pair.value - guess).norm() <= CONVERGED * guess.norm()
                && self.residual(&pair) <= CONVERGED
            {
                let real = pair.value.im.abs() <= CONVERGED * pair.value.norm();
                return Some(C64::new(
                    pair.value.re,
                    if real { 0.0 } else { pair.value.im.abs() },
                ));
            }
            guess = Some(pair.value).filter(|value| value.is_finite())?;
        }
        None
    }

    /// A known pole with its participation factors, from the left and right eigenvectors.
    pub(super) fn describe(&self, value: C64) -> Option<Pole> {
        let shift = value + OFFSET * value.norm();
        let factor = self.factorise(shift);
        let right = self.iterate(&factor, shift, false).right;
        let left = self.iterate(&factor, shift, true).right;
        let mut first = 0;
        let groups = self
            .descriptor
            .owners
            .chunk_by(|a, b| a == b)
            .map(|states| {
                first += states.len();
                (
                    states[0],
                    (first - states.len()..first)
                        .map(|k| left[k] * right[k])
                        .sum::<C64>()
                        .norm(),
                )
            });
        let mut shares: Vec<_> = groups.collect();
        let total: f64 = shares.iter().map(|(_, share)| share).sum();
        shares.sort_by(|a, b| b.1.total_cmp(&a.1));
        let notable = shares
            .iter()
            .take(LISTED)
            .filter(|(_, share)| *share >= NOTABLE * total && total > 0.0);
        let participation = notable
            .map(|&(source, share)| Share {
                name: self.network.name(source),
                kind: source.into(),
                share: share / total,
            })
            .collect();
        let damping_ratio =
            Some(0.0 - value.re / value.norm()).filter(|ratio| ratio.is_finite())?;
        Some(Pole {
            value,
            damping_ratio,
            residual: self.residual(&Eigenpair { value, right }),
            participation,
        })
    }
}
