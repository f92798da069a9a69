//! Certificates that count the determinant's winding, on either side of true boundaries.

use crate::random::Random;
use crate::truth::Plan;
use sectorial::grid::{Case, Study};
use sectorial::nalgebra::{DMatrix, dmatrix};
use sectorial::{
    Forward, General, Method, Network, Options, Rational, Report, System, Test, Undirected,
    Verdict, s,
};

/// Networks are placed this share of the gain to either side of a boundary.
const BESIDE: f64 = 0.01;

fn proof(network: &Network) -> Report {
    network.check_with(Method::Network).unwrap()
}

#[track_caller]
fn assert_proved_exactly_if(network: &Network, is_stable: bool, case: impl std::fmt::Display) {
    let report = proof(network);
    let expected = if is_stable {
        Verdict::Stable
    } else {
        Verdict::Inconclusive
    };
    assert_eq!(
        (report.verdict, report.certified),
        (expected, is_stable),
        "{case}: {report}"
    );
}

fn single_loop(plant: Rational, gain: f64) -> Network {
    let mut network = Network::new();
    let node = network.add_node("plant", plant).unwrap();
    network.add_edge([node], General(gain)).unwrap();
    network
}

/// Unequal nodes of one family on a random graph, each with a shunt.
fn pinned_plan(seed: u64, node: impl Fn(&mut Random) -> Rational) -> Plan {
    let mut random = Random::new(seed);
    let count = 2 + random.below(4);
    let mut plan = Plan::default();
    for n in 0..count {
        plan.nodes.push(System::scalar(node(&mut random)).unwrap());
        plan.edges.push((
            vec![n],
            System::constant(dmatrix![random.between(0.5, 1.0)]).unwrap(),
        ));
    }
    for ends in random.graph(count) {
        let forward = random.between(0.2, 1.0);
        let backward = random.between(0.2, 1.0);
        plan.edges.push((
            ends.to_vec(),
            System::constant(dmatrix![forward, -forward; -backward, backward]).unwrap(),
        ));
    }
    plan
}

/// The gains at which the eigenvalues change between stable and unstable.
fn boundaries(plan: &Plan) -> Vec<f64> {
    let is_stable = |gain: f64| plan.abscissa(gain) < 0.0;
    let mut found = Vec::new();
    for power in -6..8 {
        let mut low = 2f64.powi(power);
        let mut high = 2.0 * low;
        let is_stable_below = is_stable(low);
        if is_stable_below == is_stable(high) {
            continue;
        }
        for _ in 0..16 {
            let middle = 0.5 * (low + high);
            if is_stable(middle) == is_stable_below {
                low = middle;
            } else {
                high = middle;
            }
        }
        found.push(low);
    }
    found
}

fn assert_sharp_at_boundaries(node: impl Fn(&mut Random) -> Rational) {
    let mut tried = 0;
    for seed in 0..12 {
        let plan = pinned_plan(seed, &node);
        for boundary in boundaries(&plan) {
            for gain in [boundary * (1.0 - BESIDE), boundary * (1.0 + BESIDE)] {
                assert_proved_exactly_if(
                    &plan.scaled(gain).network(),
                    plan.abscissa(gain) < 0.0,
                    format!("seed {seed}, gain {gain}"),
                );
            }
            tried += 1;
        }
    }
    assert!(tried >= 10, "only {tried} boundaries were found");
}

#[test]
fn unstable_components_are_proved_up_to_the_boundary() {
    assert_sharp_at_boundaries(|random| {
        let lag = 1.0 / (random.between(0.02, 0.05) * s() + 1.0);
        lag.powi(2) / (s() - random.between(0.2, 1.0))
    });
}

#[test]
fn right_half_plane_zeros_are_proved_up_to_the_boundary() {
    assert_sharp_at_boundaries(|random| {
        (1.0 - random.between(0.2, 1.0) * s()) / (s() + random.between(0.5, 2.0)).powi(2)
    });
}

#[test]
fn conditional_stability_is_proved_up_to_the_boundary() {
    assert_sharp_at_boundaries(|random| {
        (s() + random.between(0.8, 1.2)).powi(2) / (s() + random.between(0.02, 0.05)).powi(3)
    });
}

