//! Floating-point arithmetic neither duplicates a shared pole nor loses a hidden one.

use crate::{random::Random, truth::assert_same_points};
use approx::assert_relative_eq;
use sectorial::nalgebra::{DMatrix, dmatrix};
use sectorial::polynomial::RationalMatrix;
use sectorial::{Complex, General, Network, Rational, System, Transfer, Verdict, s};

const POINT: Complex = Complex::new(0.2, 1.3);
const SEEDS: u64 = 120;

fn matrix<const N: usize, const M: usize>(rows: [[Rational; M]; N]) -> RationalMatrix {
    RationalMatrix::from_rows(rows).unwrap()
}

fn constant(gains: &DMatrix<f64>) -> RationalMatrix {
    RationalMatrix::from_fn(gains.nrows(), gains.ncols(), |i, j| gains[(i, j)].into())
}

fn degree(value: &Rational) -> usize {
    value.denominator().degree().unwrap()
}

/// The number of states, once the state space and the polynomial form are seen to match the matrix.
#[track_caller]
fn states(response: &RationalMatrix) -> usize {
    let system = response.system().unwrap();
    let [a, b, c, d] =
        [system.a(), system.b(), system.c(), system.d()].map(|part| part.map(Complex::from));
    let value = c
        * (DMatrix::identity(a.nrows(), a.nrows()) * POINT - a)
            .try_inverse()
            .unwrap()
        * b
        + d;
    let wanted = response.at(POINT);
    assert_relative_eq!(value, wanted, epsilon = 1e-9 * wanted.camax());
    assert_relative_eq!(
        system.evaluate(POINT).unwrap(),
        wanted,
        epsilon = 1e-9 * wanted.camax()
    );
    system.states()
}

/// A plant that is not stable: a real pole, a pair, repeated ones, or poles at 0 or on the axis.
fn plant(seed: u64, random: &mut Random) -> Rational {
    let p = random.between(0.1, 0.9);
    let q = random.between(1.0, 3.0);
    let below = match seed % 8 {
        0 => s() - p,
        1 => (s() - p).powi(2) + q,
        2 => (s() - p).powi(2),
        3 => s() * (s() - p),
        4 => s() * s() + q,
        5 => (q * s() - p) * (s() * s() + p * s() + q) * (s() + 7.1),
        6 => (s() * s() - p * s() + q).powi(2),
        _ => s().powi(3) + q * s() * s() + 0.3 * s() - p,
    };
    random.between(0.5, 2.0) / below
}

fn lag(random: &mut Random) -> Rational {
    1.0 / (s() + random.between(0.2, 5.0))
}

#[test]
fn sums_and_quotients_have_each_pole_once() {
    for seed in 0..SEEDS {
        let mut random = Random::new(seed);
        let g = &plant(seed, &mut random);
        let [w, h] = &[lag(&mut random), lag(&mut random)];
        let n = degree(g);
        let [x, y, z] = [g, w, h].map(|part| part.at(POINT));
        // The same plant, typed out in another scaling, with no factors to remember.
        let retyped = &Rational::new(g.numerator() * 0.7, g.denominator() * 0.7);
        let cases = [
            (3.0 * g / (1.0 + 3.0 * g), n, 3.0 * x / (1.0 + 3.0 * x)),
            (g + g * w, n + 1, x + x * y),
            (g * w / (1.0 + g * w), n + 1, x * y / (1.0 + x * y)),
            ((g + w) / (1.0 + g), n + 1, (x + y) / (1.0 + x)),
            (g * w + w * g * h, n + 2, x * y + x * y * z),
            (g * w - g * h, n + 2, x * (y - z)),
            (g + retyped, n, 2.0 * x),
            (g * w + retyped * h, n + 2, x * (y + z)),
            (g * g + g, 2 * n, x * x + x),
            (g * w / (1.0 + retyped * h), n + 2, x * y / (1.0 + x * z)),
            (
                g / (1.0 + g) + g * w / (1.0 + g),
                n + 1,
                x * (1.0 + y) / (1.0 + x),
            ),
        ];
        for (k, (found, order, value)) in cases.into_iter().enumerate() {
            assert_eq!(degree(&found), order, "seed {seed}, case {k}: {found}");
            assert_relative_eq!(found.at(POINT), value, max_relative = 1e-8, epsilon = 1e-12);
        }
    }
    assert_eq!(degree(&(1.0 / (2.0 * s() - 0.6) + 1.0 / (s() - 0.3))), 1);
    assert_eq!(degree(&(1.0 / (s() * s() - 0.09) + 1.0 / (s() - 0.3))), 2);
    assert_eq!(
        degree(&"(3/(s - 0.3))/(1 + 3/(s - 0.3))".parse().unwrap()),
        1
    );
}

