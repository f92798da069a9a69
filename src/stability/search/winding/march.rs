//! Crosses a gap cell by cell, with steps that grow while they hold and shrink when they fail.

use super::attempt::{Attempts, Kind, Miss};
use super::stride::{FIRST_STEP, LONGEST_STEP, Stride};
use crate::contour::{Cell, Path};
use crate::stability::options::Options;
use crate::stability::proof::Block;
use crate::stability::proof::winding::Run;
use crate::stability::report::Test;
use crate::stability::search::bands::Finding;

/// The shortest step with block balancing, and with any multiplier.
const SHORTEST_BALANCED: f64 = 0.02;
const SHORTEST_STEP: f64 = 1e-10;
/// Below this step, a blend mostly gets farther than block balancing for the same work.
const HANDED_OVER: f64 = 0.08;
/// A blend is halved down to this share of what is left of a gap, even if that is very short. The normal
/// multiplier alone could not finish any sooner.
const SHARE_OF_REST: f64 = 1.0 / 16.0;
/// A step is stretched by up to this factor, if it then reaches the end of the gap.
const STRETCH: f64 = 1.25;
/// Halvings with one kind of multiplier before the next kind has its turn.
const HALVINGS: i32 = 4;
/// After this many cells, other kinds are tried again with a longer step; costlier ones only if the
/// steps have become this short.
const RECONSIDER_AFTER: usize = 16;
const CREEPING: f64 = 2e-3;
/// A count tells whether a proof can come at all, but takes as long as a brisk proof. So it is not asked in the
/// first few tries with the normal multiplier, nor, up to the second number, while they keep up the good rate.
const FEWEST_UNASKED: usize = 6;
const MOST_UNASKED: usize = 48;
/// Infinity is tried in one cell from this many times the fastest mode on.
const NEAR_INFINITY: f64 = 4.0;
/// About how far a try with the normal multiplier gets, failures included: on a smooth stretch, and among many
/// sharp poles. If the work that is left will not pay for the gaps at the rate so far, they are given up.
const GOOD_RATE: f64 = 0.15;
const POOR_RATE: f64 = 0.04;
/// Below this many multiplications for a cell, a march that comes to nothing is no great loss.
const WORTH_SCOUTING: usize = 1_000_000;

pub(super) struct March<'a> {
    block: &'a Block<'a>,
    attempts: &'a Attempts<'a>,
    options: &'a Options,
    /// Asked when the march slows down, so that little effort goes into an unstable network.
    seems_stable: &'a dyn Fn() -> bool,
    kind: Kind,
    /// Each gap is begun with this kind. What has once defeated block balancing mostly does so everywhere.
    first_kind: Kind,
    stride: Stride,
    cells: usize,
    most_cells: usize,
    /// About the span of the gaps that are still to be crossed.
    span_left: f64,
    /// The tries with the normal multiplier so far, and the span that they cleared.
    normal_tries: usize,
    normal_span: f64,
}

/// Where the march stands in a gap.
#[derive(Clone, Copy)]
struct Position {
    path: Path,
    at: f64,
    end: f64,
}

/// The budget is spent or will not last, or the network is known to be unstable.
struct Stop;

/// A cell that reaches 0 or infinity counts as the longest step.
fn finite_span(cell: Cell) -> f64 {
    cell.path.span(cell.near, cell.far).min(LONGEST_STEP)
}

