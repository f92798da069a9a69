//! The command line.

use crate::printable::printable;
use clap::{Args, Parser, Subcommand};
use sectorial::io::{ParameterTable, ScanSettings, Settings};
use sectorial::{Error, Method, Test};
use std::path::PathBuf;

/// Tells whether a networked dynamical system is stable, why, and which node or edge is at fault.
///
/// Exit status: 0 stable or marginal, 1 unstable, 2 bad input, 3 inconclusive.
#[derive(Parser)]
#[command(version)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print the whole result as JSON
    #[arg(long, global = true)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// The verdict and its reasons
    Check {
        #[command(flatten)]
        source: Source,
        /// local, network, count, poles or auto
        #[arg(long, default_value = "auto")]
        method: Method,
        #[command(flatten)]
        tests: Tests,
        /// Draw phases, gains and bands against frequency
        #[arg(long, value_name = "OUT.svg")]
        plot: Option<PathBuf>,
    },
    /// The closed-loop poles, least stable first
    Poles {
        #[command(flatten)]
        source: Source,
        /// Draw the s-plane
        #[arg(long, value_name = "OUT.svg")]
        plot: Option<PathBuf>,
    },
    /// The least damped modes, who takes part in them, and their shapes, at any size
    Modes {
        #[command(flatten)]
        source: Source,
        /// Take the modes with a damping ratio under this; 0.05 is 5 %
        #[arg(
            long,
            value_name = "Z",
            default_value_t = 0.05,
            allow_hyphen_values = true
        )]
        damping: f64,
        /// Take only those with |s| under this, in rad/s
        #[arg(long, value_name = "OMEGA", allow_hyphen_values = true)]
        below: Option<f64>,
        /// Describe at most this many; all are counted
        #[arg(long, value_name = "N", default_value_t = 20)]
        limit: usize,
        /// Draw the modes with the damping line, and the weakest one's shape
        #[arg(long, value_name = "OUT.svg")]
        plot: Option<PathBuf>,
    },
    /// The Asymmetry Rayleigh coefficients of the coupling, and their bounds
    Asymmetry {
        #[command(flatten)]
        source: Source,
        /// Split L(iω) at this frequency in rad/s, instead of at zero frequency
        #[arg(long, value_name = "OMEGA")]
        at: Option<f64>,
    },
    /// Where a method first stops finding the network stable
    Threshold {
        #[command(flatten)]
        source: Source,
        /// The parameter to vary
        #[arg(long, value_name = "NAME")]
        parameter: String,
        /// The value to start from
        #[arg(long, value_name = "A", allow_hyphen_values = true)]
        from: f64,
        /// The value to go toward
        #[arg(long, value_name = "B", allow_hyphen_values = true)]
        to: f64,
        /// local, network, count, poles or auto; without it, the methods side by side
        #[arg(long)]
        method: Option<Method>,
        #[command(flatten)]
        tests: Tests,
    },
    /// Each component's phases and gain over frequency, as CSV
    ///
    /// The gain is the norm of a node's T or of an edge's whole W, which is twice that of an undirected weight.
    Sweep {
        #[command(flatten)]
        source: Source,
        #[command(flatten)]
        grid: Frequencies,
    },
    /// A rational fit of a measured frequency response, as a value for a model file
    Fit {
        #[command(flatten)]
        source: ScanSource,
        /// The number of poles [default: the fewest that reach the scan's noise]
        #[arg(long, value_name = "N")]
        order: Option<usize>,
        /// Draw the samples against the fit
        #[arg(long, value_name = "OUT.svg")]
        plot: Option<PathBuf>,
    },
    /// The power flow of a MATPOWER case, as CSV
    Flow {
        /// The case
        file: PathBuf,
    },
}

#[derive(Args)]
pub struct Source {
    /// A model (.toml, .json), a MATPOWER case (.m), or a graph: an edge list, a matrix, Matrix Market, GraphML, GML or Pajek
    pub file: PathBuf,
    /// diffusion or kuramoto for a graph; swing or droop for a case
    #[arg(long, value_name = "NAME")]
    model: Option<String>,
    /// Set a parameter; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, f64)>,
    /// A table of parameter values for single buses or nodes
    #[arg(long, value_name = "FILE")]
    table: Option<PathBuf>,
    /// Take r = 0 in the swing model's weights
    #[arg(long)]
    lossless: bool,
    /// Reverse every edge of a graph
    #[arg(long)]
    transpose: bool,
    /// Let every row of a graph set both directions
    #[arg(long)]
    undirected: bool,
}

#[derive(Args)]
pub struct ScanSource {
    /// A scan: CSV, Touchstone 1 (.s1p, .s2p), or Z-tool's text
    pub file: PathBuf,
    /// Take the inverse of each sample
    #[arg(long)]
    invert: bool,
    /// For CSV: Hz, kHz, MHz, GHz or rad/s, in place of what the header says
    #[arg(long)]
    unit: Option<String>,
    /// leads or lags [default: lags for Z-tool's files, and otherwise leads]
    #[arg(long, value_name = "SENSE")]
    q_axis: Option<String>,
    /// The response's own poles with Re s > 0
    #[arg(long, value_name = "N", default_value_t = 0)]
    unstable_poles: usize,
    /// As in a model file; it has no effect on a fit
    #[arg(long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
    passive_above: Option<bool>,
}

impl ScanSource {
    pub fn settings(&self) -> ScanSettings {
        let mut settings = ScanSettings::default();
        settings.invert = self.invert;
        settings.unit = self.unit.clone();
        settings.q_axis = self.q_axis.clone();
        settings.unstable_poles = self.unstable_poles;
        settings.passive_above = self.passive_above;
        settings
    }
}

#[derive(Args)]
pub struct Frequencies {
    /// The lowest frequency, in rad/s [default: a decade below the components' modes]
    #[arg(long, value_name = "OMEGA", allow_hyphen_values = true)]
    pub from: Option<f64>,
    /// The highest frequency, in rad/s [default: a decade above them]
    #[arg(long, value_name = "OMEGA", allow_hyphen_values = true)]
    pub to: Option<f64>,
    /// The number of frequencies, evenly spaced on a logarithmic scale
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    pub points: u32,
}

#[derive(Args)]
pub struct Tests {
    /// Let certificates use only these tests, such as rho,uniform-gain
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub tests: Vec<Test>,
}

fn assignment(text: &str) -> Result<(String, f64), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    let number = value
        .trim()
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite());
    Ok((
        name.trim().into(),
        number.ok_or_else(|| format!("'{value}' is not a finite number with a decimal point"))?,
    ))
}

impl Arguments {
    /// Reads the command line, or exits with a complaint or with help.
    pub fn read() -> Self {
        Self::try_parse().unwrap_or_else(|error| {
            // A complaint quotes the arguments, so it is composed again from printable ones.
            let shown = std::env::args_os().map(|argument| printable(&argument.to_string_lossy()));
            Self::try_parse_from(shown)
                .err()
                .unwrap_or_else(|| clap::Error::new(error.kind()))
                .exit()
        })
    }
}

impl Source {
    pub fn settings(&self) -> Result<Settings, Error> {
        let mut settings = Settings::default();
        settings.model = self.model.clone();
        settings.parameters = self.set.clone();
        (settings.lossless, settings.transpose, settings.undirected) =
            (self.lossless, self.transpose, self.undirected);
        settings.table = self.table.as_ref().map(ParameterTable::read).transpose()?;
        Ok(settings)
    }
}
