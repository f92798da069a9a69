//! The closed loop with delays, `ẋ = Σ A_k x(t − T_k)`: how far out its poles can lie, and estimates of them.

use super::closed_loop::{Link, diagonal_blocks};
use super::{Network, parts::Source};
use crate::error::ModelError;
use crate::linalg::eigen::{self, Element};
use crate::linalg::{C64, log_product};
use nalgebra::DMatrix;
use std::collections::BTreeMap;
use std::f64::consts::PI;

/// A strong component of the states.
pub(crate) struct DelayBlock {
    /// The component that one of its states belongs to.
    pub(crate) owner: Source,
    size: usize,
    links: Vec<Link>,
}

impl Network {
    pub(crate) fn delay_blocks(&self) -> Result<Vec<DelayBlock>, ModelError> {
        let descriptor = self.descriptor();
        let link = |(
            Element {
                row, column, value, ..
            },
            delay,
        )| Link {
            row,
            column,
            value,
            delay,
        };
        let links: Vec<Link> = descriptor
            .state_matrices()?
            .into_iter()
            .map(link)
            .filter(|link| link.value != 0.0)
            .collect();
        let block = |(members, links): (Vec<usize>, _)| DelayBlock {
            owner: descriptor.owners[members[0]],
            size: members.len(),
            links,
        };
        Ok(diagonal_blocks(descriptor.owners.len(), &links)
            .map(block)
            .collect())
    }
}

impl DelayBlock {
    pub(crate) fn longest_delay(&self) -> f64 {
        self.links.iter().map(|link| link.delay).fold(0.0, f64::max)
    }

    /// No pole with `Re s ≥ abscissa` is larger than this.
    ///
    /// Such a pole is an eigenvalue of `A(s)`, so the spectral radius of `M = Σ |A_k| e^{−abscissa · T_k}` bounds it.
    /// That in turn is at most the largest `(M x)_i/x_i`, for any positive `x`; the iteration only seeks a good one.
    pub(crate) fn radius(&self, abscissa: f64) -> f64 {
        const ROUNDS: usize = 60;
        /// Keeps the vector positive.
        const FLOOR: f64 = 1e-150;
        let sizes: Vec<f64> = self
            .links
            .iter()
            .map(|link| link.at(abscissa.into()).re.abs())
            .collect();
        let mut vector = vec![1.0; self.size];
        let mut radius = f64::INFINITY;
        for _ in 0..ROUNDS {
            let mut image = vec![0.0; self.size];
            for (link, size) in self.links.iter().zip(&sizes) {
                image[link.row] += size * vector[link.column];
            }
            let largest = image
                .iter()
                .zip(&vector)
                .map(|(y, x)| y / x)
                .fold(0.0, f64::max);
            radius = radius.min(largest);
            if !largest.is_normal() {
                break;
            }
            // The geometric mean settles where the plain power method would cycle.
            vector
                .iter_mut()
                .zip(&image)
                .for_each(|(x, y)| *x = (*x * y / largest).sqrt().max(FLOOR));
        }
        radius
    }

    /// Whether `det(sI − A(s))` is free of delays, as it is with a Smith predictor. It is compared at all sizes of `s`.
    pub(crate) fn has_finitely_many_poles(&self) -> bool {
        const LARGEST: usize = 200;
        const DECADES: i32 = 8;
        const SAME: f64 = 1e-9;
        let longest = self.longest_delay();
        let logarithm = |s: C64, angle: f64| {
            let mut matrix = DMatrix::identity(self.size, self.size) * s;
            for link in &self.links {
                matrix[(link.row, link.column)] -= link.at(C64::new(0.0, angle / longest));
            }
            log_product(matrix.lu().u().diagonal().iter().copied()).re
        };
        let radius = self.radius(0.0);
        let mut points = (0..DECADES).map(|k| C64::from_polar(radius * 0.1_f64.powi(k), 0.7));
        longest == 0.0
            || (self.size <= LARGEST
                && points.all(|s| (logarithm(s, 0.0) - logarithm(s, 1e3 / 7.0)).abs() <= SAME))
    }

