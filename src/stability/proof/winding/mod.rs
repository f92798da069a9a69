//! Bands on which the determinant's winding is known, though it need not be 0.
//!
//! Call a matrix *accretive* if its Hermitian part is positive definite. Eliminated without row
//! exchanges, it has all pivots in the right half-plane, so the sum of their angles is a continuous,
//! single-valued angle of its determinant. If one constant `P` makes `P (Y + L)` accretive on a whole
//! cell, the winding of `det(Y + L)` across the cell is thus a difference of two such sums. Taking
//! off the winding of each `det Y_n` leaves that of `det(I + T L)`.

mod cell;
mod characteristic;
mod chords;
mod frame;
mod matrix;
mod run;
mod shares;
mod slab;
mod total;
mod turns;

pub(crate) use cell::Failure;
pub(super) use cell::{Summand, prove};
pub(crate) use characteristic::Characteristic;
pub(crate) use chords::Chords;
pub(crate) use frame::{Corner, Frame};
pub(crate) use matrix::{Enclosed, LoopMatrix, Side, TapSize};
pub(crate) use run::Run;
pub(crate) use shares::{Bordered, Shares};
pub(super) use total::{Counted, count};
pub(crate) use total::{left_start, modes_enclosed};
pub(crate) use turns::Turns;
