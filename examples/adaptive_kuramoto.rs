//! Oscillators with Hebbian coupling, from their nonlinear equations. No Jacobian is written by hand.

use sectorial::{EdgeDynamics, Error, NodeDynamics, NonlinearNetwork, Number};

/// `θ̇ = ω + u`.
struct Oscillator(f64);

impl NodeDynamics for Oscillator {
    fn states(&self) -> usize {
        1
    }

    fn rate<N: Number>(&self, _angle: &[N], input: &[N]) -> Vec<N> {
        vec![input[0] + self.0]
    }

    fn angle(&self) -> Option<usize> {
        Some(0)
    }
}

/// A weight `κ` that grows while its two oscillators are in phase: `κ̇ = ε (cos Δθ − κ)`.
struct Synapse {
    rate: f64,
}

impl EdgeDynamics for Synapse {
    fn states(&self) -> usize {
        1
    }

    fn rate<N: Number>(&self, weight: &[N], angles: &[N]) -> Vec<N> {
        vec![((angles[0] - angles[1]).cos() - weight[0]) * self.rate]
    }

    fn coupling<N: Number>(&self, weight: &[N], angles: &[N]) -> Vec<N> {
        let pull = weight[0] * (angles[0] - angles[1]).sin();
        vec![-pull, pull]
    }
}

fn main() -> Result<(), Error> {
    let (mut model, mut nodes) = (NonlinearNetwork::new(), Vec::new());
    for (k, frequency) in [1.3, 0.9, 1.1, 0.6, 1.1].into_iter().enumerate() {
        nodes.push(model.add_node(format!("n{k}"), Oscillator(frequency), &[0.0])?);
    }
    for (n, m) in [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (0, 2)] {
        model.add_edge([nodes[n], nodes[m]], Synapse { rate: 0.1 }, &[1.0])?;
    }
    let locked = model.operating_point()?;
    let angles: Vec<f64> = nodes.iter().map(|&node| locked.node(node)[0]).collect();
    println!(
        "Locked at frequency {:.3}, with angles {angles:.3?}\n",
        locked.frequency()
    );
    println!("{}", model.linearise(&locked)?.check()?);
    Ok(())
}
