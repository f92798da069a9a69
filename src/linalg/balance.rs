//! Diagonal changes of coordinates, `D⁻¹ A D`, that undo a poor choice of units.
//!
//! They leave the eigenvalues alone, and being powers of two, they round nothing.

use super::C64;
use super::sparse::{Entry, Pattern};
use nalgebra::DMatrix;

/// Sweeps settle after a few; it is harmless to stop early.
const SWEEPS: usize = 50;
/// A sweep rescales a state only if that shrinks its row and column to this share.
const WORTHWHILE: f64 = 0.95;
/// Each Newton step evens out a factor of about 7 on every link.
const NEWTON_STEPS: usize = 40;
/// The most by which one Newton step changes the logarithm of an entry, and the least worth taking.
const LONGEST_STEP: f64 = 2.0;
const SHORTEST_STEP: f64 = 0.02;
/// The share of each diagonal entry that is added to it, because a common factor in `D` is free.
const GROUNDING: f64 = 1e-12;

/// The size of an entry off the diagonal.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub(crate) row: usize,
    pub(crate) column: usize,
    pub(crate) size: f64,
}

fn links_of(a: &DMatrix<f64>) -> Vec<Link> {
    let mut links = Vec::new();
    for column in 0..a.ncols() {
        for row in (0..a.nrows()).filter(|&row| row != column && a[(row, column)] != 0.0) {
            links.push(Link {
                row,
                column,
                size: a[(row, column)].abs(),
            });
        }
    }
    links
}

/// `value · 2^exponent`, also where the power alone is out of range.
pub(crate) fn shifted(value: f64, exponent: i32) -> f64 {
    value * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2)
}

/// The exponents of a `D` that gives each state a row and a column of like size, by Osborne's
/// sweeps. The links are rescaled along the way.
fn by_sweeps(n: usize, links: &mut [Link]) -> Vec<i32> {
    // List `state` has the links in that state's row, and list `n + state` those in its column.
    let places = links.iter().enumerate();
    let listed = places.flat_map(|(index, link)| [(link.row, index), (n + link.column, index)]);
    let (starts, indices) = super::graph::adjacency(2 * n, &listed.collect::<Vec<_>>());
    let list = |k: usize| &indices[starts[k]..starts[k + 1]];
    let mut exponents = vec![0; n];
    for _ in 0..SWEEPS {
        let mut settled = true;
        for (state, total) in exponents.iter_mut().enumerate() {
            let (in_row, in_column) = (list(state), list(n + state));
            let row: f64 = in_row.iter().map(|&index| links[index].size).sum();
            let column: f64 = in_column.iter().map(|&index| links[index].size).sum();
            // No power of two brings sizes closer that are within a factor of two.
            if row < 2.0 * column && column < 2.0 * row {
                continue;
            }
            let exponent = (0.5 * (row / column).log2()).round();
            let factor = exponent.exp2();
            if factor.is_normal() && column * factor + row / factor < WORTHWHILE * (column + row) {
                for &index in in_row {
                    links[index].size /= factor;
                }
                for &index in in_column {
                    links[index].size *= factor;
                }
                *total += exponent as i32;
                settled = false;
            }
        }
        if settled {
            break;
        }
    }
    exponents
}

/// The logarithms `x` that minimise `Σ size · exp(x_column − x_row)`, by Newton's method.
///
/// Sweeps cannot find them on a lopsided chain, where every row already matches its column and yet
/// each link is far stronger one way than the other. The sum is convex, and its Hessian is the
/// Laplacian of the links.
fn by_newton(n: usize, links: &[Link]) -> Option<Vec<f64>> {
    let pattern = Pattern::new(n, links.iter().map(|link| (link.row, link.column))).ok()?;
    let size_at = |link: &Link, x: &[f64]| link.size * (x[link.column] - x[link.row]).exp();
    let mut x = vec![0.0; n];
    for _ in 0..NEWTON_STEPS {
        let mut gradient = vec![C64::from(0.0); n];
        let mut hessian: Vec<Entry> = (0..n).map(|k| (k, k, f64::MIN_POSITIVE.into())).collect();
        for link in links {
            let size = C64::from(size_at(link, &x));
            gradient[link.column] += size;
            gradient[link.row] -= size;
            for (i, j) in [(link.row, link.column), (link.column, link.row)] {
                hessian.extend([(i, i, size * (1.0 + GROUNDING)), (i, j, -size)]);
            }
        }
        let mut factor = pattern.matrix(hessian);
        factor.eliminate(true);
        let step = factor.solve(&gradient, false);
        let changes = links
            .iter()
            .map(|link| (step[link.column] - step[link.row]).re.abs());
        let longest = changes.fold(0.0, f64::max);
        if longest < SHORTEST_STEP || !step.iter().all(|change| change.is_finite()) {
            break;
        }
        let damping = (LONGEST_STEP / longest).min(1.0);
        for (x, change) in x.iter_mut().zip(step) {
            *x -= damping * change.re;
        }
    }
    let before: f64 = links.iter().map(|link| link.size).sum();
    let after: f64 = links.iter().map(|link| size_at(link, &x)).sum();
    (after <= 2.0 * before).then_some(x)
}

/// The exponents of a `D` that makes the matrix with these links as small as it can be.
pub(crate) fn thorough(n: usize, mut links: Vec<Link>) -> Vec<i32> {
    let mut exponents = by_sweeps(n, &mut links);
    let logarithms = if n > 2 { by_newton(n, &links) } else { None };
    for (exponent, logarithm) in exponents.iter_mut().zip(logarithms.unwrap_or_default()) {
        *exponent += (logarithm / std::f64::consts::LN_2).round() as i32;
    }
    exponents
}

/// [`thorough`] on the links within strong components. The others could be made as small as one likes.
pub(crate) fn within_strong_components(n: usize, mut links: Vec<Link>) -> Vec<i32> {
    let arcs: Vec<_> = links.iter().map(|link| (link.row, link.column)).collect();
    let label = super::graph::strong_components(n, &arcs).label;
    links.retain(|link| label[link.row] == label[link.column]);
    thorough(n, links)
}

/// The same for a dense matrix.
pub(crate) fn thorough_dense(a: &DMatrix<f64>) -> Vec<i32> {
    within_strong_components(a.nrows(), links_of(a))
}

/// The exponents of a `D` from sweeps alone, which is quick and enough to mend units.
pub(crate) fn quick(a: &DMatrix<f64>) -> Vec<i32> {
    by_sweeps(a.nrows(), &mut links_of(a))
}
