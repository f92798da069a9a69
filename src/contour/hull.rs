//! A convex hull that contains a function on a cell.
//!
//! `N/d = N d̄/|d|²`, and on a cell both `N d̄` and `|d|²` are sums of coefficients `X_k` and `w_k`
//! with the same non-negative weights. So the function's values are positive combinations of the
//! `X_k` and, where every `w_k` is positive, lie in the convex hull of the `X_k/w_k`.
//! A concave condition that holds at those control points holds on the whole cell.
//!
//! The control points are linear in the coefficients. They keep a constant kernel, a Hermitian part
//! that is exactly zero, and one that is tiny beside the rest, none of which a ball would do.

use super::bernstein::Bernstein;
use crate::linalg::{C64, parallel, small};
use crate::tolerance::{ROUNDING, STRICT};

/// Which end of a cell a control point belongs to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    Near,
    Far,
    Both,
    Neither,
}

impl End {
    pub(crate) fn is_near(self) -> bool {
        matches!(self, Self::Near | Self::Both)
    }

    pub(crate) fn is_far(self) -> bool {
        matches!(self, Self::Far | Self::Both)
    }

    /// The end of a point that is made of two others.
    pub(super) fn shared_with(self, other: Self) -> Self {
        match (
            self.is_near() && other.is_near(),
            self.is_far() && other.is_far(),
        ) {
            (true, true) => Self::Both,
            (true, false) => Self::Near,
            (false, true) => Self::Far,
            (false, false) => Self::Neither,
        }
    }
}

/// What goes with the matrix `X` of a control point.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Control {
    pub(crate) end: End,
    /// The size that the rounding error of `X` scales with; 0 if `X` is exactly zero.
    pub(crate) magnitude: f64,
    pub(super) weight: f64,
    pub(super) weight_magnitude: f64,
}

impl Control {
    /// `1/w` and the size that the error of `X/w` scales with, if `w` is safely positive.
    #[inline]
    pub(crate) fn normalised(&self, x: &[C64]) -> Option<(f64, f64)> {
        let inverse = self.weight.recip();
        (self.weight > STRICT * self.weight_magnitude).then(|| {
            let of_weight = self.weight_magnitude * inverse;
            // The true weight may be lower by the share `ROUNDING · of_weight`, which is below a quarter.
            let largest_inverse = inverse * (1.0 + 2.0 * ROUNDING * of_weight);
            (
                inverse,
                largest_inverse * (self.magnitude + small::magnitude(x) * of_weight),
            )
        })
    }
}

/// Upper bounds on a convex quantity at the two ends of a cell and on all of it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Extent {
    pub(crate) near: f64,
    pub(crate) far: f64,
    pub(crate) whole: f64,
}

impl Extent {
    /// Nothing is known: the cell has to be split.
    pub(crate) const UNKNOWN: Self = Self {
        near: 0.0,
        far: 0.0,
        whole: f64::INFINITY,
    };

    pub(crate) fn combine(self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            near: operation(self.near, other.near),
            far: operation(self.far, other.far),
            whole: operation(self.whole, other.whole),
        }
    }

    pub(crate) fn scaled(self, factor: f64) -> Self {
        self.combine(
            self,
            |value, _| if value == 0.0 { 0.0 } else { value * factor },
        )
    }
}

/// The control points of one function on one cell.
#[derive(Default)]
pub(crate) struct Hull {
    pub(crate) size: usize,
    pub(super) matrices: Vec<C64>,
    pub(super) controls: Vec<Control>,
    /// On a wedge the points are those at the outer radius, and scale with this power of the radius.
    pub(crate) order: i32,
}

impl Hull {
    pub(crate) fn points(&self) -> impl Iterator<Item = (&[C64], &Control)> {
        self.matrices
            .chunks_exact(self.size * self.size)
            .zip(&self.controls)
    }

    pub(super) fn clear(&mut self, size: usize, order: i32) {
        self.size = size;
        self.order = order;
        self.matrices.clear();
        self.controls.clear();
    }

    /// Adds a control point of weight 1. `magnitude` gives the scale of its error from its size.
    pub(super) fn push(
        &mut self,
        end: End,
        matrix: impl Iterator<Item = C64>,
        magnitude: impl Fn(f64) -> f64,
    ) {
        let first = self.matrices.len();
        self.matrices.extend(matrix);
        let magnitude = magnitude(small::magnitude(&self.matrices[first..]));
        self.controls.push(Control {
            end,
            magnitude,
            weight: 1.0,
            weight_magnitude: 0.0,
        });
    }

    /// Bounds a convex, non-negative and positively homogeneous `measure(X, rounding scale)`.
    #[inline]
    pub(crate) fn extent(&self, mut measure: impl FnMut(&[C64], f64) -> f64) -> Extent {
        let mut extent = Extent::default();
        for (x, control) in self.points() {
            let value = control
                .normalised(x)
                .map_or(f64::INFINITY, |(inverse, error)| {
                    inverse * measure(x, error / inverse)
                });
            let value = if value.is_nan() { f64::INFINITY } else { value };
            extent.whole = extent.whole.max(value);
            extent.near = extent
                .near
                .max(if control.end.is_near() { value } else { 0.0 });
            extent.far = extent
                .far
                .max(if control.end.is_far() { value } else { 0.0 });
        }
        extent
    }

    /// Bounds the largest singular value.
    pub(crate) fn gain(&self) -> Extent {
        self.extent(|x, error| small::norm(x, self.size) + STRICT * error)
    }

    /// Multiplies out `N d̄` and `|d|²`.
    pub(super) fn multiply_out(&mut self, bernstein: &Bernstein) {
        // With a constant number of entries, the compiler unrolls the loops over them.
        parallel::vectorised(
            #[inline(always)]
            || match self.size {
                1 => self.multiply_entries(bernstein, 1),
                2 => self.multiply_entries(bernstein, 4),
                size => self.multiply_entries(bernstein, size * size),
            },
        )
    }

    #[inline(always)]
    fn multiply_entries(&mut self, bernstein: &Bernstein, entries: usize) {
        let count = bernstein.magnitudes.len();
        let matrices = small::cleared(&mut self.matrices, (2 * count - 1) * entries);
        self.controls.clear();
        self.controls.resize(
            2 * count - 1,
            Control {
                end: End::Neither,
                magnitude: 0.0,
                weight: 0.0,
                weight_magnitude: 0.0,
            },
        );
        if bernstein.has_sharp_ends {
            self.controls[0].end = End::Near;
            self.controls[2 * count - 2].end = if count == 1 { End::Both } else { End::Far };
        }
        let rows = || {
            bernstein
                .coefficients
                .chunks_exact(entries + 1)
                .zip(&bernstein.magnitudes)
        };
        for (i, (first, &[numerator_terms, first_terms])) in rows().enumerate() {
            let (numerator, denominator) = (&first[..entries], first[entries]);
            let numerator_size = small::magnitude(numerator);
            let points = matrices[i * entries..]
                .chunks_exact_mut(entries)
                .zip(&mut self.controls[i..]);
            for ((x, control), (second, &[_, second_terms])) in points.zip(rows()) {
                let conjugate = second[entries].conj();
                for k in 0..entries {
                    x[k] += numerator[k] * conjugate;
                }
                control.weight += (denominator * conjugate).re;
                // The product of two errors matters where they stand for a delay.
                let largest = conjugate.l1_norm() + ROUNDING * second_terms;
                control.magnitude += numerator_terms * largest + numerator_size * second_terms;
                control.weight_magnitude += 2.0 * first_terms * largest;
            }
        }
    }
}
