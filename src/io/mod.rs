//! Readers for model files, graphs, parameter tables, scans and MATPOWER cases.
//!
//! ```
//! use sectorial::io::{Format, Input, Settings};
//!
//! let input = Input::parse("a,b,2\nb,c,1\nc,a,1\n", Format::EdgeList)?;
//! let mut settings = Settings::default();
//! settings.model = Some("kuramoto".into());
//! settings.parameters.push(("damping".into(), 3.0));
//! assert_eq!(input.build(&settings)?.network.states(), 6);
//! # Ok::<(), sectorial::Error>(())
//! ```

mod catalogue;
mod delimited;
mod document;
mod fields;
mod format;
mod graph;
mod input;
mod json;
mod matpower;
mod model_file;
mod numbers;
mod parameter_table;
mod response;
mod scan;
mod settings;
mod text;

pub use format::Format;
pub use input::{Built, Input};
pub use parameter_table::ParameterTable;
pub use scan::{ScanSettings, read_scan};
pub use settings::Settings;

use crate::{Error, grid::Case};
use std::path::Path;

/// Reads a MATPOWER case, whatever the file's name.
pub fn read_case(path: impl AsRef<Path>) -> Result<Case, Error> {
    graph::refuse_by_name(path.as_ref()).map_err(|cause| text::in_file(path.as_ref(), cause))?;
    let (text, _) = text::read(path.as_ref(), Format::Matpower)?;
    text.parse()
        .map_err(|cause| text::in_file(path.as_ref(), cause))
}
