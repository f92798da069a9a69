//! Bounds and samples of a fraction, in buffers that are used again and again.

use super::bernstein::Bernstein;
use super::hull::{End, Hull};
use super::laurent::{Laurent, OnDisc};
use super::{Cell, Path, wedge};
use crate::linalg::{C64, ZERO};
use crate::transfer::fraction::Fraction;

/// The leading term `e^{ikφ} G₀` of a function on a wedge.
pub(crate) struct Tip {
    /// `G₀`, by rows.
    pub(crate) leading: Vec<C64>,
    /// How many times more its entries are uncertain than numbers that were rounded once.
    pub(crate) sensitivity: f64,
    /// Points whose convex hull holds `e^{ikφ}`.
    pub(crate) turns: Vec<(End, C64)>,
}

#[derive(Default)]
pub(crate) struct Bounds {
    pub(super) bernstein: Bernstein,
    laurent: Laurent,
    disc: OnDisc,
    hull: Hull,
    pub(super) value: Vec<C64>,
}

impl Bounds {
    /// The hull on a cell; `None` if the cell is too wide or the numbers are out of range.
    pub(crate) fn hull(&mut self, fraction: &Fraction, cell: Cell) -> Option<&Hull> {
        let Path::Disc { centre, radius } = cell.path else {
            let is_in_range = self.bernstein.restrict(fraction, cell, false);
            return is_in_range.then(|| self.multiplied_out(fraction.size()));
        };
        self.hull.size = fraction.size();
        self.laurent.expand(fraction, centre);
        self.laurent.write_disc(radius, &mut self.disc)?;
        self.hull
            .fill_wedge(&self.disc, self.laurent.order(), radius, cell)?;
        Some(&self.hull)
    }

    /// The hull of what was last restricted.
    pub(super) fn multiplied_out(&mut self, size: usize) -> &Hull {
        self.hull.size = size;
        self.hull.order = 0;
        self.hull.multiply_out(&self.bernstein);
        &self.hull
    }

    /// The hull of the inverse, if that is affine to within rounding and the cell a segment.
    #[inline]
    pub(crate) fn hull_of_inverse(&mut self, fraction: &Fraction, cell: Cell) -> Option<&Hull> {
        let is_segment = cell.path == Path::Axis && (cell.near + cell.far).is_finite();
        let [constant, slope] = fraction.affine_inverse().filter(|_| is_segment)?;
        let sensitivities = fraction.terms().map(|term| term.sensitivity());
        let sensitivity = sensitivities.fold(1.0, f64::max);
        // An affine function on a segment lies between its values at the ends.
        self.hull.clear(fraction.size(), 0);
        for (end, omega) in [(End::Near, cell.near), (End::Far, cell.far)] {
            let value = constant
                .iter()
                .zip(&slope)
                .map(|(&a, &b)| C64::new(a, omega * b));
            self.hull.push(end, value, |size| sensitivity * size);
        }
        Some(&self.hull)
    }

    /// On a wedge, the two sets that every value is a mixture of; see [`Hull::fill_rim`].
    pub(crate) fn tip_and_rim(&mut self, fraction: &Fraction, cell: Cell) -> Option<(Tip, &Hull)> {
        let Path::Disc { centre, radius } = cell.path else {
            return None;
        };
        self.laurent.expand(fraction, centre);
        let order = self.laurent.order();
        self.laurent.write_disc(radius, &mut self.disc)?;
        self.hull.size = fraction.size();
        self.hull.fill_rim(&self.disc, order, radius, cell)?;
        let turns = wedge::turns(order, cell)?.collect();
        Some((
            Tip {
                leading: self.disc.leading.clone(),
                sensitivity: self.laurent.sensitivity(),
                turns,
            },
            &self.hull,
        ))
    }

    /// The expansion at a point of the axis.
    pub(crate) fn expand(&mut self, fraction: &Fraction, centre: f64) -> &Laurent {
        self.laurent.expand(fraction, centre);
        &self.laurent
    }

    /// The value at one point, and 0; on a disc, the leading term and its order.
    #[inline]
    pub(crate) fn sample(&mut self, fraction: &Fraction, path: Path, at: f64) -> (&[C64], i32) {
        self.value.resize(fraction.entries(), ZERO);
        let Path::Disc { centre, radius } = path else {
            fraction.write_value(path.point(at), &mut self.value);
            return (&self.value, 0);
        };
        self.laurent.expand(fraction, centre);
        let factor = self.laurent.turn(radius, at);
        self.value
            .iter_mut()
            .zip(self.laurent.leading())
            .for_each(|(value, lead)| *value = lead * factor);
        (&self.value, self.laurent.order())
    }
}
