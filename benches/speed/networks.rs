//! Generated networks and files.

use sectorial::models::{
    Graph, GridFollowingInverter, Junction, RlLine, StiffSource, Swing, Terminal, VirtualOscillator,
};
use sectorial::{Complex, General, Network, NodeId, Scan, Transfer, Undirected, delay, s};
use std::fmt::Write;

/// An evenly spread number in `[low, high)` for each index and purpose.
pub fn spread(index: usize, purpose: u32, low: f64, high: f64) -> f64 {
    low + (high - low)
        * (index as f64 * f64::from([2, 3, 5, 7, 11][purpose as usize]).sqrt()).fract()
}

/// The ends of twice as many edges as there are nodes.
pub fn small_world(nodes: usize) -> Vec<[usize; 2]> {
    Graph::watts_strogatz(nodes, 4, 0.1, 1)
        .unwrap()
        .edges()
        .map(|(n, m, ..)| [n, m])
        .collect()
}

fn on_small_world(
    nodes: usize,
    node: impl Fn(&mut Network, usize) -> NodeId,
    edge: impl Fn(&mut Network, usize, [NodeId; 2]),
) -> Network {
    let (mut network, ends) = (Network::new(), small_world(nodes));
    let ids: Vec<NodeId> = (0..nodes).map(|n| node(&mut network, n)).collect();
    ends.iter()
        .enumerate()
        .for_each(|(k, ends)| edge(&mut network, k, ends.map(|n| ids[n])));
    network
}

pub fn machine(n: usize) -> Swing {
    Swing {
        inertia: spread(n, 0, 0.5, 5.0),
        damping: spread(n, 1, 0.05, 1.0),
    }
}

pub fn susceptance(edge: usize) -> f64 {
    spread(edge, 2, 1.0, 20.0)
}

fn lossless_line(network: &mut Network, k: usize, ends: [NodeId; 2]) {
    network
        .add_edge(ends, Undirected(susceptance(k) / s()))
        .unwrap();
}

/// Unequal machines on lossless lines.
pub fn swing(nodes: usize) -> Network {
    on_small_world(
        nodes,
        |network, n| network.add_node(n.to_string(), machine(n)).unwrap(),
        lossless_line,
    )
}

/// The same, but each node has a resonance of its own with a damping ratio of 1e-5.
pub fn resonant(nodes: usize) -> Network {
    let node = |network: &mut Network, n: usize| {
        let (Swing { inertia, damping }, omega) = (machine(n), spread(n, 3, 0.5, 8.0));
        let transfer = 1.0 / (inertia * s() + damping)
            + 1e-4 * s() / (s() * s() + 2e-5 * omega * s() + omega * omega);
        network.add_node(n.to_string(), transfer).unwrap()
    };
    on_small_world(nodes, node, lossless_line)
}

/// Virtual oscillators on RL lines with X/R from 1.5 to 10, which need a multiplier.
pub fn oscillators(nodes: usize) -> Network {
    let node = |network: &mut Network, n: usize| {
        let control = VirtualOscillator {
            eta: spread(n, 0, 0.001, 0.002),
            alpha: spread(n, 1, 2.0, 10.0),
            kappa: 1.34,
        };
        network
            .add_node(
                n.to_string(),
                control
                    .impedance(Terminal::new(Complex::from(1.0), Complex::from(0.0)))
                    .unwrap(),
            )
            .unwrap()
    };
    on_small_world(nodes, node, |network, k, ends| {
        let x = spread(k, 2, 0.2, 0.5);
        network
            .add_edge(ends, RlLine::new(x / spread(k, 3, 1.5, 10.0), x))
            .unwrap();
    })
}

/// Damped nodes on links that each have a delay of their own, of up to `longest`.
pub fn late_links(nodes: usize, longest: f64) -> Network {
    let node =
        |network: &mut Network, n: usize| network.add_node(n.to_string(), machine(n)).unwrap();
    on_small_world(nodes, node, |network, k, ends| {
        let link =
            0.1 * susceptance(k) / (0.05 * s() + 1.0) * delay(longest * spread(k, 3, 0.1, 1.0));
        network.add_edge(ends, Undirected(link)).unwrap();
    })
}

