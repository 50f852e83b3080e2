//! Newton–Krylov, and the driver of every nonlinear method.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use approx::{abs_diff_eq, assert_abs_diff_eq};
use vcycle::nonlinear::{
    self, Equations, Error, Newton, NewtonPreconditioner, Options, Repeated, Report, Residual,
    Status, Step, iterate, iterate_with, solve,
};
use vcycle::options::Reuse;
use vcycle::{Matrix, Preconditioner};
use vcycle_gallery::{Bratu, BratuBox, Nonlinear, poisson, random_vector};

use crate::common::{nonlinear_options as options, residual_norm};

/// Solves from `guess`, and checks the report against residuals computed here.
fn solved(equations: &dyn Equations, guess: &[f64], settings: &str) -> (Report, Vec<f64>) {
    let mut u = guess.to_vec();
    let report = solve(equations, &mut u, &options(settings))
        .unwrap_or_else(|error| panic!("{settings}: {error}"));
    let relative = residual_norm(equations, &u) / residual_norm(equations, guess);
    assert!(relative <= 1e-8, "{settings}: {relative}");
    assert_abs_diff_eq!(report.relative_residual, relative, epsilon = 1e-10 * relative);
    (report, u)
}

/// The report of a solve that fails, which must leave its best iterate in place.
fn failed(equations: &dyn Equations, guess: &[f64], settings: &str) -> Report {
    let mut u = guess.to_vec();
    let report = match solve(equations, &mut u, &options(settings)) {
        Err(Error::NotConverged(report)) => *report,
        outcome => panic!("{settings}: {outcome:?}"),
    };
    let least = report.history.iter().map(|record| record.residual).fold(f64::MAX, f64::min);
    assert_abs_diff_eq!(residual_norm(equations, &u) / least, 1.0, epsilon = 1e-12);
    report
}

/// −Δu = λeᵘ on a square or a line, times h².
struct Heating {
    laplacian: Matrix,
    source: f64,
}

impl Heating {
    fn new(shape: &[usize], lambda: f64) -> Self {
        let mut laplacian = poisson(shape);
        let scale = 2.0 * shape.len() as f64 / laplacian.get(0, 0);
        laplacian.values_mut().iter_mut().for_each(|a| *a *= scale);
        Self { laplacian, source: lambda / (shape[0] as f64 + 1.0).powi(2) }
    }

    fn residual(&self) -> Residual<'_> {
        Residual::new(self.laplacian.rows(), |u, f| {
            self.laplacian.multiply(u, f);
            f.iter_mut().zip(u).for_each(|(f, u)| *f -= self.source * u.exp());
        })
    }

    fn jacobian(&self, u: &[f64]) -> Matrix {
        let mut jacobian = self.laplacian.clone();
        for (i, u) in u.iter().enumerate() {
            jacobian.values_mut()[self.laplacian.position(i, i).unwrap()] -= self.source * u.exp();
        }
        jacobian
    }

    fn full(&self) -> Residual<'_> {
        self.residual().with_jacobian(|u| self.jacobian(u))
    }

    fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.laplacian.rows()]
    }
}

fn scalar(f: fn(f64) -> f64) -> Residual<'static> {
    Residual::new(1, move |u, out| out[0] = f(u[0]))
}

#[test]
fn every_kind_of_jacobian_finds_the_same_solution() {
    let heating = Heating::new(&[50, 50], 6.0);
    let diffusion = || heating.residual().with_preconditioner_matrix(|_| heating.laplacian.clone());
    let (_, expected) = solved(&heating.full(), &heating.zeros(), "linear.method=direct");
    for (equations, settings, most_steps, most_iterations) in [
        (heating.full(), "", 5, 25),
        (heating.full(), "newton.jacobian=matrix-free", 5, 25),
        (heating.full(), "newton.forcing=0.5", 12, 25),
        (heating.full(), "linear.krylov.kind=none", 6, 50),
        (heating.full(), "newton.globalisation=pseudo-transient", 12, 60),
        (heating.residual().with_pattern(heating.laplacian.clone()), "", 5, 25),
        (diffusion(), "", 5, 30),
        (diffusion(), "newton.jacobian=approximate", 40, 120),
        (diffusion(), "newton.globalisation=pseudo-transient", 12, 60),
        (heating.residual(), "", 6, 1000),
        (heating.residual(), "newton.globalisation=pseudo-transient", 12, 1500),
    ] {
        let (report, u) = solved(&equations, &heating.zeros(), settings);
        let Report { iterations, linear_iterations, .. } = report;
        assert!(iterations <= most_steps, "{settings}: {iterations} steps");
        assert!(linear_iterations <= most_iterations, "{settings}: {linear_iterations} iterations");
        assert!(abs_diff_eq!(u[..], expected[..], epsilon = 1e-6), "{settings}");
    }
}

