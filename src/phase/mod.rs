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

pub use general::Class;
pub use range::numerical_range;
pub use sector::Sector;

use crate::error::ModelError;
use crate::linalg::{C64, small};
use nalgebra::DMatrix;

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
        range::check(matrix)?;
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
