//! The report as one screen of text.

use super::{Band, Condition, Fault, Indentation, Kind, Pole, Report, Verdict};
use crate::{network::FrequencyUnit, printable::printable};
use std::fmt::{self, Display, Formatter};

/// How many of each kind of item the text shows. The data holds them all.
const POLES: usize = 3;
const SHARES: usize = 4;
const BANDS: usize = 8;
const FAULTS: usize = 4;

/// Four significant digits, without trailing zeros.
pub(crate) fn number(value: f64) -> String {
    with_digits(value, 4)
}

fn with_digits(value: f64, digits: usize) -> String {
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

impl Pole {
    /// The pole in a line, and those who take part in another.
    pub(crate) fn describe(&self, unit: FrequencyUnit) -> String {
        let mut text = match self.value.im.abs() {
            0.0 => format!("s = {}, no oscillation", number(self.value.re)),
            omega => format!(
                "s = {} ± {}i: {}, damping ratio {} %",
                number(self.value.re),
                number(omega),
                unit.write(omega),
                number(100.0 * self.damping_ratio)
            ),
        };
        for kind in [Kind::Node, Kind::Edge] {
            let shares = self
                .participation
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
}

impl Report {
    fn write_faults(&self, f: &mut Formatter<'_>, faults: &[Fault]) -> fmt::Result {
        for group in faults
            .chunk_by(|a, b| (a.condition == Condition::Gain) == (b.condition == Condition::Gain))
        {
            let shown = if group[0].condition == Condition::Gain {
                1
            } else {
                FAULTS
            };
            for (k, fault) in group.iter().take(shown).enumerate() {
                let excess = number(fault.excess);
                let at = self.unit.write(fault.frequency);
                let cause = match fault.condition {
                    Condition::Phase => format!("phase {excess}° too far at {at}"),
                    Condition::NotSectorial => format!("not sectorial, by {excess}° at {at}"),
                    Condition::Sign => "its sign is opposite to the others'".into(),
                    Condition::Gain => format!("loop gain {excess} dB too high at {at}"),
                    Condition::Unstable if fault.frequency == 0.0 => format!("grows at {excess}/s"),
                    Condition::Unstable => format!("grows at {excess}/s, oscillating at {at}"),
                };
                let more = if k + 1 == shown && group.len() > shown {
                    format!(" (and {} more)", group.len() - shown)
                } else {
                    String::new()
                };
                // A name of several words, such as "bus 7", says what it is.
                let kind = if fault.name.contains(' ') {
                    String::new()
                } else {
                    format!("{} ", fault.kind)
                };
                write!(f, "\n      {kind}{}: {cause}{more}", printable(&fault.name))?;
            }
        }
        Ok(())
    }

    fn write_band(&self, f: &mut Formatter<'_>, band: &Band) -> fmt::Result {
        let ends = |digits: usize| {
            [band.from, band.to].map(|end| with_digits(self.unit.convert(end), digits))
        };
        let [from, to] = (4..16)
            .map(ends)
            .find(|[from, to]| from != to)
            .unwrap_or_else(|| ends(16));
        let range = format!("{from} to {to} {}", self.unit.symbol());
        let Some(test) = band.test else {
            let by_rounding = band
                .faults
                .first()
                .is_some_and(|fault| fault.condition == Condition::Gain);
            write!(
                f,
                "\n  {range:<30} not cleared{}",
                if by_rounding {
                    ", though the sampled phases fit"
                } else {
                    ""
                }
            )?;
            return self.write_faults(f, &band.faults);
        };
        write!(f, "\n  {range:<30} {test} test")?;
        if let Some(margin) = band.margin.filter(|margin| margin.is_finite()) {
            write!(
                f,
                ", margin {}{} at {}",
                number(margin),
                if test.is_gain() { " dB" } else { "°" },
                self.unit.write(band.at)
            )?;
        }
        if !band.limiting.is_empty() {
            write!(f, " ({})", printable(&band.limiting.join(", ")))?;
        }
        if test.needs_whole_network() {
            write!(f, ", on the whole network")?;
        }
        if !band.faults.is_empty() {
            write!(f, "; local tests fail at:")?;
        }
        self.write_faults(f, &band.faults)
    }

    fn write_indentation(&self, f: &mut Formatter<'_>, indentation: &Indentation) -> fmt::Result {
        let state = match (indentation.cleared, indentation.closed) {
            (true, true) => "cleared, and no pole hides inside",
            (true, false) => "cleared; nothing is known inside",
            _ => "not cleared",
        };
        write!(
            f,
            "\n  around {}, radius {}: {state}",
            self.unit.write(indentation.frequency),
            self.unit.write(indentation.radius)
        )?;
        self.write_faults(f, &indentation.faults)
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
        if let Some(radius) = self.resolution {
            write!(
                f,
                "\nResolution: a pole within {}/s of 0, or of an indentation, is taken to lie there.",
                number(radius)
            )?;
        }
        if !self.poles.is_empty() {
            write!(f, "\n\nLeast stable poles:")?;
            let unstable = self.poles.iter().filter(|pole| pole.value.re > 0.0).count();
            self.poles
                .iter()
                .take(unstable.clamp(1, POLES))
                .try_for_each(|pole| write!(f, "\n  {}", pole.describe(self.unit)))?;
        }
        if !self.bands.is_empty() {
            write!(
                f,
                "\n\n{}:",
                if self.certified {
                    "Bands"
                } else {
                    "Bands of the unfinished certificate"
                }
            )?;
            // Failed bands matter most, then wide ones, but all are shown in their place.
            let mut chosen: Vec<usize> = (0..self.bands.len()).collect();
            let rank = |band: &Band| {
                if band.test.is_none() {
                    -1.0
                } else {
                    band.from / band.to
                }
            };
            chosen.sort_by(|&a, &b| rank(&self.bands[a]).total_cmp(&rank(&self.bands[b])));
            chosen.truncate(BANDS);
            chosen.sort_unstable();
            chosen
                .iter()
                .try_for_each(|&k| self.write_band(f, &self.bands[k]))?;
            if self.bands.len() > BANDS {
                write!(f, "\n  and {} more bands", self.bands.len() - BANDS)?;
            }
        }
        if !self.indentations.is_empty() {
            write!(f, "\nIndentations:")?;
            let mut chosen: Vec<_> = self.indentations.iter().collect();
            chosen.sort_by_key(|indentation| indentation.cleared);
            chosen
                .iter()
                .take(POLES)
                .try_for_each(|indentation| self.write_indentation(f, indentation))?;
        }
        if !self.unstable_components.is_empty() {
            write!(f, "\nUnstable when uncoupled:")?;
            self.write_faults(f, &self.unstable_components)?;
        }
        if let Some((rotation, worst)) = self
            .rotation
            .as_ref()
            .and_then(|rotation| Some((rotation, rotation.deviations.first()?)))
        {
            let mean = number(rotation.angle.to_degrees());
            let off = number(worst.angle.to_degrees());
            write!(
                f,
                "\nMean impedance angle {mean}°; edge {} is farthest from it, by {off}°.",
                printable(&worst.edge)
            )?;
        }
        if !self.notes.is_empty() {
            writeln!(f)?;
        }
        self.notes
            .iter()
            .try_for_each(|note| write!(f, "\nNote: {}", printable(note)))
    }
}
