//! A rational model `D + Σ R_k/(s − p_k)` of a scan, of the lowest order that reaches its noise.

use super::Scan;
use super::relocate::Problem;
use crate::error::ModelError;
use crate::limits;
use crate::linalg::{C64, I, dense};
use crate::polynomial::roots::sort_by_real_part;
use crate::transfer::System;
use nalgebra::DMatrix;
use std::fmt;

const ORDERS: [usize; 16] = [1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64];
/// Each pole needs this many samples.
const SAMPLES_PER_POLE: usize = 4;
const RELOCATIONS: usize = 15;
/// The damping ratio of the first poles.
const FIRST_DAMPING: f64 = 0.01;
/// A fit is good enough with this error, or with this many times the error that the misses make.
const GOOD: f64 = 0.003;
const NEAR: f64 = 1.5;
/// A direction of a residue gets states if it has this share of the largest. Noise gives the residue of an unstable
/// pole full rank, and each surplus state would be an unstable pole of any network.
const STABLE_RANK: f64 = 1e-10;
const UNSTABLE_RANK: f64 = 0.05;

/// A rational model of a [`Scan`]. Printing it gives a value for a model file.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Fit {
    /// The model. Each pole has a state for each port, or as many as its residue has rank.
    pub system: System,
    /// The number of poles, which all entries share.
    pub order: usize,
    /// Those poles, least stable first.
    pub poles: Vec<C64>,
    /// The root mean square of `‖ΔH‖/‖H‖` over the samples.
    pub error: f64,
    /// The frequencies between which it holds, in rad/s.
    pub band: [f64; 2],
}

/// A pole, or the upper one of a pair, with its residue as `outputs · inputs`.
struct Fraction {
    pole: C64,
    outputs: DMatrix<C64>,
    inputs: DMatrix<C64>,
}

impl Fraction {
    fn states(&self) -> usize {
        self.inputs.nrows() * if self.pole.im == 0.0 { 1 } else { 2 }
    }
}

/// A fit, before it becomes state space.
struct Sum {
    fractions: Vec<Fraction>,
    constant: DMatrix<f64>,
    /// Its difference from each sample.
    differences: Vec<DMatrix<C64>>,
}

/// What a change of the sample with this index amounts to; `None` if that sample does not count.
pub(crate) type Measure<'a> = &'a (dyn Fn(usize, &DMatrix<C64>) -> Option<f64> + Sync);

fn measured<'a>(measure: Measure, changes: impl Iterator<Item = &'a DMatrix<C64>>) -> Vec<f64> {
    changes
        .enumerate()
        .filter_map(|(k, change)| measure(k, change))
        .collect()
}

impl Sum {
    fn error(&self, measure: Measure) -> f64 {
        let errors = measured(measure, self.differences.iter());
        (errors.iter().map(|error| error * error).sum::<f64>() / errors.len().max(1) as f64).sqrt()
    }

    fn unstable_poles(&self) -> usize {
        self.fractions
            .iter()
            .filter(|fraction| fraction.pole.re > 0.0)
            .map(Fraction::states)
            .sum()
    }

    /// Each pole is `ż = p z + inputs · u` with `y = outputs · z`, and a pair adds its conjugate.
    fn system(&self) -> Result<System, ModelError> {
        let n = self.fractions.iter().map(Fraction::states).sum();
        let ports = self.constant.nrows();
        let mut a = DMatrix::zeros(n, n);
        let mut b = DMatrix::zeros(n, ports);
        let mut c = DMatrix::zeros(ports, n);
        let mut k = 0;
        for Fraction {
            pole,
            outputs,
            inputs,
        } in &self.fractions
        {
            for (output, input) in outputs.column_iter().zip(inputs.row_iter()) {
                a[(k, k)] = pole.re;
                b.set_row(k, &input.map(|z| z.re));
                c.set_column(k, &output.map(|z| z.re));
                if pole.im != 0.0 {
                    // The next state is the imaginary part of `z`.
                    c.column_mut(k).scale_mut(2.0);
                    a[(k, k + 1)] = -pole.im;
                    a[(k + 1, k)] = pole.im;
                    k += 1;
                    a[(k, k)] = pole.re;
                    b.set_row(k, &input.map(|z| z.im));
                    c.set_column(k, &output.map(|z| -2.0 * z.im));
                }
                k += 1;
            }
        }
        System::new(a, b, c, self.constant.clone())
    }
}

