//! Networks on which a shortcut gives a wrong verdict, each against a closed form.

use crate::random::Random;
use crate::truth::Plan;
use sectorial::models::{RlLine, Terminal, VirtualOscillator};
use sectorial::nalgebra::{DMatrix, dmatrix};
use sectorial::polynomial::{Exact, RationalMatrix};
use sectorial::{
    Directed, Forward, General, Method, Network, Options, Rational, System, Transfer, Undirected,
    Verdict, s,
};

const METHODS: [Method; 5] = [
    Method::Local,
    Method::Network,
    Method::Count,
    Method::Poles,
    Method::Auto,
];

fn verdict(network: &Network, method: Method) -> Verdict {
    network
        .check_with(Options::new(method).verdict_only())
        .unwrap()
        .verdict
}

#[track_caller]
fn assert_never_stable(network: &Network, case: impl std::fmt::Display) {
    for method in METHODS {
        let found = verdict(network, method);
        assert!(
            matches!(found, Verdict::Unstable | Verdict::Inconclusive),
            "{case}: {found} by {method}"
        );
    }
}

#[track_caller]
fn assert_stable_with_one_neutral_mode(network: &Network, case: impl std::fmt::Display) {
    for method in [Method::Count, Method::Poles] {
        let report = network.check_with(method).unwrap();
        assert_eq!(
            (report.verdict, report.neutral_modes),
            (Verdict::Stable, Some(1)),
            "{case}: {report}"
        );
    }
}

#[track_caller]
fn assert_unstable(network: &Network, case: impl std::fmt::Display) {
    assert_never_stable(network, &case);
    assert_eq!(verdict(network, Method::Auto), Verdict::Unstable, "{case}");
}

fn exact<const N: usize>(rows: [[&str; N]; N]) -> System {
    let entries = rows.map(|row| row.map(|text| text.parse::<Rational<Exact>>().unwrap()));
    System::exact(&RationalMatrix::from_rows(entries).unwrap()).unwrap()
}

fn single_loop(node: impl Transfer, edge: impl Transfer) -> Network {
    let mut network = Network::new();
    let plant = network.add_node("plant", node).unwrap();
    network.add_edge([plant], General(edge)).unwrap();
    network
}

fn in_basis(system: &System, basis: &DMatrix<f64>) -> System {
    let back = basis.clone().try_inverse().unwrap();
    System::new(
        &back * system.a() * basis,
        back * system.b(),
        system.c() * basis,
        system.d(),
    )
    .unwrap()
}

#[test]
fn a_weak_shunt_beside_a_stiff_link_is_no_neutral_mode() {
    for seed in 0..20 {
        let mut random = Random::new(seed);
        let (link, capacity) = (random.decades(3.0, 9.0), random.decades(-9.0, 0.0));
        let shunt = -link * random.decades(-30.0, -11.0);
        let build = |in_motif: bool| {
            let mut network = Network::new();
            let ends =
                ["a", "b"].map(|name| network.add_node(name, 1.0 / (capacity * s())).unwrap());
            let edges = [
                network.add_edge(ends, Undirected(link)),
                network.add_edge([ends[0]], General(shunt)),
            ];
            if in_motif {
                network
                    .add_motif("both", edges.map(Result::unwrap))
                    .unwrap();
            }
            network
        };
        assert_never_stable(&build(false), seed);
        assert_never_stable(&build(true), seed);
    }
    let mut network = Network::new();
    let ends = ["a", "b"].map(|name| network.add_node(name, 1e9 / s()).unwrap());
    network
        .add_edge(
            ends,
            General(exact([["1e6 - 1e-12", "-1e6"], ["-1e6", "1e6"]])),
        )
        .unwrap();
    assert_never_stable(&network, "in one matrix");
}

#[test]
fn a_loop_that_nearly_cancels_has_no_neutral_mode() {
    for node in [
        "(s^2 - 0.002*s + 0.0001)*(s^2 + 0.01*s + 0.0002)/(s + 20)^4 - 1",
        "(s - 1e-14)*(s + 1)/(s + 20)^2 - 1",
        "(s - 1e-40)/(s + 3) - 1",
    ] {
        assert_never_stable(&single_loop(exact([[node]]), 1.0), node);
    }
    let report = single_loop(exact([["s*(s + 0.1)/(s + 0.3)^2 - 1"]]), 1.0)
        .check_with(Method::Count)
        .unwrap();
    assert_eq!(
        (report.verdict, report.neutral_modes, report.resolution),
        (Verdict::Stable, Some(1), None)
    );
}

