//! Numbers of poles, and the verdict that they give.

use crate::linalg::{C64, ZERO};
use crate::network::Network;
use crate::stability::report::{Method, Report, Verdict, number};

/// Numbers of poles, each with its conjugate.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tally {
    pub(crate) unstable: usize,
    /// On the axis, away from 0.
    pub(crate) on_axis: usize,
    pub(crate) neutral: usize,
    /// Too near 0 for their side to be told, and not known to be neutral.
    pub(crate) unplaced: usize,
    /// The largest circle around 0 inside which exact arithmetic did not account for all poles.
    pub(crate) resolution: Option<f64>,
}

impl Tally {
    pub(crate) const NOTHING: Self = Self {
        unstable: 0,
        on_axis: 0,
        neutral: 0,
        unplaced: 0,
        resolution: None,
    };

    /// The tally of one pole whose place is known.
    pub(super) fn of(pole: C64) -> Self {
        Self {
            unstable: usize::from(pole.re > 0.0),
            on_axis: usize::from(pole.re == 0.0 && pole != ZERO),
            neutral: usize::from(pole == ZERO),
            ..Self::NOTHING
        }
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Self {
            unstable: self.unstable + other.unstable,
            on_axis: self.on_axis + other.on_axis,
            neutral: self.neutral + other.neutral,
            unplaced: self.unplaced + other.unplaced,
            resolution: self
                .resolution
                .into_iter()
                .chain(other.resolution)
                .reduce(f64::max),
        }
    }

    /// `None` if the other has more poles of some kind.
    pub(super) fn minus(self, other: Self) -> Option<Self> {
        Some(Self {
            unstable: self.unstable.checked_sub(other.unstable)?,
            on_axis: self.on_axis.checked_sub(other.on_axis)?,
            neutral: self.neutral.checked_sub(other.neutral)?,
            ..self
        })
    }

    /// The verdict and its sentence.
    pub(crate) fn report(self, network: &Network, method: Method) -> Report {
        let Self {
            unstable,
            on_axis,
            neutral,
            unplaced,
            resolution,
        } = self;
        let total = if !network.has_state_matrix() {
            String::new()
        } else {
            format!("{} ", network.states())
        };
        let none = format!("None of the {total}poles is in the right half-plane");
        let (verdict, mut reason) = match (unstable, unplaced, on_axis) {
            (0, 0, 0) => (Verdict::Stable, format!("{none}.")),
            (0, 0, _) => (
                Verdict::Marginal,
                format!("{none}, but {on_axis} oscillate without damping."),
            ),
            (0, ..) => (
                Verdict::Inconclusive,
                "No pole that could be placed is in the right half-plane.".into(),
            ),
            (1, ..) => (
                Verdict::Unstable,
                format!("1 of the {total}poles is in the right half-plane."),
            ),
            _ => (
                Verdict::Unstable,
                format!("{unstable} of the {total}poles are in the right half-plane."),
            ),
        };
        if unplaced > 0 {
            let radius = number(resolution.unwrap_or(0.0));
            reason += &format!(
                " Rounding hides the side of {unplaced} within {radius}/s of 0, where no integrator, kernel or symmetry holds them."
            );
        }
        Report {
            unstable_poles: (unplaced == 0).then_some(unstable),
            neutral_modes: (unplaced == 0).then_some(neutral),
            resolution: resolution.filter(|_| unplaced == 0),
            verdict,
            ..Report::inconclusive(network, method, reason)
        }
    }
}
