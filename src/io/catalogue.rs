//! The ready-made models that a model file can name, and their keys.

use super::fields::{Fields, Scope, invalid};
use crate::models::*;
use crate::{Complex, EdgeWeight, Error, ModelError, System, Transfer, Weight};

const NODES: &str = "swing, junction, bus, stiff_source, droop_inverter, grid_following_inverter, virtual_oscillator";
const EDGES: &str = "symmetric, directed, adjacency, sheaf, hyperedge, kuramoto, adaptive_kuramoto, rl_line, transformer, \
                     series_capacitor, shunt, load, droop_inverter, grid_following_inverter";

fn unknown(name: &str, choices: &str) -> ModelError {
    invalid(format!("unknown model '{name}'; choose from {choices}"))
}

/// The canonical spelling of a model's name.
pub(super) fn canonical(name: &str) -> String {
    name.to_lowercase().replace(['-', ' '], "_")
}

/// Whether a model is one of a power grid, whose users think in Hz.
pub(super) fn is_electrical(name: &str) -> bool {
    ["inverter", "oscillator", "line", "transformer", "capacitor"]
        .iter()
        .any(|ending| name.ends_with(ending))
}

fn frequency(fields: &Fields) -> Result<f64, ModelError> {
    fields.number("frequency", NOMINAL_FREQUENCY)
}

fn terminal(fields: &Fields) -> Result<Terminal, ModelError> {
    let voltage = Complex::from_polar(fields.number("voltage", 1.0)?, fields.number("angle", 0.0)?);
    let power = Complex::new(fields.number("p", 0.0)?, fields.number("q", 0.0)?);
    Ok(Terminal {
        rating: fields.number("rating", 1.0)?,
        frequency: frequency(fields)?,
        ..Terminal::new(voltage, power)
    })
}

/// A model whose fields are all numeric keys, with the model's own defaults.
macro_rules! with_defaults {
    ($fields:ident, $model:ident { $($key:ident),* }) => {
        $model { $($key: $fields.number(stringify!($key), $model::default().$key)?),* }
    };
}

fn admittance(name: &str, fields: &Fields) -> Result<System, ModelError> {
    let built = if name == "droop_inverter" {
        with_defaults!(
            fields,
            DroopInverter {
                kp,
                kq,
                tau,
                rc,
                xc
            }
        )
        .delayed_admittance(terminal(fields)?, fields.number("delay", 0.0)?)
    } else {
        with_defaults!(
            fields,
            GridFollowingInverter {
                pll_bandwidth,
                current_bandwidth,
                rc,
                xc
            }
        )
        .admittance(terminal(fields)?)
    };
    built.map_err(Error::into_cause)
}

pub(super) fn node(name: &str, fields: &Fields) -> Result<System, ModelError> {
    let bus = || -> Result<Bus, ModelError> {
        Ok(Bus::new().with_shunt(Shunt {
            g: fields.number("g", STRAY_SHUNT.re)?,
            b: fields.number("b", STRAY_SHUNT.im)?,
            frequency: frequency(fields)?,
        }))
    };
    match name {
        "swing" => Swing {
            inertia: fields.required("inertia", Scope::number)?,
            damping: fields.required("damping", Scope::number)?,
        }
        .system(),
        "junction" => Junction {
            ports: fields.optional("ports", Scope::count)?.unwrap_or(1),
        }
        .system(),
        "bus" => bus()?.system(),
        "stiff_source" => StiffSource.system(),
        "droop_inverter" | "grid_following_inverter" => {
            bus()?.with_device(admittance(name, fields)?).system()
        }
        "virtual_oscillator" => with_defaults!(fields, VirtualOscillator { eta, alpha, kappa })
            .impedance(terminal(fields)?)
            .map_err(Error::into_cause),
        _ => Err(unknown(name, NODES)),
    }
}

pub(super) fn edge(name: &str, fields: &Fields, nodes: usize) -> Result<Weight, ModelError> {
    let weight_of_size = |size: usize| {
        fields.optional("weight", Scope::system)?.map_or_else(
            || System::constant(nalgebra::DMatrix::identity(size, size)),
            Ok,
        )
    };
    let required = |key| fields.required(key, Scope::number);
    let line = || -> Result<RlLine, ModelError> {
        Ok(RlLine {
            r: required("r")?,
            x: required("x")?,
            frequency: frequency(fields)?,
        })
    };
    match name {
        "symmetric" => Weight::undirected(weight_of_size(1)?),
        "directed" => Weight::forward(weight_of_size(1)?),
        "adjacency" => Adjacency(weight_of_size(1)?).weight(),
        "hyperedge" => Hyperedge {
            nodes,
            weight: weight_of_size(1)?,
        }
        .weight(),
        "sheaf" => {
            let first = fields.required("first", Scope::matrix)?;
            let second = fields.required("second", Scope::matrix)?;
            ModelError::check_limit("the number of ports", first.nrows(), crate::limits::PORTS)?;
            Sheaf {
                weight: weight_of_size(first.nrows())?,
                first,
                second,
            }
            .weight()
        }
        "kuramoto" => {
            let coupling = SineCoupling {
                lag: fields.number("lag", 0.0)?,
                ..SineCoupling::new(fields.number("strength", 1.0)?)
            };
            crate::EdgeDynamics::linearise(&coupling, &[], &[fields.number("angle", 0.0)?, 0.0])
                .map_err(Error::into_cause)
        }
        "adaptive_kuramoto" => {
            let strength = fields.number("strength", 1.0)?;
            let lag = fields.number("lag", 0.0)?;
            let rule = fields.number("rule", -std::f64::consts::FRAC_PI_2)?;
            AdaptiveCoupling {
                strength,
                rate: required("rate")?,
                lag,
                rule,
            }
            .at(fields.number("angle", 0.0)?)
            .map_err(Error::into_cause)
        }
        "rl_line" => line()?.weight(),
        "transformer" => Transformer {
            series: line()?.admittance()?,
            tap: fields.number("tap", 1.0)?,
            shift: fields.number("shift", 0.0)?,
        }
        .weight(),
        "series_capacitor" => line()
            .and_then(|RlLine { r, x, frequency }| SeriesCapacitor { r, x, frequency }.weight()),
        "shunt" => Shunt {
            g: fields.number("g", 0.0)?,
            b: fields.number("b", 0.0)?,
            frequency: frequency(fields)?,
        }
        .weight(),
        "load" => {
            let load = Shunt::load(
                Complex::new(required("p")?, fields.number("q", 0.0)?),
                fields.number("voltage", 1.0)?,
            );
            Shunt {
                frequency: frequency(fields)?,
                ..load
            }
            .weight()
        }
        "droop_inverter" | "grid_following_inverter" => Weight::general(admittance(name, fields)?),
        _ => Err(unknown(name, EDGES)),
    }
}
