//! Nodes in the `dq` frame, from injected current to voltage.

use super::{NOMINAL_FREQUENCY, RlLine, angular, dq, positive};
use crate::{Complex, EdgeWeight, ModelError, System, Transfer, Weight};

/// A shunt or a constant-impedance load with the admittance `g + ib` at the nominal frequency.
///
/// For `b < 0` it is a resistor and an inductor in series; otherwise a conductance and a capacitor
/// in parallel. A capacitor's admittance is improper, so one with `b > 0` belongs in a [`Bus`];
/// the others also work as one-node edges.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shunt {
    /// The conductance.
    pub g: f64,
    /// The susceptance.
    pub b: f64,
    /// The nominal frequency, in Hz.
    pub frequency: f64,
}

impl Shunt {
    /// A shunt at 50 Hz.
    pub fn new(g: f64, b: f64) -> Self {
        Self {
            g,
            b,
            frequency: NOMINAL_FREQUENCY,
        }
    }

    /// The load that draws this power at this voltage magnitude, at 50 Hz.
    pub fn load(power: Complex, voltage: f64) -> Self {
        Self::new(power.re / voltage.powi(2), -power.im / voltage.powi(2))
    }

    fn admittance(&self) -> Result<System, ModelError> {
        if super::require(self.b <= 0.0, "b", self.b, "at most 0 outside a bus")? == 0.0 {
            return System::constant(dq(self.g));
        }
        self.as_line().admittance()
    }

    /// The resistor and the inductor in series that have this admittance, if `b` is negative.
    fn as_line(&self) -> RlLine {
        let impedance = Complex::new(self.g, self.b).inv();
        RlLine {
            r: impedance.re,
            x: impedance.im,
            frequency: self.frequency,
        }
    }
}

impl EdgeWeight for Shunt {
    fn weight(&self) -> Result<Weight, ModelError> {
        Weight::general(self.admittance()?)
    }
}

/// A bus with all that hangs on it: `(b/Ω) dv/dt = u − (g + ib) v − Σ j`, where `g + ib` sums the
/// capacitive shunts and each `j` is the current drawn by an inductive shunt or a device.
///
/// ```
/// use sectorial::models::{Bus, DroopInverter, Shunt, Terminal};
/// use sectorial::{Complex, Transfer};
///
/// let terminal = Terminal::new(Complex::from(1.0), Complex::new(0.5, 0.1));
/// let bus = Bus::new().with_shunt(Shunt::new(0.5, 0.02)).with_device(DroopInverter::default().admittance(terminal)?);
/// assert_eq!(bus.system()?.states(), 7);
/// # Ok::<(), sectorial::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Bus {
    shunts: Vec<Shunt>,
    devices: Vec<System>,
}

impl Bus {
    /// A bus with nothing on it. It needs at least one capacitive shunt.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a shunt or a load.
    pub fn with_shunt(mut self, shunt: Shunt) -> Self {
        self.shunts.push(shunt);
        self
    }

    /// Adds a 2×2 admittance, from the bus voltage to the current that the device draws.
    pub fn with_device(mut self, admittance: System) -> Self {
        self.devices.push(admittance);
        self
    }
}

impl Transfer for Bus {
    fn system(&self) -> Result<System, ModelError> {
        let parallel = || {
            self.shunts
                .iter()
                .filter(|shunt| shunt.b >= 0.0 || shunt.b.is_nan())
        };
        let admittance: Complex = parallel().map(|shunt| Complex::new(shunt.g, shunt.b)).sum();
        let capacitance: f64 = parallel()
            .map(|shunt| Ok(shunt.b / angular(shunt.frequency)?))
            .sum::<Result<f64, ModelError>>()?;
        let elastance = positive("the bus's capacitive susceptance", admittance.im)
            .map(|_| capacitance.recip())?;
        let mut devices = self
            .shunts
            .iter()
            .filter(|shunt| shunt.b < 0.0)
            .map(|shunt| shunt.as_line().state_space())
            .collect::<Result<Vec<_>, _>>()?;
        for device in self.devices.iter().filter(|device| !device.has_delay()) {
            device.check_formula()?;
            ModelError::check_size("a device's input count", 2, device.inputs())?;
            ModelError::check_size("a device's output count", 2, device.outputs())?;
            devices.push(device.matrices());
        }

        let n = 2 + devices.iter().map(|[a, ..]| a.nrows()).sum::<usize>();
        let mut a = nalgebra::DMatrix::zeros(n, n);
        let mut own = dq(admittance);
        let mut first = 2;
        for [own_a, b, c, d] in devices {
            let size = own_a.nrows();
            a.view_mut((first, first), (size, size)).copy_from(&own_a);
            a.view_mut((first, 0), (size, 2)).copy_from(&b);
            a.view_mut((0, first), (2, size))
                .copy_from(&(c * -elastance));
            own += d;
            first += size;
        }
        a.view_mut((0, 0), (2, 2)).copy_from(&(own * -elastance));
        let undelayed = System::new(
            a,
            nalgebra::DMatrix::identity(n, 2) * elastance,
            nalgebra::DMatrix::identity(2, n),
            dq(0.0),
        )?;
        let mut delayed = self.devices.iter().filter(|device| device.has_delay());
        delayed.try_fold(undelayed, |bus, device| bus.feedback(device))
    }
}

/// A node with nothing of its own, `Y_n = 0`: the currents of its edges sum to zero. It joins admittances, such as
/// [scans](crate::Scan). A network with a junction has no certificate, and is decided by the count.
///
/// ```
/// use sectorial::{General, Network, models::Junction, s};
///
/// // A capacitor, a resistor and a coil in parallel: s² + s + 1 = 0.
/// let mut network = Network::new();
/// let bus = network.add_node("bus", Junction { ports: 1 })?;
/// network.add_edge([bus], General(s() + 1.0))?;
/// network.add_edge([bus], General(1.0 / s()))?;
/// assert!((network.poles()?.values[0].re + 0.5).abs() < 1e-12);
/// # Ok::<(), sectorial::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Junction {
    /// The size of its port: 1 for DC, and 2 in the `dq` frame.
    pub ports: usize,
}

impl Transfer for Junction {
    fn system(&self) -> Result<System, ModelError> {
        System::junction(self.ports)
    }
}

/// An infinite bus: its voltage answers no current, so `T = 0`. Join it by an [`RlLine`] for a
/// source of finite strength.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct StiffSource;

impl Transfer for StiffSource {
    fn system(&self) -> Result<System, ModelError> {
        System::constant(dq(0.0))
    }
}
