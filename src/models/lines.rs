//! Branches in the `dq` frame.

use super::{NOMINAL_FREQUENCY, angular, dq, positive, require};
use crate::phase::Sector;
use crate::{Complex, EdgeWeight, ModelError, System, Transfer, Weight};
use nalgebra::DMatrix;
use std::f64::consts::TAU;

/// A line `(x/Ω) dj/dt = v_n − v_m − (r + ix) j`. With `x = 0` it is a resistor.
///
/// ```
/// use sectorial::{Complex, Transfer, models::RlLine, phase::Phases};
///
/// let line = RlLine::new(0.02, 0.1);
/// let at_resonance = line.admittance()?.evaluate(Complex::new(0.0, 100.0 * std::f64::consts::PI))?;
/// assert!((Phases::of(&at_resonance)?.gain() - 1.0 / 0.02).abs() < 1e-9);
/// # Ok::<(), sectorial::ModelError>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RlLine {
    /// The resistance `r`.
    pub r: f64,
    /// The reactance `x ≥ 0` at the nominal frequency.
    pub x: f64,
    /// The nominal frequency `Ω/2π`, in Hz.
    pub frequency: f64,
}

impl RlLine {
    /// A line at 50 Hz.
    pub fn new(r: f64, x: f64) -> Self {
        Self {
            r,
            x,
            frequency: NOMINAL_FREQUENCY,
        }
    }

    /// The impedance angle `ζ`.
    pub fn angle(&self) -> f64 {
        self.x.atan2(self.r)
    }

    fn inductance(&self) -> f64 {
        self.x / (TAU * self.frequency)
    }

    /// The phases of `R(rotation) M(iω)`, in closed form. They are true phases while they are
    /// less than a half-turn apart.
    pub fn phases(&self, omega: f64, rotation: f64) -> Sector {
        let phase =
            |sign: f64| sign * rotation - (omega * self.inductance() + sign * self.x).atan2(self.r);
        let first = phase(1.0);
        let second = phase(-1.0);
        Sector {
            min: first.min(second),
            max: first.max(second),
        }
    }

    /// The frequency, in rad/s, at which the two [phases](Self::phases) cross, for a rotation
    /// `ζ` above 0. They cross only if it is at most the line's own angle.
    ///
    /// The phases are equal where `tan 2ζ = 2 r x/(r² − x² + ω² L²)`.
    pub fn crossover(&self, rotation: f64) -> Option<f64> {
        let squared =
            self.x.powi(2) - self.r.powi(2) + 2.0 * self.r * self.x / (2.0 * rotation).tan();
        (rotation > 0.0 && rotation <= self.angle() && self.x > 0.0)
            .then(|| squared.max(0.0).sqrt() / self.inductance())
    }

    /// `‖M(iω)‖ = 1/√(r² + L² (|ω| − Ω)²)`. It peaks at the nominal frequency.
    pub fn gain(&self, omega: f64) -> f64 {
        self.r
            .hypot(omega.abs() * self.inductance() - self.x)
            .recip()
    }

    /// The weight `M`, from the voltage drop to the current.
    pub fn admittance(&self) -> Result<System, ModelError> {
        let [a, b, c, d] = self.state_space()?;
        System::new(a, b, c, d)
    }

    /// `A`, `B`, `C` and `D` of that weight.
    pub(super) fn state_space(&self) -> Result<[DMatrix<f64>; 4], ModelError> {
        let omega = angular(self.frequency)?;
        if require(self.x >= 0.0, "x", self.x, "at least 0")? == 0.0 {
            let conductance = positive("r, where x is 0,", self.r)?.recip();
            let empty = DMatrix::zeros;
            return Ok([empty(0, 0), empty(0, 2), empty(2, 0), dq(conductance)]);
        }
        Ok([
            dq(-Complex::new(omega * self.r / self.x, omega)),
            dq(omega / self.x),
            dq(1.0),
            dq(0.0),
        ])
    }
}

/// A resistor and a capacitor in series: `j = (v_n − v_m − v_c)/r` and
/// `dv_c/dt = Ω (|x| j − i v_c)`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SeriesCapacitor {
    /// The resistance `r > 0`.
    pub r: f64,
    /// The reactance `x < 0` at the nominal frequency.
    pub x: f64,
    /// The nominal frequency, in Hz.
    pub frequency: f64,
}

impl SeriesCapacitor {
    /// The weight `M`, from the voltage drop to the current.
    pub fn admittance(&self) -> Result<System, ModelError> {
        let omega = angular(self.frequency)?;
        let conductance = positive("r", self.r)?.recip();
        let rate = -omega * conductance * require(self.x < 0.0, "x", self.x, "negative")?;
        System::new(
            dq(-Complex::new(rate, omega)),
            dq(rate),
            dq(-conductance),
            dq(conductance),
        )
    }
}

impl EdgeWeight for RlLine {
    fn weight(&self) -> Result<Weight, ModelError> {
        Weight::undirected(self.admittance()?)
    }
}

impl EdgeWeight for SeriesCapacitor {
    fn weight(&self) -> Result<Weight, ModelError> {
        Weight::undirected(self.admittance()?)
    }
}

/// An ideal transformer at the first node, in series with any `dq` admittance, which then sees
/// the drop `v_n/(tap · e^{i·shift}) − v_m`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Transformer<Y> {
    /// The series admittance, such as [`RlLine::admittance`].
    pub series: Y,
    /// The ratio.
    pub tap: f64,
    /// The phase shift, in radians.
    pub shift: f64,
}

impl<Y: Transfer> EdgeWeight for Transformer<Y> {
    fn weight(&self) -> Result<Weight, ModelError> {
        if self.tap == 1.0 && self.shift == 0.0 {
            return Weight::undirected(&self.series);
        }
        Weight::restricted(
            &[
                dq(Complex::from_polar(
                    positive("tap", self.tap)?.recip(),
                    -self.shift,
                )),
                dq(-1.0),
            ],
            &self.series,
        )
    }
}
