use crate::{
    random::Random,
    truth::{assert_same_points, eigenvalues},
};
use approx::assert_relative_eq;
use sectorial::nalgebra::{DMatrix, dmatrix};
use sectorial::{
    Complex, EdgeJacobian, EdgeWeight, Error, General, Method, Network, NodeJacobian, Transfer,
    Undirected, Verdict, s,
};

#[test]
fn the_coupling_from_jacobians_agrees_with_the_full_linearised_system() {
    for seed in 0..40 {
        let mut random = Random::new(seed);
        let sizes: Vec<usize> = (0..4).map(|_| 1 + random.below(2)).collect();
        let first = |n: usize| sizes[..n].iter().sum::<usize>();
        let (ports, groups) = (first(4), [vec![0, 1], vec![3, 1, 2], vec![2], vec![0, 3]]);
        let (mut network, mut full) = (Network::new(), DMatrix::zeros(ports + 8, ports + 8));
        let (mut ids, mut own) = (Vec::new(), DMatrix::zeros(ports, ports));
        for (n, &size) in sizes.iter().enumerate() {
            let jacobian = random.matrix(size, size);
            own.view_mut((first(n), first(n)), (size, size))
                .copy_from(&jacobian);
            ids.push(
                network
                    .add_node(n.to_string(), NodeJacobian::new(jacobian))
                    .unwrap(),
            );
        }
        for (e, group) in groups.iter().enumerate() {
            let mut places: Vec<usize> =
                group.iter().flat_map(|&n| first(n)..first(n + 1)).collect();
            let p = places.len();
            places.extend([ports + 2 * e, ports + 2 * e + 1]);
            let jacobian = random.matrix(p + 2, p + 2);
            (0..(p + 2).pow(2))
                .for_each(|k| full[(places[k % (p + 2)], places[k / (p + 2)])] += jacobian[k]);
            let block = |corner, shape| jacobian.view(corner, shape).into_owned();
            let edge = EdgeJacobian::new(block((0, 0), (p, p))).with_state(
                block((0, p), (p, 2)),
                block((p, p), (2, 2)),
                block((p, 0), (2, p)),
            );
            network
                .add_edge(group.iter().map(|&n| ids[n]), edge)
                .unwrap();
        }

        // Without the nodes' own dynamics, the Schur complement of sI − A on their states is sI + L(s).
        let point = Complex::new(0.4, 1.3);
        let resolvent = (DMatrix::identity(ports + 8, ports + 8) * point - full.map(Complex::from))
            .try_inverse()
            .unwrap();
        let truth = resolvent
            .view((0, 0), (ports, ports))
            .try_inverse()
            .unwrap()
            - DMatrix::identity(ports, ports) * point;
        let coupling = network.coupling();
        assert_relative_eq!(coupling.evaluate(point).unwrap(), truth, epsilon = 1e-8);
        assert_relative_eq!(
            coupling.symbolic().unwrap().at(point),
            truth,
            epsilon = 1e-8
        );
        assert_relative_eq!(
            coupling.system().unwrap().evaluate(point).unwrap(),
            truth,
            epsilon = 1e-8
        );
        let nodes = (DMatrix::identity(ports, ports) * point - own.map(Complex::from))
            .try_inverse()
            .unwrap();
        assert_relative_eq!(
            network.transfer(point).unwrap().to_dense().unwrap(),
            nodes,
            epsilon = 1e-10
        );
        assert_same_points(
            &network.poles().unwrap().values,
            &eigenvalues(&(full + own.resize(ports + 8, ports + 8, 0.0))),
            1e-9,
        );
    }
}

#[test]
fn poles_match_the_dense_closed_loop_with_feedthrough() {
    for seed in 0..60 {
        let plan = Random::new(seed).plan(seed);
        assert_same_points(
            &plan.network().poles().unwrap().values,
            &eigenvalues(&plan.state_matrix(1.0)),
            1e-4,
        );
    }
}

