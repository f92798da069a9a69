//! The rotation by the mean impedance angle, for edges between two-port nodes.

use super::report::{Deviation, Rotation};
use crate::linalg::{C64, wrap};
use crate::network::{
    Network,
    parts::{EdgePart, Parts},
};

/// Whether the edge's core is a 2×2 weight on which a plane rotation acts directly.
pub(super) fn is_line(edge: &EdgePart) -> bool {
    edge.weight.core.size() == 2
        && !edge.weight.core.is_zero()
        && (edge.weight.is_undirected() || edge.weight.map().is_some_and(|map| map.conformal))
}

/// Minus the polar angle of the weight's leading term at zero frequency.
fn impedance_angle(edge: &EdgePart) -> f64 {
    let mut terms = edge.weight.core.terms();
    let sign = terms
        .clone()
        .map(|term| term.denominator)
        .find(|&d| d != 0.0)
        .unwrap_or(1.0)
        .signum();
    let lowest = terms
        .find(|term| term.numerator.iter().any(|&x| x != 0.0))
        .map_or(&[0.0; 4][..], |term| term.numerator);
    (sign * (lowest[1] - lowest[2])).atan2(sign * (lowest[0] + lowest[3]))
}

/// The mean impedance angle, if there are lines and it is not zero.
pub(super) fn mean_angle(parts: &Parts) -> Option<f64> {
    if parts.common_ports != Some(2) {
        return None;
    }
    let angles: Vec<f64> = parts
        .edges
        .iter()
        .filter(|edge| is_line(edge))
        .map(impedance_angle)
        .collect();
    let rough = angles
        .iter()
        .map(|&angle| C64::cis(angle))
        .sum::<C64>()
        .arg();
    let mean =
        rough + angles.iter().map(|angle| wrap(angle - rough)).sum::<f64>() / angles.len() as f64;
    mean.is_normal().then_some(mean)
}

impl Network {
    /// The rotation by the mean impedance angle that the multiplier test tries, and each line's
    /// deviation from it. `None` unless all ports have size 2 and the lines turn their input.
    pub fn rotation(&self) -> Option<Rotation> {
        let angle = mean_angle(&self.parts)?;
        let mut lines: Vec<_> = self
            .parts
            .edges
            .iter()
            .filter(|edge| is_line(edge))
            .map(|edge| (edge.source, wrap(impedance_angle(edge) - angle)))
            .collect();
        lines.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let recoverable =
            |k: usize| lines[0].1.abs() - lines.get(k + 1).map_or(0.0, |next| next.1.abs());
        let deviations = lines
            .iter()
            .enumerate()
            .map(|(k, &(source, angle))| Deviation {
                edge: self.name(source),
                angle,
                cost: angle.abs(),
                recoverable: recoverable(k),
            });
        Some(Rotation {
            angle,
            deviations: deviations.collect(),
        })
    }
}
