//! The value of a fraction at a point, from its stored terms.

use super::layout::Layout;
use crate::linalg::{C64, ZERO, reciprocal};

/// The variable that the polynomials are read in.
#[derive(Clone, Copy)]
enum Variable {
    S,
    /// `1/s`. Numerator and denominator are both divided by the highest power of `s`, which
    /// reverses the order of their coefficients.
    InverseOfS,
}

/// Fills `out`, which has one place for each entry. Beyond `scale` the polynomials are read in
/// `1/s`, so that nothing overflows and an infinite `s` gives the limit.
#[inline(always)]
pub(crate) fn write_value(terms: &[f64], scale: f64, s: C64, out: &mut [C64]) {
    let (variable, x) = if s.l1_norm() <= scale {
        (Variable::S, s)
    } else if s.is_infinite() {
        (Variable::InverseOfS, ZERO)
    } else {
        (Variable::InverseOfS, reciprocal(s))
    };
    // The usual sizes get loops of a fixed length, which the compiler unrolls.
    match out.len() {
        1 => by_remainders::<{ Layout::SCALAR.width() }>(terms, variable, x, out),
        4 => by_remainders::<{ Layout::TWO_BY_TWO.width() }>(terms, variable, x, out),
        16 => by_remainders::<{ Layout::FOUR_BY_FOUR.width() }>(terms, variable, x, out),
        _ => by_horner(terms, variable, x, out),
    }
}

/// For each place in a term, a polynomial `slope · t + constant`.
struct Remainders<const WIDTH: usize> {
    slope: [f64; WIDTH],
    constant: [f64; WIDTH],
}

/// A real polynomial has the same value at `x` as its remainder modulo the real quadratic
/// `(t − x)(t − x̄)`. That takes half the work of Horner's rule in complex numbers.
#[inline(always)]
fn by_remainders<const WIDTH: usize>(terms: &[f64], variable: Variable, x: C64, out: &mut [C64]) {
    // Modulo the quadratic, t² = sum · t − product.
    let sum = 2.0 * x.re;
    let product = x.norm_sqr();
    // One step of Horner's rule: multiply by t, replace t², and add the next coefficient.
    let step = |so_far: Remainders<WIDTH>, term: &[f64; WIDTH]| Remainders {
        slope: std::array::from_fn(|k| so_far.constant[k] + sum * so_far.slope[k]),
        constant: std::array::from_fn(|k| term[k] - product * so_far.slope[k]),
    };
    let zero = Remainders {
        slope: [0.0; WIDTH],
        constant: [0.0; WIDTH],
    };
    let (terms, _) = terms.as_chunks::<WIDTH>();
    let remainders = match variable {
        Variable::S => terms.iter().rfold(zero, step),
        Variable::InverseOfS => terms.iter().fold(zero, step),
    };

    let layout = Layout::of_width(WIDTH);
    let value = |place: usize| x * remainders.slope[place] + remainders.constant[place];
    let inverse = reciprocal(value(layout.denominator()));
    for (k, entry) in out[..layout.entries].iter_mut().enumerate() {
        *entry = value(k) * inverse;
    }
}

#[inline]
fn by_horner(terms: &[f64], variable: Variable, x: C64, out: &mut [C64]) {
    let layout = Layout { entries: out.len() };
    let value = |place: usize| {
        let coefficients = layout.polynomial(terms, place);
        match variable {
            Variable::S => coefficients.rfold(ZERO, |sum, c| sum * x + c),
            Variable::InverseOfS => coefficients.fold(ZERO, |sum, c| sum * x + c),
        }
    };
    let inverse = reciprocal(value(layout.denominator()));
    for (k, entry) in out.iter_mut().enumerate() {
        *entry = value(k) * inverse;
    }
}
