//! A vector with room for its ghosts, for the products that take both in one array.

use std::sync::Arc;

use super::{Halo, Messenger};
use crate::exec::{memory, vector};

/// Extends vectors by their ghosts. In one process it copies nothing.
#[derive(Debug)]
pub(crate) struct Ghosted(Option<(Messenger<f64>, Vec<f64>)>);

impl Ghosted {
    /// For the nodes of a halo, each of `width` elements.
    pub fn new(halo: &Arc<Halo>, width: usize) -> Self {
        let parts = || (Messenger::new(halo, width, |k| k), memory::zeros(halo.known() * width));
        Self(halo.ranks.are_several().then(parts))
    }

    /// A rank's part of a vector, followed by its ghosts. It is collective.
    pub fn extend<'a>(&'a mut self, x: &'a [f64]) -> &'a [f64] {
        let Some((messenger, extended)) = &mut self.0 else { return x };
        messenger.fetch(
            (x, &mut extended[..]),
            |extended| vector::copy(x, &mut extended[..x.len()]),
            |extended, ghosts| extended[x.len()..].copy_from_slice(ghosts),
        );
        extended
    }

    /// The transpose of [`extend`](Self::extend). What `add` adds to a vector with ghosts is added to `y` on
    /// the ranks that own its elements. It is collective.
    pub fn add_back(&mut self, y: &mut [f64], add: impl FnOnce(&mut [f64])) {
        let Some((messenger, extended)) = &mut self.0 else { return add(y) };
        extended.fill(0.0);
        add(extended);
        let (own, of_ghosts) = extended.split_at(y.len());
        vector::axpy(1.0, own, y);
        messenger.scatter(y, |ghosts| ghosts.copy_from_slice(of_ghosts), |_| ());
    }
}
