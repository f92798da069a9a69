//! Common divisors and multiples of exact polynomials, within the limits on their size.

use crate::polynomial::{Compact, Polynomial, Rational};
use crate::{error::ModelError, limits};
use num_traits::One;

const TOO_LONG: ModelError = ModelError::TooLarge {
    what: "the length in bits of an exact number",
    size: limits::EXACT_BITS + 1,
    limit: limits::EXACT_BITS,
};

/// The greatest common divisor.
pub(super) fn divisor(
    a: &Polynomial<Compact>,
    b: &Polynomial<Compact>,
) -> Result<Polynomial<Compact>, ModelError> {
    a.common_divisor(b, limits::EXACT_BITS).ok_or(TOO_LONG)
}

/// The least common multiple.
pub(super) fn multiple(
    a: &Polynomial<Compact>,
    b: &Polynomial<Compact>,
) -> Result<Polynomial<Compact>, ModelError> {
    if a == b {
        return Ok(a.clone());
    }
    let product = a * b.without(&divisor(a, b)?);
    ModelError::check_limit(
        "the degree of the common denominator",
        product.coefficients().len() - 1,
        limits::DEGREE,
    )?;
    if product.most_bits(Compact::long_bits) > limits::EXACT_BITS {
        return Err(TOO_LONG);
    }
    Ok(product)
}

pub(super) fn common_denominator<'a>(
    entries: impl Iterator<Item = &'a Rational<Compact>>,
) -> Result<Polynomial<Compact>, ModelError> {
    let mut common = Polynomial::constant(Compact::one());
    for entry in entries {
        common = multiple(&common, entry.denominator())?;
    }
    Ok(common)
}
