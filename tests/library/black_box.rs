//! Black-box multigrid, from a plain matrix.

use approx::abs_diff_eq;
use vcycle::options::{CoarseningKind, SmootherKind};
use vcycle::{Error, Matrix, Preconditioner, Solver};
use vcycle_gallery::{
    anisotropic, diffusion, helmholtz, jumps, poisson, random_vector, recirculating,
    rotated_anisotropy,
};

use crate::common::{changed, distance, dot, options, product, solve, solve_again};

/// The iterations that black-box multigrid takes, which the solver must choose and keep to.
#[track_caller]
fn iterations(a: &Matrix, settings: &str) -> usize {
    let mut solver = Solver::new(a, options(settings)).unwrap();
    let chosen = solver.description().options;
    assert_eq!(chosen.coarsening.kind, CoarseningKind::BlackBox);
    let (b, mut x) = (random_vector(a.rows(), 1), vec![0.0; a.rows()]);
    let report = solver.solve(&b, &mut x).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(report.options, chosen, "{:?}", report.decisions);
    assert!(distance(&product(a, &x), &b) <= 1.01 * chosen.tolerance);
    report.iterations
}

/// Diffusion with a coefficient for each point and axis. Beyond the ends of an axis, `wall` is the
/// pull towards zero, or `None` if the axis is periodic.
fn network(
    shape: [usize; 3],
    wall: [Option<f64>; 3],
    pull: impl Fn([usize; 3], usize) -> f64,
) -> Matrix {
    let (size, strides) = (shape.iter().product(), [1, shape[0], shape[0] * shape[1]]);
    let mut entries = Vec::new();
    for i in 0..size {
        let point = [0, 1, 2].map(|axis| i / strides[axis] % shape[axis]);
        for axis in (0..3).filter(|&axis| shape[axis] > 1) {
            let (k, next) = (pull(point, axis), (point[axis] + 1) % shape[axis]);
            if let Some(wall) = wall[axis].filter(|_| point[axis] == 0 || next == 0) {
                entries.push((i, i, wall * k));
            }
            if next > 0 || wall[axis].is_none() {
                let j = i - point[axis] * strides[axis] + next * strides[axis];
                entries.extend([(i, i, k), (j, j, k), (i, j, -k), (j, i, -k)]);
            }
        }
    }
    Matrix::from_triplets(size, size, entries).unwrap()
}

/// One matrix for each path: points, lines along each axis, semi-coarsening, periodic, nonsymmetric.
fn cases(scale: usize) -> Vec<Matrix> {
    let (n, m) = (20 * scale * scale + 1, 8 * scale + 1);
    vec![
        poisson(&[n * n]),
        jumps(&[n, n + 3], 1e4),
        jumps(&[m, m + 1, 2 * m], 1e2),
        anisotropic(&[m, m + 1, 2 * m], &[1.0, 1e-3, 1.0]),
        anisotropic(&[m, m + 1, 2 * m], &[1.0, 100.0, 1.0]),
        rotated_anisotropy([n + 1, n], 1e-2, 0.7),
        network([n, n + 1, 1], [None, Some(1.0), None], |[_, y, _], axis| {
            [n as f64 / (y + 1) as f64, 0.2][axis]
        }),
        network([m, m, m + 1], [Some(1.0), None, None], |_, _| 1.0),
        recirculating([n, n + 5], 1e-4),
    ]
}

#[test]
fn in_one_dimension_one_cycle_is_exact() {
    for size in [2, 3, 10, 63, 64, 1000, 4097] {
        let k: Vec<_> =
            random_vector(2 * size + 2, size as u64).iter().map(|r| 1e3f64.powf(*r)).collect();
        let symmetric = network([size, 1, 1], [Some(1.0); 3], |[x, _, _], _| k[x]);
        let sides = (1..size).flat_map(|i| [(i, i - 1, -k[2 * i]), (i - 1, i, -k[2 * i - 1])]);
        let diagonal = (0..size).map(|i| (i, i, 1.001 * k[2 * i] + k[2 * i + 1]));
        for a in [symmetric, Matrix::from_triplets(size, size, sides.chain(diagonal)).unwrap()] {
            let settings = "coarsening.kind=black-box precision=double coarsening.coarsest_size=1";
            let mut solver = Solver::new(&a, options(settings)).unwrap();
            let (b, mut x) = (product(&a, &random_vector(size, 3)), vec![0.0; size]);
            solver.preconditioner().apply(&b, &mut x);
            assert!(distance(&product(&a, &x), &b) < 1e-13, "{size}");
        }
    }
}

