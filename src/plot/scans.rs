//! The samples of scans against frequency, alone or beside a fit.

use super::panel::{self, Canvas, Drawn, FAILED, INK, Panel, decibels};
use crate::linalg::{C64, I, small, wrap};
use crate::phase::Sector;
use crate::stability::number;
use crate::{Error, Fit, FrequencyUnit, Network, Report, Scan, Transfer};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use std::collections::BTreeSet;

const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(150, 0, 130),
    RGBColor(86, 180, 233),
    RGBColor(120, 70, 10),
    RGBColor(204, 121, 167),
    RGBColor(90, 90, 90),
];
/// In pixels.
const LEFT: i32 = 70;
const RIGHT: i32 = 850;
const TOP: i32 = 85;
const HEIGHT: i32 = 250;
const PITCH: i32 = 305;
/// Points on the curve of a fit, besides those at the samples.
const CURVE_POINTS: usize = 400;

/// Frequencies in rad/s, each with a value.
type Points = Vec<(f64, f64)>;

/// One scan or entry in one panel.
#[derive(Default)]
struct Trace {
    samples: Points,
    curve: Points,
}

/// One panel, with a trace for each name.
struct Chart {
    title: &'static str,
    traces: Vec<Trace>,
    /// Whether it holds angles, which have a fixed range.
    is_angle: bool,
}

struct Picture {
    heading: String,
    names: Vec<String>,
    charts: Vec<Chart>,
    unit: FrequencyUnit,
    /// The frequency at which the samples cannot decide.
    marked: Option<f64>,
}

/// In degrees. The cut lies a little past a half-turn, so that a noisy negative number keeps to one side of it.
fn shown_angle(value: C64) -> f64 {
    const PAST_HALF_TURN: f64 = 0.2;
    (wrap(value.arg() - PAST_HALF_TURN) + PAST_HALF_TURN).to_degrees()
}

fn range(values: impl Iterator<Item = f64> + Clone) -> (f64, f64) {
    let finite = values.filter(|value| value.is_finite());
    (
        finite.clone().reduce(f64::min).unwrap_or(0.0),
        finite.reduce(f64::max).unwrap_or(1.0),
    )
}

impl Picture {
    fn x(&self, frequency: f64) -> f64 {
        self.unit.convert(frequency).log10()
    }

    fn draw_chart(&self, canvas: &Canvas, chart: &Chart, top: i32) -> Drawn {
        /// The most decibels in view, and the room around them.
        const DEEPEST: f64 = 160.0;
        const ROOM: f64 = 3.0;
        let all = || chart.traces.iter().flat_map(|trace| &trace.samples);
        let (least, most) = range(all().map(|&(_, value)| value));
        let x = range(
            self.charts[0]
                .traces
                .iter()
                .flat_map(|trace| &trace.samples)
                .map(|&(frequency, _)| self.x(frequency)),
        );
        let (y, steps) = if chart.is_angle {
            ((-200.0, 200.0), &[90.0][..])
        } else {
            (
                (least.max(most - DEEPEST) - ROOM, most + ROOM),
                &[1.0, 2.0, 5.0, 10.0, 20.0][..],
            )
        };
        let panel = Panel {
            canvas,
            top_left: (LEFT, top),
            bottom_right: (RIGHT, top + HEIGHT),
            x,
            y,
        };
        let decade_steps = if x.1 - x.0 < 1.5 {
            &[0.25][..]
        } else {
            &[1.0, 2.0, 5.0][..]
        };
        let decades = panel::ticks(x, decade_steps, |decade| number(10_f64.powf(decade)));
        panel.frame(chart.title, &decades, &panel::ticks(y, steps, number))?;
        if let Some(frequency) = self.marked {
            panel.shade(self.x(frequency), self.x(frequency), FAILED.mix(0.8))?;
        }
        for (trace, colour) in chart.traces.iter().zip(COLOURS.iter().cycle()) {
            let finite = trace.samples.iter().filter(|(_, value)| value.is_finite());
            let dots: BTreeSet<_> = finite
                .map(|&(frequency, value)| panel.pixel((self.x(frequency), value)))
                .collect();
            for dot in dots {
                canvas.draw(&Circle::new(dot, 2, colour.mix(0.6).filled()))?;
            }
            // A curve of angles is broken where it wraps round.
            for run in trace
                .curve
                .chunk_by(|a, b| !chart.is_angle || (a.1 - b.1).abs() < 180.0)
            {
                panel.line(
                    run.iter()
                        .map(|&(frequency, value)| Some((self.x(frequency), value))),
                    colour.into(),
                )?;
            }
        }
        Ok(())
    }

    fn render(&self) -> Result<String, Error> {
        let bottom = TOP + PITCH * self.charts.len() as i32;
        panel::render((1180, bottom as u32 + 10), |canvas| {
            panel::write(canvas, &self.heading, (LEFT, 26), 24, HPos::Left, INK)?;
            for (chart, k) in self.charts.iter().zip(0..) {
                self.draw_chart(canvas, chart, TOP + k * PITCH)?;
            }
            let label = format!("frequency in {}", self.unit.symbol());
            panel::write(
                canvas,
                &label,
                ((LEFT + RIGHT) / 2, bottom - 12),
                17,
                HPos::Center,
                INK,
            )?;
            let mut at = (RIGHT + 20, TOP + 10);
            for (name, colour) in self.names.iter().zip(COLOURS) {
                panel::legend(canvas, &mut at, colour.into(), 6, name)?;
            }
            self.marked.map_or(Ok(()), |_| {
                panel::legend(
                    canvas,
                    &mut at,
                    FAILED.into(),
                    2,
                    "the samples cannot decide here",
                )
            })
        })
    }
}

