//! The closed loop's dense eigenvalues, with the neutral modes told from the others.

use crate::error::{Error, ModelError};
use crate::limits;
use crate::linalg::C64;
use crate::linalg::eigen::{self, Conditions, Eigenvalue, Side};
use crate::network::Network;
use crate::stability::count::{self, Tally};
use crate::stability::determinant::Determinants;

/// The ring that rounding makes of a chain of zeros lies within this many errors of 0.
const NEAR_ZERO: f64 = 10.0;
/// Up to this many states, eigenvalues take a fraction of a second and tell more than a count.
pub(crate) const FEW_STATES: usize = 600;

impl Network {
    pub(in crate::stability) fn suits_eigenvalues(&self) -> bool {
        self.states() <= FEW_STATES && self.has_state_matrix()
    }
}

pub(crate) struct Eigenvalues {
    /// Those that are not neutral.
    pub(super) others: Vec<Eigenvalue>,
    /// The neutral modes.
    pub(super) neutral: Tally,
}

impl Eigenvalues {
    pub(crate) fn of(network: &Network) -> Result<Self, Error> {
        Self::with(network, Conditions::Computed)
    }

    pub(crate) fn with(network: &Network, conditions: Conditions) -> Result<Self, Error> {
        let descriptor = network.descriptor();
        let blocks = eigen::blocks(descriptor.owners.len(), &descriptor.state_matrix()?);
        ModelError::check_limit(
            "for dense eigenvalues (the count has no such limit), the number of coupled states",
            blocks.iter().map(|block| block.size).max().unwrap_or(0),
            limits::DENSE_STATES,
        )?;
        let mut all = Vec::new();
        for block in &blocks {
            all.extend(block.eigenvalues(conditions)?);
        }
        all.sort_by(|a, b| a.errors_from_zero().total_cmp(&b.errors_from_zero()));

        // Eigenvalues blur zeros into slow poles, so it takes the count to say how many are neutral.
        // Failing that, only a state that nothing acts on is known to be.
        let candidates = all.partition_point(|found| found.errors_from_zero() <= NEAR_ZERO);
        let mut neutral = Tally::NOTHING;
        let counted = if candidates > 0 {
            count::near_zero(&Determinants::of(network))
        } else {
            None
        };
        if let Some(counted) = counted.filter(|counted| counted.neutral <= candidates) {
            neutral.neutral = counted.neutral;
            neutral.resolution = counted.resolution;
        } else {
            all[..candidates].sort_by(|a, b| a.error.total_cmp(&b.error));
            neutral.neutral = all[..candidates].partition_point(|found| found.error == 0.0);
        }
        Ok(Self {
            others: all.split_off(neutral.neutral),
            neutral,
        })
    }

    /// Those that are not neutral. One that is known to be undamped lies exactly on the axis.
    pub(crate) fn values(&self) -> impl Iterator<Item = C64> {
        self.others.iter().map(|found| match found.side {
            Side::Axis => C64::new(0.0, found.value.im),
            _ => found.value,
        })
    }

    fn on(&self, side: Side) -> usize {
        self.others
            .iter()
            .filter(|found| found.side == side)
            .count()
    }

    /// The poles whose side is known.
    pub(crate) fn tally(&self) -> Tally {
        Tally {
            unstable: self.on(Side::Right),
            on_axis: self.on(Side::Axis),
            ..self.neutral
        }
    }

    /// The number of those whose side is not.
    pub(crate) fn doubtful(&self) -> usize {
        self.on(Side::Unknown)
    }
}
