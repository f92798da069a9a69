//! Phases and gains against frequency, as data. Samples illustrate a certificate; they prove nothing.

use super::proof::{Multiplier, Role, Spectrum};
use super::report::Kind;
use crate::contour::{Bounds, Path};
use crate::error::{Error, ModelError};
use crate::linalg::{C64, small, wrap};
use crate::network::{EdgeId, Network, NodeId, parts::Source};
use crate::phase::Sector;
use crate::polynomial::Polynomial;
use crate::transfer::{System, fraction::Fraction};
use rayon::prelude::*;
use std::f64::consts::FRAC_PI_2;
use std::ops::RangeInclusive;

/// The phases and gain of one component at one frequency.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Response {
    /// Its phases; `None` if it is zero, infinite or not semi-sectorial.
    pub phases: Option<Sector>,
    /// `‖T_n‖` or `‖W_e‖`.
    pub gain: f64,
}

/// The extremes over all nodes, or over all edges, at one frequency.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Envelope {
    /// The range of the phases of those that have any.
    pub phases: Option<Sector>,
    /// How many are not zero and have no phases.
    pub without_phases: usize,
    /// The smallest gain.
    pub least_gain: f64,
    /// The largest gain.
    pub most_gain: f64,
}

/// The whole network at one frequency.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Sample {
    /// The frequency, in rad/s.
    pub frequency: f64,
    /// The nodes' `T_n`.
    pub nodes: Envelope,
    /// The edges' `W_e`.
    pub edges: Envelope,
    /// The largest `‖T_n‖ Σ ‖W_e‖`, which the gain test needs below 1.
    pub loop_gain: f64,
}

/// One component over a list of frequencies.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Curve {
    /// The component's name.
    pub name: String,
    /// Node or edge.
    pub kind: Kind,
    /// One for each frequency.
    pub responses: Vec<Response>,
}

impl Envelope {
    const EMPTY: Self = Self {
        phases: None,
        without_phases: 0,
        least_gain: f64::INFINITY,
        most_gain: 0.0,
    };

    fn include(&mut self, response: Response) {
        self.least_gain = self.least_gain.min(response.gain);
        self.most_gain = self.most_gain.max(response.gain);
        let Some(sector) = response.phases else {
            self.without_phases += usize::from(response.gain != 0.0);
            return;
        };
        self.phases = Some(self.phases.map_or(sector, |known| {
            let near = beside(sector, known);
            Sector {
                min: known.min.min(near.min),
                max: known.max.max(near.max),
            }
        }));
    }
}

/// The same sector, turned by whole turns to lie nearest to `other`.
fn beside(sector: Sector, other: Sector) -> Sector {
    Sector::around(
        other.centre() + wrap(sector.centre() - other.centre()),
        0.5 * sector.width(),
    )
}

/// Removes jumps of a whole turn from one frequency to the next, apart from the lag that a dead time adds.
fn unwrap<'a>(sectors: impl Iterator<Item = (f64, &'a mut Option<Sector>)>, dead_time: f64) {
    let mut previous: Option<(f64, Sector)> = None;
    for (frequency, sector) in sectors {
        let Some(sector) = sector else { continue };
        if let Some((before, known)) = previous {
            let expected = known.centre() - (frequency - before) * dead_time;
            *sector = beside(*sector, Sector::around(expected, 0.0));
        }
        previous = Some((frequency, *sector));
    }
}

struct Sampler<'a> {
    network: &'a Network,
    multiplier: Multiplier,
    bounds: Bounds,
    product: Vec<C64>,
}

