use super::{Asymmetry, Bound, Undefined};
use std::{collections::BTreeMap, fmt};

/// A value below this size is written with an exponent.
const SMALL: f64 = 1e-2;

/// All asymmetry quantities at once. One whose assumptions fail is `None`, with its reason.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Summary {
    /// `ρ`.
    pub rho: Option<f64>,
    /// Whether `rho` is only an upper bound, because `U` is not Hermitian.
    pub rho_is_upper_bound: bool,
    /// `ξ`.
    pub xi: Option<f64>,
    /// `ρ₁`.
    pub rho1: Option<f64>,
    /// `ρ₂`.
    pub rho2: Option<f64>,
    /// `ξ₁`.
    pub xi1: Option<f64>,
    /// `φ̄(L)` in radians.
    pub phase: Option<f64>,
    /// `φ̄(U) + arcsin ρ`.
    pub arcsin_bound: Option<f64>,
    /// `λ₂` of the unweighted graph, uncorrected.
    pub lambda2: Option<f64>,
    /// The components that set each bound, by the name of its field.
    pub set_by: BTreeMap<&'static str, Bound>,
    /// The reason for each missing value, by the name of its field.
    pub undefined: BTreeMap<&'static str, String>,
}

impl Asymmetry<'_> {
    /// Computes every quantity.
    pub fn summary(&self) -> Summary {
        let bounds = || {
            [
                ("rho1", self.rho1()),
                ("rho2", self.rho2()),
                ("xi1", self.xi1()),
            ]
        };
        let (rho, (xi, phases, bounds)) =
            rayon::join(|| self.rho(), || (self.xi(), self.phases(), bounds()));
        let mut undefined = BTreeMap::new();
        let mut value = |name, result: Result<f64, Undefined>| {
            result
                .map_err(|reason| undefined.insert(name, reason.to_string()))
                .ok()
        };
        let [rho1, rho2, xi1] = bounds
            .clone()
            .map(|(name, bound)| value(name, bound.map(|bound| bound.value)));
        Summary {
            rho_is_upper_bound: rho.as_ref().is_ok_and(|rho| !rho.exact),
            arcsin_bound: value(
                "arcsin_bound",
                rho.clone().and_then(|rho| self.arcsin_bound(rho.value)),
            ),
            rho: value("rho", rho.map(|rho| rho.value)),
            xi: value("xi", xi),
            rho1,
            rho2,
            xi1,
            phase: value("phase", phases.map(|sector| sector.max)),
            lambda2: value("lambda2", self.lambda2()),
            set_by: bounds
                .into_iter()
                .filter_map(|(name, bound)| Some((name, bound.ok()?)))
                .collect(),
            undefined,
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = [
            (
                "rho",
                self.rho,
                if self.rho_is_upper_bound {
                    "upper bound on max |R|"
                } else {
                    "max |R|; L is sectorial if it is below 1"
                },
            ),
            ("xi", self.xi, "min Re R; L is sectorial if it is above -1"),
            ("rho1", self.rho1, "bound on rho"),
            ("rho2", self.rho2, "bound on rho"),
            ("xi1", self.xi1, "bound on xi"),
            ("phase", self.phase, "largest phase of L, in radians"),
            (
                "arcsin_bound",
                self.arcsin_bound,
                "bound on that phase from rho",
            ),
            (
                "lambda2",
                self.lambda2,
                "algebraic connectivity of the unweighted graph",
            ),
        ];
        let lines = rows.map(|(name, value, meaning)| {
            let origin = self.set_by.get(name).map_or_else(String::new, |bound| {
                let (kind, culprit) = bound
                    .node
                    .as_deref()
                    .map_or(("edge", bound.edge.as_deref().unwrap_or("")), |node| {
                        ("node", node)
                    });
                format!(
                    ", set by {kind} {culprit} and the weakest edge {}",
                    bound.weakest_edge
                )
            });
            match value {
                Some(value) if (f64::MIN_POSITIVE..SMALL).contains(&value.abs()) => {
                    format!("{name:<13}{value:>12.4e}  {meaning}{origin}")
                }
                Some(value) => format!("{name:<13}{value:>12.6}  {meaning}{origin}"),
                None => format!(
                    "{name:<13}{:>12}  {}",
                    "undefined",
                    self.undefined.get(name).map_or("", String::as_str)
                ),
            }
        });
        f.write_str(
            &lines
                .map(|line| crate::printable::printable(&line))
                .join("\n"),
        )
    }
}
