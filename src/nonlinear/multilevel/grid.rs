//! Rectangular grids, and their coarsening.

use std::array::from_fn;

use super::Transfer;
use super::axis::{Axis, Boundary};
use crate::sparse::Matrix;
use crate::sparse::grid::steps;
use crate::sparse::rows::Rows;
use crate::tuning::nonlinear::COARSEST_INTERVALS;

/// A box of equal intervals in one to three dimensions, with unknowns at its vertices or in its
/// cells. Nodes are numbered with x running fastest, and the unknowns of a node together.
///
/// Any number of intervals can be coarsened. Where it is odd, the coarse nodes lie between the
/// fine ones.
///
/// ```
/// use vcycle::nonlinear::{Boundary, Grid};
///
/// let grid = Grid::vertices(&[64, 32]).with_boundary(1, [Boundary::Neumann; 2]);
/// assert_eq!(grid.nodes(), [63, 33, 1]);
/// assert_eq!(grid.position(0)[..2], [1.0 / 64.0, 0.0]);
/// assert_eq!(grid.coarser().unwrap().intervals(), [32, 16]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    dimensions: usize,
    intervals: [usize; 3],
    ends: [[Boundary; 2]; 3],
    centred: bool,
    /// What follows from the fields above. It is kept since residuals ask for it at every node.
    nodes: [usize; 3],
    fields: usize,
    integrated: bool,
    coarsest: usize,
    /// An axis that was given a boundary but does not exist, kept for [`flaw`](Self::flaw).
    stray_axis: Option<usize>,
}

impl Grid {
    /// Unknowns at the vertices of so many intervals along each axis. All sides are
    /// [`Dirichlet`](Boundary::Dirichlet), so the unknowns are the inner vertices.
    pub fn vertices(intervals: &[usize]) -> Self {
        Self {
            dimensions: intervals.len(),
            intervals: from_fn(|axis| intervals.get(axis).copied().unwrap_or(1)),
            ends: [[Boundary::Dirichlet; 2]; 3],
            centred: false,
            nodes: [0; 3],
            fields: 1,
            integrated: false,
            coarsest: COARSEST_INTERVALS,
            stray_axis: None,
        }
        .counted()
    }

    fn counted(self) -> Self {
        Self { nodes: from_fn(|axis| self.axis(axis).nodes()), ..self }
    }

    /// Unknowns at the centres of so many cells along each axis.
    pub fn cells(intervals: &[usize]) -> Self {
        Self { centred: true, ..Self::vertices(intervals) }.counted()
    }

    /// With so many unknowns at each node.
    #[must_use]
    pub fn with_block_size(self, block_size: usize) -> Self {
        Self { fields: block_size, ..self }
    }

    /// For equations that are integrated over a cell, as finite elements and volumes are.
    /// Restriction then sums residuals. Otherwise it averages them, which suits differences.
    #[must_use]
    pub fn integrated(self) -> Self {
        Self { integrated: true, ..self }
    }

    /// Coarsening ends once no axis has more than so many intervals, in place of 4. It never
    /// leaves fewer than 2.
    #[must_use]
    pub fn with_coarsest(self, intervals: usize) -> Self {
        Self { coarsest: intervals, ..self }
    }

    /// With these boundaries at the start and the end of an axis.
    #[must_use]
    pub fn with_boundary(mut self, axis: usize, ends: [Boundary; 2]) -> Self {
        match self.ends.get_mut(axis).filter(|_| axis < self.dimensions) {
            Some(own) => *own = ends,
            None => self.stray_axis = Some(axis),
        }
        self.counted()
    }

    /// With one kind of boundary on every side.
    #[must_use]
    pub fn with_boundaries(self, boundary: Boundary) -> Self {
        Self { ends: [[boundary; 2]; 3], ..self }.counted()
    }

    /// The intervals along each axis.
    #[inline]
    pub fn intervals(&self) -> &[usize] {
        &self.intervals[..self.dimensions.min(3)]
    }

    /// The nodes along x, y and z. An axis that the grid lacks has one.
    #[inline]
    pub fn nodes(&self) -> [usize; 3] {
        self.nodes
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.nodes().into_iter().fold(self.fields, usize::saturating_mul)
    }