#[test]
fn models_of_different_types_mix_as_trait_objects() {
    let nodes: [Box<dyn Transfer>; 2] = [
        Box::new(1.0 / (s() + 1.0)),
        Box::new(NodeJacobian::new(dmatrix![-1.0, 0.0; 1.0, -2.0])),
    ];
    let edge: &dyn EdgeWeight = &General(DMatrix::<f64>::identity(3, 3));
    let mut network = Network::new();
    let ids = [
        network.add_node("one", &nodes[0]).unwrap(),
        network.add_node("two", &nodes[1]).unwrap(),
    ];
    network.add_edge([ids[1], ids[0]], edge).unwrap();
    assert_eq!(
        network.incidence().to_dense().unwrap(),
        dmatrix![0.0, 0.0, 1.0; 1.0, 0.0, 0.0; 0.0, 1.0, 0.0]
    );
    assert_eq!(
        network.check_with(Method::Local).unwrap().verdict,
        Verdict::Stable
    );
}

#[test]
fn a_slow_pole_is_not_a_structural_zero() {
    for rate in [1e-4, 1e-8, 1e-11] {
        let mut network = Network::new();
        let ids = ["a", "b"].map(|name| network.add_node(name, 1.0 / s()).unwrap());
        network
            .add_edge(ids, Undirected((s() - rate) / (s() + 1.0)))
            .unwrap();
        for method in [Method::Poles, Method::Count, Method::Auto] {
            let report = network.check_with(method).unwrap();
            assert_eq!(
                (report.unstable_poles, report.neutral_modes),
                (Some(1), Some(1)),
                "{rate} by {method}"
            );
        }
    }
}

#[test]
fn rounding_in_one_component_hides_nothing_in_another() {
    let mut network = Network::new();
    let [a, b, lone] = ["a", "b", "lone"].map(|name| network.add_node(name, 1.0 / s()).unwrap());
    network
        .add_edge([a, b], Undirected(1e6))
        .and(network.add_edge([lone], General(-1e-7)))
        .unwrap();
    assert!(
        [Method::Poles, Method::Count].iter().all(|&method| network
            .check_with(method)
            .unwrap()
            .unstable_poles
            == Some(1))
    );
    assert_eq!(network.poles().unwrap().values[0].re, 1e-7);
}

#[test]
fn poles_beside_the_axis_are_told_from_those_on_it() {
    let undamped = s() * s() + 1.0;
    let beside = |growth: f64| &undamped * (&undamped - growth * s());
    for (below, verdict) in [
        (undamped.powi(3), Verdict::Marginal),
        (beside(1e-3), Verdict::Unstable),
        (beside(1e-8), Verdict::Inconclusive),
    ] {
        let mut network = Network::new();
        network.add_node("lone", 1.0 / below).unwrap();
        assert!(
            [Method::Poles, Method::Count].iter().all(|&method| network
                .check_with(method)
                .unwrap()
                .verdict
                == verdict)
        );
    }
}

/// In a characteristic polynomial, close resonances blur across the axis.
#[test]
fn clustered_modes_are_placed_or_left_open() {
    for (masses, coupling) in [(3, 1e-6), (4, 1e-4), (6, 1e-3), (15, 0.05)] {
        let mut a = DMatrix::zeros(2 * masses, 2 * masses);
        for k in 0..masses {
            (a[(2 * k, 2 * k + 1)], a[(2 * k + 1, 2 * k)]) = (1.0, -1.0 - 2.0 * coupling);
            a[(2 * k + 1, 2 * k + 1)] = if k == 0 {
                2.0 * coupling
            } else {
                -3.0 * coupling
            };
            [k.wrapping_sub(1), k + 1]
                .into_iter()
                .filter(|&j| j < masses)
                .for_each(|j| a[(2 * k + 1, 2 * j)] = coupling);
        }
        assert_eq!(
            eigenvalues(&a).iter().filter(|mode| mode.re > 0.0).count(),
            2
        );
        let mut network = Network::new();
        let chain = NodeJacobian::new(a).with_ports(
            DMatrix::from_fn(2 * masses, 1, |i, _| f64::from(i == 3)),
            DMatrix::identity(1, 2 * masses),
        );
        let id = network.add_node("chain", chain).unwrap();
        network.add_edge([id], General(0.01 * coupling)).unwrap();
        assert_eq!(
            network.check_with(Method::Network).unwrap().verdict,
            Verdict::Inconclusive
        );
        assert!(
            [Method::Count, Method::Poles].iter().all(|&method| network
                .check_with(method)
                .unwrap()
                .unstable_poles
                == Some(2)),
            "{masses}"
        );
    }
    let mut network = Network::new();
    network
        .add_node(
            "product",
            1.0 / ((s() * s() + 0.004 * s() + 1.0).powi(5) * (s() * s() - 0.001 * s() + 1.0)),
        )
        .unwrap();
    assert!(
        [Method::Local, Method::Count, Method::Auto]
            .iter()
            .all(|&method| network.check_with(method).unwrap().verdict == Verdict::Inconclusive)
    );
}

