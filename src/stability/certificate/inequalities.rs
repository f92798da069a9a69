//! The inequalities of the local tests, on one cell. Each is concave in the component's response,
//! so it is checked at the control points of the hull. Every certificate rests on this file.

use super::multiplier::Multiplier;
use super::prover::Scratch;
use crate::contour::{Cell, Control, End, Extent, Hull, Outcome, Path, Tip};
use crate::linalg::rank::{Uncertain, spanning_rows};
use crate::linalg::{C64, ONE, ZERO, small, sparse};
use crate::tolerance::{LOSSLESS, ROUNDING, STRICT, STRUCTURE};
use crate::transfer::fraction::Fraction;

/// A bound on a cell, and the power of the radius that it scales with on a wedge.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scaled {
    pub(super) extent: Extent,
    pub(super) order: i32,
}

impl Scaled {
    const UNKNOWN: Self = Self {
        extent: Extent::UNKNOWN,
        order: 0,
    };

    /// A sum in which no term is yet.
    pub(super) const NOTHING: Self = Self {
        extent: Extent {
            near: 0.0,
            far: 0.0,
            whole: 0.0,
        },
        order: i32::MAX,
    };

    /// The sum with `factor` times another bound. It scales no faster than its lowest order.
    pub(super) fn plus(self, other: Self, factor: f64) -> Self {
        if other.extent.whole == 0.0 {
            return self;
        }
        Self {
            extent: self
                .extent
                .combine(other.extent.scaled(factor), |a, b| a + b),
            order: self.order.min(other.order),
        }
    }

    /// Whether its product with something of this order grows without bound toward a wedge's tip.
    pub(super) fn outgrows(self, order: i32) -> bool {
        self.order.saturating_add(order) < 0
    }
}

/// At infinity a strictly proper node gives exact zeros. Its output vanishes there, which is all
/// that the strict inequality is for; at every finite frequency the other points make it strict.
fn may_vanish(cell: Cell, end: End) -> bool {
    (cell.near.is_infinite() && !end.is_far()) || (cell.far.is_infinite() && !end.is_near())
}

/// Whether the control points' errors stay within [`LOSSLESS`] of the function's norm
/// on the whole cell. A linear functional that is large enough at every point shows it.
fn is_well_determined(hull: &Hull, direction: &mut Vec<C64>) -> bool {
    let direction = small::cleared(direction, hull.size * hull.size);
    for (x, _) in hull
        .points()
        .filter(|(_, control)| control.end != End::Neither && control.magnitude > 0.0)
    {
        let unit = small::magnitude(x).recip();
        direction
            .iter_mut()
            .zip(x)
            .for_each(|(sum, x)| *sum += x * unit);
    }
    let length = sparse::dot(direction, direction).re.sqrt();
    hull.points().all(|(x, control)| {
        2.0 * ROUNDING * control.magnitude * length <= LOSSLESS * sparse::dot(direction, x).re
    }) && length > 0.0
}

/// `Herm(turn · X) ⪰ −ROUNDING · diag |X_ii|`. Each port is judged by its own entry, so a large
/// entry at one port excuses nothing at another, whatever their units.
fn is_nearly_accretive(turn: C64, x: &[C64], n: usize) -> bool {
    if n == 1 {
        return (turn * x[0]).re >= -ROUNDING * x[0].l1_norm();
    }
    let sizes: Vec<f64> = (0..n).map(|i| x[i * (n + 1)].l1_norm().sqrt()).collect();
    // A port without an entry of its own must have no Hermitian part at all; it then gives 0/0.
    let relative = |k: usize| match 0.5 * (turn * x[k] + (turn * x[k % n * n + k / n]).conj()) {
        ZERO => ZERO,
        entry => entry / (sizes[k / n] * sizes[k % n]),
    };
    let scaled: Vec<C64> = (0..n * n).map(relative).collect();
    small::least_hermitian(ONE, &scaled, n) >= -ROUNDING * (n * n) as f64
}

