//! Where the data of an edge list begin, and which column is which.

use super::arcs::identity_of;
use crate::error::Error;
use crate::io::delimited::{Delimited, Row};
use crate::io::text::{excerpt, number};

/// Rows that may stand above the data: a title, and a header.
const PREAMBLE: usize = 10;
/// Rows of data from which the kind of a column is judged.
const SAMPLE: usize = 200;
// What a header may call each column, in lower case without spaces or underscores.
const SOURCE_NAMES: &str = "source from src origin tail node1 fromnode sourcenode fromnodeid frombus bus0 fbus sourceid fromid start sender n u i";
const TARGET_NAMES: &str = "target to dst dest destination head node2 tonode targetnode tonodeid tobus bus1 tbus targetid toid end receiver m v j";
const WEIGHT_NAMES: &str = "weight weights w value count";
/// Columns that name or sort the edges, and are never their weight.
const ID_NAMES: &str =
    "id name type label key index idx kind edge edgeid lineid rowid unnamed:0 directed timeset";

pub(super) struct Layout {
    pub(super) first_line: usize,
    pub(super) source: usize,
    pub(super) target: usize,
    pub(super) weight: Option<usize>,
    /// A column that may say `Undirected`, and one that may say `false` for the same.
    pub(super) kind: Option<usize>,
    pub(super) directed: Option<usize>,
    /// The number of columns, if a header fixes it.
    pub(super) header: Option<usize>,
    has_index: bool,
}

impl Layout {
    /// Source, target and weight, in that order.
    fn usual(first_line: usize) -> Self {
        Self {
            first_line,
            source: 0,
            target: 1,
            weight: Some(2),
            kind: None,
            directed: None,
            header: None,
            has_index: false,
        }
    }

    pub(super) fn used_columns(&self) -> usize {
        2 + usize::from(self.has_index)
            + [self.weight, self.kind, self.directed]
                .iter()
                .flatten()
                .count()
    }
}

fn plain(name: &str) -> String {
    name.to_lowercase().replace([' ', '_', '-', '.'], "")
}

/// The column that has the earliest of these names.
fn named(header: &[&str], names: &str) -> Option<usize> {
    names
        .split(' ')
        .find_map(|name| header.iter().position(|field| plain(field) == name))
}

fn fields<'a>(row: &'a Row) -> Vec<&'a str> {
    (0..row.width()).map(|k| row.field(k)).collect()
}

fn ends_in(header: &[&str]) -> Option<(usize, usize)> {
    named(header, SOURCE_NAMES).zip(named(header, TARGET_NAMES))
}

/// Whether a row calls two columns source and target, by words that are hardly labels.
pub(super) fn names_ends(row: &Row) -> bool {
    let has_no_number = row.fields.iter().all(|field| number(field).is_none());
    has_no_number
        && row.width() <= SAMPLE
        && ends_in(&fields(row)).is_some_and(|(source, _)| row.field(source).len() > 1)
}

/// The top of a file.
struct Top<'a> {
    file: Delimited<'a>,
    rows: Vec<Row<'a>>,
}

