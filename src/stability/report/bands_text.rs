//! The bands of a report as text: what a person can act on. The data has every band and margin.

use super::text::{listed, titled, with_digits};
use super::{Band, Condition, Fault, Indentation, Report, Test};
use crate::printable::printable;
use std::fmt::{self, Formatter};

/// How many of each kind of item the text shows.
const LINES: usize = 8;
const FAULTS: usize = 4;
const INDENTATIONS: usize = 3;
/// The digits of an excess below this many degrees tell nothing.
const LEAST_ANGLE: f64 = 1.0;
/// No change of design brings down a loop gain that is higher than this.
const HIGHEST_GAIN: f64 = 10.0;
/// A pair this close to the real axis is a repeated real mode that rounding has split.
const SPLIT_BY_ROUNDING: f64 = 1e-4;
/// A band gets a line of its own among other cleared ones only if its ends are this factor apart.
const WIDE: f64 = 1.5;

/// "phase test", or "phase, shortage and gain tests".
pub(crate) fn tests_in(bands: &[Band]) -> String {
    let mut names: Vec<String> = Vec::new();
    for name in bands
        .iter()
        .filter_map(|band| band.test)
        .map(|test| test.to_string())
    {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    match names.len() {
        0 => "tests".into(),
        1 => format!("{} test", names[0]),
        _ => format!("{} tests", listed(&names)),
    }
}

/// How a band was cleared.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cleared {
    Locally,
    OnWholeNetwork,
    Not,
}

fn cleared(band: &Band) -> Cleared {
    match band.test {
        Some(test) if test.needs_whole_network() => Cleared::OnWholeNetwork,
        Some(_) => Cleared::Locally,
        None => Cleared::Not,
    }
}

/// The faults worth telling, worst first, and each component's once. Gains come last.
fn worth_telling<'a>(faults: impl Iterator<Item = &'a Fault>) -> Vec<&'a Fault> {
    let is_gain = |fault: &Fault| fault.condition == Condition::Gain;
    let mut faults: Vec<&Fault> = faults.collect();
    faults.sort_by(|a, b| {
        is_gain(a)
            .cmp(&is_gain(b))
            .then(b.excess.total_cmp(&a.excess))
    });
    let mut seen = std::collections::HashSet::new();
    faults.retain(|fault| seen.insert((&fault.name, is_gain(fault))));
    // The worst gain is told only if lowering it is a way out.
    if let Some(first) = faults.iter().position(|fault| is_gain(fault)) {
        faults.truncate(first + usize::from(faults[first].excess <= 20.0 * HIGHEST_GAIN.log10()));
    }
    faults
}

impl Report {
    /// Neighbouring bands that share a line.
    fn lines(&self) -> Vec<&[Band]> {
        let is_wide = |bands: &[Band]| bands[bands.len() - 1].to >= WIDE * bands[0].from;
        let mut lines = Vec::new();
        for run in self.bands.chunk_by(|a, b| cleared(a) == cleared(b)) {
            let by_test: Vec<&[Band]> = run.chunk_by(|a, b| a.test == b.test).collect();
            let is_plain = by_test.len() <= 3
                && by_test.iter().all(|bands| is_wide(bands))
                && by_test[1..]
                    .iter()
                    .all(|bands| self.familiar.contains(&bands[0].from));
            if is_plain && cleared(&run[0]) == Cleared::Locally {
                lines.extend(by_test);
            } else {
                lines.push(run);
            }
        }
        lines
    }

    fn range_of(&self, line: &[Band]) -> String {
        // The first band starts at an indentation, which is a matter of the proof.
        let is_first = std::ptr::eq(&line[0], &self.bands[0]);
        let from = if is_first { 0.0 } else { line[0].from };
        let to = line[line.len() - 1].to;
        let ends =
            |digits: usize| [from, to].map(|end| with_digits(self.unit.convert(end), digits));
        let unit = self.unit.symbol();
        let [low, high] = ends(3);
        match (from == 0.0, to.is_infinite()) {
            (true, true) => "all frequencies".into(),
            (true, false) if to < *self.familiar.start() => format!("near 0 {unit}"),
            (true, false) => format!("below {high} {unit}"),
            (false, true) if from < *self.familiar.start() => "all other frequencies".into(),
            (false, true) => format!("above {low} {unit}"),
            (false, false) if from < *self.familiar.start() && to >= *self.familiar.start() => {
                format!("up to {high} {unit}")
            }
            (false, false) if low == high => format!("near {low} {unit}"),
            (false, false) => format!("{low} to {high} {unit}"),
        }
    }

    fn frequency(&self, omega: f64) -> String {
        if omega < *self.familiar.start() {
            return format!("near 0 {}", self.unit.symbol());
        }
        format!(
            "at {} {}",
            with_digits(self.unit.convert(omega), 3),
            self.unit.symbol()
        )
    }

