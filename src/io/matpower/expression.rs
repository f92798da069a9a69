//! Evaluates MATLAB expressions on real matrices.

use super::cursor::Cursor;
use super::value::{Matrix, Selection, Value};
use crate::error::{Error, ModelError};
use crate::limits;
use std::collections::HashMap;

/// Entries that a script may create or copy in all, which bounds its time and memory.
const ENTRIES: usize = 200_000_000;

type Operation = fn(f64, f64) -> f64;

/// Binary operators by rising precedence. A longer token stands before its own prefix.
const LEVELS: [&[(&str, Operation)]; 5] = [
    &[("||", |a, b| f64::from(a != 0.0 || b != 0.0))],
    &[("&&", |a, b| f64::from(a != 0.0 && b != 0.0))],
    &[
        ("==", |a, b| f64::from(a == b)),
        ("~=", |a, b| f64::from(a != b)),
        ("<=", |a, b| f64::from(a <= b)),
        (">=", |a, b| f64::from(a >= b)),
        ("<", |a, b| f64::from(a < b)),
        (">", |a, b| f64::from(a > b)),
    ],
    &[("+", |a, b| a + b), ("-", |a, b| a - b)],
    &[
        (".*", |a, b| a * b),
        ("./", |a, b| a / b),
        ("*", |a, b| a * b),
        ("/", |a, b| a / b),
    ],
];
const COMPARISONS: usize = 2;

fn function(name: &str) -> Option<fn(f64) -> f64> {
    Some(match name {
        "sqrt" => f64::sqrt,
        "sin" => f64::sin,
        "cos" => f64::cos,
        "tan" => f64::tan,
        "asin" => f64::asin,
        "acos" => f64::acos,
        "atan" => f64::atan,
        "exp" => f64::exp,
        "log" => f64::ln,
        "abs" => f64::abs,
        _ => return None,
    })
}

fn constant(name: &str) -> Option<f64> {
    Some(match name {
        "Inf" | "inf" => f64::INFINITY,
        "NaN" | "nan" => f64::NAN,
        "pi" => std::f64::consts::PI,
        "true" => 1.0,
        "false" => 0.0,
        _ => return None,
    })
}

