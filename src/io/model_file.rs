//! Model files: parameters, nodes and edges.

use super::catalogue;
use super::document::Value;
use super::fields::{Fields, Scope, invalid, label};
use crate::polynomial::decimal;
use crate::{EdgeId, Error, FrequencyUnit, ModelError, Network, Weight};
use std::collections::BTreeMap;

/// The newest version of the format.
const VERSION: f64 = 1.0;

struct Reader<'a> {
    scope: &'a Scope,
    network: Network,
    motifs: BTreeMap<String, Vec<EdgeId>>,
    warnings: &'a mut Vec<String>,
}

fn list<'a>(_: &Scope, value: &'a Value) -> Result<&'a [Value], ModelError> {
    if let Value::List(items) = value {
        Ok(items)
    } else {
        Err(invalid(
            "expected a list; in TOML, nodes and edges start with [[node]] and [[edge]]",
        ))
    }
}

pub(super) fn build(
    document: &Value,
    overrides: &[(String, f64)],
    warnings: &mut Vec<String>,
) -> Result<Network, Error> {
    let nothing = Scope::default();
    let top = Fields::new(document, &nothing)?;
    let sections = || {
        let version = top.number("version", VERSION)?;
        if version != VERSION {
            return Err(invalid(format!(
                "version {version} is not known; this release reads version {VERSION}"
            )));
        }
        let sections = (
            top.optional("parameters", |_, value| Ok(value))?,
            top.optional("node", list)?,
            top.optional("edge", list)?,
        );
        top.finish().map(|()| sections)
    };
    let (parameters, nodes, edges) = sections().map_err(|cause| top.locate(cause))?;
    let scope = scope(parameters, overrides)?;
    let mut reader = Reader {
        scope: &scope,
        network: Network::new(),
        motifs: BTreeMap::new(),
        warnings,
    };
    for (table, position) in nodes.unwrap_or_default().iter().zip(1..) {
        let fields = Fields::new(table, &scope).map_err(|cause| Error::Node {
            name: format!("#{position}"),
            cause,
        })?;
        reader
            .node(&fields, position)
            .map_err(|error| fields.locate(error))?;
    }
    for (table, position) in edges.unwrap_or_default().iter().zip(1..) {
        let fields = Fields::new(table, &scope).map_err(|cause| Error::Edge {
            name: format!("#{position}"),
            cause,
        })?;
        reader
            .edge(&fields, position)
            .map_err(|error| fields.locate(error))?;
    }
    let Reader {
        mut network,
        motifs,
        ..
    } = reader;
    for (name, edges) in motifs.into_iter() {
        network.add_motif(name, edges)?;
    }
    Ok(network)
}

/// The parameters, each of which may use those above it.
fn scope(parameters: Option<&Value>, overrides: &[(String, f64)]) -> Result<Scope, Error> {
    let entries = match parameters {
        None => &[][..],
        Some(Value::Table(entries)) => entries,
        Some(_) => {
            return Err(Error::Input(
                "parameters: expected a table of names and numbers".into(),
            ));
        }
    };
    if let Some((name, _)) = overrides
        .iter()
        .find(|(name, _)| !entries.iter().any(|entry| entry.key == *name))
    {
        return Err(Error::UnknownParameter {
            name: name.clone(),
            known: entries.iter().map(|entry| entry.key.clone()).collect(),
        });
    }
    let mut scope = Scope::default();
    for entry in entries {
        let name = &entry.key;
        let is_name = name != "s"
            && name.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        let value = match overrides.iter().rfind(|(known, _)| known == name) {
            _ if !is_name => Err(invalid(
                "a name has letters, digits and underscores, and is not s",
            )),
            _ if scope.parameters.contains_key(name) => Err(invalid("it is given twice")),
            Some((_, value)) => decimal(*value).ok_or(ModelError::NotFinite { what: "its value" }),
            None => scope.exact(&entry.value),
        };
        let failure = |cause| {
            let error = Error::Input(format!("parameter '{name}': {cause}"));
            entry.line.map_or(error.clone(), |line| error.on_line(line))
        };
        scope
            .parameters
            .insert(name.clone(), value.map_err(failure)?);
    }
    Ok(scope)
}

