//! The value of a parameter at which stability is lost.

use super::modes::ModeOptions;
use super::options::Options;
use super::report::{Loss, Report, Threshold, Verdict};
use crate::error::{Error, ModelError};
use crate::network::{FrequencyUnit, Network};

/// The range is first scanned in this many equal steps. An unstable window narrower than one can be missed.
const STEPS: usize = 16;
/// The threshold is located to this share of its own size.
const PRECISION: f64 = 1e-4;
/// Enough halvings for that, unless the threshold is at 0.
const HALVINGS: usize = 40;
/// A pole with a damping ratio closer to 0 than this is taken to lie on the axis.
const ON_AXIS: f64 = 1e-9;

/// The value at which a method first stops finding the network stable, going from `from` to `to`.
///
/// `build` makes the network for one value. The result is `from` if the network is not found
/// stable there, and `None` if it is found stable all the way. With [`Method::Poles`](super::Method)
/// or `Count` this is the true threshold; with a certificate, the limit of what it proves. A value at
/// which the operating point ceases to exist is a threshold too; [`explain_threshold`] tells which it is.
///
/// ```
/// use sectorial::{General, Method, Network, s, threshold};
///
/// let third_order = |gain: f64| {
///     let mut network = Network::new();
///     let plant = network.add_node("plant", 1.0 / (s() + 1.0).powi(3))?;
///     network.add_edge([plant], General(gain))?;
///     Ok(network)
/// };
/// let critical = threshold(third_order, 1.0, 20.0, Method::Local)?.unwrap();
/// assert!((critical - 8.0).abs() < 0.01);
/// # Ok::<(), sectorial::Error>(())
/// ```
pub fn threshold(
    build: impl FnMut(f64) -> Result<Network, Error>,
    from: f64,
    to: f64,
    options: impl Into<Options>,
) -> Result<Option<f64>, Error> {
    Ok(search(build, from, to, &options.into())?.map(|found| found.value))
}

/// The same search as [`threshold`], with the cause and the frequency at which stability is lost.
///
/// ```
/// use sectorial::{General, Loss, Method, Network, explain_threshold, s};
///
/// let third_order = |gain: f64| {
///     let mut network = Network::new();
///     let plant = network.add_node("plant", 1.0 / (s() + 1.0).powi(3))?;
///     network.add_edge([plant], General(gain))?;
///     Ok(network)
/// };
/// let found = explain_threshold(third_order, 1.0, 20.0, Method::Count)?.unwrap();
/// assert!(found.stable_at_start && found.cause == Loss::Unstable);
/// assert!((found.frequency.unwrap() - 3_f64.sqrt()).abs() < 1e-3);
/// # Ok::<(), sectorial::Error>(())
/// ```
pub fn explain_threshold(
    build: impl FnMut(f64) -> Result<Network, Error>,
    from: f64,
    to: f64,
    options: impl Into<Options>,
) -> Result<Option<Threshold>, Error> {
    Ok(search(build, from, to, &options.into())?.map(Found::explained))
}

/// What a method made of a value at which it does not find the network stable.
enum Failure {
    Checked(Box<(Network, Report)>),
    Refused(Loss, Error),
}

struct Found {
    value: f64,
    stable_at_start: bool,
    /// At the nearest value that was tried beyond it.
    failure: Failure,
}

/// The loss that an error stands for, if it is one.
fn loss_in(error: &Error) -> Option<Loss> {
    match error {
        Error::NoConvergence { .. } | Error::NotEquilibrium { .. } => Some(Loss::NoOperatingPoint),
        Error::IllPosed { .. } => Some(Loss::IllPosed),
        Error::File { cause, .. } | Error::Line { cause, .. } => loss_in(cause),
        _ => None,
    }
}

fn search(
    mut build: impl FnMut(f64) -> Result<Network, Error>,
    from: f64,
    to: f64,
    options: &Options,
) -> Result<Option<Found>, Error> {
    ModelError::check_finite("an end of the range", &[from, to, to - from])?;
    let quick = options.silent().verdict_only();
    let mut failure_at = |value: f64| -> Result<Option<Failure>, Error> {
        let checked = build(value).and_then(|network| Ok((network.check_with(&quick)?, network)));
        match checked {
            Ok((report, _)) if report.verdict == Verdict::Stable => Ok(None),
            Ok((report, network)) => Ok(Some(Failure::Checked(Box::new((network, report))))),
            Err(error) => match loss_in(&error) {
                // Without an operating point at the start, there is nothing to follow.
                Some(Loss::NoOperatingPoint) if value == from => Err(error),
                Some(loss) => Ok(Some(Failure::Refused(loss, error))),
                None => Err(error),
            },
        }
    };
    let mut good = from;
    for step in 0..=STEPS {
        options.notify("scanning the range", step as f64 / STEPS as f64);
        let mut bad = from + (to - from) * step as f64 / STEPS as f64;
        let Some(mut failure) = failure_at(bad)? else {
            good = bad;
            continue;
        };
        for _ in 0..HALVINGS {
            let wanted = PRECISION * good.abs().max(bad.abs());
            if (bad - good).abs() <= wanted {
                break;
            }
            options.notify(
                "locating the threshold",
                (wanted / (bad - good).abs()).powf(0.25),
            );
            let middle = 0.5 * (good + bad);
            if let Some(nearer) = failure_at(middle)? {
                failure = nearer;
                bad = middle;
            } else {
                good = middle;
            }
        }
        return Ok(Some(Found {
            value: 0.5 * (good + bad),
            stable_at_start: step > 0,
            failure,
        }));
    }
    Ok(None)
}

impl Found {
    fn explained(self) -> Threshold {
        let mut threshold = Threshold {
            value: self.value,
            stable_at_start: self.stable_at_start,
            cause: Loss::Inconclusive,
            frequency: None,
            detail: None,
            unit: FrequencyUnit::default(),
        };
        let (network, report) = match self.failure {
            Failure::Checked(checked) => *checked,
            Failure::Refused(cause, error) => {
                let detail = Some(error.to_string());
                return Threshold {
                    cause,
                    detail,
                    ..threshold
                };
            }
        };
        threshold.unit = network.unit;
        if network.has_scans() {
            let cause = if report.verdict == Verdict::Unstable {
                Loss::Unstable
            } else {
                Loss::Inconclusive
            };
            let detail = (cause == Loss::Inconclusive).then_some(report.reason);
            return Threshold {
                cause,
                frequency: report.undecided_at,
                detail,
                ..threshold
            };
        }
        // A certificate never says unstable, but it may have failed for no other reason.
        let damping = if report.verdict == Verdict::Marginal {
            ON_AXIS
        } else {
            -ON_AXIS
        };
        let modes = network
            .modes(&ModeOptions::new().damping(damping).limit(1))
            .ok();
        let crossing = modes
            .filter(|found| found.confirmed)
            .and_then(|found| found.modes.into_iter().next());
        threshold.cause = match report.verdict {
            Verdict::Marginal => Loss::Marginal,
            Verdict::Inconclusive if crossing.is_none() => Loss::Inconclusive,
            _ => Loss::Unstable,
        };
        if threshold.cause == Loss::Inconclusive {
            let band = report.bands.iter().find(|band| band.test.is_none());
            let indentation = report
                .indentations
                .iter()
                .find(|indentation| !indentation.cleared);
            threshold.frequency = band
                .map(|band| band.at)
                .or(indentation.map(|failed| failed.frequency));
        } else if let Some(mode) = crossing {
            threshold.frequency = Some(mode.value.im);
            threshold.detail = mode.participation.into_iter().next().map(|most| most.name);
        }
        threshold
    }
}
