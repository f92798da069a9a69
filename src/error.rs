//! Typed errors. They stand for bad input or numerical breakdown, never for a verdict.
//!
//! The fields keep names as they were given; the messages show them as printable text.

use crate::printable::printable;

/// What [`Error::NoConvergence`] calls the power flow.
pub(crate) const POWER_FLOW: &str = "the power flow";

/// Why an expression could not be read, and where.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("at character {position} of the expression: {}", printable(cause))]
#[non_exhaustive]
pub struct ParseError {
    /// The position, counted in characters from 1.
    pub position: usize,
    /// What is wrong there.
    pub cause: String,
}

/// What is wrong with one model or matrix, wherever it is used.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// A number is NaN or infinite.
    #[error("{what} is not finite")]
    NotFinite {
        /// Where the number stands.
        what: &'static str,
    },
    /// The response grows without bound with frequency.
    #[error(
        "improper: the numerator has degree {numerator}, the denominator only {denominator}; add a roll-off such as 1/(tau*s + 1)"
    )]
    Improper {
        /// The numerator's degree.
        numerator: usize,
        /// The denominator's degree.
        denominator: usize,
    },
    /// A system with a delay has no such thing.
    #[error("a system with a delay has no {what}")]
    Delayed {
        /// What was asked for.
        what: &'static str,
    },
    /// The highest derivative has a delay, which gives endless chains of poles that need not be stable.
    #[error(
        "it is of neutral type: its highest derivative has a delay; put a lag such as 1/(tau*s + 1) in the delayed path"
    )]
    NeutralType,
    /// Sizes do not fit together.
    #[error("{what} should be {expected}, but is {found}")]
    Size {
        /// The quantity that was counted.
        what: &'static str,
        /// The count that would fit.
        expected: usize,
        /// The count that was given.
        found: usize,
    },
    /// Something that has to be inverted has no inverse.
    #[error("{what} has no inverse")]
    Singular {
        /// What could not be inverted.
        what: &'static str,
    },
    /// A parameter lies outside its range.
    #[error("{name} must be {requirement}, but is {value}")]
    Parameter {
        /// The parameter's name.
        name: &'static str,
        /// The value given.
        value: f64,
        /// The allowed range, in words.
        requirement: &'static str,
    },
    /// One of the [limits](crate::limits) is exceeded.
    #[error("{what} is {size}, above the limit of {limit}")]
    TooLarge {
        /// The quantity that was counted.
        what: &'static str,
        /// Its value.
        size: usize,
        /// The most that is accepted.
        limit: usize,
    },
    /// An iteration did not settle within its bound.
    #[error("numerical breakdown in {what}")]
    Breakdown {
        /// The computation that failed.
        what: &'static str,
    },
    /// Nonlinear equations have a kink, a jump or an infinite slope at the point to linearise at.
    #[error(
        "{equation} has no derivative by {variable} at this point: there is a kink, a jump or an infinite slope"
    )]
    NotDifferentiable {
        /// The rate or output, as in "the rate of state 1" or "output 0".
        equation: String,
        /// The state or input, as in "state 0" or "input 1".
        variable: String,
    },
    /// An expression could not be read.
    #[error(transparent)]
    Parse(#[from] ParseError),
    /// A cause of the model's own, for implementors of the traits.
    #[error("{}", printable(.0))]
    Invalid(String),
}

impl ModelError {
    pub(crate) fn check_size(
        what: &'static str,
        expected: usize,
        found: usize,
    ) -> Result<(), Self> {
        if expected == found {
            Ok(())
        } else {
            Err(Self::Size {
                what,
                expected,
                found,
            })
        }
    }

    pub(crate) fn check_limit(what: &'static str, size: usize, limit: usize) -> Result<(), Self> {
        if size <= limit {
            Ok(())
        } else {
            Err(Self::TooLarge { what, size, limit })
        }
    }

    pub(crate) fn check_finite<'a>(
        what: &'static str,
        values: impl IntoIterator<Item = &'a f64>,
    ) -> Result<(), Self> {
        if values.into_iter().all(|value| value.is_finite()) {
            Ok(())
        } else {
            Err(Self::NotFinite { what })
        }
    }
}

