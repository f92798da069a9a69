//! Numbers whose decimal mark may be a point or a comma.

use super::text::{excerpt, number};
use crate::error::Error;

/// One number on a line of a file.
pub(super) fn finite_number(text: &str, line: usize) -> Result<f64, Error> {
    number(text).ok_or_else(|| {
        Error::input(
            line,
            format!("'{}' is not a finite number in range", excerpt(text)),
        )
    })
}

/// Reads a file's numbers, and afterwards tells whether their decimal mark was beyond doubt.
#[derive(Default)]
pub(super) struct Numbers {
    point: Mark,
    comma: Mark,
}

/// How a file has used the point, or the comma.
#[derive(Default)]
struct Mark {
    /// Whether it certainly was a decimal mark somewhere.
    is_decimal: bool,
    /// The line and the text of its first use where it might group thousands.
    doubtful: Option<(usize, String)>,
}

impl Mark {
    fn observe(&mut self, mark: char, text: &str, line: usize) {
        let unsigned = text.trim_start_matches(['-', '+', '−']);
        let Some((whole, fraction)) = unsigned.split_once(mark) else {
            return;
        };
        let may_group_thousands = (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && fraction.len() == 3
            && fraction.bytes().all(|byte| byte.is_ascii_digit());
        if may_group_thousands {
            self.doubtful.get_or_insert_with(|| (line, text.into()));
        } else {
            self.is_decimal = true;
        }
    }

    fn is_used(&self) -> bool {
        self.is_decimal || self.doubtful.is_some()
    }

    fn refuse_doubtful(&self) -> Result<(), Error> {
        let Some((line, text)) = &self.doubtful else {
            return Ok(());
        };
        Err(Error::input(
            *line,
            format!(
                "'{text}' is ambiguous: its mark may group thousands; write all numbers with a decimal point and no grouping"
            ),
        ))
    }
}

impl Numbers {
    pub(super) fn read(&mut self, text: &str, line: usize) -> Result<f64, Error> {
        let value = finite_number(text, line)?;
        self.point.observe('.', text, line);
        self.comma.observe(',', text, line);
        Ok(value)
    }

    /// A point is decimal unless commas are; a comma is if the separator is a semicolon or other
    /// numbers show it, unless points are.
    pub(super) fn finish(self, separator: char) -> Result<(), Error> {
        let comma_is_decimal = self.comma.is_decimal || separator == ';';
        if self.point.is_used() || !comma_is_decimal {
            self.comma.refuse_doubtful()?;
        }
        if self.comma.is_used() && !self.point.is_decimal {
            self.point.refuse_doubtful()?;
        }
        Ok(())
    }
}
