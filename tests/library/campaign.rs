//! Seeded runs over families of matrices, their disguises, options and sequences of updates.
//!
//! No run may panic, return a number that is not finite, or claim a residual that it has not reached.
//! On the defaults, none may fail where a dense LU succeeds.
//!
//! `VCYCLE_CAMPAIGN=0..3000 cargo test --test library campaign` names other seeds than the few that
//! run by default. A seed gives about two systems.

use std::panic::catch_unwind;

use vcycle::{Error, Matrix, Solver};
use vcycle_gallery::{
    elasticity, helmholtz, poisson, random_vector, recirculating, shuffled, stokes,
};

use crate::common::{changed, dense_solution, distance, floating, options, product, square};

/// A stream of choices.
struct Choices(std::vec::IntoIter<f64>);

impl Choices {
    fn new(seed: u64) -> Self {
        Self(random_vector(200, seed).into_iter())
    }

    /// A number from 0 up to 1.
    fn share(&mut self) -> f64 {
        self.0.next().unwrap()
    }

    fn below(&mut self, bound: usize) -> usize {
        (self.share() * bound as f64) as usize
    }

    fn seed(&mut self) -> u64 {
        self.below(1 << 30) as u64
    }

    /// So many numbers from 0 up to 1.
    fn shares(&mut self, count: usize) -> Vec<f64> {
        random_vector(count, self.seed())
    }

    /// So many factors that spread over some decades on either side of 1.
    fn factors(&mut self, count: usize, decades: f64) -> Vec<f64> {
        self.shares(count).iter().map(|share| 10f64.powf(decades * (2.0 * share - 1.0))).collect()
    }
}

/// A graph's Laplacian from its weighted edges, plus `shift` on the diagonal.
fn laplacian(size: usize, edges: impl Iterator<Item = (usize, usize, f64)>, shift: f64) -> Matrix {
    let entries = edges.flat_map(|(i, j, w)| [(i, i, w), (j, j, w), (i, j, -w), (j, i, -w)]);
    square(size, entries.chain((0..size).map(|i| (i, i, shift))))
}

/// A matrix of a random family. Most are too large to be factored for their size alone.
fn family(choices: &mut Choices) -> (&'static str, Matrix) {
    let side = if choices.below(8) == 0 { 2 + choices.below(10) } else { 23 + choices.below(5) };
    let size = side * side;
    match choices.below(11) {
        0 => ("Poisson", poisson(&[side.isqrt() * 2; 3])),
        1 => ("Neumann", floating(&poisson(&[side; 2]))),
        2 => ("convection", recirculating([side; 2], 0.1f64.powf(6.0 * choices.share()))),
        3 => ("Helmholtz", helmholtz(&[side; 2], 25.0 * choices.share())),
        4 => (
            "elasticity",
            elasticity(&[side * 2 / 3 + 1; 2], 0.499 * choices.share().sqrt()).matrix,
        ),
        5 => ("Stokes", stokes(&[side * 3 / 5 + 1; 2]).matrix),
        6 => {
            let (grid, weights) = (poisson(&[side; 2]), choices.factors(5 * size, 3.0));
            let edges = grid.triplets().zip(weights).filter(|((i, j, _), _)| i < j);
            ("rough diffusion", laplacian(size, edges.map(|((i, j, _), w)| (i, j, w)), 1e-3))
        }
        7 => {
            let (ends, shift) = (choices.shares(6 * size), [0.0, 1e-6, 1.0][choices.below(3)]);
            let node = |share: f64| (share * size as f64) as usize;
            let edges = ends.chunks(2).map(|pair| (node(pair[0]), node(pair[1]), 1.0));
            ("random graph", laplacian(size, edges, shift))
        }
        8 => {
            let (values, width) = (choices.shares(7 * size), 1 + choices.below(3));
            let band = (0..size).flat_map(|i| {
                (i.saturating_sub(width)..size.min(i + width + 1)).map(move |j| (i, j))
            });
            (
                "random band",
                square(size, band.zip(values).map(|((i, j), share)| (i, j, share - 0.5))),
            )
        }
        9 => {
            let rate = 1.0 + choices.share();
            let moves = (1..size).flat_map(|i| [(i - 1, i, rate), (i, i - 1, 1.0)]);
            ("queue", square(size, moves.flat_map(|(i, j, rate)| [(i, j, -rate), (i, i, rate)])))
        }
        _ => {
            let border = (0..size).flat_map(|i| [(i, size, 1.0), (size, i, 1.0)]);
            ("bordered", square(size + 1, floating(&poisson(&[side; 2])).triplets().chain(border)))
        }
    }
}

