//! A diagonal multiplier that turns all rows alike, but for the corner's.

use super::matrix::LoopMatrix;
use crate::linalg::C64;

#[derive(Clone, Copy)]
pub(crate) struct Turns {
    common: C64,
    of_corner: C64,
}

impl Turns {
    pub(crate) fn by_angles(common: f64, of_corner: f64) -> Self {
        Self {
            common: C64::cis(common),
            of_corner: C64::cis(of_corner),
        }
    }

    #[inline]
    pub(crate) fn of_row(self, row: usize, matrix: &LoopMatrix) -> C64 {
        if Some(row) == matrix.corner {
            self.of_corner
        } else {
            self.common
        }
    }

    /// The change in the angle of `det P` along the straight way to other turns.
    pub(super) fn winding_to(self, other: Self, matrix: &LoopMatrix) -> Option<f64> {
        // Within a right angle, rounding cannot confuse which way an entry has gone round.
        let angle =
            |from: C64, to: C64| Some(to * from.conj()).filter(|z| z.re > 0.0).map(C64::arg);
        let corners = usize::from(matrix.corner.is_some());
        let others = matrix.rows.size() - corners;
        Some(
            others as f64 * angle(self.common, other.common)?
                + corners as f64 * angle(self.of_corner, other.of_corner)?,
        )
    }
}
