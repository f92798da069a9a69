//! Which modes are asked for.

use crate::error::ModelError;
use crate::linalg::C64;
use crate::stability::options::{Options, Progress};
use std::f64::consts::PI;

/// The region in which [`Network::modes`](crate::Network::modes) looks, and how many modes it describes.
#[derive(Debug, Clone)]
pub struct ModeOptions {
    pub(super) damping: f64,
    pub(super) below: f64,
    pub(super) limit: usize,
    observer: Options,
}

impl Default for ModeOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl ModeOptions {
    /// The 20 least damped of the modes with a damping ratio under 0.05, at any frequency.
    pub fn new() -> Self {
        Self {
            damping: 0.05,
            below: f64::INFINITY,
            limit: 20,
            observer: Options::default(),
        }
    }

    /// Takes the modes whose damping ratio `−Re s/|s|` is under this, which is above −1 and at most 1.
    pub fn damping(self, ratio: f64) -> Self {
        Self {
            damping: ratio,
            ..self
        }
    }

    /// Takes only those with `|s|` under this, in rad/s.
    pub fn below(self, size: f64) -> Self {
        Self {
            below: size,
            ..self
        }
    }

    /// Describes at most this many. All are counted.
    pub fn limit(self, modes: usize) -> Self {
        Self {
            limit: modes,
            ..self
        }
    }

    /// Calls `observer` now and then.
    pub fn on_progress(self, observer: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self {
            observer: self.observer.on_progress(observer),
            ..self
        }
    }

    pub(super) fn notify(&self, stage: &'static str, done: f64) {
        self.observer.notify(stage, done);
    }

    pub(super) fn validate(&self) -> Result<(), ModelError> {
        let refusal = |name, value, requirement| {
            Err(ModelError::Parameter {
                name,
                value,
                requirement,
            })
        };
        let is_ratio = self.damping > -1.0 && self.damping <= 1.0;
        if !is_ratio {
            return refusal(
                "the damping ratio",
                self.damping,
                "above -1 and at most 1 (5 % is 0.05)",
            );
        }
        if self.below.is_nan() || self.below <= 0.0 {
            return refusal("the largest size of a mode", self.below, "positive");
        }
        Ok(())
    }

    /// The angle of the region's edge from the positive real axis.
    pub(super) fn widest_angle(&self) -> f64 {
        /// The edge keeps this far from the real axis, where rounding splits double poles into pairs.
        const OFF_REAL_AXIS: f64 = 1e-4;
        (-self.damping)
            .acos()
            .clamp(OFF_REAL_AXIS, PI - OFF_REAL_AXIS)
    }

    pub(super) fn contains(&self, pole: C64) -> bool {
        pole.norm() > 0.0 && pole.norm() < self.below && pole.arg().abs() < self.widest_angle()
    }
}
