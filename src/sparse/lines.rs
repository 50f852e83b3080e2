//! Lines of strongly coupled nodes, as flat cells give along their thin axis.
//!
//! A node between flat cells is held by its one or two neighbours along that axis. Its couplings across
//! the axis may be half as large, but they have either sign and cancel. So the couplings count with
//! their signs, and not by a norm.

use std::ops::Range;

use super::{BlockMatrix, Matrix};
use crate::exec::memory::{self, Grow};
use crate::exec::parallel;
use crate::tuning::elements::FIXED_COUPLING;
use crate::tuning::lines::{HELD_BY_ONE, HELD_BY_TWO, WIDEST_BAND};

const NONE: u32 = u32::MAX;

/// The neighbours that hold a node.
#[derive(Clone, Copy)]
pub(crate) struct Hold {
    /// One or two neighbours, or none if no two hold most of the node.
    neighbours: [u32; 2],
    /// The share of the diagonal that they leave. It is about the square of a cell's height over its
    /// width, and so measures the couplings across the line.
    pub slack: f64,
}

impl Hold {
    const LOOSE: Self = Self { neighbours: [NONE; 2], slack: 1.0 };

    /// Takes each neighbour with its attraction: the share of the diagonal that its coupling cancels.
    pub fn new(attractions: impl Iterator<Item = (u32, f64)>) -> Self {
        let [mut first, mut second] = [(NONE, 0.0); 2];
        for next in attractions {
            if next.1 > first.1 {
                (first, second) = (next, first);
            } else if next.1 > second.1 {
                second = next;
            }
        }
        // At the end of a line, one neighbour cancels the whole diagonal.
        if (1.0 - first.1 - second.1).abs() >= (1.0 - first.1).abs() {
            second = (NONE, 0.0);
        }
        match first.1 >= HELD_BY_ONE || first.1 + second.1 >= HELD_BY_TWO {
            true => Self { neighbours: [first.0, second.0], slack: 1.0 - first.1 - second.1 },
            false => Self::LOOSE,
        }
    }

    /// That of a scalar row.
    pub fn of_row(matrix: &Matrix, row: usize) -> Self {
        let ((columns, values), weight) = (matrix.row(row), -1.0 / matrix.get(row, row));
        Self::new(
            columns
                .iter()
                .zip(values)
                .filter(|_| weight.is_finite())
                .map(|(&j, value)| (j, weight * value)),
        )
    }

    pub fn neighbours(self) -> impl Iterator<Item = usize> {
        self.neighbours.into_iter().filter(|&j| j != NONE).map(|j| j as usize)
    }

    /// The attraction of a block is the mean of those within each field that is not fixed.
    fn of_node(matrix: &BlockMatrix, node: usize, weights: &mut [f64]) -> Self {
        let (size, len) = (matrix.block().height(), matrix.block().len());
        let (columns, values) = matrix.row(node, len);
        let Ok(own) = columns.binary_search(&(node as u32)) else { return Self::LOOSE };
        let entry = |k: usize, field: usize| values[k * len + field * (size + 1)];
        for (field, weight) in weights.iter_mut().enumerate() {
            let diagonal = entry(own, field);
            let couples = |k| k != own && entry(k, field).abs() > FIXED_COUPLING * diagonal.abs();
            let is_free = diagonal.is_normal() && (0..columns.len()).any(couples);
            *weight = if is_free { -1.0 / diagonal } else { 0.0 };
        }
        let free = weights.iter().filter(|&&weight| weight != 0.0).count().max(1) as f64;
        weights.iter_mut().for_each(|weight| *weight /= free);
        let attraction = |k: usize| (0..size).map(|field| weights[field] * entry(k, field)).sum();
        Self::new(columns.iter().enumerate().map(|(k, &j)| (j, attraction(k))))
    }
}

/// All the nodes of a matrix, in lines. A node that nothing holds is a line of its own.
pub(crate) struct Lines {
    /// The nodes, line after line.
    nodes: Vec<u32>,
    starts: Vec<usize>,
    holds: Vec<Hold>,
}

impl Lines {
    /// Follows the links between nodes that hold each other, in a square matrix of full blocks or a rank's
    /// rows of one.
    ///
    /// A line ends where it would bend back on itself, so that its own equations have a narrow band.
    pub fn find(matrix: &BlockMatrix) -> Self {
        let count = matrix.nodes();
        let mut holds = memory::filled(Hold::LOOSE, count);
        let grain = parallel::grain(count, matrix.values().len());
        parallel::chunks_mut(&mut holds, grain, |nodes, holds| {
            let mut weights = vec![0.0; matrix.block().height()];
            nodes.zip(holds).for_each(|(i, hold)| *hold = Hold::of_node(matrix, i, &mut weights));
        });
        let links = |i: u32| {
            let holds_back =
                |&j: &u32| holds.get(j as usize).is_some_and(|it| it.neighbours.contains(&i));
            holds[i as usize].neighbours.map(|j| Some(j).filter(holds_back))
        };
        let (mut nodes, mut starts) = (memory::with_capacity(count), Vec::new());
        let mut places = memory::filled(NONE, matrix.pattern().columns());
        // Lines start from their ends. What is then left are rings.
        let ends = (0..count as u32).filter(|&i| links(i).contains(&None));
        for first in ends.chain(0..count as u32) {
            let (mut next, mut start) = (Some(first).filter(|&i| places[i as usize] == NONE), None);
            while let Some(i) = next {
                let place = nodes.len();
                let bends_back = |start: usize| {
                    let far = start..place.saturating_sub(WIDEST_BAND);
                    let row = matrix.pattern().row(i as usize);
                    row.iter().any(|&j| far.contains(&(places[j as usize] as usize)))
                };
                if start.is_none_or(bends_back) {
                    start = Some(place);
                    starts.add(place);
                }
                places[i as usize] = place as u32;
                nodes.push(i);
                next = links(i).into_iter().flatten().find(|&j| places[j as usize] == NONE);
            }
        }
        starts.add(count);
        Self { nodes, starts, holds }
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The nodes of each of some lines, from one end to the other.
    pub fn each(&self, lines: Range<usize>) -> impl Iterator<Item = &[u32]> {
        lines.map(|line| &self.nodes[self.starts[line]..self.starts[line + 1]])
    }

    /// The [slack](Hold::slack) of a node.
    pub fn slack(&self, node: u32) -> f64 {
        self.holds[node as usize].slack
    }
}
