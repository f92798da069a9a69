//! The rightmost poles of a loop with delays.
//!
//! Collocation gives estimates, the exact characteristic function makes poles of them or drops them, and a count
//! along a vertical line confirms that none is missing to its right. If one is, the collocation is refined.

use crate::error::Error;
use crate::linalg::{C64, ZERO};
use crate::network::Network;
use crate::network::delays::DelayBlock;
use crate::polynomial::roots::sort_by_real_part;
use crate::stability::count::{Origin, poles_right_of};
use crate::stability::determinant::root::{self, Guess, Root};
use crate::stability::determinant::{Determinant, Determinants};
use crate::stability::report::{Listing, Poles};

/// All unstable poles are listed, and at least this many in all.
const LISTED: usize = 10;
/// The numbers of collocation points that are tried in turn.
const POINTS: [usize; 8] = [8, 16, 32, 48, 80, 160, 320, 640];
/// The largest matrix whose eigenvalues are taken: about ten seconds' worth.
const LARGEST: usize = 2_500;
/// An estimate is about this good, relatively, and is given up beyond that.
const ERROR: f64 = 1e-3;
const REACH: f64 = 0.05;
/// Poles this close, relatively, are one; and one this close to the real axis is real.
const SAME: f64 = 1e-7;
/// Rounding scatters the estimates of neutral modes within this many times the smallest circle around 0.
const AROUND_ZERO: f64 = 10.0;

/// The poles of one strong component that are known so far, with multiplicity and conjugates.
struct Known<'a> {
    determinant: &'a Determinant<'a>,
    blocks: Vec<(DelayBlock, bool)>,
    neutral: usize,
    smallest: f64,
    roots: Vec<Root>,
    /// Those still to be tried, the rightmost last.
    estimates: Vec<C64>,
}

fn pole_of(root: &Root) -> C64 {
    let value = root.value();
    C64::new(
        value.re,
        if value.im.abs() <= SAME * value.re.abs() {
            0.0
        } else {
            value.im.abs()
        },
    )
}

impl Known<'_> {
    fn is_finite(&self) -> bool {
        self.blocks.iter().all(|(_, is_finite)| *is_finite)
    }

    fn values(&self) -> impl Iterator<Item = C64> {
        let with_conjugates = self.roots.iter().flat_map(|root| {
            let pole = pole_of(root);
            let both = [pole, pole.conj()]
                .into_iter()
                .take(if pole.im > 0.0 { 2 } else { 1 });
            both.flat_map(|pole| std::iter::repeat_n(pole, root.multiplicity))
        });
        with_conjugates.chain(std::iter::repeat_n(ZERO, self.neutral))
    }

    fn estimate(&mut self, points: usize) -> Result<(), Error> {
        self.estimates.clear();
        for (block, is_finite) in &self.blocks {
            let points = if *is_finite { 0 } else { points };
            // Those that the points do not resolve are tried too: a fast mode hardly feels the delay.
            let is_usable = |value: &C64| value.im >= 0.0 && value.norm() > self.smallest;
            self.estimates
                .extend(block.eigenvalues(points)?.into_iter().filter(is_usable));
        }
        self.estimates.sort_by(|a, b| a.re.total_cmp(&b.re));
        Ok(())
    }

    /// Turns the rightmost estimate into a pole, if it leads to a new one.
    fn polish_next(&mut self) {
        let Some(estimate) = self.estimates.pop() else {
            return;
        };
        let guess = Guess {
            place: estimate.ln(),
            distance: ERROR,
            reach: REACH,
            multiplicity: 1,
        };
        let Some(root) = root::nearest(&[self.determinant], &self.roots, &guess) else {
            return;
        };
        let root = root.in_upper_half(SAME);
        if !self
            .roots
            .iter()
            .any(|other| (other.place - root.place).norm() <= SAME)
        {
            self.roots.push(root);
        }
    }

    /// Whether a count finds no more poles right of a line than are known, which is `clearance` from all.
    fn is_complete(&self, abscissa: f64, clearance: f64) -> bool {
        let radius = self
            .blocks
            .iter()
            .map(|(block, _)| block.radius(abscissa))
            .fold(0.0, f64::max);
        let known = self.values().filter(|pole| pole.re > abscissa).count();
        poles_right_of(self.determinant, abscissa, 0.1 * clearance, radius) == Some(known)
    }
}

fn sorted(all: &[Known]) -> Vec<C64> {
    let mut values: Vec<C64> = all.iter().flat_map(Known::values).collect();
    sort_by_real_part(&mut values);
    values
}

/// The first of the sorted poles that lies far enough left of `edge` for a count to pass between the two.
fn first_past(poles: &[C64], edge: f64) -> Option<&C64> {
    poles
        .iter()
        .find(|pole| pole.re < edge - SAME * pole.norm())
}

