//! The matrix `F = Y + L` as a sum of *shares* `U M(s) Vᵀ`, with constant real `U` and `V`.
//!
//! `U` and `V` leave out each component's kernels, so that the error of a stiff edge acts on the
//! difference of its ends only. A node whose `T_n` has no inverse is *bordered*: `F` becomes
//! `[[F, E], [−Eᵀ, T_n]]` without `Y_n`, where `E` places the node's ports. Either way,
//! `det F = det(I + T L) · Π det Y_n`, over the nodes that are not bordered.

use crate::contour::Of;
use crate::linalg::{C64, ZERO, small, sparse::Entry};
use crate::network::parts::{EdgePart, NodePart, Parts};
use crate::stability::proof::block::Block;
use crate::transfer::fraction::Fraction;
use crate::transfer::{Structure, System};
use nalgebra::DMatrix;

/// A node is bordered if its determinant is below this share of its terms at a point without meaning.
const SINGULAR_NODE: f64 = 1e-10;
/// That point, as a multiple of the node's own scale.
const GENERIC_POINT: C64 = C64::new(0.577, 0.831);

/// An entry of `U` or `V`.
#[derive(Clone, Copy)]
pub(crate) struct Tap {
    /// A row of `F`.
    pub(crate) row: usize,
    /// A row of `M`.
    pub(crate) port: usize,
    pub(crate) factor: f64,
}

pub(crate) struct Share {
    /// `M` is this fraction, or its inverse.
    pub(super) fraction: Fraction,
    pub(super) of: Of,
    /// `U`.
    pub(super) left: Vec<Tap>,
    /// `V`.
    pub(super) right: Vec<Tap>,
}

impl Share {
    /// Writes `M` at one point, by rows. `None` at a node's zero.
    fn write_value(&self, s: C64, value: &mut Vec<C64>) -> Option<()> {
        let n = self.fraction.size();
        self.fraction.write_value(s, small::cleared(value, n * n));
        (self.of == Of::Fraction || small::invert(&value.clone(), n, value)).then_some(())
    }
}

/// Which nodes are bordered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Bordered {
    /// Those whose `T_n` is singular at all frequencies.
    SingularNodes,
    /// This doubles the size, but passes the nodes' zeros and reaches infinity.
    AllNodes,
}

pub(crate) struct Shares<'a> {
    pub(super) block: &'a Block<'a>,
    /// Those that depend on `s`, and the nodes' inverses.
    pub(super) varying: Vec<Share>,
    pub(super) constant: Vec<Share>,
    /// Where each varying share's entries start when all are listed one after another, and their end.
    pub(super) starts: Vec<usize>,
    /// The rows of each node, and of each border.
    groups: Vec<std::ops::Range<usize>>,
}

/// `factor · I`, at the rows from `first` on.
fn taps(first: usize, ports: usize, factor: f64) -> impl Iterator<Item = Tap> + Clone {
    (0..ports).map(move |port| Tap {
        row: first + port,
        port,
        factor,
    })
}

fn is_singular(transfer: &Fraction) -> bool {
    let n = transfer.size();
    let mut value = vec![ZERO; n * n];
    transfer.write_value(GENERIC_POINT * transfer.scale(), &mut value);
    small::sensitivity_of_determinant(&value, n) * SINGULAR_NODE > 1.0
}

/// The mean of a directed weight's two directions and half their difference, if the second is small.
///
/// The mean is an undirected edge, whose large error acts on the difference of its ends only.
fn nearly_even(whole: &Fraction, d: usize) -> Option<[Fraction; 2]> {
    /// Beyond this share of the mean, the difference has as large an error as either direction.
    const SMALL_DIFFERENCE: f64 = 0.5;
    let halves = |second: f64| {
        DMatrix::from_fn(d, 2 * d, |i, j| match j.checked_sub(i) {
            Some(0) => 0.5,
            Some(offset) if offset == d => 0.5 * second,
            _ => 0.0,
        })
    };
    let mean = whole.between(&halves(-1.0), &halves(-1.0).transpose())?;
    let half_difference = whole.between(&halves(1.0), &halves(-1.0).transpose())?;
    let size_of = |fraction: &Fraction| {
        let mut value = vec![ZERO; d * d];
        fraction.write_value(GENERIC_POINT * whole.scale(), &mut value);
        small::magnitude(&value)
    };
    // A difference that rounds to 0 would be dropped, and its rounding error with it.
    let is_small =
        !half_difference.is_zero() && size_of(&half_difference) < SMALL_DIFFERENCE * size_of(&mean);
    is_small.then_some([mean, half_difference])
}

impl<'a> Shares<'a> {
    /// `None` if a coefficient is out of range.
    pub(crate) fn new(block: &'a Block<'a>, bordered: Bordered) -> Option<Self> {
        let parts = block.plain();
        let rows_of =
            |node: &NodePart| node.offset as usize..node.offset as usize + node.transfer.size();
        let groups = parts.nodes.iter().map(rows_of).collect();
        let mut shares = Self {
            block,
            varying: Vec::new(),
            constant: Vec::new(),
            starts: vec![0],
            groups,
        };
        for node in &parts.nodes {
            if bordered == Bordered::AllNodes || is_singular(&node.transfer) {
                shares.border(node)?;
            } else {
                let own: Vec<Tap> = taps(node.offset as usize, node.transfer.size(), 1.0).collect();
                shares.push(Share {
                    fraction: node.transfer.clone(),
                    of: Of::Inverse,
                    left: own.clone(),
                    right: own,
                });
            }
        }
        for edge in &parts.edges {
            shares.add_edge(parts, edge)?;
        }
        Some(shares)
    }

