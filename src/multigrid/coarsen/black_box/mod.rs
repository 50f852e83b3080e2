//! Dendy's black-box transfers between a grid and every second of its points.
//!
//! The weights come from the stencils alone: P's from the operator, and R's from its symmetric part.
//! So in a flow P leans upstream while R stays centred, and the coarse operators are upwind.

mod by_matrices;
mod galerkin;
mod islands;
mod survey;
#[cfg(test)]
mod tests;
mod weights;

use crate::exec::Real;
use crate::sparse::Matrix;
use crate::sparse::grid::kernels::{Rows, Term};
use crate::sparse::grid::{self, Cells, Point, Stencils, Subgrid, add};
pub(crate) use by_matrices::BlackBox;
pub(crate) use islands::stranded_points;
pub(crate) use survey::Survey;

/// Which points are coarse, and where each weight is stored.
#[derive(Clone, Debug)]
struct Parents {
    /// The axes along which every second point is dropped.
    axes: [bool; 3],
    fine: Cells,
    /// The first of each class's arrays of weights. Coarse points share array 0, which is all ones.
    first_array: [usize; 8],
    arrays: usize,
}

impl Parents {
    fn new(fine: &Cells, axes: [bool; 3]) -> Self {
        let mut new = Self { axes, fine: fine.clone(), first_array: [0; 8], arrays: 1 };
        for class in fine.classes() {
            let between = new.between(class).count();
            if between > 0 {
                new.first_array[grid::parity(class)] = new.arrays;
                new.arrays += 1 << between;
            }
        }
        new
    }

    /// The axes along which a point lies between coarse points.
    fn between(&self, point: Point) -> impl Iterator<Item = usize> + Clone + use<> {
        let axes = self.axes;
        (0..3).filter(move |&axis| axes[axis] && point[axis] & 1 == 1)
    }

    fn is_coarse(&self, point: Point) -> bool {
        self.between(point).next().is_none()
    }

    /// The coarse points that a point interpolates from, each with the place of its weight.
    fn of(&self, point: Point) -> impl Iterator<Item = (Point, usize)> + use<> {
        let (between, span) = (self.between(point), self.fine.span());
        let first = self.first_array[grid::parity(point)] * span + self.fine.cell(point);
        (0..1 << between.clone().count()).map(move |corner: usize| {
            let mut parent = point;
            for (bit, axis) in between.clone().enumerate() {
                parent[axis] += if corner >> bit & 1 == 1 { 1 } else { -1 };
            }
            (parent, first + corner * span)
        })
    }

    /// The place of a parent's weight at a point.
    fn weight(&self, point: Point, parent: Point) -> Option<usize> {
        self.of(point).find(|&(other, _)| other == parent).map(|(_, place)| place)
    }

    /// The points that interpolate from a coarse point, each with the place of its weight.
    fn children(&self, parent: Point) -> impl Iterator<Item = (Point, usize)> + '_ {
        let near = grid::steps().filter(|step| (0..3).all(|a| self.axes[a] || step[a] == 0));
        near.map(move |step| add(parent, step))
            .filter_map(move |point| Some((point, self.weight(point, parent)?)))
    }

    /// A coarse point's coordinates on the coarse grid.
    #[inline(always)]
    fn coarse_point(&self, point: Point) -> Point {
        [0, 1, 2].map(|axis| point[axis] >> u32::from(self.axes[axis]))
    }
}

/// The prolongation and the restriction between two levels.
///
/// Both pass through a fine vector, whose coarse points hold the coarse vector.
pub(crate) struct Transfers<T> {
    parents: Parents,
    coarse: Cells,
    prolongation: Vec<T>,
    /// The weights of Rᵀ, unless they are the prolongation's.
    restriction: Option<Vec<T>>,
}

impl<T: Real> Transfers<T> {
    /// Coarsens along the given axes, each of which has more than one point.
    pub fn new(operator: &Stencils<T>, axes: [bool; 3]) -> Self {
        let parents = Parents::new(operator.cells(), axes);
        Self {
            coarse: Cells::new(operator.cells().grid().coarsened(axes)),
            prolongation: weights::interpolation(operator, &parents, false),
            restriction: (!operator.is_symmetric())
                .then(|| weights::interpolation(operator, &parents, true)),
            parents,
        }
    }

