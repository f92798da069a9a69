//! A block's characteristic polynomial, and how many of its roots are known to lie at `s = 0` itself.

use crate::stability::determinant::{Determinant, Determinants};
use crate::stability::proof::block::{Block, BlockId};

/// A symmetry is checked this many times farther out than rounding reaches.
const CLEAR_OF_NOISE: f64 = 4.0;
/// There the polynomial must grow like `s` to within this much in the exponent.
const SLOPE_TOLERANCE: f64 = 0.25;

pub(crate) struct Characteristic<'a> {
    block: BlockId,
    determinant: &'a Determinant<'a>,
    neutral: usize,
    resolution: Option<f64>,
}

impl<'a> Characteristic<'a> {
    /// `None` if the block is too large to factorise.
    ///
    /// Roots at 0 are known by exact arithmetic, or by a declared symmetry. Rounding alone cannot tell:
    /// beside a weight of 1e6 a shunt of −1e-10 is lost in its row, and may yet be an unstable pole.
    pub(crate) fn of(block: &Block, determinants: &'a Determinants) -> Option<Self> {
        let nodes: Vec<usize> = block
            .plain()
            .nodes
            .iter()
            .map(|node| node.source as usize)
            .collect();
        let determinant = determinants
            .with_nodes(&nodes)
            .filter(|found| std::ptr::eq(found.network, block.network()))?;
        let resolution = if block.network().has_symmetry {
            radius_around_one_pole(determinant)
        } else {
            None
        };
        let neutral = if resolution.is_some() {
            1
        } else {
            determinant
                .exact_order()
                .map_or(0, |order| order.max(0) as usize)
        };
        Some(Self {
            block: block.id(),
            determinant,
            neutral,
            resolution,
        })
    }

    pub(in crate::stability::proof) fn block(&self) -> BlockId {
        self.block
    }

    pub(crate) fn determinant(&self) -> &Determinant<'a> {
        self.determinant
    }

    /// There are at least this many roots at 0.
    pub(crate) fn neutral(&self) -> usize {
        self.neutral
    }

    /// If a declared symmetry accounts for the root: the radius within which rounding leaves it.
    pub(crate) fn resolution(&self) -> Option<f64> {
        self.resolution
    }
}

/// A declaration is believed only if one pole does lie within rounding of 0.
fn radius_around_one_pole(determinant: &Determinant) -> Option<f64> {
    let radius = CLEAR_OF_NOISE * determinant.reach_of_rounding()?;
    ((determinant.slope(radius) - 1.0).abs() < SLOPE_TOLERANCE).then_some(radius)
}
