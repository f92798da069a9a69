//! A point of the contour at which a test is sought, and the components' samples there.

use crate::contour::Path;
use crate::linalg::small;
use crate::network::parts::{NodePart, Parts, Source};
use crate::phase::Sector;
use crate::stability::proof::reach::Buffers;
use crate::stability::proof::{Multiplier, Role};
use crate::transfer::fraction::Fraction;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Probe {
    pub(crate) path: Path,
    pub(crate) at: f64,
    /// Whether to try first the turns by right angles, which suit passive parts at all frequencies.
    pub(crate) is_early: bool,
}

/// What a sample says of a component's phases.
pub(crate) enum Phases {
    /// The component is zero, and suits every turn.
    Zero,
    Within(Sector),
    None,
}

/// A node or an edge, as a test reads it under some multiplier.
pub(crate) struct Component<'a> {
    pub(crate) role: Role,
    pub(crate) source: Source,
    pub(crate) fraction: &'a Fraction,
}

impl<'a> Component<'a> {
    /// Node or edge `k`, counting the nodes first.
    #[inline]
    pub(crate) fn at(parts: &'a Parts, k: usize, multiplier: &Multiplier) -> Self {
        if let Some(node) = parts.nodes.get(k) {
            return Self {
                role: Role::Node,
                source: Source::Node(node.source),
                fraction: &node.transfer,
            };
        }
        let edge = parts.edge_in_turn(k - parts.nodes.len());
        Self {
            role: Role::Edge,
            source: edge.source,
            fraction: multiplier.operand(&edge.weight).0,
        }
    }
}

impl Probe {
    /// On an arc alone, only tests that ignore scale are sought, since they say most of smaller arcs.
    pub(super) fn is_on_open_arc(self) -> bool {
        matches!(self.path, Path::Arc { .. })
    }

    /// The phases of `P T⁻¹` or of `P W`, without the turn.
    #[inline]
    pub(crate) fn phases(
        self,
        buffers: &mut Buffers,
        role: Role,
        fraction: &Fraction,
        multiplier: &Multiplier,
    ) -> Phases {
        let n = fraction.size();
        // Inside an indentation, a matrix is sampled on the rim: its leading term may lack some phases.
        let path = match self.path {
            Path::Disc { centre, radius } if n > 1 => Path::Arc { centre, radius },
            path => path,
        };
        let (value, _) = buffers.bounds.sample(fraction, path, self.at);
        // A node must be strictly accretive, so it may vanish only if it always does.
        let is_zero = match role {
            Role::Node => fraction.is_zero(),
            Role::Edge => small::magnitude(value) == 0.0,
        };
        if is_zero {
            return Phases::Zero;
        }
        Sector::of(multiplier.form(role, value, n, &mut buffers.product), n)
            .map_or(Phases::None, Phases::Within)
    }

    /// The norm, and inside an indentation the power of the radius that it scales with.
    pub(crate) fn gain(self, buffers: &mut Buffers, fraction: &Fraction) -> (f64, i32) {
        let (value, order) = buffers.bounds.sample(fraction, self.path, self.at);
        (small::norm(value, fraction.size()), order)
    }

    /// `‖T_n‖ Σ ‖W_e‖` at one node; infinite if it grows toward the centre of an indentation.
    pub(crate) fn loop_gain(self, buffers: &mut Buffers, parts: &Parts, node: &NodePart) -> f64 {
        self.loop_gain_with(buffers, parts, node, |buffers, edge| {
            self.gain(buffers, &parts.edges[edge].weight.core)
        })
    }

    /// The same, given the [gain](Self::gain) of each edge's core.
    pub(crate) fn loop_gain_with(
        self,
        buffers: &mut Buffers,
        parts: &Parts,
        node: &NodePart,
        gain_of: impl Fn(&mut Buffers, usize) -> (f64, i32),
    ) -> f64 {
        let (own, own_order) = self.gain(buffers, &node.transfer);
        if own == 0.0 {
            return 0.0;
        }
        let mut edges = 0.0;
        for &k in &node.edges {
            let weight = &parts.edges[k as usize].weight;
            let (gain, order) = gain_of(buffers, k as usize);
            edges += if gain > 0.0 && own_order + order < 0 {
                f64::INFINITY
            } else {
                gain * weight.gain()
            };
        }
        own * edges
    }
}

/// The larger of two values with their places; the earlier place on a tie, whatever the threads do.
pub(super) fn larger<P: Ord>(a: (f64, P), b: (f64, P)) -> (f64, P) {
    if b.0 > a.0 || (b.0 == a.0 && b.1 < a.1) {
        b
    } else {
        a
    }
}
