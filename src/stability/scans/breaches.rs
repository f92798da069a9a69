//! The local tests at the samples: which component is not passive or not sectorial, and in which band.

use super::Sampled;
use crate::linalg::{C64, I, ONE, small};
use crate::network::parts::Source;
use crate::phase::Sector;
use crate::stability::report::{Breach, Condition};
use rayon::prelude::*;

/// Formulas are examined too, at about this many frequencies, in a network of up to this many components.
const FORMULA_POINTS: usize = 300;
const MOST_COMPONENTS: usize = 2_000;
/// The least share of its gain by which a formula must miss passivity; a scan must exceed its noise as well.
const ROUNDED: f64 = 1e-9;

/// How one component fares at one frequency.
struct Examined {
    frequency: f64,
    /// `−λ_min(Herm H)/‖H‖`.
    shortage: f64,
    is_sectorial: bool,
}

fn examine(frequency: f64, value: &[C64]) -> Examined {
    let n = value.len().isqrt();
    Examined {
        frequency,
        shortage: -small::least_hermitian(ONE, value, n) / small::norm(value, n),
        is_sectorial: Sector::of(value, n).is_some(),
    }
}

impl Sampled<'_> {
    fn breaches_of(&self, source: Source, samples: &[Examined], noise: f64) -> Vec<Breach> {
        let mut breaches = Vec::new();
        for condition in [Condition::NotPassive, Condition::NotSectorial] {
            // A band goes on for as long as the shortage is positive, but counts only if it rises above the noise.
            let fails = |sample: &Examined| {
                sample.shortage > ROUNDED
                    && (condition == Condition::NotPassive || !sample.is_sectorial)
            };
            for run in samples
                .chunk_by(|a, b| fails(a) == fails(b))
                .filter(|run| fails(&run[0]))
            {
                let worst = run.iter().max_by(|a, b| a.shortage.total_cmp(&b.shortage));
                breaches.extend(
                    worst
                        .filter(|worst| worst.shortage > noise)
                        .map(|worst| Breach {
                            name: self.network.name(source),
                            kind: source.into(),
                            condition,
                            from: run[0].frequency,
                            to: run[run.len() - 1].frequency,
                            excess: worst.shortage.min(1.0).asin().to_degrees(),
                            frequency: worst.frequency,
                        }),
                );
            }
        }
        breaches
    }

    fn of_formula(&self, source: Source) -> Vec<Breach> {
        let mut value = Vec::new();
        let at = |k: usize| {
            let frequency =
                self.lowest * (self.highest / self.lowest).powf(k as f64 / FORMULA_POINTS as f64);
            self.network
                .write_response(source, I * frequency, &mut value);
            examine(frequency, &value)
        };
        self.breaches_of(
            source,
            &(0..=FORMULA_POINTS).map(at).collect::<Vec<_>>(),
            ROUNDED,
        )
    }

    /// Those of the scans first.
    pub(super) fn breaches(&self) -> Vec<Breach> {
        /// Noise reaches this many times the median miss.
        const NOISE: f64 = 2.0;
        let mut breaches = Vec::new();
        for placed in &self.scans {
            let mut misses: Vec<f64> = placed
                .scan
                .samples()
                .zip(placed.scan.misses())
                .map(|((_, value), miss)| miss.difference.norm() / value.norm())
                .collect();
            misses.sort_by(f64::total_cmp);
            let samples: Vec<Examined> = placed
                .scan
                .samples()
                .map(|(frequency, value)| examine(frequency, &small::by_rows(value)))
                .collect();
            breaches.extend(self.breaches_of(
                placed.source,
                &samples,
                NOISE * misses[misses.len() / 2],
            ));
        }
        let network = self.network;
        if network.nodes.len() + network.edges.len() <= MOST_COMPONENTS {
            let formulas: Vec<Source> = network
                .sources()
                .filter(|&source| {
                    network
                        .systems_of(source)
                        .all(|system| system.scan().is_none())
                })
                .collect();
            breaches.par_extend(
                formulas
                    .into_par_iter()
                    .flat_map_iter(|source| self.of_formula(source)),
            );
        }
        breaches
    }
}
