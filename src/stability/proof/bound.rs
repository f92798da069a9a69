//! Upper bounds on gains and shortages over a cell, and their sums and products.

use super::reach::Buffers;
use crate::contour::{Cell, Extent, Outcome};
use crate::tolerance::STRICT;
use crate::transfer::fraction::Fraction;

#[derive(Debug, Clone, Copy)]
pub(super) struct Bound {
    /// On a wedge, this is the bound at the outer radius.
    pub(super) extent: Extent,
    /// On a wedge, the power of the radius that the bound scales with; otherwise 0.
    pub(super) order: i32,
}

impl Bound {
    pub(super) const UNKNOWN: Self = Self {
        extent: Extent::UNKNOWN,
        order: 0,
    };
    pub(super) const ZERO: Self = Self {
        extent: Extent {
            near: 0.0,
            far: 0.0,
            whole: 0.0,
        },
        order: i32::MAX,
    };

    /// On the largest singular value.
    pub(super) fn of_gain(buffers: &mut Buffers, fraction: &Fraction, cell: Cell) -> Self {
        let bound = buffers.bounds.gain(fraction, cell);
        bound.map_or(Self::UNKNOWN, |(extent, order)| Self { extent, order })
    }

    pub(super) fn is_zero(self) -> bool {
        self.extent.whole == 0.0
    }

    /// The sum with `factor` times another bound. It scales no faster than its lowest order.
    pub(super) fn plus(self, other: Self, factor: f64) -> Self {
        if other.is_zero() {
            return self;
        }
        Self {
            extent: self
                .extent
                .combine(other.extent.scaled(factor), |a, b| a + b),
            order: self.order.min(other.order),
        }
    }

    /// A bound on both.
    pub(super) fn or(self, other: Self) -> Self {
        Self {
            extent: self.extent.combine(other.extent, f64::max),
            order: self.order.min(other.order),
        }
    }

    /// Whether its product with something of this order grows without bound toward a wedge's tip.
    pub(super) fn outgrows(self, order: i32) -> bool {
        self.order.saturating_add(order) < 0
    }

    /// Whether the product with another stays below 1. Products are not convex, which is why each
    /// factor is bounded on the whole cell first.
    pub(super) fn times_is_below_one(self, other: Self) -> Outcome {
        if self.is_zero() || other.is_zero() {
            return Outcome::Holds;
        }
        if other.outgrows(self.order) && self.extent.whole.is_finite() {
            return Outcome::FailsNear;
        }
        Outcome::below_one(
            self.extent
                .combine(other.extent, |a, b| a * b * (1.0 + STRICT)),
        )
    }
}
