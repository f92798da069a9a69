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

/// Whether the row's own column says that it is undirected.
fn says_mutual(row: &Row, layout: &Layout) -> bool {
    let says = |column: usize, words: &[&str]| {
        words
            .iter()
            .any(|word| row.field(column).eq_ignore_ascii_case(word))
    };
    layout
        .kind
        .is_some_and(|column| says(column, &["undirected", "mutual"]))
        || layout
            .directed
            .is_some_and(|column| says(column, &["false", "0", "no"]))
}

pub(super) fn parse(file: Delimited, warnings: &mut Vec<String>) -> Result<Arcs, Error> {
    let kind = kind_of(file.text, warnings);
    let layout = layout(file, warnings)?;
    let mut arcs = Arcs::default();
    let mut numbers = Numbers::default();
    let mut mutual_rows = 0;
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
        let is_mutual = says_mutual(&row, &layout);
        mutual_rows += usize::from(is_mutual);
        arcs.connect(ends, weight, is_mutual || kind != Kind::Directed)?;
    }
    numbers.finish(file.separator)?;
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