#[test]
fn a_symmetry_within_rounding_gives_a_neutral_mode() {
    for seed in 0..30 {
        // Diffusion, with each node's share of the Laplacian summed into its own pole.
        let mut random = Random::new(seed);
        let count = 3 + random.below(8);
        let edges: Vec<_> = random
            .graph(count)
            .into_iter()
            .map(|ends| (ends, random.decades(-1.0, 1.0)))
            .collect();
        let degree = |n: usize| {
            edges
                .iter()
                .filter(|(ends, _)| ends.contains(&n))
                .map(|(_, w)| w)
                .sum::<f64>()
        };
        let mut network = Network::new();
        let ids: Vec<_> = (0..count)
            .map(|n| {
                network
                    .add_node(n.to_string(), 1.0 / (s() + degree(n)))
                    .unwrap()
            })
            .collect();
        for &(ends, w) in &edges {
            network
                .add_edge(ends.map(|n| ids[n]), General(dmatrix![0.0, -w; -w, 0.0]))
                .unwrap();
        }
        assert_stable_with_one_neutral_mode(&network, seed);
    }
}

/// Two nodes with an integrator and four lags at each of three ports. The third weight has a
/// real pole at about `−2 · weight`.
#[test]
fn integrators_of_high_order_hide_no_slow_pole() {
    for seed in 0..12 {
        let mut random = Random::new(seed);
        let mut channel = || {
            (0..4).fold(1.0 / s(), |t, _| {
                t / (s() / random.between(100.0, 400.0) + 1.0)
            })
        };
        let channels = [channel(), channel(), channel()];
        let diagonal = RationalMatrix::from_fn(3, 3, |i, j| {
            if i == j {
                channels[i].clone()
            } else {
                0.0.into()
            }
        });
        let node = diagonal.system().unwrap();
        let pair = |weight: f64| {
            let mut network = Network::new();
            let ends = ["a", "b"].map(|name| network.add_node(name, &node).unwrap());
            network
                .add_edge(
                    ends,
                    Undirected(dmatrix![1.0, 0.0, 0.0; 0.0, 1.0, 0.0; 0.0, 0.0, weight]),
                )
                .unwrap();
            network
        };
        let weight = random.decades(-7.0, -1.0);
        assert_unstable(&pair(-weight), seed);
        let report = pair(weight).check_with(Method::Count).unwrap();
        assert_eq!(
            (report.verdict, report.neutral_modes),
            (Verdict::Stable, Some(3)),
            "{seed}: {report}"
        );
    }
}

#[test]
fn a_port_in_other_units_is_neither_a_kernel_nor_lossless() {
    for unit in [1e4, 1e8, 1e12, 1e20] {
        let pair = |first: Rational, second: Rational, weight: [[Rational; 2]; 2]| {
            let mut network = Network::new();
            let ends = [
                network.add_node("a", first).unwrap(),
                network.add_node("b", second).unwrap(),
            ];
            network
                .add_edge(ends, General(RationalMatrix::from_rows(weight).unwrap()))
                .unwrap();
            network
        };
        let lag = 1.0 / (s() + 1.0);
        // Port b is the loop 20/(s + 1)³, which is unstable from a gain of 8.
        let weight = [
            [unit.into(), 0.1.into()],
            [0.1.into(), 20.0 / unit * lag.powi(2)],
        ];
        assert_unstable(&pair(&lag / unit, &lag * unit, weight), unit);
        // At its resonance, port b has the damping 1e-4 − 0.005.
        let weight = [
            [(unit * unit).into(), 0.0.into()],
            [0.0.into(), 1.0 - 2.01 * s() * lag.powi(2)],
        ];
        assert_unstable(
            &pair(
                &lag / (unit * unit),
                s() / (s() * s() + 1e-4 * s() + 1.0),
                weight,
            ),
            unit,
        );
    }
}

