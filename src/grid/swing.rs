//! The swing model: every bus is `1/(m s + γ)`, and every branch `M/s`.

use super::{Study, case::Branch};
use crate::error::Error;
use crate::models::Swing;
use crate::{Directed, Network, Undirected, s};

/// Branches named in the note on negative reactances.
const NAMED: usize = 5;

pub(super) fn build(study: &Study, lossless: bool, network: &mut Network) -> Result<(), Error> {
    let case = study.case;
    let flow = study.case.solve()?;
    network.notes.extend(case.collapse(&flow.voltages));
    let mut ids = vec![None; case.buses.len()];
    for (k, bus) in case.live() {
        let omega = std::f64::consts::TAU * study.value(k, "frequency");
        let rating = bus
            .generation
            .map_or(0.0, |_| case.rating(bus, flow.injections[k] + bus.demand));
        let load = bus.demand.re.abs().max(case.base_mva.recip());
        let swing = Swing {
            inertia: 2.0 * study.value(k, "inertia") * rating / omega,
            damping: (study.value(k, "damping") * rating + load) / omega,
        };
        ids[k] = Some(match study.nodes.get(&k) {
            Some(model) => network.add_node(case.bus_name(k), model)?,
            None => network.add_node(case.bus_name(k), swing)?,
        });
    }
    for branch in &case.branches {
        let mut seen: Branch = branch.clone();
        if lossless {
            seen.impedance.re = 0.0;
        }
        let admittances = seen.admittances();
        let name = case.branch_name(branch);
        let ends = branch.ends.iter().filter_map(|&end| ids[end]);
        // M_nm = −∂P_nm/∂θ_m.
        let weight = |n: usize, m: usize| {
            -(flow.voltages[branch.ends[n]]
                * (admittances[n][m] * flow.voltages[branch.ends[m]]).conj())
            .im / s()
        };
        if lossless {
            network.add_named_edge(name, ends, Undirected(weight(0, 1)))?;
        } else {
            network.add_named_edge(name, ends, Directed(weight(0, 1), weight(1, 0)))?;
        }
    }
    let negative: Vec<_> = case
        .branches
        .iter()
        .filter(|branch| branch.impedance.im < 0.0)
        .map(|branch| case.branch_name(branch))
        .collect();
    if !negative.is_empty() {
        let more = if negative.len() > NAMED {
            format!(" and {} more", negative.len() - NAMED)
        } else {
            String::new()
        };
        network.add_note(format!(
            "Negative reactance gives this model very fast real unstable poles that no real grid has. The likely cause of any here: {}{more}.",
            negative[..negative.len().min(NAMED)].join(", ")
        ));
    }
    Ok(())
}
