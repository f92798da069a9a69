use crate::random::Random;
use approx::assert_relative_eq;
use sectorial::asymmetry::Undefined;
use sectorial::models::Graph;
use sectorial::nalgebra::DMatrix;
use sectorial::phase::{Phases, numerical_range};
use sectorial::{Complex, Directed, General, Network, System, s};

/// An irregular graph with unequal masses and matrix weights, symmetric ones if `hermitian`.
fn sample(seed: u64, hermitian: bool) -> (Network, Vec<f64>, usize) {
    let mut random = Random::new(seed);
    let (nodes, d, mut network) = (3 + random.below(8), 1 + random.below(2), Network::new());
    let masses: Vec<f64> = (0..nodes).map(|_| random.decades(-1.0, 1.0)).collect();
    let identity = DMatrix::<f64>::identity(d, d);
    let node = |mass: f64| {
        System::new(
            -&identity,
            &identity / mass,
            identity.clone(),
            &identity * 0.0,
        )
        .unwrap()
    };
    let ids: Vec<_> = masses
        .iter()
        .enumerate()
        .map(|(n, &mass)| network.add_node(n.to_string(), node(mass)).unwrap())
        .collect();
    let spread = random.decades(-1.5, 0.0);
    for ends in random.graph(nodes) {
        let [even, odd] = [random.matrix(d, d), random.matrix(d, d)].map(|m| {
            if hermitian {
                (&m + m.transpose()) * 0.5
            } else {
                m
            }
        });
        let even = &identity + even * 0.4;
        network
            .add_edge(
                ends.map(|n| ids[n]),
                Directed(&even + &odd * spread, even - odd * spread),
            )
            .unwrap();
    }
    (network, masses, d)
}

/// A basis of `Σ m_n v_n = 0`.
fn subspace(masses: &[f64], d: usize) -> DMatrix<Complex> {
    let scalar = DMatrix::from_fn(masses.len(), masses.len() - 1, |n, k| {
        f64::from(n == k + 1) * masses[0] - f64::from(n == 0) * masses[k + 1]
    });
    scalar
        .qr()
        .q()
        .kronecker(&DMatrix::identity(d, d))
        .map(Complex::from)
}

#[test]
fn exact_values_match_dense_ones_and_the_bounds_hold() {
    for seed in 0..120 {
        let hermitian = seed % 3 > 0;
        let (network, masses, d) = sample(seed, hermitian);
        let (asymmetry, basis) = (network.static_asymmetry().unwrap(), subspace(&masses, d));
        let [u, s] = [asymmetry.undirected(), asymmetry.superdirected()]
            .map(|part| part.unwrap().to_dense().unwrap());
        assert_relative_eq!(
            &u + &s,
            sectorial::Transfer::evaluate(&network.coupling(), 0.0.into()).unwrap(),
            epsilon = 1e-13
        );
        let [u, s] = [u, s].map(|part| basis.adjoint() * part * &basis);
        let whitening = (&u + u.adjoint())
            .scale(0.5)
            .cholesky()
            .unwrap()
            .l()
            .try_inverse()
            .unwrap();
        let range = numerical_range(&(&whitening * &s * whitening.adjoint()), 90).unwrap();

        let rho = asymmetry.rho().unwrap();
        assert_relative_eq!(
            rho.value,
            range.iter().map(|z| z.norm()).fold(0.0, f64::max),
            max_relative = 1e-3
        );
        assert!(
            rho.value <= asymmetry.rho1().unwrap().value
                && rho.value <= asymmetry.rho2().unwrap().value,
            "seed {seed}"
        );
        let v: Vec<Complex> = (&basis * Random::new(seed).complex_matrix(basis.ncols()).column(0))
            .iter()
            .copied()
            .collect();
        assert!(asymmetry.ratio(&v).unwrap().norm() <= rho.value * (1.0 + 1e-9));
        if hermitian {
            assert!(rho.exact);
            assert_relative_eq!(asymmetry.xi().unwrap(), range[45].re, epsilon = 1e-9);
            assert!(
                asymmetry.xi().unwrap() >= asymmetry.xi1().unwrap().value,
                "seed {seed}"
            );
        } else if d == 2 {
            assert!(!rho.exact && matches!(asymmetry.xi1(), Err(Undefined::NotHermitian(_))));
        }
        match (Phases::of(&(&u + &s)).unwrap().sector(), asymmetry.phases()) {
            (Some(dense), Ok(sparse)) => {
                assert_relative_eq!(sparse.max, dense.max, epsilon = 1e-7);
                assert!(
                    !asymmetry
                        .arcsin_bound(rho.value)
                        .is_ok_and(|bound| bound < sparse.max - 1e-9)
                );
            }
            (dense, sparse) => assert!(
                dense.is_none() && sparse == Err(Undefined::NoPhase),
                "seed {seed}"
            ),
        }
        let restricted = asymmetry.restricted_range(4).unwrap();
        assert_relative_eq!(
            restricted[2].re,
            numerical_range(&(u + s), 4).unwrap()[2].re,
            epsilon = 1e-8
        );
    }
}

