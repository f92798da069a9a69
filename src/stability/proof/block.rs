//! What the tests are proved on: the whole network, or one of its strong components.

use super::budget::Budget;
use super::separable::Separable;
use super::spectrum::Spectrum;
use crate::error::ModelError;
use crate::linalg::sparse::Pattern;
use crate::network::{Network, parts::Parts};
use std::borrow::Cow;
use std::sync::OnceLock;

/// A block's position among those that the network is split into.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct BlockId {
    index: usize,
    count: usize,
}

impl BlockId {
    pub(super) fn is(self, index: usize, count: usize) -> bool {
        self == Self { index, count }
    }
}

/// A diagonal block of `I + T L`.
pub(crate) struct Block<'a> {
    id: BlockId,
    network: &'a Network,
    spectrum: &'a Spectrum,
    budget: &'a Budget,
    plain: Cow<'a, Parts>,
    /// The same with motifs in place of their edges, if there are any.
    grouped: Option<Parts>,
    separable: OnceLock<Option<Separable>>,
    pattern: OnceLock<Option<Pattern>>,
}

impl<'a> Block<'a> {
    pub(crate) fn whole(
        network: &'a Network,
        spectrum: &'a Spectrum,
        budget: &'a Budget,
    ) -> Result<Self, ModelError> {
        Ok(Self {
            id: BlockId { index: 0, count: 1 },
            network,
            spectrum,
            budget,
            plain: Cow::Borrowed(&network.parts),
            grouped: network.grouped_parts()?,
            separable: OnceLock::new(),
            pattern: OnceLock::new(),
        })
    }

    fn derived(&self, id: BlockId, plain: Parts, grouped: Option<Parts>) -> Self {
        Self {
            id,
            plain: Cow::Owned(plain),
            grouped,
            separable: OnceLock::new(),
            pattern: OnceLock::new(),
            ..*self
        }
    }

    /// The strong components of the whole network, largest first; none if it has only one. An item
    /// is `None` if its coefficients are out of range.
    pub(crate) fn strong_components(&self) -> impl ExactSizeIterator<Item = Option<Self>> {
        let mut groups = self.plain.strong_components().members;
        if groups.len() == 1 || self.id.count > 1 {
            groups.clear();
        }
        groups.sort_by_key(|members| std::cmp::Reverse(members.len()));
        let count = groups.len();
        groups.into_iter().enumerate().map(move |(index, members)| {
            let grouped = match &self.grouped {
                Some(grouped) => Some(grouped.block(&members)?),
                None => None,
            };
            Some(self.derived(
                BlockId { index, count },
                self.plain.block(&members)?,
                grouped,
            ))
        })
    }

    /// The same loop with each node's equation multiplied by a positive number.
    pub(super) fn with_scaled_rows(&self, factors: &[f64]) -> Option<Self> {
        if factors.len() != self.plain.nodes.len() || !factors.iter().all(|&factor| factor > 0.0) {
            return None;
        }
        Some(self.derived(self.id, self.plain.with_scaled_rows(factors)?, None))
    }

    pub(super) fn id(&self) -> BlockId {
        self.id
    }

    pub(crate) fn network(&self) -> &'a Network {
        self.network
    }

    /// The modes of the whole network's components.
    pub(crate) fn spectrum(&self) -> &'a Spectrum {
        self.spectrum
    }

    pub(crate) fn budget(&self) -> &'a Budget {
        self.budget
    }

    /// The nodes and the edges one by one, as the whole-network tests read them.
    pub(crate) fn plain(&self) -> &Parts {
        &self.plain
    }

    /// The nodes, the motifs and the remaining edges, as the local tests read them.
    pub(crate) fn grouped(&self) -> &Parts {
        self.grouped.as_ref().unwrap_or(&self.plain)
    }

    /// Whether delays make some component's terms cancel at 0, so that no cell can reach that point.
    pub(crate) fn cancels_at_zero(&self) -> bool {
        self.network.has_delay
            && self
                .plain
                .fractions()
                .any(|fraction| fraction.cancels_at_zero())
    }

    /// The coupling as `w(s) L₀`, if it has that form.
    pub(crate) fn separable(&self) -> Option<&Separable> {
        self.separable
            .get_or_init(|| Separable::of(&self.plain))
            .as_ref()
    }

    /// The pattern of `Y + L`; `None` if its factor would be too large.
    pub(super) fn pattern(&self) -> Option<&Pattern> {
        self.pattern
            .get_or_init(|| Pattern::new(self.plain.size, self.plain.loop_positions()).ok())
            .as_ref()
    }
}
