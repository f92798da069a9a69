//! Networks with scans. The verdict is decided on the samples; fits only explain.
//!
//! Let `χ = det(E + T L)`, where `E = I` at ordinary nodes, and `E = 0` and `T = I` at junctions. Its angle `θ` is
//! followed across the band. Below the band `χ` is taken as `c sᵏ`, which has the angle `mπ` on the real axis. Above
//! it a test that holds is assumed to go on holding, which gives the angle `φ` that is left to turn. Then
//!
//! `unstable poles = the components' unstable modes + m − (θ(ω_hi) − φ)/π`.

mod above;
mod apart;
mod breaches;
mod fitted;
mod walk;

use super::determinant::{Determinant, Determinants};
use super::options::Options;
use super::proof::Spectrum;
use super::report::{Method, Report, Verdict};
use crate::error::Error;
use crate::network::{Network, scans::Placed};
use crate::stability::count::track::integer;
use apart::Finding;
use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, SQRT_2};

/// Where `|χ|` rises with a steeper slope than this at the band's start, a closed-loop pole lies below the band.
const RISING: f64 = 0.5;

/// A network with scans, as all steps read it.
struct Sampled<'a> {
    network: &'a Network,
    determinant: &'a Determinant<'a>,
    scans: Vec<Placed<'a>>,
    lowest: f64,
    highest: f64,
}

/// Why the samples cannot decide, and the frequency at which they cannot.
struct Undecided(String, f64);

impl<'a> Sampled<'a> {
    fn of(determinants: &'a Determinants<'a>) -> Result<Self, Error> {
        let network = determinants.network;
        let [lowest, highest] = network.scan_band()?;
        // A scan hides its structure, so the network is taken whole.
        let determinant = determinants
            .all()
            .next()
            .ok_or(Error::Empty)?
            .map_err(Clone::clone)?;
        Ok(Self {
            network,
            determinant,
            scans: network.scans(),
            lowest,
            highest,
        })
    }

    fn written(&self, frequency: f64) -> String {
        self.network.unit.write(frequency)
    }

    /// The formulas' unstable modes and the scans' declared ones.
    fn unstable_modes(&self) -> Result<usize, Undecided> {
        let undecided = |reason: String| Err(Undecided(reason, self.lowest));
        if let Some(reason) = self.network.doubt_about_all_modes() {
            return undecided(reason);
        }
        let spectrum = Spectrum::of(self.network);
        if let Some(&(source, _)) = spectrum
            .unstable()
            .iter()
            .find(|(_, mode)| mode.is_nan() || mode.norm() < self.lowest)
        {
            let name = self.network.name(source);
            return undecided(format!(
                "'{name}' has an unstable mode below the band, where the samples do not show what becomes of it."
            ));
        }
        let declared = self.scans.iter().map(|placed| placed.scan.unstable_poles);
        Ok(declared.fold(spectrum.growing(), usize::saturating_add))
    }

    /// `m`, and the slope of `ln|χ|` over `ln ω` on the first half of the lowest octave.
    fn below_band(&self, walk: &walk::Walk) -> Result<(i64, f64), Undecided> {
        let marks = [1.0, SQRT_2, 2.0].map(|factor| walk.logarithm_at(factor * self.lowest));
        let slope = |half: usize| (marks[half + 1].re - marks[half].re) / SQRT_2.ln();
        let angle =
            |half: usize| 0.5 * (marks[half].im + marks[half + 1].im) - FRAC_PI_2 * slope(half);
        let half_turns = (angle(0) / PI).round();
        if [0, 1]
            .iter()
            .all(|&half| (angle(half) - half_turns * PI).abs() <= FRAC_PI_4)
        {
            return Ok((half_turns as i64, slope(0)));
        }
        let reason = format!(
            "The loop has not settled at {}, where the band starts. Scan from a lower frequency.",
            self.written(self.lowest)
        );
        Err(Undecided(reason, self.lowest))
    }

    /// The formulas' slow modes are poles of `χ`, and closed-loop poles its zeros; its slope is their difference.
    fn note_on_slow_poles(&self, slope: f64) -> Option<String> {
        let modes = self
            .determinant
            .modes
            .iter()
            .filter(|mode| mode.norm() < self.lowest);
        let count = (modes.count() as f64 + slope).round();
        (count >= 1.0).then(|| format!("The closed-loop poles below the band number about {count}, any neutral modes included. Their side is not known."))
    }

