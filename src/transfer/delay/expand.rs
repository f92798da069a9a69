//! From state space with delays to quasi-polynomials, by the method of Faddeev and LeVerrier.
//!
//! With `det(sI − A) = Σ c_k s^{n−k}` and `adj(sI − A) = Σ R_k s^{n−k}`, where `c₀ = 1` and `R₁ = I`,
//! `c_k = −tr(A R_k)/k` and `R_{k+1} = A R_k + c_k I`. In floating point that loses all digits on a stiff
//! matrix, so it is done in whole numbers: those of `q A`, for a common denominator `q`.

use super::{DelayMatrix, Exactly};
use crate::error::ModelError;
use crate::limits;
use crate::linalg::decimal::all_written;
use crate::polynomial::quasi::{Quasi, Term};
use crate::polynomial::{Coefficient, Compact, Exact, decimal};
use num_bigint::BigInt;
use num_traits::{One, Zero};

/// A [`DelayMatrix`] of whole numbers, with the entries of each delay by rows.
#[derive(Clone)]
struct Whole {
    rows: usize,
    columns: usize,
    layers: Vec<(Compact, Vec<BigInt>)>,
}

/// The short decimal that a number stands for, or else the value of its bits.
fn exact(value: f64) -> Exact {
    match decimal(value).filter(|_| all_written([&value])) {
        Some(written) => written.exact(),
        None => Exact::from_float(value).unwrap_or_default(),
    }
}

impl Whole {
    fn zeros(rows: usize, columns: usize) -> Self {
        Self {
            rows,
            columns,
            layers: Vec::new(),
        }
    }

    /// The matrix times the least number that makes it whole, and that number.
    fn of(matrix: &DelayMatrix) -> (Self, BigInt) {
        let by_rows = |(delay, layer): (Compact, &nalgebra::DMatrix<f64>)| {
            (delay, layer.transpose().iter().map(|&x| exact(x)).collect())
        };
        let layers: Vec<(Compact, Vec<Exact>)> = matrix.layers().map(by_rows).collect();
        let mut common = BigInt::one();
        for entry in layers.iter().flat_map(|(_, entries)| entries) {
            if !(&common % entry.denom()).is_zero() {
                common *= Exact::new(common.clone(), entry.denom().clone()).denom();
            }
        }
        let whole = |entries: Vec<Exact>| {
            entries
                .iter()
                .map(|x| x.numer() * (&common / x.denom()))
                .collect()
        };
        let (rows, columns) = matrix.shape();
        let layers = layers
            .into_iter()
            .map(|(delay, entries)| (delay, whole(entries)))
            .collect();
        (
            Self {
                rows,
                columns,
                layers,
            },
            common,
        )
    }

    fn layer_mut(&mut self, delay: Compact) -> &mut [BigInt] {
        let known = self.layers.iter().position(|(known, _)| *known == delay);
        let index = known.unwrap_or(self.layers.len());
        if known.is_none() {
            self.layers
                .push((delay, vec![BigInt::zero(); self.rows * self.columns]));
        }
        &mut self.layers[index].1
    }

    fn times(&self, other: &Self) -> Result<Self, ModelError> {
        let mut product = Self::zeros(self.rows, other.columns);
        for (delay, left) in &self.layers {
            for (further, right) in &other.layers {
                let sums = product.layer_mut(delay.clone() + further.clone());
                for (index, x) in left.iter().enumerate().filter(|(_, x)| !x.is_zero()) {
                    let row = &mut sums[index / self.columns * other.columns..][..other.columns];
                    let pairs = row
                        .iter_mut()
                        .zip(&right[index % self.columns * other.columns..]);
                    pairs
                        .filter(|(_, y)| !y.is_zero())
                        .for_each(|(sum, y)| *sum += x * y);
                }
            }
        }
        product
            .layers
            .retain(|(_, entries)| !entries.iter().all(Zero::is_zero));
        ModelError::check_limit("the number of delays", product.layers.len(), limits::DELAYS)?;
        Ok(product)
    }

    /// One entry as terms of this power of `s`, divided by `scale`.
    fn terms<'a>(
        &'a self,
        index: usize,
        power: usize,
        scale: &'a BigInt,
    ) -> impl Iterator<Item = Term> + 'a {
        self.layers.iter().map(move |(delay, entries)| Term {
            power,
            delay: delay.clone(),
            coefficient: Compact::from_exact(&Exact::new(entries[index].clone(), scale.clone())),
        })
    }
}

pub(super) fn expand(
    matrices: [DelayMatrix; 4],
    removable_zeros: usize,
) -> Result<Exactly, ModelError> {
    let (n, _) = matrices[0].shape();
    ModelError::check_limit(
        "the number of states in a system with delays",
        n,
        limits::DEGREE,
    )?;
    let values = || {
        matrices
            .iter()
            .flat_map(DelayMatrix::layers)
            .flat_map(|(_, layer)| layer.iter())
    };
    ModelError::check_finite("an entry of the model", values())?;
    let is_written = all_written(values());
    let [(a, of_a), (b, of_b), (c, of_c), (d, of_d)] = matrices.each_ref().map(Whole::of);

    let mut denominator = Quasi::one().terms().to_vec();
    denominator[0].power = n;
    let mut numerators = vec![Vec::new(); d.rows * d.columns];
    // Both are `q^(k − 1)` times the true ones.
    let (mut adjugate, mut scale) = Whole::of(&DelayMatrix::identity(n));
    for k in 1..=n {
        let through_states = c.times(&adjugate)?.times(&b)?;
        let divisor = &scale * &of_b * &of_c;
        for (index, numerator) in numerators.iter_mut().enumerate() {
            numerator.extend(through_states.terms(index, n - k, &divisor));
        }
        adjugate = a.times(&adjugate)?;
        scale *= &of_a;
        let mut coefficient = Whole::zeros(1, 1);
        for (delay, entries) in &mut adjugate.layers {
            let own = -entries.iter().step_by(n + 1).sum::<BigInt>() / k;
            entries
                .iter_mut()
                .step_by(n + 1)
                .for_each(|entry| *entry += &own);
            coefficient.layer_mut(delay.clone())[0] = own;
        }
        denominator.extend(coefficient.terms(0, n - k, &scale));
    }

    let denominator = Quasi::sum_of(denominator);
    let with_feedthrough = |(index, numerator): (usize, Vec<Term>)| {
        let direct = &Quasi::sum_of(d.terms(index, 0, &of_d)) * &denominator;
        &Quasi::sum_of(numerator) + &direct
    };
    Ok(Exactly {
        numerators: numerators
            .into_iter()
            .enumerate()
            .map(with_feedthrough)
            .collect(),
        characteristic: denominator.clone(),
        denominator,
        matrices,
        removable_zeros,
        is_minimal: true,
        is_written,
    })
}
