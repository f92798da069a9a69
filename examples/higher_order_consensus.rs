//! Vehicles that agree in groups of three, through a coupling that no pair of them has alone.

use sectorial::{EdgeDynamics, EdgeWeight, Error, Network, Number, s};

/// Each member turns toward the other two: `g_i = k tanh(x_j + x_l − 2 x_i)`.
struct Triad(f64);

impl EdgeDynamics for Triad {
    fn coupling<N: Number>(&self, _: &[N], x: &[N]) -> Vec<N> {
        x.iter()
            .map(|&own| (x[0] + x[1] + x[2] - own * 3.0).tanh() * self.0)
            .collect()
    }
}

fn main() -> Result<(), Error> {
    let (mut network, mut vehicles) = (Network::new(), Vec::new());
    for (k, lag) in [0.2, 0.5, 0.1, 0.8, 0.3].into_iter().enumerate() {
        vehicles.push(network.add_node(format!("v{k}"), 1.0 / (s() * (lag * s() + 1.0)))?);
    }
    let at_consensus = Triad(2.0).linearise(&[], &[0.0; 3])?;
    println!(
        "W =\n{}\nhas the structure {:?}\n",
        at_consensus.symbolic()?,
        at_consensus.structure(&[1, 1, 1])?
    );
    for group in [[0, 1, 2], [2, 3, 4], [4, 0, 1]] {
        network.add_edge(group.map(|k| vehicles[k]), &at_consensus)?;
    }
    println!("{}", network.check()?);
    Ok(())
}