#[test]
fn a_mode_is_kept_in_the_worst_of_bases() {
    for shear in [1e2, 1e4, 1e5, 3e6] {
        // Whole numbers throughout, so the modes are exactly 1, −2 and −3.
        let basis = dmatrix![1.0, 0.0, 0.0; 1.0, 1.0, 0.0; 1.0, 1.0, 1.0];
        let back = dmatrix![1.0, 0.0, 0.0; -1.0, 1.0, 0.0; 0.0, -1.0, 1.0];
        let a = basis * dmatrix![1.0, shear, 0.0; 0.0, -2.0, shear; 0.0, 0.0, -3.0] * back;
        for scale in [1.0, std::f64::consts::E] {
            let node = System::new(
                &a * scale,
                DMatrix::repeat(3, 1, 1.0),
                DMatrix::identity(1, 3),
                dmatrix![0.0],
            );
            let network = single_loop(node.unwrap(), 1e-3 / (shear * shear));
            assert_never_stable(&network, shear);
            assert!(
                scale != 1.0 || verdict(&network, Method::Auto) == Verdict::Unstable,
                "{shear}"
            );
        }
    }
}

/// A chain with the link 1 one way and `back` the other has the largest eigenvalue `2 √back cos(π/(n + 1))`.
fn chain_radius(length: usize, back: f64) -> f64 {
    2.0 * back.sqrt() * (std::f64::consts::PI / (length + 1) as f64).cos()
}

#[test]
fn lopsided_chains_are_decided_on_both_sides_of_their_boundary() {
    for seed in 0..16 {
        let mut random = Random::new(seed);
        let (length, back) = (20 + random.below(70), random.decades(-4.0, -1.0));
        let excess = if seed % 2 == 0 { 1.0 } else { -1.0 } * random.decades(-3.0, -1.0);
        let leak = chain_radius(length, back) / (1.0 + excess);
        let truth = if excess > 0.0 {
            Verdict::Unstable
        } else {
            Verdict::Stable
        };

        let mut network = Network::new();
        let ids: Vec<_> = (0..length)
            .map(|n| network.add_node(n.to_string(), 1.0 / (s() + leak)).unwrap())
            .collect();
        for ends in ids.windows(2) {
            network
                .add_edge(
                    ends.iter().copied(),
                    General(dmatrix![0.0, -1.0; -back, 0.0]),
                )
                .unwrap();
        }
        let poles = network.poles().unwrap();
        assert!(
            poles.uncertain.is_empty() && (poles.values[0].re / (leak * excess) - 1.0).abs() < 1e-6,
            "{seed}"
        );

        let a = DMatrix::from_fn(length, length, |i, j| match j as i64 - i as i64 {
            0 => -leak,
            1 => 1.0,
            -1 => back,
            _ => 0.0,
        });
        let node = System::new(
            a,
            DMatrix::identity(length, 1),
            DMatrix::identity(1, length),
            dmatrix![0.0],
        );
        for network in [network, single_loop(node.unwrap(), 1e-9 * leak)] {
            assert_eq!(
                [Method::Count, Method::Poles, Method::Auto].map(|m| verdict(&network, m)),
                [truth; 3],
                "{seed}"
            );
            if truth == Verdict::Unstable {
                assert_never_stable(&network, seed);
            }
        }
    }
}

/// The Laplacian's eigenvalues are real and above 0.8, so every pole has the real part −0.05.
#[test]
fn a_platoon_is_stable_at_any_length() {
    for length in [20, 60, 150] {
        let mut network = Network::new();
        let vehicle = 1.0 / (s() * s() + 0.1 * s() - 0.01);
        let ids: Vec<_> = (0..length)
            .map(|n| network.add_node(n.to_string(), &vehicle).unwrap())
            .collect();
        network.add_edge([ids[0]], General(1.0)).unwrap();
        for ends in ids.windows(2) {
            network
                .add_edge(ends.iter().copied(), Directed(0.01, 1.0))
                .unwrap();
        }
        assert_eq!(
            [Method::Poles, Method::Auto].map(|method| verdict(&network, method)),
            [Verdict::Stable; 2]
        );
        assert!(
            network
                .poles()
                .unwrap()
                .values
                .iter()
                .all(|pole| (pole.re + 0.05).abs() < 1e-9)
        );
    }
}

