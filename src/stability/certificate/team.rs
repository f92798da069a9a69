//! Which provers the search may ask, cheapest first.

use super::gain::{Gain, UniformGain};
use super::multiplier::Candidate;
use super::norm::CouplingGain;
use super::phase::{Edges, Phase};
use super::prover::{Ledger, Prover};
use super::quasi_local::QuasiLocal;
use super::separable::{Separable, common_subspace, spares_synchrony};
use super::shortage::Shortage;
use super::spectrum::Spectrum;
use super::whole::Whole;
use crate::asymmetry::{Asymmetry, balancing};
use crate::linalg::definite::Subspace;
use crate::linalg::sparse::Pattern;
use crate::linalg::{C64, ZERO};
use crate::network::{Network, parts::Parts};
use crate::stability::{Options, Test};
use std::cell::OnceCell;

/// Balancing reads the weights this far below the slowest mode.
const LOW_FREQUENCY: f64 = 1e-6;

pub(super) struct Team<'a>(pub(super) Vec<Box<dyn Prover + 'a>>);

/// What the whole-network provers borrow.
pub(super) struct Derived {
    separable: Option<Separable>,
    gain_loop: Option<Parts>,
    balanced: Option<(Parts, Option<Separable>)>,
    pattern: OnceCell<Option<Pattern>>,
}

impl Derived {
    pub(super) fn of(
        parts: &Parts,
        separable: Option<Separable>,
        spectrum: &Spectrum,
        options: &Options,
        ledger: &Ledger,
    ) -> Self {
        let gain_loop = separable
            .as_ref()
            .filter(|_| options.runs(Test::CouplingGain))
            .and_then(|coupling| coupling.gain_loop(parts, ledger));
        let directed = parts.common_ports == Some(1)
            && parts.edges.iter().any(|edge| !edge.weight.is_undirected());
        let balanced = (directed && options.runs(Test::Balancing))
            .then(|| balanced(parts, (LOW_FREQUENCY * spectrum.slowest).into()))
            .flatten();
        let balanced = balanced.map(|parts| {
            let separable = Separable::of(&parts);
            (parts, separable)
        });
        Self {
            separable,
            gain_loop,
            balanced,
            pattern: OnceCell::new(),
        }
    }
}

/// The same loop, with its rows scaled so that `L(s)` is balanced. Any positive scaling is sound.
fn balanced(parts: &Parts, s: C64) -> Option<Parts> {
    let mut entries = Vec::new();
    for edge in &parts.edges {
        let mut value = vec![ZERO; edge.weight.unmapped().entries()];
        edge.weight.unmapped().write_value(s, &mut value);
        let values = edge.weight.expanded(&value);
        entries.extend(
            parts
                .positions(edge)
                .zip(values)
                .map(|((i, j), value)| (i, j, value)),
        );
    }
    parts.with_scaled_rows(&balancing::left_null_vector(parts.nodes.len(), &entries)?)
}

impl<'a> Team<'a> {
    fn add(&mut self, wanted: bool, prover: impl Prover + 'a) {
        if wanted {
            self.0.push(Box::new(prover));
        }
    }

    pub(super) fn local(parts: &'a Parts, options: &Options, ledger: &'a Ledger) -> Self {
        let (mut team, matrices) = (Self(Vec::new()), Candidate::matrices(parts, options));
        team.add(
            options.runs(Test::Phase),
            Phase {
                test: Test::Phase,
                parts,
                edges: Edges::Each,
                candidate: Candidate::SCALAR,
                ledger,
            },
        );
        team.add(
            options.runs(Test::Gain),
            Gain {
                test: Test::Gain,
                parts,
                ledger,
            },
        );
        team.add(
            options.runs(Test::UniformGain),
            UniformGain { parts, ledger },
        );
        for candidate in matrices.iter().cloned() {
            team.add(
                true,
                Phase {
                    test: Test::Multiplier,
                    parts,
                    edges: Edges::Each,
                    candidate,
                    ledger,
                },
            );
        }
        for candidate in [Candidate::SCALAR].into_iter().chain(matrices) {
            team.add(
                options.runs(Test::Shortage),
                Shortage {
                    test: Test::Shortage,
                    parts,
                    candidate,
                    ledger,
                },
            );
        }
        team
    }

