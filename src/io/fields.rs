//! One table of a model file, read key by key, and the values that keys can have.

use super::document::{Entry, Value};
use super::text::excerpt;
use super::{response, scan};
use crate::error::{Error, ModelError};
use crate::linalg::decimal;
use crate::polynomial::{self, Compact, Expression, RationalMatrix, Written, roots};
use crate::transfer::{System, Transfer, delay::DelayedModes, improper::Improper};
use nalgebra::DMatrix;
use num_traits::Zero;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

/// What all tables of a file share.
#[derive(Default)]
pub(super) struct Shared {
    pub(super) parameters: HashMap<String, Written>,
    /// The folder that the paths of scans start from.
    pub(super) folder: PathBuf,
    /// Whether some scan counts in Hz.
    pub(super) has_scan_in_hertz: AtomicBool,
    /// Large files repeat a few expressions many times.
    known: Mutex<HashMap<String, (Improper, Vec<Cancelled>)>>,
}

/// A factor in the closed right half-plane that lowest terms have cancelled.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Cancelled {
    pub(super) factor: String,
    expression: String,
}

/// What the expressions of one table can see, and what they leave behind.
pub(super) struct Scope<'a> {
    shared: &'a Shared,
    pub(super) cancelled: RefCell<Vec<Cancelled>>,
}

pub(super) fn invalid(cause: impl Into<String>) -> ModelError {
    ModelError::Invalid(cause.into())
}

impl<'a> Scope<'a> {
    pub(super) fn new(shared: &'a Shared) -> Self {
        Self {
            shared,
            cancelled: RefCell::default(),
        }
    }

    /// A number, an expression, coefficients, or zeros and poles.
    pub(super) fn expression(&self, value: &Value) -> Result<Written, ModelError> {
        match value {
            Value::Number(number) => {
                let exact = polynomial::decimal(*number);
                exact
                    .map(Written::from)
                    .ok_or(ModelError::NotFinite { what: "a number" })
            }
            Value::Text(text) => Ok(polynomial::parse(text, &|name| {
                self.shared.parameters.get(name)
            })?),
            Value::Table(_) if Fields::new(value, self)?.has("scan") => Err(invalid(
                "a scan stands for a whole value, and cannot be an entry or a parameter",
            )),
            Value::Table(_) => response::rational(&Fields::new(value, self)?),
            _ => Err(invalid("expected a number or an expression in quotes")),
        }
    }

    /// Keeps the cancelled factors that have a root in the closed right half-plane, for a warning.
    fn note_cancelled(&self, written: &Written, expression: &str) -> Result<(), ModelError> {
        for factor in &written.cancelled {
            let rounded = factor.without_delays().map(Compact::nearest);
            let (is_stable, shown) = if factor.has_delay() {
                let modes = DelayedModes::of(factor)?;
                (
                    modes.zeros() == 0 && modes.unstable() == Some(0),
                    format!("that would be {rounded:.6} without its delays"),
                )
            } else {
                (
                    roots::modes(rounded.coefficients())?
                        .iter()
                        .all(|root| root.re < 0.0),
                    format!("{rounded:.6}"),
                )
            };
            if !is_stable {
                self.cancelled.borrow_mut().push(Cancelled {
                    factor: shown,
                    expression: expression.into(),
                });
            }
        }
        Ok(())
    }

    pub(super) fn number(&self, value: &Value) -> Result<f64, ModelError> {
        if let Value::Number(number) = value {
            return ModelError::check_finite("a number", [number]).map(|()| *number);
        }
        let exact = self.expression(value)?.value.constant();
        let exact = exact.ok_or_else(|| invalid("expected a constant, without s"))?;
        if !exact.is_zero() && !exact.nearest().is_normal() {
            return Err(invalid(
                "a number is beyond the range of floating-point numbers",
            ));
        }
        Ok(exact.nearest())
    }

    /// A whole number that is not negative.
    pub(super) fn count(&self, value: &Value) -> Result<usize, ModelError> {
        let number = self.number(value)?;
        let is_count = number.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(&number);
        is_count
            .then_some(number as usize)
            .ok_or_else(|| invalid("expected a whole number, 0 or more"))
    }

    /// A matrix of constants. A single constant is 1×1.
    pub(super) fn matrix(&self, value: &Value) -> Result<DMatrix<f64>, ModelError> {
        let rows = rows_of(value)?;
        let entries = rows
            .iter()
            .flat_map(|row| *row)
            .map(|entry| self.number(entry))
            .collect::<Result<Vec<_>, _>>()?;
        Ok(DMatrix::from_row_slice(
            rows.len(),
            rows.first().map_or(0, |row| row.len()),
            &entries,
        ))
    }

    /// The same, where a flat list is one row.
    fn row_or_matrix(&self, value: &Value) -> Result<DMatrix<f64>, ModelError> {
        if is_flat(value) {
            self.matrix(&Value::List(vec![value.clone()]))
        } else {
            self.matrix(value)
        }
    }

