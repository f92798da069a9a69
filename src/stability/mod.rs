//! The methods that decide stability, and their reports. `docs/code.md` has a map.

mod certify;
mod check;
mod count;
mod determinant;
mod evidence;
mod explain;
mod modes;
mod neutral;
mod options;
mod poles;
mod proof;
mod report;
mod rotation;
mod scans;
mod search;
mod sweep;
mod threshold;

pub use modes::ModeOptions;
pub use options::{Options, Progress};
#[cfg(feature = "plot")]
pub(crate) use report::number;
pub use report::{
    Band, Breach, Condition, Deviation, Fault, Indentation, Kind, Listing, Loss, Method, Mode,
    Modes, Motion, Pole, Poles, Report, Rotation, Share, Test, Threshold, Verdict, Work,
};
pub use sweep::{Curve, Envelope, Response, Sample};
pub use threshold::{explain_threshold, threshold};
