//! What the tests share.

use vcycle::{Error, Matrix, Options, Report, Solver, nonlinear};
use vcycle_gallery::random_vector;

fn pairs(settings: &str) -> impl Iterator<Item = (&str, &str)> {
    settings.split_whitespace().map(|setting| setting.split_once('=').unwrap())
}

/// Options from settings such as `"cycle=w smoother.kind=ilu"`.
pub fn options(settings: &str) -> Options {
    let mut options = Options::default();
    pairs(settings).for_each(|(key, value)| options.set(key, value).unwrap());
    options
}

/// The same for a nonlinear solve.
pub fn nonlinear_options(settings: &str) -> nonlinear::Options {
    let mut options = nonlinear::Options::default();
    pairs(settings).for_each(|(key, value)| options.set(key, value).unwrap());
    options
}

/// A x, from the triplets.
pub fn product(a: &Matrix, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; a.rows()];
    a.triplets().for_each(|(i, j, value)| y[i] += value * x[j]);
    y
}

pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

/// ‖x − y‖ / ‖y‖.
pub fn distance(x: &[f64], y: &[f64]) -> f64 {
    (x.iter().zip(y).map(|(x, y)| (x - y).powi(2)).sum::<f64>() / dot(y, y)).sqrt()
}

/// ‖F(u)‖.
pub fn residual_norm(equations: &dyn nonlinear::Equations, u: &[f64]) -> f64 {
    let mut f = vec![0.0; u.len()];
    equations.residual(u, &mut f);
    dot(&f, &f).sqrt()
}

/// Solves for a random solution from zero, and checks the residual on its own.
#[track_caller]
pub fn solve_again(solver: &mut Solver, a: &Matrix) -> Report {
    let b = product(a, &random_vector(a.rows(), 1));
    let mut x = vec![0.0; a.rows()];
    let report = solver.solve(&b, &mut x).unwrap_or_else(|error| panic!("{error}")).clone();
    let residual = distance(&product(a, &x), &b);
    assert!(residual <= 1.01 * report.options.tolerance, "{residual:e}");
    report
}

#[track_caller]
pub fn solve(a: &Matrix, options: Options) -> Report {
    solve_again(&mut Solver::new(a, options).unwrap(), a)
}

/// The matrix with each value replaced by `change(row, column, value)`.
pub fn changed(a: &Matrix, change: impl Fn(usize, usize, f64) -> f64) -> Matrix {
    let mut b = a.clone();
    b.values_mut()
        .iter_mut()
        .zip(a.triplets())
        .for_each(|(new, (i, j, old))| *new = change(i, j, old));
    b
}

pub fn square(size: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Matrix {
    Matrix::from_triplets(size, size, entries.into_iter().collect::<Vec<_>>()).unwrap()
}

/// The matrix with its diagonal changed so that each row adds up to zero.
pub fn floating(a: &Matrix) -> Matrix {
    changed(a, |i, j, value| if i == j { value - a.row(i).1.iter().sum::<f64>() } else { value })
}

/// The report and the iterate of a solve from zero, converged or not.
pub fn outcome(a: &Matrix, b: &[f64], options: Options) -> (Report, Vec<f64>) {
    let mut x = vec![0.0; b.len()];
    match Solver::new(a, options).unwrap().solve(b, &mut x) {
        Ok(report) => (report.clone(), x),
        Err(Error::NotConverged(report)) => (*report, x),
        Err(error) => panic!("{error}"),
    }
}

/// The solution by a dense LU with partial pivoting. It is not finite if a pivot is zero.
pub fn dense_solution(a: &Matrix, b: &[f64]) -> Vec<f64> {
    let size = b.len();
    let mut rows = Vec::from_iter(b.iter().map(|&b| [vec![0.0; size], vec![b]].concat()));
    a.triplets().for_each(|(i, j, value)| rows[i][j] = value);
    for k in 0..size {
        let pivot = (k..size).max_by(|&i, &j| rows[i][k].abs().total_cmp(&rows[j][k].abs()));
        rows.swap(k, pivot.unwrap());
        let (done, below) = rows.split_at_mut(k + 1);
        for row in below.iter_mut().filter(|row| row[k] != 0.0) {
            let factor = row[k] / done[k][k];
            row[k..].iter_mut().zip(&done[k][k..]).for_each(|(a, pivot)| *a -= factor * pivot);
        }
    }
    let mut x = vec![0.0; size];
    for (k, row) in rows.iter().enumerate().rev() {
        x[k] = (row[size] - dot(&row[k + 1..size], &x[k + 1..])) / row[k];
    }
    x
}
