//! The coarse operator R·A·P, stencil by stencil.

use std::ops::Range;

use super::Transfers;
use crate::exec::{Real, memory};
use crate::sparse::grid::kernels::{self, Lanes, Term, View, for_lanes};
use crate::sparse::grid::{self, CENTRE, Point, Stencils, add};

/// One step of the coarse stencil for one class of coarse points: Σ r · (Σ a · p).
struct Entry {
    base: usize,
    /// The place of each r, and the products that it multiplies.
    rows: Vec<(usize, Vec<Term>)>,
}

impl<T: Real> Transfers<T> {
    /// R·A·P. `scratch` is a fine vector.
    pub fn coarse_operator(&self, operator: &Stencils<T>, scratch: &mut [T]) -> Stencils<T> {
        let entries = self.entries(operator);
        let is_used = |&step: &Point| step != CENTRE && !entries[grid::rank(step)].is_empty();
        let symmetric = operator.is_symmetric() && self.is_symmetric();
        let steps = grid::steps().filter(is_used).collect();
        let mut coarse = Stencils::zeros(self.coarse.clone(), steps, symmetric);
        let stored: Vec<_> = coarse.stored_steps().collect();
        let vectors = coarse.values.chunks_mut(self.coarse.len()).skip(1).map(View::of_mut);
        let vectors: Vec<_> = stored.into_iter().zip(vectors).collect();
        let view = View::of_mut(scratch);
        operator.cells().sweep(1, 0, &|_, cells| {
            for &(step, vector) in &vectors {
                // SAFETY: a task uses only its own cells of the scratch and of the coarse vectors.
                unsafe {
                    for entry in &entries[grid::rank(step)] {
                        let factors = [self.restriction(), &operator.values, &self.prolongation];
                        entry.evaluate(factors, view, cells.clone());
                    }
                    self.extract_in(view.source(), vector, cells.clone());
                }
            }
        });
        self.row_sums(operator, scratch, &mut coarse.sums);
        coarse.complete();
        coarse
    }

    /// The products that make up each coarse step, by its rank.
    fn entries(&self, operator: &Stencils<T>) -> [Vec<Entry>; 27] {
        let (parents, shape) = (&self.parents, self.coarse.grid().shape);
        let mut entries: [Vec<Entry>; 27] = Default::default();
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
                entries.push(Entry { base: parents.fine.at(class), rows });
            }
        }
        entries
    }

    /// R·A·P·1 = R (s − A δ), where s holds the fine row sums and δ = 1 − P·1.
    /// Where the weights add up to one, nothing is lost to rounding.
    fn row_sums(&self, operator: &Stencils<T>, scratch: &mut [T], sums: &mut [T]) {
        let cells = operator.cells();
        let rounding = T::round_from(32.0) * T::EPSILON;
        let mut deficit = memory::zeros(cells.len());
        let view = View::of_mut(&mut deficit);
        let fine_classes = self.prolongation_rows(|class| !self.parents.is_coarse(class));
        cells.sweep(1, 0, &|_, range| {
            for rows in &fine_classes {
                // SAFETY: a task writes only its own cells.
                let deficit = unsafe { view.slice_mut(rows.base + range.start, range.len()) };
                for term in &rows.terms {
                    let weights = &self.prolongation[term.coefficient + range.start..];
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
        let (fine, coarse) = (View::of_mut(scratch), View::of_mut(sums));
        // SAFETY: this is a task of a sweep.
        cells.sweep(1, 0, &|_, range| unsafe {
            self.restrict_in(&rows, fine, range.clone());
            self.extract_in(fine.source(), coarse, range);
        });
    }
}

impl Entry {
    /// # Safety
    /// No other task uses these cells of `out`.
    unsafe fn evaluate<T: Real>(&self, factors: [&[T]; 3], out: View<T>, cells: Range<usize>) {
        let [restriction, operator, prolongation] = factors.map(View::of);
        for (weight, terms) in &self.rows {
            restriction.check(*weight, &cells);
            kernels::check_terms(terms, operator, prolongation, &cells);
        }
        out.check(self.base, &cells);
        for_lanes!(cell in cells, L in [32, 8, 1], {
            // SAFETY: the bounds were checked above, and the caller rules out other tasks.
            unsafe {
                let mut total = Lanes::<T, L>::ZERO;
                for (weight, terms) in &self.rows {
                    let product = kernels::sum(terms, operator, prolongation, cell);
                    total = total + restriction.load(weight + cell) * product;
                }
                out.store(self.base + cell, total);
            }
        });
    }
}