    fn cause(&self, fault: &Fault) -> String {
        let at = self.frequency(fault.frequency);
        let excess = with_digits(fault.excess, 3);
        let angle = if fault.excess < LEAST_ANGLE {
            "less than 1°".into()
        } else {
            format!("{:.0}°", fault.excess)
        };
        match fault.condition {
            Condition::Phase => format!("phase {angle} too far {at}"),
            Condition::NotSectorial => format!("not sectorial, by {angle} {at}"),
            Condition::NotPassive => format!("not passive, by {angle} {at}"),
            Condition::Sign => "its sign is opposite to the others'".into(),
            Condition::Gain => {
                let gain = with_digits(10_f64.powf(fault.excess / 20.0), 3);
                format!("loop gain {gain} {at}; below 1 would do")
            }
            Condition::Unstable if fault.frequency <= SPLIT_BY_ROUNDING * fault.excess => {
                format!("grows at {excess}/s")
            }
            Condition::Unstable => format!("grows at {excess}/s, oscillating {at}"),
        }
    }

    fn write_faults(&self, f: &mut Formatter<'_>, faults: &[&Fault]) -> fmt::Result {
        for group in faults
            .chunk_by(|a, b| (a.condition == Condition::Gain) == (b.condition == Condition::Gain))
        {
            for fault in group.iter().take(FAULTS) {
                write!(
                    f,
                    "\n      {}: {}",
                    titled(fault.kind, &fault.name),
                    self.cause(fault)
                )?;
            }
            if group.len() > FAULTS {
                write!(f, " (and {} more)", group.len() - FAULTS)?;
            }
        }
        Ok(())
    }

    /// Who limits the bands of one local test. A margin's size is left to the data: it mostly tells how
    /// far from the band's end it was taken.
    fn write_limit(f: &mut Formatter<'_>, line: &[Band]) -> fmt::Result {
        let with_margin = line.iter().filter_map(|band| Some((band, band.margin?)));
        let Some((band, _)) = with_margin.min_by(|a, b| a.1.total_cmp(&b.1)) else {
            return Ok(());
        };
        let names: Vec<String> = band.limiting.iter().map(|name| printable(name)).collect();
        if names.is_empty() || line.iter().any(|other| other.test != band.test) {
            Ok(())
        } else if band.test.is_some_and(Test::is_gain) {
            write!(f, "; the loop gain is highest at {}", listed(&names))
        } else {
            write!(f, "; limited by {}", listed(&names))
        }
    }

    fn write_line(&self, f: &mut Formatter<'_>, line: &[Band]) -> fmt::Result {
        write!(f, "\n  {:<22} ", self.range_of(line))?;
        let all_faults = || line.iter().flat_map(|band| &band.faults);
        let faults = worth_telling(all_faults());
        match cleared(&line[0]) {
            Cleared::Locally => {
                write!(f, "{}", tests_in(line))?;
                Self::write_limit(f, line)?;
            }
            Cleared::OnWholeNetwork if faults.is_empty() => {
                write!(f, "{}, on the whole network", tests_in(line))?
            }
            Cleared::OnWholeNetwork => write!(
                f,
                "{}, on the whole network; local tests fail at:",
                tests_in(line)
            )?,
            Cleared::Not => {
                let only_gains = all_faults().next().is_some()
                    && all_faults().all(|fault| fault.condition == Condition::Gain);
                write!(
                    f,
                    "not cleared{}",
                    if only_gains {
                        ", though the sampled phases fit"
                    } else {
                        ""
                    }
                )?;
            }
        }
        self.write_faults(f, &faults)
    }

    fn write_indentation(&self, f: &mut Formatter<'_>, indentation: &Indentation) -> fmt::Result {
        let state = if indentation.cleared {
            "passed, but not looked into"
        } else {
            "not cleared"
        };
        write!(
            f,
            "\n  {:<22} {state}",
            format!("at {}", self.unit.write(indentation.frequency))
        )?;
        self.write_faults(f, &worth_telling(indentation.faults.iter()))
    }

    /// The bands, the indentations that leave something open, and the unstable components.
    pub(super) fn write_certificate(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut open: Vec<&Indentation> = self
            .indentations
            .iter()
            .filter(|indentation| !indentation.closed)
            .collect();
        open.sort_by_key(|indentation| indentation.cleared);
        let lines = self.lines();
        if lines.len() + open.len() > 0 {
            let title = if self.certified {
                "Bands"
            } else {
                "Bands of the unfinished certificate"
            };
            write!(f, "\n\n{title}:")?;
        }
        for indentation in open.iter().take(INDENTATIONS) {
            self.write_indentation(f, indentation)?;
        }

        // Failed bands matter most, then wide ones, but all are shown in their place.
        let rank = |k: usize| match lines[k][0].test {
            None => -1.0,
            Some(_) => lines[k][0].from / lines[k][lines[k].len() - 1].to,
        };
        let mut chosen: Vec<usize> = (0..lines.len()).collect();
        chosen.sort_by(|&a, &b| rank(a).total_cmp(&rank(b)));
        chosen.truncate(LINES);
        chosen.sort_unstable();
        for k in chosen {
            self.write_line(f, lines[k])?;
        }
        if lines.len() > LINES {
            write!(f, "\n  and {} more bands", lines.len() - LINES)?;
        }
        if !self.unstable_components.is_empty() {
            write!(f, "\nUnstable when uncoupled:")?;
            self.write_faults(f, &self.unstable_components.iter().collect::<Vec<_>>())?;
        }
        Ok(())
    }
}