#[test]
fn the_winding_catches_an_unstable_network_whose_bands_all_pass() {
    // `s³ + k (s + 1)²` has two unstable roots below `k = 1/2`, and `s − 1 + k` has one below 1.
    let conditional = || (s() + 1.0).powi(2) / s().powi(3);
    for (plant, gain, poles) in [(conditional(), 0.4, 2), (1.0 / (s() - 1.0), 0.5, 1)] {
        let report = proof(&single_loop(plant, gain));
        assert_eq!(report.verdict, Verdict::Inconclusive);
        if report.bands.iter().all(|band| band.test.is_some())
            && report
                .indentations
                .iter()
                .all(|indentation| indentation.cleared)
        {
            assert!(
                report.notes[0].contains(&format!("contour is {poles}.")),
                "{report}"
            );
        } else {
            panic!("a band was not cleared: {report}");
        }
    }
    assert_proved_exactly_if(&single_loop(conditional(), 0.6), true, "above 1/2");
}

#[test]
fn the_last_band_reaches_infinity() {
    // Every finite frequency passes the phase test, and there is a pole at 5.
    let mut network = Network::new();
    let node = network.add_node("node", (s() + 1.0) / (s() + 2.0)).unwrap();
    network
        .add_edge([node], General(5.0 / (s() + 1.0) - 2.0))
        .unwrap();
    assert_proved_exactly_if(&network, false, "feedthrough");
}

#[test]
fn an_undamped_component_is_stable_only_if_the_coupling_damps_it() {
    let resonator = || s() / (s() * s() + 1.0);
    assert_proved_exactly_if(&single_loop(resonator(), 0.3), true, "damped");
    assert_proved_exactly_if(&single_loop(resonator(), -0.3), false, "driven");

    // Two equal resonators that swing together do not feel the edge between them.
    let mut network = Network::new();
    let ends = ["a", "b"].map(|name| network.add_node(name, resonator()).unwrap());
    network.add_edge(ends, Undirected(1.0)).unwrap();
    assert_eq!(proof(&network).verdict, Verdict::Marginal);
}

#[test]
fn the_mode_of_an_edge_between_strong_components_counts_once() {
    // The follower's polynomial is `(s + 1)(s − 1) + k (s + 1)`.
    for (gain, is_stable) in [(1.1, true), (0.9, false)] {
        let mut network = Network::new();
        let ends =
            ["follower", "leader"].map(|name| network.add_node(name, 1.0 / (s() + 1.0)).unwrap());
        network
            .add_edge(ends, Forward(gain * (s() + 1.0) / (s() - 1.0)))
            .unwrap();
        assert_proved_exactly_if(&network, is_stable, gain);
    }
}

/// The state matrix has the eigenvalues `drift` and −1, in a computed basis. The node alone has `own_mode` and −2.
fn turning(own_mode: f64, drift: f64) -> Network {
    let basis = dmatrix![1.0, 1.0 / 3.0; 0.7_f64.sqrt(), -2.0_f64.ln()];
    let closed = &basis * dmatrix![drift, 0.0; 0.0, -1.0] * basis.clone().try_inverse().unwrap();
    let own = dmatrix![own_mode, 0.0; 0.0, -2.0];
    let identity = DMatrix::identity(2, 2);
    let mut network = Network::new();
    let node = System::new(
        own.clone(),
        identity.clone(),
        identity,
        DMatrix::zeros(2, 2),
    )
    .unwrap();
    let node = network.add_node("node", node).unwrap();
    network
        .add_edge([node], General(System::constant(own - closed).unwrap()))
        .unwrap();
    network
}

fn with_symmetry(mut network: Network) -> Network {
    network.declare_symmetry();
    network
}

#[test]
fn a_declared_symmetry_accounts_for_one_pole_within_rounding_only() {
    assert!(!proof(&turning(0.5, 0.0)).certified);
    let declared = |drift: f64| with_symmetry(turning(0.5, drift));
    let report = proof(&declared(0.0));
    assert!(
        report.certified && report.resolution.unwrap() < 1e-9,
        "{report}"
    );
    assert_proved_exactly_if(&declared(1e-7), false, "a slow unstable pole");
    assert_proved_exactly_if(&declared(-1e-7), true, "a slow stable pole");
}

