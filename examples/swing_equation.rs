//! Unequal machines on a ring of lossless lines, from the two traits.

use sectorial::{EdgeWeight, Error, ModelError, Network, System, Transfer, Weight, s};

/// From power to frequency.
struct Machine {
    inertia: f64,
    damping: f64,
}

impl Transfer for Machine {
    fn system(&self) -> Result<System, ModelError> {
        System::scalar(1.0 / (self.inertia * s() + self.damping))
    }
}

/// From a difference in frequency to power.
struct Line {
    susceptance: f64,
}

impl EdgeWeight for Line {
    fn weight(&self) -> Result<Weight, ModelError> {
        Weight::undirected(self.susceptance / s())
    }
}

fn ring(susceptances: [f64; 3]) -> Result<Network, Error> {
    let mut network = Network::new();
    let hydro = network.add_node(
        "hydro",
        Machine {
            inertia: 6.0,
            damping: 0.4,
        },
    )?;
    let gas = network.add_node(
        "gas",
        Machine {
            inertia: 2.0,
            damping: 0.1,
        },
    )?;
    let city = network.add_node(
        "city",
        Machine {
            inertia: 0.1,
            damping: 1.5,
        },
    )?;
    for (ends, susceptance) in [[hydro, gas], [gas, city], [city, hydro]]
        .into_iter()
        .zip(susceptances)
    {
        network.add_edge(ends, Line { susceptance })?;
    }
    Ok(network)
}

fn main() -> Result<(), Error> {
    let network = ring([8.0, 3.0, 5.0])?;
    println!(
        "L(s) =\n{}\n\n{}",
        network.coupling().symbolic()?,
        network.check()?
    );
    println!("\nWith one line loaded beyond 90°, so that its weight is negative:\n");
    println!("{}", ring([8.0, 3.0, -2.5])?.check()?);
    Ok(())
}
