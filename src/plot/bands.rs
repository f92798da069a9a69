//! Phases and gains against frequency, over the bands of a report.

use super::curves::{Curves, Phases, growing_at};
use super::panel::{self, CLEARED, Canvas, Drawn, EDGES, FAILED, INK, NODES, Panel, decibels};
use crate::stability::number;
use crate::{Band, Envelope, Error, Network, Report, Sample, Test};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

/// The colours of the components that are drawn one by one.
const NAMED: [RGBColor; 4] = [
    RGBColor(150, 0, 130),
    RGBColor(20, 20, 20),
    RGBColor(120, 70, 10),
    RGBColor(0, 90, 80),
];
/// In pixels.
const LEFT: i32 = 70;
const RIGHT: i32 = 850;
const HEIGHT: i32 = 270;
const PHASES_TOP: i32 = 85;
const GAINS_TOP: i32 = 415;
/// A band's end is marked if the band or the next is this wide.
const MARKED_WIDTH: i32 = 6;
/// A failed indentation takes at least this share of the width.
const FAILED_SHARE: f64 = 0.015;

/// A group of components, and how to pick it from a sample.
type Group = (RGBColor, fn(&Sample) -> Envelope);
const GROUPS: [Group; 2] = [
    (NODES, |sample| sample.nodes),
    (EDGES, |sample| sample.edges),
];

struct Picture<'a> {
    report: &'a Report,
    curves: Curves,
    /// The abscissa of each sample: the decimal logarithm of its frequency, in the report's unit.
    abscissae: Vec<f64>,
}

/// The phase bands and gains of all nodes and edges, with the cleared and failed bands of a report
/// shaded, and the components that limit it drawn and named. The size does not grow with the network.
///
/// Of a network with scans, it shows their samples.
pub fn bands(network: &Network, report: &Report) -> Result<String, Error> {
    if network.has_scans() {
        return super::scans::samples(network, report);
    }
    let curves = Curves::of(network, report, NAMED.len())?;
    let abscissa = |sample: &Sample| report.unit.convert(sample.frequency).log10();
    let picture = Picture {
        report,
        abscissae: curves.samples.iter().map(abscissa).collect(),
        curves,
    };
    panel::render((1180, 740), |canvas| picture.draw(canvas))
}

fn shade_of(test: Option<Test>) -> RGBAColor {
    match test {
        Some(test) if test.needs_whole_network() => CLEARED.mix(0.24),
        Some(_) => CLEARED.mix(0.08),
        None => FAILED.mix(0.16),
    }
}

