use crate::{random::Random, truth::assert_same_points};
use approx::assert_relative_eq;
use sectorial::nalgebra::{DMatrix, dmatrix};
use sectorial::polynomial::{Exact, RationalMatrix};
use sectorial::{
    Complex, EdgeWeight, General, ModelError, Rational, Structure, System, Transfer, Weight, s,
};

const POINT: Complex = Complex::new(0.3, 1.7);

fn rotated(system: &System, random: &mut Random) -> System {
    let n = system.states();
    let basis = random.matrix(n, n) + DMatrix::identity(n, n) * 2.0;
    let back = basis.clone().try_inverse().unwrap();
    System::new(
        &back * system.a() * &basis,
        back * system.b(),
        system.c() * basis,
        system.d(),
    )
    .unwrap()
}

fn by_definition(system: &System) -> DMatrix<Complex> {
    let [a, b, c, d] =
        [system.a(), system.b(), system.c(), system.d()].map(|matrix| matrix.map(Complex::from));
    c * (DMatrix::identity(a.nrows(), a.nrows()) * POINT - a)
        .try_inverse()
        .unwrap()
        * b
        + d
}

#[test]
fn all_forms_of_a_system_agree() {
    for seed in 0..60 {
        let mut random = Random::new(seed);
        let (n, inputs, outputs) = (
            1 + random.below(if seed % 10 == 0 { 25 } else { 4 }),
            1 + random.below(3),
            1 + random.below(3),
        );
        let system = System::new(
            random.matrix(n, n),
            random.matrix(n, inputs),
            random.matrix(outputs, n),
            random.matrix(outputs, inputs),
        )
        .unwrap();
        let (truth, written) = (by_definition(&system), system.symbolic().unwrap());
        assert_relative_eq!(system.evaluate(POINT).unwrap(), truth, epsilon = 1e-9);
        assert_relative_eq!(written.at(POINT), truth, epsilon = 1e-8);
        if n < 4 {
            assert_relative_eq!(
                by_definition(&System::matrix(&written).unwrap()),
                truth,
                epsilon = 1e-9
            );
        }
    }
}

#[test]
fn writing_out_invents_no_zeros_and_drops_hidden_modes() {
    for seed in 0..40 {
        let wanted = 3.0 / (s() * (s() + 1.0) * (s() + 20.0));
        let silent =
            System::new(dmatrix![0.5], dmatrix![0.0], dmatrix![1.0], dmatrix![0.0]).unwrap();
        let plain = wanted.system().unwrap();
        let system = rotated(
            &if seed % 2 == 0 {
                plain
            } else {
                plain.parallel(&silent).unwrap()
            },
            &mut Random::new(seed),
        );
        let entry = &system.symbolic().unwrap()[(0, 0)];
        assert_eq!(
            (entry.numerator().degree(), entry.denominator().degree()),
            (Some(0), Some(3)),
            "seed {seed}: {entry}"
        );
        assert_relative_eq!(entry, &wanted, epsilon = 1e-8);
        assert!(
            system.poles().unwrap().contains(&Complex::from(0.0)),
            "seed {seed}"
        );
    }
}

