use crate::random::Random;
use crate::truth::{assert_same_points, eigenvalues};
use approx::assert_relative_eq;
use sectorial::models::{
    AdaptiveCoupling, Adjacency, Hyperedge, PhaseOscillator, Sheaf, SineCoupling,
};
use sectorial::nalgebra::DMatrix;
use sectorial::{
    Complex, EdgeDynamics, EdgeWeight, Error, Forward, Method, Network, NodeDynamics,
    NonlinearNetwork, Number, Undirected, Verdict, s,
};

/// A damped, driven mass with one or two coordinates: the states are positions, then velocities.
#[derive(Clone, Copy)]
struct Mass {
    ports: usize,
    damping: f64,
    force: f64,
}

impl NodeDynamics for Mass {
    fn states(&self) -> usize {
        2 * self.ports
    }

    fn ports(&self) -> usize {
        self.ports
    }

    fn rate<N: Number>(&self, x: &[N], u: &[N]) -> Vec<N> {
        let (position, speed) = x.split_at(self.ports);
        speed
            .iter()
            .copied()
            .chain(
                (0..self.ports)
                    .map(|k| u[k] + self.force - speed[k] * self.damping - position[k].sinh()),
            )
            .collect()
    }
}

/// `g = −out · tanh(in · x)`, which any constant weight is the linearisation of.
#[derive(Clone)]
struct Saturating {
    out: DMatrix<f64>,
    input: DMatrix<f64>,
}

impl EdgeDynamics for Saturating {
    fn coupling<N: Number>(&self, _: &[N], x: &[N]) -> Vec<N> {
        let times = |matrix: &DMatrix<f64>, x: &[N]| {
            matrix
                .row_iter()
                .map(|row| row.iter().zip(x).map(|(&a, &x)| x * a).sum())
                .collect::<Vec<N>>()
        };
        times(
            &-&self.out,
            &times(&self.input, x)
                .iter()
                .map(N::tanh)
                .collect::<Vec<_>>(),
        )
    }
}

/// Checks a network's poles against central differences of its whole equations, and its certificates
/// against those. Tells whether it was certified.
fn agrees<E: EdgeDynamics + Clone + Send + Sync + 'static>(
    nodes: &[impl NodeDynamics + Copy + Send + Sync + 'static],
    edges: &[(Vec<usize>, E)],
) -> bool {
    let mut model = NonlinearNetwork::new();
    let ids: Vec<_> = nodes
        .iter()
        .enumerate()
        .map(|(n, node)| {
            model
                .add_node(n.to_string(), *node, &vec![0.0; node.states()])
                .unwrap()
        })
        .collect();
    let links: Vec<_> = edges
        .iter()
        .map(|(ends, edge)| {
            model
                .add_edge(
                    ends.iter().map(|&n| ids[n]),
                    edge.clone(),
                    &vec![1.0; edge.states()],
                )
                .unwrap()
        })
        .collect();
    let point = model.operating_point().unwrap();
    let rest: Vec<f64> = ids
        .iter()
        .flat_map(|&id| point.node(id))
        .chain(links.iter().flat_map(|&id| point.edge(id)))
        .copied()
        .collect();

    let rates = |mut state: &[f64]| {
        let own: Vec<&[f64]> = nodes
            .iter()
            .map(|node| state.split_off(..node.states()).unwrap())
            .collect();
        let (mut inputs, mut edge_rates): (Vec<_>, Vec<f64>) = (
            nodes.iter().map(|node| vec![0.0; node.ports()]).collect(),
            Vec::new(),
        );
        for (ends, edge) in edges {
            let (z, x) = (
                state.split_off(..edge.states()).unwrap(),
                ends.iter()
                    .flat_map(|&n| nodes[n].output(own[n]))
                    .collect::<Vec<_>>(),
            );
            let mut added = edge.coupling(z, &x).into_iter();
            ends.iter().for_each(|&n| {
                inputs[n]
                    .iter_mut()
                    .for_each(|input| *input += added.next().unwrap())
            });
            edge_rates.extend(edge.rate(z, &x));
        }
        (0..nodes.len())
            .flat_map(|n| nodes[n].rate(own[n], &inputs[n]))
            .chain(edge_rates)
            .collect::<Vec<f64>>()
    };
    let moved = |j: usize, step: f64| {
        rates(
            &rest
                .iter()
                .enumerate()
                .map(|(k, x)| x + step * f64::from(k == j))
                .collect::<Vec<_>>(),
        )
    };
    let truth = eigenvalues(&DMatrix::from_fn(rest.len(), rest.len(), |i, j| {
        (moved(j, 1e-5)[i] - moved(j, -1e-5)[i]) / 2e-5
    }));

    let network = model.linearise(&point).unwrap();
    assert_same_points(&network.poles().unwrap().values, &truth, 1e-5);
    let certified = [Method::Local, Method::Network]
        .map(|method| network.check_with(method).unwrap().verdict == Verdict::Stable)
        .contains(&true);
    assert!(!certified || truth.iter().all(|pole| pole.re < 1e-8));
    certified
}

