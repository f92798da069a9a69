//! The loop at infinite frequency, which must be neither ill-posed nor of neutral type.

use super::closed_loop::{Link, diagonal_blocks};
use super::{Network, parts::Source};
use crate::error::{Error, ModelError};
use crate::linalg::sparse::{Entry, Pattern};
use crate::linalg::{C64, ONE, dense, log_product};
use crate::tolerance::SINGULAR;
use nalgebra::DMatrix;

/// An algebraic loop up to this size is solved densely, with row exchanges.
const DENSE_LOOP: usize = 500;

impl Network {
    fn name_at_row(&self, row: usize) -> String {
        self.nodes[self.parts.node_of_row(row)].name.to_string()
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
                    .map(|&row| self.name_at_row(row))
                    .collect();
                nodes.dedup();
                return Err(Error::NeutralType { nodes });
            }
        }
        Ok(())
    }

    fn check_junctions(&self, first: Source) -> Result<(), Error> {
        let refusal = |name: String, cause: &str| {
            Err(Error::Node {
                name,
                cause: ModelError::Invalid(cause.into()),
            })
        };
        let mut nodes = self.nodes.iter().zip(&self.parts.nodes);
        if let Some((node, _)) =
            nodes.find(|(node, part)| node.system.is_junction() && part.edges.is_empty())
        {
            return refusal(node.name.to_string(), "a junction needs an edge");
        }
        if self.has_delay && !self.has_scans() {
            return refusal(
                self.name(first),
                "a junction can make a loop with delays one of neutral type; give the node a response, such as a capacitor's",
            );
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
        if let Some(junction) = self.first_junction {
            self.check_junctions(junction)?;
        }
        if self.first_junction.is_some() || self.has_scans() {
            return Ok(());
        }
        let infinity = C64::from(f64::INFINITY);
        let nodes = self.transfer(infinity)?;
        let mut coupling = vec![Vec::new(); self.parts.size];
        for (i, j, value) in self.coupling_entries(infinity) {
            coupling[i].push((j, value.re));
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
                    node: self.name_at_row(members[0]),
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
    let terms = factor.eliminate_with_terms(false);
    Ok((0..size).all(|k| factor.pivot(k).norm() > SINGULAR * terms[k].max(1.0)))
}

/// Whether `det(I − G(s))` is the same without the delayed links, at points that are nothing special.
fn delays_cancel(size: usize, links: &[Link]) -> bool {
    /// Far above rounding. A delayed term this small has its poles far to the left.
    const SAME: f64 = 1e-11;
    /// Delays that nearly agree part only after many turns, where their angles keep fewer digits.
    const MANY_TURNS: f64 = 1.234e6;
    const SAME_THERE: f64 = 1e-8;
    if size > DENSE_LOOP {
        return false;
    }
    let logarithm = |exponential: &dyn Fn(f64) -> C64| {
        let mut matrix = DMatrix::<C64>::identity(size, size);
        for link in links {
            matrix[(link.row, link.column)] -= exponential(link.delay) * link.value;
        }
        let factors = matrix.lu();
        log_product(
            factors
                .u()
                .diagonal()
                .iter()
                .copied()
                .chain([factors.p().determinant::<C64>()]),
        )
    };
    let without = logarithm(&|delay| f64::from(delay == 0.0).into());
    let delays = || {
        links
            .iter()
            .map(|link| link.delay)
            .filter(|&delay| delay > 0.0)
    };
    let (shortest, longest) = (
        delays().fold(f64::INFINITY, f64::min),
        delays().fold(0.0, f64::max),
    );
    let trials = [
        (1.234 / shortest, SAME),
        (37.89 / shortest, SAME),
        (MANY_TURNS / longest, SAME_THERE),
    ];
    trials.into_iter().all(|(frequency, tolerance)| {
        let with = logarithm(&|delay| C64::cis(-frequency * delay));
        ((with - without).exp() - 1.0).norm() <= tolerance
    })
}
