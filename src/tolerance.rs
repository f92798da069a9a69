//! The tolerances that a verdict rests on. Those that only steer a search stand beside it.

/// The bound on the relative error of a component's coefficients and of sums of their products.
///
/// Evaluation loses a few units in the last place per degree; 64 of them cover the usual degrees
/// and data that went through a short chain of arithmetic.
pub(crate) const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// Relative room that every strict inequality must keep, so that it outweighs [`ROUNDING`].
pub(crate) const STRICT: f64 = 4.0 * ROUNDING;

/// An edge counts as lossless where its Hermitian part is proved to be above minus this share of
/// its norm. This applies on the axis and under turns by exact right angles only.
pub(crate) const LOSSLESS: f64 = 1e-12;

/// Two coefficients this close, relative to their size, are taken as equal when a structure
/// (undirected, Laplacian, low rank, a common `T₀`) is recognised.
pub(crate) const STRUCTURE: f64 = 2.0 * ROUNDING;

/// A sparse Hermitian matrix counts as definite only if it stays so after this share of each
/// row's absolute sum is taken off the diagonal. It covers the error of the factorisation.
pub(crate) const DEFINITE: f64 = 1e-11;

/// How much an elimination without row exchanges may inflate a row before [`DEFINITE`] no longer
/// covers its error.
pub(crate) const GROWTH: f64 = 1e4;

/// A matrix counts as singular when a pivot is this small a share of the terms that made it.
pub(crate) const SINGULAR: f64 = 1e-13;

/// The largest residual of an equilibrium, relative to the terms that cancel in it.
pub(crate) const EQUILIBRIUM: f64 = 1e-8;
