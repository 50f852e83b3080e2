//! One direction of a grid, and the transfers along it.

use std::ops::Range;

use crate::sparse::Matrix;
use crate::sparse::grid::assemble;

/// What holds at one side of a [`Grid`](super::Grid).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Boundary {
    /// The value is given. A vertex there is no unknown.
    Dirichlet,
    /// The value is given, but a vertex there is an unknown with an equation such as u − u₀ = 0.
    /// Between cells it is the same as `Dirichlet`.
    Held,
    /// The flux is given. A vertex there is an unknown, with half a cell.
    Neumann,
    /// The axis closes on itself. The last vertex is the first, and is left out.
    Periodic,
}

/// The unit interval in equal parts, with a node at each vertex or in each cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Axis {
    pub intervals: usize,
    pub centred: bool,
    pub ends: [Boundary; 2],
}

/// A row's columns and values.
type Row = Vec<(usize, f64)>;

fn matrix(rows: usize, columns: usize, row: impl Fn(usize) -> Row) -> Matrix {
    let entries = (0..rows).flat_map(|i| row(i).into_iter().map(move |(j, value)| (i, j, value)));
    assemble(rows, columns, &entries.filter(|entry| entry.2 != 0.0).collect::<Vec<_>>())
}

fn averaged(mut row: Row) -> Row {
    let sum: f64 = row.iter().map(|entry| entry.1).sum();
    row.iter_mut().for_each(|entry| entry.1 /= sum);
    row
}

impl Axis {
    /// An axis that the grid lacks: one node, which every transfer leaves as it is.
    pub const UNUSED: Self = Self { intervals: 1, centred: true, ends: [Boundary::Neumann; 2] };

    #[inline]
    pub fn is_periodic(&self) -> bool {
        self.ends[0] == Boundary::Periodic
    }

    /// The vertices before the first node.
    #[inline]
    pub fn skipped(&self) -> usize {
        usize::from(!self.centred && self.ends[0] == Boundary::Dirichlet)
    }

    #[inline]
    pub fn nodes(&self) -> usize {
        let closed = !self.centred && matches!(self.ends[1], Boundary::Held | Boundary::Neumann);
        self.intervals.saturating_add(usize::from(closed)).saturating_sub(self.skipped())
    }

    /// A node's distance from the start, in half intervals.
    #[inline]
    fn halves(&self, node: usize) -> usize {
        2 * (node + self.skipped()) + usize::from(self.centred)
    }

    #[inline]
    pub fn position(&self, node: usize) -> f64 {
        self.halves(node) as f64 / (2.0 * self.intervals as f64)
    }

    /// The boundary on which a node lies, if any.
    pub fn boundary_at(&self, node: usize) -> Option<Boundary> {
        let side = [0, 2 * self.intervals].iter().position(|&end| end == self.halves(node))?;
        Some(self.ends[side])
    }

    /// The last node of `other` that is not beyond a node of this axis, and the share of an
    /// interval between the two. Integers keep the share exactly zero where nodes coincide.
    fn locate(&self, node: usize, other: &Self) -> (isize, f64) {
        let [here, first] = [self.halves(node) * other.intervals, other.halves(0) * self.intervals];
        let (distance, interval) = (here as isize - first as isize, 2 * self.intervals as isize);
        (distance.div_euclid(interval), distance.rem_euclid(interval) as f64 / interval as f64)
    }

    /// Maps an index that may lie one step outside the axis to the node whose correction it
    /// mirrors, with the sign that the boundary condition gives it.
    fn image(&self, index: isize) -> Option<(usize, f64)> {
        let nodes = self.nodes() as isize;
        if self.is_periodic() || (0..nodes).contains(&index) {
            return Some((index.rem_euclid(nodes) as usize, 1.0));
        }
        let sign = if self.ends[usize::from(index > 0)] == Boundary::Neumann { 1.0 } else { -1.0 };
        self.centred.then(|| (index.clamp(0, nodes - 1) as usize, sign))
    }

    /// Linear interpolation of a correction from `other` to this axis.
    pub fn interpolation(&self, other: &Self) -> Matrix {
        matrix(self.nodes(), other.nodes(), |node| {
            let (left, share) = self.locate(node, other);
            let term = |(index, weight): (isize, f64)| {
                other.image(index).map(|(node, sign)| (node, sign * weight))
            };
            [(left, 1.0 - share), (left + 1, share)].into_iter().filter_map(term).collect()
        })
    }

    /// Cubic interpolation of a state from `other`. It is one-sided at the ends, because the
    /// boundary values are not known here.
    pub fn cubic_interpolation(&self, other: &Self) -> Matrix {
        let nodes = other.nodes() as isize;
        let width = nodes.min(4);
        matrix(self.nodes(), other.nodes(), |node| {
            let (left, share) = self.locate(node, other);
            let first =
                if self.is_periodic() { left - 1 } else { (left - 1).clamp(0, nodes - width) };
            let window: Range<isize> = first..first + width;
            let lagrange = |k: isize| {
                let others = window.clone().filter(|&l| l != k);
                others.map(|l| ((left - l) as f64 + share) / (k - l) as f64).product()
            };
            window.clone().map(|k| (k.rem_euclid(nodes) as usize, lagrange(k))).collect()
        })
    }

    /// The share of each cell that lies within a cell of `coarse`.
    fn overlaps(&self, coarse: &Self, cell: usize) -> Row {
        let (n, m) = (self.intervals, coarse.intervals);
        let (start, end) = (cell * n, (cell + 1) * n);
        let share = |i: usize| (end.min((i + 1) * m) - start.max(i * m)) as f64 / m as f64;
        (start / m..end.div_ceil(m)).map(|i| (i, share(i))).collect()
    }

    /// Full weighting of vertices, or the mean of cells. Integrated residuals are summed instead.
    pub fn restriction(&self, coarse: &Self, integrated: bool) -> Matrix {
        let transposed = self.interpolation(coarse).transpose();
        let volume =
            |node| if self.boundary_at(node) == Some(Boundary::Neumann) { 0.5 } else { 1.0 };
        matrix(coarse.nodes(), self.nodes(), |node| {
            let (columns, weights) = transposed.row(node);
            let row = if self.centred {
                self.overlaps(coarse, node)
            } else {
                columns.iter().map(|&i| i as usize).zip(weights.iter().copied()).collect()
            };
            if integrated {
                return row;
            }
            averaged(row.into_iter().map(|(i, weight)| (i, weight * volume(i))).collect())
        })
    }

    /// Injection of vertices, or the mean of cells.
    pub fn state_restriction(&self, coarse: &Self) -> Matrix {
        if self.centred { self.restriction(coarse, false) } else { coarse.interpolation(self) }
    }
}
