//! Common divisors and multiples of exact polynomials, within the limits on their size.

use crate::polynomial::{Exact, Polynomial, Rational};
use crate::{error::ModelError, limits};
use num_traits::One;

const TOO_LONG: ModelError = ModelError::TooLarge {
    what: "the length in bits of an exact number",
    size: limits::EXACT_BITS + 1,
    limit: limits::EXACT_BITS,
};

/// The greatest common divisor.
pub(super) fn divisor(
    a: &Polynomial<Exact>,
    b: &Polynomial<Exact>,
) -> Result<Polynomial<Exact>, ModelError> {
    a.euclid(b, 0.0, limits::EXACT_BITS).ok_or(TOO_LONG)
}

/// The least common multiple.
pub(super) fn multiple(
    a: &Polynomial<Exact>,
    b: &Polynomial<Exact>,
) -> Result<Polynomial<Exact>, ModelError> {
    let product = a * b.without(&divisor(a, b)?);
    ModelError::check_limit(
        "the degree of the common denominator",
        product.coefficients().len() - 1,
        limits::DEGREE,
    )?;
    if product.most_bits() > limits::EXACT_BITS {
        return Err(TOO_LONG);
    }
    Ok(product)
}

pub(super) fn common_denominator<'a>(
    entries: impl Iterator<Item = &'a Rational<Exact>>,
) -> Result<Polynomial<Exact>, ModelError> {
    let mut common = Polynomial::constant(Exact::one());
    for entry in entries {
        common = multiple(&common, entry.denominator())?;
    }
    Ok(common)
}
