//! What the components' own modes mean for a contour.

use crate::linalg::{C64, small};
use crate::network::{Network, parts::Source};
use rayon::prelude::*;

/// Axis modes this close, relatively, share one indentation.
const SAME_FREQUENCY: f64 = 1e-13;

#[derive(Debug, Clone)]
pub(super) struct Spectrum {
    /// The modes to the right of the axis, fastest-growing first.
    pub(super) unstable: Vec<(Source, C64)>,
    /// The distinct frequencies of the modes on the axis, ascending.
    pub(super) on_axis: Vec<f64>,
    /// The least and largest size of a mode away from 0; both 1 without any.
    pub(super) slowest: f64,
    pub(super) fastest: f64,
    /// Their geometric mean.
    pub(super) typical: f64,
}

impl Spectrum {
    fn empty() -> Self {
        Self {
            unstable: Vec::new(),
            on_axis: Vec::new(),
            slowest: f64::INFINITY,
            fastest: 0.0,
            typical: 1.0,
        }
    }

    fn with(mut self, source: Source, modes: &[C64]) -> Self {
        for &mode in modes.iter().filter(|mode| mode.im >= 0.0) {
            if mode.re > 0.0 {
                self.unstable.push((source, mode));
            } else if mode.re == 0.0 && self.on_axis.last() != Some(&mode.im) {
                self.on_axis.push(mode.im);
            }
            if mode.l1_norm() > 0.0 {
                let size = small::modulus(mode);
                (self.slowest, self.fastest) = (self.slowest.min(size), self.fastest.max(size));
            }
        }
        self
    }

    fn merged(mut self, other: Self) -> Self {
        self.unstable.extend(other.unstable);
        self.on_axis.extend(other.on_axis);
        Self {
            slowest: self.slowest.min(other.slowest),
            fastest: self.fastest.max(other.fastest),
            ..self
        }
    }

    pub(super) fn of(network: &Network) -> Self {
        let nodes = network
            .nodes
            .par_iter()
            .enumerate()
            .with_min_len(super::prover::CHUNK);
        let nodes = nodes.fold(Self::empty, |found, (k, node)| {
            found.with(Source::Node(k as u32), node.system.modes())
        });
        let edges = network
            .edges
            .par_iter()
            .enumerate()
            .with_min_len(super::prover::CHUNK)
            .fold(Self::empty, |found, (k, edge)| {
                edge.weight.systems().fold(found, |found, system| {
                    found.with(Source::Edge(k as u32), system.modes())
                })
            });
        let mut all = nodes
            .reduce(Self::empty, Self::merged)
            .merged(edges.reduce(Self::empty, Self::merged));
        all.unstable
            .sort_by(|a, b| b.1.re.total_cmp(&a.1.re).then(a.0.cmp(&b.0)));
        all.on_axis = distinct(all.on_axis);
        if all.fastest == 0.0 {
            (all.slowest, all.fastest) = (1.0, 1.0);
        }
        Self {
            typical: all.slowest.sqrt() * all.fastest.sqrt(),
            ..all
        }
    }
}

/// The frequencies in ascending order, with those that rounding cannot tell apart taken once.
pub(super) fn distinct(mut frequencies: Vec<f64>) -> Vec<f64> {
    frequencies.sort_by(f64::total_cmp);
    frequencies.dedup_by(|next, kept| *next - *kept <= SAME_FREQUENCY * *kept);
    frequencies
}
