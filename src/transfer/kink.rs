//! Whether equations have a derivative at a point.
//!
//! Dual numbers follow one branch of `abs` or of a comparison without a word, and give NaN for
//! `x.powf(2.5)` at 0. So we approach the point along a line from both sides, in steps that shrink
//! by a fixed ratio. A difference between the two sides shrinks with the step if the equations are
//! differentiable. At a kink or a jump it stays.

use crate::linalg::scatter;
use crate::tolerance::{EQUILIBRIUM, ROUNDING};
use nalgebra::DMatrix;

/// The least step, for a variable that is exactly 0. It is far below any quantity in any unit, and
/// its fifth power is still a floating-point number.
const LEAST_STEP: f64 = 1e-60;
/// The steps on each side, as multiples of the distance that rounding leaves open.
const STEPS: [f64; 4] = [1.0, 8.0, 64.0, 512.0];
/// A difference stays if it changes by less than this share over all steps. That of `|x|^1.02` does not.
const STEADY: f64 = 0.1;
/// Slopes or values agree if they differ by less than this share of the terms in their equation.
const AGREEMENT: f64 = 1e-10;
/// One line crosses every single kink. Where several meet, or where powers are defined on one side
/// only, it takes more.
const LINES: u64 = 4;
/// Newton's method stops within a few times its last residual of the true equilibrium.
const SAFETY: f64 = 8.0;

/// The values of some equations at a point, and their Jacobian. Neither need be finite.
#[derive(Clone)]
pub(super) struct Sample {
    pub(super) values: Vec<f64>,
    pub(super) jacobian: DMatrix<f64>,
}

/// An equation that has no derivative by a variable.
pub(super) struct Kink {
    pub(super) equation: usize,
    pub(super) variable: usize,
}

/// Equations near a point.
pub(super) struct Neighbourhood<'a> {
    pub(super) sample: &'a dyn Fn(&[f64]) -> Option<Sample>,
    pub(super) point: &'a [f64],
    /// For each variable, how far the true equilibrium may lie from the point, beyond rounding.
    pub(super) doubt: &'a [f64],
}

/// How far each unknown may be from the true equilibrium: the least change that some equation would
/// notice beside its residual and its rounding. `rows` holds the slopes that are not zero.
pub(crate) fn doubt(point: &[f64], residuals: &[f64], rows: &[Vec<(usize, f64)>]) -> Vec<f64> {
    let mut least = vec![f64::INFINITY; point.len()];
    for (row, residual) in rows.iter().zip(residuals) {
        let terms: f64 = row.iter().map(|&(j, slope)| (slope * point[j]).abs()).sum();
        for &(j, slope) in row {
            least[j] = least[j].min(SAFETY * (residual.abs() + f64::EPSILON * terms) / slope.abs());
        }
    }
    // An unknown that no equation pins down is taken to be where it is.
    let widest = SAFETY * EQUILIBRIUM * point.iter().fold(1.0, |most: f64, x| most.max(x.abs()));
    least
        .into_iter()
        .map(|distance| if distance <= widest { distance } else { 0.0 })
        .collect()
}

