//! Graph files. Apart from Matrix Market, their content and not their name tells what they are.

mod arcs;
mod edge_header;
mod edge_list;
mod foreign;
mod gml;
mod graphml;
mod matrix;
pub(super) mod matrix_market;
mod networkx;
mod pajek;

pub(super) use arcs::{Arcs, identity_of};
pub(super) use foreign::{refuse_by_content, refuse_by_name};

use super::delimited::Delimited;
use crate::error::Error;

/// The lines that are neither empty nor comments, trimmed, with their numbers.
fn data_lines(text: &str) -> impl Iterator<Item = (&str, usize)> {
    let lines = text.lines().map(str::trim).zip(1..);
    lines.filter(|(line, _)| !line.is_empty() && !line.starts_with(['#', '%']))
}

fn starts_with_any_case(text: &str, start: &str) -> bool {
    text.get(..start.len())
        .is_some_and(|head| head.eq_ignore_ascii_case(start))
}

pub(super) fn parse(text: &str, warnings: &mut Vec<String>) -> Result<Arcs, Error> {
    // Read as an edge list, this banner would be a comment and the sizes an edge.
    if starts_with_any_case(text.trim_start(), "%%MatrixMarket") {
        return matrix_market::parse(text, warnings);
    }
    refuse_by_content(text)?;
    let arcs = if graphml::is_graphml(text) {
        graphml::parse(text)?
    } else if gml::is_gml(text) {
        gml::parse(text)?
    } else if pajek::is_pajek(text) {
        pajek::parse(text, warnings)?
    } else if networkx::has_dictionaries(text) {
        networkx::parse(text)?
    } else {
        let file = Delimited::new(text);
        match matrix::parse(file, warnings)? {
            Some(arcs) => arcs,
            None => edge_list::parse(file, warnings)?,
        }
    };
    arcs.warn_of_oddities(warnings);
    Ok(arcs)
}
