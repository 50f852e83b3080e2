//! Interpolation weights from the stencils.
//!
//! A fine point lies between coarse points along one, two or three axes. Its stencil is summed
//! across the other axes, and it solves what is left from the values already interpolated.

use super::Parents;
use crate::exec::{Real, memory};
use crate::sparse::grid::kernels::{Lanes, for_lanes};
use crate::sparse::grid::{CENTRE, Passes, Point, Stencils, Window, add};
use crate::tuning::coarsening::{LEAST_COLLAPSED_DIAGONAL, WALL_ROW_SUM};

/// The entries of a stencil that fall together on one neighbour.
struct Side {
    coefficients: Vec<usize>,
    /// The neighbour's place in a vector, if it is one step along one axis.
    facing: Option<usize>,
    /// For each parent that the neighbour has: its number among the point's, and the neighbour's weight.
    weights: Vec<(usize, usize)>,
}

/// The summed equation of one class of fine points.
struct Equation {
    /// The class's place in a vector.
    base: usize,
    /// Whether couplings and sums of the wrong sign are dropped. Only in one dimension, where the
    /// weights are exact, is that never needed to keep them between 0 and 1.
    guarded: bool,
    sides: Vec<Side>,
    /// The entries that fall on the point itself.
    across: Vec<usize>,
    /// The places of the point's weights, in arrays that follow each other and the neighbours'.
    weights: Vec<usize>,
    /// For R, the places of the parents in a vector.
    parents: Vec<usize>,
}

/// The weights from A, or from A + Aᵀ if `symmetrised`.
pub(super) fn interpolation<T: Real>(
    operator: &Stencils<T>,
    parents: &Parents,
    symmetrised: bool,
) -> Vec<T> {
    let cells = operator.cells();
    let both = symmetrised.then(|| operator.row_and_column_sums());
    let sums = both.as_ref().unwrap_or(&operator.sums);
    let equations = |between: usize| -> Vec<_> {
        let classes = cells.classes().filter(|&class| parents.between(class).count() == between);
        classes.map(|class| Equation::new(operator, parents, class, symmetrised)).collect()
    };
    let phases = [1, 2, 3].map(equations);
    let mut weights = memory::zeros(parents.arrays * cells.span());
    weights[..cells.span()].fill(T::ONE);
    // Ghosts are brought up to date between phases, so there the phases do not overlap.
    for phases in phases.chunks(if cells.grid().is_periodic() { 1 } else { 3 }) {
        Passes::cached(cells, phases.len()).run([&mut weights], &|phase, [mut weights]| {
            for equation in &phases[phase] {
                equation.solve([&operator.values, sums, &operator.sums], &mut weights);
            }
        });
        wrap(parents, &mut weights);
    }
    weights
}

/// Gives each ghost its original's weights.
///
/// Round a periodic axis with an odd number of points, two coarse points meet. The ghost of either
/// then stands where a fine point would, and takes all its value from one side.
fn wrap<T: Real>(parents: &Parents, weights: &mut [T]) {
    for [ghost, original] in parents.fine.ghost_points() {
        if parents.is_coarse(ghost) {
            continue;
        }
        for (parent, place) in parents.of(ghost) {
            let moved = |axis: usize| {
                let step = parent[axis] - ghost[axis];
                let is_coarse = original[axis] & 1 == 0;
                // The side that lies away from the grid is the original itself.
                let outwards = if ghost[axis] < 0 { -1 } else { 1 };
                original[axis] + if is_coarse && step == outwards { 0 } else { step }
            };
            let from = parents.weight(original, [0, 1, 2].map(moved));
            weights[place] = from.map_or(T::ZERO, |from| weights[from]);
        }
    }
}

impl Equation {
    fn new<T: Real>(
        operator: &Stencils<T>,
        parents: &Parents,
        class: Point,
        symmetrised: bool,
    ) -> Self {
        let cells = operator.cells();
        let summed = |step: Point| {
            let mut summed = CENTRE;
            parents.between(class).for_each(|axis| summed[axis] = step[axis]);
            summed
        };
        let entries = |side: Point| -> Vec<_> {
            let steps = operator.steps().iter().filter(|&&step| summed(step) == side);
            let theirs = steps
                .clone()
                .filter(|_| symmetrised)
                .map(|&step| operator.transposed_place(class, step));
            steps.map(|&step| operator.place(class, step)).chain(theirs).collect()
        };
        let side = |step: Point| {
            let neighbour = add(class, step);
            let shared = |(number, (parent, _))| Some((number, parents.weight(neighbour, parent)?));
            let straight = step.iter().filter(|&&component| component != 0).count() == 1;
            Side {
                coefficients: entries(step),
                facing: straight.then(|| cells.at(neighbour)),
                weights: parents.of(class).enumerate().filter_map(shared).collect(),
            }
        };
        let steps =
            crate::sparse::grid::steps().filter(|&step| step != CENTRE && summed(step) == step);
        Self {
            base: cells.at(class),
            guarded: cells.grid().axes().count() > 1,
            parents: parents
                .of(class)
                .filter(|_| symmetrised)
                .map(|(parent, _)| cells.at(parent))
                .collect(),
            sides: steps.map(side).filter(|side| !side.coefficients.is_empty()).collect(),
            across: entries(CENTRE),
            weights: parents.of(class).map(|(_, place)| place).collect(),
        }
    }

