//! The prolongation from continuous elements to discontinuous ones: the unknowns at one point, of which
//! each cell there has its own, all take one value.

use super::points::{Point, Points, distance};
use crate::exec::memory::{self, CollectVec, Grow};
use crate::sparse::{Block, BlockMatrix, Matrix, Pattern};
use crate::tuning::elements::{MOST_KEPT_POINTS, SAME_POINT};

/// Disjoint sets of unknowns, each named by its lowest.
struct Sets(Vec<u32>);

impl Sets {
    fn name(&mut self, mut i: u32) -> u32 {
        while self.0[i as usize] != i {
            self.0[i as usize] = self.0[self.0[i as usize] as usize];
            i = self.0[i as usize];
        }
        i
    }

    fn join(&mut self, i: u32, j: u32) {
        let (i, j) = (self.name(i), self.name(j));
        self.0[i.max(j) as usize] = i.min(j);
    }
}

/// The unknowns that row i couples to and that lie at its own point.
pub(super) fn coincident(
    matrix: &Matrix,
    i: usize,
    point: impl Fn(usize) -> Point + Copy,
) -> impl Iterator<Item = u32> {
    let (columns, own) = (matrix.row(i).0, point(i));
    let away = move |&j: &u32| distance(own, point(j as usize));
    let tolerance = SAME_POINT * columns.iter().map(away).fold(0.0, f64::max);
    columns.iter().filter(move |&j| *j as usize != i && away(j) < tolerance).copied()
}

/// The unknowns of the cell of row i, which are those whose rows have its pattern.
pub(super) fn cell_of(matrix: &Matrix, i: usize) -> impl Iterator<Item = u32> {
    let row = matrix.row(i).0;
    row.iter().copied().filter(move |&j| matrix.row(j as usize).0 == row)
}

/// Hands out the unknowns of a `cell` and of a neighbouring cell that lie at one point, each by its
/// place. The other cell's unknowns stand at the places `others` in the rows of the first.
///
/// The penalty on jumps is a mass matrix of their common face, so in the block between the cells each
/// such pair has the strongest attraction of both its row and its column.
pub(super) fn for_each_pair(
    matrix: &Matrix,
    (cell, others): (&[u32], &[usize]),
    mut take: impl FnMut(usize, usize),
) {
    let sign = -matrix.get(cell[0] as usize, cell[0] as usize).signum();
    let attraction = |i: u32, place: usize| sign * matrix.row(i as usize).1[place];
    for (own, &i) in cell.iter().enumerate() {
        let stronger = |best: (f64, usize), &place: &usize| match attraction(i, place) {
            value if value > best.0 => (value, place),
            _ => best,
        };
        let (most, place) = others.iter().fold((0.0, 0), stronger);
        if most > 0.0 && cell.iter().all(|&k| k == i || attraction(k, place) < most) {
            take(own, place);
        }
    }
}

/// Joins the unknowns at one point by the values alone. Unknowns stay apart where that would join two
/// of one cell.
fn join_by_penalty(matrix: &Matrix, sets: &mut Sets) {
    let (mut cells, mut members) = (memory::filled(u32::MAX, matrix.rows()), Vec::new());
    for i in 0..matrix.rows() {
        if cells[i] == u32::MAX {
            for j in cell_of(matrix, i) {
                cells[j as usize] = i as u32;
                members.add(j);
            }
        }
    }
    let each_cell = || members.chunk_by(|&i, &j| cells[i as usize] == cells[j as usize]);
    let mut places = Vec::new();
    for cell in each_cell() {
        let columns = matrix.row(cell[0] as usize).0;
        let cell_at = |place: usize| cells[columns[place] as usize];
        places.clear();
        places.extend((0..columns.len()).filter(|&place| cell_at(place) > cells[cell[0] as usize]));
        places.sort_unstable_by_key(|&place| (cell_at(place), place));
        for others in places.chunk_by(|&a, &b| cell_at(a) == cell_at(b)) {
            for_each_pair(matrix, (cell, others), |own, place| {
                sets.join(cell[own], columns[place])
            });
        }
    }
    let names = memory::collect((0..matrix.rows() as u32).map(|i| sets.name(i)));
    let (mut last_cell, mut is_wrong) =
        (memory::filled(u32::MAX, names.len()), memory::filled(false, names.len()));
    for &i in &members {
        let (name, cell) = (names[i as usize] as usize, cells[i as usize]);
        is_wrong[name] |= std::mem::replace(&mut last_cell[name], cell) == cell;
    }
    for (i, &name) in names.iter().enumerate() {
        sets.0[i] = if is_wrong[name as usize] { i as u32 } else { name };
    }
}

/// Returns the prolongation from scalar unknowns, and one fine unknown for each of them. It returns
/// `None` if few unknowns share a point. The `points` are those of the unknowns.
pub(super) fn prolongation(
    scalars: &BlockMatrix,
    points: Option<&Points>,
) -> Option<(BlockMatrix, Vec<u32>)> {
    let matrix = scalars.to_matrix();
    let mut sets = Sets(memory::collect(0..matrix.rows() as u32));
    match points {
        Some(Points(points)) => (0..matrix.rows()).for_each(|i| {
            coincident(&matrix, i, |j| points[j]).for_each(|j| sets.join(i as u32, j));
        }),
        None => join_by_penalty(&matrix, &mut sets),
    }
    let kept: Vec<u32> = (0..matrix.rows() as u32).filter(|&i| sets.name(i) == i).collect_vec();
    if kept.len() as f64 > MOST_KEPT_POINTS * matrix.rows() as f64 {
        return None;
    }
    let mut numbers = memory::zeros::<u32>(matrix.rows());
    kept.iter().zip(0..).for_each(|(&i, number)| numbers[i as usize] = number);
    (0..matrix.rows()).for_each(|i| numbers[i] = numbers[sets.name(i as u32) as usize]);
    let pattern = Pattern::new(kept.len(), memory::collect(0..matrix.rows() + 1), numbers);
    Some((BlockMatrix::new(pattern, Block::square(1), memory::filled(1.0, matrix.rows())), kept))
}
