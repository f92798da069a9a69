//! Exact delays against closed forms.

use crate::random::Random;
use sectorial::nalgebra::DMatrix;
use sectorial::{
    Complex, Delayed, Error, General, Listing, Method, ModeOptions, ModelError, Network, Transfer,
    Undirected, Verdict, Weight, delay, explain_threshold, s,
};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

fn single_loop(node: impl Transfer, feedback: impl Transfer) -> Result<Network, Error> {
    let mut network = Network::new();
    let plant = network.add_node("plant", node)?;
    network.add_edge([plant], General(feedback))?;
    Ok(network)
}

/// The roots of `s + k e^{−sT}` with `Re s > 0`: a pair crosses at `kT = π/2`, and again after each `2π`.
fn unstable_roots(product: f64) -> usize {
    2 * ((product - FRAC_PI_2) / TAU).ceil().max(0.0) as usize
}

/// The root of `s + k e^{−s}` on one branch of Lambert's function, for `k > 1`.
fn lambert_root(gain: f64, branch: u32) -> Complex {
    let logarithm = Complex::new(gain.ln(), PI + TAU * f64::from(branch));
    (0..50).fold(logarithm - logarithm.ln(), |w, _| {
        w - (w + w.ln() - logarithm) / (1.0 + w.inv())
    })
}

/// The count is exact, `network` proves all that is stable, and `local` nothing else.
fn assert_decided(network: &Network, unstable: usize, seed: u64) {
    for method in [Method::Auto, Method::Count] {
        assert_eq!(
            network.check_with(method).unwrap().unstable_poles,
            Some(unstable),
            "seed {seed}"
        );
    }
    let is_proved_by = |method| network.check_with(method).unwrap().verdict == Verdict::Stable;
    assert_eq!(is_proved_by(Method::Network), unstable == 0, "seed {seed}");
    assert!(unstable == 0 || !is_proved_by(Method::Local), "seed {seed}");
}

#[test]
fn consensus_follows_the_eigenvalues_of_the_laplacian() {
    let mut stable = 0;
    for seed in 0..40 {
        let mut random = Random::new(seed);
        let (count, unit) = (2 + random.below(5), random.decades(-3.0, 3.0));
        let time = random.decades(-1.5, 0.5) / unit;
        let mut network = Network::new();
        let nodes: Vec<_> = (0..count)
            .map(|n| network.add_node(n.to_string(), 1.0 / s()).unwrap())
            .collect();
        let mut laplacian = DMatrix::<f64>::zeros(count, count);
        for [n, m] in random.graph(count) {
            let weight = unit * random.between(0.5, 2.0);
            network
                .add_edge([nodes[n], nodes[m]], Undirected(weight * delay(time)))
                .unwrap();
            for (place, sign) in [((n, n), 1.0), ((m, m), 1.0), ((n, m), -1.0), ((m, n), -1.0)] {
                laplacian[place] += sign * weight;
            }
        }
        let unstable = laplacian
            .symmetric_eigenvalues()
            .iter()
            .map(|value| unstable_roots(value * time))
            .sum();
        assert_decided(&network, unstable, seed);
        stable += usize::from(unstable == 0);
    }
    assert!((10..=30).contains(&stable), "{stable}");
}

#[test]
fn a_delay_inside_a_node_counts_as_one_in_the_loop() {
    for seed in 0..30 {
        let mut random = Random::new(seed);
        let (inner, outer, time) = (
            random.decades(-0.5, 1.0),
            random.between(-0.3, 0.3),
            random.decades(-0.7, 0.3),
        );
        let node = 1.0 / (s() + inner * delay(time));
        let network = single_loop(node, outer * delay(time)).unwrap();
        assert_decided(&network, unstable_roots((inner + outer) * time), seed);
    }
}

#[test]
fn the_delay_margin_of_a_lag_is_its_closed_form() {
    for seed in 0..6 {
        let mut random = Random::new(seed);
        let rate = random.between(-0.5, 1.0);
        let gain = random.between(1.2, 4.0);
        let frequency = (gain * gain - rate * rate).sqrt();
        let margin = (-rate / gain).acos() / frequency;
        let build = |time| single_loop(1.0 / (s() + rate), gain * delay(time));
        for method in [Method::Network, Method::Count] {
            let found = explain_threshold(build, 0.0, 3.0 * margin, method)
                .unwrap()
                .unwrap();
            assert!(
                (found.value / margin - 1.0).abs() < 1e-3,
                "seed {seed}: {found:?}"
            );
            assert!(
                method == Method::Network
                    || (found.frequency.unwrap() / frequency - 1.0).abs() < 1e-3
            );
        }
    }
}

#[test]
fn the_rightmost_poles_and_the_modes_are_values_of_lamberts_function() {
    for gain in [1.2, 5.0, 40.0] {
        let network = single_loop(1.0 / s(), gain * delay(1.0)).unwrap();
        let poles = network.poles().unwrap();
        assert!(matches!(poles.listing, Listing::RightOf(line) if line < 0.0));
        assert!(poles.values.len() >= unstable_roots(gain).max(10));
        for (pole, branch) in poles.values.iter().filter(|pole| pole.im > 0.0).zip(0..) {
            assert!(
                (pole - lambert_root(gain, branch)).norm() < 1e-8,
                "{gain}: {pole}"
            );
        }
        let modes = network
            .modes(&ModeOptions::new().damping(0.5).below(30.0))
            .unwrap();
        assert!(modes.confirmed && modes.modes.len() == 5, "{modes}");
    }
}