    /// The length of an interval, if the box is the unit cube.
    #[inline]
    pub fn spacing(&self, axis: usize) -> f64 {
        1.0 / self.axis(axis).intervals as f64
    }

    /// Where a node lies in the unit cube.
    #[inline]
    pub fn position(&self, node: usize) -> [f64; 3] {
        let point = self.point(node);
        from_fn(|axis| self.axis(axis).position(point[axis]))
    }

    /// The nodes before and after a node along an axis, where there are any.
    #[inline]
    pub fn neighbours(&self, node: usize, axis: usize) -> [Option<usize>; 2] {
        let [nx, ny, nz] = self.nodes;
        let (stride, index, last) = match axis {
            0 => (1, node % nx, nx - 1),
            1 => (nx, if nz == 1 { node / nx } else { node / nx % ny }, ny - 1),
            2 => (nx * ny, node / (nx * ny), nz - 1),
            _ => return [None; 2],
        };
        let round = axis < self.dimensions && self.ends[axis][0] == Boundary::Periodic;
        [
            if index > 0 { Some(node - stride) } else { round.then(|| node + last * stride) },
            if index < last { Some(node + stride) } else { round.then(|| node - last * stride) },
        ]
    }

    /// The grid of half as many intervals, rounded up, unless this one is small enough to be the
    /// coarsest.
    pub fn coarser(&self) -> Option<Self> {
        let coarse = Self { intervals: self.intervals.map(|n| n.div_ceil(2)), ..*self }.counted();
        let large = self.intervals().iter().any(|&n| n > self.coarsest);
        // Round two nodes, a neighbour on the left cannot be told from one on the right.
        let usable = |axis: Axis| axis.intervals >= 2 + usize::from(axis.is_periodic());
        (self.flaw().is_none() && large && coarse.axes().all(usable)).then_some(coarse)
    }

    /// The transfers to and from the [`coarser`](Self::coarser) grid: linear interpolation; full
    /// weighting of residuals at vertices and injection of states there; means of cells.
    pub fn transfer(&self) -> Option<Transfer> {
        let coarse = self.coarser()?;
        let prolongation = self.factors(&coarse, Axis::interpolation);
        let residual = self.factors(&coarse, |axis, to| axis.restriction(to, self.integrated));
        let state = self.factors(&coarse, Axis::state_restriction);
        let held = |point: [usize; 3]| {
            (0..3).any(|axis| coarse.axis(axis).boundary_at(point[axis]) == Some(Boundary::Held))
        };
        Some(Transfer::between_grids(
            [*self, coarse],
            self.product(&coarse, &|_| &prolongation),
            coarse.product(self, &|point| if held(point) { &state } else { &residual }),
            coarse.product(self, &|_| &state),
        ))
    }

    /// Cubic interpolation of states from a coarser grid.
    pub(super) fn state_prolongation(&self, coarse: &Self) -> Matrix {
        let factors = self.factors(coarse, Axis::cubic_interpolation);
        self.product(coarse, &|_| &factors)
    }

    /// The pattern of a Jacobian in which each node meets all 3, 9 or 27 around it.
    pub(super) fn pattern(&self) -> Matrix {
        let periodic = from_fn(|axis| self.axis(axis).is_periodic());
        let numbering = crate::sparse::grid::Grid { shape: self.nodes(), periodic };
        let room = self.size() * self.fields * 3usize.pow(self.dimensions as u32);
        let near: Vec<_> =
            steps().filter(|step| step[self.dimensions..].iter().all(|&s| s == 0)).collect();
        self.rows(self, room, &|point, _, row| {
            let beside = |&step| crate::sparse::grid::add(point.map(|i| i as isize), step);
            for node in near.iter().filter_map(|step| numbering.number(beside(step))) {
                row.extend((0..self.fields).map(|field| (node * self.fields + field, 0.0)));
            }
            row.sort_unstable_by_key(|entry| entry.0);
            row.dedup_by_key(|entry| entry.0);
        })
    }