    /// The states whose past is read, each with the longest time for which it is.
    fn remembered(&self) -> BTreeMap<usize, f64> {
        let mut spans = BTreeMap::new();
        for link in self.links.iter().filter(|link| link.delay > 0.0) {
            let span = spans.entry(link.column).or_insert(0.0);
            *span = link.delay.max(*span);
        }
        spans
    }

    /// The size of the matrix that [`eigenvalues`](Self::eigenvalues) takes.
    pub(crate) fn size_with(&self, points: usize) -> usize {
        self.size + points * self.remembered().len()
    }

    /// The eigenvalues with each state's past held at this many Chebyshev points besides the present. Those with
    /// `|s| T` well below that number are near poles. With no points, all delays count as 0.
    pub(crate) fn eigenvalues(&self, points: usize) -> Result<Vec<C64>, ModelError> {
        let mut entries: BTreeMap<(usize, usize), f64> = BTreeMap::new();
        let mut add = |row: usize, column: usize, value: f64| {
            *entries.entry((row, column)).or_default() += value
        };
        let grid = Chebyshev::new(points);
        let spans = if points > 0 {
            self.remembered()
        } else {
            BTreeMap::new()
        };
        let first_of: BTreeMap<usize, usize> = spans
            .keys()
            .copied()
            .zip((self.size..).step_by(points.max(1)))
            .collect();
        // Point 0 is the state itself.
        let unknown = |state: usize, point: usize| {
            if point == 0 {
                state
            } else {
                first_of[&state] + point - 1
            }
        };
        for link in &self.links {
            match spans.get(&link.column).filter(|_| link.delay > 0.0) {
                None => add(link.row, link.column, link.value),
                Some(span) => {
                    for (point, weight) in
                        grid.weights_at(link.delay / span).into_iter().enumerate()
                    {
                        add(link.row, unknown(link.column, point), link.value * weight);
                    }
                }
            }
        }
        // The past moves away from the present: ∂x/∂t = −∂x/∂age.
        for (&state, span) in &spans {
            for i in 1..=points {
                for (j, slope) in grid.derivative_at(i).into_iter().enumerate() {
                    add(unknown(state, i), unknown(state, j), -slope / span);
                }
            }
        }
        let element = |((row, column), value): ((usize, usize), f64)| Element {
            row,
            column,
            value,
            terms: value.abs(),
        };
        let elements: Vec<Element> = entries
            .into_iter()
            .filter(|(_, value)| *value != 0.0)
            .map(element)
            .collect();
        let mut values = Vec::new();
        for block in eigen::blocks(self.size_with(points), &elements) {
            values.extend(block.eigenvalues()?.iter().map(|found| found.value));
        }
        Ok(values)
    }
}

/// Chebyshev points from 0 to 1, with their weights in the barycentric formula.
struct Chebyshev(Vec<(f64, f64)>);

impl Chebyshev {
    fn new(last: usize) -> Self {
        let point = |k: usize| {
            let sign = if k.is_multiple_of(2) { 1.0 } else { -1.0 };
            let weight = if k == 0 || k == last {
                0.5 * sign
            } else {
                sign
            };
            ((0.5 * PI * k as f64 / last as f64).sin().powi(2), weight)
        };
        Self((0..=last).map(point).collect())
    }

    /// What each point's value counts for in the interpolating polynomial at `x`.
    fn weights_at(&self, x: f64) -> Vec<f64> {
        if self.0.iter().any(|&(point, _)| point == x) {
            return self
                .0
                .iter()
                .map(|&(point, _)| f64::from(point == x))
                .collect();
        }
        let terms = || self.0.iter().map(|(point, weight)| weight / (x - point));
        let total: f64 = terms().sum();
        terms().map(|term| term / total).collect()
    }

    /// The same for its derivative at one of the points.
    fn derivative_at(&self, index: usize) -> Vec<f64> {
        let (x, own) = self.0[index];
        let of_other = |&(point, weight): &(f64, f64)| {
            if point == x {
                0.0
            } else {
                weight / own / (x - point)
            }
        };
        let mut slopes: Vec<f64> = self.0.iter().map(of_other).collect();
        slopes[index] = -slopes.iter().sum::<f64>();
        slopes
    }
}