impl Neighbourhood<'_> {
    fn step(&self, variable: usize) -> f64 {
        (ROUNDING * self.point[variable].abs())
            .max(self.doubt[variable])
            .max(LEAST_STEP)
    }

    /// The equations at a multiple of the steps along one line. On the first, all variables grow.
    fn along(&self, line: u64, multiple: f64) -> Option<Sample> {
        let moved = self.point.iter().enumerate().map(|(j, x)| {
            // Unequal weights, so that differences of variables move too.
            let weight = 1.0 + scatter(line << 32 | j as u64);
            let is_reversed = line > 0 && j.unbounded_shr(line as u32 - 1) % 2 == 1;
            x + multiple * self.step(j) * if is_reversed { -weight } else { weight }
        });
        (self.sample)(&moved.collect::<Vec<_>>())
    }

    /// Lines beyond these would repeat the first one's signs.
    fn lines(&self) -> std::ops::Range<u64> {
        0..LINES.min(1 + u64::from(self.point.len().next_power_of_two().ilog2()))
    }

    /// The slopes at the point, with those from close by in place of any that are not finite.
    /// They are good enough to search for an equilibrium with.
    pub(super) fn any_slopes(&self, mut slopes: DMatrix<f64>) -> DMatrix<f64> {
        for (line, multiple) in self.lines().flat_map(|line| [(line, 1.0), (line, -1.0)]) {
            if slopes.iter().all(|slope| slope.is_finite()) {
                break;
            }
            if let Some(near) = self.along(line, multiple) {
                slopes = slopes.zip_map(
                    &near.jacobian,
                    |own, near| if own.is_finite() { own } else { near },
                );
            }
        }
        slopes
    }

    /// The derivative at the point, where the dual numbers gave `centre`.
    pub(super) fn derivative(&self, centre: &Sample) -> Result<DMatrix<f64>, Kink> {
        let mut derivative = centre.jacobian.clone();
        for line in self.lines() {
            let nearest = [1.0, -1.0].map(|multiple| self.along(line, multiple));
            if nearest
                .iter()
                .flatten()
                .all(|near| self.agrees(near, centre))
            {
                continue;
            }
            let side = |sign: f64| {
                STEPS
                    .iter()
                    .map(|step| self.along(line, sign * step))
                    .collect::<Option<Vec<_>>>()
            };
            let Some((ahead, behind)) = side(1.0).zip(side(-1.0)) else {
                continue;
            };
            for equation in 0..centre.values.len() {
                self.examine(equation, centre, [&ahead, &behind], &mut derivative)?;
            }
        }
        match derivative.iter().position(|slope| !slope.is_finite()) {
            Some(k) => Err(Kink {
                equation: k % derivative.nrows(),
                variable: k / derivative.nrows(),
            }),
            None => Ok(derivative),
        }
    }

    /// The size that a variable's step suggests.
    fn scale(&self, variable: usize) -> f64 {
        self.step(variable) / ROUNDING
    }

    /// How far a slope of this size may be off in an equation with terms of that size.
    fn noise(&self, variable: usize, size: f64, terms: f64) -> f64 {
        // Beside 0, rounding errors are the same on both sides, so the slope itself is the measure.
        if self.step(variable) == LEAST_STEP {
            AGREEMENT * size
        } else {
            AGREEMENT * terms / self.scale(variable)
        }
    }

    /// Whether all values and slopes are so close that [`examine`](Self::examine) would find nothing.
    /// That settles the usual case quickly.
    fn agrees(&self, near: &Sample, centre: &Sample) -> bool {
        (0..centre.values.len()).all(|equation| {
            let slopes = centre.jacobian.row(equation);
            let terms: f64 = (0..slopes.len())
                .map(|j| slopes[j].abs() * self.scale(j))
                .sum();
            let value = centre.values[equation];
            // Each side may take half of the difference that is allowed between the two.
            let slope_agrees = |j: usize| {
                let change = near.jacobian[(equation, j)] - slopes[j];
                change.abs() <= 0.5 * self.noise(j, slopes[j].abs(), terms)
            };
            (terms + value).is_finite()
                && (near.values[equation] - value).abs() <= AGREEMENT * (terms + value.abs())
                && (0..slopes.len()).all(slope_agrees)
        })
    }

    /// Checks one equation along one line, and corrects its row of the `derivative`.
    fn examine(
        &self,
        equation: usize,
        centre: &Sample,
        sides: [&[Sample]; 2],
        derivative: &mut DMatrix<f64>,
    ) -> Result<(), Kink> {
        let variables = 0..self.point.len();
        // The size of the equation's terms, with each variable as large as its step suggests.
        let term = |j: usize| {
            let slopes = sides.map(|side| side[0].jacobian[(equation, j)].abs());
            slopes
                .into_iter()
                .filter(|slope| slope.is_finite())
                .fold(0.0, f64::max)
                * self.scale(j)
        };
        let terms: f64 = variables.clone().map(term).sum();

        for side in sides {
            let jumps: Vec<f64> = side
                .iter()
                .map(|near| near.values[equation] - centre.values[equation])
                .collect();
            if stays(&jumps) && jumps[0].abs() > AGREEMENT * (terms + centre.values[equation].abs())
            {
                return Err(Kink {
                    equation,
                    variable: self.cause_of_jump(equation, centre, jumps[0]),
                });
            }
        }
        for variable in variables {
            let kink = Kink { equation, variable };
            let [ahead, behind] = sides.map(|side| {
                side.iter()
                    .map(|near| near.jacobian[(equation, variable)])
                    .collect::<Vec<_>>()
            });
            let size = ahead[0].abs().max(behind[0].abs());
            let noise = self.noise(variable, size, terms);
            let differences: Vec<f64> = ahead.iter().zip(&behind).map(|(a, b)| a - b).collect();
            if stays(&differences) && differences[0].abs() > noise {
                return Err(kink);
            }
            let own = derivative[(equation, variable)];
            for slopes in [ahead, behind]
                .iter()
                .filter(|slopes| slopes.iter().all(|slope| slope.is_finite()))
            {
                if diverges(slopes) && (!own.is_finite() || (slopes[0] - slopes[1]).abs() > noise) {
                    return Err(kink);
                }
                // At the point itself a comparison may take a branch that holds nowhere else.
                let offsets: Vec<f64> = slopes.iter().map(|slope| slope - own).collect();
                if !own.is_finite() || (stays(&offsets) && offsets[0].abs() > noise) {
                    derivative[(equation, variable)] = limit(slopes);
                }
            }
        }
        Ok(())
    }

    /// The first variable that makes the equation jump when it moves alone.
    fn cause_of_jump(&self, equation: usize, centre: &Sample, jump: f64) -> usize {
        let jumps = |variable: usize, sign: f64| {
            let mut moved = self.point.to_vec();
            moved[variable] += sign * STEPS[1] * self.step(variable);
            let change = (self.sample)(&moved)
                .map_or(0.0, |near| near.values[equation] - centre.values[equation]);
            change.abs() > STEADY * jump.abs()
        };
        (0..self.point.len())
            .find(|&j| jumps(j, 1.0) || jumps(j, -1.0))
            .unwrap_or(0)
    }
}