impl Scan {
    /// The fit of the lowest order whose error is 0.3 %, or near the scan's own noise. It has as many
    /// unstable poles as were [declared](Self::unstable_poles).
    ///
    /// ```
    /// use sectorial::{Complex, Scan, nalgebra::dmatrix};
    ///
    /// let samples = (1..=40).map(f64::from).map(|omega| (omega, dmatrix![5.0 / Complex::new(3.0, omega)]));
    /// let fit = Scan::new(samples)?.fit()?;
    /// assert!(fit.order == 1 && (fit.poles[0].re + 3.0).abs() < 1e-9);
    /// # Ok::<(), sectorial::ModelError>(())
    /// ```
    pub fn fit(&self) -> Result<Fit, ModelError> {
        self.fit_by(&|k, change| self.relative(k, change))
    }

    /// The fit with this many poles, which may be a quarter of the number of samples and at most 64.
    pub fn fit_of_order(&self, order: usize) -> Result<Fit, ModelError> {
        ModelError::check_limit("the order of the fit", order, self.highest_order())?;
        self.finished(
            self.sum_of_order(order)?
                .ok_or_else(|| self.without_a_fit())?,
        )
    }

    /// The same as [`fit`](Self::fit), with errors in another measure.
    pub(crate) fn fit_by(&self, measure: Measure) -> Result<Fit, ModelError> {
        let mut noise = measured(measure, self.misses().iter().map(|miss| &miss.difference));
        noise.sort_by(f64::total_cmp);
        let enough = GOOD.max(NEAR * noise.get(noise.len() / 2).unwrap_or(&0.0));
        let mut tried = Vec::new();
        for order in ORDERS
            .into_iter()
            .filter(|&order| order <= self.highest_order())
        {
            let Ok(Some(sum)) = self.sum_of_order(order) else {
                continue;
            };
            let error = sum.error(measure);
            if error <= enough {
                return self.finished(sum);
            }
            tried.push((
                Sum {
                    differences: Vec::new(),
                    ..sum
                },
                error,
            ));
        }
        let best = tried
            .iter()
            .map(|(_, error)| *error)
            .fold(f64::INFINITY, f64::min);
        let (sum, _) = tried
            .into_iter()
            .find(|(_, error)| *error <= NEAR * best)
            .ok_or_else(|| self.without_a_fit())?;
        self.finished(self.compared(sum.fractions, sum.constant))
    }

    fn without_a_fit(&self) -> ModelError {
        ModelError::Invalid(format!(
            "no fit was found with the declared number of unstable poles, {}",
            self.unstable_poles
        ))
    }

    fn highest_order(&self) -> usize {
        let of_samples = self.frequencies().len() / SAMPLES_PER_POLE;
        of_samples
            .min(limits::DEGREE)
            .min(limits::STATES / self.ports())
    }

    fn relative(&self, k: usize, change: &DMatrix<C64>) -> Option<f64> {
        Some(change.norm() / self.samples.values[k].norm()).filter(|error| error.is_finite())
    }

    fn finished(&self, sum: Sum) -> Result<Fit, ModelError> {
        let both = sum.fractions.iter().flat_map(|fraction| {
            [fraction.pole, fraction.pole.conj()]
                .into_iter()
                .take(if fraction.pole.im == 0.0 { 1 } else { 2 })
        });
        let mut poles: Vec<C64> = both.collect();
        sort_by_real_part(&mut poles);
        Ok(Fit {
            system: sum.system()?,
            order: poles.len(),
            poles,
            error: sum.error(&|k, change| self.relative(k, change)),
            band: self.band(),
        })
    }

