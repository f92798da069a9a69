//! The scans in a network, and the same network with other systems in their place.

use super::{Network, parts::Source};
use crate::error::{Error, ModelError};
use crate::linalg::C64;
use crate::transfer::{Scan, System};
use nalgebra::DMatrix;

/// A scan where it is used. It adds `output · scan · input` to its node's `T_n` or its edge's `W_e`.
pub(crate) struct Placed<'a> {
    pub(crate) scan: &'a Scan,
    pub(crate) source: Source,
    output: DMatrix<C64>,
    input: DMatrix<C64>,
}

impl Placed<'_> {
    /// What a change of the scan does to its component.
    pub(crate) fn spread(&self, change: &DMatrix<C64>) -> DMatrix<C64> {
        &self.output * change * &self.input
    }
}

impl Network {
    /// Whether any node or edge is a [`Scan`].
    pub fn has_scans(&self) -> bool {
        self.first_scan.is_some()
    }

    /// In the order of [`systems`](Self::systems).
    pub(crate) fn scans(&self) -> Vec<Placed<'_>> {
        let mut placed = Vec::new();
        for (node, k) in self.nodes.iter().zip(0..) {
            let identity = || DMatrix::identity(node.system.inputs(), node.system.inputs());
            placed.extend(node.system.scan().map(|scan| Placed {
                scan,
                source: Source::Node(k),
                output: identity(),
                input: identity(),
            }));
        }
        for (edge, k) in self.edges.iter().zip(0..) {
            for channel in edge.weight.channels() {
                let [output, input] = [channel.output, channel.input].map(|map| map.map(C64::from));
                placed.extend(channel.system.scan().map(|scan| Placed {
                    scan,
                    source: Source::Edge(k),
                    output,
                    input,
                }));
            }
        }
        placed
    }

    /// The frequencies that all scans share, which must span an octave.
    pub(crate) fn scan_band(&self) -> Result<[f64; 2], Error> {
        let scans = self.scans();
        let lowest = scans
            .iter()
            .map(|placed| placed.scan.band()[0])
            .fold(0.0, f64::max);
        let highest = scans
            .iter()
            .map(|placed| placed.scan.band()[1])
            .fold(f64::INFINITY, f64::min);
        if highest >= 2.0 * lowest {
            return Ok([lowest, highest]);
        }
        let describe = |placed: &Placed| {
            let [from, to] = placed.scan.band();
            format!(
                "'{}' has the band from {from:.4e} to {to:.4e} rad/s",
                self.name(placed.source)
            )
        };
        let bands: Vec<String> = scans.iter().map(describe).collect();
        Err(Error::Input(format!(
            "the scans share less than an octave: {}",
            bands.join(", and ")
        )))
    }

    /// Refuses a point at which some scan has no value.
    pub(super) fn check_point(&self, s: C64, counts: fn(Source) -> bool) -> Result<(), ModelError> {
        let systems = self
            .systems()
            .take_while(|_| self.has_scans())
            .filter(|&(source, _)| counts(source));
        systems
            .filter_map(|(_, system)| system.scan())
            .try_for_each(|scan| scan.check_point(s))
    }

    /// The network with these systems in place of its [scans](Self::scans), in their order.
    pub(crate) fn with_scans_replaced(&self, replacements: Vec<System>) -> Result<Self, Error> {
        let mut replacements = replacements.into_iter();
        let mut replace = |system: &mut System| {
            if system.scan().is_some()
                && let Some(replacement) = replacements.next()
            {
                *system = replacement;
            }
        };
        let mut network = Self {
            unit: self.unit,
            ..Self::new()
        };
        for node in &self.nodes {
            let mut system = node.system.clone();
            replace(&mut system);
            network.insert_node(node.name.to_string(), Ok(system))?;
        }
        for ((edge, part), k) in self.edges.iter().zip(&self.parts.edges).zip(0..) {
            let mut weight = edge.weight.clone();
            weight.systems_mut().for_each(&mut replace);
            network.insert_edge(
                Some(self.name(Source::Edge(k))),
                part.nodes.to_vec(),
                Ok(weight),
            )?;
        }
        Ok(network)
    }
}
