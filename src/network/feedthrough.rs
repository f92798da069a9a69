//! The loop at infinite frequency, which must be neither ill-posed nor of neutral type.

use super::Network;
use super::closed_loop::{Link, diagonal_blocks};
use crate::error::{Error, ModelError};
use crate::linalg::sparse::{Entry, Pattern};
use crate::linalg::{C64, ONE, dense};
use crate::tolerance::SINGULAR;
use nalgebra::DMatrix;

/// An algebraic loop up to this size is solved densely, with row exchanges.
const DENSE_LOOP: usize = 500;

impl Network {
    fn node_of_row(&self, row: usize) -> String {
        let node = self
            .parts
            .nodes
            .partition_point(|node| node.offset as usize <= row)
            - 1;
        self.nodes[node].name.to_string()
    }

    /// Refuses a loop whose `det(I + T(∞) L(∞))` depends on a delay.
    fn check_retarded(&self) -> Result<(), Error> {
        /// The nodes that a message names.
        const NAMED: usize = 6;
        let descriptor = self.descriptor();
        for (members, links) in diagonal_blocks(2 * self.parts.size, &descriptor.among_ports()) {
            if links.iter().any(|link| link.delay > 0.0) && !delays_cancel(members.len(), &links) {
                let outputs = members.iter().filter(|&&row| row < self.parts.size);
                let mut nodes: Vec<String> = outputs
                    .take(NAMED)
                    .map(|&row| self.node_of_row(row))
                    .collect();
                nodes.dedup();
                return Err(Error::NeutralType { nodes });
            }
        }
        Ok(())
    }

    /// Refuses a network that is empty, or whose `I + T(∞) L(∞)` is singular or of neutral type.
    pub(crate) fn validate(&self) -> Result<(), Error> {
        if self.nodes.is_empty() {
            return Err(Error::Empty);
        }
        if !self.has_feedthrough {
            return Ok(());
        }
        if self.has_delay {
            self.check_retarded()?;
        }
        let infinity = C64::from(f64::INFINITY);
        let nodes = self.transfer(infinity)?;
        let mut weight = Vec::new();
        let mut coupling = vec![Vec::new(); self.parts.size];
        for (k, edge) in self.parts.edges.iter().enumerate() {
            self.write_weight(k, infinity, &mut weight);
            for ((i, j), value) in self.parts.positions(edge).zip(&weight) {
                coupling[i].push((j, value.re));
            }
        }
        // The loop gain T(∞) L(∞). The matrix is singular only if one of its diagonal blocks is.
        let products = nodes
            .entries()
            .iter()
            .flat_map(|&(i, k, t)| coupling[k].iter().map(move |&(j, l)| (i, j, t.re * l)));
        let link = |(row, column, value)| Link {
            row,
            column,
            value,
            delay: 0.0,
        };
        let gains: Vec<Link> = products
            .map(link)
            .filter(|link| link.value != 0.0)
            .collect();
        for (members, entries) in diagonal_blocks(self.parts.size, &gains) {
            if !entries.is_empty() && !is_well_posed(members.len(), &entries)? {
                return Err(Error::IllPosed {
                    node: self.node_of_row(members[0]),
                });
            }
        }
        Ok(())
    }
}

/// Whether `I + G` is safely nonsingular.
fn is_well_posed(size: usize, gains: &[Link]) -> Result<bool, ModelError> {
    if size <= DENSE_LOOP {
        let mut matrix = DMatrix::identity(size, size);
        let mut terms = DMatrix::identity(size, size);
        for &Link {
            row: i,
            column: j,
            value,
            ..
        } in gains
        {
            matrix[(i, j)] += value;
            terms[(i, j)] += value.abs();
        }
        return Ok(dense::safe_inverse(matrix, &terms).is_some());
    }
    let entries: Vec<Entry> = gains
        .iter()
        .map(|link| (link.row, link.column, link.value.into()))
        .chain((0..size).map(|k| (k, k, ONE)))
        .collect();
    let pattern = Pattern::of(size, &entries)?;
    let mut factor = pattern.matrix(entries);
    let terms = factor.eliminate(false);
    Ok((0..size).all(|k| factor.pivot(k).norm() > SINGULAR * terms[k].max(1.0)))
}

/// Whether `det(I − G(s))` is the same without the delayed links, at points that are nothing special.
fn delays_cancel(size: usize, links: &[Link]) -> bool {
    /// Far above rounding. A delayed term this small has its poles far to the left.
    const SAME: f64 = 1e-11;
    if size > DENSE_LOOP {
        return false;
    }
    let determinant = |exponential: &dyn Fn(f64) -> C64| {
        let mut matrix = DMatrix::<C64>::identity(size, size);
        for link in links {
            matrix[(link.row, link.column)] -= exponential(link.delay) * link.value;
        }
        matrix.lu().determinant()
    };
    let without = determinant(&|delay| f64::from(delay == 0.0).into());
    let shortest = links
        .iter()
        .map(|link| link.delay)
        .filter(|&delay| delay > 0.0)
        .fold(f64::INFINITY, f64::min);
    [1.234, 37.89].iter().all(|angle| {
        let with = determinant(&|delay| C64::cis(-angle * delay / shortest));
        (with - without).norm() <= SAME * without.norm()
    })
}
