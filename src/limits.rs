//! The sizes past which input is refused, or a method gives up, quickly and with a reason.

/// Bytes in a case, graph or table file.
pub const FILE_BYTES: usize = 256 << 20;
/// Bytes in a model file.
pub const MODEL_FILE_BYTES: usize = 64 << 20;
/// Keys and brackets in a TOML model file, with four commas or lines counting as one. Each takes
/// up to a kilobyte in the syntax tree.
pub const TOML_ITEMS: usize = 3_000_000;
/// Nodes in a network.
pub const NODES: usize = 2_000_000;
/// Edges in a network.
pub const EDGES: usize = 4_000_000;
/// Inputs or outputs of one node, edge or motif.
pub const PORTS: usize = 256;
/// States of one node or edge.
pub const STATES: usize = 1_000;
/// Degree of an expression, and of a component that a certificate can bound.
pub const DEGREE: usize = 64;
/// How many more zeros than poles an improper edge may have.
pub const DERIVATIVES: usize = 8;
/// Different delays in one node, edge or motif, sums of them included.
pub const DELAYS: usize = 64;
/// A delay is 0, or within this factor of 1.
pub const DELAY_RANGE: f64 = 1e18;
/// Radians up to which the turning of a delay is followed: the frequency times the delay.
pub const DELAY_ANGLE: f64 = 5e4;
/// Samples in a scan.
pub const SCAN_ROWS: usize = 100_000;
/// Ports of a scan.
pub const SCAN_PORTS: usize = 24;
/// Depth of parentheses, signs and powers in an expression, and of the elements of a graph file.
pub const NESTING: usize = 100;
/// Size of the decimal exponent of a number in an expression.
pub const EXPONENT: usize = 400;
/// Bits in the numerator or denominator of an exact number.
pub const EXACT_BITS: usize = 8_192;
/// States in one strong component for dense eigenvalues.
pub const DENSE_STATES: usize = 10_000;
/// Rows of a coupling that is written out symbolically.
pub const SYMBOLIC_PORTS: usize = 64;
/// Entries in a triangular factor of a sparse matrix.
pub const FACTOR_ENTRIES: usize = 40_000_000;
/// Cells that one component may use to prove one band.
pub const CELLS: usize = 200_000;
/// Frequencies at which one certificate may look for a new band.
pub const PROBES: usize = 50_000;
/// Sparse factorisations in one count of poles.
pub const FACTORISATIONS: usize = 400_000;
