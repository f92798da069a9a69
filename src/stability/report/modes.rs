//! Modes as data, and as text.

use super::Share;
use super::text::{number, pole_with_shares};
use crate::linalg::C64;
use crate::network::FrequencyUnit;
use crate::printable::printable;
use std::fmt::{self, Display, Formatter};

/// The text names this many nodes on each side of a swing.
const NAMED: usize = 3;
/// It leaves out nodes that move less than this share of the most.
const NOTABLE: f64 = 0.05;
/// It describes this many modes in full. The table has all.
const DESCRIBED: usize = 3;
/// A damping ratio this far below 0 is beyond the error of any mode that was confirmed.
const SURELY_GROWING: f64 = 1e-5;

/// How one node's output moves in a mode.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Motion {
    /// The node's name.
    pub name: String,
    /// The length of its output, as a share of the longest.
    pub amplitude: f64,
    /// In degrees, by which it leads the node with the longest. With several ports, it is the angle
    /// of the inner product of the two outputs.
    pub angle: f64,
}

/// A closed-loop pole with its shape. A conjugate pair is one mode.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Mode {
    /// The pole, with `Im s ≥ 0`.
    #[cfg_attr(feature = "io", serde(serialize_with = "super::poles::as_pair"))]
    pub value: C64,
    /// `−Re s/|s|`, which is negative if the mode grows.
    pub damping_ratio: f64,
    /// The components that take most part, most first.
    pub participation: Vec<Share>,
    /// The motion of every node, in the order of adding. All amplitudes are 0 if the mode is hidden
    /// from the outputs. The list is empty if the shape could not be computed.
    pub shape: Vec<Motion>,
}

/// The poorly damped modes of a network.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Modes {
    /// How many the region holds, if they could be counted. A repeated one counts as often as it occurs.
    pub total: Option<usize>,
    /// Whether a count around the region confirms that none is missed. If not, a note says why.
    pub confirmed: bool,
    /// The damping ratio that bounds the region.
    pub damping: f64,
    /// The size of `s` that bounds it, in rad/s. It may be infinite.
    pub below: f64,
    /// The least damped of them, in that order.
    pub modes: Vec<Mode>,
    /// Assumptions and remarks.
    pub notes: Vec<String>,
    #[cfg_attr(feature = "io", serde(skip))]
    pub(crate) unit: FrequencyUnit,
}

/// `−Re s/|s|`, without a sign on 0.
pub(crate) fn damping_ratio(pole: C64) -> f64 {
    0.0 - pole.re / pole.norm()
}

impl Mode {
    pub(crate) fn without_shape(value: C64) -> Self {
        Self {
            value,
            damping_ratio: damping_ratio(value),
            participation: Vec::new(),
            shape: Vec::new(),
        }
    }

    /// The nodes that move notably, the most first.
    pub(crate) fn moving(&self) -> Vec<&Motion> {
        let mut moving: Vec<&Motion> = self
            .shape
            .iter()
            .filter(|motion| motion.amplitude >= NOTABLE)
            .collect();
        moving.sort_by(|a, b| b.amplitude.total_cmp(&a.amplitude));
        moving
    }

    /// The pole in a line, then those who take part, and who moves against whom.
    pub(crate) fn describe(&self, unit: FrequencyUnit) -> String {
        let text = pole_with_shares(self.value, &self.participation, unit);
        let (with, against): (Vec<&Motion>, Vec<&Motion>) = self
            .moving()
            .into_iter()
            .partition(|motion| motion.angle.abs() <= 90.0);
        let list = |side: &[&Motion]| {
            let names: Vec<String> = side
                .iter()
                .take(NAMED)
                .map(|motion| printable(&motion.name))
                .collect();
            match side.len().saturating_sub(NAMED) {
                0 => names.join(", "),
                more => format!("{} and {more} more", names.join(", ")),
            }
        };
        let shape = match (with.len(), against.len()) {
            _ if self.shape.is_empty() => "could not be computed".into(),
            (0, _) => "no node's output moves".into(),
            (1, 0) => format!("{} alone", list(&with)),
            (_, 0) => format!("{}, together", list(&with)),
            _ => format!("{} against {}", list(&with), list(&against)),
        };
        format!("{text}\n      shape: {shape}")
    }
}

impl Modes {
    /// How many modes there are, and in which region.
    pub(crate) fn headline(&self) -> String {
        let mut region = format!("a damping ratio under {} %", number(100.0 * self.damping));
        if self.below.is_finite() {
            region += &format!(", below {}", self.unit.write(self.below));
        }
        match self.total {
            None => format!("The modes with {region} could not be counted"),
            Some(0) => format!("No mode has {region}"),
            Some(1) => format!("1 mode has {region}"),
            Some(total) => format!("{total} modes have {region}"),
        }
    }

    fn write_table(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let frequency = self.unit.symbol();
        write!(
            f,
            "\n\n{frequency:>10} {:>10} {:>12}   takes most part",
            "damping", "Re s in 1/s"
        )?;
        for mode in &self.modes {
            let frequency = number(self.unit.convert(mode.value.im));
            let damping = number(100.0 * mode.damping_ratio);
            write!(
                f,
                "\n{frequency:>10} {damping:>8} % {:>12}",
                number(mode.value.re)
            )?;
            if let Some(most) = mode.participation.first() {
                write!(
                    f,
                    "   {} ({:.0} %)",
                    printable(&most.name),
                    100.0 * most.share
                )?;
            }
        }
        Ok(())
    }
}

impl Display for Modes {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}.", self.headline())?;
        match (self.confirmed, self.total) {
            (false, _) => write!(f, " This is NOT CONFIRMED; see the note below.")?,
            (true, Some(0)) => write!(f, " A count around that region confirms it.")?,
            (true, _) => write!(
                f,
                " A count around that region confirms that none is missed."
            )?,
        }
        if self.confirmed
            && self
                .modes
                .first()
                .is_some_and(|mode| mode.damping_ratio < -SURELY_GROWING)
        {
            write!(
                f,
                "\nA mode with negative damping grows: the network is unstable."
            )?;
        }
        if !self.modes.is_empty() {
            if self.total > Some(self.modes.len()) {
                write!(f, "\nThese are the {} least damped.", self.modes.len())?;
            }
            self.write_table(f)?;
            write!(f, "\n\nThe least damped in detail:")?;
        }
        for mode in self.modes.iter().take(DESCRIBED) {
            write!(f, "\n  {}", mode.describe(self.unit))?;
        }
        super::text::write_notes(f, &self.notes)
    }
}
