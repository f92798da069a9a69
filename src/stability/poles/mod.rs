//! The closed-loop poles by dense eigenvalues.

mod eigenvalues;
mod locate;
mod resolvent;

pub(super) use eigenvalues::Eigenvalues;
pub(super) use locate::locate;

use super::Kind;
use crate::error::Error;
use crate::linalg::eigen::{Eigenvalue, Side};
use crate::linalg::{C64, ZERO};
use crate::network::{FrequencyUnit, Network};
use crate::polynomial::roots;
use resolvent::Resolvent;
use std::fmt;

/// Poles described in full.
const DESCRIBED: usize = 5;
/// A pole is vouched for if its error is at most this share of its size.
const ACCURATE: f64 = 1e-4;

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

/// All poles of the closed loop.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Poles {
    /// Every pole, least stable first. Structural zeros are exactly 0; slow poles are left as they are.
    #[cfg_attr(feature = "io", serde(rename = "poles", serialize_with = "as_pairs"))]
    pub values: Vec<C64>,
    /// The number of structural zeros.
    pub neutral_modes: usize,
    /// The least stable poles apart from those, with the components that take part.
    pub least_stable: Vec<Pole>,
    /// The positions in [`values`](Self::values) of the poles that rounding may have moved by more
    /// than 1e-4 of their size, or across the imaginary axis.
    pub uncertain: Vec<usize>,
    #[cfg_attr(feature = "io", serde(skip))]
    pub(crate) unit: FrequencyUnit,
}

#[cfg(feature = "io")]
fn as_pair<S: serde::Serializer>(value: &C64, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq([value.re, value.im])
}

#[cfg(feature = "io")]
fn as_pairs<S: serde::Serializer>(values: &[C64], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(values.iter().map(|value| [value.re, value.im]))
}

fn is_uncertain(found: &Eigenvalue) -> bool {
    found.side == Side::Unknown || found.error > ACCURATE * found.value.norm()
}

impl Eigenvalues {
    pub(super) fn least_stable(&self, network: &Network) -> Vec<Pole> {
        // A pole whose side is open may be less stable than any on the left.
        let all_placed = self.doubtful() == 0;
        let placed = self
            .others
            .iter()
            .filter(|found| all_placed || found.side == Side::Right);
        let mut upper: Vec<C64> = placed
            .map(|found| found.value)
            .filter(|value| value.im >= 0.0)
            .collect();
        roots::sort_by_real_part(&mut upper);
        let Ok(resolvent) = Resolvent::new(network) else {
            return Vec::new();
        };
        upper
            .iter()
            .take(DESCRIBED)
            .filter_map(|&value| resolvent.describe(value))
            .collect()
    }
}

impl Poles {
    /// What to tell a reader if some poles are [uncertain](Self::uncertain).
    pub fn warning(&self) -> Option<String> {
        let count = self.uncertain.len();
        (count > 0).then(|| {
            format!(
                "{count} of the {} poles are uncertain: they are ill-conditioned, and rounding may have moved them far or across the axis. The verdict of a check does not rest on them.",
                self.values.len()
            )
        })
    }
}

impl Network {
    /// All closed-loop poles, by balanced dense eigenvalues of each strong component of the states.
    ///
    /// ```
    /// use sectorial::{Network, Undirected, s};
    ///
    /// let mut network = Network::new();
    /// let ends = [network.add_node("a", 1.0 / s())?, network.add_node("b", 1.0 / s())?];
    /// network.add_edge(ends, Undirected(1.5))?;
    /// let poles = network.poles()?;
    /// assert_eq!(poles.neutral_modes, 1);
    /// assert!((poles.values[1].re + 3.0).abs() < 1e-14);
    /// # Ok::<(), sectorial::Error>(())
    /// ```
    pub fn poles(&self) -> Result<Poles, Error> {
        self.validate()?;
        let eigenvalues = Eigenvalues::of(self)?;
        let neutral_modes = eigenvalues.neutral.neutral;
        // Adding zero turns −0 into 0.
        let others = eigenvalues
            .others
            .iter()
            .map(|found| (found.value + ZERO, is_uncertain(found)));
        let mut all: Vec<(C64, bool)> = others
            .chain(std::iter::repeat_n((ZERO, false), neutral_modes))
            .collect();
        all.sort_by(|(a, _), (b, _)| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
        Ok(Poles {
            values: all.iter().map(|&(value, _)| value).collect(),
            neutral_modes,
            least_stable: eigenvalues.least_stable(self),
            uncertain: (0..all.len()).filter(|&k| all[k].1).collect(),
            unit: self.unit,
        })
    }
}

impl fmt::Display for Poles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use super::display::number;
        write!(
            f,
            "{} poles, of which {} at s = 0.",
            self.values.len(),
            self.neutral_modes
        )?;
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
