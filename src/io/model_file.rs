//! Model files: parameters, nodes and edges.

use super::catalogue;
use super::document::Value;
use super::fields::{Cancelled, Fields, Scope, Shared, invalid, label, located};
use crate::polynomial::{Written, decimal};
use crate::{EdgeId, Error, FrequencyUnit, ModelError, Network, NodeId, System, Weight};
use rayon::prelude::*;
use std::collections::{BTreeMap, HashSet};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The newest version of the format.
const VERSION: f64 = 1.0;

/// Tables are read side by side, this many to a task.
const TABLES_PER_TASK: usize = 64;

/// What one table gave.
struct Read<T> {
    component: T,
    name: String,
    is_electrical: bool,
    cancelled: Vec<Cancelled>,
    line: Option<usize>,
}

struct Edge {
    nodes: Vec<NodeId>,
    weight: Weight,
    motif: Option<String>,
}

/// The network so far.
struct Builder<'a> {
    network: Network,
    warned_of: HashSet<Cancelled>,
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
    folder: &Path,
    overrides: &[(String, f64)],
    warnings: &mut Vec<String>,
) -> Result<Network, Error> {
    let no_parameters = Shared::default();
    let nothing = Scope::new(&no_parameters);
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
    let mut shared = shared(parameters, overrides)?;
    shared.folder = folder.into();
    let mut builder = Builder {
        network: Network::new(),
        warned_of: HashSet::new(),
        warnings,
    };
    for read in read_all(nodes.unwrap_or_default(), |table, position| {
        node(table, position, &shared)
    }) {
        let read = read?;
        builder.take_note("node", &read);
        let added = builder.network.add_node(read.name, read.component);
        added.map_err(|error| located(error, read.line))?;
    }
    let mut motifs: BTreeMap<String, Vec<EdgeId>> = BTreeMap::new();
    let read_edge = |table: &Value, position| edge(table, position, &shared, &builder.network);
    for read in read_all(edges.unwrap_or_default(), read_edge) {
        let read = read?;
        builder.take_note("edge", &read);
        let Edge {
            nodes,
            weight,
            motif,
        } = read.component;
        let added = builder.network.add_named_edge(read.name, nodes, weight);
        let id = added.map_err(|error| located(error, read.line))?;
        if let Some(motif) = motif {
            motifs.entry(motif).or_default().push(id);
        }
    }
    for (name, edges) in motifs {
        builder.network.add_motif(name, edges)?;
    }
    if shared.has_scan_in_hertz.load(Relaxed) {
        builder.network.set_frequency_unit(FrequencyUnit::Hertz);
    }
    Ok(builder.network)
}

/// The results in order, at least up to the first error. `read` gets each table's position, from 1.
fn read_all<T: Send>(
    tables: &[Value],
    read: impl Fn(&Value, usize) -> Result<T, Error> + Sync,
) -> Vec<Result<T, Error>> {
    let first_error = AtomicUsize::new(usize::MAX);
    let unless_too_late = |(index, table): (usize, &Value)| {
        if index > first_error.load(Relaxed) {
            return None;
        }
        let result = read(table, index + 1);
        if result.is_err() {
            first_error.fetch_min(index, Relaxed);
        }
        Some(result)
    };
    let each = tables.par_iter().enumerate().with_min_len(TABLES_PER_TASK);
    each.filter_map(unless_too_late).collect()
}

/// The parameters, each of which may use those above it.
fn shared(parameters: Option<&Value>, overrides: &[(String, f64)]) -> Result<Shared, Error> {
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
    let mut shared = Shared::default();
    for entry in entries {
        let name = &entry.key;
        let is_name = name != "s"
            && name.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        let value = match overrides.iter().rfind(|(known, _)| known == name) {
            _ if !is_name => Err(invalid(
                "a name has letters, digits and underscores, and is not s",
            )),
            _ if shared.parameters.contains_key(name) => Err(invalid("it is given twice")),
            Some((_, value)) => decimal(*value)
                .map(Written::from)
                .ok_or(ModelError::NotFinite { what: "its value" }),
            None => Scope::new(&shared).expression(&entry.value),
        };
        let failure =
            |cause| Error::Input(format!("parameter '{name}': {cause}")).on_line(entry.line);
        shared
            .parameters
            .insert(name.clone(), value.map_err(failure)?);
    }
    Ok(shared)
}

