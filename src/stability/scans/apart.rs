//! The strong components that hold no scan. Their poles are known at all frequencies, and not only in the band.

use crate::network::{Network, parts::Source, scans::Placed};
use crate::stability::count;
use crate::stability::determinant::{Determinant, Determinants};
use crate::transfer::Transfer;
use nalgebra::DMatrix;

/// What keeps a network from being stable, whatever its scans hold.
pub(super) enum Finding {
    /// With the name of a node in the first such part.
    Unstable {
        name: String,
        poles: usize,
    },
    Undecided(String),
}

fn holds(determinant: &Determinant, placed: &Placed) -> bool {
    match placed.source {
        Source::Node(k) => determinant.nodes.contains(&(k as usize)),
        Source::Edge(k) | Source::Motif(k) => determinant.edges.contains(&(k as usize)),
    }
}

pub(super) fn examine(network: &Network, scans: &[Placed]) -> Option<Finding> {
    // A full matrix stands in for each scan, as any of its entries may close a loop.
    let full = |placed: &Placed| {
        let ports = placed.scan.ports();
        DMatrix::from_fn(ports, ports, |i, j| 1.0 + f64::from(i == j))
            .system()
            .ok()
    };
    let stand_in = network
        .with_scans_replaced(scans.iter().map(full).collect::<Option<_>>()?)
        .ok()?;
    let stand_in = stand_in.made_proper().ok()?;
    let determinants = Determinants::without_repeats(&stand_in);
    let mut finding = None;
    for determinant in determinants.all().flatten() {
        if scans.iter().any(|placed| holds(determinant, placed)) {
            continue;
        }
        let name = network.name(Source::Node(determinant.nodes[0] as u32));
        match (count::of_one(&determinants, determinant), &mut finding) {
            (Ok(tally), Some(Finding::Unstable { poles, .. })) => *poles += tally.unstable,
            (Ok(tally), _) if tally.unstable > 0 => {
                finding = Some(Finding::Unstable {
                    name,
                    poles: tally.unstable,
                })
            }
            (Ok(tally), None) if tally.on_axis + tally.unplaced > 0 => {
                finding = Some(Finding::Undecided(format!(
                    "The part with '{name}' has a pole on the axis, or too close to it to be placed."
                )));
            }
            (Err(reason), None) => finding = Some(Finding::Undecided(reason)),
            _ => {}
        }
    }
    finding
}
