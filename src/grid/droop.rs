//! The droop model: line dynamics in the `dq` frame, and a grid-forming inverter for every unit.

use super::case::{Branch, Case, Role};
use super::{Study, flow::Flow};
use crate::error::Error;
use crate::linalg::{C64, ZERO};
use crate::models::{
    Bus, DroopInverter, RlLine, STRAY_SHUNT, SeriesCapacitor, Shunt, Terminal, Transformer,
};
use crate::{EdgeWeight, ModelError, Network, System, Transfer, Weight};
use rayon::prelude::*;

/// No part may have a higher X/R: lossless ones would ring for ever.
const HIGHEST_QUALITY: f64 = 200.0;

/// A case made fit for line dynamics.
struct Lossy {
    /// With all losses raised to their floor, line charging moved into the buses' shunts, and the
    /// stray shunts added.
    case: Case,
    /// The shunt of each bus, without the stray one.
    shunts: Vec<C64>,
    /// The number of values that were raised.
    raised: usize,
}

fn with_losses(original: &Case) -> Lossy {
    let mut case = original.clone();
    let mut raised = 0;
    let mut raise = |value: &mut f64, floor: f64| {
        if *value < floor {
            raised += 1;
        }
        *value = value.max(floor);
    };
    for branch in &mut case.branches {
        raise(
            &mut branch.impedance.re,
            branch.impedance.im.abs() / HIGHEST_QUALITY,
        );
        let half = 0.5 * std::mem::take(&mut branch.charging);
        case.buses[branch.ends[0]].shunt.im += half / branch.tap.powi(2);
        case.buses[branch.ends[1]].shunt.im += half;
    }
    let mut shunts = vec![ZERO; case.buses.len()];
    for (k, _) in original.live() {
        let bus = &mut case.buses[k];
        raise(
            &mut bus.shunt.re,
            (-bus.shunt.im).max(0.0) / HIGHEST_QUALITY,
        );
        if bus.demand.re >= 0.0 {
            raise(&mut bus.demand.re, bus.demand.im / HIGHEST_QUALITY);
        }
        shunts[k] = bus.shunt;
        bus.shunt += STRAY_SHUNT;
    }
    Lossy {
        case,
        shunts,
        raised,
    }
}

/// The name and the transfer of the bus in position `k`.
fn node(
    study: &Study,
    case: &Case,
    flow: &Flow,
    k: usize,
    shunt: C64,
) -> Result<(String, System), Error> {
    let bus = &case.buses[k];
    let frequency = study.value(k, "frequency");
    // Loads that hold their bus's voltage draw whatever that takes.
    let holds_voltage = bus.generation.is_none() && bus.role != Role::Load;
    let demand = if holds_voltage {
        -flow.injections[k]
    } else {
        bus.demand
    };
    let has_unit = bus.generation.is_some() || demand.re < 0.0 || study.units.contains_key(&k);
    if let Some(model) = study.nodes.get(&k) {
        return Ok((case.bus_name(k), model.clone()));
    }
    let name = format!(
        "{}{}",
        if has_unit { "inverter " } else { "" },
        case.bus_name(k)
    );
    let blame = |cause: ModelError| Error::Node {
        name: name.clone(),
        cause,
    };
    // A negative demand is generation, and belongs to the unit.
    let demand = if demand.re < 0.0 { ZERO } else { demand };
    let admittances = [
        STRAY_SHUNT,
        shunt,
        demand.conj() / flow.voltages[k].norm_sqr(),
    ];
    let mut model = admittances.iter().fold(Bus::new(), |model, y| {
        model.with_shunt(Shunt {
            g: y.re,
            b: y.im,
            frequency,
        })
    });
    if has_unit {
        let power = flow.injections[k] + demand;
        let terminal = Terminal {
            rating: case.rating(bus, power),
            frequency,
            ..Terminal::new(flow.voltages[k], power)
        };
        let admittance = match study.units.get(&k) {
            Some(unit) => unit(terminal),
            None => {
                let inverter = DroopInverter {
                    kp: study.value(k, "kp"),
                    kq: study.value(k, "kq"),
                    tau: study.value(k, "tau"),
                    rc: study.value(k, "rc"),
                    xc: study.value(k, "xc"),
                };
                inverter.delayed_admittance(terminal, study.value(k, "delay"))
            }
        };
        model = model.with_device(admittance.map_err(|error| blame(error.into_cause()))?);
    }
    let system = model.system().map_err(blame)?;
    Ok((name, system))
}

fn edge(branch: &Branch, frequency: f64) -> Result<Weight, ModelError> {
    let r = branch.impedance.re;
    let x = branch.impedance.im;
    let series = if x < 0.0 {
        SeriesCapacitor { r, x, frequency }.admittance()
    } else {
        RlLine { r, x, frequency }.admittance()
    };
    Transformer {
        series: series?,
        tap: branch.tap,
        shift: branch.shift,
    }
    .weight()
}

pub(super) fn build(study: &Study, network: &mut Network) -> Result<(), Error> {
    let Lossy {
        case,
        shunts,
        raised,
    } = with_losses(study.case);
    // The edges do not depend on the power flow.
    let of_branch = |branch: &Branch| edge(branch, study.value(branch.ends[0], "frequency"));
    let (flow, weights) = rayon::join(
        || case.solve(),
        || case.branches.par_iter().map(of_branch).collect::<Vec<_>>(),
    );
    let flow = flow?;
    network.notes.extend(case.collapse(&flow.voltages));
    let live: Vec<usize> = case.live().map(|(k, _)| k).collect();
    let nodes: Vec<_> = live
        .par_iter()
        .map(|&k| node(study, &case, &flow, k, shunts[k]))
        .collect();
    let mut ids = vec![None; case.buses.len()];
    for (&k, node) in live.iter().zip(nodes) {
        let (name, system) = node?;
        ids[k] = Some(network.add_node(name, system)?);
    }
    for (branch, weight) in case.branches.iter().zip(weights) {
        let weight = weight.map_err(|cause| Error::Edge {
            name: case.branch_name(branch),
            cause,
        })?;
        network.add_named_edge(
            case.branch_name(branch),
            branch.ends.iter().filter_map(|&end| ids[end]),
            weight,
        )?;
    }
    // Turning all angles together changes nothing.
    network.declare_symmetry();
    network.add_note(format!("Every bus has a small stray shunt, and X/R is held at {HIGHEST_QUALITY} or less (values changed: {raised})."));
    Ok(())
}
