//! The rotation by the mean impedance angle, as data.

/// The common rotation `R(ζ)` that best aligns the edges at zero frequency. Angles are in radians.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Rotation {
    /// The unweighted mean `ζ` of the edges' impedance angles.
    pub angle: f64,
    /// Each edge's deviation from it, largest first.
    pub deviations: Vec<Deviation>,
}

/// How far one edge's impedance angle is from the mean.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Deviation {
    /// The edge's name.
    pub edge: String,
    /// `δζ_e`. The rotated edge has the phases `±δζ_e` at zero frequency.
    pub angle: f64,
    /// The phase margin at zero frequency that the nodes lose to this edge alone: `|δζ_e|` on each side.
    pub cost: f64,
    /// The margin on each side that aligning this edge, and all that deviate more, would win back.
    pub recoverable: f64,
}
