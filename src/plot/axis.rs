//! An axis for values of either sign, which may span many decades.

use super::panel;
use crate::stability::number;
use std::f64::consts::LN_10;

/// The most decades that an axis spreads out; smaller values crowd near 0.
const DECADES: f64 = 8.0;
/// An axis is linear if its values differ by less than this factor.
const NARROW: f64 = 20.0;

/// An axis that includes 0. It is linear near 0 and logarithmic beyond a power of ten, or linear throughout.
pub(super) struct Axis {
    /// That power of ten.
    unit: Option<f64>,
    pub(super) range: (f64, f64),
}

impl Axis {
    pub(super) fn new(values: impl Iterator<Item = f64> + Clone) -> Self {
        let sizes = values.clone().map(f64::abs).filter(|&size| size > 0.0);
        let least = sizes.clone().reduce(f64::min).unwrap_or(1.0);
        let most = sizes.reduce(f64::max).unwrap_or(1.0);
        let unit = 10f64.powf(least.log10().max(most.log10() - DECADES).floor());
        let axis = Self {
            unit: (most > NARROW * least).then_some(unit),
            range: (0.0, 0.0),
        };
        let places = values.map(|value| axis.place(value));
        let low = places.clone().fold(0.0, f64::min);
        let high = places.fold(0.05 * axis.place(most), f64::max);
        Self {
            range: (low - 0.05 * (high - low), high + 0.06 * (high - low)),
            ..axis
        }
    }

    pub(super) fn place(&self, value: f64) -> f64 {
        self.unit
            .map_or(value, |unit| (5.0 * value / unit).asinh() / LN_10)
    }

    /// The reverse of [`place`](Self::place).
    pub(super) fn value(&self, place: f64) -> f64 {
        self.unit
            .map_or(place, |unit| (place * LN_10).sinh() * unit / 5.0)
    }

    pub(super) fn ticks(&self) -> Vec<(f64, String)> {
        let length = self.range.1 - self.range.0;
        let Some(unit) = self.unit else {
            let power = 10f64.powf((length / 8.0).log10().floor());
            return panel::ticks(
                self.range,
                &[1.0, 2.0, 5.0, 10.0].map(|step| step * power),
                number,
            );
        };
        let powers = (0..=DECADES as i32 + 1).step_by(if length > 11.0 { 2 } else { 1 });
        let values = powers
            .map(|k| unit * 10f64.powi(k))
            .flat_map(|power| [-power, power])
            .chain([0.0]);
        values
            .map(|value| (self.place(value), number(value)))
            .filter(|(x, _)| (self.range.0..=self.range.1).contains(x))
            .collect()
    }
}
