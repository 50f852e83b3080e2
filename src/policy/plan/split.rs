//! The plan of a splitting, and the options that repeat it.

use std::sync::Arc;

use super::{Float, Plan};
use crate::options::{CprWeights, Method, Options, SchurFactors, SchurKind, SplitKind};
use crate::precond::{BlockFactors, Complement, Composition, Decoupling};

/// Blocks of unknowns, each with a preconditioner of its own.
#[derive(Clone)]
pub(crate) struct Split {
    /// The name of the `composition` among the options.
    pub kind: SplitKind,
    pub composition: Composition,
    /// The labels of each block, as the options list them.
    pub lists: Vec<Vec<i32>>,
    /// For each block, whether it has each unknown.
    pub sets: Arc<[Vec<bool>]>,
    pub blocks: Blocks,
}

/// The sets follow from the lists and from the matrix.
impl PartialEq for Split {
    fn eq(&self, other: &Self) -> bool {
        (&self.composition, &self.lists) == (&other.composition, &other.lists)
    }
}

/// The blocks of any splitting.
#[derive(Clone)]
pub(crate) struct Blocks {
    /// The keys of the whole, from which those of each block come.
    pub keys: Box<Options>,
    /// A block is planned from its own matrix, so these are filled in once set-up has formed those.
    pub planned: Vec<Block>,
}

/// The blocks follow from the rest of a plan and from the matrix, so they make no other method.
impl PartialEq for Blocks {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// The plan for one block.
#[derive(Clone)]
pub(crate) struct Block {
    /// There is none for a preconditioner of the user's own.
    pub plan: Option<Plan>,
    /// The options that repeat it.
    pub options: Options,
}

impl Blocks {
    pub fn new(keys: Options) -> Self {
        Self { keys: Box::new(keys), planned: Vec::new() }
    }

    pub(super) fn plans(&self) -> impl Iterator<Item = &Plan> {
        self.planned.iter().filter_map(|block| block.plan.as_ref())
    }

    /// Multigrid, unless the blocks are known to have no cycle.
    pub(super) fn method(&self) -> Method {
        let has_cycle = match self.planned.is_empty() {
            true => self.keys.method != Method::SingleLevel,
            false => self.plans().any(|plan| plan.method() == Method::Multigrid),
        };
        if has_cycle { Method::Multigrid } else { Method::SingleLevel }
    }

    /// The lowest precision of any block.
    pub(super) fn precision(&self) -> Option<Float> {
        self.plans().filter_map(Plan::precision).min_by_key(|&float| float == Float::Double)
    }

    /// The setting that keeps the first block from using near-null vectors, if one does.
    pub(super) fn ignores_near_null_vectors(&self) -> Option<String> {
        self.planned.first()?.plan.as_ref()?.ignores_near_null_vectors()
    }

    pub(super) fn write(&self, keys: &mut Options) {
        if !self.planned.is_empty() {
            keys.split.blocks = self.planned.iter().map(|block| block.options.clone()).collect();
        }
    }
}

/// Each name among the options, beside what it stands for.
pub(in crate::policy) const COMPLEMENTS: [(SchurKind, Complement); 6] = [
    (SchurKind::Diagonal, Complement::Diagonal),
    (SchurKind::FixedStress, Complement::FixedStress),
    (SchurKind::Assembled, Complement::Assembled),
    (SchurKind::Lsc, Complement::Commutator),
    (SchurKind::Convective, Complement::Convective),
    (SchurKind::Block, Complement::Block),
];
pub(in crate::policy) const FACTORS: [(SchurFactors, BlockFactors); 5] = [
    (SchurFactors::Upper, BlockFactors::Upper),
    (SchurFactors::Lower, BlockFactors::Lower),
    (SchurFactors::Full, BlockFactors::Full),
    (SchurFactors::Simple, BlockFactors::Simple),
    (SchurFactors::Diagonal, BlockFactors::Diagonal),
];
pub(in crate::policy) const DECOUPLINGS: [(CprWeights, Decoupling); 3] = [
    (CprWeights::ColumnSums, Decoupling::ColumnSums),
    (CprWeights::Diagonal, Decoupling::Diagonal),
    (CprWeights::None, Decoupling::None),
];

/// What a name stands for, unless it is `auto`.
pub(in crate::policy) fn meaning<N: PartialEq, T: Copy>(table: &[(N, T)], name: N) -> Option<T> {
    table.iter().find(|pair| pair.0 == name).map(|pair| pair.1)
}

pub(in crate::policy) fn name<N: Copy, T: PartialEq>(table: &[(N, T)], meaning: T) -> N {
    table.iter().find(|pair| pair.1 == meaning).expect("each has a name").0
}

impl Split {
    pub(super) fn write(&self, keys: &mut Options) {
        self.blocks.write(keys);
        let split = &mut keys.split;
        (split.kind, split.fields) = (self.kind, Some(self.lists.clone()));
        match self.composition {
            Composition::Schur(complement, factors) => {
                (split.schur, split.factors) =
                    (name(&COMPLEMENTS, complement), name(&FACTORS, factors));
            }
            Composition::Cpr(decoupling, _) => split.weights = name(&DECOUPLINGS, decoupling),
            Composition::Diagonal | Composition::Forward | Composition::Backward => {}
        }
    }
}
