//! The only place that calls decompositions.

pub(crate) mod balance;
pub(crate) mod cholesky;
pub(crate) mod decimal;
pub(crate) mod definite;
pub(crate) mod dense;
pub(crate) mod double;
pub(crate) mod eigen;
pub(crate) mod graph;
pub(crate) mod krylov;
pub(crate) mod modular;
pub(crate) mod parallel;
pub(crate) mod product;
pub(crate) mod rank;
pub(crate) mod rows;
pub(crate) mod series;
pub(crate) mod small;
pub(crate) mod sparse;

pub(crate) type C64 = num_complex::Complex<f64>;
pub(crate) const ZERO: C64 = C64::new(0.0, 0.0);
pub(crate) const ONE: C64 = C64::new(1.0, 0.0);
pub(crate) const I: C64 = C64::new(0.0, 1.0);

/// The angle congruent to `angle` in `[−π, π]`.
pub(crate) fn wrap(angle: f64) -> f64 {
    use std::f64::consts::{PI, TAU};
    if angle.abs() <= PI {
        angle
    } else {
        angle - TAU * (angle / TAU).round()
    }
}

/// A difference of logarithms, without the whole turns in its angle.
pub(crate) fn wrap_log(difference: C64) -> C64 {
    C64::new(difference.re, wrap(difference.im))
}

/// `1/z`, without the overflow of `|z|²`.
#[inline]
pub(crate) fn reciprocal(z: C64) -> C64 {
    /// Within this range, neither a square nor its inverse loses digits.
    const SAFE_SQUARE: std::ops::Range<f64> = 1e-280..1e280;
    let squared = z.norm_sqr();
    if SAFE_SQUARE.contains(&squared) {
        return z.conj() * squared.recip();
    }
    let scale = 1.0 / z.l1_norm();
    let unit = z * scale;
    unit.conj() * (scale / unit.norm_sqr())
}

/// A reproducible number in `[0, 1)` for each index (the SplitMix64 generator).
pub(crate) fn scatter(index: u64) -> f64 {
    let mut z = index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((z ^ (z >> 31)) >> 11) as f64 / (1u64 << 53) as f64
}

/// `Σ ln z`, with the angle modulo a turn, at the cost of a product.
pub(crate) fn log_product(factors: impl Iterator<Item = C64>) -> C64 {
    /// Outside this range the product is scaled back to 1, so that the next factor cannot overflow it.
    const SAFE_PRODUCT: std::ops::Range<f64> = 1e-60..1e60;
    let mut product = ONE;
    let mut taken_out = 0.0;
    for factor in factors {
        product *= factor;
        let size = product.l1_norm();
        if !SAFE_PRODUCT.contains(&size) {
            product /= size;
            taken_out += size.ln();
        }
    }
    product.ln() + taken_out
}
