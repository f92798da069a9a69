//! Touchstone 1, for one port or two. Whatever the file holds, the value is the admittance.

use super::{Content, Pair, Sample, check_rows, radians_per};
use crate::Error;
use crate::io::numbers::finite_number;
use crate::io::text::{excerpt, number};
use crate::linalg::{C64, dense};
use nalgebra::DMatrix;
use std::f64::consts::{PI, TAU};
use std::path::Path;

const DEGREE: f64 = PI / 180.0;
/// A row of noise data has this many numbers.
const NOISE_ROW: usize = 5;

#[derive(Clone, Copy)]
enum Parameter {
    Scattering,
    Admittance,
    Impedance,
}

/// The option line.
struct Options {
    unit: f64,
    parameter: Parameter,
    pair: Pair,
    resistance: f64,
}

/// The number in an extension such as `.s2p`; 0 for version 2's `.ts`.
pub(super) fn ports_by_name(path: &Path) -> Option<usize> {
    let extension = path.extension()?.to_str()?.to_lowercase();
    if extension == "ts" {
        return Some(0);
    }
    extension
        .strip_prefix(['s', 'y', 'z'])?
        .strip_suffix('p')?
        .parse()
        .ok()
}

impl Options {
    fn parse(text: &str, line: usize) -> Result<Self, Error> {
        let mut options = Self {
            unit: TAU * 1e9,
            parameter: Parameter::Scattering,
            pair: Pair::MagnitudeAngle(DEGREE),
            resistance: 50.0,
        };
        let text = text.to_lowercase();
        let mut words = text.split_whitespace();
        while let Some(word) = words.next() {
            match word {
                "s" => options.parameter = Parameter::Scattering,
                "y" => options.parameter = Parameter::Admittance,
                "z" => options.parameter = Parameter::Impedance,
                "g" | "h" => {
                    return Err(Error::input(
                        line,
                        "hybrid G and H parameters are not read; export S, Y or Z",
                    ));
                }
                "ri" => options.pair = Pair::RealImaginary,
                "ma" => options.pair = Pair::MagnitudeAngle(DEGREE),
                "db" => options.pair = Pair::DecibelAngle(DEGREE),
                "r" => {
                    let resistance = words
                        .next()
                        .and_then(number)
                        .filter(|&resistance| resistance > 0.0);
                    options.resistance = resistance.ok_or_else(|| {
                        Error::input(line, "R needs a positive resistance after it")
                    })?;
                }
                _ => {
                    let unit = radians_per(word).filter(|_| word.ends_with("hz"));
                    options.unit = unit.ok_or_else(|| {
                        Error::input(
                            line,
                            format!("'{}' is no word of an option line", excerpt(word)),
                        )
                    })?;
                }
            }
        }
        Ok(options)
    }

    /// Files hold `y` and `z` normalised by the resistance.
    fn admittance(&self, value: DMatrix<C64>) -> Option<DMatrix<C64>> {
        let identity = DMatrix::identity(value.nrows(), value.nrows());
        let normalised = match self.parameter {
            Parameter::Scattering => {
                (&identity - &value) * dense::clear_inverse(&(&identity + &value))?
            }
            Parameter::Admittance => value,
            Parameter::Impedance => dense::clear_inverse(&value)?,
        };
        Some(normalised.unscale(self.resistance))
    }
}

pub(super) fn parse(text: &str, ports: usize) -> Result<Content, Error> {
    let mut options = None;
    let mut samples: Vec<Sample> = Vec::new();
    let mut last_frequency = f64::NEG_INFINITY;
    for (row, line) in text.lines().zip(1..) {
        let row = row.split('!').next().unwrap_or(row).trim();
        if row.is_empty() {
            continue;
        }
        if row.starts_with('[') || ports == 0 {
            return Err(Error::input(
                line,
                "this is Touchstone version 2, which is not read; export version 1",
            ));
        }
        if ports > 2 {
            return Err(Error::Input(
                "Touchstone files are read for one port or two; write the admittance as CSV".into(),
            ));
        }
        // Option lines after the first do not count.
        if let Some(words) = row.strip_prefix('#') {
            options = Some(options.map_or_else(|| Options::parse(words, line), Ok)?);
            continue;
        }
        let options = options.as_ref().ok_or_else(|| {
            Error::input(
                line,
                "expected the option line, such as '# GHz S MA R 50', before the data",
            )
        })?;
        let read = |word| finite_number(word, line);
        let numbers: Vec<f64> = row.split_whitespace().map(read).collect::<Result<_, _>>()?;
        if ports == 2 && numbers.len() == NOISE_ROW && numbers[0] <= last_frequency {
            break;
        }
        if numbers.len() != 1 + 2 * ports * ports {
            return Err(Error::input(
                line,
                format!(
                    "a row needs {} numbers, but this one has {}",
                    1 + 2 * ports * ports,
                    numbers.len()
                ),
            ));
        }
        last_frequency = numbers[0];
        if last_frequency == 0.0 {
            continue;
        }
        check_rows(&samples, line)?;
        // A two-port is written column by column.
        let value = options.admittance(options.pair.matrix(&numbers[1..], line)?.transpose());
        let value = value.ok_or_else(|| {
            Error::input(line, "the sample is a short circuit, and has no admittance")
        })?;
        samples.push(Sample {
            line,
            frequency: numbers[0] * options.unit,
            value,
        });
    }
    Ok(Content {
        samples,
        q_ports: None,
        is_admittance: true,
        is_in_hertz: true,
    })
}
