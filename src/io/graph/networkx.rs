//! NetworkX's default edge list: two labels, and a Python dictionary of attributes.

use super::{Arcs, data_lines};
use crate::error::Error;
use crate::io::text::{excerpt, number};

pub(super) fn has_dictionaries(text: &str) -> bool {
    data_lines(text).next().is_some_and(|(line, _)| {
        line.ends_with("{}") || (line.ends_with('}') && line.contains("{'"))
    })
}

/// The pieces between separators that stand outside all brackets and quotes.
fn split(text: &str, separates: impl Fn(char) -> bool) -> Vec<&str> {
    let mut pieces = Vec::new();
    let mut start = 0;
    let mut depth = 0_usize;
    let mut quote = None;
    let mut last = ' ';
    for (at, c) in text.char_indices() {
        match (quote, c) {
            (Some(open), _) if c == open && last != '\\' => quote = None,
            (Some(_), _) => {}
            // An apostrophe inside a word opens nothing.
            (None, '\'' | '"') if !last.is_alphanumeric() => quote = Some(c),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth = depth.saturating_sub(1),
            (None, _) if depth == 0 && separates(c) => {
                pieces.push(text[start..at].trim());
                start = at + c.len_utf8();
            }
            _ => {}
        }
        last = c;
    }
    pieces.push(text[start..].trim());
    pieces.retain(|piece| !piece.is_empty());
    pieces
}

/// The attribute `weight`, if the dictionary has it.
fn weight_in(dictionary: &str) -> Result<Option<f64>, String> {
    let inner = dictionary
        .strip_prefix('{')
        .and_then(|rest| rest.strip_suffix('}'));
    for item in split(
        inner.ok_or("expected attributes in braces at the end")?,
        |c| c == ',',
    ) {
        if let ["'weight'" | "\"weight\"", value] = split(item, |c| c == ':')[..] {
            // NumPy writes its numbers as `np.float64(2.0)`.
            let bare = value
                .strip_suffix(')')
                .and_then(|call| call.split_once('('))
                .map_or(value, |(_, inside)| inside);
            let weight = number(bare.trim_matches('\'')).filter(|_| !bare.contains(','));
            return weight
                .map(Some)
                .ok_or_else(|| format!("the weight '{}' is not a finite number", excerpt(value)));
        }
    }
    Ok(None)
}

pub(super) fn parse(text: &str) -> Result<Arcs, Error> {
    let mut arcs = Arcs::default();
    for (row, line) in data_lines(text) {
        // Labels may hold spaces if something else separates them.
        let separators: [fn(char) -> bool; 4] = [
            |c| c == '\t',
            |c| c == ';',
            |c| c == ',',
            char::is_whitespace,
        ];
        let fields = separators
            .into_iter()
            .find_map(|separates| <[&str; 3]>::try_from(split(row, separates)).ok());
        let [source, target, dictionary] = fields.ok_or_else(|| {
            Error::input(line, "expected two labels and a dictionary; if labels hold spaces, write the list with delimiter=','")
        })?;
        let weight = weight_in(dictionary).map_err(|cause| Error::input(line, cause))?;
        let ends = [arcs.node(source)?, arcs.node(target)?];
        arcs.connect(ends, weight, false)?;
    }
    Ok(arcs)
}
