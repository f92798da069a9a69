//! The one place where bytes become text, and text becomes numbers.

use super::Format;
use crate::error::{Error, ModelError};
use crate::limits;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::{io::Read, path::Path};

/// Bytes examined for the zeros that betray UTF-16 without a byte-order mark.
const SNIFFED: usize = 4096;

pub(super) fn in_file(path: &Path, cause: Error) -> Error {
    Error::File {
        path: path.display().to_string(),
        cause: Box::new(cause),
    }
}

/// A file's text, and a warning if its encoding had to be assumed.
pub(super) fn read(path: &Path, format: Format) -> Result<(String, Option<String>), Error> {
    let limit = if matches!(format, Format::Toml | Format::Json) {
        limits::MODEL_FILE_BYTES
    } else {
        limits::FILE_BYTES
    };
    let load = || {
        let unreadable = |cause: std::io::Error| Error::Input(format!("cannot be read: {cause}"));
        let file = std::fs::File::open(path).map_err(unreadable)?;
        let mut bytes = Vec::new();
        ModelError::check_limit(
            "the file's size in bytes",
            file.metadata().map_or(0, |data| data.len() as usize),
            limit,
        )?;
        // A pipe or a device has no size to check beforehand.
        file.take(limit as u64 + 1)
            .read_to_end(&mut bytes)
            .map_err(unreadable)?;
        ModelError::check_limit("the file's size in bytes", bytes.len(), limit)?;
        decode(&bytes, format)
    };
    load().map_err(|cause| in_file(path, cause))
}

fn decode(bytes: &[u8], format: Format) -> Result<(String, Option<String>), Error> {
    let head = &bytes[..bytes.len().min(SNIFFED)];
    let mostly_zero = |offset: usize| {
        4 * head
            .iter()
            .skip(offset)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
            > head.len()
    };
    let (encoding, skipped) =
        Encoding::for_bom(bytes).unwrap_or_else(|| match (mostly_zero(0), mostly_zero(1)) {
            (false, true) => (UTF_16LE, 0),
            (true, false) => (UTF_16BE, 0),
            _ => (
                if std::str::from_utf8(bytes).is_ok() {
                    UTF_8
                } else {
                    WINDOWS_1252
                },
                0,
            ),
        });
    let text = encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[skipped..])
        .filter(|text| !text.contains('\0'));
    let text = text.ok_or_else(|| {
        Error::Input(
            "is not text in UTF-8, UTF-16 or Windows-1252; unpack it if it is compressed, or save it as CSV if it is a spreadsheet workbook".into(),
        )
    })?;
    // One name in two encodings would become two names. A case refers to nothing by name.
    if encoding == WINDOWS_1252
        && format != Format::Matpower
        && bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii())
    {
        return Err(Error::Input(
            "mixes UTF-8 with another encoding; save it as UTF-8".into(),
        ));
    }
    Ok((
        text.into_owned(),
        (encoding == WINDOWS_1252)
            .then(|| "the file is not UTF-8, and is read as Windows-1252".into()),
    ))
}

/// The text with `\n` for every line end, and without byte-order and end-of-file marks.
pub(super) fn normalised(text: &str) -> String {
    text.trim_end_matches('\u{1a}')
        .replace('\u{feff}', "")
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

/// A finite number, with a decimal point or a decimal comma.
pub(super) fn number(text: &str) -> Option<f64> {
    let plain = text.parse().ok().or_else(|| {
        text.replace(',', ".")
            .replace('−', "-")
            .replace(['d', 'D'], "e")
            .parse()
            .ok()
    });
    plain.filter(|value: &f64| value.is_finite() && !underflows(text, *value))
}

/// Whether a number that is not 0 is too small for floating point.
pub(super) fn underflows(text: &str, value: f64) -> bool {
    let mut digits = text.chars().take_while(|c| !c.is_alphabetic());
    value.abs() < f64::MIN_POSITIVE && digits.any(|c| ('1'..='9').contains(&c))
}

/// The start of a text, for a message.
pub(super) fn excerpt(text: &str) -> String {
    const LENGTH: usize = 60;
    if text.chars().nth(LENGTH).is_some() {
        format!("{text:.LENGTH$}…")
    } else {
        text.into()
    }
}
