//! Phase tests on the whole network, by sparse factorisation at the ends of each cell's chord.

use super::multiplier::{Candidate, Multiplier};
use super::phase::nodes_reach;
use super::prover::{Claim, Ledger, Prover, Site};
use super::window::Window;
use crate::contour::{Bounds, Cell, Chord, Outcome, Path};
use crate::linalg::definite::{self, Definiteness, Subspace};
use crate::linalg::sparse::{self, Entry, Pattern};
use crate::linalg::{C64, small, wrap};
use crate::network::parts::{EdgePart, Parts};
use crate::stability::Test;
use std::{cell::OnceCell, f64::consts::FRAC_PI_2};

/// Factorisations spent on finding a turn, and then on each side to centre it.
const CUTS: usize = 24;
const CENTRING: usize = 3;

/// A matrix on a cell: it lies within `room` of the chord between `ends`.
#[derive(Default)]
pub(super) struct Enclosure {
    pub(super) ends: [Vec<Entry>; 2],
    /// A positive semidefinite `R` with `|y† E x| ≤ (y† R y + x† R x)/2` for the remainder `E`.
    pub(super) room: Vec<Entry>,
}

impl Enclosure {
    pub(super) fn add_edge(
        &mut self,
        parts: &Parts,
        edge: &EdgePart,
        chord: &Chord,
        multiplier: &Multiplier,
    ) {
        let (weight, n, mut buffer) = (&edge.weight, edge.weight.size(), Vec::new());
        for (entries, end) in self.ends.iter_mut().zip(&chord.ends) {
            let form = multiplier.edge_form(end, weight.unmapped().size(), &mut buffer);
            let values = weight.expanded(form);
            entries.extend(
                parts
                    .positions(edge)
                    .zip(values)
                    .map(|((i, j), value)| (i, j, value)),
            );
        }
        let undirected = weight.is_undirected();
        for (k, (i, j)) in parts
            .positions(edge)
            .enumerate()
            .filter(|_| chord.distance > 0.0)
        {
            if i == j || (undirected && (k / n).abs_diff(k % n) == n / 2) {
                self.room.push((
                    i,
                    j,
                    C64::from(if i == j {
                        chord.distance
                    } else {
                        -chord.distance
                    }),
                ));
            }
        }
    }
}

/// `Herm(P T⁻¹) ≻ 0` with `Herm(P (T⁻¹ + L)) ≻ 0`, or with `Herm(P L) ≻ 0`, on a subspace.
pub(super) struct Whole<'a> {
    pub(super) test: Test,
    pub(super) parts: &'a Parts,
    pub(super) subspace: Option<Subspace>,
    pub(super) with_nodes: bool,
    pub(super) candidate: Candidate,
    pub(super) pattern: &'a OnceCell<Option<Pattern>>,
    pub(super) ledger: &'a Ledger,
}

