//! A DC microgrid with constant-power loads, from the two traits.
//!
//! Each load is unstable on its own: when its voltage sags it draws more current. The certificate
//! shows that the sources steady it through the cables, and up to which power they do.

use sectorial::{
    EdgeWeight, Error, Method, ModelError, Network, System, Transfer, Weight, s, threshold,
};

/// The voltage at which the grid is linearised, in volts.
const VOLTAGE: f64 = 380.0;

/// A converter with a droop resistance and an output capacitor. From current to voltage, as all nodes.
struct Source {
    droop: f64,
    capacitance: f64,
}

impl Transfer for Source {
    fn system(&self) -> Result<System, ModelError> {
        System::scalar(1.0 / (self.capacitance * s() + 1.0 / self.droop))
    }
}

/// It draws `i = P/v`, which is a conductance of `−P/v²` for small changes.
struct ConstantPowerLoad {
    power: f64,
    capacitance: f64,
}

impl Transfer for ConstantPowerLoad {
    fn system(&self) -> Result<System, ModelError> {
        System::scalar(1.0 / (self.capacitance * s() - self.power / VOLTAGE.powi(2)))
    }
}

/// From a difference in voltage to current.
struct Cable {
    metres: f64,
}

impl EdgeWeight for Cable {
    fn weight(&self) -> Result<Weight, ModelError> {
        let resistance = 1e-3 * self.metres;
        let inductance = 1e-6 * self.metres;
        Weight::undirected(1.0 / (inductance * s() + resistance))
    }
}

/// A ring of two sources and two loads, where the charger draws this many kilowatts.
fn microgrid(kilowatts: f64) -> Result<Network, Error> {
    let source = |droop| Source {
        droop,
        capacitance: 4e-3,
    };
    let load = |power| ConstantPowerLoad {
        power,
        capacitance: 2e-4,
    };
    let mut network = Network::new();
    let battery = network.add_node("battery", source(0.3))?;
    let solar = network.add_node("solar", source(0.6))?;
    let servers = network.add_node("servers", load(10e3))?;
    let charger = network.add_node("charger", load(1e3 * kilowatts))?;
    network.add_edge([battery, servers], Cable { metres: 60.0 })?;
    network.add_edge([servers, solar], Cable { metres: 90.0 })?;
    network.add_edge([solar, charger], Cable { metres: 150.0 })?;
    network.add_edge([charger, battery], Cable { metres: 200.0 })?;
    Ok(network)
}

fn main() -> Result<(), Error> {
    println!("{}\n", microgrid(20.0)?.check()?);
    for method in [Method::Network, Method::Poles] {
        if let Some(limit) = threshold(microgrid, 20.0, 100.0, method)? {
            println!("By the method {method}, the charger may draw up to {limit:.2} kW.");
        }
    }
    Ok(())
}
