//! The power of `s` with which `det(I + T L)` starts at 0, in exact arithmetic.
//!
//! With the components' modes at 0, it gives the number of poles that structure puts there:
//! integrators, exact kernels, and decimals that cancel exactly.

use super::Determinant;
use crate::linalg::ONE;
use crate::linalg::modular::Modular;
use crate::linalg::series::Series;
use crate::network::{Network, parts::Source};
use crate::transfer::exact::{ExactResponse, SERIES_TERMS};
use crate::transfer::weight::Channel;

#[derive(Clone, Copy)]
pub(super) enum Place {
    Zero,
    /// The order is that in `1/s`. Only junctions make it other than 0.
    Infinity,
}

impl Place {
    fn series<const TERMS: usize>(self, response: ExactResponse) -> Option<Vec<Series<TERMS>>> {
        match self {
            Self::Zero => response.series(),
            Self::Infinity => response.reversed().series(),
        }
    }
}

pub(super) fn order_at(determinant: &Determinant, place: Place) -> Option<i64> {
    // Each integrator in a chain cancels one more term, and few chains are long.
    with_terms::<2>(determinant, place)
        .or_else(|| with_terms::<5>(determinant, place))
        .or_else(|| with_terms::<SERIES_TERMS>(determinant, place))
}

fn with_terms<const TERMS: usize>(determinant: &Determinant, place: Place) -> Option<i64> {
    let network = determinant.network;
    let pattern = &determinant.pattern;
    let mut values = vec![Series::<TERMS>::ZERO; pattern.slots()];
    for node in determinant
        .node_places
        .iter()
        .filter(|node| determinant.identity[node.first_entry] == ONE)
    {
        for row in node.first_row..node.first_row + node.ports {
            values[pattern.slot(row, row)] = Series::of_polynomial(&[Modular::ONE]);
        }
    }
    let transfers: Vec<Vec<Series<TERMS>>> = (determinant.nodes.iter())
        .map(|&node| place.series(network.nodes[node].system.exact_response()))
        .collect::<Option<_>>()?;

    for &edge in &determinant.edges {
        let weight = weight_series::<TERMS>(network, edge, place)?;
        let nodes = &network.parts.edges[edge].nodes;
        let row_of = |node: u32| {
            let first = determinant.first_row(node);
            (0..network.parts.ports(node)).map(move |port| first.map(|first| first + port))
        };
        let rows: Vec<Option<usize>> = nodes.iter().flat_map(|&node| row_of(node)).collect();
        // Each node adds its `T` times its own rows of the weight.
        let mut first = 0;
        for &node in nodes {
            let ports = network.parts.ports(node);
            if let Ok(position) = determinant.nodes.binary_search(&(node as usize)) {
                for (index, &factor) in transfers[position].iter().enumerate() {
                    let row = rows[first + index / ports]?;
                    let of_weight = &weight[(first + index % ports) * rows.len()..];
                    for (column, &entry) in rows.iter().zip(of_weight) {
                        if let Some(column) = *column {
                            let slot = pattern.slot(row, column);
                            values[slot] = values[slot] + factor * entry;
                        }
                    }
                }
            }
            first += ports;
        }
    }
    pattern.determinant_order(values)
}

/// The whole `W_e` by rows. A computed edge is taken with the structure that was recognised in it.
fn weight_series<const TERMS: usize>(
    network: &Network,
    edge: usize,
    place: Place,
) -> Option<Vec<Series<TERMS>>> {
    let has_fraction = network.edges[edge].accurate_radius >= 0.0;
    let reduced = &network.parts.edges[edge].weight;
    let size = reduced.size();
    if has_fraction && !network.is_exact(Source::Edge(edge as u32)) {
        let series = place.series(ExactResponse::of_fraction(reduced.unmapped()))?;
        let signed = |k: usize| {
            let (index, sign) = reduced.entry(k / size, k % size);
            if sign < 0.0 {
                -series[index]
            } else {
                series[index]
            }
        };
        return Some((0..size * size).map(signed).collect());
    }

    let mut whole = vec![Series::ZERO; size * size];
    let constant = |x: f64| Series::of_polynomial(&[Modular::of_written(x)]);
    for Channel {
        system,
        output,
        input,
    } in network.edges[edge].weight.channels()
    {
        for (index, entry) in place
            .series(system.exact_response())?
            .into_iter()
            .enumerate()
        {
            let k = index / system.inputs();
            let l = index % system.inputs();
            for i in (0..size).filter(|&i| output[(i, k)] != 0.0) {
                for j in (0..size).filter(|&j| input[(l, j)] != 0.0) {
                    let term = constant(output[(i, k)]) * entry * constant(input[(l, j)]);
                    whole[i * size + j] = whole[i * size + j] + term;
                }
            }
        }
    }
    Some(whole)
}
