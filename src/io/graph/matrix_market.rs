//! Matrix Market files: entry `(n, m)` adds to `M_nm`. Nodes are labelled from 1.

use super::arcs::{Arc, Arcs};
use crate::error::{Error, ModelError};
use crate::io::numbers::Numbers;
use crate::io::text::excerpt;
use crate::limits;

struct Banner {
    coordinate: bool,
    pattern: bool,
    is_integer: bool,
    /// The factor from an entry to its mirror image, if only one triangle is stored.
    mirror: Option<f64>,
}

fn banner(text: &str, line: usize) -> Result<Banner, Error> {
    let lower = text.to_lowercase();
    let words: Vec<&str> = lower.split_whitespace().take(6).collect();
    let unsupported = |word: &str| {
        Error::input(
            line,
            format!("'{}' matrices are not supported", excerpt(word)),
        )
    };
    let [_, "matrix", format, field, symmetry] = words[..] else {
        return Err(Error::input(
            line,
            "expected '%%MatrixMarket matrix FORMAT FIELD SYMMETRY'",
        ));
    };
    let (coordinate, pattern) = match (format, field) {
        ("coordinate", "real" | "double" | "integer" | "pattern")
        | ("array", "real" | "double" | "integer") => (format == "coordinate", field == "pattern"),
        _ => return Err(unsupported(&format!("{format} {field}"))),
    };
    let mirror = match symmetry {
        "general" => None,
        "symmetric" => Some(1.0),
        "skew-symmetric" if pattern => {
            return Err(Error::input(
                line,
                "a pattern has no signs, so the format allows no skew-symmetric one",
            ));
        }
        "skew-symmetric" => Some(-1.0),
        other => return Err(unsupported(other)),
    };
    Ok(Banner {
        coordinate,
        pattern,
        is_integer: field == "integer",
        mirror,
    })
}

fn whole(word: &str, line: usize) -> Result<usize, Error> {
    word.parse().map_err(|_| {
        Error::input(
            line,
            format!("'{}' is not a whole number in range", excerpt(word)),
        )
    })
}

pub(crate) fn parse(text: &str, warnings: &mut Vec<String>) -> Result<Arcs, Error> {
    let mut lines = text.lines().zip(1..).skip_while(|(text, _)| {
        !text
            .trim_start_matches(['%', ' ', '\t'])
            .to_lowercase()
            .starts_with("matrixmarket")
    });
    let (first, line) = lines
        .next()
        .ok_or_else(|| Error::input(1, "the '%%MatrixMarket' line is missing"))?;
    let Banner {
        coordinate,
        pattern,
        is_integer,
        mirror,
    } = banner(first, line)?;
    let words = lines.map(|(text, line)| {
        (
            text.split('%')
                .next()
                .unwrap_or("")
                .split_whitespace()
                .take(4)
                .collect::<Vec<_>>(),
            line,
        )
    });
    let mut rows = words.filter(|(words, _)| !words.is_empty());

    let (sizes, line) = rows
        .next()
        .ok_or_else(|| Error::input(line, "the file ends before its sizes"))?;
    ModelError::check_size(
        "the number of sizes",
        if coordinate { 3 } else { 2 },
        sizes.len(),
    )
    .map_err(|cause| Error::from(cause).on_line(line))?;
    let n = whole(sizes[0], line)?;
    let checked = ModelError::check_limit("the number of rows", n, limits::NODES).and(
        ModelError::check_size("the number of columns", n, whole(sizes[1], line)?),
    );
    checked.map_err(|cause| Error::from(cause).on_line(line))?;
    // An array lists each column from the diagonal down, or from below it if skew-symmetric.
    let top = |column: usize| match mirror {
        None => 0,
        Some(sign) if sign < 0.0 => column + 1,
        Some(_) => column,
    };
    let expected = if coordinate {
        whole(sizes[2], line)?
    } else {
        (0..n).map(|column| n - top(column)).sum()
    };
    let mut places = (0..n).flat_map(|column| (top(column)..n).map(move |row| (row, column)));

    let mut arcs = Arcs::on_nodes((1..=n).map(|k| k.to_string()).collect())?;
    let mut numbers = Numbers::default();
    let mut count = 0;
    let mut last = line;
    let mut above_diagonal = false;
    let mut below_diagonal = false;
    let width = if !coordinate {
        1
    } else if pattern {
        2
    } else {
        3
    };
    for (words, line) in rows {
        count += 1;
        last = line;
        if words.len() != width || count > expected {
            return Err(Error::input(
                line,
                if count > expected {
                    format!("more than the {expected} entries announced")
                } else {
                    format!("expected {width} numbers")
                },
            ));
        }
        let index = |word: &str| {
            whole(word, line)?
                .checked_sub(1)
                .filter(|&k| k < n)
                .ok_or_else(|| Error::input(line, format!("index {word} is outside 1 to {n}")))
        };
        let (row, column) = if coordinate {
            (index(words[0])?, index(words[1])?)
        } else {
            places.next().unwrap_or_default()
        };
        let value = if pattern {
            1.0
        } else {
            numbers.read(words[width - 1], line)?
        };
        if is_integer && value.fract() != 0.0 {
            return Err(Error::input(
                line,
                format!("the banner says integer, but {value} is none; write real there"),
            ));
        }
        let arc = |from, to, weight| Arc {
            from,
            to,
            weight,
            is_mirrored: mirror.is_some(),
        };
        if value != 0.0 {
            arcs.push(arc(row, column, value))?;
        }
        if let Some(sign) = mirror
            && row != column
            && value != 0.0
        {
            above_diagonal |= row < column;
            below_diagonal |= row > column;
            arcs.push(arc(column, row, sign * value))?;
        }
    }
    if count < expected {
        return Err(Error::input(
            last,
            format!("the file ends after {count} of its {expected} entries"),
        ));
    }
    numbers.finish(' ')?;
    warnings.extend(
        (above_diagonal && below_diagonal)
            .then(|| "entries stand on both sides of the diagonal, and each is mirrored".into()),
    );
    arcs.undo_laplacian(warnings)?;
    arcs.warn_of_oddities(warnings);
    Ok(arcs)
}
