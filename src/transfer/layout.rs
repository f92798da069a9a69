//! How the coefficients of a fraction `N(s)/d(s)` lie in one list of numbers.
//!
//! The list has one *term* for each power of `s`, in ascending order. A term holds the entries of
//! `N` by rows, then `d`, then the *magnitude*: the size that the rounding error of `N` scales with.

/// The places within a term. The numerator takes `0..entries`.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub(super) entries: usize,
}

impl Layout {
    pub(super) const SCALAR: Self = Self::of_shape((1, 1));
    pub(super) const TWO_BY_TWO: Self = Self::of_shape((2, 2));
    pub(super) const FOUR_BY_FOUR: Self = Self::of_shape((4, 4));

    pub(super) const fn of_shape((rows, columns): (usize, usize)) -> Self {
        Self {
            entries: rows * columns,
        }
    }

    /// The layout whose terms are this long.
    pub(super) const fn of_width(width: usize) -> Self {
        Self { entries: width - 2 }
    }

    pub(super) const fn denominator(self) -> usize {
        self.entries
    }

    pub(super) const fn magnitude(self) -> usize {
        self.entries + 1
    }

    /// The length of a term.
    pub(super) const fn width(self) -> usize {
        self.entries + 2
    }

    /// The coefficients of the polynomial at one place, by ascending power.
    #[inline]
    pub(super) fn polynomial(
        self,
        terms: &[f64],
        place: usize,
    ) -> impl DoubleEndedIterator<Item = f64> {
        terms.iter().skip(place).step_by(self.width()).copied()
    }
}

/// Appends the term of the next power.
pub(super) fn push_term(
    terms: &mut Vec<f64>,
    numerator: impl IntoIterator<Item = f64>,
    denominator: f64,
    magnitude: f64,
) {
    terms.extend(numerator);
    terms.push(denominator);
    terms.push(magnitude);
}
