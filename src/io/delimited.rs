//! Rows of fields, as spreadsheets and scripts write them.

use super::text::{excerpt, number};
use crate::error::Error;
use std::borrow::Cow;

/// Lines that the separator is inferred from, taken from the end, where no title stands.
const SAMPLE: usize = 200;
/// Fields read from one line. No square table within the limit on a file has more.
const FIELDS: usize = 20_000;

pub(super) struct Row<'a> {
    pub(super) line: usize,
    /// Trimmed and unquoted.
    pub(super) fields: Vec<Cow<'a, str>>,
}

impl Row<'_> {
    pub(super) fn field(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", |field| field)
    }

    /// The number of fields up to the last that is not empty.
    pub(super) fn width(&self) -> usize {
        self.fields
            .iter()
            .rposition(|field| !field.is_empty())
            .map_or(0, |last| last + 1)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Delimited<'a> {
    pub(super) text: &'a str,
    /// A space stands for any run of white space.
    pub(super) separator: char,
}

/// These look like comments, but stand where a value should.
fn is_spreadsheet_error(text: &str) -> bool {
    [
        "#N/A", "#NV", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#WERT!",
    ]
    .iter()
    .any(|error| text.starts_with(error))
}

/// The fields before any comment; `None` if a quotation is not closed.
fn split(line: &str, separator: char) -> Option<Vec<Cow<'_, str>>> {
    let separates = |c: char| {
        if separator == ' ' {
            c.is_whitespace()
        } else {
            c == separator
        }
    };
    let padding = |c: char| c.is_whitespace() && (separator == ' ' || c != separator);
    let mut fields = Vec::new();
    let mut rest = line;
    while fields.len() < FIELDS {
        rest = rest.trim_start_matches(padding);
        if (rest.starts_with(['#', '%']) && !is_spreadsheet_error(rest))
            || (rest.is_empty() && separator == ' ')
        {
            break;
        }
        let quote = rest
            .chars()
            .next()
            .filter(|c| matches!(c, '"' | '“' | '\''))
            .map(|open| (open, if open == '“' { '”' } else { open }));
        let closed = quote.and_then(|(open, close)| {
            let inner = &rest[open.len_utf8()..];
            let ends_field = |after: &str| {
                after.is_empty()
                    || after.starts_with(separates)
                    || after
                        .trim_start_matches(padding)
                        .chars()
                        .next()
                        .is_none_or(|c| separates(c) || c == '#')
            };
            let mut marks = inner.match_indices(close).map(|(at, _)| at).enumerate();
            let (_, end) = marks.find(|&(count, at)| {
                count % 2 == 0 && ends_field(&inner[at + close.len_utf8()..])
            })?;
            Some((
                inner[..end].trim().replace("\"\"", "\""),
                &inner[end + close.len_utf8()..],
            ))
        });
        match closed {
            Some((field, after)) => {
                fields.push(Cow::Owned(field));
                rest = if separator == ' ' {
                    after
                } else {
                    after.trim_start_matches(padding)
                };
            }
            None if rest.starts_with('"') => return None,
            None => {
                let field = &rest[..rest.find(separates).unwrap_or(rest.len())];
                // Inside a field, a comment starts only after white space or, for '#', after a number.
                let comment = field.match_indices(['#', '%']).find(|&(at, mark)| {
                    field[..at].ends_with(char::is_whitespace)
                        || (mark == "#" && fields.len() >= 2 && number(&field[..at]).is_some())
                });
                let end = comment.map_or(field.len(), |(at, _)| at);
                fields.push(Cow::Borrowed(field[..end].trim()));
                rest = &rest[end..];
            }
        }
        let Some(after) = rest.strip_prefix(separates) else {
            break;
        };
        rest = after;
    }
    Some(fields)
}

impl<'a> Delimited<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        if let Some(separator) = Self::declared(text) {
            return Self { text, separator };
        }
        let has_data = |line: &&str| {
            line.trim_start().starts_with(|c| c != '#' && c != '%')
                && line.contains(char::is_alphanumeric)
        };
        let sample: Vec<&str> = text.lines().rev().filter(has_data).take(SAMPLE).collect();
        let fields = |line: &'a str, separator: char| split(line, separator).unwrap_or_default();
        let mostly = |holds: &dyn Fn(&'a str) -> bool| {
            2 * sample.iter().filter(|line| holds(line)).count() >= sample.len().max(1)
        };
        let splits = |separator: char| {
            mostly(&|line| {
                fields(line, separator)
                    .iter()
                    .filter(|field| !field.is_empty())
                    .count()
                    > 1
            })
        };
        let separator = [';', '\t', ',']
            .into_iter()
            .find(|&separator| splits(separator))
            .unwrap_or(' ');
        // `a b 1,5` and `a b<tab>2` are three fields, not two labels.
        let spaced = |line: &'a str| {
            let words = fields(line, ' ');
            fields(line, separator).len() == 2
                && words.len() == 3
                && number(&words[2]).is_some()
                && !words[..2].concat().contains(separator)
        };
        // `a,<tab>b` is padded, not separated, by its tab.
        let padded = separator == '\t'
            && mostly(&|line| {
                fields(line, '\t')
                    .first()
                    .is_some_and(|field| field.ends_with(','))
            });
        Self {
            text,
            separator: if padded {
                ','
            } else if mostly(&spaced) {
                ' '
            } else {
                separator
            },
        }
    }

    /// The separator that a first line such as `sep=;` names.
    fn declared(text: &str) -> Option<char> {
        let mut named = text
            .lines()
            .next()?
            .trim_matches('"')
            .strip_prefix("sep=")?
            .chars();
        named.next().filter(|_| named.next().is_none())
    }

    /// The rows that are not empty.
    pub(super) fn rows(self) -> impl Iterator<Item = Result<Row<'a>, Error>> {
        let declarations = if Self::declared(self.text).is_some() {
            1
        } else {
            0
        };
        let lines = self.text.lines().zip(1..).skip(declarations);
        let rows = lines.map(move |(text, line)| {
            let fields = split(text, self.separator)
                .ok_or_else(|| Error::input(line, "a quotation mark is not closed"))?;
            match fields.iter().find(|field| is_spreadsheet_error(field)) {
                Some(field) => Err(Error::input(
                    line,
                    format!("a cell holds the spreadsheet error '{}'", excerpt(field)),
                )),
                None => Ok(Row { line, fields }),
            }
        });
        rows.filter(|row| !row.as_ref().is_ok_and(|row| row.width() == 0))
    }
}
