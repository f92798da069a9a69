//! The closed loop assembled densely, sharing no code with the library's.

use sectorial::nalgebra::DMatrix;
use sectorial::{Complex, General, Network, System};

/// Poles smaller than this are neutral modes, in networks whose rates are near 1.
const NEUTRAL: f64 = 1e-6;

/// Nodes, and edges as their whole `W_e`.
#[derive(Clone, Default)]
pub struct Plan {
    pub nodes: Vec<System>,
    pub edges: Vec<(Vec<usize>, System)>,
}

fn diagonal(blocks: impl Iterator<Item = DMatrix<f64>>) -> DMatrix<f64> {
    blocks.fold(DMatrix::zeros(0, 0), |all, block| {
        let corner = all.shape();
        let mut all = all.resize(corner.0 + block.nrows(), corner.1 + block.ncols(), 0.0);
        all.view_mut(corner, block.shape()).copy_from(&block);
        all
    })
}

pub fn eigenvalues(matrix: &DMatrix<f64>) -> Vec<Complex> {
    faer::MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())
        .eigenvalues()
        .unwrap()
}

/// Asserts that two lists hold the same points, with multiplicity.
#[track_caller]
pub fn assert_same_points(found: &[Complex], expected: &[Complex], tolerance: f64) {
    assert_eq!(
        found.len(),
        expected.len(),
        "{found:?} against {expected:?}"
    );
    let mut rest = found.to_vec();
    for point in expected {
        let nearest = (0..rest.len())
            .min_by(|&i, &j| {
                (rest[i] - point)
                    .norm()
                    .total_cmp(&(rest[j] - point).norm())
            })
            .unwrap();
        assert!(
            (rest.swap_remove(nearest) - point).norm() <= tolerance * point.norm().max(1.0),
            "{point} is not in {found:?}"
        );
    }
}

impl Plan {
    /// The same plan with every edge multiplied by `gain`.
    pub fn scaled(&self, gain: f64) -> Self {
        let scale = |(nodes, w): &(Vec<usize>, System)| {
            (
                nodes.clone(),
                System::new(w.a(), w.b(), w.c() * gain, w.d() * gain).unwrap(),
            )
        };
        Self {
            nodes: self.nodes.clone(),
            edges: self.edges.iter().map(scale).collect(),
        }
    }

    pub fn network(&self) -> Network {
        let mut network = Network::new();
        let ids: Vec<_> = self
            .nodes
            .iter()
            .enumerate()
            .map(|(n, node)| network.add_node(format!("n{n}"), node).unwrap())
            .collect();
        for (nodes, weight) in &self.edges {
            network
                .add_edge(nodes.iter().map(|&n| ids[n]), General(weight))
                .unwrap();
        }
        network
    }

    pub fn state_matrix(&self, gain: f64) -> DMatrix<f64> {
        let parts = [System::a, System::b, System::c, System::d];
        let [a, b, c, d] = parts.map(|part| diagonal(self.nodes.iter().map(part)));
        let [ae, be, ce, de] =
            parts.map(|part| diagonal(self.edges.iter().map(|(_, weight)| part(weight))));
        let first = |n: usize| self.nodes[..n].iter().map(System::inputs).sum::<usize>();
        let rows: Vec<usize> = self
            .edges
            .iter()
            .flat_map(|(nodes, _)| nodes)
            .flat_map(|&n| first(n)..first(n + 1))
            .collect();
        let incidence = DMatrix::from_fn(d.nrows(), rows.len(), |i, j| f64::from(rows[j] == i));
        let (be, ce, de) = (
            be * incidence.transpose(),
            &incidence * ce * gain,
            &incidence * de * incidence.transpose() * gain,
        );

        let (n, m, ports) = (a.nrows(), ae.nrows(), d.nrows());
        let (c, ce) = (c.insert_columns(n, m, 0.0), ce.insert_columns(0, n, 0.0));
        let outputs = (DMatrix::identity(ports, ports) + &d * &de)
            .try_inverse()
            .unwrap()
            * (c - d * &ce);
        let inputs = -ce - de * &outputs;
        diagonal([a, ae].into_iter())
            + (b * inputs).insert_rows(n, m, 0.0)
            + (be * outputs).insert_rows(0, n, 0.0)
    }

    /// The poles apart from neutral modes, with every edge multiplied by `gain`.
    pub fn poles(&self, gain: f64) -> Vec<Complex> {
        eigenvalues(&self.state_matrix(gain))
            .into_iter()
            .filter(|pole| pole.norm() > NEUTRAL)
            .collect()
    }

    pub fn abscissa(&self, gain: f64) -> f64 {
        self.poles(gain)
            .iter()
            .map(|pole| pole.re)
            .fold(f64::NEG_INFINITY, f64::max)
    }

    /// A gain at which the network turns unstable, to within 1e-6, if there is one in reach.
    pub fn critical_gain(&self) -> Option<f64> {
        let mut high = (-4..8)
            .map(|power| 2f64.powi(power))
            .find(|&gain| self.abscissa(gain) > 0.0)?;
        let mut low = Some(0.5 * high).filter(|&gain| self.abscissa(gain) < 0.0)?;
        for _ in 0..20 {
            let middle = 0.5 * (low + high);
            *(if self.abscissa(middle) > 0.0 {
                &mut high
            } else {
                &mut low
            }) = middle;
        }
        Some(high)
    }
}
