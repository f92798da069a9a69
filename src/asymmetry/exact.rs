//! `ρ`, `ξ` and the phases of `L`, from support points of the restricted numerical range.

use super::pencil::{self, Pencil};
use super::{Asymmetry, Part, Undefined};
use crate::linalg::definite::{self, Subspace};
use crate::linalg::sparse::{self, Entry, Pattern};
use crate::linalg::{C64, ONE, ZERO};
use crate::{error::ModelError, phase::Sector, tolerance::STRUCTURE};
use std::f64::consts::{FRAC_PI_4, PI, TAU};

/// The search for `ρ` stops when the outer polygon is this close to the best point.
const GAP: f64 = 1e-7;
/// Support points spent on that search, times the size of the matrix, and their least and most number.
const EFFORT: usize = 100_000;
const LEAST_SUPPORTS: usize = 10;
const MOST_SUPPORTS: usize = 60;
/// Steps toward an extreme phase, which converge quadratically, and the step that ends them.
const TURNS: usize = 40;
const SETTLED: f64 = 1e-7;

/// The Asymmetry Rayleigh Coefficient `ρ = max |R|`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Rho {
    /// `ρ`, or an upper bound on it.
    pub value: f64,
    /// Whether `U` is Hermitian, up to a common factor. If not, the value is only an upper bound.
    pub exact: bool,
}

/// Whether the numerical range is symmetric about the real axis because the matrix is real.
fn is_real(entries: &[Entry]) -> bool {
    entries
        .iter()
        .all(|(_, _, z)| z.im.abs() <= STRUCTURE * z.re.abs())
}

/// The point of a numerical range that lies farthest in a direction.
struct Support {
    direction: f64,
    point: C64,
}

impl Support {
    /// The distance from 0 of the line that touches the range here.
    fn height(&self) -> f64 {
        (self.point * C64::cis(-self.direction)).re
    }

    /// Between two such lines, the range reaches no farther from 0 than their crossing.
    fn crossing(&self, next: &Self) -> f64 {
        let angle = next.direction - self.direction;
        let height = self.height();
        height.hypot((next.height() - height * angle.cos()) / angle.sin())
    }
}

/// Of the points found, the one farthest from 0.
fn farthest(supports: &[Support]) -> C64 {
    let mut best = ZERO;
    for support in supports {
        if support.point.norm() > best.norm() {
            best = support.point;
        }
    }
    best
}

