//! The same elimination on power series in exact arithmetic.

use super::Pattern;
use crate::linalg::series::Series;

impl Pattern {
    /// The power of `s` with which the determinant of a matrix of series starts, given its values by
    /// [slot](Self::slot). `None` if a pivot cancels in all the terms that are kept.
    pub(crate) fn determinant_order<const TERMS: usize>(
        &self,
        mut values: Vec<Series<TERMS>>,
    ) -> Option<i64> {
        let width = self.width;
        let area = width * width;
        let lower_tile = |place: usize| self.diagonal_tiles() + place;
        let upper_tile = |place: usize| self.diagonal_tiles() + self.rows.len() + place;
        let slot = |tile: usize, row: usize, column: usize| tile * area + row * width + column;
        let subtract_product = |values: &mut [Series<TERMS>], target, left, right| {
            for (a, b) in (0..area).map(|k| (k / width, k % width)) {
                for c in 0..width {
                    let term = -values[slot(left, a, c)] * values[slot(right, c, b)];
                    values[slot(target, a, b)] = values[slot(target, a, b)] + term;
                }
            }
        };

        // The steps are those of `Factor::eliminate`.
        let mut place_of = vec![0; self.diagonal_tiles()];
        let mut order = 0;
        for k in 0..self.diagonal_tiles() {
            for place in self.column(k) {
                place_of[self.rows[place] as usize] = place;
            }
            for left in self.row(k) {
                let l = lower_tile(left.place as usize);
                let u = upper_tile(left.place as usize);
                subtract_product(&mut values, k, l, u);
                for source in left.place as usize + 1..left.column_end as usize {
                    let target = place_of[self.rows[source] as usize];
                    subtract_product(&mut values, lower_tile(target), lower_tile(source), u);
                    subtract_product(&mut values, upper_tile(target), l, upper_tile(source));
                }
            }

            // Each pivot of the diagonal tile divides its column, and is taken off the rows below it.
            for c in 0..width {
                let pivot = values[slot(k, c, c)];
                order += i64::from(pivot.order()?);
                let inverse = pivot.inverse()?;
                let in_diagonal = (c + 1..width).map(|a| (k, a));
                let below = self
                    .column(k)
                    .flat_map(|place| (0..width).map(move |a| (lower_tile(place), a)));
                for (tile, a) in in_diagonal.chain(below) {
                    let multiple = values[slot(tile, a, c)] * inverse;
                    values[slot(tile, a, c)] = multiple;
                    for b in c + 1..width {
                        let term = -multiple * values[slot(k, c, b)];
                        values[slot(tile, a, b)] = values[slot(tile, a, b)] + term;
                    }
                }
                for tile in self.column(k).map(upper_tile) {
                    for (a, b) in (c + 1..width).flat_map(|a| (0..width).map(move |b| (a, b))) {
                        let term = -values[slot(k, a, c)] * values[slot(tile, c, b)];
                        values[slot(tile, a, b)] = values[slot(tile, a, b)] + term;
                    }
                }
            }
        }
        Some(order)
    }
}
