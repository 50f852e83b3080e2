//! The exchange of a vector's ghosts, overlapped with work that does not need them.

use std::sync::{Arc, Mutex, PoisonError};

use super::Halo;
use crate::exec::Real;

/// Exchanges the ghosts of vectors that have one layout, and keeps the buffers for that.
#[derive(Debug)]
pub(crate) struct Messenger<T> {
    pub halo: Arc<Halo>,
    /// The elements of a node.
    width: usize,
    /// Where each element that other ranks need stands in the vector.
    places: Vec<u32>,
    /// The buffer for the elements that other ranks need, and the buffer for the ghosts.
    buffers: Mutex<[Vec<T>; 2]>,
}

impl<T: Real> Messenger<T> {
    /// For nodes of `width` elements, in vectors that have element k at `place(k)`.
    pub fn new(halo: &Arc<Halo>, width: usize, place: impl Fn(usize) -> usize) -> Self {
        let elements = |&node: &u32| node as usize * width..(node as usize + 1) * width;
        let places: Vec<u32> =
            halo.sent.iter().flat_map(elements).map(|k| place(k) as u32).collect();
        let buffers = [places.len(), halo.ghosts.len() * width].map(|len| vec![T::ZERO; len]);
        Self { halo: halo.clone(), width, places, buffers: Mutex::new(buffers) }
    }

    /// Runs `meanwhile` on `y` while the ghosts of `x` travel, and `then` on `y` and them.
    pub fn fetch<Y: ?Sized>(
        &self,
        (x, y): (&[T], &mut Y),
        meanwhile: impl Fn(&mut Y),
        then: impl FnOnce(&mut Y, &[T]),
    ) {
        let [own, ghosts] = &mut *self.buffers.lock().unwrap_or_else(PoisonError::into_inner);
        own.iter_mut().zip(&self.places).for_each(|(own, &place)| *own = x[place as usize]);
        let Halo { ranks, sends, receives, .. } = &*self.halo;
        ranks.exchange((sends, own), (receives, ghosts), self.width, &mut || meanwhile(y));
        then(y, ghosts);
    }

    /// The transpose of `fetch`. `first` adds this rank's contributions to the ghosts into a buffer
    /// of zeros. While they travel to their owners, `meanwhile` runs on `y`. The contributions that
    /// arrive are then added to `y`.
    pub fn scatter(&self, y: &mut [T], first: impl FnOnce(&mut [T]), meanwhile: impl Fn(&mut [T])) {
        let [own, ghosts] = &mut *self.buffers.lock().unwrap_or_else(PoisonError::into_inner);
        ghosts.fill(T::ZERO);
        first(ghosts);
        let Halo { ranks, sends, receives, .. } = &*self.halo;
        ranks.exchange((receives, ghosts), (sends, own), self.width, &mut || meanwhile(y));
        own.iter().zip(&self.places).for_each(|(&term, &place)| y[place as usize] += term);
    }
}
