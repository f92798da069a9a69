//! Any input file, read once and built into a network as often as needed.

use super::document::{self, Value};
use super::edge_list::{self, Arcs};
use super::{ParameterTable, matrix_market, model_file, text};
use crate::grid::{Case, Study};
use crate::{Error, ModelError, Network, models::Graph};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// The kinds of file that hold a network.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A model file in TOML: `.toml`.
    Toml,
    /// A model file in JSON: `.json`.
    Json,
    /// A MATPOWER case: `.m`.
    Matpower,
    /// A graph as a Matrix Market file: `.mtx`.
    MatrixMarket,
    /// A graph as an edge list: any other name.
    EdgeList,
}

impl Format {
    /// The format that a file's extension stands for, in any letter case.
    pub fn of(path: impl AsRef<Path>) -> Self {
        match path
            .as_ref()
            .extension()
            .map(|extension| extension.to_string_lossy().to_lowercase())
            .as_deref()
        {
            Some("toml") => Self::Toml,
            Some("json") => Self::Json,
            Some("m") => Self::Matpower,
            Some("mtx") => Self::MatrixMarket,
            _ => Self::EdgeList,
        }
    }
}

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

/// A network, and what its reader left out or assumed.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Built {
    /// The network.
    pub network: Network,
    /// Remarks on the input.
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone)]
enum Content {
    Model(Value),
    Graph(Arcs),
    Case(Case),
}

/// The parsed content of an input file.
#[derive(Debug, Clone)]
pub struct Input {
    content: Content,
    path: Option<PathBuf>,
    warnings: Vec<String>,
}

fn refuse(misplaced: &[(bool, &str)], place: &str) -> Result<(), Error> {
    misplaced
        .iter()
        .find(|(given, _)| *given)
        .map_or(Ok(()), |(_, name)| {
            Err(Error::Input(format!(
                "the option '{name}' does not apply to {place}"
            )))
        })
}

impl Input {
    /// Reads a file in the [format of its extension](Format::of).
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (path, format) = (path.as_ref(), Format::of(&path));
        let (text, warning) = text::read(path, format)?;
        let mut input = Self::parse(&text, format).map_err(|cause| text::in_file(path, cause))?;
        input.warnings.extend(warning);
        Ok(Self {
            path: Some(path.into()),
            ..input
        })
    }

    /// Reads text in a given format.
    pub fn parse(text: &str, format: Format) -> Result<Self, Error> {
        let text = text::normalised(text);
        let mut warnings = Vec::new();
        // Read as an edge list, a banner would be a comment and the sizes an edge.
        let has_banner = text
            .trim_start()
            .get(..14)
            .is_some_and(|start| start.eq_ignore_ascii_case("%%MatrixMarket"));
        let content = match format {
            Format::Toml => Content::Model(document::from_toml(&text)?),
            Format::Json => Content::Model(document::from_json(&text)?),
            Format::Matpower => Content::Case(text.parse()?),
            Format::EdgeList if !has_banner => {
                Content::Graph(edge_list::parse(&text, &mut warnings)?)
            }
            Format::MatrixMarket | Format::EdgeList => {
                Content::Graph(matrix_market::parse(&text, &mut warnings)?)
            }
        };
        if let Content::Case(case) = &content {
            warnings.extend_from_slice(case.warnings());
        }
        Ok(Self {
            content,
            path: None,
            warnings,
        })
    }

    /// Builds the network.
    pub fn build(&self, settings: &Settings) -> Result<Built, Error> {
        let mut warnings = self.warnings.clone();
        let for_graphs = [
            (settings.transpose, "transpose"),
            (settings.undirected, "undirected"),
        ];
        let network = match &self.content {
            Content::Model(document) => {
                let others = [
                    (settings.model.is_some(), "model"),
                    (settings.table.is_some(), "table"),
                    (settings.lossless, "lossless"),
                ];
                refuse(&[&others[..], &for_graphs].concat(), "a model file")
                    .and_then(|()| model_file::build(document, &settings.parameters, &mut warnings))
            }
            Content::Graph(arcs) => refuse(&[(settings.lossless, "lossless")], "a graph")
                .and_then(|()| on_graph(&graph(arcs, settings)?, settings, &mut warnings)),
            Content::Case(case) => refuse(&for_graphs, "a MATPOWER case")
                .and_then(|()| on_case(case, settings, &mut warnings)),
        };
        Ok(Built {
            network: network.map_err(|error| self.locate(error))?,
            warnings,
        })
    }

    /// The graph itself, if the input is one, with only `transpose` and `undirected` applied.
    pub fn graph(&self, settings: &Settings) -> Result<Graph, Error> {
        let Content::Graph(arcs) = &self.content else {
            return Err(self.locate(Error::Input("is not a graph".into())));
        };
        graph(arcs, settings)
    }

    /// The error with this input's file as its place, unless it has a file already.
    pub fn locate(&self, error: Error) -> Error {
        match (&self.path, error) {
            (None, error) | (_, error @ Error::File { .. }) => error,
            (Some(path), error) => text::in_file(path, error),
        }
    }
}

