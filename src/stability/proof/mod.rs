//! Everything that a certificate rests on, together with `contour`, `determinant`, and the
//! definiteness tests in `linalg`.
//!
//! The types form a chain, and each has private fields, so no other module can make one:
//!
//! | Type | What it shows |
//! |---|---|
//! | [`Inequality`] | One of the [`tests`], set up on a [`Block`] of the network |
//! | [`Band`] | That inequality holds on a whole stretch of the contour, cell by cell |
//! | [`Cover`] | Such bands leave no gap in the contour of one block, and the determinant winds so often along it |
//! | [`Certificate`] | Every block has a cover, and the lemma gives a verdict |
//!
//! The search chooses tests, multipliers and bands. If it chooses badly, a step here fails.

mod accretive;
mod band;
mod block;
mod bound;
mod budget;
mod cover;
mod enclosure;
mod lemma;
mod multiplier;
pub(super) mod reach;
mod separable;
mod spectrum;
mod subspace;
pub(super) mod tests;
mod tip;
pub(super) mod winding;

pub(super) use band::{Band, Inequality};
pub(super) use block::Block;
pub(super) use budget::Budget;
pub(super) use cover::Cover;
pub(super) use lemma::{Certificate, Obstacle};
pub(super) use multiplier::{Multiplier, Role};
pub(super) use spectrum::{Spectrum, distinct};
