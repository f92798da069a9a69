//! The modes of a component that has a delay in a loop of its own. They are endless, and so are not listed.
//!
//! They are the roots of `q = sⁿ + Σ c s^j e^{−sT}`, with all `j < n`. Let `k` of them lie at 0. If the angle of `q`
//! changes by `φ` from `0⁺` up the axis to infinity, `(n − k)/2 − φ/π` of them lie to the right of it. A certificate
//! rests on that number, so the angle is followed on cells that provably hold no root.

use crate::error::ModelError;
use crate::limits;
use crate::linalg::{C64, I, ZERO, wrap, wrap_log};
use crate::polynomial::quasi::Quasi;
use crate::tolerance::STRICT;
use crate::transfer::fraction::{Fraction, Taylor};
use std::f64::consts::{FRAC_PI_2, PI};

/// Halvings of a radius, which reach from any size to any other.
const HALVINGS: usize = 400;
/// A cell is at least this share of its frequency long.
const SHORTEST: f64 = 1e-14;

#[derive(Debug, Clone, Copy)]
struct Term {
    power: i32,
    delay: f64,
    coefficient: f64,
}

#[derive(Debug)]
pub(crate) struct DelayedModes {
    /// `1/q`.
    inverse: Fraction,
    terms: Vec<Term>,
    zeros: usize,
    /// No other root lies this close to 0.
    clearance: f64,
    /// Beyond this size and right of the axis, `|q/sⁿ − 1| < 1`.
    radius: f64,
    /// `None` if a root is too near the axis, or the delay too long, to tell.
    unstable: Option<usize>,
}

impl DelayedModes {
    /// `q` is retarded and normalised.
    pub(crate) fn of(q: &Quasi) -> Result<Self, ModelError> {
        let rounded = |term: &crate::polynomial::quasi::Term| Term {
            power: term.power as i32,
            delay: term.delay.nearest(),
            coefficient: term.coefficient.nearest(),
        };
        let terms: Vec<Term> = q.terms().iter().map(rounded).collect();
        // Beyond twice the largest `C_j^(1/(n − j))`, the lower powers together weigh less than 1/2 + 1/4 + ….
        let n = q.degree() as i32;
        let root_of_size = |power: i32| {
            let own = terms.iter().filter(|term| term.power == power);
            own.map(|term| term.coefficient.abs())
                .sum::<f64>()
                .powf(f64::from(n - power).recip())
        };
        let mut modes = Self {
            inverse: Fraction::of_quasi((1, 1), &[Quasi::one()], q)?,
            zeros: q.order_within_rounding().unwrap_or(0),
            radius: 2.1 * (0..n).map(root_of_size).fold(0.0, f64::max),
            clearance: 0.0,
            unstable: None,
            terms,
        };
        let at_zero = modes.inverse.taylor(0.0);
        let mut radii =
            std::iter::successors(Some(modes.radius), |radius| Some(0.5 * radius)).take(HALVINGS);
        if let Some(clearance) =
            radii.find(|&radius| at_zero.denominator_is_ruled_by(modes.zeros, radius))
        {
            modes.clearance = clearance;
            modes.unstable = modes.count(&at_zero);
        }
        Ok(modes)
    }

    fn count(&self, at_zero: &Taylor) -> Option<usize> {
        // Inside the clearance, `q` is within half of its first Taylor term.
        let start = I * self.clearance;
        let near_zero = wrap(self.logarithm(start).im - at_zero.denominator(self.zeros).arg());
        let angle = near_zero + self.turn(self.clearance, f64::INFINITY)?;
        let count = 0.5 * self.degree() as f64 - angle / PI;
        ((count - count.round()).abs() < 1e-3 && count > -0.5).then_some(count.round() as usize)
    }

    /// The roots at 0, which the system lists with its other modes. All else here is about `q/s^zeros`.
    pub(crate) fn zeros(&self) -> usize {
        self.zeros
    }

    /// The power of `s` that it follows at infinity.
    pub(crate) fn degree(&self) -> i64 {
        self.inverse.degree() as i64 - self.zeros as i64
    }

    /// The number of roots with `Re s > 0`, if it is proved that none lies on the axis.
    pub(crate) fn unstable(&self) -> Option<usize> {
        self.unstable
    }

    pub(crate) fn longest_delay(&self) -> f64 {
        self.inverse.longest_delay()
    }

    /// A size below all roots, and one above the unstable ones.
    pub(crate) fn rates(&self) -> [f64; 2] {
        [self.clearance, self.radius]
    }

