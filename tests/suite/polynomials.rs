use crate::{random::Random, truth::assert_same_points};
use approx::{assert_relative_eq, assert_relative_ne};
use sectorial::Complex;
use sectorial::polynomial::{Exact, Polynomial, Rational, RationalMatrix, s};

fn exact(text: &str) -> Rational<Exact> {
    text.parse().unwrap()
}

#[test]
fn planted_roots_are_recovered_across_nine_decades() {
    for seed in 0..300 {
        let mut random = Random::new(seed);
        let mut planted = Vec::new();
        for _ in 0..1 + random.below(5) {
            let root = Complex::from_polar(random.decades(-3.0, 6.0), random.between(0.1, 3.0));
            planted.extend(if random.below(2) == 0 {
                vec![root, root.conj()]
            } else {
                vec![root.re.into()]
            });
        }
        let found = Polynomial::from_roots(planted.clone())
            .map(|c| c.re)
            .roots()
            .unwrap();
        assert_eq!(found.len(), planted.len());
        for root in planted {
            assert!(
                found
                    .iter()
                    .any(|z| (z - root).norm() <= 1e-9 * root.norm()),
                "seed {seed}: {root} in {found:?}"
            );
        }
    }
}

#[test]
fn repeated_and_nearly_repeated_roots_are_told_apart() {
    let repeated = ((s() + 1.0).powi(6) * (s() * s() + 4.0).powi(3))
        .zeros()
        .unwrap();
    let expected = [
        vec![Complex::from(-1.0); 6],
        vec![Complex::new(0.0, 2.0); 3],
        vec![Complex::new(0.0, -2.0); 3],
    ];
    assert_same_points(&repeated, &expected.concat(), 1e-10);
    let close = [-1.0, -1.00001, -3.0].map(Complex::from);
    assert_same_points(
        &Polynomial::from_roots(close).roots().unwrap(),
        &close,
        1e-9,
    );
    let quartic = (s().powi(4) + 1.0).zeros().unwrap();
    assert_same_points(
        &quartic,
        &[1.0, 3.0, 5.0, 7.0].map(|k| Complex::cis(k * std::f64::consts::FRAC_PI_4)),
        1e-14,
    );
}

#[test]
fn division_and_gcd_find_planted_factors() {
    let (common, a, b) = (
        exact("s^2 + 0.3*s + 7"),
        exact("3*s^3 - 1"),
        exact("s + 1/3"),
    );
    let (first, second) = (
        (&a * &common).numerator().clone(),
        (&b * &common).numerator().clone(),
    );
    assert_eq!(&first.gcd(&second), common.numerator());
    let (quotient, rest) = first.div_rem(&second).unwrap();
    assert!(rest.degree() < second.degree());
    assert_eq!(quotient * &second + rest, first);
    assert_eq!(first.div_rem(&Polynomial::new([])), None);
    assert_eq!(exact("1/(s + 1)").derivative(), exact("-1/(s + 1)^2"));
}

#[test]
fn floating_point_cancels_only_on_request() {
    let hidden = (s() - 0.1) / (s() + 2.0) * (1.0 / (s() - 0.1));
    assert_eq!(hidden.poles().unwrap().len(), 2);
    assert_relative_eq!(
        hidden.cancel_within(1e-12),
        1.0 / (s() + 2.0),
        epsilon = 1e-12
    );
    assert_relative_ne!(hidden, 1.0 / (s() + 2.1), epsilon = 1e-6);
    assert_eq!(
        "(s - 1)/((s - 1)*(s + 2))"
            .parse::<Rational>()
            .unwrap()
            .poles()
            .unwrap()
            .len(),
        2
    );
    assert_eq!(exact("(s - 0.1)/((s - 0.1)*(s + 2))"), exact("1/(s + 2)"));
    assert!(!(s() / 0.0).is_defined());
}

#[test]
fn evaluation_does_not_overflow() {
    let ratio = (2.0 * s() + 1.0).powi(40) / (s() + 3.0).powi(40);
    assert_relative_eq!(
        ratio.at(Complex::new(0.0, 1e200)).re,
        2f64.powi(40),
        max_relative = 1e-12
    );
    assert_eq!(
        (1.0 / (s() + 1.0)).at(f64::INFINITY.into()),
        Complex::from(0.0)
    );
}

#[test]
fn printing_and_parsing_are_inverse() {
    assert_eq!((-(s() * s()) / (2.0 * s())).to_string(), "-s^2/(2*s)");
    assert_eq!(
        format!("{:.3}", 1.0 / 3.0 / (s() + 2e-7)),
        "0.333/(s + 2e-7)"
    );
    assert_eq!(exact("-2^2 + 2^-1 + 2^3^2 + 1e-1"), exact("508.6"));
    for seed in 0..100 {
        let original = Random::new(seed).response();
        assert_relative_eq!(
            original.to_string().parse::<Rational>().unwrap(),
            original,
            max_relative = 1e-14
        );
        let fraction = exact(&original.to_string());
        assert_eq!(exact(&fraction.to_string()), fraction);
    }
    assert_eq!("1/(s 2)".parse::<Rational>().unwrap_err().position, 6);
}

#[test]
fn a_matrix_times_its_inverse_is_the_identity() {
    let rows = [
        ["1/s", "2", "0"],
        ["s/(s + 1)", "0.5", "1/(s + 2)"],
        ["0", "3", "s"],
    ];
    let matrix = RationalMatrix::from_rows(rows.map(|row| row.map(exact))).unwrap();
    assert_eq!(
        matrix.times(&matrix.inverse().unwrap()).unwrap(),
        RationalMatrix::identity(3)
    );
    let point = Complex::new(0.3, 1.1);
    assert_relative_eq!(
        matrix.determinant().unwrap().at(point),
        matrix.at(point).determinant(),
        epsilon = 1e-13
    );
    assert!(
        RationalMatrix::from_fn(2, 2, |_, _| exact("1/s"))
            .inverse()
            .is_err()
    );
}
