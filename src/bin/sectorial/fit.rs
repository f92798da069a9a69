//! The command `fit`.

use crate::arguments::ScanSource;
use crate::console::Console;
use sectorial::nalgebra::DMatrix;
use sectorial::{Error, io, plot};
use serde_json::json;
use std::path::Path;

/// A fit with a larger error than this gets a warning.
const POOR: f64 = 0.05;

pub fn run(
    source: &ScanSource,
    order: Option<usize>,
    picture: Option<&Path>,
    console: &Console,
) -> Result<(), Error> {
    let scan = io::read_scan(&source.file, &source.settings())?;
    let fit = order.map_or_else(|| scan.fit(), |order| scan.fit_of_order(order));
    let fit = fit.map_err(|cause| Error::File {
        path: source.file.display().to_string(),
        cause: Box::new(cause.into()),
    })?;
    if fit.error > POOR {
        console.remark("warning: the fit is poor. The scan may be noisy, too coarse, or unstable on its own; see it with --plot");
    }
    crate::save(picture, || plot::fit(&scan, &fit))?;
    let rows = |matrix: DMatrix<f64>| -> Vec<Vec<f64>> {
        let filled = matrix.row_iter().filter(|row| !row.is_empty());
        filled.map(|row| row.iter().copied().collect()).collect()
    };
    let [a, b, c, d] = fit.system.state_space()?.map(rows);
    let poles: Vec<[f64; 2]> = fit.poles.iter().map(|pole| [pole.re, pole.im]).collect();
    let data = json!({
        "value": { "a": a, "b": b, "c": c, "d": d },
        "order": fit.order,
        "poles": poles,
        "error": fit.error,
        "scan_band": fit.band,
    });
    console.show(&data, &fit)
}