impl<'a> Sampler<'a> {
    fn operand(&self, source: Source) -> (Role, (&'a Fraction, f64)) {
        let parts = &self.network.parts;
        match source {
            Source::Node(k) => (Role::Node, (&parts.nodes[k as usize].transfer, 1.0)),
            Source::Edge(k) | Source::Motif(k) => (
                Role::Edge,
                self.multiplier.operand(&parts.edges[k as usize].weight),
            ),
        }
    }

    /// The delay that all of a component's response has.
    fn dead_time(&self, source: Source) -> f64 {
        let (_, (fraction, _)) = self.operand(source);
        let of_derivatives = match source {
            Source::Edge(k) => self.network.edges[k as usize]
                .weight
                .dead_time_of_derivatives(),
            _ => None,
        };
        let of_fraction = (!fraction.is_zero()).then(|| fraction.dead_time());
        of_fraction
            .into_iter()
            .chain(of_derivatives)
            .reduce(f64::min)
            .unwrap_or(0.0)
    }

    /// Frequencies across each sharp pole of a component, and each sharp zero of a scalar one. Between
    /// two of them the phase turns by less than a half-turn, even if the pole is repeated a few times.
    fn across_resonances(&self, source: Source, fraction: &Fraction) -> Vec<f64> {
        /// In multiples of the distance from the axis.
        const OFFSETS: [f64; 9] = [-10.0, -3.0, -1.2, -0.5, 0.0, 0.5, 1.2, 3.0, 10.0];
        let mut roots: Vec<C64> = self
            .network
            .systems_of(source)
            .flat_map(System::modes)
            .copied()
            .collect();
        if fraction.size() == 1 {
            for (_, terms) in fraction.layers() {
                roots.extend(
                    Polynomial::new(terms.map(|term| term.numerator[0]))
                        .roots()
                        .unwrap_or_default(),
                );
            }
        }
        let sharp = roots
            .iter()
            .filter(|root| root.re != 0.0 && root.im > root.re.abs());
        let around = sharp.flat_map(|root| OFFSETS.map(|offset| root.im + offset * root.re.abs()));
        around.filter(|&frequency| frequency > 0.0).collect()
    }

    /// The responses at these frequencies, with the phases followed up from far below all features.
    fn as_in_bode_diagram(&mut self, source: Source, frequencies: &[f64]) -> Vec<Response> {
        /// The way is marked at the component's own scale times these powers of two.
        const OCTAVES: RangeInclusive<i32> = -30..=30;
        /// A negative gain is as far from one branch as from the next, and is taken as a lag.
        const TOWARD_LAG: f64 = 0.1;
        let (_, (fraction, _)) = self.operand(source);
        let marks = OCTAVES.map(|power| fraction.scale() * 2_f64.powi(power));
        let scans = self.network.systems_of(source).filter_map(System::scan);
        let samples: Vec<f64> = scans.flat_map(|scan| scan.frequencies()).copied().collect();
        let all = frequencies
            .iter()
            .copied()
            .chain(marks)
            .chain(samples)
            .chain(self.across_resonances(source, fraction));
        let mut way: Vec<(usize, f64, Response)> = (all.enumerate())
            .map(|(index, frequency)| (index, frequency, self.response(source, frequency)))
            .collect();
        way.sort_by(|a, b| a.1.total_cmp(&b.1));
        let at_zero = f64::from(self.bounds.expand(fraction, 0.0).order()) * FRAC_PI_2;
        let mut start = Some(Sector::around(at_zero - TOWARD_LAG, 0.0));
        let along = way
            .iter_mut()
            .map(|(_, frequency, response)| (*frequency, &mut response.phases));
        unwrap(
            [(0.0, &mut start)].into_iter().chain(along),
            self.dead_time(source),
        );
        way.sort_by_key(|&(index, ..)| index);
        way[..frequencies.len()]
            .iter()
            .map(|&(.., response)| response)
            .collect()
    }

    fn response(&mut self, source: Source, frequency: f64) -> Response {
        let (role, (fraction, factor)) = self.operand(source);
        let mut whole = Vec::new();
        let s = C64::new(0.0, frequency);
        let systems = || self.network.systems_of(source);
        // A junction has no response, and a scan none outside its band.
        if systems().any(|system| {
            system.is_junction()
                || system
                    .scan()
                    .is_some_and(|scan| scan.check_point(s).is_err())
        }) {
            return Response {
                phases: None,
                gain: f64::NAN,
            };
        }
        // The fraction of an improper edge lacks its derivatives.
        let is_improper = matches!(source, Source::Edge(k) if self.network.edges[k as usize].weight.is_improper());
        let (value, factor) = if is_improper || systems().any(|system| system.fraction().is_none())
        {
            self.network.write_response(source, s, &mut whole);
            (&whole[..], 1.0)
        } else {
            (
                self.bounds.sample(fraction, Path::Axis, frequency).0,
                factor,
            )
        };
        let n = value.len().isqrt();
        let of_form = Sector::of(self.multiplier.form(role, value, n, &mut self.product), n);
        // A node's form is an adjoint, which has the opposite phases.
        let phases = match role {
            Role::Node => of_form.map(|sector| Sector {
                min: -sector.max,
                max: -sector.min,
            }),
            Role::Edge => of_form,
        };
        Response {
            phases,
            gain: factor * small::norm(value, n),
        }
    }
}

impl Network {
    fn sampler(&self, frequencies: &[f64], rotation: f64) -> Result<Sampler<'_>, Error> {
        ModelError::check_finite(
            "a frequency or the rotation",
            frequencies.iter().chain([&rotation]),
        )?;
        if let Some(source) = self.oversized.filter(|_| !self.has_scans()) {
            return Err(Error::Input(format!(
                "the degree of '{}' is above the limit for a sweep",
                self.name(source)
            )));
        }
        if rotation != 0.0 && self.parts.common_ports != Some(2) {
            return Err(Error::Input(
                "a rotation needs ports of size 2 at all nodes".into(),
            ));
        }
        Ok(Sampler {
            network: self,
            multiplier: Multiplier::rotation(rotation),
            bounds: Bounds::default(),
            product: Vec::new(),
        })
    }

