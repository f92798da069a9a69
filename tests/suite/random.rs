//! Seeded random numbers, models and networks.

use crate::truth::Plan;
use sectorial::models::RlLine;
use sectorial::nalgebra::DMatrix;
use sectorial::{Complex, EdgeWeight, Rational, System, Transfer, Weight, s};

/// The xorshift* generator.
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        let mut random = Self(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1);
        random.between(0.0, 1.0);
        random
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 ^= self.0 >> 12;
        self.0 ^= self.0 << 25;
        self.0 ^= self.0 >> 27;
        low + (high - low) * (self.0.wrapping_mul(0x2545_f491_4f6c_dd1d) >> 11) as f64
            / (1u64 << 53) as f64
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.between(0.0, count as f64) as usize
    }

    pub fn decades(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.between(low, high))
    }

    pub fn sign(&mut self) -> f64 {
        self.between(-1.0, 1.0).signum()
    }

    pub fn matrix(&mut self, rows: usize, columns: usize) -> DMatrix<f64> {
        DMatrix::from_fn(rows, columns, |_, _| self.between(-1.0, 1.0))
    }

    pub fn complex_matrix(&mut self, size: usize) -> DMatrix<Complex> {
        self.matrix(size, size)
            .zip_map(&self.matrix(size, size), Complex::new)
    }

    /// A connected graph: a random tree with some more edges.
    pub fn graph(&mut self, nodes: usize) -> Vec<[usize; 2]> {
        let mut edges: Vec<[usize; 2]> = (1..nodes).map(|n| [self.below(n), n]).collect();
        for _ in 0..self.below(nodes + 1) {
            let (n, m) = (self.below(nodes), self.below(nodes));
            if n < m && !edges.contains(&[n, m]) {
                edges.push([n, m]);
            }
        }
        edges
    }

    /// A stable scalar response with a positive value at 0: lags, leads, repeated poles, or a
    /// resonance with a damping ratio down to 1e-5.
    pub fn response(&mut self) -> Rational {
        let (rate, other) = (self.decades(-0.7, 0.7), self.decades(-0.7, 0.7));
        let lag = rate / (s() + rate);
        match self.below(6) {
            0 => lag,
            1 => lag.powi(2 + self.below(2) as i32),
            2 => lag * (s() / other + 1.0),
            3 => rate * rate / (s() * s() + self.decades(-1.5, 0.3) * rate * s() + rate * rate),
            4 => lag * other / (s() + other),
            _ => {
                let width = self.decades(-5.0, -2.0) * other;
                lag + self.between(-1.5, 1.5) * width * s()
                    / (s() * s() + width * s() + other * other)
            }
        }
    }

    /// A stable system near `I/(s + 1)`, in rotated coordinates.
    pub fn system(&mut self, ports: usize) -> System {
        let n = ports + self.below(2);
        let skew = self.matrix(n, n);
        let a = &skew - skew.transpose() - DMatrix::identity(n, n) * self.decades(-0.5, 0.5);
        let b = DMatrix::identity(n, ports) + self.matrix(n, ports) * 0.3;
        let c = b.transpose() + self.matrix(ports, n) * self.decades(-2.0, -0.3);
        System::new(
            a,
            b,
            c,
            DMatrix::identity(ports, ports) * (0.3 * self.below(4).saturating_sub(2) as f64),
        )
        .unwrap()
    }

    /// A heterogeneous network. The family decides its ports and the kinds of its edges.
    pub fn plan(&mut self, family: u64) -> Plan {
        let (count, ports) = (2 + self.below(5), if family % 4 == 3 { 2 } else { 1 });
        let integrators = self.below(3) == 0;
        let mut plan = Plan::default();
        for _ in 0..count {
            plan.nodes.push(match ports {
                1 if integrators => (self.decades(-0.5, 0.5)
                    / (s() * (self.decades(-1.0, 0.5) * s() + 1.0)))
                    .system()
                    .unwrap(),
                1 => self.response().system().unwrap(),
                _ => self.system(2),
            });
        }
        for ends in self.graph(count) {
            let weight = match (family % 4, self.below(6)) {
                (3, 0..=2) => RlLine {
                    r: self.between(0.2, 1.0),
                    x: self.between(0.2, 1.0),
                    frequency: 0.5,
                }
                .weight(),
                (3, 3) => {
                    Weight::restricted(&[self.matrix(1, 2), self.matrix(1, 2)], self.response())
                }
                (3, _) => Weight::undirected(self.system(2)),
                (2, 0) => Weight::forward(self.response()),
                (2, 1) => Weight::general(self.system(2)),
                (2, _) => Weight::directed(self.response(), self.response()),
                (1, _) => Weight::directed(self.between(-0.1, 1.0), self.between(0.2, 1.0)),
                (_, 0) if !integrators => Weight::undirected(self.between(-0.1, 1.0) / s()),
                _ => Weight::undirected(self.response()),
            };
            plan.edges
                .push((ends.to_vec(), weight.unwrap().system().unwrap()));
        }
        plan
    }
}
