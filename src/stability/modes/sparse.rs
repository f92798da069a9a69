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

/// What the search found in one strong component.
struct OfComponent {
    total: Option<usize>,
    values: Vec<C64>,
    doubt: Option<String>,
}

/// Each strong component may take about `work` multiplications.
pub(super) fn find(determinants: &Determinants, options: &ModeOptions, work: usize) -> Found {
    let mut found = Found {
        total: Some(0),
        values: Vec::new(),
        doubt: determinants.network.doubt_about_modes(),
    };
    let repeated: Vec<C64> = (determinants.repeated_modes())
        .filter(|&mode| mode.im >= 0.0 && options.contains(mode))
        .collect();
    for determinant in determinants.all() {
        let determinant = match determinant {
            Ok(determinant) => determinant,
            Err(cause) => return Found::nothing(format!("The search cannot start: {cause}.")),
        };
        let own = in_component(
            determinant,
            options,
            options.limit.saturating_add(repeated.len()),
            work,
        );
        found.total = found.total.zip(own.total).map(|(so_far, own)| so_far + own);
        found.values.extend(
            own.values
                .into_iter()
                .map(|value| (value, Some(determinant.nodes[0]))),
        );
        found.doubt = found.doubt.or(own.doubt);
    }

    // An edge between strong components has its modes found in each of them.
    for mode in &repeated {
        /// A mode that was found lies at least this near to its true place, relatively.
        const SAME: f64 = 1e-4;
        let distance = |k: &usize| (found.values[*k].0 - mode).norm();
        let nearest = (0..found.values.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        if let Some(k) = nearest.filter(|k| distance(k) <= SAME * mode.norm()) {
            found.values.swap_remove(k);
        }
    }
    found.total = found
        .total
        .and_then(|total| total.checked_sub(repeated.len()));
    found.values.sort_by(|a, b| least_damped_first(a.0, b.0));
    found
}

fn in_component(
    determinant: &Determinant,
    options: &ModeOptions,
    wanted: usize,
    work: usize,
) -> OfComponent {
    let walker = Walker {
        determinant,
        most_factorisations: (work / determinant.cost())
            .clamp(GRANTED_FACTORISATIONS, limits::FACTORISATIONS),
    };
    let explain = |stall: Stall| match stall {
        Stall::At(s) => format!(
            "Rounding blurs the poles near {}.",
            determinant.network.unit.write(s.norm())
        ),
        Stall::OutOfWork => {
            "The search reached its limit of work. A narrower region takes less.".into()
        }
    };
    let mut own = OfComponent {
        total: None,
        values: Vec::new(),
        doubt: None,
    };
    options.notify("counting modes", 0.0);
    let Some((origin, beyond)) = Origin::of(determinant).zip(determinant.beyond_all_poles()) else {
        own.doubt = Some("Rounding hides the slowest poles or the fastest.".into());
        return own;
    };
    if origin.tally.unstable + origin.tally.unplaced > 0 {
        let radius = number(origin.radius());
        own.doubt = Some(format!(
            "A pole within {radius}/s of 0 is not neutral and may grow, but rounding hides its place."
        ));
    }

    let real_angle = REAL_ANGLE.min(REAL_TURN / determinant.modes.len() as f64);
    let low = C64::new(origin.radius().ln(), real_angle);
    let high = C64::new(beyond.min(options.below).ln(), options.widest_angle());
    if high.re <= low.re {
        own.total = Some(0);
        return own;
    }
    let mut regions = Err(Stall::OutOfWork);
    for setback in SETBACKS {
        regions = regions.or_else(|_| {
            let oscillating = Region::between(&walker, low, high - C64::new(setback, setback))?;
            Ok((oscillating.strip_below(&walker)?, oscillating))
        });
    }
    let (real, oscillating) = match regions {
        Ok(regions) => regions,
        Err(stall) => {
            own.doubt = Some(explain(stall));
            return own;
        }
    };

    let total = real.poles + oscillating.poles;
    let mut search = Search {
        walker: &walker,
        real_angle,
        known: Vec::new(),
        progress: &|found| options.notify("finding modes", found as f64 / total.min(wanted) as f64),
    };
    let still_wanted = wanted.saturating_sub(real.poles);
    let outcome = search
        .least_damped(real.clone(), wanted)
        .and_then(|()| search.least_damped(oscillating.clone(), still_wanted));
    for root in search.known {
        if real.contains(root.place) || oscillating.contains(root.place) {
            own.values.extend(std::iter::repeat_n(
                root.place.exp(),
                root.multiplicity.min(wanted),
            ));
        }
    }
    own.total = Some(total);
    own.doubt = own.doubt.or(outcome.err().map(explain));
    own
}