    /// The range of phases and gains at each frequency, in rad/s. Phases are unwrapped along the list.
    ///
    /// With a `rotation` angle `ζ` other than 0, the phases are those of `T_n R(−ζ)` and `R(ζ) W_e`.
    ///
    /// ```
    /// use sectorial::{Network, s};
    ///
    /// let mut network = Network::new();
    /// network.add_node("lag", 1.0 / (s() + 1.0))?;
    /// let phases = network.sweep(&[1.0], 0.0)?[0].nodes.phases.unwrap();
    /// assert!((phases.max.to_degrees() + 45.0).abs() < 1e-12);
    /// # Ok::<(), sectorial::Error>(())
    /// ```
    pub fn sweep(&self, frequencies: &[f64], rotation: f64) -> Result<Vec<Sample>, Error> {
        let first = self.sampler(frequencies, rotation)?;
        let sample = |&frequency: &f64| {
            let mut sampler = self.sampler(&[], rotation)?;
            let mut sample = Sample {
                frequency,
                nodes: Envelope::EMPTY,
                edges: Envelope::EMPTY,
                loop_gain: 0.0,
            };
            let mut loads = vec![0.0; self.nodes.len()];
            for edge in &self.parts.edges {
                let response = sampler.response(edge.source, frequency);
                sample.edges.include(response);
                edge.nodes
                    .iter()
                    .for_each(|&node| loads[node as usize] += response.gain);
            }
            for (load, k) in loads.into_iter().zip(0..) {
                let response = sampler.response(Source::Node(k), frequency);
                sample.nodes.include(response);
                sample.loop_gain = sample.loop_gain.max(response.gain * load);
            }
            Ok(sample)
        };
        let mut samples = frequencies
            .par_iter()
            .map(sample)
            .collect::<Result<Vec<_>, Error>>()?;
        // Each envelope is laid around the first component's phases.
        let of_nodes = self
            .nodes
            .first()
            .map_or(0.0, |_| first.dead_time(Source::Node(0)));
        let of_edges = self
            .edges
            .first()
            .map_or(0.0, |_| first.dead_time(Source::Edge(0)));
        unwrap(
            samples
                .iter_mut()
                .map(|sample| (sample.frequency, &mut sample.nodes.phases)),
            of_nodes,
        );
        unwrap(
            samples
                .iter_mut()
                .map(|sample| (sample.frequency, &mut sample.edges.phases)),
            of_edges,
        );
        Ok(samples)
    }

