//! Scans of known systems against those systems' closed loops, and junctions against circuit theory.

use crate::random::Random;
use crate::truth::assert_same_points;
use sectorial::models::Junction;
use sectorial::nalgebra::dmatrix;
use sectorial::polynomial::RationalMatrix;
use sectorial::{
    Complex, Condition, General, Listing, Method, Network, Scan, Transfer, Undirected, Verdict,
    delay, s,
};

/// Samples from 0.001 to 1,000 rad/s, each with a relative error of up to `noise`.
fn scan_of(model: impl Transfer, per_decade: u32, noise: f64, random: &mut Random) -> Scan {
    let system = model.system().unwrap();
    let sample = |step: u32| {
        let omega = 10_f64.powf(f64::from(step) / f64::from(per_decade) - 3.0);
        let error = Complex::new(random.between(-noise, noise), random.between(-noise, noise));
        (
            omega,
            system.evaluate(Complex::new(0.0, omega)).unwrap() * (1.0 + error),
        )
    };
    Scan::new((0..=6 * per_decade).map(sample)).unwrap()
}

fn exact_scan(model: impl Transfer) -> Scan {
    scan_of(model, 40, 0.0, &mut Random::new(0))
}

fn single_loop(node: impl Transfer, feedback: impl Transfer) -> Network {
    let mut network = Network::new();
    let plant = network.add_node("plant", node).unwrap();
    network.add_edge([plant], General(feedback)).unwrap();
    network
}

#[test]
fn a_count_on_noisy_samples_is_never_wrong_and_mostly_given() {
    let mut decided = [0; 2];
    for seed in 0..60 {
        let mut random = Random::new(seed);
        let (rate, damping) = (random.decades(-0.5, 0.5), random.decades(-2.0, 0.0));
        let resonance = rate * rate / (s() * s() + 2.0 * damping * rate * s() + rate * rate);
        let plant = resonance / (random.decades(-1.0, 1.0) * s() + 1.0);
        let control = random.decades(-1.0, 1.0)
            * if seed % 3 == 0 {
                1.0 / s()
            } else {
                (s() + 1.0) / (s() + 2.0)
            };
        let truth = single_loop(&plant, &control).poles().unwrap();
        let unstable = truth.values.iter().filter(|pole| pole.re > 0.0).count();

        let scan = scan_of(&plant, [15, 60][seed as usize % 2], 0.005, &mut random);
        let report = single_loop(&scan, &control).check().unwrap();
        assert!(!report.certified && report.scan_band == Some(scan.band()));
        if report.verdict != Verdict::Inconclusive {
            assert_eq!(report.unstable_poles, Some(unstable), "seed {seed}");
            decided[usize::from(unstable > 0)] += 1;
        }
    }
    assert!(decided[0] >= 12 && decided[1] >= 6, "{decided:?}");
}

#[test]
fn what_the_samples_cannot_decide_is_inconclusive_with_its_cause() {
    let sharp = 1.1 / (s() * s() + 1e-3 * s() + 1.1) / (s() + 1.0);
    let tipping = 1.0 / (s() - 1.0);
    for (scan, gain, cause) in [
        (exact_scan(sharp), 0.05, "'plant' cannot decide at 1.0"),
        (exact_scan(&tipping), 3.0, "not declared"),
        (
            exact_scan(1.0 / (s() + 1.0)),
            1e4,
            "Scan to a higher frequency",
        ),
        (
            exact_scan(-1.0 / (s() + 1.0)),
            0.99999,
            "Scan from a lower frequency",
        ),
    ] {
        let report = single_loop(scan, gain).check().unwrap();
        assert!(
            report.verdict == Verdict::Inconclusive && report.reason.contains(cause),
            "{report}"
        );
    }
    let declared = single_loop(exact_scan(tipping).unstable_poles(1), 3.0);
    assert_eq!(declared.check().unwrap().verdict, Verdict::Stable);
    for method in [Method::Local, Method::Network] {
        assert_eq!(
            declared.check_with(method).unwrap().verdict,
            Verdict::Inconclusive
        );
    }
}

#[test]
fn no_formula_hides_an_unstable_pole_outside_the_band() {
    let resonant = (100.0 * s() + 3e5) / (s() * s() + 1.1e8);
    for formula in [1e-4 * s() + resonant, -1e-9 * s()] {
        let mut network = Network::new();
        let bus = network.add_node("bus", Junction { ports: 1 }).unwrap();
        network.add_edge([bus], General(formula)).unwrap();
        let mut truth = network.clone();
        truth.add_edge([bus], General(0.1)).unwrap();
        assert_eq!(truth.check().unwrap().verdict, Verdict::Unstable);
        network
            .add_edge([bus], General(exact_scan(0.1).passive_above(true)))
            .unwrap();
        assert_eq!(network.check().unwrap().verdict, Verdict::Inconclusive);
    }
    for (node, gain, verdict) in [
        (1.0 / s(), -1e-5, Verdict::Unstable),
        ((s() * s() + 1e8).powi(-2), 1e8, Verdict::Unstable),
        (1.0 / (s() * s() + 1e8), 1.0, Verdict::Inconclusive),
        (1.0 / s(), 1e-5, Verdict::Stable),
    ] {
        let mut network = single_loop(exact_scan(1.0 / (s() + 1.0)), 1.0);
        let apart = network.add_node("apart", node).unwrap();
        network.add_edge([apart], General(gain)).unwrap();
        assert_eq!(network.check().unwrap().verdict, verdict, "{gain}");
    }
}

