//! Scan files: Z-tool's text, Touchstone 1, and CSV.

mod header;
mod table;
mod touchstone;
mod ztool;

use super::document::Value;
use super::fields::{Fields, Scope, invalid, label};
use super::{Format, text};
use crate::linalg::{C64, dense};
use crate::{Error, ModelError, Scan, limits};
use nalgebra::DMatrix;
use std::f64::consts::TAU;
use std::path::Path;

/// How to read a scan file. These are the keys beside `scan` in a model file.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct ScanSettings {
    /// Take the inverse of each sample. The other settings are about the value after that.
    pub invert: bool,
    /// For CSV: `Hz`, `kHz`, `MHz`, `GHz` or `rad/s`, in place of what the header says.
    pub unit: Option<String>,
    /// Whether the q axis `leads`, as in our models, or `lags`, which is the default for Z-tool's files only.
    pub q_axis: Option<String>,
    /// See [`Scan::unstable_poles`].
    pub unstable_poles: usize,
    /// See [`Scan::passive_above`]. The default is true for Touchstone and for Z-tool's admittances.
    pub passive_above: Option<bool>,
}

/// One row of a file.
struct Sample {
    line: usize,
    /// In rad/s.
    frequency: f64,
    value: DMatrix<C64>,
}

/// What a file holds.
struct Content {
    samples: Vec<Sample>,
    /// The ports that the file names as those of a lagging q axis, if it names its ports.
    q_ports: Option<Vec<usize>>,
    is_admittance: bool,
    is_in_hertz: bool,
}

/// The rad/s in a unit of frequency, named in any letter case.
fn radians_per(unit: &str) -> Option<f64> {
    match unit.trim().to_lowercase().as_str() {
        "hz" => Some(TAU),
        "khz" => Some(TAU * 1e3),
        // Impedance spectroscopy has millihertz.
        "mhz" if unit.trim() == "mHz" => None,
        "mhz" => Some(TAU * 1e6),
        "ghz" => Some(TAU * 1e9),
        "rad" | "rad/s" => Some(1.0),
        _ => None,
    }
}

/// How two numbers make a complex one. An angle comes with the radians in its unit.
#[derive(Clone, Copy, PartialEq)]
enum Pair {
    RealImaginary,
    MagnitudeAngle(f64),
    DecibelAngle(f64),
}

impl Pair {
    fn value(self, first: f64, second: f64) -> C64 {
        match self {
            Self::RealImaginary => C64::new(first, second),
            Self::MagnitudeAngle(unit) => C64::from_polar(first, second * unit),
            Self::DecibelAngle(unit) => C64::from_polar(10_f64.powf(first / 20.0), second * unit),
        }
    }

    /// The square matrix that these numbers give row by row.
    fn matrix(self, numbers: &[f64], line: usize) -> Result<DMatrix<C64>, Error> {
        let ports = (numbers.len() / 2).isqrt();
        if ports == 0 || numbers.len() != 2 * ports * ports {
            let count = numbers.len();
            return Err(Error::input(
                line,
                format!(
                    "{count} numbers follow the frequency, but a square matrix takes 2, 8, 18, 32 …"
                ),
            ));
        }
        ModelError::check_limit("the number of ports of a scan", ports, limits::SCAN_PORTS)
            .map_err(|cause| Error::from(cause).on_line(line))?;
        if matches!(self, Self::MagnitudeAngle(_))
            && numbers.iter().step_by(2).any(|&size| size < 0.0)
        {
            return Err(Error::input(
                line,
                "a magnitude is negative; if it is in decibels, say dB in the header",
            ));
        }
        Ok(DMatrix::from_row_iterator(
            ports,
            ports,
            numbers
                .chunks_exact(2)
                .map(|pair| self.value(pair[0], pair[1])),
        ))
    }
}

fn check_rows(samples: &[Sample], line: usize) -> Result<(), Error> {
    ModelError::check_limit(
        "the number of rows of a scan",
        samples.len() + 1,
        limits::SCAN_ROWS,
    )
    .map_err(|cause| Error::from(cause).on_line(line))
}

