//! From state space to polynomials and modes.
//!
//! The work is done in double-double arithmetic, so the coefficients are those of the data as
//! given. One that moves by as much as itself when the data move by a rounding error is zero.

use super::hessenberg::OneInput;
use super::{System, fraction::Fraction, modes::Modes};
use crate::linalg::{dense, double::Double, graph, scatter};
use crate::polynomial::{Polynomial, Rational, RationalMatrix};
use crate::tolerance::{ROUNDING, SINGULAR};
use crate::{error::ModelError, limits};
use nalgebra::DMatrix;

/// The relative change of the data that reveals a coefficient's sensitivity.
const JITTER: f64 = 2.0 * f64::EPSILON;
/// One trial can understate the sensitivity by chance; within this factor of it, more are run.
const DOUBT: f64 = 1e5;
const TRIALS: u64 = 3;

/// Balanced state-space matrices.
struct Realisation {
    a: DMatrix<f64>,
    b: DMatrix<f64>,
    c: DMatrix<f64>,
    d: DMatrix<f64>,
}

impl Realisation {
    fn balanced(mut a: DMatrix<f64>, mut b: DMatrix<f64>, mut c: DMatrix<f64>, d: DMatrix<f64>) -> Self {
        for (k, scale) in dense::balance(&mut a).into_iter().enumerate() {
            b.row_mut(k).unscale_mut(scale);
            c.column_mut(k).scale_mut(scale);
        }
        Self { a, b, c, d }
    }

    /// The system from one input; trials after the first have jittered data.
    fn column(&self, input: usize, trial: u64) -> OneInput<Double> {
        let n = self.a.nrows();
        let entry = |i: usize, j: usize| {
            let value = Double::from(match (i < n, j) {
                (true, 0) => self.b[(i, input)],
                (true, _) => self.a[(i, j - 1)],
                (false, 0) => self.d[(i - n, input)],
                (false, _) => self.c[(i - n, j - 1)],
            });
            let change = JITTER * (2.0 * scatter(trial << 40 | (i as u64) << 20 | j as u64) - 1.0);
            if trial == 0 { value } else { value + value * change.into() }
        };
        OneInput { rows: (0..n + self.c.nrows()).map(|i| (0..=n).map(|j| entry(i, j)).collect()).collect() }
    }

    /// The coefficients, in the layout of a [`Fraction`].
    fn coefficients(&self, trial: u64) -> Vec<Double> {
        let (outputs, inputs) = self.d.shape();
        let width = outputs * inputs + 2;
        let mut terms = vec![Double::from(0.0); (self.a.nrows() + 1) * width];
        for input in 0..inputs {
            let (denominator, numerators) = self.column(input, trial).reduced().polynomials();
            for (power, term) in terms.chunks_exact_mut(width).enumerate() {
                (0..outputs).for_each(|output| term[output * inputs + input] = numerators[output][power]);
                term[width - 2] = denominator[power];
            }
        }
        terms
    }

    /// The coefficients with noise set to zero, and with magnitudes that cover their sensitivity.
    fn terms(&self) -> Vec<f64> {
        let exact = self.coefficients(0);
        let mut noise = vec![0.0_f64; exact.len()];
        for trial in 1..=TRIALS {
            let moved = self.coefficients(trial);
            noise
                .iter_mut()
                .enumerate()
                .for_each(|(k, most)| *most = most.max((moved[k] - exact[k]).high.abs()));
            if exact.iter().zip(&noise).all(|(c, noise)| c.high.abs() >= DOUBT * noise) {
                break;
            }
        }
        let significant = |c: f64, noise: f64| if c.abs() * JITTER <= ROUNDING * noise { 0.0 } else { c };
        let mut terms: Vec<f64> =
            exact.iter().zip(&noise).map(|(c, &noise)| significant(c.high, noise)).collect();
        let width = self.d.len() + 2;
        for (term, noise) in terms.chunks_exact_mut(width).zip(noise.chunks_exact(width)) {
            let kept = (0..width - 2).filter(|&k| term[k] != 0.0);
            term[width - 1] = kept.map(|k| noise[k] / JITTER).fold(0.0, f64::max);
        }
        terms
    }