/// `Herm(turn · P W) ⪰ 0` on a hull, with the rounding error counted against it.
///
/// Lossless parts sit exactly on the boundary, where no error bound can prove them, so they are
/// let through; but only under exact right angles. A turn that the search may tune would spend
/// any such allowance on stepping over a true crossing.
fn accretive(
    hull: &Hull,
    cell: Cell,
    multiplier: &Multiplier,
    turn: C64,
    buffer: &mut Vec<C64>,
) -> Outcome {
    let mut proved = Outcome::Holds;
    for (x, control) in hull.points() {
        let form = multiplier.edge_form(x, hull.size, buffer);
        let holds = small::least_hermitian(turn, form, hull.size) >= ROUNDING * control.magnitude;
        if !(holds && control.magnitude.is_finite()) {
            proved = proved.max(Outcome::failing_at(control.end));
        }
    }
    if proved == Outcome::Holds
        || cell.path != Path::Axis
        || !multiplier.is_scalar()
        || (turn.re != 0.0 && turn.im != 0.0)
    {
        return proved;
    }
    let active = hull
        .points()
        .filter(|(x, _)| !is_nearly_accretive(turn, x, hull.size));
    let nearly = active
        .map(|(_, control)| Outcome::failing_at(control.end))
        .fold(Outcome::Holds, Outcome::max);
    let determined = |(x, control): (&[C64], &Control)| {
        4.0 * ROUNDING * control.magnitude <= LOSSLESS * small::magnitude(x)
    };
    match nearly {
        Outcome::Holds if is_well_determined(hull, buffer) => Outcome::Holds,
        // A smaller cell helps only if the ends themselves are known well enough.
        Outcome::Holds | Outcome::Unsure
            if hull
                .points()
                .filter(|(_, control)| control.end != End::Neither)
                .all(determined) =>
        {
            Outcome::Unsure
        }
        _ => proved,
    }
}

#[derive(Clone, Copy)]
enum Role {
    Node,
    Edge,
}

/// `Herm(P G₀) ⪰ 0` for an edge's singular leading term, or `Herm(G₀† P) ⪰ 0` for a node's, as it
/// turns across the wedge. The product and its adjoint must have one kernel, entry by entry to
/// within rounding; on the rest, the inequality is strict.
fn tip_phase(tip: &Tip, n: usize, multiplier: &Multiplier, role: Role) -> Outcome {
    let product = |multiplier: &Multiplier, x: &[C64]| match role {
        Role::Node => multiplier.node_form(x, n, &mut Vec::new()).to_vec(),
        Role::Edge => multiplier.edge_form(x, n, &mut Vec::new()).to_vec(),
    };
    let form = product(multiplier, &tip.leading);
    let sizes: Vec<C64> = tip.leading.iter().map(|x| x.l1_norm().into()).collect();
    let terms = product(&multiplier.absolute(), &sizes);
    let error = |k: usize| STRUCTURE * tip.sensitivity * terms[k].re;
    let beside_adjoint = |i: usize| {
        let own = (0..n).map(|j| Uncertain {
            value: form[i * n + j],
            error: error(i * n + j),
        });
        let adjoint = (0..n).map(|j| Uncertain {
            value: form[j * n + i].conj(),
            error: error(j * n + i),
        });
        own.chain(adjoint).collect()
    };
    let kept = spanning_rows((0..n).map(beside_adjoint).collect());
    let places: Vec<usize> = kept
        .iter()
        .flat_map(|i| kept.iter().map(move |j| i * n + j))
        .collect();
    let regular: Vec<C64> = places.iter().map(|&k| form[k]).collect();
    let room: f64 = places.iter().map(|&k| 2.0 * error(k)).sum();

    if kept.is_empty() {
        return Outcome::FailsNear;
    }
    let mut outcome = Outcome::Holds;
    for &(end, turn) in &tip.turns {
        let turn = match role {
            Role::Node => turn.conj(),
            Role::Edge => turn,
        };
        let holds = small::least_hermitian(multiplier.turn * turn, &regular, kept.len()) > room;
        if !holds {
            outcome = outcome.max(Outcome::failing_at(end));
        }
    }
    outcome
}

