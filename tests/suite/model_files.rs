use approx::assert_relative_eq;
use sectorial::io::{Built, Format, Input, Settings};
use sectorial::models::*;
use sectorial::nalgebra::dmatrix;
use sectorial::{
    Complex, EdgeDynamics, EdgeWeight, Error, Forward, Method, Transfer, Undirected, Verdict, s,
};

fn build(text: &str) -> Result<Built, Error> {
    Input::parse(text, Format::Toml)?.build(&Settings::default())
}

fn node(name: &str, model: &str) -> String {
    format!("[[node]]\nname = '{name}'\n{model}\n")
}

#[test]
fn toml_and_json_give_the_same_network_and_parameters_can_be_set() {
    let toml = format!(
        "[parameters]\nroot = 2\nk = 'root^2 - 1'\n{}{}[[edge]]\nnodes = ['left', 'right']\nweight = 1",
        node("left", "transfer = 'k/(s+1)^3'"),
        node("right", "transfer = 'k/(s+1)^3'")
    );
    let json = Input::parse(
        include_str!("../../examples/third_order.json"),
        Format::Json,
    )
    .unwrap();
    let mut settings = Settings::default();
    assert_eq!(
        json.build(&settings).unwrap().network.poles(),
        build(&toml).unwrap().network.poles()
    );
    settings.parameters.push(("k".into(), 4.0));
    assert_eq!(
        json.build(&settings)
            .unwrap()
            .network
            .check()
            .unwrap()
            .verdict,
        Verdict::Marginal
    );
    settings.parameters.push(("q".into(), 4.0));
    assert!(
        matches!(json.build(&settings), Err(Error::UnknownParameter { name, .. }) if name == "q")
    );
}

#[test]
fn expressions_cancel_with_a_warning_and_state_space_keeps_its_modes() {
    let cancelled = build(&node("a", "transfer = '(s - 0.1)/(s^2 + 0.9*s - 0.1)'")).unwrap();
    assert!(cancelled.network.states() == 1 && cancelled.warnings[0].contains("s - 0.1"));
    assert!(
        build(&node(
            "a",
            "transfer = '1/s + 2/(s*(s + 1)) + (s + 3)/(s + 3)'"
        ))
        .unwrap()
        .warnings
        .is_empty()
    );
    let hidden = build(&node(
        "a",
        "transfer = { a = [[-1, 0], [0, 0.5]], b = [[1], [0]], c = [[1, 1]] }",
    ))
    .unwrap();
    assert_eq!(hidden.network.check().unwrap().unstable_poles, Some(1));
    let twins = node("a", "transfer = 1")
        + &node("b", "transfer = 1")
        + "[[edge]]\nnodes = ['a', 'b']\nforward = '4*(s+2)/(s-1)'\nbackward = '4*(s+2)/(s-1)'";
    assert_eq!(
        build(&twins)
            .unwrap()
            .network
            .check()
            .unwrap()
            .unstable_poles,
        Some(1)
    );
}

#[test]
fn ready_made_edges_are_the_librarys() {
    let (line, idle) = (
        RlLine {
            r: 0.1,
            x: 0.3,
            frequency: 60.0,
        },
        Terminal::new(1.0.into(), 0.5.into()),
    );
    let cases: Vec<(&str, Vec<usize>, Box<dyn EdgeWeight>)> = vec![
        ("model = 'symmetric'", vec![1, 1], Box::new(Undirected(1.0))),
        (
            "model = 'directed'\nweight = '2/s'",
            vec![1, 1],
            Box::new(Forward(2.0 / s())),
        ),
        (
            "backward = 2",
            vec![1, 1],
            Box::new(sectorial::Directed(0.0, 2.0)),
        ),
        ("model = 'adjacency'", vec![1, 1], Box::new(Adjacency(1.0))),
        (
            "model = 'hyperedge'\nweight = '1/s'",
            vec![1, 1, 1],
            Box::new(Hyperedge {
                nodes: 3,
                weight: 1.0 / s(),
            }),
        ),
        (
            "model = 'sheaf'\nfirst = [[1, 2]]\nsecond = 3",
            vec![2, 1],
            Box::new(Sheaf {
                first: dmatrix![1.0, 2.0],
                second: dmatrix![3.0],
                weight: 1.0,
            }),
        ),
        (
            "model = 'kuramoto'\nlag = 0.2\nangle = 0.1",
            vec![1, 1],
            Box::new(
                SineCoupling {
                    lag: 0.2,
                    ..SineCoupling::new(1.0)
                }
                .linearise(&[], &[0.1, 0.0])
                .unwrap(),
            ),
        ),
        (
            "model = 'adaptive_kuramoto'\nrate = 0.1\nrule = -1\nangle = 0.3",
            vec![1, 1],
            Box::new(
                AdaptiveCoupling {
                    strength: 1.0,
                    rate: 0.1,
                    lag: 0.0,
                    rule: -1.0,
                }
                .at(0.3)
                .unwrap(),
            ),
        ),
        (
            "model = 'rl_line'\nr = 0.1\nx = 0.3\nfrequency = 60",
            vec![2, 2],
            Box::new(line),
        ),
        (
            "model = 'transformer'\nr = 0.1\nx = 0.3\nfrequency = 60\nshift = 0.1",
            vec![2, 2],
            Box::new(Transformer {
                series: line.admittance().unwrap(),
                tap: 1.0,
                shift: 0.1,
            }),
        ),
        (
            "model = 'series_capacitor'\nr = 0.1\nx = -0.3",
            vec![2, 2],
            Box::new(SeriesCapacitor {
                r: 0.1,
                x: -0.3,
                frequency: 50.0,
            }),
        ),
        (
            "model = 'load'\np = 1\nq = 0.2",
            vec![2],
            Box::new(Shunt::new(1.0, -0.2)),
        ),
        (
            "model = 'droop_inverter'\np = 0.5",
            vec![2],
            Box::new(sectorial::General(
                DroopInverter::default().admittance(idle).unwrap(),
            )),
        ),
    ];
    for (keys, ports, expected) in cases {
        let nodes: String = ports
            .iter()
            .enumerate()
            .map(|(n, &size)| {
                node(
                    &n.to_string(),
                    if size == 1 {
                        "transfer = 1"
                    } else {
                        "model = 'virtual_oscillator'"
                    },
                )
            })
            .collect();
        let network = build(&format!(
            "{nodes}[[edge]]\nnodes = {:?}\n{keys}",
            (0..ports.len()).collect::<Vec<_>>()
        ))
        .unwrap()
        .network;
        assert_relative_eq!(
            network.coupling().evaluate(Complex::I).unwrap(),
            expected.evaluate(Complex::I).unwrap(),
            epsilon = 1e-12
        );
    }
}

