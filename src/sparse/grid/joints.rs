//! Lines that run through several ranks, solved exactly by the partition method (Wang, 1981; SPIKE).
//!
//! Each rank solves its piece of a line as if the points beyond it were zero. The true solution is that, plus one
//! *spike* times the last point of the piece before, plus another times the first point of the piece after. The ends of
//! all pieces then form a small system, which each rank along the line solves for itself.

use std::ops::Range;

use super::lines::Lines;
use super::{Cells, Point, Stencils, along, parity};
use crate::comm::{Link, Ranks};
use crate::exec::memory::{self, CollectVec, Grow};
use crate::exec::{Real, simd};
use crate::tuning::kernels::SMALLEST_LINE_PIVOT;

/// One piece of one line, after the pieces before it have been eliminated.
#[derive(Clone, Copy)]
struct Piece {
    /// The spike from behind, at the first point and at the last.
    behind: [f64; 2],
    /// How the last point of the piece before depends on the first of this one.
    before: f64,
    /// One over the pivot of the first point, and how that point depends on the first of the next piece.
    inverse: f64,
    next: f64,
}

/// The lines along one axis that are cut.
pub(crate) struct Joints<T> {
    cells: Cells,
    axis: usize,
    /// This rank's piece, in its frame.
    own: Range<isize>,
    ranks: Ranks,
    /// The ranks along the line, and this one's place among them.
    links: Vec<Link>,
    place: usize,
    /// The spikes from behind and from ahead, and the part of the piece in which each is above rounding.
    spikes: [(Vec<T>, Range<isize>); 2],
    /// The pieces of each line, line after line, by the parity of their class.
    pieces: [Vec<Piece>; 8],
    /// Two numbers for each line from this rank, the same for each of the ranks, and two from each of them.
    ends: [Vec<f64>; 3],
    /// The points behind and ahead of this rank's piece of each line.
    beyond: [Vec<T>; 2],
    sweep: Vec<[f64; 2]>,
}

/// The first point of each row of lines that lie side by side in memory, and their number, for the lines along an axis
/// through a class.
fn rows_of_lines(
    cells: &Cells,
    axis: usize,
    class: Point,
) -> impl Iterator<Item = (Point, usize)> + use<> {
    let shape = cells.grid().shape;
    let across =
        move |a: usize| (class[a]..if a == axis { 1 } else { shape[a] as isize }).step_by(2);
    let width = across(0).count();
    across(2).flat_map(move |z| across(1).map(move |y| ([class[0], y, z], width)))
}

/// The places at one coordinate of those lines.
fn places_at(
    cells: &Cells,
    (axis, class): (usize, Point),
    i: isize,
) -> impl Iterator<Item = usize> {
    rows_of_lines(cells, axis, class).flat_map(move |(mut point, width)| {
        point[axis] = i;
        cells.at(point)..cells.at(point) + width
    })
}

/// The places of the first and the last point of a piece of each of those lines.
fn end_places<'a>(
    cells: &'a Cells,
    lines: (usize, Point),
    own: &Range<isize>,
) -> impl Iterator<Item = [usize; 2]> + use<'a> {
    places_at(cells, lines, own.start)
        .zip(places_at(cells, lines, own.end - 1))
        .map(|(first, last)| [first, last])
}

