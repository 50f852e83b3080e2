//! The weights with which CPR adds a cell's equations up to one for its pressure (Wallis, Kendall and
//! Little, 1985).
//!
//! The other unknowns of the cell should cancel in that sum. In a column of a conservative scheme the
//! fluxes cancel already, so the column sums hold just the accumulation, and weights that cancel
//! them give a balance of volume.

use super::Decoupling;
use crate::exec::memory::{self, Grow};
use crate::sparse::distributed::Subset;
use crate::sparse::rows::Rows;
use crate::sparse::small::{self, MAX_BLOCK};
use crate::sparse::{Matrix, NodeMap, spread};
use crate::tuning::composites::{SCALED_FLUX_RATIO, SCALING_SAMPLES};

/// The cells of a matrix, and the place of the pressure in each.
struct Cells<'a> {
    matrix: &'a Matrix,
    map: &'a NodeMap,
    pressure: usize,
}

impl Cells<'_> {
    /// The unknowns of the cell that an own unknown belongs to, unless it stands alone as a well's does.
    fn of(&self, unknown: usize) -> Option<&[u32]> {
        self.map.whole_node(*self.map.places().get(unknown)? as usize / self.map.size)
    }

    /// The factor that gives an equation of one cell the scale that it has in another, as the flux
    /// between the two shows it.
    fn scale_between(&self, from: &[u32], to: &[u32], equation: usize) -> Option<f64> {
        let flux =
            |a: &[u32], b: &[u32]| self.matrix.get(a[equation] as usize, b[self.pressure] as usize);
        Some(flux(to, from) / flux(from, to)).filter(|ratio| ratio.is_normal())
    }

    /// Whether the rows have been scaled, so that what leaves one cell is not what enters the next.
    /// It is collective.
    fn are_scaled(&self) -> bool {
        let mut counts = [0.0; 2];
        for own in spread(self.matrix.rows(), SCALING_SAMPLES).filter_map(|i| self.of(i)) {
            let columns = self.matrix.row(own[0] as usize).0.iter();
            for other in columns.filter_map(|&j| self.of(j as usize)).filter(|&other| other != own)
            {
                for ratio in (0..own.len()).filter_map(|e| self.scale_between(other, own, e)) {
                    counts[usize::from((ratio - 1.0).abs() > SCALED_FLUX_RATIO)] += 1.0;
                }
            }
        }
        let [alike, scaled] = self.matrix.ranks().summed(counts);
        scaled > alike
    }

    /// For each equation of a cell, the sums of its rows over all cells. It is collective.
    fn column_sums(&self) -> Vec<Vec<f64>> {
        let (matrix, are_scaled) = (self.matrix, self.are_scaled());
        let mut all = Vec::from_iter((0..self.map.size).map(|_| memory::zeros(matrix.columns())));
        for cell in (0..self.map.nodes()).filter_map(|node| self.map.whole_node(node)) {
            for (equation, (&i, sums)) in cell.iter().zip(&mut all).enumerate() {
                let (columns, values) = matrix.row(i as usize);
                for (&j, value) in columns.iter().zip(values) {
                    let scale = || self.scale_between(cell, self.of(j as usize)?, equation);
                    sums[j as usize] += are_scaled.then(scale).flatten().unwrap_or(1.0) * value;
                }
            }
        }
        matrix.halo().inspect(|halo| all.iter_mut().for_each(|sums| halo.add_up(sums)));
        all
    }

    /// Sets the `weights` of a cell so that the columns `entry(equation, unknown)` of its other unknowns
    /// cancel, and its pressure gets a positive diagonal. It says whether there are such weights.
    fn cancel(
        &self,
        cell: &[u32],
        entry: impl Fn(usize, usize) -> f64,
        weights: &mut Vec<f64>,
    ) -> bool {
        let size = cell.len();
        let own = |e: usize| self.matrix.get(cell[e] as usize, cell[self.pressure] as usize);
        weights.clear();
        for (c, &unknown) in cell.iter().enumerate() {
            let column = |e| if c == self.pressure { own(e) } else { entry(e, unknown as usize) };
            weights.extend((0..size).map(column));
        }
        let is_regular = small::invert(weights, size);
        (0..size).for_each(|e| weights[e] = weights[e * size + self.pressure]);
        weights.truncate(size);
        let largest = weights.iter().fold(0.0, |most: f64, weight| weight.abs().max(most));
        weights.iter_mut().for_each(|weight| *weight /= largest);
        is_regular && weights.iter().all(|weight| weight.is_finite())
    }
}

/// The matrix with a row of weights for each of the `pressures`, and a column for each own equation.
/// An unknown that belongs to no cell keeps its own equation. It is collective.
pub(super) fn weights(
    matrix: &Matrix,
    (decoupling, map): (Decoupling, &NodeMap),
    pressures: &Subset,
) -> Matrix {
    let place = |&i: &u32| map.places()[i as usize] as usize;
    let in_a_cell =
        pressures.members().iter().map(place).find(|at| map.whole_node(at / map.size).is_some());
    let cells = Cells { matrix, map, pressure: in_a_cell.unwrap_or(0) % map.size };
    let sums = (decoupling == Decoupling::ColumnSums).then(|| cells.column_sums());
    let (sizes, room) = ([pressures.len(), matrix.rows()], matrix.rows());
    let (pattern, values) = Rows::build(sizes, room, 1, &|range, rows| {
        let (mut weights, mut terms) = (Vec::new(), Vec::with_capacity(MAX_BLOCK));
        for own in &pressures.members()[range] {
            let cell = cells.of(*own as usize).filter(|_| decoupling != Decoupling::None);
            let is_found = cell.is_some_and(|cell| {
                let by_sums =
                    |sums: &Vec<Vec<f64>>| cells.cancel(cell, |e, j| sums[e][j], &mut weights);
                sums.as_ref().is_some_and(by_sums)
                    || cells.cancel(cell, |e, j| matrix.get(cell[e] as usize, j), &mut weights)
            });
            let unknowns = cell.unwrap_or(std::slice::from_ref(own));
            if !is_found {
                let sign = matrix.get(*own as usize, *own as usize).signum();
                weights.clear();
                weights.extend(unknowns.iter().map(|i| if i == own { sign } else { 0.0 }));
            }
            terms.clear();
            terms.extend(unknowns.iter().zip(&weights).map(|(&i, &weight)| (i, weight)));
            terms.sort_unstable_by_key(|term| term.0);
            rows.indices.add_all(terms.iter().map(|term| term.0));
            rows.values.add_all(terms.iter().map(|term| term.1));
            rows.end_row();
        }
    });
    Matrix::new(pattern, values)
}