/// Samples of a grid-following inverter's admittance, from 0.1 to 100,000 rad/s.
pub fn scan(samples: usize) -> Scan {
    let terminal = Terminal::new(Complex::from(1.0), Complex::from(0.5));
    let model = GridFollowingInverter::default()
        .admittance(terminal)
        .unwrap();
    let sample = |k: usize| {
        let omega = 0.1 * 1e6_f64.powf(k as f64 / samples as f64);
        (omega, model.evaluate(Complex::new(0.0, omega)).unwrap())
    };
    Scan::new((0..samples).map(sample))
        .unwrap()
        .passive_above(true)
}

/// That inverter at the end of a line.
pub fn scanned(scan: &Scan) -> Network {
    let mut network = Network::new();
    let grid = network.add_node("grid", StiffSource).unwrap();
    let terminal = network.add_node("terminal", Junction { ports: 2 }).unwrap();
    network
        .add_edge([grid, terminal], RlLine::new(0.03, 0.3))
        .unwrap();
    network.add_edge([terminal], General(scan)).unwrap();
    network
}

/// A model file in which no two expressions are the same.
pub fn model_file(nodes: usize) -> String {
    let mut text = String::new();
    for n in 0..nodes {
        let Swing { inertia, damping } = machine(n);
        writeln!(
            text,
            "[[node]]\nname = \"n{n}\"\ntransfer = \"1/({inertia:.7}*s + {damping:.7})\""
        )
        .unwrap();
    }
    for (k, [n, m]) in small_world(nodes).into_iter().enumerate() {
        writeln!(
            text,
            "[[edge]]\nnodes = [\"n{n}\", \"n{m}\"]\nweight = \"{:.7}/s\"",
            susceptance(k)
        )
        .unwrap();
    }
    text
}

/// A model file of different 2×2 nodes. Each entry has degree 2, and one of a few denominators.
pub fn matrix_file(nodes: usize, denominators: usize) -> String {
    let mut text = String::new();
    for n in 0..nodes {
        let entry = |k: usize| {
            let gain = if k.is_multiple_of(3) { 1.0 } else { 0.1 };
            let zero = spread(4 * n + k, 0, 1.0, 2.0);
            let [damping, stiffness] =
                [1, 2].map(|purpose| spread(4 * n + k % denominators, purpose, 1.0, 5.0));
            format!("'{gain}*(s + {zero:.4})/(s^2 + {damping:.4}*s + {stiffness:.4})'")
        };
        let [a, b, c, d] = std::array::from_fn(entry);
        writeln!(
            text,
            "[[node]]\nname = 'n{n}'\ntransfer = [[{a}, {b}], [{c}, {d}]]"
        )
        .unwrap();
    }
    text
}

/// A square grid with a generator at every fifth bus and a load at every other.
pub fn grid(side: usize) -> sectorial::grid::Case {
    let generates = |n: usize| n.is_multiple_of(5);
    let bus = |n: usize| {
        let (kind, load) = if generates(n) {
            (2.0 + f64::from(n == 0), 0.0)
        } else {
            (1.0, spread(n, 0, 5.0, 15.0))
        };
        [
            (n + 1) as f64,
            kind,
            load,
            0.3 * load,
            0.0,
            0.0,
            1.0,
            1.0,
            0.0,
        ]
    };
    let buses: Vec<_> = (0..side * side).map(bus).collect();
    let generators: Vec<_> = (0..side * side)
        .filter(|&n| generates(n))
        .map(|n| [(n + 1) as f64, 40.0, 0.0, 0.0, 0.0, 1.0, 100.0, 1.0, 100.0])
        .collect();
    let line = |(k, (n, m, ..)): (usize, (usize, usize, f64, f64))| {
        [
            (n + 1) as f64,
            (m + 1) as f64,
            spread(k, 1, 0.005, 0.02),
            spread(k, 2, 0.05, 0.15),
            0.01,
            0.0,
            0.0,
            0.0,
            0.0,
            0.0,
            1.0,
        ]
    };
    let branches: Vec<_> = Graph::lattice(side, side)
        .unwrap()
        .edges()
        .enumerate()
        .map(line)
        .collect();
    sectorial::grid::Case::new(100.0, &buses, &generators, &branches).unwrap()
}
