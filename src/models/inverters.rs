//! Inverters as nonlinear equations, linearised automatically at a terminal's operating point.
//! Their parameters are per unit on their own rating.

use super::{NOMINAL_FREQUENCY, angular, positive};
use crate::transfer::delay::DelayMatrix;
use crate::{Complex, Error, ModelError, NodeDynamics, Number, System};
use std::f64::consts::{FRAC_PI_2, TAU};

/// The operating point at which an inverter meets the grid, on the grid's base.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Terminal {
    /// The bus voltage.
    pub voltage: Complex,
    /// The power `P + iQ` delivered to the bus.
    pub power: Complex,
    /// The inverter's rating.
    pub rating: f64,
    /// The nominal frequency, in Hz.
    pub frequency: f64,
}

impl Terminal {
    /// A terminal with rating 1, at 50 Hz.
    pub fn new(voltage: Complex, power: Complex) -> Self {
        Self {
            voltage,
            power,
            rating: 1.0,
            frequency: NOMINAL_FREQUENCY,
        }
    }

    /// The current delivered to the bus, on the grid's base.
    pub fn current(&self) -> Complex {
        (self.power / self.voltage).conj()
    }

    /// `Ω`, and the current on the inverter's own rating.
    fn own(&self) -> Result<(f64, Complex), ModelError> {
        positive("the voltage", self.voltage.norm())?;
        Ok((
            angular(self.frequency)?,
            self.current() / positive("rating", self.rating)?,
        ))
    }
}

/// A complex quantity `d + iq`, in any type of number.
#[derive(Clone, Copy)]
struct Dq<N> {
    d: N,
    q: N,
}

impl<N: Number> Dq<N> {
    fn new(d: N, q: N) -> Self {
        Self { d, q }
    }

    fn constant(z: Complex) -> Self {
        Self::new(N::from(z.re), N::from(z.im))
    }

    fn conjugate(self) -> Self {
        Self::new(self.d, -self.q)
    }

    fn times(self, other: Self) -> Self {
        Self::new(
            self.d * other.d - self.q * other.q,
            self.d * other.q + self.q * other.d,
        )
    }
}

/// `dj/dt` in the output filter: `(x/Ω) dj/dt = e − v − (r + ix) j`.
fn filter<N: Number>(
    impedance: Complex,
    omega: f64,
    source: Dq<N>,
    voltage: Dq<N>,
    current: Dq<N>,
) -> Dq<N> {
    let drop = Dq::constant(impedance).times(current);
    let speed = omega / impedance.im;
    Dq::new(
        (source.d - voltage.d - drop.d) * speed,
        (source.q - voltage.q - drop.q) * speed,
    )
}

/// A grid-forming droop inverter: `e = E e^{iδ}` behind `rc + i·xc`, with `P + iQ = e j̄`,
/// `τ dP_f/dt = P − P_f` and likewise `Q_f`, `dδ/dt = −Ω kp (P_f − P₀)` and `E = E₀ − kq (Q_f − Q₀)`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DroopInverter {
    /// The frequency droop; 0.05 by default.
    pub kp: f64,
    /// The voltage droop; 0.05 by default.
    pub kq: f64,
    /// The power filter's time constant `τ`; 0.03 s by default.
    pub tau: f64,
    /// The coupling resistance; 0.03 by default.
    pub rc: f64,
    /// The coupling reactance; 0.15 by default.
    pub xc: f64,
}

impl Default for DroopInverter {
    fn default() -> Self {
        Self {
            kp: 0.05,
            kq: 0.05,
            tau: 0.03,
            rc: 0.03,
            xc: 0.15,
        }
    }
}

/// States: `j_d, j_q, P_f, Q_f, δ`.
struct Droop {
    control: DroopInverter,
    omega: f64,
    rating: f64,
    power: Complex,
    magnitude: f64,
}

impl NodeDynamics for Droop {
    fn states(&self) -> usize {
        5
    }

    fn ports(&self) -> usize {
        2
    }

