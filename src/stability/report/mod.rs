//! The verdict as data. Frequencies are in rad/s; an infinite one is `null` in JSON.

mod bands_text;
mod breach;
mod modes;
mod names;
mod poles;
mod rotation;
mod text;
mod threshold;

pub(crate) use bands_text::tests_in;
pub use breach::Breach;
pub(crate) use modes::damping_ratio;
pub use modes::{Mode, Modes, Motion};
pub use names::{Method, Test};
pub use poles::{Listing, Pole, Poles, Share};
pub use rotation::{Deviation, Rotation};
pub(crate) use text::{neutral_sentence, number};
pub use threshold::{Loss, Threshold};

use crate::network::{FrequencyUnit, Network, parts::Source};
use std::ops::RangeInclusive;

/// What is known about the closed loop's poles.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(
    feature = "io",
    derive(serde::Serialize),
    serde(rename_all = "kebab-case")
)]
pub enum Verdict {
    /// Every pole has `Re s < 0`, apart from neutral modes at `s = 0`.
    Stable,
    /// Nothing grows exponentially, but poles elsewhere on the axis exist or are not excluded.
    Marginal,
    /// There is a pole with `Re s > 0`.
    Unstable,
    /// The method could not decide. This says nothing against the network.
    Inconclusive,
}

/// A verdict and its reasons. Printing it gives one screen of text.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Report {
    /// The verdict.
    pub verdict: Verdict,
    /// The method that decided it.
    pub method: Method,
    /// Whether the verdict is proved by a certificate, or is numerical evidence.
    pub certified: bool,
    /// The reason, in a sentence.
    pub reason: String,
    /// The number of poles with `Re s > 0`, with multiplicity, if it is known.
    pub unstable_poles: Option<usize>,
    /// The number of poles at `s = 0`, if it is known.
    pub neutral_modes: Option<usize>,
    /// How many of those are constant offsets that integrators on the edges hold, and that move no node.
    pub edge_offsets: usize,
    /// The radius around 0 within which a symmetry, and not exact arithmetic, accounts for neutral modes. With scans,
    /// the frequency below which poles are not examined.
    pub resolution: Option<f64>,
    /// The least stable poles that were computed, with the components that take part.
    pub poles: Vec<Pole>,
    /// The least damped mode of a stable network, if it was cheap to find. Otherwise ask
    /// [`Network::modes`].
    pub least_damped: Option<Mode>,
    /// The frequency above which a gain test holds.
    pub cutoff: Option<f64>,
    /// The axis from 0 to infinity, band by band.
    pub bands: Vec<Band>,
    /// The points of the axis that the contour passes on a half-circle.
    pub indentations: Vec<Indentation>,
    /// The components that are unstable on their own, worst first.
    pub unstable_components: Vec<Fault>,
    /// The rotation by the mean impedance angle, where edges have such angles.
    pub rotation: Option<Rotation>,
    /// With scans: the lowest and the highest frequency that they share.
    pub scan_band: Option<[f64; 2]>,
    /// With scans: the bands in which a component is not passive or not sectorial, those of the scans first.
    pub breaches: Vec<Breach>,
    /// Assumptions and remarks.
    pub notes: Vec<String>,
    /// The work done.
    pub work: Work,
    #[cfg_attr(feature = "io", serde(skip))]
    pub(crate) unit: FrequencyUnit,
    /// The frequency at which the samples of scans cannot decide.
    #[cfg_attr(feature = "io", serde(skip))]
    pub(crate) undecided_at: Option<f64>,
    /// The frequencies that text and pictures give in detail.
    #[cfg_attr(feature = "io", serde(skip))]
    pub(crate) familiar: RangeInclusive<f64>,
}

