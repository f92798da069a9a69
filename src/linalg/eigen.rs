//! Eigenvalues of a real matrix, each with its error and the side of the axis that it is known on.
//!
//! The computed values are exact for some `A + E` with a small `E`. That moves an eigenvalue by up
//! to `κ ‖E‖`, where `κ` comes from its left and right vectors and is huge on lopsided matrices.

use super::balance::{self, Link};
use super::{C64, graph};
use crate::error::ModelError;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors, EvdParams};
use faer::{Mat, Par, Spec, diag::Diag};

/// `‖E‖`, as a share of the balanced matrix's norm. The iteration itself makes about a tenth of it.
const BACKWARD_ERROR: f64 = 20.0 * f64::EPSILON;
/// An eigenvalue within its error of the axis is on it, if that error is at most this share of it.
const SHARP: f64 = 1e-10;
/// `‖E (z − A)⁻¹‖` must stay below 1 on a curve that no eigenvalue is to cross; this leaves room.
const SAFE_SUM: f64 = 0.5;
/// An assumed condition number: large enough for a simple zero to lie within its error of 0, and small enough
/// that the slow poles of a stiff network do not.
const USUAL_CONDITION: f64 = 100.0;

/// Where the condition numbers come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Conditions {
    /// From the left and right vectors.
    Computed,
    /// The errors and sides are then guesses, and no verdict may rest on them.
    Assumed,
}

/// An entry of a matrix.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Element {
    pub(crate) row: usize,
    pub(crate) column: usize,
    pub(crate) value: f64,
    /// The sum of the absolute terms that made the value, which its rounding error scales with.
    pub(crate) terms: f64,
}

/// Where an eigenvalue is known to lie.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Left,
    Right,
    /// On the imaginary axis, away from 0.
    Axis,
    Unknown,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Eigenvalue {
    pub(crate) value: C64,
    /// How far the true eigenvalue may be.
    pub(crate) error: f64,
    pub(crate) side: Side,
}

impl Eigenvalue {
    /// The distance from 0, counted in errors.
    pub(crate) fn errors_from_zero(&self) -> f64 {
        if self.value.norm() == 0.0 {
            0.0
        } else {
            self.value.norm() / self.error
        }
    }
}

/// An irreducible diagonal block of a matrix. Its eigenvalues do not depend on the rest.
pub(crate) struct Block {
    pub(crate) size: usize,
    elements: Vec<Element>,
}

/// The irreducible diagonal blocks of a matrix in which no position occurs twice.
pub(crate) fn blocks(size: usize, elements: &[Element]) -> Vec<Block> {
    let arcs: Vec<_> = elements
        .iter()
        .map(|element| (element.row, element.column))
        .collect();
    let components = graph::strong_components(size, &arcs);
    let position = components.positions();
    let mut blocks: Vec<Block> = (components.members.iter())
        .map(|members| Block {
            size: members.len(),
            elements: Vec::new(),
        })
        .collect();
    for &element in elements {
        let label = components.label[element.row];
        if label == components.label[element.column] {
            let row = position[element.row];
            let column = position[element.column];
            blocks[label].elements.push(Element {
                row,
                column,
                ..element
            });
        }
    }
    blocks
}

/// The eigenvalues of a matrix, block by block.
pub(crate) fn of_dense(a: &nalgebra::DMatrix<f64>) -> Result<Vec<Eigenvalue>, ModelError> {
    let n = a.nrows();
    let mut elements = Vec::new();
    for row in 0..n {
        for column in 0..n {
            let value = a[(row, column)];
            if value != 0.0 {
                elements.push(Element {
                    row,
                    column,
                    value,
                    terms: value.abs(),
                });
            }
        }
    }
    let mut found = Vec::new();
    for block in blocks(n, &elements) {
        found.extend(block.eigenvalues(Conditions::Computed)?);
    }
    Ok(found)
}

