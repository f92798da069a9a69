use crate::{error::Error, linalg::C64};
use nalgebra::DMatrix;
use std::{fmt, str::FromStr, sync::Arc};

/// How to decide stability.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(
    feature = "io",
    derive(serde::Serialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum Method {
    /// A certificate from one inequality for each node and edge. It never says unstable.
    Local,
    /// A certificate from the local tests and those that read the whole network.
    Network,
    /// A sparse count of the unstable poles, at any size.
    Count,
    /// Dense eigenvalues.
    Poles,
    /// Certificates first; unless they say stable, eigenvalues or a count, by size.
    #[default]
    Auto,
}

/// A condition that can clear a band of frequencies. The manual states each one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(
    feature = "io",
    derive(serde::Serialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum Test {
    /// The phases of all `T_n⁻¹` and all `W_e` fit in one half-plane.
    Phase,
    /// `‖T_n‖ Σ ‖W_e‖ < 1` at each node.
    Gain,
    /// The phase test after multiplying by a common matrix.
    Multiplier,
    /// Nodes with damping to spare pay for edges that are not semi-sectorial.
    Shortage,
    /// The paper's `d_max · max ‖T_n‖ · max ‖W_e‖ < 1`.
    UniformGain,
    /// The phase test with the phases of the whole `L` in place of the edges'.
    CouplingPhase,
    /// `‖K T L K⁻¹‖ < 1` for a diagonal scaling `K`.
    CouplingGain,
    /// The phases of `T⁻¹` and of `T⁻¹ + L` fit in one half-plane.
    WholeNetwork,
    /// Phase, shortage and whole-network tests after scaling rows so that `L` is balanced.
    Balancing,
    /// The phase test with `φ̄(L) ≤ arcsin ρ`.
    Rho,
    /// The phase test with `φ̄(L) ≤ φ̄(U) + arcsin ρ₁`.
    Rho1,
    /// The phase test with `φ̄(L) ≤ φ̄(U) + arcsin ρ₂`.
    Rho2,
    /// The phase test with the sector that `ξ > −1` gives.
    Xi,
    /// The phase test with the sector that `ξ₁ > −1` gives.
    Xi1,
    /// First-order nodes with non-negative weights.
    DiagonalDominance,
    /// Second-order nodes with non-negative weights and `γ_n² ≥ 2 m_n Σ M_nm`.
    Skar,
}

impl Method {
    const NAMES: [(Self, &str); 5] = [
        (Self::Local, "local"),
        (Self::Network, "network"),
        (Self::Count, "count"),
        (Self::Poles, "poles"),
        (Self::Auto, "auto"),
    ];
}

impl Test {
    const NAMES: [(Self, &str); 16] = [
        (Self::Phase, "phase"),
        (Self::Gain, "gain"),
        (Self::Multiplier, "multiplier"),
        (Self::Shortage, "shortage"),
        (Self::UniformGain, "uniform-gain"),
        (Self::CouplingPhase, "coupling-phase"),
        (Self::CouplingGain, "coupling-gain"),
        (Self::WholeNetwork, "whole-network"),
        (Self::Balancing, "balancing"),
        (Self::Rho, "rho"),
        (Self::Rho1, "rho1"),
        (Self::Rho2, "rho2"),
        (Self::Xi, "xi"),
        (Self::Xi1, "xi1"),
        (Self::DiagonalDominance, "diagonal-dominance"),
        (Self::Skar, "skar"),
    ];

    /// Whether the test bounds gains, so that its margin is in decibels and not in degrees.
    pub fn is_gain(self) -> bool {
        matches!(self, Self::Gain | Self::UniformGain | Self::CouplingGain)
    }

    /// A test that clears whatever this one does.
    fn implied_by(self) -> Option<Self> {
        match self {
            Self::UniformGain => Some(Self::Gain),
            Self::Rho | Self::Rho1 | Self::Rho2 | Self::Xi | Self::Xi1 => Some(Self::CouplingPhase),
            _ => None,
        }
    }
}

/// Prints and parses an enum by its table of names.
macro_rules! named {
    ($($type:ident: $what:literal),*) => {$(
        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(Self::NAMES.iter().find(|(value, _)| value == self).map_or("", |(_, name)| name))
            }
        }

        impl FromStr for $type {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                let found = Self::NAMES.iter().find(|(_, name)| name.eq_ignore_ascii_case(text.trim()));
                let choices = || Self::NAMES.map(|(_, name)| name).join(", ");
                found.map(|&(value, _)| value).ok_or_else(|| Error::Input(format!("unknown {} '{text}'; choose from {}", $what, choices())))
            }
        }
    )*};
}

named!(Method: "method", Test: "test");

/// How far a long computation has come.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done.
    pub stage: &'static str,
    /// The share of that stage that is done, from 0 to 1.
    pub done: f64,
}

pub(crate) type MultiplierAt = Arc<dyn Fn(f64) -> DMatrix<C64> + Send + Sync>;

/// A method, and choices within it.
///
/// ```
/// use sectorial::{Method, Options, Test};
///
/// // The paper's conditions for Kuramoto–Sakaguchi, and nothing else.
/// let options = Options::new(Method::Network).tests([Test::Rho, Test::UniformGain]);
/// ```
#[derive(Clone, Default)]
pub struct Options {
    pub(crate) method: Method,
    tests: Option<Vec<Test>>,
    pub(crate) multipliers: Vec<MultiplierAt>,
    progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    pub(crate) verdict_only: bool,
}

impl Options {
    /// A method with all of its tests.
    pub fn new(method: Method) -> Self {
        Self {
            method,
            ..Self::default()
        }
    }

    /// Lets certificates use only these tests, as far as the method has them.
    pub fn tests(self, tests: impl IntoIterator<Item = Test>) -> Self {
        Self {
            tests: Some(tests.into_iter().collect()),
            ..self
        }
    }

    /// Offers a multiplier `P(ω)` of the nodes' port size, with `ω` in rad/s.
    ///
    /// It is read at one frequency of a band and held over that band, and any scalar rotation is
    /// added automatically. No multiplier can make a certificate unsound.
    pub fn multiplier(mut self, at: impl Fn(f64) -> DMatrix<C64> + Send + Sync + 'static) -> Self {
        self.multipliers.push(Arc::new(at));
        self
    }

    /// Calls `observer` now and then during a count or a threshold search.
    pub fn on_progress(self, observer: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self {
            progress: Some(Arc::new(observer)),
            ..self
        }
    }

    /// Skips what only explains a verdict: the failed bands, their faults, and the poles' places.
    pub fn verdict_only(self) -> Self {
        Self {
            verdict_only: true,
            ..self
        }
    }

    /// Whether a test is allowed, and not made redundant by another that is.
    pub(crate) fn runs(&self, test: Test) -> bool {
        let allowed = |test: Test| {
            self.tests
                .as_ref()
                .is_none_or(|tests| tests.contains(&test))
        };
        allowed(test) && !test.implied_by().is_some_and(allowed)
    }

    pub(crate) fn notify(&self, stage: &'static str, done: f64) {
        if let Some(observer) = &self.progress {
            observer(Progress {
                stage,
                done: done.clamp(0.0, 1.0),
            });
        }
    }

    pub(crate) fn silent(&self) -> Self {
        Self {
            progress: None,
            ..self.clone()
        }
    }
}

impl From<Method> for Options {
    fn from(method: Method) -> Self {
        Self::new(method)
    }
}

impl From<&Options> for Options {
    fn from(options: &Options) -> Self {
        options.clone()
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("method", &self.method)
            .field("tests", &self.tests)
            .finish_non_exhaustive()
    }
}