/// The two maps of each kind of edge, for a weight `k` and the ports of its nodes.
fn maps(kind: &str, k: f64, random: &mut Random) -> (Saturating, Box<dyn EdgeWeight>) {
    let matrix =
        |rows: usize, entries: &[f64]| DMatrix::from_row_slice(rows, entries.len() / rows, entries);
    let (difference, square, sheaf) = (
        matrix(1, &[1.0, -1.0]),
        DMatrix::identity(2, 2) + random.matrix(2, 2) * 0.3,
        random.matrix(1, 3),
    );
    let wide = difference.kronecker(&DMatrix::identity(2, 2));
    let (out, input, linear): (_, _, Box<dyn EdgeWeight>) = match kind {
        "symmetric" => (difference.transpose(), difference, Box::new(Undirected(k))),
        "directed" => (matrix(2, &[1.0, 0.0]), difference, Box::new(Forward(k))),
        "adjacency" => (
            matrix(2, &[0.0, 1.0, 1.0, 0.0]),
            DMatrix::identity(2, 2),
            Box::new(Adjacency(k)),
        ),
        "matrix" => (
            wide.transpose() * &square,
            wide,
            Box::new(Undirected(square * k)),
        ),
        "sheaf" => (
            sheaf.transpose(),
            sheaf.clone(),
            Box::new(Sheaf {
                first: sheaf.columns(0, 2).into(),
                second: -sheaf.columns(2, 1),
                weight: k,
            }),
        ),
        _ => (
            DMatrix::identity(3, 3),
            DMatrix::identity(3, 3).add_scalar(-1.0 / 3.0),
            Box::new(Hyperedge {
                nodes: 3,
                weight: k,
            }),
        ),
    };
    (
        Saturating {
            out: out * k,
            input,
        },
        linear,
    )
}

#[test]
fn every_kind_of_static_edge_matches_finite_differences() {
    for kind in [
        "symmetric",
        "directed",
        "adjacency",
        "matrix",
        "sheaf",
        "hyperedge",
    ] {
        let mut certified = 0;
        for seed in 0..12 {
            let mut random = Random::new(seed);
            let ports = |n: usize| 1 + usize::from(kind == "matrix" || (kind == "sheaf" && n < 2));
            let nodes: Vec<_> = (0..4)
                .map(|n| Mass {
                    ports: ports(n),
                    damping: random.decades(-0.7, 0.3),
                    force: random.between(-0.05, 0.05),
                })
                .collect();
            let groups = if kind == "hyperedge" {
                vec![vec![0, 1, 2], vec![1, 2, 3]]
            } else {
                vec![vec![0, 2], vec![0, 3], vec![1, 3], vec![1, 2]]
            };
            let edge = |ends: Vec<usize>| {
                let (nonlinear, linear) = maps(
                    kind,
                    random.decades(-1.3, if kind == "adjacency" { -0.4 } else { 0.5 }),
                    &mut random,
                );
                let at_rest = nonlinear
                    .linearise(&[], &vec![0.0; nonlinear.input.ncols()])
                    .unwrap();
                assert_relative_eq!(
                    at_rest.evaluate(Complex::I).unwrap(),
                    linear.evaluate(Complex::I).unwrap(),
                    epsilon = 1e-13
                );
                (ends, nonlinear)
            };
            certified += usize::from(agrees(
                &nodes,
                &groups.into_iter().map(edge).collect::<Vec<_>>(),
            ));
        }
        assert!(certified > 0, "{kind}");
    }
}