impl Content {
    fn parse(text: &str, path: &Path, settings: &ScanSettings) -> Result<Self, Error> {
        let unit = settings.unit.as_deref().map(|unit| {
            radians_per(unit).ok_or_else(|| {
                Error::Input(format!(
                    "unknown unit '{}'; choose from Hz, kHz, MHz, GHz and rad/s",
                    text::excerpt(unit)
                ))
            })
        });
        let content = if let Some(ports) = touchstone::ports_by_name(path) {
            touchstone::parse(text, ports)?
        } else if ztool::is_ztool(text) {
            ztool::parse(text)?
        } else {
            return table::parse(text, unit.transpose()?);
        };
        match unit {
            Some(_) => Err(Error::Input(
                "the key 'unit' is for CSV only; this format states its own".into(),
            )),
            None => Ok(content),
        }
    }

    fn into_scan(mut self, settings: &ScanSettings) -> Result<Scan, Error> {
        let lags = match settings
            .q_axis
            .as_deref()
            .map(|axis| axis.trim().to_lowercase())
            .as_deref()
        {
            None => self.q_ports.is_some(),
            Some("lags") => true,
            Some("leads") => false,
            Some(other) => {
                return Err(Error::Input(format!(
                    "q_axis is 'leads' or 'lags', but not '{}'",
                    text::excerpt(other)
                )));
            }
        };
        self.samples.retain(|sample| sample.frequency != 0.0);
        self.samples
            .sort_by(|a, b| a.frequency.total_cmp(&b.frequency));
        if let Some([first, second]) = self
            .samples
            .array_windows()
            .find(|[a, b]| a.frequency == b.frequency)
        {
            return Err(Error::input(
                second.line,
                format!("the frequency of line {} is repeated", first.line),
            ));
        }
        let mut samples = Vec::new();
        for Sample {
            line,
            frequency,
            mut value,
        } in self.samples
        {
            if frequency < 0.0 {
                return Err(Error::input(line, "the frequency is negative"));
            }
            if !(frequency + value.norm_squared()).is_finite() {
                return Err(Error::input(
                    line,
                    "a number is not finite, or out of range",
                ));
            }
            let every_second = || (1..value.nrows()).step_by(2).collect();
            for port in self
                .q_ports
                .clone()
                .unwrap_or_else(every_second)
                .into_iter()
                .filter(|_| lags)
            {
                value.row_mut(port).neg_mut();
                value.column_mut(port).neg_mut();
            }
            if settings.invert {
                value = dense::clear_inverse(&value).ok_or_else(|| {
                    Error::input(line, "the sample is singular, and cannot be inverted")
                })?;
            }
            samples.push((frequency, value));
        }
        let passive_above = settings.passive_above.unwrap_or(self.is_admittance);
        Ok(Scan::new(samples)?
            .unstable_poles(settings.unstable_poles)
            .passive_above(passive_above))
    }
}

/// The scan, and whether its file counts in Hz.
fn read(path: &Path, settings: &ScanSettings) -> Result<(Scan, bool), Error> {
    super::graph::refuse_by_name(path).map_err(|cause| text::in_file(path, cause))?;
    // A scan refers to nothing by name, so its encoding does not matter.
    let (text, _) = text::read(path, Format::Matpower)?;
    let content = Content::parse(&text::normalised(&text), path, settings);
    let scan = content.and_then(|content| {
        let is_in_hertz = content.is_in_hertz;
        Ok((content.into_scan(settings)?, is_in_hertz))
    });
    scan.map_err(|cause| text::in_file(path, cause))
}

/// Reads a scan from Z-tool's text, from Touchstone 1 (`.s1p`, `.s2p`), or else from CSV.
pub fn read_scan(path: impl AsRef<Path>, settings: &ScanSettings) -> Result<Scan, Error> {
    Ok(read(path.as_ref(), settings)?.0)
}

fn flag(_: &Scope, value: &Value) -> Result<bool, ModelError> {
    match value {
        Value::Flag(flag) => Ok(*flag),
        _ => Err(invalid("expected true or false")),
    }
}

/// `{ scan = "file", … }` in a model file that lies in `folder`, and whether that file counts in Hz.
pub(super) fn of_table(fields: &Fields, folder: &Path) -> Result<(Scan, bool), ModelError> {
    let name = fields.required("scan", label)?;
    let settings = ScanSettings {
        invert: fields.optional("invert", flag)?.unwrap_or(false),
        unit: fields.optional("unit", label)?,
        q_axis: fields.optional("q_axis", label)?,
        unstable_poles: fields
            .optional("unstable_poles", Scope::count)?
            .unwrap_or(0),
        passive_above: fields.optional("passive_above", flag)?,
    };
    fields.finish()?;
    read(&folder.join(name), &settings).map_err(Error::into_cause)
}