impl Asymmetry<'_> {
    /// The quotients by `Herm(e^{−iγ} U)`, which must be definite on the subspace.
    fn pencil(&self) -> Result<Pencil<'_>, Undefined> {
        let undirected = self.entries(Part::Undirected, self.centre);
        let pattern = self.metric.get_or_init(|| {
            if !self.connected {
                return Err(Undefined::Disconnected);
            }
            let pattern = Pattern::of(self.subspace.size(), &undirected)?;
            let uniform = Subspace::uniform(self.sources.len(), self.subspace.ports);
            if definite::test(&pattern, &undirected, ONE, Some(&uniform)).holds() {
                Ok(pattern)
            } else {
                Err(Undefined::NotSectorial)
            }
        });
        Ok(Pencil::new(
            pattern.as_ref().map_err(Clone::clone)?,
            &undirected,
            &self.subspace,
        ))
    }

    /// `ρ`: the numerical radius of `S` in the metric of `U`.
    pub fn rho(&self) -> Result<Rho, Undefined> {
        let pencil = self.pencil()?;
        let matrix = self.entries(Part::Superdirected, self.centre);
        let support = |direction: f64| {
            pencil
                .support(&matrix, direction)
                .map(|point| Support { direction, point })
        };
        // Start with a direction every 45°. A symmetric range needs only the upper half.
        let is_symmetric =
            is_real(&matrix) && is_real(&self.entries(Part::Undirected, self.centre));
        let eighths = if is_symmetric { 4 } else { 8 };
        let mut supports = Vec::new();
        for k in 0..=eighths {
            supports.push(support(f64::from(k) * FRAC_PI_4)?);
        }
        // The support lines form a polygon around the range. Cut off its outermost corner, again and again.
        let cuts = (EFFORT / self.subspace.size()).clamp(LEAST_SUPPORTS, MOST_SUPPORTS);
        for _ in 0..cuts {
            let corners = supports.windows(2).map(|pair| pair[0].crossing(&pair[1]));
            match corners.enumerate().max_by(|(_, a), (_, b)| a.total_cmp(b)) {
                Some((k, outermost)) if outermost > (1.0 + GAP) * farthest(&supports).norm() => {
                    let between = 0.5 * (supports[k].direction + supports[k + 1].direction);
                    supports.insert(k + 1, support(between)?);
                }
                _ => break,
            }
        }
        // Looking in the best point's own direction can only lead farther out.
        let mut best = farthest(&supports);
        for _ in 0..TURNS {
            let previous = best.norm();
            let next = support(best.arg())?.point;
            if next.norm() > previous {
                best = next;
            }
            if best.norm() <= (1.0 + GAP) * previous {
                break;
            }
        }
        Ok(Rho {
            value: best.norm(),
            exact: self.check_hermitian(Part::Undirected).is_ok(),
        })
    }

    /// The Real Asymmetry Rayleigh Coefficient `ξ = min Re R`. It needs a Hermitian `U`.
    pub fn xi(&self) -> Result<f64, Undefined> {
        let pencil = self.pencil()?;
        self.check_hermitian(Part::Undirected)?;
        let matrix = self.entries(Part::Superdirected, self.centre);
        let leftmost = pencil.support(&matrix, PI)?;
        // Adding 0 turns −0 into 0.
        Ok(leftmost.re + 0.0)
    }

    /// `max Im R`.
    pub(crate) fn largest_skew(&self) -> Result<f64, Undefined> {
        Ok(self
            .pencil()?
            .support(&self.entries(Part::Superdirected, self.centre), 0.5 * PI)?
            .im)
    }

    /// The smallest and largest phase of `L` on the subspace; the largest is `φ̄(L)`.
    pub fn phases(&self) -> Result<Sector, Undefined> {
        self.sector_of(&self.entries(Part::Whole, self.centre))
    }

    /// The bound `φ̄(U) + arcsin ρ` on `φ̄(L)`, for `ρ` or any upper bound on it that is below 1.
    pub fn arcsin_bound(&self, rho: f64) -> Result<f64, Undefined> {
        self.pencil()?;
        let largest = match self.check_hermitian(Part::Undirected) {
            Ok(()) => self.centre,
            Err(_) => {
                self.sector_of(&self.entries(Part::Undirected, self.centre))?
                    .max
            }
        };
        if (0.0..1.0).contains(&rho) {
            Ok(largest + rho.asin())
        } else {
            Err(Undefined::NoPhase)
        }
    }

    /// Turns a ray from 0 until it only touches the range. It never settles if 0 is inside.
    fn sector_of(&self, matrix: &[Entry]) -> Result<Sector, Undefined> {
        let pencil = self.pencil()?;
        let real = is_real(matrix);
        let start = if real {
            0.0
        } else {
            pencil.support(matrix, 0.0)?.arg()
        };
        let widest = if real { 0.5 * PI } else { PI };
        let turn = |sign: f64| {
            let mut angle = start;
            for _ in 0..TURNS {
                // Move the ray to the point that lies farthest to its side.
                let step =
                    (pencil.support(matrix, angle + sign * 0.5 * PI)? * C64::cis(-angle)).arg();
                angle += step;
                if (angle - start).abs() >= widest {
                    break;
                } else if step.abs() <= SETTLED {
                    return Ok(angle);
                }
            }
            Err(Undefined::NoPhase)
        };
        let max = turn(1.0)?;
        let min = if real { -max } else { turn(-1.0)? };
        let encloses_zero = max - min >= PI
            || pencil
                .support(matrix, 0.5 * (min + max) + PI)
                .map(|z| (z * C64::cis(-0.5 * (min + max))).re)?
                <= 0.0;
        if encloses_zero {
            Err(Undefined::NoPhase)
        } else {
            Ok(Sector {
                min: self.centre + min,
                max: self.centre + max,
            })
        }
    }

    /// Points on the boundary of `{v† L v : v† v = 1, Σ m_n v_n = 0}`, counter-clockwise.
    pub fn restricted_range(&self, points: usize) -> Result<Vec<C64>, Undefined> {
        ModelError::check_limit("the number of points", points, crate::limits::CELLS)?;
        if self.sources.len() < 2 {
            return Err(Undefined::Disconnected);
        }
        let matrix = self.entries(Part::Whole, 0.0);
        let Subspace { masses, ports } = &self.subspace;
        let length: f64 = masses.iter().map(|mass| mass * mass).sum();
        // The projection onto the subspace takes out each port's part along the masses.
        let orthogonal = |x: &[C64]| -> Vec<C64> {
            let along: Vec<C64> = (0..*ports)
                .map(|port| {
                    x[port..]
                        .iter()
                        .step_by(*ports)
                        .zip(masses)
                        .map(|(v, mass)| v * mass)
                        .sum()
                })
                .collect();
            x.iter()
                .enumerate()
                .map(|(k, v)| v - along[k % ports] * masses[k / ports] / length)
                .collect()
        };
        let point = |k: usize| {
            let v = pencil::extreme(
                &self.subspace,
                &matrix,
                TAU * k as f64 / points as f64,
                &|x| x.to_vec(),
                &orthogonal,
            )?;
            Ok(sparse::dot(&v, &sparse::apply(&matrix, &v)) / sparse::dot(&v, &v).re)
        };
        (0..points).map(point).collect()
    }
}
