//! Verdicts from numerical evidence: the count, dense eigenvalues, and one confirming the other.

use super::certify::Certifier;
use super::options::Options;
use super::poles::{self, Eigenvalues};
use super::report::{Method, Report, Verdict};
use crate::error::Error;

/// The count's verdict, with the unstable poles that can be located.
pub(super) fn by_count(certifier: &Certifier, options: &Options) -> Report {
    let network = certifier.determinants().network;
    let count = certifier.count();
    let mut report = match &count.tally {
        Ok(tally) => tally.report(network, Method::Count),
        Err(reason) => Report::inconclusive(network, Method::Count, reason),
    };
    if let Ok(tally) = count.tally
        && tally.unstable > 0
        && !options.verdict_only
    {
        report.poles = if network.has_delay {
            network.growing_poles(tally.unstable)
        } else {
            poles::locate(
                certifier.determinants(),
                options,
                count.sizes.clone(),
                tally.unstable,
            )
        };
    }
    report
}

/// The eigenvalues' verdict. If their errors leave a side open the count decides.
pub(super) fn by_eigenvalues(certifier: &Certifier, options: &Options) -> Result<Report, Error> {
    let network = certifier.determinants().network;
    // With delays or junctions no matrix has just the poles as its eigenvalues, so only a count can vouch for them.
    if !network.has_state_matrix() {
        let mut report = by_count(certifier, &options.clone().verdict_only());
        report.method = Method::Poles;
        if !options.verdict_only {
            report.poles = network.all_poles()?.least_stable;
        }
        return Ok(report);
    }
    let eigenvalues = Eigenvalues::of(network)?;
    let mut report = eigenvalues.tally().report(network, Method::Poles);
    let doubtful = eigenvalues.doubtful();
    if doubtful > 0 {
        let doubt = format!("Rounding leaves the side of {doubtful} of the eigenvalues open");
        let counted = by_count(certifier, options);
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
