//! The lemma behind every certificate.
//!
//! The closed loop's characteristic polynomial is `det(I + T L)` times those of all components. So by
//! the argument principle, to the right of a contour on which that determinant has no zero,
//!
//! `poles = the components' modes + the determinant's excess of zeros over poles`,
//!
//! and its winding along the contour gives that excess. The determinant is the product over the blocks,
//! so each is covered alone. A certificate is a sum that comes to 0.
//!
//! With delays the polynomials are quasi-polynomials. In a retarded loop the determinant still has a limit at
//! infinity in the right half-plane, which is all that the argument needs.
//!
//! Most tests show that `I + τ T L` is nonsingular for all `τ ∈ [0, 1]`, each band with a multiplier
//! of its own. If such bands cover a block, its determinant winds as it does for `τ = 0`, which is not
//! at all. That is the paper's case. Otherwise the winding is added up band by band: see `winding`.

use super::cover::Cover;
use super::spectrum::Spectrum;
use super::winding::Counted;
use crate::network::Network;
use crate::stability::report::Verdict;

/// Why the lemma does not apply.
pub(crate) enum Obstacle {
    /// Some component's modes or polynomials cannot be used, for this reason.
    Unreadable(String),
    /// The whole contour is cleared, and this many poles lie to the right of it.
    Poles(usize),
    /// Some part of the contour is not cleared.
    Gap,
}

/// The conclusion of the lemma.
pub(crate) struct Certificate {
    /// A frequency other than 0 at which a pole on the axis is not excluded.
    undamped_at: Option<f64>,
    is_complete: bool,
    blocks: usize,
    /// What the winding showed of each block on which it was counted.
    counted: Vec<Counted>,
}

impl Certificate {
    /// What rules out a certificate before any test is tried.
    pub(crate) fn refusal(network: &Network) -> Option<Obstacle> {
        if let Some(reason) = network.doubt_about_all_modes() {
            return Some(Obstacle::Unreadable(reason));
        }
        if let Some(junction) = network.first_junction {
            let name = network.name(junction);
            return Some(Obstacle::Unreadable(format!(
                "The tests need a response at every node, and the junction '{name}' has none. The method count decides."
            )));
        }
        Some(Obstacle::Unreadable(format!(
            "The degree of '{}' is above {}, the limit for a certificate, or it has too many delays.",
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
        let is_in_place = |(index, cover): (usize, &Cover)| cover.block().is(index, covers.len());
        if covers.is_empty() || !covers.iter().enumerate().all(is_in_place) {
            return Err(Obstacle::Gap);
        }
        // A counted contour passes an undamped mode on its left, and so shows that the coupling damps it.
        // Any other passes on the right, and says nothing of that point. The two cannot be mixed.
        let counted: Vec<Counted> = covers.iter().filter_map(Cover::counted).collect();
        let passes_on_left = counted.len() == covers.len();
        if spectrum.undamped() > 0 && !passes_on_left && !counted.is_empty() {
            return Err(Obstacle::Gap);
        }
        let modes = spectrum.growing()
            + if passes_on_left {
                spectrum.undamped()
            } else {
                0
            };
        let excess_of_zeros: i64 = counted.iter().map(|block| block.excess_of_zeros).sum();
        match usize::try_from(modes as i64 + excess_of_zeros) {
            Ok(0) => {}
            Ok(poles) => return Err(Obstacle::Poles(poles)),
            Err(_) => return Err(Obstacle::Gap),
        }

        let undamped = spectrum
            .on_axis()
            .iter()
            .copied()
            .filter(|_| !passes_on_left);
        let open = || covers.iter().flat_map(Cover::open_indentations);
        Ok(Self {
            undamped_at: undamped.chain(open()).find(|&frequency| frequency > 0.0),
            is_complete: open().next().is_none() && network.rounded_kernel.is_none(),
            blocks: covers.len(),
            counted,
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

    /// Whether the winding had to be counted.
    pub(crate) fn is_counted(&self) -> bool {
        !self.counted.is_empty()
    }

    /// Whether a counted block has a pole at 0.
    pub(crate) fn has_neutral_modes(&self) -> bool {
        self.counted.iter().any(|block| block.neutral > 0)
    }

    /// The number of poles at 0, if the winding was counted on the whole network as one block. A sum of
    /// 0 leaves room for none beyond those that were taken off.
    pub(crate) fn neutral_modes(&self) -> Option<usize> {
        let whole = self.counted.first().filter(|_| self.blocks == 1)?;
        Some(whole.neutral)
    }

    /// The radius around 0 within which a declared symmetry accounts for a pole.
    pub(crate) fn resolution(&self) -> Option<f64> {
        self.counted
            .iter()
            .filter_map(|block| block.resolution)
            .reduce(f64::max)
    }

    /// Whether nothing is left over. Otherwise the inside of an indentation is unknown, or rounding
    /// has lost a term of an edge, and the verdict stands only if a count confirms it.
    pub(crate) fn is_complete(&self) -> bool {
        self.is_complete
    }
}
