//! Transfer functions that a model file gives as coefficients, or as zeros and poles.

use super::document::Value;
use super::fields::{Fields, Scope, invalid};
use crate::error::ModelError;
use crate::limits;
use crate::polynomial::{Arithmetic, Compact, Expression, Polynomial, Written};
use num_traits::{One, Zero};

/// Whether a table is of one of those kinds, and so not state space.
pub(super) fn is_rational(fields: &Fields) -> bool {
    ["num", "den", "zeros", "poles", "gain"]
        .iter()
        .any(|key| fields.has(key))
}

/// The items of a list. A single value stands for a list of one.
fn items(value: &Value) -> Result<&[Value], ModelError> {
    let items = match value {
        Value::List(items) => &items[..],
        single => std::slice::from_ref(single),
    };
    ModelError::check_limit("the length of a list", items.len(), 2 * limits::DEGREE)?;
    Ok(items)
}

fn constant(
    scope: &Scope,
    value: &Value,
    arithmetic: &mut Arithmetic,
) -> Result<Compact, ModelError> {
    let constant = arithmetic.adopt(&scope.expression(value)?).constant();
    constant.ok_or_else(|| invalid("expected a constant, without s"))
}

/// From coefficients, the highest power first.
fn of_coefficients(
    scope: &Scope,
    mut value: &Value,
    arithmetic: &mut Arithmetic,
) -> Result<Polynomial<Compact>, ModelError> {
    // Toolboxes wrap the list of a scalar system in one for each input and output.
    while let [only @ Value::List(_)] = items(value)? {
        value = only;
    }
    if items(value)?.is_empty() {
        return Err(invalid("the list of coefficients is empty"));
    }
    let ascending = items(value)?
        .iter()
        .rev()
        .map(|item| constant(scope, item, arithmetic));
    Ok(Polynomial::new(ascending.collect::<Result<Vec<_>, _>>()?))
}

/// The monic polynomial with these roots, where `[re, im]` stands for a conjugate pair.
fn of_roots(
    scope: &Scope,
    value: &Value,
    arithmetic: &mut Arithmetic,
) -> Result<Polynomial<Compact>, ModelError> {
    let mut product = Polynomial::constant(Compact::one()).into();
    let mut pairs: Vec<[Compact; 2]> = Vec::new();
    for root in items(value)? {
        let factor = match root {
            Value::List(parts) => {
                let [re, im] = &parts[..] else {
                    return Err(invalid(
                        "a root is a number, or [re, im] for a conjugate pair",
                    ));
                };
                let re = constant(scope, re, arithmetic)?;
                let im = constant(scope, im, arithmetic)?;
                if im.is_zero() {
                    return Err(invalid(
                        "[re, 0] may be one real root or two; write real roots as plain numbers",
                    ));
                }
                if pairs.contains(&[re.clone(), -im.clone()]) {
                    return Err(invalid(
                        "[re, im] stands for both roots of a conjugate pair; list only one of them",
                    ));
                }
                pairs.push([re.clone(), im.clone()]);
                Polynomial::new([-re, Compact::one()]).pow(2) + im.clone() * im
            }
            real => Polynomial::new([-constant(scope, real, arithmetic)?, Compact::one()]),
        };
        product = arithmetic
            .product(product, factor.into())
            .map_err(invalid)?;
    }
    Ok(product.numerator().clone())
}

/// `{ num, den }` or `{ zeros, poles, gain }`, in lowest terms.
pub(super) fn rational(fields: &Fields) -> Result<Written, ModelError> {
    let mut arithmetic = Arithmetic::default();
    let (numerator, denominator) = if fields.has("num") || fields.has("den") {
        let mut read = |key| {
            fields.required(key, |scope, value| {
                of_coefficients(scope, value, &mut arithmetic)
            })
        };
        (read("num")?, read("den")?)
    } else {
        let gain = fields.required("gain", |scope, value| {
            constant(scope, value, &mut arithmetic)
        })?;
        let mut read = |key| -> Result<_, ModelError> {
            let given =
                fields.optional(key, |scope, value| of_roots(scope, value, &mut arithmetic))?;
            Ok(given.unwrap_or_else(|| Polynomial::constant(Compact::one())))
        };
        (read("zeros")? * gain, read("poles")?)
    };
    fields.finish()?;
    let value = arithmetic.ratio(numerator, denominator).map_err(invalid)?;
    Ok(arithmetic.finish(Expression::Rational(value)))
}
