//! The points of the axis that the contour should pass by, and how closely.

use super::probe::Component;
use crate::contour::laurent::Laurent;
use crate::linalg::C64;
use crate::network::parts::Parts;
use crate::polynomial::{Polynomial, roots};
use crate::stability::proof::Multiplier;
use crate::stability::proof::reach::{Buffers, try_combine};
use crate::tolerance::STRICT;
use crate::transfer::fraction::Fraction;

fn expanded_at_zero(fraction: &Fraction) -> Laurent {
    let mut laurent = Laurent::default();
    laurent.expand(fraction, 0.0);
    laurent
}

fn is_singular_at_zero(transfer: &Fraction) -> bool {
    let is_singular = |(value, size): (C64, f64)| value.norm() <= STRICT * size;
    let by_expansion = || {
        expanded_at_zero(transfer)
            .determinant()
            .is_some_and(|terms| is_singular(terms[0]))
    };
    if transfer.has_delay() {
        return by_expansion();
    }
    let Some(constant) = transfer.terms().next().filter(|_| !transfer.is_zero()) else {
        return false;
    };
    match constant.numerator {
        [only] => only.abs() <= STRICT * constant.magnitude,
        [a, b, c, d] => (a * d - b * c).abs() <= STRICT * constant.magnitude.powi(2),
        _ => by_expansion(),
    }
}

/// Whether some node's `T(0)` is singular, so that the phase tests fail at 0 itself.
pub(super) fn has_singular_node(parts: &Parts) -> bool {
    let regular =
        |_: &mut Buffers, k: usize| (!is_singular_at_zero(&parts.nodes[k].transfer)).then_some(());
    try_combine(parts.nodes.len(), (), regular, |(), ()| Some(())).is_none()
}

/// The positive frequencies at which a fraction without delays is singular.
pub(super) fn axis_zeros(fraction: &Fraction) -> Vec<f64> {
    if fraction.has_delay() {
        return Vec::new();
    }
    let terms = expanded_at_zero(fraction).determinant().unwrap_or_default();
    let significant = terms.iter().map(|(value, size)| {
        if value.norm() > STRICT * size {
            value.re
        } else {
            0.0
        }
    });
    let zeros = roots::modes(Polynomial::new(significant).coefficients()).unwrap_or_default();
    zeros
        .iter()
        .filter(|zero| zero.re == 0.0 && zero.im > 0.0)
        .map(|zero| zero.im)
        .collect()
}

/// The least of a distance that each component's expansion at `centre` gives, and of `known`.
pub(super) fn clearance(
    parts: &Parts,
    centre: f64,
    known: f64,
    distance: impl Fn(&Laurent, f64) -> Option<f64> + Sync,
) -> Option<f64> {
    let of_component = |buffers: &mut Buffers, k: usize| {
        let fraction = Component::at(parts, k, &Multiplier::IDENTITY).fraction;
        distance(buffers.bounds.expand(fraction, centre), known)
    };
    try_combine(
        parts.nodes.len() + parts.edges.len(),
        known,
        of_component,
        |a, b| Some(a.min(b)),
    )
}
