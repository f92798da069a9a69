//! GML: nested lists of keys and values. A graph is undirected unless it says `directed 1`.

use super::Arcs;
use super::arcs::{Declared, DeclaredEdge};
use crate::error::{Error, ModelError};
use crate::io::text::{excerpt, number};
use crate::limits;

/// Words, quoted texts with their quotes, and brackets; each with its line.
struct Tokens<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Iterator for Tokens<'a> {
    type Item = (&'a str, usize);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let length = match self.rest.chars().next()? {
                '#' => self.rest.find('\n').unwrap_or(self.rest.len()),
                '"' => self.rest[1..]
                    .find('"')
                    .map_or(self.rest.len(), |end| end + 2),
                c if c.is_whitespace() || c == '[' || c == ']' => c.len_utf8(),
                _ => (self
                    .rest
                    .find(|c: char| c.is_whitespace() || "[]\"".contains(c)))
                .unwrap_or(self.rest.len()),
            };
            let (token, rest) = self.rest.split_at(length);
            let line = self.line;
            self.rest = rest;
            self.line += token.matches('\n').count();
            if !token.starts_with(|c: char| c == '#' || c.is_whitespace()) {
                return Some((token, line));
            }
        }
    }
}

pub(super) fn is_gml(text: &str) -> bool {
    /// A few pairs such as `Creator "…"` may come before the graph.
    const PREAMBLE: usize = 20;
    let head: Vec<&str> = Tokens {
        rest: text,
        line: 1,
    }
    .map(|(token, _)| token)
    .take(PREAMBLE)
    .collect();
    head.chunks_exact(2)
        .any(|pair| pair[0].eq_ignore_ascii_case("graph") && pair[1] == "[")
}

/// A text without its quotes, and with the character references that writers use for all but plain ASCII.
fn unquoted(token: &str) -> String {
    let mut pieces = token.trim_matches('"').split('&');
    let mut text = pieces.next().unwrap_or_default().to_string();
    for piece in pieces {
        let decoded = piece.split_once(';').and_then(|(name, rest)| match name {
            "amp" => Some(('&', rest)),
            "quot" => Some(('"', rest)),
            _ => Some((char::from_u32(name.strip_prefix('#')?.parse().ok()?)?, rest)),
        });
        let (first, rest) = decoded.unwrap_or(('&', piece));
        text.push(first);
        text += rest;
    }
    text
}

/// The plain values of one node or edge.
#[derive(Default)]
struct Item<'a> {
    line: usize,
    values: Vec<(&'a str, &'a str)>,
}

impl Item<'_> {
    fn optional(&self, key: &str) -> Option<String> {
        let (_, value) = self
            .values
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(key))?;
        Some(unquoted(value))
    }

    fn required(&self, key: &str) -> Result<String, Error> {
        self.optional(key)
            .ok_or_else(|| Error::input(self.line, format!("'{key}' is missing")))
    }

    fn edge(&self) -> Result<DeclaredEdge, Error> {
        let read = |text: String| {
            let refusal = || {
                Error::input(
                    self.line,
                    format!("the weight '{}' is not a finite number", excerpt(&text)),
                )
            };
            number(&text)
                .filter(|_| !text.contains(','))
                .ok_or_else(refusal)
        };
        Ok(DeclaredEdge {
            line: self.line,
            ends: [self.required("source")?, self.required("target")?],
            weight: self
                .optional("weight")
                .or_else(|| self.optional("value"))
                .map(read)
                .transpose()?,
            is_mutual: true,
        })
    }
}

pub(super) fn parse(text: &str) -> Result<Arcs, Error> {
    let mut tokens = Tokens {
        rest: text,
        line: 1,
    };
    let mut declared = Declared::default();
    // Whether each edge is directed, where Gephi has said so for that edge alone.
    let mut own_directions = Vec::new();
    let mut is_directed = false;
    let mut has_graph = false;
    // The keys of the open lists, in lower case.
    let mut path: Vec<String> = Vec::new();
    let mut item = Item::default();
    while let Some((key, line)) = tokens.next() {
        let is_in = |list: &str| path == ["graph", list];
        if key == "]" {
            if is_in("node") {
                declared.nodes.push((
                    item.required("id")?,
                    item.optional("label").or_else(|| item.optional("name")),
                ));
            } else if is_in("edge") {
                declared.edges.push(item.edge()?);
                own_directions.push(item.optional("directed").map(|value| value != "0"));
            }
            path.pop()
                .ok_or_else(|| Error::input(line, "this ']' closes nothing"))?;
            continue;
        }
        let value = tokens
            .next()
            .map(|(value, _)| value)
            .filter(|&value| value != "]" && key != "[");
        match value.ok_or_else(|| Error::input(line, format!("'{}' has no value", excerpt(key))))? {
            "[" => {
                path.push(key.to_lowercase());
                ModelError::check_limit("the depth of nesting", path.len(), limits::NESTING)?;
                if path == ["graph"] && std::mem::replace(&mut has_graph, true) {
                    return Err(Error::input(
                        line,
                        "the file holds several graphs; keep one",
                    ));
                }
                if path.len() == 2 {
                    item = Item {
                        line,
                        values: Vec::new(),
                    };
                }
            }
            value if is_in("node") || is_in("edge") => item.values.push((key, value)),
            value if path == ["graph"] && key.eq_ignore_ascii_case("directed") => {
                is_directed = unquoted(value) != "0"
            }
            _ => {}
        }
    }
    if !path.is_empty() {
        return Err(Error::input(
            tokens.line,
            "the file ends inside a list; is it complete?",
        ));
    }
    for (edge, own) in declared.edges.iter_mut().zip(own_directions) {
        edge.is_mutual = !own.unwrap_or(is_directed);
    }
    declared.into_arcs()
}
