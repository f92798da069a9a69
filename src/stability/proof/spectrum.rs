//! What the components' own modes mean for a contour.

use super::reach::CHUNK;
use crate::linalg::C64;
use crate::network::{Network, parts::Source};
use rayon::prelude::*;

/// Axis modes this close, relatively, share one indentation.
pub(super) const SAME_FREQUENCY: f64 = 1e-13;

#[derive(Debug, Clone)]
pub(crate) struct Spectrum {
    unstable: Vec<(Source, C64)>,
    /// The number of modes to the right of the axis, mirror images included.
    growing: usize,
    on_axis: Vec<f64>,
    /// The number of modes on the axis away from 0, mirror images included.
    undamped: usize,
    /// The least and the largest size of a mode away from 0, or of the inverse of a delay; both 1 without any.
    pub(crate) slowest: f64,
    pub(crate) fastest: f64,
}

impl Spectrum {
    pub(crate) fn of(network: &Network) -> Self {
        let nodes = network.nodes.len();
        let source = |k: usize| match k.checked_sub(nodes) {
            None => Source::Node(k as u32),
            Some(edge) => Source::Edge(edge as u32),
        };
        let mut all = (0..nodes + network.edges.len())
            .into_par_iter()
            .with_min_len(CHUNK)
            .fold(Self::empty, |found, k| found.with(network, source(k)))
            .reduce(Self::empty, Self::merged);
        all.unstable
            .sort_by(|a, b| b.1.re.total_cmp(&a.1.re).then(a.0.cmp(&b.0)));
        all.on_axis = distinct(all.on_axis);
        if all.fastest == 0.0 {
            all.slowest = 1.0;
            all.fastest = 1.0;
        }
        all
    }

    fn empty() -> Self {
        Self {
            unstable: Vec::new(),
            growing: 0,
            on_axis: Vec::new(),
            undamped: 0,
            slowest: f64::INFINITY,
            fastest: 0.0,
        }
    }

    fn with(mut self, network: &Network, source: Source) -> Self {
        for system in network.systems_of(source) {
            for &mode in system.modes().iter().filter(|mode| mode.im >= 0.0) {
                if mode.re > 0.0 {
                    self.unstable.push((source, mode));
                    self.growing += if mode.im == 0.0 { 1 } else { 2 };
                } else if mode.re == 0.0 && self.on_axis.last() != Some(&mode.im) {
                    self.on_axis.push(mode.im);
                }
                if mode.re == 0.0 && mode.im > 0.0 {
                    self.undamped += 2;
                }
            }
            if let Some(modes) = system.delayed_modes()
                && let Some(count @ 1..) = modes.unstable()
            {
                self.unstable.push((source, modes.fastest_growing()));
                self.growing += count;
            }
            for rate in system.rates() {
                self.slowest = self.slowest.min(rate);
                self.fastest = self.fastest.max(rate);
            }
        }
        self
    }

    fn merged(mut self, other: Self) -> Self {
        self.unstable.extend(other.unstable);
        self.on_axis.extend(other.on_axis);
        self.growing += other.growing;
        self.undamped += other.undamped;
        self.slowest = self.slowest.min(other.slowest);
        self.fastest = self.fastest.max(other.fastest);
        self
    }

    /// The modes to the right of the axis and not below the real one, fastest-growing first. Of those that
    /// a delay makes, only one for each component is here.
    pub(crate) fn unstable(&self) -> &[(Source, C64)] {
        &self.unstable
    }

    /// The number of modes to the right of the axis, mirror images included.
    pub(crate) fn growing(&self) -> usize {
        self.growing
    }

    /// The number of modes on the axis away from 0, mirror images included.
    pub(crate) fn undamped(&self) -> usize {
        self.undamped
    }

    /// The distinct frequencies of the modes on the axis, ascending.
    pub(crate) fn on_axis(&self) -> &[f64] {
        &self.on_axis
    }

    /// The geometric mean of the slowest and the fastest mode.
    pub(crate) fn typical(&self) -> f64 {
        self.slowest.sqrt() * self.fastest.sqrt()
    }
}

/// The frequencies in ascending order, with those that rounding cannot tell apart taken once.
pub(crate) fn distinct(mut frequencies: Vec<f64>) -> Vec<f64> {
    frequencies.sort_by(f64::total_cmp);
    frequencies.dedup_by(|next, kept| *next - *kept <= SAME_FREQUENCY * *kept);
    frequencies
}
