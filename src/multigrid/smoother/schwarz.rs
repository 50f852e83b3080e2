//! ILU(0) on overlapping subdomains: the restricted additive Schwarz method of Cai and Sarkis (1999).
//!
//! On coupled flows, factors that end at a rank's boundary cost many iterations. So each rank also
//! factors a few layers of its neighbours' nodes, and keeps only its own part of each solution.

use std::sync::Arc;

use super::stationary::ApproximateInverse;
use super::sweeps::Passes;
use super::{LevelRows, ilu};
use crate::comm::Messenger;
use crate::component::SetupError;
use crate::exec::memory::CollectVec;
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
        let layered = (1..SCHWARZ_LAYERS).fold(level.rows.clone(), |layered, _| layered.widened());
        let (halo, size, overlap) =
            (&layered.halo, layered.own.block().height(), level.recipe.relaxed(&layered.overlap()));
        // The factors follow the user's numbering, in which the ghosts of lower ranks come first.
        let (height, first) = (overlap.block().height(), halo.partition.own().start);
        let [owned, lower, known] =
            [halo.owned(), halo.ghosts.partition_point(|&j| j < first), halo.known()]
                .map(|nodes| (nodes * size / height) as u32);
        let global = (owned..owned + lower).chain(0..owned).chain(owned + lower..known);
        let renumbering = Renumbering::new(overlap.pattern(), global.collect_vec());
        let fronts = Arc::new(Order::by_fronts(&renumbering.pattern, overlap.block().len()));
        let split = packed::split::<T>(&renumbering.apply(&overlap), &fronts, scale);
        let numbers = inverse_order(&renumbering.order);
        let place = |node: u32| fronts.slots()[numbers[node as usize] as usize];
        Self {
            factors: split.factor(None).expect("an order by fronts is stored in blocks"),
            messenger: messenger(halo, size, height, order),
            height,
            places: [
                order.nodes().iter().copied().map(place).collect_vec(),
                (owned..known).map(place).collect_vec(),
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
        messenger.fetch(
            (&*x, &mut wide[..]),
            |wide| spread(x, (own, *height), wide),
            |wide, values| spread(values, (ghosts, *height), wide),
        );
        factors.solve(wide);
        pick(wide, (own, *height), x);
    }

    /// Each rank solves for its own part of the right-hand side, and the solutions are added
    /// where they overlap.
    fn solve_transposed(&mut self, x: &mut [T]) {
        let Self { factors, messenger, height, places: [own, ghosts], wide } = self;
        wide.fill(T::ZERO);
        spread(x, (own, *height), wide);
        factors.solve_transposed(wide);
        messenger.scatter(
            x,
            |values| pick(wide, (ghosts, *height), values),
            |x| pick(wide, (own, *height), x),
        );
    }

    fn passes(&self) -> Passes {
        ilu::passes()
    }
}

/// Copies each node of `values`, of `height` unknowns, to its place in `wide`.
fn spread<T: Real>(values: &[T], (places, height): (&[u32], usize), wide: &mut [T]) {
    for (&place, node) in places.iter().zip(values.chunks_exact(height)) {
        wide[place as usize * height..][..height].copy_from_slice(node);
    }
}

/// Copies each node of `values` from its place in `wide`.
fn pick<T: Real>(wide: &[T], (places, height): (&[u32], usize), values: &mut [T]) {
    for (&place, node) in places.iter().zip(values.chunks_exact_mut(height)) {
        node.copy_from_slice(&wide[place as usize * height..][..height]);
    }
}
