//! Each composition against its dense transpose, and against one that is built anew.

use super::*;
use crate::comm::{Ranks, on_ranks};
use crate::component::testing::assert_transposes;
use crate::multigrid::coarsen::NoCoarsening;
use crate::multigrid::smoother::Relaxation;
use crate::multigrid::{Algebraic, Recipe};
use crate::sparse::{NodeMap, samples};

const SIZE: usize = 72;

/// This rank's rows of a matrix with cells of three unknowns, in which nothing is symmetric.
fn cells(ranks: &Ranks, seed: usize) -> Matrix {
    let values = samples::vector(SIZE * SIZE, seed as _);
    let start = |rank: usize| SIZE / 3 * rank / ranks.count() * 3;
    let (mut starts, mut columns, mut entries) = (vec![0], Vec::new(), Vec::new());
    for i in start(ranks.rank())..start(ranks.rank() + 1) {
        for j in (0..SIZE).filter(|j| [0, 1, 5].contains(&(i / 3).abs_diff(j / 3))) {
            columns.push(j);
            entries.push(values[i * SIZE + j] + if i == j { 5.0 } else { 0.0 });
        }
        starts.push(columns.len());
    }
    Matrix::from_rows(ranks, &starts, &columns, &entries).unwrap()
}

/// Jacobi does not depend on how the rows are cut.
fn jacobi(_: usize, _: &[u32], block: &Matrix) -> Result<SharedBlock, SetupError> {
    let mut recipe = Recipe::scalar_v_cycle([2, 0], 1, 1);
    recipe.smoothing.relaxation = Relaxation::Jacobi { damping: Some(0.8) };
    let sweeps = Algebraic::<f64>::new(block, recipe, &mut NoCoarsening)?;
    Ok(SharedBlock::new(Box::new(sweeps), crate::precond::Source::Block, block.clone()))
}

/// Each kind of composition on a matrix.
fn all(matrix: &Matrix) -> Vec<Split> {
    use {BlockFactors as F, Complement as S};
    let nodes = Arc::new(NodeMap::in_order(3, matrix.rows()));
    let [each, two, whole]: [&[&[usize]]; 3] =
        [&[&[1], &[0], &[2]], &[&[0, 2], &[1]], &[&[1], &[0, 1, 2]]];
    let compositions = [
        (Composition::Diagonal, each),
        (Composition::Forward, each),
        (Composition::Backward, each),
        (Composition::Forward, whole),
        (Composition::Schur(S::Block, F::Diagonal), two),
        (Composition::Schur(S::Assembled, F::Simple), two),
        (Composition::Schur(S::Assembled, F::Lower), two),
        (Composition::Schur(S::Commutator, F::Upper), two),
        (Composition::Schur(S::Commutator, F::Full), two),
        (Composition::Cpr(Decoupling::Diagonal, nodes), whole),
        (Composition::Schur(S::Diagonal, F::Upper), two),
        (Composition::Schur(S::FixedStress, F::Full), two),
        (Composition::Schur(S::Convective, F::Upper), two),
    ];
    let build = |(composition, places): (Composition, &[&[usize]])| {
        let subsets = places.iter().map(|own| Subset::new(matrix, |i| own.contains(&(i % 3))));
        Split::new(matrix, (composition, subsets.collect()), None, &mut jacobi).unwrap()
    };
    compositions.into_iter().map(build).collect()
}

/// This rank's part of what a splitting makes of one vector.
fn image(split: &mut Split, matrix: &Matrix) -> Vec<f64> {
    let own = matrix.first_row() as usize..matrix.first_row() as usize + matrix.rows();
    let mut z = vec![0.0; matrix.rows()];
    split.apply(&samples::vector(SIZE, 9)[own], &mut z);
    z
}

fn assert_near(found: &[f64], expected: &[f64], case: usize) {
    let largest = expected.iter().fold(0.0, |most: f64, value| value.abs().max(most));
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-9 * largest;
    assert!(found.iter().zip(expected).all(is_near), "composition {case}");
}

#[test]
fn each_composition_is_the_same_on_any_ranks_and_applies_its_transpose() {
    let whole = cells(&Ranks::default(), 1);
    let expected = Vec::from_iter(all(&whole).iter_mut().map(|split| image(split, &whole)));
    for count in [1, 3] {
        on_ranks(count, |ranks| {
            let matrix = cells(ranks, 1);
            for (case, mut split) in all(&matrix).into_iter().enumerate() {
                let own = &expected[case][matrix.first_row() as usize..][..matrix.rows()];
                assert_near(&image(&mut split, &matrix), own, case);
                assert_transposes(&mut split, &matrix, 1e-10);
            }
        });
    }
}

#[test]
fn a_refresh_gives_what_a_new_splitting_would() {
    on_ranks(2, |ranks| {
        let [old, new] = [1, 2].map(|seed| cells(ranks, seed));
        // The last three keep the scale that they measured on the old matrix.
        for (case, (mut split, mut fresh)) in
            all(&old).into_iter().zip(all(&new)).enumerate().take(10)
        {
            split.refresh(&new).unwrap();
            assert_near(&image(&mut split, &new), &image(&mut fresh, &new), case);
        }
    });
}