    fn rate<N: Number>(&self, x: &[N], voltage: &[N]) -> Vec<N> {
        let DroopInverter {
            kp,
            kq,
            tau,
            rc,
            xc,
        } = self.control;
        let voltage = Dq::new(voltage[0], voltage[1]);
        let current = Dq::new(x[0], x[1]);
        let filtered_p = x[2];
        let filtered_q = x[3];
        let angle = x[4];

        let magnitude = -(filtered_q - self.power.im) * kq + self.magnitude;
        let source = Dq::new(magnitude * angle.cos(), magnitude * angle.sin());
        let Dq { d: p, q } = source.times(current.conjugate());
        let current_rate = filter(Complex::new(rc, xc), self.omega, source, voltage, current);
        vec![
            current_rate.d,
            current_rate.q,
            (p - filtered_p) / tau,
            (q - filtered_q) / tau,
            -(filtered_p - self.power.re) * (self.omega * kp),
        ]
    }

    fn output<N: Number>(&self, x: &[N]) -> Vec<N> {
        vec![-x[0] * self.rating, -x[1] * self.rating]
    }
}

impl DroopInverter {
    /// From the bus voltage to the current drawn, with the set points that deliver the terminal's power.
    pub fn admittance(&self, terminal: Terminal) -> Result<System, Error> {
        positive("tau", self.tau)?;
        let (omega, current) = terminal.own()?;
        let source = terminal.voltage + Complex::new(self.rc, positive("xc", self.xc)?) * current;
        let power = source * current.conj();
        let equations = Droop {
            control: *self,
            omega,
            rating: terminal.rating,
            power,
            magnitude: source.norm(),
        };
        equations.linearise(
            &[current.re, current.im, power.re, power.im, source.arg()],
            &[terminal.voltage.re, terminal.voltage.im],
        )
    }

    /// The same with `P` and `Q` measured late by `time`.
    pub fn delayed_admittance(&self, terminal: Terminal, time: f64) -> Result<System, Error> {
        /// The states `P_f` and `Q_f`.
        const FILTERS: [usize; 2] = [2, 3];
        let prompt = self.admittance(terminal)?;
        if time == 0.0 {
            return Ok(prompt);
        }
        // All that drives the filters is measured, apart from their own decay.
        let mut at_once = prompt.a();
        let mut measured = &at_once * 0.0;
        for row in FILTERS {
            measured.set_row(row, &at_once.row(row));
            measured[(row, row)] -= at_once[(FILTERS[0], FILTERS[0])];
        }
        at_once -= &measured;
        let late = &DelayMatrix::of_delay(prompt.states(), time)? * &measured.into();
        let [_, b, c, d] = prompt.realisation();
        Ok(System::joined([&late + &at_once.into(), b, c, d], &[])?)
    }
}

/// A dispatchable virtual oscillator, an ideal voltage source that delivers the current `j`:
/// `dv/dt = Ω η (e^{iκ} (S̄₀ v/V₀² − j) + α (1 − |v|²/V₀²) v)`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct VirtualOscillator {
    /// The gain `η`, which acts as a frequency droop; 0.05 by default.
    pub eta: f64,
    /// The amplitude regulation `α`; the voltage droop is `1/(2α)`. 10 by default.
    pub alpha: f64,
    /// The angle `κ`, best set to the lines' impedance angle; `π/2` by default.
    pub kappa: f64,
}

impl Default for VirtualOscillator {
    fn default() -> Self {
        Self {
            eta: 0.05,
            alpha: 10.0,
            kappa: FRAC_PI_2,
        }
    }
}

/// States: `v_d, v_q`.
struct Oscillator {
    control: VirtualOscillator,
    omega: f64,
    terminal: Terminal,
}

impl NodeDynamics for Oscillator {
    fn states(&self) -> usize {
        2
    }

    fn rate<N: Number>(&self, v: &[N], injected: &[N]) -> Vec<N> {
        let VirtualOscillator { eta, alpha, kappa } = self.control;
        let Terminal {
            voltage,
            power,
            rating,
            ..
        } = self.terminal;
        let v = Dq::new(v[0], v[1]);
        // The injected current is −j.
        let wanted = Dq::constant(power.conj() / voltage.norm_sqr()).times(v);
        let missing = Dq::new(wanted.d + injected[0], wanted.q + injected[1]);
        let error = Dq::constant(Complex::cis(kappa) / rating).times(missing);
        let regulation = (-(v.d * v.d + v.q * v.q) / voltage.norm_sqr() + 1.0) * alpha;
        let speed = self.omega * eta;
        vec![
            (error.d + regulation * v.d) * speed,
            (error.q + regulation * v.q) * speed,
        ]
    }
}

