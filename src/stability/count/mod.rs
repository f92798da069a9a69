//! The number of unstable poles, by the argument principle.
//!
//! Each strong component is counted alone, so that the rounding in one hides nothing in another.

mod determinant;
mod origin;
mod track;
mod winding;

use super::certificate::Cleared;
use super::{Method, Options, Report, Verdict, poles};
use crate::linalg::ZERO;
use crate::network::Network;
use determinant::Determinant;
use origin::Origin;

/// The nearest whole number, if the value is close enough to it to be trusted.
fn whole_number(value: f64) -> Option<usize> {
    ((value - value.round()).abs() < 0.1 && value > -0.5).then_some(value.round() as usize)
}

/// Numbers of poles, each with its conjugate.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tally {
    pub(super) unstable: usize,
    /// On the axis, away from 0.
    pub(super) on_axis: usize,
    pub(super) neutral: usize,
    /// The largest circle inside which poles were counted as neutral.
    pub(super) resolution: Option<f64>,
    /// The sizes between which the other poles were sought.
    range: (f64, f64),
}

impl Tally {
    pub(super) const NOTHING: Self =
        Self { unstable: 0, on_axis: 0, neutral: 0, resolution: None, range: (f64::INFINITY, 0.0) };

    fn at_origin(origin: &Origin) -> Self {
        Self {
            neutral: origin.neutral,
            resolution: (origin.neutral > 0).then_some(origin.radius),
            ..Self::NOTHING
        }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            unstable: self.unstable + other.unstable,
            on_axis: self.on_axis + other.on_axis,
            neutral: self.neutral + other.neutral,
            resolution: self.resolution.into_iter().chain(other.resolution).reduce(f64::max),
            range: (self.range.0.min(other.range.0), self.range.1.max(other.range.1)),
        }
    }

    /// The verdict and its sentence.
    pub(super) fn report(self, network: &Network, method: Method) -> Report {
        let (Self { unstable, on_axis, neutral, resolution, .. }, total) = (self, network.states());
        let (verdict, mut reason) = match (unstable, on_axis) {
            (0, 0) => (Verdict::Stable, format!("None of the {total} poles is in the right half-plane.")),
            (0, _) => (
                Verdict::Marginal,
                format!(
                    "None of the {total} poles is in the right half-plane, but {on_axis} oscillate without damping."
                ),
            ),
            (1, _) => (Verdict::Unstable, format!("1 of the {total} poles is in the right half-plane.")),
            _ => (Verdict::Unstable, format!("{unstable} of the {total} poles are in the right half-plane.")),
        };
        reason += &match neutral {
            0 => String::new(),
            1 => " There is 1 neutral mode at s = 0.".into(),
            _ => format!(" There are {neutral} neutral modes at s = 0."),
        };
        Report {
            unstable_poles: Some(unstable),
            neutral_modes: Some(neutral),
            resolution,
            ..Report::new(network, method, verdict, reason)
        }
    }
}

/// The sum of the strong components' tallies, and the modes that it holds more than once, because
/// their edges touch several components.
fn over_components(
    network: &Network,
    mut count: impl FnMut(&Determinant) -> Result<Tally, String>,
) -> Result<[Tally; 2], String> {
    // A component without a fraction hides its structure, so the network is then taken whole.
    let groups = if network.oversized.is_none() {
        network.parts.strong_components().members
    } else {
        vec![(0..network.nodes.len()).collect()]
    };
    let (mut total, mut repeated, mut seen) =
        (Tally::NOTHING, Tally::NOTHING, vec![false; network.edges.len()]);
    for nodes in &groups {
        let determinant =
            Determinant::new(network, nodes).map_err(|cause| format!("The count cannot start: {cause}."))?;
        total = total.plus(count(&determinant)?);
        let again = determinant.edges.iter().filter(|&&edge| std::mem::replace(&mut seen[edge], true));
        for &mode in
            again.flat_map(|&edge| network.edges[edge].weight.systems()).flat_map(|system| system.modes())
        {
            repeated.unstable += usize::from(mode.re > 0.0);
            repeated.on_axis += usize::from(mode.re == 0.0 && mode != ZERO);
            repeated.neutral += usize::from(mode == ZERO);
        }
    }
    Ok([total, repeated])
}

/// Only the neutral modes, if every component's circle around 0 can be followed.
pub(super) fn neutral_modes(network: &Network) -> Option<Tally> {
    let [total, repeated] = over_components(network, |determinant| {
        Origin::of(determinant).map(|origin| Tally::at_origin(&origin)).ok_or_else(String::new)
    })
    .ok()?;
    Some(Tally { neutral: total.neutral.checked_sub(repeated.neutral)?, ..total })
}

/// Counts, skipping the bands that local tests have cleared.
pub(super) fn check(network: &Network, options: &Options, cleared: &[Cleared]) -> Report {
    let (cleared, mut factorisations) = (winding::worth_skipping(cleared), 0);
    let counted = over_components(network, |determinant| {
        let tally = winding::count(determinant, &cleared, network.unit, &|done| {
            options.notify("counting poles", done)
        });
        factorisations += determinant.factorisations.get();
        tally
    });
    let tally = counted.and_then(|[total, repeated]| {
        let less = |pick: fn(&Tally) -> usize| {
            pick(&total)
                .checked_sub(pick(&repeated))
                .ok_or("The counts of the strong components do not add up.")
        };
        Ok(Tally {
            unstable: less(|tally| tally.unstable)?,
            on_axis: less(|tally| tally.on_axis)?,
            neutral: less(|tally| tally.neutral)?,
            ..total
        })
    });
    let mut report = match tally {
        Err(reason) => Report::new(network, Method::Count, Verdict::Inconclusive, reason),
        Ok(tally) if tally.unstable == 0 || options.verdict_only => tally.report(network, Method::Count),
        Ok(tally) => Report {
            poles: poles::locate(network, options, tally.range, tally.unstable),
            ..tally.report(network, Method::Count)
        },
    };
    report.work.factorisations = factorisations;
    report
}