impl Block {
    pub(crate) fn eigenvalues(
        &self,
        conditions: Conditions,
    ) -> Result<Vec<Eigenvalue>, ModelError> {
        ModelError::check_finite(
            "the state matrix",
            self.elements.iter().map(|element| &element.terms),
        )?;
        let (matrix, norm) = self.balanced();
        let backward = BACKWARD_ERROR * norm;
        let mut found: Vec<Eigenvalue> = (with_conditions(matrix, norm, conditions)?.into_iter())
            .map(|(value, condition)| Eigenvalue {
                value,
                error: condition * backward,
                side: Side::Unknown,
            })
            .collect();
        temper_clusters(&mut found, norm);
        assign_sides(&mut found);
        Ok(found)
    }

    /// The balanced matrix, and the norm of the terms that made it.
    fn balanced(&self) -> (Mat<f64>, f64) {
        let links = (self.elements.iter())
            .filter(|element| element.row != element.column)
            .map(|element| Link {
                row: element.row,
                column: element.column,
                size: element.terms,
            });
        let exponents = balance::thorough(self.size, links.collect());
        let mut matrix = Mat::zeros(self.size, self.size);
        let mut column_sums = vec![0.0; self.size];
        for element in &self.elements {
            let exponent = exponents[element.column] - exponents[element.row];
            matrix[(element.row, element.column)] = balance::shifted(element.value, exponent);
            column_sums[element.column] += balance::shifted(element.terms, exponent);
        }
        (matrix, column_sums.into_iter().fold(0.0, f64::max))
    }
}

/// Each eigenvalue with its condition number `κ = ‖x‖ ‖y‖ / |y† x|`.
fn with_conditions(
    mut matrix: Mat<f64>,
    norm: f64,
    conditions: Conditions,
) -> Result<Vec<(C64, f64)>, ModelError> {
    const BREAKDOWN: ModelError = ModelError::Breakdown {
        what: "the eigenvalue iteration",
    };
    let n = matrix.nrows();
    if n == 1 {
        return Ok(vec![(matrix[(0, 0)].into(), 1.0)]);
    }
    let unit = norm.log2().round().exp2();
    for column in 0..n {
        for entry in matrix.col_as_slice_mut(column).iter_mut() {
            *entry /= unit;
        }
    }
    let mut real = Diag::<f64>::zeros(n);
    let mut imaginary = Diag::<f64>::zeros(n);
    let has_vectors = conditions == Conditions::Computed;
    let (wanted, columns) = if has_vectors {
        (ComputeEigenvectors::Yes, n)
    } else {
        (ComputeEigenvectors::No, 0)
    };
    let mut left = Mat::<f64>::zeros(n, columns);
    let mut right = Mat::<f64>::zeros(n, columns);
    let (threads, parameters) = tuning(n, has_vectors);
    let mut memory = MemBuffer::new(evd::evd_scratch::<f64>(
        n, wanted, wanted, threads, parameters,
    ));
    evd::evd_real(
        matrix.as_ref(),
        real.as_mut(),
        imaginary.as_mut(),
        has_vectors.then_some(left.as_mut()),
        has_vectors.then_some(right.as_mut()),
        threads,
        MemStack::new(&mut memory),
        parameters,
    )
    .map_err(|_| BREAKDOWN)?;

    let mut found = Vec::new();
    while found.len() < n {
        let k = found.len();
        let value = C64::new(real[k], imaginary[k]) * unit;
        let is_pair = value.im != 0.0;
        if !value.is_finite() || (is_pair && k + 1 == n) {
            return Err(BREAKDOWN);
        }
        // A pair's vector has its real part in one column and its imaginary part in the next.
        let vector = |columns: &Mat<f64>| -> Vec<C64> {
            let entry = |i| {
                C64::new(
                    columns[(i, k)],
                    if is_pair { columns[(i, k + 1)] } else { 0.0 },
                )
            };
            (0..n).map(entry).collect()
        };
        let condition = match conditions {
            Conditions::Computed => condition_number(&vector(&left), &vector(&right)),
            Conditions::Assumed => USUAL_CONDITION,
        };
        found.push((value, condition));
        if is_pair {
            found.push((value.conj(), condition));
        }
    }
    Ok(found)
}

