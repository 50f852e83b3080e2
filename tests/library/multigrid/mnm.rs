//! MNM between its two parents: FAS, and black-box multigrid.

use approx::assert_abs_diff_eq;
use vcycle::nonlinear::{Grid, Levels, Multigrid, Residual, Step};
use vcycle::{LevelOperators, Matrix, Solver};
use vcycle_gallery::{BratuBox, Head, Nonlinear, Soil, poisson, random_vector};

use super::{FAS, MNM, options, solve};
use crate::common::{self, distance, product, square};

#[test]
fn with_the_weights_and_transfers_of_fas_it_repeats_fas() {
    let (soil, bratu) = (Soil::new(&[32, 32], 1.0, 1.5, Head::Plane), BratuBox::new(&[16; 3], 9.0));
    for (levels, start) in
        [(soil.levels(), soil.first_guess()), (bratu.levels(), bratu.first_guess())]
    {
        let (levels, zero) = (levels.unwrap(), vec![0.0; start.len()]);
        let three_cycles = |method: super::Method, settings: &str| {
            let options = options(&format!("backtracking=3 coarsest=smoother {settings}"));
            let (mut multigrid, mut u) = (method(&levels, &options).unwrap(), start.clone());
            (0..3).for_each(|_| multigrid.step(levels.equations(0), &mut u, &zero).unwrap());
            u
        };
        let fas = three_cycles(FAS, "");
        assert!(
            distance(
                &three_cycles(MNM, "galerkin_weight=0 nonlinear_weight=1 transfers=levels"),
                &fas
            ) < 1e-13
        );
        assert!(
            distance(
                &three_cycles(MNM, "galerkin_weight=1 nonlinear_weight=1 transfers=levels"),
                &fas
            ) > 1e-6
        );
    }
}

/// −∇·(k∇u) + wind ∂u/∂x on the inner vertices, with jumps in k that no coarse grid resolves.
fn layered(grid: &Grid, wind: f64) -> Matrix {
    let k = |[x, y, _]: [f64; 3]| if (0.3..0.71).contains(&x) && y < 0.6 { 1e3 } else { 1.0 };
    let mut entries = Vec::new();
    for (node, axis) in
        (0..grid.size()).flat_map(|n| (0..grid.intervals().len()).map(move |a| (n, a)))
    {
        let h = grid.spacing(axis);
        for (other, side) in grid.neighbours(node, axis).into_iter().zip([-0.5, 0.5]) {
            // The conductivity of a face is the mean over the cells that it cuts.
            let cells = (0..8).map(|corner: usize| {
                let shift =
                    |a: usize| if a == axis { side } else { (corner >> a & 1) as f64 - 0.5 };
                k(std::array::from_fn(|a| grid.position(node)[a] + h * shift(a)))
            });
            let upwind = if axis == 0 && side < 0.0 { wind / h } else { 0.0 };
            let coupling = cells.sum::<f64>() / (8.0 * h * h) + upwind;
            entries.push((node, node, coupling));
            entries.extend(other.map(|other| (node, other, -coupling)));
        }
    }
    square(grid.size(), entries)
}

fn linear_levels(grid: &Grid, wind: f64) -> Levels<'static> {
    let discretise = |grid: &Grid| {
        let [a, same] = [(); 2].map(|()| layered(grid, wind));
        let residual = move |u: &[f64], f: &mut [f64]| {
            a.multiply(u, f);
            f.iter_mut().for_each(|f| *f -= 1.0);
        };
        Residual::new(grid.size(), residual).with_jacobian(move |_| same.clone())
    };
    Levels::on_grid(grid, discretise).unwrap()
}

/// A linear V(1,1) cycle on a square of `side` points, with two sweeps on the last level.
fn black_box_cycle(levels: &[LevelOperators], side: usize, x: &mut [f64], b: &[f64]) {
    let LevelOperators { operator: a, prolongation, restriction, .. } = &levels[0];
    let sweep = |x: &mut [f64]| {
        for class in [[0, 0], [1, 1], [1, 0], [0, 1]] {
            for i in (0..x.len()).filter(|i| [i % side % 2, i / side % 2] == class) {
                let (columns, values) = a.row(i);
                let sum: f64 = columns.iter().zip(values).map(|(&j, a)| a * x[j as usize]).sum();
                x[i] += (b[i] - sum) / a.get(i, i);
            }
        }
    };
    sweep(x);
    if let (Some(p), Some(r)) = (prolongation, restriction) {
        let residual: Vec<f64> = b.iter().zip(product(a, x)).map(|(b, ax)| b - ax).collect();
        let mut coarse = vec![0.0; p.columns()];
        black_box_cycle(&levels[1..], side.div_ceil(2), &mut coarse, &product(r, &residual));
        x.iter_mut().zip(product(p, &coarse)).for_each(|(x, correction)| *x += correction);
    }
    sweep(x);
}

