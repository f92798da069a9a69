//! Phases and gains against frequency, over the bands of a report.

use super::panel::{self, CLEARED, Canvas, Drawn, EDGES, FAILED, INK, NODES, Panel};
use crate::network::parts::Source;
use crate::phase::Sector;
use crate::stability::number;
use crate::{Condition, Envelope, Error, Network, Report, Response, Sample, Test};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

const FREQUENCIES: u32 = 500;
/// The colours of the components that are drawn one by one.
const NAMED: [RGBColor; 4] = [
    RGBColor(150, 0, 130),
    RGBColor(20, 20, 20),
    RGBColor(120, 70, 10),
    RGBColor(0, 90, 80),
];
const LEFT: i32 = 70;
const RIGHT: i32 = 850;

/// All nodes, or all edges.
struct Group {
    colour: RGBColor,
    of_nodes: bool,
    /// The envelope at each abscissa.
    envelopes: Vec<(f64, Envelope)>,
}

struct Picture<'a> {
    report: &'a Report,
    /// The decimal logarithms of the ends of the axis, in the report's unit.
    range: (f64, f64),
    rotation: f64,
    samples: Vec<Sample>,
    named: Vec<(String, Source, Vec<Response>)>,
}

/// The phase bands and gains of all nodes and edges, with the cleared and failed bands of a report
/// shaded, and the components that limit it drawn and named. The size does not grow with the network.
pub fn bands(network: &Network, report: &Report) -> Result<String, Error> {
    let ends = report
        .bands
        .iter()
        .flat_map(|band| [band.from, band.to])
        .filter(|&end| {
            report
                .indentations
                .iter()
                .all(|detour| detour.radius != end)
        });
    let features: Vec<f64> = network
        .systems()
        .flat_map(|(_, system)| system.modes())
        .map(|mode| mode.norm())
        .chain(ends)
        .filter(|x| x.is_normal())
        .collect();
    let low = features.iter().copied().reduce(f64::min).unwrap_or(1.0) / 10.0;
    let high = features.iter().copied().reduce(f64::max).unwrap_or(1.0) * 10.0;
    let mut frequencies: Vec<f64> = (0..=FREQUENCIES)
        .map(|k| low * (high / low).powf(f64::from(k) / f64::from(FREQUENCIES)))
        .collect();
    // Sharp features fall between evenly spaced points, so the report's own frequencies are added.
    frequencies.extend(
        report
            .bands
            .iter()
            .take(FREQUENCIES as usize)
            .map(|band| band.at)
            .filter(|at| (low..high).contains(at)),
    );
    frequencies.sort_by(f64::total_cmp);

    let rotated = report
        .bands
        .iter()
        .any(|band| band.test == Some(Test::Multiplier))
        && report.certified;
    let rotation = report
        .rotation
        .as_ref()
        .filter(|_| rotated)
        .map_or(0.0, |rotation| rotation.angle);
    let named = limiting(network, report).into_iter().map(|(name, source)| {
        Ok((
            name,
            source,
            network.sweep_one(source, &frequencies, rotation)?,
        ))
    });
    let picture = Picture {
        report,
        range: (
            report.unit.convert(low).log10(),
            report.unit.convert(high).log10(),
        ),
        rotation,
        samples: network.sweep(&frequencies, rotation)?,
        named: named.collect::<Result<_, Error>>()?,
    };
    panel::render((1180, 740), |canvas| picture.draw(canvas))
}

/// The worst faults or, without any, the components that set the margins.
fn limiting(network: &Network, report: &Report) -> Vec<(String, Source)> {
    let faults = report
        .bands
        .iter()
        .map(|band| &band.faults)
        .chain(report.indentations.iter().map(|detour| &detour.faults));
    let faults = faults
        .flat_map(|faults| {
            faults
                .iter()
                .filter(|fault| fault.condition != Condition::Gain)
                .take(NAMED.len() - 1)
        })
        .map(|fault| &fault.name);
    let mut chosen: Vec<(String, Source)> = Vec::new();
    for name in faults.chain(report.bands.iter().flat_map(|band| &band.limiting)) {
        if chosen.len() < NAMED.len() && chosen.iter().all(|(known, _)| known != name) {
            let edge = || network.edge(name).ok().map(|id| Source::Edge(id.0));
            chosen.extend(
                network
                    .node(name)
                    .ok()
                    .map(|id| Source::Node(id.0))
                    .or_else(edge)
                    .map(|source| (name.clone(), source)),
            );
        }
    }
    chosen
}

fn decibels(gain: f64) -> f64 {
    20.0 * gain.log10()
}

