//! A coupling `L(s) = w(s) L₀` with a scalar `w`. The phases and norm of `L₀` are found once.

use super::prover::Ledger;
use crate::asymmetry::Asymmetry;
use crate::linalg::definite::{self, Subspace};
use crate::linalg::sparse::{self, Entry, Pattern};
use crate::linalg::{C64, ONE};
use crate::network::parts::{EdgePart, Parts, Source};
use crate::stability::Test;
use crate::tolerance::{SINGULAR, STRUCTURE};
use crate::transfer::{fraction::Fraction, structure::Reduced};
use std::f64::consts::FRAC_PI_2;

/// `ln tan φ̄` is sought within `±` this, and halved in on until it is known to 1e-3.
const LOG_TANGENT: f64 = 20.0;
const HALVINGS: usize = 15;
/// Lanczos errs toward a narrow sector, so one from `ρ` or `ξ` is widened by this share of its
/// tangent and then confirmed.
const WIDENING: f64 = 1e-5;

pub(super) struct Separable {
    /// `w`, with the sign that gives `L₀` a positive trace.
    pub(super) scalar: Fraction,
    /// Each edge's constant `W_e/w`, by rows.
    pub(super) weights: Vec<Vec<f64>>,
    pub(super) entries: Vec<Entry>,
}

/// Whether `W_e (1 ⊗ c) = 0` for all `c`, or the same for its transpose, at ports of size `d`.
pub(super) fn spares_synchrony(edge: &EdgePart, d: usize, transposed: bool) -> bool {
    let (weight, n) = (&edge.weight, edge.weight.size());
    let vanishes = |numerator: &[f64], i: usize, port: usize| {
        let entries = (port..n).step_by(d).map(|j| {
            if transposed {
                weight.entry(j, i)
            } else {
                weight.entry(i, j)
            }
        });
        let (sum, size) = entries.fold((0.0, 0.0), |(sum, size), (k, sign)| {
            (sum + sign * numerator[k], size + numerator[k].abs())
        });
        f64::abs(sum) <= STRUCTURE * size
    };
    weight
        .unmapped()
        .terms()
        .all(|term| (0..n * d).all(|k| vanishes(term.numerator, k / d, k % d)))
}

/// The subspace `Σ m_n v_n = 0`, if both of its assumptions hold: the nodes are `T₀/m_n`, and the
/// coupling does not see the synchronous mode.
pub(super) fn common_subspace(parts: &Parts) -> Option<Subspace> {
    let (ports, masses) = (
        parts.common_ports.filter(|_| parts.nodes.len() > 1)?,
        parts.masses()?,
    );
    parts
        .edges
        .iter()
        .all(|edge| spares_synchrony(edge, ports, false))
        .then_some(Subspace { masses, ports })
}

impl Separable {
    pub(super) fn of(parts: &Parts) -> Option<Self> {
        let first = parts
            .edges
            .iter()
            .map(|edge| edge.weight.unmapped())
            .find(|fraction| !fraction.is_zero())?;
        let (power, index) = first.largest_coefficient();
        let unit = first.terms().nth(power)?.numerator[index];
        let scalar = first.rearranged(1, |_, _| (index, unit.recip()))?;
        let constant = |edge: &EdgePart| {
            let fraction = edge.weight.unmapped();
            let factor = if fraction.is_zero() {
                vec![0.0; fraction.entries()]
            } else {
                fraction.constant_factor(&scalar)?
            };
            Some(edge.weight.expanded(&factor).collect::<Vec<_>>())
        };
        let mut weights: Vec<Vec<f64>> = parts.edges.iter().map(constant).collect::<Option<_>>()?;
        let sign = weights
            .iter()
            .flat_map(|weight| weight.iter().step_by(weight.len().isqrt() + 1))
            .sum::<f64>()
            .signum();
        weights.iter_mut().flatten().for_each(|x| *x *= sign);
        let placed = parts.edges.iter().zip(&weights).flat_map(|(edge, weight)| {
            parts
                .positions(edge)
                .zip(weight)
                .map(|((i, j), &x)| (i, j, x.into()))
        });
        Some(Self {
            scalar: scalar.scaled(sign)?,
            entries: sparse::merged(placed.collect()),
            weights,
        })
    }

