//! Repartitioning: where the user's rows cut the graph badly, the solver works on a copy that is cut well.
//!
//! Only the public calls know of it. They move what comes in, and move back what goes out.

use std::sync::{Mutex, PoisonError};

use super::distributed::{agreed, check_options};
use super::{Error, given, input, mesh};
use crate::exec::memory;
use crate::krylov::Operator;
use crate::options::{CoarseningKind, Method, Options};
use crate::policy::Decision;
use crate::sparse::distributed::{Cut, Redistribution, Route, better_owners};
use crate::sparse::grid::GridMatrix;
use crate::sparse::{Matrix, structure};
use crate::tuning::ranks::{BAD_CUT, FEWEST_MOVED_ROWS};

/// Where the solver keeps the user's rows.
pub(super) struct Placement {
    moves: Redistribution,
    /// The rows that stay together.
    size: usize,
    /// What the user's partition cuts, and what the new one does.
    cuts: [Cut; 2],
    /// Storage for the vectors that travel.
    buffer: Mutex<Vec<f64>>,
}

/// The rows that must stay together, unless the options tie the rows to their ranks. It is collective.
fn rows_of_a_node(matrix: &Matrix, named: &Options) -> Option<usize> {
    let (ranks, unknowns) = (matrix.ranks(), matrix.rows() / matrix.parts());
    // What the user gives for a block is in the numbering of that block.
    let has_block_data =
        given::drop_block_data(&mut named.split.clone()) || has_own_preconditioner(named);
    let is_tied = has_block_data
        || named.grid.is_some()
        || named.given.is_some()
        || named.method == Method::Direct
        || named.coarsening.kind == CoarseningKind::BlackBox;
    let table = named.coordinates.as_ref().filter(|_| named.gradient.is_none());
    let own = table.and_then(|table| unknowns.checked_div(table.rows())).unwrap_or(1);
    let per_point = (ranks.max([own as f64])[0] as usize).max(1);
    let found = || if matrix.is_complex() { 1 } else { structure::block_size(matrix) };
    let size = named.block_size.unwrap_or_else(found).max(per_point);
    let fits = size.is_multiple_of(per_point) && unknowns.is_multiple_of(size);
    ranks.every(fits && !is_tied).then_some(size * matrix.parts())
}

fn has_own_preconditioner(named: &Options) -> bool {
    named
        .split
        .blocks
        .iter()
        .any(|block| block.preconditioner.is_some() || has_own_preconditioner(block))
}

/// Checks the vectors and matrices of the options while their rows are still the user's. It is collective.
pub(super) fn check_data(matrix: &Matrix, named: &Options) -> Result<(), Error> {
    check_options(matrix, named)?;
    given::check(named, matrix)?;
    input::check_nullspace(named, matrix)?;
    mesh::check(named, matrix)
}

impl Placement {
    /// A better partition for a matrix, if it needs one and one is found. It is collective.
    pub fn find(matrix: &Matrix, named: &Options) -> Result<Option<Self>, Error> {
        let ranks = matrix.ranks();
        if !ranks.are_several() || matrix.global_rows() < FEWEST_MOVED_ROWS * ranks.count() as u64 {
            return Ok(None);
        }
        let before = Cut::of(matrix);
        // The lines of a grid are solved through all ranks.
        if before.entries < BAD_CUT && (!before.severs_lines() || GridMatrix::is_likely(matrix)) {
            return Ok(None);
        }
        check_data(matrix, named)?;
        Ok(rows_of_a_node(matrix, named).and_then(|size| {
            let (owners, after) = better_owners(matrix, size, before)?;
            let moves = Redistribution::new(ranks, &owners);
            Some(Self { moves, size, cuts: [before, after], buffer: Mutex::default() })
        }))
    }

    /// Whether it can move a matrix of the same size under these options. It is collective.
    pub fn suits(&self, matrix: &Matrix, named: &Options) -> bool {
        let named = Options {
            block_size: named.block_size.or(Some(self.size / matrix.parts())),
            ..named.clone()
        };
        rows_of_a_node(matrix, &named).is_some_and(|size| self.size.is_multiple_of(size))
    }