/// Degrees of `T⁻¹` for a node and of `W` for an edge, which the phase test wants in one half-plane.
fn degrees(sector: Sector, of_node: bool) -> (f64, f64) {
    let sign = if of_node { -1.0 } else { 1.0 };
    (
        sign * sector.min.to_degrees(),
        sign * sector.max.to_degrees(),
    )
}

impl Picture<'_> {
    fn x(&self, frequency: f64) -> f64 {
        self.report.unit.convert(frequency).log10()
    }

    fn envelopes(&self) -> [Group; 2] {
        let of = |pick: fn(&Sample) -> Envelope| {
            self.samples
                .iter()
                .map(|sample| (self.x(sample.frequency), pick(sample)))
                .collect()
        };
        [
            Group {
                colour: NODES,
                of_nodes: true,
                envelopes: of(|sample| sample.nodes),
            },
            Group {
                colour: EDGES,
                of_nodes: false,
                envelopes: of(|sample| sample.edges),
            },
        ]
    }

    /// A panel with the bands shaded.
    fn panel<'a, 'b>(
        &self,
        canvas: &'a Canvas<'b>,
        top: i32,
        y: (f64, f64),
        title: &str,
        steps: &[f64],
    ) -> Result<Panel<'a, 'b>, DrawingAreaErrorKind<std::io::Error>> {
        let panel = Panel {
            canvas,
            top_left: (LEFT, top),
            bottom_right: (RIGHT, top + 270),
            x: self.range,
            y,
        };
        let shade_of = |test: Option<Test>| match test {
            Some(test) if test.needs_whole_network() => CLEARED.mix(0.2),
            Some(_) => CLEARED.mix(0.08),
            None => FAILED.mix(0.16),
        };
        for run in self
            .report
            .bands
            .chunk_by(|a, b| shade_of(a.test) == shade_of(b.test))
        {
            panel.shade(
                self.x(run[0].from),
                self.x(run[run.len() - 1].to),
                shade_of(run[0].test),
            )?;
        }
        // An indentation around 0 can be wide enough to show.
        for around_zero in self
            .report
            .indentations
            .iter()
            .filter(|indentation| indentation.frequency == 0.0)
        {
            let test = around_zero
                .tests
                .first()
                .copied()
                .filter(|_| around_zero.cleared);
            panel.shade(self.x(0.0), self.x(around_zero.radius), shade_of(test))?;
        }
        panel.frame(
            title,
            &panel::ticks(self.range, &[1.0, 2.0, 5.0, 10.0], |x| {
                number(10f64.powf(x))
            }),
            &panel::ticks(y, steps, number),
        )?;
        Ok(panel)
    }

    fn draw_phases(&self, canvas: &Canvas) -> Drawn {
        let ribbons = self.envelopes().map(|group| {
            let Group {
                colour,
                of_nodes,
                envelopes,
            } = group;
            let point = |(x, envelope): &(f64, Envelope)| {
                envelope
                    .phases
                    .map(|sector| degrees(sector, of_nodes))
                    .map(|(low, high)| (*x, low, high))
            };
            (colour, envelopes.iter().map(point).collect::<Vec<_>>())
        });
        let reach = ribbons
            .iter()
            .flat_map(|(_, points)| points.iter().flatten())
            .fold((-90.0_f64, 90.0_f64), |(low, high), p| {
                (low.min(p.1.min(p.2)), high.max(p.1.max(p.2)))
            });
        let turned = if self.rotation == 0.0 {
            String::new()
        } else {
            format!(
                ", after rotating by {}°",
                number(self.rotation.to_degrees())
            )
        };
        let title =
            format!("Phases of 1/T and W in degrees{turned}: the phase test needs all within 180°");
        let panel = self.panel(
            canvas,
            85,
            (
                1.08 * reach.0 - 0.08 * reach.1,
                1.12 * reach.1 - 0.12 * reach.0,
            ),
            &title,
            &[45.0, 90.0, 180.0, 360.0],
        )?;
        for (colour, points) in &ribbons {
            panel.ribbon(points, *colour)?;
        }
        for (
            Group {
                colour, envelopes, ..
            },
            offset,
        ) in self.envelopes().iter().zip([0.015, 0.04])
        {
            let height = panel.y.0 + offset * (panel.y.1 - panel.y.0);
            panel.line(
                envelopes
                    .iter()
                    .map(|(x, envelope)| (envelope.without_phases > 0).then_some((*x, height))),
                colour.stroke_width(6),
            )?;
        }
        for ((_, source, responses), colour) in self.named.iter().zip(NAMED) {
            let phases = || {
                self.samples
                    .iter()
                    .zip(responses)
                    .map(|(sample, response)| {
                        Some((
                            self.x(sample.frequency),
                            degrees(response.phases?, matches!(source, Source::Node(_))),
                        ))
                    })
            };
            panel.line(
                phases().map(|point| point.map(|(x, (low, _))| (x, low))),
                colour.into(),
            )?;
            panel.line(
                phases().map(|point| point.map(|(x, (_, high))| (x, high))),
                colour.into(),
            )?;
        }
        for band in &self.report.bands {
            let (from, _) = panel.pixel((self.x(band.from), 0.0));
            let (to, _) = panel.pixel((self.x(band.to), 0.0));
            let label = band
                .test
                .map_or("not cleared".into(), |test| test.to_string());
            if to - from > 7 * label.len() as i32 {
                panel::write(
                    canvas,
                    &label,
                    ((from + to) / 2, 96),
                    15,
                    HPos::Center,
                    if band.test.is_some() { CLEARED } else { FAILED },
                )?;
            }
        }
        Ok(())
    }

    fn draw_gains(&self, canvas: &Canvas) -> Drawn {
        let highest = self.samples.iter().flat_map(|sample| {
            [
                sample.nodes.most_gain,
                sample.edges.most_gain,
                sample.loop_gain,
            ]
        });
        let (low, high) = highest
            .map(decibels)
            .filter(|level| level.is_finite())
            .fold((-10.0_f64, 10.0_f64), |(low, high), level| {
                (low.min(level), high.max(level))
            });
        let title = "Gains in dB: the gain test needs the loop gain below 0";
        let panel = self.panel(
            canvas,
            415,
            (low - 5.0, high + 5.0),
            title,
            &[10.0, 20.0, 40.0, 100.0, 200.0],
        )?;
        for Group {
            colour, envelopes, ..
        } in self.envelopes()
        {
            let point = |(x, envelope): &(f64, Envelope)| {
                envelope.most_gain.is_normal().then(|| {
                    (
                        *x,
                        decibels(envelope.least_gain),
                        decibels(envelope.most_gain),
                    )
                })
            };
            panel.ribbon(&envelopes.iter().map(point).collect::<Vec<_>>(), colour)?;
        }
        panel.line(
            [(self.range.0, 0.0), (self.range.1, 0.0)].map(Some),
            INK.into(),
        )?;
        for ((_, _, responses), colour) in self.named.iter().zip(NAMED) {
            panel.line(
                self.samples
                    .iter()
                    .zip(responses)
                    .map(|(sample, response)| {
                        Some((self.x(sample.frequency), decibels(response.gain)))
                    }),
                colour.into(),
            )?;
        }
        panel.line(
            self.samples
                .iter()
                .map(|sample| Some((self.x(sample.frequency), decibels(sample.loop_gain)))),
            FAILED.stroke_width(2),
        )
    }

    fn draw(&self, canvas: &Canvas) -> Drawn {
        let report = self.report;
        let pole = report
            .poles
            .first()
            .filter(|pole| pole.value.re > 0.0)
            .map(|pole| format!(", growing at {}", report.unit.write(pole.value.im)));
        let title = format!(
            "{} (method {}){}",
            report.verdict.to_string().to_uppercase(),
            report.method,
            pole.unwrap_or_default()
        );
        panel::write(canvas, &title, (LEFT, 28), 24, HPos::Left, INK)?;
        self.draw_phases(canvas)?;
        self.draw_gains(canvas)?;
        panel::write(
            canvas,
            &format!("frequency in {}", report.unit.symbol()),
            ((LEFT + RIGHT) / 2, 722),
            17,
            HPos::Center,
            INK,
        )?;

        let at = &mut (RIGHT + 20, 95);
        panel::legend(canvas, at, NODES.mix(0.5).into(), 12, "all nodes")?;
        panel::legend(canvas, at, EDGES.mix(0.5).into(), 12, "all edges")?;
        panel::legend(canvas, at, NODES.into(), 6, "some node is not sectorial")?;
        panel::legend(
            canvas,
            at,
            EDGES.into(),
            6,
            "some edge is not semi-sectorial",
        )?;
        panel::legend(canvas, at, FAILED.into(), 2, "largest loop gain")?;
        panel::legend(
            canvas,
            at,
            CLEARED.mix(0.12).into(),
            12,
            "cleared by local tests",
        )?;
        panel::legend(
            canvas,
            at,
            CLEARED.mix(0.28).into(),
            12,
            "cleared on the whole network",
        )?;
        panel::legend(canvas, at, FAILED.mix(0.25).into(), 12, "failed band")?;
        panel::write(
            canvas,
            if self.named.is_empty() {
                ""
            } else {
                "Limiting components"
            },
            (at.0, at.1 + 12),
            17,
            HPos::Left,
            INK,
        )?;
        at.1 += 36;
        for ((name, ..), colour) in self.named.iter().zip(NAMED) {
            panel::legend(canvas, at, colour.into(), 2, name)?;
        }
        Ok(())
    }
}