#[test]
fn matrices_have_their_mcmillan_degree() {
    for seed in 0..SEEDS {
        let mut random = Random::new(seed);
        let g = &plant(seed, &mut random);
        let [w, h] = &[lag(&mut random), lag(&mut random)];
        let n = degree(g);
        assert_eq!(
            states(&matrix([[g.clone(), g * w], [0.0.into(), w.clone()]])),
            n + 1,
            "seed {seed}"
        );
        for rank in 1..=3 {
            let gains = random.matrix(3, rank) * random.matrix(rank, 3);
            assert_eq!(
                states(&constant(&gains).map(|k| k * g)),
                rank * n,
                "seed {seed}"
            );
            assert_eq!(
                states(&constant(&gains).map(|k| k * g + 0.5)),
                rank * n,
                "seed {seed}"
            );
            let other = constant(&(random.matrix(3, 1) * random.matrix(1, 3))).map(|k| k * w);
            let sum = constant(&gains).map(|k| k * g).plus(&other).unwrap();
            assert_eq!(states(&sum), rank * n + 1, "seed {seed}");
        }
        let outer =
            matrix([[g.clone()], [w * g], [0.3.into()]]).times(&matrix([[h.clone(), 0.7.into()]]));
        assert_eq!(states(&outer.unwrap()), n + 2, "seed {seed}");

        let basis = random.matrix(2, 2) + DMatrix::identity(2, 2) * 2.0;
        let [there, back] =
            [basis.clone(), basis.try_inverse().unwrap()].map(|gains| constant(&gains));
        let diagonal = matrix([[g.clone(), 0.0.into()], [0.0.into(), w.clone()]]);
        let turned = there.times(&diagonal).unwrap().times(&back).unwrap();
        assert_eq!(states(&turned), n + 1, "seed {seed}");
        assert_eq!(degree(&turned.determinant().unwrap()), n + 1, "seed {seed}");
        assert_eq!(
            states(&back.times(&turned).unwrap().times(&there).unwrap()),
            n + 1,
            "seed {seed}"
        );
        let sensitivity = RationalMatrix::identity(2)
            .plus(&turned)
            .unwrap()
            .inverse()
            .unwrap();
        assert_eq!(states(&sensitivity), n + 1, "seed {seed}");
        assert_eq!(
            states(&sensitivity.inverse().unwrap()),
            n + 1,
            "seed {seed}"
        );
    }
}

#[test]
fn an_inverse_has_the_zeros_as_its_poles() {
    for seed in 0..SEEDS {
        let mut random = Random::new(seed);
        let capacitance = random.decades(-6.0, 0.0);
        let rate = random.decades(-2.0, 2.0);
        let omega = random.decades(-1.0, 3.0);
        let own = capacitance * s() - rate * capacitance;
        let cross = Rational::from(omega * capacitance);
        let impedance = matrix([[own.clone(), -&cross], [cross, own]])
            .inverse()
            .unwrap();
        assert_eq!(states(&impedance), 2, "seed {seed}");
        let planted = [Complex::new(rate, omega), Complex::new(rate, -omega)];
        assert_same_points(&impedance.poles().unwrap(), &planted, 1e-8);

        let n = 2 + random.below(3);
        let a = random.matrix(n, n);
        let pencil = RationalMatrix::from_fn(n, n, |i, j| s() * f64::from(i == j) - a[(i, j)]);
        let resolvent = pencil.inverse().unwrap();
        assert_eq!(states(&resolvent), n, "seed {seed}");
        assert_same_points(
            &resolvent.poles().unwrap(),
            &crate::truth::eigenvalues(&a),
            1e-8,
        );
        assert_eq!(degree(&resolvent.determinant().unwrap()), n, "seed {seed}");
        let closed = RationalMatrix::identity(n)
            .plus(&resolvent)
            .unwrap()
            .inverse()
            .unwrap();
        assert_eq!(states(&closed), n, "seed {seed}");
    }
}

#[test]
fn a_system_written_out_keeps_its_degree() {
    for seed in 0..2 * SEEDS {
        let mut random = Random::new(seed);
        let n = 1 + random.below(6);
        let ports = 2 + random.below(2);
        let [a, b, c, d] =
            [(n, n), (n, ports), (ports, n), (ports, ports)].map(|(i, j)| random.matrix(i, j));
        assert_eq!(
            states(&System::new(a, b, c, d).unwrap().symbolic().unwrap()),
            n,
            "seed {seed}"
        );
    }
}

