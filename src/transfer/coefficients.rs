//! From state space to the coefficients of polynomials.
//!
//! The work is done in double-double arithmetic, so the coefficients are those of the data as
//! given. It is repeated with slightly disturbed data, to learn which of them are only noise.

use super::hessenberg::OneInput;
use super::layout::{Layout, push_term};
use super::noise::{INDISTINCT, Measured, Sieve};
use crate::linalg::{C64, balance, decimal, double::Double, parallel, scatter};
use crate::polynomial::Polynomial;
use nalgebra::DMatrix;

/// The relative rounding error of computed data.
const COMPUTED_JITTER: f64 = 2.0 * f64::EPSILON;
/// Short decimals are exact, so only the error of double-double arithmetic is left.
const WRITTEN_JITTER: f64 = 1e-28;
/// One trial can understate the noise by chance; within this factor of it, more are run.
const DOUBT: f64 = 1e5;
/// Noise decides the side of a root only if it is relatively this near the axis.
const NEAR_AXIS: f64 = 1e-5;
const TRIALS: u64 = 3;
/// The trial with the data as given.
pub(super) const UNDISTURBED: u64 = 0;

/// State-space matrices, and the powers of two that balance their states.
pub(super) struct Realisation {
    pub(super) a: DMatrix<f64>,
    b: DMatrix<f64>,
    c: DMatrix<f64>,
    pub(super) d: DMatrix<f64>,
    exponents: Vec<i32>,
    written: Written,
}

/// For each matrix, whether all of its entries are short decimals.
struct Written {
    a: bool,
    b: bool,
    c: bool,
    d: bool,
}

/// The polynomials of a realisation.
pub(super) struct Expansion {
    layout: Layout,
    /// All coefficients, as `layout` places them.
    pub(super) terms: Vec<f64>,
    /// Whether every coefficient of the denominator is either known, or known not to matter.
    pub(super) is_reliable: bool,
    /// The noise in each coefficient of the denominator.
    denominator_noise: Vec<f64>,
}

impl Expansion {
    /// Whether the denominator's noise could carry one of its `roots` across the axis, as it does
    /// an undamped mode in computed coordinates. It moves a root by `Σ noise_k |root|^k / |p′(root)|`.
    pub(super) fn leaves_a_side_open(&self, roots: &[C64]) -> bool {
        let mut near_axis = roots
            .iter()
            .filter(|root| root.re != 0.0 && root.re.abs() <= NEAR_AXIS * root.im);
        near_axis.any(|&root| {
            let noise = Polynomial::new(self.denominator_noise.iter().copied()).eval(&root.norm());
            root.re.abs() * self.denominator().derivative().at(root).norm() <= INDISTINCT * noise
        })
    }

    pub(super) fn numerator(&self, entry: usize) -> Polynomial {
        Polynomial::new(self.layout.polynomial(&self.terms, entry))
    }

    /// `det(sI − A)`.
    pub(super) fn denominator(&self) -> Polynomial {
        Polynomial::new(
            self.layout
                .polynomial(&self.terms, self.layout.denominator()),
        )
    }
}

/// How often 0 is a root.
pub(super) fn order_at_zero(polynomial: &Polynomial) -> usize {
    polynomial
        .coefficients()
        .iter()
        .take_while(|&&c| c == 0.0)
        .count()
}

/// The factor on all rates in a trial. Without it the arithmetic could repeat its own rounding
/// error, which would then pass for a coefficient.
fn pace(trial: u64) -> Double {
    (1.0 + scatter(trial)).into()
}

impl Realisation {
    pub(super) fn new(a: DMatrix<f64>, b: DMatrix<f64>, c: DMatrix<f64>, d: DMatrix<f64>) -> Self {
        Self {
            exponents: balance::quick(&a),
            written: Written {
                a: decimal::all_written(&a),
                b: decimal::all_written(&b),
                c: decimal::all_written(&c),
                d: decimal::all_written(&d),
            },
            a,
            b,
            c,
            d,
        }
    }

    pub(super) fn states(&self) -> usize {
        self.exponents.len()
    }

    /// The balanced system from the first input; trials after the first have disturbed data. Their time
    /// also runs at another [`pace`].
    pub(super) fn first_column(&self, trial: u64) -> OneInput<Double> {
        let matrices = [&self.a, &self.b, &self.c, &self.d];
        OneInput::new(matrices, 0, |entry, place| {
            self.converted(entry, place, trial)
        })
    }

