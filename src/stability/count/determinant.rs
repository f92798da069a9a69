//! The logarithm of the closed loop's characteristic polynomial, from one sparse factorisation.

use crate::error::ModelError;
use crate::linalg::sparse::{Factor, Pattern};
use crate::linalg::{C64, I, ONE, ZERO, scatter, small};
use crate::network::Network;
use crate::stability::certificate::multiplier::Multiplier;
use std::cell::Cell;

/// The relative change of every term that reveals how much of a determinant is rounding.
const JITTER: f64 = 4.0 * f64::EPSILON;
/// Marks an entry between strong components, which the determinant does not depend on.
const UNUSED: u32 = u32::MAX;

pub(crate) struct Determinant<'a> {
    network: &'a Network,
    pattern: Pattern,
    /// Where each entry goes: first those of the nodes' blocks, then of the edges', by rows.
    slots: Vec<u32>,
    /// Where each node's block starts in that list.
    blocks: Vec<usize>,
    pub(super) modes: Vec<C64>,
    pub(super) factorisations: Cell<usize>,
}

/// `Σ ln z`, with the angle modulo a turn, at the cost of a product.
fn log_product(factors: impl Iterator<Item = C64>) -> C64 {
    let (mut product, mut taken_out) = (ONE, 0.0);
    for factor in factors {
        product *= factor;
        let size = product.l1_norm();
        if !(1e-60..1e60).contains(&size) {
            (product, taken_out) = (product / size, taken_out + size.ln());
        }
    }
    product.ln() + taken_out
}

impl<'a> Determinant<'a> {
    pub(crate) fn new(network: &'a Network) -> Result<Self, ModelError> {
        let parts = &network.parts;
        // A component without a fraction hides its structure, so nothing can be left out.
        let labels = network.oversized.is_none().then(|| parts.strong_components().label);
        let owners: Vec<usize> = parts
            .nodes
            .iter()
            .enumerate()
            .flat_map(|(k, node)| std::iter::repeat_n(k, node.transfer.size()))
            .collect();
        let used = |&(i, j): &(usize, usize)| {
            labels.as_ref().is_none_or(|labels| labels[owners[i]] == labels[owners[j]])
        };
        let pattern = Pattern::new(parts.size, parts.loop_positions().filter(used))?;
        let slots = parts
            .loop_positions()
            .map(
                |position| if used(&position) { pattern.slot(position.0, position.1) as u32 } else { UNUSED },
            )
            .collect();
        let mut blocks = vec![0];
        parts.nodes.iter().for_each(|node| blocks.push(blocks[blocks.len() - 1] + node.transfer.entries()));
        Ok(Self {
            network,
            pattern,
            slots,
            blocks,
            modes: network.modes().collect(),
            factorisations: Cell::new(0),
        })
    }

    /// Every node's block, one after another.
    fn blocks_of(&self, mut write: impl FnMut(usize, usize, &mut [C64])) -> Vec<C64> {
        let mut values = vec![ZERO; self.blocks[self.blocks.len() - 1]];
        for (k, range) in self.blocks.windows(2).enumerate() {
            write(k, self.network.parts.ports(k as u32), &mut values[range[0]..range[1]]);
        }
        values
    }

    fn transfers(&self, s: C64) -> Vec<C64> {
        self.blocks_of(|k, _, out| self.network.nodes[k].system.write_response(s, out))
    }

    fn identities(&self) -> Vec<C64> {
        self.blocks_of(|_, d, out| Multiplier::IDENTITY.write(d, out))
    }

    /// Factorises `diagonal + left · L(s)`, both block diagonal; without `left`, `diagonal` alone.
    fn factorise(&self, s: C64, diagonal: &[C64], left: Option<&[C64]>, jitter: bool) -> Factor<'_> {
        let (mut matrix, mut next) = (self.pattern.zeros(), 0);
        let seed = (self.factorisations.get() as u64) << 40;
        let mut place = |values: &[C64]| {
            for (k, (&slot, &value)) in self.slots[next..].iter().zip(values).enumerate() {
                let Some(entry) = matrix.values.get_mut(slot as usize) else { continue };
                *entry += value;
                if jitter {
                    let draw = |part: usize| 2.0 * scatter(seed + (2 * (next + k) + part) as u64) - 1.0;
                    *entry += C64::new(draw(0), draw(1)) * (JITTER * entry.l1_norm().max(value.l1_norm()));
                }
            }
            next += values.len();
        };
        place(diagonal);
        if let Some(left) = left {
            let (mut weight, mut rows) = (Vec::new(), Vec::new());
            for (k, edge) in self.network.parts.edges.iter().enumerate() {
                self.network.write_weight(k, s, &mut weight);
                let (n, mut first) = (edge.weight.size(), 0);
                rows.resize(n * n, ZERO);
                for &node in &edge.nodes {
                    let d = self.network.parts.ports(node);
                    let (block, span) = (&left[self.blocks[node as usize]..], first * n..(first + d) * n);
                    small::multiply_blocks(block, d, &weight[span.clone()], n, &mut rows[span]);
                    first += d;
                }
                place(&rows);
            }
        }
        self.factorisations.set(self.factorisations.get() + 1);
        matrix.eliminate(false);
        matrix
    }

    /// `ln det(I + T L)`, with the angle modulo a turn.
    pub(super) fn log_return_difference(&self, s: C64, jitter: bool) -> C64 {
        log_product(
            self.factorise(s, &self.identities(), Some(&self.transfers(s)), jitter).pivots().iter().copied(),
        )
    }

    /// The same times the components' characteristic polynomials. No component's pole can then
    /// hide a closed-loop pole beside it.
    pub(super) fn log_characteristic(&self, s: C64) -> C64 {
        self.log_return_difference(s, false) + log_product(self.modes.iter().map(|mode| s - mode))
    }

    /// The change in the angle of the components' polynomials from `i·from` to `i·to`.
    pub(super) fn modal_turn(&self, from: f64, to: f64) -> f64 {
        self.modes
            .iter()
            .map(|mode| (if to.is_finite() { I * to - mode } else { I } * (I * from - mode).conj()).arg())
            .sum()
    }

    /// The angle of `det(I + T L)` as a single-valued function on a band that a local test clears.
    /// The matrices factorised have definite Hermitian parts, so no pivot leaves the right half-plane.
    pub(super) fn band_angle(&self, frequency: f64, multiplier: Option<&Multiplier>) -> f64 {
        let s = C64::new(0.0, frequency);
        let angle = |factor: Factor| factor.pivots().iter().map(|pivot| pivot.arg()).sum::<f64>();
        let transfers = self.transfers(s);
        let Some(multiplier) = multiplier else {
            return angle(self.factorise(s, &self.identities(), Some(&transfers), false));
        };
        // A node whose output vanishes drops out: its rows are those of the identity.
        let block = |k: usize| &transfers[self.blocks[k]..self.blocks[k + 1]];
        let left = self.blocks_of(|k, d, out| {
            if small::magnitude(block(k)) > 0.0 {
                multiplier.write(d, out)
            }
        });
        let mut inverse = Vec::new();
        let diagonal = self.blocks_of(|k, d, out| {
            if small::invert(block(k), d, small::cleared(&mut inverse, d * d)) {
                small::multiply_blocks(&left[self.blocks[k]..], d, &inverse, d, out);
            } else {
                Multiplier::IDENTITY.write(d, out);
            }
        });
        angle(self.factorise(s, &diagonal, Some(&left), false))
            - angle(self.factorise(s, &diagonal, None, false))
    }
}
