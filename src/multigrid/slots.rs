//! The vectors of an algebraic level, and their conversion from and to the numbering of its rows.

use std::sync::Arc;

use super::level::Layout;
use crate::exec::parallel::GRAIN;
use crate::exec::{Real, parallel};
use crate::sparse::packed::Order;
use crate::sparse::prefetch;
use crate::tuning::coarsening::GATHER_PREFETCH_SLOTS;

/// Vectors whose nodes, of `size` unknowns each, stand in the slots of an order.
#[derive(Clone)]
pub(crate) struct Slots {
    pub order: Arc<Order>,
    pub size: usize,
}

impl Slots {
    /// The length of a vector, padding included.
    pub fn vector_len(&self) -> usize {
        self.order.nodes().len() * self.size
    }
}

/// Sets each node of `to` to `convert` of the node of `from` that `sources` names, if it exists.
/// Returns the largest of what `convert` gives besides.
fn gather<A: Copy + Sync, B: Send>(
    (from, sources, size): (&[A], &[u32], usize),
    to: &mut [B],
    convert: impl Fn(A) -> (B, u64) + Sync + Copy,
) -> u64 {
    let task = move |range: std::ops::Range<usize>, to: &mut [B]| {
        let (sources, convert, mut largest) = (&sources[range.start / size..], convert, 0);
        let mut set = |to: &mut B, value: A| {
            let (new, measure) = convert(value);
            (*to, largest) = (new, largest.max(measure));
        };
        if size == 1 {
            let later =
                sources.iter().skip(GATHER_PREFETCH_SLOTS).chain(&[0; GATHER_PREFETCH_SLOTS]);
            for ((to, &source), &later) in to.iter_mut().zip(sources).zip(later) {
                prefetch::line(from.as_ptr().wrapping_add(later as usize));
                from.get(source as usize).inspect(|&&value| set(to, value));
            }
        } else {
            for (to, &source) in to.chunks_exact_mut(size).zip(sources) {
                to.iter_mut()
                    .zip(&from[source as usize * size..])
                    .for_each(|(to, &value)| set(to, value));
            }
        }
        largest
    };
    parallel::reduce_mut(to, GRAIN.next_multiple_of(size), task, u64::max)
}

impl<T: Real> Layout<T> for Slots {
    fn len(&self) -> usize {
        self.vector_len()
    }

    fn load(&self, values: &[f64], scale: f64, vector: &mut [T]) -> f64 {
        // Magnitudes are ordered as their bits are, which compare faster.
        let convert = move |value: f64| (T::round_from(scale * value), value.abs().to_bits());
        f64::from_bits(gather((values, self.order.nodes(), self.size), vector, convert))
    }

    fn store(&self, vector: &[T], scale: f64, values: &mut [f64]) {
        gather((vector, self.order.slots(), self.size), values, move |value| {
            (scale * value.into(), 0)
        });
    }
}
