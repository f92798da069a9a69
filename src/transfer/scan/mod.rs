//! Measured frequency responses.

mod fit;
mod relocate;

pub use fit::Fit;

use super::{System, Transfer};
use crate::error::ModelError;
use crate::limits;
use crate::linalg::{C64, dense};
use nalgebra::DMatrix;
use std::ops::Range;
use std::sync::Arc;

/// A cubic takes four samples, and a miss five; with fewer than this, nearly all lie at an end.
const LEAST_SAMPLES: usize = 8;
/// A sample is rough if its miss exceeds this share of the largest sample around it.
const ROUGH: f64 = 0.15;

/// Samples `H(iω)` of a square response, which stand wherever a formula can.
///
/// A network with a scan is judged on the samples, and its verdict is evidence and never a certificate. An admittance,
/// as the current into a part, is an edge's weight; an impedance is a node. To join a scan to other
/// systems, or to prove something, take its [`fit`](Self::fit).
///
/// ```
/// use sectorial::{Complex, General, Network, Scan, Verdict, nalgebra::dmatrix};
///
/// let frequencies = (0..=120).map(|k| 10_f64.powf(f64::from(k) / 30.0 - 2.0));
/// let plant = Scan::new(frequencies.map(|omega| (omega, dmatrix![Complex::new(1.0, omega).powi(-3)])))?;
///
/// let mut network = Network::new();
/// let node = network.add_node("plant", &plant)?;
/// network.add_edge([node], General(10.0))?;
/// let report = network.check()?;
/// assert!(report.verdict == Verdict::Unstable && report.unstable_poles == Some(2));
/// # Ok::<(), sectorial::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Scan {
    samples: Arc<Samples>,
    pub(crate) unstable_poles: usize,
    pub(crate) passive_above: bool,
}

#[derive(Debug)]
struct Samples {
    /// Ascending.
    frequencies: Vec<f64>,
    values: Vec<DMatrix<C64>>,
    misses: Vec<Miss>,
}

/// A sample's difference from the cubic through two others on each side. It shows both the noise and what the
/// steps are too coarse for.
#[derive(Debug)]
pub(crate) struct Miss {
    pub(crate) difference: DMatrix<C64>,
    pub(crate) is_rough: bool,
}

impl Samples {
    /// The polynomial through some of the samples, at a frequency.
    fn through(&self, indices: impl Iterator<Item = usize> + Clone, omega: f64) -> DMatrix<C64> {
        let mut sum = &self.values[0] * C64::from(0.0);
        for k in indices.clone() {
            let others = indices
                .clone()
                .filter(|&other| other != k)
                .map(|other| self.frequencies[other]);
            let weight: f64 = others
                .map(|other| (omega - other) / (self.frequencies[k] - other))
                .product();
            sum.zip_apply(&self.values[k], |sum, value| *sum += value * weight);
        }
        sum
    }

    fn miss(&self, k: usize) -> Miss {
        let count = self.values.len();
        let first = k.saturating_sub(2).min(count - 5);
        let around = first..first + 5;
        let difference = if k == 0 || k + 1 == count {
            &self.values[k] * C64::from(0.0)
        } else {
            &self.values[k]
                - self.through(
                    around.clone().filter(|&other| other != k),
                    self.frequencies[k],
                )
        };
        let largest = self.values[around]
            .iter()
            .map(DMatrix::norm)
            .fold(0.0, f64::max);
        Miss {
            is_rough: difference.norm() > ROUGH * largest,
            difference,
        }
    }
}