#[test]
fn poissons_convergence_factor_is_the_textbooks() {
    let planar = [&[63, 63][..], &[100, 100], &[257, 130]].map(|shape| (shape, 0.1));
    let solid = [&[31, 31, 31][..], &[40, 27, 34]].map(|shape| (shape, 0.25));
    for (shape, bound) in planar.into_iter().chain(solid) {
        let a = poisson(shape);
        let settings = "krylov.kind=none cycle=v smoother.pre_sweeps=1 smoother.post_sweeps=1";
        let mut solver = Solver::new(&a, options(settings)).unwrap();
        // The power method on the error operator gives the factor that cycles settle to.
        let (mut error, mut step, mut factor) =
            (random_vector(a.rows(), 1), vec![0.0; a.rows()], 1.0);
        for _ in 0..30 {
            solver.preconditioner().apply(&product(&a, &error), &mut step);
            error.iter_mut().zip(&step).for_each(|(e, step)| *e -= step);
            factor = dot(&error, &error).sqrt();
            error.iter_mut().for_each(|e| *e /= factor);
        }
        assert!(factor <= bound, "{factor} on {shape:?}");
    }
}

#[test]
fn iterations_hardly_grow_with_jumps_or_anisotropy() {
    for (small, large) in [(&[64; 2][..], &[512; 2][..]), (&[32; 3], &[60; 3])] {
        let check = |name: &str, matrix: &dyn Fn(&[usize]) -> Matrix| {
            let [few, many] =
                [small, large].map(|shape| iterations(&matrix(shape), "tolerance=1e-7"));
            assert!(many < 12 || 3 * many <= 4 * few, "{name}: {few} to {many} on {large:?}");
        };
        check("jumps", &|shape| jumps(shape, 1e6));
        for axis in 0..small.len() {
            for epsilon in [1e-6, 1e6] {
                let along = |a: usize| if a == axis { epsilon } else { 1.0 };
                let coefficients: Vec<_> = (0..small.len()).map(along).collect();
                check(&format!("{coefficients:?}"), &|shape| anisotropic(shape, &coefficients));
            }
        }
    }
}

#[test]
fn single_precision_bears_an_island_of_high_conductivity() {
    let island = |[x, y, _]: [f64; 3]| {
        if (x - 0.5).abs().max((y - 0.4).abs()) < 0.27 { 1e6 / 3.0 } else { 0.7 }
    };
    let a = diffusion(&[300, 300], island);
    let [single, double] = ["mixed", "double"].map(|precision| {
        solve(&a, options(&format!("coarsening.kind=black-box precision={precision}"))).iterations
    });
    assert!(single <= double + 1 && double <= 10, "{single} and {double}");
}

#[test]
fn convection_and_waves_converge_quickly() {
    assert!(iterations(&recirculating([200, 180], 1e-5), "") <= 12);
    assert!(iterations(&rotated_anisotropy([150, 150], 1e-3, 0.4), "") <= 22);
    assert!(iterations(&helmholtz(&[200, 200], 20.0), "") <= 25);
}

#[test]
fn periodic_and_singular_grids_of_any_size_converge() {
    let walls = [None, Some(0.0), Some(1.0)];
    for shape in [[64, 48, 1], [37, 51, 1], [101, 1, 1], [5, 300, 1], [13, 16, 11]] {
        for wall in (0..9).map(|k| [walls[k % 3], walls[k / 3], None]) {
            for pulls in [[1.0; 3], [1e3, 1.0, 1.0], [1.0, 1e3, 1.0]] {
                let a = network(shape, wall, |_, axis| pulls[axis]);
                let report = solve(&a, options("coarsening.coarsest_size=4"));
                assert_eq!(report.options.coarsening.kind, CoarseningKind::BlackBox);
                assert!(
                    report.iterations <= 12,
                    "{} on {shape:?} {wall:?} {pulls:?}",
                    report.iterations
                );
            }
        }
    }
}

