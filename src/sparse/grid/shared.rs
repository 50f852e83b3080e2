//! Reading a rank's frame of a grid from a matrix that ranks share.

use std::ops::Range;

use super::boxes::{Numbered, Region};
use super::read::{Piece, Runs, step_between};
use super::{Contradiction, GridMatrix, GridShape, Point, rank};
use crate::comm::{Halo, Parcel};
use crate::exec::memory::{self, CollectVec, Grow};
use crate::sparse::Matrix;

/// The number in the frame of a column that lies outside it.
const OUTSIDE: u32 = u32::MAX;

/// What ties the frame of a [`GridMatrix`] to the rows of its rank.
pub(crate) struct GridShare {
    pub numbered: Numbered,
    pub matrix: Matrix,
    /// The lines of the frame that lie within this rank's rows, as all their neighbours do. They are read where they
    /// are. Their points have numbers in the frame that exceed their rows by `shift`.
    pub inner: Range<usize>,
    pub shift: isize,
}

/// Some lines of the frame as compressed rows, with the frame's numbers for columns.
#[derive(Default)]
struct Copied {
    starts: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<f64>,
}

impl GridShare {
    fn new(matrix: &Matrix, numbered: Numbered) -> Self {
        let (boxes, rows) = (&numbered.boxes, numbered.rows.own());
        let (grid, mut inner, mut shift) = (boxes.grid, 0..0, 0);
        if let Some(outer @ 1..) = grid.axes().last().filter(|_| numbered.is_natural) {
            let plane = (grid.points() / grid.shape[outer]) as u64;
            let (own, origin) =
                (&boxes.owned_by(boxes.ranks.rank())[outer], boxes.frame[outer].start);
            let (first, end) = (rows.start.div_ceil(plane) as isize, (rows.end / plane) as isize);
            let first = own.start.max(first + isize::from(first > 0));
            let end = own.end.min(end - isize::from(end < grid.shape[outer] as isize));
            let line = |z: isize| (z - origin) as usize * (plane as usize / grid.shape[0]);
            if first < end {
                (inner, shift) =
                    (line(first)..line(end), rows.start as isize - origin * plane as isize);
            }
        }
        Self { numbered, matrix: matrix.clone(), inner, shift }
    }

    /// This rank's rows that the `inner` lines stand for.
    pub fn inner_rows(&self) -> Range<usize> {
        let row = |line: usize| {
            (line * self.numbered.boxes.frame[0].len()).wrapping_add_signed(-self.shift)
        };
        row(self.inner.start)..row(self.inner.end)
    }

    /// The lines before the inner ones, and those after them.
    fn outer_regions(&self) -> [Region; 2] {
        let boxes = &self.numbered.boxes;
        let (outer, held) =
            (boxes.grid.axes().last().unwrap_or(0), boxes.held_by(boxes.ranks.rank()));
        let lines = if outer == 2 { held[1].len().max(1) } else { 1 };
        let (mut before, mut after) = (held.clone(), held.clone());
        before[outer].end = held[outer].start + (self.inner.start / lines) as isize;
        after[outer].start = held[outer].start + (self.inner.end / lines) as isize;
        [before, after]
    }

    /// Copies all lines but the inner ones, without the entries that leave the frame. It also returns the global row
    /// and column of an entry that does so from the own box. It is collective.
    fn copy_outer(&self) -> ([Copied; 2], Option<[u64; 2]>) {
        let Self { numbered, matrix, .. } = self;
        let (boxes, own) = (&numbered.boxes, numbered.rows.own());
        let stretches = self.outer_regions().map(|region| numbered.stretches(region).collect_vec());
        let foreign = stretches.iter().flatten().filter(|stretch| !own.contains(&stretch.1));
        let halo = Halo::new(
            &boxes.ranks,
            numbered.rows.clone(),
            foreign.flat_map(|&(_, row, count)| row..row + count as u64).collect_vec(),
        );
        let mut parcel = Parcel::default();
        for (columns, values) in halo.sent.iter().map(|&row| matrix.row(row as usize)) {
            parcel.push(columns.iter().map(|&j| matrix.global_column(j as usize)), values);
        }
        let parcel = parcel.deliver(&boxes.ranks, [&halo.sends, &halo.receives], 1);
        let ghost_rows = parcel.rows(1).collect_vec();

        let mut frame = boxes.frame_grid();
        frame.periodic = [false; 3];
        let number = |point: Point| {
            frame.number(boxes.in_frame(point)).map_or(OUTSIDE, |number| number as u32)
        };
        let mut numbers = memory::filled(OUTSIDE, matrix.rows());
        for (point, row, count) in
            numbered.stretches(boxes.frame.clone()).filter(|it| own.contains(&it.1))
        {
            let stretch = numbers[(row - own.start) as usize..][..count].iter_mut();
            stretch.zip(number(point)..).for_each(|(to, number)| *to = number);
        }
        numbers.add_all(
            (matrix.rows()..matrix.columns())
                .map(|j| number(numbered.point(matrix.global_column(j)))),
        );

        let (own_box, mut stray) = (boxes.owned_by(boxes.ranks.rank()), None);
        let copied = stretches.map(|stretches| {
            let mut lines = Copied { starts: vec![0], ..Copied::default() };
            for ([x, y, z], first, count) in stretches {
                let local = halo.local(first).expect("the halo has each row") as usize;
                for k in 0..count {
                    let is_own = || {
                        own_box
                            .iter()
                            .zip([x + k as isize, y, z])
                            .all(|(range, i)| range.contains(&i))
                    };
                    let mut take = |number: u32, value: f64, column: &dyn Fn() -> u64| {
                        if number != OUTSIDE {
                            lines.indices.add(number);
                            lines.values.add(value);
                        } else if value != 0.0 && is_own() {
                            stray.get_or_insert([first + k as u64, column()]);
                        }
                    };
                    if let Some(ghost) = (local + k).checked_sub(matrix.rows()) {
                        let entries = ghost_rows[ghost].0.iter().zip(ghost_rows[ghost].1);
                        entries
                            .for_each(|(&j, &value)| take(number(numbered.point(j)), value, &|| j));
                    } else {
                        let entries = matrix
                            .row(local + k)
                            .0
                            .iter()
                            .map(|&j| j as usize)
                            .zip(matrix.row(local + k).1);
                        entries.for_each(|(j, &value)| {
                            take(numbers[j], value, &|| matrix.global_column(j))
                        });
                    }
                    lines.starts.add(lines.indices.len());
                }
            }
            lines
        });
        (copied, stray)
    }

