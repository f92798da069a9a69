mod derivatives;

use super::delay::DelayMatrix;
use super::fraction::Fraction;
use super::improper::Improper;
use super::kernel;
use super::structure::{Reduced, Structure};
use super::{System, Transfer};
use crate::linalg::modular::Modular;
use crate::polynomial::RationalMatrix;
use crate::{error::ModelError, linalg::C64, linalg::decimal};
use nalgebra::DMatrix;

/// An edge's weight `W_e(s)`. The edge adds `−W_e x_e` to the inputs of its nodes, where `x_e`
/// stacks their outputs, so a positive Laplacian weight attracts.
///
/// ```
/// use sectorial::{EdgeWeight, ModelError, Weight, s};
///
/// struct Line { susceptance: f64 }
///
/// impl EdgeWeight for Line {
///     fn weight(&self) -> Result<Weight, ModelError> {
///         Weight::undirected(self.susceptance / s())
///     }
/// }
///
/// assert_eq!(Line { susceptance: 8.0 }.symbolic()?.to_string(), "[  8/s  -8/s ]\n[ -8/s   8/s ]");
/// # Ok::<(), ModelError>(())
/// ```
pub trait EdgeWeight {
    /// The weight, with its structure.
    fn weight(&self) -> Result<Weight, ModelError>;

    /// The whole matrix `W_e` at one point.
    fn evaluate(&self, s: C64) -> Result<DMatrix<C64>, ModelError> {
        let weight = self.weight()?;
        let mut whole = weight.derivatives_at(s);
        for Channel {
            system,
            output,
            input,
        } in weight.channels()
        {
            whole += output.map(C64::from) * system.response(s)? * input.map(C64::from);
        }
        Ok(whole)
    }

    /// The edge's own modes, hidden ones included, least stable first.
    fn poles(&self) -> Result<Vec<C64>, ModelError> {
        self.weight()?.proper_part()?.poles()
    }

    /// The whole matrix `W_e`, written out.
    fn symbolic(&self) -> Result<RationalMatrix, ModelError> {
        self.weight()?.written_out()
    }
}

/// The weight of an edge, as one of a few structures around linear systems.
///
/// A weight may be improper, like the spring and damper `k + c * s()`, if each node that it acts on has
/// enough more poles than zeros to keep the loop strictly proper.
#[derive(Debug, Clone)]
pub struct Weight {
    /// Its proper part.
    declared: Declared,
    /// For each of its systems, the terms `K₁ s + K₂ s² + …` that go with it. Empty if the weight is proper.
    derivatives: Box<[Vec<DelayMatrix>]>,
}

/// The structure that the user declared. The tests use the one that is [recognised](Weight::reduced).
#[derive(Debug, Clone)]
enum Declared {
    Undirected(System),
    Directed {
        forward: System,
        backward: Option<System>,
    },
    General(System),
    Restricted(Box<Restricted>),
}

#[derive(Debug, Clone)]
struct Restricted {
    system: System,
    /// The nodes' maps side by side.
    map: DMatrix<f64>,
    ports: Vec<usize>,
}

/// One system of an edge, which contributes `output · system · input` to `W_e`.
pub(crate) struct Channel<'a> {
    pub(crate) system: &'a System,
    pub(crate) output: DMatrix<f64>,
    pub(crate) input: DMatrix<f64>,
}

fn response_of(model: impl Transfer) -> Result<Improper, ModelError> {
    match model.system() {
        Err(ModelError::Improper { .. }) => match model.expression() {
            Some(expression) => expression.response(),
            None => Improper::of(&model.symbolic()?, System::matrix),
        },
        system => system.map(Improper::from),
    }
}

/// `[first · I, second · I]`.
fn pair(d: usize, first: f64, second: f64) -> DMatrix<f64> {
    DMatrix::from_fn(d, 2 * d, |i, j| {
        if j == i {
            first
        } else if j == i + d {
            second
        } else {
            0.0
        }
    })
}

