//! The coarsest level of an algebraic hierarchy, solved by its factors.

use super::level::Coarsest;
use super::recipe::{Recipe, factor};
use crate::comm::Ranks;
use crate::component::Orientation;
use crate::direct::{Direct, DirectError};
use crate::exec::{Real, memory};
use crate::krylov::Preconditioner;
use crate::sparse::distributed::{Gathering, HaloRows};
use crate::sparse::packed::Order;

/// A direct solve on vectors in their natural order, which may be padded.
pub(super) struct FactoredLevel {
    /// Only one rank has factors.
    direct: Option<Direct>,
    /// If several hold rows of the level: the ways to the first, and its whole vectors.
    gathered: Option<(Gathering, [Vec<f64>; 2])>,
    /// The levels above hold their matrices times this.
    scale: f64,
    pub order: Order,
    len: usize,
    vectors: [Vec<f64>; 2],
}

/// Makes one rank's failure to factor that of all. It is collective.
fn agreed<T>(ranks: &Ranks, result: Result<T, DirectError>) -> Result<T, DirectError> {
    if ranks.any(result.is_err()) { result.and(Err(DirectError::NotFinite)) } else { result }
}

impl FactoredLevel {
    /// Factors a level, below levels that are `sliced` or not and hold `scale` times their matrices.
    /// It is collective.
    ///
    /// Returns `None` if the factors do not fit on one rank, or if they cost more than `budget`, in bytes
    /// streamed.
    pub fn new(
        rows: &HaloRows,
        recipe: &Recipe,
        (sliced, scale): (bool, f64),
        budget: f64,
    ) -> Result<Option<Self>, DirectError> {
        let (own, ranks) = (&rows.own, &rows.halo.ranks);
        let direct = rows.on_one_rank(recipe.max_bytes).map(|whole| factor(&whole, recipe, budget));
        let direct = agreed(ranks, direct.transpose())?.flatten();
        if !ranks.any(direct.is_some()) {
            return Ok(None);
        }
        let size = if recipe.smoothing.by_block { own.block().height() } else { 1 };
        let order = Order::natural(own.rows() / size, sliced);
        let gathered = (!rows.halo.partition.is_on_one()).then(|| {
            let unknowns = direct.as_ref().map_or(0, Direct::size);
            (Gathering::of_rows(ranks, own.rows()), [(); 2].map(|()| memory::zeros(unknowns)))
        });
        Ok(Some(Self {
            direct,
            gathered,
            scale,
            len: order.nodes().len() * size,
            order,
            vectors: [(); 2].map(|()| memory::zeros(own.rows())),
        }))
    }

    /// Takes new values in the same pattern. It is collective.
    pub fn refresh(&mut self, rows: &HaloRows, scale: f64) -> Result<(), DirectError> {
        self.scale = scale;
        let both = self.direct.as_mut().zip(rows.on_one_rank(usize::MAX));
        agreed(&rows.halo.ranks, both.map_or(Ok(()), |(direct, whole)| direct.refactor(&whole)))
    }

    /// The time that `refresh` takes on this rank, in bytes streamed.
    pub fn refresh_work(&self) -> f64 {
        self.direct.as_ref().map_or(0.0, Direct::factor_work)
    }
}

impl<T: Real> Coarsest<T> for FactoredLevel {
    fn len(&self) -> usize {
        self.len
    }

    fn solve(&mut self, orientation: Orientation, b: &[T], x: &mut [T]) {
        let mut solve = |b: &[f64], x: &mut [f64]| match (&mut self.direct, orientation) {
            (Some(direct), Orientation::Forward) => direct.apply(b, x),
            (Some(direct), Orientation::Transposed) => direct.apply_transposed(b, x),
            (None, _) => {}
        };
        let [wide_b, wide_x] = &mut self.vectors;
        wide_b.iter_mut().zip(b).for_each(|(wide, &b)| *wide = b.into() / self.scale);
        match &mut self.gathered {
            Some((gathering, [whole_b, whole_x])) => {
                gathering.gather(wide_b, whole_b);
                solve(whole_b, whole_x);
                gathering.scatter(whole_x, wide_x);
            }
            None => solve(wide_b, wide_x),
        }
        x.iter_mut().zip(wide_x).for_each(|(x, wide)| *x = T::round_from(*wide));
    }

    fn work(&self) -> f64 {
        self.direct.as_ref().map_or(0.0, Direct::solve_work)
    }
}
