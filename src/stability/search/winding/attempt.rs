//! One try at one cell, with one kind of multiplier.

use super::balance;
use super::turn::Turning;
use crate::contour::Cell;
use crate::linalg::parallel;
use crate::stability::proof::Block;
use crate::stability::proof::tests::block_balancing::BlockBalancing;
use crate::stability::proof::tests::normal::Normal;
use crate::stability::proof::winding::{
    Bordered, Chords, Enclosed, Failure, Frame, LoopMatrix, Run, Shares,
};
use std::cell::OnceCell;

/// In a blend, the normal multiplier's weights are this many times their usual size. Much less does not make up
/// for an odd component, and much more brings the short cells of the normal multiplier alone.
const WEIGHT_IN_BLEND: f64 = 8.0;

/// The kinds of multiplier, cheapest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    BlockBalancing,
    /// The sum of block balancing and the normal multiplier.
    Blend,
    /// The normal multiplier with its rows weighted by the nodes, which gives longer cells.
    NormalByNodes,
    /// The same with the weights that lose the fewest digits.
    Normal,
    /// The normal multiplier in the balancing frame, which keeps its digits beside a neutral mode.
    NormalNearZero,
    /// The normal multiplier with all nodes bordered, for their zeros and for infinity.
    NormalBordered,
}

/// The matrices of one block, each built when it is first needed.
#[derive(Default)]
pub(super) struct Matrices<'a> {
    shares: OnceCell<Option<Shares<'a>>>,
    bordered_shares: OnceCell<Option<Shares<'a>>>,
}

/// The same for what borrows from those.
#[derive(Default)]
pub(super) struct Framed<'a> {
    plain: OnceCell<LoopMatrix<'a>>,
    balanced: OnceCell<Option<LoopMatrix<'a>>>,
    bordered: OnceCell<LoopMatrix<'a>>,
}

pub(super) struct Attempts<'a> {
    block: &'a Block<'a>,
    matrices: &'a Matrices<'a>,
    framed: &'a Framed<'a>,
    /// The small real `s` at which null vectors are taken.
    near_zero: f64,
    /// For each kind with the normal multiplier alone, the similarity that its first cell suggested.
    similarities: [OnceCell<Vec<f64>>; Kind::NormalBordered as usize + 1],
    turning: Turning,
}

/// Why a try failed.
#[derive(Clone, Copy)]
pub(super) enum Miss {
    /// No more work is to be spent.
    Stop,
    /// A shorter cell may hold.
    TooLong,
    /// With this kind of multiplier, a shorter cell has no better chance.
    WrongKind,
}

impl From<Failure> for Miss {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::OutOfWork => Self::Stop,
            Failure::NotAccretive(_) => Self::TooLong,
        }
    }
}

impl<'a> Attempts<'a> {
    pub(super) fn new(
        block: &'a Block<'a>,
        matrices: &'a Matrices<'a>,
        framed: &'a Framed<'a>,
        near_zero: f64,
    ) -> Self {
        Self {
            block,
            matrices,
            framed,
            near_zero,
            similarities: Default::default(),
            turning: Turning::default(),
        }
    }

    fn shares(&self, kind: Kind) -> Option<&'a Shares<'a>> {
        let (cell, bordered) = match kind {
            Kind::NormalBordered => (&self.matrices.bordered_shares, Bordered::AllNodes),
            _ => (&self.matrices.shares, Bordered::SingularNodes),
        };
        cell.get_or_init(|| Shares::new(self.block, bordered))
            .as_ref()
    }

    fn matrix(&self, kind: Kind) -> Option<&'a LoopMatrix<'a>> {
        let shares = self.shares(kind)?;
        let unframed = || LoopMatrix::new(shares, &Frame::default());
        match kind {
            Kind::NormalByNodes | Kind::Normal => Some(self.framed.plain.get_or_init(unframed)),
            Kind::NormalBordered => Some(self.framed.bordered.get_or_init(unframed)),
            Kind::BlockBalancing | Kind::Blend | Kind::NormalNearZero => {
                let balanced = || {
                    Some(LoopMatrix::new(
                        shares,
                        &balance::frame(shares, self.near_zero)?,
                    ))
                };
                self.framed.balanced.get_or_init(balanced).as_ref()
            }
        }
    }

    /// The multiplications that one cell takes, if this kind is possible at all.
    pub(super) fn cost(&self, kind: Kind) -> Option<usize> {
        let matrix = self.matrix(kind)?;
        let of_proof = match kind {
            Kind::BlockBalancing => matrix.layout()?.cost(),
            _ => matrix
                .product()
                .map(|product| product.cost() + product.layout().cost())?,
        };
        Some(matrix.cost() + of_proof)
    }

    pub(super) fn prove(&self, kind: Kind, cell: Cell) -> Result<Run<'a>, Miss> {
        let matrix = self
            .cost(kind)
            .and(self.matrix(kind))
            .ok_or(Miss::WrongKind)?;
        if !self.block.budget().afford_winding(matrix.cost(), 0) {
            return Err(Miss::Stop);
        }
        self.block.budget().add_probe();
        let chords = self
            .shares(kind)
            .and_then(|shares| Chords::of(shares, cell))
            .ok_or(Miss::TooLong)?;
        let enclosed = &matrix.enclose(&chords).ok_or(Miss::TooLong)?;
        match kind {
            Kind::BlockBalancing => {
                let balancing = BlockBalancing::on(enclosed);
                self.turning
                    .search(enclosed, cell, None, |turns| balancing.prove(turns))
            }
            Kind::Blend => {
                let (normal, balancing) = parallel::join(
                    matrix.cost(),
                    || Normal::on(enclosed, &weights_in_blend(enclosed)),
                    || BlockBalancing::on(enclosed),
                );
                let normal = normal?;
                let prove = |turns| normal.prove_with(&balancing, turns);
                self.turning.search(enclosed, cell, Some(&normal), prove)
            }
            _ => Ok(Normal::on(enclosed, &self.weights(kind, enclosed))?.prove()?),
        }
    }

    /// The diagonal of `W` for the normal multiplier alone.
    fn weights(&self, kind: Kind, enclosed: &Enclosed) -> Vec<f64> {
        let similarity =
            self.similarities[kind as usize].get_or_init(|| balance::similarity(enclosed));
        let sizes = balance::row_sizes(enclosed, similarity, kind == Kind::NormalByNodes);
        sizes.into_iter().map(f64::recip).collect()
    }

    /// Forgets the last turn, which says nothing of a place farther on.
    pub(super) fn forget_turn(&self) {
        self.turning.forget();
    }
}

/// The diagonal of `W` in a blend.
fn weights_in_blend(enclosed: &Enclosed) -> Vec<f64> {
    // The frame has done the balancing, and the two summands have to agree.
    let no_similarity = vec![1.0; enclosed.matrix.rows.size()];
    let sizes = balance::row_sizes(enclosed, &no_similarity, true);
    let mut weights: Vec<f64> = sizes.iter().map(|size| WEIGHT_IN_BLEND / size).collect();
    // Block balancing looks after the corner.
    if let Some(corner) = enclosed.matrix.corner {
        weights[corner] = 0.0;
    }
    weights
}