/// The tries that halve a step down to the shortest.
fn tries_down_to(step: f64, shortest: f64) -> i32 {
    (step / shortest).log2().max(0.0) as i32 + 1
}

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
            first_kind: kind,
            stride: Stride::default(),
            cells: 0,
            most_cells,
            span_left,
            normal_tries: 0,
            normal_span: 0.0,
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
        if self.try_cell(Kind::BlockBalancing, cell).is_ok() {
            return;
        }
        if self.try_cell(Kind::Blend, cell).is_ok() {
            self.first_kind = Kind::Blend;
        } else if !(self.seems_stable)() {
            self.most_cells = 0;
        }
    }

    /// The findings from `from` to `to`. If the march gets stuck, the last is a failure up to `to`.
    pub(super) fn cross(&mut self, path: Path, from: f64, to: f64) -> Vec<Finding> {
        self.attempts.forget_turn();
        self.kind = self.first_kind;
        self.stride = Stride::default();
        let mut findings = Vec::new();
        let mut open: Option<Run> = None;
        let mut at = from;
        while at < to {
            self.cells += 1;
            if self.cells > self.most_cells {
                break;
            }
            let Ok(Some(next)) = self.next_cell(Position { path, at, end: to }) else {
                break;
            };
            self.span_left -= finite_span(next.cell());
            at = next.cell().far;
            let apart = match &mut open {
                Some(run) => run.extend(next),
                None => Some(next),
            };
            let ended = apart.and_then(|run| open.replace(run));
            findings.extend(ended.map(|run| self.finding(run)));
        }
        findings.extend(open.map(|run| self.finding(run)));
        if at < to {
            findings.push(Finding::failed(at, to, at));
        }
        findings
    }

    fn finding(&self, run: Run) -> Finding {
        let Cell { path, near, far } = run.cell();
        Finding {
            from: near,
            to: far,
            at: path.middle(near, far, self.block.spectrum().typical()),
            band: run.finish(),
            margin: None,
        }
    }

    fn next_cell(&mut self, position: Position) -> Result<Option<Run<'a>>, Stop> {
        if position.end.is_infinite()
            && position.at >= NEAR_INFINITY * self.block.spectrum().fastest
        {
            let rest = Cell {
                path: position.path,
                near: position.at,
                far: position.end,
            };
            match self.try_cell(Kind::NormalBordered, rest) {
                Ok(run) => return Ok(Some(run)),
                Err(Miss::Stop) => return Err(Stop),
                Err(_) => {}
            }
        }
        if self.kind != Kind::BlockBalancing
            && !self.is_brisk()
            && self.cells.is_multiple_of(RECONSIDER_AFTER)
        {
            self.check_prospects()?;
            if let Some(run) = self.reconsider(position)? {
                return Ok(Some(run));
            }
        }

        let first_step = self.stride.step;
        if self.kind == Kind::BlockBalancing {
            // Once the normal multiplier has been set up, it is quicker than a search for short cells.
            let halvings = if self.normal_tries > 0 {
                1
            } else if self.options.runs(Test::Normal) {
                tries_down_to(first_step, HANDED_OVER)
            } else {
                tries_down_to(first_step, SHORTEST_BALANCED)
            };
            if let Some(run) = self.halving(Kind::BlockBalancing, position, first_step, halvings)? {
                return Ok(Some(run));
            }
            self.stride.forget_failures();
            self.stride.step = first_step.max(0.5 * FIRST_STEP);
            self.attempts.forget_turn();
            self.kind = Kind::Blend;
        }
        if self.kind == Kind::Blend {
            let step = self.stride.step;
            let rest = position.path.span(position.at, position.end);
            let tries = tries_down_to(step.min(rest), SHORTEST_BALANCED.min(SHARE_OF_REST * rest));
            if let Some(run) = self.halving(Kind::Blend, position, step, tries)? {
                self.first_kind = Kind::Blend;
                return Ok(Some(run));
            }
            self.check_prospects()?;
            self.stride.forget_failures();
            self.kind = Kind::NormalByNodes;
        }
        // A failure may be one of rounding, which no shorter step cures; so the kinds take turns.
        let others = [
            Kind::NormalByNodes,
            Kind::Normal,
            Kind::NormalNearZero,
            Kind::NormalBordered,
        ]
        .into_iter();
        let kinds: Vec<Kind> = [self.kind]
            .into_iter()
            .chain(others.filter(|&kind| kind != self.kind))
            .collect();
        let mut step = first_step.max(SHORTEST_STEP);
        while step >= SHORTEST_STEP {
            for &kind in &kinds {
                if let Some(run) = self.halving(kind, position, step, HALVINGS)? {
                    return Ok(Some(run));
                }
            }
            step *= 0.5_f64.powi(HALVINGS);
        }
        // Block balancing needs half the digits, and may not have had all its tries here.
        self.halving(
            Kind::BlockBalancing,
            position,
            FIRST_STEP,
            tries_down_to(FIRST_STEP, SHORTEST_BALANCED),
        )
    }

    /// Whether the normal multiplier is getting on well enough to go on without a count.
    fn is_brisk(&self) -> bool {
        let earned = (self.normal_span / GOOD_RATE) as usize;
        self.normal_tries < (FEWEST_UNASKED + earned).min(MOST_UNASKED)
    }

    fn is_in_vain(&self) -> bool {
        !self.is_brisk() && !(self.seems_stable)()
    }

    /// Stops early if the normal multiplier is not going to finish.
    fn check_prospects(&self) -> Result<(), Stop> {
        if !self.options.runs(Test::Normal) || self.is_in_vain() {
            return Err(Stop);
        }
        // The good rate stands in for some tries, so that the first few do not decide alone. Nor may one
        // hard place condemn all the rest.
        let assumed = RECONSIDER_AFTER as f64;
        let rate = (self.normal_span + assumed * GOOD_RATE) / (self.normal_tries as f64 + assumed);
        let cells = self.span_left.max(0.0) / rate.max(POOR_RATE);
        let can_pay = |cost: usize| {
            self.block
                .budget()
                .has_left_for_winding(cells * cost as f64)
        };
        // The cost is about three times that of block balancing, which is known without setting anything up.
        let is_affordable = self
            .attempts
            .cost(Kind::BlockBalancing)
            .is_none_or(|cost| can_pay(3 * cost))
            && self.attempts.cost(Kind::Normal).is_some_and(can_pay);
        if is_affordable { Ok(()) } else { Err(Stop) }
    }

    /// Tries whether another kind of multiplier has become better than the present one.
    fn reconsider(&mut self, position: Position) -> Result<Option<Run<'a>>, Stop> {
        let is_creeping = self.stride.step < CREEPING;
        let mut kinds = vec![Kind::BlockBalancing, Kind::Blend, Kind::NormalByNodes];
        if self.kind != Kind::NormalByNodes || is_creeping {
            kinds.push(Kind::Normal);
        }
        if is_creeping {
            kinds.extend([Kind::NormalNearZero, Kind::NormalBordered]);
        }
        kinds.retain(|&kind| kind != self.kind);
        self.attempts.forget_turn();
        for kind in kinds {
            let longer = (4.0 * self.stride.step).min(LONGEST_STEP);
            let step = if kind == Kind::BlockBalancing {
                self.stride.step.max(SHORTEST_BALANCED)
            } else {
                longer
            };
            if let Some(run) = self.halving(kind, position, step, 1)? {
                return Ok(Some(run));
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
    ) -> Result<Option<Run<'a>>, Stop> {
        for _ in 0..tries {
            let cell = self.cell(position, step);
            match self.try_cell(kind, cell) {
                Ok(run) => {
                    self.kind = kind;
                    self.stride.after_success(cell, step);
                    return Ok(Some(run));
                }
                Err(Miss::TooLong) => {}
                Err(Miss::WrongKind) => break,
                Err(Miss::Stop) => return Err(Stop),
            }
            self.stride.note_failure();
            step = 0.5 * step.min(position.path.span(cell.near, cell.far));
        }
        Ok(None)
    }

    fn cell(&self, Position { path, at, end }: Position, step: f64) -> Cell {
        let after = |step: f64| match path {
            // From 0, the square lets a few halvings reach far below the slowest mode.
            Path::Axis if at == 0.0 => step * step * self.block.spectrum().slowest,
            Path::Axis => at * step.exp(),
            _ => at + step,
        };
        Cell {
            path,
            near: at,
            far: if after(STRETCH * step) >= end {
                end
            } else {
                after(step)
            },
        }
    }

    fn try_cell(&mut self, kind: Kind, cell: Cell) -> Result<Run<'a>, Miss> {
        let test = if kind == Kind::BlockBalancing {
            Test::BlockBalancing
        } else {
            Test::Normal
        };
        let is_allowed = self.options.runs(test)
            && (kind != Kind::Blend || self.options.runs(Test::BlockBalancing));
        if !is_allowed {
            return Err(Miss::WrongKind);
        }
        if test == Test::Normal && self.is_in_vain() {
            return Err(Miss::Stop);
        }
        let outcome = self.attempts.prove(kind, cell);
        if test == Test::Normal {
            self.normal_tries += 1;
            if outcome.is_ok() {
                self.normal_span += finite_span(cell);
            }
        }
        outcome
    }
}
