//! Runs the statements of a case file.

use super::columns::{FUNCTIONS, constants};
use super::expression::Evaluator;
use super::value::Value;
use crate::error::Error;

/// The fields that the grid is built from.
const DATA: [&str; 4] = ["baseMVA", "bus", "gen", "branch"];
/// Calls that only print.
const HARMLESS: [&str; 4] = ["disp", "fprintf", "warning", "clc"];
const BLOCKS: [&str; 6] = ["if", "for", "while", "switch", "try", "parfor"];

/// Where the run is in one block.
#[derive(Clone, Copy, PartialEq)]
enum Branch {
    Running,
    /// No condition has held yet.
    Waiting,
    /// A branch has run, or the whole block lies in one that does not.
    Done,
}

pub(super) struct Script<'a> {
    evaluator: Evaluator<'a>,
    /// The name of the structure returned; none for the old format with separate outputs.
    output: Option<&'a str>,
    /// The open blocks, with their lines.
    blocks: Vec<(Branch, usize)>,
    started: bool,
}

impl<'a> Script<'a> {
    pub(super) fn run(text: &'a str) -> Result<Self, Error> {
        let mut script = Self {
            evaluator: Evaluator::new(text),
            output: Some("mpc"),
            blocks: Vec::new(),
            started: false,
        };
        script.evaluator.cursor.skip_block_comment();
        loop {
            let cursor = &mut script.evaluator.cursor;
            while cursor.next_is("\n") || cursor.take(";") || cursor.take(",") {}
            if cursor.rest.is_empty() {
                return script
                    .blocks
                    .last()
                    .map_or(Ok(()), |&(_, line)| {
                        Err(Error::input(
                            line,
                            "this block has no 'end'; is the file complete?",
                        ))
                    })
                    .map(|()| script);
            }
            if !script.statement()? {
                return Ok(script);
            }
            script.started = true;
        }
    }

    /// A field of the result.
    pub(super) fn field(&self, name: &str) -> Option<&Value> {
        self.evaluator.variables.get(
            self.output
                .map_or(name.into(), |output| format!("{output}.{name}"))
                .as_str(),
        )
    }

    /// All fields of the result, in no order.
    pub(super) fn fields(&self) -> impl Iterator<Item = (&str, &Value)> {
        let variables = self.evaluator.variables.iter();
        variables.filter_map(|(name, value)| {
            Some((name.strip_prefix(self.output?)?.strip_prefix('.')?, value))
        })
    }

    /// Runs one statement, and tells whether the function goes on.
    fn statement(&mut self) -> Result<bool, Error> {
        let start = self.evaluator.cursor;
        let word = self.evaluator.cursor.name();
        let running = self
            .blocks
            .last()
            .is_none_or(|(branch, _)| *branch == Branch::Running);
        match word {
            Some("if") if running => {
                let branch = self.condition()?;
                self.blocks.push((branch, start.line));
            }
            Some(word @ ("elseif" | "else")) => {
                let (branch, line) = self.blocks.pop().ok_or_else(|| start.unexpected())?;
                let next = match (branch, word) {
                    (Branch::Waiting, "else") => Branch::Running,
                    (Branch::Waiting, _) => self.condition()?,
                    _ => Branch::Done,
                };
                self.blocks.push((next, line));
            }
            Some("end" | "endif" | "endfunction") => return Ok(self.blocks.pop().is_some()),
            _ if !running => {
                self.blocks.extend(
                    word.filter(|word| BLOCKS.contains(word))
                        .map(|_| (Branch::Done, start.line)),
                );
                self.evaluator.cursor.skip_statement()?;
            }
            Some("return") => return Ok(false),
            Some("function") if self.started => return Ok(false),
            Some("function") => {
                let mut ahead = self.evaluator.cursor;
                let bracketed = ahead.next_is("[");
                ahead.skip_blank();
                self.output = ahead.name().filter(|_| !bracketed || ahead.next_is("]"));
                self.evaluator.cursor.skip_statement()?;
            }
            Some("define_constants") => {
                let all = FUNCTIONS.iter().flat_map(|(_, list)| constants(list));
                self.evaluator
                    .variables
                    .extend(all.map(|(name, value)| (name, Value::Numbers(value.into()))));
            }
            Some(word) if HARMLESS.contains(&word) => drop(self.evaluator.cursor.skip_statement()?),
            Some(name) => self
                .assignment(name)
                .map_err(|error| error.unwrap_or_else(|| start.unexpected()))?,
            None => self.column_names().ok_or_else(|| start.unexpected())?,
        }
        Ok(true)
    }