    /// What makes the grid unusable, if anything.
    pub(super) fn flaw(&self) -> Option<String> {
        let half_periodic = |axis: Axis| axis.is_periodic() != (axis.ends[1] == Boundary::Periodic);
        if !(1..=3).contains(&self.dimensions) {
            Some(format!("it has {} axes, and must have 1, 2 or 3", self.dimensions))
        } else if let Some(axis) = self.stray_axis {
            Some(format!("it has no axis {axis} to give a boundary to (axes count from 0)"))
        } else if let Some(axis) = self.axes().position(half_periodic) {
            Some(format!("axis {axis} is periodic at one end only"))
        } else if self.size() == 0 || self.intervals.contains(&0) {
            Some("it has no unknowns".into())
        } else if self.size() > Matrix::MAX_DIMENSION {
            Some(format!("it has more than {} unknowns", Matrix::MAX_DIMENSION))
        } else {
            None
        }
    }

    pub(super) fn block_size(&self) -> usize {
        self.fields
    }

    /// Whether the coarser grid's nodes are every second vertex of this one.
    pub(super) fn is_nested(&self) -> bool {
        !self.centred && self.intervals().iter().all(|n| n.is_multiple_of(2))
    }

    /// The axes along which a node's vertex has an odd number, as bits.
    pub(super) fn parity(&self, node: usize) -> usize {
        let point = self.point(node);
        (0..3).map(|axis| ((point[axis] + self.axis(axis).skipped()) & 1) << axis).sum()
    }

    #[inline]
    pub(super) fn axis(&self, axis: usize) -> Axis {
        if axis >= self.dimensions.min(3) {
            return Axis::UNUSED;
        }
        Axis { intervals: self.intervals[axis], centred: self.centred, ends: self.ends[axis] }
    }

    fn axes(&self) -> impl Iterator<Item = Axis> {
        (0..self.intervals().len()).map(|axis| self.axis(axis))
    }

    #[inline]
    pub(super) fn point(&self, node: usize) -> [usize; 3] {
        let [nx, ny, _] = self.nodes();
        [node % nx, node / nx % ny, node / (nx * ny)]
    }

    fn factors(&self, coarse: &Self, along: impl Fn(&Axis, &Axis) -> Matrix) -> [Matrix; 3] {
        from_fn(|axis| along(&self.axis(axis), &coarse.axis(axis)))
    }

    /// The tensor product, field by field, of one matrix for each axis. It maps from the unknowns
    /// of `from` to those of this grid, and each point may have factors of its own.
    fn product<'a>(
        &self,
        from: &Self,
        factors: &(dyn Fn([usize; 3]) -> &'a [Matrix; 3] + Sync),
    ) -> Matrix {
        let [nx, ny, _] = from.nodes();
        let room = factors([0; 3]).iter().map(Matrix::entries).product::<usize>() * self.fields;
        self.rows(from, room, &|point, field, row| {
            let factors = factors(point);
            let along = |axis: usize| {
                let (columns, weights) = factors[axis].row(point[axis]);
                columns.iter().map(|&i| i as usize).zip(weights)
            };
            for (z, by_z) in along(2) {
                for (y, by_y) in along(1) {
                    let unknown = |x: usize| (x + nx * (y + ny * z)) * self.fields + field;
                    row.extend(along(0).map(|(x, by_x)| (unknown(x), by_x * by_y * by_z)));
                }
            }
        })
    }

    /// The matrix whose sorted row for each point and field `fill` gives.
    fn rows(&self, from: &Self, room: usize, fill: &FillRow) -> Matrix {
        let (pattern, values) = Rows::build([self.size(), from.size()], room, 1, &|range, rows| {
            let mut row = Vec::new();
            for unknown in range {
                fill(self.point(unknown / self.fields), unknown % self.fields, &mut row);
                rows.indices.extend(row.iter().map(|entry| entry.0 as u32));
                rows.values.extend(row.drain(..).map(|entry| entry.1));
                rows.end_row();
            }
        });
        Matrix::new(pattern, values)
    }
}

type FillRow<'a> = dyn Fn([usize; 3], usize, &mut Vec<(usize, f64)>) + Sync + 'a;
