//! Nodes and edges from nonlinear equations, differentiated exactly with dual numbers.

use super::{EdgeJacobian, EdgeWeight, System, Weight};
use crate::error::{Error, ModelError};
use crate::{limits, tolerance::EQUILIBRIUM};
use nalgebra::DMatrix;
use num_dual::{Dual64, DualNum};

/// The number type that equations are written for: `f64`, or a dual number that carries a derivative.
///
/// It has the usual functions (`sin`, `exp`, `sqrt`, `powi`, …). Plain numbers go on the right of
/// an operator, as in `x * 2.0`, or through `N::from(2.0)`.
pub trait Number: DualNum<Primitive = f64> + Copy {}

impl<N: DualNum<Primitive = f64> + Copy> Number for N {}

/// A node's nonlinear equations `ẋ = f(x, u)`, where `u` is the sum of what its edges deliver.
///
/// ```
/// use sectorial::{NodeDynamics, Number, Transfer};
///
/// struct Pendulum;
///
/// impl NodeDynamics for Pendulum {
///     fn states(&self) -> usize { 2 }
///     fn ports(&self) -> usize { 1 }
///     fn rate<N: Number>(&self, x: &[N], u: &[N]) -> Vec<N> {
///         vec![x[1], u[0] - x[1] * 0.5 - x[0].sin()]
///     }
/// }
///
/// let hanging = Pendulum.linearise(&[0.0, 0.0], &[0.0])?;
/// assert_eq!(hanging.symbolic()?[(0, 0)].to_string(), "1/(s^2 + 0.5*s + 1)");
/// assert!(Pendulum.linearise(&[1.0, 0.0], &[0.0]).is_err()); // not an equilibrium
/// # Ok::<(), sectorial::Error>(())
/// ```
pub trait NodeDynamics {
    /// The number of states.
    fn states(&self) -> usize;

    /// The number of inputs, which is also that of outputs. By default, all states couple.
    fn ports(&self) -> usize {
        self.states()
    }

    /// The time derivative of the state.
    fn rate<N: Number>(&self, state: &[N], input: &[N]) -> Vec<N>;

    /// What the edges see. By default, the first [`ports`](Self::ports) states.
    fn output<N: Number>(&self, state: &[N]) -> Vec<N> {
        state.iter().take(self.ports()).copied().collect()
    }

    /// The state that is an angle, if the network is unchanged when all angles turn together.
    /// A network of such nodes may lock at a common frequency instead of coming to rest.
    fn angle(&self) -> Option<usize> {
        None
    }

    /// The transfer at an equilibrium under a constant input.
    fn linearise(&self, state: &[f64], input: &[f64]) -> Result<System, Error> {
        let expansion = Expansion::of_node(self, state, input)?;
        expansion.check_rest(state, input)?;
        Ok(expansion.node_system()?)
    }
}

/// An edge's nonlinear equations: `ż = f(z, x)`, and the input `g(z, x)` that it adds to its nodes.
/// Both `x` and `g` stack the ports of the edge's nodes, in order.
pub trait EdgeDynamics {
    /// The number of the edge's own states; none by default.
    fn states(&self) -> usize {
        0
    }

    /// The time derivative of those states.
    fn rate<N: Number>(&self, _state: &[N], _outputs: &[N]) -> Vec<N> {
        Vec::new()
    }

    /// The input that the edge adds to each port.
    fn coupling<N: Number>(&self, state: &[N], outputs: &[N]) -> Vec<N>;

    /// The weight at an equilibrium under constant node outputs.
    fn linearise(&self, state: &[f64], outputs: &[f64]) -> Result<Weight, Error> {
        let expansion = Expansion::of_edge(self, state, outputs)?;
        expansion.check_rest(state, outputs)?;
        Ok(expansion.edge_weight()?)
    }
}

