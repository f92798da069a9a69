//! The power flow: sparse Newton in polar coordinates, without reactive limits.

use super::case::{Case, Role};
use super::start;
use crate::error::{Error, POWER_FLOW};
use crate::linalg::sparse::{self, Entry, Pattern};
use crate::linalg::{C64, I, ONE, ZERO};

const STEPS: usize = 40;
/// The largest mismatch of a solution, per unit. Steps go on until rounding stops them, because
/// any mismatch moves the neutral mode of a dynamic model away from 0.
const MISMATCH: f64 = 1e-8;
/// Voltages are rounded by this much, which beside a bus tie is a large mismatch.
const VOLTAGE_ROUNDING: f64 = 8.0 * f64::EPSILON;
/// A solution with a voltage below this looks like the collapsed one of a pair.
const COLLAPSED: f64 = 0.7;
/// A careful step changes no angle and no logarithm of a magnitude by more than this.
const CAREFUL_STEP: f64 = 0.2;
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

/// The largest mismatch of an iterate as a share of what is allowed, and the position of its bus.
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
    /// The largest mismatch of a solution at each bus.
    allowed: Vec<f64>,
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
        let mut allowed = vec![MISMATCH; case.buses.len()];
        for &(k, _, admittance) in &admittances {
            allowed[k] += VOLTAGE_ROUNDING * admittance.norm();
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
            allowed,
            size,
        }
    }

    fn flow(&self, voltages: Vec<C64>) -> Flow {
        let mut currents = vec![ZERO; voltages.len()];
        for (k, bus) in self.case.live() {
            currents[k] = bus.shunt * voltages[k];
        }
        for branch in &self.case.branches {
            for (end, current) in branch.ends.into_iter().zip(branch.currents(&voltages)) {
                currents[end] += current;
            }
        }
        let injections = currents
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
                    value.abs() / self.allowed[k]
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

    /// A warning if a solved power flow looks collapsed.
    pub fn collapse_warning(&self, solution: &[BusVoltage]) -> Option<String> {
        let voltages: Vec<C64> = solution.iter().map(|bus| bus.vm.into()).collect();
        self.collapse(&voltages)
    }

    /// The position and the magnitude of the lowest voltage.
    fn lowest(&self, voltages: &[C64]) -> Option<(usize, f64)> {
        let magnitudes = self
            .live()
            .filter_map(|(k, _)| Some((k, voltages.get(k)?.norm())));
        magnitudes.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    pub(super) fn collapse(&self, voltages: &[C64]) -> Option<String> {
        let (bus, magnitude) = self
            .lowest(voltages)
            .filter(|&(_, magnitude)| magnitude < COLLAPSED)?;
        Some(format!(
            "The power flow looks collapsed: {} is at {magnitude:.3} per unit, and no start led to a better solution.",
            self.bus_name(bus)
        ))
    }

    /// From the stored voltages, and if they lead to no solution or a collapsed one, from other starts.
    pub(super) fn solve(&self) -> Result<Flow, Error> {
        let equations = Equations::new(self);
        let stored = equations.flow(start::stored(self));
        let pattern = Pattern::of(equations.size, &equations.jacobian(&stored))?;
        let lowest = |flow: &Flow| {
            self.lowest(&flow.voltages)
                .map_or(0.0, |(_, magnitude)| magnitude)
        };
        let mut best = equations.newton(&pattern, stored, f64::INFINITY);
        for (is_linear, longest_step) in [
            (true, f64::INFINITY),
            (true, CAREFUL_STEP),
            (false, CAREFUL_STEP),
        ] {
            if best.as_ref().is_ok_and(|flow| lowest(flow) >= COLLAPSED) {
                break;
            }
            let voltages = if is_linear {
                start::linear(self)?
            } else {
                start::flat(self)
            };
            best = match (
                best,
                equations.newton(&pattern, equations.flow(voltages), longest_step),
            ) {
                (Ok(old), Ok(new)) if lowest(&new) > lowest(&old) + MISMATCH.sqrt() => Ok(new),
                (Err(_), Ok(new)) => Ok(new),
                (Err(old), Err(new)) if new.size < old.size => Err(new),
                (old, _) => old,
            };
        }
        best.map_err(|worst| Error::NoConvergence {
            what: POWER_FLOW,
            place: self.bus_name(worst.bus),
            residual: worst.size * equations.allowed[worst.bus],
        })
    }
}

impl Equations<'_> {
    /// A solution, or else the mismatch of the best iterate.
    fn newton(&self, pattern: &Pattern, mut flow: Flow, longest_step: f64) -> Result<Flow, Worst> {
        let mut best = Worst {
            size: f64::INFINITY,
            bus: 0,
        };
        for _ in 0..STEPS {
            let (mismatches, worst) = self.mismatches(&flow);
            let has_stalled = worst.size >= STALLED * best.size;
            if worst.size == 0.0 || (worst.size <= 1.0 && has_stalled) {
                return Ok(flow);
            }
            if worst.size.is_infinite() {
                break;
            }
            if worst.size < best.size {
                best = worst;
            }
            let mut factor = pattern.matrix(self.jacobian(&flow));
            factor.eliminate(false);
            let step = factor.solve(&mismatches, false);
            let share = (longest_step
                / step
                    .iter()
                    .map(|change| change.re.abs())
                    .fold(0.0, f64::max))
            .min(1.0);
            let change = |unknown: Option<usize>| unknown.map_or(0.0, |k| -share * step[k].re);
            let moved = (flow.voltages.iter().zip(&self.unknowns)).map(|(v, bus)| {
                v * C64::from_polar(1.0 + change(bus.magnitude), change(bus.angle))
            });
            flow = self.flow(moved.collect());
        }
        Err(best)
    }
}