#[test]
fn differences_equal_the_jacobian_at_one_residual_a_colour() {
    let (heating, calls) = (Heating::new(&[20, 15], 6.0), AtomicUsize::new(0));
    let (u, plain) = (random_vector(300, 3), heating.residual());
    let counted = Residual::new(300, |u, f| {
        calls.fetch_add(1, Relaxed);
        plain.residual(u, f);
    });
    let exact = heating.jacobian(&u);
    for equations in [&plain, &counted.with_pattern(heating.laplacian.clone())] {
        let made = nonlinear::jacobian(equations, &u).unwrap();
        assert_eq!(made.entries(), exact.entries());
        assert!(exact.triplets().all(|(i, j, a)| abs_diff_eq!(made.get(i, j), a, epsilon = 1e-6)));
    }
    assert!(calls.into_inner() <= 8);
}

#[test]
fn a_lagged_matrix_is_formed_once_in_so_many_steps() {
    let (heating, formed) = (Heating::new(&[40, 40], 6.5), AtomicUsize::new(0));
    let equations = heating.residual().with_jacobian(|u| {
        formed.fetch_add(1, Relaxed);
        heating.jacobian(u)
    });
    let (report, _) = solved(&equations, &heating.zeros(), "newton.lag=3");
    assert!((4..=6).contains(&report.iterations), "{report:?}");
    assert_eq!(formed.load(Relaxed), 2);
    assert_eq!(report.history[2].reuse, Some(Reuse::Keep));
}

#[test]
fn the_forcing_term_spares_iterations() {
    let heating = Heating::new(&[60, 60], 6.5);
    let [adapted, tight] = ["", "newton.forcing=1e-9"]
        .map(|settings| solved(&heating.full(), &heating.zeros(), settings).0);
    assert!(adapted.iterations <= tight.iterations + 1);
    assert!(2 * adapted.linear_iterations < tight.linear_iterations, "{adapted:?} {tight:?}");
}

#[test]
fn a_filter_outlives_the_changes_of_tolerance() {
    let bratu = Bratu::new(315);
    for jacobian in ["given", "matrix-free"] {
        let settings = format!(
            "newton.jacobian={jacobian} linear.method=multigrid linear.filter.kind=mggb linear.filter.vectors=4"
        );
        let (report, _) = solved(&bratu, &bratu.first_guess(), &settings);
        let eigensolves: usize = report.history.iter().map(|record| record.eigensolves).sum();
        assert!((1..report.iterations).contains(&eigensolves), "{report:?}");
    }
}

#[test]
fn backtracking_tames_steps_that_overshoot() {
    let arctangent = scalar(f64::atan);
    let (report, _) = solved(&arctangent, &[10.0], "newton.globalisation=backtracking");
    assert!(report.history[1].step_length < Some(0.5));
    assert!(report.history.is_sorted_by(|a, b| a.residual > b.residual));
    failed(&arctangent, &[10.0], "newton.globalisation=none");
    solved(&scalar(|u| u.exp() - 1.0), &[-12.0], "");
}

#[test]
fn a_memory_lets_the_residual_rise_through_a_valley() {
    let rosenbrock =
        Residual::new(2, |u, f| (f[0], f[1]) = (1.0 - u[0], 10.0 * (u[1] - u[0] * u[0])));
    let [monotone, free] =
        ["", "newton.backtracking_window=10"].map(|s| solved(&rosenbrock, &[-1.2, 1.0], s).0);
    assert!(!free.history.is_sorted_by(|a, b| a.residual >= b.residual));
    assert!(free.iterations < monotone.iterations, "{free:?} {monotone:?}");
}

