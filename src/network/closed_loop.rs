//! The closed loop in state space.

use super::{Network, parts::Source};
use crate::error::ModelError;
use crate::limits;
use crate::linalg::eigen::Element;
use crate::linalg::{C64, ONE, dense, graph, sparse};
use crate::tolerance::ROUNDING;
use nalgebra::DMatrix;

/// A term `value · e^{−s · delay}` of a matrix.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Link {
    pub(crate) row: usize,
    pub(crate) column: usize,
    pub(crate) value: f64,
    pub(crate) delay: f64,
}

impl Link {
    pub(crate) fn at(self, s: C64) -> C64 {
        if self.delay == 0.0 {
            self.value.into()
        } else {
            (-s * self.delay).exp() * self.value
        }
    }
}

/// The closed loop before its ports are eliminated. The unknowns are all states `ξ`, then the
/// nodes' outputs `x`, then their inputs `u`; `(ξ̇, x, u)` equals the matrix times `(ξ, x, u)`.
#[derive(Debug, Clone)]
pub(crate) struct Descriptor {
    pub(crate) entries: Vec<Link>,
    /// The component that each state belongs to.
    pub(crate) owners: Vec<Source>,
    pub(crate) size: usize,
    /// The outputs of junctions, ascending. Their rows have 0 in place of `x`, and so say `u = 0`.
    pub(crate) junctions: Vec<usize>,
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
        mut emit: impl FnMut(Link),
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
            for (i, j, value, delay) in channel.system.entries() {
                let sources = spread(j, offsets.inputs, &|r, port| channel.input[(port, r)]);
                for (row, left) in spread(i, offsets.outputs, &|r, port| channel.output[(r, port)])
                {
                    for &(column, right) in &sources {
                        emit(Link {
                            row,
                            column,
                            value: left * value * right,
                            delay,
                        });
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
            entries.extend(node.system.entries().map(|(i, j, value, delay)| Link {
                row: place(i, outputs),
                column: place(j, inputs),
                value,
                delay,
            }));
            next += n;
        }
        for edge in 0..self.edges.len() {
            // An edge reads the nodes' outputs and feeds their inputs, negated: u = −L x.
            let offsets = Offsets {
                outputs: inputs,
                inputs: outputs,
            };
            self.edge_entries(edge, &mut next, offsets, |link| {
                let value = if link.row < inputs {
                    link.value
                } else {
                    -link.value
                };
                entries.push(Link { value, ..link })
            });
        }
        let junctions =
            (0..self.nodes.len() as u32).filter(|&k| self.nodes[k as usize].system.is_junction());
        Descriptor {
            junctions: self
                .parts
                .rows(&junctions.collect::<Vec<_>>())
                .map(|(_, row)| outputs + row)
                .collect(),
            entries,
            owners,
            size: inputs + self.parts.size,
        }
    }
}

/// The irreducible diagonal blocks of a matrix: each one's indices, and its entries renumbered.
pub(crate) fn diagonal_blocks(
    size: usize,
    entries: &[Link],
) -> impl Iterator<Item = (Vec<usize>, Vec<Link>)> + use<> {
    let arcs: Vec<_> = entries.iter().map(|link| (link.row, link.column)).collect();
    let components = graph::strong_components(size, &arcs);
    let local = components.positions();
    let mut blocks = vec![Vec::new(); components.members.len()];
    for &link in entries {
        let label = components.label[link.row];
        if label == components.label[link.column] {
            blocks[label].push(Link {
                row: local[link.row],
                column: local[link.column],
                ..link
            });
        }
    }
    components.members.into_iter().zip(blocks)
}

impl Descriptor {
    /// The entries from port to port, numbered from the first.
    pub(super) fn among_ports(&self) -> Vec<Link> {
        let states = self.owners.len();
        let links = self
            .entries
            .iter()
            .filter(|link| link.row.min(link.column) >= states);
        links
            .map(|&link| Link {
                row: link.row - states,
                column: link.column - states,
                ..link
            })
            .collect()
    }

    /// The entries of the state matrix of a loop without delays.
    pub(crate) fn state_matrix(&self) -> Result<Vec<Element>, ModelError> {
        Ok(self
            .state_matrices()?
            .into_iter()
            .map(|(element, _)| element)
            .collect())
    }

