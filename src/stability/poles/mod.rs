//! The closed-loop poles by dense eigenvalues.

mod describe;
mod eigenvalues;
mod locate;
mod pencil;
mod resolvent;
mod rightmost;

pub(super) use eigenvalues::{Eigenvalues, FEW_STATES};
pub(super) use locate::locate;
pub(super) use resolvent::{DESCRIBED, Resolvent};

use super::report::{Listing, Pole, Poles};
use crate::error::Error;
use crate::linalg::eigen::{Eigenvalue, Side};
use crate::linalg::{C64, ZERO};
use crate::network::Network;
use crate::polynomial::roots;

/// A pole is vouched for if its error is at most this share of its size.
const ACCURATE: f64 = 1e-4;

fn is_uncertain(found: &Eigenvalue) -> bool {
    found.side == Side::Unknown || found.error > ACCURATE * found.value.norm()
}

impl Eigenvalues {
    pub(super) fn are_all_certain(&self) -> bool {
        !self.others.iter().any(is_uncertain)
    }

    pub(super) fn least_stable(&self, network: &Network) -> Vec<Pole> {
        // A pole whose side is open may be less stable than any on the left.
        let all_placed = self.doubtful() == 0;
        let placed = self
            .others
            .iter()
            .filter(|found| all_placed || found.side == Side::Right);
        let mut upper: Vec<C64> = placed
            .map(|found| found.value)
            .filter(|value| value.im >= 0.0)
            .collect();
        roots::sort_by_real_part(&mut upper);
        let Ok(resolvent) = Resolvent::new(network) else {
            return Vec::new();
        };
        upper
            .iter()
            .take(DESCRIBED)
            .filter_map(|&value| resolvent.pole(value))
            .collect()
    }
}

impl Network {
    /// All closed-loop poles, by balanced dense eigenvalues of each strong component of the states.
    ///
    /// With delays there are endlessly many. The list then has all unstable poles and at least the ten rightmost,
    /// as far as its limits allow: see [`Poles::listing`]. With scans they are those of fits, within the scans' band.
    ///
    /// ```
    /// use sectorial::{Network, Undirected, s};
    ///
    /// let mut network = Network::new();
    /// let ends = [network.add_node("a", 1.0 / s())?, network.add_node("b", 1.0 / s())?];
    /// network.add_edge(ends, Undirected(1.5))?;
    /// let poles = network.poles()?;
    /// assert_eq!(poles.neutral_modes, 1);
    /// assert!((poles.values[1].re + 3.0).abs() < 1e-14);
    /// # Ok::<(), sectorial::Error>(())
    /// ```
    pub fn poles(&self) -> Result<Poles, Error> {
        self.made_proper()?.all_poles()
    }

    /// These poles in order, with the least stable described.
    pub(super) fn listed(
        &self,
        mut values: Vec<C64>,
        neutral_modes: usize,
        listing: Listing,
    ) -> Result<Poles, Error> {
        roots::sort_by_real_part(&mut values);
        let resolvent = Resolvent::new(self)?;
        let upper = values
            .iter()
            .filter(|value| value.im >= 0.0 && **value != ZERO);
        Ok(Poles {
            least_stable: upper
                .take(DESCRIBED)
                .filter_map(|&value| resolvent.pole(value))
                .collect(),
            values,
            neutral_modes,
            edge_offsets: self.edge_offsets(neutral_modes),
            uncertain: Vec::new(),
            listing,
            notes: Vec::new(),
            unit: self.unit,
        })
    }

    pub(super) fn all_poles(&self) -> Result<Poles, Error> {
        self.validate()?;
        if self.has_scans() {
            return Ok(self.fitted_poles()?.1);
        }
        if self.first_junction.is_some() {
            return self.poles_with_junctions();
        }
        if self.has_delay {
            return self.rightmost_poles();
        }
        let eigenvalues = Eigenvalues::of(self)?;
        let neutral_modes = eigenvalues.neutral.neutral;
        // Adding zero turns −0 into 0.
        let others = eigenvalues
            .others
            .iter()
            .map(|found| (found.value + ZERO, is_uncertain(found)));
        let mut all: Vec<(C64, bool)> = others
            .chain(std::iter::repeat_n((ZERO, false), neutral_modes))
            .collect();
        all.sort_by(|(a, _), (b, _)| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
        Ok(Poles {
            values: all.iter().map(|&(value, _)| value).collect(),
            neutral_modes,
            edge_offsets: self.edge_offsets(neutral_modes),
            least_stable: eigenvalues.least_stable(self),
            uncertain: (0..all.len()).filter(|&k| all[k].1).collect(),
            listing: Listing::All,
            notes: Vec::new(),
            unit: self.unit,
        })
    }
}
