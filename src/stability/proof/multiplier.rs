//! The multiplier `P` of a band: a turn `e^{iθ}`, perhaps times a matrix common to all ports.

use crate::linalg::{C64, ONE, ZERO, small};
use crate::transfer::fraction::Fraction;
use crate::transfer::structure::Reduced;
use nalgebra::{DMatrix, dmatrix};
use std::sync::Arc;

/// A matrix this close to `a I + b J` is replaced by it, so that it commutes with transformers.
const NEARLY_CONFORMAL: f64 = 1e-9;

/// Both the turn and the matrix have norm 1, so a multiplier enlarges no error.
#[derive(Debug, Clone)]
pub(crate) struct Multiplier {
    turn: C64,
    matrix: Option<Arc<Common>>,
}

#[derive(Debug)]
struct Common {
    size: usize,
    entries: Vec<C64>,
    is_conformal: bool,
}

/// Which side of the loop a component is on.
#[derive(Clone, Copy)]
pub(crate) enum Role {
    Node,
    Edge,
}

impl Multiplier {
    pub(crate) const IDENTITY: Self = Self {
        turn: ONE,
        matrix: None,
    };

    /// The plane rotation `R(angle)`.
    pub(crate) fn rotation(angle: f64) -> Self {
        let (sin, cos) = angle.sin_cos();
        match Self::of(&dmatrix![cos, -sin; sin, cos].map(C64::from)) {
            Some(rotation) if angle != 0.0 => rotation,
            _ => Self::IDENTITY,
        }
    }

    /// A square matrix, scaled to norm 1; `None` if it is zero or not finite.
    pub(crate) fn of(matrix: &DMatrix<C64>) -> Option<Self> {
        let size = matrix.nrows();
        let mut entries = small::by_rows(matrix);
        let scale = small::magnitude(&entries);
        let is_conformal = size == 2
            && (entries[0] - entries[3]).norm() + (entries[1] + entries[2]).norm()
                <= NEARLY_CONFORMAL * scale;
        if is_conformal {
            entries[3] = entries[0];
            entries[2] = -entries[1];
        }
        let norm = small::norm(&entries, size);
        if !scale.is_normal() || !norm.is_normal() {
            return None;
        }
        entries.iter_mut().for_each(|entry| *entry /= norm);
        Some(Self {
            turn: ONE,
            matrix: Some(Arc::new(Common {
                size,
                entries,
                is_conformal,
            })),
        })
    }

    /// The same matrix with another turn, which must have modulus 1.
    pub(crate) fn turned(&self, turn: C64) -> Self {
        Self {
            turn,
            matrix: self.matrix.clone(),
        }
    }

    /// The matrix of the absolute values of the entries.
    pub(super) fn absolute(&self) -> Self {
        let absolute = |matrix: &Arc<Common>| {
            let entries = matrix
                .entries
                .iter()
                .map(|entry| entry.l1_norm().into())
                .collect();
            Arc::new(Common {
                size: matrix.size,
                entries,
                is_conformal: false,
            })
        };
        Self {
            turn: ONE,
            matrix: self.matrix.as_ref().map(absolute),
        }
    }

    #[inline]
    pub(crate) fn turn(&self) -> C64 {
        self.turn
    }

    /// The size of the matrix, if there is one.
    pub(super) fn size(&self) -> Option<usize> {
        self.matrix.as_ref().map(|matrix| matrix.size)
    }

    pub(crate) fn is_scalar(&self) -> bool {
        self.matrix.is_none()
    }

    /// The fraction that stands for an edge under this multiplier, and the factor `‖F‖²` that goes
    /// with it. The kernel may be left out only if the multiplier commutes with the edge's map.
    #[inline]
    pub(crate) fn operand<'a>(&self, weight: &'a Reduced) -> (&'a Fraction, f64) {
        let Some(matrix) = &self.matrix else {
            return (weight.regular_core(), weight.gain());
        };
        match weight.map() {
            Some(map) if !(map.portwise || (matrix.is_conformal && map.conformal)) => {
                (&map.whole, 1.0)
            }
            _ => (&weight.core, weight.gain()),
        }
    }

    /// The matrix whose Hermitian part, after the turn, must be positive: `(I ⊗ P) W` for an edge,
    /// and `T† P` for a node. The latter is congruent to `P T⁻¹`, and needs no inverse.
    #[inline]
    pub(crate) fn form<'a>(
        &self,
        role: Role,
        x: &'a [C64],
        n: usize,
        buffer: &'a mut Vec<C64>,
    ) -> &'a [C64] {
        if let (Role::Edge, None) = (role, &self.matrix) {
            return x;
        }
        buffer.resize(n * n, ZERO);
        // With a constant size, the compiler unrolls the loops over the entries.
        match n {
            1 => self.write_form(role, x, 1, buffer),
            2 => self.write_form(role, x, 2, buffer),
            n => self.write_form(role, x, n, buffer),
        }
        buffer
    }

    #[inline(always)]
    fn write_form(&self, role: Role, x: &[C64], n: usize, form: &mut [C64]) {
        let x = &x[..n * n];
        match (role, &self.matrix) {
            (Role::Edge, None) => form.copy_from_slice(x),
            (Role::Edge, Some(matrix)) => {
                small::multiply_blocks(&matrix.entries, matrix.size, x, n, form)
            }
            (Role::Node, Some(matrix)) => small::adjoint_times(x, &matrix.entries, n, form),
            (Role::Node, None) => {
                for i in 0..n {
                    for j in 0..n {
                        form[i * n + j] = x[j * n + i].conj();
                    }
                }
            }
        }
    }

    /// The least eigenvalue of the Hermitian part of that form, with the turn.
    #[inline(always)]
    pub(crate) fn least(&self, role: Role, x: &[C64], n: usize, buffer: &mut Vec<C64>) -> f64 {
        if n == 2 {
            // On the stack, the compiler can keep the form in registers.
            let mut form = [ZERO; 4];
            self.write_form(role, x, 2, &mut form);
            return small::least_hermitian(self.turn, &form, 2);
        }
        small::least_hermitian(self.turn, self.form(role, x, n, buffer), n)
    }

    /// `P` itself at a port of size `n`, by rows.
    pub(crate) fn write(&self, n: usize, out: &mut [C64]) {
        match &self.matrix {
            Some(matrix) => out
                .iter_mut()
                .zip(&matrix.entries)
                .for_each(|(entry, x)| *entry = self.turn * x),
            None => {
                out.fill(ZERO);
                out.iter_mut()
                    .step_by(n + 1)
                    .for_each(|entry| *entry = self.turn);
            }
        }
    }
}
