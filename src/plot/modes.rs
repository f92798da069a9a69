//! The poorly damped modes with the damping line, and the shape of the weakest.

use super::axis::Axis;
use super::panel::{self, Canvas, Drawn, FAILED, INK, NODES, Panel};
use crate::stability::number;
use crate::{Complex, Error, Mode, Modes, Motion};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

/// The colours of the nodes that are named.
const NAMED: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(150, 0, 130),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];
/// At most this many others are drawn.
const OTHERS: usize = 300;
/// The compass of the shape, in pixels.
const CENTRE: (i32, i32) = (935, 275);
const RADIUS: i32 = 155;

/// The modes in the s-plane, with the line of the damping ratio that bounds their region. Beside them
/// is the least damped one's shape: each node's amplitude and angle as a hand on a compass.
pub fn modes(modes: &Modes) -> Result<String, Error> {
    panel::render((1180, 680), |canvas| {
        let doubt = if modes.confirmed {
            ""
        } else {
            " (not confirmed)"
        };
        panel::write(
            canvas,
            &format!("{}{doubt}", modes.headline()),
            (80, 26),
            24,
            HPos::Left,
            INK,
        )?;
        draw_plane(canvas, modes)?;
        match modes.modes.first() {
            Some(weakest) => draw_shape(canvas, modes, weakest),
            None => Ok(()),
        }
    })
}

fn draw_plane(canvas: &Canvas, modes: &Modes) -> Drawn {
    /// Points on the damping line, which is a curve on logarithmic axes.
    const POINTS: i32 = 200;
    let unit = modes.unit;
    // The line is `Re s = −slope · Im s`. It is drawn to the height of the highest mode, or of the region.
    let slope = modes.damping / (1.0 - modes.damping.powi(2)).max(f64::EPSILON).sqrt();
    let values: Vec<Complex> = modes.modes.iter().map(|mode| mode.value).collect();
    let frequencies = || {
        values
            .iter()
            .map(|value| value.im)
            .filter(|&omega| omega > 0.0)
    };
    let of_region = if modes.below.is_finite() {
        modes.below
    } else {
        1.0
    };
    let highest = frequencies().reduce(f64::max).unwrap_or(of_region);
    let lowest = frequencies().reduce(f64::min).unwrap_or(of_region);
    let imaginary = Axis::new(
        [lowest, highest]
            .map(|omega| unit.convert(omega))
            .into_iter(),
    );
    let real = Axis::new(
        values
            .iter()
            .map(|value| value.re)
            .chain([-slope.min(1.0) * lowest]),
    );
    let panel = Panel {
        canvas,
        top_left: (80, 75),
        bottom_right: (680, 620),
        x: real.range,
        y: imaginary.range,
    };
    panel.shade(0.0, real.range.1, FAILED.mix(0.12))?;
    let shown = match modes.total {
        Some(total) if total > values.len() => format!("; the {} least damped modes", values.len()),
        _ => String::new(),
    };
    panel.frame(
        &format!("Frequency in {}{shown}", unit.symbol()),
        &real.ticks(),
        &imaginary.ticks(),
    )?;
    panel.line(
        [(0.0, imaginary.range.0), (0.0, imaginary.range.1)].map(Some),
        INK.into(),
    )?;
    panel::write(canvas, "Re s in 1/s", (380, 660), 17, HPos::Center, INK)?;

    let on_line = |k: i32| {
        let y = imaginary.range.1 * f64::from(k) / f64::from(POINTS);
        let x = real.place(-slope * imaginary.value(y) / unit.convert(1.0));
        (real.range.0..=real.range.1).contains(&x).then_some((x, y))
    };
    let line: Vec<Option<(f64, f64)>> = (0..=POINTS).map(on_line).collect();
    panel.line(line.iter().copied(), FAILED.stroke_width(2))?;
    let at = &mut (80, 660);
    panel::legend(
        canvas,
        at,
        FAILED.into(),
        2,
        &format!("damping ratio {} %", number(100.0 * modes.damping)),
    )?;

    for (k, value) in values.iter().enumerate() {
        let pixel = panel.pixel((
            real.place(value.re),
            imaginary.place(unit.convert(value.im)),
        ));
        let colour = if value.re > 0.0 { FAILED } else { NODES };
        canvas.draw(&Circle::new(pixel, 4, colour.mix(0.8).filled()))?;
        if k == 0 {
            canvas.draw(&Circle::new(pixel, 9, INK.stroke_width(2)))?;
        }
    }
    Ok(())
}

/// The pixel at an amplitude and an angle in degrees.
fn on_compass(amplitude: f64, angle: f64) -> (i32, i32) {
    let tip = Complex::from_polar(amplitude * f64::from(RADIUS), angle.to_radians());
    (
        CENTRE.0 + tip.re.round() as i32,
        CENTRE.1 - tip.im.round() as i32,
    )
}

fn draw_shape(canvas: &Canvas, modes: &Modes, weakest: &Mode) -> Drawn {
    let title = format!(
        "Shape of the circled mode: {}, damping {} %",
        modes.unit.write(weakest.value.im),
        number(100.0 * weakest.damping_ratio)
    );
    panel::write(canvas, &title, (730, 62), 17, HPos::Left, INK)?;
    for radius in [RADIUS / 2, RADIUS] {
        canvas.draw(&Circle::new(CENTRE, radius, INK.mix(0.25)))?;
    }
    for angle in [0.0, 90.0, 180.0, -90.0] {
        canvas.draw(&PathElement::new(
            [CENTRE, on_compass(1.0, angle)],
            INK.mix(0.15),
        ))?;
        panel::write(
            canvas,
            &format!("{angle}°"),
            on_compass(1.13, angle),
            15,
            HPos::Center,
            INK,
        )?;
    }

    // Half of the names go to those that move against the largest, if there are any.
    let moving = weakest.moving();
    let against = moving
        .iter()
        .filter(|motion| motion.angle.abs() > 90.0)
        .take(NAMED.len() / 2);
    let with = moving.iter().filter(|motion| motion.angle.abs() <= 90.0);
    let named: Vec<&Motion> = with
        .take(NAMED.len() - against.clone().count())
        .chain(against)
        .copied()
        .collect();
    let hand = |motion: &Motion, style: ShapeStyle, size: i32| {
        let tip = on_compass(motion.amplitude, motion.angle);
        canvas.draw(&PathElement::new([CENTRE, tip], style))?;
        canvas.draw(&Circle::new(tip, size, style.filled()))
    };
    for motion in moving.iter().take(OTHERS) {
        hand(motion, INK.mix(0.25).into(), 2)?;
    }
    let at = &mut (745, 490);
    for (motion, colour) in named.iter().zip(NAMED) {
        hand(motion, colour.stroke_width(2), 5)?;
        let text = format!(
            "{:.2} at {}°: {}",
            motion.amplitude,
            motion.angle.round() + 0.0,
            motion.name
        );
        panel::legend(canvas, at, colour.into(), 4, &text)?;
    }
    match moving.len() - named.len() {
        0 if named.is_empty() => panel::write(
            canvas,
            "No node's output is seen to move.",
            *at,
            15,
            HPos::Left,
            INK,
        ),
        0 => Ok(()),
        others => panel::legend(
            canvas,
            at,
            INK.mix(0.25).into(),
            4,
            &format!("{others} more that move by 0.05 or more"),
        ),
    }
}
