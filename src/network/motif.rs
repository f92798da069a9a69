//! Groups of edges that the local tests treat as one.

use super::parts::{Parts, Source};
use super::{EdgeId, Motif, Network};
use crate::error::{Error, ModelError};

impl Network {
    /// Groups edges into a motif, which the local tests treat as one edge: the sum of their weights.
    ///
    /// The dynamics do not change. An edge can belong to one motif only.
    ///
    /// ```
    /// use sectorial::{Forward, Method, Network, Verdict, s};
    ///
    /// let mut network = Network::new();
    /// let [a, b, c] = ["a", "b", "c"].map(|name| network.add_node(name, 1.0 / s()).unwrap());
    /// let cycle = [[a, b], [b, c], [c, a]].map(|ends| network.add_edge(ends, Forward(1.0)).unwrap());
    /// assert_eq!(network.check_with(Method::Local)?.verdict, Verdict::Inconclusive);
    /// network.add_motif("cycle", cycle)?;
    /// assert_eq!(network.check_with(Method::Local)?.verdict, Verdict::Stable);
    /// # Ok::<(), sectorial::Error>(())
    /// ```
    pub fn add_motif(
        &mut self,
        name: impl Into<String>,
        edges: impl IntoIterator<Item = EdgeId>,
    ) -> Result<(), Error> {
        let name = name.into();
        let mut edges: Vec<usize> = edges.into_iter().map(EdgeId::index).collect();
        edges.sort_unstable();
        for (position, &k) in edges.iter().enumerate() {
            let Some(edge) = self.edges.get(k) else {
                return Err(Error::Unknown {
                    what: "edge",
                    name: format!("#{k}"),
                });
            };
            if edge.in_motif || (position > 0 && edges[position - 1] == k) {
                return Err(Error::Duplicate {
                    what: "motif member",
                    name: self.name(Source::Edge(k as u32)),
                });
            }
        }
        if let Err(cause) = self.parts.summed(&edges) {
            return Err(Error::Edge { name, cause });
        }
        if self.parts.sum_may_lose_a_term(&edges) {
            self.rounded_kernel
                .get_or_insert(Source::Motif(self.motifs.len() as u32));
        }
        edges.iter().for_each(|&k| self.edges[k].in_motif = true);
        self.motifs.push(Motif { name, edges });
        Ok(())
    }

    /// The parts with each motif in place of its edges; `None` if there are no motifs.
    pub(crate) fn grouped_parts(&self) -> Result<Option<Parts>, ModelError> {
        if self.motifs.is_empty() {
            return Ok(None);
        }
        let mut grouped = Parts::default();
        for node in &self.parts.nodes {
            grouped.push_node(node.transfer.clone(), node.states, node.source);
        }
        for (part, edge) in self.parts.edges.iter().zip(&self.edges) {
            if !edge.in_motif {
                grouped.push_edge(part.weight.clone(), part.nodes.to_vec(), part.source);
            }
        }
        for (motif, k) in self.motifs.iter().zip(0..) {
            let (weight, nodes) = self.parts.summed(&motif.edges)?;
            grouped.push_edge(weight, nodes, Source::Motif(k));
        }
        Ok(Some(grouped))
    }
}
