//! Recognises the structure of a weight from its coefficients. Modes are not touched.

use super::fraction::{Fraction, Term};
use super::kernel;
use super::weight::{Form, Weight};
use crate::linalg::{C64, dense};
use crate::tolerance::STRUCTURE;
use nalgebra::DMatrix;
use std::sync::Arc;

/// The structure that an edge's weight has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Structure {
    /// `[[M, −M], [−M, M]]`.
    Undirected,
    /// `[[M_nm, −M_nm], [−M_mn, M_mn]]`.
    Directed,
    /// `Fᵀ M F` for a constant `F` and an `M` of this size.
    LowRank(usize),
    /// None of those.
    General,
}

/// A weight as `Fᵀ core F`, with its constant kernel taken out.
#[derive(Debug, Clone)]
pub(crate) struct Reduced {
    pub(crate) core: Fraction,
    pub(crate) spread: Spread,
    /// If the core has a constant kernel of its own, the core on an orthonormal basis of the rest.
    regular: Option<Arc<Fraction>>,
}

/// The map `F`.
#[derive(Debug, Clone)]
pub(crate) enum Spread {
    /// `[I, −I]`: the edge is undirected.
    Difference,
    /// `I`, and the core is a directed Laplacian weight.
    Laplacian,
    /// `I`.
    Identity,
    Map(Arc<Mapped>),
}

#[derive(Debug)]
pub(crate) struct Mapped {
    pub(crate) whole: Fraction,
    /// `‖F‖²`.
    pub(crate) gain: f64,
    /// Whether `F` is a row of scaled plane rotations, and so commutes with all of those.
    pub(crate) conformal: bool,
    /// Whether `F = Q ⊗ I` at the nodes' common port size, and so commutes with every multiplier.
    pub(crate) portwise: bool,
}

fn common_size(ports: &[usize]) -> Option<usize> {
    ports.first().copied().filter(|&d| ports.iter().all(|&other| other == d))
}

impl Reduced {
    pub(crate) fn new(core: Fraction, spread: Spread) -> Self {
        let regular = if matches!(spread, Spread::Laplacian) && core.size() == 2 {
            None
        } else {
            kernel::complement(&core, 1)
        };
        Self {
            regular: regular.and_then(|basis| core.between(&basis.transpose(), &basis)).map(Arc::new),
            core,
            spread,
        }
    }

    /// `None` if the weight's degree is too high for a fraction.
    pub(crate) fn of(weight: &Weight, ports: &[usize]) -> Option<Self> {
        match &weight.0 {
            Form::Undirected(system) => Some(Self::new(system.fraction()?.clone(), Spread::Difference)),
            Form::General(system) => Self::recognise(system.fraction()?.clone(), ports),
            Form::Directed { forward, .. } => {
                let d = forward.inputs();
                let rows = weight.systems().enumerate().map(|(side, system)| {
                    let sign = |i: usize, j: usize| {
                        f64::from(i / d == side) * if j / d == side { 1.0 } else { -1.0 }
                    };
                    system.fraction()?.rearranged(2 * d, |i, j| (i % d * d + j % d, sign(i, j)))
                });
                Self::recognise(Fraction::sum((2 * d, 2 * d), rows.collect::<Option<Vec<_>>>()?)?, ports)
            }
            Form::Restricted(restricted) => {
                let mapped = Self::mapped(restricted.system.fraction()?.clone(), &restricted.map, ports)?;
                Self::laplacian(&mapped.whole()?, ports).or(Some(mapped))
            }
        }
    }

    /// The structure of a whole `W_e` between nodes with these port sizes.
    pub(crate) fn recognise(whole: Fraction, ports: &[usize]) -> Option<Self> {
        if let Some(laplacian) = Self::laplacian(&whole, ports) {
            return Some(laplacian);
        }
        let portwise = common_size(ports).and_then(|d| kernel::complement(&whole, d));
        let is_portwise = portwise.is_some();
        let Some(basis) = portwise.or_else(|| kernel::complement(&whole, 1)) else {
            return Some(Self { core: whole, spread: Spread::Identity, regular: None });
        };
        let core = whole.between(&basis.transpose(), &basis)?;
        Some(Self::new(
            core,
            Spread::Map(Arc::new(Mapped { whole, gain: 1.0, conformal: false, portwise: is_portwise })),
        ))
    }

