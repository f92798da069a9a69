use crate::{random::Random, truth::Plan};
use sectorial::models::Graph;
use sectorial::{Complex, Method, Rational, Transfer, Verdict, Weight, s};

#[track_caller]
fn assert_counts(plan: &Plan, seed: u64) -> usize {
    let poles = plan.poles(1.0);
    let unstable: Vec<&Complex> = poles.iter().filter(|pole| pole.re > 0.0).collect();
    let report = plan.network().check_with(Method::Count).unwrap();
    assert_eq!(
        report.unstable_poles,
        Some(unstable.len()),
        "seed {seed}: {report}"
    );
    assert_eq!(
        report.neutral_modes,
        Some(plan.state_matrix(1.0).nrows() - poles.len()),
        "seed {seed}: {report}"
    );
    assert_ne!(report.verdict, Verdict::Marginal, "seed {seed}");
    for located in &report.poles {
        assert!(
            unstable
                .iter()
                .any(|pole| (*pole - located.value).norm() < 1e-5 * pole.norm()),
            "seed {seed}: {report}"
        );
    }
    let worst = unstable.iter().map(|pole| pole.re).fold(0.0, f64::max);
    usize::from(report.poles.first().map_or(0.0, |pole| pole.value.re) < 0.999 * worst)
}

fn identical(graph: &[[usize; 2]], node: &Rational, weight: &Rational) -> Plan {
    let edge = Weight::undirected(weight).unwrap().system().unwrap();
    let nodes = graph.iter().flatten().max().unwrap() + 1;
    Plan {
        nodes: vec![node.system().unwrap(); nodes],
        edges: graph
            .iter()
            .map(|ends| (ends.to_vec(), edge.clone()))
            .collect(),
    }
}

#[test]
fn the_count_equals_the_dense_count_on_random_networks() {
    let mut missed = 0;
    for seed in 0..240 {
        let mut random = Random::new(1000 + seed);
        let mut plan = random.plan(seed);
        if seed % 3 == 0 && plan.nodes[0].inputs() == 1 {
            plan.nodes[0] = (random.response() / (s() - random.decades(-1.0, 0.5)))
                .system()
                .unwrap();
        }
        let near_boundary = plan
            .critical_gain()
            .filter(|_| seed % 5 < 2)
            .map(|gain| gain * (1.0 + 1e-3 * random.sign()));
        missed += assert_counts(
            &plan.scaled(near_boundary.unwrap_or_else(|| random.decades(-0.5, 1.5))),
            seed,
        );
    }
    assert!(
        missed <= 2,
        "the most unstable pole was missed {missed} times"
    );
}

/// On a star or a complete graph, identical machines give each sharp mode many times over.
#[test]
fn repeated_sharp_modes_are_counted_on_either_side_of_the_axis() {
    for seed in 0..150 {
        let mut random = Random::new(seed);
        let (nodes, omega, width) = (
            3 + random.below(5),
            random.decades(-0.5, 1.0),
            random.decades(-7.0, -3.0),
        );
        let pairs = (0..nodes).flat_map(|n| (0..n).map(move |m| [m, n]));
        let graph: Vec<_> = pairs.filter(|[m, _]| seed % 2 == 0 || *m == 0).collect();
        let resonance = width * s() / (s() * s() + random.sign() * width * s() + omega * omega);
        assert_counts(
            &identical(
                &graph,
                &(1.0 / (s() + 1.0) + random.between(-5.0, 5.0) * resonance),
                &1.0.into(),
            ),
            seed,
        );
        assert_counts(
            &identical(
                &graph,
                &(1.0 / (s() * s() + random.sign() * width * s() + 0.1)),
                &omega.into(),
            ),
            seed,
        );
    }
}

#[test]
fn undamped_modes_are_marginal_and_leave_the_count_intact() {
    let ring: Vec<_> = (0..5).map(|n| [n, (n + 1) % 5]).collect();
    let mut plan = identical(&ring, &(1.0 / s()), &(2.0 / s()));
    for method in [Method::Count, Method::Poles] {
        let report = plan.network().check_with(method).unwrap();
        assert!(
            report.verdict == Verdict::Marginal && report.reason.contains("8 oscillate"),
            "{report}"
        );
    }
    plan.nodes.push((1.0 / (s() - 0.5)).system().unwrap());
    assert_eq!(
        plan.network()
            .check_with(Method::Count)
            .unwrap()
            .unstable_poles,
        Some(1)
    );
}

#[test]
fn auto_counts_a_large_network_and_finds_its_planted_fault() {
    let node = |n: usize| {
        1.0 / (s()
            * (s()
                + if n == 617 {
                    -3.0
                } else {
                    0.5 + n as f64 / 2000.0
                }))
    };
    let report = Graph::lattice(30, 40)
        .unwrap()
        .network(node)
        .unwrap()
        .check()
        .unwrap();
    assert_eq!(
        (report.method, report.unstable_poles, report.neutral_modes),
        (Method::Count, Some(2), Some(1)),
        "{report}"
    );
    assert!(
        report.poles[0].participation[0].name == "617" && report.poles[0].residual < 1e-7,
        "{report}"
    );
    assert!(report.work.factorisations < 1000, "{:?}", report.work);
}
