//! The closed-loop poles in the upper half of the s-plane.

use super::axis::Axis;
use super::panel::{self, FAILED, INK, NODES, Panel};
use crate::stability::number;
use crate::{Error, Listing, Poles};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

const LISTED: usize = 6;

/// The poles, on axes that are logarithmic away from 0 if they span decades, with the least stable one and its participants named.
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
            &match poles.listing {
                Listing::All => format!(
                    "{} closed-loop poles, {} at s = 0",
                    poles.values.len(),
                    poles.neutral_modes
                ),
                Listing::Fitted(_) => format!(
                    "{} closed-loop poles of the fits, in the scans' band",
                    poles.values.len()
                ),
                _ => format!(
                    "{} of the closed-loop poles, {} at s = 0",
                    poles.values.len(),
                    poles.neutral_modes
                ),
            },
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
