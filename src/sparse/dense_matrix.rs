//! A few vectors of one length.

use std::sync::Arc;

use super::MatrixError;
use super::assemble::check_length;
use crate::comm::Ranks;
use crate::exec::memory::{self, CollectVec};

/// Vectors side by side: right-hand sides, solutions, coordinates or near-null vectors.
///
/// Cloning is cheap: clones share their storage until one of them is changed.
#[derive(Clone, Debug, PartialEq)]
pub struct DenseMatrix {
    rows: usize,
    columns: usize,
    values: Arc<Vec<f64>>,
}

impl DenseMatrix {
    /// Takes the values column after column.
    pub fn from_columns(
        rows: usize,
        columns: usize,
        values: Vec<f64>,
    ) -> Result<Self, MatrixError> {
        check_length("values", rows.saturating_mul(columns), values.len())?;
        Ok(Self { rows, columns, values: Arc::new(values) })
    }

    /// A matrix of zeros.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, values: Arc::new(memory::zeros(rows * columns)) }
    }

    /// The length of each vector.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of vectors.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// All values, column after column.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// One vector.
    ///
    /// # Panics
    /// If there is no such column.
    pub fn column(&self, column: usize) -> &[f64] {
        &self.values[column * self.rows..][..self.rows]
    }

    /// One vector, to change.
    ///
    /// # Panics
    /// If there is no such column.
    pub fn column_mut(&mut self, column: usize) -> &mut [f64] {
        &mut memory::unshared(&mut self.values)[column * self.rows..][..self.rows]
    }

    /// The rows of the `kept` ones among so many `nodes`, which have equally many rows.
    pub(crate) fn select_nodes(&self, kept: &[u32], nodes: usize) -> Self {
        let size = self.rows.checked_div(nodes).unwrap_or(0);
        let rows = |c| kept.iter().flat_map(move |&i| &self.column(c)[i as usize * size..][..size]);
        let values = (0..self.columns).flat_map(rows).copied().collect_vec();
        Self { rows: kept.len() * size, columns: self.columns, values: values.into() }
    }

    /// The columns that are not zero on every rank, if there are any. It is collective.
    pub(crate) fn without_zero_columns(self, ranks: &Ranks) -> Option<Self> {
        let is_used = |&c: &usize| ranks.any(self.column(c).iter().any(|&value| value != 0.0));
        let used = Vec::from_iter((0..self.columns).filter(is_used));
        let values = used.iter().flat_map(|&c| self.column(c)).copied().collect_vec();
        (!used.is_empty()).then(|| Self {
            rows: self.rows,
            columns: used.len(),
            values: values.into(),
        })
    }
}

impl From<Vec<f64>> for DenseMatrix {
    /// A single column.
    fn from(values: Vec<f64>) -> Self {
        Self { rows: values.len(), columns: 1, values: Arc::new(values) }
    }
}
