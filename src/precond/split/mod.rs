//! A preconditioner that is composed of those of blocks: side by side, one after another, around a Schur
//! complement, or in the two stages of CPR.
//!
//! Each block is a set of unknowns, and sets may overlap. A [`Composition`] is a list of steps, each of
//! which solves for one block on what the earlier ones have left. The result is the sum of the blocks'.

mod commutator;
mod coupling;
mod cpr;
mod scheme;
mod schur;
mod steps;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::coupling::Coupling;
use self::scheme::Step;
pub(crate) use self::scheme::{BlockFactors, Complement, Composition, Decoupling};
use self::schur::Schur;
pub(super) use self::schur::reciprocal;
use super::SharedBlock;
use crate::component::{
    Component, LevelOperators, LevelSize, Orientation, SetupError, Timing, Transposed, Work,
};
use crate::direct::Factorisation;
use crate::exec::{MultiVector, MultiVectorMut, memory};
use crate::krylov::{Operator, Preconditioner};
use crate::sparse::distributed::Subset;
use crate::sparse::{Matrix, Product};
use crate::tuning::composites::UNCHANGED_ROW;
use crate::tuning::cost;

/// Makes the preconditioner of a block, given its number, its unknowns and its matrix.
type Builder<'a, E> = dyn FnMut(usize, &[u32], &Matrix) -> Result<SharedBlock, E> + 'a;

/// The matrix that is solved with for a block, and its preconditioner.
struct Inverse {
    matrix: Matrix,
    /// The entries of the matrix on all ranks.
    entries: usize,
    component: SharedBlock,
}

impl Inverse {
    fn apply(&mut self, orientation: Orientation, r: &[f64], z: &mut [f64]) {
        match orientation {
            Orientation::Forward => self.component.apply(r, z),
            Orientation::Transposed => Transposed(&mut self.component).apply(r, z),
        }
    }
}

/// The couplings that a splitting uses, each beside the blocks of its rows and of its columns.
struct Couplings(Vec<([usize; 2], Coupling)>);

impl Couplings {
    fn get(&mut self, pair: [usize; 2]) -> &mut Coupling {
        &mut self.0.iter_mut().find(|it| it.0 == pair).expect("each one that is used is cut").1
    }
}

pub(crate) struct Split {
    composition: Composition,
    subsets: Vec<Subset>,
    couplings: Couplings,
    schur: Option<Schur>,
    /// Under CPR, the weights that make the equations of the first block.
    weights: Option<Matrix>,
    inverses: Vec<Inverse>,
    steps: Vec<Step>,
    /// For each block: a right-hand side, a solution, and room for a product.
    vectors: Vec<[Vec<f64>; 3]>,
    size: LevelSize,
}

impl Split {
    /// Cuts a matrix into blocks, and has `build` make a preconditioner for each, in order. `mass` is
    /// the diagonal of the mass matrix. It is collective.
    pub fn new<E>(
        matrix: &Matrix,
        (composition, subsets): (Composition, Vec<Subset>),
        mass: Option<&[f64]>,
        build: &mut Builder<E>,
    ) -> Result<Self, E> {
        let steps = composition.steps(subsets.len());
        let schur = match composition {
            Composition::Schur(kind, _) => Some(Schur::new(kind, &subsets, mass)),
            _ => None,
        };
        let used = steps.iter().flat_map(|step| step.known.iter().map(|&k| [step.block, k]));
        let mut pairs =
            Vec::from_iter(used.chain(schur.iter().flat_map(Schur::couplings).copied()));
        pairs.sort_unstable();
        pairs.dedup();
        let cut =
            |pair: [usize; 2]| (pair, Coupling::new(matrix, &subsets[pair[0]], &subsets[pair[1]]));
        let mut split = Self {
            couplings: Couplings(pairs.into_iter().map(cut).collect()),
            vectors: subsets.iter().map(|it| [(); 3].map(|()| memory::zeros(it.len()))).collect(),
            size: LevelSize::of_whole(matrix),
            inverses: Vec::new(),
            weights: None,
            composition,
            subsets,
            schur,
            steps,
        };
        for block in 0..split.subsets.len() {
            let own = split.derived(block, matrix);
            let mut own = own.unwrap_or_else(|| split.subsets[block].square(matrix));
            if let (Some(schur), 0) = (&mut split.schur, block) {
                schur.prepare(&mut own, &split.subsets[0]);
            }
            let component = build(block, split.subsets[block].members(), &own)?;
            let entries = component.sizes()[0].entries;
            split.inverses.push(Inverse { matrix: own, entries, component });
        }
        Ok(split)
    }

    /// The matrix for a block, if it is another than the one in the block's rows and columns. The
    /// couplings and the earlier blocks are up to date.
    fn derived(&mut self, block: usize, matrix: &Matrix) -> Option<Matrix> {
        let Self { composition, subsets, couplings, schur, weights, inverses, .. } = self;
        if let (Composition::Cpr(decoupling, map), 0) = (composition, block) {
            let left = weights.insert(cpr::weights(matrix, (*decoupling, map), &subsets[0]));
            let product = Product { left, weights: None, right: &couplings.get([1, 0]).matrix };
            return Some(product.plus(None).within(subsets[0].halo.clone()));
        }
        let (schur, first) = (schur.as_mut().filter(|_| block == 1)?, &mut inverses[0]);
        Some(schur.matrix(subsets, couplings, first))
    }

