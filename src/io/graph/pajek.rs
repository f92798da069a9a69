//! Pajek's `.net`: numbered vertices, then sections of directed *arcs* and undirected *edges*.

use super::arcs::names_or_ids;
use super::{Arcs, data_lines, starts_with_any_case};
use crate::error::{Error, ModelError};
use crate::io::numbers::Numbers;
use crate::io::text::{excerpt, number};
use crate::limits;

pub(super) fn is_pajek(text: &str) -> bool {
    let opens = |(line, _): (&str, usize)| {
        ["*vertices", "*network"]
            .iter()
            .any(|word| starts_with_any_case(line, word))
    };
    data_lines(text).next().is_some_and(opens)
}

#[derive(Clone, Copy)]
enum Section {
    Vertices,
    /// One edge to a line.
    Pairs {
        is_mutual: bool,
    },
    /// A vertex and all that it follows.
    Lists {
        is_mutual: bool,
    },
    /// With the number of entries so far.
    Matrix(usize),
}

struct Network {
    nodes: Vec<(String, Option<String>)>,
    arcs: Arcs,
    numbers: Numbers,
}

impl Network {
    fn vertex(&self, word: Option<&str>, line: usize) -> Result<usize, Error> {
        let word = word.unwrap_or_default();
        let position = word
            .parse::<usize>()
            .ok()
            .and_then(|number| number.checked_sub(1));
        position.filter(|&k| k < self.nodes.len()).ok_or_else(|| {
            Error::input(
                line,
                format!(
                    "'{}' is no vertex from 1 to {}",
                    excerpt(word),
                    self.nodes.len()
                ),
            )
        })
    }

    fn read(&mut self, section: &mut Section, row: &str, line: usize) -> Result<(), Error> {
        let mut words = row.split_whitespace();
        if let Section::Matrix(entries) = section {
            let n = self.nodes.len();
            for word in words {
                if *entries == n * n {
                    return Err(Error::input(line, "the matrix has too many entries"));
                }
                let weight = self.numbers.read(word, line)?;
                if weight != 0.0 {
                    self.arcs
                        .connect([*entries / n, *entries % n], Some(weight), false)?;
                }
                *entries += 1;
            }
            return Ok(());
        }
        let first = self.vertex(words.next(), line)?;
        match *section {
            Section::Pairs { is_mutual } => {
                let second = self.vertex(words.next(), line)?;
                // Words such as `c Blue` may stand where the weight would.
                let is_weight = |word: &&str| {
                    !word.starts_with(char::is_alphabetic) || word.parse::<f64>().is_ok()
                };
                let weight = words
                    .next()
                    .filter(is_weight)
                    .map(|word| self.numbers.read(word, line));
                self.arcs
                    .connect([first, second], weight.transpose()?, is_mutual)?;
            }
            Section::Lists { is_mutual } => {
                for word in words {
                    let second = self.vertex(Some(word), line)?;
                    self.arcs.connect([first, second], None, is_mutual)?;
                }
            }
            _ => {
                let quoted = row.split('"').nth(1).filter(|_| {
                    words
                        .clone()
                        .next()
                        .is_some_and(|word| word.starts_with('"'))
                });
                self.nodes[first].1 = quoted.or(words.next()).map(|name| name.trim().into());
            }
        }
        Ok(())
    }

    fn check_complete(&self, section: Section, line: usize) -> Result<(), Error> {
        match section {
            Section::Matrix(entries) if entries < self.nodes.len().pow(2) => {
                Err(Error::input(line, "the matrix has too few entries"))
            }
            _ => Ok(()),
        }
    }
}

pub(super) fn parse(text: &str, warnings: &mut Vec<String>) -> Result<Arcs, Error> {
    let mut lines = data_lines(text).skip_while(|(row, _)| starts_with_any_case(row, "*network"));
    let (head, mut last) = lines.next().unwrap_or(("", 1));
    let count = head
        .split_whitespace()
        .nth(1)
        .filter(|_| starts_with_any_case(head, "*vertices"))
        .and_then(number);
    let count =
        count.ok_or_else(|| Error::input(last, "expected '*Vertices' and their number"))? as usize;
    ModelError::check_limit("the number of nodes", count, limits::NODES)?;
    let mut network = Network {
        nodes: (1..=count).map(|k| (k.to_string(), None)).collect(),
        arcs: Arcs::default(),
        numbers: Numbers::default(),
    };
    let mut section = Section::Vertices;
    for (row, line) in lines {
        last = line;
        let Some(heading) = row.strip_prefix('*') else {
            network.read(&mut section, row, line)?;
            continue;
        };
        network.check_complete(section, line)?;
        let word = heading
            .split(|c: char| !c.is_alphabetic())
            .next()
            .unwrap_or_default();
        section = match word.to_lowercase().as_str() {
            "arcs" => Section::Pairs { is_mutual: false },
            "edges" => Section::Pairs { is_mutual: true },
            "arcslist" => Section::Lists { is_mutual: false },
            "edgeslist" => Section::Lists { is_mutual: true },
            "matrix" => Section::Matrix(0),
            "partition" | "vector" | "permutation" | "cluster" | "hierarchy" => {
                warnings.push(format!(
                    "what follows the network, from line {line} on, is ignored"
                ));
                break;
            }
            "network" | "vertices" => {
                return Err(Error::input(
                    line,
                    "the file holds several networks; keep one",
                ));
            }
            _ => {
                return Err(Error::input(
                    line,
                    format!("the section '{}' is not known", excerpt(row)),
                ));
            }
        };
    }
    network.check_complete(section, last)?;
    network.numbers.finish(' ')?;
    network.arcs.labels = names_or_ids(network.nodes);
    Ok(network.arcs)
}