/// What is wrong with a network, a file or a request, and where.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A node's model is invalid.
    #[error("node '{}': {cause}", printable(name))]
    Node {
        /// The node's name.
        name: String,
        /// What is wrong with it.
        cause: ModelError,
    },
    /// An edge's model is invalid or does not fit its nodes.
    #[error("edge '{}': {cause}", printable(name))]
    Edge {
        /// The edge's name.
        name: String,
        /// What is wrong with it.
        cause: ModelError,
    },
    /// A name or identifier stands for nothing.
    #[error("unknown {what} '{}'", printable(name))]
    Unknown {
        /// What was looked for: a node, an edge, a bus.
        what: &'static str,
        /// The name given.
        name: String,
    },
    /// A name is used twice where it has to be unique.
    #[error("duplicate {what} '{}'", printable(name))]
    Duplicate {
        /// What the name stands for.
        what: &'static str,
        /// The name given.
        name: String,
    },
    /// The model has no parameter of this name.
    #[error("unknown parameter '{}'; the model has {}", printable(name), if known.is_empty() { "none".into() } else { printable(&known.join(", ")) })]
    UnknownParameter {
        /// The name given.
        name: String,
        /// The names that exist.
        known: Vec<String>,
    },
    /// The network has no nodes.
    #[error("the network has no nodes")]
    Empty,
    /// `I + T(∞) L(∞)` is singular, so the loop defines no dynamics.
    #[error(
        "the loop is ill-posed: I + T L is singular at infinite frequency, around node '{}'",
        printable(node)
    )]
    IllPosed {
        /// A node on the algebraic loop.
        node: String,
    },
    /// A cycle of feedthroughs has a delay, which gives endless chains of poles that need not be stable.
    #[error(
        "the loop is of neutral type: a cycle of feedthroughs with a delay runs through {}; put a lag such as 1/(tau*s + 1) in that path",
        printable(&nodes.join(", "))
    )]
    NeutralType {
        /// The first few nodes on the cycle.
        nodes: Vec<String>,
    },
    /// The point to linearise at is not an equilibrium.
    #[error(
        "not an equilibrium: the residual is {residual:.3e} at {}",
        printable(place)
    )]
    NotEquilibrium {
        /// The component and state with the largest residual.
        place: String,
        /// That residual.
        residual: f64,
    },
    /// Newton's method found no solution.
    #[error(
        "{what} did not converge: the residual is {residual:.3e} at {}{}",
        printable(place),
        if *what == POWER_FLOW { "; check the load and the units near that bus, lower the load, or store a solved power flow in the case" } else { "" }
    )]
    NoConvergence {
        /// What was sought.
        what: &'static str,
        /// Where the largest residual is.
        place: String,
        /// That residual.
        residual: f64,
    },
    /// Input text or an option is not understood.
    #[error("{}", printable(.0))]
    Input(String),
    /// The cause lies on a line of the input.
    #[error("line {line}: {cause}")]
    Line {
        /// The line, counted from 1.
        line: usize,
        /// What is wrong there.
        cause: Box<Error>,
    },
    /// The cause lies in a file.
    #[error("{}: {cause}", printable(path))]
    File {
        /// The file's path as it was given.
        path: String,
        /// What is wrong with it.
        cause: Box<Error>,
    },
    /// A cause that belongs to no single component.
    #[error(transparent)]
    Model(#[from] ModelError),
}

impl Error {
    /// This error as the cause in one model, for a caller that will name the component itself.
    pub(crate) fn into_cause(self) -> ModelError {
        if let Self::Model(cause) = self {
            cause
        } else {
            ModelError::Invalid(self.to_string())
        }
    }
}

#[cfg(feature = "io")]
impl Error {
    pub(crate) fn on_line(self, line: usize) -> Self {
        match self {
            Self::Line { .. } => self,
            cause => Self::Line {
                line,
                cause: Box::new(cause),
            },
        }
    }

    pub(crate) fn input(line: usize, cause: impl Into<String>) -> Self {
        Self::Input(cause.into()).on_line(line)
    }
}
