//! Files as other programs write them. `tests/inputs/expected.json` has answers that NumPy computed.

use crate::command::{command, finish};
use sectorial::io::{Format, Input, Settings};
use sectorial::{Complex, Error};
use serde_json::Value;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/inputs");

fn pairs(list: &Value) -> Vec<Complex> {
    let pair = |pair: &Value| Complex::new(pair[0].as_f64().unwrap(), pair[1].as_f64().unwrap());
    list.as_array().into_iter().flatten().map(pair).collect()
}

#[test]
fn each_file_gives_its_known_answer() {
    let cases: Vec<Value> = serde_json::from_str(include_str!("../inputs/expected.json")).unwrap();
    for case in cases {
        let arguments = case["arguments"].as_str().unwrap();
        let (status, output, remarks) =
            finish(command(arguments).arg("--json").current_dir(FOLDER));
        let word = case["error"].as_str().or(case["warning"].as_str());
        assert!(
            remarks.contains(word.unwrap_or("")),
            "{arguments}: {remarks}"
        );
        assert_eq!(
            status == 2,
            case["error"].is_string(),
            "{arguments}: {remarks}"
        );

        let result: Value = serde_json::from_str(&output).unwrap_or_default();
        let poles = pairs(&result["poles"]);
        assert!(
            case["count"].is_null() || case["count"] == poles.len(),
            "{arguments}"
        );
        for pole in pairs(&case["poles"]) {
            let is_near = |found: &Complex| (found - pole).norm() <= 1e-5 * pole.norm();
            assert!(
                poles.iter().any(is_near),
                "{arguments}: {pole} is not in {poles:?}"
            );
        }
        for (k, expected) in pairs(&case["flow"]).into_iter().enumerate() {
            let bus = &result["buses"][k];
            let found = Complex::new(bus["vm"].as_f64().unwrap(), bus["va_deg"].as_f64().unwrap());
            assert!(
                (found - expected).norm() < 1e-5,
                "{arguments}: {found} is not {expected}"
            );
        }
    }
}

fn refusal(text: &str, format: Format) -> String {
    let built = Input::parse(text, format).and_then(|input| input.build(&Settings::default()));
    built
        .map(drop)
        .map_err(|error: Error| error.to_string())
        .unwrap_err()
}

#[test]
fn what_would_be_misread_is_refused_by_its_name() {
    let node = "[[node]]\nname = 'a'\ntransfer = ";
    let banner = "%%MatrixMarket matrix coordinate";
    let cases = [
        ("digraph G {\n a -> b\n}\n", Format::EdgeList, "DOT"),
        (
            "0, 100.0, 33 / PSS(R)E-33\n\n\n1,'A',230\n0 / END OF BUS DATA\n",
            Format::EdgeList,
            "PSS/E",
        ),
        (
            r#"{"directed": true, "multigraph": false, "graph": {}, "nodes": [], "links": []}"#,
            Format::Json,
            "NetworkX",
        ),
        (
            "{\n\"node\": [\n{\"name\": \"a\",\n\"transfer\": \"1/(s\"}]}",
            Format::Json,
            "line 4",
        ),
        (
            "0,n/a,1,0,0\n0,0,3,0,0\n0,0,0,1,0\n0,2,0,0,1\n1,0,0,0,0\n",
            Format::EdgeList,
            "matrix",
        ),
        (
            "Source,Target,Type\na,b,Undirected\nb,c,Undirectd\n",
            Format::EdgeList,
            "line 3",
        ),
        (&format!("{node}1e-400\n"), Format::Toml, "range"),
        (&format!("{node}'1/2 s'\n"), Format::Toml, "ambiguous"),
        (
            &format!("{node}'1/s'\n[[edge]]\nnodes = ['a']\nmatrix = 's'\n"),
            Format::Toml,
            "improper",
        ),
        (
            &format!("{banner} integer general\n2 2 1\n1 2 1.5\n"),
            Format::MatrixMarket,
            "line 3",
        ),
        (
            &format!("{banner} pattern skew-symmetric\n2 2 1\n2 1\n"),
            Format::MatrixMarket,
            "pattern",
        ),
        (
            "<!DOCTYPE g [<!ENTITY a 'b'>]><graphml><graph edgedefault='directed'><node id='&a;'/></graph></graphml>",
            Format::EdgeList,
            "line 1",
        ),
    ];
    for (text, format, word) in cases {
        let message = refusal(text, format);
        assert!(message.contains(word), "{text}: {message}");
    }
}