    /// The same, where a flat list is one column.
    fn column_or_matrix(&self, value: &Value) -> Result<DMatrix<f64>, ModelError> {
        let matrix = self.row_or_matrix(value)?;
        Ok(if is_flat(value) {
            matrix.transpose()
        } else {
            matrix
        })
    }

    /// A response that has to be proper.
    pub(super) fn system(&self, value: &Value) -> Result<System, ModelError> {
        self.response(value)?.into_proper()
    }

    /// Anything that [`expression`](Self::expression) reads, a matrix of those, state space, or a scan.
    pub(super) fn response(&self, value: &Value) -> Result<Improper, ModelError> {
        let key = match value {
            Value::Number(number) => return System::scalar((*number).into()).map(Improper::from),
            Value::Table(_) if Fields::new(value, self)?.has("scan") => {
                let (scan, is_in_hertz) =
                    scan::of_table(&Fields::new(value, self)?, &self.shared.folder)?;
                self.shared.has_scan_in_hertz.fetch_or(is_in_hertz, Relaxed);
                return scan.system().map(Improper::from);
            }
            Value::Table(_) if !response::is_rational(&Fields::new(value, self)?) => {
                return self
                    .state_space(&Fields::new(value, self)?)
                    .map(Improper::from);
            }
            Value::Text(text) => format!("'{text}"),
            _ => format!("{value:?}"),
        };
        let known = || {
            self.shared
                .known
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        let found = known().get(&key).cloned();
        let (response, cancelled) = match found {
            Some(found) => found,
            None => {
                let own = Scope::new(self.shared);
                let new = (own.rational_response(value, &key)?, own.cancelled.take());
                known().insert(key, new.clone());
                new
            }
        };
        self.cancelled.borrow_mut().extend(cancelled);
        Ok(response)
    }

    fn rational_response(&self, value: &Value, key: &str) -> Result<Improper, ModelError> {
        let rows = rows_of(value)?;
        ModelError::check_limit(
            "the number of ports",
            rows.len().max(rows.first().map_or(0, |row| row.len())),
            crate::limits::PORTS,
        )?;
        let mut is_computed = looks_computed(&rows);
        let shape = (rows.len(), rows.first().map_or(0, |row| row.len()));
        let mut entries = Vec::new();
        for entry in rows.iter().copied().flatten() {
            let written = self.expression(entry)?;
            self.note_cancelled(&written, key)?;
            is_computed |= written.is_rounded;
            entries.push(written.value);
        }
        if entries.iter().any(|entry| entry.rational().is_none()) {
            let ratios: Vec<_> = entries.into_iter().map(Expression::into_ratio).collect();
            return Improper::with_delays(shape, &ratios, !is_computed);
        }
        let mut entries = entries.into_iter().filter_map(Expression::into_rational);
        let rows = (0..shape.0).map(|_| entries.by_ref().take(shape.1).collect::<Vec<_>>());
        let realise = if is_computed {
            System::from_computed
        } else {
            System::from_written
        };
        Improper::of(&RationalMatrix::from_rows(rows)?, realise)
    }

    fn state_space(&self, fields: &Fields) -> Result<System, ModelError> {
        let a = fields.required("a", Scope::row_or_matrix)?;
        let b = fields.required("b", Scope::column_or_matrix)?;
        let c = fields.required("c", Scope::row_or_matrix)?;
        let d = fields.optional("d", Scope::row_or_matrix)?;
        fields.finish()?;
        let zeros = DMatrix::zeros(c.nrows(), b.ncols());
        match d {
            Some(d) if a.is_empty() && b.is_empty() && c.is_empty() => System::constant(d),
            // A plain 0 stands for zeros of any size.
            Some(d) if d.as_slice() != [0.0] => System::new(a, b, c, d),
            _ => System::new(a, b, c, zeros),
        }
    }
}

fn is_flat(value: &Value) -> bool {
    matches!(value, Value::List(items) if items.first().is_some_and(|first| !matches!(first, Value::List(_))))
}

/// Whether a matrix is the output of some computation, and so holds only within rounding. That shows
/// in a bare number with all the digits of a float, or in such digits throughout the expressions
/// of a matrix.
fn looks_computed(rows: &[&[Value]]) -> bool {
    /// A float that is printed in full has at least this many significant digits.
    const FULL_DIGITS: usize = 15;
    let has_long_literal = |text: &str| {
        let mut literals = text.split(|c: char| !c.is_ascii_digit() && c != '.');
        literals.any(|literal| {
            let significant = literal.trim_matches(['0', '.']);
            significant.bytes().filter(u8::is_ascii_digit).count() >= FULL_DIGITS
        })
    };
    let mut expressions = 0;
    let mut long = 0;
    for entry in rows.iter().flat_map(|row| *row) {
        match entry {
            Value::Number(number) if !decimal::all_written([number]) => return true,
            Value::Text(text) if text.trim() != "0" => {
                expressions += 1;
                long += usize::from(has_long_literal(text));
            }
            _ => {}
        }
    }
    rows.len() > 1 && 2 * long > expressions
}

fn rows_of(value: &Value) -> Result<Vec<&[Value]>, ModelError> {
    let Value::List(rows) = value else {
        return Ok(vec![std::slice::from_ref(value)]);
    };
    let rows = rows.iter().map(|row| {
        if let Value::List(row) = row {
            Ok(&row[..])
        } else {
            Err(invalid(
                "a matrix is a list of rows, as in [[1, 0], [0, 1]]",
            ))
        }
    });
    let rows: Vec<&[Value]> = rows.collect::<Result<_, _>>()?;
    for row in &rows {
        ModelError::check_size("the length of each row", rows[0].len(), row.len())?;
    }
    Ok(rows)
}

/// A name, given as text or as a whole number.
pub(super) fn label(_: &Scope, value: &Value) -> Result<String, ModelError> {
    match value {
        Value::Text(text) if !text.trim().is_empty() => Ok(text.trim().into()),
        Value::Number(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
            Ok(number.to_string())
        }
        _ => Err(invalid("expected a name in quotes")),
    }
}

/// A table whose keys are ticked off as they are read, so that the rest can be refused.
pub(super) struct Fields<'a> {
    entries: &'a [Entry],
    scope: &'a Scope<'a>,
    asked: RefCell<Vec<&'static str>>,
    /// The line of the key that was last looked at.
    line: Cell<Option<usize>>,
}

