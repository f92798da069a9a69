//! Where the paper as printed is unsafe: each test shows the printed condition holding for a
//! network that it should not, and the library not following it.

use sectorial::models::{Graph, RlLine};
use sectorial::nalgebra::{DMatrix, dmatrix};
use sectorial::phase::Phases;
use sectorial::{
    Complex, Directed, EdgeJacobian, EdgeWeight, Forward, General, Method, Network, NodeJacobian,
    Options, Test, Transfer, Undirected, Verdict, s,
};

fn pair(node: impl Transfer, edge: impl EdgeWeight) -> Network {
    let mut network = Network::new();
    let ends = ["a", "b"].map(|name| network.add_node(name, &node).unwrap());
    network.add_edge(ends, edge).unwrap();
    network
}

#[track_caller]
fn assert_unstable_and_not_certified(network: &Network) {
    assert_eq!(
        network.check_with(Method::Poles).unwrap().verdict,
        Verdict::Unstable
    );
    assert_eq!(
        network.check_with(Method::Network).unwrap().verdict,
        Verdict::Inconclusive
    );
    let papers = Options::new(Method::Network).tests([
        Test::Phase,
        Test::UniformGain,
        Test::Rho,
        Test::Xi,
        Test::Skar,
    ]);
    assert_eq!(
        network.check_with(papers).unwrap().verdict,
        Verdict::Inconclusive
    );
}

#[test]
fn the_weight_is_the_negative_of_the_jacobian_response() {
    let diffusion = EdgeJacobian::new(dmatrix![-1.0, 1.0; 1.0, -1.0]);
    assert_eq!(
        pair(1.0 / s(), &diffusion)
            .check_with(Method::Local)
            .unwrap()
            .verdict,
        Verdict::Stable
    );
    assert_unstable_and_not_certified(&pair(1.0 / s(), General(diffusion.response().unwrap())));
}

#[test]
fn the_gain_of_an_undirected_edge_is_twice_its_weight() {
    let node = |k: f64| k / (s() + 1.0).powi(3);
    // The phase condition ends at ω = √3, where the printed gain d_max |T| |M| is k/8.
    assert!(node(5.0).at(Complex::new(0.0, 3f64.sqrt())).norm() < 1.0);
    assert_unstable_and_not_certified(&pair(node(5.0), Undirected(1.0)));
    assert_eq!(
        pair(node(3.99), Undirected(1.0))
            .check_with(Method::Local)
            .unwrap()
            .verdict,
        Verdict::Stable
    );
}

#[test]
fn a_line_resonates_at_the_grid_frequency() {
    let (line, omega) = (RlLine::new(0.01, 0.1), 100.0 * std::f64::consts::PI);
    let (sin, cos) = line.angle().sin_cos();
    let source = NodeJacobian::new(dmatrix![-1.0, 0.0; 0.0, 0.0])
        .with_ports(dmatrix![cos, -sin; sin, cos] * 6.0, DMatrix::identity(2, 2));
    for frequency in [0.5, 1.0, 2.0].map(|share| share * omega) {
        let gain = Phases::of(&source.evaluate(Complex::new(0.0, frequency)).unwrap())
            .unwrap()
            .gain();
        assert!(gain < 0.5 * line.r.hypot(line.x).hypot(line.x * frequency / omega));
        assert_eq!(gain < 0.5 / line.gain(frequency), frequency > omega);
    }
    assert_unstable_and_not_certified(&pair(source, line));
}

#[test]
fn rho2_needs_its_correction_on_an_irregular_graph() {
    // A clique with leaves on one of its nodes, and each edge leaning toward the later node.
    let (clique, nodes) = (30, 50);
    let mut graph = Graph::new((0..nodes).map(|n: usize| n.to_string()));
    let pairs = (0..clique)
        .flat_map(|n| (0..n).map(move |m| (m, n)))
        .chain((clique..nodes).map(|leaf| (0, leaf)));
    let mut degrees = vec![0.0_f64; nodes];
    for (n, m) in pairs {
        graph
            .add_weight(n, m, 1.3)
            .and(graph.add_weight(m, n, 0.7))
            .unwrap();
        (degrees[n], degrees[m]) = (degrees[n] + 1.0, degrees[m] + 1.0);
    }
    let summary = graph
        .diffusion()
        .unwrap()
        .static_asymmetry()
        .unwrap()
        .summary();
    let correction = (nodes * nodes) as f64
        / (degrees.iter().sum::<f64>() * degrees.iter().map(|d| d.recip()).sum::<f64>());
    let (rho, rho2) = (summary.rho.unwrap(), summary.rho2.unwrap());
    assert!(
        rho2 * correction.sqrt() < rho && rho <= rho2,
        "printed {}, {summary}",
        rho2 * correction.sqrt()
    );
}

#[test]
fn the_subspace_is_weighted_by_inertia() {
    let chain = |masses: [f64; 3]| {
        let mut network = Network::new();
        let [a, b, c] = [0, 1, 2].map(|n| {
            network
                .add_node(n.to_string(), 1.0 / (masses[n] * (s() + 5.0)))
                .unwrap()
        });
        network
            .add_edge([a, b], Directed(3.0 / s(), -1.0 / s()))
            .and(network.add_edge([b, c], Directed(4.0 / s(), -1.0 / s())))
            .unwrap();
        network
    };
    assert!(chain([1.0; 3]).static_asymmetry().unwrap().phases().is_ok());
    assert!(
        chain([5.0, 10.0, 1.0])
            .static_asymmetry()
            .unwrap()
            .phases()
            .is_err()
    );
    assert_unstable_and_not_certified(&chain([5.0, 10.0, 1.0]));
}

#[test]
fn skars_condition_squares_the_damping() {
    let cycle = |damping: f64| {
        let mut network = Network::new();
        let ids =
            ["a", "b", "c"].map(|name| network.add_node(name, 1.0 / (s() + damping)).unwrap());
        (0..3)
            .try_for_each(|n| {
                network
                    .add_edge([ids[n], ids[(n + 1) % 3]], Forward(0.1 / s()))
                    .map(drop)
            })
            .unwrap();
        network
    };
    // γ = 2 m Σ M meets the printed condition.
    assert_unstable_and_not_certified(&cycle(0.2));
    let skar = |damping: f64| {
        cycle(damping)
            .check_with(Options::new(Method::Network).tests([Test::Skar]))
            .unwrap()
            .verdict
    };
    assert_eq!(
        [skar(0.2f64.sqrt()), skar(0.447)],
        [Verdict::Stable, Verdict::Inconclusive]
    );
}
