//! The network's matrices: the incidence `B`, the nodes' `T(s)` and the coupling `L(s)`.

use super::closed_loop::Offsets;
use super::{Network, parts::Source};
use crate::linalg::{C64, ZERO, small, sparse};
use crate::polynomial::{Rational, RationalMatrix};
use crate::transfer::{EdgeWeight, System, Transfer};
use crate::{error::ModelError, limits};
use nalgebra::DMatrix;

/// A sparse matrix, as its entries sorted by row and column.
#[derive(Debug, Clone, PartialEq)]
pub struct SparseMatrix<T> {
    shape: (usize, usize),
    entries: Vec<(usize, usize, T)>,
}

impl<T: nalgebra::Scalar + num_traits::Zero> SparseMatrix<T> {
    /// The numbers of rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        self.shape
    }

    /// Row, column and value of each stored entry; no position occurs twice.
    pub fn entries(&self) -> &[(usize, usize, T)] {
        &self.entries
    }

    /// The dense matrix, unless a side is longer than [`limits::DENSE_STATES`].
    pub fn to_dense(&self) -> Result<DMatrix<T>, ModelError> {
        ModelError::check_limit(
            "the side of a dense matrix",
            self.shape.0.max(self.shape.1),
            limits::DENSE_STATES,
        )?;
        let mut dense = DMatrix::zeros(self.shape.0, self.shape.1);
        for (i, j, value) in &self.entries {
            dense[(*i, *j)] = value.clone();
        }
        Ok(dense)
    }
}

impl SparseMatrix<C64> {
    pub(crate) fn square(size: usize, entries: Vec<sparse::Entry>) -> Result<Self, ModelError> {
        ModelError::check_finite(
            "the response at this point",
            entries.iter().flat_map(|(_, _, z)| [&z.re, &z.im]),
        )?;
        Ok(Self {
            shape: (size, size),
            entries: sparse::merged(entries),
        })
    }
}

/// The coupling `L(s) = B (⊕ W_e) Bᵀ` of a network. It is itself a [`Transfer`].
///
/// ```
/// use sectorial::{Forward, Network, Transfer, s};
///
/// let mut network = Network::new();
/// let ends = [network.add_node("a", 1.0 / s())?, network.add_node("b", 1.0 / s())?];
/// network.add_edge(ends, Forward(2.0 / (s() + 1.0)))?;
/// assert_eq!(network.coupling().symbolic()?[(0, 1)].to_string(), "-2/(s + 1)");
/// # Ok::<(), sectorial::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Coupling<'a>(&'a Network);

impl Network {
    /// The coupling `L(s)`.
    pub fn coupling(&self) -> Coupling<'_> {
        Coupling(self)
    }

    /// The generalized incidence matrix `B`: a row for each port of a node, a column for each
    /// port of an edge, and a 1 where they meet.
    pub fn incidence(&self) -> SparseMatrix<f64> {
        let rows = self
            .parts
            .edges
            .iter()
            .flat_map(|edge| self.parts.rows(&edge.nodes));
        let mut entries: Vec<_> = rows
            .enumerate()
            .map(|(column, (_, row))| (row, column, 1.0))
            .collect();
        entries.sort_by_key(|&(row, column, _)| (row, column));
        SparseMatrix {
            shape: (self.parts.size, entries.len()),
            entries,
        }
    }

    /// The block-diagonal `T(s)` of all nodes at one point.
    pub fn transfer(&self, s: C64) -> Result<SparseMatrix<C64>, ModelError> {
        self.check_point(s, |source| matches!(source, Source::Node(_)))?;
        if let Some(Source::Node(k)) = self.first_junction {
            self.nodes[k as usize].system.check_formula()?;
        }
        SparseMatrix::square(self.parts.size, self.transfer_entries(s))
    }

    /// Its entries, unchecked.
    pub(crate) fn transfer_entries(&self, s: C64) -> Vec<sparse::Entry> {
        let mut entries = Vec::new();
        let mut block = Vec::new();
        for (node, part) in self.nodes.iter().zip(&self.parts.nodes) {
            let d = node.system.inputs();
            let offset = part.offset as usize;
            node.system
                .write_response(s, small::cleared(&mut block, d * d));
            entries.extend(
                block
                    .iter()
                    .enumerate()
                    .map(|(k, &value)| (offset + k / d, offset + k % d, value)),
            );
        }
        entries
    }

    /// The entries of `L(s)` edge by edge, unchecked.
    pub(crate) fn coupling_entries(&self, s: C64) -> Vec<sparse::Entry> {
        let mut entries = Vec::new();
        let mut block = Vec::new();
        for (k, edge) in self.parts.edges.iter().enumerate() {
            self.write_weight(k, s, &mut block);
            let present = self
                .parts
                .positions(edge)
                .zip(&block)
                .filter(|(_, value)| **value != ZERO);
            entries.extend(present.map(|((i, j), &value)| (i, j, value)));
        }
        entries
    }

    /// Leaves a node's `T_n(s)` or an edge's whole `W_e(s)` in `out`, by rows.
    pub(crate) fn write_response(&self, source: Source, s: C64, out: &mut Vec<C64>) {
        match source {
            Source::Node(k) => {
                let system = &self.nodes[k as usize].system;
                system.write_response(s, small::cleared(out, system.inputs().pow(2)));
            }
            Source::Edge(k) | Source::Motif(k) => self.write_weight(k as usize, s, out),
        }
    }

    /// Leaves the whole `W_e(s)` of one edge in `out`, by rows.
    pub(crate) fn write_weight(&self, edge: usize, s: C64, out: &mut Vec<C64>) {
        let weight = &self.parts.edges[edge].weight;
        let n = weight.size();
        let fraction = weight.unmapped();
        if s.l1_norm() > self.edges[edge].accurate_radius {
            // The fraction would lose digits here, so each channel is evaluated by itself.
            let mut whole = DMatrix::zeros(n, n);
            for channel in self.edges[edge].weight.channels() {
                let size = channel.system.inputs();
                channel
                    .system
                    .write_response(s, small::cleared(out, size * size));
                whole += channel.output.map(C64::from)
                    * small::to_matrix(out, size)
                    * channel.input.map(C64::from);
            }
            *out = small::by_rows(&whole);
        } else {
            // The end of `out` lends room for the fraction's own value.
            let (whole, value) =
                small::cleared(out, n * n + fraction.entries()).split_at_mut(n * n);
            fraction.write_value(s, value);
            for (entry, value) in whole.iter_mut().zip(weight.expanded(value)) {
                *entry = value;
            }
            out.truncate(n * n);
        }
        if self.improper.is_some() {
            let derivatives = small::by_rows(&self.edges[edge].weight.derivatives_at(s));
            out.iter_mut()
                .zip(derivatives)
                .for_each(|(entry, term)| *entry += term);
        }
    }
}

