//! From rational functions to state space.

use super::cascade::{self, Cascade};
use super::entry::Entries;
use super::hessenberg::{Field, OneInput};
use super::{System, fraction::Fraction, modes::Modes};
use crate::linalg::{C64, dense};
use crate::polynomial::{Coefficient, Exact, Polynomial, Rational, RationalMatrix, bits};
use crate::{error::ModelError, limits};
use nalgebra::DMatrix;
use num_traits::Zero;

type Row = Vec<Exact>;

/// A realisation that reproduces every entry to this share of its peak needs no second opinion.
const GOOD_FIT: f64 = 1e-9;
/// A floating-point matrix is realised from its exact values only if its cascade is off by more
/// than this, because the exact values keep poles apart that differ only by rounding.
const POOR_FIT: f64 = 1e-6;

const TOO_LONG: ModelError = ModelError::TooLarge {
    what: "the length in bits of an exact number",
    size: limits::EXACT_BITS + 1,
    limit: limits::EXACT_BITS,
};

/// The degree of the denominator, if the function is defined and proper.
fn proper_degree<T: Coefficient>(entry: &Rational<T>) -> Result<usize, ModelError> {
    let denominator = entry.denominator().degree().ok_or(ModelError::Singular {
        what: "a denominator is zero, and",
    })?;
    match entry.numerator().degree() {
        Some(numerator) if numerator > denominator => Err(ModelError::Improper {
            numerator,
            denominator,
        }),
        _ => {
            ModelError::check_limit("the degree", denominator, limits::DEGREE).map(|()| denominator)
        }
    }
}

/// The controllable canonical form, with [scaled](state_scales) states.
pub(super) fn scalar(response: &Rational) -> Result<System, ModelError> {
    companion(response, || lift(response.denominator()))
}

fn lift(polynomial: &Polynomial) -> Polynomial<Exact> {
    polynomial.map(|&c| Exact::from_float(c).unwrap_or_default())
}

/// The same, for a denominator that may be known more exactly than it is stored.
fn companion(
    response: &Rational,
    exact: impl FnOnce() -> Polynomial<Exact>,
) -> Result<System, ModelError> {
    let above = response.numerator();
    let below = response.denominator();
    ModelError::check_finite(
        "a coefficient",
        above.coefficients().iter().chain(below.coefficients()),
    )?;
    let n = proper_degree(response)?;
    let lead = below.coefficient(n);
    let through = above.coefficient(n) / lead;
    let modes = Modes::of_polynomial(below, || Some(exact()))?;
    let scales = state_scales(&modes.values);
    let width = n + 1;
    let mut matrices = vec![0.0; width * width];
    for k in 0..n {
        // State k is scales[k] · sᵏ u/d(s), with d monic.
        matrices[k * width + k + 1] = scales[k] / scales.get(k + 1).unwrap_or(&1.0);
        matrices[(n - 1) * width + k] = -below.coefficient(k) / lead / scales[k];
        matrices[n * width + k] =
            (above.coefficient(k) - through * below.coefficient(k)) / lead / scales[k];
    }
    matrices[n * width + n] = through;
    let terms = (0..=n)
        .flat_map(|k| [above.coefficient(k), below.coefficient(k), 0.0])
        .collect();
    System::from_parts(1, matrices, modes, Fraction::new((1, 1), terms))
}

/// Powers of two for the states of a companion form, such that state `k + 1` drives state `k` at the
/// rate of the `k`-th slowest mode. Every entry of `A` is then a rate, about the fastest at most.
fn state_scales(modes: &[C64]) -> Vec<f64> {
    let mut scales = vec![1.0; modes.len()];
    if modes.len() < 2 {
        return scales;
    }
    let mut rates = cascade::rates(modes);
    rates.sort_by(f64::total_cmp);
    for k in (0..modes.len() - 1).rev() {
        scales[k] = scales[k + 1] * rates[k];
    }
    if scales.iter().all(|scale| scale.is_normal()) {
        scales
    } else {
        vec![1.0; modes.len()]
    }
}

