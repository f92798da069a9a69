//! The modes in a region at any size: counted by the argument principle, and found one by one.

use super::region::{Region, Walker};
use super::search::Search;
use super::{Found, ModeOptions, least_damped_first};
use crate::limits;
use crate::linalg::C64;
use crate::stability::count::{Origin, track::Stall};
use crate::stability::determinant::{Determinant, Determinants};
use crate::stability::report::number;

/// If a pole lies on the region's edge, the edge is drawn back by these amounts in turn.
const SETBACKS: [f64; 3] = [0.0, 1e-9, 1e-7];
/// Below this angle a pole is taken as real. Each pole turns the polynomial by about the angle, and all
/// together must not turn it far, so a very large network gets a smaller one.
const REAL_ANGLE: f64 = 4e-7;
const REAL_TURN: f64 = 0.05;
/// However costly, a strong component may take this many factorisations.
const GRANTED_FACTORISATIONS: usize = 2_000;

/// The determinants must repeat no mode. Each may take about `work` multiplications.
pub(super) fn find(determinants: &Determinants, options: &ModeOptions, work: usize) -> Found {
    if let Some(doubt) = determinants.network.doubt_about_modes() {
        return Found::nothing(doubt);
    }
    let mut all = Found {
        total: Some(0),
        values: Vec::new(),
        doubt: None,
    };
    for determinant in determinants.all() {
        let own = match determinant {
            Ok(determinant) => in_component(determinant, options, work),
            Err(cause) => Found::nothing(format!("The search cannot start: {cause}.")),
        };
        all.total = all.total.zip(own.total).map(|(so_far, own)| so_far + own);
        all.values.extend(own.values);
        all.doubt = all.doubt.or(own.doubt);
    }
    all.values.sort_by(|a, b| least_damped_first(a.0, b.0));
    all
}

fn in_component(determinant: &Determinant, options: &ModeOptions, work: usize) -> Found {
    options.notify("counting modes", 0.0);
    let Some((origin, beyond)) = Origin::of(determinant).zip(determinant.beyond_all_poles()) else {
        return Found::nothing("Rounding hides the slowest poles or the fastest.".into());
    };
    let walker = Walker {
        determinant,
        most_factorisations: (work / determinant.cost())
            .clamp(GRANTED_FACTORISATIONS, limits::FACTORISATIONS),
    };
    let real_angle = REAL_ANGLE.min(REAL_TURN / determinant.modes.len() as f64);
    let low = C64::new(origin.radius().ln(), real_angle);
    let high = C64::new(beyond.min(options.below).ln(), options.widest_angle());
    let mut found = if high.re > low.re {
        between(&walker, low, high, options)
    } else {
        Found {
            total: Some(0),
            values: Vec::new(),
            doubt: None,
        }
    };
    if origin.tally.unstable + origin.tally.unplaced > 0 {
        let radius = number(origin.radius());
        found.total = None;
        found.doubt = Some(format!(
            "A pole within {radius}/s of 0 is not neutral and may grow, but rounding hides its place."
        ));
    }
    found
}

/// The modes in the rectangle of `ln s` with these corners, and the real ones below it.
fn between(walker: &Walker, low: C64, high: C64, options: &ModeOptions) -> Found {
    let explain = |stall: Stall| match stall {
        Stall::At(s) => format!(
            "Rounding blurs the poles near {}.",
            walker.determinant.network.unit.write(s.norm())
        ),
        Stall::OutOfWork => {
            "The search reached its limit of work. A narrower region takes less.".into()
        }
    };
    let mut regions = Err(Stall::OutOfWork);
    for setback in SETBACKS {
        regions = regions.or_else(|_| {
            let oscillating = Region::between(walker, low, high - C64::new(setback, setback))?;
            Ok((oscillating.strip_below(walker)?, oscillating))
        });
    }
    let (real, oscillating) = match regions {
        Ok(regions) => regions,
        Err(stall) => return Found::nothing(explain(stall)),
    };

    let total = real.poles + oscillating.poles;
    let wanted = options.limit;
    let mut search = Search {
        walker,
        real_angle: low.im,
        known: Vec::new(),
        progress: &|found| options.notify("finding modes", found as f64 / total.min(wanted) as f64),
    };
    let outcome = search
        .least_damped(real.clone(), wanted)
        .and_then(|()| search.least_damped(oscillating.clone(), wanted.saturating_sub(real.poles)));
    let inside = (search.known.iter())
        .filter(|root| real.contains(root.place) || oscillating.contains(root.place));
    let node = Some(walker.determinant.nodes[0]);
    Found {
        total: Some(total),
        values: inside
            .flat_map(|root| {
                std::iter::repeat_n((root.value(), node), root.multiplicity.min(wanted))
            })
            .collect(),
        doubt: outcome.err().map(explain),
    }
}