    fn condition(&mut self) -> Result<Branch, Error> {
        let value = self
            .evaluator
            .expression()?
            .scalar()
            .filter(|value| !value.is_nan());
        let value = value.ok_or_else(|| {
            self.evaluator
                .cursor
                .error("the condition is not a single number")
        })?;
        // What is left on the line is run, or skipped, as a statement; half a condition must not be.
        if !self.evaluator.cursor.at_end()
            && !self.evaluator.cursor.rest.starts_with(char::is_alphabetic)
        {
            return Err(self.evaluator.cursor.unexpected());
        }
        Ok(if value == 0.0 {
            Branch::Waiting
        } else {
            Branch::Running
        })
    }

    /// `[A, B, …] = idx_bus` and its kin.
    fn column_names(&mut self) -> Option<()> {
        let cursor = &mut self.evaluator.cursor;
        let mut names = Vec::new();
        if !cursor.take("[") {
            return None;
        }
        while !cursor.next_is("]") {
            names.push(if cursor.take("~") {
                "~"
            } else {
                cursor.name()?
            });
            cursor.next_is(",");
        }
        if !cursor.next_is("=") {
            return None;
        }
        cursor.skip_blank();
        let function = cursor.name()?;
        cursor.next_is("()");
        let (_, list) = FUNCTIONS.iter().find(|(name, list)| {
            *name == function && names.len() <= constants(list).count() && cursor.at_end()
        })?;
        self.evaluator.variables.extend(
            names
                .into_iter()
                .zip(constants(list))
                .map(|(name, (_, value))| (name, Value::Numbers(value.into()))),
        );
        Some(())
    }

    /// An assignment. The error is `None` if the statement is something else.
    fn assignment(&mut self, name: &'a str) -> Result<(), Option<Error>> {
        let start = self.evaluator.cursor;
        let field = self
            .output
            .and_then(|output| name.strip_prefix(output)?.strip_prefix('.'));
        let is_aside =
            field.is_some_and(|field| !DATA.contains(&field.split('.').next().unwrap_or(field)));
        match self.evaluate_assignment(name).and_then(|()| {
            if self.evaluator.cursor.at_end() {
                Ok(())
            } else {
                Err(None)
            }
        }) {
            Err(_) if is_aside => {
                self.evaluator.cursor = start;
                self.evaluator.cursor.skip_statement()?;
                self.evaluator.variables.insert(name, Value::Unknown);
                Ok(())
            }
            // Replacing the structure itself, or a part of a table, would leave stale data behind.
            Ok(())
                if Some(name) == self.output
                    || (!is_aside && field.is_some_and(|field| field.contains('.'))) =>
            {
                Err(None)
            }
            outcome => outcome,
        }
    }

    fn evaluate_assignment(&mut self, name: &'a str) -> Result<(), Option<Error>> {
        let evaluator = &mut self.evaluator;
        if evaluator.cursor.next_is("(") {
            let selection = evaluator.selection(name)?;
            evaluator.cursor.expect("=")?;
            let value = evaluator.expression()?;
            let fits = evaluator.numbers(name)?.assign(&selection, &value);
            return if fits {
                Ok(())
            } else {
                Err(Some(
                    evaluator
                        .cursor
                        .error("the two sides of the assignment differ in shape"),
                ))
            };
        }
        if !evaluator.cursor.take("=") {
            return Err(None);
        }
        evaluator.cursor.skip_blank();
        let value = if evaluator.cursor.rest.starts_with(['{', '\'', '"']) {
            Value::Texts(evaluator.cursor.skip_statement()?)
        } else {
            Value::Numbers(evaluator.expression()?)
        };
        evaluator.variables.insert(name, value);
        Ok(())
    }
}
