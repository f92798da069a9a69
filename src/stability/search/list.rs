//! The tests that the search asks, in the order in which it asks them, each with its proposer.

use super::candidate::Candidate;
use super::propose::{self, Proposer, cuts, gains, phases, sectors};
use crate::asymmetry::{Asymmetry, balancing::left_null_vector};
use crate::linalg::ZERO;
use crate::stability::options::Options;
use crate::stability::proof::tests::whole_network::Sum;
use crate::stability::proof::tests::{
    balancing, coupling_gain, coupling_phase, gain, phase, quasi_local, shortage, skar,
    uniform_gain, whole_network,
};
use crate::stability::proof::{Block, Inequality};
use crate::stability::report::Test;
use std::cell::LazyCell;

/// Balancing reads the weights this far below the slowest mode.
const LOW_FREQUENCY: f64 = 1e-6;

pub(super) struct Entry<'a> {
    pub(super) inequality: Inequality<'a>,
    pub(super) proposer: Proposer<'a>,
    /// Whether it factorises matrices, and so is asked only when others get nowhere.
    pub(super) is_costly: bool,
}

pub(super) struct List<'a> {
    options: &'a Options,
    pub(super) entries: Vec<Entry<'a>>,
}

impl<'a> List<'a> {
    /// The tests of the method `local`.
    pub(super) fn local(block: &'a Block<'a>, options: &'a Options) -> Self {
        let mut list = Self {
            options,
            entries: Vec::new(),
        };
        list.add_phase_and_gain(block);
        list.add_other_local_tests(block);
        list
    }

    /// The tests that hold on the whole contour if they hold at all.
    pub(super) fn classical(block: &'a Block<'a>, options: &'a Options) -> Self {
        let mut list = Self {
            options,
            entries: Vec::new(),
        };
        list.add_found(skar::skar(block).map(|inequality| (inequality, propose::anywhere())));
        list
    }

    /// The local tests and those that read the whole block, cheapest first.
    pub(super) fn all(
        block: &'a Block<'a>,
        balanced: Option<&'a Block<'a>>,
        options: &'a Options,
    ) -> Self {
        let mut list = Self {
            options,
            entries: Vec::new(),
        };
        let constant_norm = if options.runs(Test::CouplingGain) {
            sectors::norm(block)
        } else {
            None
        };
        let has_constant_norm = constant_norm.is_some();

        list.add_phase_and_gain(block);
        // A sector or a norm costs one pass over the nodes, less than any test that visits the edges.
        list.add_sectors(block);
        list.add_found(balanced.and_then(|balanced| sectors::narrowest(balanced, Test::Balancing)));
        list.add_quasi_local(block);
        list.add_found(constant_norm);
        list.add_other_local_tests(block);
        if let Some(balanced) = balanced {
            list.add(
                balancing::shortage(balanced),
                propose::shortage::best_for_worst_node(balanced.plain(), Candidate::SCALAR),
            );
        }

        let rotation =
            Candidate::rotation(block.plain()).filter(|_| options.runs(Test::Multiplier));
        for candidate in [Candidate::SCALAR].into_iter().chain(rotation) {
            list.add_sum(whole_network::whole_network(block), candidate.clone());
            if block.separable().is_none() {
                list.add_sum(coupling_phase::coupling_phase(block), candidate);
            }
        }
        if let Some(balanced) = balanced.filter(|_| options.runs(Test::WholeNetwork)) {
            list.add_sum(balancing::whole_network(balanced), Candidate::SCALAR);
        }
        if !has_constant_norm {
            list.add_costly(
                coupling_gain::coupling_gain(block),
                gains::of_coupling(block.plain()),
            );
        }
        list
    }

    fn add_phase_and_gain(&mut self, block: &'a Block<'a>) {
        let parts = block.grouped();
        self.add(
            phase::phase(block),
            phases::of_each_edge(parts, Candidate::SCALAR),
        );
        self.add(gain::gain(block), gains::at_each_node(parts));
        self.add(uniform_gain::uniform_gain(block), gains::uniform(parts));
    }

