//! Voltage sources on RL lines of unequal X/R, in the `dq` frame.
//!
//! Rotating by the mean impedance angle certifies the lines edge by edge. The table shows how the
//! admissible gain of the sources shrinks as the angles spread, beside the true limit.

use sectorial::nalgebra::{DMatrix, dmatrix};
use sectorial::{EdgeJacobian, EdgeWeight, Error, FrequencyUnit, Method, ModelError, Network};
use sectorial::{NodeJacobian, System, Transfer, Weight, threshold};

const OMEGA: f64 = 100.0 * std::f64::consts::PI;
const MEAN_ANGLE: f64 = 65.0;

/// An oscillator-controlled inverter: it regulates its amplitude and lets its angle drift.
struct Source {
    gain: f64,
    regulation: f64,
}

impl Transfer for Source {
    fn system(&self) -> Result<System, ModelError> {
        let (sin, cos) = MEAN_ANGLE.to_radians().sin_cos();
        let input = dmatrix![cos, -sin; sin, cos] * self.gain;
        NodeJacobian::new(dmatrix![-self.regulation, 0.0; 0.0, 0.0])
            .with_ports(input, DMatrix::identity(2, 2))
            .system()
    }
}

/// `L dj/dt = v_n − v_m − (R + iΩL) j`, where the current `j` leaves node `n` and enters node `m`.
struct Line {
    impedance: f64,
    degrees: f64,
}

impl EdgeWeight for Line {
    fn weight(&self) -> Result<Weight, ModelError> {
        let (sin, cos) = self.degrees.to_radians().sin_cos();
        let (resistance, inductance) = (self.impedance * cos, self.impedance * sin / OMEGA);
        let drop = dmatrix![1.0, 0.0, -1.0, 0.0; 0.0, 1.0, 0.0, -1.0];
        let decay = dmatrix![-resistance / inductance, OMEGA; -OMEGA, -resistance / inductance];
        EdgeJacobian::new(DMatrix::zeros(4, 4))
            .with_state(-drop.transpose(), decay, drop / inductance)
            .weight()
    }
}

/// A ring whose impedance angles lie up to `spread` degrees from their mean.
fn ring(gain: f64, spread: f64) -> Result<Network, Error> {
    let mut network = Network::new();
    network.set_frequency_unit(FrequencyUnit::Hertz);
    let mut sources = Vec::new();
    for (name, regulation) in [("north", 5.0), ("east", 2.0), ("south", 8.0), ("west", 3.0)] {
        sources.push(network.add_node(name, Source { gain, regulation })?);
    }
    for (k, (impedance, share)) in [(0.10, 1.0), (0.14, -0.4), (0.25, 0.4), (0.18, -1.0)]
        .into_iter()
        .enumerate()
    {
        network.add_edge(
            [sources[k], sources[(k + 1) % 4]],
            Line {
                impedance,
                degrees: MEAN_ANGLE + share * spread,
            },
        )?;
    }
    Ok(network)
}

fn main() -> Result<(), Error> {
    let report = ring(1.5, 15.0)?.check_with(Method::Local)?;
    println!(
        "{report}\n\n{:<12} {:>9} {:>22}",
        "line", "δζ", "cost in phase margin"
    );
    for line in report
        .rotation
        .iter()
        .flat_map(|rotation| &rotation.deviations)
    {
        println!(
            "{:<12} {:>8.1}° {:>21.1}°",
            line.edge,
            line.angle.to_degrees(),
            line.cost.to_degrees()
        );
    }

    println!(
        "\n{:>7} {:>14} {:>15} {:>11}",
        "spread", "X/R", "certified gain", "true limit"
    );
    for spread in [0.0, 5.0, 10.0, 15.0, 20.0, 23.0] {
        let limit = |method| {
            threshold(|gain| ring(gain, spread), 0.1, 20.0, method)
                .map(|gain| gain.unwrap_or(f64::INFINITY))
        };
        let [low, high] =
            [-spread, spread].map(|offset| f64::to_radians(MEAN_ANGLE + offset).tan());
        println!(
            "{spread:>6}° {low:>6.1} to {high:>4.1} {:>15.2} {:>11.2}",
            limit(Method::Local)?,
            limit(Method::Poles)?
        );
    }
    Ok(())
}
