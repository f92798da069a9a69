use crate::{random::Random, truth::Plan};
use sectorial::models::{Graph, PhaseOscillator, kuramoto_cutoff};
use sectorial::nalgebra::DMatrix;
use sectorial::{
    Error, Method, Network, Options, System, Test, Transfer, Verdict, Weight, s, threshold,
};

fn check(network: &Network, tests: &[Test]) -> sectorial::Report {
    network
        .check_with(
            Options::new(Method::Network)
                .tests(tests.iter().copied())
                .verdict_only(),
        )
        .unwrap()
}

/// Nodes `T₀/m_n` on directed edges: constant, adaptive or matrix-valued.
fn common_nodes(seed: u64) -> Plan {
    let mut random = Random::new(seed);
    let (count, d, alpha) = (
        3 + random.below(4),
        1 + usize::from(seed % 3 == 2),
        random.decades(-1.7, 0.3),
    );
    let common = (1.0 / (s() * (random.below(3) as f64 * s() + random.between(0.5, 2.0))))
        .system()
        .unwrap();
    let widened = |system: &System, gain: DMatrix<f64>| {
        let identity = DMatrix::<f64>::identity(d, d);
        System::new(
            identity.kronecker(&system.a()),
            identity.kronecker(&system.b()),
            gain.kronecker(&system.c()),
            gain.kronecker(&system.d()),
        )
        .unwrap()
    };
    let mut plan = Plan {
        nodes: (0..count)
            .map(|_| widened(&common, DMatrix::identity(d, d) * random.decades(-0.5, 0.5)))
            .collect(),
        edges: Vec::new(),
    };
    for ends in random.graph(count) {
        let (even, odd, rate) = (
            DMatrix::identity(d, d) + random.matrix(d, d) * 0.2,
            random.matrix(d, d) * alpha,
            random.decades(0.7, 1.5),
        );
        let dynamics = if seed % 3 == 1 {
            (rate / (s() + rate)).system()
        } else {
            1.0.system()
        }
        .unwrap();
        let weight = Weight::directed(
            widened(&dynamics, &even + &odd),
            widened(&dynamics, even - odd),
        );
        plan.edges
            .push((ends.to_vec(), weight.unwrap().system().unwrap()));
    }
    plan
}

#[test]
fn each_whole_network_test_certifies_some_networks_and_no_unstable_one() {
    use Test::*;
    let teams: [&[Test]; 10] = [
        &[Rho, UniformGain],
        &[Rho1, Gain],
        &[Rho2, Gain],
        &[Xi, Gain],
        &[Xi1, Gain],
        &[CouplingPhase, CouplingGain],
        &[WholeNetwork, Gain],
        &[Balancing, Gain],
        &[DiagonalDominance],
        &[Skar],
    ];
    let (mut certified, mut unstable) = ([[0; 3]; 10], 0);
    for seed in 0..180 {
        let plan = common_nodes(seed);
        let gain = plan
            .critical_gain()
            .filter(|_| seed % 2 == 0)
            .map_or(Random::new(seed).decades(-1.5, 0.0), |gain| 1.002 * gain);
        let (network, abscissa) = (plan.scaled(gain).network(), plan.abscissa(gain));
        unstable += usize::from(abscissa > 0.0);
        for (tests, counts) in teams.iter().zip(&mut certified) {
            let report = check(&network, tests);
            assert!(
                report.verdict == Verdict::Inconclusive || abscissa < 0.0,
                "seed {seed}: {report}"
            );
            assert!(
                report
                    .bands
                    .iter()
                    .filter_map(|band| band.test)
                    .all(|test| tests.contains(&test))
            );
            counts[seed as usize % 3] += usize::from(report.verdict == Verdict::Stable);
        }
    }
    assert!(
        unstable > 30 && certified.iter().all(|counts| counts[0] > 3),
        "{unstable} unstable, {certified:?}"
    );
    assert!(
        [1, 2, 5, 6]
            .iter()
            .all(|&team| certified[team][1] > 3 && certified[team][2] > 3),
        "adaptive and matrix weights: {certified:?}"
    );
}

