//! The command `threshold`.

use crate::arguments::{Source, Tests};
use crate::console::Console;
use crate::printable::printable;
use sectorial::io::Input;
use sectorial::{Error, Loss, Method, Network, Threshold, explain_threshold};
use serde_json::{Map, json};

/// Above this many states, dense eigenvalues are left out of the comparison.
const COMPARED_STATES: usize = 1_000;

pub struct Range<'a> {
    pub parameter: &'a str,
    pub from: f64,
    pub to: f64,
}

pub fn run(
    source: &Source,
    range: &Range,
    method: Option<Method>,
    tests: &Tests,
    console: &Console,
) -> Result<(), Error> {
    let input = Input::read(&source.file)?;
    let settings = source.settings()?;
    let at = |value: f64| {
        let mut settings = settings.clone();
        settings.parameters.push((range.parameter.into(), value));
        settings
    };
    let at_start = crate::build(&input, source, &at(range.from), console)?;
    let mut found = Vec::new();
    for method in methods(method, &at_start) {
        let build = |value: f64| Ok(input.build(&at(value))?.network);
        let options = crate::options(method, tests, console);
        let threshold = explain_threshold(build, range.from, range.to, options);
        found.push((method, threshold.map_err(|error| input.locate(error))?));
    }

    // The last method is the one asked for, or the one nearest the truth.
    let Some((method, last)) = found.last() else {
        return Ok(());
    };
    let value = |threshold: &Option<Threshold>| threshold.as_ref().map(|found| found.value);
    let values: Map<_, _> = found
        .iter()
        .map(|(method, found)| (method.to_string(), json!(value(found))))
        .collect();
    let details: Map<_, _> = found
        .iter()
        .map(|(method, found)| (method.to_string(), json!(found)))
        .collect();
    let data = json!({
        "parameter": range.parameter,
        "threshold": value(last),
        "method": method,
        "stable_at_start": last.as_ref().is_none_or(|found| found.stable_at_start),
        "cause": last.as_ref().map(|found| found.cause),
        "frequency": last.as_ref().and_then(|found| found.frequency),
        "methods": values,
        "details": details,
    });
    let lines: Vec<String> = found
        .iter()
        .map(|(method, found)| {
            printable(&format!("{method:<8} {}", sentence(range, found.as_ref())))
        })
        .collect();
    console.show(&data, &lines.join("\n"))
}

/// The method that was asked for, or else all that the network's size allows.
fn methods(asked: Option<Method>, network: &Network) -> Vec<Method> {
    if let Some(method) = asked {
        return vec![method];
    }
    if network.has_scans() {
        return vec![Method::Count];
    }
    let mut methods = vec![Method::Local, Method::Network, Method::Count];
    // With delays, the method poles takes its verdict from the count.
    if network.states() <= COMPARED_STATES && !network.has_delay() {
        methods.push(Method::Poles);
    }
    methods
}

fn sentence(
    &Range {
        parameter,
        from,
        to,
    }: &Range,
    found: Option<&Threshold>,
) -> String {
    match found {
        None => {
            format!("stable at every {parameter} that was tried, in even steps from {from} to {to}")
        }
        Some(found) if found.stable_at_start => {
            let value = format!("{:.3e}", found.value)
                .parse()
                .unwrap_or(found.value);
            format!("stable until {parameter} = {value}; beyond it {found}")
        }
        Some(found) => {
            let state = match found.cause {
                Loss::Inconclusive => "not proved stable",
                Loss::Marginal => "only marginal",
                _ => "NOT STABLE",
            };
            format!("{state} at the start, {parameter} = {from}, so there is no threshold: {found}")
        }
    }
}