#[test]
fn a_component_too_large_for_a_certificate_is_still_counted() {
    // A rod of 80 cells, insulated at both ends, that is heated in proportion to one end's temperature.
    let cells: usize = 80;
    let conduction = DMatrix::from_fn(cells, cells, |i, j| {
        if i == j {
            f64::from(i % (cells - 1) == 0) - 2.0
        } else {
            f64::from(i.abs_diff(j) == 1)
        }
    });
    for (gain, unstable) in [(0.5, 0), (-0.5, 1)] {
        let mut network = Network::new();
        let rod = NodeJacobian::new(conduction.clone())
            .with_ports(DMatrix::identity(cells, 1), DMatrix::identity(1, cells));
        let id = network.add_node("rod", rod).unwrap();
        network.add_edge([id], General(gain)).unwrap();
        assert!(
            network
                .check_with(Method::Local)
                .unwrap()
                .reason
                .contains("limit")
        );
        assert!(
            [Method::Count, Method::Poles].iter().all(|&method| network
                .check_with(method)
                .unwrap()
                .unstable_poles
                == Some(unstable))
        );
    }
}

#[test]
fn the_least_stable_mode_names_its_node() {
    let mut network = Network::new();
    let ids = [("calm", 3.0), ("wild", -2.0), ("quiet", 4.0)]
        .map(|(name, rate)| network.add_node(name, 1.0 / (s() + rate)).unwrap());
    network.add_edge([ids[0], ids[1]], Undirected(0.2)).unwrap();
    network.add_edge([ids[1], ids[2]], Undirected(0.2)).unwrap();
    let leader = &network.poles().unwrap().least_stable[0].participation[0];
    assert!(leader.name == "wild" && leader.share > 0.99);
    let certificate = network.check_with(Method::Local).unwrap();
    assert_eq!(
        (
            certificate.verdict,
            certificate.unstable_components[0].name.as_str()
        ),
        (Verdict::Inconclusive, "wild")
    );
}

#[test]
fn bad_networks_get_typed_errors() {
    let mut network = Network::new();
    assert_eq!(network.check().unwrap_err(), Error::Empty);
    let [a, b] = ["a", "b"].map(|name| network.add_node(name, 1.0).unwrap());
    assert!(matches!(
        network.add_node("a", 1.0),
        Err(Error::Duplicate { .. })
    ));
    assert!(matches!(network.add_node("c", s()), Err(Error::Node { name, .. }) if name == "c"));
    assert!(matches!(network.node("z"), Err(Error::Unknown { .. })));
    assert!(
        matches!(network.add_edge([a, b], General(1.0)), Err(Error::Edge { name, .. }) if name == "a–b")
    );
    assert!(
        network.add_edge([a, a], Undirected(1.0)).is_err()
            && network.add_edge([], General(1.0)).is_err()
    );
    assert!(matches!(
        Network::new().add_edge([a, b], Undirected(1.0)),
        Err(Error::Unknown { .. })
    ));
    network.add_edge([a, b], Undirected(-0.5)).unwrap();
    assert!(matches!(network.check(), Err(Error::IllPosed { .. })));
}
