//! From state space to modes and a fraction.

use super::coefficients::{Realisation, order_at_zero};
use super::{fraction::Fraction, layout::push_term, modes::Modes};
use crate::linalg::graph;
use crate::{error::ModelError, limits};
use nalgebra::DMatrix;

/// The modes of a system, and its response as a fraction if its degree allows.
///
/// Groups of states that do not interact are taken one by one, so that equal groups share a
/// denominator instead of raising it to a power.
pub(super) fn analyse(
    a: &DMatrix<f64>,
    b: &DMatrix<f64>,
    c: &DMatrix<f64>,
    d: &DMatrix<f64>,
) -> Result<(Modes, Option<Fraction>), ModelError> {
    let n = a.nrows();
    let links = (0..n * n)
        .map(|k| (k / n, k % n))
        .filter(|&(i, j)| i != j && a[(i, j)] != 0.0);
    let groups = graph::connected_components(n, links).members;

    // The response is D plus one part for each group. A lone group takes D along, so that its
    // cancellation against the rest is exact.
    let mut parts = Vec::new();
    let feedthrough = if groups.len() == 1 {
        d.clone()
    } else {
        parts.push(constant(d));
        d * 0.0
    };
    let mut modes = Modes::default();
    for states in &groups {
        let group = Realisation::new(
            a.select_rows(states).select_columns(states),
            b.select_rows(states),
            c.select_columns(states),
            feedthrough.clone(),
        );
        let (found, fraction) = analyse_group(&group)?;
        modes.extend(found);
        parts.push(fraction);
    }
    // The sum has a fraction only if every part has one.
    let parts: Option<Vec<Fraction>> = parts.into_iter().collect();
    let fraction = parts.and_then(|parts| Fraction::sum(d.shape(), parts));
    Ok((modes, fraction))
}

/// `D/1`.
fn constant(d: &DMatrix<f64>) -> Option<Fraction> {
    let mut terms = Vec::new();
    push_term(&mut terms, d.transpose().iter().copied(), 1.0, 0.0);
    Fraction::new(d.shape(), terms)
}

fn analyse_group(group: &Realisation) -> Result<(Modes, Option<Fraction>), ModelError> {
    let without_fraction = || Ok((Modes::of_matrix(&group.a, None)?, None));
    if group.states() > limits::DEGREE {
        return without_fraction();
    }
    let expansion = group.expansion();
    if expansion.terms.iter().any(|x| !x.is_finite()) {
        return without_fraction();
    }
    let modes = if expansion.is_reliable {
        // Roots keep the slow modes of a stiff matrix; eigenvalues keep a cluster apart.
        let characteristic = expansion.denominator();
        match Modes::of_polynomial(&characteristic, || None) {
            Ok(modes) if !modes.is_blurred() && !expansion.leaves_a_side_open(modes.values()) => {
                modes
            }
            _ => Modes::of_matrix(&group.a, Some(order_at_zero(&characteristic)))?,
        }
    } else {
        // Nothing shows that any mode is exactly 0.
        Modes::of_matrix(&group.a, Some(0))?
    };
    Ok((modes, Fraction::new(group.d.shape(), expansion.terms)))
}
