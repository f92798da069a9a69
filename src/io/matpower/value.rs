//! MATLAB values, as far as cases need them.

#[derive(Debug, Clone)]
pub(super) enum Value {
    Numbers(Matrix),
    /// A text, or the texts of a cell array.
    Texts(Vec<String>),
    /// A field that the grid does not depend on, set by a statement that was not evaluated.
    Unknown,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Matrix {
    pub(super) columns: usize,
    /// By rows.
    pub(super) entries: Vec<f64>,
    /// The line that each row was written on, if it was.
    pub(super) lines: Vec<usize>,
}

impl From<f64> for Matrix {
    fn from(value: f64) -> Self {
        Self::new(1, vec![value])
    }
}

/// The rows and the columns that an index picks, counted from 0.
pub(super) struct Selection {
    pub(super) rows: Vec<usize>,
    pub(super) columns: Vec<usize>,
}

impl Matrix {
    pub(super) fn new(columns: usize, entries: Vec<f64>) -> Self {
        Self {
            columns,
            entries,
            lines: Vec::new(),
        }
    }

    pub(super) fn height(&self) -> usize {
        self.entries.len().checked_div(self.columns).unwrap_or(0)
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.entries.chunks_exact(self.columns.max(1))
    }

    pub(super) fn scalar(&self) -> Option<f64> {
        if let [only] = self.entries[..] {
            Some(only)
        } else {
            None
        }
    }

    pub(super) fn map(mut self, function: impl Fn(f64) -> f64) -> Self {
        for entry in &mut self.entries {
            *entry = function(*entry);
        }
        self
    }

    pub(super) fn transposed(&self) -> Self {
        let height = self.height();
        Self::new(
            height,
            (0..self.entries.len())
                .map(|k| self.entries[k % height * self.columns + k / height])
                .collect(),
        )
    }

    /// Entry by entry; a scalar goes with any shape. `None` if the shapes differ.
    pub(super) fn zip(mut self, other: Self, operation: fn(f64, f64) -> f64) -> Option<Self> {
        match (self.scalar(), other.scalar()) {
            (_, Some(right)) => Some(self.map(|left| operation(left, right))),
            (Some(left), _) => Some(other.map(|right| operation(left, right))),
            _ if (self.columns, self.entries.len()) != (other.columns, other.entries.len()) => None,
            _ => {
                for (left, right) in self.entries.iter_mut().zip(other.entries) {
                    *left = operation(*left, right);
                }
                Some(self)
            }
        }
    }

    fn places(
        Selection { rows, columns }: &Selection,
        width: usize,
    ) -> impl Iterator<Item = usize> {
        rows.iter()
            .flat_map(move |row| columns.iter().map(move |column| row * width + column))
    }

    pub(super) fn select(&self, selection: &Selection) -> Self {
        Self::new(
            selection.columns.len(),
            Self::places(selection, self.columns)
                .map(|k| self.entries[k])
                .collect(),
        )
    }

    /// Tells whether the value has the selection's shape, or is a scalar.
    pub(super) fn assign(&mut self, selection: &Selection, value: &Self) -> bool {
        let height = selection.rows.len();
        let width = selection.columns.len();
        let both_vectors = height.min(width) == 1 && value.height().min(value.columns) == 1;
        let fits = value.scalar().is_some()
            || (value.entries.len() == height * width && (value.columns == width || both_vectors));
        if fits {
            for (k, &entry) in
                Self::places(selection, self.columns).zip(value.entries.iter().cycle())
            {
                self.entries[k] = entry;
            }
        }
        fits
    }
}
