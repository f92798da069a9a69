//! A response without rounding, for the questions that rounding cannot answer: whether a kernel
//! is exact, and how often a determinant vanishes at 0.

use super::fraction::Fraction;
use super::hessenberg::OneInput;
use crate::linalg::modular::Modular;
use crate::linalg::series::Series;
use crate::polynomial::quasi::{Quasi, exact_series};
use crate::polynomial::{Compact, Polynomial, RationalMatrix};
use nalgebra::DMatrix;

/// The most terms of a series that are ever asked for.
pub(crate) const SERIES_TERMS: usize = 24;

/// The entries by rows. With delays they are Taylor polynomials, which keep the same kernels and orders.
#[derive(Debug, Clone)]
pub(crate) struct ExactResponse {
    entries: Box<[ExactEntry]>,
}

/// Two polynomials, by ascending power.
#[derive(Debug, Clone)]
struct ExactEntry {
    numerator: Box<[Modular]>,
    denominator: Box<[Modular]>,
}

fn modular_of(value: &Compact) -> Modular {
    value.modular().unwrap_or(Modular::ZERO)
}

fn value_at(coefficients: &[Modular], s: Modular) -> Modular {
    coefficients
        .iter()
        .rfold(Modular::ZERO, |sum, &c| sum * s + c)
}

impl ExactResponse {
    pub(crate) fn of_expressions(response: &RationalMatrix<Compact>) -> Self {
        let reduce = |p: &Polynomial<Compact>| p.coefficients().iter().map(modular_of).collect();
        let entries = response.entries().iter().map(|entry| ExactEntry {
            numerator: reduce(entry.numerator()),
            denominator: reduce(entry.denominator()),
        });
        Self {
            entries: entries.collect(),
        }
    }

    /// The fraction's coefficients, taken at the value of their bits.
    pub(crate) fn of_fraction(fraction: &Fraction) -> Self {
        if fraction.has_delay() {
            return Self::of_delayed_fraction(fraction);
        }
        let denominator: Box<[Modular]> = fraction
            .terms()
            .map(|term| Modular::of_binary(term.denominator))
            .collect();
        let entries = (0..fraction.entries()).map(|index| ExactEntry {
            numerator: fraction
                .terms()
                .map(|term| Modular::of_binary(term.numerator[index]))
                .collect(),
            denominator: denominator.clone(),
        });
        Self {
            entries: entries.collect(),
        }
    }

    /// From quasi-polynomials, as their Taylor series at 0.
    pub(crate) fn of_quasi(numerators: &[Quasi], denominator: &Quasi) -> Self {
        let all = numerators.iter().chain([denominator]);
        let count = all.map(Quasi::bound_on_order).max().unwrap_or(0) + SERIES_TERMS;
        let denominator: Box<[Modular]> = denominator.series(count).into();
        let entry = |numerator: &Quasi| ExactEntry {
            numerator: numerator.series(count).into(),
            denominator: denominator.clone(),
        };
        Self {
            entries: numerators.iter().map(entry).collect(),
        }
    }

    /// The same from rounded numbers. Leading terms that cancel to within rounding are taken as 0.
    fn of_delayed_fraction(fraction: &Fraction) -> Self {
        let taylor = fraction.taylor(0.0);
        let count = taylor.count() + SERIES_TERMS;
        let series = |place: usize| -> Box<[Modular]> {
            let terms = fraction.layers().flat_map(|(delay, terms)| {
                terms.enumerate().map(move |(power, term)| {
                    let coefficient = term.numerator.get(place).unwrap_or(&term.denominator);
                    (
                        power,
                        Modular::of_binary(delay),
                        Modular::of_binary(*coefficient),
                    )
                })
            });
            let mut series = exact_series(terms, count);
            series[..taylor.first_power(place).unwrap_or(0)].fill(Modular::ZERO);
            series.into()
        };
        let denominator = series(fraction.entries());
        let entry = |place| ExactEntry {
            numerator: series(place),
            denominator: denominator.clone(),
        };
        Self {
            entries: (0..fraction.entries()).map(entry).collect(),
        }
    }

    /// From `A`, `B`, `C` and `D`. The first `zeros` coefficients of `det(sI − A)` are taken as 0.
    pub(crate) fn of_state_space([a, b, c, d]: &[DMatrix<f64>; 4], zeros: usize) -> Self {
        let columns: Vec<_> = (0..d.ncols())
            .map(|input| {
                OneInput::new([a, b, c, d], input, |x, _| Modular::of_written(x))
                    .reduced()
                    .polynomials()
            })
            .collect();
        let entries = (0..d.len()).map(|index| {
            let (denominator, numerators) = &columns[index % d.ncols()];
            let mut denominator: Box<[Modular]> = denominator[..].into();
            denominator[..zeros].fill(Modular::ZERO);
            ExactEntry {
                numerator: numerators[index / d.ncols()][..].into(),
                denominator,
            }
        });
        Self {
            entries: entries.collect(),
        }
    }

    /// The response as a function of `1/s`.
    pub(crate) fn reversed(mut self) -> Self {
        for entry in &mut self.entries {
            let length = entry.numerator.len().max(entry.denominator.len());
            for polynomial in [&mut entry.numerator, &mut entry.denominator] {
                *polynomial = (0..length)
                    .rev()
                    .map(|power| polynomial.get(power).copied().unwrap_or_default())
                    .collect();
            }
        }
        self
    }

    /// The entries' expansions at 0.
    pub(crate) fn series<const TERMS: usize>(&self) -> Option<Vec<Series<TERMS>>> {
        let expand = |entry: &ExactEntry| {
            Some(
                Series::of_polynomial(&entry.numerator)
                    * Series::of_polynomial(&entry.denominator).inverse()?,
            )
        };
        self.entries.iter().map(expand).collect()
    }

    /// The entries' values at a point.
    pub(crate) fn at(&self, s: Modular) -> Vec<Modular> {
        let value =
            |entry: &ExactEntry| value_at(&entry.numerator, s) / value_at(&entry.denominator, s);
        self.entries.iter().map(value).collect()
    }
}

/// How often 0 is an eigenvalue of a matrix of short decimals.
pub(super) fn zero_eigenvalues(a: &DMatrix<f64>) -> usize {
    let n = a.nrows();
    let no_ports = [
        a,
        &DMatrix::zeros(n, 1),
        &DMatrix::zeros(0, n),
        &DMatrix::zeros(0, 1),
    ];
    let (characteristic, _) = OneInput::new(no_ports, 0, |x, _| Modular::of_written(x))
        .reduced()
        .polynomials();
    characteristic
        .iter()
        .take_while(|&&c| c == Modular::ZERO)
        .count()
}
