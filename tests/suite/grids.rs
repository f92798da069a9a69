use approx::assert_relative_eq;
use sectorial::grid::{Case, Study};
use sectorial::models::{DroopInverter, GridFollowingInverter, Swing};
use sectorial::{Complex, Error, Method, Transfer, Verdict};

const FIVE_BUS: &str = include_str!("../../examples/five_bus.m");

fn flow(text: &str) -> Vec<f64> {
    text.parse::<Case>()
        .unwrap()
        .power_flow()
        .unwrap()
        .iter()
        .flat_map(|bus| [bus.vm, bus.va_deg])
        .collect()
}

fn two_buses(load: f64) -> String {
    format!(
        "mpc.baseMVA = 100; mpc.bus = [1 3 0 0 0 0 1 1 0; 7 1 {load} 0 0 0 1 1 0];\nmpc.gen = [1 0 0 0 0 1 100 1 200]; mpc.branch = [1 7 0 0.2 0 0 0 0 0 0 1];"
    )
}

/// Two islands with every oddity of a real case: gaps in numbering, parts out of service, a phase
/// shifter, a series capacitor, a negative demand, a generator on a load bus and none on a PV bus.
const ODD: &str = "function data = odd
data.baseMVA = 300/3;
data.bus = [ % number type Pd Qd Gs Bs area Vm Va
  1 3 0 0 0 0 1 1 0;  4 2 30 10 0 -5 1 1 0
  9 1 -15 2 -1 0 1 1 0; 10, 1, 40, -5, 0, 0, 1, 1, 0;
  11 4 9 9 0 0 1 0.9 7
  20 3 0 8 0 0 1 1 10; 21 1 25 ...
  5 0 0 1 1 10];
data.gen = [1 0 0 0 0 1.02 100 1 Inf; 4 99 0 0 0 1.1 100 0 99; 10 10 2 0 0 1.3 100 1 50; 20 0 0 0 0 1 100 1 40; 20 5 0 0 0 1 100 1 40];
data.branch = [1 4 0 0.1 0.02 0 0 0 1.03 4 1; 1 4 0.02 0.2 0 0 0 0 0 0 1; 4 9 0.01 0.3 0 0 0 0 0 0 1; 9 10 0.02 -0.05 0 0 0 0 0 0 1
  10 11 0.1 0.1 0 0 0 0 0 0 1; 10 20 0.1 0.1 0 0 0 0 0 0 0; 20 21 0.05 0 0 0 0 0 0 0 1];
data.bus_name = {'It''s % one'; 'b'; 'c'; 'd'; 'e'; 'f'; 'g'};
data.dcline = [1 20 1];
";

#[test]
fn the_power_flow_of_two_buses_has_its_closed_form() {
    // With no reactive load, V = cos δ and sin 2δ = 2 P x.
    let angle = 0.5 * (2.0_f64 * 1.5 * 0.2).asin();
    assert_relative_eq!(
        &flow(&two_buses(150.0))[2..],
        &[angle.cos(), -angle.to_degrees()][..],
        epsilon = 1e-11
    );
    let failure = two_buses(260.0)
        .parse::<Case>()
        .unwrap()
        .power_flow()
        .unwrap_err();
    assert!(matches!(failure, Error::NoConvergence { place, .. } if place == "bus 7"));
}

#[test]
fn the_swing_model_has_its_stated_coefficients() {
    let case: Case = two_buses(150.0).parse().unwrap();
    let (network, omega, angle) = (
        Study::swing(&case).network().unwrap(),
        100.0 * std::f64::consts::PI,
        0.5 * 0.6_f64.asin(),
    );
    let nodes = network.transfer(Complex::I).unwrap().to_dense().unwrap();
    assert_relative_eq!(
        nodes[(0, 0)].inv(),
        Complex::new(40.01, 20.0) / omega,
        epsilon = 1e-12
    );
    assert_relative_eq!(nodes[(1, 1)].inv().re, 1.5 / omega, epsilon = 1e-12);
    assert_relative_eq!(
        network.coupling().evaluate(1.0.into()).unwrap()[(0, 0)].re,
        angle.cos().powi(2) / 0.2,
        epsilon = 1e-10
    );
}

