//! From state space to polynomials and modes.
//!
//! The work is done in double-double arithmetic, so the coefficients are those of the data as
//! given. It is repeated with slightly disturbed data, to learn which of them are only noise.

use super::hessenberg::OneInput;
use super::noise::{Noisy, Sieve};
use super::{System, fraction::Fraction, modes::Modes};
use crate::linalg::{balance, decimal, double::Double, graph, scatter};
use crate::polynomial::{Polynomial, Rational, RationalMatrix};
use crate::tolerance::SINGULAR;
use crate::{error::ModelError, limits};
use nalgebra::DMatrix;

/// The relative rounding error of computed data.
const COMPUTED_JITTER: f64 = 2.0 * f64::EPSILON;
/// Short decimals are exact, so only the error of double-double arithmetic is left.
const WRITTEN_JITTER: f64 = 1e-28;
/// One trial can understate the noise by chance; within this factor of it, more are run.
const DOUBT: f64 = 1e5;
const TRIALS: u64 = 3;

/// State-space matrices, and the powers of two that balance their states.
struct Realisation {
    matrices: [DMatrix<f64>; 4],
    exponents: Vec<i32>,
    /// Whether all entries are short decimals.
    is_written: bool,
}

/// The polynomials of a realisation.
struct Expansion {
    /// In the layout of a [`Fraction`].
    terms: Vec<f64>,
    /// Whether every coefficient of the denominator is either known, or known not to matter.
    is_reliable: bool,
}

/// The factor on all rates in a trial. Without it the arithmetic could repeat its own rounding
/// error, which would then pass for a coefficient.
fn pace(trial: u64) -> Double {
    (1.0 + scatter(trial)).into()
}

impl Realisation {
    fn new(matrices: [DMatrix<f64>; 4]) -> Self {
        Self {
            exponents: balance::quick(&matrices[0]),
            is_written: decimal::all_written(matrices.iter().flatten()),
            matrices,
        }
    }

    fn states(&self) -> usize {
        self.exponents.len()
    }

    /// The balanced system from one input; trials after the first have disturbed data. Their time
    /// also runs at another [`pace`].
    fn column(&self, input: usize, trial: u64) -> OneInput<Double> {
        let jitter = if self.is_written {
            WRITTEN_JITTER
        } else {
            COMPUTED_JITTER
        };
        OneInput::new(self.matrices.each_ref(), input, |entry, (i, j)| {
            if entry == 0.0 {
                return entry.into();
            }
            // Rows past the states are outputs, and column 0 is the input.
            let row_state = (i < self.states()).then_some(i);
            let column_state = j.checked_sub(1);
            let exponent_of = |state: Option<usize>| state.map_or(0, |state| self.exponents[state]);
            let given = if self.is_written {
                Double::of_written(entry)
            } else {
                entry.into()
            };
            let mut value = given
                * 2f64
                    .powi(exponent_of(column_state) - exponent_of(row_state))
                    .into();
            if trial > 0 {
                let change =
                    jitter * (2.0 * scatter(trial << 40 | (i as u64) << 20 | j as u64) - 1.0);
                value = value + value * change.into();
                if row_state.is_some() {
                    value = value * pace(trial);
                }
            }
            value
        })
    }

    /// The numerators by rows, and then the denominator.
    fn polynomials(&self, trial: u64) -> Vec<Vec<Double>> {
        let (outputs, inputs) = self.matrices[3].shape();
        let mut polynomials = vec![Vec::new(); outputs * inputs + 1];
        for input in 0..inputs {
            let (denominator, numerators) = self.column(input, trial).reduced().polynomials();
            for (output, numerator) in numerators.into_iter().enumerate() {
                polynomials[output * inputs + input] = numerator;
            }
            polynomials[outputs * inputs] = denominator;
        }
        if trial > 0 {
            // The coefficient of `s^k` holds the pace `n − k` times.
            let slower = Double::from(1.0) / pace(trial);
            let mut factor = Double::from(1.0);
            for power in (0..=self.states()).rev() {
                for polynomial in polynomials.iter_mut() {
                    polynomial[power] = polynomial[power] * factor;
                }
                factor = factor * slower;
            }
        }
        polynomials
    }

    /// The same polynomials, with the noise of each coefficient.
    fn noisy_polynomials(&self) -> Vec<Vec<Noisy>> {
        let given = self.polynomials(0);
        let quiet = |c: &Double| Noisy {
            value: c.high,
            noise: 0.0,
        };
        let mut noisy: Vec<Vec<Noisy>> = given
            .iter()
            .map(|p| p.iter().map(quiet).collect())
            .collect();
        for trial in 1..=TRIALS {
            let moved = self.polynomials(trial);
            let changes = given
                .iter()
                .flatten()
                .zip(moved.iter().flatten())
                .map(|(&a, &b)| (b - a).high.abs());
            for (c, change) in noisy.iter_mut().flatten().zip(changes) {
                c.noise = c.noise.max(change);
            }
            if noisy
                .iter()
                .flatten()
                .all(|c| c.value.abs() >= DOUBT * c.noise)
            {
                break;
            }
        }
        noisy
    }

    /// The coefficients with noise set to zero, and with magnitudes that cover their sensitivity.
    fn expansion(&self) -> Expansion {
        let noisy = self.noisy_polynomials();
        let entries = noisy.len() - 1;
        let sieve = Sieve::new(&noisy[entries]);
        let cleaned: Vec<_> = noisy
            .iter()
            .map(|polynomial| sieve.cleaned(polynomial))
            .collect();
        let mut terms = Vec::new();
        for power in 0..=self.states() {
            let coefficient = |k: usize| {
                cleaned[k]
                    .as_ref()
                    .map_or(noisy[k][power].value, |p| p[power])
            };
            let kept = (0..entries).filter(|&k| coefficient(k) != 0.0);
            let magnitude = kept
                .map(|k| noisy[k][power].noise / COMPUTED_JITTER)
                .fold(0.0, f64::max);
            terms.extend((0..=entries).map(coefficient).chain([magnitude]));
        }
        Expansion {
            terms,
            is_reliable: cleaned[entries].is_some(),
        }
    }

