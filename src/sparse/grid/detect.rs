//! Finds the grid in a matrix's own numbering.

use std::ops::Range;

use super::boxes::{Boxes, Numbered};
use super::read::step_between;
use super::{Grid, GridMatrix, GridShape};
use crate::comm::Halo;
use crate::sparse::{Matrix, spread};
use crate::tuning::structure::{FEWEST_POINTS, GRID_ATTEMPTS, GRID_SAMPLES};

/// A box of 27 points, each of whose axes may be periodic, has no more distances than this.
const MOST_DISTANCES: usize = 63;

impl GridMatrix {
    /// The matrix on the grid that its numbering follows, if it follows one.
    /// Most other matrices are turned down after a few rows. Among ranks it is collective.
    pub fn find(matrix: &Matrix) -> Option<Self> {
        let found = if matrix.ranks().are_several() {
            likely_numberings(matrix).into_iter().find_map(|numbered| {
                let shape = GridShape(numbered.boxes.grid.shape);
                Self::of_frame(matrix, numbered, shape).ok()
            })
        } else if matrix.rows() == matrix.columns() {
            let shapes = likely_shapes(
                matrix.rows(),
                sample(matrix, spread(matrix.rows(), GRID_SAMPLES), Some),
            );
            shapes.into_iter().find_map(|shape| Self::new(matrix, GridShape(shape)).ok())
        } else {
            None
        };
        found.filter(|found| !found.steps().is_empty())
    }

    /// Whether a sample of the rows of several ranks follows a grid. It is collective.
    pub fn is_likely(matrix: &Matrix) -> bool {
        !likely_numberings(matrix).is_empty()
    }
}

/// The numberings that fit a sample of the rows of several ranks, the plainest first. It is collective.
fn likely_numberings(matrix: &Matrix) -> Vec<Numbered> {
    let halo = matrix.halo().expect("ranks share the matrix");
    let entries =
        sample(matrix, spread(matrix.rows(), GRID_SAMPLES), |j| Some(halo.global(j) as usize));
    let [most] = halo.ranks.max([matrix.rows() as f64]);
    let shapes = (matrix.rows() == most as usize)
        .then(|| likely_shapes(matrix.global_rows() as usize, entries));
    let shapes = halo.ranks.first(shapes).unwrap_or_default().1;
    let natural =
        shapes.into_iter().map(|shape| Numbered::natural(&halo.ranks, &halo.partition, shape));
    fitting(matrix, natural.chain(arrangements(matrix, halo)))
}

/// The row and the column of the nonzero entries in some rows, by the `number` that each has, if it has one.
fn sample(
    matrix: &Matrix,
    rows: impl Iterator<Item = usize>,
    number: impl Fn(usize) -> Option<usize> + Copy,
) -> impl Iterator<Item = (usize, usize)> {
    rows.flat_map(move |row| {
        let entries =
            matrix.row(row).0.iter().zip(matrix.row(row).1).filter(|&(_, &value)| value != 0.0);
        entries.filter_map(move |(&column, _)| number(row).zip(number(column as usize)))
    })
}

/// Those numberings under which a sample of each rank's entries join neighbours, those to other ranks included. The ones
/// that take the fewest different steps come first. It is collective.
fn fitting(matrix: &Matrix, numberings: impl IntoIterator<Item = Numbered>) -> Vec<Numbered> {
    let sent = matrix.halo().map_or(&[][..], |halo| &halo.sent);
    let rows = spread(sent.len(), GRID_SAMPLES)
        .map(|k| sent[k] as usize)
        .chain(spread(matrix.rows(), GRID_SAMPLES));
    let steps_taken = |numbered: Numbered| {
        // The last element stands for the entries that take no step.
        let (point, mut is_taken) = (|j: usize| numbered.point(matrix.global_column(j)), [0.0; 28]);
        for (row, column) in sample(matrix, rows.clone(), Some) {
            is_taken[step_between(numbered.boxes.grid.shape, point(row), point(column))
                .map_or(27, super::rank)] = 1.0;
        }
        let is_taken = matrix.ranks().max(is_taken);
        (is_taken[27] == 0.0).then(|| (is_taken.iter().sum::<f64>() as usize, numbered))
    };
    let mut found = Vec::from_iter(numberings.into_iter().filter_map(steps_taken));
    found.sort_by_key(|(steps, numbered)| (*steps, numbered.boxes.grid.axes().count()));
    found.into_iter().map(|(_, numbered)| numbered).collect()
}

