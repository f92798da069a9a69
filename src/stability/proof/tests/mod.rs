//! One file for each test. It opens with the inequality, and gives a function that sets it up on a
//! block, or returns `None` if the block does not meet its assumptions. `Y_n` is `T_n⁻¹`.

pub(crate) mod balancing;
pub(crate) mod block_balancing;
pub(crate) mod coupling_gain;
pub(crate) mod coupling_phase;
pub(crate) mod gain;
pub(crate) mod normal;
pub(crate) mod phase;
pub(crate) mod quasi_local;
pub(crate) mod sector;
pub(crate) mod shortage;
pub(crate) mod skar;
pub(crate) mod uniform_gain;
pub(crate) mod whole_network;
