//! What a direct solve costs, and a guess at that without ordering the matrix.

use std::collections::HashSet;

use super::front::Form;
use super::ordering::Ordering;
use crate::sparse::{Matrix, MatrixKind};
use crate::tuning::cost;
use crate::tuning::direct::{
    ENTRIES_PER_SEARCHED, SAMPLED_DIAGONALS, SEARCH_START, SEARCHED_ENTRIES,
};

/// The counts on which the cost of a factorisation depends. A complex number counts as one.
#[derive(Clone, Copy)]
pub(super) struct Size {
    pub unknowns: usize,
    pub matrix_entries: usize,
    /// The entries of the stored triangles, and the multiplications that make them.
    pub entries: f64,
    pub products: f64,
    pub form: Form,
    pub is_complex: bool,
    pub is_single: bool,
}

impl Size {
    fn parts(self) -> f64 {
        if self.is_complex { 2.0 } else { 1.0 }
    }

    /// The size of an entry of the factors, in multiples of an `f64`.
    fn width(self) -> f64 {
        self.parts() * if self.is_single { 0.5 } else { 1.0 }
    }

    pub fn entry_bytes(self) -> f64 {
        self.width() * size_of::<f64>() as f64
    }

    /// The time to factor, in bytes streamed.
    pub fn factor_work(self) -> f64 {
        cost::FACTOR_PER_UNKNOWN * self.unknowns as f64
            + cost::FACTOR_PER_MATRIX_ENTRY * (self.parts() * self.matrix_entries as f64)
            + cost::FACTOR_PER_FACTOR_ENTRY * (self.width() * self.entries)
            + cost::FACTOR_PER_PRODUCT * (self.width() * self.parts() * self.products)
    }

    /// The time of a solve with the factors, in bytes streamed.
    pub fn solve_work(self) -> f64 {
        let of_triangle = self.entries / self.form.triangles() as f64;
        cost::SUBSTITUTE_PER_UNKNOWN * (self.parts() * self.unknowns as f64)
            + cost::SUBSTITUTE_PER_ENTRY * (self.width() * of_triangle)
    }
}

/// The time that an [`Analysis`](super::Analysis) takes, in bytes streamed.
pub(crate) fn analysis_work(matrix: &Matrix) -> f64 {
    // The real form of a complex matrix has four entries for each.
    Ordering::work(matrix.pattern()) / matrix.parts().pow(2) as f64
}

/// Estimates the work of factoring as a multiple of the planned work. An empty diagonal delays its pivot,
/// which widens the fronts above it. Each entry has so many `parts`.
pub(super) fn delay_factor(matrix: &Matrix, parts: usize) -> f64 {
    // A stride of one more than a multiple of 6 meets every field of nodes of 2, 3 or 6 unknowns.
    let size = matrix.rows() / parts;
    let sample = (0..size).step_by(size / (6 * SAMPLED_DIAGONALS) * 6 + 1).map(|i| parts * i);
    let rows = sample.len().max(1) as f64;
    let empty = sample.filter(|&i| (i..i + parts).all(|j| matrix.get(i, j) == 0.0)).count();
    1.0 + cost::DELAY_GROWTH * (empty as f64 / rows).min(cost::MOST_DELAYED)
}

/// A low guess at the time to analyse and factor, in bytes streamed.
///
/// The surface of a growing ball shows the mesh's dimension, and so the size of the largest
/// separator, whose cube is the work. Each rank grows a ball in its own rows, and then it is collective.
pub(crate) fn optimistic_cost(matrix: &Matrix, kind: MatrixKind) -> f64 {
    let (ranks, size, rows) = (matrix.ranks(), matrix.global_rows() as usize, matrix.rows());
    let [entries] = ranks.counted([matrix.entries()]);
    let mut level = Vec::from_iter((rows > 0).then_some((SEARCH_START * rows as f64) as u32));
    let (mut seen, mut read) = (HashSet::<u32>::from_iter(level.clone()), 0);
    let mut balls = Vec::new();
    while !level.is_empty() && read < SEARCHED_ENTRIES.min(entries / ENTRIES_PER_SEARCHED) {
        let neighbours =
            level.iter().flat_map(|&i| matrix.row(i as usize).0).take(SEARCHED_ENTRIES);
        level = neighbours
            .inspect(|_| read += 1)
            .copied()
            .filter(|&j| (j as usize) < rows && seen.insert(j))
            .collect();
        balls.push((seen.len() as f64, level.len() as f64));
    }
    let separator = match (balls.get(balls.len() / 2), balls.last()) {
        (Some(inner), Some(outer)) if outer.1 > inner.1 => {
            let exponent = ((outer.1 / inner.1).ln() / (outer.0 / inner.0).ln()).min(2.0 / 3.0);
            cost::SEPARATOR_PER_SURFACE * outer.1 * (size as f64 / outer.0).powf(exponent)
        }
        _ => 0.0,
    };
    let (parts, form, is_complex) = (kind.parts(), Form::of(kind), kind.is_complex());
    let factor = if form == Form::General { 2.0 } else { delay_factor(matrix, parts) };
    let ([separator, factor], matrix_entries) =
        (ranks.max([separator / parts as f64, factor]), entries / parts.pow(2));
    let entries = matrix_entries as f64 + cost::FILL_PER_SQUARED_SEPARATOR * separator.powi(2);
    let (unknowns, entries, products) =
        (size / parts, factor * entries, factor * separator.powi(3));
    let size =
        Size { unknowns, matrix_entries, entries, products, form, is_complex, is_single: false };
    ranks.summed([analysis_work(matrix)])[0] + size.factor_work()
}