impl Whole<'_> {
    /// On a wedge, everything is measured against the edges of the lowest order. Other edges count
    /// only with their size, and a node only if it does not fade toward the tip beside them.
    fn enclose(&self, cell: Cell, multiplier: &Multiplier) -> Option<Enclosure> {
        let (mut bounds, mut enclosure, mut buffer) =
            (Bounds::default(), Enclosure::default(), Vec::new());
        let edges = || {
            self.parts
                .edges
                .iter()
                .filter(|edge| !edge.weight.core.is_zero())
        };
        let chords: Vec<Chord> = edges()
            .map(|edge| bounds.chord(edge.weight.unmapped(), cell, false))
            .collect::<Option<_>>()?;
        let lowest = chords.iter().map(|chord| chord.order).min()?;
        for (edge, mut chord) in edges().zip(chords) {
            if chord.order > lowest {
                chord.distance += chord
                    .ends
                    .iter()
                    .map(|end| small::norm(end, edge.weight.unmapped().size()))
                    .fold(0.0, f64::max);
                chord.ends.iter_mut().for_each(|end| end.fill(0.0.into()));
            }
            enclosure.add_edge(self.parts, edge, &chord, multiplier);
        }
        for node in self.parts.nodes.iter().filter(|_| self.with_nodes) {
            let (first, d) = (node.offset as usize, node.transfer.size());
            // Leaving a node out is safe, because its own part is shown to be positive.
            let Some(chord) = bounds
                .chord(&node.transfer, cell, true)
                .filter(|chord| chord.order <= lowest)
            else {
                continue;
            };
            for (entries, end) in enclosure.ends.iter_mut().zip(&chord.ends) {
                entries.extend(
                    multiplier
                        .edge_form(end, d, &mut buffer)
                        .iter()
                        .enumerate()
                        .map(|(k, &value)| (first + k / d, first + k % d, value)),
                );
            }
            enclosure
                .room
                .extend((first..first + d).map(|i| (i, i, chord.distance.into())));
        }
        Some(enclosure)
    }

    /// `None` if the budget is spent.
    fn test(&self, enclosure: &Enclosure, end: usize, turn: C64) -> Option<Definiteness> {
        let pattern = self
            .pattern
            .get_or_init(|| Pattern::new(self.parts.size, self.parts.loop_positions()).ok())
            .as_ref()?;
        let room = enclosure
            .room
            .iter()
            .map(|&(i, j, value)| (i, j, -value * turn.conj()));
        let entries: Vec<Entry> = enclosure.ends[end].iter().copied().chain(room).collect();
        self.ledger
            .afford(pattern.cost() + 100 * entries.len())
            .then(|| definite::test(pattern, &entries, turn, self.subspace.as_ref()))
    }

    /// Searches the nodes' window for a turn. Each failure shows a vector, whose value cuts the window.
    fn try_propose(&self, site: Site) -> Option<Claim> {
        let multiplier = self.candidate.at(self.parts, site)?;
        let (mut low, mut high) = Window::of_nodes(self.parts, site, &multiplier)?.range();
        let enclosure = self.enclose(
            Cell {
                path: site.path,
                near: site.at,
                far: site.at,
            },
            &multiplier,
        )?;
        let mut found: Option<(f64, f64)> = None;
        let mut centring = 0;
        for _ in 0..CUTS + 2 * CENTRING {
            let angle = match found {
                None if high > low => 0.5 * (low + high),
                Some((least, most)) if centring < 2 * CENTRING => {
                    if least - low > high - most {
                        0.5 * (low + least)
                    } else {
                        0.5 * (most + high)
                    }
                }
                _ => break,
            };
            centring += usize::from(found.is_some());
            match (self.test(&enclosure, 0, C64::cis(angle))?, found) {
                (Definiteness::Positive, _) => {
                    found = Some(found.map_or((angle, angle), |(least, most)| {
                        (least.min(angle), most.max(angle))
                    }))
                }
                (Definiteness::Not(_), Some((least, _))) => {
                    *(if angle < least { &mut low } else { &mut high }) = angle
                }
                (Definiteness::Not(witness), None) => {
                    let witness = witness?;
                    let toward = angle
                        + wrap(
                            -sparse::dot(&witness, &sparse::apply(&enclosure.ends[0], &witness))
                                .arg()
                                - angle,
                        );
                    if toward > angle {
                        low = angle.max(toward - FRAC_PI_2)
                    } else {
                        high = angle.min(toward + FRAC_PI_2)
                    }
                }
            }
        }
        let (least, most) = found?;
        Some(Claim {
            test: self.test,
            multiplier: multiplier.turned(C64::cis(0.5 * (least + most))),
            margin: (most - least).to_degrees(),
            limiting: Vec::new(),
        })
    }
}

/// The outcome on a cell of a test that `holds(cell)` proves, and whose budget may run out.
pub(super) fn outcome(cell: Cell, holds: impl Fn(Cell) -> Option<bool>) -> Outcome {
    let decide = || {
        Some(if holds(cell)? {
            Outcome::Holds
        } else if holds(Cell {
            near: cell.far,
            ..cell
        })? {
            Outcome::Unsure
        } else {
            Outcome::FailsFar
        })
    };
    decide().unwrap_or(Outcome::FailsNear)
}

impl Prover for Whole<'_> {
    /// An arc is refused: sums of edges can have zeros that its radius does not respect.
    fn propose(&self, site: Site) -> Vec<Claim> {
        if matches!(site.path, Path::Arc { .. }) {
            Vec::new()
        } else {
            self.try_propose(site).into_iter().collect()
        }
    }

    fn reach(&self, Claim { multiplier, .. }: &Claim, cell: Cell) -> f64 {
        let far = nodes_reach(self.parts, self.ledger, multiplier, cell);
        let holds = |cell: Cell| {
            let Some(enclosure) = self.enclose(cell, multiplier) else {
                return Some(false);
            };
            Some(
                self.test(&enclosure, 1, multiplier.turn)?.holds()
                    && (cell.near == cell.far
                        || self.test(&enclosure, 0, multiplier.turn)?.holds()),
            )
        };
        if far == cell.near {
            far
        } else {
            self.ledger.shared_reach(
                Cell { far, ..cell },
                self.parts.nodes[0].transfer.scale(),
                |cell| outcome(cell, holds),
            )
        }
    }

    fn is_costly(&self) -> bool {
        true
    }
}
