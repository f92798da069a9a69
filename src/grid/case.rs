//! A grid's static data, in per unit, with what is out of service set aside.

use crate::error::{Error, ModelError};
use crate::linalg::{C64, graph};
use std::collections::HashMap;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// Fixed power.
    Load,
    /// Fixed active power and voltage magnitude.
    Regulated,
    /// Fixed voltage.
    Slack,
    /// Isolated, or in an island without a generator.
    Dead,
}

/// All live generators at one bus.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Generation {
    pub(super) power: C64,
    /// The sum of the finite, positive `Pmax`.
    pub(super) capacity: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Bus {
    pub(super) number: u64,
    pub(super) name: Option<String>,
    pub(super) role: Role,
    pub(super) demand: C64,
    pub(super) shunt: C64,
    /// The stored voltage, with the generator's magnitude where that is held.
    pub(super) voltage: C64,
    pub(super) generation: Option<Generation>,
    /// Whether a live row of the generator table is a load. It is part of the demand, but like a generator
    /// it holds the voltage of a bus that is not of type PQ.
    has_dispatchable_load: bool,
}

#[derive(Debug, Clone)]
pub(super) struct Branch {
    /// The row in the table, from 1.
    pub(super) row: usize,
    pub(super) ends: [usize; 2],
    pub(super) impedance: C64,
    pub(super) charging: f64,
    pub(super) tap: f64,
    pub(super) shift: f64,
}

/// A power-flow case.
#[derive(Debug, Clone)]
pub struct Case {
    pub(super) base_mva: f64,
    pub(super) buses: Vec<Bus>,
    /// Those in service.
    pub(super) branches: Vec<Branch>,
    pub(super) index: HashMap<u64, usize>,
    pub(crate) warnings: Vec<String>,
}

/// One of the three tables, with the line of the file that each row came from, if any.
pub(crate) struct Table<'a> {
    pub(crate) name: &'static str,
    pub(crate) rows: Vec<&'a [f64]>,
    pub(crate) lines: &'a [usize],
}

impl Table<'_> {
    fn error(&self, row: usize, cause: impl std::fmt::Display) -> Error {
        let cause = Error::Input(format!(
            "row {} of the {} table: {cause}",
            row + 1,
            self.name
        ));
        self.lines
            .get(row)
            .map_or(cause.clone(), |&line| Error::Line {
                line,
                cause: Box::new(cause),
            })
    }

    /// Some columns of a row, counted from 1, which must be finite.
    fn read<const N: usize>(&self, row: usize, columns: [usize; N]) -> Result<[f64; N], Error> {
        match columns.iter().find(|&&column| {
            !self.rows[row]
                .get(column - 1)
                .is_some_and(|x| x.is_finite())
        }) {
            Some(column) => {
                Err(self.error(row, format!("column {column} is missing or not finite")))
            }
            None => Ok(columns.map(|column| self.rows[row][column - 1])),
        }
    }
}

impl Branch {
    /// The currents into the branch at its two ends. They are taken from the drop across it, so that the
    /// rounding error of a very short branch leaves at one end as it enters at the other.
    pub(super) fn currents(&self, voltages: &[C64]) -> [C64; 2] {
        let ratio = C64::from_polar(self.tap, self.shift);
        let near = voltages[self.ends[0]] / ratio;
        let far = voltages[self.ends[1]];
        let series = (near - far) / self.impedance;
        let charging = C64::new(0.0, 0.5 * self.charging);
        [
            (series + charging * near) / ratio.conj(),
            charging * far - series,
        ]
    }

    /// The currents into the branch at its two ends, as a matrix on their voltages.
    pub(super) fn admittances(&self) -> [[C64; 2]; 2] {
        let series = self.impedance.inv();
        let ratio = C64::from_polar(self.tap, self.shift);
        let own = series + C64::new(0.0, 0.5 * self.charging);
        [
            [own / self.tap.powi(2), -series / ratio.conj()],
            [-series / ratio, own],
        ]
    }
}

impl Case {
    /// From the rows of MATPOWER's `bus`, `gen` and `branch` tables, in its columns and units.
    pub fn new(
        base_mva: f64,
        buses: &[impl AsRef<[f64]>],
        generators: &[impl AsRef<[f64]>],
        branches: &[impl AsRef<[f64]>],
    ) -> Result<Self, Error> {
        fn table<'a>(name: &'static str, rows: &'a [impl AsRef<[f64]>]) -> Table<'a> {
            Table {
                name,
                rows: rows.iter().map(AsRef::as_ref).collect(),
                lines: &[],
            }
        }
        Self::from_tables(
            base_mva,
            table("bus", buses),
            table("gen", generators),
            table("branch", branches),
            &[],
        )
    }

