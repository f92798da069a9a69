//! The three figures of the paper, and the table of critical asymmetries `α*`.
//!
//! `cargo run --release --example paper_figures -- [FOLDER] [SAMPLES]` writes SVG files to the
//! folder (`figures` by default). With more than one sample, the table gives medians.

mod draw;
mod ensemble;

use ensemble::{Condition, DIFFUSION, Dynamics, Ensemble, KURAMOTO};
use rayon::prelude::*;
use std::{error::Error, path::PathBuf};

type Outcome<T> = Result<T, Box<dyn Error + Send + Sync>>;

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    0.5 * (values[values.len() / 2] + values[(values.len() - 1) / 2])
}

/// `α*` for each condition, on each sample.
fn thresholds(
    samples: &[Ensemble],
    dynamics: Dynamics,
    conditions: &[Condition],
) -> Outcome<Vec<Vec<f64>>> {
    let row = |condition| {
        samples
            .par_iter()
            .map(|sample| sample.critical(dynamics, condition))
            .collect()
    };
    conditions.par_iter().map(row).collect()
}

fn main() -> Outcome<()> {
    let mut arguments = std::env::args().skip(1);
    let folder = PathBuf::from(arguments.next().unwrap_or_else(|| "figures".into()));
    let count: u64 = arguments.next().map_or(Ok(1), |text| text.parse())?;
    std::fs::create_dir_all(&folder)?;
    draw::numerical_ranges(&folder.join("numerical_ranges.svg"))?;

    let samples = |make: fn(u64) -> Outcome<Ensemble>| {
        (1..=count.max(1)).map(make).collect::<Outcome<Vec<_>>>()
    };
    let ensembles = [
        samples(Ensemble::erdos_renyi)?,
        samples(Ensemble::watts_strogatz)?,
    ];
    for (dynamics, conditions, file) in [
        (Dynamics::Diffusion, DIFFUSION, "diffusion.svg"),
        (Dynamics::Kuramoto, KURAMOTO, "kuramoto.svg"),
    ] {
        let tables = [
            thresholds(&ensembles[0], dynamics, conditions)?,
            thresholds(&ensembles[1], dynamics, conditions)?,
        ];
        println!(
            "\n{:<32}{:>9}{:>9}{:>9}{:>9}",
            format!("α* for {dynamics:?}"),
            "ER",
            "of true",
            "WS",
            "of true"
        );
        for (k, condition) in conditions.iter().enumerate() {
            print!("{:<32}", condition.name);
            for table in &tables {
                let share = median(
                    table[k]
                        .iter()
                        .zip(&table[0])
                        .map(|(found, truth)| found / truth)
                        .collect(),
                );
                print!("{:>9.4}{:>7.0} %", median(table[k].clone()), 100.0 * share);
            }
            println!();
        }
        let panels = [0, 1].map(|side| {
            (
                &ensembles[side][0],
                tables[side].iter().map(|row| row[0]).collect(),
            )
        });
        draw::bounds(&folder.join(file), dynamics, conditions, panels)?;
    }
    println!("\nThe figures are in {}.", folder.display());
    Ok(())
}