#[test]
fn statements_after_the_tables_are_evaluated() {
    let converted = FIVE_BUS.replace("120  35", "12e4/0.8  0").replace("70  20", "7e4/0.8 0").replace("20   5", "25000 0")
        + "[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, ...\n QD] = idx_bus; define_constants;
           pf = 0.8; z = mpc.bus(1, BASE_KV)^2 / mpc.baseMVA;
           mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD QD]) / 1e3;
           mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf)); mpc.bus(:, PD) = mpc.bus(:, PD) * pf;
           mpc.branch(:, BR_R:BR_X) = mpc.branch(:, [BR_R BR_X]) * z / 484;
           fixed = 0;
           if fixed\n k = find(mpc.gen(:, end) > 0); for i = k', mpc.gen(i, 2) = 0; end\n else, mpc.gen(end, PG) = -2^2 + 49; end
           %{\n mpc.baseMVA = 1;\n %}\n mpc.gencost = zeros(3, 7);";
    let plain = FIVE_BUS
        .replace("120  35", "120 90")
        .replace("70  20", "70 52.5")
        .replace("20   5", "20 15")
        .replace("5  50  0", "5 45 0");
    assert_relative_eq!(&flow(&converted)[..], &flow(&plain)[..], epsilon = 1e-10);
}

#[test]
fn a_statement_that_cannot_be_evaluated_is_an_error_with_its_line() {
    let statements = [
        "mpc = scale_load(2, mpc);",
        "mpc.bus(mpc.bus(:, 2) == 1, 3) = 0;",
        "mpc.gen(2, :) = [];",
        "mpc.bus(9, 3) = 1;",
        "for k = 1:3, mpc.bus(k, 3) = 0; end",
        "if exist('x'), end",
        "if 0 | 1, mpc.baseMVA = 1; end",
        "apply_changes",
        "mpc = 3;",
        "mpc.bus = mpc.bus * mpc.bus;",
        "mpc.branch = [1 2 3",
    ];
    for statement in statements {
        let error = format!("{FIVE_BUS}{statement}\n")
            .parse::<Case>()
            .unwrap_err();
        assert!(
            matches!(error, Error::Line { line, .. } if line == FIVE_BUS.lines().count() + 1),
            "{statement}: {error}"
        );
    }
    let error = FIVE_BUS
        .replace("3  4  0.025", "3  8  0.025")
        .parse::<Case>()
        .unwrap_err();
    assert_eq!(
        error.to_string(),
        "line 28: row 4 of the branch table: unknown bus 8"
    );
}

#[test]
fn a_droop_grid_has_one_neutral_mode_for_each_island() {
    for (text, islands) in [(FIVE_BUS, 1), (ODD, 2)] {
        let network = Study::droop(&text.parse().unwrap()).network().unwrap();
        let [poles, count] =
            [Method::Poles, Method::Count].map(|method| network.check_with(method).unwrap());
        assert_eq!(
            [poles.neutral_modes, count.neutral_modes],
            [Some(islands); 2]
        );
        assert_eq!(poles.unstable_poles, count.unstable_poles);
    }
}

#[test]
fn oddities_are_handled_and_mentioned() {
    let case: Case = ODD.parse().unwrap();
    let buses = case.power_flow().unwrap();
    assert_relative_eq!(
        &[buses[0].vm, buses[4].vm, buses[4].va_deg, buses[5].va_deg][..],
        &[1.02, 0.9, 7.0, 10.0][..],
        epsilon = 1e-12
    );
    assert!(buses[1].vm < 1.05 && buses[3].vm < 1.1 && case.warnings()[0].contains("dcline"));
    let swing = Study::swing(&case).network().unwrap();
    assert_eq!(
        (
            swing.node_count(),
            swing.edge_count(),
            swing.node_names().next()
        ),
        (6, 5, Some("bus 1 \"It's % one\""))
    );
    assert_eq!(Study::swing(&case).node(20), swing.node("bus 20 \"f\""));
    assert_eq!(swing.edge("branch 7 (20–21)").unwrap().index(), 4);
    assert!(swing.notes()[1].contains("branch 4 (9–10)"));
}