impl Scratch {
    /// `Herm(P W) ⪰ 0`, for the multiplier's matrix with each of `turns`.
    pub(super) fn edge_phase(
        &mut self,
        weight: &Fraction,
        cell: Cell,
        multiplier: &Multiplier,
        turns: &[C64],
    ) -> Outcome {
        if weight.is_zero() {
            return Outcome::Holds;
        }
        let Some(hull) = self.bounds.hull(weight, cell) else {
            return Outcome::Unsure;
        };
        let outcome = turns
            .iter()
            .map(|&turn| accretive(hull, cell, multiplier, turn, &mut self.product))
            .fold(Outcome::Holds, Outcome::max);
        match turns {
            [turn] if outcome != Outcome::Holds => outcome.min(self.phase_from_tip(
                weight,
                cell,
                &multiplier.turned(*turn),
                Role::Edge,
            )),
            _ => outcome,
        }
    }

    /// The phase test on a wedge where the leading term is singular, which no hull around that term
    /// can pass. Each value is a mixture of the tip and of a point of the rim, with some weight on the
    /// rim. So it is enough that the tip is semidefinite and the rim definite.
    fn phase_from_tip(
        &mut self,
        fraction: &Fraction,
        cell: Cell,
        multiplier: &Multiplier,
        role: Role,
    ) -> Outcome {
        let n = fraction.size();
        if n == 1 || !matches!(cell.path, Path::Disc { .. }) {
            return Outcome::FailsNear;
        }
        let Some((tip, rim)) = self.bounds.tip_and_rim(fraction, cell) else {
            return Outcome::Unsure;
        };
        let mut outcome = tip_phase(&tip, n, multiplier, role);
        for (x, control) in rim.points() {
            let form = match role {
                Role::Node => multiplier.node_form(x, n, &mut self.product),
                Role::Edge => multiplier.edge_form(x, n, &mut self.product),
            };
            let holds =
                small::least_hermitian(multiplier.turn, form, n) > STRICT * control.magnitude;
            if !holds {
                outcome = outcome.max(Outcome::failing_at(control.end));
            }
        }
        outcome
    }

    /// `Herm(P T⁻¹) ≻ 0`, as `Herm(T† P) ≻ 0`.
    pub(super) fn node_phase(
        &mut self,
        transfer: &Fraction,
        cell: Cell,
        multiplier: &Multiplier,
    ) -> Outcome {
        if transfer.is_zero() {
            return Outcome::Holds;
        }
        // At a sharp mode `T` is nearly singular, and its small Hermitian part drowns in rounding.
        // Where `T⁻¹` is affine in `s`, its values at the ends of a segment settle the matter.
        if let Some([constant, slope]) = transfer
            .affine_inverse()
            .filter(|_| cell.path == Path::Axis && (cell.near + cell.far).is_finite())
        {
            let mut holds = |omega: f64| {
                let inverse: [C64; 4] =
                    std::array::from_fn(|k| C64::new(constant[k], omega * slope[k]));
                small::least_hermitian(
                    multiplier.turn,
                    multiplier.edge_form(&inverse, 2, &mut self.product),
                    2,
                ) > STRICT * small::magnitude(&inverse)
            };
            return if !holds(cell.near) {
                Outcome::FailsNear
            } else if holds(cell.far) {
                Outcome::Holds
            } else {
                Outcome::FailsFar
            };
        }
        let Some(hull) = self.bounds.hull(transfer, cell) else {
            return Outcome::Unsure;
        };
        let mut outcome = Outcome::Holds;
        for (x, control) in hull.points() {
            let least = small::least_hermitian(
                multiplier.turn,
                multiplier.node_form(x, hull.size, &mut self.product),
                hull.size,
            );
            if !(least > STRICT * control.magnitude
                || (control.magnitude == 0.0 && may_vanish(cell, control.end)))
            {
                outcome = outcome.max(Outcome::failing_at(control.end));
            }
        }
        if outcome == Outcome::Holds {
            return outcome;
        }
        outcome.min(self.phase_from_tip(transfer, cell, multiplier, Role::Node))
    }

