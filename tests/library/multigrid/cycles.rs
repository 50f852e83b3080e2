//! Cycles, smoothers, coarsest solvers and safeguards.

use std::cell::RefCell;

use approx::{abs_diff_eq, assert_abs_diff_eq};
use vcycle::nonlinear::{
    Equations, Error, GaussSeidel, Grid, Multigrid, Newton, Options, Repeated, Residual, Status,
    Step,
};
use vcycle_gallery::{BratuBox, Head, Nonlinear, Soil, random_vector};

use super::{FAS, MNM, options, residual_norm, semilinear, solve};
use crate::common::{distance, product};

#[test]
fn gauss_seidel_by_differences_is_a_red_black_sweep() {
    let (a, b) = (vcycle_gallery::jumps(&[7, 5], 1e3), random_vector(35, 1));
    let (mut ours, mut expected) = (random_vector(35, 2), random_vector(35, 2));
    let equations = Residual::new(35, |u, f| a.multiply(u, f)).with_pattern(a.clone());
    GaussSeidel::new().step(&equations, &mut ours, &b).unwrap();
    for row in (0..35).step_by(2).chain((1..35).step_by(2)) {
        expected[row] += (b[row] - product(&a, &expected)[row]) / a.get(row, row);
    }
    assert!(distance(&ours, &expected) < 1e-7);
}

#[test]
fn gauss_seidel_halves_a_step_that_overshoots() {
    // From 3, Newton's own steps on arctan grow without bound.
    let (equations, mut u) = (Residual::new(1, |u, f| f[0] = u[0].atan()), [3.0]);
    vcycle::nonlinear::iterate(&mut GaussSeidel::new(), &equations, &mut u, &Options::default())
        .unwrap();
    assert_abs_diff_eq!(u[0], 0.0, epsilon = 1e-7);
}

/// Gauss–Seidel that notes its level.
struct Noting<'a>(usize, &'a RefCell<String>, GaussSeidel);

impl Step for Noting<'_> {
    fn step(&mut self, equations: &dyn Equations, u: &mut [f64], g: &[f64]) -> Result<(), Error> {
        self.1.borrow_mut().push_str(&self.0.to_string());
        self.2.step(equations, u, g)
    }
}

#[test]
fn cycles_visit_the_levels_in_their_order() {
    let (levels, visits) = (BratuBox::new(&[32, 32], 1.0).levels().unwrap(), RefCell::default());
    for (settings, expected, index) in [
        ("cycle=v", "0123", Some(1.0)),
        ("cycle=w", "012332331233233", Some(2.0)),
        ("cycle=f", "0123323123", None),
        ("full=true", "3231230123", None),
        ("max_levels=2", "01", Some(1.0)),
    ] {
        let options = options(&format!("post_sweeps=0 {settings}"));
        let noting = |level| Box::new(Noting(level, &visits, GaussSeidel::new())) as Box<dyn Step>;
        let fas = Multigrid::fas(&levels, &options).unwrap().with_smoother(noting);
        let mut fas = fas.with_coarsest(noting(options.multigrid.max_levels.unwrap_or(4) - 1));
        fas.step(levels.equations(0), &mut [0.0; 961], &[0.0; 961]).unwrap();
        assert_eq!(visits.take(), expected);
        assert!(index.is_none_or(|index| abs_diff_eq!(
            fas.effective_cycle_index(),
            index,
            epsilon = 1e-9
        )));
    }
}

#[test]
fn full_multigrid_reaches_the_error_of_the_discretisation_at_once() {
    fn exact([x, y, _]: [f64; 3]) -> f64 {
        1.0 + (2.0 * x + 3.0 * y).sin()
    }
    let grid = Grid::vertices(&[64, 64]);
    let source = |u: f64, x| u.powi(3) - exact(x).powi(3) - 13.0 * (exact(x) - 1.0);
    let levels = semilinear(&grid, source, exact);
    let exact: Vec<f64> = (0..grid.size()).map(|node| exact(grid.position(node))).collect();
    for method in [FAS, MNM] {
        let (zero, options) = (vec![0.0; grid.size()], options("full=true"));
        let mut u = zero.clone();
        method(&levels, &options).unwrap().step(levels.equations(0), &mut u, &zero).unwrap();
        let at_once = distance(&u, &exact);
        solve(method, &levels, "", &mut u);
        assert!(at_once < 2.0 * distance(&u, &exact), "{at_once} {}", distance(&u, &exact));
    }
}

#[test]
fn nlmg_differs_from_fas_only_where_the_equations_are_nonlinear() {
    let first_cycles = |source| {
        let levels = semilinear(&Grid::vertices(&[16, 16]), source, |_| 0.0);
        let [fas, nlmg] = ["residual_scaling=1", "residual_scaling=0.1"]
            .map(|settings| solve(FAS, &levels, settings, &mut [0.0; 225]).history[1].residual);
        fas / nlmg
    };
    assert_abs_diff_eq!(first_cycles(|u, _| u - 50.0), 1.0, epsilon = 1e-5);
    assert!((first_cycles(|u, _| u.powi(3) - 50.0) - 1.0).abs() > 1e-2);
}

#[test]
fn any_solver_serves_on_the_coarsest_level() {
    let (problem, options) = (BratuBox::new(&[32, 32], 6.0), options("max_levels=2"));
    let (levels, below) =
        (problem.levels().unwrap(), BratuBox::new(&[16, 16], 6.0).levels().unwrap());
    let solvers: [Box<dyn Step>; 2] = [
        Box::new(Newton::new(&options).unwrap()),
        Box::new(Repeated::new(Multigrid::mnm(&below, &Options::default()).unwrap(), 1e-2, 5)),
    ];
    for solver in solvers {
        let mut fas = Multigrid::fas(&levels, &options).unwrap().with_coarsest(solver);
        assert!(fas.solve(&mut problem.first_guess()).unwrap().factor(3) < 0.12);
    }
}

#[test]
fn a_correction_that_leaves_the_domain_is_shortened() {
    // The solution comes close to 0, below which the logarithm is NaN.
    let levels = semilinear(&Grid::vertices(&[32, 32]), |u, _| 20.0 * u.ln() + 90.0, |_| 1.0);
    for (method, settings) in [
        (FAS, ""),
        (FAS, "residual_scaling=0.01"),
        (MNM, "galerkin_weight=1 nonlinear_weight=0"),
        (MNM, ""),
    ] {
        solve(method, &levels, settings, &mut [1.0; 961]);
    }
}

#[test]
fn past_the_fold_there_is_a_named_cause_and_a_finite_state() {
    let problem = BratuBox::new(&[32, 32], 7.5);
    let levels = problem.levels().unwrap();
    for method in [FAS, MNM] {
        let mut u = problem.first_guess();
        let error = method(&levels, &Options::default()).unwrap().solve(&mut u).unwrap_err();
        assert!(matches!(error.status(), Some(Status::Stagnation | Status::Divergence)), "{error}");
        assert!(residual_norm(&problem, &u) <= residual_norm(&problem, &problem.first_guess()));
    }
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let soil = Soil::new(&[192, 192], 0.75, 2.0, Head::Corner);
    let cycle = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            let (levels, mut u) = (soil.levels().unwrap(), soil.first_guess());
            let mut mnm = Multigrid::mnm(&levels, &Options::default()).unwrap();
            mnm.step(&soil, &mut u, &vec![0.0; soil.size()]).unwrap();
            u
        })
    };
    assert!(cycle(1) == cycle(3));
}