impl VirtualOscillator {
    /// The node: from injected current to voltage, with the terminal as its set point.
    pub fn impedance(&self, terminal: Terminal) -> Result<System, Error> {
        let (omega, _) = terminal.own()?;
        let current = terminal.current();
        Oscillator {
            control: *self,
            omega,
            terminal,
        }
        .linearise(
            &[terminal.voltage.re, terminal.voltage.im],
            &[-current.re, -current.im],
        )
    }
}

/// A grid-following inverter: a PI current loop in the frame of a phase-locked loop, behind `rc + i·xc`.
///
/// With `′` for a quantity in that frame, the PLL is `dθ/dt = √2 ω_p v′_q + ξ` with
/// `dξ/dt = ω_p² v′_q`. The source is `e′ = k (j₀ − j′) + γ + i·xc·j′` with
/// `dγ/dt = k (ω_c/4) (j₀ − j′)` and `k = xc ω_c/Ω`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct GridFollowingInverter {
    /// The PLL's natural frequency `ω_p/2π`; 10 Hz by default.
    pub pll_bandwidth: f64,
    /// The current loop's bandwidth `ω_c/2π`; 200 Hz by default.
    pub current_bandwidth: f64,
    /// The filter's resistance; 0.03 by default.
    pub rc: f64,
    /// The filter's reactance; 0.15 by default.
    pub xc: f64,
}

impl Default for GridFollowingInverter {
    fn default() -> Self {
        Self {
            pll_bandwidth: 10.0,
            current_bandwidth: 200.0,
            rc: 0.03,
            xc: 0.15,
        }
    }
}

/// States: `j_d, j_q, γ_d, γ_q, θ, ξ`.
struct Following {
    control: GridFollowingInverter,
    omega: f64,
    rating: f64,
    reference: Complex,
}

impl NodeDynamics for Following {
    fn states(&self) -> usize {
        6
    }

    fn ports(&self) -> usize {
        2
    }

    fn rate<N: Number>(&self, x: &[N], voltage: &[N]) -> Vec<N> {
        let GridFollowingInverter {
            pll_bandwidth,
            current_bandwidth,
            rc,
            xc,
        } = self.control;
        let pll = TAU * pll_bandwidth;
        let bandwidth = TAU * current_bandwidth;
        let gain = xc * bandwidth / self.omega;
        let integral_gain = 0.25 * gain * bandwidth;
        let voltage = Dq::new(voltage[0], voltage[1]);
        let current = Dq::new(x[0], x[1]);
        let integral = Dq::new(x[2], x[3]);
        let (sin, cos) = x[4].sin_cos();
        let pll_integral = x[5];

        // Into the PLL's frame, where the controller works, and back.
        let frame = Dq::new(cos, sin);
        let measured = frame.conjugate().times(current);
        let misalignment = frame.conjugate().times(voltage).q;
        let error = Dq::new(
            -measured.d + self.reference.re,
            -measured.q + self.reference.im,
        );
        let command = Dq::new(
            error.d * gain + integral.d - measured.q * xc,
            error.q * gain + integral.q + measured.d * xc,
        );
        let source = frame.times(command);
        let current_rate = filter(Complex::new(rc, xc), self.omega, source, voltage, current);
        vec![
            current_rate.d,
            current_rate.q,
            error.d * integral_gain,
            error.q * integral_gain,
            misalignment * (2f64.sqrt() * pll) + pll_integral,
            misalignment * pll.powi(2),
        ]
    }

    fn output<N: Number>(&self, x: &[N]) -> Vec<N> {
        vec![-x[0] * self.rating, -x[1] * self.rating]
    }
}

impl GridFollowingInverter {
    /// From the bus voltage to the current drawn, with the reference that delivers the terminal's power.
    pub fn admittance(&self, terminal: Terminal) -> Result<System, Error> {
        positive("xc", self.xc)?;
        positive("pll_bandwidth", self.pll_bandwidth)?;
        positive("current_bandwidth", self.current_bandwidth)?;
        let (omega, current) = terminal.own()?;
        let (magnitude, angle) = terminal.voltage.to_polar();
        let reference = current * Complex::cis(-angle);
        let integral = magnitude + self.rc * reference;
        let equations = Following {
            control: *self,
            omega,
            rating: terminal.rating,
            reference,
        };
        equations.linearise(
            &[current.re, current.im, integral.re, integral.im, angle, 0.0],
            &[terminal.voltage.re, terminal.voltage.im],
        )
    }
}
