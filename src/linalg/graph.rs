//! The block structure of a sparse matrix, read from its graph.

/// The strongly connected components of a directed graph.
pub(crate) struct StrongComponents {
    /// The component that each vertex belongs to.
    pub(crate) label: Vec<usize>,
    /// The vertices of each component, ascending.
    pub(crate) members: Vec<Vec<usize>>,
}

impl StrongComponents {
    /// Each vertex's position among the members of its component.
    pub(crate) fn positions(&self) -> Vec<usize> {
        let mut positions = vec![0; self.label.len()];
        for members in &self.members {
            for (position, &vertex) in members.iter().enumerate() {
                positions[vertex] = position;
            }
        }
        positions
    }
}

const UNSEEN: usize = usize::MAX;

/// Tarjan's algorithm, with an explicit stack because paths can be a million vertices long.
pub(crate) fn strong_components(n: usize, arcs: &[(usize, usize)]) -> StrongComponents {
    let (start, heads) = adjacency(n, arcs);
    let mut next_arc = start.clone();
    // When each vertex was first seen, and the earliest open vertex that it is known to reach.
    let mut visit = vec![UNSEEN; n];
    let mut lowest = vec![0; n];
    let mut label = vec![UNSEEN; n];
    // The path of the depth-first search, and the vertices seen that have no component yet.
    let mut path = Vec::new();
    let mut open = Vec::new();
    let mut members = Vec::new();
    let mut clock = 0;
    for root in 0..n {
        if visit[root] == UNSEEN {
            path.push(root);
        }
        while let Some(&vertex) = path.last() {
            if visit[vertex] == UNSEEN {
                visit[vertex] = clock;
                lowest[vertex] = clock;
                clock += 1;
                open.push(vertex);
            }
            if next_arc[vertex] < start[vertex + 1] {
                let head = heads[next_arc[vertex]];
                if visit[head] == UNSEEN {
                    // The arc is looked at again when the search comes back.
                    path.push(head);
                    continue;
                }
                if label[head] == UNSEEN {
                    lowest[vertex] = lowest[vertex].min(lowest[head]);
                }
                next_arc[vertex] += 1;
                continue;
            }
            path.pop();
            // A vertex that reaches nothing earlier closes a component: itself and all opened since.
            if lowest[vertex] == visit[vertex] {
                let mut component =
                    open.split_off(open.iter().rposition(|&v| v == vertex).unwrap_or(0));
                component.sort_unstable();
                for &v in &component {
                    label[v] = members.len();
                }
                members.push(component);
            }
        }
    }
    StrongComponents { label, members }
}

/// The connected components when the direction of arcs is ignored.
pub(crate) fn connected_components(
    n: usize,
    arcs: impl Iterator<Item = (usize, usize)>,
) -> StrongComponents {
    let both: Vec<_> = arcs.flat_map(|(i, j)| [(i, j), (j, i)]).collect();
    strong_components(n, &both)
}

/// Compressed adjacency lists: the heads of vertex `v` are `heads[start[v]..start[v + 1]]`.
pub(crate) fn adjacency(n: usize, arcs: &[(usize, usize)]) -> (Vec<usize>, Vec<usize>) {
    let mut start = vec![0; n + 1];
    for &(tail, _) in arcs {
        start[tail + 1] += 1;
    }
    for v in 0..n {
        start[v + 1] += start[v];
    }
    let mut free = start.clone();
    let mut heads = vec![0; arcs.len()];
    for &(tail, head) in arcs {
        heads[free[tail]] = head;
        free[tail] += 1;
    }
    (start, heads)
}

/// A bound on the spectral radius of a matrix `M` whose entries are not negative.
///
/// It is the largest `(M x)_i/x_i`, which bounds it for any positive `x`; the iteration only seeks a good one.
pub(crate) fn bound_on_spectral_radius(size: usize, entries: &[(usize, usize, f64)]) -> f64 {
    const ROUNDS: usize = 60;
    /// Keeps the vector positive.
    const FLOOR: f64 = 1e-150;
    let mut vector = vec![1.0; size];
    let mut radius = f64::INFINITY;
    for _ in 0..ROUNDS {
        let mut image = vec![0.0; size];
        for &(row, column, value) in entries {
            image[row] += value * vector[column];
        }
        let largest = image
            .iter()
            .zip(&vector)
            .map(|(y, x)| y / x)
            .fold(0.0, f64::max);
        radius = radius.min(largest);
        if !largest.is_normal() {
            break;
        }
        // The geometric mean settles where the plain power method would cycle.
        vector
            .iter_mut()
            .zip(&image)
            .for_each(|(x, y)| *x = (*x * y / largest).sqrt().max(FLOOR));
    }
    radius
}