pub(super) struct Evaluator<'a> {
    pub(super) cursor: Cursor<'a>,
    pub(super) variables: HashMap<&'a str, Value>,
    depth: usize,
    created: usize,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self {
            cursor: Cursor {
                rest: text,
                line: 1,
            },
            variables: HashMap::new(),
            depth: 0,
            created: 0,
        }
    }

    fn book(&mut self, entries: usize) -> Result<(), Error> {
        self.created = self.created.saturating_add(entries);
        ModelError::check_limit("the number of entries computed", self.created, ENTRIES)
            .map_err(|cause| Error::from(cause).on_line(self.cursor.line))
    }

    /// An expression outside brackets, where spaces separate nothing.
    pub(super) fn expression(&mut self) -> Result<Matrix, Error> {
        self.binary(0, false)
    }

    fn binary(&mut self, level: usize, in_table: bool) -> Result<Matrix, Error> {
        let Some(operators) = LEVELS.get(level) else {
            return self.unary(in_table);
        };
        let mut left = self.binary(level + 1, in_table)?;
        loop {
            let mut ahead = self.cursor;
            let spaced = ahead.skip_blank();
            let Some(&(token, operation)) = operators.iter().find(|(token, _)| ahead.take(token))
            else {
                return Ok(left);
            };
            // In a table, `1 -2` is two entries and `1 - 2` is one.
            if in_table && spaced && matches!(token, "+" | "-") && !ahead.skip_blank() {
                return Ok(left);
            }
            self.cursor = ahead;
            let right = self.binary(level + 1, in_table)?;
            let needs_algebra = right.scalar().is_none()
                && (token == "/" || (token == "*" && left.scalar().is_none()));
            // A comparison of tables would give a logical index, which means something else.
            let logical =
                level <= COMPARISONS && (left.scalar().is_none() || right.scalar().is_none());
            self.book(left.entries.len().max(right.entries.len()))?;
            let result = left
                .zip(right, operation)
                .filter(|_| !needs_algebra && !logical);
            left = result.ok_or_else(|| {
                self.cursor.error(format!(
                    "cannot evaluate '{token}' on matrices of these shapes"
                ))
            })?;
        }
    }

    /// Every cycle of the recursion passes through here, so this bounds its depth.
    fn nested(
        &mut self,
        inner: impl FnOnce(&mut Self) -> Result<Matrix, Error>,
    ) -> Result<Matrix, Error> {
        if self.depth >= limits::NESTING {
            return Err(self.cursor.error(format!(
                "nesting is deeper than the limit of {}",
                limits::NESTING
            )));
        }
        self.depth += 1;
        let value = inner(self);
        self.depth -= 1;
        value
    }

    fn unary(&mut self, in_table: bool) -> Result<Matrix, Error> {
        self.nested(|this| {
            if this.cursor.next_is("-") {
                Ok(this.unary(in_table)?.map(|x| -x))
            } else if this.cursor.take("+") {
                this.unary(in_table)
            } else if this.cursor.take("~") {
                let operand = this
                    .unary(in_table)?
                    .scalar()
                    .ok_or_else(|| this.cursor.error("cannot evaluate '~' on a matrix"))?;
                Ok(f64::from(operand == 0.0).into())
            } else {
                this.power(in_table)
            }
        })
    }

    fn power(&mut self, in_table: bool) -> Result<Matrix, Error> {
        let mut base = self.primary(in_table)?;
        loop {
            if self.cursor.take("'") {
                self.book(base.entries.len())?;
                base = base.transposed();
                continue;
            }
            let mut ahead = self.cursor;
            let entrywise = ahead.next_is(".^");
            if !entrywise && !ahead.take("^") {
                return Ok(base);
            }
            self.cursor = ahead;
            let sign = if self.cursor.next_is("-") { -1.0 } else { 1.0 };
            let exponent = self.primary(in_table)?.map(|x| sign * x);
            let allowed = entrywise || (base.scalar().is_some() && exponent.scalar().is_some());
            self.book(base.entries.len())?;
            base = base
                .zip(exponent, f64::powf)
                .filter(|_| allowed)
                .ok_or_else(|| {
                    self.cursor
                        .error("cannot evaluate '^' on matrices of these shapes")
                })?;
        }
    }

    fn primary(&mut self, in_table: bool) -> Result<Matrix, Error> {
        self.cursor.skip_blank();
        if let Some(number) = self.cursor.number() {
            return Ok(number.into());
        }
        if self.cursor.take("[") {
            return self.table();
        }
        if self.cursor.take("(") {
            let inner = self.expression()?;
            return self.cursor.expect(")").map(|()| inner);
        }
        let name = self.cursor.name().ok_or_else(|| self.cursor.unexpected())?;
        let mut ahead = self.cursor;
        let called = if in_table {
            ahead.take("(")
        } else {
            ahead.next_is("(")
        };
        if called {
            self.cursor = ahead;
        }
        match (self.variables.get(name), constant(name), function(name)) {
            (Some(Value::Numbers(_)), ..) if called => {
                let selection = self.selection(name)?;
                Ok(self.numbers(name)?.select(&selection))
            }
            (Some(Value::Numbers(matrix)), ..) => {
                let matrix = matrix.clone();
                self.book(matrix.entries.len() + matrix.lines.len())
                    .map(|()| matrix)
            }
            (None, Some(value), _) if !called => Ok(value.into()),
            (None, _, Some(function)) if called => {
                let argument = self.expression()?;
                self.cursor.expect(")").map(|()| argument.map(function))
            }
            _ => Err(self.unknown(name)),
        }
    }

    fn unknown(&self, name: &str) -> Error {
        self.cursor.error(format!(
            "cannot evaluate '{name:.60}': it is no known number, table or function"
        ))
    }

    pub(super) fn numbers(&mut self, name: &str) -> Result<&mut Matrix, Error> {
        let unknown = self.unknown(name);
        if let Some(Value::Numbers(matrix)) = self.variables.get_mut(name) {
            Ok(matrix)
        } else {
            Err(unknown)
        }
    }

    /// The `row, column)` of an index into a variable.
    pub(super) fn selection(&mut self, name: &str) -> Result<Selection, Error> {
        let (height, width) = self
            .numbers(name)
            .map(|matrix| (matrix.height(), matrix.columns))?;
        let rows = self.indices(height)?;
        self.cursor.expect(",")?;
        let columns = self.indices(width)?;
        self.book(
            rows.len()
                .saturating_mul(columns.len())
                .saturating_add(rows.len() + columns.len()),
        )?;
        self.cursor.expect(")")?;
        Ok(Selection { rows, columns })
    }

    /// `:`, a range `a:b`, or a list of indices.
    fn indices(&mut self, count: usize) -> Result<Vec<usize>, Error> {
        if self.cursor.next_is(":") {
            return Ok((0..count).collect());
        }
        let bound = |this: &mut Self| {
            let mut ahead = this.cursor;
            ahead.skip_blank();
            let values = if ahead.name() == Some("end") {
                this.cursor = ahead;
                vec![count as f64]
            } else {
                this.expression()?.entries
            };
            let valid = values.into_iter().map(|index| {
                (index.fract() == 0.0 && (1.0..=count as f64).contains(&index))
                    .then(|| index as usize - 1)
            });
            valid.collect::<Option<Vec<_>>>().ok_or_else(|| {
                this.cursor
                    .error(format!("an index is not a whole number from 1 to {count}"))
            })
        };
        let first = bound(self)?;
        if !self.cursor.next_is(":") {
            return Ok(first);
        }
        match (&first[..], &bound(self)?[..]) {
            (&[from], &[to]) => Ok((from..=to).collect()),
            _ => Err(self.cursor.unexpected()),
        }
    }

    /// One entry of a table. Plain numbers, which nearly all are, skip the grammar.
    fn entry(&mut self, row: &mut Vec<f64>) -> Result<(), Error> {
        let mut ahead = self.cursor;
        let sign = if ahead.take("-") { -1.0 } else { 1.0 };
        let plain = ahead.number().map(|number| (sign * number, ahead));
        let spaced = ahead.skip_blank();
        let next = ahead.rest.strip_prefix('-').unwrap_or(ahead.rest);
        if let Some((number, after)) = plain.filter(|_| {
            ahead.rest.starts_with([';', ',', '\n', ']'])
                || (spaced && next.starts_with(|c: char| c.is_ascii_digit()))
        }) {
            self.cursor = after;
            row.push(number);
            return Ok(());
        }
        let value = self.binary(0, true)?;
        let mut ahead = self.cursor;
        if value.height() > 1
            || !(ahead.skip_blank()
                || ahead.rest.is_empty()
                || ahead.rest.starts_with([';', ',', '\n', ']']))
        {
            return Err(self.cursor.unexpected());
        }
        row.extend(value.entries);
        Ok(())
    }

    /// The rest of a table, after its `[`.
    fn table(&mut self) -> Result<Matrix, Error> {
        let start = self.cursor;
        let mut matrix = Matrix::default();
        let mut row = Vec::new();
        loop {
            self.cursor.skip_blank();
            let line = self.cursor.line;
            let closed = self.cursor.take("]");
            if self.cursor.rest.is_empty() && !closed {
                return Err(start
                    .error("the table that starts here is never closed; is the file complete?"));
            }
            if !(closed || self.cursor.take(";") || self.cursor.take("\n")) {
                self.entry(&mut row)?;
                self.cursor.next_is(",");
                continue;
            }
            if !row.is_empty() {
                if matrix.columns != row.len() && !matrix.lines.is_empty() {
                    return Err(Error::input(
                        line,
                        format!(
                            "this row has {} entries, but those above have {}",
                            row.len(),
                            matrix.columns
                        ),
                    ));
                }
                self.book(row.len() + 1)?;
                matrix.columns = row.len();
                matrix.entries.append(&mut row);
                matrix.lines.push(line);
            }
            if closed {
                return Ok(matrix);
            }
        }
    }
}
