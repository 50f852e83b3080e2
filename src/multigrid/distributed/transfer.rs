//! Transfers across ranks. A rank applies its own part while the coarse values travel.

use std::sync::Arc;

use super::places::{messenger, slot};
use crate::comm::{Halo, Messenger};
use crate::exec::Real;
use crate::sparse::BlockMatrix;
use crate::sparse::packed::{self, FewRows, Order, Transfer};

/// A restriction or a prolongation. Either way, only coarse values travel.
pub(crate) struct DistributedTransfer<T> {
    pub(super) own: Box<dyn Transfer<T>>,
    /// The entries in the rows of R, or the columns of P, that belong to coarse ghosts.
    pub(super) ghost_part: FewRows<T>,
    pub(super) messenger: Messenger<T>,
    pub(super) restricts: bool,
}

impl<T: Real> DistributedTransfer<T> {
    /// The restriction and the prolongation between vectors in two orders. Both are in the blocks
    /// that are relaxed together, and `halo` numbers the coarse nodes, of `size`.
    pub fn pair(
        [restriction, prolongation]: [BlockMatrix; 2],
        [fine, coarse]: [&Order; 2],
        (halo, size): (&Arc<Halo>, usize),
    ) -> [Box<dyn Transfer<T>>; 2] {
        let ([rows, columns], width) =
            ([fine, coarse].map(|order| order.slots().len()), prolongation.block().width());
        let ghosts = columns..halo.known() * size / width;
        let down = Self {
            ghost_part: FewRows::new(
                &restriction,
                (ghosts.map(|i| [i, i - columns]), 0),
                1.0,
                |_, j| Some(slot(fine, j)),
            ),
            own: packed::transfer(&restriction, fine, coarse),
            messenger: messenger(halo, size, width, coarse),
            restricts: true,
        };
        let up = Self {
            ghost_part: FewRows::new(
                &prolongation,
                ((0..rows).map(|i| [i, slot(fine, i)]), columns),
                1.0,
                |_, j| Some(j - columns),
            ),
            own: packed::transfer(&prolongation, coarse, fine),
            messenger: messenger(halo, size, width, coarse),
            restricts: false,
        };
        [Box::new(down), Box::new(up)]
    }
}

impl<T: Real> Transfer<T> for DistributedTransfer<T> {
    fn apply(&self, x: &[T], y: &mut [T], add: bool) {
        let inner = |y: &mut [T]| self.own.apply(x, y, add);
        if self.restricts {
            self.messenger.scatter(y, |ghosts| self.ghost_part.add(x, ghosts), inner);
        } else {
            self.messenger.fetch((x, y), inner, |y, ghosts| self.ghost_part.add(ghosts, y));
        }
    }

    fn work(&self) -> f64 {
        self.own.work() + self.ghost_part.work()
    }
}
