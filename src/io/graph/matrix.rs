//! A square table of the `M_nm`, bare or with labels, and how to tell it from an edge list.

use super::arcs::{Arc, Arcs, identity_of};
use super::edge_header::names_ends;
use crate::error::Error;
use crate::io::delimited::{Delimited, Row};
use crate::io::numbers::Numbers;
use crate::io::text::number;
use std::collections::HashMap;

/// Lines of a title that may stand above the table.
const TITLES: usize = 3;
/// A table of up to this many columns may as well be an edge list, with an index or a further column.
const EDGE_LIST_WIDTH: usize = 4;

/// One way to see the rows as a square with its margins.
struct Square<'a> {
    /// The labels above the columns, without the corner.
    above: Option<Vec<&'a str>>,
    /// Whether each row starts with its label.
    has_side: bool,
    rows: &'a [Row<'a>],
}

/// Whether labels only count the columns or rows, as `0, 1, 2` or R's `V1, V2, V3` do.
fn are_numbered(labels: &[&str]) -> bool {
    let counts_from = |first: usize| {
        let is_next = |(label, k): (&&str, usize)| {
            identity_of(label.trim_start_matches(['V', 'X'])) == k.to_string()
        };
        labels.iter().zip(first..).all(is_next)
    };
    counts_from(0) || counts_from(1)
}

impl<'a> Square<'a> {
    /// The ways in which the sizes fit.
    fn all(rows: &'a [Row<'a>]) -> Vec<Self> {
        let mut squares = Vec::new();
        for (header, body) in [(None, rows), (rows.first(), &rows[1..])] {
            let n = body.len();
            let widest = body.iter().map(Row::width).max().unwrap_or(0);
            for side in [0, 1] {
                let has_room =
                    body.iter().all(|row| row.fields.len() >= n + side) && widest <= n + side;
                let corner = header.map_or(Some(0), |header| header.width().checked_sub(n));
                if n >= 2 && has_room && corner.is_some_and(|corner| corner <= side) {
                    let labels = |header: &'a Row<'a>| {
                        (header.width() - n..header.width())
                            .map(|k| header.field(k))
                            .collect()
                    };
                    squares.push(Self {
                        above: header.map(labels),
                        has_side: side == 1,
                        rows: body,
                    });
                }
            }
        }
        squares
    }

    fn beside(&self) -> Option<Vec<&'a str>> {
        self.has_side
            .then(|| self.rows.iter().map(|row| row.field(0)).collect())
    }

    fn entry(&self, row: usize, column: usize) -> &'a str {
        self.rows[row].field(column + usize::from(self.has_side))
    }

    /// The row that has each column's label, if the same labels stand above and beside the table.
    fn rows_of_columns(&self) -> Option<Vec<usize>> {
        let mut rows: HashMap<_, usize> = self
            .beside()?
            .into_iter()
            .map(identity_of)
            .zip(0..)
            .collect();
        self.above
            .as_ref()?
            .iter()
            .map(|label| rows.remove(&identity_of(label)))
            .collect()
    }

    fn read(&self, separator: char) -> Result<Arcs, Error> {
        let n = self.rows.len();
        let labels = self.beside().or(self.above.clone());
        let labels = labels.map_or_else(
            || (1..=n).map(|k| k.to_string()).collect(),
            |labels| labels.into_iter().map(String::from).collect(),
        );
        let targets = self.rows_of_columns().unwrap_or_else(|| (0..n).collect());
        let mut arcs = Arcs::on_nodes(labels)?;
        let mut numbers = Numbers::default();
        let mut weights = HashMap::new();
        for (from, row) in self.rows.iter().enumerate() {
            for (column, &to) in targets
                .iter()
                .enumerate()
                .filter(|&(column, _)| !self.entry(from, column).is_empty())
            {
                let weight = numbers.read(self.entry(from, column), row.line)?;
                if weight != 0.0 {
                    weights.insert((from, to), weight);
                    arcs.push(Arc {
                        from,
                        to,
                        weight,
                        is_mirrored: false,
                    })?;
                }
            }
        }
        numbers.finish(separator)?;
        let is_symmetric = weights
            .iter()
            .all(|(&(from, to), weight)| weights.get(&(to, from)) == Some(weight));
        arcs.arcs
            .iter_mut()
            .for_each(|arc| arc.is_mirrored = is_symmetric);
        Ok(arcs)
    }

    /// Whether each row could be an edge between two different nodes with whole numbers as labels.
    fn could_be_edges(&self) -> bool {
        let is_whole =
            |text: &str| number(text).is_some_and(|value| value.fract() == 0.0 && value >= 0.0);
        let is_edge = |row: usize| {
            let ends = [self.entry(row, 0), self.entry(row, 1)];
            ends.into_iter().all(is_whole) && number(ends[0]) != number(ends[1])
        };
        self.rows.len() <= EDGE_LIST_WIDTH && (0..self.rows.len()).all(is_edge)
    }

    /// The graph, if the table is a matrix; an error if it may be one and may be something else.
    fn judged(&self, separator: char) -> Result<Option<Arcs>, Error> {
        let is_numbered = |labels: &Option<Vec<&str>>| labels.as_deref().is_none_or(are_numbered);
        let is_named_twice = self.rows_of_columns().is_some();
        if is_named_twice && (!is_numbered(&self.above) || self.rows.len() > EDGE_LIST_WIDTH) {
            return self.read(separator).map(Some);
        }
        // Without those names, only the numbers can tell. Labels must not be mistaken for a row or column of them.
        let are_labels = |labels: &Option<Vec<&str>>| {
            is_numbered(labels) || labels.iter().flatten().all(|label| number(label).is_none())
        };
        let is_full = self
            .rows
            .iter()
            .all(|row| row.width() == self.rows.len() + usize::from(self.has_side));
        let has_two_names = self.above.is_some()
            && self.has_side
            && !is_numbered(&self.above)
            && !is_numbered(&self.beside());
        if !is_full || has_two_names || !are_labels(&self.above) || !are_labels(&self.beside()) {
            return Ok(None);
        }
        let Ok(arcs) = self.read(separator) else {
            return Ok(None);
        };
        let has_zero_diagonal = arcs.arcs.iter().all(|arc| arc.from != arc.to);
        let is_matrix = has_zero_diagonal || arcs.is_laplacian_along(|arc| arc.from);
        let is_narrow = self.rows.len() < EDGE_LIST_WIDTH;
        // Rows such as `1,0,2` start with a number that only looks like an index.
        let is_edge_list =
            is_narrow && self.has_side && self.above.is_none() && is_numbered(&self.beside());
        // The two readings of the rows `0,1` and `1,0` agree.
        let is_moot = self.rows.len() == 2 && arcs.arcs.iter().all(|arc| arc.weight == 1.0);
        match (is_matrix, self.could_be_edges()) {
            _ if is_edge_list => Ok(None),
            (true, false) => Ok(Some(arcs)),
            (true, true) if is_moot => Ok(None),
            (false, true) => Ok(None),
            (false, false) if is_narrow || self.above.is_some() || self.has_side => Ok(None),
            _ => Err(Error::input(
                self.rows[0].line,
                "this square table may be a matrix or an edge list; put the same names above and beside a matrix, or a header such as source,target,weight above a list",
            )),
        }
    }
}