impl Coupling<'_> {
    /// `L(s)` at one point, at any size.
    pub fn sparse(&self, s: C64) -> Result<SparseMatrix<C64>, ModelError> {
        self.0
            .check_point(s, |source| matches!(source, Source::Edge(_)))?;
        SparseMatrix::square(self.0.parts.size, self.0.coupling_entries(s))
    }
}

impl Transfer for Coupling<'_> {
    /// One system with all edges' states, for edges without delays and within the limits of a single component.
    fn system(&self) -> Result<System, ModelError> {
        let parts = &self.0.parts;
        for edge in &self.0.edges {
            edge.weight.check_proper()?;
            edge.weight.systems().try_for_each(System::check_formula)?;
            if edge.weight.has_delay() {
                return Err(ModelError::Delayed {
                    what: "state matrices",
                });
            }
        }
        let states = self
            .0
            .edges
            .iter()
            .flat_map(|edge| edge.weight.systems())
            .map(System::states)
            .sum();
        ModelError::check_limit("the number of ports", parts.size, limits::PORTS)?;
        ModelError::check_limit("the number of states", states, limits::STATES)?;
        let mut whole = DMatrix::zeros(states + parts.size, states + parts.size);
        let mut next = 0;
        for edge in 0..parts.edges.len() {
            let offsets = Offsets {
                outputs: states,
                inputs: states,
            };
            self.0.edge_entries(edge, &mut next, offsets, |link| {
                whole[(link.row, link.column)] += link.value
            });
        }
        let block = |corner, shape| whole.view(corner, shape).into_owned();
        let n = states;
        let p = parts.size;
        System::new(
            block((0, 0), (n, n)),
            block((0, n), (n, p)),
            block((n, 0), (p, n)),
            block((n, n), (p, p)),
        )
    }

    fn evaluate(&self, s: C64) -> Result<DMatrix<C64>, ModelError> {
        self.sparse(s)?.to_dense()
    }

    fn poles(&self) -> Result<Vec<C64>, ModelError> {
        let mut systems = self.0.edges.iter().flat_map(|edge| edge.weight.systems());
        systems.try_for_each(System::check_finitely_many_modes)?;
        let mut poles: Vec<C64> = self
            .0
            .edges
            .iter()
            .flat_map(|edge| edge.weight.systems())
            .flat_map(System::modes)
            .copied()
            .collect();
        crate::polynomial::roots::sort_by_real_part(&mut poles);
        Ok(poles)
    }

    fn symbolic(&self) -> Result<RationalMatrix, ModelError> {
        let parts = &self.0.parts;
        ModelError::check_limit(
            "the size of a coupling to write out",
            parts.size,
            limits::SYMBOLIC_PORTS,
        )?;
        // Terms are collected by denominator, so that equal ones are not multiplied up.
        let mut terms: Vec<Vec<Rational>> = vec![Vec::new(); parts.size * parts.size];
        for (edge, part) in self.0.edges.iter().zip(&parts.edges) {
            for ((i, j), entry) in parts.positions(part).zip(edge.weight.symbolic()?.entries()) {
                let collected = &mut terms[i * parts.size + j];
                match collected
                    .iter_mut()
                    .find(|term| term.denominator() == entry.denominator())
                {
                    Some(term) => *term = &*term + entry,
                    None => collected.push(entry.clone()),
                }
            }
        }
        let sum = |terms: &[Rational]| {
            terms
                .iter()
                .filter(|term| !term.is_zero())
                .fold(Rational::from(0.0), |sum, term| sum + term)
        };
        Ok(RationalMatrix::from_fn(parts.size, parts.size, |i, j| {
            sum(&terms[i * parts.size + j])
        }))
    }
}
