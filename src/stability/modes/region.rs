//! Rectangles in `ln s`, and the number of poles in each by the argument principle.
//!
//! The real part of `ln s` is the size of a pole, and the imaginary part its angle, which sets the
//! damping ratio. A rectangle keeps the values along its sides, so cutting it takes one new line.

use crate::linalg::{C64, I};
use crate::stability::count::track::{Stall, Tracker, extrapolate, whole_number};
use crate::stability::determinant::Determinant;
use std::f64::consts::TAU;

/// The shortest step along a side.
const FINEST: f64 = 1e-11;

/// Follows lines, up to a limit on work.
pub(super) struct Walker<'a> {
    pub(super) determinant: &'a Determinant<'a>,
    pub(super) most_factorisations: usize,
}

/// Pairs of `ln s` and `ln χ` along a straight line, with a continuous angle.
#[derive(Clone)]
struct Side(Vec<(C64, C64)>);

impl Walker<'_> {
    pub(super) fn is_out_of_work(&self) -> bool {
        self.determinant.factorisations() >= self.most_factorisations
    }

    /// The line from the last of some points, which predict its first steps. Also gives those points
    /// with the line after them.
    fn line(&self, before: &[(C64, C64)], to: C64) -> Result<(Side, Tracker), Stall> {
        let mut tracker = Tracker::after(self.determinant, before, self.most_factorisations);
        let first = tracker.points().len() - 1;
        tracker.advance(self.determinant, to, FINEST, &|_| ())?;
        Ok((Side(tracker.points()[first..].to_vec()), tracker))
    }

    fn line_from(&self, from: C64, to: C64) -> Result<Side, Stall> {
        let start = (from, self.determinant.log_characteristic(from.exp()));
        Ok(self.line(&[start], to)?.0)
    }

    /// The parts of a side before and after one of its places, and the points that lead up to it.
    fn split(&self, side: &Side, at: C64) -> Result<(Side, Side, Tracker), Stall> {
        let along = |place: C64| (place - side.0[0].0).norm();
        let after = side.0.partition_point(|point| along(point.0) <= along(at));
        // A sliver of a step would predict badly, so the way starts one point earlier.
        let kept = after.saturating_sub(1).max(1);
        let (bridge, tracker) = self.line(&side.0[..kept], at)?;
        let first = [&side.0[..kept - 1], &bridge.0].concat();
        let second = [&bridge.0[bridge.0.len() - 1..], &side.0[after..]].concat();
        Ok((Side(first), Side(second), tracker))
    }
}

impl Side {
    fn start(&self) -> (C64, C64) {
        self.0[0]
    }

    fn end(&self) -> (C64, C64) {
        self.0[self.0.len() - 1]
    }

    /// The change in `ln χ`.
    fn change(&self) -> C64 {
        self.end().1 - self.start().1
    }

    /// `∫ (w − centre) d ln χ`, by parts, with a cubic through the four points around each step.
    fn moment(&self, centre: C64) -> C64 {
        /// The two points of Gauss's rule lie this share of a step from its middle.
        const GAUSS: f64 = 0.288_675_134_594_812_9;
        let base = self.start().1;
        let mut integral = C64::from(0.0);
        for (k, step) in self.0.windows(2).enumerate() {
            let first = k.saturating_sub(1).min(self.0.len().saturating_sub(4));
            let around = &self.0[first..self.0.len().min(first + 4)];
            let length = step[1].0 - step[0].0;
            let value = |share: f64| extrapolate(around, step[0].0 + length * share) - base;
            integral += 0.5 * length * (value(0.5 - GAUSS) + value(0.5 + GAUSS));
        }
        (self.end().0 - centre) * self.change() - integral
    }

    fn mirrored(&self) -> Self {
        Self(
            self.0
                .iter()
                .map(|(place, value)| (place.conj(), value.conj()))
                .collect(),
        )
    }
}

/// Which coordinate a cut divides.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum By {
    Size,
    Angle,
}

/// A rectangle whose poles have been counted. Its sides run toward larger sizes and larger angles.
#[derive(Clone)]
pub(super) struct Region {
    bottom: Side,
    top: Side,
    inner: Side,
    outer: Side,
    /// With multiplicity.
    pub(super) poles: usize,
}

