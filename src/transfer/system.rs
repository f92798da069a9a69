use super::delay::{DelayMatrix, DelayedModes, Delays};
use super::{Scan, characteristic, exact::ExactResponse, fraction::Fraction, modes::Modes};
use crate::linalg::{C64, ZERO, balance, decimal, dense, small};
use crate::polynomial::roots;
use crate::{error::ModelError, limits};
use nalgebra::DMatrix;
use std::sync::{Arc, OnceLock};

/// A proper, real linear system `C (sI − A)⁻¹ B + D`, which may have [delays](crate::delay). Clones share their data.
///
/// Every state is kept, even one that the input cannot reach or the output cannot see, because
/// it is a pole of any network that holds the system.
///
/// ```
/// use sectorial::{System, Transfer, nalgebra::dmatrix};
///
/// let spring = System::new(dmatrix![0.0, 1.0; -4.0, -0.5], dmatrix![0.0; 1.0], dmatrix![1.0, 0.0], dmatrix![0.0])?;
/// assert_eq!(spring.symbolic()?[(0, 0)].to_string(), "1/(s^2 + 0.5*s + 4)");
/// # Ok::<(), sectorial::ModelError>(())
/// ```
#[derive(Debug, Clone)]
pub struct System(Arc<Data>);

#[derive(Debug)]
enum Kind {
    Rational,
    Delayed(Box<Delays>),
    /// It has neither states nor a fraction.
    Scan(Box<Scan>),
    /// A node with `Y_n = 0`. Its matrices are those of `T_n = I`, which the loop uses with no term for its output.
    Junction,
}

#[derive(Debug)]
struct Data {
    states: usize,
    inputs: usize,
    outputs: usize,
    /// `[A B; C D]` by rows; empty unless the system is rational.
    matrices: Box<[f64]>,
    kind: Kind,
    modes: Box<[C64]>,
    /// The same response as polynomials, unless its degree is too high for that.
    fraction: Option<Fraction>,
    /// The size of `s` up to which that fraction is accurate enough to evaluate the response with.
    accurate_radius: f64,
    /// See [`Modes::is_blurred`].
    blurred: bool,
    /// See [`Modes::spread_of_zeros`].
    spread_of_zeros: f64,
    /// The response before it was rounded, if it was given exactly.
    unrounded: OnceLock<ExactResponse>,
    /// `A`, `B`, `C` and `D` in the coordinates that responses are solved in.
    balanced: OnceLock<Box<[DMatrix<C64>; 4]>>,
}

impl System {
    /// From state space.
    pub fn new(
        a: DMatrix<f64>,
        b: DMatrix<f64>,
        c: DMatrix<f64>,
        d: DMatrix<f64>,
    ) -> Result<Self, ModelError> {
        let matrices = Self::stack(&a, &b, &c, &d)?;
        let (modes, fraction) = characteristic::analyse(&a, &b, &c, &d)?;
        Self::from_parts(d.ncols(), matrices, modes, fraction)
    }

    /// A constant gain.
    pub fn constant(gain: DMatrix<f64>) -> Result<Self, ModelError> {
        let (outputs, inputs) = gain.shape();
        Self::new(
            DMatrix::zeros(0, 0),
            DMatrix::zeros(0, inputs),
            DMatrix::zeros(outputs, 0),
            gain,
        )
    }

    /// Records the expressions that a new system was made from.
    pub(super) fn keep_unrounded(&self, response: ExactResponse) {
        self.0.unrounded.get_or_init(|| response);
    }

    /// Checks the sizes and lays the matrices out as `[A B; C D]`.
    pub(super) fn stack(
        a: &DMatrix<f64>,
        b: &DMatrix<f64>,
        c: &DMatrix<f64>,
        d: &DMatrix<f64>,
    ) -> Result<Vec<f64>, ModelError> {
        let n = a.nrows();
        ModelError::check_size("the column count of A", n, a.ncols())?;
        ModelError::check_size("the row count of B", n, b.nrows())?;
        ModelError::check_size("the column count of C", n, c.ncols())?;
        ModelError::check_size("the row count of D", c.nrows(), d.nrows())?;
        ModelError::check_size("the column count of D", b.ncols(), d.ncols())?;
        Self::check_shape(d.shape())?;
        ModelError::check_limit("the number of states", n, limits::STATES)?;
        let mut matrices = Vec::with_capacity((n + d.nrows()) * (n + d.ncols()));
        for (left, right) in [(a, b), (c, d)] {
            for i in 0..left.nrows() {
                matrices.extend(left.row(i).iter().chain(right.row(i).iter()));
            }
        }
        ModelError::check_finite("an entry of the model", &matrices)?;
        Ok(matrices)
    }