#[test]
fn poles_that_rounding_scatters_are_marked() {
    let mut network = Network::new();
    network
        .add_node("lags", 1.0 / (s() + 0.7).powi(12))
        .unwrap();
    let poles = network.poles().unwrap();
    assert_eq!(poles.uncertain.len(), 12);
    assert!(poles.warning().is_some() && poles.to_string().contains("uncertain"));
    assert!(
        single_loop(1.0 / (s() * (s() + 2.0)), 1.0)
            .poles()
            .unwrap()
            .uncertain
            .is_empty()
    );
}

/// The closed loop has the pole +0.125 in any units of its ports.
#[test]
fn a_pole_inside_an_indentation_is_not_certified_away() {
    for unit in [1.0, 1e-6, 1e6, 1e-12] {
        let node = [
            [1e6 / s(), unit * 1e3 / s()],
            [0.0.into(), unit * unit / (1.0 + s() / 1e6)],
        ];
        let weight = dmatrix![2.5e-7, -5e-4 / unit; -5e-4 / unit, 1.0 / (unit * unit)];
        assert_unstable(
            &single_loop(RationalMatrix::from_rows(node).unwrap(), weight),
            unit,
        );
    }
}

#[test]
fn a_rank_one_residue_is_closed_or_counted() {
    let ring = |kappas: [f64; 3]| {
        let mut network = Network::new();
        let ids = [0, 1, 2].map(|n| {
            let control = VirtualOscillator {
                eta: 0.002,
                alpha: 5.0,
                kappa: kappas[n],
            };
            network
                .add_node(
                    n.to_string(),
                    control
                        .impedance(Terminal::new(1.0.into(), 0.0.into()))
                        .unwrap(),
                )
                .unwrap()
        });
        for (n, angle) in [1.0_f64, 1.25, 1.4].into_iter().enumerate() {
            let line = RlLine::new(0.2 * angle.cos(), 0.2 * angle.sin());
            network.add_edge([ids[n], ids[(n + 1) % 3]], line).unwrap();
        }
        network.check_with(Method::Local).unwrap()
    };
    let aligned = ring([1.2; 3]);
    assert!(
        aligned.verdict == Verdict::Stable && aligned.certified && aligned.indentations[0].closed,
        "{aligned}"
    );
    // No one rotation suits three residues, so only the arc passes.
    let mean = 3.65 / 3.0;
    let nearly = ring([mean, mean + 1e-6, mean - 1e-6]);
    assert!(
        nearly.verdict == Verdict::Stable && !nearly.certified && !nearly.indentations[0].closed,
        "{nearly}"
    );
}

/// The same dynamics with time running `rate` times faster, and with other states and port units.
fn disguised(plan: &Plan, random: &mut Random) -> Plan {
    let rate = random.decades(-8.0, 8.0);
    let mut units =
        |count: usize| -> Vec<f64> { (0..count).map(|_| random.decades(-6.0, 6.0)).collect() };
    let outputs: Vec<Vec<f64>> = plan
        .nodes
        .iter()
        .map(|node| units(node.outputs()))
        .collect();
    let inputs: Vec<Vec<f64>> = plan.nodes.iter().map(|node| units(node.inputs())).collect();
    let mut convert = |system: &System, from: Vec<f64>, to: Vec<f64>| {
        let n = system.states();
        let mixing = random.matrix(n, n) * 0.4 + DMatrix::identity(n, n) * 1.5;
        let state_units = DMatrix::from_fn(n, n, |i, j| {
            if i == j {
                random.decades(-6.0, 6.0)
            } else {
                0.0
            }
        });
        let mixed = in_basis(system, &mixing);
        let scaled = in_basis(&mixed, &state_units);
        let from = DMatrix::from_diagonal(
            &from
                .iter()
                .map(|unit| unit.recip())
                .collect::<Vec<_>>()
                .into(),
        );
        let to = DMatrix::from_diagonal(&to.into());
        System::new(
            scaled.a() * rate,
            scaled.b() * &from * rate,
            &to * scaled.c(),
            to * scaled.d() * from,
        )
        .unwrap()
    };
    let stacked = |units: &[Vec<f64>], nodes: &[usize]| {
        nodes.iter().flat_map(|&n| units[n].clone()).collect()
    };
    let mut other = Plan::default();
    for (n, node) in plan.nodes.iter().enumerate() {
        other
            .nodes
            .push(convert(node, inputs[n].clone(), outputs[n].clone()));
    }
    for (nodes, weight) in &plan.edges {
        other.edges.push((
            nodes.clone(),
            convert(weight, stacked(&outputs, nodes), stacked(&inputs, nodes)),
        ));
    }
    other
}

