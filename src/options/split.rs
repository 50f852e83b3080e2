//! The keys that compose a preconditioner from those of blocks.

use serde::{Deserialize, Serialize};

use super::Options;
use crate::choice::{auto, choice};

/// The keys under `split`.
///
/// ```
/// use vcycle::options::{Method, Options, SplitKind};
///
/// let mut options = Options::default();
/// options.fields = Some([0, 1, 0, 1, 2].into());
/// options.split.kind = SplitKind::Schur;
/// options.split.fields = Some(vec![vec![0, 1], vec![2]]);
/// options.split.block(1).method = Method::Direct;
/// options.set("split.blocks.0.smoother.kind", "ilu")?;
/// # Ok::<(), vcycle::options::OptionError>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SplitOptions {
    /// How the blocks are combined.
    pub kind: SplitKind,
    /// The labels of the fields in each block, as in `[[0, 1, 2], [3]]`. Under `cpr`, the one list
    /// holds the pressure's.
    #[serde(with = "auto")]
    pub fields: Option<Vec<Vec<i32>>>,
    /// What stands for the Schur complement C − B F⁻¹ G of the second block.
    pub schur: SchurKind,
    /// The block factors that `schur` applies.
    pub factors: SchurFactors,
    /// How `cpr` adds a cell's equations up to one for its pressure.
    pub weights: CprWeights,
    /// The options of each block, in order, as in `split.blocks.1.method`. Those that are left out
    /// are all `auto`.
    pub blocks: Vec<Options>,
}

impl SplitOptions {
    /// The options of a block, counted from 0. They are added if the list does not reach so far.
    pub fn block(&mut self, index: usize) -> &mut Options {
        if self.blocks.len() <= index {
            self.blocks.resize_with(index + 1, Options::default);
        }
        &mut self.blocks[index]
    }

    /// Shortens each list of blocks to those that name anything.
    pub(crate) fn drop_default_blocks(&mut self) {
        self.blocks.iter_mut().for_each(|block| block.split.drop_default_blocks());
        while self.blocks.pop_if(|block| *block == Options::default()).is_some() {}
    }

    /// The kind that is named, or that one of its parameters implies.
    pub(crate) fn named_kind(&self) -> SplitKind {
        let has_schur = (self.schur, self.factors) != (SchurKind::Auto, SchurFactors::Auto);
        match self.kind {
            SplitKind::Auto if self.weights != CprWeights::Auto => SplitKind::Cpr,
            SplitKind::Auto if has_schur => SplitKind::Schur,
            kind => kind,
        }
    }

    /// Whether these keys ask for a splitting.
    pub(crate) fn is_named(&self) -> bool {
        match self.named_kind() {
            SplitKind::Auto => self.fields.is_some(),
            kind => kind != SplitKind::None,
        }
    }
}

choice! {
    /// How the blocks of a splitting are combined.
    SplitKind {
        /// The matrix is not split.
        None,
        /// Block Jacobi: each block is solved for on its own.
        Diagonal,
        /// Block Gauss–Seidel, from the first block to the last.
        Lower,
        /// Block Gauss–Seidel, from the last block to the first.
        Upper,
        /// Two blocks, of which the second takes a Schur complement.
        Schur,
        /// Each stage works on the residual that the earlier ones leave. Stages may share fields, and
        /// each has them all unless `fields` says otherwise.
        Stages,
        /// Constrained pressure residual: a stage on an equation for the pressure, then one on the whole.
        Cpr,
    }
}

choice! {
    /// What stands for the Schur complement C − B F⁻¹ G. D is the diagonal of F.
    SchurKind {
        /// The diagonal of C − B D⁻¹ G, which in viscous flow is a mass over the viscosity.
        Diagonal,
        /// C less the diagonal of B D⁻¹ G, for poroelasticity and stabilised flow.
        FixedStress,
        /// C − B D⁻¹ G, where a mass term rules F, as in Darcy flow.
        Assembled,
        /// The least-squares commutator, for a mass term or a uniform mesh. It gains from the `mass`.
        Lsc,
        /// For steady flow with convection: `lsc` for the skew part of F, and `diagonal` for the rest.
        Convective,
        /// C alone, or the `preconditioner_matrix` of the second block if it has one.
        Block,
    }
}

choice! {
    /// The block factors that a Schur splitting applies.
    SchurFactors {
        /// The second block, then the first.
        Upper,
        /// The first block, then the second.
        Lower,
        /// The first block, the second, and the first again.
        Full,
        /// As `full`, with the diagonal of the first block in the last step.
        Simple,
        /// Each block on its own.
        Diagonal,
    }
}

choice! {
    /// How CPR adds a cell's equations up to one for its pressure.
    CprWeights {
        /// So that the other unknowns cancel in the column sums, which hold the accumulation (true IMPES).
        ColumnSums,
        /// So that they cancel in the cell's own block (quasi-IMPES).
        Diagonal,
        /// The equation in the pressure's row is taken as it is.
        None,
    }
}

/// What a block is to its splitting.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Duty {
    /// Some fields, solved for as they are.
    Fields,
    /// The first block of a saddle point: velocities or displacements.
    Primary,
    /// The same where its diagonal stands for it in the Schur complement, as under a mass term.
    Mass,
    /// What stands for a Schur complement.
    Complement,
    /// The Laplacian on both sides of the least-squares commutator.
    Commutator,
    /// The pressure equation that SIMPLER solves twice.
    Prediction,
    /// The first stage of CPR.
    Pressure,
    /// Its second stage.
    Smoother,
}

impl Duty {
    /// Whether the block's matrix is a part of the user's, so that their mesh and their near-null
    /// vectors describe it.
    pub fn has_the_users_rows(self) -> bool {
        matches!(self, Self::Fields | Self::Primary | Self::Mass)
    }
}
