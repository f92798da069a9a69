//! Polynomials, rational functions and matrices of them, in the Laplace variable `s`.
//!
//! Coefficients are `f64`, complex, or exact rationals. Exact arithmetic keeps a rational function
//! in lowest terms. Floating-point arithmetic never cancels a pole against a zero unless asked to.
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
mod compare;
mod display;
mod gcd;
mod matrix;
mod operators;
mod parse;
#[expect(clippy::module_inception, reason = "one type to a file")]
mod polynomial;
mod rational;
pub(crate) mod roots;

pub(crate) use coefficient::bits;
pub use coefficient::{Coefficient, Exact};
pub use matrix::RationalMatrix;

#[cfg(feature = "io")]
pub(crate) use parse::{decimal, parse};
pub use polynomial::Polynomial;
pub use rational::{Rational, s};
