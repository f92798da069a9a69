//! A scan as CSV: the frequency, and then two columns for each entry, row by row.

use super::{Content, Pair, Sample, check_rows, radians_per};
use crate::Error;
use crate::io::delimited::{Delimited, Row};
use crate::io::numbers::Numbers;
use crate::io::text::{excerpt, number};
use std::f64::consts::PI;

/// Rows of a title and a header that may stand above the data.
const PREAMBLE: usize = 30;

/// The runs of letters in each column of the header, which may take several rows.
struct Header {
    columns: Vec<Vec<String>>,
    line: usize,
}

impl Header {
    /// From the rows above the data that have a field for each column. Others are titles.
    fn of(rows: &[Row], width: usize, separator: char) -> Result<Self, Error> {
        let mut header = Self {
            columns: vec![Vec::new(); width],
            line: rows.last().map_or(1, |row| row.line),
        };
        let mut has_names = false;
        for row in rows {
            let mut fields: Vec<String> = Vec::new();
            for field in row.fields[..row.width()]
                .iter()
                .map(|field| field.to_lowercase())
            {
                // Between spaces, a unit in brackets belongs to the name before it.
                match fields
                    .last_mut()
                    .filter(|_| separator == ' ' && field.starts_with(['(', '[']))
                {
                    Some(name) => *name += &field,
                    None => fields.push(field),
                }
            }
            if fields.len() == width {
                has_names = true;
                for (column, field) in header.columns.iter_mut().zip(fields) {
                    let field = field.replace('°', " deg ");
                    column.extend(
                        field
                            .split(|c: char| !c.is_alphabetic())
                            .filter(|word| !word.is_empty())
                            .map(String::from),
                    );
                }
            }
        }
        let names_a_form = |row: &&Row| {
            row.fields.iter().any(|field| {
                ["db", "deg", "mag", "phase"]
                    .iter()
                    .any(|word| field.to_lowercase().contains(word))
            })
        };
        match rows.last().filter(names_a_form) {
            Some(row) if !has_names => Err(Error::input(
                row.line,
                format!("the header does not have one name for each of the {width} columns"),
            )),
            _ => Ok(header),
        }
    }

    fn has(&self, column: usize, words: &[&str]) -> bool {
        self.columns
            .get(column)
            .is_some_and(|own| own.iter().any(|word| words.contains(&word.as_str())))
    }

    fn unit(&self) -> Option<f64> {
        let mut units = self.columns[0].iter().filter_map(|word| radians_per(word));
        units
            .next()
            .filter(|first| units.all(|other| other == *first))
    }

    /// What this column and the next hold.
    fn pair_at(&self, column: usize) -> Option<Pair> {
        if self.has(column, &["re", "real"]) && self.has(column + 1, &["im", "imag", "imaginary"]) {
            return Some(Pair::RealImaginary);
        }
        let angle = match (
            self.has(column + 1, &["deg", "degree", "degrees"]),
            self.has(column + 1, &["rad", "radian", "radians"]),
        ) {
            (true, false) => PI / 180.0,
            (false, true) => 1.0,
            _ => return None,
        };
        if self.has(column, &["db"]) {
            return Some(Pair::DecibelAngle(angle));
        }
        self.has(column, &["mag", "magnitude", "abs"])
            .then_some(Pair::MagnitudeAngle(angle))
    }

    fn pair(&self) -> Result<Pair, Error> {
        if self.columns.iter().all(Vec::is_empty) {
            return Ok(Pair::RealImaginary);
        }
        let mut later = (3..self.columns.len())
            .step_by(2)
            .filter_map(|column| self.pair_at(column));
        self.pair_at(1).filter(|&first| later.all(|pair| pair == first)).ok_or_else(|| {
            Error::input(self.line, "after the frequency, the header must name the columns of every entry as re and im, or as mag or dB with deg or rad")
        })
    }
}

pub(super) fn parse(text: &str, unit: Option<f64>) -> Result<Content, Error> {
    let file = Delimited::new(text);
    let is_data = |row: &Row| {
        2 * row
            .fields
            .iter()
            .filter(|field| number(field).is_some())
            .count()
            > row.width()
            && row.width() > 1
    };
    let mut rows = file.rows().peekable();
    let mut above = Vec::new();
    while let Some(row) =
        rows.next_if(|row| above.len() < PREAMBLE && !row.as_ref().is_ok_and(is_data))
    {
        above.push(row?);
    }
    let (width, first_line) = match rows.peek() {
        Some(Ok(first)) if is_data(first) => (first.width(), first.line),
        _ => {
            return Err(Error::Input(
                "no samples found: expected rows of a frequency and pairs of numbers".into(),
            ));
        }
    };
    // NumPy writes its header as a comment.
    let comment = text
        .lines()
        .take(first_line - 1)
        .zip(1..)
        .filter(|(line, _)| !line.trim().is_empty())
        .last();
    if let Some((line, number)) = comment.filter(|_| above.is_empty()) {
        let bare = Delimited {
            text: line.trim_start().trim_start_matches(['#', '%']),
            separator: file.separator,
        };
        let names = bare.rows().flatten().map(|row| Row {
            line: number,
            ..row
        });
        above.extend(names.filter(|row| row.width() >= 3));
        if Header::of(&above, width, file.separator)
            .is_ok_and(|header| header.pair().is_err() && header.unit().is_none())
        {
            above.clear();
        }
    }
    let header = Header::of(&above, width, file.separator)?;
    let pair = header.pair()?;
    let unit = unit.or(header.unit()).ok_or_else(|| {
        Error::input(header.line, "the unit of frequency is not given; name it in the first column's header, or set 'unit' to Hz, kHz, MHz, GHz or rad/s")
    })?;

    let mut numbers = Numbers::default();
    let mut samples = Vec::new();
    for row in rows {
        let row = row?;
        check_rows(&samples, row.line)?;
        if row.width() != width {
            let found = excerpt(&row.fields.join(" "));
            return Err(Error::input(
                row.line,
                format!(
                    "the first row has {width} fields, but this one has {}: '{found}'",
                    row.width()
                ),
            ));
        }
        let values: Vec<f64> = (0..width)
            .map(|column| numbers.read(row.field(column), row.line))
            .collect::<Result<_, _>>()?;
        samples.push(Sample {
            line: row.line,
            frequency: values[0] * unit,
            value: pair.matrix(&values[1..], row.line)?,
        });
    }
    numbers.finish(file.separator)?;
    Ok(Content {
        samples,
        q_ports: None,
        is_admittance: false,
        is_in_hertz: unit != 1.0,
    })
}
