//! A fraction with delays, restricted to a cell.
//!
//! With `u + v = 1` along the cell, each exponential is `E = e₀ u² + e₁ u v + e₂ v²`, where at every point the `e_k`
//! lie within known discs. Multiplying a layer by that gives coefficients within discs too. Their radii count
//! as rounding errors, which every test already holds against itself.
//!
//! On a cell from `a` to `b`, let `|E| ≤ B`, and let `m` be the middle of the chord.
//!
//! - If the cell is short, `E − (u E(a) + v E(b)) = (s − a)(s − b) E[a, b, s]`, and the divided difference
//!   `E[a, b, s]` is within `B T³ |s − m|/6` of `E[a, b, m]`. So `e₀ = E(a)` and `e₂ = E(b)`, and `e₁` is within
//!   `B (T |b − a|)³/12` of `4 E(m) − E(a) − E(b)`. An arc of angle `φ` is within `2 u v |b − a| tan(φ/4)` of its
//!   chord, which adds `B T` times that.
//! - If it is long or reaches infinity, `E` is only known to be within `2 B` of its chord.

use super::bernstein::{Bernstein, Ends};
use super::{Bounds, Cell, Extent, Path};
use crate::limits;
use crate::linalg::{C64, ONE, ZERO, small};
use crate::tolerance::{ROUNDING, STRICT};
use crate::transfer::fraction::Fraction;

/// The three `e_k`, each with the size that its error scales with.
struct Exponential {
    coefficients: [(C64, f64); 3],
    /// Whether the errors at the ends are those of rounding only.
    is_sharp: bool,
}

impl Exponential {
    fn on(cell: Cell, delay: f64) -> Self {
        if delay == 0.0 {
            return Self {
                coefficients: [(ONE, 1.0), (2.0 * ONE, 2.0), (ONE, 1.0)],
                is_sharp: true,
            };
        }
        let [a, b] = [cell.near, cell.far].map(|at| cell.path.point(at));
        let (largest, bulge) = match cell.path.circle() {
            Some((_, radius)) => (
                (delay * radius).exp(),
                2.0 * (0.25 * (cell.far - cell.near)).abs().tan(),
            ),
            None => (1.0, 0.0),
        };
        let at = |s: C64| match s.re {
            _ if s.is_infinite() => ZERO,
            0.0 => C64::cis(-s.im * delay),
            _ => (-s * delay).exp(),
        };
        let [near, far] = [at(a), at(b)];
        let length = delay * small::modulus(b - a);
        let radius = largest * (length.powi(3) / 12.0 + length * bulge);
        // The angle of an exponential is rounded relative to its size.
        let farthest = delay * a.l1_norm().max(b.l1_norm());
        if radius <= 2.0 * largest && farthest <= limits::DELAY_ANGLE {
            let size = largest * (1.0 + farthest);
            let middle = (
                4.0 * at(0.5 * (a + b)) - near - far,
                6.0 * size + radius / ROUNDING,
            );
            return Self {
                coefficients: [(near, size), middle, (far, size)],
                is_sharp: true,
            };
        }
        let size = (2.0 + STRICT) * largest / ROUNDING;
        Self {
            coefficients: [(near, size), (near + far, 2.0 * size), (far, size)],
            is_sharp: false,
        }
    }
}

impl Bernstein {
    /// Adds up the layers, each times its exponential. The `ends` must share one scale.
    pub(super) fn restrict_layers(&mut self, fraction: &Fraction, cell: Cell, ends: Ends) -> bool {
        let width = fraction.entries() + 1;
        let count = fraction.degree() + 3;
        let (mut sums, mut sizes) = std::mem::take(&mut self.spare);
        small::cleared(&mut sums, count * width);
        sizes.clear();
        sizes.resize(count, [0.0; 2]);
        let mut has_sharp_ends = true;
        for (delay, terms) in fraction.layers() {
            self.restrict_terms(terms, fraction.entries(), ends);
            let exponential = Exponential::on(cell, delay);
            has_sharp_ends &= exponential.is_sharp;
            for (shift, (factor, size)) in exponential.coefficients.into_iter().enumerate() {
                for (sum, coefficient) in sums[shift * width..].iter_mut().zip(&self.coefficients) {
                    *sum += coefficient * factor;
                }
                for (sum, magnitudes) in sizes[shift..].iter_mut().zip(&self.magnitudes) {
                    *sum = [sum[0] + magnitudes[0] * size, sum[1] + magnitudes[1] * size];
                }
            }
        }
        self.spare = (
            std::mem::replace(&mut self.coefficients, sums),
            std::mem::replace(&mut self.magnitudes, sizes),
        );
        self.has_sharp_ends = has_sharp_ends;
        self.is_in_range()
    }
}

