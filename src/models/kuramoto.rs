//! Phase oscillators and their couplings.

use crate::{EdgeDynamics, Error, ModelError, NodeDynamics, Number, System, Transfer, Weight, s};

/// The swing equation with frequency as its port: `T = 1/(m s + γ)`. Its edges are `M/s`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Swing {
    /// `m`, which may be 0.
    pub inertia: f64,
    /// `γ`.
    pub damping: f64,
}

impl Transfer for Swing {
    fn system(&self) -> Result<System, ModelError> {
        System::scalar(1.0 / (self.inertia * s() + self.damping))
    }
}

/// The frequency `ω_c = (γ/m) cot φ̄` up to which the phase test holds for Kuramoto–Sakaguchi,
/// for `γ/m > 0` and a coupling phase `φ̄` in `[0, π/2)`. It is infinite for `φ̄ = 0`.
pub fn kuramoto_cutoff(damping_over_inertia: f64, phase: f64) -> Option<f64> {
    (damping_over_inertia > 0.0 && (0.0..std::f64::consts::FRAC_PI_2).contains(&phase))
        .then(|| damping_over_inertia / phase.tan())
}

/// `m θ̈ + γ θ̇ = γ ω + u`, with the angle `θ` as its port.
///
/// The states are `θ` and, if there is inertia, `θ̇`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PhaseOscillator {
    /// The natural frequency `ω`.
    pub frequency: f64,
    /// `m`, which may be 0.
    pub inertia: f64,
    /// `γ`.
    pub damping: f64,
}

impl PhaseOscillator {
    /// The first-order oscillator `θ̇ = ω + u`.
    pub fn new(frequency: f64) -> Self {
        Self {
            frequency,
            inertia: 0.0,
            damping: 1.0,
        }
    }
}

impl NodeDynamics for PhaseOscillator {
    fn states(&self) -> usize {
        if self.inertia == 0.0 { 1 } else { 2 }
    }

    fn ports(&self) -> usize {
        1
    }

    fn rate<N: Number>(&self, state: &[N], input: &[N]) -> Vec<N> {
        match *state {
            [_, speed] => vec![
                speed,
                (input[0] - (speed - self.frequency) * self.damping) / self.inertia,
            ],
            _ => vec![input[0] / self.damping + self.frequency],
        }
    }

    fn angle(&self) -> Option<usize> {
        Some(0)
    }
}

/// Kuramoto–Sakaguchi coupling: node `n` receives `−K_nm sin(θ_n − θ_m + α)`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SineCoupling {
    /// `K_nm`, which acts on the edge's first node.
    pub forward: f64,
    /// `K_mn`, which acts on its second.
    pub backward: f64,
    /// The phase lag `α`, in radians.
    pub lag: f64,
}

impl SineCoupling {
    /// The same strength both ways, without lag.
    pub fn new(strength: f64) -> Self {
        Self {
            forward: strength,
            backward: strength,
            lag: 0.0,
        }
    }
}

impl EdgeDynamics for SineCoupling {
    fn coupling<N: Number>(&self, _: &[N], angles: &[N]) -> Vec<N> {
        let &[first, second] = angles else {
            return Vec::new();
        };
        vec![
            -(first - second + self.lag).sin() * self.forward,
            -(second - first + self.lag).sin() * self.backward,
        ]
    }
}

/// Coupling with plastic weights. Node `n` receives `−σ κ_nm sin(θ_n − θ_m + α)`, and
/// `κ̇_nm = −ε (κ_nm + sin(θ_n − θ_m + β))`. The states are `κ_nm` and `κ_mn`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct AdaptiveCoupling {
    /// The overall strength `σ`.
    pub strength: f64,
    /// The rate of adaptation `ε`.
    pub rate: f64,
    /// The phase lag `α`, in radians.
    pub lag: f64,
    /// The rule `β`, in radians; `−π/2` is Hebbian.
    pub rule: f64,
}

impl AdaptiveCoupling {
    /// The weight where `θ_n − θ_m` equals `angle` and the plastic weights have settled.
    pub fn at(&self, angle: f64) -> Result<Weight, Error> {
        self.linearise(
            &[-(angle + self.rule).sin(), -(self.rule - angle).sin()],
            &[angle, 0.0],
        )
    }
}

impl EdgeDynamics for AdaptiveCoupling {
    fn states(&self) -> usize {
        2
    }

    fn rate<N: Number>(&self, weights: &[N], angles: &[N]) -> Vec<N> {
        let &[first, second] = angles else {
            return Vec::new();
        };
        weights
            .iter()
            .zip([first - second, second - first])
            .map(|(&weight, angle)| -(weight + (angle + self.rule).sin()) * self.rate)
            .collect()
    }

    fn coupling<N: Number>(&self, weights: &[N], angles: &[N]) -> Vec<N> {
        let &[first, second] = angles else {
            return Vec::new();
        };
        weights
            .iter()
            .zip([first - second, second - first])
            .map(|(&weight, angle)| -weight * (angle + self.lag).sin() * self.strength)
            .collect()
    }
}
