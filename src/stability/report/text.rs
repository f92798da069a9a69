//! The report as one screen of text.

use super::{Kind, Pole, Report, Share, Verdict, damping_ratio};
use crate::linalg::C64;
use crate::{network::FrequencyUnit, printable::printable};
use std::fmt::{self, Display, Formatter};

/// How many of each kind of item the text shows. The data holds them all.
const POLES: usize = 3;
const SHARES: usize = 4;

/// Four significant digits, without trailing zeros.
pub(crate) fn number(value: f64) -> String {
    with_digits(value, 4)
}

pub(super) fn with_digits(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    match rounded.abs() {
        size if size.is_infinite() => "∞".into(),
        size if size == 0.0 || (1e-3..1e6).contains(&size) => format!("{}", rounded + 0.0),
        _ => format!("{rounded:e}"),
    }
}

impl FrequencyUnit {
    /// A frequency given in rad/s, in this unit.
    pub(crate) fn convert(self, omega: f64) -> f64 {
        if self == Self::Hertz {
            omega / std::f64::consts::TAU
        } else {
            omega
        }
    }

    pub(crate) fn symbol(self) -> &'static str {
        if self == Self::Hertz { "Hz" } else { "rad/s" }
    }

    pub(crate) fn write(self, omega: f64) -> String {
        format!("{} {}", number(self.convert(omega)), self.symbol())
    }
}

impl Display for Verdict {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Stable => "stable",
            Self::Marginal => "marginal",
            Self::Unstable => "unstable",
            Self::Inconclusive => "inconclusive",
        })
    }
}

impl Display for Kind {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Node { "node" } else { "edge" })
    }
}

/// A name with its kind, unless it has several words and so, like "bus 7", says what it is.
pub(super) fn titled(kind: Kind, name: &str) -> String {
    if name.contains(' ') {
        printable(name)
    } else {
        format!("{kind} {}", printable(name))
    }
}

/// "a", "a and b", or "a, b and c".
pub(super) fn listed(items: &[String]) -> String {
    match items {
        [] | [_] => items.concat(),
        [others @ .., last] => format!("{} and {last}", others.join(", ")),
    }
}

impl Pole {
    pub(crate) fn describe(&self, unit: FrequencyUnit) -> String {
        pole_with_shares(self.value, &self.participation, unit)
    }
}

pub(super) fn write_notes(f: &mut Formatter<'_>, notes: &[String]) -> fmt::Result {
    if !notes.is_empty() {
        writeln!(f)?;
    }
    notes
        .iter()
        .try_for_each(|note| write!(f, "\nNote: {}", printable(note)))
}

/// The pole in a line, and those who take part in another.
pub(super) fn pole_with_shares(value: C64, participation: &[Share], unit: FrequencyUnit) -> String {
    let mut text = match value.im.abs() {
        0.0 => format!("s = {}, no oscillation", number(value.re)),
        omega => format!(
            "s = {} ± {}i: {}, damping ratio {} %",
            number(value.re),
            number(omega),
            unit.write(omega),
            number(100.0 * damping_ratio(value))
        ),
    };
    for kind in [Kind::Node, Kind::Edge] {
        let shares = participation
            .iter()
            .filter(|share| share.kind == kind && share.share >= 0.005)
            .take(SHARES);
        let names: Vec<_> = shares
            .map(|share| format!("{} ({:.0} %)", printable(&share.name), 100.0 * share.share))
            .collect();
        if !names.is_empty() {
            text += &format!("\n      {kind}s: {}", names.join(", "));
        }
    }
    text
}

/// What to say of the poles at 0, of which some are offsets on the edges.
pub(crate) fn neutral_sentence(neutral_modes: usize, edge_offsets: usize) -> Option<String> {
    let offsets = match edge_offsets {
        1 => "a constant offset that moves no node".into(),
        _ => format!("{edge_offsets} constant offsets that move no node"),
    };
    Some(match (neutral_modes - edge_offsets, edge_offsets) {
        (0, 0) => return None,
        (1, 0) => "There is 1 neutral mode at s = 0.".into(),
        (others, 0) => format!("There are {others} neutral modes at s = 0."),
        (0, _) => format!("At s = 0 there is only what integrators on the edges add: {offsets}."),
        (1, _) => format!(
            "There is 1 neutral mode at s = 0, the synchronous one. Integrators on the edges add {offsets}."
        ),
        (others, _) => format!(
            "There are {others} neutral modes at s = 0. Integrators on the edges add {offsets}."
        ),
    })
}

impl Report {
    /// The modes that an engineer asks about next, or the way to them.
    fn write_modes(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let unstable: Vec<&Pole> = self
            .poles
            .iter()
            .filter(|pole| pole.value.re > 0.0 && self.verdict == Verdict::Unstable)
            .collect();
        if !unstable.is_empty() {
            write!(f, "\n\nFastest-growing poles:")?;
        }
        for pole in unstable.iter().take(POLES) {
            write!(f, "\n  {}", pole.describe(self.unit))?;
        }
        match &self.least_damped {
            Some(mode) if mode.value.im == 0.0 => {
                write!(
                    f,
                    "\n\nNo mode oscillates. The slowest:\n  {}",
                    mode.describe(self.unit)
                )
            }
            Some(mode) => write!(f, "\n\nLeast damped mode:\n  {}", mode.describe(self.unit)),
            None if matches!(self.verdict, Verdict::Stable | Verdict::Marginal) => {
                write!(
                    f,
                    "\nFor the least damped modes, run `sectorial modes` or call `Network::modes`."
                )
            }
            None if self.verdict == Verdict::Unstable && self.scan_band.is_some() => {
                write!(
                    f,
                    "\nFor their frequencies and who takes part, run `sectorial modes` or call `Network::modes`."
                )
            }
            None => Ok(()),
        }
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let basis = match self.verdict {
            Verdict::Inconclusive => "",
            _ if self.certified => ", a certificate",
            _ => ", numerical evidence",
        };
        write!(
            f,
            "{} (method {}{basis})\n{}",
            self.verdict.to_string().to_uppercase(),
            self.method,
            printable(&self.reason)
        )?;
        if let (Some(radius), None) = (self.resolution, self.scan_band) {
            write!(
                f,
                "\nA symmetry is taken to hold the neutral mode at 0; rounding leaves {}/s open.",
                with_digits(radius, 1)
            )?;
        }
        self.write_modes(f)?;
        self.write_certificate(f)?;
        self.write_breaches(f)?;
        if let Some((rotation, worst)) = self
            .rotation
            .as_ref()
            .and_then(|rotation| Some((rotation, rotation.deviations.first()?)))
        {
            let mean = with_digits(rotation.angle.to_degrees(), 3);
            let off = with_digits(worst.angle.to_degrees(), 3);
            write!(
                f,
                "\nMean impedance angle {mean}°; {} is farthest from it, by {off}°.",
                titled(Kind::Edge, &worst.edge)
            )?;
        }
        write_notes(f, &self.notes)
    }
}
