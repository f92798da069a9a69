use crate::random::Random;
use sectorial::models::{Graph, Swing};
use sectorial::{
    Complex, Condition, General, Method, Network, Options, Rational, Test, Undirected, Verdict, s,
};

fn single_loop(node: Rational, edge: Rational) -> Network {
    let mut network = Network::new();
    let plant = network.add_node("plant", node).unwrap();
    network.add_edge([plant], General(edge)).unwrap();
    network
}

fn verdict(network: &Network) -> Verdict {
    network.check_with(Method::Local).unwrap().verdict
}

/// Networks are taken a hair to either side of their stability boundary, and well inside it.
#[test]
fn a_certificate_never_contradicts_the_eigenvalues() {
    let (mut certified, mut unstable) = ([0; 4], 0);
    for seed in 0..400 {
        let plan = Random::new(seed).plan(seed);
        let critical = plan.critical_gain().unwrap_or(3.0);
        for gain in [1.001, 0.999, 0.3].map(|share| share * critical) {
            let (network, abscissa) = (plan.scaled(gain).network(), plan.abscissa(gain));
            unstable += usize::from(abscissa > 0.0);
            for method in [Method::Local, Method::Network] {
                let report = network
                    .check_with(Options::new(method).verdict_only())
                    .unwrap();
                assert!(
                    report.verdict == Verdict::Inconclusive || abscissa < 0.0,
                    "seed {seed}, gain {gain}: {report}"
                );
                certified[seed as usize % 4] += usize::from(report.verdict == Verdict::Stable);
            }
        }
    }
    assert!(
        unstable > 150 && certified.iter().all(|&count| count > 100),
        "{unstable} unstable, {certified:?} certified"
    );
}

/// The gain is the largest at which the sampled conditions hold with a margin of 1e-3.
#[test]
fn networks_that_meet_the_conditions_are_certified() {
    let (mut tried, mut certified) = (0, 0);
    for seed in 0..150 {
        let mut random = Random::new(seed);
        let nodes: Vec<Rational> = (0..2 + random.below(4))
            .map(|_| random.response())
            .collect();
        let edges: Vec<([usize; 2], Rational)> = random
            .graph(nodes.len())
            .into_iter()
            .map(|ends| (ends, random.response()))
            .collect();
        let mut frequencies: Vec<f64> = (0..2500)
            .map(|k| 10f64.powf(-2.0 + 0.002 * f64::from(k)))
            .collect();
        for pole in nodes
            .iter()
            .chain(edges.iter().map(|(_, weight)| weight))
            .flat_map(|response| response.poles().unwrap())
            .filter(|pole| pole.im > 0.0)
        {
            frequencies.extend(
                (-400..=400)
                    .map(|k| pole.im + pole.re * (0.015 * f64::from(k)).sinh())
                    .filter(|&omega| omega > 0.0),
            );
        }
        frequencies.sort_by(f64::total_cmp);
        let sampled = |&omega: &f64| {
            let point = Complex::new(0.0, omega);
            let mut angles: Vec<f64> = nodes
                .iter()
                .map(|t| -t.at(point).arg())
                .chain(edges.iter().map(|(_, w)| w.at(point).arg()))
                .collect();
            angles.sort_by(f64::total_cmp);
            angles.push(angles[0] + std::f64::consts::TAU);
            let load = |n: usize| {
                edges
                    .iter()
                    .filter(|(ends, _)| ends.contains(&n))
                    .map(|(_, w)| 2.0 * w.at(point).norm())
                    .sum::<f64>()
            };
            let phases_fit = angles
                .windows(2)
                .any(|pair| pair[1] - pair[0] > std::f64::consts::PI + 1e-3);
            (
                phases_fit,
                (0..nodes.len())
                    .map(|n| nodes[n].at(point).norm() * load(n))
                    .fold(0.0, f64::max),
            )
        };
        let samples: Vec<(bool, f64)> = frequencies.iter().map(sampled).collect();
        let by_gain = samples.windows(2).filter(|pair| !(pair[0].0 && pair[1].0));
        let gain = by_gain
            .map(|pair| 0.999 / pair[0].1.max(pair[1].1))
            .fold(100.0, f64::min);
        let mut network = Network::new();
        let ids: Vec<_> = nodes
            .iter()
            .enumerate()
            .map(|(n, node)| network.add_node(n.to_string(), node).unwrap())
            .collect();
        for (ends, weight) in &edges {
            network
                .add_edge(ends.map(|n| ids[n]), Undirected(gain * weight))
                .unwrap();
        }
        let report = network
            .check_with(
                Options::new(Method::Local)
                    .tests([Test::Phase, Test::Gain])
                    .verdict_only(),
            )
            .unwrap();
        (tried, certified) = (
            tried + 1,
            certified + usize::from(report.verdict == Verdict::Stable),
        );
    }
    println!("{certified} of {tried} certified");
    assert!(100 * certified >= 95 * tried, "{certified} of {tried}");
}

#[test]
fn a_failure_between_grid_points_is_found_and_named() {
    let sharp = |depth: f64| {
        single_loop(
            1.0 / (s() + 1.0) - depth * s() / (s() * s() + 2e-5 * s() + 53.29),
            2.0.into(),
        )
    };
    assert_eq!(verdict(&sharp(2e-6)), Verdict::Stable);
    let report = sharp(1e-4).check_with(Method::Local).unwrap();
    let failed: Vec<_> = report
        .bands
        .iter()
        .filter(|band| band.test.is_none())
        .collect();
    assert!(
        failed.len() == 1
            && (failed[0].at - 7.3).abs() < 1e-4
            && failed[0].to - failed[0].from < 1e-3,
        "{report}"
    );
    assert!(
        failed[0]
            .faults
            .iter()
            .any(|fault| fault.name == "plant" && fault.condition == Condition::Gain)
    );
    let between_notches = single_loop(
        (s() * s() + 1.0) / (s() * s() + s() + 1.0),
        -500.0 * (s() * s() + 1.21) / (s() * s() + 2.0 * s() + 2.0),
    );
    assert_eq!(verdict(&between_notches), Verdict::Inconclusive);
}

