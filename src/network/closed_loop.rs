//! The closed loop in state space.

use super::{Network, parts::Source};
use crate::error::{Error, ModelError};
use crate::linalg::eigen::Element;
use crate::linalg::sparse::{Entry, Pattern};
use crate::linalg::{C64, ONE, dense, graph, sparse};
use crate::{limits, tolerance::SINGULAR};
use nalgebra::DMatrix;

/// An algebraic loop up to this size is solved densely, with row exchanges.
const DENSE_LOOP: usize = 500;

type Real = (usize, usize, f64);

/// The closed loop before its ports are eliminated. The unknowns are all states `ξ`, then the
/// nodes' outputs `x`, then their inputs `u`; `(ξ̇, x, u)` equals the matrix times `(ξ, x, u)`.
#[derive(Debug, Clone)]
pub(crate) struct Descriptor {
    pub(crate) entries: Vec<Real>,
    /// The component that each state belongs to.
    pub(crate) owners: Vec<Source>,
    pub(crate) size: usize,
}

/// Where the rows of an edge's outputs, and the columns of its inputs, begin in a larger matrix.
pub(super) struct Offsets {
    pub(super) outputs: usize,
    pub(super) inputs: usize,
}

impl Network {
    /// Emits the entries of one edge's `[A B; C D]`. Its states are numbered from `next`; its
    /// outputs and inputs by their rows in `L`, shifted by the two `offsets`.
    pub(super) fn edge_entries(
        &self,
        edge: usize,
        next: &mut usize,
        offsets: Offsets,
        mut emit: impl FnMut(usize, usize, f64),
    ) {
        let rows: Vec<usize> = self
            .parts
            .rows(&self.parts.edges[edge].nodes)
            .map(|(_, row)| row)
            .collect();
        for channel in self.edges[edge].weight.channels() {
            let n = channel.system.states();
            // Index k of the channel is a state, with one place in the whole, or a port, which
            // the channel's map spreads over the nodes' ports.
            let spread = |k: usize, offset: usize, map: &dyn Fn(usize, usize) -> f64| {
                if k < n {
                    return vec![(*next + k, 1.0)];
                }
                (0..rows.len())
                    .map(|r| (offset + rows[r], map(r, k - n)))
                    .filter(|(_, factor)| *factor != 0.0)
                    .collect()
            };
            for (i, j, value) in channel.system.entries() {
                let sources = spread(j, offsets.inputs, &|r, port| channel.input[(port, r)]);
                for (row, left) in spread(i, offsets.outputs, &|r, port| channel.output[(r, port)])
                {
                    for &(column, right) in &sources {
                        emit(row, column, left * value * right);
                    }
                }
            }
            *next += n;
        }
    }

    pub(crate) fn descriptor(&self) -> Descriptor {
        if let Some(descriptor) = &self.true_loop {
            return Descriptor::clone(descriptor);
        }
        let owners: Vec<Source> = self
            .systems()
            .flat_map(|(source, system)| std::iter::repeat_n(source, system.states()))
            .collect();
        let outputs = owners.len();
        let inputs = owners.len() + self.parts.size;
        let mut entries = Vec::new();
        let mut next = 0;
        for (node, part) in self.nodes.iter().zip(&self.parts.nodes) {
            let n = node.system.states();
            let place = |k: usize, ports: usize| {
                if k < n {
                    next + k
                } else {
                    ports + part.offset as usize + k - n
                }
            };
            entries.extend(
                node.system
                    .entries()
                    .map(|(i, j, value)| (place(i, outputs), place(j, inputs), value)),
            );
            next += n;
        }
        for edge in 0..self.edges.len() {
            // An edge reads the nodes' outputs and feeds their inputs, negated: u = −L x.
            let offsets = Offsets {
                outputs: inputs,
                inputs: outputs,
            };
            self.edge_entries(edge, &mut next, offsets, |i, j, value| {
                entries.push((i, j, if i < inputs { value } else { -value }))
            });
        }
        Descriptor {
            entries,
            owners,
            size: inputs + self.parts.size,
        }
    }