    /// The entry at this place of `[b A; d C]`, in one trial.
    #[inline]
    fn converted(&self, entry: f64, (i, j): (usize, usize), trial: u64) -> Double {
        if entry == 0.0 {
            return entry.into();
        }
        // Rows past the states are outputs, and column 0 is the input.
        let row_state = (i < self.states()).then_some(i);
        let column_state = j.checked_sub(1);
        let exponent_of = |state: Option<usize>| state.map_or(0, |state| self.exponents[state]);
        let is_written = match (row_state, column_state) {
            (Some(_), Some(_)) => self.written.a,
            (Some(_), None) => self.written.b,
            (None, Some(_)) => self.written.c,
            (None, None) => self.written.d,
        };
        let (mut value, jitter) = if is_written {
            (Double::of_written(entry), WRITTEN_JITTER)
        } else {
            (entry.into(), COMPUTED_JITTER)
        };
        // Balancing scales each state by a power of two, which is exact.
        let exponent = exponent_of(column_state) - exponent_of(row_state);
        if exponent != 0 {
            value = value * 2f64.powi(exponent).into();
        }
        if trial != UNDISTURBED {
            // Each entry of each trial has a relative change of its own, within ±jitter.
            let seed = (trial << 40) | ((i as u64) << 20) | j as u64;
            let change = jitter * (2.0 * scatter(seed) - 1.0);
            value = value + value * change.into();
            if row_state.is_some() {
                value = value * pace(trial);
            }
        }
        value
    }

    /// The numerators by rows, and then the denominator.
    #[inline(always)]
    fn polynomials(&self, trial: u64) -> Vec<Vec<Double>> {
        let (outputs, inputs) = self.d.shape();
        let mut polynomials = vec![Vec::new(); outputs * inputs + 1];
        let first = self.first_column(trial);
        for input in 0..inputs {
            let system = first.with_input(|row| {
                let entry = match row.checked_sub(self.states()) {
                    None => self.b[(row, input)],
                    Some(output) => self.d[(output, input)],
                };
                self.converted(entry, (row, 0), trial)
            });
            let (denominator, numerators) = system.reduced().polynomials();
            for (output, numerator) in numerators.into_iter().enumerate() {
                polynomials[output * inputs + input] = numerator;
            }
            polynomials[outputs * inputs] = denominator;
        }
        if trial != UNDISTURBED {
            // The coefficient of `s^k` holds the pace `n − k` times.
            let slower = Double::from(1.0) / pace(trial);
            let mut factor = Double::from(1.0);
            for power in (0..=self.states()).rev() {
                for polynomial in &mut polynomials {
                    polynomial[power] = polynomial[power] * factor;
                }
                factor = factor * slower;
            }
        }
        polynomials
    }

    /// The same polynomials, with the noise of each coefficient: the most that a trial moves it.
    fn measured_polynomials(&self) -> Vec<Vec<Measured>> {
        // Double-double products are much quicker with the fused multiplication of newer processors.
        let polynomials = |trial: u64| {
            parallel::vectorised(
                #[inline(always)]
                || self.polynomials(trial),
            )
        };
        let given = polynomials(UNDISTURBED);
        let quiet = |c: &Double| Measured {
            value: c.high,
            noise: 0.0,
        };
        let mut measured: Vec<Vec<Measured>> = given
            .iter()
            .map(|p| p.iter().map(quiet).collect())
            .collect();
        for trial in 1..=TRIALS {
            let moved = polynomials(trial);
            let pairs = given.iter().flatten().zip(moved.iter().flatten());
            for (c, (&before, &after)) in measured.iter_mut().flatten().zip(pairs) {
                c.noise = c.noise.max((after - before).high.abs());
            }
            let is_beyond_doubt = |c: &Measured| c.value.abs() >= DOUBT * c.noise;
            if measured.iter().flatten().all(is_beyond_doubt) {
                break;
            }
        }
        measured
    }

    /// The coefficients with noise set to zero, and with magnitudes that cover their sensitivity.
    pub(super) fn expansion(&self) -> Expansion {
        let layout = Layout::of_shape(self.d.shape());
        let measured = self.measured_polynomials();
        let sieve = Sieve::new(&measured[layout.denominator()]);
        let cleaned: Vec<_> = measured.iter().map(|p| sieve.cleaned(p)).collect();
        let mut terms = Vec::new();
        for power in 0..=self.states() {
            // A polynomial whose noise matters is kept as it was computed.
            let coefficient = |place: usize| match &cleaned[place] {
                Some(polynomial) => polynomial[power],
                None => measured[place][power].value,
            };
            // The size of a number whose rounding error would be as large as the noise.
            let magnitude = (0..layout.entries)
                .filter(|&entry| coefficient(entry) != 0.0)
                .map(|entry| measured[entry][power].noise / COMPUTED_JITTER)
                .fold(0.0, f64::max);
            let numerator = (0..layout.entries).map(coefficient);
            push_term(
                &mut terms,
                numerator,
                coefficient(layout.denominator()),
                magnitude,
            );
        }
        Expansion {
            layout,
            terms,
            is_reliable: cleaned[layout.denominator()].is_some(),
            denominator_noise: measured[layout.denominator()]
                .iter()
                .map(|c| c.noise)
                .collect(),
        }
    }
}
