//! Follows the logarithm of the characteristic polynomial along straight lines in `ln s`.
//!
//! A step counts only if an extrapolation predicted both its real part and its angle, and the step
//! after it too. A pair of sharp poles turns the angle by a whole turn, which no sample shows; but
//! it puts a dip in the real part that spoils at least one of the two predictions.

use crate::limits;
use crate::linalg::{C64, ZERO, parallel, scatter, wrap_log};
use crate::stability::determinant::Determinant;

/// The largest error of a prediction: far below the half-turn at which angles become ambiguous.
const TOLERANCE: f64 = 0.25;
/// The first step has no history, so it must show next to no change.
const FIRST_TOLERANCE: f64 = 0.01;
/// Points that the extrapolating polynomial passes through.
const HISTORY: usize = 4;
const LONGEST: f64 = 3.0;
/// The most that one step exceeds the last; irrational, so that an aliased turn cannot persist.
const GROWTH: f64 = 2.0 + std::f64::consts::FRAC_1_PI;
/// An exponential counts for nothing once `T Re s` is this large.
const FADED: f64 = 20.0;
/// A line gets a second tracker if it is still this many steps from its end after so many tries.
const TRIES_ALONE: usize = 30;
const FAR: f64 = 6.0;

/// The nearest integer, if the value is close enough to it to be trusted.
pub(crate) fn integer(value: f64) -> Option<i64> {
    const CLOSE: f64 = 0.1;
    ((value - value.round()).abs() < CLOSE).then_some(value.round() as i64)
}

/// The same for a number of poles.
pub(crate) fn whole_number(value: f64) -> Option<usize> {
    integer(value)?.try_into().ok()
}

/// Why a line could not be followed.
pub(crate) enum Stall {
    /// Steps shrank to the finest allowed, near this point.
    At(C64),
    OutOfWork,
}

/// A position, and what was seen on the way there. The logarithm is analytic, so that history
/// still predicts after a turn.
#[derive(Clone)]
pub(crate) struct Tracker {
    /// Pairs of `ln s` and the logarithm there, with a continuous angle.
    points: Vec<(C64, C64)>,
    /// The places are `ln(s − origin)`.
    origin: f64,
    step: f64,
    /// It gives up once the determinant has been factorised this often.
    most_factorisations: usize,
    /// Whether the last point still waits for the step after it, and whether a try has lately failed.
    is_pending: bool,
    is_cautious: bool,
}

/// Newton's form of the polynomial through the points.
pub(crate) fn extrapolate(points: &[(C64, C64)], place: C64) -> C64 {
    let mut differences: Vec<C64> = points.iter().rev().map(|point| point.1).collect();
    let at = |k: usize| points[points.len() - 1 - k].0;
    for order in 1..points.len() {
        for k in (order..points.len()).rev() {
            differences[k] = (differences[k] - differences[k - 1]) / (at(k) - at(k - order));
        }
    }
    (0..points.len())
        .rev()
        .fold(ZERO, |value, k| value * (place - at(k)) + differences[k])
}

impl Tracker {
    pub(crate) fn new(determinant: &Determinant, place: C64) -> Self {
        Self::around(determinant, 0.0, place)
    }

    /// One whose places are `ln(s − origin)`.
    pub(super) fn around(determinant: &Determinant, origin: f64, place: C64) -> Self {
        let start = (place, determinant.log_characteristic(origin + place.exp()));
        Self {
            origin,
            ..Self::after(determinant, &[start], limits::FACTORISATIONS)
        }
    }

    /// Goes on from the last of some points that a tracker has left.
    pub(crate) fn after(
        determinant: &Determinant,
        points: &[(C64, C64)],
        most_factorisations: usize,
    ) -> Self {
        let step = match points {
            [.., before, last] => (last.0 - before.0).norm(),
            _ => first_step(determinant),
        };
        Self {
            points: points[points.len().saturating_sub(HISTORY)..].to_vec(),
            origin: 0.0,
            step,
            most_factorisations,
            is_pending: false,
            is_cautious: false,
        }
    }

    /// The same, but it gives up once the determinant has been factorised this often.
    pub(super) fn limited_to(self, most_factorisations: usize) -> Self {
        Self {
            most_factorisations: most_factorisations.min(limits::FACTORISATIONS),
            ..self
        }
    }

    /// Pairs of `ln s` and the logarithm there.
    pub(crate) fn points(&self) -> &[(C64, C64)] {
        &self.points
    }

    fn last(&self) -> (C64, C64) {
        self.points[self.points.len() - 1]
    }

    /// Moves to `e^to`, and returns the change in the angle. `progress` hears the length covered so far.
    pub(crate) fn advance(
        &mut self,
        determinant: &Determinant,
        to: C64,
        finest: f64,
        progress: &dyn Fn(f64),
    ) -> Result<f64, Stall> {
        let (from, start) = self.last();
        if from == to {
            return Ok(0.0);
        }
        let line = Line::new(determinant, from, to, finest);
        self.start_on(&line);
        let is_large = parallel::is_worth_a_thread(determinant.cost());
        let mut tries = 0;
        while !self.try_step(&line)? {
            progress((self.last().0 - from).norm());
            tries += 1;
            if is_large && tries == TRIES_ALONE && (to - self.last().0).norm() > FAR * self.step {
                self.meet_from_the_end(&line, |rest| progress((to - from).norm() - rest))?;
                break;
            }
        }
        Ok(self.last().1.im - start.im)
    }