impl Weight {
    /// From responses that may be improper, and the way in which their proper parts make a weight.
    fn of<const N: usize>(
        responses: [Improper; N],
        declare: impl FnOnce([System; N]) -> Declared,
    ) -> Result<Self, ModelError> {
        for response in &responses {
            response.proper.check_square()?;
            if response.proper.is_junction() {
                response.proper.check_formula()?;
            }
        }
        let is_proper = responses
            .iter()
            .all(|response| response.derivatives.is_empty());
        let all = responses
            .iter()
            .filter(|_| !is_proper)
            .map(|response| response.derivatives.clone());
        Ok(Self {
            derivatives: all.collect(),
            declared: declare(responses.map(|response| response.proper)),
        })
    }

    /// `[[M, −M], [−M, M]]` between two nodes.
    pub fn undirected(weight: impl Transfer) -> Result<Self, ModelError> {
        Self::of([response_of(weight)?], |[system]| {
            Declared::Undirected(system)
        })
    }

    /// `[[M_nm, −M_nm], [−M_mn, M_mn]]` on an edge `[n, m]`: `forward` is `M_nm` and acts on `n`.
    /// The two are separate systems, each with its own states, even when they are equal.
    pub fn directed(forward: impl Transfer, backward: impl Transfer) -> Result<Self, ModelError> {
        let both = [response_of(forward)?, response_of(backward)?];
        let [size, other] = both.each_ref().map(|response| response.proper.inputs());
        ModelError::check_size("the size of the backward weight", size, other)?;
        Self::of(both, |[forward, backward]| Declared::Directed {
            forward,
            backward: Some(backward),
        })
    }

    /// A directed weight that acts on the edge's first node only.
    pub fn forward(weight: impl Transfer) -> Result<Self, ModelError> {
        Self::of([response_of(weight)?], |[forward]| Declared::Directed {
            forward,
            backward: None,
        })
    }

    /// Any square `W_e` over the stacked ports of one or more nodes.
    pub fn general(weight: impl Transfer) -> Result<Self, ModelError> {
        Self::of([response_of(weight)?], |[system]| Declared::General(system))
    }

    /// The same weight with these terms `K₁ s + K₂ s² + …` added to each of its systems.
    #[cfg(feature = "io")]
    pub(crate) fn with_derivatives(self, derivatives: Vec<Vec<DelayMatrix>>) -> Self {
        if derivatives.iter().all(Vec::is_empty) {
            return self;
        }
        Self {
            derivatives: derivatives.into(),
            ..self
        }
    }

    /// `Fᵀ M F`, where `F x = Σ F_n x_n` has one constant map for each node.
    ///
    /// Sheaf edges and transformers have this form, with the second map negated.
    pub fn restricted(maps: &[DMatrix<f64>], weight: impl Transfer) -> Result<Self, ModelError> {
        let response = response_of(weight)?;
        let system = &response.proper;
        for map in maps {
            ModelError::check_size("the row count of each map", system.inputs(), map.nrows())?;
        }
        let ports: Vec<usize> = maps.iter().map(DMatrix::ncols).collect();
        let map = DMatrix::from_iterator(
            system.inputs(),
            ports.iter().sum(),
            maps.iter().flatten().copied(),
        );
        System::check_shape(map.shape())?;
        ModelError::check_finite("an entry of a map", map.iter())?;
        Self::of([response], |[system]| {
            Declared::Restricted(Box::new(Restricted { system, map, ports }))
        })
    }

    /// The same weight, late by `time`.
    pub fn delayed(mut self, time: f64) -> Result<Self, ModelError> {
        if time == 0.0 {
            return Ok(self);
        }
        let ports = self.systems().map(System::outputs).max().unwrap_or(0);
        let late = DelayMatrix::of_delay(ports, time)?;
        for system in self.systems_mut() {
            *system = system.delayed(time)?;
        }
        self.derivatives
            .iter_mut()
            .flatten()
            .for_each(|gain| *gain = &late * gain);
        Ok(self)
    }

    /// The whole `W_e` as one system, with all of the edge's states. An improper weight has none.
    pub fn system(&self) -> Result<System, ModelError> {
        self.check_proper()?;
        self.proper_part()
    }

    fn proper_part(&self) -> Result<System, ModelError> {
        let nothing = System::constant(DMatrix::zeros(self.size(), self.size()))?;
        self.channels().iter().try_fold(nothing, |sum, channel| {
            sum.parallel(&channel.system.between(&channel.output, &channel.input)?)
        })
    }