    pub(super) fn check_shape((outputs, inputs): (usize, usize)) -> Result<(), ModelError> {
        if outputs == 0 || inputs == 0 {
            return Err(ModelError::Invalid(
                "a model needs at least one input and one output".into(),
            ));
        }
        ModelError::check_limit("the number of ports", outputs.max(inputs), limits::PORTS)
    }

    pub(super) fn from_parts(
        inputs: usize,
        matrices: Vec<f64>,
        modes: Modes,
        fraction: Option<Fraction>,
    ) -> Result<Self, ModelError> {
        Ok(Self(Arc::new(Self::data(
            inputs, matrices, modes, fraction,
        )?)))
    }

    pub(super) fn with_delays(
        delays: Delays,
        modes: Modes,
        fraction: Fraction,
    ) -> Result<Self, ModelError> {
        let (outputs, inputs) = fraction.shape();
        Ok(Self(Arc::new(Data {
            states: delays.matrices[0].shape().0,
            outputs,
            kind: Kind::Delayed(Box::new(delays)),
            accurate_radius: f64::INFINITY,
            ..Self::data(inputs, Vec::new(), modes, Some(fraction))?
        })))
    }

    pub(super) fn of_scan(scan: Scan) -> Result<Self, ModelError> {
        let ports = scan.ports();
        Ok(Self(Arc::new(Data {
            outputs: ports,
            kind: Kind::Scan(Box::new(scan)),
            ..Self::data(ports, Vec::new(), Modes::default(), None)?
        })))
    }

    pub(crate) fn junction(ports: usize) -> Result<Self, ModelError> {
        Self::check_shape((ports, ports))?;
        let identity = Self::constant(DMatrix::identity(ports, ports))?;
        let data = Self::data(
            ports,
            identity.0.matrices.to_vec(),
            Modes::default(),
            identity.fraction().cloned(),
        )?;
        Ok(Self(Arc::new(Data {
            kind: Kind::Junction,
            ..data
        })))
    }

    fn data(
        inputs: usize,
        matrices: Vec<f64>,
        modes: Modes,
        fraction: Option<Fraction>,
    ) -> Result<Data, ModelError> {
        ModelError::check_finite("a coefficient of the model", &matrices)?;
        let blurred = modes.is_blurred();
        let spread_of_zeros = modes.spread_of_zeros();
        let mut modes = modes.into_values();
        roots::sort_by_real_part(&mut modes);
        let accurate_radius = fraction
            .as_ref()
            .map_or(-1.0, |fraction| fraction.accurate_radius(modes.iter()));
        Ok(Data {
            states: modes.len(),
            inputs,
            outputs: (matrices.len() / (modes.len() + inputs)).saturating_sub(modes.len()),
            matrices: matrices.into(),
            kind: Kind::Rational,
            modes: modes.into(),
            fraction,
            accurate_radius,
            blurred,
            spread_of_zeros,
            unrounded: OnceLock::new(),
            balanced: OnceLock::new(),
        })
    }

    /// The number of states, apart from the past that a delay remembers.
    pub fn states(&self) -> usize {
        self.0.states
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.0.inputs
    }

    /// The number of outputs.
    pub fn outputs(&self) -> usize {
        self.0.outputs
    }

    /// Whether the system has a delay.
    pub fn has_delay(&self) -> bool {
        self.delays().is_some()
    }

    /// `A`, `B`, `C` and `D`. A scan or a system with a delay has none: this is then an error, and [`a`](Self::a)
    /// and its like are filled with NaN, which every model refuses.
    pub fn state_space(&self) -> Result<[DMatrix<f64>; 4], ModelError> {
        self.check_formula()?;
        if self.has_delay() {
            return Err(ModelError::Delayed {
                what: "state matrices",
            });
        }
        Ok([self.a(), self.b(), self.c(), self.d()])
    }

    /// The same with any delays in them.
    pub(crate) fn realisation(&self) -> [DelayMatrix; 4] {
        match self.delays() {
            Some(delays) => delays.matrices.clone(),
            None => self.matrices().map(DelayMatrix::from),
        }
    }

