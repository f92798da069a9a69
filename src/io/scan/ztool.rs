//! Z-tool's text: a header `f` with the ports' names, and rows of numbers written `(re+imj)`.

use super::{Content, Sample, check_rows};
use crate::Error;
use crate::io::text::excerpt;
use crate::linalg::C64;
use nalgebra::DMatrix;
use std::f64::consts::TAU;

fn fields(line: &str) -> impl Iterator<Item = &str> {
    line.split(|c: char| c.is_whitespace() || matches!(c, ',' | ';' | '"'))
        .filter(|field| !field.is_empty())
}

fn rows(text: &str) -> impl Iterator<Item = (&str, usize)> {
    text.lines().zip(1..).filter(|(line, _)| {
        fields(line)
            .next()
            .is_some_and(|first| !first.starts_with('#'))
    })
}

pub(super) fn is_ztool(text: &str) -> bool {
    rows(text)
        .nth(1)
        .and_then(|(line, _)| fields(line).next())
        .is_some_and(|first| first.starts_with('(') && first.ends_with("j)"))
}

fn complex(field: &str, line: usize) -> Result<C64, Error> {
    let value = field
        .strip_prefix('(')
        .and_then(|inner| inner.strip_suffix(')')?.parse::<C64>().ok());
    let invalid = || {
        Error::input(
            line,
            format!(
                "'{}' is not a finite number written as (re+imj)",
                excerpt(field)
            ),
        )
    };
    value.filter(|value| value.is_finite()).ok_or_else(invalid)
}

pub(super) fn parse(text: &str) -> Result<Content, Error> {
    let mut rows = rows(text);
    let (header, line) = rows.next().unwrap_or(("", 1));
    let header: Vec<String> = fields(header).map(str::to_lowercase).collect();
    let names = match header.split_first() {
        Some((first, names)) if first == "f" && !names.is_empty() => names,
        _ => {
            return Err(Error::input(
                line,
                "expected a header of f and the names of the ports, as Z-tool writes it",
            ));
        }
    };
    let ports = names.len();
    let mut samples = Vec::new();
    for (row, line) in rows {
        check_rows(&samples, line)?;
        let numbers: Vec<C64> = fields(row)
            .map(|field| complex(field, line))
            .collect::<Result<_, _>>()?;
        if numbers.len() != 1 + ports * ports {
            let cause = format!(
                "the header names {ports} ports, so a row needs {} numbers, but this one has {}",
                1 + ports * ports,
                numbers.len()
            );
            return Err(Error::input(line, cause));
        }
        if numbers[0].im != 0.0 {
            return Err(Error::input(line, "the frequency is not real"));
        }
        samples.push(Sample {
            line,
            frequency: TAU * numbers[0].re,
            value: DMatrix::from_row_slice(ports, ports, &numbers[1..]),
        });
    }
    Ok(Content {
        samples,
        q_ports: Some(
            (0..ports)
                .filter(|&port| names[port].ends_with("_q"))
                .collect(),
        ),
        is_admittance: names.iter().all(|name| {
            ["_d", "_q", "_dc"]
                .iter()
                .any(|ending| name.ends_with(ending))
        }),
        is_in_hertz: true,
    })
}