    /// The runs of the frame, or the global row and column of an entry that does not fit. It is collective.
    fn read(&self) -> Result<Runs, [u64; 2]> {
        let Self { numbered, matrix, inner, shift } = self;
        let (boxes, ([before, mut after], stray)) = (&numbered.boxes, self.copy_outer());
        let frame = boxes.frame_grid();
        // An idle rank has empty rows.
        after
            .starts
            .set_length(after.starts.len().max(frame.points() - inner.end * frame.shape[0] + 1), 0);
        let pieces = [
            Piece {
                first_line: 0,
                shift: 0,
                starts: &before.starts,
                indices: &before.indices,
                values: &before.values,
            },
            Piece {
                first_line: inner.start,
                shift: *shift,
                ..Piece::of(matrix, self.inner_rows().start)
            },
            Piece {
                first_line: inner.end,
                shift: 0,
                starts: &after.starts,
                indices: &after.indices,
                values: &after.values,
            },
        ];
        let row_of = |number: usize| {
            let point = frame.point(number);
            numbered.rows_from([0, 1, 2].map(|axis| point[axis] + boxes.frame[axis].start)).0
        };
        let read = Runs::read_all(&pieces, frame.shape, matrix.entries() / matrix.rows().max(1))
            .map_err(|(row, column)| match inner.contains(&(row / frame.shape[0])) {
                true => [row_of(row), matrix.global_column(column.wrapping_add_signed(-shift))],
                false => [row_of(row), row_of(column)],
            });
        let misfit = stray.or(read.as_ref().err().copied());
        boxes.ranks.first(misfit.map(|entry| vec![entry])).map_or(read, |(_, entry)| Err(entry[0]))
    }
}

impl GridMatrix {
    /// Reads this rank's frame of a matrix. It is collective.
    pub(super) fn of_frame(
        matrix: &Matrix,
        numbered: Numbered,
        given: GridShape,
    ) -> Result<Self, Contradiction> {
        let (ranks, mut share) = (matrix.ranks(), GridShare::new(matrix, numbered));
        let mut runs = share.read().map_err(|[row, column]| {
            let [from, to] = [row, column].map(|row| share.numbered.point(row));
            match step_between(share.numbered.boxes.grid.shape, from, to) {
                Some(_) => Contradiction::PeriodicCut { shape: given },
                None => {
                    let number = |point| share.numbered.boxes.grid.number(point).unwrap_or(0);
                    Contradiction::Entry {
                        shape: given,
                        row: row as usize,
                        column: column as usize,
                        points: [from, to].map(number),
                    }
                }
            }
        })?;
        let boxes = &mut share.numbered.boxes;
        let mut flags = [0.0; 30];
        let own = runs.used_steps().into_iter().chain(runs.grid.periodic);
        flags.iter_mut().zip(own).for_each(|(flag, holds)| *flag = f64::from(u8::from(holds)));
        let flags = ranks.max(flags).map(|flag| flag > 0.0);
        runs.grid.periodic = [0, 1, 2].map(|axis| flags[27 + axis]);
        boxes.grid.periodic = runs.grid.periodic;
        if (0..3).any(|axis| boxes.grid.periodic[axis] && boxes.owned[axis].len() > 1) {
            return Err(Contradiction::PeriodicCut { shape: given });
        }
        let mut new = Self::of_runs(runs, |step| flags[rank(step)]);
        (new.symmetric, new.share) = (ranks.every(new.symmetric), Some(share));
        Ok(new)
    }
}