/// Whether a difference is the same at all steps. Not so if it is NaN, outside the equations' domain.
pub(super) fn stays(differences: &[f64]) -> bool {
    differences
        .iter()
        .all(|difference| (difference - differences[0]).abs() <= STEADY * differences[0].abs())
}

/// Whether slopes grow toward the point without slowing down, as those of `sqrt` or `x ln x` do.
fn diverges(slopes: &[f64]) -> bool {
    let growth: Vec<f64> = slopes
        .windows(2)
        .map(|pair| pair[0].abs() - pair[1].abs())
        .collect();
    growth.iter().all(|&step| step > 0.0)
        && growth
            .windows(2)
            .all(|pair| pair[0] >= (1.0 - STEADY * STEADY) * pair[1])
}

/// The limit of slopes `a + b tᵖ` as the step `t` goes to 0, by Aitken's extrapolation.
fn limit(slopes: &[f64]) -> f64 {
    let first = slopes[1] - slopes[0];
    let second = slopes[2] - slopes[1];
    if second.abs() <= (1.0 + STEADY * STEADY) * first.abs() {
        return slopes[0];
    }
    let limit = slopes[0] - first * (first / (second - first));
    // What is small against the change between the steps cannot be told from 0.
    if limit.abs() <= STEADY * first.abs() {
        0.0
    } else {
        limit
    }
}