    pub fn coarse(&self) -> &Cells {
        &self.coarse
    }

    /// The coarse points among the fine ones.
    pub fn subgrid(&self) -> Subgrid<'_> {
        Subgrid { cells: &self.coarse, axes: self.parents.axes }
    }

    /// Whether these transfers can serve an operator: it is on their grid, and if it is symmetric,
    /// so are they, and the reverse.
    pub fn fits(&self, operator: &Stencils<T>) -> bool {
        self.parents.fine.grid() == operator.cells().grid()
            && self.is_symmetric() == operator.is_symmetric()
    }

    /// Whether R = Pᵀ.
    pub fn is_symmetric(&self) -> bool {
        self.restriction.is_none()
    }

    fn restriction(&self) -> &[T] {
        self.restriction.as_ref().unwrap_or(&self.prolongation)
    }

    /// The weights, as arrays that hold whole classes.
    pub fn arrays(&self) -> impl Iterator<Item = &[T]> {
        std::iter::once(&self.prolongation[..]).chain(self.restriction.as_deref())
    }

    /// The weights of P and of Rᵀ.
    pub fn weights(&self) -> [&[T]; 2] {
        [&self.prolongation, self.restriction()]
    }

    /// Where the weight between a fine and a coarse point stands in [`weights`](Self::weights).
    pub fn place(&self, fine: usize, coarse: usize) -> Option<usize> {
        let number = |parent| self.coarse.grid().number(self.parents.coarse_point(parent));
        let mut parents = self.parents.of(self.parents.fine.grid().point(fine));
        parents.find(|&(parent, _)| number(parent) == Some(coarse)).map(|(_, place)| place)
    }

    /// The sums that restrict a vector which is zero outside the classes that `keep` accepts.
    pub fn restriction_rows(&self, keep: impl Fn(Point) -> bool) -> Vec<Rows> {
        let (parents, fine) = (&self.parents, &self.parents.fine);
        let rows = |class: Point| {
            let children = parents.children(class).filter(|&(point, _)| keep(point));
            let term = |(point, coefficient)| Term { coefficient, value: fine.at(point) };
            Rows { base: fine.at(class), terms: children.map(term).collect() }
        };
        fine.classes().filter(|&class| parents.is_coarse(class)).map(rows).collect()
    }

    /// The sums that prolong to the classes that `keep` accepts.
    pub fn prolongation_rows(&self, keep: impl Fn(Point) -> bool) -> Vec<Rows> {
        let (parents, fine) = (&self.parents, &self.parents.fine);
        let term = |(parent, coefficient)| Term { coefficient, value: fine.at(parent) };
        let rows =
            |class| Rows { base: fine.at(class), terms: parents.of(class).map(term).collect() };
        fine.classes().filter(|&class| keep(class)).map(rows).collect()
    }

    /// Runs a task with the places of each coarse point in a fine vector and in a coarse one.
    pub fn for_coarse_points(&self, mut task: impl FnMut(usize, usize)) {
        let (Parents { axes, fine, .. }, grid) = (&self.parents, self.coarse.grid());
        for [_, y, z] in (0..grid.lines()).map(|line| grid.line_start(line)) {
            for point in (0..grid.shape[0] as isize).map(|x| [x, y, z]) {
                let on_fine = [0, 1, 2].map(|axis| point[axis] << u32::from(axes[axis]));
                task(fine.at(on_fine), self.coarse.at(point));
            }
        }
    }

    /// P and R, in the numbering of the grids.
    pub fn to_matrices(&self) -> (Matrix, Matrix) {
        let (fine, coarse) = (self.parents.fine.grid(), self.coarse.grid());
        let matrix = |weights: &[T]| {
            let mut entries = Vec::new();
            for row in 0..fine.points() {
                for (parent, place) in self.parents.of(fine.point(row)) {
                    let column = coarse.number(self.parents.coarse_point(parent));
                    let column = column.filter(|_| weights[place] != T::ZERO);
                    entries.extend(column.map(|column| (row, column, weights[place].into())));
                }
            }
            grid::assemble(fine.points(), coarse.points(), &entries)
        };
        (matrix(&self.prolongation), matrix(self.restriction()).transpose())
    }
}
