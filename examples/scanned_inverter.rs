//! An inverter that is known only by its admittance scan, on a grid that grows weaker.
//!
//! The scan is made here, from a model and with 0.2 % of noise, so that the result can be compared with the truth.
//! Given a file name, the example also saves it; that is where `inverter_scan.csv` comes from.

use sectorial::models::StiffSource;
use sectorial::models::{GridFollowingInverter, Junction, RlLine, Terminal};
use sectorial::{Complex, General, Method, Network, Scan, System, Transfer, threshold};
use std::error::Error;
use std::f64::consts::TAU;
use std::fmt::Write;

const NOISE: f64 = 0.002;

/// What a test bench would give: 40 frequencies a decade, from 0.5 Hz to 5 kHz.
fn measure(admittance: &System) -> Result<Scan, Box<dyn Error>> {
    let mut samples = Vec::new();
    for step in 0..=160 {
        let omega = TAU * 0.5 * 10_f64.powf(f64::from(step) / 40.0);
        let error = Complex::from_polar(NOISE, f64::from(step * step));
        samples.push((
            omega,
            admittance.evaluate(Complex::new(0.0, omega))? * (1.0 + error),
        ));
    }
    // Above the band an inverter is its filter, and so is passive.
    Ok(Scan::new(samples)?.passive_above(true))
}

/// The inverter at the end of a line with this reactance.
fn plant(inverter: impl Transfer, reactance: f64) -> Result<Network, sectorial::Error> {
    let mut network = Network::new();
    let grid = network.add_node("grid", StiffSource)?;
    let terminal = network.add_node("terminal", Junction { ports: 2 })?;
    network.add_named_edge(
        "line",
        [grid, terminal],
        RlLine::new(reactance / 8.0, reactance),
    )?;
    network.add_named_edge("inverter", [terminal], General(inverter))?;
    Ok(network)
}

fn as_csv(scan: &Scan) -> Result<String, std::fmt::Error> {
    let mut text = String::from("frequency (Hz),re dd,im dd,re dq,im dq,re qd,im qd,re qq,im qq\n");
    for (omega, value) in scan.samples() {
        write!(text, "{:.5}", omega / TAU)?;
        for entry in &value.transpose() {
            write!(text, ",{:.4e},{:.4e}", entry.re, entry.im)?;
        }
        writeln!(text)?;
    }
    Ok(text)
}

fn main() -> Result<(), Box<dyn Error>> {
    let control = GridFollowingInverter {
        pll_bandwidth: 40.0,
        ..Default::default()
    };
    let model = control.admittance(Terminal::new(Complex::from(1.0), Complex::from(0.9)))?;
    let scan = measure(&model)?;
    if let Some(path) = std::env::args().nth(1) {
        std::fs::write(path, as_csv(&scan)?)?;
    }

    println!("{}\n", plant(&scan, 0.3)?.check()?);
    let fit = scan.fit()?;
    for (name, inverter) in [
        ("samples", scan.system()?),
        ("fit", fit.system),
        ("true model", model),
    ] {
        if let Some(limit) = threshold(
            |reactance| plant(&inverter, reactance),
            0.1,
            1.5,
            Method::Count,
        )? {
            println!("By the {name}, the line's reactance may be up to {limit:.3}.");
        }
    }
    Ok(())
}
