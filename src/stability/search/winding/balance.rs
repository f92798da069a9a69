//! Guesses for the constant parts of the multipliers: a frame that balances blocks, and row sizes.

use crate::linalg::balance::{self, Link};
use crate::linalg::sparse::Pattern;
use crate::linalg::{C64, krylov};
use crate::stability::proof::winding::{Corner, Enclosed, Frame, Shares};
use nalgebra::{DMatrix, DVector};

/// Steps of inverse iteration. Near a null vector, one is enough.
const ITERATIONS: usize = 3;
/// A node's part of a null vector below this share of the largest has no direction worth following.
const FAINT: f64 = 1e-12;

/// The frame with `P_nᵀ r_n = ℓ_n`, for the singular vectors `r` and `ℓ` of the least singular value
/// of `F` at this small real `s`. Then `P F` has `r` as its null vector on both sides, as an accretive
/// matrix must.
pub(super) fn frame(shares: &Shares, s: f64) -> Option<Frame> {
    let entries = shares.entries_at(s.into())?;
    let pattern = Pattern::of(shares.size(), &entries).ok()?;
    let mut factor = pattern.matrix(entries);
    factor.eliminate(false);

    // `F r` is a positive multiple of `ℓ`, which gives `ℓᵀ F r` the right sign.
    let solve = |b: &[f64], transposed: bool| {
        let x = factor.solve(&b.iter().map(C64::from).collect::<Vec<_>>(), transposed);
        let largest = x.iter().map(|x| x.re.abs()).fold(0.0, f64::max);
        x.iter().map(|x| x.re / largest).collect::<Vec<f64>>()
    };
    let mut right: Vec<f64> = krylov::generic_vector(shares.size())
        .iter()
        .map(|x| x.re)
        .collect();
    let mut left = Vec::new();
    for _ in 0..ITERATIONS {
        left = solve(&right, true);
        right = solve(&left, false);
    }
    if !left.iter().chain(&right).all(|x| x.is_finite()) {
        return None;
    }
    let part = |vector: &[f64], rows: &std::ops::Range<usize>| {
        DVector::from_column_slice(&vector[rows.clone()])
    };
    let blocks = shares
        .groups()
        .iter()
        .map(|rows| least_rotation(part(&left, rows), part(&right, rows)))
        .collect();
    let row = (0..right.len()).max_by(|&i, &j| right[i].abs().total_cmp(&right[j].abs()))?;
    Some(Frame {
        blocks,
        corner: Some(Corner { row, left, right }),
    })
}

/// `P` with `Pᵀ r = ℓ`: a positive multiple of the rotation in the plane of the two.
fn least_rotation(left: DVector<f64>, right: DVector<f64>) -> DMatrix<f64> {
    let identity = DMatrix::identity(left.len(), left.len());
    if left.norm() < FAINT || right.norm() < FAINT {
        return identity;
    }
    let from = left.normalize();
    let to = right.normalize();
    let sum = &from + &to;
    let rotation = match 1.0 + from.dot(&to) {
        opposite if opposite < FAINT => -identity,
        overlap => identity - &sum * sum.transpose() / overlap + 2.0 * to * from.transpose(),
    };
    rotation * (left.norm() / right.norm())
}

/// A diagonal similarity that evens out a lopsided matrix.
pub(super) fn similarity(enclosed: &Enclosed) -> Vec<f64> {
    let rows = &enclosed.matrix.rows;
    let values = &enclosed.near;
    let off_diagonal = rows
        .places()
        .filter(|&(i, j, index)| i != j && values[index].l1_norm() > 0.0);
    let links = off_diagonal.map(|(row, column, index)| Link {
        row,
        column,
        size: values[index].l1_norm(),
    });
    let exponents = balance::within_strong_components(rows.size(), links.collect());
    let middle = exponents
        .iter()
        .map(|&exponent| f64::from(exponent))
        .sum::<f64>()
        / rows.size() as f64;
    exponents
        .iter()
        .map(|&exponent| (f64::from(exponent) - middle).exp2())
        .collect()
}

/// The diagonal of `K` for the normal multiplier: the row sums of `|G|` after a similarity, brought
/// back to the original coordinates. They may then be drawn towards the size of each node's own `Y_n`.
///
/// Row sums alone give the best condition number. But they put all weight on the ends of stiff edges, while
/// it is the nodes that change from one frequency to the next, and cells are then up to ten times shorter.
pub(super) fn row_sizes(enclosed: &Enclosed, similarity: &[f64], towards_nodes: bool) -> Vec<f64> {
    /// The exponent of the node's size in a geometric mean with the row sum, and the least ratio of the two.
    const SHARE_OF_NODE: f64 = 0.75;
    const LEAST_RATIO: f64 = 1e-3;
    let matrix = enclosed.matrix;
    let of_nodes = towards_nodes.then(|| enclosed.sizes_of_nodes());
    let size_of = |index: usize| 0.5 * (enclosed.near[index] + enclosed.far[index]).l1_norm();
    let mut sizes = vec![0.0; matrix.rows.size()];
    for (i, size) in sizes.iter_mut().enumerate() {
        let row = matrix
            .rows
            .row(i)
            .filter(|&(j, _)| i == j || Some(j) != matrix.corner);
        let row_sum: f64 = row.map(|(j, index)| size_of(index) * similarity[j]).sum();
        *size = similarity[i] * row_sum;
        if let Some(of_nodes) = &of_nodes {
            let ratio = of_nodes[i] * similarity[i] / row_sum;
            *size *= ratio.max(LEAST_RATIO).powf(SHARE_OF_NODE);
        }
    }
    // The corner has to outweigh its column, which the multiplier leaves out.
    if let Some(corner) = matrix.corner {
        let column = matrix
            .rows
            .places()
            .filter(|&(i, j, _)| j == corner && i != corner);
        let weight: f64 = column
            .map(|(i, _, index)| size_of(index).powi(2) / sizes[i])
            .sum();
        let own = size_of(matrix.rows.index(corner, corner));
        sizes[corner] = if weight > 0.0 {
            0.25 * own * own / weight
        } else {
            own
        };
    }
    sizes
}
