use super::case::{Case, Role};
use crate::error::{Error, ModelError};
use crate::models::{DroopInverter, NOMINAL_FREQUENCY, Terminal};
use crate::network::NodeId;
use crate::transfer::{System, Transfer};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

type UnitModel = Arc<dyn Fn(Terminal) -> Result<System, Error> + Send + Sync>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Model {
    Swing { lossless: bool },
    Droop,
}

/// A dynamic model on a case. A case holds no dynamic data, so the parameters are assumptions.
#[derive(Clone)]
pub struct Study<'a> {
    pub(super) case: &'a Case,
    pub(super) model: Model,
    parameters: Vec<(&'static str, f64)>,
    /// Values for single buses, by position and parameter.
    overrides: HashMap<(usize, &'static str), f64>,
    pub(super) nodes: HashMap<usize, System>,
    pub(super) units: HashMap<usize, UnitModel>,
}

impl std::fmt::Debug for Study<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Study")
            .field("model", &self.model)
            .field("parameters", &self.parameters)
            .finish_non_exhaustive()
    }
}

impl<'a> Study<'a> {
    fn new(case: &'a Case, model: Model, parameters: &[(&'static str, f64)]) -> Self {
        let parameters = parameters
            .iter()
            .copied()
            .chain([("frequency", NOMINAL_FREQUENCY)])
            .collect();
        Self {
            case,
            model,
            parameters,
            overrides: HashMap::new(),
            nodes: HashMap::new(),
            units: HashMap::new(),
        }
    }

    /// Swing equations at fixed voltage magnitudes. The parameters are `inertia` (5 s), `damping`
    /// (20) and `frequency` (50 Hz).
    pub fn swing(case: &'a Case) -> Self {
        Self::new(
            case,
            Model::Swing { lossless: false },
            &[("inertia", 5.0), ("damping", 20.0)],
        )
    }

    /// The same with `r = 0` in the weights, which makes them undirected.
    pub fn lossless_swing(case: &'a Case) -> Self {
        Self {
            model: Model::Swing { lossless: true },
            ..Self::swing(case)
        }
    }

    /// Line dynamics, with a [`DroopInverter`] in place of every unit. The parameters are that
    /// model's, the `delay` of its power measurement (0 s), and `frequency`.
    pub fn droop(case: &'a Case) -> Self {
        let DroopInverter {
            kp,
            kq,
            tau,
            rc,
            xc,
        } = DroopInverter::default();
        Self::new(
            case,
            Model::Droop,
            &[
                ("kp", kp),
                ("kq", kq),
                ("tau", tau),
                ("rc", rc),
                ("xc", xc),
                ("delay", 0.0),
            ],
        )
    }

    /// Where a parameter, named in any letter case, stands among all.
    pub(crate) fn position_of(&self, name: &str) -> Result<usize, Error> {
        let names = || self.parameters.iter().map(|(known, _)| known);
        let position = names().position(|known| known.eq_ignore_ascii_case(name));
        position.ok_or_else(|| Error::UnknownParameter {
            name: name.into(),
            known: names().map(|known| known.to_string()).collect(),
        })
    }

    /// The same, if the parameter may take this value.
    fn position_for(&self, name: &str, value: f64) -> Result<usize, Error> {
        let position = self.position_of(name)?;
        let (name, _) = self.parameters[position];
        let (is_in_range, requirement) = match name {
            "frequency" => (value > 0.0, "positive"),
            "delay" => (value >= 0.0, "0 or more"),
            _ => (true, "finite"),
        };
        if !(value.is_finite() && is_in_range) {
            return Err(ModelError::Parameter {
                name,
                value,
                requirement,
            }
            .into());
        }
        Ok(position)
    }

    fn bus(&self, number: u64) -> Result<usize, Error> {
        self.case
            .index
            .get(&number)
            .copied()
            .ok_or_else(|| Error::Unknown {
                what: "bus",
                name: number.to_string(),
            })
    }

    fn live_bus(&self, number: u64) -> Result<usize, Error> {
        let position = self.bus(number)?;
        if self.case.buses[position].role == Role::Dead {
            return Err(Error::Input(format!("bus {number} is not energised")));
        }
        Ok(position)
    }

    /// The node that a bus becomes in the [network](Self::network).
    pub fn node(&self, bus: u64) -> Result<NodeId, Error> {
        let position = self.live_bus(bus)?;
        Ok(NodeId(
            self.case.live().take_while(|&(k, _)| k < position).count() as u32,
        ))
    }

    /// Sets a parameter for all buses.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), Error> {
        let position = self.position_for(name, value)?;
        self.parameters[position].1 = value;
        Ok(())
    }

    /// Sets a parameter at one bus, in place of the common value.
    pub fn set_at(&mut self, bus: u64, name: &str, value: f64) -> Result<(), Error> {
        let name = self.parameters[self.position_for(name, value)?].0;
        if name == "frequency" {
            return Err(Error::Input(
                "the frequency is the same at all buses".into(),
            ));
        }
        self.overrides.insert((self.bus(bus)?, name), value);
        Ok(())
    }

    /// Replaces a bus's whole node, loads and shunts included: from power to frequency in the
    /// swing model, and from current to voltage in the droop model.
    pub fn set_node(&mut self, bus: u64, model: impl Transfer) -> Result<(), Error> {
        let position = self.live_bus(bus)?;
        self.nodes.insert(
            position,
            model.system().map_err(|cause| Error::Node {
                name: self.case.bus_name(position),
                cause,
            })?,
        );
        Ok(())
    }

    /// Replaces only the inverter at a bus of the droop model. `model` receives the solved
    /// operating point, and returns the 2×2 admittance from the bus voltage to the current that the
    /// inverter draws, on the case's base.
    pub fn set_inverter<T: Transfer>(
        &mut self,
        bus: u64,
        model: impl Fn(Terminal) -> Result<T, Error> + Send + Sync + 'static,
    ) -> Result<(), Error> {
        let position = self.live_bus(bus)?;
        if self.model != Model::Droop {
            return Err(Error::Input("only the droop model has inverters".into()));
        }
        self.units.insert(
            position,
            Arc::new(move |terminal| Ok(model(terminal)?.system()?)),
        );
        Ok(())
    }

    /// A parameter's value at the bus in this position.
    pub(super) fn value(&self, position: usize, name: &'static str) -> f64 {
        let common = self
            .parameters
            .iter()
            .find(|(known, _)| *known == name)
            .map_or(f64::NAN, |(_, value)| *value);
        self.overrides
            .get(&(position, name))
            .copied()
            .unwrap_or(common)
    }

    /// What the study takes for granted, in words.
    pub(super) fn assumptions(&self) -> String {
        let values: Vec<String> = self
            .parameters
            .iter()
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        let special: HashSet<_> = self
            .overrides
            .keys()
            .map(|(bus, _)| bus)
            .chain(self.nodes.keys())
            .chain(self.units.keys())
            .collect();
        let exceptions = if special.is_empty() {
            String::new()
        } else {
            format!(", except at {} of the buses", special.len())
        };
        format!(
            "The case has no dynamic data. This study assumes {}{exceptions}.",
            values.join(", ")
        )
    }
}