#[test]
fn thresholds_of_diffusion_are_where_the_quantities_reach_one() {
    let graph = Graph::watts_strogatz(30, 4, 0.2, 2)
        .unwrap()
        .with_random_weights(2);
    let unit = graph
        .diffusion()
        .unwrap()
        .static_asymmetry()
        .unwrap()
        .summary();
    let critical = |options: Options| {
        threshold(
            |alpha| graph.clone().with_asymmetry(alpha).diffusion(),
            0.001,
            4.0,
            options,
        )
        .unwrap()
        .unwrap()
    };
    let truth = critical(Method::Poles.into());
    for (test, value) in [
        (Test::Xi, unit.xi),
        (Test::Rho, unit.rho),
        (Test::Xi1, unit.xi1),
        (Test::Rho1, unit.rho1),
        (Test::Rho2, unit.rho2),
    ] {
        let found = critical(Options::new(Method::Network).tests([test]));
        assert!(
            (found * value.unwrap().abs() - 1.0).abs() < 2e-3 && found < truth,
            "{test}: {found}"
        );
    }
    assert!((critical(Method::Count.into()) / truth - 1.0).abs() < 1e-3);
}

#[test]
fn the_phase_test_for_kuramoto_ends_at_the_closed_form_cutoff() {
    let graph = Graph::erdos_renyi(20, 0.5, 3)
        .unwrap()
        .with_random_weights(3)
        .with_asymmetry(0.6);
    let inertia = graph.random_inertia(3);
    let network = graph
        .kuramoto(
            &inertia,
            &inertia.iter().map(|m| 4.0 * m).collect::<Vec<_>>(),
        )
        .unwrap();
    let cutoff = kuramoto_cutoff(
        4.0,
        network.static_asymmetry().unwrap().phases().unwrap().max,
    )
    .unwrap();
    let report = network
        .check_with(Options::new(Method::Network).tests([Test::CouplingPhase]))
        .unwrap();
    assert!(
        (0.96 * cutoff..cutoff).contains(&report.bands[0].to),
        "{cutoff}: {report}"
    );
}

#[test]
fn strong_components_are_tested_alone_but_keep_their_outgoing_weights() {
    let graph = |outgoing: f64| {
        let mut graph = Graph::new(["a", "b", "sink"]);
        [(0, 1, 1.0), (1, 0, 1.0), (0, 2, outgoing), (1, 2, outgoing)]
            .iter()
            .for_each(|&(n, m, weight)| graph.add_weight(n, m, weight).unwrap());
        graph
            .kuramoto(&[1.0, 2.0, 3.0], &[0.1; 3])
            .unwrap()
            .check_with(Method::Network)
            .unwrap()
            .verdict
    };
    assert_eq!(
        [graph(0.5), graph(-1e-3)],
        [Verdict::Stable, Verdict::Inconclusive]
    );
}

#[test]
fn a_locked_state_is_found_or_said_to_be_missing() {
    let mut pair = Graph::new(["a", "b"]);
    pair.add_weight(0, 1, 1.0)
        .and(pair.add_weight(1, 0, 1.0))
        .unwrap();
    let model = |detuning: f64| {
        pair.oscillators(
            &[detuning, -detuning].map(|frequency| PhaseOscillator {
                frequency,
                inertia: 0.5,
                damping: 1.0,
            }),
            0.3,
        )
        .unwrap()
    };
    // The difference obeys sin Δ cos α = detuning, and both turn at −cos Δ sin α.
    let (locked, difference) = (
        model(0.4).operating_point().unwrap(),
        (0.4 / 0.3f64.cos()).asin(),
    );
    assert!((locked.frequency() + difference.cos() * 0.3f64.sin()).abs() < 1e-12);
    assert_eq!(
        model(0.4)
            .linearise(&locked)
            .unwrap()
            .check_with(Method::Network)
            .unwrap()
            .verdict,
        Verdict::Stable
    );
    assert!(matches!(
        model(1.2).operating_point(),
        Err(Error::NoConvergence { .. })
    ));
}