impl<T: Real> Joints<T> {
    /// `lines` are those of the operator along the axis. It is collective, as are `join` and its transpose.
    pub fn new(operator: &Stencils<T>, lines: &Lines<T>, axis: usize) -> Self {
        let (cells, boxes) =
            (operator.cells().clone(), operator.boxes().expect("only ranks cut lines"));
        let group = boxes.along(axis);
        let own = if group.is_empty() { 0..1 } else { boxes.own_in_frame()[axis].clone() };
        let classes = cells.classes().filter(|class| class[axis] == 0);
        let spikes = [(own.start, -1), (own.end - 1, 1)].map(|(end, side)| {
            let (step, mut spike) = (along(axis, side), memory::zeros::<T>(cells.len()));
            for class in classes.clone().filter(|_| operator.steps().contains(&step)) {
                for (mut point, width) in rows_of_lines(&cells, axis, class) {
                    point[axis] = end;
                    let (at, couplings) =
                        (cells.at(point), &operator.values[operator.place(point, step)..]);
                    (0..width)
                        .for_each(|k| spike[at + k] = -couplings[k] * lines.inverse()[at + k]);
                }
                lines.substitute(&cells, class, &mut spike);
            }
            let least = T::EPSILON * T::EPSILON;
            spike.iter_mut().filter(|value| value.abs() < least).for_each(|value| *value = T::ZERO);
            let matters = |&i: &isize| {
                classes.clone().any(|class| {
                    places_at(&cells, (axis, class), i).any(|at| spike[at].abs() > T::EPSILON)
                })
            };
            let reach = (0..own.len() as isize).map(|k| end - side * k).take_while(matters).count()
                as isize;
            (spike, if side < 0 { end..end + reach } else { own.end - reach..own.end })
        });
        let most = places_at(&cells, (axis, [0; 3]), 0).count();
        let mut new = Self {
            cells: cells.clone(),
            axis,
            own,
            ranks: boxes.ranks.clone(),
            links: group.iter().map(|&rank| Link { rank, count: 1 }).collect(),
            place: group.partition_point(|&rank| rank < boxes.ranks.rank()),
            spikes,
            pieces: Default::default(),
            ends: [1, group.len(), group.len()]
                .map(|count| memory::with_capacity(2 * most * count)),
            beyond: [(); 2].map(|()| memory::zeros(most)),
            sweep: vec![[0.0; 2]; group.len()],
        };
        classes.for_each(|class| new.pieces[parity(class)] = new.eliminate(class));
        new
    }

    /// Tells the ranks along the lines the two numbers for each that `ends[0]` holds. Returns the number of lines.
    fn share_ends(&mut self) -> usize {
        let [own, outgoing, incoming] = &mut self.ends;
        outgoing.clear();
        self.links.iter().for_each(|_| outgoing.add_slice(own));
        incoming.set_length(outgoing.len(), 0.0);
        self.ranks.exchange(
            (&self.links, outgoing),
            (&self.links, incoming),
            own.len(),
            &mut || (),
        );
        own.len() / 2
    }

    fn eliminate(&mut self, class: Point) -> Vec<Piece> {
        let [behind, ahead] = [0, 1].map(|side| {
            let places = end_places(&self.cells, (self.axis, class), &self.own).flatten();
            self.ends[0].clear();
            self.ends[0].add_all(places.map(|at| self.spikes[side].0[at].into()));
            self.share_ends();
            memory::copy(self.ends[2].as_chunks::<2>().0)
        });
        let (lines, smallest) =
            (self.ends[0].len() / 2, SMALLEST_LINE_PIVOT.max(T::EPSILON.into()));
        let pieces = |line: usize| {
            behind.iter().zip(&ahead).skip(line).step_by(lines).scan(
                0.0,
                |carried: &mut f64, (&behind, ahead)| {
                    // A singular line has a zero pivot; its point is held at zero.
                    let (before, pivot) = (*carried, 1.0 - behind[0] * *carried);
                    let inverse = if pivot.abs() > smallest { 1.0 / pivot } else { 0.0 };
                    let next = ahead[0] * inverse;
                    *carried = ahead[1] + behind[1] * before * next;
                    Some(Piece { behind, before, inverse, next })
                },
            )
        };
        (0..lines).flat_map(pieces).collect_vec()
    }

    /// Calls `task(places, line, step)` on the points of the lines through a class that lie in a `part` of the axis. The
    /// k-th of the places is on line `line + k · step`.
    #[inline(always)]
    fn for_runs(
        cells: &Cells,
        (axis, class): (usize, Point),
        part: &Range<isize>,
        mut task: impl FnMut(Range<usize>, usize, usize),
    ) {
        for (row, (mut point, width)) in rows_of_lines(cells, axis, class).enumerate() {
            for i in part.clone().take(if axis == 0 { 2 } else { usize::MAX }) {
                point[axis] = i;
                let count = if axis == 0 { ((part.end - i) as usize).div_ceil(2) } else { width };
                task(cells.at(point)..cells.at(point) + count, row * width, usize::from(axis > 0));
            }
        }
    }

