//! Fills the sparse matrix, in the order of its slots.

use super::{Determinant, EdgeEnd, EdgePlace};
use crate::linalg::{C64, ZERO, scatter, small};

/// The relative change of every term that reveals how much of a determinant is rounding.
const JITTER: f64 = 4.0 * f64::EPSILON;

/// An addition that errs as much as a rounded one may, differently at each point `s`.
pub(super) fn with_jitter(s: C64) -> impl FnMut(&mut C64, C64) {
    let mut seed = s.re.to_bits() >> 1;
    move |entry, term| {
        seed += 2;
        let direction = C64::new(2.0 * scatter(seed) - 1.0, 2.0 * scatter(seed + 1) - 1.0);
        *entry += term;
        *entry += direction * (JITTER * entry.l1_norm().max(term.l1_norm()));
    }
}

/// A matrix that is being filled.
struct Assembly<'a, Add> {
    values: &'a mut [C64],
    /// The slots that are still to come.
    slots: &'a [u32],
    add: Add,
}

impl<Add: FnMut(&mut C64, C64)> Assembly<'_, Add> {
    #[inline(always)]
    fn add(&mut self, terms: &[C64], sign: f64) {
        let (slots, later) = self.slots.split_at(terms.len());
        self.slots = later;
        for (&slot, &term) in slots.iter().zip(terms) {
            if let Some(entry) = self.values.get_mut(slot as usize) {
                (self.add)(entry, term * sign);
            }
        }
    }
}

/// An edge's response, and room for its product with one node's block.
struct Buffers<'a> {
    weight: &'a mut [C64],
    product: &'a mut [C64],
}

impl Determinant<'_> {
    /// Adds `diagonal`, and `left · W_e(s)` for every edge. Both are block diagonal.
    #[inline(always)]
    pub(super) fn add_terms(
        &self,
        s: C64,
        diagonal: &[C64],
        left: Option<&[C64]>,
        values: &mut [C64],
        add: impl FnMut(&mut C64, C64),
    ) {
        let mut assembly = Assembly {
            values,
            slots: &self.slots,
            add,
        };
        assembly.add(diagonal, 1.0);
        let Some(left) = left else { return };

        let largest = self.edge_places.iter().map(|edge| edge.size as usize).max();
        let mut weight = vec![ZERO; largest.unwrap_or(0).pow(2)];
        let mut product = weight.clone();
        for (k, edge) in self.edge_places.iter().enumerate() {
            let size = edge.size as usize;
            self.responses
                .write(self.nodes.len() + k, s, &mut weight[..size * size]);
            let ends = &self.ends[edge.ends.start as usize..edge.ends.end as usize];
            let buffers = Buffers {
                weight: &mut weight,
                product: &mut product,
            };
            // With constant sizes, the compiler unrolls the loops.
            match (size, self.network.parts.common_ports) {
                (1, Some(1)) => add_edge(edge, 1, ends, |_| 1, left, buffers, &mut assembly),
                (2, Some(1)) => add_edge(edge, 2, ends, |_| 1, left, buffers, &mut assembly),
                (2, Some(2)) => add_edge(edge, 2, ends, |_| 2, left, buffers, &mut assembly),
                _ => add_edge(
                    edge,
                    size,
                    ends,
                    |end| end.ports as usize,
                    left,
                    buffers,
                    &mut assembly,
                ),
            }
        }
    }
}

#[inline(always)]
fn add_edge(
    edge: &EdgePlace,
    size: usize,
    ends: &[EdgeEnd],
    ports_of: impl Fn(&EdgeEnd) -> usize,
    left: &[C64],
    buffers: Buffers,
    assembly: &mut Assembly<impl FnMut(&mut C64, C64)>,
) {
    let mut first_row = 0;
    for (side, end) in ends.iter().enumerate() {
        let ports = ports_of(end);
        let product = &mut buffers.product[..ports * size];
        if let Some(first_entry) = end.first_entry {
            let block = &left[first_entry as usize..][..ports * ports];
            let rows = &buffers.weight[first_row * size..][..ports * size];
            small::multiply_blocks(block, ports, rows, size, product);
        }
        if edge.is_undirected {
            // The rows are `[M, −M]` at the first node and `[−M, M]` at the second.
            let sign = if side == 0 { 1.0 } else { -1.0 };
            for row in product.chunks_exact(size) {
                assembly.add(row, sign);
                assembly.add(row, -sign);
            }
        } else {
            assembly.add(product, 1.0);
            first_row += ports;
        }
    }
}
