//! From rational functions to state space.

use super::hessenberg::{Field, OneInput};
use super::{System, fraction::Fraction, modes::Modes};
use crate::polynomial::{Coefficient, Exact, Polynomial, Rational, RationalMatrix, bits};
use crate::{error::ModelError, limits};
use nalgebra::DMatrix;
use num_traits::Zero;

type Row = Vec<Exact>;

const TOO_LONG: ModelError = ModelError::TooLarge {
    what: "the length in bits of an exact number",
    size: limits::EXACT_BITS + 1,
    limit: limits::EXACT_BITS,
};

/// The degree of the denominator, if the function is defined and proper.
fn proper_degree<T: Coefficient>(entry: &Rational<T>) -> Result<usize, ModelError> {
    let denominator =
        entry.denominator().degree().ok_or(ModelError::Singular { what: "a denominator is zero, and" })?;
    match entry.numerator().degree() {
        Some(numerator) if numerator > denominator => Err(ModelError::Improper { numerator, denominator }),
        _ => ModelError::check_limit("the degree", denominator, limits::DEGREE).map(|()| denominator),
    }
}

/// The controllable canonical form.
pub(super) fn scalar(response: &Rational) -> Result<System, ModelError> {
    companion(response, || lift(response.denominator()))
}

fn lift(polynomial: &Polynomial) -> Polynomial<Exact> {
    polynomial.map(|&c| Exact::from_float(c).unwrap_or_default())
}

/// The same, for a denominator that may be known more exactly than it is stored.
fn companion(response: &Rational, exact: impl FnOnce() -> Polynomial<Exact>) -> Result<System, ModelError> {
    let (above, below) = (response.numerator(), response.denominator());
    ModelError::check_finite("a coefficient", above.coefficients().iter().chain(below.coefficients()))?;
    let n = proper_degree(response)?;
    let lead = below.coefficient(n);
    let through = above.coefficient(n) / lead;
    let entry = |i: usize, j: usize| match (n - i, n - j) {
        (0, 0) => through,
        (0, _) => (above.coefficient(j) - through * below.coefficient(j)) / lead,
        (1, 1..) => -below.coefficient(j) / lead,
        _ => f64::from(j == i + 1),
    };
    let matrices = (0..(n + 1) * (n + 1)).map(|k| entry(k / (n + 1), k % (n + 1))).collect();
    let terms = (0..=n).flat_map(|k| [above.coefficient(k), below.coefficient(k), 0.0]).collect();
    System::from_parts(
        1,
        matrices,
        Modes::of_polynomial(below, || Some(exact()))?,
        Fraction::new((1, 1), terms),
    )
}

/// The minimal realisation of the exact values, plus each factor that an entry would cancel.
pub(super) fn floating(response: &RationalMatrix) -> Result<System, ModelError> {
    if let [entry] = response.entries() {
        return scalar(entry);
    }

    let mut hidden = Polynomial::constant(Exact::whole(1));
    for entry in response.entries() {
        let (above, below) = (entry.numerator(), entry.denominator());
        ModelError::check_finite("a coefficient", above.coefficients().iter().chain(below.coefficients()))?;
        proper_degree(entry)?;
        if !above.is_zero() {
            hidden = multiple(&hidden, &divisor(&lift(above), &lift(below))?)?;
        }
    }
    let visible =
        minimal(&response.map(|entry| Rational::new(lift(entry.numerator()), lift(entry.denominator()))))?;
    if hidden.degree() == Some(0) {
        return Ok(visible);
    }
    let silent = scalar(&Rational::new(Polynomial::constant(1.0), hidden.map(f64::from_exact)))?;
    visible.parallel(
        &silent.between(&DMatrix::zeros(visible.outputs(), 1), &DMatrix::zeros(1, visible.inputs()))?,
    )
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
    if product.most_bits() > limits::EXACT_BITS { Err(TOO_LONG) } else { Ok(product) }
}

fn common_denominator<'a>(
    mut entries: impl Iterator<Item = &'a Rational<Exact>>,
) -> Result<Polynomial<Exact>, ModelError> {
    entries.try_fold(Polynomial::constant(Exact::whole(1)), |common, entry| {
        multiple(&common, entry.denominator())
    })
}

