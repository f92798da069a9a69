//! The public names of the methods and the tests.

use crate::error::Error;
use std::{fmt, str::FromStr};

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
    /// A certificate from the local tests and those that read the whole network. Up to rounding and
    /// a limit on work, it proves every stable network.
    Network,
    /// A sparse count of the unstable poles, at any size.
    Count,
    /// Dense eigenvalues.
    Poles,
    /// Certificates first, with less work; unless they say stable, eigenvalues or a count, by size.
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
    /// `Herm(P (T⁻¹ + L)) ≻ 0`, with a constant matrix for each node in `P`. The winding is counted.
    BlockBalancing,
    /// The same with `P` from `(T⁻¹ + L)†` nearby, which holds wherever no pole is. It explains nothing.
    Normal,
}

impl Method {
    const NAMES: &[(Self, &str)] = &[
        (Self::Local, "local"),
        (Self::Network, "network"),
        (Self::Count, "count"),
        (Self::Poles, "poles"),
        (Self::Auto, "auto"),
    ];
}

impl Test {
    const NAMES: &[(Self, &str)] = &[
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
        (Self::BlockBalancing, "block-balancing"),
        (Self::Normal, "normal"),
    ];

    /// Whether the test bounds gains, so that its margin is in decibels and not in degrees.
    pub fn is_gain(self) -> bool {
        matches!(self, Self::Gain | Self::UniformGain | Self::CouplingGain)
    }

    /// Whether the test reads all of a strong component at once, and so does not stay local.
    pub(crate) fn needs_whole_network(self) -> bool {
        !matches!(
            self,
            Self::Phase
                | Self::Gain
                | Self::Multiplier
                | Self::Shortage
                | Self::UniformGain
                | Self::DiagonalDominance
                | Self::Skar
        )
    }

    /// Whether the determinant's winding is counted on the test's bands, and not shown to be 0.
    pub(crate) fn counts_winding(self) -> bool {
        matches!(self, Self::BlockBalancing | Self::Normal)
    }

    /// A test that clears whatever this one does.
    pub(crate) fn implied_by(self) -> Option<Self> {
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
                let choices = || Self::NAMES.iter().map(|&(_, name)| name).collect::<Vec<_>>().join(", ");
                found.map(|&(value, _)| value).ok_or_else(|| Error::Input(format!("unknown {} '{text}'; choose from {}", $what, choices())))
            }
        }
    )*};
}

named!(Method: "method", Test: "test");
