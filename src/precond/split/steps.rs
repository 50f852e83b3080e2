//! Applying a splitting, and its transpose.

use super::Split;
use super::scheme::{Action, Step};
use super::schur::{B, G, Schur};
use crate::component::{Component, Orientation};
use crate::exec::vector;
use crate::sparse::distributed::Subset;
use crate::tuning::composites::SKEW_SHARE_OF_ENTRIES;
use crate::tuning::cost;

impl Split {
    /// Applies the inverse of a block's matrix, or its transpose, from the first of the block's vectors
    /// to the second.
    fn solve(&mut self, orientation: Orientation, block: usize) {
        let Self { schur, couplings, inverses, vectors, .. } = self;
        let [r, z, _] = &mut vectors[block];
        match (schur, &mut inverses[..]) {
            (Some(Schur { commutator: Some(it), inverse_diagonal, .. }), [first, second])
                if block == 1 =>
            {
                it.apply(orientation, (couplings, [first, second], inverse_diagonal), r, z);
            }
            (_, inverses) => inverses[block].apply(orientation, r, z),
        }
    }

    /// Sets z ≈ A⁻¹ r.
    pub(super) fn take_steps(&mut self, r: &[f64], z: &mut [f64]) {
        for number in 0..self.steps.len() {
            let Self { steps, subsets, couplings, weights, vectors, schur, .. } = self;
            let Step { block, ref known, action } = steps[number];
            let [mut left, mut own, mut product] = std::mem::take(&mut vectors[block]);
            match (action, weights.as_ref().filter(|_| block == 0)) {
                (Action::Correct, _) => vector::clear(&mut left),
                (Action::Solve, Some(weights)) => weights.multiply(r, &mut left),
                (Action::Solve, None) => subsets[block].gather(r, &mut left),
            }
            for &other in known {
                couplings.get([block, other]).multiply(&vectors[other][1], &mut product);
                vector::axpy(-1.0, &product, &mut left);
            }
            if let (Action::Correct, Some(Schur { inverse_diagonal, .. })) = (action, schur) {
                vector::update([&mut own], [&left, inverse_diagonal], |[z], [t, d]| *z += d * t);
            }
            vectors[block] = [left, own, product];
            if action == Action::Solve {
                self.solve(Orientation::Forward, block);
            }
        }
        let is_partition = self.subsets.iter().map(Subset::len).sum::<usize>() == z.len();
        if !is_partition {
            vector::clear(z);
        }
        for (subset, [_, own, _]) in self.subsets.iter().zip(&self.vectors) {
            if is_partition { subset.scatter(own, z) } else { subset.add_to(own, z) }
        }
    }

    /// Sets z = Mᵀ r, by the transposes of the steps in reverse. The first vector of each block gathers
    /// what later steps have made of its unknowns.
    pub(super) fn take_transposed_steps(&mut self, r: &[f64], z: &mut [f64]) {
        self.subsets.iter().zip(&mut self.vectors).for_each(|(it, own)| it.gather(r, &mut own[0]));
        vector::clear(z);
        for number in (0..self.steps.len()).rev() {
            let Step { block, action, .. } = self.steps[number];
            if action == Action::Solve {
                self.solve(Orientation::Transposed, block);
            }
            let Self { steps, subsets, couplings, weights, vectors, schur, .. } = self;
            let [mut gathered, mut image, product] = std::mem::take(&mut vectors[block]);
            if let (Action::Correct, Some(Schur { inverse_diagonal, .. })) = (action, schur) {
                vector::update([&mut image], [&gathered, inverse_diagonal], |[z], [t, d]| {
                    *z = d * t
                });
            } else {
                vector::clear(&mut gathered);
                match weights.as_ref().filter(|_| block == 0) {
                    Some(weights) => weights.add_transposed(1.0, &image, z),
                    None => subsets[block].add_to(&image, z),
                }
            }
            for &other in &steps[number].known {
                couplings.get([block, other]).add_transposed(-1.0, &image, &mut vectors[other][0]);
            }
            vectors[block] = [gathered, image, product];
        }
    }

    /// The bytes that the steps move. Ranks count an even share of the couplings.
    pub(super) fn work_of_steps(&self) -> f64 {
        let ranks = self.subsets[0].halo.ranks.count() as f64;
        let product = |pair: [usize; 2]| {
            let coupling = self.couplings.0.iter().find(|it| it.0 == pair);
            coupling.map_or(0.0, |it| cost::SPLIT_PASS_PER_ENTRY * it.1.entries_of_all / ranks)
        };
        let of_step = |&Step { block, ref known, action }: &Step| {
            let unknowns = self.subsets[block].halo.partition.total() as f64 / ranks;
            let solve = self.inverses[block].component.work().apply;
            let solve = match &self.schur {
                _ if action == Action::Correct => 0.0,
                Some(Schur { commutator: Some(commutator), .. }) if block == 1 => {
                    let share =
                        if commutator.convective.is_some() { SKEW_SHARE_OF_ENTRIES } else { 1.0 };
                    let first = self.inverses[0].entries as f64 / ranks;
                    2.0 * solve + product(G) + product(B) + cost::PRODUCT_PER_ENTRY * share * first
                }
                _ => solve,
            };
            let couplings: f64 = known.iter().map(|&other| product([block, other])).sum();
            solve + couplings + cost::SPLIT_PASS_PER_VELOCITY * unknowns
        };
        self.steps.iter().map(of_step).sum()
    }
}