    /// The modes, and the response as a fraction if its degree allows.
    fn analyse(self) -> Result<(Modes, Option<Fraction>), ModelError> {
        let terms = (self.a.nrows() <= limits::DEGREE).then(|| self.terms());
        let Some(terms) = terms.filter(|terms| terms.iter().all(|x| x.is_finite())) else {
            return Ok((Modes::of_matrix(&self.a, None)?, None));
        };
        let width = self.d.len() + 2;
        let characteristic = Polynomial::new(terms.chunks_exact(width).map(|term| term[width - 2]));
        let zeros = characteristic.coefficients().iter().take_while(|&&c| c == 0.0).count();
        // Roots keep the slow modes of a stiff matrix; eigenvalues keep a cluster apart.
        let modes = match Modes::of_polynomial(&characteristic, || None) {
            Ok(modes) if !modes.blurred => modes,
            _ => Modes::of_matrix(&self.a, Some(zeros))?,
        };
        Ok((modes, Fraction::new(self.d.shape(), terms)))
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
    let links = (0..n * n).map(|k| (k / n, k % n)).filter(|&(i, j)| i != j && a[(i, j)] != 0.0);
    let constant = Fraction::new(d.shape(), d.transpose().iter().copied().chain([1.0, 0.0]).collect());
    let (mut modes, mut parts) = (Modes::default(), vec![constant]);
    let groups = graph::connected_components(n, links).members;
    for states in &groups {
        // A lone group takes D along, so that its cancellation against the rest is exact.
        let through = if groups.len() == 1 { d.clone() } else { d * 0.0 };
        let group = a.select_rows(states).select_columns(states);
        let (found, fraction) =
            Realisation::balanced(group, b.select_rows(states), c.select_columns(states), through)
                .analyse()?;
        modes.extend(found);
        if groups.len() == 1 {
            parts.clear();
        }
        parts.push(fraction);
    }
    let parts: Option<Vec<Fraction>> = parts.into_iter().collect();
    Ok((modes, parts.and_then(|parts| Fraction::sum(d.shape(), parts))))
}

/// The response as a rational matrix whose entries are minimal.
pub(super) fn symbolic(system: &System) -> Result<RationalMatrix, ModelError> {
    ModelError::check_limit("the number of states to write out", system.states(), limits::DEGREE)?;
    let [a, b, c, d] = system.matrices();
    let matrix = RationalMatrix::from_fn(d.nrows(), d.ncols(), |i, j| {
        let corner = DMatrix::from_element(1, 1, d[(i, j)]);
        minimal_entry(&Realisation::balanced(a.clone(), b.columns(j, 1).into(), c.rows(i, 1).into(), corner))
    });
    let polynomials = matrix.entries().iter().flat_map(|entry| [entry.numerator(), entry.denominator()]);
    ModelError::check_finite("a coefficient", polynomials.flat_map(Polynomial::coefficients))?;
    Ok(matrix)
}

fn minimal_entry(entry: &Realisation) -> Rational {
    let terms = entry.terms();
    let [above, below] = [0, 1].map(|column| Polynomial::new(terms.chunks_exact(3).map(|term| term[column])));
    let (Some(top), Some(bottom)) = (above.degree(), below.degree()) else { return 0.0.into() };
    let tolerance = SINGULAR * entry.a.amax();
    let minimal =
        entry.column(0, 0).reduced().reachable(tolerance).transposed().reduced().reachable(tolerance);
    let removed = bottom - minimal.states();
    if removed == 0 || removed > top {
        return Rational::new(above, below);
    }
    // The full polynomials know which end coefficients are zero: the orders at 0 and at infinity.
    let order = |p: &Polynomial| p.coefficients().iter().take_while(|&&c| c == 0.0).count();
    let kept = |coefficients: &[Double], from: usize, to: usize| {
        Polynomial::new(
            coefficients[..=to].iter().enumerate().map(|(k, c)| if k < from { 0.0 } else { c.high }),
        )
    };
    let (denominator, numerators) = minimal.polynomials();
    Rational::new(
        kept(&numerators[0], order(&above).saturating_sub(order(&below)), top - removed),
        kept(&denominator, order(&below).saturating_sub(order(&above)), bottom - removed),
    )
}