#[test]
fn on_a_linear_problem_it_repeats_black_box_multigrid() {
    let grid = Grid::vertices(&[32, 32]);
    for wind in [0.0, 10.0] {
        // The linear solver's own hierarchy, for the matrix with its boundary as rows of the identity.
        let vertex = |node: usize| node % 31 + 1 + 33 * (node / 31 + 1);
        let boundary = (0..33 * 33).filter(|v| v % 33 % 32 == 0 || v / 33 % 32 == 0);
        let inner = layered(&grid, wind);
        let inner = inner.triplets().map(|(i, j, value)| (vertex(i), vertex(j), value));
        let matrix = square(33 * 33, inner.chain(boundary.map(|v| (v, v, 1.0))));
        let settings = "method=multigrid coarsening.kind=black-box smoother.kind=gauss-seidel \
                        precision=double scaling=none coarsening.max_levels=4 coarsening.coarsest_size=1";
        let operators = Solver::new(&matrix, common::options(settings)).unwrap().operators();
        assert_eq!(
            operators.iter().map(|l| l.operator.rows()).collect::<Vec<_>>(),
            [1089, 289, 81, 25]
        );

        let (levels, mut u) = (linear_levels(&grid, wind), random_vector(961, 4));
        let (mut x, mut b) = (vec![0.0; 1089], vec![0.0; 1089]);
        (0..961).for_each(|node| (x[vertex(node)], b[vertex(node)]) = (u[node], 1.0));
        let options = options(
            "galerkin_weight=1 nonlinear_weight=1 backtracking=0 coarsest=smoother coarsest_steps=2",
        );
        let mut mnm = Multigrid::mnm(&levels, &options).unwrap();
        for _ in 0..3 {
            mnm.step(levels.equations(0), &mut u, &[0.0; 961]).unwrap();
            black_box_cycle(&operators, 33, &mut x, &b);
            let expected: Vec<f64> = (0..961).map(|node| x[vertex(node)]).collect();
            // Gauss–Seidel takes its slopes by differences here.
            assert!(distance(&u, &expected) < 1e-6, "{}", distance(&u, &expected));
        }
    }
}

#[test]
fn on_a_line_one_cycle_solves_a_linear_problem() {
    let levels = linear_levels(&Grid::vertices(&[128]), 30.0);
    let report = solve(MNM, &levels, "", &mut [0.0; 127]);
    assert!(report.history[1].relative_residual < 1e-5, "{:?}", report.history);
}

#[test]
fn jumps_that_the_coarse_grids_miss_do_not_slow_it() {
    for grid in [Grid::vertices(&[64, 64]), Grid::vertices(&[16, 16, 16])] {
        let levels = linear_levels(&grid, 0.0);
        let report = solve(MNM, &levels, "", &mut vec![0.0; grid.size()]);
        assert!(report.iterations <= 16, "{:?}", report.history);
        let mut fas = Multigrid::fas(&levels, &options("")).unwrap();
        let fas = fas.solve(&mut vec![0.0; grid.size()]);
        assert!(!fas.is_ok_and(|fas| fas.iterations < 2 * report.iterations));
    }
}

#[test]
fn backtracking_damps_corrections_and_shows_in_the_cycle_index() {
    let soil = Soil::new(&[256], 0.5, 1.8, Head::Plane);
    let levels = soil.levels().unwrap();
    let run = |retries: usize| {
        let options = options(&format!(
            "galerkin_weight=1 nonlinear_weight=1 linearisation=newton backtracking={retries}"
        ));
        let mut mnm = Multigrid::mnm(&levels, &options).unwrap();
        let report = mnm.solve(&mut soil.first_guess()).unwrap();
        let worst =
            report.history.iter().map(|record| record.relative_residual).fold(0.0, f64::max);
        (worst, mnm.effective_cycle_index())
    };
    let ((unguarded, plain), (guarded, index)) = (run(0), run(3));
    assert!(guarded < 0.6 * unguarded, "{guarded} against {unguarded}");
    assert_abs_diff_eq!(plain, 1.0, epsilon = 1e-9);
    assert!((1.01..1.5).contains(&index), "{plain} {index}");
}

#[test]
fn automatic_weights_help_where_mnm_is_slow_and_cost_little_where_it_is_fast() {
    let cycles = |soil: Soil, settings: &str| {
        let levels = soil.levels().unwrap();
        ["", "galerkin_weight=1 nonlinear_weight=1"].map(|weights| {
            solve(MNM, &levels, &format!("{settings} {weights}"), &mut soil.first_guess())
                .iterations
        })
    };
    let [automatic, plain] = cycles(Soil::new(&[32, 32], 3.0, 2.5, Head::Corner), "");
    assert!(2 * automatic < plain, "{automatic} against {plain}");
    for (alpha, p) in [(1.0, 2.5), (1.0, 1.8), (2.0, 2.0)] {
        let [automatic, plain] =
            cycles(Soil::new(&[256], alpha, p, Head::Plane), "linearisation=newton");
        assert!(automatic <= plain + 2, "{automatic} against {plain}");
    }
}

#[test]
fn a_coarse_level_that_is_not_a_number_is_passed_over() {
    let levels = Levels::on_grid(&Grid::vertices(&[8]), |grid| {
        let (a, source) = (poisson(&[grid.size()]), if grid.size() == 7 { 1.0 } else { f64::NAN });
        Residual::new(grid.size(), move |u, f| {
            a.multiply(u, f);
            f.iter_mut().for_each(|f| *f -= source);
        })
    });
    for (method, settings) in [(FAS, ""), (MNM, ""), (MNM, "full=true")] {
        solve(method, levels.as_ref().unwrap(), settings, &mut [0.0; 7]);
    }
}

#[test]
fn its_coarse_lines_are_those_of_the_lower_order() {
    let levels = Levels::on_grid(&Grid::vertices(&[16, 16]), |&grid| {
        let a = layered(&grid, 10.0);
        Residual::new(grid.size(), move |u, f| a.multiply(u, f))
            .with_jacobian(move |_| layered(&grid, 10.0))
            .with_preconditioner_matrix(move |_| layered(&grid, 40.0))
    })
    .unwrap();
    let [fas, mnm] = [FAS, MNM].map(|method| {
        let same = "smoother=kappa backtracking=0 coarsest=smoother galerkin_weight=0 nonlinear_weight=1 transfers=levels";
        let (mut cycle, mut u) = (method(&levels, &options(same)).unwrap(), random_vector(225, 1));
        cycle.step(levels.equations(0), &mut u, &[0.0; 225]).unwrap();
        u
    });
    assert!(distance(&mnm, &fas) < 1e-10);
}
