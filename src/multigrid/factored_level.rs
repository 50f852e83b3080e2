//! The coarsest level of an algebraic hierarchy, solved by its factors.

use super::level::Coarsest;
use super::recipe::{Recipe, factor};
use crate::comm::Ranks;
use crate::component::Orientation;
use crate::direct::{Direct, DirectError};
use crate::exec::{Real, memory};
use crate::krylov::Preconditioner;
use crate::sparse::distributed::HaloRows;
use crate::sparse::packed::Order;

/// A direct solve on vectors in their natural order, which may be padded.
pub(super) struct FactoredLevel {
    /// Only the rank that holds the level has factors. The others have vectors of padding.
    direct: Option<Direct>,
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
    /// Returns `None` if several ranks hold rows of the level, if the factors do not fit, or if they
    /// cost more than `budget`, in bytes streamed.
    pub fn new(
        HaloRows { own: rows, halo }: &HaloRows,
        recipe: &Recipe,
        (sliced, scale): (bool, f64),
        budget: f64,
    ) -> Result<Option<Self>, DirectError> {
        if !halo.partition.is_on_one() {
            return Ok(None);
        }
        let direct = (rows.nodes() > 0).then(|| factor(&rows.to_matrix(), recipe, budget));
        let direct = agreed(&halo.ranks, direct.transpose())?;
        if halo.ranks.any(matches!(direct, Some(None))) {
            return Ok(None);
        }
        let size = if recipe.smoothing.by_block { rows.block().height() } else { 1 };
        let order = Order::natural(rows.rows() / size, sliced);
        let direct = direct.flatten();
        let unknowns = direct.as_ref().map_or(0, Direct::size);
        Ok(Some(Self {
            direct,
            scale,
            len: order.nodes().len() * size,
            order,
            vectors: [(); 2].map(|()| memory::zeros(unknowns)),
        }))
    }

    /// Takes new values in the same pattern. It is collective.
    pub fn refresh(
        &mut self,
        HaloRows { own: rows, halo }: &HaloRows,
        scale: f64,
    ) -> Result<(), DirectError> {
        self.scale = scale;
        let refactor = |direct: &mut Direct| direct.refactor(&rows.to_matrix());
        agreed(&halo.ranks, self.direct.as_mut().map_or(Ok(()), refactor))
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
        let Some(direct) = &mut self.direct else { return };
        let [wide_b, wide_x] = &mut self.vectors;
        wide_b.iter_mut().zip(b).for_each(|(wide, &b)| *wide = b.into() / self.scale);
        match orientation {
            Orientation::Forward => direct.apply(wide_b, wide_x),
            Orientation::Transposed => direct.apply_transposed(wide_b, wide_x),
        }
        x.iter_mut().zip(wide_x).for_each(|(x, wide)| *x = T::round_from(*wide));
    }

    fn work(&self) -> f64 {
        self.direct.as_ref().map_or(0.0, Direct::solve_work)
    }
}
