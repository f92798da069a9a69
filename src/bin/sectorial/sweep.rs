//! The command `sweep`.

use crate::arguments::Frequencies;
use crate::console::Console;
use crate::printable::printable;
use sectorial::{Curve, Error, Network};
use std::f64::consts::TAU;
use std::fmt::Write;

const HEADER: &str = "kind,name,omega_rad_s,frequency_hz,phase_min_deg,phase_max_deg,gain";

pub fn run(network: &Network, grid: &Frequencies, console: &Console) -> Result<(), Error> {
    let frequencies = frequencies(network, grid)?;
    let curves = network.sweep_all(&frequencies)?;
    if console.shows_json() {
        let curves: Vec<Curve> = curves.collect();
        return console.show(
            &serde_json::json!({ "frequencies": frequencies, "components": curves }),
            &"",
        );
    }
    let columns: Vec<String> = frequencies
        .iter()
        .map(|omega| format!("{omega:.9e},{:.9e}", omega / TAU))
        .collect();
    let rows = curves.map(|curve| rows(&curve, &columns));
    console.stream([format!("{HEADER}\n")].into_iter().chain(rows))
}

fn frequencies(network: &Network, grid: &Frequencies) -> Result<Vec<f64>, Error> {
    /// If only one end is given, and the usual other end is on the wrong side, it is this factor away.
    const SPAN: f64 = 100.0;
    let (lowest, highest) = network.frequency_range().into_inner();
    let from = grid
        .from
        .unwrap_or_else(|| lowest.min(grid.to.unwrap_or(f64::INFINITY) / SPAN));
    let to = grid.to.unwrap_or_else(|| highest.max(from * SPAN));
    if !(from > 0.0 && from <= to && (to / from).is_finite()) {
        return Err(Error::Input(format!(
            "a sweep needs 0 < --from ≤ --to, both finite, but they are {from} and {to}"
        )));
    }
    let share = |k: u32| f64::from(k) / f64::from(grid.points - 1).max(1.0);
    Ok((0..grid.points)
        .map(|k| (from * (to / from).powf(share(k))).min(to))
        .collect())
}

/// The phases are left empty where a component has none, and the gain at a pole.
fn rows(curve: &Curve, frequencies: &[String]) -> String {
    let name = as_text(&curve.name);
    let mut rows = String::new();
    for (response, frequency) in curve.responses.iter().zip(frequencies) {
        let phases = response.phases.map_or(",".into(), |sector| {
            format!(
                "{:.6},{:.6}",
                sector.min.to_degrees(),
                sector.max.to_degrees()
            )
        });
        let gain = if response.gain.is_finite() {
            format!("{:.9e}", response.gain)
        } else {
            String::new()
        };
        // Writing to a string cannot fail.
        let _ = writeln!(rows, "{},{name},{frequency},{phases},{gain}", curve.kind);
    }
    rows
}

/// A name as a CSV field. One that a spreadsheet would take for a formula, a number, a date or a truth
/// value gets a leading apostrophe.
fn as_text(name: &str) -> String {
    const MONTHS: [&str; 12] = [
        "january",
        "february",
        "march",
        "april",
        "may",
        "june",
        "july",
        "august",
        "september",
        "october",
        "november",
        "december",
    ];
    let name = printable(name);
    let lower = name.to_lowercase();
    let word = lower.trim_end_matches(|c: char| !c.is_alphabetic());
    let is_date =
        word.len() >= 3 && word != lower && MONTHS.iter().any(|month| month.starts_with(word));
    let is_plain =
        name.starts_with(char::is_alphabetic) && !is_date && lower != "true" && lower != "false";
    format!(
        "\"{}{}\"",
        if is_plain { "" } else { "'" },
        name.replace('"', "\"\"")
    )
}
