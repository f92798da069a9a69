//! Voltages to start the power flow from.

use super::case::{Case, Role};
use crate::error::ModelError;
use crate::linalg::sparse::{Entry, Pattern};
use crate::linalg::{C64, ONE, ZERO, graph, wrap};
use std::collections::VecDeque;

/// Flat angles are kept if no transformer shifts by more than this, in radians. Such shifts steer the
/// flow around a loop, where larger ones belong to a winding and turn all that lies behind it.
const SMALL_SHIFT: f64 = 0.35;

/// The angle of each bus without any load: that of its slack bus, less the large shifts on the way from it.
fn shifted_angles(case: &Case) -> Vec<f64> {
    // Each branch in both directions, as twice its position plus the end that it leads to.
    let ends = case.branches.iter().enumerate();
    let arcs: Vec<_> = ends
        .flat_map(|(k, branch)| [(branch.ends[0], 2 * k + 1), (branch.ends[1], 2 * k)])
        .collect();
    let (first, leaving) = graph::adjacency(case.buses.len(), &arcs);
    let mut angles: Vec<Option<f64>> = (case.buses.iter())
        .map(|bus| matches!(bus.role, Role::Slack | Role::Dead).then(|| bus.voltage.arg()))
        .collect();
    let mut waiting: VecDeque<usize> = (0..angles.len()).filter(|&k| angles[k].is_some()).collect();
    while let Some(bus) = waiting.pop_front() {
        for &arc in &leaving[first[bus]..first[bus + 1]] {
            let branch = &case.branches[arc / 2];
            let next = branch.ends[arc % 2];
            let shift = if wrap(branch.shift).abs() > SMALL_SHIFT {
                branch.shift
            } else {
                0.0
            };
            if angles[next].is_none() {
                angles[next] = angles[bus].map(|angle| {
                    if arc % 2 == 1 {
                        angle - shift
                    } else {
                        angle + shift
                    }
                });
                waiting.push_back(next);
            }
        }
    }
    angles.into_iter().map(Option::unwrap_or_default).collect()
}

/// The stored voltages. If their angles are all the same, large shifts are allowed for.
pub(super) fn stored(case: &Case) -> Vec<C64> {
    let mut angles = case.live().map(|(_, bus)| bus.voltage.arg());
    let first = angles.next();
    let is_flat = angles.all(|angle| Some(angle) == first);
    if !is_flat
        || case
            .branches
            .iter()
            .all(|branch| wrap(branch.shift).abs() <= SMALL_SHIFT)
    {
        return case.buses.iter().map(|bus| bus.voltage).collect();
    }
    let buses = case.buses.iter().zip(shifted_angles(case));
    buses
        .map(|(bus, angle)| C64::from_polar(bus.voltage.norm(), angle))
        .collect()
}

fn at_angles(case: &Case, angles: impl Iterator<Item = f64>) -> Vec<C64> {
    let magnitudes = case.buses.iter().map(|bus| {
        if bus.role == Role::Load {
            1.0
        } else {
            bus.voltage.norm()
        }
    });
    magnitudes
        .zip(angles)
        .map(|(magnitude, angle)| C64::from_polar(magnitude, angle))
        .collect()
}

/// The magnitude 1 wherever it is free, and the angles without load.
pub(super) fn flat(case: &Case) -> Vec<C64> {
    at_angles(case, shifted_angles(case).into_iter())
}

/// The same magnitudes, and the angles of a lossless, linear power flow.
pub(super) fn linear(case: &Case) -> Result<Vec<C64>, ModelError> {
    let angles = shifted_angles(case);
    let is_free = |k: usize| matches!(case.buses[k].role, Role::Load | Role::Regulated);
    let mut powers = vec![ZERO; angles.len()];
    let mut entries: Vec<Entry> = (0..angles.len())
        .filter(|&k| !is_free(k))
        .map(|k| (k, k, ONE))
        .collect();
    // What is generated beyond the demand is lost on the way, and must not all flow to the slack bus.
    let generated: f64 = case
        .live()
        .map(|(_, bus)| bus.generation.unwrap_or_default().power.re)
        .sum();
    let demanded: f64 = case
        .live()
        .map(|(_, bus)| bus.demand.re + bus.shunt.re)
        .sum();
    let with_losses = if demanded > 0.0 {
        (generated / demanded).clamp(1.0, 1.1)
    } else {
        1.0
    };
    for (k, bus) in case.live().filter(|&(k, _)| is_free(k)) {
        powers[k] = (bus.generation.unwrap_or_default().power.re
            - with_losses * (bus.demand.re + bus.shunt.re))
            .into();
    }
    for branch in &case.branches {
        let stiffness = (branch.impedance.norm() * branch.tap)
            .recip()
            .copysign(branch.impedance.im);
        let [from, to] = branch.ends;
        let carried = stiffness * wrap(angles[from] - angles[to] - branch.shift);
        for (own, other, sign) in [(from, to, 1.0), (to, from, -1.0)] {
            if is_free(own) {
                powers[own] -= sign * carried;
                entries.extend([
                    (own, own, stiffness.into()),
                    (own, other, (-stiffness).into()),
                ]);
            }
        }
    }
    let pattern = Pattern::of(angles.len(), &entries)?;
    let mut factor = pattern.matrix(entries);
    factor.eliminate(false);
    let changes = factor.solve(&powers, false);
    Ok(at_angles(
        case,
        angles
            .iter()
            .zip(changes)
            .map(|(angle, change)| angle + change.re),
    ))
}
