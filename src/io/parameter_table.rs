use super::delimited::{Delimited, Numbers, Row};
use super::text;
use crate::{error::Error, limits};
use std::{collections::HashSet, path::Path, str::FromStr};

/// Names of the column that says which node or bus a row is for.
const KEYS: [&str; 6] = ["bus", "node", "name", "label", "id", "bus_i"];

/// Rows searched for the header below a title that holds a number.
const TITLE_ROWS: usize = 10;

/// Parameter values for single buses or nodes.
///
/// A header names a `bus` or `node` column and one column for each parameter. An empty cell
/// leaves the common value.
#[derive(Debug, Clone, PartialEq)]
pub struct ParameterTable {
    path: Option<std::path::PathBuf>,
    cells: Vec<Cell>,
}

#[derive(Debug, Clone, PartialEq)]
struct Cell {
    line: usize,
    label: String,
    parameter: String,
    /// NaN stands for a whole column of text.
    value: f64,
}

impl ParameterTable {
    /// Reads a table from a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let table: Self = text::read(path, super::Format::EdgeList)?
            .0
            .parse()
            .map_err(|cause| text::in_file(path, cause))?;
        Ok(Self {
            path: Some(path.into()),
            ..table
        })
    }

    /// Calls `set(label, parameter, value)` for every cell, and places its errors in the table.
    /// A column without any number is left out, with a warning, if it names no parameter.
    pub(super) fn apply(
        &self,
        warnings: &mut Vec<String>,
        mut set: impl FnMut(&str, &str, f64) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let applied = self.cells.iter().try_for_each(|cell| {
            match set(&cell.label, &cell.parameter, cell.value) {
                Err(Error::UnknownParameter { name, .. }) if cell.value.is_nan() => {
                    warnings.push(format!("the table's text column '{name}' is ignored"));
                    Ok(())
                }
                _ if cell.value.is_nan() => Err(Error::input(
                    cell.line,
                    format!("the column '{}' holds no numbers", cell.parameter),
                )),
                outcome => outcome.map_err(|cause| cause.on_line(cell.line)),
            }
        });
        warnings.dedup();
        applied.map_err(|cause| {
            self.path
                .as_ref()
                .map_or(cause.clone(), |path| text::in_file(path, cause))
        })
    }
}

impl FromStr for ParameterTable {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text::normalised(text);
        let file = Delimited::new(&text);
        let rows: Vec<Row> = file
            .rows()
            .take(limits::NODES + 1)
            .collect::<Result<_, _>>()?;
        let key_of = |row: &Row| {
            KEYS.iter().find_map(|key| {
                row.fields
                    .iter()
                    .position(|field| field.eq_ignore_ascii_case(key))
            })
        };
        // A title may hold the word too, so the header is the last such row above the first number.
        let above = rows.iter().enumerate().take_while(|(_, row)| {
            row.width() < 2 || row.fields.iter().all(|field| text::number(field).is_none())
        });
        let headers = above
            .filter(|(_, row)| row.width() > 1)
            .filter_map(|(k, row)| Some((k, key_of(row)?)));
        let titled = || {
            rows.iter()
                .enumerate()
                .take(TITLE_ROWS)
                .skip(1)
                .find_map(|(k, row)| Some((k, key_of(row)?)))
        };
        let found = headers.last().or_else(titled);
        let (top, key) = found.ok_or_else(|| {
            Error::Input(
                "the table needs a header with a 'bus' or 'node' column and a column for each parameter"
                    .into(),
            )
        })?;
        let names: Vec<String> = rows[top]
            .fields
            .iter()
            .map(|name| name.to_lowercase())
            .collect();
        if let Some(k) =
            (1..names.len()).find(|&k| !names[k].is_empty() && names[..k].contains(&names[k]))
        {
            return Err(Error::Duplicate {
                what: "column",
                name: names[k].clone(),
            }
            .on_line(rows[top].line));
        }
        let mut cells = Vec::new();
        let mut numbers = Numbers::default();
        let mut seen = HashSet::new();
        let numeric: Vec<bool> = (0..names.len())
            .map(|column| {
                rows[top + 1..]
                    .iter()
                    .any(|row| text::number(row.field(column)).is_some())
            })
            .collect();
        let mut mentioned = HashSet::new();
        for row in &rows[top + 1..] {
            if !seen.insert(row.field(key)) {
                return Err(Error::Duplicate {
                    what: "row for",
                    name: row.field(key).into(),
                }
                .on_line(row.line));
            }
            if file.separator == ' ' && row.width() < rows[top].width() {
                return Err(Error::input(
                    row.line,
                    "a value is missing, and spaces do not show which; separate fields by commas",
                ));
            }
            for (column, field) in row
                .fields
                .iter()
                .enumerate()
                .filter(|(column, field)| *column != key && !field.is_empty())
            {
                let parameter = names.get(column).filter(|name| !name.is_empty());
                let parameter = parameter.ok_or_else(|| {
                    Error::input(
                        row.line,
                        "a value has no column; with commas between fields, write decimals with a point",
                    )
                })?;
                let value = if numeric[column] {
                    numbers.read(field, row.line)?
                } else {
                    f64::NAN
                };
                if numeric[column] || mentioned.insert(column) {
                    cells.push(Cell {
                        line: row.line,
                        label: row.field(key).into(),
                        parameter: parameter.clone(),
                        value,
                    });
                }
            }
        }
        numbers.finish(file.separator)?;
        Ok(Self { path: None, cells })
    }
}
