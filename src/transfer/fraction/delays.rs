//! Fractions of quasi-polynomials: `Σ N_k(s) e^{−s T_k} / Σ d_k(s) e^{−s T_k}`.
//!
//! Their terms come in *layers*, one for each delay, all as long as the first. That one has the delay 0, and
//! the only highest power in the denominator. As different terms are independent functions, whatever is
//! linear in the coefficients, such as a kernel, is found as it is without delays.

use super::{Fraction, Term, all_zero, length};
use crate::error::ModelError;
use crate::limits;
use crate::linalg::{C64, ZERO, reciprocal};
use crate::polynomial::quasi::Quasi;
use crate::transfer::evaluate;
use crate::transfer::layout::Layout;
use std::sync::Arc;

/// The delays of the layers, ascending from 0.
#[derive(Debug, Clone)]
pub(super) enum Delays {
    None,
    /// The usual case is held in place: on a large network, each pointer costs a wait for memory.
    One([f64; 2]),
    General(Arc<General>),
}

#[derive(Debug)]
pub(super) struct General {
    times: Box<[f64]>,
    /// If terms cancel at 0: the Taylor series there, as the terms of a rational function.
    near_zero: Option<Box<[f64]>>,
}

impl Delays {
    fn new(times: &[f64], near_zero: Option<Box<[f64]>>) -> Self {
        match (times.try_into(), near_zero) {
            (Ok(pair), None) => Self::One(pair),
            (_, near_zero) => Self::General(Arc::new(General {
                times: times.into(),
                near_zero,
            })),
        }
    }

    fn series_near_zero(&self) -> Option<&[f64]> {
        match self {
            Self::General(general) => general.near_zero.as_deref(),
            _ => None,
        }
    }
}

/// A delay, and its terms in the stored layout.
pub(super) type Layer = (f64, Vec<f64>);

impl Fraction {
    /// From the numerators by rows and their common denominator, which is retarded.
    pub(crate) fn of_quasi(
        shape: (usize, usize),
        numerators: &[Quasi],
        denominator: &Quasi,
    ) -> Result<Self, ModelError> {
        let width = Layout::of_shape(shape).width();
        let length = (denominator.degree() + 1) * width;
        let mut delays = Vec::new();
        let mut layers: Vec<Layer> = Vec::new();
        for (place, quasi) in numerators.iter().chain([denominator]).enumerate() {
            for term in quasi.terms() {
                let index = delays
                    .iter()
                    .position(|known| *known == &term.delay)
                    .unwrap_or(delays.len());
                if index == delays.len() {
                    ModelError::check_limit("the number of delays", index, limits::DELAYS)?;
                    delays.push(&term.delay);
                    layers.push((term.delay.nearest(), vec![0.0; length]));
                }
                let rounded = term.coefficient.nearest();
                if !rounded.is_normal() {
                    return Err(ModelError::Invalid(
                        "a coefficient is beyond the range of floating-point numbers".into(),
                    ));
                }
                layers[index].1[term.power * width + place] = rounded;
            }
        }
        ModelError::check_limit("the degree", denominator.degree(), limits::DEGREE)?;
        // Layers whose delays round alike are merged. That must not cancel a feedthrough, which decides the type.
        let feeding = layers
            .iter()
            .filter(|(_, terms)| !all_zero(&terms[length - width..]));
        let times: Vec<f64> = feeding.map(|(time, _)| *time).collect();
        if (1..times.len()).any(|k| times[..k].contains(&times[k])) {
            return Err(ModelError::Invalid(
                "two delays differ by less than rounding".into(),
            ));
        }
        Self::layered(shape, layers).ok_or(ModelError::NotFinite {
            what: "a coefficient",
        })
    }

    /// From layers of equal length, in any order, whose denominator is monic. `None` if they are out of range.
    pub(super) fn layered(shape: (usize, usize), mut layers: Vec<Layer>) -> Option<Self> {
        let layout = Layout::of_shape(shape);
        let width = layout.width();
        for (_, terms) in &mut layers {
            for term in terms.chunks_exact_mut(width) {
                term[layout.magnitude()] =
                    term[layout.magnitude()].max(length(&term[..layout.entries]));
            }
        }
        layers.sort_by(|a, b| a.0.total_cmp(&b.0));
        layers.dedup_by(|next, kept| {
            if next.0 == kept.0 {
                kept.1
                    .iter_mut()
                    .zip(&next.1)
                    .for_each(|(sum, x)| *sum += x);
            }
            next.0 == kept.0
        });
        layers.retain(|(_, terms)| !all_zero(terms));
        if let [(_, terms)] = &mut layers[..] {
            return Self::new(shape, std::mem::take(terms));
        }
        let terms = || {
            layers
                .iter()
                .flat_map(|(_, terms)| terms.chunks_exact(width))
        };
        if terms().all(|term| all_zero(&term[..layout.entries])) {
            return Some(Self::zero(shape));
        }

        // Cancel the powers of s that divide all layers.
        let unused = |(_, terms): &Layer| {
            terms
                .chunks_exact(width)
                .take_while(|term| all_zero(term))
                .count()
        };
        let common_powers = layers.iter().map(unused).min()?;
        let degree = layers[0].1.len() / width - 1 - common_powers;
        let size_of = |power: usize| -> f64 {
            let place = (common_powers + power) * width + layout.denominator();
            layers.iter().map(|(_, terms)| terms[place].abs()).sum()
        };
        let longest = layers.last()?.0;
        let scale = match (0..degree).find(|&power| size_of(power) > 0.0) {
            Some(lowest) => size_of(lowest).powf(1.0 / (degree - lowest) as f64),
            None => longest.recip(),
        };
        let is_in_range = degree <= limits::DEGREE
            && layers.len() <= limits::DELAYS + 1
            && terms().flatten().all(|x| x.is_finite());
        let times: Vec<f64> = layers.iter().map(|(time, _)| *time).collect();
        let mut fraction = Self {
            rows: shape.0 as u32,
            columns: shape.1 as u32,
            scale,
            terms: layers
                .iter()
                .flat_map(|(_, terms)| &terms[common_powers * width..])
                .copied()
                .collect(),
            delays: Delays::new(&times, None),
        };
        if fraction.terms_cancel_at_zero() {
            fraction.delays = Delays::new(&times, Some(fraction.series_at_zero()));
        }
        is_in_range.then_some(fraction)
    }