#[test]
fn a_lattice_has_its_closed_form_connectivity() {
    let network = Graph::lattice(20, 50).unwrap().diffusion().unwrap();
    assert_relative_eq!(
        network.static_asymmetry().unwrap().lambda2().unwrap(),
        2.0 - 2.0 * (std::f64::consts::PI / 50.0).cos(),
        max_relative = 1e-9
    );
}

#[test]
fn bounds_name_their_components_and_failed_assumptions_give_no_number() {
    let graph = |weights: &[(usize, usize, f64)]| {
        let mut graph = Graph::new(["a", "b", "c", "d"]);
        weights
            .iter()
            .for_each(|&(n, m, weight)| graph.add_weight(n, m, weight).unwrap());
        graph.diffusion().unwrap()
    };
    let path = graph(&[
        (0, 1, 1.0),
        (1, 0, 1.0),
        (1, 2, 5.0),
        (2, 1, 3.0),
        (2, 3, 2.0),
        (3, 2, 3.0),
    ]);
    let summary = path.static_asymmetry().unwrap().summary();
    assert_eq!(
        (
            summary.set_by["xi1"].node.as_deref(),
            summary.set_by["rho1"].weakest_edge.as_str()
        ),
        (Some("c"), "a–b")
    );
    assert_eq!(
        path.static_asymmetry().unwrap().imbalance()[2][(0, 0)].re,
        -3.0
    );

    assert_eq!(
        graph(&[(0, 1, 1.0), (2, 3, 1.0)])
            .static_asymmetry()
            .unwrap()
            .rho(),
        Err(Undefined::Disconnected)
    );
    assert_eq!(
        graph(&[(0, 1, 2.0), (1, 2, -1.0), (2, 3, 1.0)])
            .static_asymmetry()
            .unwrap()
            .xi(),
        Err(Undefined::NotSectorial)
    );
    let mut shunted = Network::new();
    let only = shunted.add_node("only", 1.0 / s()).unwrap();
    shunted.add_edge([only], General(1.0)).unwrap();
    assert!(matches!(
        shunted.static_asymmetry(),
        Err(Undefined::NotLaplacian(_))
    ));
}

#[test]
fn generators_are_seeded_and_have_the_expected_sizes() {
    assert_eq!(
        Graph::erdos_renyi(60, 0.3, 5),
        Graph::erdos_renyi(60, 0.3, 5)
    );
    assert_ne!(
        Graph::erdos_renyi(60, 0.3, 5),
        Graph::erdos_renyi(60, 0.3, 6)
    );
    assert!((9_700..10_200).contains(&Graph::erdos_renyi(200, 0.5, 1).unwrap().edges().count()));
    assert_eq!(Graph::erdos_renyi(10, 1.0, 1).unwrap().edges().count(), 45);
    let rewired = Graph::watts_strogatz(1000, 4, 0.1, 1).unwrap();
    assert_eq!(rewired.edges().count(), 2000);
    assert!(
        (150..250).contains(
            &rewired
                .edges()
                .filter(|(n, m, ..)| (3..998).contains(&(m - n)))
                .count()
        )
    );
}
