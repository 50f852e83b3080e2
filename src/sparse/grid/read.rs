//! From compressed rows to runs of coefficients, checking each entry against the grid.

use std::ops::Range;

use super::{CENTRE, Grid, Point, add, negate, rank, steps};
use crate::exec::memory::Grow;
use crate::exec::{Pieces, memory, parallel};
use crate::sparse::Matrix;

/// The place of a run that is all zero, and not stored.
pub(super) const ABSENT: usize = usize::MAX;

/// The step between two points if they are neighbours, taking every axis as periodic.
#[inline]
pub(super) fn step_between(shape: [usize; 3], from: Point, to: Point) -> Option<Point> {
    let mut step = CENTRE;
    for axis in 0..3 {
        step[axis] = match to[axis] - from[axis] {
            near @ -1..=1 => near,
            far if far.unsigned_abs() == shape[axis] - 1 => -far.signum(),
            _ => return None,
        };
    }
    Some(step)
}

/// Why reading stopped.
enum Misfit {
    /// The first entry that does not join neighbours.
    Entry { row: usize, column: usize },
    /// The runs need more room.
    Full,
}

/// Compressed rows for the lines from one on, up to the first of the next piece.
#[derive(Clone, Copy)]
pub(super) struct Piece<'a> {
    pub first_line: usize,
    /// What turns a column into the number of its point.
    pub shift: isize,
    pub starts: &'a [usize],
    pub indices: &'a [u32],
    pub values: &'a [f64],
}

impl<'a> Piece<'a> {
    /// The rows of a matrix from one on.
    pub fn of(matrix: &'a Matrix, first_row: usize) -> Self {
        let (starts, indices) =
            (&matrix.pattern().starts()[first_row..], matrix.pattern().indices());
        Self { first_line: 0, shift: 0, starts, indices, values: matrix.values() }
    }
}

/// The storage of a [`GridMatrix`](super::GridMatrix), whose fields these are.
pub(super) struct Runs {
    pub grid: Grid,
    pub places: Vec<[usize; 27]>,
    pub values: Vec<f64>,
    pub repeated: Vec<usize>,
}

impl Runs {
    /// Reads rows of about so many entries, or returns the numbers of two points that an entry joins and should not.
    pub fn read_all(
        rows: &[Piece],
        shape: [usize; 3],
        entries: usize,
    ) -> Result<Self, (usize, usize)> {
        // Room that is not written is never mapped, but asking for too much may still be refused.
        let most = 3usize.pow(shape.iter().filter(|&&points| points > 1).count() as u32);
        let read = match Self::read(rows, shape, most.min(entries + 2)) {
            Err(Misfit::Full) => Self::read(rows, shape, most),
            read => read,
        };
        read.map_err(|misfit| match misfit {
            Misfit::Entry { row, column } => (row, column),
            Misfit::Full => unreachable!("there is room for every step"),
        })
    }

    /// Whether some entry takes each step, by its rank.
    pub fn used_steps(&self) -> [bool; 27] {
        std::array::from_fn(|rank| self.places.iter().any(|line| line[rank] != ABSENT))
    }

    /// Reads with room for so many runs a line on average.
    fn read(rows: &[Piece], shape: [usize; 3], runs: usize) -> Result<Self, Misfit> {
        let (lines, room) = (shape[1] * shape[2], runs * (shape[0] + 2));
        let (mut values, mut places) = (memory::zeros(lines * room), memory::zeros(lines));
        let pieces = Pieces::new(&mut values);
        let read = |lines: Range<usize>, places: &mut [[usize; 27]]| {
            let values = pieces.take(lines.start * room..lines.end * room);
            let mut reader = Reader::new(rows, shape);
            reader.read(lines.clone(), places, values, lines.start * room)?;
            Ok((reader.grid.periodic, reader.repeated))
        };
        type Part = Result<([bool; 3], Vec<usize>), Misfit>;
        let merge = |left: Part, right: Part| {
            let (left, right) = (left?, right?);
            Ok(([0, 1, 2].map(|axis| left.0[axis] || right.0[axis]), [left.1, right.1].concat()))
        };
        let (periodic, repeated) =
            parallel::reduce_mut(&mut places, lines.div_ceil(parallel::threads()), read, merge)?;
        Ok(Self { grid: Grid { shape, periodic }, places, values, repeated })
    }
}

