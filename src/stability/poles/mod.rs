//! The closed-loop poles by dense eigenvalues.

mod eigenvalues;
mod locate;
mod resolvent;

pub(super) use locate::locate;

use super::certificate::Certifier;
use super::{Kind, Method, Options, Report, Verdict, count};
use crate::error::Error;
use crate::linalg::{C64, ZERO};
use crate::network::{FrequencyUnit, Network};
use crate::polynomial::roots;
use eigenvalues::Eigenvalues;
use resolvent::Resolvent;
use std::fmt;

/// Poles described in full.
const DESCRIBED: usize = 5;

/// A component's part in a mode.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Share {
    /// The component's name.
    pub name: String,
    /// Node or edge.
    pub kind: Kind,
    /// The size of the summed participation factors of its states. All components' add up to 1.
    pub share: f64,
}

/// A closed-loop pole, standing for its conjugate too.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Pole {
    /// The pole, with `Im s ≥ 0`.
    #[cfg_attr(feature = "io", serde(serialize_with = "as_pair"))]
    pub value: C64,
    /// `−Re s/|s|`, which is negative if the mode grows.
    pub damping_ratio: f64,
    /// The relative residual of the pole with its computed eigenvector.
    pub residual: f64,
    /// The components that take most part, most first.
    pub participation: Vec<Share>,
}

/// All poles of the closed loop.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Poles {
    /// Every pole, least stable first. Structural zeros are exactly 0; slow poles are left as they are.
    #[cfg_attr(feature = "io", serde(rename = "poles", serialize_with = "as_pairs"))]
    pub values: Vec<C64>,
    /// The number of structural zeros.
    pub neutral_modes: usize,
    /// The least stable poles apart from those, with the components that take part.
    pub least_stable: Vec<Pole>,
    #[cfg_attr(feature = "io", serde(skip))]
    pub(crate) unit: FrequencyUnit,
}

#[cfg(feature = "io")]
fn as_pair<S: serde::Serializer>(value: &C64, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq([value.re, value.im])
}

#[cfg(feature = "io")]
fn as_pairs<S: serde::Serializer>(values: &[C64], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(values.iter().map(|value| [value.re, value.im]))
}

impl Eigenvalues {
    fn least_stable(&self, network: &Network) -> Vec<Pole> {
        let mut upper: Vec<C64> =
            self.others.iter().map(|&(value, _)| value).filter(|value| value.im >= 0.0).collect();
        roots::sort_by_real_part(&mut upper);
        let Ok(resolvent) = Resolvent::new(network) else { return Vec::new() };
        upper.iter().take(DESCRIBED).filter_map(|&value| resolvent.describe(value)).collect()
    }
}

impl Network {
    /// All closed-loop poles, by balanced dense eigenvalues of each strong component of the states.
    ///
    /// ```
    /// use sectorial::{Network, Undirected, s};
    ///
    /// let mut network = Network::new();
    /// let ends = [network.add_node("a", 1.0 / s())?, network.add_node("b", 1.0 / s())?];
    /// network.add_edge(ends, Undirected(1.5))?;
    /// let poles = network.poles()?;
    /// assert_eq!(poles.neutral_modes, 1);
    /// assert!((poles.values[1].re + 3.0).abs() < 1e-14);
    /// # Ok::<(), sectorial::Error>(())
    /// ```
    pub fn poles(&self) -> Result<Poles, Error> {
        self.validate()?;
        let eigenvalues = Eigenvalues::of(self)?;
        let mut values: Vec<C64> = eigenvalues
            .others
            .iter()
            .map(|&(value, _)| value)
            .chain(std::iter::repeat_n(ZERO, eigenvalues.origin.neutral))
            .collect();
        roots::sort_by_real_part(&mut values);
        Ok(Poles {
            values,
            neutral_modes: eigenvalues.origin.neutral,
            least_stable: eigenvalues.least_stable(self),
            unit: self.unit,
        })
    }
}

pub(super) fn check(network: &Network, options: &Options) -> Result<Report, Error> {
    let eigenvalues = Eigenvalues::of(network)?;
    let (tally, doubtful) = eigenvalues.tally();
    let (unstable, mut report) = (tally.unstable, tally.report(network, Method::Poles));
    if doubtful > 0 {
        let quick = options.clone().verdict_only();
        let counted = count::check(network, &quick, &Certifier::new(network, &quick)?.cleared_bands());
        let remark = format!("{doubtful} eigenvalues are too near the axis to tell their side");
        report = match (counted.unstable_poles.filter(|&counted| counted >= unstable), unstable) {
            (Some(_), _) => Report {
                method: Method::Poles,
                notes: vec![format!("{remark}; a count of the winding placed them.")],
                ..counted
            },
            (None, 0) => Report::new(
                network,
                Method::Poles,
                Verdict::Inconclusive,
                format!("{remark}, and a count could not place them."),
            ),
            (None, _) => Report {
                unstable_poles: None,
                notes: vec![format!("{remark}, so more may be unstable.")],
                ..report
            },
        };
    }
    if !options.verdict_only {
        report.poles = eigenvalues.least_stable(network);
    }
    Ok(report)
}

impl fmt::Display for Poles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use super::display::number;
        write!(f, "{} poles, of which {} at s = 0.", self.values.len(), self.neutral_modes)?;
        if let Some(pole) = self.least_stable.first() {
            write!(f, "\nLeast stable:\n  {}", pole.describe(self.unit))?;
        }
        write!(f, "\n\n{:>16} {:>18} {:>12} {:>14}", "Re s", "Im s", self.unit.symbol(), "damping ratio")?;
        for value in self.values.iter().filter(|value| value.im >= 0.0 && **value != ZERO) {
            let imaginary = if value.im > 0.0 { format!("± {:.8e}", value.im) } else { "0".into() };
            write!(
                f,
                "\n{:>16.8e} {imaginary:>18} {:>12} {:>14}",
                value.re,
                number(self.unit.convert(value.im)),
                number(-value.re / value.norm())
            )?;
        }
        Ok(())
    }
}

/// The report on a network with a component whose modes cannot be placed. Every method rests on
/// them, so only a pole far to the right can still decide.
pub(super) fn despite_blurred_modes(network: &Network, method: Method) -> Report {
    /// No blur carries a pole this far to the right, as a share of the matrix's norm.
    const FAR_RIGHT: f64 = 0.1;
    let name = network.blurred.map(|source| network.name(source)).unwrap_or_default();
    let cause = format!(
        "Rounding leaves it open on which side of the axis the modes of '{name}' lie; close resonances are safer as state space with a block for each."
    );
    let eigenvalues =
        matches!(method, Method::Poles | Method::Auto).then(|| Eigenvalues::of(network).ok()).flatten();
    let growing = |&(value, norm): &(C64, f64)| value.re > FAR_RIGHT * norm;
    match eigenvalues.filter(|eigenvalues| eigenvalues.others.iter().any(growing)) {
        Some(eigenvalues) => Report {
            poles: eigenvalues.least_stable(network),
            notes: vec![cause],
            ..Report::new(
                network,
                Method::Poles,
                Verdict::Unstable,
                "A pole lies far in the right half-plane.",
            )
        },
        None => Report::new(network, method, Verdict::Inconclusive, cause),
    }
}