#[test]
fn pseudo_time_leads_out_of_a_local_minimum() {
    // |F| has a minimum at √(2/3), and the only root is near −1.77.
    let cubic = scalar(|u| u.powi(3) - 2.0 * u + 2.0);
    let stuck = failed(&cubic, &[1.5], "newton.globalisation=backtracking");
    assert_eq!(stuck.status, Status::LocalMinimum);
    let (report, u) = solved(&cubic, &[1.5], "");
    assert!(report.history.iter().any(|record| record.time_step.is_some()));
    assert_abs_diff_eq!(u[0], -1.769_292, epsilon = 1e-6);
}

#[test]
fn a_residual_that_is_not_a_number_shortens_the_step() {
    // The full step from 10 ends at −13.
    for globalisation in ["auto", "none", "backtracking", "pseudo-transient"] {
        let settings = format!("newton.globalisation={globalisation}");
        let (_, u) = solved(&scalar(f64::ln), &[10.0], &settings);
        assert_abs_diff_eq!(u[0], 1.0, epsilon = 1e-7);
    }
    for beyond in [f64::NAN, f64::INFINITY] {
        let cliff = Residual::new(1, |u, f| f[0] = if u[0] < 1.0 { beyond } else { u[0] });
        assert_eq!(failed(&cliff, &[2.0], "").status, Status::NotFinite);
    }
}

#[test]
fn a_jump_across_zero_is_no_solution() {
    // The two guesses lie on either side of it.
    let jumps = Residual::new(2, |u, f| {
        for i in 0..2 {
            f[i] = u[i] - 1.0 + if u[i] >= 1.0 { 1.0 } else { -1.0 };
        }
    });
    for guess in [1.0, 1f64.next_down()] {
        failed(&jumps, &[guess; 2], "");
        let outcome = iterate(&mut Relaxation(0.0), &jumps, &mut [guess; 2], &Options::default());
        assert_eq!(outcome.unwrap_err().status(), Some(Status::Stagnation));
    }
}

#[test]
fn a_jacobian_that_fails_on_the_way_leaves_the_best_iterate() {
    // The first step goes from 1.5 to −1.69, where the residual is larger.
    let at = |u: f64, later: Matrix| match u > 0.0 {
        true => Matrix::from_triplets(1, 1, [(0, 0, 1.0 / (1.0 + u * u))]).unwrap(),
        false => later,
    };
    let mut poisoned = poisson(&[1]);
    poisoned.values_mut()[0] = f64::NAN;
    let settings = "newton.globalisation=none";
    let equations = scalar(f64::atan).with_jacobian(|u| at(u[0], poisoned.clone()));
    assert_eq!(failed(&equations, &[1.5], settings).status, Status::NotFinite);

    let (equations, mut u) = (scalar(f64::atan).with_jacobian(|u| at(u[0], poisson(&[2]))), [1.5]);
    assert!(matches!(solve(&equations, &mut u, &options(settings)), Err(Error::Shape { .. })));
    assert_eq!(u, [1.5]);
}

#[test]
fn differences_stay_within_both_ends_of_the_domain() {
    let fractions = Residual::new(4, |u, f| {
        for (f, u) in f.iter_mut().zip(u) {
            *f = if (0.0..=1.0).contains(u) { u * u + u - 0.75 } else { f64::NAN };
        }
    });
    let diagonal = Matrix::from_triplets(4, 4, (0..4).map(|i| (i, i, 1.0))).unwrap();
    let (fractions, mut u) = (fractions.with_pattern(diagonal), [0.0, 1.0, 1.0, 0.0]);
    let made = nonlinear::jacobian(&fractions, &u).unwrap();
    assert!((0..4).all(|i| abs_diff_eq!(made.get(i, i), 2.0 * u[i] + 1.0, epsilon = 1e-6)));
    iterate(&mut nonlinear::GaussSeidel::new(), &fractions, &mut u, &Options::default()).unwrap();
    assert!(u.iter().all(|u| abs_diff_eq!(*u, 0.5, epsilon = 1e-7)));
}

#[test]
fn acceleration_lets_the_pseudo_time_step_grow() {
    let heating = Heating::new(&[20, 20], 5.0);
    let settings = "newton.globalisation=pseudo-transient acceleration.window=3";
    let history = solved(&heating.full(), &heating.zeros(), settings).0.history;
    assert!(history.iter().any(|record| record.accelerated == Some(true)));
    assert!(history.is_sorted_by(|a, b| a.time_step < b.time_step), "{history:?}");
}

