//! Crosses a gap cell by cell, with steps that grow while they hold and shrink when they fail.

use super::attempt::{Attempts, Kind};
use crate::contour::{Cell, Path};
use crate::stability::options::Options;
use crate::stability::proof::winding::Failure;
use crate::stability::proof::{Band, Block};
use crate::stability::report::Test;
use crate::stability::search::bands::Finding;

/// Steps are logarithms of a ratio of frequencies on the axis, and angles on an arc.
const FIRST_STEP: f64 = 0.8;
const FIRST_ANGLE: f64 = 0.27;
const LONGEST_STEP: f64 = 2.0;
/// Below this the normal multiplier takes over from block balancing, and below that nothing helps.
const SHORTEST_BALANCED: f64 = 0.02;
const SHORTEST_STEP: f64 = 1e-10;
/// A step grows by this factor, unless the last try failed.
const GROWTH: f64 = 1.25;
/// Halvings with one kind of multiplier before the next kind has its turn.
const HALVINGS: i32 = 4;
/// After this many cells, other kinds are tried again with a longer step; costlier ones only if the
/// steps have become this short.
const RECONSIDER_AFTER: usize = 16;
const CREEPING: f64 = 2e-3;
/// Infinity is tried in one cell from this many times the fastest mode on.
const NEAR_INFINITY: f64 = 4.0;
/// About how far a try with the normal multiplier gets, failures included. If the work that is left
/// will not pay for the gaps at that rate, they are not begun.
const USUAL_STEP: f64 = 0.04;
/// Below this many multiplications for a cell, a march that comes to nothing is no great loss.
const WORTH_SCOUTING: usize = 1_000_000;

pub(super) struct March<'a> {
    block: &'a Block<'a>,
    attempts: &'a Attempts<'a>,
    options: &'a Options,
    /// Asked before the normal multiplier is used, so that no effort goes into an unstable network.
    seems_stable: &'a dyn Fn() -> bool,
    kind: Kind,
    step: f64,
    has_just_failed: bool,
    cells: usize,
    most_cells: usize,
    /// About the span of the gaps that are still to be crossed.
    span_left: f64,
}

/// Where the march stands in a gap.
#[derive(Clone, Copy)]
struct Position {
    path: Path,
    at: f64,
    end: f64,
}

/// The budget is spent, or the network is known to be unstable.
struct Stop;

impl<'a> March<'a> {
    pub(super) fn new(
        block: &'a Block<'a>,
        attempts: &'a Attempts<'a>,
        options: &'a Options,
        seems_stable: &'a dyn Fn() -> bool,
        most_cells: usize,
        span_left: f64,
    ) -> Self {
        let kind = Kind::BlockBalancing;
        Self {
            block,
            attempts,
            options,
            seems_stable,
            kind,
            step: FIRST_STEP,
            has_just_failed: false,
            cells: 0,
            most_cells,
            span_left,
        }
    }

    /// Tries one short cell out of turn. If that fails on a network that seems unstable, no gap is begun.
    /// This spares a large network the long march up to the place where it would find that out.
    pub(super) fn scout(&mut self, at: f64) {
        let cost = self.attempts.cost(Kind::BlockBalancing);
        if cost.is_none_or(|cost| cost < WORTH_SCOUTING) {
            return;
        }
        let cell = Cell {
            path: Path::Axis,
            near: at,
            far: at * SHORTEST_BALANCED.exp(),
        };
        if matches!(self.try_cell(Kind::BlockBalancing, cell), Ok(None)) && !(self.seems_stable)() {
            self.most_cells = 0;
        }
    }

    /// The findings from `from` to `to`. If the march gets stuck, the last is a failure up to `to`.
    pub(super) fn cross(&mut self, path: Path, from: f64, to: f64) -> Vec<Finding> {
        self.attempts.forget_turn();
        self.kind = Kind::BlockBalancing;
        self.step = if path == Path::Axis {
            FIRST_STEP
        } else {
            FIRST_ANGLE
        };
        let mut findings = Vec::new();
        let mut position = Position {
            path,
            at: from,
            end: to,
        };
        while position.at < to {
            self.cells += 1;
            let found = if self.cells <= self.most_cells {
                self.next_band(position)
            } else {
                Err(Stop)
            };
            let Ok(Some(band)) = found else {
                findings.push(Finding::failed(position.at, to, position.at));
                break;
            };
            let at = path.middle(band.from(), band.to(), self.block.spectrum().typical());
            position.at = band.to();
            self.span_left -= path.span(band.from(), band.to());
            findings.push(Finding {
                from: band.from(),
                to: band.to(),
                at,
                band: Some(band),
                margin: None,
            });
        }
        findings
    }

