//! Edge lists: a row `n, m, w` adds `w` to `M_nm`.

use super::delimited::Delimited;
use super::edge_header::{Columns, Layout, layout};
use super::numbers::Numbers;
use super::text::excerpt;
use crate::error::{Error, ModelError};
use crate::limits;
use std::collections::{HashMap, HashSet};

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

pub(super) fn parse(text: &str, warnings: &mut Vec<String>) -> Result<Arcs, Error> {
    let file = Delimited::new(text);
    let Layout {
        first_line,
        columns: Columns {
            source,
            target,
            weight,
        },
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
        let mut node = |label: &str| {
            if let Some(&known) = index.get(label) {
                return known;
            }
            let new = arcs.labels.len();
            arcs.labels.push(label.into());
            index.insert(label.to_string(), new);
            new
        };
        let n = node(row.field(source));
        let m = node(row.field(target));
        ModelError::check_limit("the number of nodes", arcs.labels.len(), limits::NODES)?;
        arcs.push(n, m, value)?;
    }
    numbers.finish(file.separator)?;
    if arcs.weights.is_empty() {
        return Err(Error::Input("no edges found below the header".into()));
    }
    let recognised = if header.is_some() { 1 } else { 0 };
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
