//! `Network::modes` against eigenvalues and closed forms.

use crate::random::Random;
use crate::truth::assert_same_points;
use sectorial::nalgebra::dmatrix;
use sectorial::{
    Complex, Error, Forward, General, Mode, ModeOptions, Modes, Network, NodeId, Rational, System,
    Undirected, s,
};
use std::f64::consts::{PI, TAU};

fn damping_ratio(pole: &Complex) -> f64 {
    -pole.re / pole.norm()
}

fn values(found: &Modes) -> Vec<Complex> {
    found.modes.iter().map(|mode| mode.value).collect()
}

fn with_nodes(count: usize, node: impl Fn(usize) -> Rational) -> (Network, Vec<NodeId>) {
    let mut network = Network::new();
    let ids = (0..count)
        .map(|n| network.add_node(format!("n{n}"), node(n)).unwrap())
        .collect();
    (network, ids)
}

/// Equal masses on a ring of equal springs. Wave number `k` has `s² + γ s + 4 sin²(π k/n) = 0`.
fn ring(count: usize, damping: f64) -> Network {
    let (mut network, ids) = with_nodes(count, |_| 1.0 / (s() + damping));
    for n in 0..count {
        network
            .add_edge([ids[n], ids[(n + 1) % count]], Undirected(1.0 / s()))
            .unwrap();
    }
    network
}

#[test]
fn modes_are_those_of_the_closed_loop() {
    let mut compared = 0;
    for seed in 0..160 {
        let mut random = Random::new(seed);
        let plan = random.plan(seed).scaled(random.decades(-0.5, 1.5));
        let damping = random.between(-0.1, 0.9);
        let below = random.decades(0.0, 2.0);
        let limit = 1 + random.below(8);
        let mut expected = plan.poles(1.0);
        expected
            .retain(|pole| pole.im >= 0.0 && damping_ratio(pole) < damping && pole.norm() < below);
        expected.sort_by(|a, b| {
            damping_ratio(a)
                .total_cmp(&damping_ratio(b))
                .then(b.re.total_cmp(&a.re))
        });

        let options = ModeOptions::new()
            .damping(damping)
            .below(below)
            .limit(limit);
        let found = plan.network().modes(&options).unwrap();
        assert!(found.confirmed, "seed {seed}: {found}");
        assert_eq!(found.total, Some(expected.len()), "seed {seed}");
        expected.truncate(limit);
        assert_same_points(&values(&found), &expected, 1e-6);
        assert!(
            found
                .modes
                .is_sorted_by(|a, b| a.damping_ratio <= b.damping_ratio + 1e-7)
        );
        compared += expected.len();
    }
    assert!(compared > 200, "{compared}");
}

/// With 4,000 states there is no falling back on eigenvalues.
#[test]
fn the_least_damped_of_many_double_modes_are_found_on_a_large_ring() {
    let (count, damping) = (2_000, 0.02);
    let size = |k: usize| 2.0 * (PI * k as f64 / count as f64).sin();
    let found = ring(count, damping)
        .modes(&ModeOptions::new().damping(0.2).below(0.2).limit(4))
        .unwrap();
    let inside: Vec<usize> = (1..count / 2)
        .filter(|&k| size(k) < 0.2 && 0.5 * damping / size(k) < 0.2)
        .collect();
    assert!(found.confirmed);
    assert_eq!(found.total, Some(2 * inside.len()));
    let pole = |k: usize| {
        Complex::new(
            -0.5 * damping,
            (size(k).powi(2) - 0.25 * damping * damping).sqrt(),
        )
    };
    let highest = inside[inside.len() - 1];
    assert_same_points(
        &values(&found),
        &[highest, highest, highest - 1, highest - 1].map(pole),
        1e-8,
    );
}