/// A realisation that is minimal within rounding, plus each pole that an entry hides.
pub(super) fn floating(response: &RationalMatrix) -> Result<System, ModelError> {
    if let [entry] = response.entries() {
        return scalar(entry);
    }
    System::check_shape(response.shape())?;
    for entry in response.entries() {
        let coefficients = entry
            .numerator()
            .coefficients()
            .iter()
            .chain(entry.denominator().coefficients());
        ModelError::check_finite("a coefficient", coefficients)?;
        proper_degree(entry)?;
    }
    let Some(entries) = Entries::of(response)? else {
        return of_exact_values(response);
    };
    let fraction = entries.fraction();
    let Some(cascade) = Cascade::of(entries)? else {
        return of_exact_values(response);
    };
    let modes = Modes {
        values: cascade.modes,
        blurred: has_blurred_poles(response)?,
        ..Modes::default()
    };
    let system = System::from_parts(response.shape().1, cascade.matrices, modes, fraction)?;
    let error = misfit(&system, response);
    if error <= POOR_FIT {
        return Ok(system);
    }
    let other = of_exact_values(response)?;
    Ok(if misfit(&other, response) < error {
        other
    } else {
        system
    })
}

/// Whether rounding leaves it open on which side of the axis a root of some denominator lies.
fn has_blurred_poles(response: &RationalMatrix) -> Result<bool, ModelError> {
    let mut seen = Vec::new();
    for factor in response
        .entries()
        .iter()
        .filter(|entry| !entry.is_zero())
        .flat_map(Rational::factors_below)
    {
        if factor.degree() > Some(2) && !seen.contains(&factor) {
            if Modes::of_polynomial(factor, || Some(lift(factor)))?.blurred {
                return Ok(true);
            }
            seen.push(factor);
        }
    }
    Ok(false)
}

/// The largest error of `C (sI − A)⁻¹ B + D` in any entry, as a share of that entry's peak. It is
/// sampled at the rate of each mode.
fn misfit(system: &System, response: &RationalMatrix) -> f64 {
    /// The samples lie at this angle, away from stable poles and from resonances.
    const ANGLE: f64 = 1.0;
    let mut rates = cascade::rates(system.modes());
    rates.sort_by(f64::total_cmp);
    rates.dedup();
    let [a, b, c, d] = system.matrices().map(|matrix| matrix.map(C64::from));
    let mut errors = DMatrix::<f64>::zeros(d.nrows(), d.ncols());
    let mut peaks = d.map(C64::norm);
    for s in rates.into_iter().map(|rate| C64::from_polar(rate, ANGLE)) {
        let Some(states) = dense::solve(DMatrix::identity(a.nrows(), a.nrows()) * s - &a, &b)
        else {
            return f64::INFINITY;
        };
        let wanted = response.at(s);
        errors = errors.sup(&(&c * states + &d - &wanted).map(C64::norm));
        peaks = peaks.sup(&wanted.map(C64::norm));
    }
    let nonzero = errors.iter().zip(&peaks).filter(|(_, peak)| **peak > 0.0);
    nonzero
        .map(|(error, peak)| error / peak)
        .fold(0.0, f64::max)
}

/// The minimal realisation of the exact values, plus each factor that an entry would cancel.
fn of_exact_values(response: &RationalMatrix) -> Result<System, ModelError> {
    let mut hidden = Polynomial::constant(Exact::whole(1));
    for entry in response.entries().iter().filter(|entry| !entry.is_zero()) {
        hidden = multiple(
            &hidden,
            &divisor(&lift(entry.numerator()), &lift(entry.denominator()))?,
        )?;
    }
    let visible = minimal(
        &response.map(|entry| Rational::new(lift(entry.numerator()), lift(entry.denominator()))),
    )?;
    if hidden.degree() == Some(0) {
        return Ok(visible);
    }
    let silent = scalar(&Rational::new(
        Polynomial::constant(1.0),
        hidden.map(f64::from_exact),
    ))?;
    visible.parallel(&silent.between(
        &DMatrix::zeros(visible.outputs(), 1),
        &DMatrix::zeros(1, visible.inputs()),
    )?)
}

fn divisor(a: &Polynomial<Exact>, b: &Polynomial<Exact>) -> Result<Polynomial<Exact>, ModelError> {
    a.euclid(b, 0.0, limits::EXACT_BITS).ok_or(TOO_LONG)
}

/// The least common multiple.
fn multiple(a: &Polynomial<Exact>, b: &Polynomial<Exact>) -> Result<Polynomial<Exact>, ModelError> {
    let product = a * b.without(&divisor(a, b)?);
    ModelError::check_limit(
        "the degree of the common denominator",
        product.coefficients().len() - 1,
        limits::DEGREE,
    )?;
    if product.most_bits() > limits::EXACT_BITS {
        Err(TOO_LONG)
    } else {
        Ok(product)
    }
}

fn common_denominator<'a>(
    mut entries: impl Iterator<Item = &'a Rational<Exact>>,
) -> Result<Polynomial<Exact>, ModelError> {
    entries.try_fold(Polynomial::constant(Exact::whole(1)), |common, entry| {
        multiple(&common, entry.denominator())
    })
}

