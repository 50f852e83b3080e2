//! What precedes the numbers: the form of the factors, the ordering, and what factoring should cost.

use std::sync::Arc;
use std::time::Instant;

use super::estimate::{self, Size};
use super::front::Form;
use super::graph::Graph;
use super::ordering::Ordering;
use super::scalar::Scalar;
use super::tree::Tree;
use crate::sparse::{Matching, Matrix, MatrixKind, Pattern};
use crate::tuning::cost::PRODUCT_PER_ENTRY;
use crate::tuning::direct::{
    BYTES_PER_MATRIX_ENTRY, FRONTS_SHARE, PIVOT_THRESHOLD, ROWS_PER_MISSING_PIVOT,
    SINGLE_FAILURE_CHANCE, SINGLE_SOLVES,
};

/// An ordering, and what factoring in it should cost.
pub(crate) struct Analysis {
    pub(super) kind: MatrixKind,
    /// The form of the factors. It is L D U also where the pivots do not allow the matrix's symmetry.
    pub(super) form: Form,
    /// The matrix's pattern. That of a complex one has each entry once.
    pattern: Arc<Pattern>,
    /// The order of rows, if the pivots are expected near a weighted matching and not on the diagonal.
    pub(super) rows: Option<Vec<u32>>,
    pub(super) graph: Graph,
    pub(super) ordering: Ordering,
    /// How many times the planned work delayed pivots are expected to take.
    delay_factor: f64,
    /// The time that it has taken. Nothing is decided by that.
    pub(super) seconds: f64,
}

impl Analysis {
    /// Chooses a form for a matrix's factors, and orders it.
    pub fn new(matrix: &Matrix, kind: MatrixKind) -> Self {
        let start = Instant::now();
        let magnitudes = &match kind.is_complex() {
            true => matrix.mapped_to_real(&matrix.complex_pattern(), Scalar::magnitude),
            false => matrix.clone(),
        };
        let form = Form::of(kind);
        let is_matched = form == Form::General && lacks_pivots(magnitudes);
        Self::ordered(magnitudes, (kind, form), is_matched, start)
    }

    /// The analysis for L D U with pivots near a weighted matching, which serves any matrix.
    pub(super) fn matched(magnitudes: &Matrix, kind: MatrixKind) -> Self {
        Self::ordered(magnitudes, (kind, Form::General), true, Instant::now())
    }

    fn ordered(
        magnitudes: &Matrix,
        (kind, form): (MatrixKind, Form),
        is_matched: bool,
        start: Instant,
    ) -> Self {
        let rows = is_matched.then(|| Matching::new(magnitudes).rows);
        let graph = Graph::new(&in_order(magnitudes, &rows));
        let ordering = Ordering::new(&graph, (form.triangles() * kind.parts().pow(2)) as f64);
        let delay_factor = if is_matched { 1.0 } else { estimate::delay_factor(magnitudes, 1) };
        let (pattern, seconds) = (magnitudes.pattern().clone(), start.elapsed().as_secs_f64());
        Self { kind, form, pattern, rows, graph, ordering, delay_factor, seconds }
    }

    /// A real matrix whose entries have the magnitudes of those of a matrix with the analysed pattern.
    pub(super) fn magnitudes(&self, matrix: &Matrix) -> Matrix {
        if self.kind.is_complex() {
            matrix.mapped_to_real(&self.pattern, Scalar::magnitude)
        } else {
            matrix.clone()
        }
    }

    /// Plans the fronts.
    pub(super) fn tree(&self, magnitudes: &Matrix) -> Tree {
        Tree::new(&in_order(magnitudes, &self.rows), &self.graph, &self.ordering, self.form)
    }

    /// The size of a factorisation whose factors have so many `entries` and take so many `products`.
    pub(super) fn size(&self, entries: f64, products: f64, is_single: bool) -> Size {
        let (unknowns, matrix_entries) = (self.pattern.rows(), self.pattern.entries());
        let (is_complex, form) = (self.kind.is_complex(), self.form);
        Size { unknowns, matrix_entries, entries, products, form, is_complex, is_single }
    }

    /// The size as planned, times a `factor`.
    fn planned(&self, factor: f64, is_single: bool) -> Size {
        let factor = factor * self.form.triangles() as f64;
        self.size(factor * self.ordering.entries, factor * self.ordering.products, is_single)
    }

    /// The bytes of memory that factoring takes in one precision: the factors, the fronts and the tree.
    pub fn bytes_in(&self, is_single: bool) -> usize {
        let size = self.planned(1.0, is_single);
        ((1.0 + FRONTS_SHARE) * size.entries * size.entry_bytes()) as usize
            + BYTES_PER_MATRIX_ENTRY * size.matrix_entries
    }

    /// The bytes of memory that factoring takes in `f64`, which may prove necessary.
    pub fn bytes(&self) -> usize {
        self.bytes_in(false)
    }

    /// The expected time to factor the matrix in `f64`, in bytes streamed.
    pub fn factor_work(&self) -> f64 {
        self.planned(self.delay_factor, false).factor_work()
    }

    /// The expected time of a solve with those factors, in bytes streamed.
    pub fn solve_work(&self) -> f64 {
        self.planned(1.0, false).solve_work()
    }

    /// Whether factors in `f32` should save more than their trial, their refinement and their risk take, or only
    /// they fit in `max_bytes`.
    pub fn favours_single(&self, max_bytes: usize) -> bool {
        let product = PRODUCT_PER_ENTRY * (self.kind.parts() * self.pattern.entries()) as f64;
        let single = self.planned(self.delay_factor, true).factor_work()
            + SINGLE_SOLVES * (self.planned(1.0, true).solve_work() + product);
        single < (1.0 - SINGLE_FAILURE_CHANCE) * (self.factor_work() + self.solve_work() + product)
            || (self.bytes_in(true)..self.bytes()).contains(&max_bytes)
    }
}

/// Whether so many unknowns lack a pivot near the diagonal that a matching costs less than their delays.
fn lacks_pivots(matrix: &Matrix) -> bool {
    // An unknown with no diagonal gets one from eliminating a neighbour coupled both ways.
    let has_pivot = |i: usize| {
        let (columns, values) = matrix.row(i);
        let large = PIVOT_THRESHOLD * matrix.largest_in_row(i);
        let mutual = |(&j, a): (&u32, &f64)| a.abs() >= large && matrix.get(j as usize, i) != 0.0;
        columns.iter().zip(values).any(mutual)
    };
    ROWS_PER_MISSING_PIVOT * (0..matrix.rows()).filter(|&i| !has_pivot(i)).count() > matrix.rows()
}

/// The pattern of a matrix with its rows in the given order, if there is one.
fn in_order(matrix: &Matrix, rows: &Option<Vec<u32>>) -> Arc<Pattern> {
    rows.as_ref().map_or_else(|| matrix.clone(), |rows| matrix.select_rows(rows)).pattern().clone()
}
