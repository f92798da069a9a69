//! A response written out, each entry without the modes that are hidden from it.

use super::System;
use super::coefficients::{Realisation, UNDISTURBED, order_at_zero};
use crate::linalg::double::Double;
use crate::polynomial::{Polynomial, Rational, RationalMatrix};
use crate::{error::ModelError, limits, tolerance::SINGULAR};
use nalgebra::DMatrix;

/// The response as a rational matrix whose entries are minimal.
pub(super) fn symbolic(system: &System) -> Result<RationalMatrix, ModelError> {
    system.check_formula()?;
    if system.has_delay() {
        return Err(ModelError::Delayed {
            what: "rational form",
        });
    }
    ModelError::check_limit(
        "the number of states to write out",
        system.states(),
        limits::DEGREE,
    )?;
    let [a, b, c, d] = system.matrices();
    let matrix = RationalMatrix::from_fn(d.nrows(), d.ncols(), |i, j| {
        let corner = DMatrix::from_element(1, 1, d[(i, j)]);
        minimal_entry(&Realisation::new(
            a.clone(),
            b.columns(j, 1).into(),
            c.rows(i, 1).into(),
            corner,
        ))
    });
    let polynomials = matrix
        .entries()
        .iter()
        .flat_map(|entry| [entry.numerator(), entry.denominator()]);
    ModelError::check_finite(
        "a coefficient",
        polynomials.flat_map(Polynomial::coefficients),
    )?;
    Ok(matrix)
}

fn minimal_entry(entry: &Realisation) -> Rational {
    let expansion = entry.expansion();
    let above = expansion.numerator(0);
    let below = expansion.denominator();
    let (Some(zeros), Some(poles)) = (above.degree(), below.degree()) else {
        return 0.0.into();
    };

    // Keep the states that the input reaches, and of those, by duality, the ones that the output sees.
    let balanced = entry.first_column(UNDISTURBED);
    let state_matrix = balanced
        .rows()
        .take(entry.states())
        .flat_map(|row| &row[1..]);
    let tolerance = SINGULAR * state_matrix.map(|x| x.high.abs()).fold(0.0, f64::max);
    let controllable = balanced.reduced().reachable(tolerance);
    let minimal = controllable.transposed().reduced().reachable(tolerance);
    let removed = poles - minimal.states();
    if removed == 0 || removed > zeros {
        return Rational::new(above, below);
    }

    // The full polynomials know which end coefficients are zero: the orders at 0 and at infinity.
    let zeros_at_origin = order_at_zero(&above).saturating_sub(order_at_zero(&below));
    let poles_at_origin = order_at_zero(&below).saturating_sub(order_at_zero(&above));
    let (denominator, numerators) = minimal.polynomials();
    Rational::new(
        with_powers(&numerators[0], zeros_at_origin, zeros - removed),
        with_powers(&denominator, poles_at_origin, poles - removed),
    )
}

/// The polynomial that has only the terms from the `lowest` power to the `highest`.
fn with_powers(coefficients: &[Double], lowest: usize, highest: usize) -> Polynomial {
    let coefficient = |power: usize| {
        if power < lowest {
            0.0
        } else {
            coefficients[power].high
        }
    };
    Polynomial::new((0..=highest).map(coefficient))
}