    /// The block whose levels are reported below the whole matrix: the largest that has coarse levels,
    /// or else the largest.
    fn listed(&self) -> usize {
        let merit = |&block: &usize| {
            let sizes = self.inverses[block].component.sizes();
            (sizes.len() > 1, sizes[0].unknowns)
        };
        (0..self.inverses.len()).rev().max_by_key(merit).expect("there is a block")
    }
}

impl Preconditioner for Split {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.take_steps(r, z);
    }
}

impl Component for Split {
    fn apply_block(&mut self, r: MultiVector, z: MultiVectorMut) {
        r.zip(z).for_each(|(r, z)| self.take_steps(r, z));
    }

    fn apply_transposed(&mut self, r: MultiVector, z: MultiVectorMut) {
        r.zip(z).for_each(|(r, z)| self.take_transposed_steps(r, z));
    }

    fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        if let Some(Schur { commutator: Some(commutator), .. }) = &mut self.schur {
            // Its values would otherwise have to be copied before they are replaced.
            commutator.faster = None;
        }
        for ([rows, columns], coupling) in &mut self.couplings.0 {
            self.subsets[*rows].refill(matrix, &self.subsets[*columns], &mut coupling.matrix);
        }
        for block in 0..self.subsets.len() {
            let derived = self.derived(block, matrix);
            let (Inverse { matrix: own, component, .. }, subset) =
                (&mut self.inverses[block], &self.subsets[block]);
            match derived {
                Some(derived) => *own = derived,
                None if subset.has_values_of(matrix, own, UNCHANGED_ROW) => {}
                None => {
                    // So that the block is not held twice.
                    component.release();
                    subset.refill(matrix, subset, own);
                    if let (Some(schur), 0) = (&mut self.schur, block) {
                        schur.prepare(own, subset);
                    }
                }
            }
            component.refresh(own)?;
        }
        Ok(())
    }

    fn sizes(&self) -> Vec<LevelSize> {
        let is_whole = |level: &LevelSize| *level == self.size;
        let below = self.inverses[self.listed()].component.sizes();
        [self.size].into_iter().chain(below.into_iter().skip_while(is_whole)).collect()
    }

    /// The first transfers pick the listed block's unknowns. A Schur complement is not their product
    /// with the matrix. Ranks give only the finest level.
    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        let (block, mut whole) = (self.listed(), LevelOperators::last(matrix.clone()));
        let (Inverse { matrix: own, component, .. }, members) =
            (&self.inverses[block], self.subsets[block].members());
        if matrix.ranks().are_several() {
            return vec![whole];
        } else if members.len() == matrix.rows() {
            return component.operators(matrix);
        }
        let picked = members.iter().enumerate().map(|(k, &i)| (i as usize, k, 1.0));
        let prolongation = Matrix::assembled(matrix.rows(), members.len(), memory::collect(picked));
        let weights = self.weights.clone().filter(|_| block == 0);
        whole.restriction = Some(weights.unwrap_or_else(|| prolongation.transpose()));
        whole.prolongation = Some(prolongation);
        [whole].into_iter().chain(component.operators(own)).collect()
    }

    fn work(&self) -> Work {
        let each = || self.inverses.iter().map(|inverse| inverse.component.work());
        let entries = self.size.entries as f64 / self.subsets[0].halo.ranks.count() as f64;
        Work {
            build: each().map(|work| work.build).sum::<f64>() + cost::CUT_PER_ENTRY * entries,
            refresh: each().map(|work| work.refresh).sum::<f64>() + cost::RECUT_PER_ENTRY * entries,
            apply: self.work_of_steps(),
        }
    }

    /// The levels below belong to one block, and say nothing of the whole matrix.
    fn coarse_operator(&self, _: usize) -> Option<Matrix> {
        None
    }

    fn truncate(&mut self, _: usize) -> bool {
        false
    }

    fn factorisation(&self) -> Option<Factorisation> {
        None
    }

    fn outside_range(&mut self, _: &[f64]) -> f64 {
        0.0
    }

    fn timings(&mut self) -> Vec<Timing> {
        let of_block = |(block, inverse): (usize, &mut Inverse)| {
            let named =
                move |it: Timing| Timing { phase: format!("block {block}: {}", it.phase), ..it };
            inverse.component.timings().into_iter().map(named)
        };
        self.inverses.iter_mut().enumerate().flat_map(of_block).collect()
    }

    /// That of a stage on the whole matrix.
    fn operator(&self) -> Option<Arc<dyn Operator + Send + Sync>> {
        let is_whole = |(block, subset): &(usize, &Subset)| {
            let is_derived = *block == 0 && self.weights.is_some();
            subset.halo.partition.total() == self.size.unknowns as u64 && !is_derived
        };
        let mut stages = self.subsets.iter().enumerate().filter(is_whole);
        stages.find_map(|(block, _)| self.inverses[block].component.operator())
    }
}