    pub(crate) fn matrices(&self) -> [DMatrix<f64>; 4] {
        [self.a(), self.b(), self.c(), self.d()]
    }

    pub(super) fn delays(&self) -> Option<&Delays> {
        if let Kind::Delayed(delays) = &self.0.kind {
            Some(delays)
        } else {
            None
        }
    }

    pub(crate) fn scan(&self) -> Option<&Scan> {
        if let Kind::Scan(scan) = &self.0.kind {
            Some(scan)
        } else {
            None
        }
    }

    pub(crate) fn is_junction(&self) -> bool {
        matches!(self.0.kind, Kind::Junction)
    }

    /// Refuses a scan or a junction, which have no equations to work with.
    pub(crate) fn check_formula(&self) -> Result<(), ModelError> {
        match self.0.kind {
            Kind::Scan(_) => Err(ModelError::Invalid(
                "a scan has only its samples; take its fit for this".into(),
            )),
            Kind::Junction => Err(ModelError::Invalid(
                "a junction has no response, and can only be a node".into(),
            )),
            _ => Ok(()),
        }
    }

    /// The modes that are not [listed](Self::modes), because a delay makes them endless.
    pub(crate) fn delayed_modes(&self) -> Option<&DelayedModes> {
        self.delays()?.modes.as_ref()
    }

    /// Refuses a system whose modes cannot all be listed.
    pub(crate) fn check_finitely_many_modes(&self) -> Result<(), ModelError> {
        self.check_formula()?;
        self.delayed_modes().map_or(Ok(()), |_| {
            Err(ModelError::Delayed {
                what: "finite list of poles if the delay is in a loop",
            })
        })
    }

    pub(crate) fn longest_delay(&self) -> f64 {
        let of_modes = self
            .delayed_modes()
            .map_or(0.0, DelayedModes::longest_delay);
        self.fraction()
            .map_or(0.0, Fraction::longest_delay)
            .max(of_modes)
    }

