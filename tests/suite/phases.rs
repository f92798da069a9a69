use crate::random::Random;
use sectorial::Complex;
use sectorial::nalgebra::{DMatrix, DVector, dmatrix};
use sectorial::phase::{Class, Phases, numerical_range};
use std::f64::consts::FRAC_PI_2;

#[track_caller]
fn assert_phases(matrix: &DMatrix<Complex>, class: Class, expected: &[f64], tolerance: f64) {
    let (found, mut expected) = (Phases::of(matrix).unwrap(), expected.to_vec());
    expected.sort_by(|a, b| b.total_cmp(a));
    assert_eq!(
        (found.class(), found.values().len()),
        (class, expected.len()),
        "{found:?} against {expected:?}"
    );
    assert!(
        found
            .values()
            .iter()
            .zip(&expected)
            .all(|(a, b)| (a - b).abs() <= tolerance),
        "{found:?} against {expected:?}"
    );
}

/// `T† diag(e^{iφ}, 0) T` for a random, well-conditioned `T`.
fn planted(random: &mut Random, phases: &[f64], size: usize) -> DMatrix<Complex> {
    let congruence =
        random.complex_matrix(size) + DMatrix::identity(size, size) * Complex::from(2.5);
    congruence.adjoint()
        * DMatrix::from_diagonal(&DVector::from_fn(size, |k, _| {
            phases
                .get(k)
                .map_or(0.0.into(), |&phase| Complex::cis(phase))
        }))
        * congruence
}

#[test]
fn planted_phases_are_recovered_when_distinct_repeated_or_singular() {
    for seed in 0..600 {
        let mut random = Random::new(seed);
        let (rank, kernel, centre) = (
            1 + random.below(5),
            random.below(3) / 2 * (1 + random.below(2)),
            random.between(-1.5, 1.5),
        );
        let mut phases: Vec<f64> = (0..rank)
            .map(|_| centre + random.between(-1.5, 1.5))
            .collect();
        let repeated = phases[0];
        phases[..random.below(rank + 1)].fill(repeated);
        let class = if kernel == 0 {
            Class::Sectorial
        } else {
            Class::SemiSectorial
        };
        assert_phases(
            &planted(&mut random, &phases, rank + kernel),
            class,
            &phases,
            1e-9,
        );
    }
}

#[test]
fn a_shear_has_its_closed_form_up_to_the_boundary() {
    for alpha in [0.0, 0.7, -2.0, 3.0] {
        let shear = |k: f64| dmatrix![1.0, k; 0.0, 1.0].map(|x| Complex::from_polar(x, alpha));
        for k in [0.0, 1e-9, 1.0, 2.0 - 1e-9] {
            assert_phases(
                &shear(k),
                Class::Sectorial,
                &[alpha + (k / 2.0).asin(), alpha - (k / 2.0).asin()],
                1e-10,
            );
        }
        assert_phases(
            &shear(2.0),
            Class::SemiSectorial,
            &[alpha + FRAC_PI_2, alpha - FRAC_PI_2],
            1e-6,
        );
        assert_phases(&shear(2.0 + 1e-9), Class::Neither, &[], 0.0);
    }
}

#[test]
fn the_boundary_cases_are_classified() {
    let mut random = Random::new(1);
    let opposed = [0.3 + FRAC_PI_2, 0.5, 0.3 - FRAC_PI_2];
    assert_phases(
        &planted(&mut random, &opposed, 3),
        Class::SemiSectorial,
        &opposed,
        1e-6,
    );
    assert_phases(
        &planted(&mut random, &[0.0, 2.0, -2.0], 3),
        Class::Neither,
        &[],
        0.0,
    );
    assert_phases(
        &dmatrix![1.0, -1.0; 0.0, 0.0].map(Complex::from),
        Class::Neither,
        &[],
        0.0,
    );
    assert_phases(&DMatrix::zeros(3, 3), Class::SemiSectorial, &[], 0.0);
    let cycle = DMatrix::from_fn(3, 3, |i, j| {
        Complex::from(f64::from(i == j) - f64::from((i + 1) % 3 == j))
    });
    assert_phases(
        &cycle,
        Class::SemiSectorial,
        &[30f64.to_radians(), -30f64.to_radians()],
        1e-12,
    );
    assert!(
        Phases::of(&DMatrix::zeros(2, 3)).is_err()
            && Phases::of(&dmatrix![Complex::from(f64::NAN)]).is_err()
    );
}

#[test]
fn the_range_of_a_jordan_block_is_a_disc() {
    let block = dmatrix![2.0, 3.0; 0.0, 2.0].map(Complex::from);
    assert!(
        numerical_range(&block, 24)
            .unwrap()
            .iter()
            .all(|z| ((z - 2.0).norm() - 1.5).abs() < 1e-13)
    );
    assert!((Phases::of(&block).unwrap().gain() - 4.0).abs() < 1e-14);
}
