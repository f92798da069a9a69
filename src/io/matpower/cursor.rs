//! A position in MATLAB text, and its lexical rules.

use crate::error::Error;
use crate::io::text::excerpt;

#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    pub(super) rest: &'a str,
    pub(super) line: usize,
}

impl<'a> Cursor<'a> {
    pub(super) fn error(&self, cause: impl Into<String>) -> Error {
        Error::input(self.line, cause)
    }

    /// The rest of the line, for a message.
    pub(super) fn ahead(&self) -> String {
        excerpt(self.rest.lines().next().unwrap_or("").trim())
    }

    pub(super) fn unexpected(&self) -> Error {
        self.error(if self.rest.is_empty() {
            "the file ends in the middle of a statement".into()
        } else {
            format!("cannot evaluate '{}'", self.ahead())
        })
    }

    fn advance(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.rest = rest;
        taken
    }

    fn skip_to_line_end(&mut self) -> &'a str {
        self.advance(self.rest.find('\n').unwrap_or(self.rest.len()))
    }

    /// Skips spaces, comments and continuations, but no line end that counts. Tells whether there were any.
    pub(super) fn skip_blank(&mut self) -> bool {
        let before = self.rest.len();
        loop {
            self.rest = self
                .rest
                .trim_start_matches(|c: char| c != '\n' && c.is_whitespace());
            if self.rest.starts_with("...") {
                self.skip_to_line_end();
                self.take("\n");
            } else if self.rest.starts_with(['%', '#']) {
                self.skip_to_line_end();
            } else {
                return self.rest.len() < before;
            }
        }
    }

    /// At the start of a line, skips a block comment, which may hold others.
    pub(super) fn skip_block_comment(&mut self) {
        let marker = |rest: &'a str| {
            let mark = rest.trim_start_matches([' ', '\t']).strip_prefix('%')?;
            mark.get(..1).filter(|_| {
                mark[1..]
                    .trim_start_matches([' ', '\t'])
                    .chars()
                    .next()
                    .is_none_or(|c| c == '\n')
            })
        };
        let mut depth = 0;
        while !self.rest.is_empty() && (depth > 0 || marker(self.rest) == Some("{")) {
            match marker(self.rest) {
                Some("{") => depth += 1,
                Some("}") => depth -= 1,
                _ => {}
            }
            self.skip_to_line_end();
            if depth > 0 && !self.rest.is_empty() {
                self.advance(1);
                self.line += 1;
            }
        }
    }

    pub(super) fn take(&mut self, token: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(token) else {
            return false;
        };
        self.rest = rest;
        if token == "\n" {
            self.line += 1;
            self.skip_block_comment();
        }
        true
    }

    /// The token, after any blanks.
    pub(super) fn next_is(&mut self, token: &str) -> bool {
        self.skip_blank();
        self.take(token)
    }

    pub(super) fn expect(&mut self, token: &str) -> Result<(), Error> {
        if self.next_is(token) {
            Ok(())
        } else {
            Err(self.unexpected())
        }
    }

    /// A name, with any fields: `mpc.bus`.
    pub(super) fn name(&mut self) -> Option<&'a str> {
        let bytes = self.rest.as_bytes();
        let letter = |k: usize| bytes.get(k).is_some_and(u8::is_ascii_alphabetic);
        let end = (0..bytes.len()).find(|&k| {
            !(bytes[k].is_ascii_alphanumeric()
                || bytes[k] == b'_'
                || (bytes[k] == b'.' && letter(k + 1)))
        });
        letter(0).then(|| self.advance(end.unwrap_or(bytes.len())))
    }

    pub(super) fn number(&mut self) -> Option<f64> {
        let bytes = self.rest.as_bytes();
        let digits = |from: usize| {
            from + bytes[from.min(bytes.len())..]
                .iter()
                .take_while(|byte| byte.is_ascii_digit())
                .count()
        };
        let mut end = digits(0);
        // In `2./x` and `2...` the point belongs to what follows.
        if bytes.get(end) == Some(&b'.')
            && !matches!(bytes.get(end + 1), Some(b'*' | b'/' | b'^' | b'.'))
        {
            end = digits(end + 1);
        }
        if matches!(bytes.get(end), Some(b'e' | b'E')) {
            let has_sign = matches!(bytes.get(end + 1), Some(b'+' | b'-'));
            end = digits(if has_sign { end + 2 } else { end + 1 });
        }
        let value = self.rest.get(..end)?.parse().ok()?;
        self.advance(end);
        Some(value)
    }

    /// A quoted text, in which a doubled mark stands for one.
    pub(super) fn text(&mut self) -> Option<String> {
        let mark = ["'", "\""]
            .into_iter()
            .find(|mark| self.rest.starts_with(mark))?;
        let mut ahead = *self;
        let mut pieces = Vec::new();
        while ahead.take(mark) {
            pieces.push(ahead.advance(ahead.rest.find(|c| c == '\n' || mark.starts_with(c))?));
            if !ahead.take(mark) {
                return None;
            }
        }
        *self = ahead;
        Some(pieces.join(mark))
    }

    /// Whether a statement ends here.
    pub(super) fn at_end(&mut self) -> bool {
        self.skip_blank();
        self.rest.is_empty() || self.rest.starts_with([';', ',', '\n'])
    }

    /// Passes over the rest of a statement without evaluating it. Returns the texts in it.
    pub(super) fn skip_statement(&mut self) -> Result<Vec<String>, Error> {
        let start = *self;
        let mut depth = 0_usize;
        let mut texts = Vec::new();
        let mut after_value = false;
        loop {
            after_value &= !self.skip_blank();
            if depth == 0 && self.at_end() {
                return Ok(texts);
            }
            let next = self.rest.chars().next().ok_or_else(|| {
                start.error("a bracket opened here is never closed; is the file complete?")
            })?;
            // Right after a value, an apostrophe is a transposition.
            if !after_value && let Some(text) = self.text() {
                texts.push(text);
                continue;
            }
            match next {
                '(' | '[' | '{' => depth += 1,
                ')' | ']' | '}' => depth = depth.saturating_sub(1),
                _ => {}
            }
            after_value = next.is_alphanumeric() || ")]}_.'".contains(next);
            self.take(next.encode_utf8(&mut [0; 4]));
        }
    }
}