impl Bounds {
    /// A bound on the largest singular value, and the order of its [hull](Self::hull).
    pub(crate) fn gain(&mut self, fraction: &Fraction, cell: Cell) -> Option<(Extent, i32)> {
        if !fraction.has_delay() || cell.path != Path::Axis {
            return self
                .hull(fraction, cell)
                .map(|hull| (hull.gain(), hull.order));
        }
        let (for_any_phases, is_attained) = self.gain_for_any_phases(fraction, cell);
        if is_attained {
            return Some((for_any_phases, 0));
        }
        let mut extent = self
            .hull(fraction, cell)
            .map_or(Extent::UNKNOWN, |hull| hull.gain());
        extent.whole = extent.whole.min(for_any_phases.whole);
        // Far out, the exponentials take all phases before anything else changes.
        let is_far_out = |omega: f64| omega * fraction.longest_delay() > limits::DELAY_ANGLE;
        if is_far_out(cell.near) {
            extent.near = for_any_phases.near;
        }
        if is_far_out(cell.far) {
            extent.far = for_any_phases.far;
        }
        Some((extent, 0))
    }

    /// `Σ ‖N_k/d₀‖ / (1 − Σ |d_k/d₀|)`, from `|E| ≤ 1`. It is attained if there is only one `N_k`, and no `d_k`.
    fn gain_for_any_phases(&mut self, fraction: &Fraction, cell: Cell) -> (Extent, bool) {
        let mut above = Extent::default();
        let mut below = Extent::default();
        let mut parts = 0;
        for layer in 0..fraction.delays().len() {
            for (sum, side) in [
                (&mut above, Side::Numerator),
                (&mut below, Side::Denominator),
            ] {
                if let Some(gain) = self.gain_of_layer(fraction, layer, side, cell) {
                    *sum = sum.combine(gain, |a, b| a + b);
                    parts += 1;
                }
            }
        }
        let ratio = |above: f64, below: f64| {
            if below < 1.0 {
                above * (1.0 + STRICT) / (1.0 - below)
            } else {
                f64::INFINITY
            }
        };
        (above.combine(below, ratio), parts == 1)
    }

    /// `‖N_k/d₀‖`, or `|d_k/d₀|` for `k > 0`; `None` if there is no such part.
    fn gain_of_layer(
        &mut self,
        fraction: &Fraction,
        layer: usize,
        side: Side,
        cell: Cell,
    ) -> Option<Extent> {
        let (_, undelayed) = fraction.layers().next()?;
        let (_, own) = fraction.layers().nth(layer)?;
        let is_there = match side {
            Side::Numerator => own.clone().any(|term| term.magnitude > 0.0),
            Side::Denominator => layer > 0 && own.clone().any(|term| term.denominator != 0.0),
        };
        if !is_there {
            return None;
        }
        let size = if side == Side::Numerator {
            fraction.size()
        } else {
            1
        };
        let terms = own.zip(undelayed).map(|(own, undelayed)| {
            let part = if side == Side::Numerator {
                own
            } else {
                own.denominator_alone()
            };
            part.over(undelayed)
        });
        let ends = self.bernstein.ends(cell, fraction.scale(), false);
        self.bernstein.restrict_terms(terms, size * size, ends);
        if !self.bernstein.is_in_range() {
            return Some(Extent::UNKNOWN);
        }
        Some(self.multiplied_out(size).gain())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Numerator,
    Denominator,
}