impl Reader<'_> {
    fn model(&mut self, fields: &Fields) -> Result<Option<String>, ModelError> {
        let name = fields
            .optional("model", label)?
            .map(|name| catalogue::canonical(&name));
        if name.as_deref().is_some_and(catalogue::is_electrical) {
            self.network.set_frequency_unit(FrequencyUnit::Hertz);
        }
        Ok(name)
    }

    fn warn_of_cancellation(&mut self, kind: &str, name: &str) {
        let mut factors = self.scope.cancelled.take();
        factors.dedup();
        if !factors.is_empty() {
            let factors = factors.join(", ");
            self.warnings.push(format!("{kind} '{name}': the factor {factors} cancels, and has a root with Re s ≥ 0; if that mode is real, give the model as state space"));
        }
    }

    fn node(&mut self, fields: &Fields, position: usize) -> Result<(), Error> {
        let name = fields
            .required("name", label)
            .map_err(|cause| Error::Node {
                name: format!("#{position}"),
                cause,
            })?;
        let system = self.model(fields).and_then(|model| match model {
            Some(model) => catalogue::node(&model, fields),
            None => fields.required("transfer", Scope::system),
        });
        let system = system
            .and_then(|system| fields.finish().map(|()| system))
            .map_err(|cause| Error::Node {
                name: name.clone(),
                cause,
            })?;
        self.warn_of_cancellation("node", &name);
        self.network.add_node(name, system).map(drop)
    }

    fn edge(&mut self, fields: &Fields, position: usize) -> Result<(), Error> {
        let unnamed = |cause| Error::Edge {
            name: format!("#{position}"),
            cause,
        };
        let given = fields.optional("name", label).map_err(unnamed)?;
        let motif = fields.optional("motif", label).map_err(unnamed)?;
        let names: Vec<String> = fields
            .required("nodes", |scope, value| {
                list(scope, value)?
                    .iter()
                    .map(|name| label(scope, name))
                    .collect()
            })
            .map_err(unnamed)?;
        let name = given.unwrap_or_else(|| names.join("–"));
        let nodes = names
            .iter()
            .map(|name| self.network.node(name))
            .collect::<Result<Vec<_>, _>>();
        let nodes = nodes.map_err(|unknown| Error::Edge {
            name: name.clone(),
            cause: invalid(unknown.to_string()),
        })?;
        let weight = self
            .weight(fields, nodes.len())
            .and_then(|weight| fields.finish().map(|()| weight));
        let (weight, reversed) = weight.map_err(|cause| Error::Edge {
            name: name.clone(),
            cause,
        })?;
        self.warn_of_cancellation("edge", &name);
        let id = self.network.add_named_edge(
            name,
            if reversed {
                nodes.into_iter().rev().collect()
            } else {
                nodes
            },
            weight,
        )?;
        for motif in motif.into_iter() {
            self.motifs.entry(motif).or_default().push(id);
        }
        Ok(())
    }

    /// The weight, and whether it is meant for the nodes in reverse order.
    fn weight(&mut self, fields: &Fields, nodes: usize) -> Result<(Weight, bool), ModelError> {
        if let Some(model) = self.model(fields)? {
            return Ok((catalogue::edge(&model, fields, nodes)?, false));
        }
        if [
            fields.has("weight"),
            fields.has("matrix"),
            fields.has("forward") || fields.has("backward"),
        ]
        .iter()
        .filter(|&&given| given)
        .count()
            > 1
        {
            return Err(invalid(
                "give only one of 'weight', 'matrix', and 'forward' with 'backward'",
            ));
        }
        let read = |key| fields.optional(key, Scope::system);
        let weight = match (
            read("weight")?,
            read("matrix")?,
            read("forward")?,
            read("backward")?,
        ) {
            (Some(weight), ..) => Weight::undirected(weight),
            (_, Some(matrix), ..) => Weight::general(matrix),
            (.., Some(forward), Some(backward)) => Weight::directed(forward, backward),
            (.., Some(forward), None) => Weight::forward(forward),
            (.., None, Some(backward)) => return Ok((Weight::forward(backward)?, true)),
            _ => fields.finish().and(Err(invalid(
                "give 'weight', 'matrix', 'forward', 'backward' or 'model'",
            ))),
        };
        Ok((weight?, false))
    }
}
