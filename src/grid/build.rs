//! From a study to its network.

use super::study::{Model, Study};
use super::{droop, swing};
use crate::error::Error;
use crate::network::{FrequencyUnit, Network};

impl Study<'_> {
    /// Solves the power flow and builds the network. Its nodes are the energised buses, in order.
    pub fn network(&self) -> Result<Network, Error> {
        let mut network = Network::new();
        network.set_frequency_unit(FrequencyUnit::Hertz);
        network.add_note(self.assumptions());
        match self.model {
            Model::Swing { lossless } => swing::build(self, lossless, &mut network)?,
            Model::Droop => droop::build(self, &mut network)?,
        }
        Ok(network)
    }
}
