//! Where the nodes of a halo stand in a level's packed vectors.

use std::sync::Arc;

use crate::comm::{Halo, Messenger};
use crate::exec::Real;
use crate::sparse::packed::Order;

/// The slot of an own node.
pub(super) fn slot(order: &Order, node: usize) -> usize {
    order.slots()[node] as usize
}

/// The messenger for a halo whose nodes have `size` unknowns, and for vectors in which `order`
/// arranges blocks of `height` unknowns.
pub(crate) fn messenger<T: Real>(
    halo: &Arc<Halo>,
    size: usize,
    height: usize,
    order: &Order,
) -> Messenger<T> {
    Messenger::new(halo, size, |k| slot(order, k / height) * height + k % height)
}
