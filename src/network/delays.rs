//! The closed loop with delays, `ẋ = Σ A_k x(t − T_k)`: how far out its poles can lie, and estimates of them.

use super::closed_loop::{Link, diagonal_blocks};
use super::{Network, parts::Source};
use crate::error::ModelError;
use crate::linalg::eigen::{self, Conditions, Element};
use crate::linalg::{C64, graph, log_product, scatter};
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
    pub(crate) fn radius(&self, abscissa: f64) -> f64 {
        let size_of = |link: &Link| (link.row, link.column, link.at(abscissa.into()).re.abs());
        graph::bound_on_spectral_radius(
            self.size,
            &self.links.iter().map(size_of).collect::<Vec<_>>(),
        )
    }

    /// Whether `det(sI − A(s))` is free of delays, as it is with a Smith predictor.
    ///
    /// At all sizes of `s`, turning the delayed links as the delays do must change it far less than turning each
    /// in its own way. A loop that is merely weak or slow fails that.
    pub(crate) fn has_finitely_many_poles(&self) -> bool {
        const LARGEST: usize = 200;
        const MOST_DECADES: i32 = 40;
        const CANCELLED: f64 = 1e-9;
        const ROUNDING: f64 = 1e-12;
        const FELT: f64 = 1e-4;
        let longest = self.longest_delay();
        if longest == 0.0 || self.size > LARGEST {
            return longest == 0.0;
        }
        let logarithm = |s: C64, angle: &dyn Fn(u64) -> f64| {
            let mut matrix = DMatrix::identity(self.size, self.size) * s;
            for (link, k) in self.links.iter().zip(0..) {
                matrix[(link.row, link.column)] -= link.at(C64::new(0.0, angle(k) / longest));
            }
            log_product(matrix.lu().u().diagonal().iter().copied()).re
        };
        let changes = |size: f64| {
            let s = C64::from_polar(size, 0.7);
            let plain = logarithm(s, &|_| 0.0);
            let change = |angle: &dyn Fn(u64) -> f64| (logarithm(s, angle) - plain).abs();
            (change(&|_| 1e3 / 7.0), change(&|k| 1e3 * scatter(k)))
        };
        let radius = self.radius(0.0);
        let slowest = 0.01 * radius.min(longest.recip());
        let sizes = (0..MOST_DECADES).map(|k| radius * 0.1_f64.powi(k));
        let changes: Vec<(f64, f64)> = sizes
            .take_while(|&size| size >= slowest)
            .map(changes)
            .collect();
        changes.iter().any(|&(_, scattered)| scattered > FELT)
            && changes
                .iter()
                .all(|&(together, scattered)| together <= CANCELLED * scattered + ROUNDING)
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
            values.extend(
                block
                    .eigenvalues(Conditions::Assumed)?
                    .iter()
                    .map(|found| found.value),
            );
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