#[test]
fn a_pole_that_a_product_cancels_stays() {
    for seed in 0..SEEDS {
        let mut random = Random::new(seed);
        let g = &plant(seed, &mut random);
        let w = &lag(&mut random);
        let n = degree(g);
        let canceller = &(Rational::from(g.denominator().clone()) / (s() + 9.0).powi(n as i32));
        let hidden = &(canceller * g);
        assert_eq!(degree(hidden), 2 * n);
        assert_eq!(degree(&(hidden + w)), 2 * n + 1, "seed {seed}");
        assert_eq!(degree(&(hidden + g)), 3 * n, "seed {seed}");
        assert_eq!(degree(&(hidden / g)), 2 * n, "seed {seed}");
        let closed = (hidden / (1.0 + hidden)).poles().unwrap();
        assert_eq!(closed.len(), 2 * n, "seed {seed}");
        for pole in g.poles().unwrap() {
            assert!(
                closed.iter().any(|other| (other - pole).norm() < 1e-6),
                "seed {seed}"
            );
        }
        assert_eq!(
            states(&matrix([[hidden.clone(), g.clone()]])),
            3 * n,
            "seed {seed}"
        );
        let row = matrix([[canceller.clone(), w.clone()]]);
        assert_eq!(
            states(&row.times(&matrix([[g.clone()], [1.0.into()]])).unwrap()),
            2 * n + 1
        );
        let square = matrix([[hidden + 1.0, w.clone()], [0.0.into(), 2.0.into()]]);
        assert_eq!(states(&square.inverse().unwrap()), 2 * n + 1, "seed {seed}");
        let unseen = matrix([[g.clone(), g.clone()], [w.clone(), 0.0.into()]])
            .times(&constant(&dmatrix![1.0; -1.0]));
        assert_eq!(states(&unseen.unwrap()), n + 1, "seed {seed}");
    }
}

#[test]
fn what_differs_in_the_ninth_digit_is_not_merged() {
    for seed in 0..SEEDS {
        let mut random = Random::new(seed);
        let p = random.decades(-4.0, 4.0);
        let g = &(1.0 / (s() - p));
        let twin = &(1.0 / (s() - p * (1.0 + 1e-9)));
        assert_eq!(degree(&(g + twin)), 2);
        assert_eq!(degree(&(g * g + twin)), 3);
        assert_eq!(degree(&(g * twin + g)), 2);
        assert_eq!(states(&matrix([[g.clone(), twin.clone()]])), 2);
        assert_eq!(
            states(&matrix([[g * twin, g.clone()], [twin.clone(), 1.0.into()]])),
            2
        );

        let g = &plant(seed, &mut random);
        let units = [(); 4].map(|()| random.decades(-12.0, 12.0));
        let mut gains = dmatrix![0.3, 0.7; 0.6, 1.4];
        for rank in [1, 2] {
            let scaled =
                RationalMatrix::from_fn(2, 2, |i, j| units[i] * gains[(i, j)] * units[2 + j] * g);
            assert_eq!(states(&scaled), rank * degree(g), "seed {seed}");
            gains[(1, 1)] *= 1.0 + 1e-9;
        }
    }
    // Each residue is within rounding of rank one, but the response is far from it.
    let slow = 1.0 / (s() * (s() + 1e-6) * (s() + 2e-6) * (s() + 3e-6));
    assert_eq!(
        states(&matrix([
            [slow.clone(), slow.clone()],
            [slow.clone(), &slow + 1.0 / s()]
        ])),
        5
    );
}

fn in_a_loop(model: impl Transfer) -> sectorial::Report {
    let ports = model.system().unwrap().inputs();
    let mut network = Network::new();
    let node = network.add_node("plant", model).unwrap();
    network
        .add_edge([node], General(DMatrix::identity(ports, ports) * 2.0))
        .unwrap();
    network.check().unwrap()
}