/// The same problem as another code might write it.
fn disguised(choices: &mut Choices, a: Matrix) -> (&'static str, Matrix) {
    let a = if choices.below(2) == 0 { shuffled(&a, choices.seed()) } else { a };
    let (size, factors) = (a.rows(), choices.factors(a.rows(), 3.0));
    let (unit, units) = (choices.factors(1, 40.0)[0], choices.factors(3, 12.0));
    match choices.below(9) {
        0 => ("rows scaled", changed(&a, |i, _, a| factors[i] * a)),
        1 => ("columns scaled", changed(&a, |_, j, a| factors[j] * a)),
        2 => ("both scaled", changed(&a, |i, j, a| (factors[i] * factors[j]).sqrt() * a)),
        3 => ("in three units", changed(&a, |i, _, a| units[3 * i / size] * a)),
        4 => ("in another unit", changed(&a, |_, _, a| -unit * a)),
        5 => {
            ("with penalties", changed(&a, |i, j, a| if i == j && i % 19 == 0 { 1e25 } else { a }))
        }
        _ => ("as it is", a),
    }
}

/// The defaults in half of the runs, and up to three settings in the rest.
fn settings(choices: &mut Choices) -> String {
    const SETTINGS: &str = "method=multigrid method=direct method=single-level scaling=rows \
        scaling=symmetric scaling=matching precision=double cycle=w cycle=f cycle=k reuse=keep \
        reuse=refresh coarsening.kind=aggregation coarsening.kind=classical coarsening.kind=air \
        coarsening.coarsest_size=5 smoother.kind=jacobi smoother.kind=l1-jacobi smoother.kind=ilu \
        smoother.kind=chebyshev smoother.kind=threshold-ilu smoother.kind=schur smoother.kind=simpler \
        krylov.kind=cg krylov.kind=bicgstab krylov.kind=qmr krylov.kind=none krylov.restart=5 \
        krylov.history=2 filter.kind=mggb filter.kind=harvested stopping_test=plain max_memory=50K \
        tolerance=1e-3 tolerance=1e-15 max_iterations=7";
    let all = Vec::from_iter(SETTINGS.split_whitespace());
    let count = choices.below(2) * (1 + choices.below(3));
    Vec::from_iter((0..count).map(|_| all[choices.below(all.len())])).join(" ")
}

