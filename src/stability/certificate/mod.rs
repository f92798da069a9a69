//! Certificates: proofs that `I + τ T L` is nonsingular for all `τ ∈ [0, 1]` on the whole contour.
//!
//! With no unstable component, the closed loop then has no pole to the right of the contour.
//! All tests share that homotopy, so each band may use a test and a multiplier of its own.

mod blame;
mod classical;
mod explain;
mod gain;
mod indent;
mod inequalities;
pub(super) mod multiplier;
mod norm;
mod phase;
mod prover;
mod quasi_local;
mod search;
mod separable;
mod shortage;
mod spectrum;
mod team;
mod whole;
mod window;

use super::{Method, Options, Report, Test, Verdict};

use crate::error::{Error, ModelError};
use crate::network::{Network, parts::Parts};
use indent::Proof;
use multiplier::Multiplier;
use prover::Ledger;
use search::{Mode, Search};
use spectrum::Spectrum;
use std::borrow::Cow;
use team::Team;

/// Multiplications that the whole-network tests may spend: about a minute when they were asked
/// for, and a second or two when a count can follow.
const FULL_BUDGET: usize = 30_000_000_000;
const AUTO_BUDGET: usize = 1_000_000_000;

/// A band of the axis on which a local test holds.
#[derive(Clone)]
pub(super) struct Cleared {
    pub(super) from: f64,
    pub(super) to: f64,
    /// `P` with `Herm(P Y) ≻ 0` and `Herm(P (Y + L)) ≻ 0`; `None` for the gain test.
    pub(super) multiplier: Option<Multiplier>,
}

/// Runs certificates on one network.
pub(super) struct Certifier<'a> {
    network: &'a Network,
    options: &'a Options,
    /// The parts with motifs in place of their edges, for the local tests.
    grouped: Cow<'a, Parts>,
    spectrum: Spectrum,
    ledger: Ledger,
}

impl<'a> Certifier<'a> {
    pub(super) fn new(network: &'a Network, options: &'a Options) -> Result<Self, Error> {
        let spectrum = Spectrum::of(network);
        for matrix in options.multipliers.iter().map(|at| at(spectrum.typical)) {
            let ports = network.parts.common_ports.ok_or_else(|| {
                Error::Input("a multiplier needs equal ports at all nodes".into())
            })?;
            ModelError::check_size("the multiplier's row count", ports, matrix.nrows())?;
            ModelError::check_size("the multiplier's column count", ports, matrix.ncols())?;
        }
        let ledger = Ledger::new(if options.method == Method::Auto {
            AUTO_BUDGET
        } else {
            FULL_BUDGET
        });
        Ok(Self {
            network,
            options,
            grouped: network.grouped_parts()?,
            spectrum,
            ledger,
        })
    }

    fn mode(&self) -> Mode {
        if self.options.verdict_only && self.options.method != Method::Auto {
            Mode::Stop
        } else {
            Mode::Map
        }
    }

    fn prove(&self, team: &Team, parts: &[&Parts], mode: Mode) -> Proof {
        indent::prove(
            &Search {
                team,
                ledger: &self.ledger,
                spectrum: &self.spectrum,
                mode,
            },
            parts,
        )
    }

    fn prove_locally(&self, parts: &Parts, mode: Mode) -> Proof {
        self.prove(
            &Team::local(parts, self.options, &self.ledger),
            &[parts],
            mode,
        )
    }

    /// The local certificate.
    pub(super) fn local(&self) -> Report {
        self.local_beside(|_| ()).0
    }

    /// The local certificate. While a failure is being explained, `beside` gets the cleared bands;
    /// it runs only if no certificate at all can succeed.
    pub(super) fn local_beside<T: Send>(
        &self,
        beside: impl FnOnce(&[Cleared]) -> T + Send,
    ) -> (Report, Vec<Cleared>, Option<T>) {
        if let Some(report) = self.refusal(Method::Local) {
            return (report, Vec::new(), None);
        }
        let proof = self.prove_locally(&self.grouped, self.mode());
        let (cleared, explain) = (proof.cleared_bands(), || {
            self.report(Method::Local, &proof, &self.grouped)
        });
        let (other, report) = if self.spectrum.unstable.is_empty() {
            (None, explain())
        } else {
            rayon::join(|| Some(beside(&cleared)), explain)
        };
        (report, cleared, other)
    }

    /// The bands of the axis that local tests clear, whether or not all components are stable.
    pub(super) fn cleared_bands(&self) -> Vec<Cleared> {
        if self.refusal(Method::Local).is_some() {
            Vec::new()
        } else {
            self.prove_locally(&self.grouped, Mode::Map).cleared_bands()
        }
    }

