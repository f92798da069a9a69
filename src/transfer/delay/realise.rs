//! From a matrix of expressions with delays to a system.

use super::{DelayMatrix, Exactly};
use crate::error::ModelError;
use crate::limits;
use crate::polynomial::quasi::{Effort, Quasi, Ratio};
use crate::polynomial::{Compact, RationalMatrix};
use crate::transfer::{System, improper::Improper};
use num_traits::Zero;

/// All minors are expanded, so a matrix with modes may have this many rows at most.
const LARGEST_WITH_MODES: usize = 6;

impl Improper {
    /// From the entries by rows. Those of a matrix must be in lowest terms.
    pub(crate) fn with_delays(
        shape: (usize, usize),
        entries: &[Ratio],
        is_written: bool,
    ) -> Result<Self, ModelError> {
        System::check_shape(shape)?;
        let mut effort = Effort::default();
        let mut polynomial_parts = Vec::new();
        let mut proper_parts = Vec::new();
        for Ratio { above, below } in entries {
            if !below.is_retarded() {
                return Err(ModelError::NeutralType);
            }
            if above.least_delay().compare(&Compact::zero()).is_lt() {
                return Err(ModelError::Invalid(
                    "it divides by a delay, which would be a prediction".into(),
                ));
            }
            let (polynomial, rest) = effort.divide(above, below).map_err(ModelError::Invalid)?;
            let above = &rest + &(&polynomial.coefficient(0) * below);
            ModelError::check_limit("the degree of a remainder", above.degree(), below.degree())?;
            proper_parts.push(Ratio {
                above,
                below: below.clone(),
            });
            polynomial_parts.push(polynomial);
        }
        let order = polynomial_parts
            .iter()
            .map(Quasi::degree)
            .max()
            .unwrap_or(0);
        ModelError::check_limit("the order of a derivative", order, limits::DERIVATIVES)?;
        let derivative = |power| {
            DelayMatrix::from_fn(shape, |i, j| {
                polynomial_parts[i * shape.1 + j].coefficient(power)
            })
        };
        Ok(Self {
            proper: proper(shape, &proper_parts, is_written, &mut effort)?,
            derivatives: (1..=order).map(derivative).collect(),
        })
    }
}

fn proper(
    shape: (usize, usize),
    entries: &[Ratio],
    is_written: bool,
    effort: &mut Effort,
) -> Result<System, ModelError> {
    if let Some(rational) = entries
        .iter()
        .map(Ratio::rational)
        .collect::<Option<Vec<_>>>()
    {
        let matrix =
            RationalMatrix::from_fn(shape.0, shape.1, |i, j| rational[i * shape.1 + j].clone());
        return if is_written {
            System::from_written(&matrix)
        } else {
            System::from_computed(&matrix)
        };
    }
    let all: Vec<&Ratio> = entries.iter().collect();
    let (numerators, denominator) = over_common_denominator(&all, effort)?;
    let mut columns = Vec::new();
    for j in 0..shape.1 {
        let column: Vec<&Ratio> = entries.iter().skip(j).step_by(shape.1).collect();
        columns.push(over_common_denominator(&column, effort)?);
    }
    let states: usize = columns.iter().map(|(_, below)| below.degree()).sum();
    ModelError::check_limit("the number of states", states, limits::STATES)?;

    let minors = if denominator.degree() == 0 {
        Vec::new()
    } else {
        minors(shape, &numerators, effort)?
    };
    let characteristic = match entries {
        [_] => denominator.clone(),
        _ => common_denominator_of(&minors, &denominator, effort).map_err(ModelError::Invalid)?,
    };
    // The modes at 0 are as many as the highest order of a minor's pole there.
    let order = |quasi: &Quasi| quasi.order_within_rounding().unwrap_or(usize::MAX);
    let pole_order = |(size, minor): &(usize, Quasi)| {
        size.saturating_mul(order(&denominator))
            .saturating_sub(order(minor))
    };
    let modes_at_zero = minors.iter().map(pole_order).max().unwrap_or(0);
    Exactly {
        matrices: by_columns(shape, &columns),
        removable_zeros: order(&characteristic).saturating_sub(modes_at_zero),
        is_minimal: states == characteristic.degree(),
        numerators,
        denominator,
        characteristic,
        is_written,
    }
    .rounded()
}