#[test]
fn a_fast_droop_is_unstable_and_the_report_names_the_inverters() {
    let case: Case = FIVE_BUS.parse().unwrap();
    let mut study = Study::droop(&case);
    assert_eq!(
        study.network().unwrap().check().unwrap().verdict,
        Verdict::Stable
    );
    [("kp", 0.3), ("rc", 0.005), ("xc", 0.05)]
        .iter()
        .for_each(|(name, value)| study.set(name, *value).unwrap());
    let report = study.network().unwrap().check().unwrap();
    assert!(
        report.verdict == Verdict::Unstable
            && report.poles[0].participation[0]
                .name
                .starts_with("inverter bus"),
        "{report}"
    );
    assert!(
        report.bands[0].faults[0].name.starts_with("inverter bus")
            && report.bands.last().unwrap().test.is_some(),
        "{report}"
    );
    assert!(report.to_string().lines().count() <= 40);
}

#[test]
fn users_can_put_their_own_models_at_a_bus() {
    let case: Case = FIVE_BUS.parse().unwrap();
    let (mut by_value, mut by_model) = (Study::droop(&case), Study::droop(&case));
    by_value.set_at(5, "kp", 0.01).unwrap();
    by_model
        .set_inverter(5, |terminal| {
            DroopInverter {
                kp: 0.01,
                ..Default::default()
            }
            .admittance(terminal)
        })
        .unwrap();
    assert_eq!(
        by_value.network().unwrap().poles().unwrap().values,
        by_model.network().unwrap().poles().unwrap().values
    );
    by_model
        .set_inverter(5, |terminal| {
            GridFollowingInverter::default().admittance(terminal)
        })
        .unwrap();
    assert_eq!(
        by_model.network().unwrap().poles().unwrap().neutral_modes,
        1
    );
    assert!(by_value.set("kx", 1.0).is_err() && by_value.set_at(6, "kp", 1.0).is_err());

    let mut swing = Study::lossless_swing(&case);
    assert_eq!(
        swing
            .network()
            .unwrap()
            .check_with(Method::Local)
            .unwrap()
            .verdict,
        Verdict::Stable
    );
    swing
        .set_node(
            2,
            Swing {
                inertia: 0.1,
                damping: -1.0,
            },
        )
        .unwrap();
    assert_eq!(
        swing
            .network()
            .unwrap()
            .check()
            .unwrap()
            .unstable_components[0]
            .name,
        "bus 2 \"Harbour\""
    );
}

#[test]
fn the_count_widens_a_circle_that_rounding_blurs() {
    // On this grid, the one sample that measures rounding around 0 happens to come out far too small.
    let case: Case = "mpc.baseMVA = 100;
        mpc.bus = [1 3 32.6 0.4 0 0 1 1 0 220 1 1.1 0.9; 2 2 6.9 7.2 0 0 1 1 0 220 1 1.1 0.9;
            3 1 10.3 4.9 0 0 1 1 0 220 1 1.1 0.9; 4 1 1.0 4.7 0 0 1 1 0 220 1 1.1 0.9;
            5 2 33.8 0.6 0 0 1 1 0 220 1 1.1 0.9];
        mpc.gen = [1 26.6 0 150 -150 1.02 100 1 92 0; 2 45.6 0 150 -150 1.02 100 1 272 0;
            5 56.7 0 150 -150 1.02 100 1 266 0];
        mpc.branch = [2 1 0.00229 0.018 0.04 0 0 0 0 0 1; 3 2 0.00457 0.03901 0.006 0 0 0 0 0 1;
            4 2 0.00542 0.06456 0.033 0 0 0 0 0 1; 5 1 0.00203 0.00539 0.039 0 0 0 0 0 1;
            3 1 0.0023 0.01518 0.016 0 0 0 0 0 1; 5 1 0.00718 0.02216 0.033 0 0 0 0 0 1];"
        .parse()
        .unwrap();
    let mut study = Study::droop(&case);
    study.set("kp", 0.25668261).unwrap();
    let network = study.network().unwrap();
    let poles = network.poles().unwrap().values;
    assert_eq!(poles.iter().filter(|pole| pole.re > -0.5).count(), 1);
    let report = network.check_with(Method::Count).unwrap();
    assert_eq!(report.verdict, Verdict::Stable, "{report}");
}
