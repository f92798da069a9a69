//! Recognises the structure of a weight from its coefficients. Modes are not touched.

use super::fraction::Fraction;
use super::kernel;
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
///
/// | Structure | `F` | core |
/// |---|---|---|
/// | undirected | `[I, −I]` | `M` |
/// | directed, general | `I` | the whole `W` |
/// | low rank | its [`Map`] | `M` |
#[derive(Debug, Clone)]
pub(crate) struct Reduced {
    pub(crate) core: Fraction,
    pub(crate) structure: Structure,
    map: Option<Arc<Map>>,
    /// If the core has a constant kernel of its own, the core on an orthonormal basis of the rest.
    regular: Option<Arc<Fraction>>,
}

/// What the tests need to know of the `F` of a low-rank weight.
#[derive(Debug)]
pub(crate) struct Map {
    /// `F`.
    pub(crate) matrix: DMatrix<f64>,
    /// `Fᵀ M F`, multiplied out.
    pub(crate) whole: Fraction,
    /// `‖F‖²`.
    gain: f64,
    /// Whether `F` is a row of scaled plane rotations, and so commutes with all of those.
    pub(crate) conformal: bool,
    /// Whether `F = Q ⊗ I` at the nodes' common port size, and so commutes with every multiplier.
    pub(crate) portwise: bool,
}

fn common_size(ports: &[usize]) -> Option<usize> {
    let first = *ports.first()?;
    ports.iter().all(|&other| other == first).then_some(first)
}

/// The core on an orthonormal basis of what its kernel leaves, if it has a kernel.
fn without_kernel(core: &Fraction) -> Option<Arc<Fraction>> {
    let basis = kernel::complement(core, 1)?;
    core.between(&basis.transpose(), &basis).map(Arc::new)
}

/// Whether two of the four `d × d` blocks of a weight, given by block row and block column, are
/// equal up to `sign`, entry by entry and to within rounding.
fn blocks_agree(
    whole: &Fraction,
    first: (usize, usize),
    second: (usize, usize),
    sign: f64,
) -> bool {
    let d = whole.size() / 2;
    let index =
        |(row, column): (usize, usize), k: usize| (row * d + k / d) * 2 * d + column * d + k % d;
    whole.terms().all(|term| {
        (0..d * d).all(|k| {
            let entry = term.numerator[index(first, k)];
            let other = term.numerator[index(second, k)];
            (entry - sign * other).abs() <= STRUCTURE * entry.abs()
        })
    })
}

/// Whether a map is a row of blocks `[[a, −b], [b, a]]`.
fn is_conformal(map: &DMatrix<f64>) -> bool {
    let is_rotation = |j: usize| map[(0, j)] == map[(1, j + 1)] && map[(1, j)] == -map[(0, j + 1)];
    map.nrows() == 2 && (0..map.ncols()).step_by(2).all(is_rotation)
}

/// Whether each `d × d` block of a map is a multiple of the identity.
fn is_portwise(map: &DMatrix<f64>, d: usize) -> bool {
    let expected = |i: usize, j: usize| {
        if i % d == j % d {
            map[(i - i % d, j - j % d)]
        } else {
            0.0
        }
    };
    map.nrows().is_multiple_of(d) && *map == DMatrix::from_fn(map.nrows(), map.ncols(), expected)
}

impl Reduced {
    fn new(core: Fraction, structure: Structure) -> Self {
        // A scalar directed weight has different kernels on its two sides, so none to take out.
        let has_no_kernel = structure == Structure::Directed && core.size() == 2;
        let regular = if has_no_kernel {
            None
        } else {
            without_kernel(&core)
        };
        Self {
            core,
            structure,
            map: None,
            regular,
        }
    }

    /// `[[M, −M], [−M, M]]`.
    pub(crate) fn undirected(weight: Fraction) -> Self {
        Self::new(weight, Structure::Undirected)
    }

    /// A whole `W_e`, in which no structure is sought.
    pub(crate) fn general(whole: Fraction) -> Self {
        Self {
            core: whole,
            structure: Structure::General,
            map: None,
            regular: None,
        }
    }

    /// The same weight, with its structure forgotten.
    pub(crate) fn as_general(&self) -> Option<Self> {
        self.unmapped()
            .rearranged(self.size(), |i, j| self.entry(i, j))
            .map(Self::general)
    }

    fn low_rank(core: Fraction, map: Map) -> Self {
        let regular = without_kernel(&core);
        let rank = regular.as_deref().unwrap_or(&core).size();
        Self {
            core,
            structure: Structure::LowRank(rank),
            map: Some(Arc::new(map)),
            regular,
        }
    }

