//! A graph as its file lists it, whatever the format.

use crate::error::{Error, ModelError};
use crate::io::text::{excerpt, number};
use crate::limits;
use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

/// One entry of a file: node `from` follows node `to`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Arc {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) weight: f64,
    /// Whether the file gives the other direction too.
    pub(crate) is_mirrored: bool,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Arcs {
    pub(crate) labels: Vec<String>,
    pub(crate) arcs: Vec<Arc>,
    /// The node of each label's [identity](identity_of), where nodes are met by their labels.
    index: HashMap<String, usize>,
    /// A label, and another spelling that was taken for the same node.
    respelt: Option<(usize, String)>,
    /// The number of entries that had no weight.
    unweighted: usize,
}

/// A whole number is one node however a program has written it: `2` and `2.0`, or `100000` and `1e+05`.
/// Any other label, `007` and `1.10` among them, is its own text.
pub(crate) fn identity_of(label: &str) -> Cow<'_, str> {
    /// Beyond this, different labels could round to one number.
    const LARGEST: f64 = 1e15;
    let is_float = label.contains(['.', ',', 'e', 'E'])
        && !label.contains(['d', 'D'])
        && !label.ends_with(",000");
    match number(label).filter(|value| is_float && value.fract() == 0.0 && value.abs() < LARGEST) {
        Some(whole) => Cow::Owned((whole + 0.0).to_string()),
        None => Cow::Borrowed(label),
    }
}

impl Arcs {
    /// A graph whose nodes are known beforehand.
    pub(super) fn on_nodes(labels: Vec<String>) -> Result<Self, ModelError> {
        ModelError::check_limit("the number of nodes", labels.len(), limits::NODES)?;
        Ok(Self {
            labels,
            ..Self::default()
        })
    }

    /// The node with this label, which is added if it is new.
    pub(super) fn node(&mut self, label: &str) -> Result<usize, ModelError> {
        let identity = identity_of(label);
        if let Some(&known) = self.index.get(&*identity) {
            if self.respelt.is_none() && self.labels[known] != label {
                self.respelt = Some((known, label.into()));
            }
            return Ok(known);
        }
        ModelError::check_limit("the number of nodes", self.labels.len() + 1, limits::NODES)?;
        self.index.insert(identity.into_owned(), self.labels.len());
        self.labels.push(label.into());
        Ok(self.labels.len() - 1)
    }

    pub(super) fn push(&mut self, arc: Arc) -> Result<(), ModelError> {
        self.arcs.push(arc);
        ModelError::check_limit("the number of entries", self.arcs.len(), 2 * limits::EDGES)
    }

    /// Adds an edge with the weight that it has, or 1. A `mutual` one sets both directions.
    pub(super) fn connect(
        &mut self,
        [from, to]: [usize; 2],
        weight: Option<f64>,
        mutual: bool,
    ) -> Result<(), ModelError> {
        self.unweighted += usize::from(weight.is_none());
        let arc = Arc {
            from,
            to,
            weight: weight.unwrap_or(1.0),
            is_mirrored: mutual,
        };
        self.push(arc)?;
        if mutual && from != to {
            self.push(Arc {
                from: to,
                to: from,
                ..arc
            })?;
        }
        Ok(())
    }

    /// Whether the entries, with their diagonal, add up to 0 along rows or along columns.
    pub(super) fn is_laplacian_along(&self, line_of: fn(&Arc) -> usize) -> bool {
        /// Files often keep six digits.
        const PRINTED: f64 = 1e-5;
        let mut sums = vec![(0.0, 0.0); self.labels.len()];
        for arc in &self.arcs {
            let (sum, terms) = &mut sums[line_of(arc)];
            *sum += arc.weight;
            *terms += arc.weight.abs();
        }
        let diagonal = || self.arcs.iter().filter(|arc| arc.from == arc.to);
        diagonal().next().is_some()
            && diagonal().all(|arc| arc.weight > 0.0)
            && sums
                .iter()
                .all(|(sum, terms)| f64::abs(*sum) <= PRINTED * terms)
    }