    /// `ln(q/s^zeros)`, with the angle modulo a turn.
    pub(crate) fn logarithm(&self, s: C64) -> C64 {
        let mut value = [ZERO];
        self.inverse.write_value(s, &mut value);
        -value[0].ln() - s.ln() * self.zeros as f64
    }

    /// Whether a disc around a point of the axis provably holds no root.
    pub(crate) fn avoid(&self, centre: f64, radius: f64) -> bool {
        let order = if centre == 0.0 { self.zeros } else { 0 };
        self.inverse
            .taylor(centre)
            .denominator_is_ruled_by(order, radius)
    }

    fn at(&self, omega: f64) -> C64 {
        let term = |term: &Term| {
            (I * omega).powi(term.power) * C64::cis(-omega * term.delay) * term.coefficient
        };
        self.terms.iter().map(term).sum()
    }

    /// A bound on the distance of `q` from its chord between two frequencies, rounding included. That of each
    /// term is at most its second derivative times `length²/8`, and at most twice its size.
    fn distance_from_chord(&self, from: f64, to: f64) -> f64 {
        let of_term = |term: &Term| {
            let size = term.coefficient.abs() * to.powi(term.power);
            let power = f64::from(term.power);
            let turned = term.delay * to;
            let bend = (power * (power - 1.0) + 2.0 * power * turned + turned * turned)
                * (1.0 - from / to).powi(2)
                / 8.0;
            size * (bend.min(2.0) + STRICT * (1.0 + turned))
        };
        self.terms.iter().map(of_term).sum()
    }

    /// The change in the angle between two frequencies; `None` if a root is too near the axis.
    pub(crate) fn turn(&self, from: f64, to: f64) -> Option<f64> {
        // Past the radius, the angle of `q/sⁿ` is single-valued and tends to 0.
        let past_radius = |omega: f64| {
            let of_power = self.degree() as f64 * FRAC_PI_2;
            if omega.is_finite() {
                wrap(self.logarithm(I * omega).im - of_power)
            } else {
                0.0
            }
        };
        let end = to.min(self.radius).max(from);
        // Inside the clearance, it stays within 30° of its value at 0.
        let mut reached = self.clearance.clamp(from, end);
        let inside = wrap((self.logarithm(I * reached) - self.logarithm(I * from)).im);
        let mut angle = inside + past_radius(to) - past_radius(end);
        let mut value = self.at(reached);
        let mut step = 0.5_f64;
        for _ in 0..limits::CELLS {
            if reached == end {
                return Some(angle);
            }
            let next = (reached * (1.0 + step)).min(end);
            let there = self.at(next);
            // The chord stays this far from 0 along the bisector of its ends.
            let turn = (there / value).arg();
            let least = value.norm().min(there.norm()) * (0.5 * turn).cos();
            if least > self.distance_from_chord(reached, next) {
                angle += turn;
                reached = next;
                value = there;
                step = (1.5 * step).min(1.0);
            } else if step > SHORTEST {
                step *= 0.4;
            } else {
                break;
            }
        }
        None
    }

    /// For reports: the rightmost root that the secant method finds from some points, or NaN.
    pub(crate) fn fastest_growing(&self) -> C64 {
        const STARTS: i32 = 48;
        const STEPS: usize = 40;
        const SETTLED: f64 = 1e-10;
        let root_from = |mut point: C64| {
            let mut before = point * 1.001;
            for _ in 0..STEPS {
                let ratio = wrap_log(self.logarithm(before) - self.logarithm(point)).exp();
                let step = (before - point) / (1.0 - ratio);
                before = point;
                point += step;
                // Far to the left an exponential is so steep that steps vanish too, so a root must also show as a dip.
                if step.norm() <= SETTLED * point.norm() {
                    let dip =
                        self.logarithm(point * (1.0 + SETTLED.sqrt())) - self.logarithm(point);
                    (dip.re > 1.0).then_some(())?;
                    return Some(C64::new(
                        point.re,
                        if point.im.abs() > SETTLED * point.re {
                            point.im.abs()
                        } else {
                            0.0
                        },
                    ));
                }
            }
            None
        };
        let size = |k: i32| {
            self.clearance * (self.radius / self.clearance).powf(f64::from(k) / f64::from(STARTS))
        };
        let starts =
            (0..=STARTS).flat_map(|k| [0.3, 1.5].map(|angle| C64::from_polar(size(k), angle)));
        let roots = starts.filter_map(root_from).filter(|root| root.re > 0.0);
        roots
            .max_by(|a, b| a.re.total_cmp(&b.re))
            .unwrap_or(C64::new(f64::NAN, f64::NAN))
    }
}
