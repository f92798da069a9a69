//! Pictures as SVG. All names stay text, so they can be searched and edited.

mod bands;
mod panel;
mod s_plane;

pub use bands::bands;
pub use s_plane::poles;