    /// For a matrix: if it is the Laplacian itself, takes the weights from it.
    pub(super) fn undo_laplacian(&mut self, warnings: &mut Vec<String>) -> Result<(), Error> {
        if self.is_laplacian_along(|arc| arc.from) {
            self.arcs.retain(|arc| arc.from != arc.to);
            self.arcs
                .iter_mut()
                .for_each(|arc| arc.weight = -arc.weight);
            warnings.push("the diagonal is positive and the rows sum to zero, so the matrix is taken as the Laplacian itself".into());
        } else if self.is_laplacian_along(|arc| arc.to) {
            return Err(Error::Input(
                "the diagonal is positive and the columns sum to zero: this may be a transposed Laplacian, or negative weights; transpose it, or clear its diagonal".into(),
            ));
        }
        Ok(())
    }

    pub(super) fn warn_of_oddities(&self, warnings: &mut Vec<String>) {
        let loops = self.arcs.iter().filter(|arc| arc.from == arc.to).count();
        let others = self.arcs.iter().filter(|arc| arc.from != arc.to);
        let pairs: HashSet<_> = others.map(|arc| (arc.from, arc.to)).collect();
        let counted = [
            (self.unweighted, "edges without a weight have weight 1"),
            (loops, "self-loops drop out"),
            (
                self.arcs.len() - loops - pairs.len(),
                "repeated pairs add up",
            ),
        ];
        let present = counted.into_iter().filter(|(count, _)| *count > 0);
        warnings.extend(present.map(|(count, remark)| format!("{remark} ({count})")));
        if let Some((node, other)) = &self.respelt {
            let label = excerpt(&self.labels[*node]);
            warnings.push(format!(
                "labels such as '{label}' and '{}' are one number, and so one node",
                excerpt(other)
            ));
        }
        warnings.extend(lookalikes(&self.labels));
    }
}

/// A format's names for its nodes if they tell all apart, and otherwise their ids.
pub(super) fn names_or_ids(nodes: Vec<(String, Option<String>)>) -> Vec<String> {
    let name_of = |(id, name): &(String, Option<String>)| {
        name.clone()
            .filter(|name| !name.is_empty())
            .unwrap_or_else(|| id.clone())
    };
    let names: Vec<String> = nodes.iter().map(name_of).collect();
    if names.iter().collect::<HashSet<_>>().len() == names.len() {
        names
    } else {
        nodes.into_iter().map(|(id, _)| id).collect()
    }
}

/// A file's nodes and edges, where edges name their ends by the ids that nodes declare.
#[derive(Default)]
pub(super) struct Declared {
    /// Each id, and a name if there is one.
    pub(super) nodes: Vec<(String, Option<String>)>,
    pub(super) edges: Vec<DeclaredEdge>,
}

pub(super) struct DeclaredEdge {
    pub(super) line: usize,
    pub(super) ends: [String; 2],
    pub(super) weight: Option<f64>,
    pub(super) is_mutual: bool,
}

impl Declared {
    pub(super) fn into_arcs(self) -> Result<Arcs, Error> {
        let mut index = HashMap::new();
        for (position, (id, _)) in self.nodes.iter().enumerate() {
            if index.insert(id.clone(), position).is_some() {
                return Err(Error::Duplicate {
                    what: "node",
                    name: excerpt(id),
                });
            }
        }
        let mut arcs = Arcs::on_nodes(names_or_ids(self.nodes))?;
        for edge in self.edges {
            let [from, to] = edge.ends.map(|id| {
                let unknown =
                    || Error::input(edge.line, format!("no node has the id '{}'", excerpt(&id)));
                index.get(&id).copied().ok_or_else(unknown)
            });
            arcs.connect([from?, to?], edge.weight, edge.is_mutual)?;
        }
        Ok(arcs)
    }
}

/// What is left of a label without letter case, accents, wide forms and a closing full stop.
fn skeleton(label: &str) -> String {
    let mut plain = String::new();
    for c in label.trim_end_matches('.').to_lowercase().chars() {
        match c {
            '\u{300}'..='\u{36f}' => {
                plain.pop();
                plain.push('?');
            }
            'à'..='ɏ' => plain.push('?'),
            '！'..='～' => plain.extend(char::from_u32(c as u32 - 0xfee0)),
            _ => plain.push(c),
        }
    }
    plain
}

/// A warning if two labels, which are two nodes, may have been meant as one.
fn lookalikes(labels: &[String]) -> Option<String> {
    let mut seen = HashMap::new();
    let (first, second) = labels
        .iter()
        .find_map(|label| Some((seen.insert(skeleton(label), label)?, label)))?;
    Some(format!(
        "the labels '{}' and '{}' look alike, but are different nodes",
        excerpt(first),
        excerpt(second)
    ))
}
