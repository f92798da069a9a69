//! Guesses for the constant parts of the multipliers: a frame that balances blocks, and row sizes.

use crate::linalg::balance::{self, Link};
use crate::linalg::sparse::Pattern;
use crate::linalg::{C64, krylov};
use crate::stability::proof::winding::{Corner, Enclosed, Frame, Shares, Side};
use nalgebra::{DMatrix, DVector};

/// Steps of inverse iteration. Near a null vector, one is enough.
const ITERATIONS: usize = 3;
/// A node's part of a null vector below this share of the largest has no direction worth following.
const FAINT: f64 = 1e-12;
/// The corner's entry of the right vector is at least this share of the largest, so that no digits are lost.
const LARGE_ENOUGH: f64 = 0.5;
/// A row's strength is a geometric mean of its node's size, with this exponent, and its diagonal entry.
const NODE_IN_STRENGTH: f64 = 0.3;

/// The frame with `P_nᵀ r_n = ℓ_n`, for the singular vectors `r` and `ℓ` of the least singular value
/// of `F` at this small real `s`. Then `P F` has `r` as its null vector on both sides, as an accretive
/// matrix must.
pub(super) fn frame(shares: &Shares, s: f64) -> Option<Frame> {
    let entries = shares.entries_at(s.into())?;
    let pattern = Pattern::of(shares.size(), &entries).ok()?;
    let mut factor = pattern.matrix(entries);
    let diagonal: Vec<f64> = (0..shares.size())
        .map(|row| factor.pivot(row).l1_norm())
        .collect();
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
    // The rest of the matrix is as if that row were grounded. A strong node with strong edges holds it best.
    let of_nodes = shares.sizes_of_nodes_at(s.into());
    let strength = |row: usize| {
        of_nodes[row].powf(NODE_IN_STRENGTH) * diagonal[row].powf(1.0 - NODE_IN_STRENGTH)
    };
    let row = (0..right.len())
        .filter(|&row| right[row].abs() >= LARGE_ENOUGH)
        .map(|row| (strength(row), right[row].abs(), row))
        .max_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)))?
        .2;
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
    let size_of = |index: usize| enclosed.at(Side::Near, index).l1_norm();
    let off_diagonal = rows
        .places()
        .filter(|&(i, j, index)| i != j && size_of(index) > 0.0);
    let links = off_diagonal.map(|(row, column, index)| Link {
        row,
        column,
        size: size_of(index),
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

/// The weights of the normal multiplier are the reciprocals of these: the row sums of `|G|` after a similarity, brought
/// back to the original coordinates. They may then be drawn towards the size of each node's own `Y_n`.
///
/// Row sums alone give the best condition number. But they put all weight on the ends of stiff edges, while
/// it is the nodes that change from one frequency to the next, and cells are then up to ten times shorter.
pub(super) fn row_sizes(enclosed: &Enclosed, similarity: &[f64], towards_nodes: bool) -> Vec<f64> {
    /// The exponent of the node's size in a geometric mean with the row sum, and the least ratio of the two.
    const SHARE_OF_NODE: f64 = 0.75;
    const LEAST_RATIO: f64 = 3e-3;
    /// The product's rounding grows with a row sum's square over its size. It is kept below that of an entry
    /// this many times the mean node, since all that is left of a stiff edge must be told from 0.
    const MOST_SQUARED: f64 = 1e8;
    let matrix = enclosed.matrix;
    let of_nodes = towards_nodes.then(|| enclosed.sizes_of_nodes());
    let mean_node = of_nodes.iter().flatten().sum::<f64>() / matrix.rows.size() as f64;
    let size_of = |index: usize| enclosed.middle(index).l1_norm();
    let mut sizes = vec![0.0; matrix.rows.size()];
    for (i, size) in sizes.iter_mut().enumerate() {
        let row = matrix
            .rows
            .row(i)
            .filter(|&(j, _)| i == j || Some(j) != matrix.corner);
        let row_sum: f64 = row.map(|(j, index)| size_of(index) * similarity[j]).sum();
        *size = similarity[i] * row_sum;
        if let Some(of_nodes) = &of_nodes {
            let own = row_sum / similarity[i];
            let least = (own / (MOST_SQUARED * mean_node)).min(1.0);
            *size *= (of_nodes[i] / own)
                .max(LEAST_RATIO)
                .powf(SHARE_OF_NODE)
                .max(least);
        }
    }
    // The corner has to outweigh its column.
    if let Some(corner) = matrix.corner {
        let column = matrix
            .rows
            .places()
            .filter(|&(i, j, _)| j == corner && i != corner);
        let weight: f64 = column
            .map(|(i, _, index)| size_of(index).powi(2) / sizes[i])
            .sum();
        let own = size_of(matrix.diagonal(corner));
        sizes[corner] = if weight > 0.0 {
            0.25 * own * own / weight
        } else {
            own
        };
    }
    sizes
}