    pub(crate) fn from_tables(
        base_mva: f64,
        buses: Table,
        generators: Table,
        branches: Table,
        names: &[String],
    ) -> Result<Self, Error> {
        if !(base_mva > 0.0 && base_mva.is_finite()) {
            return Err(ModelError::Parameter {
                name: "baseMVA",
                value: base_mva,
                requirement: "positive",
            }
            .into());
        }
        ModelError::check_limit(
            "the number of buses",
            buses.rows.len(),
            crate::limits::NODES,
        )?;
        let mut case = Self {
            base_mva,
            buses: Vec::new(),
            branches: Vec::new(),
            index: HashMap::new(),
            warnings: Vec::new(),
        };
        let names = if names.len() == buses.rows.len() {
            names
        } else {
            &[]
        };
        for row in 0..buses.rows.len() {
            case.add_bus(&buses, row, names.get(row))?;
        }
        for row in 0..generators.rows.len() {
            case.add_generator(&generators, row)?;
        }
        for row in 0..branches.rows.len() {
            case.add_branch(&branches, row)?;
        }
        let with_loads = case
            .buses
            .iter()
            .filter(|bus| bus.has_dispatchable_load)
            .count();
        if with_loads > 0 {
            case.warnings.push(format!("generators with Pmin < 0 and Pmax = 0 are dispatchable loads, and count as demand (buses: {with_loads})"));
        }
        case.settle_roles()?;
        Ok(case)
    }

    fn add_bus(&mut self, table: &Table, row: usize, name: Option<&String>) -> Result<(), Error> {
        let [number, kind, pd, qd, gs, bs, vm, va] = table.read(row, [1, 2, 3, 4, 5, 6, 8, 9])?;
        let roles = [
            (1.0, Role::Load),
            (2.0, Role::Regulated),
            (3.0, Role::Slack),
            (4.0, Role::Dead),
        ];
        let (_, role) = roles
            .into_iter()
            .find(|(code, _)| *code == kind)
            .ok_or_else(|| table.error(row, format!("{kind} is no bus type")))?;
        if number as u64 as f64 != number || self.index.insert(number as u64, row).is_some() {
            return Err(table.error(
                row,
                format!("bus number {number} is repeated or not a whole number"),
            ));
        }
        self.buses.push(Bus {
            number: number as u64,
            name: name
                .map(|name| name.split_whitespace().collect::<Vec<_>>().join(" "))
                .filter(|name| !name.is_empty()),
            role,
            demand: C64::new(pd, qd) / self.base_mva,
            shunt: C64::new(gs, bs) / self.base_mva,
            voltage: C64::from_polar(
                if vm > 0.0 || role == Role::Dead {
                    vm
                } else {
                    1.0
                },
                va.to_radians(),
            ),
            generation: None,
            has_dispatchable_load: false,
        });
        Ok(())
    }

    fn find(&self, table: &Table, row: usize, number: f64) -> Result<usize, Error> {
        let found = self
            .index
            .get(&(number as u64))
            .filter(|_| number as u64 as f64 == number);
        found
            .copied()
            .ok_or_else(|| table.error(row, format!("unknown bus {number}")))
    }

    fn add_generator(&mut self, table: &Table, row: usize) -> Result<(), Error> {
        let [number, pg, qg, vg, status] = table.read(row, [1, 2, 3, 6, 8])?;
        let capacity = *table.rows[row]
            .get(8)
            .ok_or_else(|| table.error(row, "column 9 is missing"))?;
        let position = self.find(table, row, number)?;
        let bus = &mut self.buses[position];
        if status <= 0.0 || bus.role == Role::Dead {
            return Ok(());
        }
        let power = C64::new(pg, qg) / self.base_mva;
        // This is how MATPOWER tells a dispatchable load: `Pmin < 0` and `Pmax = 0`.
        if capacity == 0.0 && table.rows[row].get(9).is_some_and(|&least| least < 0.0) {
            bus.demand -= power;
            bus.has_dispatchable_load = true;
        } else {
            let generation = bus.generation.get_or_insert_default();
            generation.power += power;
            if capacity.is_finite() {
                generation.capacity += capacity.max(0.0) / self.base_mva;
            }
        }
        if bus.role != Role::Load {
            if vg.is_nan() || vg <= 0.0 {
                return Err(table.error(row, "Vg is not positive"));
            }
            bus.voltage = C64::from_polar(vg, bus.voltage.arg());
        }
        Ok(())
    }

