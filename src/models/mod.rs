//! Ready-made nodes and edges.
//!
//! The `dq` models are per unit, with `s` in rad/s and complex quantities as `(d, q)` pairs.

mod bus;
mod couplings;
mod ensembles;
mod graph;
mod inverters;
mod kuramoto;
mod lines;

pub use bus::{Bus, Junction, Shunt, StiffSource};
pub use couplings::{Adjacency, Hyperedge, Sheaf};
pub use graph::Graph;
pub use inverters::{DroopInverter, GridFollowingInverter, Terminal, VirtualOscillator};
pub use kuramoto::{AdaptiveCoupling, PhaseOscillator, SineCoupling, Swing, kuramoto_cutoff};
pub use lines::{RlLine, SeriesCapacitor, Transformer};

use crate::{Complex, ModelError};
use nalgebra::{DMatrix, dmatrix};

/// The nominal frequency of the `dq` models unless another is given, in Hz.
pub const NOMINAL_FREQUENCY: f64 = 50.0;

/// The admittance `g + ib` of the stray shunt: a small conductance and capacitor that a bus gets
/// unless told otherwise, so that its voltage is a state.
pub(crate) const STRAY_SHUNT: Complex = Complex::new(1e-5, 1e-4);

fn require(
    holds: bool,
    name: &'static str,
    value: f64,
    requirement: &'static str,
) -> Result<f64, ModelError> {
    if holds && value.is_finite() {
        Ok(value)
    } else {
        Err(ModelError::Parameter {
            name,
            value,
            requirement,
        })
    }
}

fn positive(name: &'static str, value: f64) -> Result<f64, ModelError> {
    require(value > 0.0, name, value, "positive")
}

/// `Ω` in rad/s for a nominal frequency in Hz.
fn angular(frequency: f64) -> Result<f64, ModelError> {
    Ok(std::f64::consts::TAU * positive("frequency", frequency)?)
}

/// Multiplication by a complex number, on `(d, q)` pairs.
fn dq(z: impl Into<Complex>) -> DMatrix<f64> {
    let z = z.into();
    dmatrix![z.re, -z.im; z.im, z.re]
}