/// A controllable realisation, column by column, of which the observable part is kept.
pub(super) fn minimal(response: &RationalMatrix<Exact>) -> Result<System, ModelError> {
    System::check_shape(response.shape())?;
    response.entries().iter().try_for_each(|entry| proper_degree(entry).map(drop))?;
    if let [entry] = response.entries() {
        check_representable(
            entry.numerator().coefficients().iter().chain(entry.denominator().coefficients()),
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
        numerators.iter().chain([&common]).map(move |p| p.coefficient(k).nearest()).chain([0.0])
    });
    let fraction = Fraction::new(response.shape(), terms.collect());
    check_representable(numerators.iter().chain([&common]).flat_map(Polynomial::coefficients))?;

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
    let matrices = rows.flat_map(|(left, right)| left.iter().chain(right).map(Field::nearest)).collect();
    System::from_parts(response.shape().1, matrices, modes, fraction)
}

/// A coefficient that overflows or underflows would silently stand for another model.
fn check_representable<'a>(mut coefficients: impl Iterator<Item = &'a Exact>) -> Result<(), ModelError> {
    if coefficients.all(|c| c.is_zero() || c.nearest().is_normal()) {
        return Ok(());
    }
    Err(ModelError::Invalid("a coefficient is beyond the range of floating-point numbers".into()))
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
    let [mut a, mut b, mut c, mut d] =
        [zeros(n, n), zeros(n, inputs), zeros(outputs, n), zeros(outputs, inputs)];
    let mut first = 0;
    for (j, below) in columns.iter().enumerate() {
        let degree = below.degree().unwrap_or(0);
        for i in 0..outputs {
            let above = response[(i, j)].numerator() * below.without(response[(i, j)].denominator());
            d[i][j] = above.coefficient(degree);
            (0..degree)
                .for_each(|k| c[i][first + k] = above.coefficient(k) - &d[i][j] * below.coefficient(k));
        }
        for k in 0..degree {
            a[first + degree - 1][first + k] = -below.coefficient(k);
            *(if k + 1 < degree { &mut a[first + k][first + k + 1] } else { &mut b[first + k][j] }) =
                Exact::whole(1);
        }
        first += degree;
    }
    Ok([a, b, c, d])
}

fn add_multiple(target: &mut Row, factor: &Exact, row: &Row) {
    if !factor.is_zero() {
        target.iter_mut().zip(row).filter(|(_, x)| !x.is_zero()).for_each(|(entry, x)| *entry += factor * x);
    }
}

fn times(row: &Row, matrix: &[Row]) -> Row {
    let mut product = vec![Exact::zero(); matrix.first().map_or(0, Vec::len)];
    row.iter().zip(matrix).for_each(|(factor, line)| add_multiple(&mut product, factor, line));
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
        let Some(pivot) =
            (0..row.len()).filter(|&j| !row[j].is_zero()).max_by(|i, j| size(i).total_cmp(&size(j)))
        else {
            continue;
        };
        let lead = row[pivot].clone();
        row.iter_mut().for_each(|entry| *entry /= &lead);
        work += (basis.len() + 1)
            * row.iter().filter(|x| !x.is_zero()).map(|x| (bits(x) / 64 + 4).pow(2)).sum::<usize>();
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
fn modes(a: &[Row], common: &Polynomial<Exact>, columns: &[Polynomial<Exact>]) -> Result<Modes, ModelError> {
    let mut rest = if common.degree() == Some(a.len()) {
        common.clone()
    } else {
        let rows = a.iter().map(|row| std::iter::once(Exact::zero()).chain(row.iter().cloned()).collect());
        Polynomial::new(OneInput { rows: rows.collect() }.reduced().polynomials().0)
    };
    let mut found = Modes::default();
    for column in columns {
        let factor = divisor(&rest, column)?;
        found.extend(Modes::of_polynomial(&factor.map(f64::from_exact), || Some(factor.clone()))?);
        rest = rest.without(&factor);
    }
    if found.values.len() == a.len() {
        Ok(found)
    } else {
        Err(ModelError::Breakdown { what: "the modes of a rational matrix" })
    }
}
