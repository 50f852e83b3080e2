//! What a coarsening gives, and how a hierarchy asks for it.

use crate::comm::{Halo, Partition};
use crate::component::SetupError;
use crate::multigrid::recipe::Recipe;
use crate::sparse::distributed::HaloRows;
use crate::sparse::{BlockMatrix, DenseMatrix, Lines};
use crate::tuning::coarsening::FEWEST_UNKNOWNS_PER_RANK;

/// A way to make coarse levels.
pub(crate) trait Coarsening: Send {
    /// Is asked, before the first level, whether node `order[k]` of the user's matrix may become
    /// node k. If it agrees, it rearranges what it holds for each node. All ranks must answer alike.
    fn accept_renumbering(&mut self, order: &[u32]) -> bool;

    /// The transfers below a level, or `None` if nothing is left for a coarser level to do.
    ///
    /// It is called once for each level, the finest first. It is collective, and all ranks must
    /// agree on whether there are transfers.
    fn coarsen(&mut self, fine: &FineLevel) -> Result<Option<Transfers>, SetupError>;
}

/// Makes the coarsening of a level, from its near-null vectors and the unknowns of its nodes.
pub(crate) type CoarseningFactory =
    Box<dyn Fn(Option<&DenseMatrix>, usize) -> Box<dyn Coarsening> + Send>;

/// A level that is to be coarsened.
pub(crate) struct FineLevel<'a> {
    /// This rank's rows of blocks, with their halo. The halo is empty in one process.
    pub rows: &'a HaloRows,
    /// The lines that the smoother solves, if it solves any.
    pub lines: Option<&'a Lines>,
    /// The level's number, from 0 at the finest.
    pub depth: usize,
    pub recipe: &'a Recipe,
}

impl FineLevel<'_> {
    /// The whole matrix, for a `coarsening` that has no distributed form. Ranks get an error.
    pub fn whole(&self, coarsening: &'static str) -> Result<&BlockMatrix, SetupError> {
        match self.rows.halo.ranks.are_several() {
            true => Err(SetupError::NotDistributed(coarsening)),
            false => Ok(&self.rows.own),
        }
    }

    /// The level's unknowns on all ranks together.
    pub fn unknowns(&self) -> usize {
        self.rows.halo.partition.total() as usize * self.rows.own.block().height()
    }

    /// Which ranks are to hold the coarse nodes, of `size` unknowns each, given which have `made`
    /// them. A small level is gathered onto fewer ranks, and the last onto one.
    pub fn coarse_partition(&self, made: &Partition, size: usize) -> Partition {
        let is_last = self.recipe.ends_at(self.depth + 1, made.total() as usize * size);
        made.gathered(if is_last {
            u64::MAX
        } else {
            FEWEST_UNKNOWNS_PER_RANK.div_ceil(size) as u64
        })
    }
}

/// A rank's part of the transfers between a level and the next coarser one.
pub(crate) struct Transfers {
    /// The rows of P for the own fine nodes. Any further rows are ignored.
    pub prolongation: BlockMatrix,
    /// The columns of R for the own fine nodes. `None` stands for the transposed prolongation.
    pub restriction: Option<BlockMatrix>,
    /// It numbers the coarse nodes, which are the columns of P and the rows of R.
    pub halo: Halo,
    /// The own nodes that the coarse level keeps, if it keeps any as they are. They are relaxed
    /// first on the way down and last on the way up.
    pub coarse_nodes: Vec<u32>,
    /// Whether many entries of a scalar R A P cancel, and are to be left out of its pattern.
    pub cancels: bool,
    /// What factors of the coarse level are worth, in bytes streamed, if they may end the hierarchy
    /// before it is small.
    pub factor_budget: Option<f64>,
    /// What a search for near-null vectors has cost, in bytes streamed.
    pub search_work: f64,
}

impl Transfers {
    /// The transfers of a level in one process, which keep no node as it is.
    pub fn whole(prolongation: BlockMatrix, restriction: Option<BlockMatrix>) -> Self {
        let halo = Halo::empty(prolongation.pattern().columns());
        let (coarse_nodes, cancels, factor_budget, search_work) = Default::default();
        Self { prolongation, restriction, halo, coarse_nodes, cancels, factor_budget, search_work }
    }

    /// The coarse level's unknowns on all ranks together.
    pub fn coarse_unknowns(&self) -> usize {
        self.halo.partition.total() as usize * self.prolongation.block().width()
    }
}

/// The coarsening of a hierarchy that has one level.
pub(crate) struct NoCoarsening;

impl Coarsening for NoCoarsening {
    fn accept_renumbering(&mut self, _: &[u32]) -> bool {
        true
    }

    fn coarsen(&mut self, _: &FineLevel) -> Result<Option<Transfers>, SetupError> {
        Ok(None)
    }
}
