//! Power grids from MATPOWER tables: the power flow, and two dynamic models on top of it.
//!
//! ```
//! use sectorial::grid::{Case, Study};
//! use sectorial::Verdict;
//!
//! let buses = [[1.0, 3.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 0.0], [2.0, 1.0, 50.0, 10.0, 0.0, 0.0, 1.0, 1.0, 0.0]];
//! let generators = [[1.0, 50.0, 0.0, 99.0, -99.0, 1.0, 100.0, 1.0, 100.0]];
//! let branches = [[1.0, 2.0, 0.01, 0.1, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0]];
//! let case = Case::new(100.0, &buses, &generators, &branches)?;
//! let mut study = Study::droop(&case);
//! study.set("kp", 0.02)?;
//! assert_eq!(study.network()?.check()?.verdict, Verdict::Stable);
//! # Ok::<(), sectorial::Error>(())
//! ```

mod build;
mod case;
mod droop;
mod flow;
mod start;
mod study;
mod swing;

pub use case::Case;
#[cfg(feature = "io")]
pub(crate) use case::Table;
pub use flow::BusVoltage;
pub use study::Study;
