//! The least damped modes of a network, with who takes part in them and how the nodes move.

mod least_damped;
mod options;
mod region;
mod search;
mod sparse;

pub use options::ModeOptions;

use super::determinant::Determinants;
use super::poles::{DESCRIBED, Eigenvalues, Resolvent};
use super::report::{Mode, Modes, Pole};
use crate::error::Error;
use crate::linalg::{C64, parallel};
use crate::network::Network;
use crate::polynomial::roots::sort_by_real_part;
use rayon::prelude::*;
use std::cmp::Ordering;

/// Multiplications that the search may take: a few minutes.
const WORK: usize = 300_000_000_000;
/// Up to this many states, dense eigenvalues stand in if the search fails. It then gets no more work
/// than they take, which is about the cube of the size, or a second's worth.
const DENSE_STATES: usize = 3_000;
const LEAST_WORK: usize = 500_000_000;

/// The modes that were found in a region.
struct Found {
    total: Option<usize>,
    /// The least damped first, each with a node of its strong component if that is known.
    values: Vec<(C64, Option<usize>)>,
    /// Why some may be missing.
    doubt: Option<String>,
}

impl Found {
    fn nothing(doubt: String) -> Self {
        Self {
            total: None,
            values: Vec::new(),
            doubt: Some(doubt),
        }
    }

    /// Those of the eigenvalues that meet a condition.
    fn among(eigenvalues: impl Iterator<Item = C64>, is_wanted: impl Fn(C64) -> bool) -> Self {
        let wanted = eigenvalues.filter(|&value| value.im >= 0.0 && is_wanted(value));
        let mut values: Vec<_> = wanted.map(|value| (value, None)).collect();
        values.sort_by(|a, b| least_damped_first(a.0, b.0));
        Self {
            total: Some(values.len()),
            values,
            doubt: None,
        }
    }
}

/// By damping ratio, and among equals by growth, and then by frequency.
fn least_damped_first(a: C64, b: C64) -> Ordering {
    /// Angles are compared on this grid, so that rounding does not decide between equals.
    const GRID: f64 = 1e-8;
    let angle = |pole: C64| ((pole.arg() - std::f64::consts::FRAC_PI_2) / GRID).round() + 0.0;
    let rank = |pole: C64| {
        if angle(pole) < 0.0 {
            -pole.norm()
        } else {
            pole.norm()
        }
    };
    angle(a)
        .total_cmp(&angle(b))
        .then(rank(a).total_cmp(&rank(b)))
}

impl Network {
    /// The poorly damped modes: how many there are, and the least damped of them in full.
    ///
    /// It works on the sparse loop, at any size. A count around the region confirms that none is missed;
    /// where it cannot, [`Modes::confirmed`] is false. A conjugate pair is one mode, and neutral modes
    /// are left out.
    ///
    /// ```
    /// use sectorial::{ModeOptions, Network, Undirected, s};
    ///
    /// // Two masses on a spring swing against each other: s² + 0.2 s + 16 = 0.
    /// let mut network = Network::new();
    /// let a = network.add_node("a", 1.0 / (s() + 0.2))?;
    /// let b = network.add_node("b", 1.0 / (s() + 0.2))?;
    /// network.add_edge([a, b], Undirected(8.0 / s()))?;
    ///
    /// let found = network.modes(&ModeOptions::new().damping(0.1))?;
    /// assert!(found.confirmed && found.total == Some(1));
    /// let mode = &found.modes[0];
    /// assert!((mode.damping_ratio - 0.025).abs() < 1e-9);
    /// assert!(((mode.shape[0].angle - mode.shape[1].angle).abs() - 180.0).abs() < 1e-6);
    /// # Ok::<(), sectorial::Error>(())
    /// ```
    pub fn modes(&self, options: &ModeOptions) -> Result<Modes, Error> {
        options.validate()?;
        let network = self.made_proper()?;
        parallel::in_pool(self.nodes.len() + self.edges.len(), || {
            network.find_modes(options)
        })
    }

