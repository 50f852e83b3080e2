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
use crate::sparse::BlockMatrix;
use crate::sparse::distributed::HaloRows;
use crate::sparse::packed::{Blocked, Factors, Order, Split};
use crate::sparse::renumber::Renumbering;
use crate::sparse::small::by_size;
use crate::tuning::smoothing::SCHWARZ_LAYERS;

pub(super) struct Schwarz<T> {
    /// The rows that are factored, and their factors, which are absent only while a refresh reuses their storage.
    matrix: Blocked<T>,
    factors: Option<Factors<T>>,
    messenger: Messenger<T>,
    /// The unknowns that are relaxed together.
    height: usize,
    /// Their slots among the factors: for each slot of the level, and for each ghost.
    places: [Vec<u32>; 2],
    wide: Vec<T>,
}

/// A level's rows, with the nodes that are relaxed together. It is collective.
fn relaxed(level: &LevelRows) -> HaloRows {
    match level.recipe.smoothing.by_block {
        true => level.rows.clone(),
        false => HaloRows::of(&level.rows.to_matrix(), 1),
    }
}

impl<T: Real> Schwarz<T> {
    /// Fetches the layers of ghosts around a level's rows, and factors them all. It is collective.
    pub fn new(level: &LevelRows) -> Self {
        let (order, rows) = (&*level.slots.order, relaxed(level));
        let (halo, height) = (rows.halo_of_layers(SCHWARZ_LAYERS), rows.own.block().height());
        let ghosts = rows.ghost_rows_in(&halo);
        let pattern = Arc::new(rows.pattern_with(&ghosts, &halo));
        // The factors follow the user's numbering, in which the ghosts of lower ranks come first.
        let lower = halo.ghosts.partition_point(|&j| j < halo.partition.own().start);
        let [owned, lower, known] = [halo.owned(), lower, halo.known()].map(|nodes| nodes as u32);
        let global = (owned..owned + lower).chain(0..owned).chain(owned + lower..known);
        let renumbering = Renumbering::new(&pattern, global.collect_vec());
        let fronts = Order::by_fronts(&renumbering.pattern, height * height)
            .for_renamed(&{ renumbering }.order);
        let place = |node: u32| fronts.slots()[node as usize];
        let mut new = Self {
            places: [
                order.nodes().iter().copied().map(place).collect_vec(),
                (owned..known).map(place).collect_vec(),
            ],
            matrix: Blocked::new(&pattern, height, Arc::new(fronts)),
            factors: None,
            messenger: messenger(&halo, height, height, order),
            height,
            wide: memory::zeros(known as usize * height),
        };
        new.factor([&rows.own, &ghosts], level.scale);
        new
    }

    fn factor(&mut self, [own, ghosts]: [&BlockMatrix; 2], scale: f64) {
        let len = own.block().len();
        let row = |node: usize| {
            node.checked_sub(own.nodes())
                .map_or_else(|| own.row(node, len), |ghost| ghosts.row(ghost, len))
                .1
        };
        self.matrix.fill_rows(&row, scale);
        self.factors = self.matrix.factor(self.factors.take());
    }
}

impl<T: Real> ApproximateInverse<T> for Schwarz<T> {
    fn refresh(&mut self, level: &LevelRows, _: &dyn Split<T>) -> Result<(), SetupError> {
        let rows = relaxed(level);
        self.factor([&rows.own, &rows.ghost_rows_in(&self.messenger.halo)], level.scale);
        Ok(())
    }

    fn solve(&mut self, x: &mut [T]) {
        let Self { factors, messenger, height, places: [own, ghosts], wide, .. } = self;
        messenger.fetch(
            (&*x, &mut wide[..]),
            |wide| spread(x, (own, *height), wide),
            |wide, values| spread(values, (ghosts, *height), wide),
        );
        factors.iter().for_each(|factors| factors.solve(wide));
        pick(wide, (own, *height), x);
    }

    /// Each rank solves for its own part of the right-hand side, and the solutions are added
    /// where they overlap.
    fn solve_transposed(&mut self, x: &mut [T]) {
        let Self { factors, messenger, height, places: [own, ghosts], wide, .. } = self;
        wide.fill(T::ZERO);
        spread(x, (own, *height), wide);
        factors.iter().for_each(|factors| factors.solve_transposed(wide));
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
    by_size!(height => for (&place, node) in places.iter().zip(values.chunks_exact(height)) {
        wide[place as usize * height..][..height].copy_from_slice(node);
    }; 1 2 3 4);
}

/// Copies each node of `values` from its place in `wide`.
fn pick<T: Real>(wide: &[T], (places, height): (&[u32], usize), values: &mut [T]) {
    by_size!(height => for (&place, node) in places.iter().zip(values.chunks_exact_mut(height)) {
        node.copy_from_slice(&wide[place as usize * height..][..height]);
    }; 1 2 3 4);
}