#[test]
fn the_verdict_does_not_depend_on_units_or_on_the_basis() {
    let mut unstable = 0;
    for seed in 0..120 {
        let mut random = Random::new(7000 + seed);
        let plan = random.plan(seed);
        let beyond = if seed % 3 == 0 { -1.0 } else { 1.0 } * random.decades(-3.0, -1.0);
        let gain = plan
            .critical_gain()
            .map_or(1.0, |critical| critical * (1.0 + beyond));
        let truth = if plan.abscissa(gain) > 0.0 {
            Verdict::Unstable
        } else {
            Verdict::Stable
        };
        let network = disguised(&plan.scaled(gain), &mut random).network();
        for method in [Method::Count, Method::Poles, Method::Auto] {
            assert_eq!(
                verdict(&network, method),
                truth,
                "seed {seed}: {}",
                network.check_with(method).unwrap()
            );
        }
        if truth == Verdict::Unstable {
            assert_never_stable(&network, seed);
            unstable += 1;
        }
    }
    assert!(unstable > 30, "{unstable}");
}

#[test]
fn a_state_that_nothing_depends_on_is_an_exact_integrator() {
    for seed in 0..300 {
        let mut random = Random::new(seed);
        let digits = if seed % 2 == 0 { 1e2 } else { 1e17 };
        let mut matrix = |rows, columns| {
            random
                .matrix(rows, columns)
                .map(|x| (x * digits).round() / digits)
        };
        let mut a = matrix(3, 3) - DMatrix::identity(3, 3) * 4.0;
        a.column_mut(0).fill(0.0);
        let system = System::new(a, matrix(3, 2), matrix(2, 3), DMatrix::zeros(2, 2)).unwrap();
        assert_eq!(system.poles().unwrap()[0], 0.0.into(), "seed {seed}");
    }
}

#[test]
fn a_computed_rank_one_residue_keeps_its_neutral_mode() {
    let (sin, cos) = 0.3_f64.sin_cos();
    let turn = dmatrix![cos, -sin; sin, cos];
    let node = System::new(
        dmatrix![0.0, 0.0; 0.0, -1.0],
        turn.transpose(),
        turn,
        DMatrix::zeros(2, 2),
    )
    .unwrap();
    let mut network = Network::new();
    let ids = ["a", "b", "c", "d"].map(|name| network.add_node(name, &node).unwrap());
    for ends in ids.windows(2) {
        network
            .add_edge(
                ends.iter().copied(),
                Undirected(DMatrix::<f64>::identity(2, 2)),
            )
            .unwrap();
    }
    assert_stable_with_one_neutral_mode(&network, "the only case");
}

#[test]
fn a_computed_input_does_not_blur_an_exact_state_matrix() {
    // The trace is 0 and the determinant −1.
    let a = dmatrix![-9_999_999.0, 1e7; -9_999_998.0, 9_999_999.0];
    let node = System::new(
        a,
        dmatrix![1.0 / 3.0; 1.0],
        dmatrix![1.0, 0.0],
        dmatrix![0.0],
    )
    .unwrap();
    assert_unstable(&single_loop(node, 1e-12), "modes ±1");
}

/// Two springs in parallel whose sum is slightly negative, beside a link that is far stiffer.
#[test]
fn springs_that_nearly_cancel_are_no_symmetry() {
    let mut network = Network::new();
    let [a, b, c] = ["a", "b", "c"].map(|name| network.add_node(name, 1.0 / s()).unwrap());
    network.add_edge([a, b], Undirected(1e6)).unwrap();
    for spring in [0.01 / 3.0, -1.00001 * 0.01 / 3.0] {
        network.add_edge([b, c], Undirected(spring)).unwrap();
    }
    assert_never_stable(&network, "springs");
}