fn over_common_denominator(
    entries: &[&Ratio],
    effort: &mut Effort,
) -> Result<(Vec<Quasi>, Quasi), ModelError> {
    let mut work = || -> Result<_, String> {
        let mut common = Quasi::one();
        for entry in entries {
            common = effort.common_multiple(&entry.below, &common)?;
        }
        let mut numerators = Vec::new();
        for entry in entries {
            let missing = effort.without(&common, &entry.below)?;
            numerators.push(effort.product(&entry.above, &missing)?);
        }
        Ok((numerators, common))
    };
    work().map_err(ModelError::Invalid)
}

/// Every minor that is not zero, with its size. Each is expanded along its last row.
fn minors(
    (rows, columns): (usize, usize),
    entries: &[Quasi],
    effort: &mut Effort,
) -> Result<Vec<(usize, Quasi)>, ModelError> {
    ModelError::check_limit(
        "the size of a matrix with both delays and modes",
        rows.max(columns),
        LARGEST_WITH_MODES,
    )?;
    // The sets of rows and of columns are the bits of two indices.
    let mut table = vec![vec![Quasi::default(); 1 << columns]; 1 << rows];
    table[0][0] = Quasi::one();
    let mut all = Vec::new();
    for row_set in 1..1_usize << rows {
        let size = row_set.count_ones();
        let last = row_set.ilog2() as usize;
        for column_set in (1..1_usize << columns).filter(|set| set.count_ones() == size) {
            let mut minor = Quasi::default();
            for j in (0..columns).filter(|j| column_set >> j & 1 == 1) {
                let smaller = &table[row_set ^ 1 << last][column_set ^ 1 << j];
                minor = &effort
                    .product(&entries[last * columns + j], smaller)
                    .map_err(ModelError::Invalid)?
                    - &minor;
            }
            all.extend((!minor.is_zero()).then(|| (size as usize, minor.clone())));
            table[row_set][column_set] = minor;
        }
    }
    Ok(all)
}

/// The least common denominator of all minors, each over `denominator` to the power of its size.
fn common_denominator_of(
    minors: &[(usize, Quasi)],
    denominator: &Quasi,
    effort: &mut Effort,
) -> Result<Quasi, String> {
    let mut common = denominator.clone();
    for (size, minor) in minors.iter().filter(|(size, _)| *size > 1) {
        let mut above = minor.clone();
        let mut below = Quasi::one();
        for _ in 0..*size {
            let (ratio, _) = Ratio::new(&above, denominator, effort)?;
            above = ratio.above;
            below = effort.product(&below, &ratio.below)?;
        }
        common = effort.common_multiple(&common, &below)?;
    }
    Ok(common)
}

/// `A`, `B`, `C` and `D`, with the controllable form of each column. Its state `k` is `sᵏ u/d(s)`.
fn by_columns((rows, inputs): (usize, usize), columns: &[(Vec<Quasi>, Quasi)]) -> [DelayMatrix; 4] {
    let feedthrough = |i: usize, j: usize| columns[j].0[i].coefficient(columns[j].1.degree());
    let mut a = DelayMatrix::zeros(0, 0);
    let mut b = DelayMatrix::zeros(0, 0);
    let mut c = DelayMatrix::zeros(rows, 0);
    for (j, (numerators, denominator)) in columns.iter().enumerate() {
        let n = denominator.degree();
        let one_if = |holds: bool| {
            if holds {
                Quasi::one()
            } else {
                Quasi::default()
            }
        };
        let rate = |i: usize, k: usize| {
            if i + 1 == n {
                -&denominator.coefficient(k)
            } else {
                one_if(k == i + 1)
            }
        };
        let output = |i: usize, k: usize| {
            &numerators[i].coefficient(k) - &(&feedthrough(i, j) * &denominator.coefficient(k))
        };
        a = a.block_diagonal(&DelayMatrix::from_fn((n, n), rate));
        b = b.block_diagonal(&DelayMatrix::from_fn((n, 1), |i, _| one_if(i + 1 == n)));
        c = c.beside(&DelayMatrix::from_fn((rows, n), output));
    }
    [a, b, c, DelayMatrix::from_fn((rows, inputs), feedthrough)]
}