    fn start_on(&mut self, line: &Line) {
        self.step = self.step.max(4.0 * line.finest);
        self.is_pending = false;
        self.is_cautious = false;
    }

    /// Finishes a line with a second tracker that comes from its end. They step together, and so share
    /// the work evenly wherever it lies. `progress` hears the length between them.
    fn meet_from_the_end(&mut self, line: &Line, progress: impl Fn(f64)) -> Result<(), Stall> {
        let determinant = line.determinant;
        let backward = Line::new(determinant, line.to, self.last().0, line.finest);
        let mut other = Self::around(determinant, self.origin, line.to);
        other.start_on(&backward);
        loop {
            let between = (other.last().0 - self.last().0).norm();
            progress(between);
            if between <= 2.0 * (self.step + other.step) {
                break;
            }
            let try_step = |(tracker, line): (&mut Self, &Line)| tracker.try_step(line);
            let (ahead, back) =
                determinant.at_both((&mut *self, line), (&mut other, &backward), try_step);
            ahead.and(back)?;
        }
        let share = self.step / (self.step + other.step);
        let meeting = self.last().0 + (other.last().0 - self.last().0) * share;
        let finish = |(tracker, line): (&mut Self, &Line)| {
            let rest = Line {
                to: meeting,
                ..*line
            };
            while !tracker.try_step(&rest)? {}
            Ok(())
        };
        let (ahead, back) =
            determinant.at_both((&mut *self, line), (&mut other, &backward), finish);
        ahead.and(back)?;

        // Their logarithms at the meeting differ by whole turns.
        let turns = self.last().1 - other.last().1;
        let onward = other.points.iter().rev().skip(1);
        self.points
            .extend(onward.map(|&(place, value)| (place, value + turns)));
        self.step = first_step(determinant);
        Ok(())
    }

    /// Over a step of `2π/T` a delay looks constant, and whole turns are lost. So `T |Δs|` stays below 1, and
    /// varies, as the sum of the delays around a cycle could otherwise match the steps.
    fn longest_step(&self, delay: f64) -> f64 {
        let offset = self.last().0.exp();
        // Far right of the axis, only the shorter delays are still felt.
        let reach = delay.recip().max((self.origin + offset.re) / FADED);
        let share = 0.6 + 0.4 * scatter(self.points.len() as u64);
        (share * reach / offset.norm()).ln_1p()
    }

    /// One evaluation. It tells whether the end of the line has been reached and confirmed.
    fn try_step(&mut self, line: &Line) -> Result<bool, Stall> {
        if line.determinant.factorisations() >= self.most_factorisations {
            return Err(Stall::OutOfWork);
        }
        let (last, _) = self.last();
        self.step = self
            .step
            .min(self.longest_step(line.determinant.longest_delay()));
        let rest = (line.to - last).norm();
        // One step beyond the end confirms the last point. Before it, two halves beat a sliver.
        let place = match rest {
            _ if rest == 0.0 || rest >= 2.0 * self.step => last + line.direction * self.step,
            _ if rest > self.step => (last + line.to) * 0.5,
            _ => line.to,
        };
        let history = &self.points[self.points.len().saturating_sub(HISTORY)..];
        let predicted = extrapolate(history, place);
        let error = wrap_log(
            line.determinant
                .log_characteristic(self.origin + place.exp())
                - predicted,
        );
        let tolerance = if history.len() == 1 {
            FIRST_TOLERANCE
        } else {
            TOLERANCE
        };
        if error.norm() <= tolerance {
            if rest == 0.0 {
                return Ok(true);
            }
            // The error grows with the step to the power of the history's length.
            let wanted = 0.7 * (tolerance / error.norm()).powf(1.0 / history.len() as f64);
            let most = if self.is_cautious { 1.0 } else { GROWTH };
            self.step = ((place - last).norm() * wanted.clamp(0.6, most)).min(LONGEST);
            self.points.push((place, predicted + error));
            self.is_cautious &= !self.is_pending;
            self.is_pending = true;
        } else {
            // A point that was not confirmed is taken back, and the step to it halved.
            let rejected = if self.is_pending { last } else { place };
            if self.is_pending {
                self.points.pop();
            }
            self.step = 0.5 * (rejected - self.last().0).norm();
            self.is_pending = false;
            self.is_cautious = true;
        }
        if self.step < line.finest {
            return Err(Stall::At(place.exp()));
        }
        Ok(false)
    }
}

/// Each of n poles at a distance like `|s|` turns the angle by about the step.
fn first_step(determinant: &Determinant) -> f64 {
    1e-3 / (determinant.modes.len() + 10) as f64
}

/// Where a tracker is heading.
#[derive(Clone, Copy)]
struct Line<'a> {
    determinant: &'a Determinant<'a>,
    to: C64,
    direction: C64,
    /// The shortest step allowed.
    finest: f64,
}

impl<'a> Line<'a> {
    fn new(determinant: &'a Determinant<'a>, from: C64, to: C64, finest: f64) -> Self {
        Self {
            determinant,
            to,
            direction: (to - from) / (to - from).norm(),
            finest,
        }
    }
}
