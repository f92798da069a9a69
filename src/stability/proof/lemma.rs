//! The lemma behind every certificate.
//!
//! Let no component have a mode with `Re s > 0`, and let `I + τ T L` be nonsingular for all
//! `τ ∈ [0, 1]` on the whole contour. Its determinant then winds as it does for `τ = 0`, which is
//! not at all, and so the closed loop has no pole to the right of the contour.
//!
//! Every test shows that nonsingularity for the same `τ`, so each band may use a test and a
//! multiplier of its own. The determinant is the product over the blocks, so each is covered alone.

use super::cover::Cover;
use super::spectrum::Spectrum;
use crate::network::{Network, parts::Source};
use crate::stability::report::Verdict;

/// Why the lemma does not apply.
pub(crate) enum Obstacle {
    /// Some component's modes or polynomials cannot be used, for this reason.
    Unreadable(String),
    /// This component is unstable on its own.
    Unstable(Source),
    /// Some part of the contour is not cleared.
    Gap,
}

/// The conclusion of the lemma.
pub(crate) struct Certificate {
    /// A frequency other than 0 at which a pole on the axis is not excluded.
    undamped_at: Option<f64>,
    is_complete: bool,
}

impl Certificate {
    /// What rules out a certificate before any test is tried.
    pub(crate) fn refusal(network: &Network) -> Option<Obstacle> {
        if let Some(reason) = network.doubt_about_modes() {
            return Some(Obstacle::Unreadable(reason));
        }
        Some(Obstacle::Unreadable(format!(
            "The degree of '{}' is above {}, the limit for a certificate.",
            network.name(network.oversized?),
            crate::limits::DEGREE
        )))
    }

    /// Applies the lemma to covers of the whole network, or of each of its strong components.
    pub(crate) fn conclude(
        network: &Network,
        spectrum: &Spectrum,
        covers: &[Cover],
    ) -> Result<Self, Obstacle> {
        if let Some(obstacle) = Self::refusal(network) {
            return Err(obstacle);
        }
        if let Some(&(source, _)) = spectrum.unstable().first() {
            return Err(Obstacle::Unstable(source));
        }
        let is_in_place = |(index, cover): (usize, &Cover)| cover.block().is(index, covers.len());
        if covers.is_empty() || !covers.iter().enumerate().all(is_in_place) {
            return Err(Obstacle::Gap);
        }
        // The contour passes an undamped mode on its right, and so says nothing of that point.
        let undamped = spectrum.on_axis().iter().copied();
        let open = || covers.iter().flat_map(Cover::open_indentations);
        Ok(Self {
            undamped_at: undamped.chain(open()).find(|&frequency| frequency > 0.0),
            is_complete: open().next().is_none() && network.rounded_kernel.is_none(),
        })
    }

    /// Stable or marginal. This is the only place where a certificate says so.
    pub(crate) fn verdict(&self) -> Verdict {
        match self.undamped_at {
            None => Verdict::Stable,
            Some(_) => Verdict::Marginal,
        }
    }

    pub(crate) fn undamped_at(&self) -> Option<f64> {
        self.undamped_at
    }

    /// Whether nothing is left over. Otherwise the inside of an indentation is unknown, or rounding
    /// has lost a term of an edge, and the verdict stands only if a count confirms it.
    pub(crate) fn is_complete(&self) -> bool {
        self.is_complete
    }
}
