//! The least damped mode of a stable network, which a check names where that is cheap.

use super::{Found, ModeOptions, describe, sparse, within_reach};
use crate::linalg::eigen::Conditions;
use crate::linalg::{C64, log_product, wrap_log};
use crate::network::Network;
use crate::stability::determinant::{Determinant, Determinants};
use crate::stability::poles::{Eigenvalues, FEW_STATES};
use crate::stability::report::Mode;
use rayon::prelude::*;
use std::f64::consts::FRAC_PI_2;

/// The mode is cheap by eigenvalues up to this many states, and by the search if one factorisation takes no
/// more than these multiplications, and the whole search those.
const CHEAP_STATES: usize = 100;
const CHEAP_COST: usize = 20_000;
const CHEAP_WORK: usize = 40_000_000;
/// With delays, the largest size times the longest delay must be below this too.
const CHEAP_ANGLE: f64 = 100.0;
/// The damping ratio up to which that search looks. Closer to 1, it would have to pass every real pole.
const OSCILLATING: f64 = 0.9;
/// Eigenvalues are checked on a ray that is this share nearer to the axis than the least damped of them.
const BESIDE_MODE: f64 = 1e-3;
/// There they must give the characteristic polynomial to within this share.
const AGREEMENT: f64 = 0.1;

impl Found {
    fn least_damped(&self, determinants: &Determinants) -> Option<Mode> {
        let least = self.values.first().filter(|_| self.doubt.is_none())?;
        describe(determinants, &[*least]).ok()?.pop()
    }
}

impl Network {
    /// The mode, if that takes next to no time.
    pub(in crate::stability) fn least_damped_if_cheap(&self) -> Option<Mode> {
        if self.states() <= CHEAP_STATES && self.has_state_matrix() {
            return self.least_damped_among(&Eigenvalues::of(self).ok()?);
        }
        // The search takes some steps for each lightly damped pole, and setting it up some work for each port.
        if self.states() > FEW_STATES || self.parts.size > CHEAP_COST / 10 {
            return None;
        }
        let determinants = Determinants::without_repeats(self);
        let costs = determinants
            .all()
            .map(|determinant| Some(determinant.ok()?.cost()));
        if costs.sum::<Option<usize>>()? > CHEAP_COST {
            return None;
        }
        let options = within_reach(
            &ModeOptions::new().damping(OSCILLATING).limit(1),
            &determinants,
        )
        .ok()?;
        // Left of the axis an exponential is huge, and following it costs many steps.
        let mut delays = determinants
            .all()
            .flatten()
            .map(|determinant| determinant.longest_delay());
        if delays.any(|delay| delay * options.below > CHEAP_ANGLE) {
            return None;
        }
        sparse::find(&determinants, &options, CHEAP_WORK).least_damped(&determinants)
    }

    pub(in crate::stability) fn least_damped_among(
        &self,
        eigenvalues: &Eigenvalues,
    ) -> Option<Mode> {
        // A pole whose side is open may be less damped than any other.
        Found::among(eigenvalues.values(), |_| eigenvalues.doubtful() == 0)
            .least_damped(&Determinants::of(self))
    }

    /// The mode from eigenvalues without their vectors, which takes half the time. Their errors are then
    /// unknown, so the characteristic polynomial has to vouch for them.
    pub(in crate::stability) fn least_damped_by_eigenvalues(&self) -> Option<Mode> {
        let eigenvalues = Eigenvalues::with(self, Conditions::Assumed).ok()?;
        let values: Vec<C64> = eigenvalues.values().collect();
        let found = Found::among(values.iter().copied(), |_| true);
        let determinants = Determinants::without_repeats(self);
        let factors: Vec<_> = determinants.all().collect::<Result<_, _>>().ok()?;
        let (least, _) = *found.values.first()?;
        let angle = least.arg() - BESIDE_MODE * (least.arg() - FRAC_PI_2);
        agree_on_ray(&factors, &values, eigenvalues.tally().neutral, angle)
            .then(|| found.least_damped(&determinants))?
    }
}

/// Whether the characteristic polynomial is nearly a multiple of `s^neutral Π (s − value)` on the ray at this
/// angle. By Rouché's theorem, the two then have equally many roots on the ray's less damped side.
///
/// Their ratio is a constant plus a term `error/(s − value)` for each value. Each term is largest about where
/// the ray has the size of its value, so those points are compared with one far beyond them all.
fn agree_on_ray(factors: &[&Determinant], values: &[C64], neutral: usize, angle: f64) -> bool {
    const FAR_BEYOND: f64 = 100.0;
    let log_ratio = |size: f64| {
        let s = C64::from_polar(size, angle);
        let of_loop: C64 = factors
            .iter()
            .map(|factor| factor.log_characteristic(s))
            .sum();
        of_loop - log_product(values.iter().map(|value| s - value)) - s.ln() * neutral as f64
    };
    let largest = values.iter().map(|value| value.norm()).fold(0.0, f64::max);
    let constant = log_ratio(FAR_BEYOND * largest);
    let upper = values.par_iter().filter(|value| value.im >= 0.0);
    upper.all(|value| wrap_log(log_ratio(value.norm()) - constant).norm() <= AGREEMENT)
}

#[cfg(test)]
mod tests {
    use super::{C64, Determinants, FRAC_PI_2, Network, agree_on_ray};
    use crate::{General, s};

    #[test]
    fn the_polynomial_vouches_for_true_eigenvalues_only() {
        // The closed loop has `(s² + 0.02 s + 1)(s² + 20 s + 10⁴)`.
        let mut network = Network::new();
        let polynomial = (s() * s() + 0.02 * s() + 1.0) * (s() * s() + 20.0 * s() + 1e4);
        let node = network.add_node("n", 1.0 / (polynomial - 1.0)).unwrap();
        network.add_edge([node], General(1.0)).unwrap();
        let determinants = Determinants::of(&network);
        let factors: Vec<_> = determinants.all().flatten().collect();
        let agree = |slow_damping: f64, angle_from_axis: f64| {
            let slow = C64::cis(FRAC_PI_2 + slow_damping.asin());
            let fast = C64::from_polar(100.0, FRAC_PI_2 + 0.1_f64.asin());
            let values = [slow, slow.conj(), fast, fast.conj()];
            agree_on_ray(&factors, &values, 0, FRAC_PI_2 + angle_from_axis)
        };
        assert!(agree(0.01, 0.00999));
        // A value that is a little off, and one so far off that the fast mode would seem the least damped.
        assert!(!agree(0.0101, 0.01009));
        assert!(!agree(0.2, 0.1));
    }
}