    /// The modes, and the response as a fraction if its degree allows.
    fn analyse(self) -> Result<(Modes, Option<Fraction>), ModelError> {
        let [a, _, _, d] = &self.matrices;
        let expansion = (self.states() <= limits::DEGREE).then(|| self.expansion());
        let expansion = expansion.filter(|found| found.terms.iter().all(|x| x.is_finite()));
        let Some(Expansion { terms, is_reliable }) = expansion else {
            return Ok((Modes::of_matrix(a, None)?, None));
        };
        let width = d.len() + 2;
        let characteristic = Polynomial::new(terms.chunks_exact(width).map(|term| term[width - 2]));
        let zeros = characteristic
            .coefficients()
            .iter()
            .take_while(|&&c| c == 0.0)
            .count();
        // Roots keep the slow modes of a stiff matrix; eigenvalues keep a cluster apart.
        let modes = match Modes::of_polynomial(&characteristic, || None) {
            Ok(modes) if is_reliable && !modes.blurred => modes,
            _ => Modes::of_matrix(a, Some(if is_reliable { zeros } else { 0 }))?,
        };
        Ok((modes, Fraction::new(d.shape(), terms)))
    }
}

/// The modes of a system, and its response as a fraction if its degree allows.
///
/// Groups of states that do not interact are taken one by one, so that equal groups share a
/// denominator instead of raising it to a power.
pub(super) fn analyse(
    a: &DMatrix<f64>,
    b: &DMatrix<f64>,
    c: &DMatrix<f64>,
    d: &DMatrix<f64>,
) -> Result<(Modes, Option<Fraction>), ModelError> {
    let n = a.nrows();
    let links = (0..n * n)
        .map(|k| (k / n, k % n))
        .filter(|&(i, j)| i != j && a[(i, j)] != 0.0);
    let constant = Fraction::new(
        d.shape(),
        d.transpose().iter().copied().chain([1.0, 0.0]).collect(),
    );
    let mut modes = Modes::default();
    let mut parts = vec![constant];
    let groups = graph::connected_components(n, links).members;
    for states in &groups {
        // A lone group takes D along, so that its cancellation against the rest is exact.
        let through = if groups.len() == 1 {
            d.clone()
        } else {
            d * 0.0
        };
        let group = a.select_rows(states).select_columns(states);
        let (found, fraction) = Realisation::new([
            group,
            b.select_rows(states),
            c.select_columns(states),
            through,
        ])
        .analyse()?;
        modes.extend(found);
        if groups.len() == 1 {
            parts.clear();
        }
        parts.push(fraction);
    }
    let parts: Option<Vec<Fraction>> = parts.into_iter().collect();
    Ok((
        modes,
        parts.and_then(|parts| Fraction::sum(d.shape(), parts)),
    ))
}

/// The response as a rational matrix whose entries are minimal.
pub(super) fn symbolic(system: &System) -> Result<RationalMatrix, ModelError> {
    ModelError::check_limit(
        "the number of states to write out",
        system.states(),
        limits::DEGREE,
    )?;
    let [a, b, c, d] = system.matrices();
    let matrix = RationalMatrix::from_fn(d.nrows(), d.ncols(), |i, j| {
        let corner = DMatrix::from_element(1, 1, d[(i, j)]);
        minimal_entry(&Realisation::new([
            a.clone(),
            b.columns(j, 1).into(),
            c.rows(i, 1).into(),
            corner,
        ]))
    });
    let polynomials = matrix
        .entries()
        .iter()
        .flat_map(|entry| [entry.numerator(), entry.denominator()]);
    ModelError::check_finite(
        "a coefficient",
        polynomials.flat_map(Polynomial::coefficients),
    )?;
    Ok(matrix)
}

fn minimal_entry(entry: &Realisation) -> Rational {
    let terms = entry.expansion().terms;
    let [above, below] =
        [0, 1].map(|column| Polynomial::new(terms.chunks_exact(3).map(|term| term[column])));
    let (Some(top), Some(bottom)) = (above.degree(), below.degree()) else {
        return 0.0.into();
    };
    let balanced = entry.column(0, 0);
    let state_matrix = balanced.rows[..entry.states()]
        .iter()
        .flat_map(|row| &row[1..]);
    let tolerance = SINGULAR * state_matrix.map(|x| x.high.abs()).fold(0.0, f64::max);
    let minimal = balanced
        .reduced()
        .reachable(tolerance)
        .transposed()
        .reduced()
        .reachable(tolerance);
    let removed = bottom - minimal.states();
    if removed == 0 || removed > top {
        return Rational::new(above, below);
    }
    // The full polynomials know which end coefficients are zero: the orders at 0 and at infinity.
    let order = |p: &Polynomial| p.coefficients().iter().take_while(|&&c| c == 0.0).count();
    let kept = |coefficients: &[Double], from: usize, to: usize| {
        Polynomial::new(
            coefficients[..=to]
                .iter()
                .enumerate()
                .map(|(k, c)| if k < from { 0.0 } else { c.high }),
        )
    };
    let (denominator, numerators) = minimal.polynomials();
    Rational::new(
        kept(
            &numerators[0],
            order(&above).saturating_sub(order(&below)),
            top - removed,
        ),
        kept(
            &denominator,
            order(&below).saturating_sub(order(&above)),
            bottom - removed,
        ),
    )
}