    /// The entries of the `A_k` in `ẋ = Σ A_k x(t − T_k)`, each with its delay. The ports are eliminated one
    /// algebraic loop at a time.
    pub(super) fn state_matrices(&self) -> Result<Vec<(Element, f64)>, ModelError> {
        let states = self.owners.len();
        let mut rows = vec![Vec::new(); self.size];
        for &link in &self.entries {
            rows[link.row].push(link);
        }
        // Each unknown in terms of the states. Blocks come in an order that has their sources first.
        let mut solved: Vec<Row> = vec![Row::new(); self.size];
        for (state, row) in solved[..states].iter_mut().enumerate() {
            row.insert((state, Past::NOW), Sum::from(1.0));
        }
        for (members, gains) in diagonal_blocks(self.size - states, &self.among_ports()) {
            // What the states and the earlier blocks feed into this block.
            let mut driven: Vec<_> = members
                .iter()
                .map(|&k| substituted(&rows[states + k], &solved))
                .collect();
            if !gains.is_empty() {
                driven = close_loop(&driven, &gains)?;
            }
            for (&k, row) in members.iter().zip(driven) {
                solved[states + k] = row;
            }
        }
        let rates = (0..states).flat_map(|row| {
            let sums = substituted(&rows[row], &solved).into_iter();
            sums.map(move |((column, past), Sum { value, terms })| {
                (
                    Element {
                        row,
                        column,
                        value,
                        terms,
                    },
                    past.delay(),
                )
            })
        });
        Ok(rates.collect())
    }

    /// The entries of the pencil whose solves apply `(shift − A(shift))⁻¹` to the states.
    pub(crate) fn shifted(&self, shift: C64) -> impl Iterator<Item = sparse::Entry> {
        let with_term = (0..self.size).filter(|k| self.junctions.binary_search(k).is_err());
        let diagonal =
            with_term.map(move |k| (k, k, if k < self.owners.len() { shift } else { ONE }));
        diagonal.chain(
            self.entries
                .iter()
                .map(move |link| (link.row, link.column, -link.at(shift))),
        )
    }
}

/// Solves the algebraic loop `z = G z + driven` for `z`.
fn close_loop(driven: &[Row], gains: &[Link]) -> Result<Vec<Row>, ModelError> {
    let size = driven.len();
    ModelError::check_limit(
        "the size of the algebraic loop",
        size,
        limits::DENSE_STATES / 2,
    )?;
    let identity = DMatrix::identity(size, size);
    let mut matrix = identity.clone();
    let mut terms = identity.clone();
    let mut delayed = vec![Vec::new(); size];
    for &link in gains {
        if link.delay > 0.0 {
            delayed[link.row].push(link);
        } else {
            matrix[(link.row, link.column)] -= link.value;
            terms[(link.row, link.column)] += link.value.abs();
        }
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
    let solve = |right: &[Row]| -> Vec<Row> {
        (0..size)
            .map(|i| combine((0..size).map(|j| (factor(i, j), 0.0, &right[j]))))
            .collect()
    };

    // What the delayed links feed back goes round again. In a retarded loop it dies out within `size` rounds.
    let mut solution = solve(driven);
    let mut round = solution.clone();
    for _ in 0..=size {
        let mut fed_back: Vec<Row> = delayed
            .iter()
            .map(|links| substituted(links, &round))
            .collect();
        fed_back
            .iter_mut()
            .for_each(|row| row.retain(|_, sum| sum.value.abs() > ROUNDING * sum.terms));
        if fed_back.iter().all(Row::is_empty) {
            return Ok(solution);
        }
        ModelError::check_limit(
            "the number of delayed terms",
            fed_back.iter().map(Row::len).sum(),
            limits::EDGES,
        )?;
        round = solve(&fed_back);
        for (row, more) in solution.iter_mut().zip(&round) {
            *row = combine([&*row, more].into_iter().map(|row| (1.0.into(), 0.0, row)));
        }
    }
    Err(ModelError::NeutralType)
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

/// The bits of a delay, without the last few, in which sums of the same delays may differ.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Past(u64);

impl Past {
    const NOW: Self = Self(0);

    fn delay(self) -> f64 {
        f64::from_bits(self.0)
    }

    fn later_by(self, delay: f64) -> Self {
        const DROPPED: u64 = 1 << 10;
        Self(((self.delay() + delay).to_bits() + DROPPED / 2) / DROPPED * DROPPED)
    }
}

/// The coefficients in one unknown of the states, now and in the past.
type Row = std::collections::BTreeMap<(usize, Past), Sum>;

/// One row of links, with the unknowns that they read in terms of the states.
fn substituted(links: &[Link], unknowns: &[Row]) -> Row {
    combine(
        links
            .iter()
            .map(|link| (link.value.into(), link.delay, &unknowns[link.column])),
    )
}

/// A linear combination of sparse rows, each with a factor and a delay.
fn combine<'a>(rows: impl Iterator<Item = (Sum, f64, &'a Row)>) -> Row {
    let mut combined = Row::new();
    for (factor, delay, row) in rows.filter(|(factor, ..)| factor.terms > 0.0) {
        for (&(state, past), entry) in row {
            let sum = combined.entry((state, past.later_by(delay))).or_default();
            sum.value += factor.value * entry.value;
            sum.terms += factor.terms * entry.terms;
        }
    }
    combined
}
