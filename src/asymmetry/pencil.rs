//! Extreme points of `v† A v / v† H v` on a subspace, for a Laplacian `H` that is definite there.

use crate::error::ModelError;
use crate::linalg::definite::Subspace;
use crate::linalg::sparse::{self, Entry, Factor, Pattern};
use crate::linalg::{C64, ONE, krylov};

/// The relative residual of an eigenvector. The eigenvalue's error is about its square.
const RESIDUAL: f64 = 1e-6;

pub(super) struct Pencil<'a> {
    metric: Vec<Entry>,
    /// The metric with one node tied down, which solves it for right-hand sides that sum to zero.
    grounded: Factor<'a>,
    subspace: &'a Subspace,
}

impl<'a> Pencil<'a> {
    /// The metric is the Hermitian part of `laplacian`.
    pub(super) fn new(pattern: &'a Pattern, laplacian: &[Entry], subspace: &'a Subspace) -> Self {
        let metric = sparse::merged(sparse::hermitian_part(laplacian, ONE).collect());
        let tie = metric
            .iter()
            .filter(|&&(i, j, _)| i == j && i < subspace.ports)
            .copied();
        let mut grounded = pattern.matrix(metric.iter().copied().chain(tie));
        grounded.eliminate(true);
        Self {
            metric,
            grounded,
            subspace,
        }
    }

    /// The value `z` of the quotient with the largest `Re(e^{−i·direction} z)`.
    pub(super) fn support(&self, matrix: &[Entry], direction: f64) -> Result<C64, ModelError> {
        let metric = |x: &[C64]| sparse::apply(&self.metric, x);
        let vector = extreme(self.subspace, matrix, direction, &metric, &|x| {
            self.grounded.solve(x, false)
        })?;
        Ok(sparse::dot(&vector, &sparse::apply(matrix, &vector))
            / sparse::dot(&vector, &metric(&vector)).re)
    }
}

/// The vector of the subspace that attains a support, for a metric given with its inverse.
pub(super) fn extreme(
    subspace: &Subspace,
    matrix: &[Entry],
    direction: f64,
    metric: krylov::Operator,
    inverse: krylov::Operator,
) -> Result<Vec<C64>, ModelError> {
    let turned = sparse::merged(sparse::hermitian_part(matrix, C64::cis(-direction)).collect());
    let operator = |x: &[C64]| {
        let mut force = sparse::apply(&turned, x);
        subspace.project(&mut force, true);
        inverse(&force)
    };
    let found = krylov::lanczos(
        &operator,
        metric,
        &|x| subspace.project(x, false),
        krylov::generic_vector(subspace.size()),
        RESIDUAL,
    );
    found
        .map(|(_, vector)| vector)
        .ok_or(ModelError::Breakdown {
            what: "the Lanczos iteration",
        })
}