#[test]
fn rows_that_hold_only_a_diagonal_do_no_harm() {
    let (nx, ny) = (81, 70);
    let is_fixed = |i: usize| {
        let (x, y) = (i % nx, i / nx);
        x == 0
            || y == 0
            || x == nx - 1
            || y == ny - 1
            || x.abs_diff(30).pow(2) + y.abs_diff(33).pow(2) < 150
    };
    for (columns_too, diagonal) in [(true, 1.0), (false, 1.0), (false, -1e9)] {
        let a = changed(&poisson(&[nx, ny]), |i, j, value| match (is_fixed(i), is_fixed(j)) {
            (true, _) => diagonal * f64::from(i == j),
            (_, true) if columns_too => 0.0,
            _ => 1e4 * value,
        });
        let count = iterations(&a, "");
        assert!(count <= 10, "{count} with {columns_too} and {diagonal}");
    }
}

#[test]
fn exported_levels_are_galerkin_products_when_built_and_when_refreshed() {
    for a in cases(1).into_iter().chain([jumps(&[260, 250], 1e6)]) {
        let mut solver =
            Solver::new(&a, options("method=multigrid reuse=refresh precision=double")).unwrap();
        let built = solver.operators();
        let next = changed(&a, |i, j, value| if i == j { 110.0 * value } else { 100.0 * value });
        solver.update(&next).unwrap();
        let refreshed = solver.operators();
        assert!(built.len() > 2 && built[0].prolongation == refreshed[0].prolongation);
        for [fine, coarse] in built.windows(2).chain(refreshed.windows(2)).map(|w| [&w[0], &w[1]]) {
            let x = random_vector(coarse.operator.rows(), 5);
            let px = product(fine.prolongation.as_ref().unwrap(), &x);
            let rapx = product(fine.restriction.as_ref().unwrap(), &product(&fine.operator, &px));
            assert!(distance(&product(&coarse.operator, &x), &rapx) < 1e-12);
        }
        solve_again(&mut solver, &next);
    }
}

#[test]
fn any_number_of_threads_gives_the_same_bits_and_so_do_the_resolved_options() {
    for a in cases(4) {
        let b = product(&a, &random_vector(a.rows(), 2));
        let run = |mut options: vcycle::Options, threads: usize| {
            options.threads = Some(threads);
            let (mut solver, mut x) = (Solver::new(&a, options).unwrap(), vec![0.0; a.rows()]);
            let resolved = solver.solve(&b, &mut x).unwrap().options.clone();
            (x.into_iter().map(f64::to_bits).collect::<Vec<_>>(), resolved)
        };
        let (bits, resolved) = run(options("tolerance=1e-3"), 1);
        assert!(bits == run(resolved.clone(), 2).0 && bits == run(resolved, 5).0);
    }
}

#[test]
fn the_cycle_under_cg_is_symmetric_and_outlives_a_nan() {
    let variants = [
        "",
        "cycle=w smoother.pre_sweeps=2 smoother.post_sweeps=2",
        "smoother.kind=line smoother.direction=symmetric",
        "smoother.kind=line method=single-level",
    ];
    for a in cases(1).into_iter().filter(|a| *a == a.transpose()) {
        for settings in variants {
            let mut solver =
                Solver::new(&a, options(&format!("method=multigrid {settings} precision=double")))
                    .unwrap();
            assert_eq!(solver.description().options.krylov.kind.to_string(), "cg", "{settings}");
            let [x, y, mut mx, mut my] = [1, 2, 3, 4].map(|seed| random_vector(a.rows(), seed));
            solver.preconditioner().apply(&vec![f64::NAN; a.rows()], &mut mx);
            solver.preconditioner().apply(&x, &mut mx);
            solver.preconditioner().apply(&y, &mut my);
            let scale = (dot(&x, &mx) * dot(&y, &my)).sqrt();
            assert!(
                abs_diff_eq!(dot(&y, &mx), dot(&x, &my), epsilon = 1e-10 * scale),
                "{settings} {}",
                a.rows()
            );
        }
    }
}