    /// `Fᵀ M F` for a given `F`, between nodes with these port sizes.
    pub(crate) fn restricted(core: Fraction, map: &DMatrix<f64>, ports: &[usize]) -> Option<Self> {
        let whole = core.between(&map.transpose(), map)?;
        if let Some(laplacian) = Self::laplacian(&whole, ports) {
            return Some(laplacian);
        }
        let map = Map {
            matrix: map.clone(),
            whole,
            gain: dense::norm(&map.map(C64::from)).powi(2),
            conformal: common_size(ports) == Some(2) && is_conformal(map),
            portwise: common_size(ports).is_some_and(|d| is_portwise(map, d)),
        };
        Some(Self::low_rank(core, map))
    }

    /// The structure of a whole `W_e` between nodes with these port sizes.
    pub(crate) fn recognise(whole: Fraction, ports: &[usize]) -> Option<Self> {
        if let Some(laplacian) = Self::laplacian(&whole, ports) {
            return Some(laplacian);
        }
        // A kernel that treats all of a port's entries alike is best: it suits every multiplier.
        let portwise_basis = common_size(ports).and_then(|d| kernel::complement(&whole, d));
        let portwise = portwise_basis.is_some();
        let Some(basis) = portwise_basis.or_else(|| kernel::complement(&whole, 1)) else {
            return Some(Self::general(whole));
        };
        let core = whole.between(&basis.transpose(), &basis)?;
        Some(Self::low_rank(
            core,
            Map {
                matrix: basis.transpose(),
                whole,
                gain: 1.0,
                conformal: false,
                portwise,
            },
        ))
    }

    /// The undirected or directed weight that `whole` is, to within rounding.
    fn laplacian(whole: &Fraction, ports: &[usize]) -> Option<Self> {
        let d = common_size(ports).filter(|_| ports.len() == 2)?;
        let rows_vanish =
            blocks_agree(whole, (0, 0), (0, 1), -1.0) && blocks_agree(whole, (1, 1), (1, 0), -1.0);
        if !rows_vanish {
            return None;
        }
        if blocks_agree(whole, (0, 0), (1, 1), 1.0) {
            return Some(Self::undirected(
                whole.rearranged(d, |i, j| (i * 2 * d + j, 1.0))?,
            ));
        }
        // Each row is rebuilt from its diagonal block, so that it sums to zero exactly.
        let from_diagonal_block = |i: usize, j: usize| {
            let side = i / d;
            let sign = if j / d == side { 1.0 } else { -1.0 };
            (i * 2 * d + side * d + j % d, sign)
        };
        Some(Self::new(
            whole.rearranged(2 * d, from_diagonal_block)?,
            Structure::Directed,
        ))
    }

    /// The core without any constant kernel.
    #[inline]
    pub(crate) fn regular_core(&self) -> &Fraction {
        self.regular.as_deref().unwrap_or(&self.core)
    }

    #[inline]
    pub(crate) fn map(&self) -> Option<&Map> {
        self.map.as_deref()
    }

    #[inline]
    pub(crate) fn is_undirected(&self) -> bool {
        self.structure == Structure::Undirected
    }

    /// Whether `W_e (1 ⊗ c) = 0` by its structure.
    pub(crate) fn is_laplacian(&self) -> bool {
        matches!(self.structure, Structure::Undirected | Structure::Directed)
    }

    /// `‖F‖²`, so that `‖W_e‖ ≤ gain · ‖core‖`.
    #[inline]
    pub(crate) fn gain(&self) -> f64 {
        match self.map() {
            Some(map) => map.gain,
            None if self.is_undirected() => 2.0,
            None => 1.0,
        }
    }

    /// The smallest fraction from which `W_e` follows by signs alone: `M` for an undirected edge,
    /// and the whole `W_e` for any other.
    pub(crate) fn unmapped(&self) -> &Fraction {
        self.map().map_or(&self.core, |map| &map.whole)
    }

    /// The size of `W_e`.
    pub(crate) fn size(&self) -> usize {
        if self.is_undirected() {
            2 * self.core.size()
        } else {
            self.unmapped().size()
        }
    }

    /// Entry `(i, j)` of `W_e`, as an index into [`Self::unmapped`] and a sign.
    #[inline]
    pub(crate) fn entry(&self, i: usize, j: usize) -> (usize, f64) {
        let n = self.unmapped().size();
        // Only an undirected edge has rows past `n`: those of its second node.
        let within_block = |k: usize| if k < n { k } else { k - n };
        let sign = if (i < n) == (j < n) { 1.0 } else { -1.0 };
        (within_block(i) * n + within_block(j), sign)
    }

    /// The entries of `W_e` by rows, from those of [`Self::unmapped`].
    pub(crate) fn expanded<'a, T: Copy + std::ops::Mul<f64, Output = T>>(
        &'a self,
        value: &'a [T],
    ) -> impl Iterator<Item = T> + 'a {
        let n = self.size();
        let entries = (0..n).flat_map(move |i| (0..n).map(move |j| self.entry(i, j)));
        entries.map(|(index, sign)| value[index] * sign)
    }
}
