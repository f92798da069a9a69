//! The paper's random graphs, and the conditions that are compared on them.

use crate::Outcome;
use sectorial::asymmetry::{Asymmetry, Summary};
use sectorial::models::Graph;
use sectorial::{Method, Network, Options, Test, threshold};

const NODES: usize = 200;
/// The range of `α` that is searched, on a logarithmic scale. Every condition fails in its lower half.
const RANGE: (f64, f64) = (1e-3, 1e5);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Dynamics {
    Diffusion,
    Kuramoto,
}

/// What a figure shows for a condition.
#[derive(Clone, Copy)]
pub enum Curve {
    /// Only a vertical line at `α*`.
    Threshold,
    /// A function of `α` and of the quantities at `α = 1`, which are all proportional to `α`.
    Scaled(fn(f64, &Summary) -> Option<f64>),
    /// `φ̄(L)`.
    Phase,
    /// `φ̄(diag(p) L)` for Kuramoto–Sakaguchi, and its sine for diffusion, which must stay below 1.
    Balanced,
}

pub struct Condition {
    pub name: &'static str,
    /// The tests allowed; `None` for the true threshold, and empty for all.
    tests: Option<&'static [Test]>,
    pub curve: Curve,
}

const fn condition(name: &'static str, tests: &'static [Test], curve: Curve) -> Condition {
    Condition {
        name,
        tests: Some(tests),
        curve,
    }
}

const TRUTH: Condition = Condition {
    name: "true threshold",
    tests: None,
    curve: Curve::Threshold,
};

pub const DIFFUSION: &[Condition] = &[
    TRUTH,
    condition(
        "−ξ",
        &[Test::Xi],
        Curve::Scaled(|alpha, unit| Some(-alpha * unit.xi?)),
    ),
    condition(
        "ρ",
        &[Test::Rho],
        Curve::Scaled(|alpha, unit| Some(alpha * unit.rho?)),
    ),
    condition(
        "−ξ₁",
        &[Test::Xi1],
        Curve::Scaled(|alpha, unit| Some(-alpha * unit.xi1?)),
    ),
    condition(
        "ρ₁",
        &[Test::Rho1],
        Curve::Scaled(|alpha, unit| Some(alpha * unit.rho1?)),
    ),
    condition(
        "ρ₂",
        &[Test::Rho2],
        Curve::Scaled(|alpha, unit| Some(alpha * unit.rho2?)),
    ),
    condition(
        "diagonal dominance",
        &[Test::DiagonalDominance],
        Curve::Threshold,
    ),
    condition("balancing", &[Test::Balancing], Curve::Balanced),
];

pub const KURAMOTO: &[Condition] = &[
    TRUTH,
    condition(
        "φ(L), paper's gain bound",
        &[Test::CouplingPhase, Test::UniformGain],
        Curve::Phase,
    ),
    condition(
        "arcsin ρ",
        &[Test::Rho, Test::UniformGain],
        Curve::Scaled(|alpha, unit| Some((alpha * unit.rho?).asin())),
    ),
    condition(
        "arcsin ρ₁",
        &[Test::Rho1, Test::UniformGain],
        Curve::Scaled(|alpha, unit| Some((alpha * unit.rho1?).asin())),
    ),
    condition(
        "arcsin ρ₂",
        &[Test::Rho2, Test::UniformGain],
        Curve::Scaled(|alpha, unit| Some((alpha * unit.rho2?).asin())),
    ),
    condition(
        "φ(L), whole-network gain",
        &[Test::CouplingPhase, Test::CouplingGain],
        Curve::Phase,
    ),
    condition(
        "balancing",
        &[Test::Balancing, Test::CouplingGain],
        Curve::Balanced,
    ),
    condition(
        "all tests that count no winding",
        WITHOUT_WINDING,
        Curve::Threshold,
    ),
    condition("all tests (network)", &[], Curve::Threshold),
];

