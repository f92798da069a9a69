//! Poles as data, and as text.

use super::{Kind, neutral_sentence, number};
use crate::linalg::{C64, ZERO};
use crate::network::FrequencyUnit;
use std::fmt;

/// A component's part in a mode.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Share {
    /// The component's name.
    pub name: String,
    /// Node or edge.
    pub kind: Kind,
    /// The size of the summed participation factors of its states. All components' add up to 1.
    pub share: f64,
}

/// A closed-loop pole, standing for its conjugate too.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Pole {
    /// The pole, with `Im s ≥ 0`.
    #[cfg_attr(feature = "io", serde(serialize_with = "as_pair"))]
    pub value: C64,
    /// `−Re s/|s|`, which is negative if the mode grows.
    pub damping_ratio: f64,
    /// The relative residual of the pole with its computed eigenvector.
    pub residual: f64,
    /// The components that take most part, most first.
    pub participation: Vec<Share>,
}

/// Which poles a list holds.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(
    feature = "io",
    derive(serde::Serialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum Listing {
    /// Every pole.
    All,
    /// With delays: every pole whose real part is above this negative number, as a count has confirmed.
    RightOf(f64),
    /// With scans: the poles of their fits whose size lies in this band.
    Fitted([f64; 2]),
    /// Some poles. Others may be missing, even unstable ones.
    Unconfirmed,
}

/// The poles of the closed loop.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Poles {
    /// The poles, least stable first. Structural zeros are exactly 0; slow poles are left as they are.
    #[cfg_attr(feature = "io", serde(rename = "poles", serialize_with = "as_pairs"))]
    pub values: Vec<C64>,
    /// The number of structural zeros.
    pub neutral_modes: usize,
    /// How many of those are constant offsets that integrators on the edges hold, and that move no node.
    pub edge_offsets: usize,
    /// The least stable poles apart from those, with the components that take part.
    pub least_stable: Vec<Pole>,
    /// The positions in [`values`](Self::values) of the poles that rounding may have moved by more
    /// than 1e-4 of their size, or across the imaginary axis.
    pub uncertain: Vec<usize>,
    /// Whether these are all.
    pub listing: Listing,
    /// With scans: the fits' orders and errors, and whether the count on the samples agrees.
    pub notes: Vec<String>,
    #[cfg_attr(feature = "io", serde(skip))]
    pub(crate) unit: FrequencyUnit,
}

#[cfg(feature = "io")]
pub(super) fn as_pair<S: serde::Serializer>(value: &C64, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq([value.re, value.im])
}

#[cfg(feature = "io")]
fn as_pairs<S: serde::Serializer>(values: &[C64], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(values.iter().map(|value| [value.re, value.im]))
}

impl Poles {
    /// What to tell a reader if some poles are [uncertain](Self::uncertain), or may be missing.
    pub fn warning(&self) -> Option<String> {
        if self.listing == Listing::Unconfirmed {
            return Some("The search for poles reached its limits, so some may be missing, even unstable ones. A check counts them all.".into());
        }
        if !self.notes.is_empty() {
            return Some(self.notes.join(" "));
        }
        let count = self.uncertain.len();
        (count > 0).then(|| {
            format!(
                "{count} of the {} poles are uncertain: they are ill-conditioned, and rounding may have moved them far or across the axis. The verdict of a check does not rest on them.",
                self.values.len()
            )
        })
    }
}

impl fmt::Display for Poles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.listing {
            Listing::RightOf(abscissa) => {
                let count = self.values.partition_point(|value| value.re > abscissa);
                write!(
                    f,
                    "With delays the poles are endless. Those with Re s > {} number {count}.",
                    number(abscissa)
                )?;
            }
            Listing::Unconfirmed => write!(
                f,
                "{} poles were found, and there may be more.",
                self.values.len()
            )?,
            Listing::Fitted(_) => write!(f, "{} poles in the scans' band.", self.values.len())?,
            Listing::All => write!(f, "{} poles.", self.values.len())?,
        }
        if let Some(sentence) = neutral_sentence(self.neutral_modes, self.edge_offsets) {
            write!(f, " {sentence}")?;
        }
        if let Some(pole) = self.least_stable.first() {
            write!(f, "\nLeast stable:\n  {}", pole.describe(self.unit))?;
        }
        write!(
            f,
            "\n\n{:>16} {:>18} {:>12} {:>14}",
            "Re s",
            "Im s",
            self.unit.symbol(),
            "damping ratio"
        )?;
        for (k, value) in self
            .values
            .iter()
            .enumerate()
            .filter(|(_, value)| value.im >= 0.0 && **value != ZERO)
        {
            let imaginary = if value.im > 0.0 {
                format!("± {:.8e}", value.im)
            } else {
                "0".into()
            };
            write!(
                f,
                "\n{:>16.8e} {imaginary:>18} {:>12} {:>14}",
                value.re,
                number(self.unit.convert(value.im)),
                number(-value.re / value.norm())
            )?;
            if self.uncertain.binary_search(&k).is_ok() {
                write!(f, "  uncertain")?;
            }
        }
        Ok(())
    }
}
