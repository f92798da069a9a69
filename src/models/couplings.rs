//! Edges that are a constant pattern around any transfer.

use crate::{EdgeWeight, ModelError, System, Transfer, Weight, limits};
use nalgebra::DMatrix;

/// Adjacency coupling `[[0, M], [M, 0]]`. Each direction has its own copy of `M`'s states.
#[derive(Debug, Clone, Copy)]
pub struct Adjacency<M>(pub M);

/// A sheaf edge: it pulls `F_n x_n` and `F_m x_m` together with the weight `M`.
///
/// The nodes may differ in size; both maps have as many rows as `M`.
#[derive(Debug, Clone)]
pub struct Sheaf<M> {
    /// The restriction map `F_n` of the first node.
    pub first: DMatrix<f64>,
    /// The restriction map `F_m` of the second.
    pub second: DMatrix<f64>,
    /// The weight `M`.
    pub weight: M,
}

/// A hyperedge that pulls each of its `k` nodes toward their mean: `(I − 11ᵀ/k) ⊗ M`.
///
/// It has `k − 1` copies of `M`'s states, one for each way in which the nodes can disagree.
#[derive(Debug, Clone, Copy)]
pub struct Hyperedge<M> {
    /// The number `k` of nodes, at least 2.
    pub nodes: usize,
    /// The weight `M`.
    pub weight: M,
}

/// Copies of a system: copy `k` reads block `k` and writes block `target(k)`.
fn copies(
    system: &System,
    count: usize,
    target: impl Fn(usize) -> usize,
) -> Result<System, ModelError> {
    let identity = DMatrix::<f64>::identity(count, count);
    let moved = DMatrix::from_fn(count, count, |i, k| f64::from(i == target(k)));
    let [a, b, c, d] = system.realisation();
    let [a, b] = [a, b].map(|matrix| matrix.map(|block| identity.kronecker(block)));
    let [c, d] = [c, d].map(|matrix| matrix.map(|block| moved.kronecker(block)));
    System::joined([a, b, c, d], &vec![system; count])
}

impl<M: Transfer> EdgeWeight for Adjacency<M> {
    fn weight(&self) -> Result<Weight, ModelError> {
        Weight::general(copies(&self.0.system()?, 2, |k| 1 - k)?)
    }
}

impl<M: Transfer> EdgeWeight for Sheaf<M> {
    fn weight(&self) -> Result<Weight, ModelError> {
        Weight::restricted(&[self.first.clone(), -&self.second], &self.weight)
    }
}

impl<M: Transfer> EdgeWeight for Hyperedge<M> {
    fn weight(&self) -> Result<Weight, ModelError> {
        let system = self.weight.system()?;
        let k = self.nodes;
        super::require(k >= 2, "the number of nodes", k as f64, "at least 2")?;
        ModelError::check_limit(
            "the number of ports",
            k.saturating_mul(system.inputs()),
            limits::PORTS,
        )?;
        ModelError::check_limit(
            "the number of states",
            (k - 1) * system.states(),
            limits::STATES,
        )?;
        // Row r compares node r + 1 with the mean of those before it; the rows are orthonormal.
        let contrast = |r: usize, node: usize| {
            let count = (r + 1) as f64;
            (if node <= r {
                1.0
            } else if node == r + 1 {
                -count
            } else {
                0.0
            }) / (count * (count + 1.0)).sqrt()
        };
        let identity = DMatrix::<f64>::identity(system.inputs(), system.inputs());
        let maps: Vec<_> = (0..k)
            .map(|node| DMatrix::from_fn(k - 1, 1, |r, _| contrast(r, node)).kronecker(&identity))
            .collect();
        Weight::restricted(&maps, copies(&system, k - 1, |k| k)?)
    }
}
