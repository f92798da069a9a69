//! The tree of a model file, and how TOML becomes one.

use crate::error::{Error, ModelError};
use rayon::prelude::*;
use toml::de::{DeTable, DeValue};

#[derive(Debug, Clone)]
pub(super) enum Value {
    Number(f64),
    Text(String),
    List(Vec<Value>),
    /// In the file's order.
    Table(Vec<Entry>),
    Flag(bool),
    /// A date or a null, neither of which a model has.
    Other,
}

#[derive(Debug, Clone)]
pub(super) struct Entry {
    pub(super) key: String,
    pub(super) value: Value,
    pub(super) line: usize,
}

impl Value {
    /// A bare number. One that floating point would turn into 0 is kept as its text, and so is refused later.
    pub(super) fn of_literal(text: &str) -> Self {
        match text.parse() {
            Ok(number) if super::text::underflows(text, number) => Self::Text(text.into()),
            Ok(number) => Self::Number(number),
            Err(_) => Self::Other,
        }
    }
}

pub(super) fn from_toml(text: &str) -> Result<Value, Error> {
    let quarters: usize = text
        .bytes()
        .map(|byte| match byte {
            b'=' | b'[' | b'{' => 4,
            b',' | b'\n' => 1,
            _ => 0,
        })
        .sum();
    ModelError::check_limit(
        "the number of keys and brackets",
        quarters / 4,
        crate::limits::TOML_ITEMS,
    )?;
    let starts: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
    let line = |offset: usize| 1 + starts.partition_point(|&end| end < offset);
    if let Some(whole) = in_pieces(text, &line) {
        return Ok(whole);
    }
    let table = DeTable::parse(text).map_err(|cause| {
        Error::input(
            line(cause.span().map_or(0, |span| span.start)),
            cause.message(),
        )
    })?;
    Ok(convert(DeValue::Table(table.into_inner()), &line))
}

/// A long file, parsed in pieces side by side. Each piece but the first starts at a `[[header]]`.
///
/// `None` unless that surely gives what the whole would. A cut inside a value leaves the piece before
/// it unfinished, and a table that belongs to an earlier piece shows as something other than a list.
fn in_pieces(text: &str, line: &(dyn Fn(usize) -> usize + Sync)) -> Option<Value> {
    /// In bytes. A piece and its tree stay in the cache.
    const PIECE: usize = 30_000;
    const MOST_SECTIONS: usize = 8;
    let mut cuts = vec![0];
    for (at, _) in text.match_indices("\n[[") {
        let is_header = text[at + 3..].starts_with(char::is_alphabetic);
        if is_header && at >= cuts[cuts.len() - 1] + PIECE {
            cuts.push(at + 1);
        }
    }
    if cuts.len() == 1 {
        return None;
    }
    cuts.push(text.len());

    // Each piece's entries, and for each whether it is a list that `[[headers]]` have made.
    let parse = |ends: &[usize]| -> Option<Vec<(Entry, bool)>> {
        let piece = &text[ends[0]..ends[1]];
        let table = DeTable::parse(piece).ok()?.into_inner();
        let by_headers: Vec<String> = (table.iter())
            .filter(|(key, value)| {
                value.get_ref().is_array() && piece[..key.span().start].ends_with("[[")
            })
            .map(|(key, _)| key.get_ref().to_string())
            .collect();
        let Value::Table(entries) = convert(DeValue::Table(table), &|at| line(ends[0] + at)) else {
            return None;
        };
        let marked = |entry: Entry| {
            let is_by_headers = by_headers.contains(&entry.key);
            (entry, is_by_headers)
        };
        Some(entries.into_iter().map(marked).collect())
    };
    let pieces: Vec<_> = cuts.par_windows(2).map(parse).collect::<Option<_>>()?;

    let mut all: Vec<(Entry, bool)> = Vec::new();
    for (entry, is_by_headers) in pieces.into_iter().flatten() {
        let Some((known, is_open)) = all.iter_mut().find(|(known, _)| known.key == entry.key)
        else {
            // A model has a handful of sections, and this search must stay short.
            if all.len() == MOST_SECTIONS {
                return None;
            }
            all.push((entry, is_by_headers));
            continue;
        };
        match (&mut known.value, entry.value) {
            (Value::List(items), Value::List(more)) if *is_open && is_by_headers => {
                items.extend(more)
            }
            _ => return None,
        }
    }
    Some(Value::Table(
        all.into_iter().map(|(entry, _)| entry).collect(),
    ))
}

/// The TOML parser bounds the depth of nesting, and so of this recursion.
fn convert(value: DeValue, line: &dyn Fn(usize) -> usize) -> Value {
    match value {
        DeValue::String(text) => Value::Text(text.into_owned()),
        DeValue::Integer(whole) => i128::from_str_radix(whole.as_str(), whole.radix())
            .map_or(Value::Other, |whole| Value::Number(whole as f64)),
        DeValue::Float(real) => Value::of_literal(real.as_str()),
        DeValue::Array(items) => Value::List(
            items
                .into_iter()
                .map(|item| convert(item.into_inner(), line))
                .collect(),
        ),
        DeValue::Table(table) => {
            let mut entries: Vec<_> = table.into_iter().collect();
            entries.sort_by_key(|(key, _)| key.span().start);
            let entry =
                |(key, value): (toml::Spanned<std::borrow::Cow<str>>, toml::Spanned<DeValue>)| {
                    Entry {
                        line: line(key.span().start),
                        key: key.into_inner().into_owned(),
                        value: convert(value.into_inner(), line),
                    }
                };
            Value::Table(entries.into_iter().map(entry).collect())
        }
        DeValue::Boolean(flag) => Value::Flag(flag),
        DeValue::Datetime(_) => Value::Other,
    }
}
