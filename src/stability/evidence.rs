//! Verdicts from numerical evidence: the count, dense eigenvalues, and one confirming the other.

use super::count::Count;
use super::options::Options;
use super::poles::{self, Eigenvalues};
use super::report::{Method, Report, Verdict};
use crate::error::Error;
use crate::network::Network;

/// The count's verdict, with the unstable poles that can be located.
pub(super) fn by_count(network: &Network, options: &Options, count: &Count) -> Report {
    let mut report = match &count.tally {
        Ok(tally) => tally.report(network, Method::Count),
        Err(reason) => Report::inconclusive(network, Method::Count, reason),
    };
    if let Ok(tally) = count.tally
        && tally.unstable > 0
        && !options.verdict_only
    {
        report.poles = poles::locate(network, options, count.sizes.clone(), tally.unstable);
    }
    report.work.factorisations = count.factorisations;
    report
}

/// The eigenvalues' verdict. If their errors leave a side open the count decides.
pub(super) fn by_eigenvalues<'a>(
    network: &Network,
    options: &Options,
    count: impl FnOnce() -> &'a Count,
) -> Result<Report, Error> {
    let eigenvalues = Eigenvalues::of(network)?;
    let mut report = eigenvalues.tally().report(network, Method::Poles);
    let doubtful = eigenvalues.doubtful();
    if doubtful > 0 {
        let doubt = format!("Rounding leaves the side of {doubtful} of the eigenvalues open");
        let counted = by_count(network, options, count());
        let count_decides = match counted.verdict {
            Verdict::Unstable => true,
            Verdict::Stable | Verdict::Marginal => report.verdict != Verdict::Unstable,
            Verdict::Inconclusive => false,
        };
        if count_decides {
            let notes = vec![format!("{doubt}; a count of the winding placed them.")];
            report = Report {
                method: Method::Poles,
                notes,
                ..counted
            };
        } else if report.verdict == Verdict::Unstable {
            report.unstable_poles = None;
            report
                .notes
                .push(format!("{doubt}, so more may be unstable."));
        } else {
            let reason = format!(
                "{doubt}, and a count could not place them. {}",
                counted.reason
            );
            report = Report::inconclusive(network, Method::Poles, reason);
        }
    }
    if !options.verdict_only {
        let named = eigenvalues.least_stable(network);
        if !named.is_empty() {
            report.poles = named;
        }
        if matches!(report.verdict, Verdict::Stable | Verdict::Marginal) {
            report.least_damped = network.least_damped_among(&eigenvalues);
        }
    }
    Ok(report)
}
