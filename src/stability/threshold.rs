//! The value of a parameter at which stability is lost.

use super::options::Options;
use super::report::Verdict;
use crate::error::{Error, ModelError};
use crate::network::Network;

/// The range is first scanned in this many equal steps. An unstable window narrower than one can be missed.
const STEPS: usize = 16;
/// The threshold is located to this share of its own size.
const PRECISION: f64 = 1e-4;
/// Enough halvings for that, unless the threshold is at 0.
const HALVINGS: usize = 40;

/// The value at which a method first stops finding the network stable, going from `from` to `to`.
///
/// `build` makes the network for one value. The result is `from` if the network is not found
/// stable there, and `None` if it is found stable all the way. With [`Method::Poles`](super::Method)
/// or `Count` this is the true threshold; with a certificate, the limit of what it proves.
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
    mut build: impl FnMut(f64) -> Result<Network, Error>,
    from: f64,
    to: f64,
    options: impl Into<Options>,
) -> Result<Option<f64>, Error> {
    ModelError::check_finite("an end of the range", &[from, to, to - from])?;
    let options = options.into();
    let quick = options.silent().verdict_only();
    let mut is_stable = |value: f64| match build(value)?.check_with(&quick) {
        Err(Error::IllPosed { .. }) => Ok(false),
        checked => checked.map(|report| report.verdict == Verdict::Stable),
    };
    let mut good = from;
    for step in 0..=STEPS {
        options.notify("scanning the range", step as f64 / STEPS as f64);
        let mut bad = from + (to - from) * step as f64 / STEPS as f64;
        if is_stable(bad)? {
            good = bad;
            continue;
        }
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
            if is_stable(middle)? {
                good = middle;
            } else {
                bad = middle;
            }
        }
        return Ok(Some(0.5 * (good + bad)));
    }
    Ok(None)
}
