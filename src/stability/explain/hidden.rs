//! Notes on unstable modes that a component's ports cannot reach or see, or barely can.
//!
//! No coupling moves such a mode, and often it is only a common factor that was meant to cancel.
//! Around a cluster of modes at `p`, the moments `Mₖ = ∮ (s − p)ᵏ G(s) ds` form a Hankel matrix whose
//! rank is the number of those modes that show in the response `G`. The notes decide no verdict.

use crate::linalg::{C64, ZERO};
use crate::stability::report::{Kind, number};
use crate::{network::Network, transfer::System};
use nalgebra::DMatrix;
use std::f64::consts::TAU;

const MOST_NOTES: usize = 3;
/// Modes within this share of their size of each other are examined together.
const CLUSTER: f64 = 1e-4;
/// The circle's radius, as a share of the way to the origin or to the nearest other mode.
const RADIUS: f64 = 0.25;
/// With this many points beyond the highest moment, other modes leak in by `RADIUS^POINTS`, or 2e-10.
const POINTS: usize = 16;
/// A mode is nearly hidden if its part of the response on the circle is below this share. That
/// means a zero within about 0.1 % of it.
const FAINT: f64 = 5e-3;
/// Multiplications that the whole search may take: a fraction of a second.
const WORK: usize = 100_000_000;

/// A sentence for each of the first few components with such a mode.
pub(crate) fn notes(network: &Network) -> Vec<String> {
    let mut notes = Vec::new();
    let mut work_left = WORK;
    for (source, system) in network.systems() {
        let Some(mode) = faint_unstable_mode(system, &mut work_left) else {
            continue;
        };
        let place = if mode.im == 0.0 {
            number(mode.re)
        } else {
            format!("{} ± {}i", number(mode.re), number(mode.im))
        };
        notes.push(format!(
            "The unstable pole at s = {place} of {} '{}' is hidden from its ports, or nearly so, and the network can \
             hardly move it. If it was meant to cancel, leave the common factor out, call `cancel_within` on the \
             rational function, or give state space without that state.",
            Kind::from(source),
            network.name(source)
        ));
        if notes.len() == MOST_NOTES {
            break;
        }
    }
    notes
}

fn faint_unstable_mode(system: &System, work_left: &mut usize) -> Option<C64> {
    let modes = system.modes();
    for &mode in modes
        .iter()
        .take_while(|mode| mode.re > 0.0)
        .filter(|mode| mode.im >= 0.0)
    {
        let distances = || modes.iter().map(|other| (other - mode).norm());
        let reach = CLUSTER * mode.norm();
        let count = distances().filter(|&distance| distance <= reach).count();
        let radius = RADIUS
            * distances()
                .filter(|&distance| distance > reach)
                .fold(mode.norm(), f64::min);
        let Some(left) = work_left.checked_sub(cost(system, count)) else {
            continue;
        };
        *work_left = left;
        // The cluster has to lie well inside the circle.
        let is_apart = distances().all(|distance| distance > reach || distance <= RADIUS * radius);
        if is_apart
            && Hankel::around(system, mode, radius, count)
                .is_some_and(|hankel| !hankel.has_rank(count))
        {
            return Some(mode);
        }
    }
    None
}

/// The multiplications for a cluster of `count` modes, roughly.
fn cost(system: &System, count: usize) -> usize {
    let entries = system.inputs() * system.outputs();
    let evaluation = if system.accurate_radius().is_infinite() {
        entries * system.states()
    } else {
        (system.states() + system.inputs()).saturating_pow(3)
    };
    (POINTS + 2 * count)
        .saturating_mul(evaluation)
        .saturating_add(entries.saturating_mul(count.pow(3)))
}

struct Hankel {
    moments: DMatrix<C64>,
    /// What each moment is compared with: the peak of its own entry of `G`, so units do not matter.
    sizes: DMatrix<f64>,
}

impl Hankel {
    /// With `count` blocks each way, by the trapezoidal rule. `None` if the response is not finite.
    fn around(system: &System, centre: C64, radius: f64, count: usize) -> Option<Self> {
        let rows = system.outputs();
        let columns = system.inputs();
        let points = POINTS + 2 * count;
        let mut response = vec![ZERO; rows * columns];
        let mut peaks = vec![0.0_f64; rows * columns];
        let mut moments = vec![vec![ZERO; rows * columns]; 2 * count - 1];
        for point in 0..points {
            let direction = C64::cis(TAU * point as f64 / points as f64);
            system.write_response(centre + direction * radius, &mut response);
            for (k, &value) in response.iter().enumerate() {
                peaks[k] = peaks[k].max(value.l1_norm());
                let mut term = value / points as f64;
                for moment in &mut moments {
                    term *= direction;
                    moment[k] += term;
                }
            }
        }
        let entry = |i: usize, j: usize| i % rows * columns + j % columns;
        let hankel = Self {
            moments: DMatrix::from_fn(count * rows, count * columns, |i, j| {
                moments[i / rows + j / columns][entry(i, j)]
            }),
            sizes: DMatrix::from_fn(count * rows, count * columns, |i, j| peaks[entry(i, j)]),
        };
        hankel
            .moments
            .iter()
            .all(|moment| moment.is_finite())
            .then_some(hankel)
    }

    /// Whether Gaussian elimination finds this many pivots that are not faint.
    fn has_rank(mut self, rank: usize) -> bool {
        for _ in 0..rank {
            let shares = self.moments.zip_map(&self.sizes, |moment, size| {
                moment.norm() / size.max(f64::MIN_POSITIVE)
            });
            let (i, j) = shares.iamax_full();
            if shares[(i, j)] <= FAINT {
                return false;
            }
            let update = self.moments.column(j) / self.moments[(i, j)] * self.moments.row(i);
            self.sizes = self.sizes.sup(&update.map(C64::norm));
            self.moments -= update;
        }
        true
    }
}