    fn add_branch(&mut self, table: &Table, row: usize) -> Result<(), Error> {
        let [from, to, r, x, charging, tap, shift, status] =
            table.read(row, [1, 2, 3, 4, 5, 9, 10, 11])?;
        let ends = [self.find(table, row, from)?, self.find(table, row, to)?];
        if status != 0.0 && status != 1.0 {
            return Err(table.error(row, format!("the status is {status}, but the format knows only 1 for in service and 0 for out")));
        }
        if status == 0.0 || ends.iter().any(|&end| self.buses[end].role == Role::Dead) {
            return Ok(());
        }
        if tap < 0.0 {
            return Err(table.error(row, "the tap is negative"));
        }
        let tap = if tap == 0.0 { 1.0 } else { tap };
        if ends[0] == ends[1] {
            self.buses[ends[0]].shunt.im += 0.5 * charging * (1.0 + tap.powi(-2));
            self.warnings.push(format!(
                "branch {} joins bus {from} to itself, and carries only its charging",
                row + 1
            ));
            return Ok(());
        }
        if r == 0.0 && x == 0.0 {
            return Err(table.error(
                row,
                "the impedance is zero; give a bus tie a small reactance such as 1e-6",
            ));
        }
        self.branches.push(Branch {
            row: row + 1,
            ends,
            impedance: C64::new(r, x),
            charging,
            tap,
            shift: shift.to_radians(),
        });
        Ok(())
    }

    /// Only a bus with a live generator holds its voltage, and each island needs a slack bus.
    fn settle_roles(&mut self) -> Result<(), Error> {
        for bus in self.buses.iter_mut().filter(|bus| {
            bus.generation.is_none() && !bus.has_dispatchable_load && bus.role != Role::Dead
        }) {
            bus.role = Role::Load;
        }
        for island in graph::connected_components(
            self.buses.len(),
            self.branches.iter().map(|branch| branch.ends.into()),
        )
        .members
        {
            let with_role =
                |role: Role| island.iter().copied().find(|&k| self.buses[k].role == role);
            let first = self.buses[island[0]].number;
            match (
                with_role(Role::Slack).or(with_role(Role::Dead)),
                with_role(Role::Regulated),
            ) {
                (Some(_), _) => {}
                (None, Some(k)) => {
                    self.buses[k].role = Role::Slack;
                    self.warnings.push(format!(
                        "the island of bus {first} has no slack bus; bus {} takes that part",
                        self.buses[k].number
                    ));
                }
                (None, None) => {
                    for &k in &island {
                        self.buses[k].role = Role::Dead;
                    }
                    self.warnings.push(format!(
                        "the island of bus {first} has no generator that holds its voltage, and is left out"
                    ));
                }
            }
        }
        let buses = &self.buses;
        self.branches
            .retain(|branch| buses[branch.ends[0]].role != Role::Dead);
        if self.live().next().is_none() {
            Err(Error::Input("the case has no energised bus".into()))
        } else {
            Ok(())
        }
    }

    /// What the reader left out or assumed.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The positions and data of the energised buses.
    pub(super) fn live(&self) -> impl Iterator<Item = (usize, &Bus)> {
        self.buses
            .iter()
            .enumerate()
            .filter(|(_, bus)| bus.role != Role::Dead)
    }

    pub(super) fn bus_name(&self, position: usize) -> String {
        let Bus { number, name, .. } = &self.buses[position];
        name.as_ref().map_or_else(
            || format!("bus {number}"),
            |name| format!("bus {number} \"{name}\""),
        )
    }

    pub(super) fn branch_name(&self, branch: &Branch) -> String {
        format!(
            "branch {} ({}–{})",
            branch.row, self.buses[branch.ends[0]].number, self.buses[branch.ends[1]].number
        )
    }

    /// The rating of a bus's unit when it injects this power.
    pub(super) fn rating(&self, bus: &Bus, power: C64) -> f64 {
        bus.generation
            .unwrap_or_default()
            .capacity
            .max(power.norm())
            .max(self.base_mva.recip())
    }
}
