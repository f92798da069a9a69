use crate::linalg::{C64, ZERO, small};
use crate::tolerance::{ROUNDING, STRICT};
use nalgebra::Matrix2;

/// The smallest and largest phase of a matrix, in radians.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "io", derive(serde::Serialize))]
pub struct Sector {
    /// The smallest phase.
    pub min: f64,
    /// The largest phase.
    pub max: f64,
}

impl Sector {
    /// The phase centre.
    pub fn centre(self) -> f64 {
        0.5 * (self.min + self.max)
    }

    /// The angle between the smallest and the largest phase.
    pub fn width(self) -> f64 {
        self.max - self.min
    }

    /// Both phases of a 2×2 matrix in closed form, without allocating; `None` if it has none.
    pub fn of_2x2(matrix: &Matrix2<C64>) -> Option<Self> {
        Self::of(&[matrix.m11, matrix.m12, matrix.m21, matrix.m22], 2)
    }

    pub(crate) fn around(centre: f64, half_width: f64) -> Self {
        Self {
            min: centre - half_width,
            max: centre + half_width,
        }
    }

    /// The sector of a matrix stored by rows; `None` if it is zero or not semi-sectorial.
    #[inline]
    pub(crate) fn of(a: &[C64], n: usize) -> Option<Self> {
        match n {
            1 => (a[0] != ZERO && a[0].is_finite()).then(|| Self::around(a[0].arg(), 0.0)),
            2 => closed_form(a).map(|(sector, _)| sector),
            _ if !a.iter().all(|z| z.is_finite()) => None,
            _ => {
                let (_, values) = super::general::phases(&small::to_matrix(a, n));
                Some(Self {
                    min: *values.last()?,
                    max: *values.first()?,
                })
            }
        }
    }

    /// The sector of a 2×2 matrix that is sectorial beyond doubt.
    pub(super) fn clearly(a: &[C64]) -> Option<Self> {
        closed_form(a).and_then(|(sector, clear)| clear.then_some(sector))
    }
}

/// For `A = T† diag(e^{i(γ ± δ)}) T`, the angle of `det A` is `2γ`. With `e^{−iγ} A = H + iK`,
/// `det H = |det A| cos² δ` and `det K = −|det A| sin² δ`.
#[inline]
fn closed_form(a: &[C64]) -> Option<(Sector, bool)> {
    let scale = 1.0 / small::magnitude(&a[..4]);
    let [p, q, r, t] = [a[0] * scale, a[1] * scale, a[2] * scale, a[3] * scale];
    let determinant = p * t - q * r;
    let size = determinant.norm_sqr().sqrt();
    if size <= ROUNDING {
        // Rank one: semi-sectorial only as a multiple of a projector.
        let unit = (p + t).conj();
        let defect = (q * unit - (r * unit).conj()).norm_sqr() + (p * unit).im.powi(2);
        return (defect < STRICT.powi(2) && unit.norm_sqr() > STRICT)
            .then(|| (Sector::around(-unit.arg(), 0.0), false));
    }
    // The bisector of 1 and det/|det|, in the form that does not cancel.
    let half = if determinant.re >= 0.0 {
        C64::new(size + determinant.re, determinant.im)
    } else {
        C64::new(determinant.im, size - determinant.re)
    };
    let mut back = half.conj() / half.norm_sqr().sqrt();
    if (back * (p + t)).re < 0.0 {
        back = -back;
    }
    let [p, q, r, t] = [p * back, q * back, r * back, t * back];
    let even = p.re * t.re - 0.25 * (q + r.conj()).norm_sqr();
    let odd = 0.25 * (q - r.conj()).norm_sqr() - p.im * t.im;
    let half_width = || odd.max(0.0).sqrt().atan2(even.max(0.0).sqrt());
    (even >= -ROUNDING).then(|| (Sector::around(-back.arg(), half_width()), even > STRICT))
}
