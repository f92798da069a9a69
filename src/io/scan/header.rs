//! What the lines above a CSV scan say of its columns. No line that speaks of their form is ever ignored.

use super::{Pair, radians_per};
use crate::Error;
use crate::io::delimited::{Delimited, Row};
use std::f64::consts::PI;

const REAL: [&str; 2] = ["re", "real"];
const IMAGINARY: [&str; 3] = ["im", "imag", "imaginary"];
const MAGNITUDE: [&str; 3] = ["mag", "magnitude", "abs"];
const DEGREES: [&str; 4] = ["deg", "degree", "degrees", "°"];
const RADIANS: [&str; 3] = ["rad", "radian", "radians"];

/// The runs of letters, and each degree sign.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let runs = text.split(|c: char| !c.is_alphabetic());
    runs.filter(|word| !word.is_empty())
        .chain(text.matches('°'))
}

fn has(text: &str, wanted: &[&str]) -> bool {
    words(text).any(|word| {
        wanted
            .iter()
            .any(|wanted| word.eq_ignore_ascii_case(wanted))
    })
}

/// `dB`, `dBV`, `dBOhm` and the like.
fn has_decibels(text: &str) -> bool {
    words(text).any(|word| word.to_lowercase().starts_with("db"))
}

fn is_polar(text: &str) -> bool {
    has_decibels(text)
        || has(text, &MAGNITUDE)
        || has(text, &DEGREES)
        || has(text, &["phase", "angle", "arg"])
}

fn names_a_form(text: &str) -> bool {
    is_polar(text) || has(text, &REAL) || has(text, &IMAGINARY)
}

fn is_touchstone_option(line: &str) -> bool {
    const OPTIONS: [&str; 11] = [
        "hz", "khz", "mhz", "ghz", "s", "y", "z", "ri", "ma", "db", "r",
    ];
    line.starts_with('#')
        && has(line, &["s", "y", "z"])
        && words(line).all(|word| has(word, &OPTIONS))
}

/// The fields of a row. Between spaces, a unit in brackets belongs to the name before it.
fn names_in(row: &Row, separator: char) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for field in &row.fields[..row.width()] {
        match names.last_mut() {
            Some(name) if separator == ' ' && field.starts_with(['(', '[']) => *name += field,
            _ => names.push(field.to_string()),
        }
    }
    names
}

pub(super) struct Header {
    /// Each column's name, which may take several rows.
    names: Vec<String>,
    line: usize,
}

impl Header {
    /// From the rows above the data that have a field for each column; others are titles. Without any, comments
    /// serve, as NumPy writes its header as one.
    pub(super) fn of(
        file: Delimited,
        rows: &[Row],
        first_line: usize,
        width: usize,
    ) -> Result<Self, Error> {
        let above = || file.text.lines().map(str::trim).zip(1..first_line);
        if let Some((_, line)) = above().find(|(text, _)| is_touchstone_option(text)) {
            return Err(Error::input(
                line,
                "this is Touchstone's option line; name the file .s1p or .s2p",
            ));
        }
        let mut named: Vec<_> = rows
            .iter()
            .map(|row| (names_in(row, file.separator), row.line))
            .collect();
        named.retain(|(names, _)| names.len() == width);
        if named.is_empty() {
            for (text, line) in above().filter(|(text, _)| {
                names_a_form(text) || words(text).any(|word| radians_per(word).is_some())
            }) {
                let bare = Delimited {
                    text: text.trim_start_matches(['#', '%']),
                    ..file
                };
                named.extend(
                    bare.rows()
                        .flatten()
                        .map(|row| (names_in(&row, file.separator), line)),
                );
            }
            named.retain(|(names, _)| names.len() == width);
        }
        let name = |column: usize| {
            named
                .iter()
                .map(|(names, _)| names[column].as_str())
                .collect::<Vec<_>>()
                .join(" ")
        };
        let header = Self {
            names: (0..width).map(name).collect(),
            line: named.last().map_or(1, |(_, line)| *line),
        };
        match above().find(|(text, _)| is_polar(text)) {
            Some((_, line)) if header.is_blank() => Err(Error::input(
                line,
                format!("the header does not have one name for each of the {width} columns"),
            )),
            _ => Ok(header),
        }
    }

    fn is_blank(&self) -> bool {
        self.names.iter().all(|name| words(name).next().is_none())
    }

    /// The rad/s in the unit of the first column.
    pub(super) fn unit(&self) -> Result<f64, Error> {
        let name = &self.names[0];
        let is_scaled = has(name, &["min"]) || name.contains("10") || name.contains("1e");
        let mut units = words(name).filter_map(radians_per);
        let unit = units
            .next()
            .filter(|first| !is_scaled && units.all(|other| other == *first));
        unit.ok_or_else(|| {
            Error::input(self.line, "the unit of frequency is not given; name it in the first column's header, or set 'unit' to Hz, kHz, MHz, GHz or rad/s")
        })
    }

    /// −1 for a column such as `-Im(Z)`.
    pub(super) fn sign(&self, column: usize) -> f64 {
        let rest = self.names[column].strip_prefix(['-', '−']);
        if rest.is_some_and(|rest| rest.starts_with(char::is_alphabetic)) {
            -1.0
        } else {
            1.0
        }
    }

    /// What these two columns hold.
    fn pair_of(first: &str, second: &str) -> Option<Pair> {
        if has(first, &REAL) && has(second, &IMAGINARY) {
            return Some(Pair::RealImaginary);
        }
        let angle = match (has(second, &DEGREES), has(second, &RADIANS)) {
            (true, false) => PI / 180.0,
            (false, true) => 1.0,
            _ => return None,
        };
        if has_decibels(first) {
            return Some(Pair::DecibelAngle(angle));
        }
        has(first, &MAGNITUDE).then_some(Pair::MagnitudeAngle(angle))
    }

    pub(super) fn pair(&self) -> Result<Pair, Error> {
        if self.is_blank() {
            return Ok(Pair::RealImaginary);
        }
        if self
            .names
            .get(3)
            .is_some_and(|name| name.contains("21") || name.to_lowercase().contains("qd"))
        {
            return Err(Error::input(
                self.line,
                "the entries stand column by column, but are read row by row: 11, 12, 21, 22",
            ));
        }
        let entries = self.names[1..].as_chunks().0.iter().enumerate();
        let named = entries.filter(|(index, [first, second])| {
            *index == 0 || names_a_form(first) || names_a_form(second)
        });
        let mut pairs = named.map(|(_, [first, second])| Self::pair_of(first, second));
        pairs.next().flatten().filter(|&first| pairs.all(|pair| pair == Some(first))).ok_or_else(|| {
            Error::input(self.line, "after the frequency, the header must name the columns of every entry as re and im, or as mag or dB with deg or rad")
        })
    }
}