impl Builder<'_> {
    /// Keeps what a table says besides its component. An expression that recurs is warned of once.
    fn take_note<T>(&mut self, kind: &str, read: &Read<T>) {
        if read.is_electrical {
            self.network.set_frequency_unit(FrequencyUnit::Hertz);
        }
        let new = read
            .cancelled
            .iter()
            .filter(|&cancelled| self.warned_of.insert(cancelled.clone()));
        let mut factors: Vec<&str> = new.map(|cancelled| cancelled.factor.as_str()).collect();
        factors.dedup();
        if !factors.is_empty() {
            let name = &read.name;
            let factors = factors.join(", ");
            self.warnings.push(format!("{kind} '{name}': the factor {factors} cancels, and has a root with Re s ≥ 0; if that mode is real, give the model as state space"));
        }
    }
}

/// The name of a ready-made model, if the table has one.
fn model(fields: &Fields) -> Result<Option<String>, ModelError> {
    Ok(fields
        .optional("model", label)?
        .map(|name| catalogue::canonical(&name)))
}

fn node(table: &Value, position: usize, shared: &Shared) -> Result<Read<System>, Error> {
    let unnamed = |cause| Error::Node {
        name: format!("#{position}"),
        cause,
    };
    let scope = Scope::new(shared);
    let fields = Fields::new(table, &scope).map_err(unnamed)?;
    let name = fields
        .required("name", label)
        .map_err(|cause| fields.locate(unnamed(cause)))?;
    let named = |cause| {
        fields.locate(Error::Node {
            name: name.clone(),
            cause,
        })
    };
    let model = model(&fields).map_err(named)?;
    let system = match &model {
        Some(model) => catalogue::node(model, &fields),
        None => fields.required("transfer", Scope::system),
    };
    let component = system.map_err(named)?;
    fields.finish().map_err(named)?;
    Ok(Read {
        component,
        name,
        is_electrical: model.as_deref().is_some_and(catalogue::is_electrical),
        cancelled: scope.cancelled.take(),
        line: fields.line(),
    })
}

fn edge(
    table: &Value,
    position: usize,
    shared: &Shared,
    network: &Network,
) -> Result<Read<Edge>, Error> {
    let by_position = |cause| Error::Edge {
        name: format!("#{position}"),
        cause,
    };
    let scope = Scope::new(shared);
    let fields = Fields::new(table, &scope).map_err(by_position)?;
    let unnamed = |cause| fields.locate(by_position(cause));
    let given = fields.optional("name", label).map_err(unnamed)?;
    let motif = fields.optional("motif", label).map_err(unnamed)?;
    let labels = |scope, value| {
        list(scope, value)?
            .iter()
            .map(|name| label(scope, name))
            .collect()
    };
    let names: Vec<String> = fields.required("nodes", labels).map_err(unnamed)?;

    let name = given.unwrap_or_else(|| names.join("–"));
    let named = |cause| {
        fields.locate(Error::Edge {
            name: name.clone(),
            cause,
        })
    };
    let nodes: Result<Vec<NodeId>, Error> = names.iter().map(|name| network.node(name)).collect();
    let mut nodes = nodes.map_err(|unknown| named(invalid(unknown.to_string())))?;
    let model = model(&fields).map_err(named)?;
    let (weight, is_reversed) = weight(&fields, model.as_deref(), nodes.len()).map_err(named)?;
    fields.finish().map_err(named)?;
    if is_reversed {
        nodes.reverse();
    }
    Ok(Read {
        component: Edge {
            nodes,
            weight,
            motif,
        },
        name,
        is_electrical: model.as_deref().is_some_and(catalogue::is_electrical),
        cancelled: scope.cancelled.take(),
        line: fields.line(),
    })
}

/// The weight, and whether it is meant for the nodes in reverse order.
fn weight(
    fields: &Fields,
    model: Option<&str>,
    nodes: usize,
) -> Result<(Weight, bool), ModelError> {
    if let Some(model) = model {
        return Ok((catalogue::edge(model, fields, nodes)?, false));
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
    let mut derivatives = Vec::new();
    let mut read = |key| -> Result<Option<System>, ModelError> {
        let Some(response) = fields.optional(key, Scope::response)? else {
            return Ok(None);
        };
        derivatives.push(response.derivatives);
        Ok(Some(response.proper))
    };
    let given = (
        read("weight")?,
        read("matrix")?,
        read("forward")?,
        read("backward")?,
    );
    let is_reversed = matches!(given, (None, None, None, Some(_)));
    let weight = match given {
        (Some(weight), ..) => Weight::undirected(weight),
        (_, Some(matrix), ..) => Weight::general(matrix),
        (.., Some(forward), Some(backward)) => Weight::directed(forward, backward),
        (.., Some(one_way), None) | (.., None, Some(one_way)) => Weight::forward(one_way),
        _ => fields.finish().and(Err(invalid(
            "give 'weight', 'matrix', 'forward', 'backward' or 'model'",
        ))),
    };
    Ok((weight?.with_derivatives(derivatives), is_reversed))
}