/// How faer is to run its iteration.
fn tuning(size: usize, has_vectors: bool) -> (Par, Spec<EvdParams, f64>) {
    /// At these sizes, values alone take a quarter less time on one thread and with fewer shifts in a sweep.
    const MODERATE: std::ops::Range<usize> = 150..600;
    /// faer asks for the number of shifts, and for the size of its deflation window, through such a function.
    extern "C" fn few(_size: usize, _active_size: usize) -> usize {
        16
    }
    let mut parameters: Spec<EvdParams, f64> = Default::default();
    if has_vectors || !MODERATE.contains(&size) {
        return (faer::get_global_parallelism(), parameters);
    }
    parameters.schur.recommended_shift_count = few;
    parameters.schur.recommended_deflation_window = few;
    (Par::Seq, parameters)
}

fn condition_number(left: &[C64], right: &[C64]) -> f64 {
    use super::sparse::dot;
    // The left vector may be that of the conjugate eigenvalue; the wrong product is then 0.
    let plain: C64 = left.iter().zip(right).map(|(y, x)| y * x).sum();
    let overlap = dot(left, right).norm().max(plain.norm());
    let condition = dot(left, left).re.sqrt() * dot(right, right).re.sqrt() / overlap;
    if condition.is_finite() {
        condition
    } else {
        f64::MAX.sqrt()
    }
}

/// `κ ‖E‖` is the error to first order, and overstates it where `m` eigenvalues nearly coincide.
/// They move by the `r` with `r^m = κ ‖E‖ Π distances`, which is `√(‖E‖ ‖A‖)` for a Jordan pair.
fn temper_clusters(found: &mut [Eigenvalue], norm: f64) {
    let of_jordan_pair = BACKWARD_ERROR.sqrt() * norm;
    let values: Vec<C64> = found.iter().map(|eigenvalue| eigenvalue.value).collect();
    for eigenvalue in found
        .iter_mut()
        .filter(|eigenvalue| eigenvalue.error > of_jordan_pair)
    {
        let distance = |other: &C64| (other - eigenvalue.value).norm().max(f64::EPSILON * norm);
        let mut distances: Vec<f64> = values.iter().map(distance).collect();
        distances.sort_by(f64::total_cmp);
        let mut log_product = eigenvalue.error.ln();
        let mut radius = eigenvalue.error;
        // The first distance is the eigenvalue's own.
        for (distance, members) in distances.into_iter().skip(1).zip(2..) {
            if distance >= radius {
                break;
            }
            log_product += distance.ln();
            radius = (log_product / f64::from(members)).exp();
        }
        eigenvalue.error = radius.max(of_jordan_pair);
    }
}

/// No eigenvalue crosses a curve on which `Σ error_j / |z − λ_j| < 1`, since that sum bounds
/// `‖E (z − A)⁻¹‖`. The safest eigenvalues are given their side while the axis is such a curve.
fn assign_sides(found: &mut [Eigenvalue]) {
    let risk = |eigenvalue: &Eigenvalue| match eigenvalue.value.re.abs() {
        0.0 => f64::INFINITY,
        distance => eigenvalue.error / distance,
    };
    found.sort_by(|a, b| risk(a).total_cmp(&risk(b)));
    let mut sum = 0.0;
    for eigenvalue in found.iter_mut() {
        sum += risk(eigenvalue);
        eigenvalue.side = if sum < SAFE_SUM && eigenvalue.value.re < 0.0 {
            Side::Left
        } else if sum < SAFE_SUM {
            Side::Right
        } else if risk(eigenvalue) >= 1.0 && eigenvalue.error < SHARP * eigenvalue.value.norm() {
            Side::Axis
        } else {
            Side::Unknown
        };
    }
    // The sum left the unknown ones out. One on the right is safe from them if a circle around it is.
    let unknown: Vec<Eigenvalue> = found
        .iter()
        .copied()
        .filter(|other| other.side == Side::Unknown)
        .collect();
    for eigenvalue in found
        .iter_mut()
        .filter(|eigenvalue| eigenvalue.side == Side::Right)
    {
        let radius = 0.5 * eigenvalue.value.re;
        let gap = |other: &Eigenvalue| ((other.value - eigenvalue.value).norm() - radius).max(0.0);
        if unknown
            .iter()
            .map(|other| other.error / gap(other))
            .sum::<f64>()
            >= SAFE_SUM
        {
            eigenvalue.side = Side::Unknown;
        }
    }
}