fn is_key(entry: &Entry, key: &str) -> bool {
    entry.key.trim().eq_ignore_ascii_case(key)
}

impl<'a> Fields<'a> {
    pub(super) fn new(value: &'a Value, scope: &'a Scope<'a>) -> Result<Self, ModelError> {
        let Value::Table(entries) = value else {
            return Err(invalid("expected a table of keys and values"));
        };
        Ok(Self {
            entries,
            scope,
            asked: RefCell::default(),
            line: Cell::new(entries.first().map(|entry| entry.line)),
        })
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.entries.iter().any(|entry| is_key(entry, key))
    }

    pub(super) fn optional<T>(
        &self,
        key: &'static str,
        read: impl FnOnce(&'a Scope<'a>, &'a Value) -> Result<T, ModelError>,
    ) -> Result<Option<T>, ModelError> {
        self.asked.borrow_mut().push(key);
        let mut matches = self.entries.iter().filter(|entry| is_key(entry, key));
        let Some(entry) = matches.next() else {
            return Ok(None);
        };
        self.line.set(Some(entry.line));
        if matches.next().is_some() {
            return Err(invalid(format!("the key '{key}' is given twice")));
        }
        let named = |cause| match cause {
            ModelError::Invalid(_) | ModelError::Parse(_) => invalid(format!("{key}: {cause}")),
            typed => typed,
        };
        read(self.scope, &entry.value).map(Some).map_err(named)
    }

    pub(super) fn required<T>(
        &self,
        key: &'static str,
        read: impl FnOnce(&'a Scope<'a>, &'a Value) -> Result<T, ModelError>,
    ) -> Result<T, ModelError> {
        self.optional(key, read)?.ok_or_else(|| {
            let others = self
                .entries
                .iter()
                .take(8)
                .map(|entry| excerpt(&entry.key))
                .collect::<Vec<_>>()
                .join(", ");
            invalid(format!(
                "the key '{key}' is missing; the keys given are: {others}"
            ))
        })
    }

    /// A numeric parameter with a default.
    pub(super) fn number(&self, key: &'static str, default: f64) -> Result<f64, ModelError> {
        Ok(self.optional(key, Scope::number)?.unwrap_or(default))
    }

    /// Refuses any key that was not asked for.
    pub(super) fn finish(&self) -> Result<(), ModelError> {
        let asked = self.asked.borrow();
        let Some(entry) = self
            .entries
            .iter()
            .find(|entry| !asked.iter().any(|key| is_key(entry, key)))
        else {
            return Ok(());
        };
        self.line.set(Some(entry.line));
        Err(invalid(format!(
            "unknown key '{}'; the keys allowed here are: {}",
            excerpt(&entry.key),
            asked.join(", ")
        )))
    }

    /// The error, on the line of the key that was last looked at.
    pub(super) fn locate(&self, error: impl Into<Error>) -> Error {
        located(error.into(), self.line())
    }

    /// The line of the key that was last looked at, if it is known.
    pub(super) fn line(&self) -> Option<usize> {
        self.line.get()
    }
}

pub(super) fn located(error: Error, line: Option<usize>) -> Error {
    match line {
        Some(line) => error.on_line(line),
        None => error,
    }
}
