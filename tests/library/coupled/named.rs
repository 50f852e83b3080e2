//! Splittings that the options name, against what algebra says of them when the blocks are exact.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use vcycle::options::{Method, OwnPreconditioner, SplitKind};
use vcycle::{Complex64, ComplexMatrix, ComplexSolver, Matrix, Options, Preconditioner, Solver};
use vcycle_gallery::random_vector;

use super::case;
use crate::common::{changed, dense_solution, distance, options, product, solve, square};

const SIZE: usize = 60;
const LABELS: [i32; 3] = [7, -2, 40];

/// The place of an unknown's label in `LABELS`. The fields are mixed, and differ in size.
fn field(i: usize) -> usize {
    [0, 1, 0, 2, 1, 0][i % 6]
}

/// A matrix in which no block is symmetric, and in which the blocks that pass a test are there.
fn coupled(has_block: impl Fn(usize, usize) -> bool) -> Matrix {
    let values = random_vector(SIZE * SIZE, 5);
    let all = (0..SIZE).flat_map(|i| (i.saturating_sub(7)..SIZE.min(i + 8)).map(move |j| (i, j)));
    let kept = all.filter(|&(i, j)| has_block(field(i), field(j)));
    square(SIZE, kept.map(|(i, j)| (i, j, values[i * SIZE + j] + if i == j { 4.0 } else { 0.0 })))
}

fn labelled(settings: &str) -> Options {
    let mut options = options(&format!("precision=double {settings}"));
    options.fields = Some((0..SIZE).map(|i| LABELS[field(i)]).collect());
    options
}

/// The same, with exact solves for so many blocks.
fn exact(settings: &str, blocks: usize) -> Options {
    let mut options = labelled(settings);
    (0..blocks).for_each(|k| options.split.block(k).method = Method::Direct);
    options
}

/// How far one application of the preconditioner is from solving.
fn error(a: &Matrix, options: Options) -> f64 {
    let (x, mut z) = (random_vector(SIZE, 1), vec![0.0; SIZE]);
    Solver::new(a, options).unwrap().precondition(&product(a, &x), &mut z).unwrap();
    distance(&z, &x)
}

#[test]
fn each_triangular_form_inverts_just_the_matrices_of_its_shape() {
    let shapes = [coupled(|i, j| i == j), coupled(|i, j| i >= j), coupled(|i, j| i <= j)];
    for (kind, inverts) in [
        ("diagonal", [true, false, false]),
        ("lower", [true, true, false]),
        ("upper", [true, false, true]),
    ] {
        for (a, is_exact) in shapes.iter().zip(inverts) {
            let error =
                error(a, exact(&format!("split.kind={kind} split.fields=[[7],[-2],[40]]"), 3));
            assert!(if is_exact { error < 1e-13 } else { error > 1e-2 }, "{kind}: {error:e}");
        }
    }
}

#[test]
fn splittings_nest_and_the_resolved_tree_repeats_the_run() {
    let a = coupled(|i, j| i >= j || (i, j) == (1, 2));
    let a = changed(&a, |i, j, value| if (field(i), field(j)) == (2, 1) { 0.0 } else { value });
    let nested = "split.kind=lower split.fields=[[7],[-2,40]] split.blocks.0.method=direct \
        split.blocks.1.split.kind=upper split.blocks.1.split.blocks.0.method=direct \
        split.blocks.1.split.blocks.1.method=direct";
    assert!(error(&a, labelled(nested)) < 1e-13);

    let full = coupled(|_, _| true);
    let first = solve(
        &full,
        labelled(
            "split.fields=[[7],[-2,40]] split.blocks.1.split.kind=diagonal smoother.kind=jacobi",
        ),
    );
    assert_eq!(first.options.split.kind, SplitKind::Lower);
    assert_eq!(first.options.split.blocks[1].split.fields, Some(vec![vec![-2], vec![40]]));
    let mut stored = Options::from_toml(&first.options.to_toml()).unwrap();
    stored.fields = labelled("").fields;
    assert!(first.iterations > 3);
    assert_eq!(solve(&full, stored).residuals, first.residuals);
}

