use serde_json::Value;
use std::path::PathBuf;
use std::process::{Command, Stdio};

pub fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sectorial"));
    command
        .current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples"))
        .args(arguments.split_whitespace());
    command
}

/// The exit status, standard output and standard error.
pub fn finish(command: &mut Command) -> (i32, String, String) {
    let output = command.output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

fn json(arguments: &str) -> (i32, Value) {
    let (status, output, _) = finish(command(arguments).arg("--json"));
    (status, serde_json::from_str(&output).unwrap())
}

pub fn scratch(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name)
}

#[test]
fn each_verdict_has_its_exit_status() {
    let cases = [
        ("k=3", "auto", "stable", 0),
        ("k=4", "poles", "marginal", 0),
        ("k=5", "count", "unstable", 1),
        ("k=5", "local", "inconclusive", 3),
    ];
    for (setting, method, verdict, status) in cases {
        let (found, report) = json(&format!(
            "check third_order.json --set {setting} --method {method}"
        ));
        assert_eq!((found, report["verdict"].as_str()), (status, Some(verdict)));
        assert_eq!(
            report["unstable_poles"].as_u64(),
            [Some(0), Some(2), None, None][status as usize]
        );
    }
    let (_, report) = json("check swing_ring.toml --set tie=-2.5");
    assert_eq!(report["indentations"][0]["faults"][0]["name"], "tie");
}

#[test]
fn bad_input_exits_with_one_message_that_names_the_file() {
    for arguments in [
        "check missing.toml",
        "check swing_ring.toml --set q=1",
        "check trade.csv --model droop",
        "poles swing_ring.toml --lossless",
        "flow trade.csv",
        "modes swing_ring.toml --damping 5",
        "sweep swing_ring.toml --from 2 --to 1",
    ] {
        let (status, output, message) = finish(&mut command(arguments));
        assert_eq!(
            (status, output.as_str(), message.lines().count()),
            (2, "", 1),
            "{arguments}"
        );
        assert!(
            message.contains(arguments.split(' ').nth(1).unwrap()),
            "{message}"
        );
    }
}

#[test]
fn the_other_commands_give_their_data() {
    let (_, poles) = json("poles third_order.json --set k=4");
    assert!((poles["poles"][0][1].as_f64().unwrap().abs() - 3f64.sqrt()).abs() < 1e-12);
    let (_, thresholds) = json("threshold third_order.json --parameter k --from 1 --to 9");
    assert!(
        ["local", "network", "count", "poles"]
            .iter()
            .all(|method| (thresholds["methods"][method].as_f64().unwrap() - 4.0).abs() < 1e-3)
    );
    assert!(
        json("threshold third_order.json --parameter k --from 1 --to 2 --method local").1["threshold"]
            .is_null()
    );
    let (_, asymmetry) = json("asymmetry trade.csv");
    assert!(
        (asymmetry["lambda2"].as_f64().unwrap() - 2.0).abs() < 1e-9
            && asymmetry["rho"].as_f64() <= asymmetry["rho1"].as_f64()
    );
    assert!(
        finish(&mut command("flow five_bus.m"))
            .1
            .starts_with("bus,vm,va_deg\n1,1.0300000000,0.00000000\n")
    );
    assert!(
        finish(&mut command(
            "check five_bus.m --model droop --table five_bus_droop.csv"
        ))
        .1
        .contains("except at 3 of the buses")
    );
}

#[test]
fn modes_and_thresholds_say_where_and_why() {
    // (s + 1)³ = −2 k has a pair at ±i√3 for k = 4.
    let (status, modes) = json("modes third_order.json --set k=5");
    assert_eq!((status, modes["total"].as_u64()), (0, Some(1)));
    let weakest = &modes["modes"][0];
    assert!((weakest["value"][0].as_f64().unwrap() - (0.5 * 10_f64.cbrt() - 1.0)).abs() < 1e-9);
    assert_eq!(weakest["shape"][1]["name"], "right");

    let (_, found) = json("threshold third_order.json --parameter k --from 1 --to 9.5");
    assert!((found["frequency"].as_f64().unwrap() - 3_f64.sqrt()).abs() < 1e-3);
    let (_, text, _) = finish(&mut command(
        "threshold third_order.json --parameter k --from 5 --to 9",
    ));
    assert!(
        text.lines()
            .all(|line| line.contains("NOT STABLE at the start")),
        "{text}"
    );
}

#[test]
fn a_sweep_keeps_names_as_text_in_a_spreadsheet() {
    let names = ["=1+1", "007", "SEPT2", "a, \"b\"", "plain"];
    let node = |name| format!("[[node]]\nname = '{name}'\ntransfer = '1/(s + 1)'\n");
    let path = scratch("names.toml");
    std::fs::write(&path, names.map(node).concat()).unwrap();
    let (_, table, _) = finish(command("sweep --from 1 --to 1 --points 1").arg(path));
    let fields = [
        r#""'=1+1""#,
        r#""'007""#,
        r#""'SEPT2""#,
        r#""a, ""b""""#,
        r#""plain""#,
    ];
    assert_eq!(table.lines().count(), 6);
    for (row, field) in table.lines().skip(1).zip(fields) {
        assert!(
            row.starts_with(&format!("node,{field},1.0")) && row.contains(",-45.000000,"),
            "{row}"
        );
    }
}

#[test]
fn plots_keep_names_as_text() {
    for subcommand in ["check", "poles", "modes --damping 0.5 --below 100"] {
        let path = scratch(&format!("{subcommand:.5}.svg"));
        finish(command(&format!("{subcommand} five_bus.m --model droop --plot")).arg(&path));
        let picture = std::fs::read_to_string(path).unwrap();
        assert!(
            picture.starts_with("<svg")
                && picture.contains("inverter bus")
                && !picture.contains("NaN")
        );
    }
}

#[test]
fn encodings_and_extensions_do_not_change_the_result() {
    let text = include_str!("../../examples/trade.csv");
    let wide = |order: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{text}")
            .encode_utf16()
            .flat_map(order)
            .collect::<Vec<u8>>()
    };
    let forms = [
        wide(u16::to_le_bytes, "\u{feff}"),
        wide(u16::to_be_bytes, "\u{feff}"),
        wide(u16::to_le_bytes, ""),
        text.chars().map(|c| c as u8).collect(),
    ];
    let expected = finish(&mut command("asymmetry trade.csv")).1;
    assert!(expected.contains("Köln"));
    for (k, bytes) in forms.iter().enumerate() {
        let path = scratch(&format!("trade{k}.CSV"));
        std::fs::write(&path, bytes).unwrap();
        assert_eq!(finish(command("asymmetry").arg(path)).1, expected);
    }
    std::fs::write(
        scratch("ring.TOML"),
        include_str!("../../examples/swing_ring.toml").replace('\n', "\r"),
    )
    .unwrap();
    assert_eq!(
        finish(command("check").arg(scratch("ring.TOML"))),
        finish(&mut command("check swing_ring.toml"))
    );
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let status = command("poles five_bus.m")
        .stderr(Stdio::from(writer.try_clone().unwrap()))
        .stdout(writer)
        .status()
        .unwrap();
    assert_eq!(status.code(), Some(0));
}