    /// Writes the class's weights in a task's cells, from those of its neighbours.
    /// The inputs are the stencils, the sums of the rows to solve, and the operator's own.
    fn solve<T: Real>(&self, inputs: [&[T]; 3], weights: &mut Window<T>) {
        let cells = weights.cells();
        let (earlier, own) = weights.split_at(self.weights[0]);
        let mut own: Vec<_> = own.take(self.weights.len()).collect();
        let places = self.sides.iter().flat_map(|side| &side.weights);
        let neighbours: Vec<_> = places.map(|&(_, place)| earlier.read(place)).collect();
        let inputs = inputs.map(|input| &input[cells.start..]);
        for_lanes!(cell in 0..cells.len(), L in [16, 1], {
            self.solve_lanes::<T, L>(inputs, &neighbours, &mut own, cell);
        });
    }

    /// Solves for `L` cells. `neighbours` holds the weights that the sides name, in their order.
    #[inline(always)]
    fn solve_lanes<T: Real, const L: usize>(
        &self,
        [values, sums, own_sums]: [&[T]; 3],
        neighbours: &[&[T]],
        weights: &mut [&mut [T]],
        cell: usize,
    ) {
        let mut neighbours = neighbours.iter();
        let most = |a: T, b: T| if b > a { b } else { a };
        let least = |a: T, b: T| if b < a { b } else { a };
        // Signs are turned so that the diagonal is positive.
        let diagonal = Lanes::<T, L>::read(values, self.base + cell);
        let sign = diagonal.zip(diagonal, |d, _| if d < T::ZERO { -T::ONE } else { T::ONE });
        let own_sum = Lanes::read(sums, self.base + cell) * sign;
        let own_sum = if self.guarded { own_sum.zip(Lanes::ZERO, most) } else { own_sum };
        let (mut pull, mut common) = (Lanes::ZERO, own_sum);
        let mut totals = [Lanes::<T, L>::ZERO; 8];
        for side in &self.sides {
            let coupling = Lanes::ZERO - total(values, &side.coefficients, cell) * sign;
            let guarded = self.guarded && self.weights.len() == 2;
            let coupling = if guarded { coupling.zip(Lanes::ZERO, most) } else { coupling };
            pull = pull + coupling;
            for (&(parent, _), weights) in side.weights.iter().zip(&mut neighbours) {
                totals[parent] = totals[parent] + coupling * Lanes::read(weights, cell);
            }
            if let Some(place) = side.facing {
                let sum = Lanes::read(sums, place + cell) * sign;
                common = common.zip(coupling.select(sum, own_sum), least);
            }
        }
        // A row sum that the neighbours on both sides share comes from a wall alongside. The
        // couplings across balance it, so it must not draw the weights down.
        let across = Lanes::ZERO - total(values, &self.across, cell) * sign;
        let balanced = common.zip(across * Lanes([T::round_from(WALL_ROW_SUM); L]), least);
        let centre = pull + own_sum - balanced.zip(Lanes::ZERO, most);
        let inverse = centre.zip(diagonal * sign, |centre, diagonal| {
            let usable = (centre.abs() > T::round_from(LEAST_COLLAPSED_DIAGONAL) * diagonal)
                & (diagonal > T::ZERO);
            if usable { T::ONE / centre } else { T::ZERO }
        });
        // A row that holds only its diagonal must stay so: nothing is restricted to it.
        for (&place, total) in self.parents.iter().zip(&mut totals) {
            let others = Lanes::read(values, place + cell) - Lanes::read(own_sums, place + cell);
            *total = others.select(*total, Lanes::ZERO);
        }
        for (weights, &total) in weights.iter_mut().zip(&totals) {
            (total * inverse).write(weights, cell);
        }
    }
}

/// The sum of the values at `cell` from each of `places`.
#[inline(always)]
fn total<T: Real, const L: usize>(values: &[T], places: &[usize], cell: usize) -> Lanes<T, L> {
    let mut total = Lanes::ZERO;
    for place in places {
        total = total + Lanes::read(values, place + cell);
    }
    total
}
