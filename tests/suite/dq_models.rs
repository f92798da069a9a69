use crate::{random::Random, truth::assert_same_points};
use approx::assert_relative_eq;
use sectorial::models::*;
use sectorial::nalgebra::{DMatrix, DVector, dmatrix};
use sectorial::phase::Phases;
use sectorial::{
    Complex, EdgeWeight, General, Method, Network, Options, System, Test, Transfer, Verdict,
};
use std::f64::consts::PI;

fn rotation(z: Complex) -> DMatrix<f64> {
    dmatrix![z.re, -z.im; z.im, z.re]
}

fn at_rest(model: impl Transfer) -> DMatrix<f64> {
    model.evaluate(0.0.into()).unwrap().map(|z| z.re)
}

#[test]
fn a_line_has_its_closed_form_phases_gain_and_crossover() {
    for seed in 0..200 {
        let mut random = Random::new(seed);
        let (line, omega, turn) = (
            RlLine::new(random.decades(-2.0, -0.5), 0.2),
            random.decades(0.0, 4.0),
            random.between(0.3, 1.4),
        );
        let general = |omega: f64| {
            Phases::of(
                &(rotation(Complex::cis(turn)).map(Complex::from)
                    * line
                        .admittance()
                        .unwrap()
                        .evaluate(Complex::new(0.0, omega))
                        .unwrap()),
            )
            .unwrap()
        };
        let (found, closed) = (general(omega), line.phases(omega, turn));
        assert_relative_eq!(found.gain(), line.gain(omega), max_relative = 1e-10);
        assert_relative_eq!(
            found.values(),
            &[closed.max, closed.min][..],
            epsilon = 1e-10
        );
        assert_eq!(line.crossover(turn).is_some(), turn <= line.angle());
        assert!(
            line.crossover(turn)
                .is_none_or(|omega| general(omega).sector().unwrap().width() < 1e-9),
            "seed {seed}"
        );
    }
}

#[test]
fn passive_parts_have_their_phasor_admittances_at_rest() {
    let admittance = |r: f64, x: f64| rotation(Complex::new(r, x).inv());
    assert_relative_eq!(
        at_rest(
            SeriesCapacitor {
                r: 0.01,
                x: -0.2,
                frequency: 60.0
            }
            .admittance()
            .unwrap()
        ),
        admittance(0.01, -0.2),
        epsilon = 1e-11
    );
    let bus = Bus::new()
        .with_shunt(Shunt::new(0.1, 0.3))
        .with_shunt(Shunt::load(Complex::new(2.0, 0.8), 2.0));
    assert_relative_eq!(at_rest(bus), admittance(0.6, 0.1), epsilon = 1e-12);

    let (series, ratio) = (
        Complex::new(0.01, 0.1).inv(),
        Complex::from_polar(1.05, 0.2),
    );
    let weight = at_rest(
        Transformer {
            series: RlLine::new(0.01, 0.1).admittance().unwrap(),
            tap: 1.05,
            shift: 0.2,
        }
        .weight()
        .unwrap()
        .system()
        .unwrap(),
    );
    for (corner, entry) in [
        ((0, 0), series / ratio.norm_sqr()),
        ((0, 2), -series / ratio.conj()),
        ((2, 0), -series / ratio),
        ((2, 2), series),
    ] {
        assert_relative_eq!(
            weight.view(corner, (2, 2)).into_owned(),
            rotation(entry),
            epsilon = 1e-11
        );
    }
}

fn terminal() -> Terminal {
    let mut terminal = Terminal::new(Complex::from_polar(1.02, 0.4), Complex::new(1.6, 0.3));
    terminal.rating = 2.0;
    terminal
}

/// If the grid's voltage turns by a small angle, the delivered current settles turned by the same.
#[test]
fn inverters_follow_a_turn_of_the_grid() {
    let turned = |z: Complex| DVector::from_vec(vec![-z.im, z.re]);
    let (voltage, drawn) = (turned(terminal().voltage), turned(-terminal().current()));
    for admittance in [
        DroopInverter::default().admittance(terminal()),
        GridFollowingInverter::default().admittance(terminal()),
    ] {
        let admittance = admittance.unwrap();
        assert!(admittance.poles().unwrap()[0].re < 0.0);
        assert_relative_eq!(at_rest(admittance) * &voltage, drawn, epsilon = 1e-9);
    }
    let oscillator = VirtualOscillator::default().impedance(terminal()).unwrap();
    assert_relative_eq!(
        (oscillator.a() * voltage + oscillator.b() * drawn).norm(),
        0.0,
        epsilon = 1e-10
    );
}

