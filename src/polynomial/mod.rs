//! Polynomials, rational functions and matrices of them, in the Laplace variable `s`.
//!
//! Coefficients are `f64`, complex, or exact rationals. Exact arithmetic keeps a rational function
//! in lowest terms. In floating point, a product never cancels a pole against a zero unless asked to,
//! and sums, quotients and matrices do not duplicate a pole that their operands share.
//!
//! ```
//! use sectorial::polynomial::{Exact, Rational, s};
//!
//! let machine = 1.0 / (2.0 * s() + 0.5);
//! assert_eq!(machine.to_string(), "1/(2*s + 0.5)");
//! assert_eq!(machine.poles()?[0].re, -0.25);
//!
//! let exact: Rational<Exact> = "(s^2 - 1)/(s + 1)".parse()?;
//! assert_eq!(exact.to_string(), "s - 1");
//! # Ok::<(), sectorial::ModelError>(())
//! ```

mod coefficient;
mod compact;
mod compare;
mod delayed;
mod display;
mod expression;
mod factored;
mod gcd;
mod matrix;
mod matrix_algebra;
mod minors;
pub(crate) mod noisy;
mod operators;
mod parse;
#[expect(clippy::module_inception, reason = "one type to a file")]
mod polynomial;
pub(crate) mod quasi;
mod rational;
pub(crate) mod root;
pub(crate) mod roots;
mod sharing;
mod tracked;
mod written;

pub use coefficient::{Coefficient, Exact};
pub(crate) use compact::Compact;
pub use delayed::{Delayed, delay};
pub use matrix::RationalMatrix;
pub(crate) use parse::decimal;
#[cfg(feature = "io")]
pub(crate) use parse::parse;
pub use polynomial::Polynomial;
pub use rational::{Rational, s};
#[cfg(feature = "io")]
pub(crate) use {expression::Expression, written::Arithmetic, written::Written};