fn graph(arcs: &Arcs, settings: &Settings) -> Result<Graph, Error> {
    let mut graph = Graph::new(&arcs.labels);
    for &(n, m, weight) in &arcs.weights {
        let (n, m) = if settings.transpose { (m, n) } else { (n, m) };
        graph.add_weight(n, m, weight)?;
        if settings.undirected && !arcs.mirrored {
            graph.add_weight(m, n, weight)?;
        }
    }
    Ok(graph)
}

/// Whether the second of two models is chosen.
fn chooses_second(settings: &Settings, models: [&str; 2], place: &str) -> Result<bool, Error> {
    let Some(name) = &settings.model else {
        return Ok(false);
    };
    let chosen = models
        .iter()
        .position(|model| model.eq_ignore_ascii_case(name));
    chosen.map(|k| k == 1).ok_or_else(|| {
        Error::Input(format!(
            "unknown model '{name}' for {place}; choose from {}",
            models.join(", ")
        ))
    })
}

fn on_graph(
    graph: &Graph,
    settings: &Settings,
    warnings: &mut Vec<String>,
) -> Result<Network, Error> {
    let kuramoto = chooses_second(settings, ["diffusion", "kuramoto"], "a graph")?;
    let names = &["asymmetry", "inertia", "damping"][..if kuramoto { 3 } else { 1 }];
    let position = |name: &str, names: &[&str]| {
        let found = names
            .iter()
            .position(|known| known.eq_ignore_ascii_case(name));
        found.ok_or_else(|| Error::UnknownParameter {
            name: name.into(),
            known: names.iter().map(|name| name.to_string()).collect(),
        })
    };
    let mut common = [1.0; 3];
    for (name, value) in &settings.parameters {
        ModelError::check_finite("a parameter", [value])?;
        common[position(name, names)?] = *value;
    }
    let graph = graph.clone().with_asymmetry(common[0]);
    if !kuramoto {
        return refuse(&[(settings.table.is_some(), "table")], "diffusion")
            .and_then(|()| graph.diffusion());
    }
    let mut values = [common[1], common[2]].map(|value| vec![value; graph.labels().len()]);
    if let Some(table) = &settings.table {
        let index: HashMap<&str, usize> =
            graph.labels().iter().map(String::as_str).zip(0..).collect();
        table.apply(warnings, |label, name, value| {
            let node = index.get(label).ok_or_else(|| Error::Unknown {
                what: "node",
                name: label.into(),
            })?;
            values[position(name, &names[1..])?][*node] = value;
            Ok(())
        })?;
    }
    graph.kuramoto(&values[0], &values[1])
}

fn on_case(case: &Case, settings: &Settings, warnings: &mut Vec<String>) -> Result<Network, Error> {
    let droop = chooses_second(settings, ["swing", "droop"], "a MATPOWER case")?;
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
    for (name, value) in settings.parameters.iter() {
        study.set(name, *value)?;
    }
    if let Some(table) = &settings.table {
        table.apply(warnings, |label, name, value| {
            // Data frames write whole numbers as 7.0.
            let bus = label.strip_suffix(".0").unwrap_or(label).parse();
            study.set_at(
                bus.map_err(|_| Error::Unknown {
                    what: "bus",
                    name: label.into(),
                })?,
                name,
                value,
            )
        })?;
    }
    study.network()
}