#[test]
fn a_mode_of_a_component_within_rounding_of_zero_does_not_hide_a_symmetry() {
    for own_mode in [1e-12, -1e-12] {
        let declared = |drift: f64| with_symmetry(turning(own_mode, drift));
        assert_proved_exactly_if(&declared(0.0), true, own_mode);
        let counted = declared(0.0).check_with(Method::Count).unwrap();
        assert_eq!(
            (counted.verdict, counted.neutral_modes),
            (Verdict::Stable, Some(1))
        );
        for method in [Method::Network, Method::Count, Method::Auto] {
            let report = declared(1e-9).check_with(method).unwrap();
            assert_ne!(report.verdict, Verdict::Stable, "{report}");
        }
    }
}

#[cfg(feature = "io")]
#[test]
fn a_droop_grid_is_proved_and_its_report_says_who_needed_the_whole_network() {
    let case: Case = include_str!("../../examples/five_bus.m").parse().unwrap();
    let network = Study::droop(&case).network().unwrap();
    let report = network.check().unwrap();
    assert!(
        report.verdict == Verdict::Stable && report.certified,
        "{report}"
    );
    assert!(!report.unstable_components.is_empty());
    let lowest = &report.bands[0];
    assert_eq!(lowest.test, Some(Test::BlockBalancing));
    assert!(lowest.faults[0].name.contains("Dam"), "{report}");

    let without_winding =
        Options::new(Method::Network).tests([Test::Phase, Test::Gain, Test::WholeNetwork]);
    assert_eq!(
        network.check_with(without_winding).unwrap().verdict,
        Verdict::Inconclusive
    );
}

/// The five-bus example, with this negative reactance in series with its transformer.
#[cfg(feature = "io")]
fn with_series_capacitor(reactance: f64) -> Case {
    let branches = format!("4 6 0 {reactance} 0 0 0 0 0 0 1;\n6  5  0.002");
    let text = include_str!("../../examples/five_bus.m")
        .replace(
            "];\n\n% bus Pg",
            "6 1 0 0 0 0 1 1 0 220 1 1.1 0.9;\n];\n\n% bus Pg",
        )
        .replace("4  5  0.002", &branches)
        .replace("'Ridge'", "'Ridge'; 'Star'");
    text.parse().unwrap()
}

/// By the eigenvalues, of which one is the common turn of all angles.
#[cfg(feature = "io")]
fn is_stable_grid(network: &Network) -> bool {
    let poles = network.poles().unwrap().values;
    poles.iter().filter(|pole| pole.re > -1e-6).count() == 1
}

#[cfg(feature = "io")]
#[test]
fn a_stiff_series_capacitor_is_proved_with_few_cells() {
    // The star point of a three-winding transformer often has a small negative reactance.
    let case = with_series_capacitor(-0.0005);
    let network = Study::droop(&case).network().unwrap();
    assert!(is_stable_grid(&network));
    let report = proof(&network);
    assert!(
        report.verdict == Verdict::Stable && report.certified,
        "{report}"
    );
    assert_eq!(report.bands[0].test, Some(Test::Normal));
    assert!(report.work.factorisations < 150, "{:?}", report.work);
}

#[cfg(feature = "io")]
#[test]
fn a_grid_with_a_series_capacitor_is_proved_up_to_the_boundary() {
    for reactance in [-0.0005, -0.01, -0.06] {
        let case = with_series_capacitor(reactance);
        let with_droop = |kp: f64| {
            let mut study = Study::droop(&case);
            study.set("kp", kp).unwrap();
            study.network().unwrap()
        };
        let (mut stable, mut unstable) = (0.05, 2.0);
        assert!(is_stable_grid(&with_droop(stable)) && !is_stable_grid(&with_droop(unstable)));
        for _ in 0..14 {
            let middle = 0.5 * (stable + unstable);
            if is_stable_grid(&with_droop(middle)) {
                stable = middle;
            } else {
                unstable = middle;
            }
        }
        assert_proved_exactly_if(&with_droop(stable * (1.0 - BESIDE)), true, reactance);
        assert_proved_exactly_if(&with_droop(unstable * (1.0 + BESIDE)), false, reactance);
    }
}
