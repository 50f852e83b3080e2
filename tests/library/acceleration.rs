//! Krylov acceleration, against GMRES and on steps that try its rules.

use std::ops::ControlFlow;

use approx::assert_abs_diff_eq;
use vcycle::krylov::{Gmres, Krylov, Stop};
use vcycle::nonlinear::{
    Accelerated, Equations, Error, Grid, Levels, Multigrid, Options, Report, Residual, Step,
    iterate,
};
use vcycle::{Matrix, Preconditioner};
use vcycle_gallery::{Convection, Rotating, convection, random_vector};

use crate::common::{distance, dot, nonlinear_options as options, product};

/// u += ω (g − F(u)).
struct Richardson(f64);

impl Step for Richardson {
    fn step(&mut self, equations: &dyn Equations, u: &mut [f64], g: &[f64]) -> Result<(), Error> {
        let mut f = vec![0.0; u.len()];
        equations.residual(u, &mut f);
        (0..u.len()).for_each(|i| u[i] += self.0 * (g[i] - f[i]));
        Ok(())
    }
}

impl Preconditioner for Richardson {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        z.iter_mut().zip(r).for_each(|(z, r)| *z = self.0 * r);
    }
}

/// Jumps to each of some values in turn.
struct Scripted(std::vec::IntoIter<f64>);

impl Step for Scripted {
    fn step(&mut self, _: &dyn Equations, u: &mut [f64], _: &[f64]) -> Result<(), Error> {
        u[0] = self.0.next().unwrap();
        Ok(())
    }
}

/// The iterates of the scalar equation f(u) = 0 under a script, from its first value.
fn follow(f: fn(f64) -> f64, window: usize, script: &[f64]) -> Vec<f64> {
    let equation = Residual::new(1, |u, value| value[0] = f(u[0]));
    let mut step = Accelerated::new(Scripted(Vec::from(&script[1..]).into_iter()), window);
    let mut u = [script[0]];
    (1..script.len())
        .map(|_| step.step(&equation, &mut u, &[0.0]).map(|()| u[0]).unwrap())
        .collect()
}

#[test]
fn on_linear_equations_it_is_gmres_at_any_scale() {
    let a: Matrix = convection(&[9, 8], 0.05, &[1.0, 0.5]);
    let (b, omega) = (random_vector(72, 3), 0.5 / a.get(0, 0));
    let mut expected = vec![0.0; 72];
    let (stop, go_on) = (Stop::new(1e-30, 6), &mut |_| ControlFlow::Continue(()));
    Gmres::new(72, 6).solve(&a, &mut Richardson(omega), &b, &mut expected, &stop, go_on);
    assert!(distance(&product(&a, &expected), &b) > 1e-3);

    for scale in [1.0, 1e-170, 1e170] {
        let g: Vec<f64> = b.iter().map(|b| scale * b).collect();
        let (mut step, mut u) = (Accelerated::new(Richardson(omega), 6), vec![0.0; 72]);
        let equations = Residual::new(72, |u, f| a.multiply(u, f));
        (0..6).for_each(|_| step.step(&equations, &mut u, &g).unwrap());
        u.iter_mut().for_each(|u| *u /= scale);
        assert!(distance(&u, &expected) < 1e-9, "{scale:e}");
    }
}

#[test]
fn an_iterate_is_selected_by_its_true_residual_and_its_distance() {
    // The secant through 1 and 2 meets zero at 4/3.
    assert_abs_diff_eq!(follow(|u| u * u - 2.0, 1, &[1.0, 2.0])[0], 4.0 / 3.0, epsilon = 1e-15);
    // The secant through 3 and 2 leads to 1, where F is 1.5, or 2.5, times the least so far.
    assert_eq!(follow(|u| if u < 1.5 { 1.5 } else { u - 1.0 }, 1, &[3.0, 2.0]), [1.0]);
    assert_eq!(follow(|u| if u < 1.5 { 2.5 } else { u - 1.0 }, 1, &[3.0, 2.0]), [2.0]);
    assert_eq!(follow(|u| if u < 1.5 { f64::NAN } else { u - 1.0 }, 1, &[3.0, 2.0]), [2.0]);
    // The secant through 1 and 40 falls back to 0, beside 1. That takes a real decrease.
    assert_abs_diff_eq!(follow(|u| u.max(0.85), 1, &[1.0, 40.0])[0], 0.0, epsilon = 1e-13);
    assert_eq!(follow(|u| u.max(0.95), 1, &[1.0, 40.0]), [40.0]);
}