    /// Bounds the largest singular value.
    pub(super) fn gain(&mut self, fraction: &Fraction, cell: Cell) -> Scaled {
        self.bounds
            .hull(fraction, cell)
            .map_or(Scaled::UNKNOWN, |hull| Scaled {
                extent: hull.gain(),
                order: hull.order,
            })
    }

    /// Bounds `max(0, −λ_min Herm(P W))`.
    pub(super) fn shortage(
        &mut self,
        weight: &Fraction,
        cell: Cell,
        multiplier: &Multiplier,
    ) -> Scaled {
        let Some(hull) = self.bounds.hull(weight, cell) else {
            return Scaled::UNKNOWN;
        };
        if accretive(hull, cell, multiplier, multiplier.turn, &mut self.product) == Outcome::Holds {
            return Scaled::NOTHING;
        }
        let extent = hull.extent(|x, error| {
            let least = small::least_hermitian(
                multiplier.turn,
                multiplier.edge_form(x, hull.size, &mut self.product),
                hull.size,
            );
            if least >= ROUNDING * error {
                0.0
            } else {
                ROUNDING * error - least
            }
        });
        Scaled {
            extent,
            order: hull.order,
        }
    }

    /// `Herm(P T⁻¹) ≻ a I`, as `Herm(T† P) ≻ a T† T`, for the sum `a` of its edges' shortages.
    pub(super) fn node_surplus(
        &mut self,
        transfer: &Fraction,
        cell: Cell,
        multiplier: &Multiplier,
        owed: Scaled,
    ) -> Outcome {
        if owed.extent.whole == 0.0 || transfer.is_zero() {
            return self.node_phase(transfer, cell, multiplier);
        }
        let Some(hull) = self.bounds.hull(transfer, cell) else {
            return Outcome::Unsure;
        };
        if owed.outgrows(hull.order) {
            return if owed.extent.near > 0.0 {
                Outcome::FailsNear
            } else if owed.extent.far > 0.0 {
                Outcome::FailsFar
            } else {
                Outcome::Unsure
            };
        }
        let (n, mut outcome) = (hull.size, Outcome::Holds);
        self.square.resize(n * n, ZERO);
        for (x, control) in hull.points() {
            let Some((inverse, error)) = control.normalised(x) else {
                outcome = outcome.max(Outcome::Unsure);
                continue;
            };
            small::adjoint_times(x, x, n, &mut self.square);
            let mut covers = |a: f64| {
                let form = multiplier.node_form(x, n, &mut self.product);
                form.iter_mut()
                    .zip(&self.square)
                    .for_each(|(entry, square)| {
                        *entry = (*entry * multiplier.turn - square * (a * inverse)) * inverse
                    });
                small::least_hermitian(ONE, form, n)
                    > STRICT * error * (1.0 + 2.0 * a * inverse * small::magnitude(x))
            };
            let vanishes = control.magnitude == 0.0
                && may_vanish(cell, control.end)
                && owed.extent.whole.is_finite();
            if !vanishes && !covers(owed.extent.whole) {
                let at_end = if control.end.is_near() && !covers(owed.extent.near) {
                    End::Near
                } else if control.end.is_far() && !covers(owed.extent.far) {
                    End::Far
                } else {
                    End::Neither
                };
                outcome = outcome.max(Outcome::failing_at(at_end));
            }
        }
        outcome
    }
}

/// Whether the product of a node's gain and its edges' stays below 1. Products are not convex,
/// so each factor is bounded on the whole cell first.
pub(super) fn loop_gain(node: Scaled, edges: Scaled) -> Outcome {
    if node.extent.whole == 0.0 || edges.extent.whole == 0.0 {
        return Outcome::Holds;
    }
    if edges.outgrows(node.order) && node.extent.whole.is_finite() {
        return Outcome::FailsNear;
    }
    Outcome::below_one(
        node.extent
            .combine(edges.extent, |a, b| a * b * (1.0 + STRICT)),
    )
}