/// Each of these crosses −1 where an edge is ill-conditioned, so that an allowance for its rounding
/// would let two bands meet over the crossing, or one band span a sharp resonance.
#[test]
fn rounding_is_never_counted_in_an_edges_favour() {
    let (lag, resonance) = (1.0 / (s() + 1.0), |width: f64| {
        1.0 / (s() * s() + width * s() + 1.0)
    });
    let loops = [
        (lag.clone(), resonance(0.01).powi(2)),
        (lag.clone(), resonance(0.1).powi(4)),
        (lag.powi(2), s() / (s() * s() + 1e-3 * s() + 1.01)),
        (lag, -3.0 * s() * resonance(0.0)),
        (
            1.0 / (s() + 1e-3),
            1.0 / s() - 1e-4 * s() * resonance(1e-11),
        ),
    ];
    for (node, edge) in loops {
        let network = single_loop(node, edge);
        let verdicts = [Method::Local, Method::Network, Method::Count, Method::Poles]
            .map(|method| network.check_with(method).unwrap().verdict);
        assert_eq!(
            verdicts,
            [
                Verdict::Inconclusive,
                Verdict::Inconclusive,
                Verdict::Unstable,
                Verdict::Unstable
            ]
        );
    }
}

#[test]
fn nothing_hides_inside_an_indentation() {
    for size in [1e-3, 1e-9, 1e-20] {
        assert_eq!(
            verdict(&single_loop(1.0 / s(), (s() - size) / (s() + 1.0))),
            Verdict::Inconclusive
        );
        assert_eq!(
            verdict(&single_loop(1.0 / s(), (-size).into())),
            Verdict::Inconclusive
        );
        assert_eq!(
            verdict(&single_loop(1.0 / (s() + 1.0), -size / s())),
            Verdict::Inconclusive
        );
        let report = single_loop(1.0 / s(), (s() + size) / (s() + 1.0))
            .check_with(Method::Local)
            .unwrap();
        assert!(report.verdict == Verdict::Stable && report.indentations[0].closed);
    }
}

#[test]
fn poles_and_zeros_on_the_axis_are_passed() {
    let undamped = single_loop(s() / (s() * s() + 4.0), 1.0 / (s() + 1.0));
    assert_eq!(
        (verdict(&undamped), undamped.check().unwrap().verdict),
        (Verdict::Marginal, Verdict::Stable)
    );
    let mut notched = single_loop((s() * s() + 4.0) / (s() * s() + s() + 4.0), 50.0.into());
    assert_eq!(verdict(&notched), Verdict::Stable);
    notched.add_node("washout", s() / (s() + 1.0)).unwrap();
    let report = notched
        .check_with(Options::new(Method::Local).tests([Test::Phase]))
        .unwrap();
    assert!(
        report.verdict == Verdict::Stable && report.indentations.len() == 2,
        "{report}"
    );
}

#[test]
fn the_cutoff_is_where_the_loop_gain_falls_below_one() {
    let report = single_loop(1.0 / (s() + 1.0).powi(3), 5.0.into())
        .check_with(Method::Local)
        .unwrap();
    let exact = (5f64.powf(2.0 / 3.0) - 1.0).sqrt();
    assert!(
        (exact..1.04 * exact).contains(&report.cutoff.unwrap()),
        "{report}"
    );
    assert!(
        report
            .bands
            .windows(2)
            .all(|pair| pair[0].to == pair[1].from)
    );
}

fn resonant(nodes: usize) -> Network {
    let node = |n: usize| {
        let mut random = Random::new(n as u64);
        let omega = random.between(0.5, 5.0);
        1.0 / (random.between(0.5, 2.0) * s() + 1.0)
            + 1e-4 * s() / (s() * s() + 2e-5 * s() + omega * omega)
    };
    Graph::watts_strogatz(nodes, 4, 0.2, 1)
        .unwrap()
        .network(node)
        .unwrap()
}

#[test]
fn private_refinement_keeps_the_work_linear() {
    let [small, large] =
        [600, 6000].map(|nodes| resonant(nodes).check_with(Method::Local).unwrap());
    assert_eq!(large.verdict, Verdict::Stable);
    assert!(
        large.work.cells <= 12 * small.work.cells && large.work.cells < 100 * 6000,
        "{:?} {:?}",
        small.work,
        large.work
    );
}

#[test]
fn reports_do_not_depend_on_the_thread_count() {
    let mut network = resonant(3000);
    let weak = network
        .add_node(
            "weak",
            Swing {
                inertia: 1.0,
                damping: 0.1,
            },
        )
        .unwrap();
    network
        .add_edge(
            [weak, network.node("7").unwrap()],
            Undirected(9.0 / (s() + 0.5).powi(2)),
        )
        .unwrap();
    let [one, five] = [1, 5].map(|threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| network.check_with(Method::Local).unwrap())
    });
    assert_eq!(one, five);
    assert!(
        one.bands.iter().any(|band| band
            .faults
            .first()
            .is_some_and(|fault| fault.name == "weak–7")),
        "{one}"
    );
}
