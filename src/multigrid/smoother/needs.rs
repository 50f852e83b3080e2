//! What a smoother asks of the hierarchy that it runs in.

use std::sync::Arc;

use crate::sparse::packed::Order;
use crate::sparse::renumber::walk_for_locality;
use crate::sparse::{Lines, Pattern};

/// What a smoother asks of its hierarchy, and where it can run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Needs {
    /// The packed operator must keep the order of the level's nodes, as incomplete factors need.
    /// Otherwise the nodes are coloured, and scalar ones are stored in slices.
    pub given_order: bool,
    /// It solves the level's [lines](Lines), which the packed operator must keep together, in blocks.
    pub lines: bool,
    /// It runs Gauss–Seidel sweeps on the packed operator, for which ranks may defer some rows.
    pub triangular_sweeps: bool,
    /// It is a preconditioner in its own right, which works in `f64` on a level's matrix.
    ///
    /// Its hierarchy should be in `f64` too. That hierarchy leaves the user's matrix in its
    /// numbering and layout, and does not factor a level on which coarsening has stalled. Its cost
    /// of set-up is that of the smoothers and the coarsest factors, and its products are counted as
    /// those of compressed rows, as the preconditioner's own are.
    pub is_preconditioner: bool,
    /// It has a form for rows that are distributed. Otherwise ranks get an error.
    pub runs_across_ranks: bool,
}

/// What a level knows of the order that would suit it.
#[derive(Clone, Copy, Default)]
pub(crate) struct OrderHints<'a> {
    /// Whether it is stored in slices.
    pub is_sliced: bool,
    /// The nodes that then come before the others.
    pub first: &'a [u32],
    /// The nodes that have the late turn in a sweep.
    pub late: &'a [u32],
    /// The lines that its smoother solves.
    pub lines: Option<&'a Lines>,
    /// Whether its sweeps may leave a numbering that scatters neighbours.
    pub may_walk: bool,
}

impl Needs {
    /// The needs of a smoother that only multiplies by the operator and its inverse diagonal.
    pub const PRODUCTS: Self = Self {
        given_order: false,
        lines: false,
        triangular_sweeps: false,
        is_preconditioner: false,
        runs_across_ranks: true,
    };

    /// The needs of a preconditioner that is made from a level's whole matrix.
    pub const PRECONDITIONER: Self =
        Self { is_preconditioner: true, runs_across_ranks: false, ..Self::PRODUCTS };

    /// The order in which a level stores and sweeps the nodes of a square pattern, whose entries have `len` values.
    pub fn order(self, pattern: &Arc<Pattern>, len: usize, hints: OrderHints) -> Order {
        let walk = || hints.may_walk.then(|| walk_for_locality(pattern)).flatten();
        if let Some(lines) = hints.lines {
            Order::by_lines(pattern, len, lines)
        } else if self.given_order {
            Order::by_fronts(pattern, len)
        } else if hints.is_sliced {
            Order::sliced(pattern, [hints.first, hints.late], walk().as_deref())
        } else {
            Order::chunked(pattern, len, walk().as_deref()).with_late(hints.late)
        }
    }
}
