//! A minimal realisation of a rational matrix as a cascade, with its poles on the diagonal of `A`.
//!
//! At every stage the output is `y = D u + C x + P(s) z`. The *signals* `z` are inputs or states,
//! and `P` is strictly proper; at first `z = u`. Let `p` be a pole of `P`, and `r` a row of the
//! highest coefficient in its expansion at `p`. We add the state
//!
//! ```text
//! (s − p) x = r z,
//! ```
//!
//! solve that equation for one signal, and put `x` in its place. This lowers the McMillan degree of
//! `P` by one. A conjugate pair takes the real and imaginary parts of the equation as two states.
//!
//! Rank is never decided from a norm. An entry loses a pole when its own numerator vanishes there
//! within its own rounding error, so the result does not depend on the units of ports or time.

use super::entry::{Entries, Entry};
use super::residue::{clarity, least_degree, modulus, power_of_two, ratio};
use crate::polynomial::{noisy::Noisy, root::Root};
use crate::{error::ModelError, limits, linalg::C64};
use num_complex::Complex;
use num_traits::Zero;

const MOST_STATES: usize = 4 * limits::DEGREE;
/// Columns are compared at this angle from the real axis, away from stable poles and resonances.
const ANGLE: f64 = 1.0;

pub(super) struct Cascade {
    /// `[A B; C D]` by rows.
    pub(super) matrices: Vec<f64>,
    pub(super) modes: Vec<C64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Signal {
    Input(usize),
    State(usize),
}

/// A signal and its column of `P`.
struct Column {
    signal: Signal,
    entries: Vec<Entry>,
}

/// The terms of `Σ weight · signal`.
type Combination = Vec<(Signal, Noisy)>;

/// One row of the highest coefficient at a pole, without its zeros.
type Residues = Vec<(Signal, Complex<Noisy>)>;

/// A state with `(s − mode.re) x = drive`, and its column of `C`.
struct State {
    mode: C64,
    drive: Combination,
    output: Vec<f64>,
}

struct Builder {
    poles: Vec<Root>,
    outputs: usize,
    columns: Vec<Column>,
    states: Vec<State>,
}

/// The size of each mode as a power of two. Modes at 0 count as the slowest of the others.
pub(super) fn rates(modes: &[C64]) -> Vec<f64> {
    let sizes = || modes.iter().map(|mode| mode.norm());
    let slowest = sizes()
        .filter(|&size| size > 0.0)
        .reduce(f64::min)
        .unwrap_or(1.0);
    sizes()
        .map(|size| power_of_two(size.max(slowest)))
        .collect()
}

impl Cascade {
    /// `None` if the arithmetic leaves the range of floating-point numbers.
    pub(super) fn of(matrix: Entries) -> Result<Option<Self>, ModelError> {
        let least: Vec<usize> = (0..matrix.poles.len())
            .map(|pole| least_degree(&matrix, pole))
            .collect();
        let Entries {
            columns: inputs,
            mut entries,
            poles,
            mut hidden,
        } = matrix;
        let through: Vec<f64> = entries
            .iter_mut()
            .map(|entry| entry.take_constant(&poles))
            .collect();
        let column = |j: usize| Column {
            signal: Signal::Input(j),
            entries: entries.iter().skip(j).step_by(inputs).cloned().collect(),
        };
        let values: Vec<C64> = poles.iter().map(Root::value).collect();
        let rates = rates(&values);
        let mut builder = Builder {
            poles,
            outputs: entries.len() / inputs,
            columns: (0..inputs).map(column).collect(),
            states: Vec::new(),
        };
        // Fast poles come first. Behind a slow one, a fast response would be a small difference.
        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_by(|&i, &j| values[j].norm().total_cmp(&values[i].norm()));
        for pole in order {
            let mut extracted = 0;
            while builder.highest_order(pole) > 0 {
                ModelError::check_limit(
                    "the McMillan degree",
                    builder.states.len() + 1,
                    MOST_STATES,
                )?;
                if builder.extract(pole, rates[pole]).is_none() {
                    return Ok(None);
                }
                extracted += 1;
            }
            // Errors grow along the cascade. A mode so faint that they swallow it is still a mode.
            hidden.extend((extracted..least[pole]).map(|_| pole));
        }
        for pole in hidden {
            builder.add_states(pole, Vec::new(), Vec::new());
        }
        let matrices = builder.matrices(&through, inputs);
        let modes = builder.states.iter().map(|state| state.mode).collect();
        Ok(matrices
            .iter()
            .all(|x| x.is_finite())
            .then_some(Self { matrices, modes }))
    }
}

impl Builder {
    fn highest_order(&self, pole: usize) -> usize {
        let entries = self.columns.iter().flat_map(|column| &column.entries);
        entries.map(|entry| entry.order(pole)).max().unwrap_or(0)
    }