/// A band of frequencies, cleared by one test or by none.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Band {
    /// The lower end.
    pub from: f64,
    /// The upper end, which may be infinite.
    pub to: f64,
    /// The test that holds on the whole band; `None` if the band failed.
    pub test: Option<Test>,
    /// The margin at [`at`](Self::at): decibels for a gain test, otherwise degrees. A failed band
    /// has minus its worst phase excess. The classical tests have none.
    pub margin: Option<f64>,
    /// The frequency inside the band at which the margin was taken.
    pub at: f64,
    /// The components that set the margin there.
    pub limiting: Vec<String>,
    /// The components that keep the local tests from holding, on a band that failed or needed the whole
    /// network: phases first, then gains, each worst first.
    pub faults: Vec<Fault>,
}

/// A point of the axis that the contour passes on a half-circle.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Indentation {
    /// The point's frequency.
    pub frequency: f64,
    /// The half-circle's radius.
    pub radius: f64,
    /// Whether the half-circle passed.
    pub cleared: bool,
    /// Whether no pole can hide inside: all smaller radii passed as well, or the winding counted it.
    pub closed: bool,
    /// The tests that cleared it.
    pub tests: Vec<Test>,
    /// If it failed, the components at fault.
    pub faults: Vec<Fault>,
}

/// Whether a component is a node or an edge. A motif counts as an edge.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(
    feature = "io",
    derive(serde::Serialize),
    serde(rename_all = "kebab-case")
)]
pub enum Kind {
    /// A node.
    Node,
    /// An edge or a motif.
    Edge,
}

impl From<Source> for Kind {
    fn from(source: Source) -> Self {
        if matches!(source, Source::Node(_)) {
            Self::Node
        } else {
            Self::Edge
        }
    }
}

/// The condition that a component breaks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(
    feature = "io",
    derive(serde::Serialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum Condition {
    /// Its phases leave the half-plane that most components share. The excess is in degrees.
    Phase,
    /// It has no phases. The excess, in degrees, is `arcsin(−λ_min(Herm A)/‖A‖)` in that half-plane.
    NotSectorial,
    /// Its sign is opposite to the others', as that of a negative weight. The excess is 180 degrees.
    Sign,
    /// The loop gain at this node is above 1. The excess is in decibels.
    Gain,
    /// It has an unstable mode of its own. The excess is the growth rate, in 1/s.
    Unstable,
    /// Its Hermitian part is negative at the samples of a network with scans. The excess is in degrees.
    NotPassive,
}

/// A component that keeps the local tests from holding, and by how much.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Fault {
    /// The component's name.
    pub name: String,
    /// Node or edge.
    pub kind: Kind,
    /// The condition that it breaks.
    pub condition: Condition,
    /// By how much, in the condition's unit.
    pub excess: f64,
    /// The examined frequency at which the excess was largest.
    pub frequency: f64,
}

/// Counts of work. They do not depend on the machine or on the number of threads.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Work {
    /// Cells on which a component was bounded.
    pub cells: usize,
    /// Points at which a test was sought.
    pub probes: usize,
    /// Sparse factorisations, apart from those that give eigenvectors.
    pub factorisations: usize,
}

impl Report {
    /// Every report starts like this. Only a certificate or a tally of poles gives it another verdict.
    pub(crate) fn inconclusive(
        network: &Network,
        method: Method,
        reason: impl Into<String>,
    ) -> Self {
        Self {
            verdict: Verdict::Inconclusive,
            method,
            certified: false,
            reason: reason.into(),
            unstable_poles: None,
            neutral_modes: None,
            edge_offsets: 0,
            resolution: None,
            poles: Vec::new(),
            least_damped: None,
            cutoff: None,
            bands: Vec::new(),
            indentations: Vec::new(),
            unstable_components: Vec::new(),
            rotation: None,
            scan_band: None,
            breaches: Vec::new(),
            undecided_at: None,
            notes: Vec::new(),
            work: Work::default(),
            unit: network.unit,
            familiar: 0.0..=f64::INFINITY,
        }
    }

    /// This verdict, with the bands and faults of a certificate that did not finish.
    pub(crate) fn explained_by(self, certificate: Self) -> Self {
        let Self {
            cutoff,
            bands,
            indentations,
            unstable_components,
            rotation,
            work,
            ..
        } = certificate;
        Self {
            cutoff,
            bands,
            indentations,
            unstable_components,
            rotation,
            work,
            ..self
        }
    }
}
