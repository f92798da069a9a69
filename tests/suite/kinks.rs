//! Linearisation refuses what has no derivative, and only that.

use approx::assert_relative_eq;
use sectorial::{EdgeDynamics, Error, ModelError, NodeDynamics, NonlinearNetwork, Number, System};

/// `ẋ₀ = −2 x₀ + term + u` and `ẋ₁ = x₀ − x₁`, in deviations from `rest` and in units of `unit`.
#[derive(Clone, Copy)]
struct Model {
    term: &'static str,
    rest: f64,
    unit: f64,
}

impl NodeDynamics for Model {
    fn states(&self) -> usize {
        2
    }

    fn ports(&self) -> usize {
        1
    }

    fn rate<N: Number>(&self, state: &[N], input: &[N]) -> Vec<N> {
        let [x, y] = [0, 1].map(|k| (state[k] - self.rest * self.unit) / self.unit);
        let zero = N::from(0.0);
        let term = match self.term {
            "abs" => x.abs(),
            "weak abs" => x.abs() * 1e-6,
            "signum" => -y.signum(),
            "max" => {
                if y > zero {
                    y
                } else {
                    zero
                }
            }
            "sqrt of square" => (x * x).sqrt(),
            "difference" => (x - y).abs(),
            "norm" => (x * x + y * y).sqrt(),
            "input" => input[0].abs(),
            "sqrt" => y.sqrt(),
            "half power" => y.powf(0.5),
            "cbrt" => y.cbrt(),
            "limiter" => {
                (if y + 400.0 > 400.0 {
                    N::from(400.0)
                } else {
                    y + 400.0
                }) - 400.0
            }
            "exp" => (y.exp() - 1.0).abs(),
            "drag" => x * x.abs(),
            "plane drag" => x * (x * x + y * y).sqrt(),
            "2.5" => x.powf(2.5),
            "1.5" => x.powf(1.5) + y.powf(1.5),
            "abs 2.5" => x.abs().powf(2.5),
            "abs 1.5" => (x - y).abs().powf(1.5),
            "signed square" => y.signum() * y * y,
            "identity" => (x.sin().powi(2) + x.cos().powi(2) - 1.0) * (y + 1.0),
            "near limiter" => {
                if y > 1e-8 {
                    y - 1e-8
                } else {
                    zero
                }
            }
            "rounded abs" => (y * y + 1e-16).sqrt() - 1e-8,
            "halves" => (if y > zero { y } else { zero }) + (if y < zero { y } else { zero }) - y,
            _ => zero,
        };
        vec![(term - x * 2.0 + input[0]) * self.unit, (x - y) * self.unit]
    }

    fn output<N: Number>(&self, state: &[N]) -> Vec<N> {
        let x = state[0] - self.rest * self.unit;
        vec![if self.term == "output" { x.abs() } else { x }]
    }
}

fn in_all_units(term: &'static str) -> impl Iterator<Item = (String, Result<System, Error>)> {
    let settings = [1.0, 1e-15, 3e-7, 1e7]
        .into_iter()
        .flat_map(|unit| [0.0, 1.0, -37.3].map(|rest| (unit, rest)));
    settings.map(move |(unit, rest)| {
        let found = Model { term, rest, unit }.linearise(&[rest * unit; 2], &[0.0]);
        (format!("{term} at {rest} in units of {unit}"), found)
    })
}

#[test]
fn kinks_are_refused_with_their_place() {
    let rate = "the rate of state 0";
    let cases = [
        ("abs", rate, "state 0"),
        ("weak abs", rate, "state 0"),
        ("signum", rate, "state 1"),
        ("max", rate, "state 1"),
        ("sqrt of square", rate, "state 0"),
        ("difference", rate, "state 0"),
        ("norm", rate, "state 0"),
        ("input", rate, "input 0"),
        ("output", "output 0", "state 0"),
        ("sqrt", rate, "state 1"),
        ("half power", rate, "state 1"),
        ("cbrt", rate, "state 1"),
        ("exp", rate, "state 1"),
    ];
    for (term, equation, variable) in cases {
        let wanted = ModelError::NotDifferentiable {
            equation: equation.into(),
            variable: variable.into(),
        };
        for (case, found) in in_all_units(term) {
            assert_eq!(found.err(), Some(Error::Model(wanted.clone())), "{case}");
        }
    }
    for (case, found) in in_all_units("limiter") {
        assert!(
            matches!(
                found,
                Err(Error::Model(ModelError::NotDifferentiable { .. }))
            ),
            "{case}"
        );
    }
}

#[test]
fn differentiable_equations_are_accepted() {
    let terms = [
        "drag",
        "plane drag",
        "2.5",
        "1.5",
        "abs 2.5",
        "abs 1.5",
        "signed square",
        "identity",
        "near limiter",
        "rounded abs",
        "halves",
    ];
    for (case, found) in terms.into_iter().flat_map(in_all_units) {
        let system = found.unwrap_or_else(|error| panic!("{case}: {error}"));
        let error = (system.a() - sectorial::nalgebra::dmatrix![-2.0, 0.0; 1.0, -1.0]).amax();
        assert!(error < 1e-7, "{case}: {}", system.a());
    }
}

/// A flow `k d + |d|/2` of the difference `d`, and a constant supply to the first node.
struct Valve(f64);

impl EdgeDynamics for Valve {
    fn coupling<N: Number>(&self, _: &[N], x: &[N]) -> Vec<N> {
        let flow = x[0] - x[1] + (x[0] - x[1]).abs() * 0.5;
        vec![-flow + self.0, flow]
    }
}

#[test]
fn newton_passes_through_kinks_but_must_not_end_on_one() {
    let pair = |term: &'static str, guess: f64, supply: f64| {
        let mut model = NonlinearNetwork::new();
        let a = model
            .add_node(
                "a",
                Model {
                    term,
                    rest: 0.0,
                    unit: 1.0,
                },
                &[guess, 0.0],
            )
            .unwrap();
        let b = model
            .add_node(
                "b",
                Model {
                    term: "none",
                    rest: 1.7,
                    unit: 1.0,
                },
                &[1.7, 1.7 + guess],
            )
            .unwrap();
        model.add_edge([a, b], Valve(supply), &[]).unwrap();
        let point = model.operating_point().unwrap();
        (point.node(a)[0], model.linearise(&point))
    };
    for term in ["abs", "sqrt of square"] {
        // 2 b = 1.5 (a − b) and a + 2 b = 1.
        let (a, network) = pair(term, 0.0, 1.0);
        assert_relative_eq!(a, 7.0 / 13.0, epsilon = 1e-12);
        assert!(network.is_ok());
    }
    assert!(pair("2.5", 0.0, 0.1).1.is_ok());
    for guess in [0.0, 0.3, -0.7, 1.9] {
        let error = pair("abs", guess, 0.0).1.unwrap_err();
        assert!(
            error
                .to_string()
                .starts_with("node 'a': the rate of state 0 has no derivative by state 0")
        );
        let error = pair("drag", 0.3 * guess, 0.0).1.unwrap_err();
        assert!(
            error
                .to_string()
                .starts_with("edge 'a–b': output 0 has no derivative by input 0"),
            "{error}"
        );
    }
}
