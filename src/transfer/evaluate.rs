//! The value of a fraction at a point, from its stored terms.

use crate::linalg::{C64, ZERO, reciprocal};

/// Each of `N` interleaved real polynomials as `a x + b`, its remainder modulo the real quadratic
/// that has `x` as a root. That takes half the work of Horner's rule in complex numbers.
#[inline(always)]
fn remainders<const N: usize>(terms: &[f64], x: C64, highest_last: bool) -> [[f64; N]; 2] {
    let sum = 2.0 * x.re;
    let product = x.norm_sqr();
    let step = |[a, b]: [[f64; N]; 2], term: &[f64; N]| {
        [
            std::array::from_fn(|k| b[k] + sum * a[k]),
            std::array::from_fn(|k| term[k] - product * a[k]),
        ]
    };
    let terms = terms.as_chunks::<N>().0.iter();
    if highest_last {
        terms.rfold([[0.0; N]; 2], step)
    } else {
        terms.fold([[0.0; N]; 2], step)
    }
}

/// The numerator's entries over the denominator, from their remainders.
#[inline(always)]
fn divide<const N: usize>([a, b]: &[[f64; N]; 2], x: C64, out: &mut [C64]) {
    let inverse = reciprocal(x * a[N - 2] + b[N - 2]);
    for (k, entry) in out[..N - 2].iter_mut().enumerate() {
        *entry = (x * a[k] + b[k]) * inverse;
    }
}

/// Fills `out`, which has one place for each entry. Beyond `scale` the polynomials are read in
/// `1/s`, so that nothing overflows and an infinite `s` gives the limit.
#[inline]
pub(crate) fn write_value(terms: &[f64], scale: f64, s: C64, out: &mut [C64]) {
    let near = s.l1_norm() <= scale;
    let x = if near {
        s
    } else if s.is_infinite() {
        ZERO
    } else {
        reciprocal(s)
    };
    match out.len() {
        1 => divide(&remainders::<3>(terms, x, near), x, out),
        4 => divide(&remainders::<6>(terms, x, near), x, out),
        entries => {
            let column = |k: usize| {
                let coefficients = terms.iter().skip(k).step_by(entries + 2);
                if near {
                    coefficients.rfold(ZERO, |sum, c| sum * x + c)
                } else {
                    coefficients.fold(ZERO, |sum, c| sum * x + c)
                }
            };
            let inverse = reciprocal(column(entries));
            for (k, entry) in out.iter_mut().enumerate() {
                *entry = column(k) * inverse;
            }
        }
    }
}
