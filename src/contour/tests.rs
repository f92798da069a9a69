//! Every bound on a cell contains the sampled function.

use super::{Bounds, Cell, Path};
use crate::linalg::{C64, ONE, scatter, small};
use crate::polynomial::{Rational, RationalMatrix, delay, s};
use crate::tolerance::STRICT;
use crate::transfer::{System, Transfer};

struct Draws(u64);

impl Draws {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 += 1;
        low + (high - low) * scatter(self.0)
    }

    fn decades(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.between(low, high))
    }

    /// Poles that are sharp, repeated, widely spread, at 0 or at `±2i`, over a random numerator.
    fn system(&mut self, size: usize) -> System {
        let (rate, damping) = (self.decades(-1.0, 1.0), self.decades(-5.0, 0.0));
        let below = match self.between(0.0, 5.0) as usize {
            0 => s() * s() + damping * rate * s() + rate * rate,
            1 => (s() + rate).powi(3),
            2 => (s() + rate) * (1e-4 * s() + 1.0),
            3 => s() * (s() + rate),
            _ => (s() * s() + 4.0) * (s() + rate),
        };
        let entry = |_, _| {
            (0..3).fold(Rational::from(0.0), |sum, k| {
                sum + self.between(-1.0, 1.0) * s().powi(k)
            }) / &below
        };
        System::matrix(&RationalMatrix::from_fn(size, size, entry)).unwrap()
    }

    /// Delays in the numerator, in the denominator, or cancelling at 0.
    fn delayed_system(&mut self) -> System {
        let (late, gain) = (delay(self.decades(-2.0, 0.5)), self.between(-2.0, 2.0));
        let response = match self.between(0.0, 4.0) as usize {
            0 => (gain * late + s()) / (s() * s() + 4.0),
            1 => (s() + 0.3) / (s() * s() + s() + gain * late),
            2 => gain * (1.0 - late) / (s() * s()),
            _ => late + gain * delay(0.1) / (s() + 1.0),
        };
        response.system().unwrap()
    }

    /// A quarter of the scalar systems have delays.
    fn any_system(&mut self, size: usize) -> System {
        if size == 1 && self.between(0.0, 1.0) < 0.25 {
            self.delayed_system()
        } else {
            self.system(size)
        }
    }

    fn cell(&mut self) -> Cell {
        let (centre, radius) = (
            2.0 * self.between(0.0, 2.0).floor(),
            self.decades(-5.0, -2.0),
        );
        let (start, angle) = (self.decades(-2.0, 2.0), self.between(-1.5, 1.0));
        match self.between(0.0, 5.0) as usize {
            0 => Cell {
                path: Path::Axis,
                near: f64::INFINITY,
                far: start,
            },
            1 => Cell {
                path: Path::Arc { centre, radius },
                near: angle,
                far: angle + 0.5,
            },
            2 => Cell {
                path: Path::Disc { centre, radius },
                near: angle + 0.5,
                far: angle,
            },
            _ => Cell {
                path: Path::Axis,
                near: start,
                far: start * self.decades(-0.5, 0.5),
            },
        }
    }
}

/// The function at the chord parameter `t`, scaled to the outer radius on a wedge.
fn value(system: &System, cell: Cell, t: f64, depth: f64, order: i32) -> Vec<C64> {
    let at = cell.near + t * (cell.far - cell.near);
    let (point, factor) = match cell.path {
        Path::Axis if cell.near.is_infinite() => (cell.path.point(cell.far / t), 1.0),
        Path::Axis => (cell.path.point(at), 1.0),
        Path::Arc { .. } | Path::Disc { .. } => {
            let angle =
                2.0 * (C64::cis(0.5 * cell.near) * (1.0 - t) + C64::cis(0.5 * cell.far) * t).arg();
            match cell.path {
                Path::Disc { centre, radius } => (
                    Path::Arc {
                        centre,
                        radius: radius * depth,
                    }
                    .point(angle),
                    depth.powi(-order),
                ),
                _ => (cell.path.point(angle), 1.0),
            }
        }
    };
    if system.has_delay() {
        return small::by_rows(&(system.evaluate(point).unwrap() * C64::from(factor)));
    }
    let [a, b, c, d] = system.matrices().map(|matrix| matrix.map(C64::from));
    let resolvent = (nalgebra::DMatrix::identity(a.nrows(), a.nrows()) * point - a)
        .try_inverse()
        .unwrap();
    small::by_rows(&((c * resolvent * b + d) * C64::from(factor)))
}

#[test]
fn hulls_contain_the_function() {
    let (mut draws, mut bounds, mut bounded) = (Draws(0), Bounds::default(), 0);
    for trial in 0..1800 {
        let (size, cell) = (1 + trial % 2 + usize::from(trial % 10 == 1), draws.cell());
        let system = draws.any_system(size);
        let Some(hull) = bounds.hull(system.fraction().unwrap(), cell) else {
            continue;
        };
        let rotation = C64::cis(draws.between(0.0, 6.3));
        // What a delay leaves uncertain comes as an error.
        let shortage_of = |x: &[C64], error: f64| {
            (STRICT * error - small::least_hermitian(rotation, x, size)).max(0.0)
        };
        let (gain, shortage) = (hull.gain().whole, hull.extent(shortage_of).whole);
        bounded += usize::from(gain.is_finite());
        for step in 1..=20 {
            let sample = value(
                &system,
                cell,
                f64::from(step) / 20.0,
                draws.between(0.01, 1.0),
                hull.order,
            );
            assert!(
                small::norm(&sample, size) <= gain * (1.0 + 1e-7),
                "gain, trial {trial}"
            );
            assert!(
                -small::least_hermitian(rotation, &sample, size) <= shortage + 1e-7 * gain,
                "phase, trial {trial}"
            );
        }
    }
    assert!(bounded > 1200, "only {bounded} cells were bounded");
}

#[test]
fn chords_stay_near_the_function_and_its_inverse() {
    let (mut draws, mut bounds, mut bounded) = (Draws(1 << 32), Bounds::default(), 0);
    for trial in 0..2400 {
        let (size, inverted, cell) = (1 + trial % 2, trial % 4 >= 2, draws.cell());
        let system = draws.any_system(size);
        let chord_of = if inverted {
            Bounds::chord_of_inverse
        } else {
            Bounds::chord
        };
        let Some(chord) = chord_of(&mut bounds, system.fraction().unwrap(), cell) else {
            continue;
        };
        bounded += 1;
        for step in 1..=20 {
            let t = f64::from(step) / 20.0;
            let mut sample = value(
                &system,
                cell,
                t,
                draws.between(0.01, 1.0),
                if inverted { -chord.order } else { chord.order },
            );
            if inverted {
                assert!(small::invert(&sample.clone(), size, &mut sample));
            }
            // On a wedge the chord is met where the leading term projects onto it.
            let half = 0.5 * f64::from(chord.order) * (cell.far - cell.near);
            let angle = 2.0
                * (ONE * (1.0 - t) + C64::cis(0.5 * (cell.far - cell.near)) * t).arg()
                * f64::from(chord.order);
            let t = if chord.order == 0 {
                t
            } else {
                0.5 + 0.5 * (angle - half).sin() / half.sin()
            };
            let gap: Vec<C64> = (0..size * size)
                .map(|k| sample[k] - chord.near[k] * (1.0 - t) - chord.far[k] * t)
                .collect();
            assert!(
                small::norm(&gap, size) <= chord.distance + 1e-7 * small::norm(&sample, size),
                "trial {trial}"
            );
        }
    }
    assert!(bounded > 1200, "only {bounded} cells were bounded");
}