    /// One node's part in a [sweep](Self::sweep).
    pub fn sweep_node(
        &self,
        node: NodeId,
        frequencies: &[f64],
        rotation: f64,
    ) -> Result<Vec<Response>, Error> {
        self.nodes.get(node.index()).ok_or_else(|| Error::Unknown {
            what: "node",
            name: format!("#{}", node.0),
        })?;
        self.sweep_one(Source::Node(node.0), frequencies, rotation)
    }

    /// One edge's part in a [sweep](Self::sweep).
    pub fn sweep_edge(
        &self,
        edge: EdgeId,
        frequencies: &[f64],
        rotation: f64,
    ) -> Result<Vec<Response>, Error> {
        self.edges.get(edge.index()).ok_or_else(|| Error::Unknown {
            what: "edge",
            name: format!("#{}", edge.0),
        })?;
        self.sweep_one(Source::Edge(edge.0), frequencies, rotation)
    }

    /// Every node and then every edge over these frequencies, one at a time. As in a Bode
    /// diagram, phases start at low frequency from −90° for each integrator, and jump only where
    /// a pole or a zero lies on the axis.
    ///
    /// ```
    /// use sectorial::{Network, s};
    ///
    /// let mut network = Network::new();
    /// network.add_node("vehicle", 1.0 / (s().powi(2) * (s() + 1.0)))?;
    /// let curve = network.sweep_all(&[1.0])?.next().unwrap();
    /// assert!((curve.responses[0].phases.unwrap().max.to_degrees() + 225.0).abs() < 1e-9);
    /// # Ok::<(), sectorial::Error>(())
    /// ```
    pub fn sweep_all<'a>(
        &'a self,
        frequencies: &'a [f64],
    ) -> Result<impl Iterator<Item = Curve> + 'a, Error> {
        let mut sampler = self.sampler(frequencies, 0.0)?;
        Ok(self.sources().map(move |source| Curve {
            name: self.name(source),
            kind: source.into(),
            responses: sampler.as_in_bode_diagram(source, frequencies),
        }))
    }

    /// The frequencies, in rad/s, from a decade below the slowest mode of any component to a decade above
    /// the fastest; with scans, the band that they share.
    pub fn frequency_range(&self) -> RangeInclusive<f64> {
        if self.has_scans()
            && let Ok([lowest, highest]) = self.scan_band()
        {
            return lowest..=highest;
        }
        let spectrum = Spectrum::of(self);
        0.1 * spectrum.slowest..=10.0 * spectrum.fastest
    }

    /// The frequencies at which a reader expects things to happen: those around most components' modes.
    pub(crate) fn familiar_frequencies(&self) -> RangeInclusive<f64> {
        /// They reach this far below the median mode, and this far above it.
        const BELOW: f64 = 1e-5;
        const ABOVE: f64 = 300.0;
        /// The median is taken over about this many components.
        const SAMPLED: usize = 200;
        let sampled = |count: usize| {
            (0..count as u32).step_by(1 + (self.nodes.len() + self.edges.len()) / SAMPLED)
        };
        let sources = sampled(self.nodes.len())
            .map(Source::Node)
            .chain(sampled(self.edges.len()).map(Source::Edge));
        let mut sizes: Vec<f64> = sources
            .flat_map(|source| self.systems_of(source))
            .flat_map(System::rates)
            .collect();
        sizes.sort_by(f64::total_cmp);
        sizes
            .get(sizes.len() / 2)
            .map_or(0.0..=f64::INFINITY, |median| {
                BELOW * median..=ABOVE * median
            })
    }

    pub(crate) fn sweep_one(
        &self,
        source: Source,
        frequencies: &[f64],
        rotation: f64,
    ) -> Result<Vec<Response>, Error> {
        let mut sampler = self.sampler(frequencies, rotation)?;
        let mut responses: Vec<_> = frequencies
            .iter()
            .map(|&frequency| sampler.response(source, frequency))
            .collect();
        let phases = responses.iter_mut().map(|response| &mut response.phases);
        unwrap(
            frequencies.iter().copied().zip(phases),
            sampler.dead_time(source),
        );
        Ok(responses)
    }
}
