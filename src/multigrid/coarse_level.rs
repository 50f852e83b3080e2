//! A coarse level as set-up keeps it: its rows in `f64`, and the transfers that they are made by.

use super::coarsen::Transfers;
use super::distributed::DistributedTransfer;
use super::galerkin::{Galerkin, without_cancelled};
use super::recipe::Recipe;
use super::slots::Slots;
use crate::component::{SetupError, Stopwatch};
use crate::exec::{Real, parallel};
use crate::sparse::BlockMatrix;
use crate::sparse::distributed::{CoarseNumbering, HaloRows};
use crate::sparse::packed::{self, Order, Transfer};

pub(super) struct CoarseLevel {
    pub rows: HaloRows,
    /// The transfers from and to the level above, as [`CoarseNumbering::factors`] gives them.
    pub prolongation: BlockMatrix,
    /// One process does not keep a restriction that is the transposed prolongation.
    restriction: Option<BlockMatrix>,
    numbering: CoarseNumbering,
    /// Whether the rows leave out the entries of the product that cancel.
    cancels: bool,
    /// The time of this rank's share of the Galerkin product, in bytes streamed.
    pub galerkin_work: f64,
}

impl CoarseLevel {
    /// Forms R A P below the level at `depth`, which has the rows `fine`.
    /// Returns the coarse level and R. It is collective.
    pub fn new(
        fine: &HaloRows,
        Transfers { prolongation, restriction, halo, cancels, .. }: Transfers,
        (watch, depth): (&Stopwatch, usize),
    ) -> (Self, BlockMatrix) {
        let is_kept = restriction.is_some() || halo.ranks.are_several();
        let mut numbering = CoarseNumbering::new(halo);
        let [restriction, prolongation] = watch
            .phase("transpose", depth, || numbering.factors(&fine.halo, prolongation, restriction));
        let galerkin = Galerkin::new(&restriction, &fine.own, &prolongation);
        let galerkin_work = if fine.own.nodes() > 0 { galerkin.work() } else { 0.0 };
        let rows = watch.phase("Galerkin product", depth, || {
            let product = numbering.assemble(galerkin.product());
            if cancels { without_cancelled(&product, None) } else { product }
        });
        let kept = is_kept.then(|| restriction.clone());
        (
            Self { rows, prolongation, restriction: kept, numbering, cancels, galerkin_work },
            restriction,
        )
    }

    /// Forms R A P again, from the rows of the level above with new values. It is collective.
    pub fn refresh(&mut self, fine: &BlockMatrix) -> Result<(), SetupError> {
        // One refresh makes more likely, so the transpose is now worth its memory.
        let restriction = self.restriction.get_or_insert_with(|| self.prolongation.transpose());
        let galerkin = Galerkin::new(restriction, fine, &self.prolongation);
        if self.cancels {
            let pattern = self.rows.own.pattern().clone();
            let product = self.numbering.assemble(galerkin.product());
            let product = without_cancelled(&product, Some(&pattern)).own;
            if self.rows.halo.ranks.any(product.pattern().entries() != pattern.entries()) {
                return Err(SetupError::WiderCoarseLevel);
            }
            self.rows.own.values_mut().copy_from_slice(product.values());
        } else if self.rows.halo.ranks.are_several() {
            let rows = self.numbering.assemble(galerkin.product()).own;
            self.rows.own = rows.in_pattern_of(&self.rows.own);
        } else {
            galerkin.refresh(&mut self.rows.own);
        }
        Ok(())
    }

    /// R, which is formed anew if it was not kept.
    pub fn restriction(&self) -> BlockMatrix {
        self.restriction.clone().unwrap_or_else(|| self.prolongation.transpose())
    }

    /// Packs `restriction` and the prolongation, for vectors in the orders of the two levels.
    pub fn pack_transfers<T: Real>(
        &self,
        restriction: BlockMatrix,
        (fine, coarse): (&Slots, &Order),
        recipe: &Recipe,
    ) -> [Box<dyn Transfer<T>>; 2] {
        // The transfers of a level that is relaxed by cells still go to single unknowns.
        let has_cells = fine.size > self.prolongation.block().height();
        let by_unknown = has_cells.then(|| fine.order.by_unknown(fine.size));
        let (fine, halo) = (by_unknown.as_ref().unwrap_or(&fine.order), &self.numbering.halo);
        if halo.ranks.are_several() {
            let relaxed = [&restriction, &self.prolongation].map(|factor| recipe.relaxed(factor));
            let size = self.rows.own.block().height();
            return DistributedTransfer::pair(relaxed, [fine, coarse], (halo, size));
        }
        parallel::join(
            || packed::transfer(&recipe.relaxed(&{ restriction }), fine, coarse),
            || packed::transfer(&recipe.relaxed(&self.prolongation), coarse, fine),
        )
        .into()
    }
}