    /// The certificate from all tests.
    pub(super) fn network(&self) -> Report {
        self.refusal(Method::Network).unwrap_or_else(|| {
            let proof = self.prove_locally(&self.grouped, Mode::Stop);
            if !proof.holds() {
                return self.by_blocks(self.mode());
            }
            let closed = proof.resolution().and_then(|_| self.beyond_local());
            closed.unwrap_or_else(|| self.report(Method::Network, &proof, &self.grouped))
        })
    }

    /// The certificate from all tests once the local one has failed, if it succeeds.
    pub(super) fn beyond_local(&self) -> Option<Report> {
        let possible = self.refusal(Method::Network).is_none() && self.spectrum.unstable.is_empty();
        possible
            .then(|| self.by_blocks(Mode::Stop))
            .filter(|report| report.certified)
    }

    /// `det(I + T L)` is the product over the strong components, so each is proved alone.
    fn by_blocks(&self, mode: Mode) -> Report {
        let plain = &self.network.parts;
        let mut blocks = plain.strong_components().members;
        if blocks.len() == 1 {
            return self.report(
                Method::Network,
                &self.prove_block(plain, &self.grouped, mode, false),
                &self.grouped,
            );
        }
        blocks.sort_by_key(|members| std::cmp::Reverse(members.len()));
        let (mut shown, mut resolution) = (None, None::<f64>);
        for members in &blocks {
            let (Some(block), Some(grouped)) = (plain.block(members), self.grouped.block(members))
            else {
                return Report::new(
                    self.network,
                    Method::Network,
                    Verdict::Inconclusive,
                    "A strong component's coefficients are out of range.",
                );
            };
            let proof = self.prove_block(&block, &grouped, mode, true);
            let holds = proof.holds();
            resolution = resolution
                .into_iter()
                .chain(proof.resolution())
                .reduce(f64::max);
            // An open detour away from 0 makes the verdict marginal, so its block is the one to show.
            if shown.is_none()
                || !holds
                || proof
                    .detours
                    .iter()
                    .any(|detour| detour.centre > 0.0 && detour.is_open())
            {
                shown = Some((proof, grouped));
            }
            if !holds {
                break;
            }
        }
        let Some((proof, parts)) = shown else {
            return Report::new(
                self.network,
                Method::Network,
                Verdict::Inconclusive,
                "No nodes.",
            );
        };
        let mut report = self.report(Method::Network, &proof, &parts);
        report.certified &= resolution.is_none();
        report.notes.push(format!(
            "The {} strong components are tested one by one. The bands are those of {}, with {} of the nodes, among them {}.",
            blocks.len(),
            if proof.holds() { "one" } else { "the first that failed" },
            parts.nodes.len(),
            self.network.nodes[parts.nodes[0].source as usize].name
        ));
        report
    }

    /// The local tests are worth trying alone only on a part of the network: on the whole they failed.
    fn prove_block(&self, plain: &Parts, grouped: &Parts, mode: Mode, is_part: bool) -> Proof {
        let separable = separable::Separable::of(plain);
        let classical = separable
            .as_ref()
            .and_then(|separable| classical::test(plain, separable, self.options));
        if let Some(test) = classical {
            return Proof::classical(test);
        }
        if let Some(local) = is_part
            .then(|| self.prove_locally(grouped, Mode::Stop))
            .filter(Proof::holds)
        {
            return local;
        }
        let derived =
            team::Derived::of(plain, separable, &self.spectrum, self.options, &self.ledger);
        let team = Team::full(
            self.network,
            [plain, grouped],
            &derived,
            self.options,
            &self.ledger,
        );
        self.prove(&team, &[plain, grouped], mode)
    }

    /// The report for a network that no certificate can be tried on.
    fn refusal(&self, method: Method) -> Option<Report> {
        if let Some(reason) = self.network.doubt_about_modes() {
            return Some(Report::new(
                self.network,
                method,
                Verdict::Inconclusive,
                reason,
            ));
        }
        let name = self.network.name(self.network.oversized?);
        let reason = format!(
            "The degree of '{name}' is above {}, the limit for a certificate.",
            crate::limits::DEGREE
        );
        Some(Report::new(
            self.network,
            method,
            Verdict::Inconclusive,
            reason,
        ))
    }
}

impl Proof {
    fn cleared_bands(&self) -> Vec<Cleared> {
        let cleared = self
            .axis
            .iter()
            .filter_map(|piece| Some((piece, piece.claim.as_ref()?)));
        cleared
            .map(|(piece, claim)| Cleared {
                from: piece.from,
                to: piece.to,
                multiplier: (!Test::is_gain(claim.test)).then(|| claim.multiplier.clone()),
            })
            .collect()
    }
}