    /// `None` if it does not have the declared number of unstable poles.
    fn sum_of_order(&self, order: usize) -> Result<Option<Sum>, ModelError> {
        let [lowest, unit] = self.band();
        let values = &self.samples.values;
        let largest = values
            .iter()
            .map(DMatrix::norm)
            .fold(f64::MIN_POSITIVE, f64::max);
        let problem = Problem {
            frequencies: self
                .frequencies()
                .iter()
                .map(|omega| omega / unit)
                .collect(),
            values: DMatrix::from_fn(values.len(), values[0].len(), |k, entry| values[k][entry]),
            weights: values
                .iter()
                .map(|value| value.norm().max(f64::EPSILON * largest).recip())
                .collect(),
        };
        let pairs = order / 2;
        let spread = |k: usize| (lowest / unit).powf((k as f64 + 0.5) / pairs.max(1) as f64);
        let mut poles: Vec<C64> = (0..pairs)
            .map(|k| C64::new(-FIRST_DAMPING, 1.0) * spread(k))
            .collect();
        poles.extend((order % 2 == 1).then(|| C64::from(-(lowest / unit).sqrt())));
        for _ in 0..if order > 0 { RELOCATIONS } else { 0 } {
            poles = problem.relocated(&poles)?;
            if self.unstable_poles == 0 {
                poles.iter_mut().for_each(|pole| pole.re = -pole.re.abs());
            }
        }

        let factors = problem.factors(&poles)?;
        let ports = self.ports();
        let mut matrices = factors
            .row_iter()
            .map(|row| DMatrix::from_iterator(ports, ports, row.iter().copied()));
        let mut next = || {
            matrices
                .next()
                .unwrap_or_else(|| DMatrix::zeros(ports, ports))
        };
        let mut fractions = Vec::new();
        for pole in poles {
            let mut residue = next().map(|re| C64::from(re * unit));
            if pole.im != 0.0 {
                residue += next().map(|im| I * im * unit);
            }
            let share = if pole.re > 0.0 {
                UNSTABLE_RANK
            } else {
                STABLE_RANK
            };
            let outputs = dense::column_space(residue.clone(), share * residue.norm());
            fractions.push(Fraction {
                pole: pole * unit,
                inputs: outputs.adjoint() * residue,
                outputs,
            });
        }
        let sum = self.compared(fractions, next());
        Ok((sum.unstable_poles() == self.unstable_poles).then_some(sum))
    }

    fn compared(&self, fractions: Vec<Fraction>, constant: DMatrix<f64>) -> Sum {
        let residues: Vec<DMatrix<C64>> = fractions
            .iter()
            .map(|fraction| &fraction.outputs * &fraction.inputs)
            .collect();
        let difference = |(omega, sample): (f64, &DMatrix<C64>)| {
            let mut difference = constant.map(C64::from) - sample;
            for (Fraction { pole, .. }, residue) in fractions.iter().zip(&residues) {
                let own = (I * omega - pole).inv();
                let mirrored = if pole.im == 0.0 {
                    0.0.into()
                } else {
                    (I * omega - pole.conj()).inv()
                };
                difference.zip_apply(residue, |sum, entry| {
                    *sum += entry * own + entry.conj() * mirrored
                });
            }
            difference
        };
        Sum {
            differences: self.samples().map(difference).collect(),
            fractions,
            constant,
        }
    }
}

impl fmt::Display for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [lowest, highest] = self.band;
        let percent = 100.0 * self.error;
        write!(
            f,
            "# Order {}, with an rms error of {percent:.3} % from {lowest:.4e} to {highest:.4e} rad/s.\n{{ ",
            self.order
        )?;
        for (key, matrix) in ["a", "b", "c", "d"].into_iter().zip(self.system.matrices()) {
            write!(f, "{key} = [")?;
            for row in matrix.row_iter().filter(|row| !row.is_empty()) {
                let entries: Vec<String> = row
                    .iter()
                    .map(|&x| {
                        if x == 0.0 {
                            "0".into()
                        } else {
                            format!("{x:?}")
                        }
                    })
                    .collect();
                write!(f, "\n    [{}],", entries.join(", "))?;
            }
            write!(f, "\n]{}", if key == "d" { " }" } else { ", " })?;
        }
        Ok(())
    }
}