    /// The number of unstable poles, with notes on how the contour was closed.
    fn count(&self, options: &Options) -> Result<(usize, Vec<String>), Undecided> {
        let modes = self.unstable_modes()?;
        let walk = self.walk(options)?;
        let (half_turns, slope) = self.below_band(&walk)?;
        let closing = self.above_band()?;
        let turns = integer((walk.logarithm_at(self.highest).im - closing.angle) / PI);
        let turns = turns.ok_or_else(|| {
            Undecided(
                "The winding did not come out as a whole number.".into(),
                self.highest,
            )
        })?;
        match modes.checked_add_signed((half_turns - turns) as isize) {
            None => Err(Undecided(
                "The count is negative, so a scan has unstable poles that are not declared, or a wrong sign.".into(),
                self.lowest,
            )),
            Some(0) if slope > RISING => Err(Undecided(
                format!("A closed-loop pole lies below {}, where the band starts, on an unknown side. Scan from a lower frequency.", self.written(self.lowest)),
                self.lowest,
            )),
            Some(count) => Ok((count, [closing.assumption.into()].into_iter().chain(self.note_on_slow_poles(slope)).collect())),
        }
    }

    fn assumptions(&self) -> [String; 3] {
        let declared = self
            .scans
            .iter()
            .filter(|placed| placed.scan.unstable_poles > 0);
        let declared: Vec<String> = declared
            .map(|placed| {
                format!(
                    "{} in '{}'",
                    placed.scan.unstable_poles,
                    self.network.name(placed.source)
                )
            })
            .collect();
        [
            format!("The scans share the band from {} to {}. Below it, poles are not examined.", self.written(self.lowest), self.written(self.highest)),
            "Between its samples, a scan is assumed to have no resonance that leaves no trace in them.".into(),
            if declared.is_empty() {
                "Each scan is assumed to be stable on its own, as none declares `unstable_poles`.".into()
            } else {
                format!("The scans are assumed to have no unstable poles but the declared ones: {}.", declared.join(", "))
            },
        ]
    }
}

impl Network {
    pub(super) fn report_on_scans(&self, options: &Options) -> Result<Report, Error> {
        let determinants = Determinants::of(self);
        let sampled = Sampled::of(&determinants)?;
        let mut report = Report::inconclusive(self, Method::Count, "");
        report.scan_band = Some([sampled.lowest, sampled.highest]);
        report.notes = self.notes.clone();
        if !options.verdict_only {
            report.breaches = sampled.breaches();
        }
        if matches!(options.method, Method::Local | Method::Network) {
            report.method = options.method;
            report.reason = "Samples prove nothing, so a network with scans has no certificate. The method count weighs them as evidence.".into();
            return Ok(report);
        }
        report.notes.extend(sampled.assumptions());
        match (sampled.count(options), apart::examine(self, &sampled.scans)) {
            (counted, Some(Finding::Unstable { name, poles }))
                if counted.as_ref().map_or(0, |(count, _)| *count) < poles =>
            {
                report.verdict = Verdict::Unstable;
                report.reason = format!(
                    "The part with '{name}' is unstable on its own, and no scan acts back on it."
                );
            }
            (Ok((0, _)), Some(Finding::Undecided(reason))) => report.reason = reason,
            (Ok((count, notes)), _) => {
                (report.verdict, report.reason) = match count {
                    0 => (
                        Verdict::Stable,
                        "By the samples, no pole is in the right half-plane.".into(),
                    ),
                    1 => (
                        Verdict::Unstable,
                        "By the samples, 1 pole is in the right half-plane.".into(),
                    ),
                    _ => (
                        Verdict::Unstable,
                        format!("By the samples, {count} poles are in the right half-plane."),
                    ),
                };
                report.unstable_poles = Some(count);
                report.resolution = Some(sampled.lowest);
                report.notes.extend(notes);
            }
            (Err(Undecided(reason, frequency)), _) => {
                report.reason = reason;
                report.undecided_at = Some(frequency);
            }
        }
        report.work.factorisations = determinants.factorisations();
        Ok(report)
    }
}