#[test]
fn only_delays_that_cancel_leave_finitely_many_poles() {
    let (plant, control) = (1.0 / (s() + 1.0), 4.0 + 2.0 / s());
    let predictor = &control / (1.0 + &control * &plant * (1.0 - delay(3.0)));
    let poles = single_loop(&plant * delay(3.0), predictor)
        .unwrap()
        .poles()
        .unwrap();
    assert_eq!(poles.listing, Listing::All);
    let slowest = 0.5 * (17_f64.sqrt() - 5.0);
    assert!((poles.values[0] - slowest).norm() < 1e-8, "{poles}");

    let weak = single_loop(&plant, 1e-10 * delay(100.0)).unwrap();
    let stiff = single_loop(plant.powi(3), 5.0 * delay(2.0) / (1e-11 * s() + 1.0)).unwrap();
    for (network, unstable) in [(weak, 0), (stiff, 2)] {
        let poles = network.poles().unwrap();
        assert!(poles.listing != Listing::All && poles.values.len() >= 10);
        assert_eq!(
            poles.values.iter().filter(|pole| pole.re > 0.0).count(),
            unstable
        );
    }
}

#[test]
fn a_moving_average_has_no_mode_at_zero() {
    // The loop (1 − e^{−s})/s · k/s has the phase −π at ω = π, and there the gain 2k/π².
    let average = (1.0 - delay(1.0)) / s();
    for (share, unstable) in [(0.99, 0), (1.01, 2)] {
        let network = single_loop(&average, share * 0.5 * PI * PI / s()).unwrap();
        assert_decided(&network, unstable, 0);
        assert_eq!(
            network.check_with(Method::Count).unwrap().neutral_modes,
            Some(0)
        );
    }
}

#[test]
fn neutral_loops_and_predictions_are_refused() {
    let refusal = |node: &str, edge: &str| {
        let [node, edge] = [node, edge].map(|text| text.parse::<Delayed>().unwrap());
        single_loop(node, edge)
            .and_then(|network| network.check())
            .unwrap_err()
            .to_string()
    };
    for (node, edge) in [
        ("1", "2*exp(-s)"),
        ("1", "0.5 + 2*exp(-s) - 2*exp(-1.0000000000001*s)"),
        ("1/(s + 2*s*exp(-s) + 1)", "1"),
    ] {
        let message = refusal(node, edge);
        assert!(
            message.contains("neutral") && message.contains("plant") && message.contains("lag"),
            "{message}"
        );
    }
    assert!(refusal("1", "0.5 + 2*exp(-s) - 2*exp(-s)*exp(-1e-17*s)").contains("rounding"));
    assert!(
        delay(-0.1)
            .system()
            .unwrap_err()
            .to_string()
            .contains("prediction")
    );
    assert!((1.0 / (delay(1.0) * (s() + 1.0))).system().is_err());
}

#[test]
fn no_method_drops_a_delay() {
    let late = (1.0 / (s() + 1.0)).system().unwrap().delayed(0.5).unwrap();
    let point = Complex::new(0.2, 3.0);
    let open = (-0.5 * point).exp() / (point + 1.0);
    let closed = late.feedback(&2.0.system().unwrap()).unwrap();
    assert!((closed.evaluate(point).unwrap()[(0, 0)] - open / (1.0 + 2.0 * open)).norm() < 1e-14);
    for system in [late, closed] {
        assert!(matches!(
            system.state_space(),
            Err(ModelError::Delayed { .. })
        ));
        assert!(system.symbolic().is_err());
    }
    let weight = Weight::undirected(3.0).unwrap().delayed(0.5).unwrap();
    let value = weight.system().unwrap().evaluate(point).unwrap()[(0, 1)];
    assert!((value + 3.0 * (-0.5 * point).exp()).norm() < 1e-14);
}

#[test]
fn a_list_of_poles_goes_on_past_those_with_nearly_equal_real_parts() {
    let mut network = single_loop(1.0 / s(), 0.3 * delay(0.005)).unwrap();
    for k in 0..6 {
        // Poles at `−decay ± i·frequency`, far too close together for a count to pass between them.
        let decay = 30.0 + 2e-6 * f64::from(k * k);
        let frequency = 1e5 + 1e3 * f64::from(k);
        let resonance = 1.0 / ((s() + decay).powi(2) + frequency * frequency);
        let node = network
            .add_node(format!("resonance {k}"), resonance)
            .unwrap();
        network
            .add_edge([node], General(1e-9 * delay(0.005)))
            .unwrap();
    }
    let poles = network.poles().unwrap();
    assert!(
        matches!(poles.listing, Listing::RightOf(line) if line < -30.1),
        "{poles}"
    );
    assert_eq!(poles.values.len(), 13, "{poles}");
}
