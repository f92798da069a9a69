//! What the local tests show at the samples of a network with scans.

use super::text::{titled, with_digits};
use super::{Condition, Kind, Report};
use std::fmt::{self, Formatter};

/// Lines that the text shows, and bands in each. The data holds them all.
const LINES: usize = 12;
const BANDS: usize = 3;

/// A band in which the samples of one component are not passive, or not even sectorial.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Breach {
    /// The component's name.
    pub name: String,
    /// Node or edge.
    pub kind: Kind,
    /// [`Condition::NotPassive`] or [`Condition::NotSectorial`].
    pub condition: Condition,
    /// The first sample of the band.
    pub from: f64,
    /// The last.
    pub to: f64,
    /// The largest `arcsin(−λ_min(Herm H)/‖H‖)`, in degrees.
    pub excess: f64,
    /// The frequency at which it is reached.
    pub frequency: f64,
}

impl Report {
    pub(super) fn write_breaches(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.scan_band.is_none() {
            return Ok(());
        }
        if self.breaches.is_empty() {
            return write!(
                f,
                "\n\nEvery component is passive at the samples, as far as their noise shows."
            );
        }
        write!(f, "\n\nAt the samples:")?;
        let frequency = |omega: f64| with_digits(self.unit.convert(omega), 3);
        let lines: Vec<&[Breach]> = self
            .breaches
            .chunk_by(|a, b| (&a.name, a.kind, a.condition) == (&b.name, b.kind, b.condition))
            .collect();
        for line in lines.iter().take(LINES) {
            let mut worst: Vec<&Breach> = line.iter().collect();
            worst.sort_by(|a, b| b.excess.total_cmp(&a.excess));
            worst.truncate(BANDS);
            let most = format!(
                "by up to {}° at {}",
                with_digits(worst[0].excess, 2),
                frequency(worst[0].frequency)
            );
            worst.sort_by(|a, b| a.from.total_cmp(&b.from));
            let band = |breach: &&Breach| {
                if breach.from == breach.to {
                    format!("at {}", frequency(breach.from))
                } else {
                    format!(
                        "from {} to {}",
                        frequency(breach.from),
                        frequency(breach.to)
                    )
                }
            };
            let bands: Vec<String> = worst.iter().map(band).collect();
            let quality = if line[0].condition == Condition::NotPassive {
                "passive"
            } else {
                "sectorial"
            };
            let unit = self.unit.symbol();
            write!(
                f,
                "\n  {} is not {quality} {} {unit}",
                titled(line[0].kind, &line[0].name),
                bands.join(", ")
            )?;
            if line.len() > BANDS {
                write!(f, " and in {} more bands", line.len() - BANDS)?;
            }
            if line[0].condition == Condition::NotPassive {
                write!(f, "; {most} {unit}")?;
            }
        }
        if lines.len() > LINES {
            write!(f, "\n  and {} more", lines.len() - LINES)?;
        }
        Ok(())
    }
}
