//! A grid that ranks share, as a box for each.
//!
//! A rank *owns* its box, and *holds* it with [`OVERLAP`] more layers on each side. It treats what it holds as a
//! grid of its own, the *frame*, so every kernel is that of one process. What a pass computes near the edge of the
//! frame is wrong, and is replaced by the owners' values before the error reaches the own box.

use std::ops::Range;

use super::{Grid, Point};
use crate::comm::{Partition, Ranks};
use crate::tuning::ranks::{OVERLAP, THINNEST_BOX};

/// A box of points, by its range along each axis.
pub(crate) type Region = [Range<isize>; 3];

/// The first point of each line along x in a region.
pub(crate) fn line_starts([xs, ys, zs]: Region) -> impl Iterator<Item = Point> {
    let (x, zs) = (xs.start, if xs.is_empty() { 0..0 } else { zs });
    zs.flat_map(move |z| ys.clone().map(move |y| [x, y, z]))
}

/// The points of a region, with x fastest.
pub(crate) fn points_in(region: Region) -> impl Iterator<Item = Point> {
    let xs = region[0].clone();
    line_starts(region).flat_map(move |[_, y, z]| xs.clone().map(move |x| [x, y, z]))
}

pub(super) fn common(a: &Range<isize>, b: &Range<isize>) -> Range<isize> {
    a.start.max(b.start)..a.end.min(b.end)
}

/// The boxes of all ranks. The grid is cut along each axis, and the ranks are numbered with x fastest. A rank whose box
/// is empty is idle: it holds nothing, and its frame has only zeros.
#[derive(Clone, Debug)]
pub(crate) struct Boxes {
    pub ranks: Ranks,
    /// The whole grid. No axis that is cut is periodic.
    pub grid: Grid,
    /// The pieces of each axis that ranks own, and those that they hold.
    pub(super) owned: [Vec<Range<isize>>; 3],
    pub(super) held: [Vec<Range<isize>>; 3],
    /// This rank's frame. It starts at even coordinates, so its classes are those of the whole grid.
    pub frame: Region,
}

impl Boxes {
    pub fn new(ranks: &Ranks, grid: Grid, owned: [Vec<Range<isize>>; 3]) -> Self {
        let (ends, overlap) = (grid.shape.map(|points| points as isize), OVERLAP as isize);
        let widened = |axis: usize, own: &Range<isize>| match own.is_empty() {
            true => 0..0,
            false => (own.start - overlap).max(0) & !1..ends[axis].min(own.end + overlap),
        };
        let held =
            [0, 1, 2].map(|axis| Vec::from_iter(owned[axis].iter().map(|own| widened(axis, own))));
        let mut new = Self { ranks: ranks.clone(), grid, owned, held, frame: [0..0, 0..0, 0..0] };
        let held = new.held_by(ranks.rank());
        new.frame = [0, 1, 2].map(|axis| {
            if held[axis].is_empty() { 0..ends[axis].min(overlap) } else { held[axis].clone() }
        });
        new
    }

    /// Which piece of each axis a rank has.
    pub(super) fn place(&self, rank: usize) -> [usize; 3] {
        let [px, py] = [0, 1].map(|axis| self.owned[axis].len());
        [rank % px, rank / px % py, rank / (px * py)]
    }

    pub(super) fn rank_at(&self, [x, y, z]: [usize; 3]) -> usize {
        x + self.owned[0].len() * (y + self.owned[1].len() * z)
    }

    pub fn owned_by(&self, rank: usize) -> Region {
        let place = self.place(rank);
        [0, 1, 2].map(|axis| self.owned[axis][place[axis]].clone())
    }

    pub fn held_by(&self, rank: usize) -> Region {
        let place = self.place(rank);
        [0, 1, 2].map(|axis| self.held[axis][place[axis]].clone())
    }

    /// This rank's own box, in the coordinates of its frame.
    pub fn own_in_frame(&self) -> Region {
        let own = self.owned_by(self.ranks.rank());
        [0, 1, 2].map(|axis| {
            own[axis].start - self.frame[axis].start..own[axis].end - self.frame[axis].start
        })
    }

    /// A point of the whole grid, in the coordinates of this rank's frame.
    #[inline]
    pub fn in_frame(&self, point: Point) -> Point {
        [0, 1, 2].map(|axis| point[axis] - self.frame[axis].start)
    }

    /// The frame as a grid.
    pub fn frame_grid(&self) -> Grid {
        Grid { shape: self.frame.each_ref().map(Range::len), ..self.grid }
    }

    /// Whether several ranks own a piece of each axis.
    pub fn cut_axes(&self) -> [bool; 3] {
        self.owned
            .each_ref()
            .map(|pieces| pieces.iter().filter(|piece| !piece.is_empty()).count() > 1)
    }

    /// The points that the ranks hold, for each point of the grid.
    pub fn duplication(&self) -> f64 {
        let held = |axis: usize| self.held[axis].iter().map(Range::len).sum::<usize>() as f64;
        (0..3).map(held).product::<f64>() / self.grid.points() as f64
    }

    /// The ranks that own pieces of the same lines along an axis as this one, in order. An idle rank has none.
    pub fn along(&self, axis: usize) -> Vec<usize> {
        let is_active = |&rank: &usize| self.owned_by(rank).iter().all(|range| !range.is_empty());
        let (rank, mut place) = (self.ranks.rank(), self.place(self.ranks.rank()));
        let ranks = (0..self.owned[axis].len()).map(|piece| {
            place[axis] = piece;
            self.rank_at(place)
        });
        ranks.filter(|other| is_active(other) && is_active(&rank)).collect()
    }