    pub(super) fn full(
        network: &Network,
        [parts, grouped]: [&'a Parts; 2],
        derived: &'a Derived,
        options: &Options,
        ledger: &'a Ledger,
    ) -> Self {
        let mut team = Self::local(grouped, options, ledger);
        let mut sectors = Self(Vec::new());
        sectors.add_sectors(network, parts, derived, options, ledger);
        // A sector costs one pass over the nodes, less than any test that visits the edges.
        team.0
            .splice(team.0.len().min(2)..team.0.len().min(2), sectors.0);

        let whole = |test, parts, subspace, with_nodes, candidate| Whole {
            test,
            parts,
            subspace,
            with_nodes,
            candidate,
            pattern: &derived.pattern,
            ledger,
        };
        if let Some((parts, _)) = &derived.balanced {
            team.add(
                true,
                Shortage {
                    test: Test::Balancing,
                    parts,
                    candidate: Candidate::SCALAR,
                    ledger,
                },
            );
        }
        let common = common_subspace(parts);
        let two_sided = |&d: &usize| {
            parts.nodes.len() > 1
                && parts
                    .edges
                    .iter()
                    .all(|edge| spares_synchrony(edge, d, false) && spares_synchrony(edge, d, true))
        };
        let without_nodes = parts
            .common_ports
            .filter(two_sided)
            .map(|d| Subspace::uniform(parts.nodes.len(), d))
            .or_else(|| common.clone());
        for candidate in [Candidate::SCALAR]
            .into_iter()
            .chain(Candidate::rotation(parts).filter(|_| options.runs(Test::Multiplier)))
        {
            team.add(
                options.runs(Test::WholeNetwork),
                whole(
                    Test::WholeNetwork,
                    parts,
                    common.clone(),
                    true,
                    candidate.clone(),
                ),
            );
            let wanted = options.runs(Test::CouplingPhase) && derived.separable.is_none();
            team.add(
                wanted,
                whole(
                    Test::CouplingPhase,
                    parts,
                    without_nodes.clone(),
                    false,
                    candidate,
                ),
            );
        }
        if let Some((parts, _)) = &derived.balanced {
            team.add(
                options.runs(Test::WholeNetwork),
                whole(Test::Balancing, parts, None, true, Candidate::SCALAR),
            );
        }
        team.add(
            options.runs(Test::CouplingGain) && derived.gain_loop.is_none(),
            CouplingGain::new(parts, ledger),
        );
        team
    }

    /// The tests that replace the edges by one sector or one norm.
    fn add_sectors(
        &mut self,
        network: &Network,
        parts: &'a Parts,
        derived: &'a Derived,
        options: &Options,
        ledger: &'a Ledger,
    ) {
        let mut add_sector =
            |test: Test, parts: &'a Parts, coupling: &'a Separable, half_width: Option<f64>| {
                if let Some(half_width) = half_width {
                    self.add(
                        true,
                        Phase {
                            test,
                            parts,
                            edges: Edges::Together {
                                scalar: &coupling.scalar,
                                half_width,
                            },
                            candidate: Candidate::SCALAR,
                            ledger,
                        },
                    );
                }
            };
        let from_asymmetry = [Test::Rho1, Test::Rho2, Test::Xi1, Test::Rho, Test::Xi]
            .into_iter()
            .filter(|&test| options.runs(test));
        if let Some(coupling) = &derived.separable {
            if options.runs(Test::CouplingPhase) {
                add_sector(
                    Test::CouplingPhase,
                    parts,
                    coupling,
                    coupling.half_width(parts, ledger),
                );
            }
            let asymmetry = OnceCell::new();
            for test in from_asymmetry.clone() {
                let asymmetry = asymmetry.get_or_init(|| {
                    Asymmetry::of(network, parts, coupling.scalar.scale().into()).ok()
                });
                add_sector(
                    test,
                    parts,
                    coupling,
                    asymmetry.as_ref().and_then(|asymmetry| {
                        coupling.half_width_from(test, asymmetry, parts, ledger)
                    }),
                );
            }
        }
        if let Some((parts, Some(coupling))) = &derived.balanced {
            add_sector(
                Test::Balancing,
                parts,
                coupling,
                coupling.half_width(parts, ledger),
            );
        }
        let adaptive = from_asymmetry
            .filter(|test| derived.separable.is_none() && matches!(test, Test::Rho1 | Test::Rho2));
        adaptive
            .filter_map(|test| QuasiLocal::new(test, parts, ledger))
            .for_each(|prover| self.add(true, prover));
        if let Some(parts) = &derived.gain_loop {
            self.add(
                true,
                Gain {
                    test: Test::CouplingGain,
                    parts,
                    ledger,
                },
            );
        }
    }
}
