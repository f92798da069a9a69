//! Where the data of an edge list begin, and which column is which.

use super::delimited::{Delimited, Row};
use super::text::number;
use crate::error::Error;

/// Rows that may stand above the data: a title, and a header.
const PREAMBLE: usize = 10;
// What a header may call each column, in lower case without spaces or underscores.
const SOURCE_NAMES: &[&str] = &[
    "source",
    "from",
    "src",
    "origin",
    "tail",
    "node1",
    "fromnode",
    "sourcenode",
    "fromnodeid",
    "frombus",
    "start",
    "sender",
    "n",
    "u",
    "i",
];
const TARGET_NAMES: &[&str] = &[
    "target",
    "to",
    "dst",
    "dest",
    "destination",
    "head",
    "node2",
    "tonode",
    "targetnode",
    "tonodeid",
    "tobus",
    "end",
    "receiver",
    "m",
    "v",
    "j",
];
const WEIGHT_NAMES: &[&str] = &["weight", "weights", "w", "value", "count"];

#[derive(Clone, Copy)]
pub(super) struct Columns {
    pub(super) source: usize,
    pub(super) target: usize,
    pub(super) weight: usize,
}

/// The columns unless a header names others.
const USUAL: Columns = Columns {
    source: 0,
    target: 1,
    weight: 2,
};

pub(super) struct Layout {
    pub(super) first_line: usize,
    pub(super) columns: Columns,
    /// The width of the header, if there is one.
    pub(super) header: Option<usize>,
}

fn named(row: &Row, names: &[&str]) -> Option<usize> {
    row.fields.iter().position(|field| {
        names.contains(&field.to_lowercase().replace([' ', '_', '-'], "").as_str())
    })
}

pub(super) fn layout(file: Delimited) -> Result<Layout, Error> {
    let top: Vec<Row> = file.rows().take(PREAMBLE + 1).collect::<Result<_, _>>()?;
    let later = |row: &Row| {
        let line = row.line;
        file.rows().flatten().filter(move |other| other.line > line)
    };
    let recurs = |row: &Row| {
        later(row).any(|other| {
            (0..2)
                .any(|k| (0..2).any(|j| !row.field(k).is_empty() && other.field(j) == row.field(k)))
        })
    };
    let header = |row: &Row, columns| Layout {
        first_line: row.line + 1,
        columns,
        header: Some(row.width()),
    };
    let has_weight = |row: &Row| number(row.field(2)).is_some();
    for (k, row) in top
        .iter()
        .enumerate()
        .filter(|(_, row)| row.fields.iter().all(|field| number(field).is_none()))
    {
        let Some((source, target)) = named(row, SOURCE_NAMES).zip(named(row, TARGET_NAMES)) else {
            continue;
        };
        // Short names such as u and v may be labels, and are a header only at the very top.
        if (row.field(source).len() > 1 && !top[..k].iter().any(has_weight))
            || (k == 0 && !recurs(row))
        {
            let weight = named(row, WEIGHT_NAMES).unwrap_or(source.max(target) + 1);
            return Ok(header(
                row,
                Columns {
                    source,
                    target,
                    weight,
                },
            ));
        }
    }
    let is_text = |row: &Row| {
        row.width() < 2
            || (row.width() > 2
                && !row
                    .field(2)
                    .starts_with(|c: char| c.is_ascii_digit() || "+-−.,".contains(c))
                && !has_weight(row))
    };
    let numbered = |row: &Row| (0..2).all(|k| number(row.field(k)).is_some());
    let titles = top
        .iter()
        .take_while(|row| is_text(row) && !numbered(row) && (row.width() < 2 || !recurs(row)))
        .count();
    let first = top.get(titles).ok_or_else(|| match top.last() {
        Some(row) => Error::input(
            row.line,
            "no edges found: expected rows of source, target and an optional numeric weight",
        ),
        None => Error::Input("no edges found: the file is empty".into()),
    })?;
    if first.width() == 2
        && named(first, WEIGHT_NAMES) == Some(1)
        && first.field(1).len() > 1
        && !recurs(first)
    {
        return Err(Error::input(
            first.line,
            "the header has a weight, but not both a source and a target",
        ));
    }
    // Two words above rows of numbers are a header or a title too.
    let words = first.width() == 2
        && (0..2).all(|k| number(first.field(k)).is_none())
        && later(first).next().is_some();
    if words && later(first).all(|row| numbered(&row)) {
        return Ok(Layout {
            header: None,
            ..header(first, USUAL)
        });
    }
    let above = titles
        .checked_sub(1)
        .map(|k| top[k].width())
        .filter(|&width| width > 2 && file.separator != ' ');
    Ok(Layout {
        first_line: first.line,
        columns: USUAL,
        header: above,
    })
}