    /// A fraction with these terms in place of its own, layer by layer.
    pub(super) fn with_terms(&self, shape: (usize, usize), terms: Vec<f64>) -> Option<Self> {
        if !self.has_delay() {
            return Self::new(shape, terms);
        }
        let layers = terms.chunks_exact(terms.len() / self.delays().len());
        Self::layered(
            shape,
            self.delays()
                .iter()
                .zip(layers)
                .map(|(&time, terms)| (time, terms.to_vec()))
                .collect(),
        )
    }

    #[inline]
    pub(crate) fn has_delay(&self) -> bool {
        !matches!(self.delays, Delays::None)
    }

    /// The delay of each layer.
    #[inline]
    pub(crate) fn delays(&self) -> &[f64] {
        match &self.delays {
            Delays::None => &[0.0],
            Delays::One(times) => times,
            Delays::General(general) => &general.times,
        }
    }

    pub(crate) fn longest_delay(&self) -> f64 {
        self.delays()[self.delays().len() - 1]
    }

    /// The delay that the whole numerator has.
    pub(crate) fn dead_time(&self) -> f64 {
        let mut layers = self.layers();
        layers
            .find(|(_, terms)| terms.clone().any(|term| term.magnitude > 0.0))
            .map_or(0.0, |(time, _)| time)
    }

    /// Each delay with its terms by ascending power.
    #[inline]
    pub(crate) fn layers(
        &self,
    ) -> impl Iterator<
        Item = (
            f64,
            impl DoubleEndedIterator<Item = Term<'_>> + ExactSizeIterator + Clone,
        ),
    > + Clone {
        let layers = self
            .terms
            .chunks_exact(self.terms.len() / self.delays().len());
        self.delays()
            .iter()
            .copied()
            .zip(layers.map(|stored| self.terms_in(stored)))
    }

    /// Whether an entry or the denominator vanishes at 0 because its layers cancel there. The contour then
    /// passes 0 on an indentation, where the Taylor series takes over.
    pub(crate) fn cancels_at_zero(&self) -> bool {
        self.delays.series_near_zero().is_some()
    }

    pub(super) fn write_delayed_value(&self, s: C64, out: &mut [C64]) {
        let layout = self.layout();
        let mut layers = self
            .terms
            .chunks_exact(self.terms.len() / self.delays().len())
            .zip(self.delays());
        // The determinant of a retarded loop has a limit, whatever the exponentials do. So they count as 0 there.
        if s.is_infinite()
            && let Some((undelayed, _)) = layers.next()
        {
            return evaluate::write_value(undelayed, self.scale, s, out);
        }
        if let Some(series) = self.delays.series_near_zero()
            && s.l1_norm() * self.longest_delay() <= 1.0
        {
            return evaluate::write_value(series, f64::INFINITY, s, out);
        }
        // Beyond the scale all is divided by the highest power of `s`, so that nothing overflows.
        let is_large = s.l1_norm() > self.scale;
        let x = if is_large { reciprocal(s) } else { s };
        out.fill(ZERO);
        let mut below = ZERO;
        for (terms, &time) in layers {
            let exponential = if time == 0.0 {
                C64::from(1.0)
            } else {
                (-s * time).exp()
            };
            let value = |place: usize| {
                let coefficients = layout.polynomial(terms, place);
                let horner = |sum: C64, c: f64| sum * x + c;
                exponential
                    * if is_large {
                        coefficients.fold(ZERO, horner)
                    } else {
                        coefficients.rfold(ZERO, horner)
                    }
            };
            below += value(layout.denominator());
            out.iter_mut()
                .enumerate()
                .for_each(|(place, entry)| *entry += value(place));
        }
        let inverse = reciprocal(below);
        out.iter_mut().for_each(|entry| *entry *= inverse);
    }
}
