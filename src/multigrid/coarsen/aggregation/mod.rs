//! Aggregation, unsmoothed and smoothed (Vaněk, Mandel and Brezina, 1996).
//!
//! Strongly coupled nodes form aggregates. The tentative prolongation T holds the near-null
//! vectors, cut into one piece for each aggregate, and one Jacobi step smooths it:
//! P = (I − ωD⁻¹A) T. For a matrix that is far from symmetric, Rᵀ is made in the same way from Aᵀ.

mod aggregates;
mod columns;
mod coupled;
mod damping;
mod distributed;
mod energy;
mod field_wise;
mod near_null;
mod strength;

use self::aggregates::Aggregates;
use self::near_null::NearNull;
use super::{Coarsening, FineLevel, Transfers};
use crate::comm::Ranks;
use crate::component::SetupError;
use crate::exec::parallel;
use crate::sparse::{BlockMatrix, DenseMatrix, Lines, structure};

/// The parameters of aggregation.
#[derive(Clone, Copy)]
pub(crate) struct AggregationSettings {
    /// A coupling is strong from this share of the strongest in its row.
    pub strength: f64,
    /// Whether a Jacobi step smooths the tentative prolongation.
    pub smoothed: bool,
    /// Whether all couplings smooth the transfers, or only those within a field.
    pub coupled: bool,
    pub symmetric: bool,
    /// The steps that then lower the energy of a symmetric matrix's coupled transfers.
    pub energy_steps: usize,
}

pub(crate) struct Aggregation {
    settings: AggregationSettings,
    /// The near-null vectors of the next level to coarsen. `None` stands for a constant in each field.
    near_null: Option<NearNull>,
}

impl Aggregation {
    /// Takes this rank's rows of the near-null `vectors`, if there are any. It is collective.
    pub fn new(
        settings: AggregationSettings,
        vectors: Option<&DenseMatrix>,
        block_size: usize,
        ranks: &Ranks,
    ) -> Self {
        let constant = |vectors: &DenseMatrix| {
            let [first] = ranks.max([vectors.values().first().copied().unwrap_or(f64::MIN)]);
            block_size == 1 && !ranks.any(vectors.values().iter().any(|&value| value != first))
        };
        let vectors = vectors.filter(|vectors| !constant(vectors));
        Self {
            settings,
            near_null: vectors.map(|vectors| NearNull::new(vectors, block_size, ranks)),
        }
    }

    fn is_field_wise(&self, size: usize) -> bool {
        let AggregationSettings { coupled, energy_steps, .. } = self.settings;
        self.near_null.is_none() && (size == 1 && energy_steps == 0 || !coupled)
    }

    /// Has `smooth` make P from the matrix and, unless that is nearly symmetric, Rᵀ from its transpose.
    fn both_ways(
        &self,
        matrix: &BlockMatrix,
        smooth: &(dyn Fn(&BlockMatrix) -> BlockMatrix + Sync),
    ) -> Transfers {
        let nearly =
            || matrix.block().len() == 1 && structure::is_nearly_symmetric(&matrix.to_matrix());
        let own = self.settings.smoothed && !self.settings.symmetric && !nearly();
        let (prolongation, restriction) = parallel::join(
            || smooth(matrix),
            || own.then(|| smooth(&matrix.transpose()).transpose()),
        );
        Transfers::whole(prolongation, restriction)
    }

    /// P from the tentative prolongation and the coarse near-null vectors. A rank owns the first `owned` rows.
    fn coupled_prolongation(
        &self,
        (matrix, owned): (&BlockMatrix, usize),
        aggregates: &Aggregates,
        [tentative, coarse]: [&NearNull; 2],
    ) -> BlockMatrix {
        let smoothed = coupled::prolongation(matrix, aggregates, tentative, self.settings);
        match self.settings.energy_steps {
            0 => smoothed,
            // A row with a single block has no freedom.
            _ if aggregates.columns.len() == aggregates.count => smoothed,
            steps => energy::minimised((matrix, owned), &smoothed, coarse, steps),
        }
    }

    /// The lines that are to become columns. Below the first level, the unknowns of a node are no longer its fields.
    fn lines<'a>(&self, fine: &FineLevel<'a>) -> Option<&'a Lines> {
        fine.lines.filter(|_| fine.depth == 0 && self.settings.coupled)
    }

    /// The transfers below a level that one process holds, unless no aggregate forms.
    fn coarsen_whole(&mut self, fine: &FineLevel) -> Option<Transfers> {
        let (settings, matrix) = (self.settings, &fine.rows.own);
        let size = matrix.block().height();
        let free = strength::free_fields(matrix);
        let columns = self
            .lines(fine)
            .and_then(|lines| columns::aggregates(matrix, lines, settings.strength));
        if columns.is_none() && self.is_field_wise(size) {
            let fields = field_wise::fields(matrix);
            let aggregates = Aggregates::new(&strength::couplings(&fields), settings.strength)?;
            return Some(self.both_ways(&fields, &|fields| {
                field_wise::prolongation(fields, &aggregates, &free, settings)
            }));
        }
        let aggregates =
            columns.or_else(|| Aggregates::new(&strength::couplings(matrix), settings.strength))?;
        let vectors =
            self.near_null.take().unwrap_or_else(|| NearNull::constants(matrix.nodes(), size));
        let (tentative, coarse) = vectors.fit(&aggregates, &free);
        let transfers = self.both_ways(matrix, &|matrix| {
            self.coupled_prolongation((matrix, matrix.nodes()), &aggregates, [&tentative, &coarse])
        });
        self.near_null = Some(coarse);
        Some(transfers)
    }
}

impl Coarsening for Aggregation {
    fn accept_renumbering(&mut self, order: &[u32]) -> bool {
        self.near_null = self.near_null.as_ref().map(|vectors| vectors.renumbered(order));
        true
    }

    fn coarsen(&mut self, fine: &FineLevel) -> Result<Option<Transfers>, SetupError> {
        Ok(match fine.rows.halo.ranks.are_several() {
            true => Some(self.coarsen_distributed(fine)),
            false => self.coarsen_whole(fine),
        })
    }
}