#[test]
fn lagged_and_adaptive_kuramoto_match_finite_differences() {
    let mut certified = [0; 2];
    for seed in 0..15 {
        let mut random = Random::new(seed);
        let nodes: Vec<_> = (0..4)
            .map(|_| PhaseOscillator {
                frequency: random.between(0.9, 1.1),
                inertia: (seed % 2) as f64 * 0.2,
                damping: 1.0,
            })
            .collect();
        let (graph, lag) = (random.graph(4), random.between(-0.1, 0.1));
        let sine: Vec<_> = graph
            .iter()
            .map(|ends| {
                (
                    ends.to_vec(),
                    SineCoupling {
                        forward: random.between(1.0, 2.0),
                        backward: 1.5,
                        lag,
                    },
                )
            })
            .collect();
        let plastic = |ends: &[usize; 2]| {
            (
                ends.to_vec(),
                AdaptiveCoupling {
                    strength: 2.0,
                    rate: random.decades(-1.0, 0.0),
                    lag,
                    rule: -1.5,
                },
            )
        };
        certified[1] += usize::from(agrees(
            &nodes,
            &graph.iter().map(plastic).collect::<Vec<_>>(),
        ));
        certified[0] += usize::from(agrees(&nodes, &sine));
    }
    assert!(certified.iter().all(|&count| count > 5), "{certified:?}");
}

#[test]
fn a_point_that_is_no_equilibrium_is_refused_with_its_place() {
    let mut model = NonlinearNetwork::new();
    model
        .add_node(
            "still",
            Mass {
                ports: 1,
                damping: 1.0,
                force: 0.0,
            },
            &[0.0, 0.0],
        )
        .unwrap();
    model
        .add_node(
            "pushed",
            Mass {
                ports: 1,
                damping: 1.0,
                force: 0.25,
            },
            &[0.0, 0.0],
        )
        .unwrap();
    assert_eq!(
        model.linearise(&model.guess()).unwrap_err(),
        Error::NotEquilibrium {
            place: "state 1 of node 'pushed'".into(),
            residual: 0.25
        }
    );
}

#[test]
fn motifs_pass_where_their_edges_fail() {
    type Triangle = [Box<dyn EdgeWeight>; 3];
    let verdicts = |edges: Triangle| {
        let mut network = Network::new();
        let ids = [1.0, 2.0, 3.0].map(|mass| {
            network
                .add_node(mass.to_string(), 1.0 / (mass * s()))
                .unwrap()
        });
        let members = [0, 1, 2].map(|n| {
            network
                .add_edge([ids[n], ids[(n + 1) % 3]], &edges[n])
                .unwrap()
        });
        let alone = network.check_with(Method::Local).unwrap().verdict;
        network.add_motif("triangle", members).unwrap();
        assert!(network.add_motif("again", [members[0]]).is_err());
        [alone, network.check_with(Method::Local).unwrap().verdict]
    };
    let undirected = |weights: [f64; 3]| {
        weights.map(|weight| Box::new(Undirected(weight)) as Box<dyn EdgeWeight>)
    };
    assert_eq!(
        verdicts([1.0; 3].map(|weight| Box::new(Forward(weight)) as Box<dyn EdgeWeight>)),
        [Verdict::Inconclusive, Verdict::Stable]
    );
    assert_eq!(
        verdicts(undirected([3.0, 3.0, -1.499])),
        [Verdict::Inconclusive, Verdict::Stable]
    );
    assert_eq!(
        verdicts(undirected([3.0, 3.0, -1.501])),
        [Verdict::Inconclusive; 2]
    );
}