#[test]
fn scans_mix_with_delays() {
    // s + 1 + 2 e^{−sT} turns unstable at T = 2π/(3√3).
    let scan = exact_scan(1.0 / (s() + 1.0));
    for (time, unstable) in [(1.19, 0), (1.23, 2)] {
        let report = single_loop(&scan, 2.0 * delay(time)).check().unwrap();
        assert_eq!(report.unstable_poles, Some(unstable), "{report}");
    }
}

#[test]
fn the_report_gives_the_band_in_which_a_scan_is_not_passive() {
    // Re 1/(1 + iω)³ is negative above ω = 1/√3.
    let report = single_loop(exact_scan((s() + 1.0).powi(-3)), 1.0)
        .check()
        .unwrap();
    let breach = &report.breaches[0];
    assert!(breach.name == "plant" && breach.condition == Condition::NotPassive);
    assert!(
        (1.0..1.06).contains(&(breach.from * 3_f64.sqrt())),
        "{breach:?}"
    );
}

#[test]
fn a_fit_finds_the_planted_poles_and_can_be_certified() {
    let resonance = 1.0 / (s() * s() + 0.4 * s() + 4.04);
    let lag = 1.0 / (s() + 0.1);
    let model = RationalMatrix::from_fn(2, 2, |i, j| {
        if i == j {
            &lag + 1.0
        } else {
            (i as f64 - 0.3) * &resonance
        }
    });
    let fit = scan_of(&model, 40, 0.001, &mut Random::new(1))
        .fit()
        .unwrap();
    assert!(fit.order == 3 && fit.error < 0.002, "{fit}");
    let planted = [(-0.1, 0.0), (-0.2, 2.0), (-0.2, -2.0)].map(|(re, im)| Complex::new(re, im));
    assert_same_points(&fit.poles, &planted, 2e-3);
    let identity = dmatrix![1.0, 0.0; 0.0, 1.0];
    assert!(single_loop(fit.system, identity).check().unwrap().certified);
}

#[test]
fn the_poles_of_a_scanned_loop_are_those_of_its_model() {
    // (s + 1)³ + 27 = 0.
    let poles = single_loop(exact_scan((s() + 1.0).powi(-3)), 27.0)
        .poles()
        .unwrap();
    assert!(matches!(poles.listing, Listing::Fitted(_)));
    let truth =
        [-1.0, 1.0, 3.0].map(|k| Complex::from_polar(3.0, k * std::f64::consts::FRAC_PI_3) - 1.0);
    assert_same_points(&poles.values, &truth, 1e-2);
}

#[test]
fn parts_in_series_through_junctions_add_their_impedances() {
    let mut stable = 0;
    for seed in 0..20 {
        let mut random = Random::new(seed);
        let [first, second, capacitance] = [(); 3].map(|()| random.decades(-0.5, 0.5));
        let (loss, active) = (random.between(0.1, 1.0), random.between(-1.5, 0.5));
        let mut network = Network::new();
        let [left, right] =
            ["left", "right"].map(|name| network.add_node(name, Junction { ports: 1 }).unwrap());
        network
            .add_edge([left], General(1.0 / (first * s() + loss)))
            .unwrap();
        network
            .add_edge([left, right], Undirected(1.0 / (second * s() + active)))
            .unwrap();
        network
            .add_edge([right], General(capacitance * s()))
            .unwrap();

        // Two coils in series have one state between them: L s² + R s + 1/C = 0.
        let (inductance, resistance) = (first + second, loss + active);
        let root = Complex::from(resistance * resistance - 4.0 * inductance / capacitance).sqrt();
        let truth = [root, -root].map(|root| (root - resistance) / (2.0 * inductance));
        assert_same_points(&network.poles().unwrap().values, &truth, 1e-7);
        for method in [Method::Auto, Method::Count, Method::Poles] {
            let unstable = network.check_with(method).unwrap().unstable_poles;
            assert_eq!(
                unstable,
                Some(if resistance > 0.0 { 0 } else { 2 }),
                "seed {seed}"
            );
        }
        stable += usize::from(resistance > 0.0);
    }
    assert!((4..=16).contains(&stable), "{stable}");
}
