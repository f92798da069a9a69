//! Closes the contour above the band, by a test that holds from a little below its end on. Each scan is held at its
//! last sample once it ends, and the formulas are sampled far beyond their modes.
//!
//! A test can fail between its points. So `χ` is followed as well, and must turn as the test says that it does.

use super::{Sampled, Undecided};
use crate::linalg::sparse::{self, Entry, Pattern};
use crate::linalg::{C64, I, ONE, definite, dense, graph, small};
use crate::stability::report::number;
use crate::tolerance::LOSSLESS;
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::f64::consts::{FRAC_PI_2, FRAC_PI_3, SQRT_2};

/// The tests start at this share of the band's end, and go this far beyond all modes and scans.
const OVERLAP: f64 = 0.8;
const FAR: f64 = 1e4;
/// Wider arcs, at these multiples of that, find a zero or an improper term that shows only there.
const ARCS: [f64; 4] = [1.0, 1e3, 1e6, 1e9];
/// Beyond all modes and scans, one coupling may outweigh all other losses by more than rounding can part. There
/// passivity may be short by this share of each diagonal entry.
const ROOM: f64 = 1e-10;
const POINTS_PER_DECADE: f64 = 20.0;
/// A delay is followed for this many steps of half a radian.
const DELAY_STEPS: usize = 2_000;
/// A mode on the axis is passed this share of its frequency to the right, where the sign of its residue shows.
const BESIDE_MODE: f64 = 1e-6;
/// Up to this size, eigenvalues decide where a bound on the spectral radius does not.
const DENSE: usize = 120;

pub(super) struct Closing {
    /// `φ`: the angle of `χ` at the band's end, on the branch that the test gives.
    pub(super) angle: f64,
    pub(super) assumption: &'static str,
}

fn sum_of_angles(values: impl IntoIterator<Item = C64>) -> f64 {
    values.into_iter().map(C64::arg).sum()
}

