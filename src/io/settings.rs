//! The settings that put dynamics on a graph or a case.

use super::graph::{Arcs, identity_of};
use super::parameter_table::{Content, ParameterTable};
use crate::grid::{Case, Study};
use crate::{Error, ModelError, Network, models::Graph};
use std::collections::HashMap;

/// How to turn an input into a network. A setting that does not apply to it is an error.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Settings {
    /// `diffusion` or `kuramoto` for a graph, `swing` or `droop` for a case; the first by default.
    pub model: Option<String>,
    /// Parameter values by name. A later one replaces an earlier one.
    pub parameters: Vec<(String, f64)>,
    /// Values for single nodes or buses.
    pub table: Option<ParameterTable>,
    /// For the swing model: take `r = 0` in the weights.
    pub lossless: bool,
    /// For a graph: reverse every edge.
    pub transpose: bool,
    /// For a graph: let every row set both directions.
    pub undirected: bool,
}

/// Refuses the first of these options that is given, as one that does not apply to `place`.
pub(super) fn refuse(misplaced: &[(bool, &str)], place: &str) -> Result<(), Error> {
    for &(is_given, name) in misplaced {
        if is_given {
            return Err(Error::Input(format!(
                "the option '{name}' does not apply to {place}"
            )));
        }
    }
    Ok(())
}

pub(super) fn graph_of(arcs: &Arcs, settings: &Settings) -> Result<Graph, Error> {
    let mut graph = Graph::new(&arcs.labels);
    for arc in &arcs.arcs {
        let (n, m) = if settings.transpose {
            (arc.to, arc.from)
        } else {
            (arc.from, arc.to)
        };
        graph.add_weight(n, m, arc.weight)?;
        if settings.undirected && !arc.is_mirrored {
            graph.add_weight(m, n, arc.weight)?;
        }
    }
    Ok(graph)
}

/// The chosen one of these models; the first by default.
fn chosen_model<'a>(
    settings: &Settings,
    models: &[&'a str],
    place: &str,
) -> Result<&'a str, Error> {
    let Some(name) = &settings.model else {
        return Ok(models[0]);
    };
    let chosen = models.iter().find(|model| model.eq_ignore_ascii_case(name));
    chosen.copied().ok_or_else(|| {
        Error::Input(format!(
            "unknown model '{name}' for {place}; choose from {}",
            models.join(", ")
        ))
    })
}

/// The one of the `known` parameters that has this name, in any letter case.
fn parameter<'a>(name: &str, known: &[&'a str]) -> Result<&'a str, Error> {
    let found = known.iter().find(|known| known.eq_ignore_ascii_case(name));
    found.copied().ok_or_else(|| Error::UnknownParameter {
        name: name.into(),
        known: known.iter().map(|name| name.to_string()).collect(),
    })
}

pub(super) fn on_graph(
    graph: &Graph,
    settings: &Settings,
    warnings: &mut Vec<String>,
) -> Result<Network, Error> {
    let is_kuramoto = chosen_model(settings, &["diffusion", "kuramoto"], "a graph")? == "kuramoto";
    let known: &[&str] = if is_kuramoto {
        &["asymmetry", "delay", "inertia", "damping"]
    } else {
        &["asymmetry", "delay"]
    };
    let mut asymmetry = 1.0;
    let mut delay = 0.0;
    let mut inertia = vec![1.0; graph.labels().len()];
    let mut damping = vec![1.0; graph.labels().len()];
    for (name, value) in &settings.parameters {
        ModelError::check_finite("a parameter", [value])?;
        match parameter(name, known)? {
            "inertia" => inertia.fill(*value),
            "damping" => damping.fill(*value),
            "delay" => delay = *value,
            _ => asymmetry = *value,
        }
    }
    let graph = graph.clone().with_asymmetry(asymmetry).with_delay(delay);
    if !is_kuramoto {
        refuse(&[(settings.table.is_some(), "table")], "diffusion")?;
        return graph.diffusion();
    }
    if let Some(table) = &settings.table {
        let index: HashMap<_, usize> = graph
            .labels()
            .iter()
            .map(|label| identity_of(label))
            .zip(0..)
            .collect();
        table.apply(warnings, |label, name, content| {
            let &node = index
                .get(&identity_of(label))
                .ok_or_else(|| Error::Unknown {
                    what: "node",
                    name: label.into(),
                })?;
            let values = match parameter(name, &["inertia", "damping"])? {
                "inertia" => &mut inertia,
                _ => &mut damping,
            };
            if let Content::Number(value) = content {
                values[node] = value;
            }
            Ok(())
        })?;
    }
    graph.kuramoto(&inertia, &damping)
}

pub(super) fn on_case(
    case: &Case,
    settings: &Settings,
    warnings: &mut Vec<String>,
) -> Result<Network, Error> {
    let droop = chosen_model(settings, &["swing", "droop"], "a MATPOWER case")? == "droop";
    refuse(
        &[(droop && settings.lossless, "lossless")],
        "the droop model",
    )?;
    let mut study = if droop {
        Study::droop(case)
    } else if settings.lossless {
        Study::lossless_swing(case)
    } else {
        Study::swing(case)
    };
    for (name, value) in &settings.parameters {
        study.set(name, *value)?;
    }
    if let Some(table) = &settings.table {
        table.apply(warnings, |label, name, content| {
            let bus = identity_of(label).parse();
            let bus = bus.map_err(|_| Error::Unknown {
                what: "bus",
                name: label.into(),
            })?;
            match content {
                Content::Number(value) => study.set_at(bus, name, value),
                Content::Text => study.position_of(name).map(drop),
            }
        })?;
    }
    study.network()
}
