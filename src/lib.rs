//! Tells whether a networked dynamical system is stable, why, and which node or edge is at fault.
//!
//! Nodes implement [`Transfer`] and edges [`EdgeWeight`]. A [`Network`] closes the loop
//! `x = T(s) u`, `u = −L(s) x`, and [`Network::check`] returns a [`Report`]. Where it can, the verdict
//! is a certificate from local matrix phases and gains that holds between grid points too.
//!
//! ```
//! use sectorial::{ModelError, Network, System, Transfer, Undirected, Verdict, s};
//!
//! struct Machine { inertia: f64, damping: f64 }
//!
//! impl Transfer for Machine {
//!     fn system(&self) -> Result<System, ModelError> {
//!         System::scalar(1.0 / (self.inertia * s() + self.damping))
//!     }
//! }
//!
//! let mut network = Network::new();
//! let a = network.add_node("a", Machine { inertia: 1.0, damping: 0.2 })?;
//! let b = network.add_node("b", Machine { inertia: 5.0, damping: 0.1 })?;
//! network.add_edge([a, b], Undirected(8.0 / s()))?;
//!
//! let report = network.check()?;
//! assert!(report.verdict == Verdict::Stable && report.certified);
//! println!("{report}");
//! # Ok::<(), sectorial::Error>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | give a model as fractions, state space, Jacobians or nonlinear equations | [`s`], [`System`], [`NodeJacobian`], [`NonlinearNetwork`] |
//! | add an exact delay, or a measured response | [`delay`], [`Scan`] |
//! | use a ready-made model, or a power grid | [`models`], [`grid`] |
//! | choose methods and tests, or find a critical value | [`Options`], [`threshold`] |
//! | find the least damped modes, and who takes part | [`Network::modes`] |
//! | study one matrix, or a directed coupling | [`phase`], [`asymmetry`] |
//!
//! The features `io` (file readers, serialisable reports), `plot` (SVG) and `cli` (the command)
//! are on by default.
//!
//! The method is that of Kastendiek, Niehues and Hellmann, *A Unified Theory of Edge Weights*.

pub mod asymmetry;
mod contour;
mod error;
pub mod grid;
#[cfg(feature = "io")]
pub mod io;
pub mod limits;
mod linalg;
pub mod models;
mod network;
pub mod phase;
#[cfg(feature = "plot")]
pub mod plot;
pub mod polynomial;
mod printable;
mod stability;
mod tolerance;
mod transfer;

/// The matrix library whose types this one takes and returns.
pub use nalgebra;

/// A complex number.
pub type Complex = num_complex::Complex<f64>;

pub use error::{Error, ModelError, ParseError};
pub use network::{
    Coupling, EdgeId, FrequencyUnit, Network, NodeId, NonlinearNetwork, OperatingPoint,
    SparseMatrix,
};
pub use polynomial::{Delayed, Rational, delay, s};
pub use stability::{
    Band, Breach, Condition, Curve, Deviation, Envelope, Fault, Indentation, Kind, Listing, Loss,
    Method, Mode, ModeOptions, Modes, Motion, Options, Pole, Poles, Progress, Report, Response,
    Rotation, Sample, Share, Test, Threshold, Verdict, Work, explain_threshold, threshold,
};
pub use transfer::{
    Directed, EdgeDynamics, EdgeJacobian, EdgeWeight, Fit, Forward, General, NodeDynamics,
    NodeJacobian, Number, Scan, Structure, System, Transfer, Undirected, Weight,
};

/// The examples in the README and the manual run as tests.
#[cfg(all(doctest, feature = "io"))]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/models.md")]
#[doc = include_str!("../docs/delays.md")]
#[doc = include_str!("../docs/modes.md")]
#[doc = include_str!("../docs/grids.md")]
#[doc = include_str!("../docs/directed.md")]
struct Manual;