#[test]
fn two_failures_in_a_row_empty_the_window() {
    // The second equation tells a window of one iterate from one of more.
    let equations = Residual::new(2, |u, f| {
        f.copy_from_slice(&[if u[0] > 0.5 { u[0] } else { f64::NAN }, u[1]]);
    });
    struct Path(Vec<[f64; 2]>);
    impl Step for Path {
        fn step(&mut self, _: &dyn Equations, u: &mut [f64], _: &[f64]) -> Result<(), Error> {
            u.copy_from_slice(&self.0.remove(0));
            Ok(())
        }
    }
    let mut step = Accelerated::new(Path(vec![[4.0, 0.0], [3.0, 0.0], [1.0, 2.0]]), 5);
    let mut u = [5.0, 0.0];
    (0..3).for_each(|_| step.step(&equations, &mut u, &[0.0; 2]).unwrap());
    // The point nearest the origin on the line through the last two.
    assert!(distance(&u, &[1.5, 1.5]) < 1e-14, "{u:?}");
}

#[test]
fn the_option_rescues_an_iteration_that_diverges() {
    let equations = Residual::new(3, |u, f| {
        (0..3).for_each(|i| f[i] = (1 + 2 * i) as f64 * u[i] + 0.1 * u[(i + 1) % 3].sin() - 1.0);
    });
    let mut u = [0.0; 3];
    assert!(iterate(&mut Richardson(0.5), &equations, &mut u, &options("")).is_err());
    let mut u = [0.0; 3];
    let report =
        iterate(&mut Richardson(0.5), &equations, &mut u, &options("acceleration.window=4"));
    assert_eq!(report.unwrap().history[1].accelerated, Some(true));
    let mut f = [0.0; 3];
    equations.residual(&u, &mut f);
    assert!(dot(&f, &f) < 3e-16);
    let refusal = Options::default().set("acceleration.window", "1000").unwrap_err();
    assert!(refusal.to_string().contains("acceleration.window"));
}

#[test]
fn each_kind_of_acceleration_saves_cycles_in_a_vortex() {
    let problem = Rotating::vortex([32; 2], 1e-4, Convection::Fromm);
    let levels = problem.levels().unwrap();
    let cycles = |settings: &str| {
        let cycle = "multigrid.smoother=kappa multigrid.coarsest=smoother multigrid.cycle=w";
        let options = options(&format!("{cycle} {settings}"));
        let mut multigrid = Multigrid::fas(&levels, &options).unwrap();
        let mut solve = || multigrid.solve(&mut vec![0.0; problem.size()]).unwrap().history;
        let history = solve();
        assert_eq!(history, solve(), "a new solve forgets the old iterates");
        history.len() - 1
    };
    let [plain, fine, first, all] = [
        "",
        "acceleration.window=2",
        "acceleration.window=2 acceleration.coarse_window=5 acceleration.coarse_levels=0",
        "acceleration.window=2 acceleration.coarse_window=5",
    ]
    .map(cycles);
    assert!(all < fine && fine == first && fine < plain, "{plain} {fine} {first} {all}");
}

#[test]
fn it_also_serves_mnm_whose_coarse_equations_change() {
    let grid = Grid::vertices(&[32, 32]);
    let discretise = |&grid: &Grid| {
        Residual::new(grid.size(), move |u, f| {
            for (node, f) in f.iter_mut().enumerate() {
                let along = |axis| {
                    let sum: f64 =
                        grid.neighbours(node, axis).iter().flatten().map(|&k| u[k]).sum();
                    (2.0 * u[node] - sum) / grid.spacing(axis).powi(2)
                };
                *f = along(0) + 0.02 * along(1) + u[node].powi(3) - 30.0;
            }
        })
    };
    let levels = Levels::on_grid(&grid, discretise).unwrap();
    let solve = |settings| -> Report {
        let options = options(&format!("multigrid.galerkin_weight=1 {settings}"));
        Multigrid::mnm(&levels, &options).unwrap().solve(&mut vec![0.0; grid.size()]).unwrap()
    };
    let (plain, fast) = (solve(""), solve("acceleration.window=3 acceleration.coarse_window=3"));
    assert!(2 * fast.iterations < plain.iterations, "{} {}", fast.iterations, plain.iterations);
}
