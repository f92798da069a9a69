//! A test that is set up on a block, and a stretch of the contour on which it has been proved.

use super::block::{Block, BlockId};
use super::multiplier::Multiplier;
use crate::contour::{Cell, Path};
use crate::stability::determinant::Determinant;
use crate::stability::report::Test;

/// Given a multiplier and a cell: how far from the near end toward the far end the inequality holds.
type Reach<'a> = Box<dyn Fn(&Multiplier, Cell) -> f64 + 'a>;

/// A condition that keeps `I + τ T L` nonsingular for all `τ ∈ [0, 1]` wherever it holds.
pub(crate) struct Inequality<'a> {
    test: Test,
    block: BlockId,
    /// The size that a matrix multiplier must have, if the nodes allow one.
    ports: Option<usize>,
    reach: Reach<'a>,
}

/// A stretch of the contour on which one inequality holds with one multiplier.
#[derive(Debug, Clone)]
pub(crate) struct Band {
    test: Test,
    block: BlockId,
    multiplier: Multiplier,
    path: Path,
    from: f64,
    to: f64,
    /// The change in the angle of `det(I + T L)` across the band, if its test holds for `τ = 1` only.
    winding: Option<f64>,
}

impl<'a> Inequality<'a> {
    pub(super) fn new(
        test: Test,
        block: &Block,
        reach: impl Fn(&Multiplier, Cell) -> f64 + 'a,
    ) -> Self {
        Self {
            test,
            block: block.id(),
            ports: block.plain().common_ports,
            reach: Box::new(reach),
        }
    }

    /// The same inequality, for reports that know it by another name.
    pub(super) fn named(self, test: Test) -> Self {
        Self { test, ..self }
    }

    pub(crate) fn test(&self) -> Test {
        self.test
    }

    /// The band around `at` on which the inequality holds, within `from` and `to`. `None` if it
    /// holds on no stretch at all.
    pub(crate) fn prove(
        &self,
        multiplier: &Multiplier,
        path: Path,
        from: f64,
        at: f64,
        to: f64,
    ) -> Option<Band> {
        if multiplier
            .size()
            .is_some_and(|size| Some(size) != self.ports)
        {
            return None;
        }
        let reach = |far: f64| {
            if far == at {
                at
            } else {
                (self.reach)(
                    multiplier,
                    Cell {
                        path,
                        near: at,
                        far,
                    },
                )
            }
        };
        let band = Band {
            test: self.test,
            block: self.block,
            multiplier: multiplier.clone(),
            path,
            from: reach(from),
            to: reach(to),
            winding: None,
        };
        (band.from < band.to).then_some(band)
    }
}

impl Band {
    /// A cell on which `I + T L` is nonsingular, and its determinant turns by `winding`.
    pub(super) fn with_winding(test: Test, block: &Block, cell: Cell, winding: f64) -> Self {
        Self {
            test,
            block: block.id(),
            multiplier: Multiplier::IDENTITY,
            path: cell.path,
            from: cell.near,
            to: cell.far,
            winding: Some(winding),
        }
    }

    pub(super) fn winding(&self) -> Option<f64> {
        self.winding
    }

    /// The angle of `det(I + T L)` at a frequency of a local band on the axis: the one that grows from
    /// 0 as `τ` goes from 0 to 1. `None` for any other band, or if rounding hides it.
    pub(crate) fn angle_at(&self, determinant: &Determinant, frequency: f64) -> Option<f64> {
        let has_multiplier = match self.test {
            _ if self.path != Path::Axis => return None,
            Test::Phase | Test::Multiplier | Test::Shortage => true,
            Test::Gain | Test::UniformGain => false,
            _ => return None,
        };
        // At 0 and at infinity the determinant is real, and it never vanishes on the way from 1.
        if frequency == 0.0 || frequency.is_infinite() {
            return Some(0.0);
        }
        let multiplier = |ports: usize, out: &mut [_]| self.multiplier.write(ports, out);
        determinant.band_angle(frequency, has_multiplier.then_some(multiplier))
    }

    pub(crate) fn test(&self) -> Test {
        self.test
    }

    pub(super) fn block(&self) -> BlockId {
        self.block
    }

    pub(crate) fn path(&self) -> Path {
        self.path
    }

    pub(crate) fn from(&self) -> f64 {
        self.from
    }

    pub(crate) fn to(&self) -> f64 {
        self.to
    }

    /// The part of this band between two parameters, if it has any. A winding cannot be divided.
    pub(crate) fn within(&self, from: f64, to: f64) -> Option<Self> {
        let part = Self {
            from: self.from.max(from),
            to: self.to.min(to),
            ..self.clone()
        };
        (part.from < part.to && self.winding.is_none()).then_some(part)
    }
}
