//! The prolongation from continuous elements to discontinuous ones: the unknowns at one point, of which
//! each cell there has its own, all take one value.

use super::points::{Point, Points, distance};
use crate::comm::Halo;
use crate::exec::memory::{self, CollectVec, Grow};
use crate::multigrid::coarsen::Transfers;
use crate::sparse::distributed::WideOverlap;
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
    row.iter()
        .copied()
        .filter(move |&j| (j as usize) < matrix.rows() && matrix.row(j as usize).0 == row)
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
/// of one cell. A rank looks at the faces of the cells among its first `owned` rows.
fn join_by_penalty((matrix, owned): (&Matrix, usize), sets: &mut Sets) {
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
    for cell in each_cell().filter(|cell| (cell[0] as usize) < owned) {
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

/// For each of a rank's `sets`, the lowest global number in the set that it forms with those of other ranks.
/// It is collective.
fn lowest_of_all(sets: &[u32], halo: &Halo) -> Vec<u64> {
    let mut lowest = memory::collect((0..sets.len()).map(|i| halo.global(i)));
    loop {
        let before = memory::copy(&lowest);
        for (i, set) in sets.iter().map(|&set| set as usize).enumerate() {
            lowest[set] = lowest[set].min(lowest[i]);
        }
        (0..sets.len()).for_each(|i| lowest[i] = lowest[sets[i] as usize]);
        halo.combine(&mut lowest, u64::min);
        if !halo.ranks.are_several() || halo.ranks.every(lowest == before) {
            return lowest;
        }
    }
}

/// Returns the transfers from scalar unknowns, and one fine unknown for each own coarse one. It returns
/// `None` if few unknowns share a point. The `points` are those of the unknowns. It is collective.
pub(super) fn transfers(
    overlap: &WideOverlap,
    points: Option<&Points>,
) -> Option<(Transfers, Vec<u32>)> {
    let (matrix, halo, owned) = (overlap.matrix.to_matrix(), &overlap.halo, overlap.halo.owned());
    let mut sets = Sets(memory::collect(0..matrix.rows() as u32));
    match points {
        Some(Points(points)) => (0..owned).for_each(|i| {
            coincident(&matrix, i, |j| points[j]).for_each(|j| sets.join(i as u32, j));
        }),
        None => join_by_penalty((&matrix, owned), &mut sets),
    }
    let lowest =
        lowest_of_all(&memory::collect((0..matrix.rows() as u32).map(|i| sets.name(i))), halo);
    // Each set goes to the owner of its lowest unknown.
    let kept =
        (0..owned as u32).filter(|&i| lowest[i as usize] == halo.global(i as usize)).collect_vec();
    if halo.ranks.summed([kept.len() as f64])[0] > MOST_KEPT_POINTS * halo.partition.total() as f64
    {
        return None;
    }
    let mut numbers = memory::zeros::<u32>(owned);
    kept.iter().zip(0..).for_each(|(&i, number)| numbers[i as usize] = number);
    let named = Halo::new(&halo.ranks, halo.partition.clone(), memory::copy(&lowest[..owned]));
    let (coarse, of_ghosts) = named.renumbered(kept.len(), |i| Some(numbers[i]));
    numbers.add_all(of_ghosts.into_iter().flatten());
    let number = |&name: &u64| numbers[named.local(name).expect("the halo has each name") as usize];
    let pattern = Pattern::new(
        coarse.known(),
        memory::collect(0..owned + 1),
        memory::collect(lowest[..owned].iter().map(number)),
    );
    let prolongation = BlockMatrix::new(pattern, Block::square(1), memory::filled(1.0, owned));
    Some((Transfers { halo: coarse, cancels: true, ..Transfers::whole(prolongation, None) }, kept))
}