/// The gains and the outermost phases of the first few scans, at their samples.
pub(super) fn samples(network: &Network, report: &Report) -> Result<String, Error> {
    let mut scans = network.scans();
    scans.truncate(COLOURS.len());
    let traces = |values: &dyn Fn(&[C64], usize) -> Vec<f64>| {
        let of_scan = |scan: &Scan| {
            let of_sample = |(frequency, value)| {
                values(&small::by_rows(value), scan.ports())
                    .into_iter()
                    .map(move |value| (frequency, value))
            };
            Trace {
                samples: scan.samples().flat_map(of_sample).collect(),
                ..Trace::default()
            }
        };
        scans.iter().map(|placed| of_scan(placed.scan)).collect()
    };
    let phases = |value: &[C64], n| {
        Sector::of(value, n)
            .iter()
            .flat_map(|sector| [sector.min, sector.max])
            .map(|angle| wrap(angle).to_degrees())
            .collect()
    };
    Picture {
        heading: format!("{} by the samples", report.verdict.to_string().to_uppercase()),
        names: scans.iter().map(|placed| network.name(placed.source)).collect(),
        charts: vec![
            Chart { title: "Gains in dB", traces: traces(&|value, n| vec![decibels(small::norm(value, n))]), is_angle: false },
            Chart { title: "Outermost phases in degrees: passive within ±90, and none where not sectorial", traces: traces(&phases), is_angle: true },
        ],
        unit: report.unit,
        marked: report.undecided_at,
    }
    .render()
}

/// A scan's samples as dots and its fit as lines, for the largest few entries, and the error of the whole.
pub fn fit(scan: &Scan, fit: &Fit) -> Result<String, Error> {
    let [lowest, highest] = scan.band();
    let even = (0..=CURVE_POINTS)
        .map(|k| lowest * (highest / lowest).powf(k as f64 / CURVE_POINTS as f64));
    // A sharp pole of the fit may hide between the samples.
    let resonances = fit
        .poles
        .iter()
        .map(|pole| pole.im)
        .filter(|frequency| (lowest..highest).contains(frequency));
    let some = scan
        .frequencies()
        .iter()
        .copied()
        .step_by(scan.frequencies().len().div_ceil(2 * CURVE_POINTS));
    let mut frequencies: Vec<f64> = even.chain(resonances).chain(some.clone()).collect();
    frequencies.sort_by(f64::total_cmp);
    let fitted = |frequency: f64| Some((frequency, fit.system.evaluate(I * frequency).ok()?));
    let curve: Vec<_> = frequencies.into_iter().filter_map(fitted).collect();

    let ports = scan.ports();
    let weight = |entry: &(usize, usize)| {
        scan.samples()
            .map(|(_, value)| value[*entry].norm() / value.norm().max(f64::MIN_POSITIVE))
            .sum::<f64>()
    };
    let mut entries: Vec<(usize, usize)> =
        (0..ports * ports).map(|k| (k / ports, k % ports)).collect();
    entries.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
    entries.retain(|entry| weight(entry) > 0.0);
    entries.truncate(COLOURS.len());
    entries.sort_unstable();
    let traces = |of: fn(C64) -> f64| {
        let trace = |&entry: &(usize, usize)| Trace {
            samples: scan
                .samples()
                .map(|(frequency, value)| (frequency, of(value[entry])))
                .collect(),
            curve: curve
                .iter()
                .map(|(frequency, value)| (*frequency, of(value[entry])))
                .collect(),
        };
        entries.iter().map(trace).collect()
    };
    let error = |(frequency, value): (f64, nalgebra::DMatrix<C64>)| {
        (
            frequency,
            decibels((value - scan.at(frequency)).norm() / scan.at(frequency).norm()),
        )
    };
    let errors = Trace {
        samples: some.filter_map(fitted).map(error).collect(),
        ..Trace::default()
    };
    Picture {
        heading: format!(
            "A fit of order {}, with an rms error of {} %",
            fit.order,
            number(100.0 * fit.error)
        ),
        names: entries
            .iter()
            .map(|(i, j)| format!("entry {}, {}", i + 1, j + 1))
            .collect(),
        charts: vec![
            Chart {
                title: "Magnitudes in dB: samples as dots, the fit as lines",
                traces: traces(|value| decibels(value.norm())),
                is_angle: false,
            },
            Chart {
                title: "Angles in degrees",
                traces: traces(shown_angle),
                is_angle: true,
            },
            Chart {
                title: "Relative error of the whole matrix, in dB",
                traces: vec![errors],
                is_angle: false,
            },
        ],
        unit: FrequencyUnit::RadiansPerSecond,
        marked: None,
    }
    .render()
}
