//! State space from rational functions is well conditioned in any units.

use crate::{random::Random, truth::eigenvalues};
use sectorial::nalgebra::DMatrix;
use sectorial::polynomial::{Coefficient, Exact, Polynomial, RationalMatrix};
use sectorial::{Complex, General, Network, Rational, System, Transfer, s};

/// An inductor under PI current control with a Padé delay, in SI units but for `unit` seconds.
fn impedance<T: Coefficient>(order: usize, unit: f64) -> Rational<T> {
    let number = |x: f64| {
        Rational::from(T::from_exact(
            format!("{x:e}")
                .parse::<Rational<Exact>>()
                .unwrap()
                .numerator()
                .coefficients()
                .first()
                .unwrap(),
        ))
    };
    let s = Rational::variable() / number(unit);
    let pade = |delay: f64| {
        let mut term = number(1.0);
        let mut sum = number(1.0);
        for k in 0..order {
            term = term * &s * number(delay) * number((order - k) as f64)
                / number(((2 * order - k) * (k + 1)) as f64);
            sum = sum + &term;
        }
        sum
    };
    number(0.002) * &s
        + number(0.05)
        + (number(6.0) + number(600.0) / &s) * pade(-1.5e-4) / pade(1.5e-4)
}

/// The inverse of `[z −x; x z]`.
fn admittance<T: Coefficient>(z: Rational<T>) -> RationalMatrix<T> {
    let x = Rational::from(T::from_exact(&Exact::new(5.into(), 8.into())));
    RationalMatrix::from_rows([[z.clone(), -&x], [x, z]])
        .unwrap()
        .inverse()
        .unwrap()
}

/// Closed through a resistance `r`, the poles are the zeros of `z + r ± i x`.
#[test]
fn delayed_inverters_keep_their_poles_in_any_units() {
    for order in 1..=8 {
        for (unit, ports) in [(1.0, 1.0), (1e-4, 1.0), (1e3, 1e6), (1.0, 1e-7)] {
            let z = impedance::<f64>(order, unit);
            let shifted = z.numerator().map(|&c| Complex::from(c))
                + z.denominator().map(|&c| c * Complex::new(2.0, 0.625));
            let planted = shifted.roots().unwrap();

            let exact = admittance(impedance::<Exact>(order, unit));
            let in_units = |i: usize, j: usize| f64::powi(ports, i as i32 - j as i32);
            let exact = RationalMatrix::from_fn(2, 2, |i, j| {
                &exact[(i, j)] * Exact::from_float(ports).unwrap().pow(i as i32 - j as i32)
            });
            let floating = admittance(z);
            let floating = RationalMatrix::from_fn(2, 2, |i, j| &floating[(i, j)] * in_units(i, j));
            for (kind, system) in [
                ("exact", System::exact(&exact).unwrap()),
                ("floating", floating.system().unwrap()),
            ] {
                let case = format!("{kind}, order {order}, units {unit} and {ports}");
                assert_eq!(system.states(), 2 * planted.len(), "{case}");
                let mut network = Network::new();
                let node = network.add_node("inverter", system).unwrap();
                network
                    .add_edge([node], General(DMatrix::identity(2, 2) * 2.0))
                    .unwrap();
                let found = network.poles().unwrap().values;
                for pole in &planted {
                    let error = found
                        .iter()
                        .map(|other| (other - pole).norm())
                        .fold(f64::INFINITY, f64::min);
                    assert!(
                        error <= 1e-6 * pole.norm(),
                        "{case}: {pole} is off by {error:e}"
                    );
                }
            }
        }
    }
}

#[test]
fn state_matrices_are_no_larger_than_their_poles() {
    for seed in 0..100 {
        let mut random = Random::new(seed);
        let unit = random.decades(-6.0, 6.0);
        let planted: Vec<f64> = (0..2 + random.below(6))
            .map(|k| -unit * random.between(1.0, 2.0) * 4f64.powi(k as i32))
            .collect();
        let fastest = planted[planted.len() - 1].abs();
        let response =
            (s() + 0.7 * unit) / (Rational::from(Polynomial::from_roots(planted.clone())) * s());
        let row =
            RationalMatrix::from_rows([[&response * 1e9, &response * (s() + 0.1 * unit) * 1e-9]])
                .unwrap();
        for system in [
            response.system().unwrap(),
            row.system().unwrap(),
            row.transpose().system().unwrap(),
        ] {
            assert_eq!(system.states(), planted.len() + 1, "seed {seed}");
            assert!(system.a().amax() <= 20.0 * fastest, "seed {seed}");
            assert!(system.poles().unwrap().contains(&0.0.into()));
            // These eigenvalues are computed without balancing.
            let found = eigenvalues(&(system.a() / fastest));
            for pole in &planted {
                assert!(
                    found
                        .iter()
                        .any(|other| (other * fastest - pole).norm() <= 1e-6 * pole.abs()),
                    "seed {seed}"
                );
            }
        }
    }
}
