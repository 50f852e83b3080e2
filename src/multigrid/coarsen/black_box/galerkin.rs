//! The coarse operator R·A·P, stencil by stencil.

use super::Transfers;
use crate::exec::{Real, memory};
use crate::sparse::grid::kernels::{Term, TripleProducts};
use crate::sparse::grid::{self, CENTRE, Passes, Point, Stencils, add};
use crate::tuning::coarsening::WEIGHT_SUM_ROUNDING;

impl<T: Real> Transfers<T> {
    /// R·A·P. `scratch` is a fine vector.
    pub fn coarse_operator(&self, operator: &Stencils<T>, scratch: &mut [T]) -> Stencils<T> {
        let entries = self.entries(operator);
        let is_used = |&step: &Point| step != CENTRE && !entries[grid::rank(step)].is_empty();
        let symmetric = operator.is_symmetric() && self.is_symmetric();
        let steps = grid::steps().filter(is_used).collect();
        let mut coarse = Stencils::zeros(self.coarse.clone(), steps, symmetric);
        let stored: Vec<_> = coarse.stored_steps().collect();
        let factors = [self.restriction(), &operator.values, &self.prolongation];
        let couplings = (self.subgrid(), &mut coarse.values[self.coarse.len()..]);
        let passes = Passes::cached(operator.cells(), 1);
        passes.run_with_coarse([scratch], couplings, &|_, [mut scratch], mut couplings| {
            for (index, &step) in stored.iter().enumerate() {
                for entry in &entries[grid::rank(step)] {
                    entry.evaluate(factors, &mut scratch);
                }
                couplings.extract(index, &scratch);
            }
        });
        self.row_sums(operator, scratch, &mut coarse.sums);
        coarse.complete();
        coarse
    }

    /// The products that make up each coarse step, by its rank, for each class of coarse points.
    fn entries(&self, operator: &Stencils<T>) -> [Vec<TripleProducts>; 27] {
        let (parents, shape) = (&self.parents, self.coarse.grid().shape);
        let mut entries: [Vec<TripleProducts>; 27] = Default::default();
        for class in parents.fine.classes().filter(|&class| parents.is_coarse(class)) {
            let mut rows: [Vec<(usize, Vec<Term>)>; 27] = Default::default();
            for (child, weight) in parents.children(class) {
                for &step in std::iter::once(&CENTRE).chain(operator.steps()) {
                    let coefficient = operator.place(child, step);
                    for (parent, value) in parents.of(add(child, step)) {
                        // Along an axis of one point, every step leads back to that point.
                        let far = parents.coarse_point(add(parent, grid::negate(class)));
                        let far = [0, 1, 2].map(|axis| if shape[axis] > 1 { far[axis] } else { 0 });
                        let term = Term { coefficient, value };
                        match rows[grid::rank(far)].last_mut() {
                            Some((last, terms)) if *last == weight => terms.push(term),
                            _ => rows[grid::rank(far)].push((weight, vec![term])),
                        }
                    }
                }
            }
            for (entries, rows) in entries.iter_mut().zip(rows).filter(|pair| !pair.1.is_empty()) {
                entries.push(TripleProducts { base: parents.fine.at(class), sums: rows });
            }
        }
        entries
    }

    /// R·A·P·1 = R (s − A δ), where s holds the fine row sums and δ = 1 − P·1.
    /// Where the weights add up to one, nothing is lost to rounding.
    fn row_sums(&self, operator: &Stencils<T>, scratch: &mut [T], sums: &mut [T]) {
        let cells = operator.cells();
        let rounding = T::round_from(WEIGHT_SUM_ROUNDING) * T::EPSILON;
        let mut deficit = memory::zeros(cells.len());
        let fine_classes = self.prolongation_rows(|class| !self.parents.is_coarse(class));
        Passes::cached(cells, 1).run([&mut deficit], &|_, [mut deficit]| {
            let first = deficit.cells().start;
            for rows in &fine_classes {
                let deficit: &mut [T] = deficit.write(rows.base);
                for term in &rows.terms {
                    let weights = &self.prolongation[term.coefficient + first..];
                    deficit.iter_mut().zip(weights).for_each(|(sum, &weight)| *sum += weight);
                }
                for sum in deficit {
                    *sum = if (T::ONE - *sum).abs() > rounding { T::ONE - *sum } else { T::ZERO };
                }
            }
        });
        cells.wrap(&mut deficit);
        let classes: Vec<_> = cells.classes().map(|class| operator.rows(class, |_| true)).collect();
        operator.residual(&classes, &operator.sums, &deficit, scratch);
        cells.wrap(scratch);
        let rows = self.restriction_rows(|_| true);
        let (passes, sums) = (Passes::cached(cells, 1), (self.subgrid(), sums));
        passes.run_with_coarse([scratch], sums, &|_, [mut fine], mut sums| {
            rows.iter().for_each(|rows| rows.overwrite(self.restriction(), 0, &mut fine));
            sums.extract(0, &fine);
        });
    }
}