impl Top<'_> {
    fn below(&self, k: usize) -> &[Row<'_>] {
        &self.rows[k + 1..]
    }

    /// Whether one of a row's first two fields is a node of any later row.
    fn recurs(&self, k: usize) -> bool {
        let row = &self.rows[k];
        let own = [0, 1].map(|column| identity_of(row.field(column)));
        let is_own = |label: &str| !label.is_empty() && own.contains(&identity_of(label));
        let mut later = self
            .file
            .rows()
            .flatten()
            .filter(|other| other.line > row.line);
        later.any(|other| is_own(other.field(0)) || is_own(other.field(1)))
    }

    /// Whether the rows below are one field longer, and start with their own number or a quoted name, as
    /// R writes them.
    fn is_one_short(&self, k: usize) -> bool {
        let header = &self.rows[k];
        let below = self.below(k);
        let is_quoted = self
            .file
            .text
            .lines()
            .nth(header.line - 1)
            .is_some_and(|line| line.starts_with('"'));
        let is_counted = below
            .iter()
            .zip(1..)
            .all(|(row, k)| row.field(0) == k.to_string());
        let is_header = is_quoted || ends_in(&fields(header)).is_some() || header.field(0) == "V1";
        // A fraction in the third field is the weight of a list whose header does not mention it.
        let has_ends = below
            .iter()
            .all(|row| number(row.field(2)).is_none_or(|value| value.fract() == 0.0));
        let mut names = std::collections::HashSet::new();
        let are_names = below
            .iter()
            .all(|row| row.fields.len() == header.width() + 1 && names.insert(row.field(0)));
        header.width() >= 2
            && !below.is_empty()
            && is_header
            && are_names
            && has_ends
            && (is_quoted || is_counted)
    }

    /// Whether row `k` is surely a header.
    fn is_header(&self, k: usize) -> bool {
        let row = &self.rows[k];
        let header = fields(row);
        let has_weight = |row: &Row| number(row.field(2)).is_some();
        if self.rows[..k].iter().any(has_weight) {
            return false;
        }
        let has_no_number = header.iter().all(|field| number(field).is_none());
        let counts_columns = |names: &[&str]| {
            names.len() >= 2
                && names
                    .iter()
                    .zip(0..)
                    .all(|(name, k)| *name == k.to_string())
        };
        let has_index = header.len() > 2 && header[0].is_empty() && !header[1].is_empty();
        let has_text_labels = || {
            !self.below(k).is_empty()
                && self
                    .below(k)
                    .iter()
                    .all(|row| number(row.field(0)).is_none())
        };
        names_ends(row)
            // Short names such as u and v may be labels, and are a header only at the very top.
            || (k == 0 && has_no_number && ends_in(&header).is_some() && !self.recurs(k))
            || (has_index && (has_no_number || counts_columns(&header[1..])))
            || (has_no_number && self.is_one_short(k))
            || (counts_columns(&header) && has_text_labels() && !self.recurs(k))
    }

    fn is_numeric(&self, k: usize, column: usize) -> bool {
        let numbers = self
            .below(k)
            .iter()
            .filter(|row| number(row.field(column)).is_some());
        2 * numbers.count() >= self.below(k).len().max(1)
    }

    /// The layout that the header in row `k` gives.
    fn under_header(&self, k: usize, warnings: &mut Vec<String>) -> Layout {
        let mut header = fields(&self.rows[k]);
        if self.is_one_short(k) {
            header.insert(0, "");
        }
        let is_id = |column: usize| {
            header
                .get(column)
                .is_some_and(|name| name.is_empty() || named(&[name], ID_NAMES).is_some())
        };
        let has_index = header[0].is_empty()
            || (header.len() > 2 && is_id(0) && !is_id(1) && ends_in(&header).is_none());
        warnings.extend(has_index.then(|| "the first column is taken as an index".into()));
        let first = usize::from(has_index);
        let (source, target) = ends_in(&header).unwrap_or((first, first + 1));

        // Columns that a header only numbers are in the usual order.
        let is_numbered = header[first]
            .trim_start_matches(['V', 'X'])
            .parse::<u8>()
            .is_ok();
        let is_candidate = |&column: &usize| {
            column != source && column != target && !is_id(column) && self.is_numeric(k, column)
        };
        let candidates: Vec<usize> = (first..header.len()).filter(is_candidate).collect();
        let weight = match (named(&header, WEIGHT_NAMES), &candidates[..]) {
            (Some(column), _) => Some(column),
            (None, _) if is_numbered || header.len() == first + 2 => Some(first + 2),
            (None, &[only]) => {
                warnings.push(format!(
                    "the column '{}' is taken as the weight",
                    excerpt(header[only])
                ));
                Some(only)
            }
            (None, []) => None,
            (None, several) => {
                let names: Vec<&str> = several.iter().map(|&column| header[column]).collect();
                warnings.push(format!(
                    "none of the columns {} is named 'weight', so none is used; rename one",
                    excerpt(&names.join(", "))
                ));
                None
            }
        };
        Layout {
            first_line: self.rows[k].line + 1,
            source,
            target,
            weight,
            kind: named(&header, "type"),
            directed: named(&header, "directed"),
            header: Some(header.len()),
            has_index,
        }
    }

    /// The number of rows at the top that are text, and no edges.
    fn titles(&self) -> usize {
        let is_title = |(k, row): &(usize, &Row)| {
            let starts_number = row
                .field(2)
                .starts_with(|c: char| c.is_ascii_digit() || "+-−.,".contains(c));
            let is_numbered = (0..2).all(|column| number(row.field(column)).is_some());
            row.width() < 2
                || (row.width() > 2 && !starts_number && !is_numbered && !self.recurs(*k))
        };
        self.rows
            .iter()
            .enumerate()
            .take(PREAMBLE + 1)
            .take_while(is_title)
            .count()
    }
}

pub(super) fn layout(file: Delimited, warnings: &mut Vec<String>) -> Result<Layout, Error> {
    let top = Top {
        file,
        rows: file
            .rows()
            .take(PREAMBLE + SAMPLE)
            .collect::<Result<_, _>>()?,
    };
    let mut skip = |k: usize| {
        let line = top.rows[k].line;
        warnings.extend(
            (k > 0)
                .then(|| format!("what stands above line {line} is taken as a title or a header")),
        );
    };
    if let Some(k) = (0..top.rows.len().min(PREAMBLE + 1)).find(|&k| top.is_header(k)) {
        skip(k);
        return Ok(top.under_header(k, warnings));
    }

    let titles = top.titles();
    let Some(first) = top.rows.get(titles).filter(|_| titles <= PREAMBLE) else {
        return Err(match top.rows[..titles].last() {
            Some(row) => Error::input(
                row.line,
                "no edges found: expected rows of source, target and an optional numeric weight",
            ),
            None => Error::Input("no edges found: the file is empty".into()),
        });
    };
    let are_words =
        first.width() == 2 && (0..2).all(|column| number(first.field(column)).is_none());
    if are_words && !top.recurs(titles) {
        if named(&fields(first), WEIGHT_NAMES) == Some(1) && first.field(1).len() > 1 {
            return Err(Error::input(
                first.line,
                "the header has a weight, but not both a source and a target",
            ));
        }
        if let Some(next) = top.below(titles).first() {
            warnings.push(format!(
                "'{}' and '{}' never recur, and are taken as a header; if they are an edge, put 'source,target' above them",
                excerpt(first.field(0)),
                excerpt(first.field(1))
            ));
            return Ok(Layout::usual(next.line));
        }
    }
    skip(titles);
    // The last title is a header with names of its own if it has as many fields as the data.
    let header = titles.checked_sub(1).filter(|&k| {
        let width = top.rows[k].width();
        width > 2
            && (file.separator != ' '
                || (width == first.width() && named(&fields(&top.rows[k]), ID_NAMES).is_some()))
    });
    Ok(header.map_or(Layout::usual(first.line), |k| top.under_header(k, warnings)))
}