    fn find_modes(&self, options: &ModeOptions) -> Result<Modes, Error> {
        self.validate()?;
        if self.has_scans() {
            return self.modes_of_fits(options);
        }
        let determinants = Determinants::without_repeats(self);
        let mut notes = self.notes.clone();
        if self.has_delay && options.below.is_infinite() {
            notes.push("With delays there are endlessly many modes, ever faster and ever less damped, although they decay ever more quickly. The search ends at twice the size that an unstable pole could have.".into());
        }
        let options = &within_reach(options, &determinants).map_err(Error::Input)?;
        let may_use_eigenvalues = self.states() <= DENSE_STATES && self.has_state_matrix();
        let work = if may_use_eigenvalues {
            LEAST_WORK.max(self.states().pow(3))
        } else {
            WORK
        };
        let mut found = sparse::find(&determinants, options, work);
        let mut confirmed = found.doubt.is_none();
        if let Some(doubt) = found.doubt.take() {
            let eigenvalues = may_use_eigenvalues
                .then(|| Eigenvalues::of(self).ok())
                .flatten();
            if let Some(eigenvalues) = eigenvalues {
                let counted = found.total;
                found = Found::among(eigenvalues.values(), |value| options.contains(value));
                confirmed = found.total == counted && eigenvalues.are_all_certain();
                if !confirmed {
                    notes.push(format!("{doubt} These are dense eigenvalues instead."));
                }
            } else {
                notes.push(format!(
                    "{doubt} Less damped modes than these may be missing."
                ));
            }
        }
        found.values.truncate(options.limit);
        if options.below.is_infinite() && found.total > Some(found.values.len()) {
            notes.push("The least damped modes are often the fastest. For slower ones, bound the frequency with `--below` or `ModeOptions::below`.".into());
        }
        options.notify("describing modes", 0.0);
        Ok(Modes {
            total: found.total,
            confirmed,
            damping: options.damping,
            below: options.below,
            modes: describe(&determinants, &found.values)?,
            notes,
            unit: self.unit,
        })
    }

    /// No count can confirm these, as the samples say nothing off the axis.
    fn modes_of_fits(&self, options: &ModeOptions) -> Result<Modes, Error> {
        options.notify("fitting the scans", 0.0);
        let (fitted, poles) = self.fitted_poles()?;
        let mut found = Found::among(poles.values.into_iter(), |value| options.contains(value));
        found.values.truncate(options.limit);
        Ok(Modes {
            total: found.total,
            confirmed: false,
            damping: options.damping,
            below: options.below.min(self.scan_band()?[1]),
            modes: describe(&Determinants::of(&fitted), &found.values)?,
            notes: [self.notes.clone(), poles.notes].concat(),
            unit: self.unit,
        })
    }

    /// For the report on an unstable network with delays: the fastest-growing of some of its `count` unstable poles.
    pub(super) fn growing_poles(&self, count: usize) -> Vec<Pole> {
        /// So many are sought, the least damped first, with this many multiplications.
        const SOUGHT: usize = 20;
        const WORK: usize = 500_000_000;
        /// Just right of the axis, so that undamped modes are left out.
        const GROWING: f64 = -1e-9;
        let determinants = Determinants::without_repeats(self);
        let options = within_reach(
            &ModeOptions::new().damping(GROWING).limit(count.min(SOUGHT)),
            &determinants,
        );
        let (Ok(options), Ok(resolvent)) = (options, Resolvent::new(self)) else {
            return Vec::new();
        };
        let mut values: Vec<C64> = sparse::find(&determinants, &options, WORK)
            .values
            .iter()
            .map(|&(value, _)| value)
            .collect();
        sort_by_real_part(&mut values);
        values
            .iter()
            .take(DESCRIBED)
            .filter_map(|&value| resolvent.pole(value))
            .collect()
    }
}

/// The options, with a bound on the size of a mode if delays make one necessary.
fn within_reach(options: &ModeOptions, determinants: &Determinants) -> Result<ModeOptions, String> {
    if !determinants.network.has_delay || options.below.is_finite() {
        return Ok(options.clone());
    }
    let mut radius = f64::MIN_POSITIVE;
    for determinant in determinants.all().flatten() {
        radius = radius.max(determinants.radius_of_unstable_poles(determinant)?);
    }
    Ok(options.clone().below(2.0 * radius))
}

/// The modes with their participation and their shapes.
fn describe(
    determinants: &Determinants,
    values: &[(C64, Option<usize>)],
) -> Result<Vec<Mode>, Error> {
    /// Poles this close, relatively, are taken as one repeated pole.
    const SAME: f64 = 1e-6;
    if values.is_empty() {
        return Ok(Vec::new());
    }
    let resolvent = Resolvent::new(determinants.network)?;
    let describe = |(index, &(value, node)): (usize, &(C64, Option<usize>))| {
        let alone = || resolvent.mode(value, index, Some(determinants.members_with(node?)));
        // A pole that several strong components have is best shown in each of them alone.
        let is_shared = (values.iter())
            .any(|&(other, at)| at != node && (other - value).norm() <= SAME * value.norm());
        let described = if is_shared {
            alone()
        } else {
            resolvent.mode(value, index, None).or_else(alone)
        };
        described.unwrap_or_else(|| Mode::without_shape(value))
    };
    Ok(values.par_iter().enumerate().map(describe).collect())
}
