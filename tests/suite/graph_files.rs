use sectorial::io::{Format, Input, ParameterTable, Settings};
use sectorial::{Complex, Error};

fn edges(text: &str, settings: &Settings) -> Result<Vec<String>, Error> {
    let graph = Input::parse(text, Format::EdgeList)?.graph(settings)?;
    Ok(graph
        .edges()
        .map(|(n, m, forward, backward)| {
            format!(
                "{} {} {forward} {backward}",
                graph.labels()[n],
                graph.labels()[m]
            )
        })
        .collect())
}

#[test]
fn edge_lists_are_read_as_people_save_them() {
    let forms = [
        "a,b,1.5\nb,c,2\n",
        "\u{feff}Source,TARGET,Weight\r\na,b,1.5\r\nb,c,2\r\n",
        "a b 1.5\rb   c\t2",
        "a b 1,5\nb c 2,0\n",
        "Flows, by region;;\n;;\nvon;nach;Gewicht\na;b;1,5\n;;\nb;c;2\n",
        "sep=;\n\"a\"; \" b \" ;\"1,5\"\n b ;c;2\n",
        "# comment\n% another\na\tb\t1.5 # trailing\n\nb\tc\t2\n",
        "Export of 2026\nweight,type,target,source\n1.5,x,b,a\n2,y,c,b\n",
        "a,b,1,10\na,b,0.5,11\nb,b,7,12\nb,c,2,13\n",
    ];
    for form in forms {
        assert_eq!(
            edges(form, &Settings::default()).unwrap(),
            ["a b 1.5 0", "b c 2 0"],
            "{form:?}"
        );
    }
    assert_eq!(
        edges("from to\n\"New York, NY\" Oslo\n", &Settings::default()).unwrap(),
        ["New York, NY Oslo 1 0"]
    );
    assert_eq!(
        edges("u,v\nv,w\n", &Settings::default()).unwrap(),
        ["u v 1 0", "v w 1 0"]
    );
}

#[test]
fn what_is_dropped_or_assumed_is_mentioned() {
    let warnings = Input::parse(
        "a b 1 9\na b\nb b 2\nb Köln 1\nb ko\u{308}ln 1\n",
        Format::EdgeList,
    )
    .unwrap()
    .build(&Settings::default())
    .unwrap()
    .warnings
    .join("; ");
    assert!(
        [
            "weight 1",
            "further columns",
            "self-loops",
            "repeated",
            "look alike"
        ]
        .iter()
        .all(|part| warnings.contains(part)),
        "{warnings}"
    );
}

#[test]
fn ambiguous_or_damaged_rows_are_refused_with_their_line() {
    let cases = [
        ("source,target,weight\na,b,1,5\n", 2),
        ("a,b,2\nb,c,1,5\n", 2),
        ("a;b;1,5\nb;c;1.234\n", 2),
        ("a\tb\t1,234\n", 1),
        ("a,b,1x\nb,c,2\n", 1),
        ("a,b,one\nb,c,2\n", 1),
        ("a,b,1\nb,c,nan\n", 2),
        ("a b 1\nb c #N/A\n", 2),
        ("target,weight\nb,2\n", 1),
        ("a,b,1\nb,c,50%\n", 2),
        ("source,target,weight\na,b,\n", 2),
        ("a,b,1\nc\nb,c,1\n", 2),
    ];
    for (text, expected) in cases {
        assert!(
            matches!(edges(text, &Settings::default()), Err(Error::Line { line, .. }) if line == expected),
            "{text:?}"
        );
    }
}

#[test]
fn directions_can_be_reversed_or_doubled() {
    let mut settings = Settings::default();
    settings.transpose = true;
    assert_eq!(edges("a,b,2\n", &settings).unwrap(), ["a b 0 2"]);
    settings.undirected = true;
    assert_eq!(edges("a,b,2\n", &settings).unwrap(), ["a b 2 2"]);
}

#[test]
fn matrix_market_has_all_its_forms() {
    let read = |rest: &str| {
        edges(
            &format!("%%MatrixMarket matrix {rest}"),
            &Settings::default(),
        )
    };
    assert_eq!(
        read("coordinate real general\n% c\n3 3 2\n1 2 0.5\n3 1 -1e0\n").unwrap(),
        ["1 2 0.5 0", "1 3 0 -1"]
    );
    assert_eq!(
        read("COORDINATE pattern symmetric\n2 2 1\n2 1\n").unwrap(),
        ["1 2 1 1"]
    );
    assert_eq!(
        read("coordinate integer skew-symmetric\n2 2 1\n2 1 3\n").unwrap(),
        ["1 2 -3 3"]
    );
    assert_eq!(
        read("array real general\n2 2\n9\n1\n2\n9\n").unwrap(),
        ["1 2 2 1"]
    );
    assert_eq!(
        read("array real symmetric\n2 2\n9\n4\n9\n").unwrap(),
        ["1 2 4 4"]
    );
    assert_eq!(
        read("array real skew-symmetric\n3 3\n1\n0\n2\n").unwrap(),
        ["1 2 -1 1", "2 3 -2 2"]
    );
    for bad in [
        "coordinate complex general\n1 1 0\n",
        "coordinate real general\n2 3 0\n",
        "coordinate real general\n2 2 1\n3 1 1\n",
        "coordinate real general\n2 2 2\n1 2 1\n",
    ] {
        assert!(matches!(read(bad), Err(Error::Line { .. })), "{bad}");
    }
}

#[test]
fn a_table_sets_values_node_by_node() {
    let (input, mut settings) = (
        Input::parse("a,b\n", Format::EdgeList).unwrap(),
        Settings::default(),
    );
    settings.model = Some("kuramoto".into());
    for table in [
        "node,inertia,damping,remark\na,2.5,,new\nb,,3,old\n",
        "Node data\n\nDamping;NODE;Inertia\n; a ;2,5\n3;\"b\";\n",
    ] {
        settings.table = Some(table.parse().unwrap());
        let nodes = input
            .build(&settings)
            .unwrap()
            .network
            .transfer(Complex::from(1.0))
            .unwrap()
            .to_dense()
            .unwrap();
        approx::assert_relative_eq!(
            &[nodes[(0, 0)].re, nodes[(1, 1)].re][..],
            &[1.0 / 3.5, 0.25][..],
            epsilon = 1e-15
        );
    }
    for table in [
        "node,inertia\nz,2\n",
        "node,mass\na,2\n",
        "node,inertia\na,heavy\n",
    ] {
        settings.table = Some(table.parse().unwrap());
        assert!(matches!(
            input.build(&settings),
            Err(Error::Line { line: 2, .. })
        ));
    }
    assert!(
        ["a,2\n", "node,inertia\na,2,5\n", "node,inertia\na,2\na,3\n"]
            .iter()
            .all(|table| table.parse::<ParameterTable>().is_err())
    );
}