/// A controllable realisation, column by column, of which the observable part is kept. That settles
/// the modes exactly. Its coordinates may not survive rounding, so a cascade is preferred if it fits.
pub(super) fn minimal(response: &RationalMatrix<Exact>) -> Result<System, ModelError> {
    System::check_shape(response.shape())?;
    for entry in response.entries().iter() {
        proper_degree(entry).map(drop)?;
    }
    if let [entry] = response.entries() {
        check_representable(
            entry
                .numerator()
                .coefficients()
                .iter()
                .chain(entry.denominator().coefficients()),
        )?;
        return companion(&entry.map(f64::from_exact), || entry.denominator().clone());
    }
    let common = common_denominator(response.entries().iter())?;
    let numerators: Vec<_> = response
        .entries()
        .iter()
        .map(|entry| entry.numerator() * common.without(entry.denominator()))
        .collect();
    let terms = (0..common.coefficients().len()).flat_map(|k| {
        numerators
            .iter()
            .chain([&common])
            .map(move |p| p.coefficient(k).nearest())
            .chain([0.0])
    });
    let fraction = Fraction::new(response.shape(), terms.collect());
    check_representable(
        numerators
            .iter()
            .chain([&common])
            .flat_map(Polynomial::coefficients),
    )?;

    let (outputs, inputs) = response.shape();
    let columns: Vec<_> = (0..inputs)
        .map(|j| common_denominator((0..outputs).map(|i| &response[(i, j)])))
        .collect::<Result<_, _>>()?;
    let [a, b, c, d] = controllable(response, &columns)?;
    let (pivots, basis) = observable_rows(&a, &c)?;
    let at_pivots = |row: &Row| pivots.iter().map(|&j| row[j].clone()).collect::<Row>();
    let a: Vec<Row> = basis.iter().map(|row| at_pivots(&times(row, &a))).collect();
    let b: Vec<Row> = basis.iter().map(|row| times(row, &b)).collect();
    let c: Vec<Row> = c.iter().map(at_pivots).collect();
    let modes = modes(&a, &common, &columns)?;
    let rows = a.iter().zip(&b).chain(c.iter().zip(&d));
    let matrices = rows
        .flat_map(|(left, right)| left.iter().chain(right).map(Field::nearest))
        .collect();
    let with_matrices = |matrices: Vec<f64>| {
        let modes = Modes {
            values: modes.values.clone(),
            blurred: modes.blurred,
            ..Modes::default()
        };
        System::from_parts(inputs, matrices, modes, fraction.clone())
    };
    let rounded = response.map(|entry| entry.map(f64::from_exact));
    let Some(cascade) = cascade_with_states(&rounded, a.len()) else {
        return with_matrices(matrices);
    };
    let cascade = with_matrices(cascade.matrices)?;
    let error = misfit(&cascade, &rounded);
    if error <= GOOD_FIT {
        return Ok(cascade);
    }
    Ok(with_matrices(matrices)
        .ok()
        .filter(|echelon| misfit(echelon, &rounded) < error)
        .unwrap_or(cascade))
}

/// The cascade of a rounded matrix, unless rounding has hidden a mode or changed their number.
fn cascade_with_states(response: &RationalMatrix, states: usize) -> Option<Cascade> {
    let entries = Entries::of(response)
        .ok()?
        .filter(|entries| entries.hidden.is_empty())?;
    Cascade::of(entries)
        .ok()?
        .filter(|cascade| cascade.modes.len() == states)
}

/// A coefficient that overflows or underflows would silently stand for another model.
fn check_representable<'a>(
    mut coefficients: impl Iterator<Item = &'a Exact>,
) -> Result<(), ModelError> {
    if coefficients.all(|c| c.is_zero() || c.nearest().is_normal()) {
        return Ok(());
    }
    Err(ModelError::Invalid(
        "a coefficient is beyond the range of floating-point numbers".into(),
    ))
}