    /// The structure that the tests will use between nodes with these port sizes. It is found
    /// from the coefficients, whatever was declared.
    pub fn structure(&self, ports: &[usize]) -> Result<Structure, ModelError> {
        self.check_ports(ports)?;
        Ok(self
            .reduced(ports)
            .map_or(Structure::General, |reduced| reduced.structure))
    }

    /// The weight as the tests read it; `None` if its degree is too high for a fraction.
    pub(crate) fn reduced(&self, ports: &[usize]) -> Option<Reduced> {
        match &self.declared {
            Declared::Undirected(system) => Some(Reduced::undirected(system.fraction()?.clone())),
            Declared::General(system) => Reduced::recognise(system.fraction()?.clone(), ports),
            Declared::Restricted(restricted) => Reduced::restricted(
                restricted.system.fraction()?.clone(),
                &restricted.map,
                ports,
            ),
            Declared::Directed { forward, .. } => {
                // Each system fills the rows of its own node: `[M, −M]` or `[−M, M]`.
                let d = forward.inputs();
                let mut rows = Vec::new();
                for (side, system) in self.systems().enumerate() {
                    let sign = |i: usize, j: usize| match (i / d == side, j / d == side) {
                        (true, true) => 1.0,
                        (true, false) => -1.0,
                        (false, _) => 0.0,
                    };
                    rows.push(
                        system
                            .fraction()?
                            .rearranged(2 * d, |i, j| (i % d * d + j % d, sign(i, j)))?,
                    );
                }
                Reduced::recognise(Fraction::sum((2 * d, 2 * d), rows)?, ports)
            }
        }
    }

    /// Whether the weight is exact as given, and the kernel that was recognised in it is only nearly one.
    pub(crate) fn owes_kernel_to_rounding(&self, reduced: &Reduced) -> bool {
        // The kernel is that of the weight's system, or of the whole `W_e` that two directions make.
        let (size, is_whole) = match &self.declared {
            Declared::General(system) => (system.inputs(), true),
            Declared::Undirected(system) => (system.inputs(), false),
            Declared::Restricted(restricted) => (restricted.system.inputs(), false),
            Declared::Directed { .. } => (self.size(), false),
        };
        let rank = reduced.regular_core().size();
        let is_laplacian = is_whole && reduced.is_laplacian();
        if (rank == size && !is_laplacian) || !self.systems().all(System::is_exact) {
            return false;
        }
        let responses: Vec<_> = self.systems().map(System::exact_response).collect();
        let value_at = |s: Modular| {
            if !matches!(self.declared, Declared::Directed { .. }) {
                return responses[0].at(s);
            }
            // The rows are `[M, −M]` at the first node and `[−M, M]` at the second.
            let mut whole = Vec::new();
            for (response, sign) in responses.iter().zip([1, -1].map(Modular::of_integer)) {
                for row in response.at(s).chunks_exact(size / 2) {
                    whole.extend(row.iter().map(|&entry| entry * sign));
                    whole.extend(row.iter().map(|&entry| -entry * sign));
                }
            }
            whole.resize(size * size, Modular::ZERO);
            whole
        };
        (is_laplacian && !kernel::is_exactly_laplacian(value_at, size / 2))
            || (rank < size && kernel::exact_rank(value_at, size) > rank)
    }

    /// The size of `W_e`.
    pub(crate) fn size(&self) -> usize {
        match &self.declared {
            Declared::Undirected(system)
            | Declared::Directed {
                forward: system, ..
            } => 2 * system.inputs(),
            Declared::General(system) => system.inputs(),
            Declared::Restricted(restricted) => restricted.map.ncols(),
        }
    }