    pub fn decision(&self) -> Decision {
        let [before, after] = self.cuts.map(|cut| 100.0 * cut.entries);
        let reason = match self.cuts[0].severs_lines() && !self.cuts[1].severs_lines() {
            true => {
                "the ranks cut through lines of strongly coupled unknowns, and now between them"
                    .into()
            }
            false => {
                format!("{before:.0} % of the entries joined two ranks, and now {after:.0} % do")
            }
        };
        Decision::new("repartition the rows", reason)
    }

    /// A square matrix after the move, and the way that its values take. It is collective.
    pub fn matrix(&self, matrix: &Matrix) -> (Matrix, Route) {
        self.moves.matrix(matrix)
    }

    /// The options with their vectors and matrices moved. It is collective.
    pub fn options(&self, named: &Options) -> Options {
        let moves = &self.moves;
        Options {
            nullspace: named.nullspace.as_ref().map(|vectors| moves.table(vectors)),
            // Those of a gradient's vertices do not go with the rows.
            coordinates: named.coordinates.as_ref().map(|table| match named.gradient {
                Some(_) => table.clone(),
                None => moves.table(table),
            }),
            gradient: named.gradient.as_ref().map(|matrix| moves.rows(matrix)),
            prolongation: named.prolongation.as_ref().map(|matrix| moves.rows(matrix)),
            fields: named.fields.as_deref().map(|labels| moves.vector(labels).into()),
            mass: named.mass.as_deref().map(|mass| moves.vector(mass).into()),
            preconditioner_matrix: named
                .preconditioner_matrix
                .as_ref()
                .map(|it| moves.matrix(it).0),
            ..named.clone()
        }
    }

    /// Moves a vector with so many `parts` for each row. It is collective.
    pub fn move_into(&self, (values, parts): (&[f64], usize), moved: &mut Vec<f64>) {
        let buffer = &mut self.buffer.lock().unwrap_or_else(PoisonError::into_inner);
        self.moves.move_into((values, self.size * parts), buffer, moved);
    }

    /// The reverse of [`move_into`](Self::move_into).
    pub fn move_back(&self, (moved, parts): (&[f64], usize), values: &mut [f64]) {
        let buffer = &mut self.buffer.lock().unwrap_or_else(PoisonError::into_inner);
        self.moves.move_back((moved, self.size * parts), buffer, values);
    }
}

/// Checks that each of some vectors, given by their names and lengths, has the rows of a matrix. It is collective.
pub(super) fn check_lengths(
    matrix: &Matrix,
    vectors: &[(&'static str, usize)],
) -> Result<(), Error> {
    let misfit = vectors.iter().find(|vector| vector.1 != matrix.rows()).map(|&(name, found)| {
        Error::Length {
            name,
            expected: matrix.rows() / matrix.parts(),
            found: found / matrix.parts(),
        }
    });
    agreed(matrix.ranks(), misfit.map_or(Ok(()), Err))
}

/// An operator on the user's rows, as one on the solver's.
pub(super) struct MovedOperator<'a> {
    placement: &'a Placement,
    inner: &'a (dyn Operator + Sync),
    matrix: Matrix,
    /// What goes into the user's operator, what comes out, and the same after the move.
    vectors: Mutex<[Vec<f64>; 3]>,
}

impl<'a> MovedOperator<'a> {
    /// `matrix` is the solver's own.
    pub fn new(
        placement: &'a Placement,
        inner: &'a (dyn Operator + Sync),
        matrix: &Matrix,
    ) -> Self {
        let vectors = [inner.size(), inner.size(), 0].map(memory::zeros);
        Self { placement, inner, matrix: matrix.clone(), vectors: Mutex::new(vectors) }
    }
}

impl Operator for MovedOperator<'_> {
    fn size(&self) -> usize {
        self.matrix.rows()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let [input, output, moved] =
            &mut *self.vectors.lock().unwrap_or_else(PoisonError::into_inner);
        self.placement.move_back((x, 1), input);
        self.inner.apply(input, output);
        self.placement.move_into((output, 1), moved);
        y.copy_from_slice(moved);
    }

    fn sum_shares(&self, shares: &mut [f64]) {
        self.matrix.ranks().sum(shares);
    }

    fn first_row(&self) -> u64 {
        self.matrix.first_row()
    }
}