    fn next_band(&mut self, position: Position) -> Result<Option<Band>, Stop> {
        if position.end.is_infinite()
            && position.at >= NEAR_INFINITY * self.block.spectrum().fastest
        {
            let rest = Cell {
                path: position.path,
                near: position.at,
                far: position.end,
            };
            if let Some(band) = self.try_cell(Kind::NormalBordered, rest)? {
                return Ok(Some(band));
            }
        }
        if self.kind != Kind::BlockBalancing && self.cells.is_multiple_of(RECONSIDER_AFTER) {
            self.check_prospects()?;
            if let Some(band) = self.reconsider(position)? {
                return Ok(Some(band));
            }
        }

        let first_step = self.step;
        if self.kind == Kind::BlockBalancing {
            let halvings = (first_step / SHORTEST_BALANCED).log2().max(0.0) as i32 + 1;
            if let Some(band) =
                self.halving(Kind::BlockBalancing, position, first_step, halvings)?
            {
                return Ok(Some(band));
            }
            self.check_prospects()?;
            self.kind = if position.path == Path::Axis {
                Kind::Normal
            } else {
                Kind::NormalNearZero
            };
        }
        // A failure may be one of rounding, which no shorter step cures; so the kinds take turns.
        let others = [Kind::Normal, Kind::NormalNearZero, Kind::NormalBordered].into_iter();
        let kinds: Vec<Kind> = [self.kind]
            .into_iter()
            .chain(others.filter(|&kind| kind != self.kind))
            .collect();
        let mut step = first_step.max(SHORTEST_STEP);
        while step >= SHORTEST_STEP {
            for &kind in &kinds {
                if let Some(band) = self.halving(kind, position, step, HALVINGS)? {
                    return Ok(Some(band));
                }
            }
            step *= 0.5_f64.powi(HALVINGS);
        }
        Ok(None)
    }

    /// Stops early if the normal multiplier is not going to finish.
    fn check_prospects(&self) -> Result<(), Stop> {
        if !self.options.runs(Test::Normal) || !(self.seems_stable)() {
            return Err(Stop);
        }
        // The cost is about three times that of block balancing, which is known without setting anything up.
        let cells = self.span_left.max(0.0) / USUAL_STEP;
        let can_pay = |cost: usize| {
            self.block
                .budget()
                .has_left_for_winding(cells * cost as f64)
        };
        let is_affordable = self
            .attempts
            .cost(Kind::BlockBalancing)
            .is_none_or(|cost| can_pay(3 * cost))
            && self.attempts.cost(Kind::Normal).is_some_and(can_pay);
        if is_affordable { Ok(()) } else { Err(Stop) }
    }

    /// Tries whether another kind of multiplier has become better than the present one.
    fn reconsider(&mut self, position: Position) -> Result<Option<Band>, Stop> {
        let mut kinds = vec![Kind::BlockBalancing];
        if self.kind != Kind::Normal || self.step < CREEPING {
            kinds.push(Kind::Normal);
        }
        if self.step < CREEPING {
            kinds.extend([Kind::NormalNearZero, Kind::NormalBordered]);
        }
        kinds.retain(|&kind| kind != self.kind);
        self.attempts.forget_turn();
        for kind in kinds {
            let longer = (4.0 * self.step).min(LONGEST_STEP);
            let step = if kind == Kind::BlockBalancing {
                self.step.max(SHORTEST_BALANCED)
            } else {
                longer
            };
            if let Some(band) = self.halving(kind, position, step, 1)? {
                return Ok(Some(band));
            }
        }
        Ok(None)
    }

    /// The first of some ever shorter steps that holds. It sets the kind and the step to go on with.
    fn halving(
        &mut self,
        kind: Kind,
        position: Position,
        mut step: f64,
        tries: i32,
    ) -> Result<Option<Band>, Stop> {
        for _ in 0..tries {
            let cell = self.cell(position, step);
            if let Some(band) = self.try_cell(kind, cell)? {
                let growth = if self.has_just_failed { 1.0 } else { GROWTH };
                self.kind = kind;
                self.step = (step * growth).min(LONGEST_STEP);
                self.has_just_failed = false;
                return Ok(Some(band));
            }
            self.has_just_failed = true;
            step = 0.5 * step.min(position.path.span(cell.near, cell.far));
        }
        Ok(None)
    }

    fn cell(&self, Position { path, at, end }: Position, step: f64) -> Cell {
        let far = match path {
            // From 0, the square lets a few halvings reach far below the slowest mode.
            Path::Axis if at == 0.0 => step * step * self.block.spectrum().slowest,
            Path::Axis => at * step.exp(),
            _ => at + step,
        };
        Cell {
            path,
            near: at,
            far: far.min(end),
        }
    }

    fn try_cell(&self, kind: Kind, cell: Cell) -> Result<Option<Band>, Stop> {
        let test = if kind == Kind::BlockBalancing {
            Test::BlockBalancing
        } else {
            Test::Normal
        };
        if !self.options.runs(test) {
            return Ok(None);
        }
        if test == Test::Normal && !(self.seems_stable)() {
            return Err(Stop);
        }
        match self.attempts.prove(kind, cell) {
            Ok(band) => Ok(Some(band)),
            Err(Failure::NotAccretive(_)) => Ok(None),
            Err(Failure::OutOfWork) => Err(Stop),
        }
    }
}
