//! Edge lists: a row `n, m, w` adds `w` to `M_nm`.

use super::Arcs;
use super::edge_header::{Layout, layout};
use crate::error::Error;
use crate::io::delimited::{Delimited, Row};
use crate::io::numbers::Numbers;
use crate::io::text::excerpt;

/// What the first line of a KONECT file says of its edges.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Directed,
    Undirected,
    /// Undirected, and each column numbers nodes of its own.
    Bipartite,
}

fn kind_of(text: &str, warnings: &mut Vec<String>) -> Kind {
    let comment = text
        .trim_start()
        .lines()
        .next()
        .and_then(|line| line.strip_prefix('%'));
    match comment.and_then(|comment| comment.split_whitespace().next()) {
        Some("sym") => {
            warnings.push("the file starts with '% sym', so each row sets both directions".into());
            Kind::Undirected
        }
        Some("bip") => {
            warnings.push("the file starts with '% bip', so each row joins a left node and a right one in both directions".into());
            Kind::Bipartite
        }
        _ => Kind::Directed,
    }
}

/// Whether the row's own column says that it is undirected; `None` if it says neither that nor the opposite.
fn says_mutual(row: &Row, layout: &Layout) -> Option<bool> {
    let word = |column: Option<usize>| row.field(column.unwrap_or(usize::MAX)).to_ascii_lowercase();
    match (word(layout.kind).as_str(), word(layout.directed).as_str()) {
        ("undirected" | "mutual", _) | (_, "false" | "0" | "no") => Some(true),
        ("directed", _) | (_, "true" | "1" | "yes") => Some(false),
        _ => None,
    }
}

pub(super) fn parse(file: Delimited, warnings: &mut Vec<String>) -> Result<Arcs, Error> {
    let kind = kind_of(file.text, warnings);
    let layout = layout(file, warnings)?;
    let mut arcs = Arcs::default();
    let mut numbers = Numbers::default();
    let mut mutual_rows = 0;
    let mut first_unmarked = None;
    let mut has_further_columns = false;
    let mut first_width = None;
    for row in file.rows() {
        let row = row?;
        if row.line < layout.first_line {
            continue;
        }
        let fail = |cause: String| Err(Error::input(row.line, cause));
        let [source, target] = [layout.source, layout.target].map(|column| row.field(column));
        if source.is_empty() || target.is_empty() {
            let found = excerpt(&row.fields.join(" "));
            return fail(format!(
                "expected a source and a target, but found '{found}'"
            ));
        }
        let width = *first_width.get_or_insert(row.width());
        let is_ragged = match layout.header {
            Some(header) => row.width() > header,
            None => row.width() != width && row.width().max(width) > 3,
        };
        if is_ragged && file.separator == ',' {
            return fail("the number of fields changes; with commas between fields, write decimals with a point and quote labels that hold a comma".into());
        }
        let weight = match layout.weight.map(|column| (column, row.field(column))) {
            Some((column, "")) if row.width() > column || layout.header > Some(column) => {
                return fail("the weight is missing".into());
            }
            None | Some((_, "")) => None,
            Some((_, text)) => Some(numbers.read(text, row.line)?),
        };
        has_further_columns |= row.width() > layout.used_columns();
        let ends = match kind {
            Kind::Bipartite => [
                arcs.node(&format!("left {source}"))?,
                arcs.node(&format!("right {target}"))?,
            ],
            _ => [arcs.node(source)?, arcs.node(target)?],
        };
        let said = says_mutual(&row, &layout);
        if said.is_none() {
            first_unmarked.get_or_insert(row.line);
        }
        let is_mutual = said == Some(true);
        mutual_rows += usize::from(is_mutual);
        arcs.connect(ends, weight, is_mutual || kind != Kind::Directed)?;
    }
    numbers.finish(file.separator)?;
    if let Some(line) = first_unmarked.filter(|_| mutual_rows > 0) {
        return Err(Error::input(
            line,
            "other rows are marked undirected, but this one neither so nor as directed",
        ));
    }
    if arcs.arcs.is_empty() {
        return Err(Error::Input("no edges found below the header".into()));
    }
    warnings.extend(
        (mutual_rows > 0).then(|| {
            format!("rows that are marked undirected set both directions ({mutual_rows})")
        }),
    );
    warnings.extend(has_further_columns.then(|| "further columns are ignored".into()));
    Ok(arcs)
}
