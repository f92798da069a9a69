//! JSON as a tree that knows its lines, its repeated keys and the digits of its numbers.

use super::document::{Entry, Value};
use crate::error::Error;

pub(super) fn parse(text: &str) -> Result<Value, Error> {
    // This pass finds every error of syntax, and bounds the depth. The next can rely on both.
    if let Err(cause) = serde_json::from_str::<serde_json::Value>(text) {
        let message = cause.to_string();
        let what = message
            .rsplit_once(" at line ")
            .map_or(message.as_str(), |(what, _)| what);
        return Err(Error::input(cause.line(), what));
    }
    let document = Reader {
        rest: text,
        line: 1,
    }
    .value();
    let has = |key: &str| matches!(&document, Value::Table(entries) if entries.iter().any(|entry| entry.key == key));
    if has("nodes") && ["links", "adjacency", "multigraph"].into_iter().any(has) {
        return Err(Error::Input(
            "is a graph in NetworkX's JSON, which is not read; save it with write_graphml or write_weighted_edgelist".into(),
        ));
    }
    if has("elements") {
        return Err(Error::Input(
            "is a graph in Cytoscape's JSON, which is not read; export it as GraphML".into(),
        ));
    }
    Ok(document)
}

/// Reads text that is known to be valid.
struct Reader<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Reader<'a> {
    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    /// Skips white space and separators, and gives the first character after them.
    fn peek(&mut self) -> Option<char> {
        let is_filler = |c: char| c.is_whitespace() || c == ',' || c == ':';
        let skipped = self.take(self.rest.len() - self.rest.trim_start_matches(is_filler).len());
        self.line += skipped.matches('\n').count();
        self.rest.chars().next()
    }

    fn text(&mut self) -> String {
        let mut texts = serde_json::Deserializer::from_str(self.rest).into_iter::<String>();
        let text = texts.next().and_then(Result::ok).unwrap_or_default();
        self.take(texts.byte_offset().max(1));
        text
    }

    /// The items up to a closing bracket.
    fn items<T>(&mut self, close: char, item: impl Fn(&mut Self) -> T) -> Vec<T> {
        self.take(1);
        let mut items = Vec::new();
        while self.peek().is_some_and(|next| next != close) {
            items.push(item(self));
        }
        self.take(1);
        items
    }

    fn value(&mut self) -> Value {
        match self.peek() {
            Some('"') => Value::Text(self.text()),
            Some('[') => Value::List(self.items(']', Self::value)),
            Some('{') => Value::Table(self.items('}', |reader| Entry {
                line: reader.line,
                key: reader.text(),
                value: reader.value(),
            })),
            _ => {
                let end = self
                    .rest
                    .find(|c: char| c.is_whitespace() || ",]}".contains(c));
                let literal = self.take(end.unwrap_or(self.rest.len()));
                literal
                    .parse()
                    .map_or_else(|_| Value::of_literal(literal), Value::Flag)
            }
        }
    }
}