    fn laplacian(whole: &Fraction, ports: &[usize]) -> Option<Self> {
        let &[d, other] = ports else { return None };
        let n = 2 * d;
        // Whether two blocks, given by their corners, are equal up to a sign, entry by entry.
        let equal = |first: usize, second: usize, sign: f64| {
            let close = |term: Term, k: usize| {
                let (a, b) =
                    (term.numerator[first + k / d * n + k % d], term.numerator[second + k / d * n + k % d]);
                (a - sign * b).abs() <= STRUCTURE * a.abs()
            };
            whole.terms().all(|term| (0..d * d).all(|k| close(term, k)))
        };
        let (top_right, bottom_left, bottom_right) = (d, d * n, d * n + d);
        if d != other || !equal(0, top_right, -1.0) || !equal(bottom_right, bottom_left, -1.0) {
            return None;
        }
        if equal(0, bottom_right, 1.0) {
            return Some(Self::new(whole.rearranged(d, |i, j| (i * n + j, 1.0))?, Spread::Difference));
        }
        let core = whole
            .rearranged(n, |i, j| (i * n + i / d * d + j % d, if i / d == j / d { 1.0 } else { -1.0 }))?;
        Some(Self::new(core, Spread::Laplacian))
    }

    fn mapped(core: Fraction, map: &DMatrix<f64>, ports: &[usize]) -> Option<Self> {
        let turns = |j: usize| map[(0, j)] == map[(1, j + 1)] && map[(1, j)] == -map[(0, j + 1)];
        let conformal =
            map.nrows() == 2 && common_size(ports) == Some(2) && (0..map.ncols()).step_by(2).all(turns);
        let gain = dense::norm(&map.map(C64::from)).powi(2);
        let whole = core.between(&map.transpose(), map)?;
        let scalar_blocks = |d: usize| {
            *map == DMatrix::from_fn(map.nrows(), map.ncols(), |i, j| {
                if i % d == j % d { map[(i / d * d, j / d * d)] } else { 0.0 }
            })
        };
        let portwise = common_size(ports).is_some_and(|d| map.nrows().is_multiple_of(d) && scalar_blocks(d));
        Some(Self::new(core, Spread::Map(Arc::new(Mapped { whole, gain, conformal, portwise }))))
    }

    /// Whether the weight was given by exact expressions, in which its kernel is only nearly one.
    pub(crate) fn owes_kernel_to_rounding(&self, weight: &Weight) -> bool {
        let (system, is_whole) = match &weight.0 {
            Form::General(system) => (system, true),
            Form::Undirected(system) => (system, false),
            Form::Restricted(restricted) => (&restricted.system, false),
            Form::Directed { .. } => return false,
        };
        let Some(exact) = system.unrounded() else { return false };
        let size = system.inputs();
        let rank = self.regular_core().size();
        (is_whole && self.is_laplacian() && !kernel::is_exactly_laplacian(exact, size / 2))
            || (rank < size && kernel::exact_rank(exact, size) > rank)
    }

    /// The core without any constant kernel.
    #[inline]
    pub(crate) fn regular_core(&self) -> &Fraction {
        self.regular.as_deref().unwrap_or(&self.core)
    }

    pub(crate) fn structure(&self) -> Structure {
        match self.spread {
            Spread::Difference => Structure::Undirected,
            Spread::Laplacian => Structure::Directed,
            Spread::Identity => Structure::General,
            Spread::Map(_) => Structure::LowRank(self.regular_core().size()),
        }
    }

    /// Whether `W_e (1 ⊗ c) = 0` by its structure.
    pub(crate) fn is_laplacian(&self) -> bool {
        matches!(self.spread, Spread::Difference | Spread::Laplacian)
    }

    /// `‖F‖²`, so that `‖W_e‖ ≤ gain · ‖core‖`.
    #[inline]
    pub(crate) fn gain(&self) -> f64 {
        match &self.spread {
            Spread::Difference => 2.0,
            Spread::Map(mapped) => mapped.gain,
            Spread::Laplacian | Spread::Identity => 1.0,
        }
    }

    /// The smallest fraction from which `W_e` follows by signs alone.
    pub(crate) fn unmapped(&self) -> &Fraction {
        match &self.spread {
            Spread::Map(mapped) => &mapped.whole,
            _ => &self.core,
        }
    }

    /// The size of `W_e`.
    pub(crate) fn size(&self) -> usize {
        self.unmapped().size() * if matches!(self.spread, Spread::Difference) { 2 } else { 1 }
    }

    /// Entry `(i, j)` of `W_e`, as an index into [`Self::unmapped`] and a sign.
    #[inline]
    pub(crate) fn entry(&self, i: usize, j: usize) -> (usize, f64) {
        let n = self.unmapped().size();
        let fold = |k: usize| if k < n { k } else { k - n };
        (fold(i) * n + fold(j), if (i < n) == (j < n) { 1.0 } else { -1.0 })
    }

    /// The entries of `W_e` by rows, from those of [`Self::unmapped`].
    pub(crate) fn expanded<'a, T: Copy + std::ops::Mul<f64, Output = T>>(
        &'a self,
        value: &'a [T],
    ) -> impl Iterator<Item = T> + 'a {
        let n = self.size();
        (0..n)
            .flat_map(move |i| (0..n).map(move |j| self.entry(i, j)))
            .map(|(index, sign)| value[index] * sign)
    }

    pub(crate) fn whole(&self) -> Option<Fraction> {
        self.unmapped().rearranged(self.size(), |i, j| self.entry(i, j))
    }
}
