//! GraphML. An edge's source follows its target. No entity that a file declares is ever expanded.

use super::Arcs;
use super::arcs::{Declared, DeclaredEdge};
use crate::error::{Error, ModelError};
use crate::io::text::{excerpt, number};
use crate::limits;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use std::collections::HashSet;

pub(super) fn is_graphml(text: &str) -> bool {
    let text = text.trim_start();
    text.starts_with("<?xml") || (text.starts_with('<') && text.contains("graphml"))
}

/// An element that is open, as far as it matters.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Open {
    WeightKey,
    DefaultWeight,
    Graph {
        is_directed: bool,
    },
    /// With its position among the edges.
    Edge(usize),
    Weight(usize),
    Other,
}

#[derive(Default)]
struct Document {
    declared: Declared,
    /// The ids of the keys that are named `weight`; NetworkX has one for each type of number.
    weight_keys: HashSet<String>,
    default_weight: Option<f64>,
    has_graph: bool,
    open: Vec<Open>,
    /// The text of the open weight.
    content: String,
}

fn attribute(element: &BytesStart, name: &str) -> Result<Option<String>, String> {
    let found = element
        .try_get_attribute(name)
        .map_err(|cause| cause.to_string())?;
    let value = found
        .map(|found| found.normalized_value(XmlVersion::Implicit1_0))
        .transpose();
    Ok(value
        .map_err(|cause| cause.to_string())?
        .map(|value| value.into_owned()))
}

impl Document {
    fn start(&mut self, element: &BytesStart, line: usize) -> Result<(), String> {
        let name = element.local_name().into_inner();
        let optional = |key: &str| attribute(element, key);
        let required =
            |key: &str| optional(key)?.ok_or_else(|| format!("the {name} has no '{key}'"));
        let opened = match (self.open.last().copied(), name) {
            (None, "graphml") => Open::Other,
            (None, _) => return Err("this is XML, but not GraphML".into()),
            (_, "key") if self.open.len() == 1 => {
                let is_weight = optional("attr.name")?
                    .or(optional("id")?)
                    .is_some_and(|name| name.eq_ignore_ascii_case("weight"));
                if is_weight && matches!(optional("for")?.as_deref(), None | Some("edge" | "all")) {
                    self.weight_keys.insert(required("id")?);
                    Open::WeightKey
                } else {
                    Open::Other
                }
            }
            (Some(Open::WeightKey), "default") => Open::DefaultWeight,
            (_, "graph") => {
                if self.open.len() == 1 && std::mem::replace(&mut self.has_graph, true) {
                    return Err("the file holds several graphs; keep one".into());
                }
                match required("edgedefault")?.as_str() {
                    "directed" => Open::Graph { is_directed: true },
                    "undirected" => Open::Graph { is_directed: false },
                    _ => return Err("edgedefault is neither 'directed' nor 'undirected'".into()),
                }
            }
            (Some(Open::Graph { .. }), "node") => {
                self.declared.nodes.push((required("id")?, None));
                Open::Other
            }
            (Some(Open::Graph { is_directed }), "edge") => {
                let is_mutual = match optional("directed")?.as_deref() {
                    None => !is_directed,
                    Some("true" | "1") => false,
                    Some("false" | "0") => true,
                    Some(_) => {
                        return Err("an edge's 'directed' is neither 'true' nor 'false'".into());
                    }
                };
                self.declared.edges.push(DeclaredEdge {
                    line,
                    ends: [required("source")?, required("target")?],
                    weight: None,
                    is_mutual,
                });
                Open::Edge(self.declared.edges.len() - 1)
            }
            (Some(Open::Graph { .. }), "hyperedge") => {
                return Err("hyperedges are not read; give them in a model file".into());
            }
            (Some(Open::Edge(edge)), "data") if self.weight_keys.contains(&required("key")?) => {
                Open::Weight(edge)
            }
            _ => Open::Other,
        };
        self.open.push(opened);
        self.content.clear();
        ModelError::check_limit("the depth of nesting", self.open.len(), limits::NESTING)
            .map_err(|cause| cause.to_string())
    }

    fn end(&mut self) -> Result<(), String> {
        let target = match self.open.pop() {
            Some(Open::DefaultWeight) => &mut self.default_weight,
            Some(Open::Weight(edge)) => &mut self.declared.edges[edge].weight,
            _ => return Ok(()),
        };
        let text = self.content.trim();
        let weight = number(text).filter(|_| !text.contains(','));
        *target = Some(
            weight
                .ok_or_else(|| format!("the weight '{}' is not a finite number", excerpt(text)))?,
        );
        Ok(())
    }

    fn take(&mut self, event: &Event, line: usize) -> Result<(), String> {
        let is_in_weight = matches!(
            self.open.last(),
            Some(Open::Weight(_) | Open::DefaultWeight)
        );
        match event {
            Event::Start(element) => self.start(element, line)?,
            Event::Empty(element) => self.start(element, line).and_then(|()| self.end())?,
            Event::End(_) => self.end()?,
            Event::Text(text) if is_in_weight => self.content.push_str(&text.clone().into_inner()),
            Event::CData(text) if is_in_weight => self.content.push_str(&text.clone().into_inner()),
            Event::GeneralRef(_) if is_in_weight => {
                return Err("a weight holds an entity, and those are not expanded".into());
            }
            Event::Eof if !self.open.is_empty() => {
                return Err("the file ends inside an element; is it complete?".into());
            }
            _ => {}
        }
        Ok(())
    }
}

pub(super) fn parse(text: &str) -> Result<Arcs, Error> {
    let mut reader = Reader::from_str(text);
    let mut document = Document::default();
    let mut line = 1;
    let mut counted = 0;
    loop {
        let position = (reader.buffer_position() as usize).clamp(counted, text.len());
        line += text.as_bytes()[counted..position]
            .iter()
            .filter(|&&byte| byte == b'\n')
            .count();
        counted = position;
        let event = reader
            .read_event()
            .map_err(|cause| Error::input(line, cause.to_string()))?;
        document
            .take(&event, line)
            .map_err(|cause| Error::input(line, cause))?;
        if event == Event::Eof {
            break;
        }
    }
    for edge in &mut document.declared.edges {
        edge.weight = edge.weight.or(document.default_weight);
    }
    document.declared.into_arcs()
}
