//! Where the determinant has settled at its limit for large `s`.

use super::{Arithmetic, Determinant};
use crate::linalg::{C64, wrap_log};

/// The multiples of a frequency that are tried, until `ln det` is this close to its limit.
const MULTIPLES: [f64; 4] = [1e6, 1e12, 1e18, 1e30];
const SETTLED: f64 = 1e-3;

impl Determinant<'_> {
    /// The change in `ln det(I + T L)` from a frequency to infinity, if that is small.
    pub(crate) fn change_to_infinity(&self, frequency: f64) -> C64 {
        let at = |s: C64| self.log_return_difference(s, Arithmetic::Plain);
        wrap_log(at(f64::INFINITY.into()) - at(C64::new(0.0, frequency)))
    }

    /// A frequency far above `fastest` beyond which the determinant no longer changes.
    pub(crate) fn settled_beyond(&self, fastest: f64) -> Option<f64> {
        if self.has_junctions() {
            return self.where_degree_shows(fastest);
        }
        let mut frequencies = MULTIPLES.iter().map(|multiple| multiple * fastest);
        frequencies.find(|&frequency| self.change_to_infinity(frequency).norm() <= SETTLED)
    }

    /// With junctions the determinant has no limit. But each pole inside a circle adds 1 to the slope of the
    /// characteristic polynomial there, so all are inside once that slope stays at the exact degree.
    fn where_degree_shows(&self, fastest: f64) -> Option<f64> {
        const STRIDE: f64 = 30.0;
        const STRIDES: i32 = 20;
        let degree = self.degree()? as f64;
        let shows = |frequency: f64| (self.slope(frequency) - degree).abs() <= 10.0 * SETTLED;
        let mut frequencies = (1..=STRIDES).map(|k| fastest * STRIDE.powi(k));
        frequencies.find(|&frequency| shows(frequency) && shows(STRIDE.sqrt() * frequency))
    }

    /// A size that no pole reaches.
    pub(crate) fn beyond_all_poles(&self) -> Option<f64> {
        if self.has_delay() {
            return Some(f64::INFINITY);
        }
        self.settled_beyond(self.rates().reduce(f64::max).unwrap_or(1.0))
    }
}
