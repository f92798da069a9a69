//! The `sectorial` command: a thin shell on the library.

mod arguments;
mod console;
mod fit;
#[path = "../../printable.rs"]
mod printable;
mod sweep;
mod threshold;

use arguments::{Arguments, Command, Source, Tests};
use console::Console;
use sectorial::io::{Input, Settings};
use sectorial::{Complex, Error, Method, ModeOptions, Network, Options, Verdict, plot};
use serde_json::json;
use std::{path::Path, process::ExitCode};

// The exit codes.
const SUCCESS: u8 = 0;
const UNSTABLE: u8 = 1;
const BAD_INPUT: u8 = 2;
const INCONCLUSIVE: u8 = 3;

/// The GNU allocator returns freed memory to the kernel, unless it has seen a block of half that size freed
/// before. Fetching the same buffers anew for every cell of a proof would cost a tenth of the time.
fn keep_freed_memory() {
    /// The largest block that it learns from. The pages are never touched.
    const BYTES: usize = 31 << 20;
    drop(std::hint::black_box(Vec::<u8>::with_capacity(BYTES)));
}

fn main() -> ExitCode {
    keep_freed_memory();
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
        } => with_network(source, console, |network| {
            let report = network.check_with(options(*method, tests, console))?;
            save(plot.as_deref(), || plot::bands(network, &report))?;
            console.show(&report, &report)?;
            Ok(match report.verdict {
                Verdict::Stable | Verdict::Marginal => SUCCESS,
                Verdict::Unstable => UNSTABLE,
                Verdict::Inconclusive => INCONCLUSIVE,
            })
        }),
        Command::Poles { source, plot } => with_network(source, console, |network| {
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
        Command::Modes {
            source,
            damping,
            below,
            limit,
            plot,
        } => with_network(source, console, |network| {
            let options = ModeOptions::new()
                .damping(*damping)
                .below(below.unwrap_or(f64::INFINITY))
                .limit(*limit)
                .on_progress(console.observer());
            let modes = network.modes(&options)?;
            save(plot.as_deref(), || plot::modes(&modes))?;
            console.show(&modes, &modes)?;
            Ok(SUCCESS)
        }),
        Command::Asymmetry { source, at } => with_network(source, console, |network| {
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
        } => {
            let range = threshold::Range {
                parameter,
                from: *from,
                to: *to,
            };
            threshold::run(source, &range, *method, tests, console)?;
            Ok(SUCCESS)
        }
        Command::Sweep { source, grid } => with_network(source, console, |network| {
            for note in network.notes() {
                console.remark(&format!("note: {note}"));
            }
            sweep::run(network, grid, console)?;
            Ok(SUCCESS)
        }),
        Command::Fit {
            source,
            order,
            plot,
        } => {
            fit::run(source, *order, plot.as_deref(), console)?;
            Ok(SUCCESS)
        }
        Command::Flow { file } => {
            let case = sectorial::io::read_case(file)?;
            for warning in case.warnings() {
                console.remark(&format!("warning: {}: {warning}", file.display()));
            }
            let buses = case.power_flow().map_err(|cause| Error::File {
                path: file.display().to_string(),
                cause: Box::new(cause),
            })?;
            if let Some(warning) = case.collapse_warning(&buses) {
                console.remark(&format!("warning: {}: {warning}", file.display()));
            }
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
    work: impl FnOnce(&Network) -> Result<u8, Error>,
) -> Result<u8, Error> {
    let input = Input::read(&source.file)?;
    let network = build(&input, source, &source.settings()?, console)?;
    let status = work(&network).map_err(|error| input.locate(error));
    // The process is about to end, and freeing a large network piece by piece would only delay that.
    std::mem::forget((input, network));
    status
}

/// Builds the network, and passes on the reader's warnings.
fn build(
    input: &Input,
    source: &Source,
    settings: &Settings,
    console: &Console,
) -> Result<Network, Error> {
    let built = input.build(settings)?;
    for warning in &built.warnings {
        console.remark(&format!("warning: {}: {warning}", source.file.display()));
    }
    Ok(built.network)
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