    /// Refuses a network that is empty, or whose `I + T(∞) L(∞)` is singular.
    pub(crate) fn validate(&self) -> Result<(), Error> {
        if self.nodes.is_empty() {
            return Err(Error::Empty);
        }
        if !self.has_feedthrough {
            return Ok(());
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
        let gains: Vec<Real> = products.filter(|&(_, _, value)| value != 0.0).collect();
        for (members, entries) in diagonal_blocks(self.parts.size, &gains) {
            if !entries.is_empty() && !is_well_posed(members.len(), &entries)? {
                let node = self
                    .parts
                    .nodes
                    .partition_point(|node| node.offset as usize <= members[0])
                    - 1;
                return Err(Error::IllPosed {
                    node: self.nodes[node].name.to_string(),
                });
            }
        }
        Ok(())
    }
}

/// Whether `I + G` is safely nonsingular.
fn is_well_posed(size: usize, gains: &[Real]) -> Result<bool, ModelError> {
    if size <= DENSE_LOOP {
        let mut matrix = DMatrix::identity(size, size);
        let mut terms = DMatrix::identity(size, size);
        for &(i, j, value) in gains {
            matrix[(i, j)] += value;
            terms[(i, j)] += value.abs();
        }
        return Ok(dense::safe_inverse(matrix, &terms).is_some());
    }
    let entries: Vec<Entry> = gains
        .iter()
        .map(|&(i, j, value)| (i, j, value.into()))
        .chain((0..size).map(|k| (k, k, ONE)))
        .collect();
    let pattern = Pattern::of(size, &entries)?;
    let mut factor = pattern.matrix(entries);
    let terms = factor.eliminate(false);
    Ok((0..size).all(|k| factor.pivot(k).norm() > SINGULAR * terms[k].max(1.0)))
}

/// The irreducible diagonal blocks of a matrix: each one's indices, and its entries renumbered.
fn diagonal_blocks(
    size: usize,
    entries: &[Real],
) -> impl Iterator<Item = (Vec<usize>, Vec<Real>)> + use<> {
    let arcs: Vec<_> = entries.iter().map(|&(i, j, _)| (i, j)).collect();
    let components = graph::strong_components(size, &arcs);
    let local = components.positions();
    let mut blocks = vec![Vec::new(); components.members.len()];
    for &(i, j, value) in entries
        .iter()
        .filter(|&&(i, j, _)| components.label[i] == components.label[j])
    {
        blocks[components.label[i]].push((local[i], local[j], value));
    }
    components.members.into_iter().zip(blocks)
}

impl Descriptor {
    /// The entries of the state matrix, with the ports eliminated one algebraic loop at a time.
    pub(crate) fn state_matrix(&self) -> Result<Vec<Element>, ModelError> {
        let states = self.owners.len();
        let mut rows = vec![Vec::new(); self.size];
        for &(i, j, value) in &self.entries {
            rows[i].push((j, value));
        }
        let among_ports = self.entries.iter().filter(|&&(i, j, _)| i.min(j) >= states);
        let among_ports: Vec<Real> = among_ports
            .map(|&(i, j, value)| (i - states, j - states, value))
            .collect();
        // Each unknown in terms of the states. Blocks come in an order that has their sources first.
        let mut solved: Vec<Row> = vec![Row::new(); self.size];
        for (state, row) in solved[..states].iter_mut().enumerate() {
            row.insert(state, Sum::from(1.0));
        }
        for (members, gains) in diagonal_blocks(self.size - states, &among_ports) {
            // What the states and the earlier blocks feed into this block.
            let mut driven: Vec<_> = members
                .iter()
                .map(|&k| {
                    combine(
                        rows[states + k]
                            .iter()
                            .map(|&(j, value)| (value.into(), &solved[j])),
                    )
                })
                .collect();
            if !gains.is_empty() {
                driven = close_loop(&driven, &gains)?;
            }
            for (&k, row) in members.iter().zip(driven) {
                solved[states + k] = row;
            }
        }
        let rates = (0..states).flat_map(|i| {
            combine(rows[i].iter().map(|&(j, value)| (value.into(), &solved[j])))
                .into_iter()
                .map(move |(column, Sum { value, terms })| Element {
                    row: i,
                    column,
                    value,
                    terms,
                })
        });
        Ok(rates.collect())
    }

    /// The entries of the pencil whose solves apply `(shift − A)⁻¹` to the states.
    pub(crate) fn shifted(&self, shift: C64) -> impl Iterator<Item = sparse::Entry> {
        let diagonal =
            (0..self.size).map(move |k| (k, k, if k < self.owners.len() { shift } else { ONE }));
        diagonal.chain(
            self.entries
                .iter()
                .map(|&(i, j, value)| (i, j, (-value).into())),
        )
    }
}

/// Solves the algebraic loop `z = G z + driven` for `z`.
fn close_loop(driven: &[Row], gains: &[Real]) -> Result<Vec<Row>, ModelError> {
    let size = driven.len();
    ModelError::check_limit(
        "the size of the algebraic loop",
        size,
        limits::DENSE_STATES / 2,
    )?;
    let identity = DMatrix::identity(size, size);
    let mut matrix = identity.clone();
    let mut terms = identity.clone();
    for &(i, j, value) in gains {
        matrix[(i, j)] -= value;
        terms[(i, j)] += value.abs();
    }
    let inverse = dense::solve(matrix, &identity).ok_or(ModelError::Singular {
        what: "the algebraic loop",
    })?;
    // To first order, an error `E` in the matrix changes its inverse `X` by `X E X`.
    let inverse_terms = inverse.abs() * terms * inverse.abs();
    let factor = |i: usize, j: usize| Sum {
        value: inverse[(i, j)],
        terms: inverse_terms[(i, j)],
    };
    let solution = |i: usize| combine((0..size).map(|j| (factor(i, j), &driven[j])));
    Ok((0..size).map(solution).collect())
}

/// A sum, and the sum of its absolute terms, which its rounding error scales with.
#[derive(Clone, Copy, Default)]
struct Sum {
    value: f64,
    terms: f64,
}

impl From<f64> for Sum {
    fn from(value: f64) -> Self {
        Self {
            value,
            terms: value.abs(),
        }
    }
}

/// The coefficients of the states in one unknown.
type Row = std::collections::BTreeMap<usize, Sum>;

/// A linear combination of sparse rows.
fn combine<'a>(rows: impl Iterator<Item = (Sum, &'a Row)>) -> Row {
    let mut combined = Row::new();
    for (factor, row) in rows.filter(|(factor, _)| factor.terms > 0.0) {
        for (&state, entry) in row {
            let sum = combined.entry(state).or_default();
            sum.value += factor.value * entry.value;
            sum.terms += factor.terms * entry.terms;
        }
    }
    combined
}
