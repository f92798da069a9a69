//! Tells a number that somebody wrote from one that was computed.

/// A computed number has 16 or 17 significant digits, and this few only by a chance of 1 in 10,000.
const WRITTEN_DIGITS: usize = 12;

/// `digits · 10^exponent`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Decimal {
    pub(crate) digits: i64,
    pub(crate) exponent: i32,
}

impl Decimal {
    /// The short decimal that `value` stands for; `None` if it needs the digits of a computed number.
    pub(crate) fn written_as(value: f64) -> Option<Self> {
        if value.abs() < 10f64.powi(WRITTEN_DIGITS as i32) && value as i64 as f64 == value {
            return Some(Self {
                digits: value as i64,
                exponent: 0,
            });
        }
        if is_clearly_computed(value) {
            return None;
        }
        let text = format!("{value:e}");
        let (mantissa, exponent) = text.split_once('e')?;
        let (whole, decimals) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        if decimals.len() >= WRITTEN_DIGITS {
            return None;
        }
        Some(Self {
            digits: format!("{whole}{decimals}").parse().ok()?,
            exponent: exponent.parse::<i32>().ok()? - decimals.len() as i32,
        })
    }
}

/// A quick test that spares most computed numbers from being printed: with its decimal point moved behind the
/// last written digit, a short decimal is next to a whole number.
fn is_clearly_computed(value: f64) -> bool {
    /// Moving the point takes a few roundings, of a number with two digits more at most.
    const NEXT_TO: f64 = 0.1;
    /// Up to here, powers of ten are exact.
    const EXACT_POWERS: u32 = 22;
    let shift = (WRITTEN_DIGITS as f64 - value.abs().log10().floor()) as i32;
    let moved = value * 10f64.powi(shift);
    shift.unsigned_abs() <= EXACT_POWERS && (moved - moved.round()).abs() > NEXT_TO
}

/// Whether all of these numbers are short decimals, and so are taken as exact.
pub(crate) fn all_written<'a>(values: impl IntoIterator<Item = &'a f64>) -> bool {
    values
        .into_iter()
        .all(|&value| Decimal::written_as(value).is_some())
}

#[cfg(test)]
mod tests {
    use super::{Decimal, WRITTEN_DIGITS};
    use crate::linalg::scatter;

    #[test]
    fn short_decimals_of_any_size_are_written_and_one_digit_more_is_not() {
        let lowest = 10u64.pow(WRITTEN_DIGITS as u32 - 1);
        let random = (0..50).map(|k| lowest + (scatter(k) * 9.0 * lowest as f64) as u64);
        for digits in random.chain([lowest, 10 * lowest - 1]) {
            for exponent in -60..60 {
                let short = format!("{digits}e{exponent}");
                assert!(
                    Decimal::written_as(short.parse().unwrap()).is_some(),
                    "{short}"
                );
                let long = format!("{digits}3e{exponent}");
                assert!(
                    Decimal::written_as(long.parse().unwrap()).is_none(),
                    "{long}"
                );
            }
        }
    }
}