#[test]
fn inverters_on_a_stiff_grid_have_their_textbook_modes() {
    let idle = Terminal::new(1.0.into(), 0.0.into());
    let pll = Complex::from_polar(20.0 * PI, 0.75 * PI);
    let poles = GridFollowingInverter::default()
        .admittance(idle)
        .unwrap()
        .poles()
        .unwrap();
    assert_same_points(&poles[..2], &[pll, pll.conj()], 1e-9);
    // A slow droop synchronises at the rate Ω kp ∂P/∂δ.
    let slow = DroopInverter {
        kp: 1e-6,
        kq: 0.0,
        ..DroopInverter::default()
    }
    .admittance(idle)
    .unwrap();
    assert_relative_eq!(
        slow.poles().unwrap()[0].re,
        -100.0 * PI * 1e-6 * 0.15 / (0.03f64.powi(2) + 0.15f64.powi(2)),
        max_relative = 1e-3
    );
    assert_same_points(
        &VirtualOscillator::default()
            .impedance(idle)
            .unwrap()
            .poles()
            .unwrap(),
        &[0.0.into(), (-100.0 * PI).into()],
        1e-12,
    );
}

fn oscillators(angles: [f64; 3]) -> Network {
    let node = VirtualOscillator {
        eta: 0.002,
        alpha: 5.0,
        kappa: 1.2,
    }
    .impedance(Terminal::new(1.0.into(), 0.0.into()))
    .unwrap();
    let mut network = Network::new();
    let ids = ["a", "b", "c"].map(|name| network.add_node(name, &node).unwrap());
    for (k, angle) in angles.into_iter().enumerate() {
        network
            .add_edge(
                [ids[k], ids[(k + 1) % 3]],
                RlLine::new(0.2 * angle.cos(), 0.2 * angle.sin()),
            )
            .unwrap();
    }
    network
}

#[test]
fn unequal_lines_need_the_rotation_and_report_their_deviations() {
    let network = oscillators([0.95, 1.3, 1.35]);
    assert_eq!(
        network
            .check_with(Options::new(Method::Local).tests([Test::Phase, Test::Gain]))
            .unwrap()
            .verdict,
        Verdict::Inconclusive
    );
    let report = network.check_with(Method::Local).unwrap();
    let rotation = report.rotation.as_ref().unwrap();
    assert_eq!(
        (report.verdict, rotation.deviations[0].edge.as_str()),
        (Verdict::Stable, "a–b")
    );
    assert_relative_eq!(
        &[
            rotation.angle,
            rotation.deviations[0].angle,
            rotation.deviations[0].recoverable
        ][..],
        &[1.2, -0.25, 0.1][..],
        epsilon = 1e-12
    );
    assert_relative_eq!(
        network.sweep(&[1e-9], rotation.angle).unwrap()[0]
            .edges
            .phases
            .unwrap()
            .max,
        0.25,
        epsilon = 1e-8
    );
}

#[test]
fn a_users_multiplier_proves_what_no_automatic_one_does() {
    // A loop that is passive in coordinates that no rotation reaches.
    let (scale, identity) = (
        dmatrix![1.0, 0.0; 0.0, 400.0],
        DMatrix::<f64>::identity(2, 2),
    );
    let mut network = Network::new();
    for (name, skew) in [("a", 1.0), ("b", -1.0)] {
        let inverse = scale.clone().try_inverse().unwrap();
        let node = System::new(
            &inverse * dmatrix![-0.1, -20.0 * skew; 20.0 * skew, -40.0],
            identity.clone(),
            identity.clone(),
            &identity * 0.0,
        );
        let id = network.add_node(name, node.unwrap()).unwrap();
        network
            .add_edge(
                [id],
                General(inverse * dmatrix![1.0, -300.0 * skew; 300.0 * skew, 400.0]),
            )
            .unwrap();
    }
    assert_eq!(
        network.check_with(Method::Local).unwrap().verdict,
        Verdict::Inconclusive
    );
    let offered = Options::new(Method::Local).multiplier(move |_| scale.map(Complex::from));
    assert_eq!(
        network.check_with(offered).unwrap().verdict,
        Verdict::Stable
    );
    assert!(
        network
            .check_with(Options::new(Method::Local).multiplier(|_| DMatrix::identity(3, 3)))
            .is_err()
    );
}

#[test]
fn a_nearly_lossless_capacitor_is_passive_through_its_resonance() {
    for (conductance, verdict) in [(1e-6, Verdict::Stable), (-1e-6, Verdict::Inconclusive)] {
        let mut network = Network::new();
        let ends = [1e-6, conductance].map(|g| {
            network
                .add_node(
                    format!("bus {}", network.node_count()),
                    Bus::new().with_shunt(Shunt::new(g, 0.5)),
                )
                .unwrap()
        });
        network.add_edge(ends, RlLine::new(0.01, 0.1)).unwrap();
        assert_eq!(
            network
                .check_with(Options::new(Method::Local).tests([Test::Phase, Test::Gain]))
                .unwrap()
                .verdict,
            verdict
        );
    }
}

#[test]
fn a_stiff_source_takes_part_in_every_method() {
    let mut network = oscillators([1.2; 3]);
    let source = network.add_node("grid", StiffSource).unwrap();
    network
        .add_edge([source, network.node("a").unwrap()], RlLine::new(0.1, 0.25))
        .unwrap();
    for method in [Method::Local, Method::Network, Method::Count, Method::Poles] {
        let report = network.check_with(method).unwrap();
        assert!(
            report.verdict == Verdict::Stable && report.neutral_modes.unwrap_or(0) == 0,
            "{report}"
        );
    }
}