const WITHOUT_WINDING: &[Test] = &[
    Test::Phase,
    Test::Gain,
    Test::Multiplier,
    Test::Shortage,
    Test::CouplingPhase,
    Test::CouplingGain,
    Test::WholeNetwork,
    Test::Balancing,
    Test::DiagonalDominance,
    Test::Skar,
];

/// One sample, at `α = 1`.
pub struct Ensemble {
    pub name: &'static str,
    graph: Graph,
    inertia: Vec<f64>,
}

impl Ensemble {
    fn new(name: &'static str, graph: Graph, seed: u64) -> Self {
        Self {
            name,
            inertia: graph.random_inertia(seed),
            graph: graph.with_random_weights(seed),
        }
    }

    pub fn erdos_renyi(seed: u64) -> Outcome<Self> {
        Ok(Self::new(
            "Erdős–Rényi",
            Graph::erdos_renyi(NODES, 0.5, seed)?,
            seed,
        ))
    }

    pub fn watts_strogatz(seed: u64) -> Outcome<Self> {
        Ok(Self::new(
            "Watts–Strogatz",
            Graph::watts_strogatz(NODES, 4, 0.1, seed)?,
            seed,
        ))
    }

    pub fn network(&self, dynamics: Dynamics, alpha: f64) -> Result<Network, sectorial::Error> {
        let graph = self.graph.clone().with_asymmetry(alpha);
        let ratio = 2.0 * (2.0 * graph.edges().count() as f64 / NODES as f64).sqrt();
        match dynamics {
            Dynamics::Diffusion => graph.diffusion(),
            Dynamics::Kuramoto => graph.kuramoto(
                &self.inertia,
                &self.inertia.iter().map(|m| ratio * m).collect::<Vec<_>>(),
            ),
        }
    }

    /// The `α` at which a condition first fails.
    pub fn critical(&self, dynamics: Dynamics, condition: &Condition) -> Outcome<f64> {
        let options = match condition.tests {
            None => Options::new(Method::Poles),
            Some([]) => Options::new(Method::Network),
            Some(tests) => Options::new(Method::Network).tests(tests.iter().copied()),
        };
        // Counting from far below the range makes the search's relative precision about 0.5 % in α.
        let alpha = |level: f64| RANGE.0 * (level - 50.0).exp();
        let found = threshold(
            |level| self.network(dynamics, alpha(level)),
            50.0,
            50.0 + (RANGE.1 / RANGE.0).ln(),
            options,
        )?;
        Ok(found.map_or(f64::INFINITY, alpha))
    }

    /// The height of a curve at `α`, where it has one. `unit` holds the quantities at `α = 1`.
    pub fn height(
        &self,
        dynamics: Dynamics,
        curve: Curve,
        alpha: f64,
        unit: &Summary,
    ) -> Option<f64> {
        let phase = |asymmetry: Asymmetry| asymmetry.phases().ok().map(|sector| sector.max);
        match curve {
            Curve::Threshold => None,
            Curve::Scaled(height) => height(alpha, unit).filter(|height| height.is_finite()),
            Curve::Phase => phase(
                self.network(dynamics, alpha)
                    .ok()?
                    .static_asymmetry()
                    .ok()?,
            ),
            Curve::Balanced => {
                let scales = self
                    .network(dynamics, alpha)
                    .ok()?
                    .static_asymmetry()
                    .ok()?
                    .balancing()?;
                let mut balanced = Graph::new(self.graph.labels());
                for (n, m, forward, backward) in self.graph.clone().with_asymmetry(alpha).edges() {
                    balanced
                        .add_weight(n, m, scales[n] * forward)
                        .and(balanced.add_weight(m, n, scales[m] * backward))
                        .ok()?;
                }
                let angle = phase(balanced.diffusion().ok()?.static_asymmetry().ok()?)?;
                Some(if dynamics == Dynamics::Diffusion {
                    angle.sin()
                } else {
                    angle
                })
            }
        }
    }
}
