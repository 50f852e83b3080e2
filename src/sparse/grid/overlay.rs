//! Copying what ranks own of a grid into the frames of those that hold it.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::boxes::{Boxes, Region, common, line_starts};
use super::{Cells, Point, add};
use crate::comm::{Link, Ranks};
use crate::exec::Real;
use crate::exec::memory::{self, Grow};

/// The places that points have in a vector on a rank's frame.
#[derive(Default)]
struct Places {
    /// Those of the points that concern other ranks, rank after rank.
    links: Vec<Link>,
    remote: Vec<Range<usize>>,
    /// Those of the points that stay on this rank.
    local: Vec<Range<usize>>,
}

impl Places {
    /// Where a rank's `region` meets the `pieces` that each rank has of the `others`. The region lies in the frame of `own`.
    fn new(own: &Boxes, region: &Region, others: &Boxes, pieces: &[Vec<Range<isize>>; 3]) -> Self {
        let (cells, mut new) = (Cells::new(own.frame_grid()), Self::default());
        let [xs, ys, zs] = [0, 1, 2].map(|axis| {
            let shared = pieces[axis].iter().map(|piece| common(piece, &region[axis])).enumerate();
            Vec::from_iter(shared.filter(|(_, range)| !range.is_empty()))
        });
        let lines = zs.iter().flat_map(|z| ys.iter().map(move |y| (y, z)));
        for (x, (y, z)) in lines.flat_map(|line| xs.iter().map(move |x| (x, line))) {
            let (rank, width) = (others.rank_at([x.0, y.0, z.0]), x.1.len());
            let half = |start: Point, k: usize| {
                let first = cells.at(add(own.in_frame(start), [k as isize, 0, 0]));
                first..first + (width + 1 - k) / 2
            };
            let starts = line_starts([x.1.clone(), y.1.clone(), z.1.clone()]);
            let runs = starts.flat_map(|start| (0..width.min(2)).map(move |k| half(start, k)));
            if rank == own.ranks.rank() {
                new.local.add_all(runs);
            } else {
                new.remote.add_all(runs);
                new.links.push(Link { rank, count: width * y.1.len() * z.1.len() });
            }
        }
        new
    }

    fn count(&self) -> usize {
        self.links.iter().map(|link| link.count).sum()
    }

    fn pack<T: Real>(&self, vector: &[T], mut buffer: &mut [T]) {
        for run in &self.remote {
            buffer
                .split_off_mut(..run.len())
                .unwrap_or_default()
                .copy_from_slice(&vector[run.clone()]);
        }
    }

    fn unpack<T: Real>(&self, mut buffer: &[T], vector: &mut [T], put: impl Fn(&mut [T], &[T])) {
        for run in &self.remote {
            put(&mut vector[run.clone()], buffer.split_off(..run.len()).unwrap_or_default());
        }
    }
}

fn add_to<T: Real>(sums: &mut [T], terms: &[T]) {
    sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum += term);
}

/// The messages from the owners of points, on one set of boxes, to their holders on another. All its copies are
/// collective.
pub(crate) struct Overlay {
    ranks: Ranks,
    owned: Places,
    held: Places,
    /// Room for what leaves and what arrives, in any precision.
    buffers: Mutex<[Vec<f64>; 2]>,
}

impl Overlay {
    /// Both sets of boxes cut the same grid.
    pub fn new(owners: &Boxes, holders: &Boxes) -> Self {
        let rank = owners.ranks.rank();
        let owned = Places::new(owners, &owners.owned_by(rank), holders, &holders.held);
        let held = Places::new(holders, &holders.held_by(rank), owners, &owners.owned);
        let buffers = Mutex::new([(); 2].map(|()| memory::zeros(owned.count().max(held.count()))));
        Self { ranks: owners.ranks.clone(), owned, held, buffers }
    }

    /// Sends what `pack` writes for the places `from`, and gives `unpack` what arrives for the places `to`.
    fn send<T: Real, S: ?Sized>(
        &self,
        [from, to]: [&Places; 2],
        state: &mut S,
        pack: impl FnOnce(&mut S, &mut [T]),
        unpack: impl FnOnce(&mut S, &[T]),
    ) {
        let [outgoing, incoming] =
            &mut *self.buffers.lock().unwrap_or_else(PoisonError::into_inner);
        let outgoing = &mut bytemuck::cast_slice_mut(outgoing)[..from.count()];
        let incoming = &mut bytemuck::cast_slice_mut(incoming)[..to.count()];
        pack(state, outgoing);
        self.ranks.exchange((&from.links, outgoing), (&to.links, incoming), 1, &mut || ());
        unpack(state, incoming);
    }

    /// Fills all that this rank holds of one vector from what the ranks own of another.
    pub fn copy<T: Real>(&self, owned: &[T], held: &mut [T]) {
        let pack = |held: &mut [T], buffer: &mut [T]| {
            self.owned.pack(owned, buffer);
            for (from, to) in self.owned.local.iter().zip(&self.held.local) {
                held[to.clone()].copy_from_slice(&owned[from.clone()]);
            }
        };
        self.send([&self.owned, &self.held], held, pack, |held, buffer| {
            self.held.unpack(buffer, held, <[T]>::copy_from_slice)
        });
    }

    /// The transpose of [`copy`](Self::copy): an own point gets the sum of its holders' values, and any other gets zero.
    pub fn copy_transposed<T: Real>(&self, held: &[T], owned: &mut [T]) {
        owned.fill(T::ZERO);
        for (to, from) in self.owned.local.iter().zip(&self.held.local) {
            owned[to.clone()].copy_from_slice(&held[from.clone()]);
        }
        let pack = |_: &mut [T], buffer: &mut [T]| self.held.pack(held, buffer);
        self.send([&self.held, &self.owned], owned, pack, |owned, buffer| {
            self.owned.unpack(buffer, owned, add_to)
        });
    }

    /// As [`copy`](Self::copy) within one vector, where both sets of boxes are the same.
    pub fn refresh<T: Real>(&self, x: &mut [T]) {
        let pack = |x: &mut [T], buffer: &mut [T]| self.owned.pack(x, buffer);
        self.send([&self.owned, &self.held], x, pack, |x, buffer| {
            self.held.unpack(buffer, x, <[T]>::copy_from_slice)
        });
    }

    /// The transpose of [`refresh`](Self::refresh).
    pub fn refresh_transposed<T: Real>(&self, x: &mut [T]) {
        let pack = |x: &mut [T], buffer: &mut [T]| {
            self.held.pack(x, buffer);
            self.clear_overlap(x);
        };
        self.send([&self.held, &self.owned], x, pack, |x, buffer| {
            self.owned.unpack(buffer, x, add_to)
        });
    }

    /// Puts zeros in place of the points that other ranks own.
    pub fn clear_overlap<T: Real>(&self, x: &mut [T]) {
        self.held.remote.iter().for_each(|run| x[run.clone()].fill(T::ZERO));
    }
}
