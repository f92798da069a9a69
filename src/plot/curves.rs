//! What the picture of the bands shows: which frequencies, which components, and on which branch.

use crate::network::parts::Source;
use crate::phase::Sector;
use crate::{Condition, Error, Network, Report, Response, Sample, Test, Verdict};

const FREQUENCIES: u32 = 500;

/// The least and the largest phase, in degrees, of `T⁻¹` for nodes and of `W` for edges. The phase
/// test wants them all within 180°.
#[derive(Clone, Copy)]
pub(super) struct Phases {
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Phases {
    fn of_edges(sector: Sector) -> Self {
        Self {
            low: sector.min.to_degrees(),
            high: sector.max.to_degrees(),
        }
    }

    fn of_nodes(sector: Sector) -> Self {
        Self {
            low: -sector.max.to_degrees(),
            high: -sector.min.to_degrees(),
        }
    }

    pub(super) fn centre(self) -> f64 {
        0.5 * (self.low + self.high)
    }

    /// The same on the branch that is nearest to an angle.
    fn near(self, angle: f64) -> Self {
        let shift = 360.0 * ((angle - self.centre()) / 360.0).round();
        Self {
            low: self.low + shift,
            high: self.high + shift,
        }
    }
}

/// A component that is drawn by itself.
pub(super) struct Named {
    pub(super) name: String,
    pub(super) responses: Vec<Response>,
    pub(super) phases: Vec<Option<Phases>>,
}

/// All lists have one item for each sample.
pub(super) struct Curves {
    /// The angle by which a certificate has turned all components on the bands of the multiplier test.
    pub(super) rotation: f64,
    pub(super) samples: Vec<Sample>,
    pub(super) nodes: Vec<Option<Phases>>,
    pub(super) edges: Vec<Option<Phases>>,
    pub(super) named: Vec<Named>,
}

impl Curves {
    pub(super) fn of(network: &Network, report: &Report, most_named: usize) -> Result<Self, Error> {
        let frequencies = frequencies(network, report);
        let band_at = |frequency: f64| {
            report
                .bands
                .iter()
                .find(|band| (band.from..band.to).contains(&frequency))
        };
        let tests: Vec<Option<Test>> = frequencies
            .iter()
            .map(|&frequency| band_at(frequency)?.test)
            .collect();
        let is_rotated = tests.contains(&Some(Test::Multiplier));
        let rotation = report
            .rotation
            .as_ref()
            .filter(|_| is_rotated)
            .map_or(0.0, |rotation| rotation.angle);
        let samples = rotated_where_tested(&tests, rotation, |rotation| {
            network.sweep(&frequencies, rotation)
        })?;

        let mut edges: Vec<_> = samples
            .iter()
            .map(|sample| sample.edges.phases.map(Phases::of_edges))
            .collect();
        let mut nodes: Vec<_> = samples
            .iter()
            .map(|sample| sample.nodes.phases.map(Phases::of_nodes))
            .collect();
        choose_branches(&mut edges, &[]);
        // Where the phase test holds, the nodes lie within 180° of the edges, and must be seen to.
        let anchor = |(test, edges): (&Option<Test>, &Option<Phases>)| {
            edges
                .filter(|_| matches!(test, Some(Test::Phase | Test::Multiplier)))
                .map(Phases::centre)
        };
        let anchors: Vec<Option<f64>> = tests.iter().zip(&edges).map(anchor).collect();
        choose_branches(&mut nodes, &anchors);

        let mut named = Vec::new();
        for (name, source) in limiting(network, report, most_named) {
            let responses = rotated_where_tested(&tests, rotation, |rotation| {
                network.sweep_one(source, &frequencies, rotation)
            })?;
            let is_node = matches!(source, Source::Node(_));
            let within_group = |(response, group): (&Response, &Option<Phases>)| {
                let own = response.phases.map(if is_node {
                    Phases::of_nodes
                } else {
                    Phases::of_edges
                })?;
                Some(own.near(group.map_or(0.0, Phases::centre)))
            };
            let phases = responses
                .iter()
                .zip(if is_node { &nodes } else { &edges })
                .map(within_group)
                .collect();
            named.push(Named {
                name,
                responses,
                phases,
            });
        }
        Ok(Self {
            rotation,
            samples,
            nodes,
            edges,
            named,
        })
    }
}

/// A sweep with the rotation on the bands of the multiplier test, and without it elsewhere.
fn rotated_where_tested<T>(
    tests: &[Option<Test>],
    rotation: f64,
    sweep: impl Fn(f64) -> Result<Vec<T>, Error>,
) -> Result<Vec<T>, Error> {
    let mut samples = sweep(0.0)?;
    if rotation != 0.0 {
        for ((sample, rotated), test) in samples.iter_mut().zip(sweep(rotation)?).zip(tests) {
            if *test == Some(Test::Multiplier) {
                *sample = rotated;
            }
        }
    }
    Ok(samples)
}

/// Puts each phase on the branch of its anchor, and those without one on that of their neighbour. An
/// unbroken run that has no anchor at all is placed around 0.
fn choose_branches(phases: &mut [Option<Phases>], anchors: &[Option<f64>]) {
    let mut first = 0;
    for run in phases.split_mut(Option::is_none) {
        let anchor = |k: usize| anchors.get(first + k).copied().flatten();
        let mut run: Vec<&mut Phases> = run.iter_mut().flatten().collect();
        // The sweep has followed the run without jumps, so its start is moved as one.
        let shift = match (0..run.len()).find_map(|k| Some((k, anchor(k)?))) {
            Some((k, angle)) => angle - run[k].centre(),
            None => -run.iter().map(|phases| phases.centre()).sum::<f64>() / run.len() as f64,
        };
        let mut last = run.first().map_or(0.0, |phases| phases.centre() + shift);
        for (k, phases) in run.iter_mut().enumerate() {
            **phases = phases.near(anchor(k).unwrap_or(last));
            last = phases.centre();
        }
        first += run.len() + 1;
    }
}

/// From a decade below the features to a decade above them. Far from most components' modes, only the
/// bands that local tests did not clear count as features.
fn frequencies(network: &Network, report: &Report) -> Vec<f64> {
    /// The picture starts no lower than this far above the lowest familiar frequency.
    const ABOVE_LOWEST: f64 = 100.0;
    let familiar = ABOVE_LOWEST * report.familiar.start()..=*report.familiar.end();
    let modes = network.systems().flat_map(|(_, system)| system.rates());
    let boundaries = report.bands.windows(2).map(|pair| pair[0].to);
    let troubled =
        (report.bands.iter()).filter(|band| band.test.is_none_or(Test::needs_whole_network));
    let features: Vec<f64> = (modes
        .chain(boundaries)
        .filter(|frequency| familiar.contains(frequency)))
    .chain(
        troubled
            .map(|band| band.to)
            .filter(|to| to > report.familiar.start()),
    )
    .chain(growing_at(report))
    .filter(|frequency| frequency.is_normal())
    .collect();
    let low = features.iter().copied().reduce(f64::min).unwrap_or(1.0) / 10.0;
    let high = features.iter().copied().reduce(f64::max).unwrap_or(1.0) * 10.0;

    let even =
        (0..=FREQUENCIES).map(|k| low * (high / low).powf(f64::from(k) / f64::from(FREQUENCIES)));
    // Sharp features fall between evenly spaced points, so the report's own frequencies are added.
    let own = report
        .bands
        .iter()
        .take(FREQUENCIES as usize)
        .map(|band| band.at);
    let mut frequencies: Vec<f64> = even
        .chain(own.filter(|at| (low..high).contains(at)))
        .collect();
    frequencies.sort_by(f64::total_cmp);
    frequencies
}

/// The frequency of the fastest-growing pole, if there is one.
pub(super) fn growing_at(report: &Report) -> Option<f64> {
    report
        .poles
        .first()
        .filter(|pole| pole.value.re > 0.0 && report.verdict == Verdict::Unstable)
        .map(|pole| pole.value.im)
}

/// The worst faults, and then the components that set the margins.
fn limiting(network: &Network, report: &Report, most: usize) -> Vec<(String, Source)> {
    let of_bands = report.bands.iter().map(|band| &band.faults);
    let of_indentations = report
        .indentations
        .iter()
        .map(|indentation| &indentation.faults);
    let faults = of_bands.chain(of_indentations).flat_map(|faults| {
        let of_phase = faults
            .iter()
            .filter(|fault| fault.condition != Condition::Gain);
        of_phase.take(most - 1).map(|fault| &fault.name)
    });
    let mut chosen: Vec<(String, Source)> = Vec::new();
    for name in faults.chain(report.bands.iter().flat_map(|band| &band.limiting)) {
        if chosen.len() < most && chosen.iter().all(|(known, _)| known != name) {
            let node = network.node(name).ok().map(|id| Source::Node(id.0));
            let edge = || network.edge(name).ok().map(|id| Source::Edge(id.0));
            chosen.extend(node.or_else(edge).map(|source| (name.clone(), source)));
        }
    }
    chosen
}
