//! `ρ`, `ξ` and the phases of `L`, from support points of the restricted numerical range.

use super::pencil::{self, Pencil};
use super::{Asymmetry, Part, Undefined};
use crate::linalg::definite::{self, Subspace};
use crate::linalg::sparse::{self, Entry, Pattern};
use crate::linalg::{C64, ONE};
use crate::{error::ModelError, phase::Sector, tolerance::STRUCTURE};
use std::f64::consts::{FRAC_PI_4, PI, TAU};

/// The search for `ρ` stops when the outer polygon is this close to the best point.
const GAP: f64 = 1e-7;
/// Support points spent on that search, times the size of the matrix, and their least and most number.
const EFFORT: usize = 100_000;
const SUPPORTS: (usize, usize) = (10, 60);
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
        let support = |direction: f64| pencil.support(&matrix, direction).map(|z| (direction, z));
        let eighths = if is_real(&matrix) && is_real(&self.entries(Part::Undirected, self.centre)) {
            4
        } else {
            8
        };
        let mut points = (0..=eighths)
            .map(|k| support(f64::from(k) * FRAC_PI_4))
            .collect::<Result<Vec<_>, _>>()?;
        let farthest = |points: &[(f64, C64)]| {
            points.iter().map(|&(_, z)| z).fold(C64::from(0.0), |a, b| {
                if b.norm() > a.norm() { b } else { a }
            })
        };
        for _ in 0..(EFFORT / self.subspace.size()).clamp(SUPPORTS.0, SUPPORTS.1) {
            // Between two support lines the range reaches no farther than their crossing.
            let crossing = |pair: &[(f64, C64)]| {
                let [first, second] =
                    [pair[0], pair[1]].map(|(direction, z)| (z * C64::cis(-direction)).re);
                let angle = pair[1].0 - pair[0].0;
                first.hypot((second - first * angle.cos()) / angle.sin())
            };
            let outermost = points
                .windows(2)
                .map(crossing)
                .enumerate()
                .max_by(|a, b| a.1.total_cmp(&b.1));
            let Some((k, _)) =
                outermost.filter(|&(_, outer)| outer > (1.0 + GAP) * farthest(&points).norm())
            else {
                break;
            };
            points.insert(k + 1, support(0.5 * (points[k].0 + points[k + 1].0))?);
        }
        // Looking in the best point's own direction can only lead farther out.
        let mut best = farthest(&points);
        for _ in 0..TURNS {
            let previous = best.norm();
            let next = support(best.arg())?.1;
            best = farthest(&[(0.0, best), (0.0, next)]);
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
        Ok(pencil
            .support(&self.entries(Part::Superdirected, self.centre), PI)?
            .re
            + 0.0)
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
        let turn = |sign: f64| {
            let mut angle = start;
            for _ in 0..TURNS {
                let step =
                    (pencil.support(matrix, angle + sign * 0.5 * PI)? * C64::cis(-angle)).arg();
                angle += step;
                if (angle - start).abs() >= if real { 0.5 * PI } else { PI } {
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
