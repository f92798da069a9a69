//! The pictures.

use crate::Outcome;
use crate::ensemble::{Condition, Dynamics, Ensemble};
use plotters::prelude::*;
use rayon::prelude::*;
use sectorial::Complex;
use sectorial::nalgebra::{DMatrix, dmatrix};
use sectorial::phase::{Phases, numerical_range};
use std::path::Path;

const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 0, 0),
    RGBColor(213, 60, 40),
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(170, 70, 160),
    RGBColor(130, 130, 130),
    RGBColor(86, 180, 233),
];
const FONT: (&str, u32) = ("sans-serif", 17);

/// The numerical range of a direct sum is the convex hull of its blocks' ranges.
pub fn numerical_ranges(path: &Path) -> Outcome<()> {
    let node = |size: f64, angle: f64, shear: f64| {
        dmatrix![1.0, shear; 0.0, 1.4].map(|x| Complex::from_polar(size * x, angle))
    };
    let nodes = [
        node(1.0, 0.75, 0.5),
        node(1.5, 0.15, 0.35),
        node(0.9, -0.45, 0.6),
    ];
    let sum = DMatrix::from_fn(6, 6, |i, j| {
        if i / 2 == j / 2 {
            nodes[i / 2][(i % 2, j % 2)]
        } else {
            0.0.into()
        }
    });
    let outline = |matrix| {
        numerical_range(matrix, 360).map(|points| {
            points
                .iter()
                .chain(points.first())
                .map(|z| (z.re, z.im))
                .collect::<Vec<_>>()
        })
    };

    let canvas = SVGBackend::new(path, (640, 620)).into_drawing_area();
    canvas.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&canvas)
        .margin(15)
        .set_left_and_bottom_label_area_size(50)
        .build_cartesian_2d(-0.2..2.6, -1.2..1.55)?;
    chart
        .configure_mesh()
        .disable_mesh()
        .x_desc("Re")
        .y_desc("Im")
        .label_style(FONT)
        .draw()?;
    chart
        .draw_series([Polygon::new(outline(&sum)?, BLACK.mix(0.1))])?
        .label("W(T), their hull")
        .legend(swatch(BLACK.mix(0.1)));
    for ((node, colour), name) in nodes
        .iter()
        .zip(&COLOURS[1..])
        .zip(["W(T₁)", "W(T₂)", "W(T₃)"])
    {
        chart
            .draw_series([Polygon::new(outline(node)?, colour.mix(0.6))])?
            .label(name)
            .legend(swatch(colour.mix(0.6)));
    }
    let sector = Phases::of(&sum)?
        .sector()
        .ok_or("the direct sum is not sectorial")?;
    let rays = [sector.min, sector.max].map(|angle| {
        PathElement::new(
            [(0.0, 0.0), (1.75 * angle.cos(), 1.75 * angle.sin())],
            BLACK,
        )
    });
    chart
        .draw_series(rays)?
        .label("least and largest phase")
        .legend(|(x, y)| PathElement::new([(x, y), (x + 18, y)], BLACK));
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::LowerRight)
        .label_font(FONT)
        .draw()?;
    Ok(canvas.present()?)
}

fn swatch(colour: RGBAColor) -> impl Fn((i32, i32)) -> Rectangle<(i32, i32)> {
    move |(x, y)| Rectangle::new([(x, y - 4), (x + 18, y + 4)], colour.filled())
}

/// Each condition against `α`, with a dot where it first fails.
pub fn bounds(
    path: &Path,
    dynamics: Dynamics,
    conditions: &[Condition],
    panels: [(&Ensemble, Vec<f64>); 2],
) -> Outcome<()> {
    const POINTS: u32 = 40;
    let canvas = SVGBackend::new(path, (1400, 520)).into_drawing_area();
    canvas.fill(&WHITE)?;
    let (charts, key) = canvas.split_horizontally(1150);
    let (top, quantity) = if dynamics == Dynamics::Diffusion {
        (1.6, "bound; stable below 1")
    } else {
        (1.6, "phase of L, in radians")
    };
    for (area, (ensemble, critical)) in charts.split_evenly((1, 2)).iter().zip(panels) {
        let unit = ensemble
            .network(dynamics, 1.0)?
            .static_asymmetry()?
            .summary();
        let (low, high) = (
            0.3 * critical.iter().copied().fold(f64::INFINITY, f64::min),
            1.5 * critical[0],
        );
        let mut builder = ChartBuilder::on(area);
        builder
            .caption(ensemble.name, ("sans-serif", 22))
            .margin(15)
            .set_left_and_bottom_label_area_size(55);
        let mut chart = builder.build_cartesian_2d((low..high).log_scale(), 0.0..top)?;
        chart
            .configure_mesh()
            .disable_mesh()
            .x_desc("asymmetry α")
            .y_desc(quantity)
            .label_style(FONT)
            .draw()?;
        if dynamics == Dynamics::Diffusion {
            chart.draw_series(LineSeries::new([(low, 1.0), (high, 1.0)], BLACK.mix(0.3)))?;
        }
        for ((condition, &alpha), colour) in conditions.iter().zip(&critical).zip(COLOURS) {
            let point = |alpha: f64| {
                ensemble
                    .height(dynamics, condition.curve, alpha, &unit)
                    .map(|height| (alpha, height))
            };
            let Some(last) = point(0.995 * alpha) else {
                chart.draw_series(DashedLineSeries::new(
                    [(alpha, 0.0), (alpha, top)],
                    8,
                    5,
                    colour.stroke_width(2),
                ))?;
                continue;
            };
            let grid = (0..=POINTS)
                .into_par_iter()
                .map(|k| low * (high / low).powf(f64::from(k) / f64::from(POINTS)));
            let mut points: Vec<_> = grid
                .filter_map(point)
                .filter(|&(_, height)| height <= top)
                .chain([last])
                .collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            // The first curve is drawn wider, because a later one may lie on top of it.
            let extra = if colour == COLOURS[1] { 3 } else { 0 };
            chart.draw_series(LineSeries::new(points, colour.stroke_width(2 + extra)))?;
            chart.draw_series([Circle::new(last, 6 + extra, colour.filled())])?;
        }
    }
    for ((condition, colour), y) in conditions.iter().zip(COLOURS).zip((60..).step_by(26)) {
        key.draw(&swatch(colour.into())((0, y + 5)))?;
        key.draw(&Text::new(condition.name, (26, y), FONT))?;
    }
    key.draw(&Text::new("dots and dashes mark α*", (0, 290), FONT))?;
    Ok(canvas.present()?)
}