#[test]
fn a_shape_is_the_eigenvector_and_participation_adds_up() {
    // In a directed ring the growing mode is a wave that turns by a whole turn on its way round.
    let (mut network, ids) = with_nodes(5, |_| 1.0 / (s() - 0.8));
    for n in 0..5 {
        network
            .add_edge([ids[n], ids[(n + 1) % 5]], Forward(1.0))
            .unwrap();
    }
    let found = network.modes(&ModeOptions::new()).unwrap();
    assert_same_points(
        &values(&found),
        &[0.8.into(), Complex::cis(TAU / 5.0) - 0.2],
        1e-9,
    );
    let Mode {
        shape,
        participation,
        ..
    } = &found.modes[1];
    for (n, motion) in shape.iter().enumerate() {
        let output = Complex::from_polar(motion.amplitude, motion.angle.to_radians());
        assert!(
            (output - Complex::cis(TAU * n as f64 / 5.0)).norm() < 1e-6,
            "{shape:?}"
        );
    }
    assert!(
        participation.len() == 5
            && participation
                .iter()
                .all(|part| (part.share - 0.2).abs() < 1e-6)
    );
}

#[test]
fn a_hidden_mode_is_listed_and_moves_no_output() {
    let a = dmatrix![-1.0, 0.0, 0.0; 0.0, -0.01, 2.0; 0.0, -2.0, -0.01];
    let node = System::new(
        a,
        dmatrix![1.0; 1.0; 0.0],
        dmatrix![1.0, 0.0, 0.0],
        dmatrix![0.0],
    )
    .unwrap();
    let mut network = Network::new();
    let id = network.add_node("n", node).unwrap();
    network.add_edge([id], General(3.0)).unwrap();
    let found = network.modes(&ModeOptions::new()).unwrap();
    assert_same_points(&values(&found), &[Complex::new(-0.01, 2.0)], 1e-9);
    assert_eq!(found.modes[0].shape[0].amplitude, 0.0);
}

#[test]
fn undamped_modes_neither_grow_nor_decay() {
    let found = ring(7, 0.0).modes(&ModeOptions::new()).unwrap();
    assert!(found.confirmed && found.total == Some(6));
    assert!(
        found.modes.iter().all(|mode| mode.value.re == 0.0),
        "{found}"
    );
    assert_eq!(
        ring(7, 0.0)
            .modes(&ModeOptions::new().damping(0.0))
            .unwrap()
            .total,
        Some(0)
    );
}

#[test]
fn an_edge_between_strong_components_leaves_no_ghost_of_its_own_modes() {
    let steadied = (70.0 * s() + 50.0) / (s() - 0.7).powi(2);
    // The second edge's own damping ratio is that of the region's edge.
    for weight in [steadied, 3.0 / (s() * s() + 0.6 * s() + 9.0)] {
        let (mut network, ids) = with_nodes(2, |n| 1.0 / (s() + 10.0 - 8.0 * n as f64));
        network.add_edge(ids, Forward(weight)).unwrap();
        let mut expected = network.poles().unwrap().values;
        expected.retain(|pole| pole.im >= 0.0 && damping_ratio(pole) < 0.1);
        let found = network.modes(&ModeOptions::new().damping(0.1)).unwrap();
        assert!(
            found.confirmed && found.total == Some(expected.len()),
            "{found}"
        );
        assert_same_points(&values(&found), &expected, 1e-8);
    }
}

#[test]
fn a_growing_mode_does_not_hide_in_a_tight_cluster() {
    for gap in [1e-3, 1e-4, 1e-5, 2e-6] {
        let damping = |n: usize| if n == 0 { -gap } else { gap };
        let (mut network, ids) = with_nodes(4, |n| 1.0 / (s() * s() + damping(n) * s() + 1.0));
        for pair in ids.windows(2) {
            network
                .add_edge([pair[0], pair[1]], Undirected(1e-3 * gap))
                .unwrap();
        }
        let found = network.modes(&ModeOptions::new()).unwrap();
        assert_eq!(found.total, Some(4));
        assert!(
            (found.modes[0].value.re / gap - 0.5).abs() < 0.01,
            "{found}"
        );
    }
}

#[test]
fn a_region_that_makes_no_sense_is_refused() {
    let network = ring(3, 1.0);
    for options in [
        ModeOptions::new().damping(5.0),
        ModeOptions::new().damping(f64::NAN),
        ModeOptions::new().below(0.0),
    ] {
        assert!(matches!(network.modes(&options), Err(Error::Model(_))));
    }
}