    /// Moves one real pole or one pair out of `P` and into the states.
    fn extract(&mut self, pole: usize, rate: f64) -> Option<()> {
        let order = self.highest_order(pole);
        let point = C64::from_polar(rate, ANGLE);
        let (row, residues) = self.clearest_row(pole, order)?;
        let sizes: Vec<_> = residues
            .iter()
            .map(|(signal, r)| (*signal, modulus(r)))
            .collect();
        let pivot = self.safest_pivot(&sizes, point)?;

        // The pivot's weight is made real, and the largest weight about the pole's own rate.
        let unit = residues.iter().find(|(signal, _)| *signal == pivot)?.1;
        let largest = sizes
            .iter()
            .map(|(_, size)| size / modulus(&unit))
            .fold(0.0, f64::max);
        let gain = Noisy::sharp(rate / power_of_two(largest));
        let mut real_part = Combination::new();
        let mut imaginary_part = Combination::new();
        for (signal, residue) in residues {
            let weight = if signal == pivot {
                gain.into()
            } else {
                ratio(residue, unit) * gain
            };
            real_part.push((signal, weight.re));
            imaginary_part.push((signal, weight.im));
        }
        let first = self.states.len();
        self.add_states(pole, real_part, imaginary_part);
        for state in first..self.states.len() {
            self.columns.push(Column {
                signal: Signal::State(state),
                entries: vec![Entry::zero(); self.outputs],
            });
        }
        self.eliminate(pivot, first, pole)?;
        if !self.poles[pole].is_real() {
            let drive = &self.states[first + 1].drive;
            let sizes: Vec<_> = drive
                .iter()
                .map(|(signal, weight)| (*signal, weight.value.abs()))
                .collect();
            self.eliminate(self.safest_pivot(&sizes, point)?, first + 1, pole)?;
        }

        for column in &mut self.columns {
            for (i, entry) in column.entries.iter_mut().enumerate() {
                // The chosen row has lost the highest order by construction.
                if i == row && entry.order(pole) == order {
                    entry.divide_out(pole, &self.poles);
                }
                entry.cancel(pole, &self.poles);
            }
        }
        Some(())
    }

    /// The row of the highest coefficient at a pole that stands out most from its rounding error.
    fn clearest_row(&self, pole: usize, order: usize) -> Option<(usize, Residues)> {
        let mut best = None;
        let mut best_clarity = 0.0;
        for row in 0..self.outputs {
            let columns = self
                .columns
                .iter()
                .filter(|column| column.entries[row].order(pole) == order);
            let residues: Vec<_> = columns
                .map(|column| {
                    (
                        column.signal,
                        column.entries[row].residue(pole, &self.poles),
                    )
                })
                .collect();
            let clarity = residues
                .iter()
                .map(|(_, residue)| clarity(residue))
                .fold(0.0, f64::max);
            if clarity > best_clarity {
                best_clarity = clarity;
                best = Some((row, residues));
            }
        }
        best
    }

