//! Damaged and oversized input is refused or read, but never panics or hangs.

use crate::random::Random;
use sectorial::io::{Format, Input, ParameterTable, Settings};
use sectorial::{Method, Rational};

const SPLINTERS: [&str; 32] = [
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    "\"",
    "'",
    "\n",
    ",",
    ";",
    ":",
    "%",
    "#",
    "=",
    "-",
    "^",
    "/",
    ".",
    "...",
    "0",
    "e",
    "s",
    " ",
    "é",
    "1e308",
    "1e-308",
    "nan",
    "inf",
    "99999999999999999999",
    "end",
    "%{\n",
];

pub fn damaged(text: &str, random: &mut Random) -> String {
    let mut characters: Vec<char> = text.chars().collect();
    for _ in 0..1 + random.below(3) {
        let from = random.below(characters.len() + 1);
        let to = (from + random.below(4)).min(characters.len());
        match random.below(12) {
            0 => characters.truncate(from),
            1..=3 => drop(characters.drain(from..to)),
            _ => {
                drop(characters.splice(from..to, SPLINTERS[random.below(SPLINTERS.len())].chars()))
            }
        }
    }
    characters.into_iter().collect()
}

#[test]
fn every_reader_survives_damage() {
    let script = include_str!("../../examples/five_bus.m").to_string()
        + "define_constants; k = 2;\nif k > 1\nmpc.bus(:, [PD QD]) = mpc.bus(:, 3:4) / sqrt(k)';\nend\n";
    let samples = [
        (include_str!("../../examples/swing_ring.toml"), Format::Toml),
        (include_str!("../../examples/weak_grid.toml"), Format::Toml),
        (
            "[[node]]\nname='a'\ntransfer={a=[[-1,2],[0,-3]],b=[[1],[1]],c=[[1,0]]}\n[[edge]]\nnodes=['a']\nmatrix=[['2/(s^2+1)']]",
            Format::Toml,
        ),
        (
            include_str!("../../examples/third_order.json"),
            Format::Json,
        ),
        (include_str!("../../examples/trade.csv"), Format::EdgeList),
        (
            "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1.5\n3 2 2\n",
            Format::MatrixMarket,
        ),
        (&script, Format::Matpower),
    ];
    for (text, format) in samples {
        let mut outcomes = [0; 2];
        for seed in 0..500 {
            let text = damaged(text, &mut Random::new(seed));
            let checked = Input::parse(&text, format)
                .and_then(|input| input.build(&Settings::default()))
                .and_then(|built| built.network.check_with(Method::Auto));
            outcomes[usize::from(checked.is_ok())] += 1;
            assert!(
                !checked
                    .map_or_else(|error| error.to_string(), |report| report.to_string())
                    .is_empty()
            );
        }
        assert!(
            outcomes[0] > 0 && outcomes[1] > 0,
            "{format:?}: {outcomes:?}"
        );
    }
    let readable = |seed: &u64| {
        let mut random = Random::new(*seed);
        let table = damaged(
            include_str!("../../examples/five_bus_droop.csv"),
            &mut random,
        )
        .parse::<ParameterTable>();
        damaged("-(2.5e-1*s + 1)^3/(s^2 + 4)^2", &mut random)
            .parse::<Rational>()
            .is_ok()
            || table.is_ok()
    };
    assert!((1..2000).contains(&(0..2000).filter(readable).count()));
}

#[test]
fn input_past_the_limits_is_refused_by_name() {
    let model = |expression: &str| {
        (
            format!("[[node]]\nname = 'a'\ntransfer = '{expression}'"),
            Format::Toml,
        )
    };
    let cases = [
        model("(s+1)^1000000000"),
        model("1e999999999"),
        model("9^9^9"),
        model(&"(".repeat(200_000)),
        model(&"-".repeat(200_000)),
        model(&"9".repeat(200_000)),
        model(&format!("1{}", "/(s + 1.1)".repeat(100))),
        model(&format!("1{}", "*1.23456789".repeat(100_000))),
        (
            "%%MatrixMarket matrix coordinate real general\n100000000000 100000000000 1\n".into(),
            Format::MatrixMarket,
        ),
        (
            format!("mpc.baseMVA = {};", "(".repeat(200_000)),
            Format::Matpower,
        ),
        (
            format!("mpc.bus = {};", "[".repeat(200_000)),
            Format::Matpower,
        ),
        (
            format!("x = [1 1];{}", "x = [x x];".repeat(60)),
            Format::Matpower,
        ),
        ("[".repeat(200_000), Format::Json),
        (format!("a = {}", "[".repeat(200_000)), Format::Toml),
    ];
    for (text, format) in cases {
        let message = Input::parse(&text, format)
            .and_then(|input| input.build(&Settings::default()))
            .unwrap_err()
            .to_string();
        assert!(
            message.len() < 300 && (message.contains("limit") || message.contains("recurs")),
            "{text:.40}: {message}"
        );
    }
}