/// `None` if the file is no matrix.
pub(super) fn parse(file: Delimited, warnings: &mut Vec<String>) -> Result<Option<Arcs>, Error> {
    // A square has no more rows than columns, so a long list is never held whole.
    let mut rows: Vec<Row> = Vec::new();
    let mut widest = 0;
    for row in file.rows() {
        let row = row?;
        widest = widest.max(row.fields.len());
        rows.push(row);
        if rows.len() > widest + 1 + TITLES {
            return Ok(None);
        }
    }
    if rows.iter().take(TITLES + 1).any(names_ends) {
        return Ok(None);
    }
    let is_title = |row: &&Row| 2 * row.width() <= widest && number(row.field(0)).is_none();
    let titles = rows.iter().take(TITLES).take_while(is_title).count();
    for first in (0..=titles).filter(|&first| first < rows.len()) {
        for square in Square::all(&rows[first..]) {
            if let Some(mut arcs) = square.judged(file.separator)? {
                let n = square.rows.len();
                warnings.push(format!(
                    "the table is read as a {n} × {n} matrix, in which each row follows the columns"
                ));
                arcs.undo_laplacian(warnings)?;
                return Ok(Some(arcs));
            }
        }
    }
    match rows.get(titles) {
        Some(first) if has_diagonal_of_zeros(&rows[titles..], widest) => Err(Error::input(
            first.line,
            "this looks like a matrix, but is not a square of numbers with the same labels above and beside it; mend it, or put a header such as source,target,weight above an edge list",
        )),
        _ => Ok(None),
    }
}

/// Whether a wide table, nearly square, has zeros all along a diagonal. It is then a damaged matrix, whose
/// first three columns would pass for an edge list.
fn has_diagonal_of_zeros(rows: &[Row], widest: usize) -> bool {
    /// The rows or columns that labels, units or totals may add on one side.
    const MARGIN: usize = 2;
    let length = rows.len().min(widest).saturating_sub(MARGIN);
    let starts_at = |top: usize, left: usize| {
        let is_zero = |(k, row): (usize, &Row)| number(row.field(left + k)) == Some(0.0);
        let run = rows
            .iter()
            .skip(top)
            .enumerate()
            .take_while(|&cell| is_zero(cell));
        run.count() >= length.max(EDGE_LIST_WIDTH)
    };
    rows.len().abs_diff(widest) <= MARGIN
        && (0..=MARGIN).any(|top| (0..=MARGIN).any(|left| starts_at(top, left)))
}