    /// Turns the solutions on the pieces of the lines through a class into that of the whole lines.
    pub fn join(&mut self, class: Point, x: &mut [T]) {
        self.ends[0].clear();
        self.ends[0].add_all(
            end_places(&self.cells, (self.axis, class), &self.own).flatten().map(|at| x[at].into()),
        );
        let (lines, count) = (self.share_ends(), self.links.len().max(1));
        let ends = self.ends[2].as_chunks::<2>().0;
        for (line, pieces) in self.pieces[parity(class)].chunks(count).enumerate() {
            let mut last = 0.0;
            for (k, piece) in pieces.iter().enumerate() {
                let [own_first, own_last] = ends[k * lines + line];
                let first = (own_first + piece.behind[0] * last) * piece.inverse;
                self.sweep[k] = [last, first];
                last = own_last + piece.behind[1] * (last + piece.before * first);
            }
            let later = (self.place + 1..count).rev();
            let ahead = later.fold(0.0, |ahead, k| self.sweep[k][1] + pieces[k].next * ahead);
            let ([last, first], piece) = (self.sweep[self.place], pieces[self.place]);
            self.beyond[0][line] =
                T::round_from(last + piece.before * (first + piece.next * ahead));
            self.beyond[1][line] = T::round_from(ahead);
        }
        simd::dispatch(
            #[inline(always)]
            || {
                for ((spike, part), beyond) in self.spikes.iter().zip(&self.beyond) {
                    Self::for_runs(
                        &self.cells,
                        (self.axis, class),
                        part,
                        #[inline(always)]
                        |places, line, step| {
                            let pairs = x[places.clone()].iter_mut().zip(&spike[places]);
                            match (step, beyond[line]) {
                                (0, weight) => pairs.for_each(|(x, &spike)| *x += spike * weight),
                                _ => pairs
                                    .zip(&beyond[line..])
                                    .for_each(|((x, &spike), &weight)| *x += spike * weight),
                            }
                        },
                    );
                }
            },
        );
    }

    /// The transpose of [`join`](Self::join).
    pub fn join_transposed(&mut self, class: Point, r: &mut [f64]) {
        let (lines, sums) = ((self.axis, class), &mut self.ends[0]);
        sums.clear();
        sums.set_length(2 * places_at(&self.cells, lines, 0).count(), 0.0);
        for (side, (spike, part)) in self.spikes.iter().enumerate() {
            Self::for_runs(&self.cells, lines, part, |places, line, step| {
                places.enumerate().for_each(|(k, at)| {
                    sums[2 * (line + k * step) + side] += spike[at].into() * r[at]
                });
            });
        }
        let (stride, count) = (self.share_ends(), self.links.len().max(1));
        let (sums, places) =
            (self.ends[2].as_chunks::<2>().0, end_places(&self.cells, lines, &self.own));
        for ((line, pieces), places) in
            self.pieces[parity(class)].chunks(count).enumerate().zip(places)
        {
            let mut carried = 0.0;
            for (k, piece) in pieces.iter().enumerate() {
                let [behind, ahead] = sums[k * stride + line];
                self.sweep[k] = [behind, carried + piece.before * behind];
                carried = ahead + piece.next * self.sweep[k][1];
            }
            let (mut last, mut ends) = (0.0, [0.0; 2]);
            for (k, piece) in pieces.iter().enumerate().skip(self.place).rev() {
                ends = [
                    (self.sweep[k][1] + piece.behind[1] * piece.before * last) * piece.inverse,
                    last,
                ];
                last = self.sweep[k][0] + piece.behind[1] * last + piece.behind[0] * ends[0];
            }
            places.into_iter().zip(ends).for_each(|(at, term)| r[at] += term);
        }
    }
}
