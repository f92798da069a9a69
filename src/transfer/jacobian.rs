//! Nodes and edges from the Jacobians of their equations.

use super::{EdgeWeight, System, Transfer, Weight};
use crate::error::ModelError;
use nalgebra::DMatrix;

/// A node `ẋ = f_{n;n} x + B u` with output `C x`, so that `T_n = C (sI − f_{n;n})⁻¹ B`.
#[derive(Debug, Clone)]
pub struct NodeJacobian {
    state: DMatrix<f64>,
    input: DMatrix<f64>,
    output: DMatrix<f64>,
}

impl NodeJacobian {
    /// From `f_{n;n}`, with every state coupled: `B = C = I`.
    pub fn new(state: DMatrix<f64>) -> Self {
        let identity = DMatrix::identity(state.nrows(), state.nrows());
        Self {
            state,
            input: identity.clone(),
            output: identity,
        }
    }

    /// Exposes only some of the states, through `B` and `C`.
    pub fn with_ports(self, input: DMatrix<f64>, output: DMatrix<f64>) -> Self {
        Self {
            input,
            output,
            ..self
        }
    }
}

impl Transfer for NodeJacobian {
    fn system(&self) -> Result<System, ModelError> {
        let through = DMatrix::zeros(self.output.nrows(), self.input.ncols());
        System::new(
            self.state.clone(),
            self.input.clone(),
            self.output.clone(),
            through,
        )
    }
}

/// An edge that adds `g_{n;m} x + g_{n;e} z` to its nodes' inputs, with `ż = f_{e;e} z + f_{e;m} x`.
///
/// Give the Jacobians as they are: the weight is the negative of their [response](Self::response).
///
/// ```
/// use sectorial::{EdgeJacobian, EdgeWeight, Structure, nalgebra::{DMatrix, dmatrix}};
///
/// // A flow ż = −z + 3 (x₁ − x₂) leaves the first node and enters the second.
/// let pipe = EdgeJacobian::new(DMatrix::zeros(2, 2)).with_state(dmatrix![-1.0; 1.0], dmatrix![-1.0], dmatrix![3.0, -3.0]);
/// assert_eq!(pipe.symbolic()?[(0, 0)].to_string(), "3/(s + 1)");
/// assert_eq!(pipe.weight()?.structure(&[1, 1])?, Structure::Undirected);
/// # Ok::<(), sectorial::ModelError>(())
/// ```
#[derive(Debug, Clone)]
pub struct EdgeJacobian {
    g_nm: DMatrix<f64>,
    g_ne: DMatrix<f64>,
    f_ee: DMatrix<f64>,
    f_em: DMatrix<f64>,
}

impl EdgeJacobian {
    /// An edge without states, from `g_{n;m}` over the stacked ports of its nodes.
    pub fn new(g_nm: DMatrix<f64>) -> Self {
        let (outputs, inputs) = g_nm.shape();
        Self {
            g_nm,
            g_ne: DMatrix::zeros(outputs, 0),
            f_ee: DMatrix::zeros(0, 0),
            f_em: DMatrix::zeros(0, inputs),
        }
    }

    /// Gives the edge states of its own.
    pub fn with_state(self, g_ne: DMatrix<f64>, f_ee: DMatrix<f64>, f_em: DMatrix<f64>) -> Self {
        Self {
            g_ne,
            f_ee,
            f_em,
            ..self
        }
    }

    /// `g_{n;m} + g_{n;e} (sI − f_{e;e})⁻¹ f_{e;m}`: the input that the edge adds.
    pub fn response(&self) -> Result<System, ModelError> {
        System::new(
            self.f_ee.clone(),
            self.f_em.clone(),
            self.g_ne.clone(),
            self.g_nm.clone(),
        )
    }
}

impl EdgeWeight for EdgeJacobian {
    fn weight(&self) -> Result<Weight, ModelError> {
        Weight::general(System::new(
            self.f_ee.clone(),
            self.f_em.clone(),
            -&self.g_ne,
            -&self.g_nm,
        )?)
    }
}