/// Reads consecutive lines into one part of the storage.
struct Reader<'a> {
    pieces: &'a [Piece<'a>],
    /// Its axes turn periodic as entries go round them.
    grid: Grid,
    /// The lines that are the one before, moved along y.
    repeated: Vec<usize>,
    /// The current line's run for each step, by rank. Empty until that step is met.
    runs: [Vec<f64>; 27],
    /// The rank of each entry in the row last decoded.
    ranks: Vec<Option<usize>>,
    /// The entries that have been compared with those of the row before.
    #[cfg(test)]
    compared: usize,
}

impl<'a> Reader<'a> {
    fn new(pieces: &'a [Piece<'a>], shape: [usize; 3]) -> Self {
        let grid = Grid { shape, periodic: [false; 3] };
        Self {
            pieces,
            grid,
            repeated: Vec::new(),
            runs: Default::default(),
            ranks: Vec::new(),
            #[cfg(test)]
            compared: 0,
        }
    }

    /// The piece that has a line, and the line's number within it.
    fn piece(&self, line: usize) -> (Piece<'a>, usize) {
        let piece = self.pieces[self.pieces.partition_point(|piece| piece.first_line <= line) - 1];
        (piece, line - piece.first_line)
    }

    /// Stores the runs of `lines` in `values`, whose first element has the place `base`, and their
    /// places in `places`.
    fn read(
        &mut self,
        lines: Range<usize>,
        places: &mut [[usize; 27]],
        values: &mut [f64],
        base: usize,
    ) -> Result<(), Misfit> {
        let [nx, ny, _] = self.grid.shape;
        let mut filled = 0;
        for (k, line) in lines.enumerate() {
            if self.repeats_previous(line, k) {
                places[k] = places[k - 1];
                self.repeated.push(line);
                continue;
            }
            self.gather(line)?;
            places[k] = [ABSENT; 27];
            // Backwards, so that the step to the east is stored before its mirror image.
            for step in steps().rev() {
                let run = &self.runs[rank(step)][..];
                if run.iter().all(|&value| value == 0.0) {
                    continue;
                }
                let neighbour = k.checked_add_signed(step[1] + step[2] * ny as isize);
                let mirror = (neighbour.filter(|_| rank(step) < rank(CENTRE)))
                    .and_then(|line| places.get(line).filter(|_| line <= k))
                    .map(|places| places[rank(negate(step))])
                    .filter(|&place| place != ABSENT)
                    .map(|place| place.wrapping_add_signed(step[0]));
                let previous = k.checked_sub(1).map(|line| places[line][rank(step)]);
                let same = |&place: &usize| place != ABSENT && values[place - base..][..nx] == *run;
                if let Some(place) = mirror.into_iter().chain(previous).find(same) {
                    places[k][rank(step)] = place;
                    continue;
                }
                // The ends are repeated cyclically, for mirror images shifted by one.
                let room = values.get_mut(filled..filled + nx + 2).ok_or(Misfit::Full)?;
                (room[0], room[nx + 1]) = (run[nx - 1], run[0]);
                room[1..=nx].copy_from_slice(run);
                places[k][rank(step)] = base + filled + 1;
                filled += nx + 2;
            }
        }
        Ok(())
    }

    /// Whether a line is the one before it moved along y, as with constant coefficients.
    /// `read` lines came before it.
    fn repeats_previous(&self, line: usize, read: usize) -> bool {
        let [nx, ny, _] = self.grid.shape;
        let (Piece { starts, indices, values, .. }, within) = self.piece(line);
        if read == 0 || within == 0 || line % ny < 2 || line % ny == ny - 1 {
            return false;
        }
        let starts = &starts[(within - 1) * nx..=(within + 1) * nx];
        let (before, now) = (starts[0]..starts[nx], starts[nx]..starts[2 * nx]);
        // Folds without an early exit are vectorised; chunks keep the exit.
        let same_values = |(a, b): (&[f64], &[f64])| {
            a.iter().zip(b).fold(0, |bits, (a, b)| bits | (a.to_bits() ^ b.to_bits())) == 0
        };
        let columns = indices[before.clone()].iter().zip(&indices[now.clone()]);
        let rows = starts.iter().zip(&starts[nx..]);
        before.len() == now.len()
            && values[before].chunks(64).zip(values[now.clone()].chunks(64)).all(same_values)
            && columns.fold(0, |bits, (a, b)| bits | (b.wrapping_sub(*a) ^ nx as u32)) == 0
            && rows.fold(0, |bits, (a, b)| bits | ((b - a) ^ now.len())) == 0
    }

    /// Sorts the entries of a line into `runs`.
    fn gather(&mut self, line: usize) -> Result<(), Misfit> {
        let nx = self.grid.shape[0];
        self.runs.iter_mut().for_each(|run| run.fill(0.0));
        let (Piece { starts, indices, values, shift, .. }, within) = self.piece(line);
        let starts = &starts[within * nx..=(within + 1) * nx];
        // Looking at most twice as far as the last stretch went keeps short stretches cheap.
        let (mut x, mut reach) = (0, nx);
        while x < nx {
            let width = starts[x + 1] - starts[x];
            let columns = indices[starts[x]..starts[x + 1]]
                .iter()
                .map(|&j| (j as usize).wrapping_add_signed(shift));
            self.decode(line * nx + x, columns.zip(&values[starts[x]..]))?;
            // Away from the ends, a row whose columns are the last row's plus one has its steps.
            let mut end = x + 1;
            if x > 0 && width > 0 && !self.ranks.contains(&None) {
                let limit = (x + reach).min(nx - 1);
                while end < limit && starts[end + 1] - starts[end] == width {
                    end += 1;
                }
                let columns = &indices[starts[x]..starts[end]];
                #[cfg(test)]
                {
                    self.compared += columns.len();
                }
                let moved = |(a, b): (&u32, &u32)| *b == a + 1;
                let pairs = || columns.iter().zip(&columns[width..]);
                if !pairs().fold(true, |all, pair| all & moved(pair)) {
                    end = x + 1 + pairs().take_while(|&pair| moved(pair)).count() / width;
                }
                reach = 2 * (end - x);
            }
            let rows = &values[starts[x]..starts[end]];
            for (entry, rank) in self.ranks.iter().enumerate() {
                let Some(rank) = *rank else { continue };
                let run = self.runs[rank][x..end].iter_mut();
                run.zip(rows.chunks_exact(width)).for_each(|(to, row)| *to = row[entry]);
            }
            x = end;
        }
        Ok(())
    }

    /// Finds the step of each entry in a row. A stored zero may lie anywhere.
    fn decode(
        &mut self,
        row: usize,
        entries: impl Iterator<Item = (usize, &'a f64)>,
    ) -> Result<(), Misfit> {
        let (point, points) = (self.grid.point(row), self.grid.points());
        self.ranks.clear();
        for (column, &value) in entries {
            let to = self.grid.point(column.min(points));
            let step = step_between(self.grid.shape, point, to)
                .filter(|&step| column < points && (value != 0.0 || add(point, step) == to));
            if let Some(step) = step {
                for axis in 0..3 {
                    self.grid.periodic[axis] |= point[axis] + step[axis] != to[axis];
                }
                self.runs[rank(step)].set_length(self.grid.shape[0], 0.0);
            } else if value != 0.0 {
                return Err(Misfit::Entry { row, column });
            }
            self.ranks.push(step.map(rank));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_of_many_pieces_is_read_in_a_few_passes() {
        let size = 3000;
        let pairs = (0..size).flat_map(|i| [(i, i, 1.0), (i, i ^ 1, -1.0)]);
        let matrix = Matrix::from_triplets(size, size, pairs.collect::<Vec<_>>()).unwrap();
        let pieces = [Piece::of(&matrix, 0)];
        let mut reader = Reader::new(&pieces, [size, 1, 1]);
        assert!(reader.gather(0).is_ok());
        assert!(reader.compared <= 4 * matrix.entries(), "{}", reader.compared);
        let east: Vec<f64> = (0..size).map(|i| if i % 2 == 0 { -1.0 } else { 0.0 }).collect();
        assert_eq!(reader.runs[rank([1, 0, 0])], east);
    }
}