    /// The number of rows of `F`.
    pub(crate) fn size(&self) -> usize {
        self.groups.last().map_or(0, |rows| rows.end)
    }

    /// The rows of each node, and then of each border.
    pub(crate) fn groups(&self) -> &[std::ops::Range<usize>] {
        &self.groups
    }

    /// The entries of `F` at one point, without any bound on their error. `None` at a node's zero.
    pub(crate) fn entries_at(&self, s: C64) -> Option<Vec<Entry>> {
        let mut entries = Vec::new();
        let mut value = Vec::new();
        for share in self.varying.iter().chain(&self.constant) {
            let n = share.fraction.size();
            share.write_value(s, &mut value)?;
            for u in &share.left {
                let with = |v: &Tap| {
                    (
                        u.row,
                        v.row,
                        value[u.port * n + v.port] * u.factor * v.factor,
                    )
                };
                entries.extend(share.right.iter().map(with));
            }
        }
        Some(entries)
    }

    /// For each row, about the size of its node's `Y_n` at one point; 0 where that is bordered.
    pub(crate) fn sizes_of_nodes_at(&self, s: C64) -> Vec<f64> {
        let mut value = Vec::new();
        self.sizes_of_nodes(|share| {
            self.varying[share]
                .write_value(s, &mut value)
                .map_or(0.0, |()| small::magnitude(&value))
        })
    }

    /// The same for any measure of size, which is given the index of the node's varying share.
    pub(super) fn sizes_of_nodes(&self, mut size_of: impl FnMut(usize) -> f64) -> Vec<f64> {
        let mut sizes = vec![0.0; self.size()];
        for (index, share) in self.varying.iter().enumerate() {
            if share.of == Of::Inverse {
                let size = size_of(index);
                share.left.iter().for_each(|tap| sizes[tap.row] = size);
            }
        }
        sizes
    }

    fn push(&mut self, share: Share) {
        if share.fraction.is_constant() && share.of == Of::Fraction {
            self.constant.push(share);
        } else {
            self.starts
                .push(self.starts[self.varying.len()] + share.fraction.entries());
            self.varying.push(share);
        }
    }

    fn add(
        &mut self,
        fraction: Fraction,
        left: impl Iterator<Item = Tap>,
        right: impl Iterator<Item = Tap>,
    ) {
        if !fraction.is_zero() {
            self.push(Share {
                fraction,
                of: Of::Fraction,
                left: left.collect(),
                right: right.collect(),
            });
        }
    }

    fn border(&mut self, node: &NodePart) -> Option<()> {
        let d = node.transfer.size();
        let own = |factor| taps(node.offset as usize, d, factor);
        let first = self.size();
        let border = |factor| taps(first, d, factor);
        self.groups.push(first..first + d);
        let identity = System::constant(DMatrix::identity(d, d))
            .ok()?
            .fraction()?
            .clone();
        self.add(identity.clone(), own(1.0), border(1.0));
        self.add(identity, border(-1.0), own(1.0));
        self.add(node.transfer.clone(), border(1.0), border(1.0));
        Some(())
    }

    fn add_edge(&mut self, parts: &Parts, edge: &EdgePart) -> Option<()> {
        let weight = &edge.weight;
        let rows: Vec<usize> = parts.rows(&edge.nodes).map(|(_, row)| row).collect();
        let d = rows.len() / 2;
        let end = |side: usize, factor: f64| taps(rows[side * d], d, factor);
        match (weight.structure, weight.map()) {
            (Structure::Undirected, _) => {
                let difference = end(0, 1.0).chain(end(1, -1.0));
                self.add(weight.core.clone(), difference.clone(), difference);
            }
            (Structure::Directed, _)
                if let Some([mean, half_difference]) = nearly_even(&weight.core, d) =>
            {
                let difference = end(0, 1.0).chain(end(1, -1.0));
                self.add(mean, difference.clone(), difference.clone());
                self.add(half_difference, end(0, 1.0).chain(end(1, 1.0)), difference);
            }
            (Structure::Directed, _) => {
                // Each direction reads the difference, but acts on one node only.
                for side in 0..2 {
                    let block = weight
                        .core
                        .rearranged(d, |i, j| ((side * d + i) * 2 * d + side * d + j, 1.0))?;
                    self.add(
                        block,
                        end(side, 1.0),
                        end(side, 1.0).chain(end(1 - side, -1.0)),
                    );
                }
            }
            (_, Some(map)) => {
                let all = (0..map.matrix.nrows()).flat_map(|port| {
                    rows.iter().enumerate().map(move |(k, &row)| Tap {
                        row,
                        port,
                        factor: map.matrix[(port, k)],
                    })
                });
                let transposed = all.filter(|tap| tap.factor != 0.0);
                self.add(weight.core.clone(), transposed.clone(), transposed);
            }
            (_, None) => {
                let identity = rows.iter().enumerate().map(|(port, &row)| Tap {
                    row,
                    port,
                    factor: 1.0,
                });
                self.add(weight.core.clone(), identity.clone(), identity);
            }
        }
        Some(())
    }
}