#[test]
fn stages_work_on_what_the_earlier_ones_leave() {
    let a = coupled(|_, _| true);
    let jacobi =
        "method=single-level smoother.kind=jacobi smoother.damping=0.7 smoother.by_block=false";
    let apply = |options: Options| {
        let mut z = vec![0.0; SIZE];
        Solver::new(&a, options).unwrap().precondition(&random_vector(SIZE, 1), &mut z).unwrap();
        z
    };
    let two_sweeps = apply(labelled(&format!("{jacobi} smoother.pre_sweeps=2")));
    assert!(
        distance(&apply(labelled(&format!("{jacobi} split.kind=stages"))), &two_sweeps) < 1e-13
    );
    // An exact last stage mends whatever a first one on some fields has done.
    assert!(error(&a, exact("split.kind=stages split.fields=[[40],[7,-2,40]]", 2)) < 1e-13);
}

/// The true Schur complement of field 2, by dense solves.
fn true_complement(a: &Matrix) -> Matrix {
    let second = Vec::from_iter((0..SIZE).filter(|&i| field(i) == 2));
    let unit = |size: usize, k: usize| Vec::from_iter((0..size).map(|i| f64::from(i == k)));
    let columns = Vec::from_iter(second.iter().map(|&j| dense_solution(a, &unit(SIZE, j))));
    let (count, pairs) =
        (second.len(), || (0..second.len()).flat_map(|i| (0..second.len()).map(move |j| (i, j))));
    let inverse = square(count, pairs().map(|(i, j)| (i, j, columns[j][second[i]])));
    square(count, pairs().map(|(i, j)| (i, j, dense_solution(&inverse, &unit(count, j))[i])))
}

#[test]
fn with_the_true_complement_the_full_factors_are_exact_and_one_triangle_takes_two_iterations() {
    let a = coupled(|_, _| true);
    let with = |factors: &str| {
        let mut options = exact(&format!("split.fields=[[7,-2],[40]] split.factors={factors}"), 2);
        options.split.block(1).preconditioner_matrix = Some(true_complement(&a));
        options
    };
    assert!(error(&a, with("full")) < 1e-12);
    for factors in ["upper", "lower"] {
        assert_eq!(solve(&a, with(factors)).iterations, 2, "{factors}");
    }
    assert!(solve(&a, with("diagonal")).iterations > 2);
}

#[test]
fn the_assembled_complement_and_the_commutator_are_exact_if_the_first_block_is_diagonal() {
    let full = coupled(|_, _| true);
    let is_kept = |i: usize, j: usize| i == j || field(i) == 2 || field(j) == 2;
    let a = square(SIZE, full.triplets().filter(|&(i, j, _)| is_kept(i, j)));
    let settings = "split.fields=[[7,-2],[40]] split.schur";
    assert!(error(&a, exact(&format!("{settings}=assembled split.factors=simple"), 2)) < 1e-12);
    let saddle = square(SIZE, a.triplets().filter(|&(i, j, _)| field(i) != 2 || field(j) != 2));
    let commutator = || exact(&format!("{settings}=lsc split.factors=full"), 2);
    assert!(error(&saddle, commutator()) < 1e-10);
    // A mass that is no multiple of the diagonal is used, and so spoils that.
    let mut with_mass = commutator();
    with_mass.mass = Some((0..SIZE).map(|i| 1.0 + (i % 7) as f64).collect());
    assert!(error(&saddle, with_mass) > 1e-3);
}

#[test]
fn a_block_may_iterate_to_a_tolerance_of_its_own() {
    let a = coupled(|i, j| i >= j);
    let mut options = labelled("split.kind=lower split.fields=[[7],[-2],[40]] method=single-level");
    assert!(solve(&a, options.clone()).iterations > 2);
    for block in 0..3 {
        options.set(&format!("split.blocks.{block}.krylov.kind"), "gmres").unwrap();
        options.split.block(block).tolerance = 1e-12;
    }
    assert_eq!(solve(&a, options).iterations, 1);
}

struct Dense(Matrix);

impl Preconditioner for Dense {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        z.copy_from_slice(&dense_solution(&self.0, r));
    }
}

