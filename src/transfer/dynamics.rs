//! Nodes and edges from nonlinear equations, differentiated exactly with dual numbers.

use super::kink::{self, Kink, Neighbourhood, Sample};
use super::{EdgeJacobian, EdgeWeight, System, Weight, offset};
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

    /// The transfer at an equilibrium under a constant input. A kink there is an
    /// [error](ModelError::NotDifferentiable).
    fn linearise(&self, state: &[f64], input: &[f64]) -> Result<System, Error> {
        let expand = |slopes: Slopes| Expansion::of_node(self, state, input, slopes);
        Ok(Expansion::at_rest(&expand, state, input)?.node_system()?)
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

    /// The weight at an equilibrium under constant node outputs. A kink there is an
    /// [error](ModelError::NotDifferentiable).
    fn linearise(&self, state: &[f64], outputs: &[f64]) -> Result<Weight, Error> {
        let expand = |slopes: Slopes| Expansion::of_edge(self, state, outputs, slopes);
        Ok(Expansion::at_rest(&expand, state, outputs)?.edge_weight()?)
    }
}

/// The rates and outputs of a component at one point, and their Jacobian `[A B; C D]`.
pub(crate) struct Expansion {
    pub(crate) states: usize,
    pub(crate) values: Vec<f64>,
    pub(crate) jacobian: DMatrix<f64>,
}

/// What is asked of an expansion's Jacobian.
#[derive(Clone, Copy)]
pub(crate) enum Slopes<'a> {
    /// At a kink, those of either side will do, as they do for Newton's method.
    Any,
    /// It must be the derivative, anywhere within these distances of the states and inputs.
    True(&'a [f64]),
}

struct Values<N> {
    rates: Vec<N>,
    outputs: Vec<N>,
}

/// The rates and the outputs, from the states and the inputs.
type Equations<'a, N> = &'a dyn Fn(&[N], &[N]) -> Values<N>;

/// One component's equations for both types of number. Values come from plain numbers, because a
/// dual number's power is NaN at 0.
struct Model<'a> {
    states: usize,
    plain: Equations<'a, f64>,
    dual: Equations<'a, Dual64>,
}

impl Model<'_> {
    fn evaluate<N>(&self, equations: Equations<N>, point: &[N]) -> Result<Vec<N>, ModelError> {
        let (state, input) = point.split_at(self.states);
        let Values { mut rates, outputs } = equations(state, input);
        ModelError::check_size("the number of rates", state.len(), rates.len())?;
        ModelError::check_size("the number of outputs", input.len(), outputs.len())?;
        rates.extend(outputs);
        Ok(rates)
    }

    fn sample(&self, point: &[f64]) -> Result<Sample, ModelError> {
        let mut duals: Vec<Dual64> = point.iter().map(|&x| x.into()).collect();
        let mut jacobian = DMatrix::zeros(point.len(), point.len());
        for j in 0..point.len() {
            duals[j].eps = 1.0;
            for (i, value) in self.evaluate(self.dual, &duals)?.into_iter().enumerate() {
                jacobian[(i, j)] = value.eps;
            }
            duals[j].eps = 0.0;
        }
        Ok(Sample {
            values: self.evaluate(self.plain, point)?,
            jacobian,
        })
    }

    fn kink_behind_offset(&self, point: &[f64]) -> Option<Kink> {
        (0..point.len()).find_map(|variable| {
            let moved = |distance: f64| {
                let mut duals: Vec<Dual64> = point.iter().map(|&x| x.into()).collect();
                duals[variable] = Dual64::new(point[variable] + distance, 1.0);
                self.evaluate(self.dual, &duals).ok()
            };
            offset::hidden_kink(&moved, variable, point[variable])
        })
    }

    fn refusal(&self, Kink { equation, variable }: Kink) -> ModelError {
        ModelError::NotDifferentiable {
            equation: match equation.checked_sub(self.states) {
                None => format!("the rate of state {equation}"),
                Some(output) => format!("output {output}"),
            },
            variable: match variable.checked_sub(self.states) {
                None => format!("state {variable}"),
                Some(input) => format!("input {input}"),
            },
        }
    }
}

impl Expansion {
    pub(crate) fn of_node(
        node: &(impl NodeDynamics + ?Sized),
        state: &[f64],
        input: &[f64],
        slopes: Slopes,
    ) -> Result<Self, ModelError> {
        ModelError::check_size("the length of the state", node.states(), state.len())?;
        ModelError::check_size("the length of the input", node.ports(), input.len())?;
        let model = Model {
            states: state.len(),
            plain: &|x, u| Values {
                rates: node.rate(x, u),
                outputs: node.output(x),
            },
            dual: &|x, u| Values {
                rates: node.rate(x, u),
                outputs: node.output(x),
            },
        };
        Self::of(&model, state, input, slopes)
    }

