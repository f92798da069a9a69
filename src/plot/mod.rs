//! Pictures as SVG. All names stay text, so they can be searched and edited.

mod axis;
mod bands;
mod curves;
mod modes;
mod panel;
mod s_plane;
mod scans;

pub use bands::bands;
pub use modes::modes;
pub use s_plane::poles;
pub use scans::fit;