#[test]
fn realisations_are_minimal_but_hide_no_written_pole() {
    let exact = |rows: [[&str; 2]; 2]| {
        System::exact(
            &RationalMatrix::from_rows(
                rows.map(|row| row.map(|text| text.parse::<Rational<Exact>>().unwrap())),
            )
            .unwrap(),
        )
        .unwrap()
    };
    assert_eq!(
        exact([
            ["0.36/(s + 1)", "0.48/(s + 1)"],
            ["0.48/(s + 1)", "0.64/(s + 1)"]
        ])
        .states(),
        1
    );
    assert_eq!(exact([["1/(s + 1)", "0"], ["0", "1/(s + 1)"]]).states(), 2);
    let line = exact([
        ["(s + 1)/((s + 1)^2 + 4)", "2/((s + 1)^2 + 4)"],
        ["-2/((s + 1)^2 + 4)", "(s + 1)/((s + 1)^2 + 4)"],
    ]);
    assert_same_points(
        &line.poles().unwrap(),
        &[Complex::new(-1.0, 2.0), Complex::new(-1.0, -2.0)],
        1e-14,
    );
    let crowded = RationalMatrix::from_fn(6, 6, |i, j| {
        format!("1/(s + {}.{})", i + 1, j + 1)
            .parse::<Rational<Exact>>()
            .unwrap()
    });
    let planted: Vec<Complex> = crowded
        .entries()
        .iter()
        .map(|entry| entry.poles().unwrap()[0])
        .collect();
    assert_same_points(
        &System::exact(&crowded).unwrap().poles().unwrap(),
        &planted,
        1e-9,
    );
    let written =
        RationalMatrix::from_rows([[(s() - 1.0) / ((s() - 1.0) * (s() + 2.0)), 1.0.into()]])
            .unwrap();
    assert_same_points(
        &written.poles().unwrap(),
        &[1.0.into(), (-2.0).into()],
        1e-14,
    );
}

#[test]
fn connections_match_their_formulas() {
    let mut random = Random::new(3);
    let mut system = || {
        System::new(
            random.matrix(3, 3),
            random.matrix(3, 2),
            random.matrix(2, 3),
            random.matrix(2, 2),
        )
        .unwrap()
    };
    let (first, second) = (system(), system());
    let (g, h) = (by_definition(&first), by_definition(&second));
    assert_relative_eq!(
        by_definition(&first.series(&second).unwrap()),
        &h * &g,
        epsilon = 1e-10
    );
    assert_relative_eq!(
        by_definition(&first.parallel(&second).unwrap()),
        &h + &g,
        epsilon = 1e-10
    );
    let closed = (DMatrix::identity(2, 2) + &g * h).try_inverse().unwrap() * &g;
    assert_relative_eq!(
        by_definition(&first.feedback(&second).unwrap()),
        closed,
        epsilon = 1e-10
    );
    assert_relative_eq!(
        by_definition(&first.inverse().unwrap()),
        g.try_inverse().unwrap(),
        epsilon = 1e-10
    );
    assert!((1.0 / s()).system().unwrap().inverse().is_err());
    assert!(
        1.0.system()
            .unwrap()
            .feedback(&(-1.0).system().unwrap())
            .is_err()
    );
}

#[test]
fn structure_is_found_in_any_coordinates() {
    for seed in 0..30 {
        let mut random = Random::new(seed);
        let lag = 2.0 / (s() + 1.5);
        let weights = [
            (Weight::undirected(&lag), vec![1, 1], Structure::Undirected),
            (
                Weight::directed(&lag, 1.0 / s()),
                vec![1, 1],
                Structure::Directed,
            ),
            (
                Weight::restricted(&[random.matrix(1, 2), random.matrix(1, 1)], &lag),
                vec![2, 1],
                Structure::LowRank(1),
            ),
            (
                Weight::general(random.system(2)),
                vec![1, 1],
                Structure::General,
            ),
        ];
        for (weight, ports, structure) in weights {
            let disguised = General(rotated(&weight.unwrap().system().unwrap(), &mut random));
            assert_eq!(
                disguised.weight().unwrap().structure(&ports).unwrap(),
                structure,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn bad_models_get_typed_errors() {
    assert_eq!(
        (s() + 1.0).system().unwrap_err(),
        ModelError::Improper {
            numerator: 1,
            denominator: 0
        }
    );
    assert!(matches!(
        (f64::NAN / s()).system(),
        Err(ModelError::NotFinite { .. })
    ));
    assert!(matches!(
        (s() / 0.0).system(),
        Err(ModelError::Singular { .. })
    ));
    assert!(matches!(
        System::new(
            dmatrix![1.0],
            dmatrix![1.0; 2.0],
            dmatrix![1.0],
            dmatrix![0.0]
        ),
        Err(ModelError::Size { .. })
    ));
}
