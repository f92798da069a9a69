//! The two traits that models implement, and the linear systems behind them.

mod algebra;
mod cascade;
mod characteristic;
mod coefficients;
pub(crate) mod delay;
pub(crate) mod dynamics;
mod entry;
pub(crate) mod evaluate;
pub(crate) mod exact;
pub(crate) mod fraction;
mod hessenberg;
pub(crate) mod improper;
mod jacobian;
mod kernel;
pub(crate) mod kink;
mod layout;
mod modes;
mod noise;
mod offset;
mod realise;
mod residue;
mod scan;
pub(crate) mod structure;
mod symbolic;
mod system;
pub(crate) mod weight;

pub use dynamics::{EdgeDynamics, NodeDynamics, Number};
pub use jacobian::{EdgeJacobian, NodeJacobian};
pub use scan::{Fit, Scan};
pub use structure::Structure;
pub use system::System;
pub use weight::{Directed, EdgeWeight, Forward, General, Undirected, Weight};

use crate::polynomial::{Delayed, Rational, RationalMatrix};
use crate::{error::ModelError, linalg::C64};
use nalgebra::DMatrix;

/// A node's response `T_n(s)`, from the input that edges deliver to the output that they see.
///
/// Numbers, [`Rational`] functions, matrices of either, [`Delayed`] functions, [`Scan`]s and [`System`]s are transfers already.
///
/// ```
/// use sectorial::{Complex, ModelError, System, Transfer, s};
///
/// struct Machine { inertia: f64, damping: f64 }
///
/// impl Transfer for Machine {
///     fn system(&self) -> Result<System, ModelError> {
///         System::scalar(1.0 / (self.inertia * s() + self.damping))
///     }
/// }
///
/// let machine = Machine { inertia: 2.0, damping: 0.5 };
/// assert_eq!(machine.poles()?, [Complex::from(-0.25)]);
/// assert_eq!(machine.evaluate(Complex::from(0.0))?[(0, 0)].re, 2.0);
/// # Ok::<(), ModelError>(())
/// ```
pub trait Transfer {
    /// The linear system with this response.
    fn system(&self) -> Result<System, ModelError>;

    /// The response at one point. It is an error to ask at a pole.
    fn evaluate(&self, s: C64) -> Result<DMatrix<C64>, ModelError> {
        self.system()?.response(s)
    }

    /// The eigenvalues of the state matrix, hidden modes included, least stable first. A delay in a
    /// loop of the model's own makes them endless, and this an error.
    fn poles(&self) -> Result<Vec<C64>, ModelError> {
        let system = self.system()?;
        system.check_finitely_many_modes()?;
        Ok(system.modes().to_vec())
    }

    /// The response written out, each entry without the modes that are hidden from it.
    ///
    /// An edge takes its response from here if [`system`](Self::system) finds it improper.
    fn symbolic(&self) -> Result<RationalMatrix, ModelError> {
        symbolic::symbolic(&self.system()?)
    }

    /// The response as one function with delays, if it was written so. An edge looks here before it
    /// tries [`symbolic`](Self::symbolic), which has no answer with a delay.
    fn expression(&self) -> Option<Delayed> {
        None
    }
}

impl Transfer for System {
    fn system(&self) -> Result<System, ModelError> {
        Ok(self.clone())
    }
}

impl Transfer for f64 {
    fn system(&self) -> Result<System, ModelError> {
        System::scalar(Rational::from(*self))
    }
}

impl Transfer for Rational {
    fn system(&self) -> Result<System, ModelError> {
        realise::scalar(self)
    }

    fn symbolic(&self) -> Result<RationalMatrix, ModelError> {
        RationalMatrix::from_fn(1, 1, |_, _| self.clone()).symbolic()
    }
}

impl Transfer for RationalMatrix {
    fn system(&self) -> Result<System, ModelError> {
        System::matrix(self)
    }

    fn symbolic(&self) -> Result<RationalMatrix, ModelError> {
        match self.system() {
            Err(ModelError::Improper { .. }) => Ok(self.clone()),
            system => symbolic::symbolic(&system?),
        }
    }
}

impl Transfer for DMatrix<f64> {
    fn system(&self) -> Result<System, ModelError> {
        System::constant(self.clone())
    }
}

/// Lets references and smart pointers stand for the model behind them, `dyn` models included.
macro_rules! through_pointers {
    ($($pointer:ty),*) => {$(
        impl<T: Transfer + ?Sized> Transfer for $pointer {
            fn system(&self) -> Result<System, ModelError> {
                (**self).system()
            }

            fn symbolic(&self) -> Result<RationalMatrix, ModelError> {
                (**self).symbolic()
            }

            fn expression(&self) -> Option<Delayed> {
                (**self).expression()
            }
        }

        impl<T: EdgeWeight + ?Sized> EdgeWeight for $pointer {
            fn weight(&self) -> Result<Weight, ModelError> {
                (**self).weight()
            }
        }
    )*};
}

through_pointers!(&T, Box<T>, std::rc::Rc<T>, std::sync::Arc<T>);
