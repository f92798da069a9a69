//! One known response, written in every layout that is read, and files that are not.

use crate::command::{command, finish, scratch};
use crate::damage::damaged;
use crate::random::Random;
use sectorial::io::{ScanSettings, read_scan};
use sectorial::nalgebra::{DMatrix, dmatrix};
use sectorial::{Complex, Error, Scan};
use std::f64::consts::TAU;

/// An admittance that is not symmetric, so that a transposed reading shows.
fn admittance(hertz: f64) -> DMatrix<Complex> {
    let lag = Complex::new(1.0, hertz / 4.0).inv();
    dmatrix![0.02 * lag + 0.01, 0.003 * lag; -0.008 * lag * lag, 0.03 * lag]
}

/// A header, and a row for each of 1 to 12 Hz.
fn file(header: &str, row: impl Fn(f64) -> String) -> String {
    (1..=12).fold(header.to_string(), |text, hertz| {
        text + &row(f64::from(hertz)) + "\n"
    })
}

/// The entries in the order in which they are stored, which is by columns.
fn joined(matrix: &DMatrix<Complex>, entry: impl Fn(&Complex) -> String) -> String {
    matrix.iter().map(entry).collect()
}

fn layouts() -> [(&'static str, String); 5] {
    let by_rows = |hertz| admittance(hertz).transpose();
    let scattering = |hertz| {
        let (identity, normalised) = (
            DMatrix::identity(2, 2),
            admittance(hertz) * Complex::from(75.0),
        );
        (&identity - &normalised) * (identity + normalised).try_inverse().unwrap()
    };
    let lagging = |hertz| by_rows(hertz).map_with_location(|i, j, x| if i == j { x } else { -x });
    let impedance = |hertz| {
        (admittance(hertz) * Complex::from(50.0))
            .try_inverse()
            .unwrap()
    };
    let in_decibels =
        |x: &Complex| format!(";{};{}", 20.0 * x.norm().log10(), x.arg().to_degrees());
    [
        (
            "plain.csv",
            file("f (Hz),re,im,re,im,re,im,re,im\n", |f| {
                format!(
                    "{f}{}",
                    joined(&by_rows(f), |x| format!(",{},{}", x.re, x.im))
                )
            }),
        ),
        (
            "bode.csv",
            file("rad/s;dB;deg;dB;deg;dB;deg;dB;deg\n", |f| {
                format!("{}{}", TAU * f, joined(&by_rows(f), in_decibels)).replace('.', ",")
            }),
        ),
        (
            "waves.s2p",
            file("! A two-port\n# r 75 kHz\n", |f| {
                format!(
                    "{}{}",
                    f / 1e3,
                    joined(&scattering(f), |x| format!(
                        " {} {}",
                        x.norm(),
                        x.arg().to_degrees()
                    ))
                )
            }),
        ),
        (
            "ohms.s2p",
            file("# Hz Z RI\n", |f| {
                format!(
                    "{f}{}",
                    joined(&impedance(f), |x| format!(" {} {}", x.re, x.im))
                )
            }),
        ),
        (
            "tool.txt",
            file("f\tbus_d\tbus_q\n", |f| {
                format!(
                    " ({f}+0j){}",
                    joined(&lagging(f), |x| format!("\t ({:e}{:+e}j)", x.re, x.im))
                )
            }),
        ),
    ]
}

fn read(name: &str, text: &str, settings: &ScanSettings) -> Result<Scan, Error> {
    let path = scratch(name);
    std::fs::write(&path, text).unwrap();
    read_scan(path, settings)
}

#[test]
fn every_layout_gives_the_same_samples() {
    let mut inverting = ScanSettings::default();
    inverting.invert = true;
    for (name, text) in layouts() {
        let scan = read(name, &text, &ScanSettings::default()).unwrap();
        let inverse = read(name, &text, &inverting).unwrap();
        assert_eq!(scan.samples().len(), 12);
        for (((omega, value), (_, inverse)), hertz) in
            scan.samples().zip(inverse.samples()).zip(1..)
        {
            assert!((omega / TAU - f64::from(hertz)).abs() < 1e-12, "{name}");
            assert!(
                (value - admittance(f64::from(hertz))).norm() < 1e-14,
                "{name}"
            );
            assert!(
                (value * inverse - DMatrix::identity(2, 2)).norm() < 1e-12,
                "{name}"
            );
        }
    }
}

#[test]
fn a_bad_scan_is_refused_with_its_file_row_and_cause() {
    let good = file("Hz,re,im\n", |hertz| format!("{hertz},1,0"));
    for (text, place, cause) in [
        (good.replace("Hz", "f"), "line 1", "unit"),
        (good.replace("\n5,", "\n-5,"), "line 6", "negative"),
        (good.replace("\n5,", "\n4,"), "line 6", "repeat"),
        (good.replace("\n5,1,0", "\n5,1"), "line 6", ""),
        (good.replace("\n5,1", "\n5,nan"), "line 6", "finite"),
        (good[..30].to_string(), "", ""),
    ] {
        let message = read("bad.csv", &text, &ScanSettings::default())
            .unwrap_err()
            .to_string();
        assert!(
            ["bad.csv", place, cause]
                .iter()
                .all(|part| message.contains(part)),
            "{message}"
        );
    }
}

#[test]
fn a_header_is_obeyed_or_refused_but_never_ignored() {
    let mut settings = ScanSettings::default();
    settings.unit = Some("Hz".into());
    let first_sample = |header: &str| {
        let scan = read(
            "header.csv",
            &file(header, |hertz| format!("{hertz},20,90")),
            &settings,
        )
        .ok()?;
        scan.samples().next().map(|(_, value)| value[0])
    };
    for (header, re, im) in [
        ("# from the bench\n", 20.0, 90.0),
        ("f,Re(Z)/Ohm,-Im(Z)/Ohm\n", 20.0, -90.0),
        ("f,Magnitude (dBOhm),-Phase (deg)\n", 0.0, -10.0),
        ("Sweep 1\n# f,mag,deg\n# exported today\n", 0.0, 20.0),
    ] {
        assert!(
            (first_sample(header).unwrap() - Complex::new(re, im)).norm() < 1e-12,
            "{header}"
        );
    }
    for header in [
        "# f,mag,phase\n",
        "# f,im,re\n",
        "Hz,abs,angle,note\n",
        "Freq Mag dB Phase\n---\n",
        "# Hz S MA R 1\n",
    ] {
        assert_eq!(first_sample(header), None, "{header}");
    }
}

#[test]
fn the_scan_readers_survive_damage() {
    for (name, text) in layouts() {
        let name = format!("damaged-{name}");
        let is_read = |seed: &u64| {
            read(
                &name,
                &damaged(&text, &mut Random::new(*seed)),
                &ScanSettings::default(),
            )
            .is_ok()
        };
        assert!(
            (1..200).contains(&(0..200).filter(is_read).count()),
            "{name}"
        );
    }
}

#[test]
fn a_printed_fit_stands_in_for_its_scan() {
    let model = include_str!("../../examples/scanned_inverter.toml");
    let (status, value, _) = finish(&mut command("fit inverter_scan.csv"));
    assert_eq!(status, 0);
    let (before, _) = model.split_once("{ scan").unwrap();
    let fitted = scratch("fitted.toml");
    std::fs::write(
        &fitted,
        before.to_string() + value.split_once('\n').unwrap().1,
    )
    .unwrap();
    for (reactance, status) in [(0.3, 0), (1.2, 1)] {
        let check = format!("check --set x={reactance}");
        assert_eq!(
            finish(command(&check).arg("scanned_inverter.toml")).0,
            status
        );
        assert_eq!(finish(command(&check).arg(&fitted)).0, status);
    }
}