#[test]
fn stable_loops_are_stable_and_hidden_modes_are_named() {
    let g = &(1.0 / (s() - 0.3));
    let w = &(1.0 / (s() + 0.7));
    let stable = [
        in_a_loop(matrix([[g.clone(), g * w], [0.0.into(), w.clone()]])),
        in_a_loop(
            matrix([[s() - 0.3, (-1.1).into()], [1.1.into(), s() - 0.3]])
                .inverse()
                .unwrap(),
        ),
        in_a_loop(constant(&dmatrix![0.1, 0.3; 0.7, 2.1]).map(|k| k * g)),
        in_a_loop(3.0 * g / (1.0 + 3.0 * g)),
        in_a_loop(g + g * w),
        in_a_loop(g * g * (s() + 1.0)),
    ];
    for report in stable {
        assert_eq!(report.verdict, Verdict::Stable, "{report}");
        assert!(!report.to_string().contains("hidden from"), "{report}");
    }
    let plant = g.system().unwrap();
    let unstable = [
        in_a_loop((s() - 0.3) * w * g),
        in_a_loop((s() - 0.30001) * w * g),
        in_a_loop(plant.parallel(&plant).unwrap()),
        in_a_loop(matrix([
            [(s() - 0.3) * w * g, w.clone()],
            [0.0.into(), g * 1e9],
        ])),
    ];
    for report in unstable {
        assert_eq!(report.verdict, Verdict::Unstable, "{report}");
        let names_it = |note: &String| {
            note.contains("s = 0.3 of node 'plant'") && note.contains("cancel_within")
        };
        assert!(report.notes.iter().any(names_it), "{report}");
    }
}

#[test]
fn poles_on_the_axis_stay_exactly_there() {
    for seed in 0..SEEDS {
        let mut random = Random::new(seed);
        let [w, h] = &[lag(&mut random), lag(&mut random)];
        let g = &(1.0 / (s() * (s() * s() + random.between(0.5, 5.0))));
        let expanded = &Rational::new((g * w).numerator().clone(), (g * w).denominator().clone());
        let systems = [
            (expanded + g * h).system(),
            matrix([[expanded.clone(), g * h]]).system(),
        ];
        for poles in systems.map(|system| system.unwrap().poles().unwrap()) {
            assert_eq!(poles.len(), 5, "seed {seed}");
            assert_eq!(
                poles.iter().filter(|pole| pole.re == 0.0).count(),
                3,
                "seed {seed}"
            );
            assert!(poles.contains(&0.0.into()), "seed {seed}");
        }
    }
}

/// `Σ Kₚ/(s − p)` has as many states as the ranks of the residues add up to.
#[test]
fn planted_ranks_are_found_across_decades() {
    for seed in 0..SEEDS {
        let mut random = Random::new(seed);
        let ports = 2 + random.below(2);
        let mut sum = constant(&DMatrix::zeros(ports, ports));
        let mut planted = 0;
        for _ in 0..2 + random.below(3) {
            let rank = 1 + random.below(ports);
            let rate = random.decades(-2.0, 2.0);
            let mut term = rate / (s() + rate * random.sign());
            if random.below(2) == 0 {
                term = rate * (s() + rate)
                    / (s() * s() + random.between(-1.0, 1.0) * rate * s() + rate * rate);
            }
            let gains = random.matrix(ports, rank) * random.matrix(rank, ports);
            sum = sum.plus(&constant(&gains).map(|k| k * &term)).unwrap();
            planted += rank * degree(&term);
        }
        assert_eq!(states(&sum), planted, "seed {seed}");
    }
}

#[test]
fn a_closed_loop_of_dense_matrices_keeps_its_degree() {
    for seed in 0..SEEDS {
        let mut random = Random::new(seed);
        let ports = 2 + random.below(2);
        let n = 1 + random.below(4);
        let [a, b, c, d] =
            [(n, n), (n, ports), (ports, n), (ports, ports)].map(|(i, j)| random.matrix(i, j));
        let open = System::new(a, b, c, d * 0.2).unwrap().symbolic().unwrap();
        let closed = RationalMatrix::identity(ports)
            .plus(&open)
            .unwrap()
            .inverse()
            .unwrap();
        assert_eq!(states(&closed), n, "seed {seed}");
    }
}

/// Rounding errors grow along a long cascade. They must not swallow the mode at its end.
#[test]
fn a_faint_unstable_mode_survives_among_many_others() {
    for seed in 0..SEEDS {
        let mut random = Random::new(seed);
        let g = &(1.0 / (s() - random.decades(-1.5, 0.5)));
        let rank = random.below(2);
        let gains =
            random.matrix(2, rank) * random.matrix(rank, 2) + DMatrix::identity(2, 2) * 1e-9;
        let mut sum = constant(&gains).map(|k| k * g);
        for _ in 0..1 + random.below(8) {
            let w = &(1.0 / (s() + random.decades(-1.0, 1.0)));
            let other = random.matrix(2, 1) * random.matrix(1, 2);
            sum = sum.plus(&constant(&other).map(|k| k * w)).unwrap();
        }
        let unstable = sum
            .poles()
            .unwrap()
            .iter()
            .filter(|pole| pole.re > 0.0)
            .count();
        assert_eq!(unstable, 2, "seed {seed}");
    }
}
