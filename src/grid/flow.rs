//! The power flow: sparse Newton in polar coordinates, without reactive limits.

use super::case::{Case, Role};
use crate::error::Error;
use crate::linalg::sparse::{self, Entry, Pattern};
use crate::linalg::{C64, I, ONE, ZERO};

const STEPS: usize = 30;
/// The largest mismatch of a solution, per unit. Steps go on until rounding stops them, because
/// any mismatch moves the neutral mode of a dynamic model away from 0.
const MISMATCH: f64 = 1e-8;
/// A step that leaves this share of the least mismatch so far shows that rounding has taken over.
const STALLED: f64 = 0.25;

/// One bus of a solved power flow.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct BusVoltage {
    /// The bus's number in the case.
    pub bus: u64,
    /// The magnitude, per unit.
    pub vm: f64,
    /// The angle, in degrees.
    pub va_deg: f64,
}

/// The voltage of each bus, and the power that flows from it into branches and shunts.
pub(super) struct Flow {
    pub(super) voltages: Vec<C64>,
    pub(super) injections: Vec<C64>,
}

/// Where a bus's angle and magnitude stand among the unknowns, if they are free. Its two equations
/// have the same places.
#[derive(Clone, Copy)]
struct Unknowns {
    angle: Option<usize>,
    magnitude: Option<usize>,
}

/// The largest mismatch of an iterate, and the position of its bus.
#[derive(Clone, Copy)]
struct Worst {
    size: f64,
    bus: usize,
}

struct Equations<'a> {
    case: &'a Case,
    admittances: Vec<Entry>,
    /// One for each bus.
    unknowns: Vec<Unknowns>,
    /// A turn of each bus's two equations that makes their diagonal block dominant, whatever
    /// its X/R, so that no rows need exchanging.
    turns: Vec<C64>,
    size: usize,
}

impl<'a> Equations<'a> {
    fn new(case: &'a Case) -> Self {
        let mut admittances: Vec<Entry> = case.live().map(|(k, bus)| (k, k, bus.shunt)).collect();
        for branch in &case.branches {
            let matrix = branch.admittances();
            admittances.extend(
                [(0, 0), (0, 1), (1, 0), (1, 1)]
                    .map(|(i, j)| (branch.ends[i], branch.ends[j], matrix[i][j])),
            );
        }
        let admittances = sparse::merged(admittances);
        let mut turns = vec![ONE; case.buses.len()];
        for &(k, _, own) in admittances
            .iter()
            .filter(|&&(i, j, own)| i == j && own != ZERO && case.buses[i].role == Role::Load)
        {
            turns[k] = I * own / own.norm();
        }
        let mut size = 0;
        let mut next_if = |is_free: bool| {
            if !is_free {
                return None;
            }
            size += 1;
            Some(size - 1)
        };
        let unknowns = case
            .buses
            .iter()
            .map(|bus| Unknowns {
                angle: next_if(matches!(bus.role, Role::Load | Role::Regulated)),
                magnitude: next_if(bus.role == Role::Load),
            })
            .collect();
        Self {
            case,
            admittances,
            unknowns,
            turns,
            size,
        }
    }

    fn flow(&self, voltages: Vec<C64>) -> Flow {
        let injections = sparse::apply(&self.admittances, &voltages)
            .iter()
            .zip(&voltages)
            .map(|(current, v)| v * current.conj())
            .collect();
        Flow {
            voltages,
            injections,
        }
    }

    /// The two real equations that a complex power at a bus enters.
    fn rows(&self, bus: usize, power: C64) -> impl Iterator<Item = (usize, f64)> + use<> {
        let turned = power * self.turns[bus];
        let Unknowns { angle, magnitude } = self.unknowns[bus];
        [(angle, turned.re), (magnitude, turned.im)]
            .into_iter()
            .filter_map(|(row, value)| Some((row?, value)))
    }

    /// The mismatches, and the largest with its bus.
    fn mismatches(&self, flow: &Flow) -> (Vec<C64>, Worst) {
        let mut mismatches = vec![ZERO; self.size];
        let mut worst = Worst { size: 0.0, bus: 0 };
        for (k, bus) in self.case.live() {
            for (row, value) in self.rows(
                k,
                flow.injections[k] + bus.demand - bus.generation.unwrap_or_default().power,
            ) {
                mismatches[row] = value.into();
                let size = if value.is_nan() {
                    f64::INFINITY
                } else {
                    value.abs()
                };
                if size > worst.size {
                    worst = Worst { size, bus: k };
                }
            }
        }
        (mismatches, worst)
    }

    /// The derivatives by each angle and by the logarithm of each magnitude.
    fn jacobian(
        &self,
        Flow {
            voltages,
            injections,
        }: &Flow,
    ) -> Vec<Entry> {
        let mut entries = Vec::new();
        for &(i, j, admittance) in &self.admittances {
            let term = voltages[i] * (admittance * voltages[j]).conj();
            let own = if i == j { injections[i] } else { ZERO };
            let Unknowns { angle, magnitude } = self.unknowns[j];
            for (column, slope) in [(angle, I * (own - term)), (magnitude, own + term)] {
                entries.extend(
                    self.rows(i, slope)
                        .filter_map(|(row, value)| Some((row, column?, value.into()))),
                );
            }
        }
        entries
    }
}

impl Case {
    /// The voltage of every bus, from the stored voltages as a start. Isolated buses keep those.
    pub fn power_flow(&self) -> Result<Vec<BusVoltage>, Error> {
        let voltages = self.solve()?.voltages;
        Ok(self
            .buses
            .iter()
            .zip(voltages)
            .map(|(bus, v)| BusVoltage {
                bus: bus.number,
                vm: v.norm(),
                va_deg: v.arg().to_degrees(),
            })
            .collect())
    }

    pub(super) fn solve(&self) -> Result<Flow, Error> {
        let equations = Equations::new(self);
        let mut flow = equations.flow(self.buses.iter().map(|bus| bus.voltage).collect());
        let pattern = Pattern::of(equations.size, &equations.jacobian(&flow))?;
        let mut best = Worst {
            size: f64::INFINITY,
            bus: 0,
        };
        for _ in 0..STEPS {
            let (mismatches, worst) = equations.mismatches(&flow);
            let has_stalled = worst.size >= STALLED * best.size;
            if worst.size == 0.0 || (worst.size <= MISMATCH && has_stalled) {
                return Ok(flow);
            }
            if worst.size < best.size {
                best = worst;
            }
            let mut factor = pattern.matrix(equations.jacobian(&flow));
            factor.eliminate(false);
            let step = factor.solve(&mismatches, false);
            let change = |unknown: Option<usize>| unknown.map_or(0.0, |k| -step[k].re);
            let moved = flow
                .voltages
                .iter()
                .zip(&equations.unknowns)
                .map(|(v, bus)| {
                    v * C64::from_polar(1.0 + change(bus.magnitude), change(bus.angle))
                });
            flow = equations.flow(moved.collect());
        }
        Err(Error::NoConvergence {
            what: "the power flow",
            place: self.bus_name(best.bus),
            residual: best.size,
        })
    }
}