    /// The sizes of `s` at which the system has features: those of its modes away from 0, and of its delay.
    pub(crate) fn rates(&self) -> impl Iterator<Item = f64> + '_ {
        let listed = self.modes().iter().map(|&mode| small::modulus(mode));
        let of_delay = self.has_delay().then(|| self.longest_delay().recip());
        let of_loop = self
            .delayed_modes()
            .into_iter()
            .flat_map(DelayedModes::rates);
        listed
            .chain(of_delay)
            .chain(of_loop)
            .filter(|&rate| rate > 0.0 && rate.is_finite())
    }

    /// The state matrix `A`.
    pub fn a(&self) -> DMatrix<f64> {
        self.block((0, 0), (self.states(), self.states()))
    }

    /// The input matrix `B`.
    pub fn b(&self) -> DMatrix<f64> {
        self.block((0, self.states()), (self.states(), self.inputs()))
    }

    /// The output matrix `C`.
    pub fn c(&self) -> DMatrix<f64> {
        self.block((self.states(), 0), (self.outputs(), self.states()))
    }

    /// The feedthrough `D`.
    pub fn d(&self) -> DMatrix<f64> {
        self.block(
            (self.states(), self.states()),
            (self.outputs(), self.inputs()),
        )
    }

    fn block(&self, (top, left): (usize, usize), (rows, columns): (usize, usize)) -> DMatrix<f64> {
        let width = self.states() + self.inputs();
        DMatrix::from_fn(rows, columns, |i, j| {
            let entry = self.0.matrices.get((top + i) * width + left + j);
            entry.copied().unwrap_or(f64::NAN)
        })
    }

    /// Row, column, value and delay of each term of `[A B; C D]` that is not zero.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, usize, f64, f64)> + '_ {
        let n = self.states();
        let width = n + self.inputs();
        let present = self
            .0
            .matrices
            .iter()
            .enumerate()
            .filter(|(_, x)| **x != 0.0);
        let blocks = self
            .delays()
            .into_iter()
            .flat_map(move |delays| delays.matrices.iter().zip([(0, 0), (0, n), (n, 0), (n, n)]));
        let with_delays = blocks.flat_map(|(block, (top, left))| {
            block
                .entries()
                .map(move |(i, j, x, delay)| (top + i, left + j, x, delay))
        });
        present
            .map(move |(k, &x)| (k / width, k % width, x, 0.0))
            .chain(with_delays)
    }

    /// The eigenvalues of `A`, least stable first, apart from any [delayed](Self::delayed_modes) ones. Those on
    /// the imaginary axis lie exactly on it.
    pub(crate) fn modes(&self) -> &[C64] {
        &self.0.modes
    }

    pub(crate) fn fraction(&self) -> Option<&Fraction> {
        self.0.fraction.as_ref()
    }

    /// The size of `s` up to which the fraction evaluates accurately; negative without a fraction.
    pub(crate) fn accurate_radius(&self) -> f64 {
        self.0.accurate_radius
    }

    pub(crate) fn spread_of_zeros(&self) -> f64 {
        self.0.spread_of_zeros
    }

    /// Whether the system is exact as given: by expressions, or by short decimals. Otherwise its
    /// numbers were computed, and each stands for any other within rounding.
    pub(crate) fn is_exact(&self) -> bool {
        match self.delays() {
            Some(delays) => delays.unrounded.is_some(),
            None => self.unrounded().is_some() || decimal::all_written(&self.0.matrices),
        }
    }

    /// The expressions that the system was made from.
    pub(crate) fn unrounded(&self) -> Option<&ExactResponse> {
        self.0.unrounded.get()
    }

    /// The response in exact arithmetic. Computed numbers count with the value of their bits.
    pub(crate) fn exact_response(&self) -> ExactResponse {
        if let Some((numerators, denominator)) =
            self.delays().and_then(|delays| delays.unrounded.as_ref())
        {
            return ExactResponse::of_quasi(numerators, denominator);
        }
        match (self.unrounded(), self.fraction()) {
            (Some(unrounded), _) => unrounded.clone(),
            (None, Some(fraction)) if !self.is_exact() => ExactResponse::of_fraction(fraction),
            _ => {
                let zeros = self.modes().iter().filter(|&&mode| mode == ZERO).count();
                ExactResponse::of_state_space(&self.matrices(), zeros)
            }
        }
    }

    pub(crate) fn is_blurred(&self) -> bool {
        self.0.blurred
    }

    pub(crate) fn check_square(&self) -> Result<(), ModelError> {
        ModelError::check_size(
            "the number of outputs, like that of inputs,",
            self.inputs(),
            self.outputs(),
        )
    }

    /// Writes the response by rows; it is not finite at a pole. A scan takes the frequency `|s|`.
    pub(crate) fn write_response(&self, s: C64, out: &mut [C64]) {
        if let Some(scan) = self.scan() {
            return out.copy_from_slice(&small::by_rows(&scan.at(s.norm())));
        }
        if let Some(fraction) = self
            .fraction()
            .filter(|_| s.l1_norm() <= self.0.accurate_radius)
        {
            return fraction.write_value(s, out);
        }
        let [a, b, c, d] = &**self.0.balanced.get_or_init(|| Box::new(self.balanced()));
        if s.is_infinite() {
            return out.copy_from_slice(&small::by_rows(d));
        }
        match dense::solve(DMatrix::identity(a.nrows(), a.nrows()) * s - a, b) {
            Some(states) => out.copy_from_slice(&small::by_rows(&(c * states + d))),
            None => out.fill(f64::NAN.into()),
        }
    }

    /// The matrices in balanced coordinates, so that a solve does not depend on the states' units.
    fn balanced(&self) -> [DMatrix<C64>; 4] {
        let [a, b, c, d] = self.matrices();
        let exponents = balance::thorough_dense(&a);
        let scaled = |x: f64, exponent: i32| {
            C64::from(if x == 0.0 {
                x
            } else {
                balance::shifted(x, exponent)
            })
        };
        [
            a.map_with_location(|i, j, x| scaled(x, exponents[j] - exponents[i])),
            b.map_with_location(|i, _, x| scaled(x, -exponents[i])),
            c.map_with_location(|_, j, x| scaled(x, exponents[j])),
            d.map(C64::from),
        ]
    }

    pub(crate) fn response(&self, s: C64) -> Result<DMatrix<C64>, ModelError> {
        self.scan()
            .map_or_else(|| self.check_formula(), |scan| scan.check_point(s))?;
        let mut entries = vec![s; self.outputs() * self.inputs()];
        self.write_response(s, &mut entries);
        ModelError::check_finite(
            "the response at this point",
            entries.iter().flat_map(|z| [&z.re, &z.im]),
        )?;
        Ok(DMatrix::from_row_slice(
            self.outputs(),
            self.inputs(),
            &entries,
        ))
    }
}
