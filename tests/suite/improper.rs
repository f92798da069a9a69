//! Edges that differentiate, between nodes that integrate twice.

use crate::random::Random;
use crate::truth::{assert_same_points, eigenvalues};
use sectorial::nalgebra::DMatrix;
use sectorial::{Directed, Method, Network, Undirected, Verdict, s};

/// Masses with springs and dampers between them, and the state matrix of their positions and speeds.
fn masses(random: &mut Random) -> (Network, DMatrix<f64>) {
    let count = 2 + random.below(4);
    let mut network = Network::new();
    let mut state = DMatrix::zeros(2 * count, 2 * count);
    let mut nodes = Vec::new();
    for n in 0..count {
        let anchor = random.between(0.1, 1.0);
        nodes.push(
            network
                .add_node(format!("m{n}"), 1.0 / (s() * s() + 0.1 * s() + anchor))
                .unwrap(),
        );
        state[(n, count + n)] = 1.0;
        state[(count + n, n)] = -anchor;
        state[(count + n, count + n)] = -0.1;
    }
    for [n, m] in random.graph(count) {
        let mut link = || (random.between(0.5, 3.0), random.between(-0.6, 1.0));
        let forward = link();
        let backward = if n == 0 { link() } else { forward };
        let weight = |(spring, damper): (f64, f64)| spring + damper * s();
        let ends = [nodes[n], nodes[m]];
        if forward == backward {
            network.add_edge(ends, Undirected(weight(forward))).unwrap();
        } else {
            network
                .add_edge(ends, Directed(weight(forward), weight(backward)))
                .unwrap();
        }
        for (own, other, (spring, damper)) in [(n, m, forward), (m, n, backward)] {
            for (node, sign) in [(own, -1.0), (other, 1.0)] {
                state[(count + own, node)] += sign * spring;
                state[(count + own, count + node)] += sign * damper;
            }
        }
    }
    (network, state)
}

#[test]
fn every_method_agrees_with_the_mechanical_equations() {
    let mut stable = 0;
    for seed in 0..30 {
        let (network, state) = masses(&mut Random::new(seed));
        let poles = eigenvalues(&state);
        assert_same_points(&network.poles().unwrap().values, &poles, 1e-8);
        let unstable = poles.iter().filter(|pole| pole.re > 0.0).count();
        for method in [Method::Auto, Method::Count, Method::Poles] {
            assert_eq!(
                network.check_with(method).unwrap().unstable_poles,
                Some(unstable),
                "seed {seed}"
            );
        }
        let is_proved = network.check_with(Method::Network).unwrap().verdict == Verdict::Stable;
        assert_eq!(is_proved, unstable == 0, "seed {seed}");
        stable += usize::from(is_proved);
    }
    assert!((5..=25).contains(&stable), "{stable}");
}
