//! The `sectorial` command: a thin shell on the library.

mod arguments;
mod console;
#[path = "../../printable.rs"]
mod printable;

use arguments::{Arguments, Command, Source, Tests};
use console::Console;
use printable::printable;
use sectorial::io::{Input, Settings};
use sectorial::{Complex, Error, Method, Network, Options, Verdict, plot};
use serde_json::json;
use std::{path::Path, process::ExitCode};

// The exit codes.
const SUCCESS: u8 = 0;
const UNSTABLE: u8 = 1;
const BAD_INPUT: u8 = 2;
const INCONCLUSIVE: u8 = 3;

/// Above this many states, `threshold` leaves dense eigenvalues out of its comparison.
const COMPARED_STATES: usize = 1_000;

fn main() -> ExitCode {
    let arguments = Arguments::read();
    let console = Console::new(arguments.json);
    ExitCode::from(run(&arguments.command, &console).unwrap_or_else(|error| {
        console.remark(&format!("error: {error}"));
        BAD_INPUT
    }))
}

fn run(command: &Command, console: &Console) -> Result<u8, Error> {
    match command {
        Command::Check {
            source,
            method,
            tests,
            plot,
        } => with_network(source, console, |_, _, network| {
            let report = network.check_with(options(*method, tests, console))?;
            save(plot.as_deref(), || plot::bands(network, &report))?;
            console.show(&report, &report)?;
            Ok(match report.verdict {
                Verdict::Stable | Verdict::Marginal => SUCCESS,
                Verdict::Unstable => UNSTABLE,
                Verdict::Inconclusive => INCONCLUSIVE,
            })
        }),
        Command::Poles { source, plot } => with_network(source, console, |_, _, network| {
            for note in network.notes() {
                console.remark(&format!("note: {note}"));
            }
            let poles = network.poles()?;
            if let Some(warning) = poles.warning() {
                console.remark(&format!("warning: {warning}"));
            }
            save(plot.as_deref(), || plot::poles(&poles))?;
            console.show(&poles, &poles)?;
            Ok(SUCCESS)
        }),
        Command::Asymmetry { source, at } => with_network(source, console, |_, _, network| {
            let asymmetry = at.map_or_else(
                || network.static_asymmetry(),
                |omega| network.asymmetry(Complex::new(0.0, omega)),
            );
            let asymmetry = asymmetry.map_err(|reason| Error::Input(reason.to_string()))?;
            if !asymmetry.has_common_nodes() {
                console.remark("note: the nodes are not of the form T0(s)/m, so these values describe the coupling but prove nothing");
            }
            let summary = asymmetry.summary();
            console.show(&summary, &summary)?;
            Ok(SUCCESS)
        }),
        Command::Threshold {
            source,
            parameter,
            from,
            to,
            method,
            tests,
        } => with_network(source, console, |input, settings, network| {
            let build = |value: f64| {
                let mut settings = settings.clone();
                settings.parameters.push((parameter.clone(), value));
                Ok(input.build(&settings)?.network)
            };
            let mut found = Vec::new();
            for method in threshold_methods(*method, network) {
                let options = options(method, tests, console);
                found.push((method, sectorial::threshold(build, *from, *to, options)?));
            }
            show_thresholds(console, parameter, *from, *to, &found)?;
            Ok(SUCCESS)
        }),
        Command::Flow { file } => {
            let case = sectorial::io::read_case(file)?;
            for warning in case.warnings() {
                console.remark(&format!("warning: {}: {warning}", file.display()));
            }
            let buses = case.power_flow().map_err(|cause| Error::File {
                path: file.display().to_string(),
                cause: Box::new(cause),
            })?;
            let rows: String = buses
                .iter()
                .map(|bus| format!("\n{},{:.10},{:.8}", bus.bus, bus.vm, bus.va_deg))
                .collect();
            console.show(&json!({ "buses": buses }), &format!("bus,vm,va_deg{rows}"))?;
            Ok(SUCCESS)
        }
    }
}

/// Reads and builds the source, and names its file in any error of `work`.
fn with_network(
    source: &Source,
    console: &Console,
    work: impl FnOnce(&Input, &Settings, &Network) -> Result<u8, Error>,
) -> Result<u8, Error> {
    let input = Input::read(&source.file)?;
    let settings = source.settings()?;
    let built = input.build(&settings)?;
    for warning in &built.warnings {
        console.remark(&format!("warning: {}: {warning}", source.file.display()));
    }
    work(&input, &settings, &built.network).map_err(|error| input.locate(error))
}

fn options(method: Method, Tests { tests }: &Tests, console: &Console) -> Options {
    let options = Options::new(method).on_progress(console.observer());
    if tests.is_empty() {
        options
    } else {
        options.tests(tests.iter().copied())
    }
}

fn save(path: Option<&Path>, draw: impl FnOnce() -> Result<String, Error>) -> Result<(), Error> {
    let Some(path) = path else { return Ok(()) };
    std::fs::write(path, draw()?).map_err(|cause| Error::File {
        path: path.display().to_string(),
        cause: Box::new(Error::Input(format!("cannot be written: {cause}"))),
    })
}

/// The method that was asked for, or else all that the network's size allows.
fn threshold_methods(asked: Option<Method>, network: &Network) -> Vec<Method> {
    if let Some(method) = asked {
        return vec![method];
    }
    let mut methods = vec![Method::Local, Method::Network, Method::Count];
    if network.states() <= COMPARED_STATES {
        methods.push(Method::Poles);
    }
    methods
}

/// The last method is the one asked for, or the one nearest the truth.
fn show_thresholds(
    console: &Console,
    parameter: &str,
    from: f64,
    to: f64,
    found: &[(Method, Option<f64>)],
) -> Result<(), Error> {
    let lines = found.iter().map(|(method, threshold)| match threshold {
        None => format!("{method:<8} stable for all {parameter} from {from} to {to}"),
        Some(value) if *value == from => {
            format!("{method:<8} not found stable at {parameter} = {from}")
        }
        Some(value) => format!(
            "{method:<8} stable until {parameter} = {}",
            format!("{value:.3e}").parse().unwrap_or(*value)
        ),
    });
    let methods: serde_json::Map<_, _> = found
        .iter()
        .map(|(method, threshold)| (method.to_string(), json!(threshold)))
        .collect();
    let (method, threshold) = found.last().copied().unzip();
    let data = json!({ "parameter": parameter, "threshold": threshold, "method": method, "methods": methods });
    console.show(
        &data,
        &lines
            .map(|line| printable(&line))
            .collect::<Vec<_>>()
            .join("\n"),
    )
}
