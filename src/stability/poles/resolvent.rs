//! `(σ − A)⁻¹` of the closed loop through a sparse factorisation, and inverse iteration with it.

use crate::error::ModelError;
use crate::linalg::sparse::{self, Entry, Pattern, Solver};
use crate::linalg::{C64, ZERO, krylov, scatter};
use crate::network::{Network, closed_loop::Descriptor};

/// Poles described in full.
pub(crate) const DESCRIBED: usize = 5;
/// The shift stays this far from the pole, relatively, so that the factorisation is regular.
pub(super) const OFFSET: C64 = C64::new(6e-9, 8e-9);
const ITERATIONS: usize = 3;

pub(crate) struct Resolvent<'a> {
    pub(super) network: &'a Network,
    pub(super) descriptor: Descriptor,
    pattern: Pattern,
    /// The values of the matrix that [`factorise`](Self::factorise) starts from, without the shift.
    unshifted: Vec<C64>,
}

impl<'a> Resolvent<'a> {
    pub(crate) fn new(network: &'a Network) -> Result<Self, ModelError> {
        let descriptor = network.descriptor();
        let pattern = Pattern::new(
            descriptor.size,
            descriptor
                .entries
                .iter()
                .map(|link| (link.row, link.column)),
        )?;
        Ok(Self {
            network,
            unshifted: pattern.matrix(descriptor.shifted(ZERO)).values,
            descriptor,
            pattern,
        })
    }

    pub(super) fn states(&self) -> usize {
        self.descriptor.owners.len()
    }

    /// The pencil. Without row exchanges a junction needs a pivot, so it leaks a little; that serves for vectors only.
    fn shifted(&self, shift: C64) -> impl Iterator<Item = Entry> {
        const LEAK: f64 = 1e-8;
        let mut leaks = Vec::new();
        if !self.descriptor.junctions.is_empty() {
            let coupling = self
                .network
                .coupling_entries(shift)
                .into_iter()
                .map(|(i, _, value)| (self.states() + i, value));
            let at_junctions =
                coupling.filter(|(row, _)| self.descriptor.junctions.binary_search(row).is_ok());
            leaks.extend(
                at_junctions.map(|(row, value)| (row, row, C64::from(LEAK * value.norm()))),
            );
        }
        self.descriptor.shifted(shift).chain(leaks)
    }

    pub(super) fn factorise(&self, shift: C64) -> Solver<'_> {
        if !self.network.has_state_matrix() {
            return self.pattern.matrix(self.shifted(shift)).into_solver();
        }
        let mut factor = self.pattern.with_values(self.unshifted.clone());
        for state in 0..self.states() {
            factor.values[self.pattern.slot(state, state)] += shift;
        }
        factor.into_solver()
    }

    /// The same with all nodes but these, which are ascending, cut off from their inputs.
    pub(super) fn factorise_within(&self, shift: C64, nodes: &[usize]) -> Solver<'_> {
        let parts = &self.network.parts;
        let first_input = self.states() + parts.size;
        let is_kept = |&(i, j, _): &Entry| {
            i == j
                || i < first_input
                || nodes
                    .binary_search(&parts.node_of_row(i - first_input))
                    .is_ok()
        };
        self.pattern
            .matrix(self.shifted(shift).filter(is_kept))
            .into_solver()
    }

    /// States with no special direction, and others for each `variant`.
    pub(super) fn start(&self, variant: usize) -> Vec<C64> {
        let turned = |(x, k): (C64, u64)| {
            x * (1.0 + variant as f64 * (scatter(k ^ ((variant as u64) << 40)) - 0.5))
        };
        krylov::generic_vector(self.states())
            .into_iter()
            .zip(0..)
            .map(turned)
            .collect()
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

    /// Inverse iteration: a right or left eigenvector, ports included, whose states have length 1.
    pub(super) fn iterate(&self, factor: &Solver, start: Vec<C64>, transposed: bool) -> Vec<C64> {
        let n = self.states();
        let mut vector = start;
        for _ in 0..ITERATIONS {
            vector = self.apply(factor, &vector, transposed);
            let scale = sparse::dot(&vector[..n], &vector[..n]).re.sqrt().recip();
            vector.iter_mut().for_each(|x| *x *= scale);
        }
        vector
    }

    /// The residual of all equations, as a share of the terms in them.
    pub(super) fn residual(&self, value: C64, right: &[C64]) -> f64 {
        let mut sums = vec![ZERO; right.len()];
        let mut terms = vec![0.0; right.len()];
        for (i, j, entry) in self.descriptor.shifted(value) {
            sums[i] += entry * right[j];
            terms[i] += (entry * right[j]).l1_norm();
        }
        (sparse::dot(&sums, &sums).re / terms.iter().map(|x| x * x).sum::<f64>()).sqrt()
    }
}