    /// The coarse points among those of each box and of the frame.
    pub fn coarsened(&self, axes: [bool; 3]) -> Self {
        let halved = |axis: usize, range: &Range<isize>| match axes[axis] {
            true => (range.start + 1) / 2..(range.end + 1) / 2,
            false => range.clone(),
        };
        let all = |pieces: &[Vec<Range<isize>>; 3]| {
            [0, 1, 2].map(|axis| pieces[axis].iter().map(|range| halved(axis, range)).collect())
        };
        Self {
            ranks: self.ranks.clone(),
            grid: self.grid.coarsened(axes),
            owned: all(&self.owned),
            held: all(&self.held),
            frame: [0, 1, 2].map(|axis| halved(axis, &self.frame[axis])),
        }
    }

    /// The boxes with their full overlap again, after thin ones have been joined to those before them.
    pub fn thickened(&self) -> Self {
        let mut owned = self.owned.clone();
        for (pieces, points) in owned.iter_mut().zip(self.grid.shape) {
            let mut open = 0;
            for k in 1..pieces.len() {
                if pieces[open].len().min(points - pieces[open].end as usize) >= THINNEST_BOX
                    && !pieces[k].is_empty()
                {
                    open = k;
                } else {
                    pieces[open].end = pieces[k].end;
                }
            }
            let mut end = 0;
            for piece in pieces {
                *piece = end..piece.end.max(end);
                end = piece.end;
            }
        }
        Self::new(&self.ranks, self.grid, owned)
    }
}

/// Boxes, and the rows of a matrix that their points stand for.
#[derive(Clone, Debug)]
pub(crate) struct Numbered {
    pub boxes: Boxes,
    pub rows: Partition,
    /// Whether x runs fastest through the whole grid, in which case a rank's rows need not be its box. Otherwise it
    /// runs through one box after another, as in PETSc's DMDA.
    pub is_natural: bool,
}

impl Numbered {
    /// Slabs of whole planes, each as near to a rank's rows as can be.
    pub fn natural(ranks: &Ranks, rows: &Partition, shape: [usize; 3]) -> Self {
        let grid = Grid { shape, periodic: [false; 3] };
        let outer = grid.axes().last().unwrap_or(0);
        let plane = (grid.points() / shape[outer]) as u64;
        let slabs = |rows: &Partition, unit: u64| {
            let nearest = |row: u64| ((row + unit / 2) / unit) as isize;
            Vec::from_iter(
                (0..ranks.count())
                    .map(|rank| rows.of_rank(rank))
                    .map(|own| nearest(own.start)..nearest(own.end)),
            )
        };
        let mut owned = shape.map(|points| Vec::from_iter(std::iter::once(0..points as isize)));
        owned[outer] = slabs(rows, plane);
        if owned[outer].iter().any(Range::is_empty) {
            owned[outer] = slabs(&Partition::even(ranks, shape[outer] as u64, 1), 1);
        }
        Self { boxes: Boxes::new(ranks, grid, owned), rows: rows.clone(), is_natural: true }
    }

    /// Each rank's rows are its box. It is collective.
    pub fn by_boxes(boxes: Boxes) -> Self {
        let rows =
            Partition::of(&boxes.ranks, boxes.own_in_frame().iter().map(Range::len).product());
        Self { boxes, rows, is_natural: false }
    }

    /// The box through which x runs fastest, and its first row: that of a rank, unless it is the whole grid.
    #[inline]
    fn block(&self, rank: impl FnOnce() -> usize) -> (Region, u64) {
        if self.is_natural {
            return (self.boxes.grid.shape.map(|points| 0..points as isize), 0);
        }
        let rank = rank();
        (self.boxes.owned_by(rank), self.rows.of_rank(rank).start)
    }

    /// The row of a point, and how many points from there along x have consecutive rows of one rank.
    pub fn rows_from(&self, point: Point) -> (u64, usize) {
        let piece =
            |axis: usize| self.boxes.owned[axis].partition_point(|piece| piece.end <= point[axis]);
        let (block, first) = self.block(|| self.boxes.rank_at([0, 1, 2].map(piece)));
        let [x, y, z] = [0, 1, 2].map(|axis| (point[axis] - block[axis].start) as usize);
        let row = first + (x + block[0].len() * (y + block[1].len() * z)) as u64;
        let left = self.rows.of_rank(self.rows.owner(row)).end - row;
        (row, (block[0].len() - x).min(left as usize))
    }

    /// The point of a row.
    #[inline]
    pub fn point(&self, row: u64) -> Point {
        let (block, first) = self.block(|| self.rows.owner(row));
        let inside = Grid { shape: block.each_ref().map(Range::len), periodic: [false; 3] }
            .point((row - first) as usize);
        [0, 1, 2].map(|axis| block[axis].start + inside[axis])
    }

    /// The points of a region as stretches along x with consecutive rows of one rank: the first point, its row, and
    /// their number.
    pub fn stretches(&self, region: Region) -> impl Iterator<Item = (Point, u64, usize)> {
        let end = region[0].end;
        let from = move |point: Point| {
            let (row, count) = (point[0] < end).then(|| self.rows_from(point))?;
            Some((point, row, count.min((end - point[0]) as usize)))
        };
        line_starts(region).flat_map(move |start| {
            std::iter::successors(from(start), move |&([x, y, z], _, count)| {
                from([x + count as isize, y, z])
            })
        })
    }
}
