//! The numerical range, phases and gain of one complex matrix.
//!
//! ```
//! use sectorial::nalgebra::dmatrix;
//! use sectorial::phase::{Class, Phases};
//! use sectorial::Complex;
//!
//! let shear = dmatrix![1.0, 1.0; 0.0, 1.0].map(Complex::from);
//! let phases = Phases::of(&shear)?;
//! assert_eq!(phases.class(), Class::Sectorial);
//! assert!((phases.values()[0] - 0.5_f64.asin()).abs() < 1e-14);
//! # Ok::<(), sectorial::ModelError>(())
//! ```

mod general;
mod range;
mod sector;

pub use range::numerical_range;
pub use sector::Sector;

use crate::error::ModelError;
use crate::linalg::{C64, small};
use nalgebra::DMatrix;

/// Where 0 lies relative to the numerical range `{v† A v : v† v = 1}`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Class {
    /// Outside it.
    Sectorial,
    /// On its boundary, to within rounding. Singular matrices are at best semi-sectorial.
    SemiSectorial,
    /// In its interior, so that the matrix has no phases.
    Neither,
}

/// The class, phases and gain of a square matrix. Angles are in radians.
#[derive(Debug, Clone, PartialEq)]
pub struct Phases {
    class: Class,
    values: Vec<f64>,
    gain: f64,
}

impl Phases {
    /// Analyses a matrix, which must be square, finite and not empty.
    pub fn of(matrix: &DMatrix<C64>) -> Result<Self, ModelError> {
        check(matrix)?;
        let entries = small::by_rows(matrix);
        let size = matrix.nrows();
        let gain = small::norm(&entries, size);
        if size == 2
            && let Some(sector) = Sector::clearly(&entries)
        {
            return Ok(Self {
                class: Class::Sectorial,
                values: vec![sector.max, sector.min],
                gain,
            });
        }
        let (class, values) = general::phases(matrix);
        Ok(Self {
            class,
            values,
            gain,
        })
    }

    /// Whether the matrix is sectorial.
    pub fn class(&self) -> Class {
        self.class
    }

    /// All phases, largest first: as many as the rank, and none for [`Class::Neither`].
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The smallest and largest phase, whose [centre](Sector::centre) lies in `[−π, π]`.
    pub fn sector(&self) -> Option<Sector> {
        Some(Sector {
            min: *self.values.last()?,
            max: *self.values.first()?,
        })
    }

    /// The largest singular value.
    pub fn gain(&self) -> f64 {
        self.gain
    }
}

fn check(matrix: &DMatrix<C64>) -> Result<(), ModelError> {
    ModelError::check_size(
        "the column count of a square matrix",
        matrix.nrows().max(1),
        matrix.ncols(),
    )?;
    ModelError::check_size(
        "the row count of a square matrix",
        matrix.ncols(),
        matrix.nrows(),
    )?;
    ModelError::check_finite("a matrix entry", matrix.iter().flat_map(|z| [&z.re, &z.im]))
}