    pub(crate) fn check_ports(&self, ports: &[usize]) -> Result<(), ModelError> {
        let each = |expected: &[usize]| {
            ModelError::check_size("the number of nodes", expected.len(), ports.len())?;
            for (&port, &size) in ports.iter().zip(expected) {
                ModelError::check_size("the weight's size, like its node's port,", port, size)?;
            }
            Ok(())
        };
        match &self.declared {
            Declared::Undirected(system)
            | Declared::Directed {
                forward: system, ..
            } => each(&[system.inputs(); 2]),
            Declared::Restricted(restricted) => each(&restricted.ports),
            Declared::General(system) => ModelError::check_size(
                "the matrix's size, like its nodes' ports together,",
                ports.iter().sum(),
                system.inputs(),
            ),
        }
    }

    pub(crate) fn systems(&self) -> impl Iterator<Item = &System> + Clone {
        let (first, second) = match &self.declared {
            Declared::Undirected(system) | Declared::General(system) => (system, None),
            Declared::Directed { forward, backward } => (forward, backward.as_ref()),
            Declared::Restricted(restricted) => (&restricted.system, None),
        };
        std::iter::once(first).chain(second)
    }

    pub(crate) fn systems_mut(&mut self) -> impl Iterator<Item = &mut System> {
        let (first, second) = match &mut self.declared {
            Declared::Undirected(system) | Declared::General(system) => (system, None),
            Declared::Directed { forward, backward } => (forward, backward.as_mut()),
            Declared::Restricted(restricted) => (&mut restricted.system, None),
        };
        std::iter::once(first).chain(second)
    }

    /// Whether its systems and its maps are [exact as given](System::is_exact).
    pub(crate) fn is_exact(&self) -> bool {
        let has_exact_map = match &self.declared {
            Declared::Restricted(restricted) => decimal::all_written(&restricted.map),
            _ => true,
        };
        has_exact_map && self.systems().all(System::is_exact)
    }

    pub(crate) fn channels(&self) -> Vec<Channel<'_>> {
        let symmetric = |system, input: DMatrix<f64>| {
            vec![Channel {
                system,
                output: input.transpose(),
                input,
            }]
        };
        match &self.declared {
            Declared::Undirected(system) => symmetric(system, pair(system.inputs(), 1.0, -1.0)),
            Declared::General(system) => {
                symmetric(system, DMatrix::identity(system.inputs(), system.inputs()))
            }
            Declared::Restricted(restricted) => {
                symmetric(&restricted.system, restricted.map.clone())
            }
            Declared::Directed { forward, .. } => {
                let d = forward.inputs();
                let sides = self.systems().zip([pair(d, 1.0, 0.0), pair(d, 0.0, -1.0)]);
                sides
                    .map(|(system, side)| Channel {
                        system,
                        output: side.transpose(),
                        input: pair(d, 1.0, -1.0),
                    })
                    .collect()
            }
        }
    }
}

impl EdgeWeight for Weight {
    fn weight(&self) -> Result<Weight, ModelError> {
        Ok(self.clone())
    }
}

/// Any transfer as an [undirected](Weight::undirected) edge, as in `Undirected(8.0 / s())`.
#[derive(Debug, Clone, Copy)]
pub struct Undirected<M>(pub M);

/// Two transfers as the forward and backward weights of a [directed](Weight::directed) edge.
#[derive(Debug, Clone, Copy)]
pub struct Directed<F, B>(pub F, pub B);

/// Any transfer as an edge that [acts on its first node only](Weight::forward).
#[derive(Debug, Clone, Copy)]
pub struct Forward<M>(pub M);

/// Any square transfer as a [general](Weight::general) edge, a shunt or a plain feedback loop.
#[derive(Debug, Clone, Copy)]
pub struct General<W>(pub W);

impl<M: Transfer> EdgeWeight for Undirected<M> {
    fn weight(&self) -> Result<Weight, ModelError> {
        Weight::undirected(&self.0)
    }
}

impl<F: Transfer, B: Transfer> EdgeWeight for Directed<F, B> {
    fn weight(&self) -> Result<Weight, ModelError> {
        Weight::directed(&self.0, &self.1)
    }
}

impl<M: Transfer> EdgeWeight for Forward<M> {
    fn weight(&self) -> Result<Weight, ModelError> {
        Weight::forward(&self.0)
    }
}

impl<W: Transfer> EdgeWeight for General<W> {
    fn weight(&self) -> Result<Weight, ModelError> {
        Weight::general(&self.0)
    }
}
