//! A scan as CSV: the frequency, and then two columns for each entry, row by row.

use super::header::Header;
use super::{Content, Sample, check_rows};
use crate::Error;
use crate::io::delimited::{Delimited, Row};
use crate::io::numbers::Numbers;
use crate::io::text::{excerpt, number};

/// Rows of a title and a header that may stand above the data.
const PREAMBLE: usize = 30;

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
    let header = Header::of(file, &above, first_line, width)?;
    let pair = header.pair()?;
    let unit = unit.map_or_else(|| header.unit(), Ok)?;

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
            .map(|column| Ok(header.sign(column) * numbers.read(row.field(column), row.line)?))
            .collect::<Result<_, Error>>()?;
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
