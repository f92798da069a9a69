//! Ways to guess, from samples alone, a multiplier with which an inequality holds at a probe.
//! Nothing rests on a guess: a bad one only costs time.

pub(super) mod cuts;
pub(super) mod gains;
pub(super) mod phases;
pub(super) mod sectors;
pub(super) mod shortage;

use super::probe::Probe;
use crate::network::parts::Source;
use crate::stability::proof::Multiplier;

/// A multiplier worth trying.
pub(crate) struct Proposal {
    pub(super) multiplier: Multiplier,
    pub(super) margin: Option<Margin>,
}

/// How well a test holds at one probe.
#[derive(Debug, Clone)]
pub(crate) struct Margin {
    /// In decibels for a gain test, and otherwise in degrees.
    pub(crate) size: f64,
    /// The components that set it.
    pub(crate) limiting: Vec<Source>,
}

pub(crate) type Proposer<'a> = Box<dyn Fn(Probe) -> Vec<Proposal> + 'a>;

/// For a test that takes no multiplier, and is cheap enough to be tried without a look.
pub(super) fn anywhere<'a>() -> Proposer<'a> {
    Box::new(|_| {
        vec![Proposal {
            multiplier: Multiplier::IDENTITY,
            margin: None,
        }]
    })
}