/// Solves once, and says what is wrong with the result.
fn check(solver: &mut Solver, b: &[f64], x: &mut [f64], is_default: bool) -> Result<(), String> {
    let a = solver.matrix().clone();
    let first = distance(&product(&a, x), b).min(1.0);
    let report = match solver.solve(b, x) {
        Ok(report) => report.clone(),
        Err(Error::NotConverged(report)) => *report,
        Err(error) => return if is_default { Err(error.to_string()) } else { Ok(()) },
    };
    let fields = report.fields.iter().map(|field| &field.residual);
    if !x.iter().chain(&report.residuals).chain(fields).all(|value| value.is_finite()) {
        return Err("a number is not finite".into());
    }
    let (residual, tolerance) = (distance(&product(&a, x), b), report.options.tolerance);
    // Summing a row in another order changes the residual by its rounding errors.
    let terms = product(&changed(&a, |_, j, a| (a * x[j]).abs()), &vec![1.0; b.len()]);
    let rounding =
        f64::EPSILON * distance(&Vec::from_iter(terms.iter().zip(b).map(|(t, b)| t + b)), b);
    if report.converged && residual > 1.01 * tolerance + rounding {
        return Err(format!("it claims success at a residual of {residual:.1e}"));
    }
    if !report.converged && residual > 1.01 * first + 10.0 * rounding {
        return Err(format!("it has raised the residual from {first:.1e} to {residual:.1e}"));
    }
    let has_unsolved_field = report.fields.iter().any(|field| field.residual > tolerance);
    if report.converged && has_unsolved_field && report.warnings.is_empty() {
        return Err("it leaves a field unsolved, and does not say so".into());
    }
    let dense = || distance(&product(&a, &dense_solution(&a, b)), b);
    // A dense LU that only just meets the tolerance does so by the luck of its rounding errors.
    if is_default && !report.converged && dense() <= 0.1 * tolerance {
        return Err(format!(
            "{} at {residual:.1e}, where a dense LU reaches {:.1e}",
            report.status,
            dense()
        ));
    }
    Ok(())
}

/// Runs the sequence of one seed, and returns how many systems it had.
fn run(seed: u64) -> Result<usize, String> {
    let choices = &mut Choices::new(seed);
    let (settings, steps) = (settings(choices), 1 + choices.below(3));
    let (mut solver, mut x, mut name) = (None::<Solver>, Vec::new(), String::new());
    for step in 0..steps {
        let a = match solver.as_ref().filter(|_| choices.below(4) > 0) {
            Some(solver) => {
                let decades = [0.001, 0.05, 1.0][choices.below(3)];
                let factors = choices.factors(solver.matrix().rows(), decades);
                let is_diagonal_only = choices.below(2) == 0;
                changed(solver.matrix(), |i, j, a| match is_diagonal_only {
                    true => {
                        if i == j {
                            a * factors[i].max(1.0)
                        } else {
                            a
                        }
                    }
                    false => a * factors[i] * factors[j],
                })
            }
            None => {
                let (family, a) = family(choices);
                let (disguise, a) = disguised(choices, a);
                name = format!("{family}, {disguise}, {} rows", a.rows());
                a
            }
        };
        let fault = |what: String| format!("seed {seed}, step {step} ({name}; {settings}): {what}");
        let set_up = match &mut solver {
            Some(solver) => solver.update(&a),
            None => Solver::new(&a, options(&settings)).map(|new| solver = Some(new)),
        };
        let solver = match (set_up, &mut solver) {
            (Ok(()), Some(solver)) => solver,
            (Err(error), _) if settings.is_empty() => return Err(fault(error.to_string())),
            _ => return Ok(step + 1),
        };
        let random = random_vector(a.rows(), choices.seed());
        let is_empty = |i: usize| a.row(i).1.iter().all(|&a| a == 0.0);
        let b = match choices.below(4) {
            0 => (0..a.rows()).map(|i| if is_empty(i) { 0.0 } else { random[i] }).collect(),
            _ => product(&a, &random),
        };
        if x.len() != b.len() || choices.below(2) == 0 {
            x = vec![0.0; b.len()];
        }
        check(solver, &b, &mut x, settings.is_empty()).map_err(fault)?;
    }
    Ok(steps)
}

#[test]
fn nothing_panics_and_the_defaults_solve_what_a_dense_lu_solves() {
    let named = std::env::var("VCYCLE_CAMPAIGN").unwrap_or("0..150".into());
    let (first, end) = named.split_once("..").expect("VCYCLE_CAMPAIGN is a range such as 0..3000");
    let (mut systems, mut faults) = (0, Vec::new());
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        match catch_unwind(|| run(seed)).unwrap_or_else(|_| Err(format!("seed {seed} panics"))) {
            Ok(count) => systems += count,
            Err(fault) => faults.push(fault),
        }
    }
    println!("{systems} systems");
    assert!(systems > 0 && faults.is_empty(), "{}", faults.join("\n"));
}
