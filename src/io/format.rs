use std::path::Path;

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
    /// A graph under any other name. Its content tells whether it is an edge list, a matrix, GraphML, GML or Pajek.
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