impl Picture<'_> {
    fn x(&self, frequency: f64) -> f64 {
        self.report.unit.convert(frequency).log10()
    }

    /// One value for each sample, as points of a curve.
    fn curve(
        &self,
        values: impl Iterator<Item = Option<f64>>,
    ) -> impl Iterator<Item = Option<(f64, f64)>> {
        self.abscissae
            .iter()
            .zip(values)
            .map(|(&x, value)| Some((x, value?)))
    }

    /// Phases as `(x, low, high)`, broken where they change their branch.
    fn ribbon(&self, phases: &[Option<Phases>]) -> Vec<Option<(f64, f64, f64)>> {
        let mut points = Vec::new();
        let mut last: Option<Phases> = None;
        for (&x, &phases) in self.abscissae.iter().zip(phases) {
            if last
                .zip(phases)
                .is_some_and(|(last, next)| (next.centre() - last.centre()).abs() > 180.0)
            {
                points.push(None);
            }
            points.push(phases.map(|phases| (x, phases.low, phases.high)));
            last = phases;
        }
        points
    }

    /// Neighbouring bands with one test.
    fn runs(&self) -> impl Iterator<Item = &[Band]> {
        self.report.bands.chunk_by(|a, b| a.test == b.test)
    }

    fn ends(&self, run: &[Band]) -> (f64, f64) {
        (self.x(run[0].from), self.x(run[run.len() - 1].to))
    }

    /// A panel with the bands shaded, and their ends marked.
    fn panel<'a, 'b>(
        &self,
        canvas: &'a Canvas<'b>,
        top: i32,
        y: (f64, f64),
        title: &str,
        steps: &[f64],
    ) -> Result<Panel<'a, 'b>, DrawingAreaErrorKind<std::io::Error>> {
        let x = (self.abscissae[0], self.abscissae[self.abscissae.len() - 1]);
        let panel = Panel {
            canvas,
            top_left: (LEFT, top),
            bottom_right: (RIGHT, top + HEIGHT),
            x,
            y,
        };
        let is_in_view = |&(from, to): &(f64, f64)| to > x.0 && from < x.1;
        for run in self
            .report
            .bands
            .chunk_by(|a, b| shade_of(a.test) == shade_of(b.test))
        {
            if let Some((from, to)) = Some(self.ends(run)).filter(is_in_view) {
                panel.shade(from, to, shade_of(run[0].test))?;
            }
        }
        for indentation in &self.report.indentations {
            let test = indentation
                .tests
                .first()
                .copied()
                .filter(|_| indentation.cleared);
            // One that has failed is shown however narrow it is, and one around 0 at the left edge.
            let least = if indentation.cleared {
                0.0
            } else {
                FAILED_SHARE * (x.1 - x.0)
            };
            let from = self.x(indentation.frequency).max(x.0);
            let to = self
                .x(indentation.frequency + indentation.radius)
                .max(from + least);
            if !indentation.cleared || (indentation.frequency == 0.0 && to > from) {
                panel.shade(from, to, shade_of(test))?;
            }
        }
        let ends: Vec<(f64, f64)> = self
            .runs()
            .map(|run| self.ends(run))
            .filter(is_in_view)
            .collect();
        for pair in ends.windows(2) {
            if pair
                .iter()
                .any(|&ends| panel.width_of(ends) >= MARKED_WIDTH)
            {
                panel.dashed_upright(pair[0].1, INK.mix(0.7).into())?;
            }
        }
        let x_ticks = panel::ticks(x, &[1.0, 2.0, 5.0, 10.0], |x| number(10f64.powf(x)));
        panel.frame(title, &x_ticks, &panel::ticks(y, steps, number))?;
        Ok(panel)
    }

    fn draw_phases(&self, canvas: &Canvas) -> Drawn {
        let Curves {
            nodes,
            edges,
            rotation,
            ..
        } = &self.curves;
        let all = || nodes.iter().chain(edges).flatten();
        let low = all().map(|phases| phases.low).fold(-90.0, f64::min);
        let high = all().map(|phases| phases.high).fold(90.0, f64::max);
        let turned = if *rotation == 0.0 {
            String::new()
        } else {
            format!(
                " (the multiplier rotates by {}°)",
                number(rotation.to_degrees())
            )
        };
        let title =
            format!("Phases of 1/T and W in degrees: the phase test needs all within 180°{turned}");
        let y = (low - 0.1 * (high - low), high + 0.12 * (high - low));
        let panel = self.panel(canvas, PHASES_TOP, y, &title, &[45.0, 90.0, 180.0, 360.0])?;
        panel.ribbon(&self.ribbon(nodes), NODES)?;
        panel.ribbon(&self.ribbon(edges), EDGES)?;
        // Bars along the bottom show where some component has no phases.
        for ((colour, pick), offset) in GROUPS.into_iter().zip([0.015, 0.04]) {
            let bar = |sample: &Sample| {
                (pick(sample).without_phases > 0).then_some(y.0 + offset * (y.1 - y.0))
            };
            panel.line(
                self.curve(self.curves.samples.iter().map(bar)),
                colour.stroke_width(6),
            )?;
        }
        for (named, colour) in self.curves.named.iter().zip(NAMED) {
            let ribbon = self.ribbon(&named.phases);
            panel.line(
                ribbon.iter().map(|point| point.map(|(x, low, _)| (x, low))),
                colour.into(),
            )?;
            panel.line(
                ribbon
                    .iter()
                    .map(|point| point.map(|(x, _, high)| (x, high))),
                colour.into(),
            )?;
        }
        self.label_bands(&panel)
    }

    fn label_bands(&self, panel: &Panel) -> Drawn {
        /// The width of a letter, in pixels.
        const LETTER: i32 = 7;
        for run in self.runs() {
            let (from, to) = self.ends(run);
            let (label, colour) = run[0].test.map_or(("not cleared".into(), FAILED), |test| {
                (test.to_string(), CLEARED)
            });
            let width = panel.width_of((from, to));
            if width > LETTER * label.len() as i32 {
                let middle = panel.pixel((from, 0.0)).0 + width / 2;
                panel::write(
                    panel.canvas,
                    &label,
                    (middle, PHASES_TOP + 11),
                    15,
                    HPos::Center,
                    colour,
                )?;
            }
        }
        Ok(())
    }

    fn draw_gains(&self, canvas: &Canvas) -> Drawn {
        let samples = &self.curves.samples;
        let highest = samples.iter().flat_map(|sample| {
            [
                sample.nodes.most_gain,
                sample.edges.most_gain,
                sample.loop_gain,
            ]
        });
        let levels = highest.map(decibels).filter(|level| level.is_finite());
        let y = (
            levels.clone().fold(-10.0, f64::min) - 5.0,
            levels.fold(10.0, f64::max) + 5.0,
        );
        let title = "Gains in dB: the gain test needs the loop gain below 0";
        let panel = self.panel(
            canvas,
            GAINS_TOP,
            y,
            title,
            &[10.0, 20.0, 40.0, 100.0, 200.0],
        )?;
        for (colour, pick) in GROUPS {
            let point = |(&x, sample): (&f64, &Sample)| {
                let Envelope {
                    least_gain,
                    most_gain,
                    ..
                } = pick(sample);
                most_gain
                    .is_normal()
                    .then(|| (x, decibels(least_gain), decibels(most_gain)))
            };
            let points: Vec<_> = self.abscissae.iter().zip(samples).map(point).collect();
            panel.ribbon(&points, colour)?;
        }
        panel.line([(panel.x.0, 0.0), (panel.x.1, 0.0)].map(Some), INK.into())?;
        for (named, colour) in self.curves.named.iter().zip(NAMED) {
            let gains = named
                .responses
                .iter()
                .map(|response| Some(decibels(response.gain)));
            panel.line(self.curve(gains), colour.into())?;
        }
        let loop_gains = samples
            .iter()
            .map(|sample| Some(decibels(sample.loop_gain)));
        panel.line(self.curve(loop_gains), FAILED.stroke_width(2))
    }

    fn draw_legend(&self, canvas: &Canvas) -> Drawn {
        let at = &mut (RIGHT + 20, 95);
        let entries = [
            (NODES.mix(0.5), 12, "all nodes"),
            (EDGES.mix(0.5), 12, "all edges"),
            (NODES.into(), 6, "some node is not sectorial"),
            (EDGES.into(), 6, "some edge is not semi-sectorial"),
            (FAILED.into(), 2, "largest loop gain"),
            (shade_of(Some(Test::Phase)), 12, "cleared by local tests"),
            (
                shade_of(Some(Test::Normal)),
                12,
                "cleared on the whole network",
            ),
            (shade_of(None), 12, "failed band"),
        ];
        for (colour, height, meaning) in entries {
            panel::legend(canvas, at, colour.into(), height, meaning)?;
        }
        if !self.curves.named.is_empty() {
            panel::write(
                canvas,
                "Limiting components",
                (at.0, at.1 + 12),
                17,
                HPos::Left,
                INK,
            )?;
        }
        at.1 += 36;
        for (named, colour) in self.curves.named.iter().zip(NAMED) {
            panel::legend(canvas, at, colour.into(), 2, &named.name)?;
        }
        Ok(())
    }

    fn draw(&self, canvas: &Canvas) -> Drawn {
        let report = self.report;
        let unit = report.unit;
        let weakest = report
            .least_damped
            .as_ref()
            .filter(|mode| mode.value.im > 0.0);
        let remark = match (growing_at(report), weakest) {
            (Some(0.0), _) => ", growing without oscillation".into(),
            (Some(frequency), _) => format!(", growing at {}", unit.write(frequency)),
            (None, Some(mode)) => {
                let damping = number(100.0 * mode.damping_ratio);
                format!(
                    ", least damping {damping} % at {}",
                    unit.write(mode.value.im)
                )
            }
            (None, None) => String::new(),
        };
        let title = format!(
            "{} (method {}){remark}",
            report.verdict.to_string().to_uppercase(),
            report.method
        );
        panel::write(canvas, &title, (LEFT, 28), 24, HPos::Left, INK)?;
        self.draw_phases(canvas)?;
        self.draw_gains(canvas)?;
        let axis = format!("frequency in {}", unit.symbol());
        panel::write(
            canvas,
            &axis,
            ((LEFT + RIGHT) / 2, 722),
            17,
            HPos::Center,
            INK,
        )?;
        self.draw_legend(canvas)
    }
}
