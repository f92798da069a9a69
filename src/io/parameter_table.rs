use super::delimited::{Delimited, Row};
use super::numbers::Numbers;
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
    content: Content,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Content {
    Number(f64),
    /// One such cell stands for a whole column without any number.
    Text,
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

    /// Calls `set(label, parameter, content)` for every cell, and places its errors in the table.
    /// For text, `set` only checks the names: the column is left out, with a warning, if it names no
    /// parameter.
    pub(super) fn apply(
        &self,
        warnings: &mut Vec<String>,
        mut set: impl FnMut(&str, &str, Content) -> Result<(), Error>,
    ) -> Result<(), Error> {
        for cell in &self.cells {
            let outcome = set(&cell.label, &cell.parameter, cell.content);
            match (cell.content, outcome) {
                (Content::Number(_), Ok(())) => {}
                (Content::Number(_), Err(cause)) => {
                    return Err(self.locate(cause.on_line(cell.line)));
                }
                (Content::Text, Err(Error::UnknownParameter { name, .. })) => {
                    warnings.push(format!("the table's text column '{name}' is ignored"));
                }
                (Content::Text, _) => {
                    let message = format!("the column '{}' holds no numbers", cell.parameter);
                    return Err(self.locate(Error::input(cell.line, message)));
                }
            }
        }
        warnings.dedup();
        Ok(())
    }

    fn locate(&self, error: Error) -> Error {
        match &self.path {
            Some(path) => text::in_file(path, error),
            None => error,
        }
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
        let Header { row: top, key } = Header::find(&rows)?;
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
                let content = if numeric[column] {
                    Content::Number(numbers.read(field, row.line)?)
                } else {
                    Content::Text
                };
                if numeric[column] || mentioned.insert(column) {
                    cells.push(Cell {
                        line: row.line,
                        label: row.field(key).into(),
                        parameter: parameter.clone(),
                        content,
                    });
                }
            }
        }
        numbers.finish(file.separator)?;
        Ok(Self { path: None, cells })
    }
}

/// The position of the header among the rows, and its column that names the node or bus.
struct Header {
    row: usize,
    key: usize,
}

impl Header {
    fn find(rows: &[Row]) -> Result<Self, Error> {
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
            .filter_map(|(k, row)| {
                Some(Self {
                    row: k,
                    key: key_of(row)?,
                })
            });
        let titled = || {
            rows.iter()
                .enumerate()
                .take(TITLE_ROWS)
                .skip(1)
                .find_map(|(k, row)| {
                    Some(Self {
                        row: k,
                        key: key_of(row)?,
                    })
                })
        };
        let found = headers.last().or_else(titled);
        found.ok_or_else(|| {
            Error::Input(
                "the table needs a header with a 'bus' or 'node' column and a column for each parameter"
                    .into(),
            )
        })
    }
}
