//! Formats that are known and not read. Taken for edge lists, they would give some other network.

use super::{data_lines, starts_with_any_case};
use crate::error::Error;
use std::collections::HashSet;
use std::path::Path;

/// The signs of a format are sought in this many lines.
const SNIFFED_LINES: usize = 200;

/// What a file is, and the way out.
type Foreign = (&'static str, &'static str);

const ADJACENCY: Foreign = (
    "an adjacency list",
    "write one edge to a line, as NetworkX's write_weighted_edgelist does",
);
const LGL: Foreign = (
    "in the Large Graph Layout format (LGL)",
    "save it as GraphML or as an edge list",
);
const DIMACS: Foreign = (
    "a DIMACS graph",
    "keep only its arcs, as rows of source, target and weight",
);
const DOT: Foreign = (
    "a Graphviz DOT file",
    "convert it with gv2gml, or save it as GraphML",
);
const GEXF: Foreign = ("a GEXF file", "export it from Gephi as GraphML");
const UCINET: Foreign = ("a UCINET DL file", "export it as Pajek or as an edge list");
const PSSE: Foreign = (
    "a PSS/E case",
    "convert it with MATPOWER's psse2mpc and savecase",
);
const JSON: Foreign = (
    "JSON",
    "name a model file *.json, and save a graph as GraphML or as an edge list",
);
const WORKBOOK: Foreign = ("a spreadsheet workbook", "save the sheet as CSV");
const MAT: Foreign = (
    "a binary MATLAB file",
    "write the case as a .m file with MATPOWER's savecase",
);

fn refusal((what, way_out): Foreign) -> Error {
    Error::Input(format!("is {what}, which is not read; {way_out}"))
}

/// For formats that are binary, or whose short files look like edge lists.
pub(crate) fn refuse_by_name(path: &Path) -> Result<(), Error> {
    let extension = path
        .extension()
        .map(|extension| extension.to_string_lossy().to_lowercase());
    Err(refusal(match extension.as_deref() {
        Some("adjlist" | "multiline_adjlist") => ADJACENCY,
        Some("lgl") => LGL,
        Some("xlsx" | "xlsm" | "xlsb" | "ods" | "numbers") => WORKBOOK,
        Some("mat") if !is_text(path) => MAT,
        Some("xls") if !is_text(path) => WORKBOOK,
        _ => return Ok(()),
    }))
}

/// Some programs give plain tables the extensions of binary formats.
fn is_text(path: &Path) -> bool {
    crate::io::text::read(path, crate::io::Format::EdgeList).is_ok()
}

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().take(SNIFFED_LINES).collect()
}

fn is_dot(lines: &[&str]) -> bool {
    let head = lines
        .iter()
        .filter(|line| !line.starts_with("//") && !line.starts_with(['/', '*']))
        .take(2)
        .copied();
    let head = head.collect::<Vec<_>>().join(" ").to_lowercase();
    head.split_once('{').is_some_and(|(before, _)| {
        matches!(
            words(before)[..],
            ["strict", "graph" | "digraph", ..] | ["digraph", ..] | ["graph"] | ["graph", _]
        )
    })
}

fn is_psse(text: &str, first: &str) -> bool {
    let names_itself = first.to_uppercase().contains("PSS") && first.contains('/');
    names_itself
        || text.lines().any(|line| {
            line.trim_start().starts_with('0') && line.to_uppercase().contains("END OF BUS DATA")
        })
}

/// `# n` heads the neighbours of `n`, which stand one to a line with a weight or without.
fn is_lgl(text: &str) -> bool {
    let lines: Vec<Vec<&str>> = text
        .lines()
        .take(SNIFFED_LINES)
        .map(words)
        .filter(|words| !words.is_empty())
        .collect();
    let neighbours: HashSet<&str> = lines.iter().map(|words| words[0]).collect();
    let heads: Vec<&str> = lines
        .iter()
        .filter_map(|words| words.strip_prefix(&["#"])?.first().copied())
        .collect();
    lines.first().is_some_and(|words| words[0] == "#")
        && lines
            .iter()
            .all(|words| words.len() <= 2 && !words[0].contains([',', ';']))
        && heads.len() > 1
        && 2 * heads
            .iter()
            .filter(|head| neighbours.contains(*head))
            .count()
            >= heads.len()
}

/// Rows of very unequal length, each for a node of its own, whose later fields are all nodes.
fn is_adjacency_list(text: &str, lines: &[&str]) -> bool {
    let is_stamped = text.lines().take(3).any(|line| line.starts_with("# GMT "));
    fn fields(line: &str) -> impl Iterator<Item = &str> {
        line.split([' ', '\t', ',', ';'])
            .filter(|field| !field.is_empty())
    }
    let widths: HashSet<usize> = lines.iter().map(|line| fields(line).count()).collect();
    let is_ragged =
        widths.len() > 2 || (widths.len() == 2 && widths.iter().any(|&width| width > 3));
    if is_stamped || !is_ragged {
        return is_stamped;
    }
    let mut nodes = HashSet::new();
    let are_distinct = data_lines(text).all(|(line, _)| nodes.insert(fields(line).next()));
    are_distinct
        && lines
            .iter()
            .flat_map(|line| fields(line).skip(1))
            .all(|field| nodes.contains(&Some(field)))
}

pub(crate) fn refuse_by_content(text: &str) -> Result<(), Error> {
    let lines: Vec<&str> = data_lines(text)
        .map(|(line, _)| line)
        .take(SNIFFED_LINES)
        .collect();
    let Some(&first) = lines.first() else {
        return Ok(());
    };
    let states_problem = |line: &&str| matches!(words(line)[..], ["p", kind, nodes, _] if kind.parse::<f64>().is_err() && nodes.parse::<u64>().is_ok());
    let is_dimacs = lines
        .iter()
        .find(|line| !line.starts_with('c'))
        .is_some_and(states_problem)
        && lines
            .iter()
            .all(|line| matches!(words(line)[0], "c" | "p" | "a" | "e" | "n"));
    let signs = [
        (
            first.starts_with('<') && lines.iter().any(|line| line.contains("<gexf")),
            GEXF,
        ),
        (first == "{" || first.starts_with("{\""), JSON),
        (is_dot(&lines), DOT),
        (is_dimacs, DIMACS),
        (
            first.eq_ignore_ascii_case("dl")
                || (starts_with_any_case(first, "dl n") && first.contains('=')),
            UCINET,
        ),
        (is_psse(text, first), PSSE),
        (is_lgl(text), LGL),
        (
            !first.starts_with(['<', '*']) && is_adjacency_list(text, &lines),
            ADJACENCY,
        ),
    ];
    match signs.into_iter().find(|(is_there, _)| *is_there) {
        Some((_, foreign)) => Err(refusal(foreign)),
        None => Ok(()),
    }
}