/// A line left of the axis and of `wanted` poles, or of all if there are fewer, and its distance from the nearest.
fn line_past(poles: &[C64], wanted: usize) -> Option<(f64, f64)> {
    /// The line is drawn this share of the way to the next pole, and at most this share farther left.
    const SHARE: f64 = 0.37;
    const FARTHER: f64 = 0.02;
    let last = poles.get(wanted.min(poles.len()).checked_sub(1)?)?;
    let edge = last.re.min(0.0);
    let next = first_past(poles, edge);
    let room = next.map_or(f64::INFINITY, |next| SHARE * (edge - next.re));
    let clearance = room.min(
        FARTHER
            * poles
                .iter()
                .take(wanted)
                .map(|pole| pole.norm())
                .fold(0.0, f64::max),
    );
    let clearance = if clearance > 0.0 { clearance } else { room };
    clearance
        .is_finite()
        .then_some((edge - clearance, clearance))
}

/// Polishes estimates from the right until those that are left lie past a pole that is not needed.
fn polish(all: &mut [Known]) {
    for known in all.iter_mut().filter(|known| known.is_finite()) {
        while !known.estimates.is_empty() {
            known.polish_next();
        }
    }
    loop {
        let poles = sorted(all);
        let edge = poles.get(LISTED - 1).map(|last| last.re.min(0.0));
        let past = edge.and_then(|edge| first_past(&poles, edge));
        let rightmost = |known: &Known| {
            known
                .estimates
                .last()
                .map_or(f64::NEG_INFINITY, |estimate| estimate.re)
        };
        match all
            .iter_mut()
            .max_by(|a, b| rightmost(a).total_cmp(&rightmost(b)))
        {
            Some(known) if rightmost(known) > past.map_or(f64::NEG_INFINITY, |pole| pole.re) => {
                known.polish_next()
            }
            _ => return,
        }
    }
}

/// The poles, and how much of the plane they are confirmed for.
fn search(all: &mut [Known]) -> Result<(Vec<C64>, Listing), Error> {
    let mut confirmed = None;
    for (round, points) in POINTS.into_iter().enumerate() {
        let sizes = all
            .iter()
            .flat_map(|known| &known.blocks)
            .map(|(block, is_finite)| block.size_with(if *is_finite { 0 } else { points }));
        if sizes.max() > Some(LARGEST) {
            break;
        }
        for known in all
            .iter_mut()
            .filter(|known| round == 0 || !known.is_finite())
        {
            known.estimate(points)?;
        }
        polish(all);
        let poles = sorted(all);
        if all.iter().all(Known::is_finite) {
            let degree: Option<i64> = all.iter().map(|known| known.determinant.degree()).sum();
            if degree == Some(poles.len() as i64) {
                return Ok((poles, Listing::All));
            }
            // The delays only seemed to cancel.
            let blocks = all.iter_mut().flat_map(|known| &mut known.blocks);
            blocks.for_each(|(block, is_finite)| *is_finite = block.longest_delay() == 0.0);
        }
        // Fewer poles are better than none, if the limits end the search.
        for wanted in [LISTED, LISTED / 2, 1] {
            let Some((abscissa, clearance)) = line_past(&poles, wanted) else {
                continue;
            };
            if confirmed.is_none_or(|known| abscissa < known)
                && all
                    .iter()
                    .all(|known| known.is_complete(abscissa, clearance))
            {
                confirmed = Some(abscissa);
            }
        }
        let count = |abscissa: f64| poles.partition_point(|pole| pole.re > abscissa);
        if all.iter().all(Known::is_finite) || confirmed.map(count) >= Some(LISTED) {
            break;
        }
    }
    let Some(abscissa) = confirmed else {
        return Ok((sorted(all), Listing::Unconfirmed));
    };
    let listed = all.iter().flat_map(|known| {
        known
            .values()
            .filter(|pole| known.is_finite() || pole.re > abscissa)
    });
    let mut poles: Vec<C64> = listed.collect();
    sort_by_real_part(&mut poles);
    Ok((poles, Listing::RightOf(abscissa)))
}

impl Network {
    pub(in crate::stability) fn rightmost_poles(&self) -> Result<Poles, Error> {
        let determinants = Determinants::without_repeats(self);
        let mut all = Vec::new();
        for determinant in determinants.all() {
            let determinant = determinant.map_err(Clone::clone)?;
            let origin = Origin::of(determinant);
            all.push(Known {
                determinant,
                blocks: Vec::new(),
                neutral: origin.as_ref().map_or(0, |origin| origin.tally.neutral),
                smallest: origin
                    .map_or(0.0, |origin| AROUND_ZERO * origin.radius())
                    .max(f64::MIN_POSITIVE),
                roots: Vec::new(),
                estimates: Vec::new(),
            });
        }
        for (index, block) in determinants.with_indices(self.delay_blocks()?) {
            let is_finite = block.has_finitely_many_poles();
            all[index].blocks.push((block, is_finite));
        }
        let (values, listing) = search(&mut all)?;
        let listing = if self.doubt_about_modes().is_some() {
            Listing::Unconfirmed
        } else {
            listing
        };
        self.listed(values, all.iter().map(|known| known.neutral).sum(), listing)
    }
}