/// `A`, `B`, `C` and `D`, with one companion block for each input.
fn controllable(
    response: &RationalMatrix<Exact>,
    columns: &[Polynomial<Exact>],
) -> Result<[Vec<Row>; 4], ModelError> {
    let (outputs, inputs) = response.shape();
    let n: usize = columns.iter().filter_map(Polynomial::degree).sum();
    ModelError::check_limit("the sum of the columns' degrees", n, 4 * limits::DEGREE)?;
    let zeros = |rows: usize, columns: usize| vec![vec![Exact::zero(); columns]; rows];
    let [mut a, mut b, mut c, mut d] = [
        zeros(n, n),
        zeros(n, inputs),
        zeros(outputs, n),
        zeros(outputs, inputs),
    ];
    let mut first = 0;
    for (j, below) in columns.iter().enumerate() {
        let degree = below.degree().unwrap_or(0);
        // The elimination picks its pivots by size, which means something only between scaled states.
        let scales = state_scales(&below.roots()?)
            .into_iter()
            .map(Exact::from_float);
        let scales: Row = scales
            .map(|scale| scale.unwrap_or_else(|| Exact::whole(1)))
            .collect();
        for i in 0..outputs {
            let above =
                response[(i, j)].numerator() * below.without(response[(i, j)].denominator());
            d[i][j] = above.coefficient(degree);
            for k in 0..degree {
                c[i][first + k] =
                    (above.coefficient(k) - &d[i][j] * below.coefficient(k)) / &scales[k];
            }
        }
        for k in 0..degree {
            a[first + degree - 1][first + k] = -below.coefficient(k) / &scales[k];
            if k + 1 < degree {
                a[first + k][first + k + 1] = &scales[k] / &scales[k + 1];
            } else {
                b[first + k][j] = Exact::whole(1);
            }
        }
        first += degree;
    }
    Ok([a, b, c, d])
}

fn add_multiple(target: &mut Row, factor: &Exact, row: &Row) {
    if !factor.is_zero() {
        for (entry, x) in target.iter_mut().zip(row).filter(|(_, x)| !x.is_zero()) {
            *entry += factor * x;
        }
    }
}

fn times(row: &Row, matrix: &[Row]) -> Row {
    let mut product = vec![Exact::zero(); matrix.first().map_or(0, Vec::len)];
    for (factor, line) in row.iter().zip(matrix) {
        add_multiple(&mut product, factor, line);
    }
    product
}

/// The reduced row echelon basis of the rows of `C, C A, C A², …`, with its pivot columns.
fn observable_rows(a: &[Row], c: &[Row]) -> Result<(Vec<usize>, Vec<Row>), ModelError> {
    /// Word operations that the elimination may take: a few seconds.
    const WORK: usize = 200_000_000;
    let mut basis: Vec<(usize, Row)> = Vec::new();
    let mut waiting: std::collections::VecDeque<Row> = c.iter().cloned().collect();
    let mut work = 0;
    while let Some(mut row) = waiting.pop_front() {
        for (pivot, known) in &basis {
            let factor = -row[*pivot].clone();
            add_multiple(&mut row, &factor, known);
        }
        let size = |j: &usize| row[*j].nearest().abs();
        let Some(pivot) = (0..row.len())
            .filter(|&j| !row[j].is_zero())
            .max_by(|i, j| size(i).total_cmp(&size(j)))
        else {
            continue;
        };
        let lead = row[pivot].clone();
        for entry in row.iter_mut() {
            *entry /= &lead;
        }
        work += (basis.len() + 1)
            * row
                .iter()
                .filter(|x| !x.is_zero())
                .map(|x| (bits(x) / 64 + 4).pow(2))
                .sum::<usize>();
        ModelError::check_limit(
            "the exact arithmetic for a minimal realisation (give it as state space)",
            work,
            WORK,
        )?;
        for (_, known) in &mut basis {
            let factor = -known[pivot].clone();
            add_multiple(known, &factor, &row);
        }
        waiting.push_back(times(&row, a));
        basis.push((pivot, row));
    }
    basis.sort_by_key(|(pivot, _)| *pivot);
    Ok(basis.into_iter().unzip())
}

/// The eigenvalues of `a`, whose minimal polynomial is `common`. They are taken column by column,
/// because the roots of small factors are better determined than those of their product.
fn modes(
    a: &[Row],
    common: &Polynomial<Exact>,
    columns: &[Polynomial<Exact>],
) -> Result<Modes, ModelError> {
    let mut rest = if common.degree() == Some(a.len()) {
        common.clone()
    } else {
        let rows = a.iter().map(|row| {
            std::iter::once(Exact::zero())
                .chain(row.iter().cloned())
                .collect()
        });
        Polynomial::new(
            OneInput {
                rows: rows.collect(),
            }
            .reduced()
            .polynomials()
            .0,
        )
    };
    let mut found = Modes::default();
    for column in columns {
        let factor = divisor(&rest, column)?;
        found.extend(Modes::of_polynomial(&factor.map(f64::from_exact), || {
            Some(factor.clone())
        })?);
        rest = rest.without(&factor);
    }
    if found.values.len() == a.len() {
        Ok(found)
    } else {
        Err(ModelError::Breakdown {
            what: "the modes of a rational matrix",
        })
    }
}
