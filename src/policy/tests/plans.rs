use super::*;
use crate::policy::planner::{self, Subject};
use crate::precond::Balance;
use crate::sparse::Matrix;

/// Diffusion on a square grid of 30 × 30 points.
fn laplacian() -> Matrix {
    let pairs = (0..900).flat_map(|i| [(i, i + 1), (i, i + 30)]);
    let edges = pairs.filter(|&(i, j)| j < 900 && (j != i + 1 || j % 30 > 0));
    let couplings = edges.flat_map(|(i, j)| [(i, j, -1.0), (j, i, -1.0)]);
    Matrix::from_triplets(900, 900, couplings.chain((0..900).map(|i| (i, i, 4.0)))).unwrap()
}

#[test]
fn the_options_of_a_plan_give_that_plan_again() {
    let matrix = laplacian();
    let subject = Subject { matrix: &matrix, properties: &Properties::of(&matrix), ranks: 1 };
    // The keys, the kind of plan, whether it keeps symmetry, and whether ranks can run it.
    #[rustfmt::skip]
    let table = [
        ("", "structured", true, true),
        ("smoother.kind=line cycle=f", "structured", false, true),
        ("method=direct", "direct", true, true),
        ("coarsening.max_levels=1", "direct", true, true),
        ("coarsening.kind=black-box smoother.kind=jacobi", "algebraic", true, false),
        ("coarsening.kind=classical smoother.pre_sweeps=2", "algebraic", false, true),
        ("coarsening.kind=air", "algebraic", false, true),
        ("coarsening.kind=aggregation smoother.kind=chebyshev", "algebraic", true, true),
        ("coarsening.kind=smoothed-aggregation smoother.direction=forward", "algebraic", false, true),
        ("coarsening.kind=smoothed-aggregation smoother.kind=threshold-ilu", "algebraic", true, true),
        ("coarsening.kind=classical smoother.kind=line", "algebraic", true, true),
        ("coarsening.candidates=2", "algebraic", true, true),
        ("coarsening.energy_steps=2", "algebraic", true, true),
        ("method=single-level", "relax", true, true),
        ("method=single-level smoother.direction=forward-backward", "relax", false, true),
        ("method=single-level smoother.kind=line", "relax", true, true),
        ("scaling=symmetric", "scaled", true, true),
        ("smoother.kind=schur block_size=2", "fields", false, false),
    ];
    for (settings, kind, keeps_symmetry, runs_across_ranks) in table {
        let mut keys = Options::default();
        for (key, value) in
            settings.split_whitespace().filter_map(|setting| setting.split_once('='))
        {
            keys.set(key, value).unwrap();
        }
        let strategy = planner::choose(subject, keys.clone(), &mut Vec::new()).unwrap();
        let plan = &strategy.plan;
        let found = match plan {
            Plan::Direct => "direct",
            Plan::Algebraic(_) => "algebraic",
            Plan::Structured(_) => "structured",
            Plan::Relax(_) => "relax",
            Plan::Scaled(..) => "scaled",
            Plan::Fields(_) => "fields",
            Plan::Split(_) => "split",
            Plan::Auxiliary(_) => "auxiliary",
            Plan::Regrouped(..) => "regrouped",
            Plan::Lifted(_) => "lifted",
            Plan::Complex(..) => "complex",
        };
        let found = (found, plan.keeps_symmetry(), plan.runs_across_ranks());
        assert_eq!(found, (kind, keeps_symmetry, runs_across_ranks), "{settings}");
        let resolved = strategy.to_options(keys);
        assert!(planner::check_distributed(&resolved).is_ok() || !runs_across_ranks, "{settings}");
        assert!(
            planner::choose(subject, resolved, &mut Vec::new()).unwrap() == strategy,
            "{settings}"
        );
    }
}

#[test]
fn scaled_rows_have_a_positive_diagonal() {
    let mut case = Case::new(|_| ());
    let seen = &mut case.properties;
    seen.negative_diagonals = std::mem::take(&mut seen.positive_diagonals);
    let plan = &case.state.strategy.plan;
    let scaled = [Balance::Both, Balance::Rows].map(|it| Plan::Scaled(it, Box::new(plan.clone())));
    let signs = [plan, &scaled[0], &scaled[1]].map(|plan| diagonal_sign(plan, &case.properties));
    assert_eq!(signs, [Some(-1.0), Some(-1.0), Some(1.0)]);
}