#[test]
fn the_sample_motifs_pass_only_as_motifs() {
    let text = include_str!("../../examples/motifs.toml");
    let verdict = |text: &str| {
        build(text)
            .unwrap()
            .network
            .check_with(Method::Local)
            .unwrap()
            .verdict
    };
    assert_eq!(verdict(text), Verdict::Stable);
    assert!(["cycle", "triangle"].iter().all(|name| verdict(
        &text.replace(&format!("motif = \"{name}\""), "")
    ) == Verdict::Inconclusive));
}

#[test]
fn errors_name_the_line_and_the_cause() {
    let good = node("a", "transfer = '1/s'");
    let cases = [
        (
            format!("{good}colour = 1"),
            "line 4: node 'a': unknown key 'colour'",
        ),
        (
            format!("version = 2\n{good}"),
            "line 1: version 2 is not known",
        ),
        (
            node("a", "transfer = 's + 1'"),
            "line 3: node 'a': improper",
        ),
        (
            node("a", "transfer = '1/(k*s)'"),
            "line 3: node 'a': transfer: at character 4 of the expression: unknown parameter 'k'",
        ),
        (
            node("a", "transfer = nan"),
            "line 3: node 'a': a coefficient is not finite",
        ),
        (good.repeat(2), "line 6: duplicate node 'a'"),
        (
            format!("{good}[[edge]]\nnodes = ['a', 'z']\nweight = 1"),
            "line 5: edge 'a–z': unknown node 'z'",
        ),
        (
            format!("{good}[[edge]]\nnodes = ['a']\nweight = 1\nmatrix = 1"),
            "line 5: edge 'a': give only one of",
        ),
        (format!("{good}[[edge]\n"), "line 4: "),
    ];
    for (text, message) in cases {
        let error = build(&text).unwrap_err().to_string();
        assert!(error.starts_with(message), "{error}");
    }
    let repeated = Input::parse(
        r#"{"node": [{"name": "a", "transfer": 1, "transfer": 2}]}"#,
        Format::Json,
    )
    .unwrap();
    assert!(
        repeated
            .build(&Settings::default())
            .unwrap_err()
            .to_string()
            .contains("given twice")
    );
}

/// A long file is parsed in pieces, and its tables are read side by side.
#[test]
fn a_long_file_reads_as_a_short_one_does() {
    let lag = |n: usize| node(&format!("n{n}"), &format!("transfer = '1/(s + {n} + k)'"));
    let nodes: String = (0..3_000).map(lag).collect();
    let parameters = "[parameters]\nk = 1\n";
    let network = build(&format!("{nodes}{parameters}")).unwrap().network;
    assert!(network.node_names().eq((0..3_000).map(|n| format!("n{n}"))));

    // What looks like a header inside a string is none, and the first of two errors is the one told.
    let name = "\n[[node]]".repeat(8_000);
    let quoted = format!("{parameters}[[node]]\ntransfer = 1\nname = \'\'\'{name}\'\'\'\n{nodes}");
    assert_eq!(build(&quoted).unwrap().network.node_count(), 3_001);
    let broken = nodes
        .replace("+ 1500 +", "+ x +")
        .replace("+ 2900 +", "+ y +");
    let message = build(&format!("{parameters}{broken}"))
        .unwrap_err()
        .to_string();
    assert!(message.starts_with("line 4505: node 'n1500'"), "{message}");
    assert!(build(&format!("node = []\n{parameters}{nodes}")).is_err());
}