/// How the rows of ranks lie on a grid of a known shape: in the natural order, unless box after box fits better. It
/// is collective.
pub(super) fn numbering_of(matrix: &Matrix, shape: [usize; 3]) -> Numbered {
    let halo = matrix.halo().expect("ranks share the matrix");
    let natural = Numbered::natural(&halo.ranks, &halo.partition, shape);
    let others =
        arrangements(matrix, halo).into_iter().filter(|other| other.boxes.grid.shape == shape);
    fitting(matrix, [natural.clone()].into_iter().chain(others))
        .into_iter()
        .next()
        .unwrap_or(natural)
}

/// The ways in which the boxes that the ranks find in their own rows and columns make up one grid. It is collective.
fn arrangements(matrix: &Matrix, halo: &Halo) -> Vec<Numbered> {
    let (ranks, rows) = (&halo.ranks, matrix.rows());
    let own = likely_shapes(
        rows,
        sample(matrix, spread(rows, GRID_SAMPLES), |j| (j < rows).then_some(j)),
    );
    if ranks.any(own.is_empty()) {
        return Vec::new();
    }
    let (sizes, count) = (own[0].map(|points| ranks.gather(points as u64)), ranks.count());
    let divisors = |of: usize| (1..=of).filter(move |&divisor| of.is_multiple_of(divisor));
    let arranged = |counts: [usize; 3]| {
        let strides = [1, counts[0], counts[0] * counts[1]];
        let owned =
            [0, 1, 2].map(|axis| {
                let lengths = sizes[axis].iter().step_by(strides[axis]).take(counts[axis]);
                Vec::from_iter(lengths.scan(0, |end, &length| {
                    Some(std::mem::replace(end, *end + length as isize)..*end)
                }))
            });
        let shape = owned.each_ref().map(|pieces| pieces.iter().map(Range::len).sum());
        let boxes = Boxes::new(ranks, Grid { shape, periodic: [false; 3] }, owned);
        let is_whole = |rank: usize| {
            boxes
                .owned_by(rank)
                .iter()
                .zip(&sizes)
                .all(|(range, sizes)| range.len() as u64 == sizes[rank])
        };
        (0..count).all(is_whole).then(|| Numbered {
            boxes,
            rows: halo.partition.clone(),
            is_natural: false,
        })
    };
    let counts = divisors(count)
        .flat_map(|px| divisors(count / px).map(move |py| [px, py, count / (px * py)]));
    counts.filter_map(arranged).collect()
}

/// The first few shapes that fit a sample of the entries of so many rows, the plainest first.
fn likely_shapes(size: usize, sample: impl Iterator<Item = (usize, usize)>) -> Vec<[usize; 3]> {
    let (mut entries, mut distances) = (Vec::new(), Vec::new());
    for (row, column) in sample {
        entries.push((row, column));
        if let Err(place) = distances.binary_search(&row.abs_diff(column)) {
            distances.insert(place, row.abs_diff(column));
        }
        if distances.len() > MOST_DISTANCES {
            return Vec::new();
        }
    }
    if size < 2 {
        return Vec::new();
    }
    // The stride of an axis is a distance, or next to one if only diagonal neighbours are coupled.
    let mut strides: Vec<_> = (distances.iter().flat_map(|&d| [d.saturating_sub(1), d, d + 1]))
        .filter(|&stride| stride >= FEWEST_POINTS && size.is_multiple_of(stride))
        .chain([size])
        .collect();
    strides.sort_unstable();
    strides.dedup();
    let mut shapes = Vec::new();
    for &line in &strides {
        for &plane in strides.iter().filter(|&&p| p.is_multiple_of(line) && (p > line || p == size))
        {
            let shape = [line, plane / line, size / plane];
            shapes.extend(intricacy(shape, &entries).map(|intricacy| (intricacy, shape)));
        }
    }
    shapes.sort_unstable();
    shapes.into_iter().map(|(_, shape)| shape).take(GRID_ATTEMPTS).collect()
}

/// The number of different steps that the entries take on a grid, and of its axes.
/// `None` if an entry does not fit.
fn intricacy(shape: [usize; 3], entries: &[(usize, usize)]) -> Option<(u32, usize)> {
    let grid = Grid { shape, periodic: [false; 3] };
    let mut used = 0u32;
    for &(row, column) in entries {
        used |= 1 << super::rank(step_between(shape, grid.point(row), grid.point(column))?);
    }
    Some((used.count_ones(), grid.axes().count()))
}
