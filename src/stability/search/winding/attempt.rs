//! One try at one cell, with one kind of multiplier.

use super::balance;
use crate::contour::Cell;
use crate::linalg::{C64, wrap};
use crate::stability::proof::Block;
use crate::stability::proof::tests::block_balancing::BlockBalancing;
use crate::stability::proof::tests::normal::Normal;
use crate::stability::proof::winding::{
    Bordered, Chords, Enclosed, Failure, Frame, LoopMatrix, Run, Shares,
};
use crate::stability::search::propose::cuts::{self, Trial};
use std::cell::{OnceCell, RefCell};
use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

/// Turns tried on one cell, and how many of those may fail for lack of room alone.
const TURNS: usize = 7;
const CRAMPED_TURNS: usize = 2;
/// Along an arc of up to this angle, the corner turns too little to matter.
const SHORT_ARC: f64 = 0.25;

/// The kinds of multiplier, cheapest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    BlockBalancing,
    /// The normal multiplier with its rows weighted by the nodes, which gives the longest cells.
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

/// The normal multiplier on one matrix, with the similarity that its first cell suggested.
struct NormalOn<'a> {
    test: Normal<'a>,
    similarity: OnceCell<Vec<f64>>,
}

pub(super) struct Attempts<'a> {
    block: &'a Block<'a>,
    matrices: &'a Matrices<'a>,
    framed: &'a Framed<'a>,
    /// The small real `s` at which null vectors are taken.
    near_zero: f64,
    balancing: OnceCell<Option<BlockBalancing<'a>>>,
    normal_near_zero: OnceCell<Option<NormalOn<'a>>>,
    normal: OnceCell<Option<NormalOn<'a>>>,
    normal_bordered: OnceCell<Option<NormalOn<'a>>>,
    /// The angle of the last turn that held.
    last_turn: RefCell<Option<f64>>,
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
            balancing: OnceCell::new(),
            normal_near_zero: OnceCell::new(),
            normal: OnceCell::new(),
            normal_bordered: OnceCell::new(),
            last_turn: RefCell::new(None),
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
            Kind::BlockBalancing | Kind::NormalNearZero => {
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

    fn balancing(&self) -> Option<&BlockBalancing<'a>> {
        self.balancing
            .get_or_init(|| BlockBalancing::new(self.matrix(Kind::BlockBalancing)?))
            .as_ref()
    }

    fn normal(&self, kind: Kind) -> Option<&NormalOn<'a>> {
        let cell = match kind {
            Kind::NormalNearZero => &self.normal_near_zero,
            Kind::NormalBordered => &self.normal_bordered,
            _ => &self.normal,
        };
        let new = || {
            Some(NormalOn {
                test: Normal::new(self.matrix(kind)?)?,
                similarity: OnceCell::new(),
            })
        };
        cell.get_or_init(new).as_ref()
    }

    /// The multiplications that one cell takes, if this kind is possible at all.
    pub(super) fn cost(&self, kind: Kind) -> Option<usize> {
        match kind {
            Kind::BlockBalancing => Some(self.balancing()?.cost()),
            _ => Some(self.normal(kind)?.test.cost()),
        }
    }

    pub(super) fn prove(&'a self, kind: Kind, cell: Cell) -> Result<Run<'a>, Miss> {
        let matrix = self.matrix(kind).ok_or(Miss::WrongKind)?;
        if !self.block.budget().afford_winding(matrix.cost(), 0) {
            return Err(Miss::Stop);
        }
        self.block.budget().add_probe();
        let chords = self
            .shares(kind)
            .and_then(|shares| Chords::of(shares, cell))
            .ok_or(Miss::TooLong)?;
        let enclosed = matrix.enclose(&chords).ok_or(Miss::TooLong)?;
        if kind == Kind::BlockBalancing {
            return self.with_some_turn(&enclosed, cell);
        }
        let normal = self.normal(kind).ok_or(Miss::WrongKind)?;
        let similarity = normal
            .similarity
            .get_or_init(|| balance::similarity(&enclosed));
        let sizes = balance::row_sizes(&enclosed, similarity, kind == Kind::NormalByNodes);
        Ok(normal.test.prove(&enclosed, &sizes)?)
    }

    fn with_some_turn(&'a self, enclosed: &Enclosed, cell: Cell) -> Result<Run<'a>, Miss> {
        let test = self
            .balancing()
            .and_then(|test| test.on(enclosed))
            .ok_or(Miss::WrongKind)?;
        let matrix = enclosed.matrix;
        let direction_at = |row: usize| {
            let index = matrix.rows.index(row, row);
            let unit = |z: C64| z / z.norm();
            unit(unit(enclosed.near[index]) + unit(enclosed.far[index]))
        };
        // On the axis one turn suits the corner too, which keeps the balance. Left of 0 the corner
        // turns negative, and needs its own.
        let corner = direction_at(matrix.corner.ok_or(Miss::WrongKind)?);
        let own_turn = cell
            .path
            .circle()
            .is_some_and(|(centre, _)| centre == 0.0)
            .then(|| corner.conj());

        let turns = match *self.last_turn.borrow() {
            Some(last) if own_turn.is_none() => last - FRAC_PI_4..last + FRAC_PI_4,
            _ => {
                let others = (0..matrix.rows.size()).filter(|&row| Some(row) != matrix.corner);
                let bulk: C64 = others.map(direction_at).sum();
                let guess = -if own_turn.is_some() {
                    bulk
                } else {
                    bulk / bulk.norm().max(1.0) + corner
                }
                .arg();
                guess - FRAC_PI_2..guess + FRAC_PI_2
            }
        };
        // If the near end alone rules all turns out, the cell's length is not to blame. But the corner's own
        // turn is that of the cell's middle, which on a long arc does not suit the near end.
        let is_long_arc = own_turn.is_some() && cell.far - cell.near > SHORT_ARC;
        let mut outcome = Err(if is_long_arc {
            Miss::TooLong
        } else {
            Miss::WrongKind
        });
        let mut tried = 0;
        let mut cramped = 0;
        let found = cuts::holding(turns, 0, |turn| {
            tried += 1;
            let witness = match test.prove(turn, own_turn.unwrap_or(turn)) {
                Ok(run) => {
                    outcome = Ok(run);
                    return Some(Trial::Holds);
                }
                Err(Failure::NotAccretive(Some(witness))) => witness,
                Err(failure) => {
                    outcome = Err(failure.into());
                    return None;
                }
            };
            let is_cramped = witness.value.re > 0.0;
            if is_cramped || !witness.is_at_near_end {
                outcome = Err(Miss::TooLong);
            }
            cramped += usize::from(is_cramped);
            (tried < TURNS && cramped < CRAMPED_TURNS)
                .then_some(Trial::Fails(Some(witness.value / turn)))
        });
        if let Some(found) = found.filter(|_| own_turn.is_none()) {
            self.last_turn.replace(Some(wrap(found.start)));
        }
        outcome
    }

    /// Forgets the last turn, which says nothing of a place farther on.
    pub(super) fn forget_turn(&self) {
        self.last_turn.replace(None);
    }
}
