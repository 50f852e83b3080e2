//! ILU(0) on overlapping pieces: the restricted additive Schwarz method of Cai and Sarkis (1999).
//!
//! On coupled flows, factors that end at a rank's boundary cost many iterations. So each rank also
//! factors a few layers of its neighbours' nodes, and keeps only its own part of each solution.

use std::sync::Arc;

use super::stationary::ApproximateInverse;
use super::sweeps::Passes;
use super::{LevelRows, ilu};
use crate::comm::Messenger;
use crate::component::SetupError;
use crate::exec::{Real, memory};
use crate::multigrid::distributed::messenger;
use crate::sparse::inverse_order;
use crate::sparse::packed::{self, Factors, Order, Split};
use crate::sparse::renumber::Renumbering;
use crate::tuning::smoothing::SCHWARZ_LAYERS;

pub(super) struct Schwarz<T> {
    factors: Factors<T>,
    messenger: Messenger<T>,
    /// The unknowns that are relaxed together.
    height: usize,
    /// Their slots among the factors: for each slot of the level, and for each ghost.
    places: [Vec<u32>; 2],
    wide: Vec<T>,
}

impl<T: Real> Schwarz<T> {
    /// Fetches the layers of ghosts around a level's rows, and factors them all. It is collective.
    pub fn new(level: &LevelRows) -> Self {
        let (order, scale) = (&*level.slots.order, level.scale);
        let piece = (1..SCHWARZ_LAYERS).fold(level.rows.clone(), |piece, _| piece.widened());
        let (halo, size, overlap) =
            (&piece.halo, piece.rows.block().height(), level.recipe.relaxed(&piece.overlap()));
        // The factors follow the user's numbering, in which the ghosts of lower ranks come first.
        let (height, first) = (overlap.block().height(), halo.partition.own().start);
        let [owned, lower, known] =
            [halo.owned(), halo.ghosts.partition_point(|&j| j < first), halo.known()]
                .map(|nodes| (nodes * size / height) as u32);
        let global = (owned..owned + lower).chain(0..owned).chain(owned + lower..known);
        let renumbering = Renumbering::new(overlap.pattern(), global.collect());
        let fronts = Arc::new(Order::by_fronts(&renumbering.pattern, overlap.block().len()));
        let split = packed::split::<T>(&renumbering.apply(&overlap), &fronts, scale);
        let numbers = inverse_order(&renumbering.order);
        let place = |node: u32| fronts.slots()[numbers[node as usize] as usize];
        Self {
            factors: split.factor(None).expect("an order by fronts is stored in blocks"),
            messenger: messenger(halo, size, height, order),
            height,
            places: [
                order.nodes().iter().copied().map(place).collect(),
                (owned..known).map(place).collect(),
            ],
            wide: memory::zeros(known as usize * height),
        }
    }
}

impl<T: Real> ApproximateInverse<T> for Schwarz<T> {
    fn refresh(&mut self, level: &LevelRows, _: &dyn Split<T>) -> Result<(), SetupError> {
        *self = Self::new(level);
        Ok(())
    }

    fn solve(&mut self, x: &mut [T]) {
        let Self { factors, messenger, height, places: [own, ghosts], wide } = self;
        let span = |place: u32| place as usize * *height..(place as usize + 1) * *height;
        let load = |wide: &mut [T], places: &[u32], values: &[T]| {
            for (&place, values) in places.iter().zip(values.chunks_exact(*height)) {
                wide[span(place)].copy_from_slice(values);
            }
        };
        messenger.fetch(
            (&*x, &mut wide[..]),
            |wide| load(wide, own, x),
            |wide, values| load(wide, ghosts, values),
        );
        factors.solve(wide);
        for (&place, values) in own.iter().zip(x.chunks_exact_mut(*height)) {
            values.copy_from_slice(&wide[span(place)]);
        }
    }

    fn passes(&self) -> Passes {
        ilu::passes()
    }
}