/// The rates and outputs of a component at one point, and their Jacobian `[A B; C D]`.
pub(crate) struct Expansion {
    pub(crate) states: usize,
    pub(crate) values: Vec<f64>,
    pub(crate) jacobian: DMatrix<f64>,
}

type Equations<'a> = &'a dyn Fn(&[Dual64], &[Dual64]) -> [Vec<Dual64>; 2];

impl Expansion {
    pub(crate) fn of_node(
        node: &(impl NodeDynamics + ?Sized),
        state: &[f64],
        input: &[f64],
    ) -> Result<Self, ModelError> {
        ModelError::check_size("the length of the state", node.states(), state.len())?;
        ModelError::check_size("the length of the input", node.ports(), input.len())?;
        Self::of(&|x, u| [node.rate(x, u), node.output(x)], state, input)
    }

    pub(crate) fn of_edge(
        edge: &(impl EdgeDynamics + ?Sized),
        state: &[f64],
        outputs: &[f64],
    ) -> Result<Self, ModelError> {
        ModelError::check_size("the length of the state", edge.states(), state.len())?;
        Self::of(&|z, x| [edge.rate(z, x), edge.coupling(z, x)], state, outputs)
    }

    fn of(equations: Equations, state: &[f64], input: &[f64]) -> Result<Self, ModelError> {
        let (states, size) = (state.len(), state.len() + input.len());
        System::check_shape((input.len(), input.len()))?;
        ModelError::check_limit("the number of states", states, limits::STATES)?;
        let mut point: Vec<Dual64> = state.iter().chain(input).map(|&x| x.into()).collect();
        let (mut values, mut jacobian) = (vec![0.0; size], DMatrix::zeros(size, size));
        for j in 0..size {
            point[j].eps = 1.0;
            let [rates, outputs] = equations(&point[..states], &point[states..]);
            point[j].eps = 0.0;
            ModelError::check_size("the number of rates", states, rates.len())?;
            ModelError::check_size("the number of outputs", input.len(), outputs.len())?;
            rates
                .iter()
                .chain(&outputs)
                .enumerate()
                .for_each(|(i, y)| (values[i], jacobian[(i, j)]) = (y.re, y.eps));
        }
        ModelError::check_finite("a value or derivative of the equations", values.iter().chain(&jacobian))?;
        Ok(Self { states, values, jacobian })
    }

    /// The size of the terms that cancel in one rate: what a unit relative change would do to it.
    pub(crate) fn sensitivity(&self, row: usize, state: &[f64], input: &[f64]) -> f64 {
        self.jacobian
            .row(row)
            .iter()
            .zip(state.iter().chain(input))
            .map(|(slope, x)| slope.abs() * x.abs().max(1.0))
            .sum()
    }

    fn check_rest(&self, state: &[f64], input: &[f64]) -> Result<(), Error> {
        let moving = (0..self.states)
            .filter(|&k| self.values[k].abs() > EQUILIBRIUM * self.sensitivity(k, state, input));
        match moving.max_by(|&i, &j| self.values[i].abs().total_cmp(&self.values[j].abs())) {
            Some(k) => Err(Error::NotEquilibrium { place: format!("state {k}"), residual: self.values[k] }),
            None => Ok(()),
        }
    }

    fn blocks(&self) -> [DMatrix<f64>; 4] {
        let (n, p) = (self.states, self.values.len() - self.states);
        [((0, 0), (n, n)), ((0, n), (n, p)), ((n, 0), (p, n)), ((n, n), (p, p))]
            .map(|(corner, shape)| self.jacobian.view(corner, shape).into())
    }

    pub(crate) fn node_system(&self) -> Result<System, ModelError> {
        let [a, b, c, d] = self.blocks();
        System::new(a, b, c, d)
    }

    pub(crate) fn edge_weight(&self) -> Result<Weight, ModelError> {
        let [f_ee, f_em, g_ne, g_nm] = self.blocks();
        EdgeJacobian::new(g_nm).with_state(g_ne, f_ee, f_em).weight()
    }
}