impl Region {
    fn new(bottom: Side, top: Side, inner: Side, outer: Side) -> Result<Self, Stall> {
        let around = bottom.change() + outer.change() - top.change() - inner.change();
        let poles = whole_number(around.im / TAU).ok_or(Stall::At(top.start().0.exp()))?;
        Ok(Self {
            bottom,
            top,
            inner,
            outer,
            poles,
        })
    }

    /// The rectangle with these corners, above the real axis.
    pub(super) fn between(walker: &Walker, low: C64, high: C64) -> Result<Self, Stall> {
        let inner_top = C64::new(low.re, high.im);
        let outer_bottom = C64::new(high.re, low.im);
        let inner = walker.line_from(low, inner_top)?;
        let (top, _) = walker.line(&inner.0, high)?;
        let bottom = walker.line_from(low, outer_bottom)?;
        let (outer, _) = walker.line(&bottom.0, high)?;
        Self::new(bottom, top, inner, outer)
    }

    /// The strip between this rectangle and its mirror image, which holds the real poles.
    pub(super) fn strip_below(&self, walker: &Walker) -> Result<Self, Stall> {
        let across = |corner: C64| walker.line_from(corner.conj(), corner);
        let inner = across(self.bottom.start().0)?;
        let outer = across(self.bottom.end().0)?;
        Self::new(self.bottom.mirrored(), self.bottom.clone(), inner, outer)
    }

    /// The corner with the least size and angle.
    pub(super) fn low(&self) -> C64 {
        self.bottom.start().0
    }

    pub(super) fn high(&self) -> C64 {
        self.top.end().0
    }

    pub(super) fn extent(&self) -> C64 {
        self.high() - self.low()
    }

    pub(super) fn contains(&self, place: C64) -> bool {
        (self.low().re..self.high().re).contains(&place.re)
            && (self.low().im..self.high().im).contains(&place.im)
    }

    /// The sizes of the points along the top, which crowd where poles are near it.
    pub(super) fn sizes_along_top(&self) -> impl ExactSizeIterator<Item = f64> {
        self.top.0.iter().map(|point| point.0.re)
    }

    /// The places along the bottom where a pole has shortened the steps, with the step, the shortest first.
    pub(super) fn dips_along_bottom(&self) -> Vec<(C64, f64)> {
        /// Three steps together are compared with those this many points before and after.
        const AROUND: usize = 4;
        let points = &self.bottom.0;
        let steps: Vec<f64> = points
            .windows(4)
            .map(|run| (run[3].0 - run[0].0).norm() / 3.0)
            .collect();
        let mut dips = Vec::new();
        for (k, near) in steps.windows(2 * AROUND + 1).enumerate() {
            let step = near[AROUND];
            if near[..AROUND].iter().all(|&other| other > step)
                && near[AROUND..].iter().all(|&other| other >= step)
            {
                dips.push((points[k + AROUND + 1].0, step));
            }
        }
        dips.sort_by(|a, b| a.1.total_cmp(&b.1));
        dips
    }

    /// Roughly the sum of the poles' places.
    pub(super) fn sum_of_poles(&self) -> C64 {
        let centre = self.low() + 0.5 * self.extent();
        let moment = |side: &Side| side.moment(centre);
        let around =
            moment(&self.bottom) + moment(&self.outer) - moment(&self.top) - moment(&self.inner);
        around / (TAU * I) + centre * self.poles as f64
    }

    /// The parts below and above a value of one coordinate.
    pub(super) fn cut(&self, walker: &Walker, by: By, at: f64) -> Result<(Self, Self), Stall> {
        let on = |side: &Side| match by {
            By::Size => C64::new(at, side.start().0.im),
            By::Angle => C64::new(side.start().0.re, at),
        };
        let (first, second) = match by {
            By::Size => (&self.bottom, &self.top),
            By::Angle => (&self.inner, &self.outer),
        };
        let (first_below, first_above, lead) = walker.split(first, on(first))?;
        let (second_below, second_above, _) = walker.split(second, on(second))?;
        let (cut, _) = walker.line(lead.points(), on(second))?;
        Ok(match by {
            By::Size => (
                Self::new(first_below, second_below, self.inner.clone(), cut.clone())?,
                Self::new(first_above, second_above, cut, self.outer.clone())?,
            ),
            By::Angle => (
                Self::new(self.bottom.clone(), cut.clone(), first_below, second_below)?,
                Self::new(cut, self.top.clone(), first_above, second_above)?,
            ),
        })
    }
}
