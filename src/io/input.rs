//! Any input file, read once and built into a network as often as needed.

use super::document::{self, Value};
use super::graph::{self, Arcs};
use super::settings::{Settings, graph_of, on_case, on_graph, refuse};
use super::{Format, json, model_file, text};
use crate::grid::Case;
use crate::{Error, Network, models::Graph};
use std::path::{Path, PathBuf};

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

impl Input {
    /// Reads a file in the [format of its extension](Format::of).
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let format = Format::of(path);
        graph::refuse_by_name(path).map_err(|cause| text::in_file(path, cause))?;
        let (text, warning) = text::read(path, format)?;
        let mut input = Self::parse(&text, format).map_err(|cause| text::in_file(path, cause))?;
        input.warnings.extend(warning);
        Ok(Self {
            path: Some(path.into()),
            ..input
        })
    }

    /// Reads text in a given format. The paths of scans in it start from the working directory.
    pub fn parse(text: &str, format: Format) -> Result<Self, Error> {
        let text = text::normalised(text);
        let mut warnings = Vec::new();
        let content = match format {
            Format::Toml => Content::Model(document::from_toml(&text)?),
            Format::Json => Content::Model(json::parse(&text)?),
            Format::Matpower => Content::Case(text.parse()?),
            Format::EdgeList => Content::Graph(graph::parse(&text, &mut warnings)?),
            Format::MatrixMarket => {
                Content::Graph(graph::matrix_market::parse(&text, &mut warnings)?)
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
                let folder = self
                    .path
                    .as_deref()
                    .and_then(Path::parent)
                    .unwrap_or(Path::new(""));
                refuse(&[&others[..], &for_graphs].concat(), "a model file").and_then(|()| {
                    model_file::build(document, folder, &settings.parameters, &mut warnings)
                })
            }
            Content::Graph(arcs) => refuse(&[(settings.lossless, "lossless")], "a graph")
                .and_then(|()| on_graph(&graph_of(arcs, settings)?, settings, &mut warnings)),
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
        graph_of(arcs, settings)
    }

    /// The error with this input's file as its place, unless it has a file already.
    pub fn locate(&self, error: Error) -> Error {
        match (&self.path, error) {
            (None, error) | (_, error @ Error::File { .. }) => error,
            (Some(path), error) => text::in_file(path, error),
        }
    }
}
