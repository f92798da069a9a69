//! Edge lists: a row `n, m, w` adds `w` to `M_nm`.

use super::delimited::{Delimited, Numbers, Row};
use super::text::{excerpt, number};
use crate::error::{Error, ModelError};
use crate::limits;
use std::collections::{HashMap, HashSet};

/// Rows that may stand above the data: a title, and a header.
const PREAMBLE: usize = 10;
/// Names of the three columns, in lower case without spaces or underscores.
const NAMES: [&[&str]; 3] = [
    &[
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
    ],
    &[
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
    ],
    &["weight", "weights", "w", "value", "count"],
];

/// A graph as its file lists it.
#[derive(Debug, Clone, Default)]
pub(super) struct Arcs {
    pub(super) labels: Vec<String>,
    pub(super) weights: Vec<(usize, usize, f64)>,
    /// Whether the file gives both directions itself.
    pub(super) mirrored: bool,
}

impl Arcs {
    pub(super) fn push(&mut self, n: usize, m: usize, weight: f64) -> Result<(), ModelError> {
        self.weights.push((n, m, weight));
        ModelError::check_limit(
            "the number of entries",
            self.weights.len(),
            2 * limits::EDGES,
        )
    }

    pub(super) fn warn_of_oddities(&self, warnings: &mut Vec<String>) {
        let loops = self.weights.iter().filter(|(n, m, _)| n == m).count();
        let repeats = self.weights.len()
            - loops
            - self
                .weights
                .iter()
                .filter(|(n, m, _)| n != m)
                .map(|&(n, m, _)| (n, m))
                .collect::<HashSet<_>>()
                .len();
        warnings.extend((loops > 0).then(|| format!("self-loops drop out ({loops})")));
        warnings.extend((repeats > 0).then(|| format!("repeated pairs add up ({repeats})")));
    }
}

/// What is left of a label without letter case, accents, wide forms and a closing full stop.
fn skeleton(label: &str) -> String {
    let mut plain = String::new();
    for c in label.trim_end_matches('.').to_lowercase().chars() {
        match c {
            '\u{300}'..='\u{36f}' => {
                plain.pop();
                plain.push('?');
            }
            'à'..='ɏ' => plain.push('?'),
            '！'..='～' => plain.extend(char::from_u32(c as u32 - 0xfee0)),
            _ => plain.push(c),
        }
    }
    plain
}

/// A warning if two labels, which are two nodes, may have been meant as one.
fn lookalikes(labels: &[String]) -> Option<String> {
    let mut seen = HashMap::new();
    let (first, second) = labels
        .iter()
        .find_map(|label| Some((seen.insert(skeleton(label), label)?, label)))?;
    Some(format!(
        "the labels '{}' and '{}' look alike, but are different nodes",
        excerpt(first),
        excerpt(second)
    ))
}

/// The columns of source, target and weight, and the width of the header, if there is one.
struct Layout {
    first_line: usize,
    columns: [usize; 3],
    header: Option<usize>,
}

fn named(row: &Row, kind: usize) -> Option<usize> {
    row.fields.iter().position(|field| {
        NAMES[kind].contains(&field.to_lowercase().replace([' ', '_', '-'], "").as_str())
    })
}

fn layout(file: Delimited) -> Result<Layout, Error> {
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
        let Some((source, target)) = named(row, 0).zip(named(row, 1)) else {
            continue;
        };
        // Short names such as u and v may be labels, and are a header only at the very top.
        if (row.field(source).len() > 1 && !top[..k].iter().any(has_weight))
            || (k == 0 && !recurs(row))
        {
            let weight = named(row, 2).unwrap_or(source.max(target) + 1);
            return Ok(header(row, [source, target, weight]));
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
        && named(first, 2) == Some(1)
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
            ..header(first, [0, 1, 2])
        });
    }
    let above = titles
        .checked_sub(1)
        .map(|k| top[k].width())
        .filter(|&width| width > 2 && file.separator != ' ');
    Ok(Layout {
        first_line: first.line,
        columns: [0, 1, 2],
        header: above,
    })
}

pub(super) fn parse(text: &str, warnings: &mut Vec<String>) -> Result<Arcs, Error> {
    let file = Delimited::new(text);
    let Layout {
        first_line,
        columns: [source, target, weight],
        header,
    } = layout(file)?;
    let mut arcs = Arcs::default();
    let mut index = HashMap::new();
    let mut numbers = Numbers::default();
    let mut skipped = 0;
    let mut unweighted = 0;
    let mut further = false;
    let mut first_width = None;
    for row in file.rows() {
        let row = row?;
        if row.line < first_line {
            skipped += 1;
            continue;
        }
        let fail = |cause: String| Err(Error::input(row.line, cause));
        if row.field(source).is_empty() || row.field(target).is_empty() {
            return fail(format!(
                "expected a source and a target, but found '{}'",
                excerpt(&row.fields.join(" "))
            ));
        }
        let width = *first_width.get_or_insert(row.width());
        let ragged = header.map_or(
            row.width() != width && row.width().max(width) > 3,
            |header| row.width() > header,
        );
        if ragged && file.separator == ',' {
            return fail("the number of fields changes; with commas between fields, write decimals with a point and quote labels that hold a comma".into());
        }
        let value = match row.field(weight) {
            "" if row.width() > weight || header.is_some_and(|header| header > weight) => {
                return fail("the weight is missing".into());
            }
            "" => {
                unweighted += 1;
                1.0
            }
            text => numbers.read(text, row.line)?,
        };
        further |= row.width() > 3;
        let [n, m] = [source, target].map(|column| {
            index.get(row.field(column)).copied().unwrap_or_else(|| {
                arcs.labels.push(row.field(column).into());
                *index
                    .entry(row.field(column).to_string())
                    .or_insert(arcs.labels.len() - 1)
            })
        });
        ModelError::check_limit("the number of nodes", arcs.labels.len(), limits::NODES)?;
        arcs.push(n, m, value)?;
    }
    numbers.finish(file.separator)?;
    if arcs.weights.is_empty() {
        return Err(Error::Input("no edges found below the header".into()));
    }
    let recognised = usize::from(header.is_some());
    warnings.extend(
        (skipped > recognised).then(|| {
            format!("what stands above line {first_line} is taken as a title or a header")
        }),
    );
    warnings.extend(
        (unweighted > 0).then(|| format!("rows without a weight have weight 1 ({unweighted})")),
    );
    warnings.extend(lookalikes(&arcs.labels));
    warnings.extend(further.then(|| "further columns are ignored".into()));
    arcs.warn_of_oddities(warnings);
    Ok(arcs)
}
