//! `‖D L D‖ < 1` with `D² = diag ‖T_n‖`.
//!
//! This is the paper's gain condition with the norm of the whole `L`. It bounds `‖D⁻¹ T L D‖`, so
//! `T L` is similar to a contraction. A norm `‖A‖ < c` holds exactly if `[[c I, A], [A†, c I]] ≻ 0`.

use super::gain;
use crate::contour::{Cell, Path};
use crate::linalg::sparse::{Entry, Pattern};
use crate::linalg::{ONE, definite, small};
use crate::network::parts::{Parts, Source};
use crate::stability::proof::band::Inequality;
use crate::stability::proof::block::Block;
use crate::stability::proof::bound::Bound;
use crate::stability::proof::budget::{Budget, PER_ENTRY};
use crate::stability::proof::enclosure::Enclosure;
use crate::stability::proof::multiplier::Multiplier;
use crate::stability::proof::reach::{self, Buffers};
use crate::stability::report::Test;
use crate::transfer::structure::Reduced;
use std::cell::OnceCell;
use std::rc::Rc;

/// For any coupling, with a factorisation at each end of a cell's chord. It holds on the axis only.
pub(crate) fn coupling_gain<'a>(block: &'a Block) -> Inequality<'a> {
    let parts = block.plain();
    let pattern = OnceCell::new();
    let holds = move |cell: Cell| {
        let Some(enclosure) = scaled_coupling(parts, cell) else {
            return Some(false);
        };
        let pattern = pattern
            .get_or_init(|| doubled_pattern(parts.size, parts.loop_positions()))
            .as_ref()?;
        let identity = (0..parts.size).map(|k| (k, k, ONE));
        let diagonal: Vec<Entry> = identity
            .chain(enclosure.room.iter().map(|&(i, j, x)| (i, j, -x)))
            .collect();
        let holds_at = |end: &[Entry]| is_dominated(pattern, end, &diagonal, block.budget());
        Some(holds_at(&enclosure.far)? && (cell.near == cell.far || holds_at(&enclosure.near)?))
    };
    Inequality::new(Test::CouplingGain, block, move |_, cell| {
        if cell.path != Path::Axis {
            return cell.near;
        }
        let scale = parts.nodes[0].transfer.scale();
        reach::on_one_grid(block.budget(), cell, scale, |cell| {
            reach::outcome_of(cell, &holds)
        })
    })
}

/// `D L D` on a cell of the axis, with each `‖T_n‖` bounded on all of it.
pub(crate) fn scaled_coupling(parts: &Parts, cell: Cell) -> Option<Enclosure> {
    let mut buffers = Buffers::default();
    let mut gains = Vec::new();
    for node in &parts.nodes {
        let ports = node.transfer.size();
        let gain = if cell.near == cell.far {
            small::norm(
                buffers.bounds.sample(&node.transfer, cell.path, cell.far).0,
                ports,
            )
        } else {
            Bound::of_gain(&mut buffers, &node.transfer, cell)
                .extent
                .whole
        };
        if !gain.is_finite() {
            return None;
        }
        gains.extend(std::iter::repeat_n(gain, ports));
    }
    let mut enclosure = Enclosure::default();
    for edge in &parts.edges {
        let chord = buffers.bounds.chord(edge.weight.unmapped(), cell)?;
        enclosure.add_edge(parts, edge, &chord, &Multiplier::IDENTITY);
    }
    for entries in [&mut enclosure.near, &mut enclosure.far, &mut enclosure.room] {
        entries
            .iter_mut()
            .for_each(|(i, j, value)| *value *= (gains[*i] * gains[*j]).sqrt());
    }
    Some(enclosure)
}

/// For `L = w(s) L₀` and nodes `T₀/m_n`, `D L D` is `‖T₀‖ w` times one constant matrix.
pub(crate) struct ConstantMatrix<'a> {
    block: &'a Block<'a>,
    /// `M^{−1/2} L₀ M^{−1/2}`.
    entries: Vec<Entry>,
    pattern: Pattern,
}

impl<'a> ConstantMatrix<'a> {
    pub(crate) fn of(block: &'a Block<'a>) -> Option<Self> {
        let coupling = block.separable()?;
        let parts = block.plain();
        let d = parts.common_ports?;
        let masses = parts.masses()?;
        let scaled = |&(i, j, x): &Entry| (i, j, x / (masses[i / d] * masses[j / d]).sqrt());
        let entries: Vec<Entry> = coupling.entries.iter().map(scaled).collect();
        let pattern = doubled_pattern(parts.size, entries.iter().map(|&(i, j, _)| (i, j)))?;
        Some(Self {
            block,
            entries,
            pattern,
        })
    }

    pub(crate) fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// The inequality, if the matrix's norm is below `bound`. It is then the gain test on a single
    /// loop of `T₀` and `bound · w`, which is returned with it.
    pub(crate) fn with_norm_below(&self, bound: f64) -> Option<(Inequality<'a>, Rc<Parts>)> {
        let block = self.block;
        let parts = block.plain();
        let diagonal: Vec<Entry> = (0..parts.size).map(|k| (k, k, bound.into())).collect();
        if !is_dominated(&self.pattern, &self.entries, &diagonal, block.budget())? {
            return None;
        }
        let mut single = Parts::default();
        let node = &parts.nodes[0];
        single.push_node(node.transfer.clone(), node.states, node.source);
        single.push_edge(
            Reduced::general(block.separable()?.scalar.scaled(bound)?),
            vec![0],
            Source::Edge(0),
        );
        let single = Rc::new(single);
        let shared = Rc::clone(&single);
        let reach = move |_: &Multiplier, cell| gain::reach_on(&shared, block.budget(), cell);
        Some((Inequality::new(Test::CouplingGain, block, reach), single))
    }
}

fn doubled_pattern(
    size: usize,
    positions: impl Iterator<Item = (usize, usize)>,
) -> Option<Pattern> {
    Pattern::new(
        2 * size,
        positions.flat_map(|(i, j)| [(i, size + j), (i, j), (size + i, size + j)]),
    )
    .ok()
}

/// Whether `[[diagonal, matrix], [matrix†, diagonal]] ≻ 0`; `None` if the budget is spent.
fn is_dominated(
    pattern: &Pattern,
    matrix: &[Entry],
    diagonal: &[Entry],
    budget: &Budget,
) -> Option<bool> {
    let size = pattern.size() / 2;
    // Taking the Hermitian part shares the doubled corner between the two sides.
    let corner = matrix
        .iter()
        .map(|&(i, j, value)| (i, size + j, value * 2.0));
    let diagonals = diagonal
        .iter()
        .flat_map(|&(i, j, value)| [(i, j, value), (size + i, size + j, value)]);
    let entries: Vec<Entry> = corner.chain(diagonals).collect();
    let is_affordable = budget.afford(pattern.cost() + PER_ENTRY * entries.len());
    is_affordable.then(|| definite::test(pattern, &entries, ONE, None).holds())
}