    /// The subspace on which the phases of `L₀` decide; `None` for the whole space.
    fn subspace(&self, parts: &Parts) -> Option<Subspace> {
        let d = parts.common_ports.filter(|_| parts.nodes.len() > 1)?;
        let mut sums = vec![(0.0, 0.0); parts.size * d];
        for &(i, j, x) in &self.entries {
            let (sum, size) = &mut sums[j * d + i % d];
            (*sum, *size) = (*sum + x.re, *size + x.re.abs());
        }
        // With the same kernel on both sides, the synchronous mode adds nothing to the form, for any nodes.
        let balanced = sums.iter().all(|(sum, size)| sum.abs() <= SINGULAR * size);
        if balanced
            && parts
                .edges
                .iter()
                .all(|edge| spares_synchrony(edge, d, false))
        {
            Some(Subspace::uniform(parts.nodes.len(), d))
        } else {
            common_subspace(parts)
        }
    }

    /// A test of whether the phases of `L₀` are within `±` an angle. As `L₀` is real, one side will do.
    fn enclosure<'a>(
        &'a self,
        parts: &Parts,
        subspace: Option<Subspace>,
        ledger: &'a Ledger,
    ) -> Option<impl Fn(f64) -> bool + 'a> {
        let pattern = Pattern::of(parts.size, &self.entries).ok()?;
        Some(move |angle: f64| {
            let turn = if angle == FRAC_PI_2 {
                ONE
            } else {
                C64::cis(FRAC_PI_2 - angle)
            };
            ledger.afford(pattern.cost())
                && definite::test(&pattern, &self.entries, turn, subspace.as_ref()).holds()
        })
    }

    /// A proved bound below 90° on `φ̄(L₀)`, within a thousandth of its tangent.
    pub(super) fn half_width(&self, parts: &Parts, ledger: &Ledger) -> Option<f64> {
        let encloses = self.enclosure(parts, self.subspace(parts), ledger)?;
        encloses(FRAC_PI_2).then_some(())?;
        let (mut low, mut high, mut proved) = (-LOG_TANGENT, LOG_TANGENT, None);
        for _ in 0..HALVINGS {
            let middle = 0.5 * (low + high);
            let angle = f64::exp(middle).atan();
            if encloses(angle) {
                (high, proved) = (middle, Some(angle))
            } else {
                low = middle
            }
        }
        proved
    }

    /// The bound on `φ̄(L₀)` that one of the paper's quantities gives.
    pub(super) fn half_width_from(
        &self,
        test: Test,
        asymmetry: &Asymmetry,
        parts: &Parts,
        ledger: &Ledger,
    ) -> Option<f64> {
        let subspace = common_subspace(parts)?;
        // With Re R ≥ ξ and |Im R| ≤ h, the angle of 1 + R has a tangent of at most h/(1 + ξ).
        let from_xi = |xi: f64, height: f64| height.atan2(1.0 + xi);
        let angle = match test {
            Test::Rho => asymmetry.rho().ok()?.value.asin(),
            Test::Rho1 => asymmetry.rho1().ok()?.value.asin(),
            Test::Rho2 => asymmetry.rho2().ok()?.value.asin(),
            Test::Xi => from_xi(
                asymmetry.xi().ok().filter(|&xi| xi > -1.0)?,
                asymmetry.largest_skew().ok()?,
            ),
            _ => from_xi(asymmetry.xi1().ok()?.value, asymmetry.rho1().ok()?.value),
        };
        let widened = (angle.tan() * (1.0 + WIDENING) + WIDENING).atan();
        (angle < FRAC_PI_2 && self.enclosure(parts, Some(subspace), ledger)?(widened))
            .then_some(widened)
    }

    /// For nodes `T₀/m_n`, a loop of `T₀` and `w ‖M^{−1/2} L₀ M^{−1/2}‖`, whose gain is the network's.
    pub(super) fn gain_loop(&self, parts: &Parts, ledger: &Ledger) -> Option<Parts> {
        let (d, masses) = (parts.common_ports?, parts.masses()?);
        let scaled: Vec<Entry> = self
            .entries
            .iter()
            .map(|&(i, j, x)| (i, j, x / (masses[i / d] * masses[j / d]).sqrt()))
            .collect();
        let norm = super::norm::upper_bound(parts.size, &scaled, ledger)?;
        let mut single = Parts::default();
        single.push_node(parts.nodes[0].transfer.clone(), parts.nodes[0].source);
        single.push_edge(
            Reduced::general(self.scalar.scaled(norm)?),
            vec![0],
            Source::Edge(0),
        );
        Some(single)
    }
}