    fn add_other_local_tests(&mut self, block: &'a Block<'a>) {
        let parts = block.grouped();
        let matrices = Candidate::matrices(parts, self.options);
        for candidate in matrices.iter().cloned() {
            self.add(
                phase::multiplier(block),
                phases::of_each_edge(parts, candidate),
            );
        }
        for candidate in [Candidate::SCALAR].into_iter().chain(matrices) {
            self.add(
                shortage::shortage(block),
                propose::shortage::best_for_worst_node(parts, candidate),
            );
        }
    }

    /// For `L = w(s) L₀`.
    fn add_sectors(&mut self, block: &'a Block<'a>) {
        let Some(coupling) = block.separable() else {
            return;
        };
        if self.options.runs(Test::CouplingPhase) {
            self.add_found(sectors::narrowest(block, Test::CouplingPhase));
        }
        let asymmetry = LazyCell::new(|| {
            Asymmetry::of(
                block.network(),
                block.plain(),
                coupling.scalar.scale().into(),
            )
        });
        for test in [Test::Rho1, Test::Rho2, Test::Xi1, Test::Rho, Test::Xi] {
            if self.options.runs(test)
                && let Ok(asymmetry) = &*asymmetry
            {
                self.add_found(sectors::from_asymmetry(block, test, asymmetry));
            }
        }
    }

    /// For any other coupling.
    fn add_quasi_local(&mut self, block: &'a Block<'a>) {
        for test in [Test::Rho1, Test::Rho2] {
            if block.separable().is_none()
                && self.options.runs(test)
                && let Some((inequality, formula)) = quasi_local::quasi_local(block, test)
            {
                self.add(inequality, phases::of_asymmetry(block.plain(), formula));
            }
        }
    }

    fn push(&mut self, entry: Entry<'a>) {
        if self.options.runs(entry.inequality.test()) {
            self.entries.push(entry);
        }
    }

    fn add(&mut self, inequality: Inequality<'a>, proposer: Proposer<'a>) {
        self.push(Entry {
            inequality,
            proposer,
            is_costly: false,
        });
    }

    fn add_found(&mut self, found: Option<(Inequality<'a>, Proposer<'a>)>) {
        if let Some((inequality, proposer)) = found {
            self.add(inequality, proposer);
        }
    }

    fn add_costly(&mut self, inequality: Inequality<'a>, proposer: Proposer<'a>) {
        self.push(Entry {
            inequality,
            proposer,
            is_costly: true,
        });
    }

    fn add_sum(&mut self, sum: Sum<'a>, candidate: Candidate) {
        self.add_costly(
            sum.clone().inequality(),
            cuts::in_nodes_window(sum, candidate),
        );
    }
}

/// The block with its rows scaled by a left null vector of `L` at low frequency, if it is directed
/// and has scalar ports.
pub(super) fn balanced<'a>(block: &Block<'a>, options: &Options) -> Option<Block<'a>> {
    let parts = block.plain();
    let is_directed = parts.edges.iter().any(|edge| !edge.weight.is_undirected());
    if parts.common_ports != Some(1) || !is_directed || !options.runs(Test::Balancing) {
        return None;
    }
    let s = (LOW_FREQUENCY * block.spectrum().slowest).into();
    let mut entries = Vec::new();
    for edge in &parts.edges {
        let mut value = vec![ZERO; edge.weight.unmapped().entries()];
        edge.weight.unmapped().write_value(s, &mut value);
        entries.extend(
            parts
                .positions(edge)
                .zip(edge.weight.expanded(&value))
                .map(|((i, j), x)| (i, j, x)),
        );
    }
    balancing::balanced(block, &left_null_vector(parts.nodes.len(), &entries)?)
}
