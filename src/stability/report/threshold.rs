//! Where and how stability is lost as a parameter changes.

use crate::network::FrequencyUnit;
use crate::printable::printable;
use std::fmt;

/// Why a method stops finding a network stable.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(
    feature = "io",
    derive(serde::Serialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum Loss {
    /// A pole is in the right half-plane.
    Unstable,
    /// A pole on the axis exists, or is not excluded.
    Marginal,
    /// The method can no longer decide. The network may still be stable.
    Inconclusive,
    /// No operating point is found to linearise at.
    NoOperatingPoint,
    /// The loop defines no dynamics: a pole has gone to infinity.
    IllPosed,
}

/// The value of a parameter at which a method stops finding a network stable. Printing it says why.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Threshold {
    /// The value.
    pub value: f64,
    /// If this is false, the value is the start of the range, and no threshold at all.
    pub stable_at_start: bool,
    /// What is found just beyond it.
    pub cause: Loss,
    /// In rad/s: that of the pole that crosses the axis, or the one at which a certificate's tests fail.
    pub frequency: Option<f64>,
    /// The component that takes most part in that pole, the error that was met, or why samples cannot decide.
    pub detail: Option<String>,
    #[cfg_attr(feature = "io", serde(skip))]
    pub(crate) unit: FrequencyUnit,
}

impl fmt::Display for Threshold {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let at = self.frequency.map(|frequency| self.unit.write(frequency));
        match (self.cause, at) {
            (Loss::Inconclusive, _) if self.detail.is_some() => {
                write!(f, "the method cannot decide")
            }
            (Loss::Unstable, Some(_)) if self.frequency == Some(0.0) => {
                write!(f, "a mode grows without oscillating")
            }
            (Loss::Unstable, Some(at)) => write!(f, "an oscillation grows at {at}"),
            (Loss::Unstable, None) => write!(f, "a mode grows"),
            (Loss::Marginal, Some(at)) => write!(f, "a mode at {at} is undamped"),
            (Loss::Marginal, None) => write!(f, "an undamped mode is not excluded"),
            (Loss::Inconclusive, Some(at)) => write!(
                f,
                "the tests fail at {at}, and the network may still be stable"
            ),
            (Loss::Inconclusive, None) => write!(f, "the method cannot decide"),
            (Loss::NoOperatingPoint, _) => write!(f, "no operating point is found"),
            (Loss::IllPosed, _) => write!(f, "a pole is at infinity"),
        }?;
        match (&self.detail, self.cause) {
            (Some(name), Loss::Unstable | Loss::Marginal) => {
                write!(f, ", mostly in {}", printable(name))
            }
            (Some(error), _) => write!(f, " ({})", printable(error)),
            (None, _) => Ok(()),
        }
    }
}
