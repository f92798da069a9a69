//! What reports, thresholds and sweeps tell a reader.

use sectorial::models::{Graph, PhaseOscillator};
use sectorial::{
    Directed, Error, General, Loss, Method, Network, Undirected, Verdict, explain_threshold, s,
    threshold,
};

fn lattice(side: usize, is_lossy: bool) -> Network {
    let machine = |n: usize| 1.0 / ((1.0 + 0.1 * (n % 7) as f64) * s() + 0.5);
    let graph = Graph::lattice(side, side).unwrap();
    if is_lossy {
        graph.network_with(machine, |_, _, _, _| Directed(1.0 / s(), 1.01 / s()))
    } else {
        graph.network_with(machine, |_, _, _, _| Undirected(1.0 / s()))
    }
    .unwrap()
}

#[test]
fn offsets_on_the_edges_are_told_from_the_synchronous_mode() {
    // Nine nodes and twelve edges, each of which has two integrators if it is lossy.
    let lossy = lattice(3, true).check_with(Method::Count).unwrap();
    assert_eq!((lossy.neutral_modes, lossy.edge_offsets), (Some(16), 15));
    assert!(lossy.reason.contains("1 neutral mode"), "{}", lossy.reason);
    let lossless = lattice(3, false).poles().unwrap();
    assert_eq!((lossless.neutral_modes, lossless.edge_offsets), (4, 4));
}

#[test]
fn a_check_names_the_least_damped_mode_or_the_way_to_it() {
    // The first is by eigenvalues, and the second by the sparse search.
    for side in [3, 8] {
        let network = lattice(side, false);
        let oscillating = network
            .poles()
            .unwrap()
            .values
            .into_iter()
            .filter(|pole| pole.im > 0.0);
        let least = oscillating
            .map(|pole| -pole.re / pole.norm())
            .fold(1.0, f64::min);
        let named = network.check().unwrap().least_damped.unwrap();
        assert!((named.damping_ratio - least).abs() < 1e-8);
    }
    let large = lattice(40, false).check().unwrap();
    assert!(large.least_damped.is_none() && large.to_string().contains("sectorial modes"));
}

#[test]
fn the_least_damped_mode_comes_with_a_proof_on_the_whole_network() {
    // Each mass is unstable alone, and is steadied by a damper to the ground. Wave number `k` on the ring has
    // `s² + 0.2 s + 1 + 4 sin²(π k/n) = 0`, so the least damped has the size √5.
    for count in [10, 80] {
        let mass = s() / (s() * s() - 0.1 * s() + 1.0);
        let mut network = Network::new();
        let ids: Vec<_> = (0..count)
            .map(|n| network.add_node(n.to_string(), mass.clone()).unwrap())
            .collect();
        for (n, &id) in ids.iter().enumerate() {
            let next = ids[(n + 1) % count];
            network.add_edge([id], General(0.3)).unwrap();
            network.add_edge([id, next], Undirected(1.0 / s())).unwrap();
        }
        let report = network.check().unwrap();
        assert_eq!((report.method, report.certified), (Method::Network, true));
        let named = report.least_damped.unwrap();
        assert!((named.damping_ratio - 0.1 / 5_f64.sqrt()).abs() < 1e-10);
    }
}

#[test]
fn the_text_leaves_the_details_of_the_proof_to_the_data() {
    let report = lattice(3, false).check_with(Method::Local).unwrap();
    assert!(report.bands[0].from > 0.0 && report.bands[0].margin.is_some());
    let text = report.to_string();
    assert!(
        text.contains("below ") && !text.contains("margin") && !text.contains("radius"),
        "{text}"
    );
}

fn third_order(gain: f64) -> Result<Network, Error> {
    let mut network = Network::new();
    let plant = network.add_node("plant", 1.0 / (s() + 1.0).powi(3))?;
    network.add_edge([plant], General(gain))?;
    Ok(network)
}

#[test]
fn a_threshold_has_its_cause_and_its_frequency() {
    for method in [Method::Local, Method::Network, Method::Count, Method::Poles] {
        let oscillation = explain_threshold(third_order, 1.0, 20.3, method)
            .unwrap()
            .unwrap();
        assert!(oscillation.stable_at_start && (oscillation.value - 8.0).abs() < 0.01);
        assert!(
            (oscillation.frequency.unwrap() - 3_f64.sqrt()).abs() < 1e-2,
            "{method}: {oscillation:?}"
        );
    }
    let drift = explain_threshold(third_order, 1.0, -3.3, Method::Count)
        .unwrap()
        .unwrap();
    assert_eq!((drift.cause, drift.frequency), (Loss::Unstable, Some(0.0)));
    let at_start = explain_threshold(third_order, 9.0, 20.0, Method::Local)
        .unwrap()
        .unwrap();
    assert_eq!(
        (at_start.stable_at_start, at_start.value, at_start.cause),
        (false, 9.0, Loss::Unstable)
    );
}

#[test]
fn the_end_of_the_operating_point_is_a_threshold() {
    // Two oscillators with frequencies ±p lock only while p is below the coupling.
    let pair = |power: f64| {
        let mut graph = Graph::new(["a", "b"]);
        graph.add_weight(0, 1, 2.0)?;
        graph.add_weight(1, 0, 2.0)?;
        let nodes = [power, -power].map(|frequency| PhaseOscillator {
            inertia: 1.0,
            damping: 1.0,
            frequency,
        });
        let model = graph.oscillators(&nodes, 0.0)?;
        model.linearise(&model.operating_point()?)
    };
    assert_eq!(pair(1.0).unwrap().check().unwrap().verdict, Verdict::Stable);
    let found = explain_threshold(pair, 1.0, 3.1, Method::Auto)
        .unwrap()
        .unwrap();
    assert!(
        (found.value - 2.0).abs() < 1e-3 && found.cause == Loss::NoOperatingPoint,
        "{found:?}"
    );
    assert_eq!(
        threshold(pair, 1.0, 3.1, Method::Auto).unwrap(),
        Some(found.value)
    );
    assert!(threshold(pair, 3.0, 4.0, Method::Auto).is_err());
}

#[test]
fn swept_phases_lose_no_turn_between_frequencies() {
    let resonance = s() * s() + 0.02 * s() + 100.0;
    let mut network = Network::new();
    network.add_node("poles", resonance.powi(-2)).unwrap();
    network
        .add_node("zeros", resonance.powi(2) / (s() / 1e6 + 1.0).powi(4))
        .unwrap();
    network.add_node("integrators", s().powi(-3)).unwrap();
    let at_top =
        |curve: sectorial::Curve| curve.responses[1].phases.unwrap().max.to_degrees().round();
    let phases: Vec<f64> = network
        .sweep_all(&[1.0, 100.0])
        .unwrap()
        .map(at_top)
        .collect();
    assert_eq!(phases, [-360.0, 360.0, -270.0]);
}
