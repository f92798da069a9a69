//! Names are shown as text, whatever they hold, and kept as they are in data.

use sectorial::{Method, Network, Undirected, plot, s};
use std::process::Command;

const NAME: &str = "a\u{1b}[2J\nb\u{9b}\u{202e}\u{ffff}";
const SHOWN: &str = r"a\u{1b}[2J\nb\u{9b}\u{202e}\u{ffff}";

#[track_caller]
fn assert_harmless(text: &str) {
    assert!(
        !text.contains(['\u{1b}', '\u{9b}', '\u{202e}', '\u{ffff}']) && !text.contains("J\nb"),
        "{text:?}"
    );
}

#[test]
fn reports_errors_and_pictures_show_names_as_text() {
    let mut network = Network::new();
    let a = network.add_node(NAME, 1.0 / (s() - 3.0)).unwrap();
    let b = network.add_node("b", 1.0 / (s() + 1.0)).unwrap();
    network
        .add_named_edge(NAME, [a, b], Undirected(0.5))
        .unwrap();
    network.add_note(NAME);
    let poles = network.poles().unwrap();
    assert_eq!(poles.least_stable[0].participation[0].name, NAME);
    let mut texts = vec![poles.to_string(), plot::poles(&poles).unwrap()];
    for method in [Method::Local, Method::Auto] {
        let report = network.check_with(method).unwrap();
        texts.extend([report.to_string(), plot::bands(&network, &report).unwrap()]);
    }
    texts.push(network.add_node(NAME, 1.0).unwrap_err().to_string());
    texts.push(
        network
            .add_edge([a, a], Undirected(1.0))
            .unwrap_err()
            .to_string(),
    );
    for text in texts {
        assert_harmless(&text);
        assert!(text.contains(SHOWN), "{text}");
    }
}

#[test]
fn the_command_shows_names_as_text_and_keeps_them_in_json() {
    let model = serde_json::json!({
        "version": 1,
        "node": [{ "name": NAME, "transfer": "(s - 1)/((s - 1)*(s - 3))" }, { "name": "b", "transfer": "1/s" }],
        "edge": [{ "nodes": [NAME, "b"], "model": "symmetric" }],
    });
    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/names.json");
    std::fs::write(path, model.to_string()).unwrap();
    let run = |arguments: &[&str]| {
        let output = Command::new(env!("CARGO_BIN_EXE_sectorial"))
            .args(arguments)
            .output()
            .unwrap();
        let texts = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_harmless(&texts.concat());
        texts
    };
    let setting = format!("{NAME}=1");
    let calls: [&[&str]; 7] = [
        &["check", path],
        &["poles", path],
        &["asymmetry", path],
        &["check", NAME],
        &["check", path, "--set", &setting],
        &["check", path, "--method", NAME],
        &[
            "threshold",
            path,
            "--parameter",
            NAME,
            "--from",
            "0",
            "--to",
            "1",
        ],
    ];
    for arguments in calls {
        assert!(run(arguments).concat().contains(SHOWN), "{arguments:?}");
    }
    let [json, _] = run(&["poles", path, "--json"]);
    let data: serde_json::Value = serde_json::from_str(&json).unwrap();
    assert_eq!(data["least_stable"][0]["participation"][0]["name"], NAME);
}