#[test]
fn an_undamped_mode_gets_no_side_from_its_basis() {
    let node = (s() / (s() * s() + 4.0) + 1000.0 / (s() + 1000.0))
        .system()
        .unwrap();
    for seed in 0..40 {
        let basis = Random::new(seed).matrix(3, 3) * 0.4 + DMatrix::identity(3, 3);
        let mut network = Network::new();
        network.add_node("lone", in_basis(&node, &basis)).unwrap();
        for method in METHODS {
            let found = verdict(&network, method);
            assert!(
                matches!(found, Verdict::Marginal | Verdict::Inconclusive),
                "seed {seed}: {found} by {method}"
            );
        }
    }
}

#[test]
fn no_form_of_an_edge_turns_an_exact_small_term_into_a_kernel() {
    // The determinant is −1, so one eigenvalue is −5e-9, and the nodes turn it into a pole near +5.
    let nearly_singular = dmatrix![100000001.0, 100000000.0; 100000000.0, 99999999.0];
    let weight = || System::constant(nearly_singular.clone()).unwrap();
    let identity = || DMatrix::identity(2, 2);
    let lag = |rate: f64, gain: f64| {
        System::new(
            identity() * -rate,
            identity(),
            identity() * gain,
            DMatrix::zeros(2, 2),
        )
        .unwrap()
    };
    for form in ["one way", "both ways", "undirected"] {
        let mut network = Network::new();
        let fast = network.add_node("fast", lag(0.0, 1e9)).unwrap();
        let other = network.add_node("other", lag(0.0, 1e9)).unwrap();
        match form {
            "one way" => network.add_edge([fast, other], Forward(weight())),
            "both ways" => network.add_edge([fast, other], Directed(weight(), weight())),
            _ => network.add_edge([fast, other], Undirected(weight())),
        }
        .unwrap();
        assert_never_stable(&network, form);
    }

    // The same in the share that a three-node edge leaves in a strong component.
    let mut network = Network::new();
    let nodes = ["a", "b", "c"].map(|name| network.add_node(name, 1e9 / s()).unwrap());
    let whole =
        dmatrix![100000001.0, -100000000.0, 1.0; -100000000.0, 99999999.0, 0.0; 0.0, 0.0, 1.0];
    network
        .add_edge(nodes, General(System::constant(whole).unwrap()))
        .unwrap();
    assert_never_stable(&network, "three nodes");
}

#[test]
fn the_allowance_for_lossless_edges_hides_no_negative_eigenvalue() {
    // The share of the first two nodes has the eigenvalue −5e-9, which they turn into a pole at +4.
    let mut network = Network::new();
    let nodes = ["a", "b", "c"].map(|name| network.add_node(name, 1e9 / (s() + 1.0)).unwrap());
    let whole =
        dmatrix![100000001.0, -100000000.0, 1.0; -100000000.0, 99999999.0, 0.0; 0.0, 0.0, 1.0];
    network
        .add_edge(nodes, General(System::constant(whole).unwrap()))
        .unwrap();
    assert_never_stable(&network, "three lags");
}

#[cfg(feature = "io")]
#[test]
fn a_resonance_that_only_nearly_has_an_affine_inverse_hides_no_pole() {
    use sectorial::io::{Format, Input, Settings};
    // With `u = s + 1e-9`, the loop has `u (u² + 1 − 1e-14) + 2 (u ± i) = 0`. Without the 1e-14 that has a double
    // root at `u = ∓i`, and with it `(u ± i)² = 1e-14/3`, so there is a pole at +5.7e-8.
    let resonance = r#"[["(s + 1e-9)/d", "1/d"], ["-1/d", "(s + 1e-9)/d"]]"#;
    let lag = r#"[["2/(s + 1e-9)", 0], [0, "2/(s + 1e-9)"]]"#;
    for (place, node, edge) in [("node", resonance, lag), ("edge", lag, resonance)] {
        let text = format!(
            "parameters = {{ d = 's^2 + 2e-9*s + 0.99999999999999' }}
            node = [{{ name = 'a', transfer = {node} }}]
            edge = [{{ nodes = ['a'], matrix = {edge} }}]"
        );
        let input = Input::parse(&text, Format::Toml).unwrap();
        assert_never_stable(&input.build(&Settings::default()).unwrap().network, place);
    }
}