#[test]
fn the_users_own_preconditioner_is_made_again_only_when_its_block_changes() {
    let (a, calls) = (coupled(|i, j| i >= j), Arc::new(AtomicUsize::new(0)));
    let mut options = exact("split.kind=lower split.fields=[[7],[-2],[40]] reuse=refresh", 3);
    let counter = calls.clone();
    options.split.block(1).preconditioner = Some(OwnPreconditioner::new(move |block| {
        counter.fetch_add(1, Ordering::Relaxed);
        Ok(Dense(block.clone()))
    }));
    let mut solver = Solver::new(&a, options.clone()).unwrap();
    let mut latest = a.clone();
    for (grown, expected) in [(0, 1), (1, 2), (2, 2)] {
        latest = changed(
            &latest,
            |i, j, value| if i == j && field(i) == grown { 2.0 * value } else { value },
        );
        solver.update(&latest).unwrap();
        assert!(crate::common::solve_again(&mut solver, &latest).iterations <= 1);
        assert_eq!(calls.load(Ordering::Relaxed), expected);
    }

    let failing = OwnPreconditioner::new(|_| Err::<Dense, _>("no licence".into()));
    options.split.block(1).preconditioner = Some(failing);
    let error = Solver::new(&a, options).unwrap_err().to_string();
    assert!(error.contains("block 1") && error.contains("no licence"), "{error}");
}

#[test]
fn a_complex_system_is_split_by_the_labels_of_its_unknowns() {
    let real = coupled(|i, j| i >= j);
    let a =
        ComplexMatrix::from_parts(&real, &changed(&real, |i, j, a| a * ((i + 2 * j) % 3) as f64))
            .unwrap();
    let settings = "split.kind=lower split.fields=[[7],[-2],[40]] complex_form=real-form";
    let b = Vec::from_iter(random_vector(SIZE, 2).into_iter().map(Complex64::cis));
    let mut solver = ComplexSolver::new(&a, exact(settings, 3)).unwrap();
    assert_eq!(solver.solve(&b, &mut vec![Complex64::default(); SIZE]).unwrap().iterations, 1);
}

#[test]
fn keys_that_do_not_fit_are_refused_by_name() {
    let a = coupled(|_, _| true);
    for (settings, key, words) in [
        ("split.fields=[[7],[3]]", "split.fields", "no unknown has the label 3"),
        ("split.fields=[[7],[40]]", "split.fields", "field -2 is in no block"),
        ("split.fields=[[7,40],[40,-2]]", "split.fields", "more than once"),
        ("split.kind=schur split.fields=[[7],[40],[-2]]", "split.fields", "two blocks"),
        ("split.kind=lower split.schur=lsc", "split.schur", "belongs to `schur`"),
        ("split.kind=cpr", "split.kind", "cells"),
        ("split.kind=lower split.blocks.3.cycle=w", "split.blocks", "4 blocks"),
        ("split.kind=lower scaling=rows", "scaling", "each of its blocks"),
        ("split.kind=lower smoother.kind=simple", "smoother.kind", "splitting"),
        ("split.kind=lower split.blocks.1.filter.kind=ggb", "split.blocks.1.filter", "whole solve"),
        ("split.kind=lower split.blocks.2.block_size=7", "split.blocks.2.block_size", "divide"),
    ] {
        let error = Solver::new(&a, labelled(settings)).unwrap_err().to_string();
        assert!(
            error.contains(&format!("`{key}`")) && error.contains(words),
            "{settings}: {error}"
        );
    }
    let mut misfit = labelled("split.kind=schur");
    misfit.split.block(1).preconditioner_matrix = Some(a.clone());
    let error = Solver::new(&a, misfit).unwrap_err().to_string();
    assert!(error.contains("`split.blocks.1.preconditioner_matrix`"), "{error}");

    let flow = case("taylor-hood", &[8, 4], &[("reynolds", 0.0)], 1);
    let error = Solver::new(&flow.a, flow.told("split.kind=upper")).unwrap_err().to_string();
    assert!(error.contains("split.blocks.2") && error.contains("only zeros"), "{error}");
    let scalar = vcycle_gallery::poisson(&[30, 30]);
    for (settings, words) in
        [("split.kind=lower", "several fields"), ("split.blocks.0.cycle=w", "no blocks")]
    {
        let error = Solver::new(&scalar, options(settings)).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