impl Scan {
    /// From frequencies in rad/s, each with its matrix, in any order. A sample at 0 is dropped.
    pub fn new(samples: impl IntoIterator<Item = (f64, DMatrix<C64>)>) -> Result<Self, ModelError> {
        let mut samples: Vec<_> = samples.into_iter().take(limits::SCAN_ROWS + 1).collect();
        ModelError::check_limit("the number of samples", samples.len(), limits::SCAN_ROWS)?;
        samples.retain(|(omega, _)| *omega != 0.0);
        if samples.len() < LEAST_SAMPLES {
            let count = samples.len();
            return Err(ModelError::Invalid(format!(
                "a scan needs at least {LEAST_SAMPLES} rows above frequency 0, but has {count}"
            )));
        }
        let ports = samples[0].1.nrows();
        System::check_shape((ports, ports))?;
        ModelError::check_limit("the number of ports of a scan", ports, limits::SCAN_PORTS)?;
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut before = 0.0;
        for (omega, value) in &samples {
            ModelError::check_size("the row count of each sample", ports, value.nrows())?;
            ModelError::check_size("the column count of each sample", ports, value.ncols())?;
            ModelError::check_finite("a sample or its size", &[*omega, value.norm_squared()])?;
            if *omega <= before {
                return Err(ModelError::Parameter {
                    name: "a frequency",
                    value: *omega,
                    requirement: "positive, and unlike the others",
                });
            }
            before = *omega;
        }
        let (frequencies, values) = samples.into_iter().unzip();
        let mut samples = Samples {
            frequencies,
            values,
            misses: Vec::new(),
        };
        samples.misses = (0..samples.values.len()).map(|k| samples.miss(k)).collect();
        Ok(Self {
            samples: Arc::new(samples),
            unstable_poles: 0,
            passive_above: false,
        })
    }

    /// The scan with the inverse of each sample. It has no declared unstable poles, as those of the two differ.
    pub fn inverse(&self) -> Result<Self, ModelError> {
        let invert = |(omega, value): (f64, &DMatrix<C64>)| {
            let singular =
                || ModelError::Invalid(format!("the sample at {omega} rad/s has no inverse"));
            Ok((omega, dense::clear_inverse(value).ok_or_else(singular)?))
        };
        let inverses: Vec<_> = self
            .samples()
            .map(invert)
            .collect::<Result<_, ModelError>>()?;
        Ok(Self::new(inverses)?.passive_above(self.passive_above))
    }

    /// Declares the response's own poles with `Re s > 0`, which no samples show. There are none by default.
    pub fn unstable_poles(self, count: usize) -> Self {
        Self {
            unstable_poles: count,
            ..self
        }
    }

    /// Allows the assumption that a network which is passive where the band ends stays so above it. That is
    /// reasonable for an admittance or impedance, and off by default.
    pub fn passive_above(self, is_allowed: bool) -> Self {
        Self {
            passive_above: is_allowed,
            ..self
        }
    }

    /// Each frequency in rad/s with its matrix, ascending.
    pub fn samples(&self) -> impl ExactSizeIterator<Item = (f64, &DMatrix<C64>)> + Clone {
        self.frequencies().iter().copied().zip(&self.samples.values)
    }

    /// The lowest and the highest frequency.
    pub fn band(&self) -> [f64; 2] {
        let all = self.frequencies();
        [all[0], all[all.len() - 1]]
    }

    pub(crate) fn ports(&self) -> usize {
        self.samples.values[0].nrows()
    }

    pub(crate) fn frequencies(&self) -> &[f64] {
        &self.samples.frequencies
    }

    pub(crate) fn misses(&self) -> &[Miss] {
        &self.samples.misses
    }

    /// The four samples whose cubic stands for the scan at a frequency.
    pub(crate) fn samples_around(&self, omega: f64) -> Range<usize> {
        let above = self
            .frequencies()
            .partition_point(|&frequency| frequency <= omega);
        let first = above.saturating_sub(2).min(self.frequencies().len() - 4);
        first..first + 4
    }

    /// The value at a frequency. Outside the band it is held at the nearest sample.
    pub(crate) fn at(&self, omega: f64) -> DMatrix<C64> {
        let [lowest, highest] = self.band();
        let omega = omega.clamp(lowest, highest);
        self.samples.through(self.samples_around(omega), omega)
    }

    /// Refuses a point that the samples say nothing of.
    pub(crate) fn check_point(&self, s: C64) -> Result<(), ModelError> {
        let [lowest, highest] = self.band();
        if s.re == 0.0 && (lowest..=highest).contains(&s.im) {
            return Ok(());
        }
        Err(ModelError::Invalid(format!(
            "a scan has values only at s = iω in its band, from {lowest} to {highest} rad/s"
        )))
    }
}

impl Transfer for Scan {
    fn system(&self) -> Result<System, ModelError> {
        System::of_scan(self.clone())
    }
}