#[test]
fn a_cancel_counts_where_a_coarse_level_converges() {
    let problem = BratuBox::new(&[16, 16], 1.0);
    let (mut u, mut cancels) = (problem.first_guess(), 0);
    let mut observe = |record: &nonlinear::Record| {
        assert_eq!(cancels, 0);
        cancels += usize::from(record.relative_residual <= 1e-8);
        if cancels > 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let levels = problem.levels().unwrap();
    let outcome = nonlinear::solve_on_with(&levels, &mut u, &Options::default(), &mut observe);
    assert_eq!(outcome.unwrap_err().status(), Some(Status::Cancelled));
}

#[test]
fn bratu_past_its_fold_ends_with_a_named_cause() {
    for heating in
        [Heating::new(&[100], 3.6), Heating::new(&[30, 30], 7.0), Heating::new(&[30, 30], 50.0)]
    {
        for settings in ["", "newton.globalisation=backtracking", "newton.jacobian=matrix-free"] {
            let report = failed(&heating.full(), &heating.zeros(), settings);
            assert_eq!(report.status, Status::LocalMinimum, "{settings}: {report:?}");
            assert!(Error::NotConverged(report.into()).to_string().contains("past a fold"));
        }
    }
}

#[test]
fn a_wrong_jacobian_is_named() {
    let heating = Heating::new(&[10, 10], 1.0);
    let mut negated = heating.laplacian.clone();
    negated.values_mut().iter_mut().for_each(|a| *a = -*a);
    let equations = heating.residual().with_jacobian(|_| negated.clone());
    assert_eq!(failed(&equations, &heating.zeros(), "").status, Status::WrongJacobian);

    let mut large = heating.laplacian.clone();
    large.values_mut().iter_mut().for_each(|a| *a *= 1e4);
    let equations = heating.residual().with_jacobian(|_| large.clone());
    assert_eq!(failed(&equations, &heating.zeros(), "").status, Status::WrongJacobian);
}

#[test]
fn a_pattern_that_lacks_entries_is_named() {
    let heating = Heating::new(&[300], 1.0);
    let upper = heating.laplacian.triplets().filter(|(i, j, _)| i <= j);
    let equations =
        heating.residual().with_pattern(Matrix::from_triplets(300, 300, upper).unwrap());
    assert_eq!(failed(&equations, &heating.zeros(), "").status, Status::WrongJacobian);
    assert_eq!(
        failed(&heating.full(), &heating.zeros(), "max_iterations=1").status,
        Status::IterationLimit
    );
}

#[test]
fn a_solution_is_accepted_as_a_first_guess() {
    let heating = Heating::new(&[30, 30], 3.0);
    let (_, mut u) = solved(&heating.full(), &heating.zeros(), "tolerance=1e-12");
    let report = solve(&heating.full(), &mut u, &Options::default()).unwrap();
    assert!(report.at_rounding_level && report.iterations <= 4, "{report:?}");
    failed(&heating.full(), &u, "absolute_tolerance=0");
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let heating = Heating::new(&[4], 1.0);
    let small = || poisson(&[3]);
    let mut poisoned = heating.laplacian.clone();
    poisoned.values_mut()[3] = f64::NAN;
    let (plain, zeros) = (|| heating.residual(), [0.0; 4]);
    for (equations, guess, settings, expected) in [
        (plain(), &zeros[1..], "", "the state has 3 elements, but there are 4 equations"),
        (plain(), &[0.0, f64::NAN, 0.0, 0.0], "", "the first guess is not finite in row 2"),
        (plain(), &[0.0, 0.0, 1e3, 0.0], "", "residual of the first guess is not finite in row 3"),
        (
            plain().with_jacobian(|_| small()),
            &zeros,
            "",
            "the Jacobian is 3 × 3, and must be 4 × 4",
        ),
        (plain().with_pattern(small()), &zeros, "", "the pattern is 3 × 3"),
        (
            plain().with_jacobian(|_| poisoned.clone()),
            &zeros,
            "",
            "Jacobian is not finite in row 2",
        ),
        (plain(), &zeros, "newton.jacobian=given", "needs equations that give `jacobian`"),
        (plain(), &zeros, "newton.preconditioner=fixed-point", "`fixed_point_matrix`"),
        (plain(), &zeros, "linear.block_size=3", "option `linear.block_size`"),
    ] {
        let error = solve(&equations, &mut guess.to_vec(), &options(settings)).unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
    }
}

#[test]
fn options_pass_through_text() {
    let mut named =
        options("newton.forcing=0.05 newton.jacobian=matrix-free linear.smoother.kind=ilu");
    assert_eq!(Options::from_toml(&named.to_toml()).unwrap(), named);
    for (key, value) in [("newton.forcing", "1"), ("linear.threads", "0"), ("newton.speed", "9")] {
        assert!(named.set(key, value).unwrap_err().to_string().contains(key));
    }
}

#[test]
fn the_callback_sees_the_history_and_can_cancel() {
    let (heating, options, mut seen) = (Heating::new(&[20], 3.0), Options::default(), Vec::new());
    let mut observe = |record: &nonlinear::Record| {
        seen.push(*record);
        if record.iteration == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let (mut newton, mut u) = (Newton::new(&options).unwrap(), heating.zeros());
    let outcome = iterate_with(&mut newton, &heating.full(), &mut u, &options, &mut observe);
    let Err(Error::NotConverged(report)) = outcome else { panic!("{outcome:?}") };
    assert_eq!((report.status, &report.history), (Status::Cancelled, &seen));
    let json = serde_json::to_string(&report).unwrap();
    assert_eq!(serde_json::from_str::<Report>(&json).unwrap(), *report);
}

/// The inverse of the Jacobian's diagonal.
struct Diagonal(Vec<f64>);

impl Preconditioner for Diagonal {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        z.iter_mut().zip(r).zip(&self.0).for_each(|((z, r), d)| *z = r / d);
    }
}

impl NewtonPreconditioner for Diagonal {
    fn update(&mut self, equations: &dyn Equations, u: &[f64]) -> Result<(), Error> {
        let jacobian = nonlinear::jacobian(equations, u)?;
        self.0 = (0..u.len()).map(|i| jacobian.get(i, i)).collect();
        Ok(())
    }
}

#[test]
fn a_whole_solve_is_a_step_with_a_preconditioner_of_ones_own() {
    let cubes =
        Residual::new(40, |u, f| (0..40).for_each(|i| f[i] = u[i] + i as f64 * u[i].powi(3)));
    let newton = Newton::new(&Options::default()).unwrap();
    let mut step =
        Repeated::new(newton.with_preconditioner(Box::new(Diagonal(Vec::new()))), 1e-10, 8);
    let (mut u, g): (_, Vec<f64>) = (vec![1.3; 40], (1..=40).map(f64::from).collect());
    step.step(&cubes, &mut u, &g).unwrap();
    assert!(u.iter().all(|u| abs_diff_eq!(*u, 1.0, epsilon = 1e-8)));
    let mut record = nonlinear::Record::default();
    step.record(&mut record);
    assert!((1..=8).contains(&record.linear_iterations), "the diagonal is exact");
}

/// u ← u − ω F(u).
struct Relaxation(f64);

impl Step for Relaxation {
    fn step(&mut self, equations: &dyn Equations, u: &mut [f64], g: &[f64]) -> Result<(), Error> {
        let mut f = vec![0.0; u.len()];
        equations.residual(u, &mut f);
        u[0] -= self.0 * (f[0] - g[0]);
        Ok(())
    }
}

#[test]
fn the_driver_names_how_any_iteration_ends() {
    let run = |omega: f64, f: fn(f64) -> f64| {
        iterate(&mut Relaxation(omega), &scalar(f), &mut [4.0], &Options::default())
    };
    assert_abs_diff_eq!(run(0.75, |u| u).unwrap().factor(5), 0.25, epsilon = 1e-12);
    for (omega, status) in [
        (0.01, Status::IterationLimit),
        (2.0, Status::Stagnation),
        (4.0, Status::Divergence),
        (f64::NAN, Status::NotFinite),
    ] {
        assert_eq!(run(omega, |u| u).unwrap_err().status(), Some(status));
    }
    // The first step ends below zero, where the residual is NaN.
    assert!(run(1.5, |u| u * (u.sqrt() - 1.0)).is_ok());
}

#[test]
fn threads_do_not_change_the_solution() {
    let heating = Heating::new(&[240, 240], 5.0);
    let [one, three] = [1, 3].map(|threads| {
        let settings = format!("newton.jacobian=matrix-free linear.threads={threads}");
        solved(&heating.full(), &heating.zeros(), &settings).1
    });
    assert!(one == three);
}