    /// The signal to solve an equation with these sizes of weights for. Its column, divided by its
    /// weight, gets added to the others, so it should be the smallest of them, row by row.
    fn safest_pivot(&self, weights: &[(Signal, f64)], point: C64) -> Option<Signal> {
        let mut candidates: Vec<(Signal, Vec<f64>)> = Vec::new();
        for &(signal, weight) in weights.iter().filter(|(_, weight)| *weight > 0.0) {
            let entries = &self.columns[self.position(signal)?].entries;
            candidates.push((
                signal,
                entries
                    .iter()
                    .map(|entry| entry.size_at(point, &self.poles) / weight)
                    .collect(),
            ));
        }
        let largest: Vec<f64> = (0..self.outputs)
            .map(|row| {
                candidates
                    .iter()
                    .map(|(_, sizes)| sizes[row])
                    .fold(f64::MIN_POSITIVE, f64::max)
            })
            .collect();
        let growth = |sizes: &[f64]| {
            sizes
                .iter()
                .zip(&largest)
                .map(|(size, most)| size / most)
                .sum::<f64>()
        };
        candidates
            .iter()
            .min_by(|a, b| growth(&a.1).total_cmp(&growth(&b.1)))
            .map(|(signal, _)| *signal)
    }

    fn position(&self, signal: Signal) -> Option<usize> {
        self.columns
            .iter()
            .position(|column| column.signal == signal)
    }

    /// Adds `(s − p) x = (real_part + i imaginary_part)` as one real state or two.
    fn add_states(
        &mut self,
        pole: usize,
        mut real_part: Combination,
        mut imaginary_part: Combination,
    ) {
        let root = self.poles[pole];
        let first = self.states.len();
        let output = vec![0.0; self.outputs];
        if root.is_real() {
            return self.states.push(State {
                mode: root.value(),
                drive: real_part,
                output,
            });
        }
        real_part.push((Signal::State(first + 1), -root.0.im));
        imaginary_part.push((Signal::State(first), root.0.im));
        self.states.push(State {
            mode: root.value(),
            drive: real_part,
            output: output.clone(),
        });
        self.states.push(State {
            mode: root.value().conj(),
            drive: imaginary_part,
            output,
        });
    }

    /// Solves a state's equation `(s − Re p) x = Σ wₗ zₗ` for the pivot, and substitutes it in `P z`.
    fn eliminate(&mut self, pivot: Signal, state: usize, pole: usize) -> Option<()> {
        let drive = self.states[state].drive.clone();
        let own_weight = drive.iter().find(|(signal, _)| *signal == pivot)?.1;
        let removed = self.columns.remove(self.position(pivot)?);
        let inverse = Noisy::sharp(1.0) / own_weight;
        let column: Vec<Entry> = removed
            .entries
            .iter()
            .map(|entry| entry.scaled(inverse))
            .collect();
        for (signal, weight) in drive
            .into_iter()
            .filter(|(signal, weight)| *signal != pivot && !weight.is_zero())
        {
            let target = self.position(signal)?;
            for (entry, source) in self.columns[target].entries.iter_mut().zip(&column) {
                entry.add(source.scaled(-weight), &self.poles);
            }
        }
        // The factor s − Re p leaves a constant, through which the output sees the new state.
        let target = self.position(Signal::State(state))?;
        for (row, source) in column.into_iter().enumerate() {
            let mut term = source.times_linear(self.poles[pole].0.re, &self.poles);
            self.states[state].output[row] = term.take_constant(&self.poles);
            self.columns[target].entries[row].add(term, &self.poles);
        }
        Some(())
    }

    /// `[A B; C D]` by rows.
    fn matrices(&self, through: &[f64], inputs: usize) -> Vec<f64> {
        let n = self.states.len();
        let width = n + inputs;
        let mut matrices = vec![0.0; (n + self.outputs) * width];
        for (k, state) in self.states.iter().enumerate() {
            matrices[k * width + k] = state.mode.re;
            for &(signal, weight) in &state.drive {
                match signal {
                    Signal::State(j) => matrices[k * width + j] = weight.value,
                    Signal::Input(j) => matrices[k * width + n + j] = weight.value,
                }
            }
            for (row, &value) in state.output.iter().enumerate() {
                matrices[(n + row) * width + k] = value;
            }
        }
        for (row, values) in through.chunks_exact(inputs).enumerate() {
            matrices[(n + row) * width + n..][..inputs].copy_from_slice(values);
        }
        matrices
    }
}
