//! Row scalings that give a directed Laplacian the same left and right kernel.

use crate::linalg::ZERO;
use crate::linalg::sparse::{self, Entry, Pattern};

/// Elimination loses digits where `p` varies widely; each refinement wins most of them back.
const REFINEMENTS: usize = 3;

/// The positive `p`, with largest entry 1, for which `pᵀ L = 0`. Here `L` is the Laplacian that has
/// the real parts of these entries off its diagonal.
pub(crate) fn left_null_vector(nodes: usize, entries: &[Entry]) -> Option<Vec<f64>> {
    let off_diagonal = entries.iter().filter(|(i, j, _)| i != j);
    let mut transposed = sparse::merged(
        off_diagonal
            .flat_map(|&(i, j, z)| [(j, i, z.re.into()), (i, i, (-z.re).into())])
            .collect(),
    );
    // Tying the first node to 1 makes the matrix regular and leaves the solution as it is.
    let tie = transposed
        .iter()
        .filter(|&&(_, j, _)| j == 0)
        .map(|(_, _, z)| z.norm())
        .sum::<f64>()
        .into();
    transposed.push((0, 0, tie));
    let pattern = Pattern::of(nodes, &transposed).ok()?;
    let mut factor = pattern.matrix(transposed.iter().copied());
    factor.eliminate(false);
    let mut p = vec![ZERO; nodes];
    for _ in 0..REFINEMENTS {
        let mut residual = sparse::apply(&transposed, &p);
        residual[0] -= tie;
        for (entry, change) in p.iter_mut().zip(factor.solve(&residual, false)) {
            *entry -= change;
        }
    }
    let most = p.iter().map(|z| z.re).fold(0.0, f64::max);
    let shares: Vec<f64> = p.iter().map(|z| z.re / most).collect();
    let are_positive = shares.iter().all(|share| share.is_normal() && *share > 0.0);
    are_positive.then_some(shares)
}