    pub(crate) fn of_edge(
        edge: &(impl EdgeDynamics + ?Sized),
        state: &[f64],
        outputs: &[f64],
        slopes: Slopes,
    ) -> Result<Self, ModelError> {
        ModelError::check_size("the length of the state", edge.states(), state.len())?;
        let model = Model {
            states: state.len(),
            plain: &|z, x| Values {
                rates: edge.rate(z, x),
                outputs: edge.coupling(z, x),
            },
            dual: &|z, x| Values {
                rates: edge.rate(z, x),
                outputs: edge.coupling(z, x),
            },
        };
        Self::of(&model, state, outputs, slopes)
    }

    fn of(model: &Model, state: &[f64], input: &[f64], slopes: Slopes) -> Result<Self, ModelError> {
        const WHAT: &str = "a value or derivative of the equations";
        System::check_shape((input.len(), input.len()))?;
        ModelError::check_limit("the number of states", state.len(), limits::STATES)?;
        let point = [state, input].concat();
        let centre = model.sample(&point)?;
        ModelError::check_finite(WHAT, &centre.values)?;
        let sample = |near: &[f64]| model.sample(near).ok();
        let jacobian = match slopes {
            Slopes::Any => Neighbourhood {
                sample: &sample,
                point: &point,
                doubt: &vec![0.0; point.len()],
            }
            .any_slopes(centre.jacobian),
            Slopes::True(doubt) => {
                let derivative = Neighbourhood {
                    sample: &sample,
                    point: &point,
                    doubt,
                }
                .derivative(&centre);
                let checked = derivative
                    .and_then(|found| model.kink_behind_offset(&point).map_or(Ok(found), Err));
                checked.map_err(|kink| model.refusal(kink))?
            }
        };
        ModelError::check_finite(WHAT, &jacobian)?;
        Ok(Self {
            states: state.len(),
            values: centre.values,
            jacobian,
        })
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
            Some(k) => Err(Error::NotEquilibrium {
                place: format!("state {k}"),
                residual: self.values[k],
            }),
            None => Ok(()),
        }
    }

    /// The true derivative at a point that must be an equilibrium. The inputs are taken as given.
    fn at_rest(
        expand: &dyn Fn(Slopes) -> Result<Self, ModelError>,
        state: &[f64],
        input: &[f64],
    ) -> Result<Self, Error> {
        let rough = expand(Slopes::Any)?;
        let slopes = |k: usize| {
            rough
                .jacobian
                .row(k)
                .iter()
                .copied()
                .enumerate()
                .filter(|&(_, x)| x != 0.0)
                .collect()
        };
        let rows: Vec<_> = (0..state.len()).map(slopes).collect();
        let mut doubt = kink::doubt(&[state, input].concat(), &rough.values, &rows);
        doubt[state.len()..].fill(0.0);
        // Kinks come first: at a jump such as signum(0), the residual is only a symptom.
        let expansion = expand(Slopes::True(&doubt))?;
        expansion.check_rest(state, input)?;
        Ok(expansion)
    }

    /// How far each output may be off, if the states and inputs are off by `doubt`.
    pub(crate) fn doubt_of_outputs(&self, doubt: &[f64]) -> impl Iterator<Item = f64> {
        let outputs = self.jacobian.row_iter().skip(self.states);
        outputs.map(move |slopes| {
            slopes
                .iter()
                .zip(doubt)
                .map(|(slope, distance)| slope.abs() * distance)
                .sum()
        })
    }

    fn blocks(&self) -> [DMatrix<f64>; 4] {
        let n = self.states;
        let p = self.values.len() - self.states;
        [
            ((0, 0), (n, n)),
            ((0, n), (n, p)),
            ((n, 0), (p, n)),
            ((n, n), (p, p)),
        ]
        .map(|(corner, shape)| self.jacobian.view(corner, shape).into())
    }

    pub(crate) fn node_system(&self) -> Result<System, ModelError> {
        let [a, b, c, d] = self.blocks();
        System::new(a, b, c, d)
    }

    pub(crate) fn edge_weight(&self) -> Result<Weight, ModelError> {
        let [f_ee, f_em, g_ne, g_nm] = self.blocks();
        EdgeJacobian::new(g_nm)
            .with_state(g_ne, f_ee, f_em)
            .weight()
    }
}
