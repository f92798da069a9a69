//! The closed-loop poles in the upper half of the s-plane.

use super::panel::{self, FAILED, INK, NODES, Panel};
use crate::stability::number;
use crate::{Error, Poles};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

/// The most decades that an axis spreads out; smaller values crowd near 0.
const DECADES: f64 = 8.0;
const LISTED: usize = 6;

/// An axis that is linear near 0 and logarithmic beyond a power of ten.
struct Axis {
    unit: f64,
    range: (f64, f64),
}

impl Axis {
    fn new(values: impl Iterator<Item = f64> + Clone) -> Self {
        let sizes = values.clone().map(f64::abs).filter(|&size| size > 0.0);
        let least = sizes.clone().reduce(f64::min).unwrap_or(1.0);
        let most = sizes.reduce(f64::max).unwrap_or(1.0);
        let axis = Self {
            unit: 10f64.powf(least.log10().max(most.log10() - DECADES).floor()),
            range: (0.0, 0.0),
        };
        let (low, high) = values
            .map(|value| axis.place(value))
            .fold((0.0_f64, 0.5_f64), |(low, high), x| {
                (low.min(x), high.max(x))
            });
        Self {
            range: (low - 0.04 * (high - low), high + 0.06 * (high - low)),
            ..axis
        }
    }

    fn place(&self, value: f64) -> f64 {
        (5.0 * value / self.unit).asinh() / std::f64::consts::LN_10
    }

    fn ticks(&self) -> Vec<(f64, String)> {
        let powers = (0..=DECADES as i32 + 1)
            .step_by(if self.range.1 - self.range.0 > 11.0 {
                2
            } else {
                1
            })
            .map(|k| self.unit * 10f64.powi(k));
        let values = powers.flat_map(|power| [-power, power]).chain([0.0]);
        values
            .map(|value| (self.place(value), number(value)))
            .filter(|(x, _)| (self.range.0..=self.range.1).contains(x))
            .collect()
    }
}

/// The poles, on axes that are logarithmic away from 0, with the least stable one and its participants named.
pub fn poles(poles: &Poles) -> Result<String, Error> {
    let upper = || {
        poles
            .values
            .iter()
            .filter(|pole| pole.im >= 0.0)
            .map(|pole| (pole.re, poles.unit.convert(pole.im)))
    };
    let real = Axis::new(upper().map(|pole| pole.0));
    let imaginary = Axis::new(upper().map(|pole| pole.1));
    panel::render((1180, 680), |canvas| {
        let panel = Panel {
            canvas,
            top_left: (80, 75),
            bottom_right: (850, 620),
            x: real.range,
            y: imaginary.range,
        };
        let pixel = |(re, im): (f64, f64)| panel.pixel((real.place(re), imaginary.place(im)));
        panel::write(
            canvas,
            &format!(
                "{} closed-loop poles, {} at s = 0",
                poles.values.len(),
                poles.neutral_modes
            ),
            (80, 26),
            24,
            HPos::Left,
            INK,
        )?;
        panel.shade(0.0, real.range.1, FAILED.mix(0.12))?;
        panel.frame(
            &format!("Frequency in {}", poles.unit.symbol()),
            &real.ticks(),
            &imaginary.ticks(),
        )?;
        panel.line(
            [(0.0, imaginary.range.0), (0.0, imaginary.range.1)].map(Some),
            INK.into(),
        )?;
        panel::write(canvas, "Re s in 1/s", (465, 660), 17, HPos::Center, INK)?;
        let marks: std::collections::BTreeSet<_> =
            upper().map(|pole| (pole.0 > 0.0, pixel(pole))).collect();
        for &(unstable, at) in &marks {
            canvas.draw(&Circle::new(
                at,
                3,
                if unstable { FAILED } else { NODES }.mix(0.7).filled(),
            ))?;
        }

        let Some(least) = poles.least_stable.first() else {
            return Ok(());
        };
        canvas.draw(&Circle::new(
            pixel((least.value.re, poles.unit.convert(least.value.im))),
            8,
            INK.stroke_width(2),
        ))?;
        let heading = [
            "Least stable pole (circled)".into(),
            format!(
                "{}, damping ratio {} %",
                poles.unit.write(least.value.im),
                number(100.0 * least.damping_ratio)
            ),
        ];
        let shares = least.participation.iter().take(LISTED).map(|share| {
            format!(
                "{:.0} %  {:.38}",
                100.0 * share.share,
                crate::printable::printable(&share.name)
            )
        });
        for (text, k) in heading.into_iter().chain(shares).zip(0..) {
            let size = if k == 0 { 17 } else { 15 };
            panel::write(canvas, &text, (870, 85 + 22 * k), size, HPos::Left, INK)?;
        }
        Ok(())
    })
}
