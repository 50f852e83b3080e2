//! A box that is cut into simplices, whose vertices are then moved at random.

use super::{Vector, dot};
use crate::random_vector;

/// How far a vertex moves along each axis at most, in widths of a cell.
const JITTER: f64 = 0.15;

pub(super) struct Mesh {
    pub dimensions: usize,
    points: Vec<Vector>,
    /// The vertices of each simplex, in rising order.
    pub cells: Vec<Vec<usize>>,
}

impl Mesh {
    /// Cuts each cell of a grid into simplices around one of its diagonals. Neighbouring cells are
    /// mirror images, so some vertices have many edges and others few.
    pub fn new(shape: &[usize]) -> Self {
        let (dimensions, longest) = (shape.len(), shape.iter().fold(1, |a, &b| a.max(b)));
        let extent = |axis: usize| shape.get(axis).map_or(1, |cells| cells + 1);
        let strides = [1, extent(0), extent(0) * extent(1)];
        let (count, index) =
            (strides[2] * extent(2), |v: usize, axis: usize| v / strides[axis] % extent(axis));
        let noise = random_vector(3 * count, 7);
        let place = |vertex: usize| {
            std::array::from_fn(|axis| {
                let at = index(vertex, axis);
                let room = if at > 0 && at + 1 < extent(axis) { JITTER } else { 0.0 };
                (at as f64 + room * (2.0 * noise[3 * vertex + axis] - 1.0)) / longest as f64
            })
        };
        let paths: &[&[usize]] = match dimensions {
            2 => &[&[0, 1], &[1, 0]],
            _ => &[&[0, 1, 2], &[0, 2, 1], &[1, 0, 2], &[1, 2, 0], &[2, 0, 1], &[2, 1, 0]],
        };
        let mut cells = Vec::new();
        for lowest in
            (0..count).filter(|&v| (0..dimensions).all(|axis| index(v, axis) < shape[axis]))
        {
            let mirrored = |axis: usize| index(lowest, axis) % 2;
            let start =
                lowest + (0..dimensions).map(|axis| mirrored(axis) * strides[axis]).sum::<usize>();
            for path in paths {
                let mut cell = vec![start];
                for (k, &axis) in path.iter().enumerate() {
                    cell.push(cell[k] + strides[axis] - 2 * mirrored(axis) * strides[axis]);
                }
                cell.sort_unstable();
                cells.push(cell);
            }
        }
        Self { dimensions, points: (0..count).map(place).collect(), cells }
    }

    /// The same mesh, with every length multiplied by a `factor`.
    pub fn scaled(mut self, factor: f64) -> Self {
        self.points.iter_mut().flatten().for_each(|x| *x *= factor);
        self
    }

    /// The corner of the box that is opposite the origin.
    pub fn far_corner(&self) -> Vector {
        self.points[self.points.len() - 1]
    }

    /// The mean of some vertices.
    pub fn middle(&self, vertices: &[usize]) -> Vector {
        let sum = |axis: usize| vertices.iter().map(|&v| self.points[v][axis]).sum::<f64>();
        std::array::from_fn(|axis| sum(axis) / vertices.len() as f64)
    }

    /// The volume of a cell, and the gradient of each of its barycentric coordinates.
    pub fn geometry(&self, cell: &[usize]) -> (f64, Vec<Vector>) {
        let edge = |k: usize| match cell.get(k % 3 + 1) {
            Some(&end) => {
                std::array::from_fn(|axis| self.points[end][axis] - self.points[cell[0]][axis])
            }
            None => [0.0, 0.0, 1.0],
        };
        let normal = |k: usize| -> Vector {
            let (a, b) = (edge(k + 1), edge(k + 2));
            std::array::from_fn(|i| {
                a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]
            })
        };
        let determinant = dot(edge(0), normal(0));
        let mut gradients: Vec<Vector> =
            (0..self.dimensions).map(|k| normal(k).map(|x| x / determinant)).collect();
        let first = std::array::from_fn(|axis| -gradients.iter().map(|g| g[axis]).sum::<f64>());
        gradients.insert(0, first);
        (determinant.abs() / (1..=self.dimensions).product::<usize>() as f64, gradients)
    }
}
