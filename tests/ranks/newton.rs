//! Newton–Krylov across ranks.

use approx::assert_abs_diff_eq;
use vcycle::Ranks;
use vcycle::nonlinear::{self, Options, Residual};

use super::common::{changed, distance};
use super::gallery::poisson;
use super::spread::{Cut, Spread};

pub fn newton_reaches_the_solution_of_one_process(ranks: &Ranks) {
    let whole = poisson(&[48, 48]);
    // Bratu's problem at λ = 6, in the units of this matrix.
    let lambda = 6.0 * whole.get(500, 500) / (4.0 * 49.0 * 49.0);
    let solve = |ranks: &Ranks, settings: &str| {
        let spread = Spread::new(ranks, whole.rows(), 1, Cut::Ragged);
        let a = spread.rows(&whole);
        let residual = |u: &[f64], f: &mut [f64]| {
            a.multiply(u, f);
            f.iter_mut().zip(u).for_each(|(f, u)| *f -= lambda * u.exp());
        };
        let jacobian =
            |u: &[f64]| changed(&a, |i, j, a| a - if i == j { lambda * u[i].exp() } else { 0.0 });
        let equations = Residual::new(a.rows(), residual).with_jacobian(jacobian).with_ranks(ranks);
        let mut u = vec![0.0; a.rows()];
        let report = nonlinear::solve(&equations, &mut u, &Options::from_toml(settings).unwrap());
        (report.unwrap().iterations, spread.whole(&u))
    };
    let (steps, alone) = solve(&Ranks::default(), "");
    assert_abs_diff_eq!(alone.iter().copied().fold(0.0, f64::max), 0.797, epsilon = 0.01);
    for (settings, most) in [
        ("", steps + 1),
        ("newton.jacobian = 'matrix-free'\nnewton.lag = 2\nlinear.filter.kind = 'mggb'", steps + 2),
        ("newton.jacobian = 'matrix-free'\nnewton.preconditioner = 'none'", 12),
        ("newton.globalisation = 'pseudo-transient'", 25),
    ] {
        let (taken, u) = solve(ranks, settings);
        assert!(taken <= most && distance(&u, &alone) < 1e-6, "{settings}: {taken}");
    }
}

pub fn a_residual_that_fails_on_one_rank_shortens_the_step_of_all(ranks: &Ranks) {
    // From 10, Newton's step for ln u = 0 ends below zero.
    let equations = Residual::new(1, |u, f| f[0] = u[0].ln()).with_ranks(ranks);
    let mut u = [if ranks.rank() + 1 == ranks.count() { 10.0 } else { 1.5 }];
    let report = nonlinear::solve(&equations, &mut u, &Options::default()).unwrap();
    assert_abs_diff_eq!(u[0], 1.0, epsilon = 1e-7);
    assert!(report.history[1].step_length < Some(1.0), "{report:?}");

    u[0] = if ranks.rank() + 1 == ranks.count() { -1.0 } else { 1.0 };
    let error = nonlinear::solve(&equations, &mut u, &Options::default()).unwrap_err();
    assert!(error.to_string().ends_with(&format!("in row {}", ranks.count())), "{error}");
}