impl Sampled<'_> {
    /// Where the last scan ends, or the fastest mode lies.
    fn fastest(&self) -> f64 {
        let ends = self.scans.iter().map(|placed| placed.scan.band()[1]);
        ends.chain(self.determinant.rates()).fold(0.0, f64::max)
    }

    fn undamped_modes(&self) -> impl Iterator<Item = f64> {
        let on_axis = self.determinant.modes.iter().filter(|mode| mode.re == 0.0);
        on_axis
            .map(|mode| mode.im)
            .filter(|&frequency| frequency >= OVERLAP * self.highest)
    }

    fn points_above(&self) -> Vec<C64> {
        let (start, farthest) = (OVERLAP * self.highest, FAR * self.fastest());
        let mut frequencies = self.stops(start, farthest);
        let steps = (POINTS_PER_DECADE * (farthest / self.highest).log10()) as usize;
        frequencies
            .extend((1..steps).map(|k| self.highest * 10_f64.powf(k as f64 / POINTS_PER_DECADE)));
        // A resonance with a lag is active in its tail on one side, at any distance from it.
        for mode in self.determinant.modes.iter().filter(|mode| mode.im > start) {
            let nearest = mode.re.abs().max(BESIDE_MODE * mode.im);
            let distances =
                std::iter::successors(Some(nearest), |distance| Some(SQRT_2 * distance));
            let around = distances
                .take_while(|&distance| distance < mode.im)
                .flat_map(|distance| [mode.im - distance, mode.im + distance]);
            frequencies.extend(around.filter(|&frequency| frequency > start));
        }
        if self.determinant.has_delay() {
            frequencies.extend(
                (1..DELAY_STEPS)
                    .map(|k| self.highest + 0.5 * k as f64 / self.determinant.longest_delay()),
            );
        }
        let undamped: Vec<f64> = self.undamped_modes().collect();
        let point = |frequency: f64| {
            let is_at_mode = undamped
                .iter()
                .any(|mode| (frequency - mode).abs() < BESIDE_MODE * frequency);
            C64::new(
                if is_at_mode {
                    BESIDE_MODE * frequency
                } else {
                    0.0
                },
                frequency,
            )
        };
        // The contour returns to the real axis on a wide arc.
        let arcs = ARCS.into_iter().flat_map(|multiple| {
            [FRAC_PI_3, 0.0].map(|angle| C64::from_polar(multiple * farthest, angle))
        });
        frequencies.into_iter().map(point).chain(arcs).collect()
    }

    /// The closing by a test that holds at all its points, and whose angle of `χ` this function gives.
    fn closing(
        &self,
        angle_at: impl Fn(C64) -> Option<f64>,
        assumption: &'static str,
    ) -> Result<Closing, Undecided> {
        let end = FAR.sqrt() * self.fastest();
        let doubt = || {
            let reason = format!(
                "The formulas make a loop above {}, where the band ends, that the samples do not reach. Scan to a higher frequency.",
                self.written(self.highest)
            );
            Undecided(reason, self.highest)
        };
        let angle = angle_at(I * self.highest).ok_or_else(doubt)?;
        // A delay would turn too often, and has points of its own.
        if !self.determinant.has_delay() {
            let (walk, _) = self.follow(&self.stops(self.highest, end), &|_| ())?;
            let turn = (walk.logarithm_at(end) - walk.logarithm_at(self.highest)).im;
            if angle_at(I * end).is_none_or(|last| (last - angle - turn).abs() > FRAC_PI_2) {
                return Err(doubt());
            }
        }
        Ok(Closing { angle, assumption })
    }

    /// `T L`.
    fn loop_gain(&self, s: C64) -> Vec<Entry> {
        let mut rows = vec![Vec::new(); self.network.parts.size];
        for (i, j, value) in self.network.coupling_entries(s) {
            rows[i].push((j, value));
        }
        let transfers = self.network.transfer_entries(s).into_iter();
        sparse::merged(
            transfers
                .flat_map(|(i, k, own)| rows[k].iter().map(move |&(j, value)| (i, j, own * value)))
                .collect(),
        )
    }

    /// The spectral radius of `T L` or a bound on it, and `Σ Arg eig(I + T L)` if that is below 1.
    fn by_gain(&self, s: C64) -> (f64, Option<f64>) {
        let size = self.network.parts.size;
        let entries = self.loop_gain(s);
        if !entries.iter().all(|(.., value)| value.is_finite()) {
            return (f64::INFINITY, None);
        }
        let sizes: Vec<_> = entries
            .iter()
            .map(|&(i, j, value)| (i, j, value.norm()))
            .collect();
        let bound = graph::bound_on_spectral_radius(size, &sizes);
        if bound < 1.0 {
            // Then no pivot leaves the right half-plane.
            let with_identity: Vec<Entry> = entries
                .into_iter()
                .chain((0..size).map(|k| (k, k, ONE)))
                .collect();
            return (bound, angle_of_pivots(size, with_identity));
        }
        let matrix = (size <= DENSE).then(|| {
            let mut matrix = DMatrix::zeros(size, size);
            entries
                .iter()
                .for_each(|&(i, j, value)| matrix[(i, j)] = value);
            matrix
        });
        let Some(Ok(values)) = matrix.map(dense::eigenvalues) else {
            return (bound, None);
        };
        let radius = values.iter().map(|value| value.norm()).fold(0.0, f64::max);
        (
            radius,
            (radius < 1.0).then(|| sum_of_angles(values.iter().map(|value| 1.0 + value))),
        )
    }

    /// `Σ Arg eig(Y + L) + Σ Arg eig T_n`, if `Herm T_n ⪰ 0` and `Herm(Y + L) ≻ 0`. Nodes with `T_n = 0` are left out.
    fn by_passivity(&self, s: C64) -> Option<f64> {
        let parts = &self.network.parts;
        let mut angle = 0.0;
        let mut entries = Vec::new();
        let mut is_left_out = vec![false; parts.size];
        let mut transfer = Vec::new();
        for (node, part) in self
            .network
            .nodes
            .iter()
            .zip(&parts.nodes)
            .filter(|(node, _)| !node.system.is_junction())
        {
            let ports = node.system.inputs();
            let first = part.offset as usize;
            node.system
                .write_response(s, small::cleared(&mut transfer, ports * ports));
            let mut admittance = DMatrix::identity(ports, ports);
            if small::magnitude(&transfer) == 0.0 {
                is_left_out[first..first + ports].fill(true);
            } else {
                let is_passive = small::least_hermitian(ONE, &transfer, ports)
                    >= -LOSSLESS * small::magnitude(&transfer);
                let matrix = is_passive.then(|| small::to_matrix(&transfer, ports))?;
                admittance = dense::clear_inverse(&matrix)?;
                angle += sum_of_angles(dense::eigenvalues(matrix).ok()?);
            }
            entries.extend((0..ports * ports).map(|k| {
                (
                    first + k / ports,
                    first + k % ports,
                    admittance[(k / ports, k % ports)],
                )
            }));
        }
        let coupling = self.network.coupling_entries(s).into_iter();
        entries.extend(coupling.filter(|&(i, j, _)| !is_left_out[i] && !is_left_out[j]));
        let entries = sparse::merged(entries);
        let pattern = Pattern::of(parts.size, &entries).ok()?;
        // Far out, a lossless part outweighs the others by more than rounding could part. So it is taken out first.
        let mut hermitian = sparse::merged(sparse::hermitian_part(&entries, ONE).collect());
        if s.norm() > self.fastest() {
            let diagonal = hermitian.iter_mut().filter(|(i, j, _)| i == j);
            diagonal.for_each(|(.., value)| *value *= 1.0 + ROOM);
        }
        definite::test(&pattern, &hermitian, ONE, None)
            .holds()
            .then_some(())?;
        Some(angle + angle_of_pivots(parts.size, entries)?)
    }

    pub(super) fn above_band(&self) -> Result<Closing, Undecided> {
        let points = self.points_above();
        let mut causes = Vec::new();
        let mut frequency = self.highest;
        if self.network.first_junction.is_none() {
            let gains = points.par_iter().map(|&s| (self.by_gain(s).0, s.norm()));
            let largest = gains.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
            let (gain, at) = self
                .undamped_modes()
                .next()
                .map_or(largest, |mode| (f64::INFINITY, mode));
            if gain < 1.0 {
                let assumption = "The loop gain is below 1 where the band ends, and is assumed to stay so above it.";
                return self.closing(|s| self.by_gain(s).1, assumption);
            }
            frequency = at;
            causes.push(format!(
                "the loop gain is {} at {}",
                number(gain),
                self.written(at)
            ));
        }
        if let Some(placed) = self.scans.iter().find(|placed| !placed.scan.passive_above) {
            causes.push(format!(
                "'{}' is not declared `passive_above`",
                self.network.name(placed.source)
            ));
        } else {
            let failure = points
                .par_iter()
                .find_first(|&&s| self.by_passivity(s).is_none());
            let Some(failure) = failure else {
                let assumption = "The network as a whole is passive where the band ends, and is assumed to stay so above it.";
                return self.closing(|s| self.by_passivity(s), assumption);
            };
            frequency = failure.norm();
            causes.push(format!(
                "the network is not passive at {}",
                self.written(frequency)
            ));
        }
        let reason = format!(
            "Nothing can be assumed above {}, where the band ends: {}. Scan to a higher frequency.",
            self.written(self.highest),
            causes.join(", and ")
        );
        Err(Undecided(reason, frequency))
    }
}

/// For a matrix whose pivots all lie in the right half-plane, this is the sum of its eigenvalues' angles.
fn angle_of_pivots(size: usize, entries: Vec<Entry>) -> Option<f64> {
    let pattern = Pattern::of(size, &entries).ok()?;
    let mut factor = pattern.matrix(entries);
    factor.eliminate(false);
    Some(sum_of_angles(factor.pivots())).filter(|angle| angle.is_finite())
}
