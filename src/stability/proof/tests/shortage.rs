//! `Herm(P Y_n) ≻ (Σ a_e) I` at every node, where an edge's *shortage* is `a_e = max(0, −λ_min Herm(P W_e))`.
//!
//! It is not in the paper. Each `Herm(P W_e) + a_e I` is semidefinite, so nodes with damping to spare
//! pay for edges that are not semi-sectorial, and `Herm(P (Y + τL)) ≻ 0`.

use crate::contour::{Cell, End, Outcome};
use crate::linalg::{ONE, ZERO, small};
use crate::network::parts::NodePart;
use crate::stability::proof::accretive;
use crate::stability::proof::band::Inequality;
use crate::stability::proof::block::Block;
use crate::stability::proof::bound::Bound;
use crate::stability::proof::multiplier::{Multiplier, Role};
use crate::stability::proof::reach::{self, Buffers};
use crate::stability::report::Test;
use crate::tolerance::{ROUNDING, STRICT};
use crate::transfer::fraction::Fraction;

pub(crate) fn shortage<'a>(block: &'a Block) -> Inequality<'a> {
    let parts = block.grouped();
    Inequality::new(Test::Shortage, block, move |multiplier, cell| {
        reach::shortest(
            block.budget(),
            parts.nodes.len(),
            cell,
            |buffers, k, cell| {
                let node = &parts.nodes[k];
                buffers.reach(cell, node.transfer.scale(), |buffers, cell| {
                    let mut owed = Bound::ZERO;
                    for &edge in &node.edges {
                        let (weight, factor) =
                            multiplier.operand(&parts.edges[edge as usize].weight);
                        owed = owed.plus(of_edge(buffers, weight, cell, multiplier), factor);
                    }
                    node_pays(buffers, node, cell, multiplier, owed)
                })
            },
        )
    })
}

/// Bounds `a_e`, which is convex in the weight.
fn of_edge(buffers: &mut Buffers, weight: &Fraction, cell: Cell, multiplier: &Multiplier) -> Bound {
    let Some(hull) = buffers.bounds.hull(weight, cell) else {
        return Bound::UNKNOWN;
    };
    if accretive::edge_on_hull(hull, cell, multiplier, &mut buffers.product) == Outcome::Holds {
        return Bound::ZERO;
    }
    let extent = hull.extent(|x, error| {
        let least = multiplier.least(Role::Edge, x, hull.size, &mut buffers.product);
        if least >= ROUNDING * error {
            0.0
        } else {
            ROUNDING * error - least
        }
    });
    Bound {
        extent,
        order: hull.order,
    }
}

/// `Herm(P T⁻¹) ≻ a I`, as `Herm(T† P) − a T† T ≻ 0`, which is concave in `T`.
fn node_pays(
    buffers: &mut Buffers,
    node: &NodePart,
    cell: Cell,
    multiplier: &Multiplier,
    owed: Bound,
) -> Outcome {
    let transfer = &node.transfer;
    if owed.is_zero() || transfer.is_zero() {
        return accretive::node(buffers, node, cell, multiplier);
    }
    let Some(hull) = buffers.bounds.hull(transfer, cell) else {
        return Outcome::Unsure;
    };
    if owed.outgrows(hull.order) {
        // Toward the tip of a wedge, any shortage at all is too much.
        return match owed.extent {
            extent if extent.near > 0.0 => Outcome::FailsNear,
            extent if extent.far > 0.0 => Outcome::FailsFar,
            _ => Outcome::Unsure,
        };
    }

    let n = hull.size;
    let mut outcome = Outcome::Holds;
    let difference = &mut buffers.square;
    difference.resize(n * n, ZERO);
    for (x, control) in hull.points() {
        // The control point is `T = x · inverse`.
        let Some((inverse, error)) = control.normalised(x) else {
            outcome = outcome.max(Outcome::Unsure);
            continue;
        };
        let form = multiplier.form(Role::Node, x, n, &mut buffers.product);
        let mut pays = |a: f64| {
            small::adjoint_times(x, x, n, difference);
            for (entry, form) in difference.iter_mut().zip(form) {
                *entry = (form * multiplier.turn() - *entry * (a * inverse)) * inverse;
            }
            let room = STRICT * error * (1.0 + 2.0 * a * inverse * small::magnitude(x));
            small::least_hermitian(ONE, difference, n) > room
        };
        let vanishes =
            accretive::vanishes_at_infinity(cell, control) && owed.extent.whole.is_finite();
        if vanishes || pays(owed.extent.whole) {
            continue;
        }
        let end = if control.end.is_near() && !pays(owed.extent.near) {
            End::Near
        } else if control.end.is_far() && !pays(owed.extent.far) {
            End::Far
        } else {
            End::Neither
        };
        outcome = outcome.max(Outcome::failing_at(end));
    }
    outcome
}
