//! A framed pair of axes on an SVG canvas.

use crate::{error::Error, printable::printable};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub(super) type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

pub(super) const INK: RGBColor = RGBColor(40, 40, 40);
pub(super) const NODES: RGBColor = RGBColor(0, 114, 178);
pub(super) const EDGES: RGBColor = RGBColor(230, 159, 0);
pub(super) const CLEARED: RGBColor = RGBColor(0, 158, 115);
pub(super) const FAILED: RGBColor = RGBColor(213, 60, 40);

pub(super) fn render(
    size: (u32, u32),
    draw: impl FnOnce(&Canvas) -> Drawn,
) -> Result<String, Error> {
    let mut svg = String::new();
    let canvas = SVGBackend::with_string(&mut svg, size).into_drawing_area();
    let drawn = canvas
        .fill(&WHITE)
        .and_then(|()| draw(&canvas))
        .and_then(|()| canvas.present());
    drop(canvas);
    drawn
        .map(|()| svg)
        .map_err(|cause| Error::Input(format!("the picture could not be drawn: {cause}")))
}

pub(super) fn write(
    canvas: &Canvas,
    text: &str,
    at: (i32, i32),
    size: u32,
    anchor: HPos,
    colour: RGBColor,
) -> Drawn {
    canvas.draw(&Text::new(
        printable(text),
        at,
        ("sans-serif", size)
            .into_font()
            .color(&colour)
            .pos(Pos::new(anchor, VPos::Center)),
    ))
}

/// One line of a legend: a swatch and its meaning. Moves `at` down.
pub(super) fn legend(
    canvas: &Canvas,
    at: &mut (i32, i32),
    swatch: ShapeStyle,
    height: i32,
    text: &str,
) -> Drawn {
    /// Characters that fit beside a swatch.
    const LENGTH: usize = 42;
    canvas.draw(&Rectangle::new(
        [(at.0, at.1 - height / 2), (at.0 + 20, at.1 + height / 2)],
        swatch.filled(),
    ))?;
    let text = printable(text);
    let shown = if text.chars().count() > LENGTH {
        format!("{text:.LENGTH$}…")
    } else {
        text
    };
    write(canvas, &shown, (at.0 + 27, at.1), 15, HPos::Left, INK)?;
    at.1 += 21;
    Ok(())
}

/// Multiples of the first of `steps` that gives at most ten ticks, with their labels.
pub(super) fn ticks(
    (low, high): (f64, f64),
    steps: &[f64],
    label: impl Fn(f64) -> String,
) -> Vec<(f64, String)> {
    let step = steps
        .iter()
        .copied()
        .find(|step| (high - low) / step <= 10.0)
        .unwrap_or(high - low);
    ((low / step).ceil() as i64..=(high / step).floor() as i64)
        .map(|k| k as f64 * step)
        .map(|value| (value, label(value)))
        .collect()
}

pub(super) struct Panel<'a, 'b> {
    pub(super) canvas: &'a Canvas<'b>,
    /// The corners, in pixels.
    pub(super) top_left: (i32, i32),
    pub(super) bottom_right: (i32, i32),
    pub(super) x: (f64, f64),
    pub(super) y: (f64, f64),
}

impl Panel<'_, '_> {
    /// The pixel of a point, held within the frame.
    pub(super) fn pixel(&self, (x, y): (f64, f64)) -> (i32, i32) {
        let (left, top) = self.top_left;
        let (right, bottom) = self.bottom_right;
        let along = |value: f64, (low, high): (f64, f64), from: i32, to: i32| {
            from + (((value - low) / (high - low)).clamp(0.0, 1.0) * f64::from(to - from)).round()
                as i32
        };
        (along(x, self.x, left, right), along(y, self.y, bottom, top))
    }

    pub(super) fn frame(
        &self,
        title: &str,
        x_ticks: &[(f64, String)],
        y_ticks: &[(f64, String)],
    ) -> Drawn {
        let (left, top) = self.top_left;
        let (_, bottom) = self.bottom_right;
        for (x, label) in x_ticks {
            self.line(
                [(*x, self.y.0), (*x, self.y.1)].map(Some),
                INK.mix(0.12).into(),
            )?;
            write(
                self.canvas,
                label,
                (self.pixel((*x, 0.0)).0, bottom + 13),
                15,
                HPos::Center,
                INK,
            )?;
        }
        for (y, label) in y_ticks {
            self.line(
                [(self.x.0, *y), (self.x.1, *y)].map(Some),
                INK.mix(0.12).into(),
            )?;
            write(
                self.canvas,
                label,
                (left - 6, self.pixel((0.0, *y)).1),
                15,
                HPos::Right,
                INK,
            )?;
        }
        self.canvas
            .draw(&Rectangle::new([self.top_left, self.bottom_right], INK))?;
        write(self.canvas, title, (left, top - 13), 17, HPos::Left, INK)
    }

    /// Shades the panel's full height between two abscissae.
    pub(super) fn shade(&self, from: f64, to: f64, colour: RGBAColor) -> Drawn {
        let first = self.pixel((from, self.y.1));
        let second = self.pixel((to, self.y.0));
        self.canvas.draw(&Rectangle::new(
            [first, (second.0.max(first.0 + 2), second.1)],
            colour.filled(),
        ))
    }

    /// The pixels between two abscissae.
    pub(super) fn width_of(&self, (from, to): (f64, f64)) -> i32 {
        self.pixel((to, 0.0)).0 - self.pixel((from, 0.0)).0
    }

    /// A dashed line of the panel's full height.
    pub(super) fn dashed_upright(&self, x: f64, style: ShapeStyle) -> Drawn {
        const DASH: i32 = 9;
        let (column, _) = self.pixel((x, 0.0));
        for row in (self.top_left.1..self.bottom_right.1 - DASH).step_by(2 * DASH as usize) {
            self.canvas.draw(&PathElement::new(
                [(column, row), (column, row + DASH)],
                style,
            ))?;
        }
        Ok(())
    }

    /// A curve, broken wherever a point is missing.
    pub(super) fn line(
        &self,
        points: impl IntoIterator<Item = Option<(f64, f64)>>,
        style: ShapeStyle,
    ) -> Drawn {
        let pixels: Vec<_> = points
            .into_iter()
            .map(|point| {
                point
                    .filter(|(_, y)| !y.is_nan())
                    .map(|point| self.pixel(point))
            })
            .collect();
        for run in pixels.split(Option::is_none).filter(|run| run.len() > 1) {
            let path: Vec<_> = run.iter().flatten().copied().collect();
            self.canvas.draw(&PathElement::new(path, style))?;
        }
        Ok(())
    }

    /// The area between a lower and an upper curve, given as `(x, lower, upper)`.
    pub(super) fn ribbon(&self, points: &[Option<(f64, f64, f64)>], colour: RGBColor) -> Drawn {
        for run in points.split(Option::is_none).filter(|run| run.len() > 1) {
            let lower = run.iter().flatten().map(|&(x, y, _)| self.pixel((x, y)));
            let outline: Vec<_> = lower
                .chain(
                    run.iter()
                        .rev()
                        .flatten()
                        .map(|&(x, _, y)| self.pixel((x, y))),
                )
                .collect();
            self.canvas
                .draw(&Polygon::new(outline.clone(), colour.mix(0.35).filled()))?;
            self.canvas.draw(&PathElement::new(outline, colour))?;
        }
        Ok(())
    }
}

pub(super) fn decibels(gain: f64) -> f64 {
    20.0 * gain.log10()
}