#[test]
fn layers_that_share_their_coefficients_give_the_same_cycle() {
    for (shape, stretch) in [([500, 420, 1], 1.0), ([300, 700, 1], 50.0), ([30, 34, 260], 1.0)] {
        let layer = |point: [usize; 3]| [1.0, 3.0, 0.5][(point[1].max(point[2]) / 190) % 3];
        let a =
            network(shape, [Some(1.0); 3], |point, axis| layer(point) * [stretch, 1.0, 1.0][axis]);
        // Changed by a rounding error, no two slices are alike.
        let noise = random_vector(a.rows(), 7);
        let unlike = changed(&a, |i, j, v| if i == j { v * (1.0 + 1e-14 * noise[i]) } else { v });
        let [shared, separate] = [a, unlike].map(|a| {
            let mut z = vec![0.0; a.rows()];
            Solver::new(&a, options("precision=double"))
                .unwrap()
                .preconditioner()
                .apply(&noise, &mut z);
            z
        });
        assert!(distance(&shared, &separate) < 1e-8, "{shape:?}");
    }
}

#[test]
fn named_choices_are_obeyed() {
    let smoothers = ["jacobi", "gauss-seidel", "chebyshev", "ilu", "line"]
        .map(|kind| format!("smoother.kind={kind}"));
    let others = [
        "cycle=f",
        "cycle=k",
        "krylov.kind=bicgstab smoother.direction=backward",
        "smoother.pre_sweeps=0 smoother.post_sweeps=2",
        "smoother.pre_sweeps=2 smoother.post_sweeps=0",
        "coarsening.max_levels=2",
    ];
    for a in [poisson(&[45, 38]), network([15, 12, 9], [None, Some(1.0), None], |_, _| 1.0)] {
        for settings in smoothers.iter().map(String::as_str).chain(others) {
            let count = iterations(&a, &format!("coarsening.kind=black-box {settings}"));
            assert!(count <= 20, "{count} with {settings}");
        }
    }
}

#[test]
fn the_report_says_what_was_seen() {
    let description =
        Solver::new(&anisotropic(&[30, 20], &[1.0, 1e3]), options("")).unwrap().description();
    assert_eq!(description.options.smoother.kind, SmootherKind::Line);
    assert_eq!(description.options.grid.unwrap().to_string(), "30x20");
    assert!(description.decisions[0].reason.contains("5-point stencil on a 30x20 grid"));
    assert_eq!(description.decisions[1].choice, "zebra lines along y");
}

#[test]
fn options_that_need_a_grid_are_refused_without_one() {
    let a = poisson(&[12, 10]);
    let refusal = |a: &Matrix, settings: &str| match Solver::new(a, options(settings)) {
        Err(Error::Option(error)) => error.to_string(),
        other => panic!("{settings}: {other:?}"),
    };
    assert!(refusal(&a, "grid=10x12").contains("row 1, column 13"));
    assert!(refusal(&a, "grid=120 method=direct").contains("row 1, column 13"));
    let shuffled = vcycle_gallery::shuffled(&a, 1);
    assert!(refusal(&shuffled, "coarsening.kind=black-box").contains("none was found"));
}

#[test]
fn a_stored_zero_that_leaves_the_grid_causes_a_rebuild() {
    let entries: Vec<_> =
        poisson(&[30, 30]).triplets().chain([(5, 700, 0.0), (700, 5, 0.0)]).collect();
    let a = Matrix::from_triplets(900, 900, entries).unwrap();
    let mut solver = Solver::new(&a, options("reuse=refresh")).unwrap();
    assert_eq!(solve_again(&mut solver, &a).options.coarsening.kind, CoarseningKind::BlackBox);
    let next = changed(&a, |_, _, value| if value == 0.0 { -0.01 } else { value });
    solver.update(&next).unwrap();
    assert_ne!(solve_again(&mut solver, &next).options.coarsening.kind, CoarseningKind::BlackBox);
}
