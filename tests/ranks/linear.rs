//! The linear solver across ranks, against the whole matrix and against one process.

use std::sync::LazyLock;

use approx::assert_abs_diff_eq;
use vcycle::options::{KrylovKind, Reuse, SmootherKind};
use vcycle::{Matrix, Options, Preconditioner, Properties, Ranks};
use vcycle_gallery::random_vector;

use super::common::{changed, distance, dot, floating, options, product, solve, square};
use super::gallery::{
    convection, diffusion, elasticity, flow, helmholtz, jumps, poisson, shuffled_poisson,
};
use super::spread::{Cut, Spread};

const AGGREGATION: &str = "coarsening.kind=smoothed-aggregation";

fn body(shape: &[usize]) -> (Matrix, Options) {
    let ((matrix, coordinates), mut options) = (elasticity(shape), options(AGGREGATION));
    options.nullspace = Some(vcycle::rigid_body_modes(&coordinates).unwrap());
    (matrix, options)
}

pub fn the_product_and_the_properties_are_those_of_the_whole(ranks: &Ranks) {
    let plane = shuffled_poisson(&[20, 20], 1);
    let (i, j, _) = plane.triplets().find(|&(i, j, _)| j > i + 300).unwrap();
    let skewed =
        changed(&plane, |row, column, a| if (row, column) == (i, j) { 1.01 * a } else { a });
    let one_sided = square(400, plane.triplets().filter(|entry| (entry.0, entry.1) != (i, j)));
    for (a, node) in [(plane, 1), (skewed, 1), (one_sided, 1), (body(&[6, 5, 7]).0, 3)] {
        let spread = Spread::new(ranks, a.rows(), node, Cut::Ragged);
        let (rows, x) = (spread.rows(&a), random_vector(a.rows(), 2));
        let mut y = vec![0.0; rows.rows()];
        rows.multiply(&spread.part(&x), &mut y);
        assert!(distance(&spread.whole(&y), &product(&a, &x)) < 1e-14);
        let global = |i: usize, j: usize| {
            a.get(rows.first_row() as usize + i, rows.global_column(j) as usize)
        };
        assert!(rows.triplets().all(|(i, j, value)| value == global(i, j)));
        let (mut found, whole) = (Properties::of(&rows), Properties::of(&a));
        // Ghosts come last in a row, which changes the order of its sum.
        assert_abs_diff_eq!(found.largest_row_norm / whole.largest_row_norm, 1.0, epsilon = 1e-14);
        assert_abs_diff_eq!(
            found.smallest_row_norm / whole.smallest_row_norm,
            1.0,
            epsilon = 1e-14
        );
        (found.largest_row_norm, found.smallest_row_norm) =
            (whole.largest_row_norm, whole.smallest_row_norm);
        assert_eq!(found, whole);
    }
}

/// A problem with the unknowns of its nodes, and the iterations that one process takes on it.
struct Reference {
    name: &'static str,
    a: Matrix,
    options: Options,
    node: usize,
    alone: usize,
}

/// Ranks that are threads share these, so that each is made and solved only once.
static REFERENCES: LazyLock<[Reference; 7]> = LazyLock::new(|| {
    let (cube, scalar) = (poisson(&[36; 3]), || options(AGGREGATION));
    let (beam, modes) = body(&[8, 8, 24]);
    let (wind, ilu) = (
        convection(&[120, 120], 1e-2, &[1.0, 0.5]),
        options(&format!("{AGGREGATION} smoother.kind=ilu")),
    );
    [
        ("cube", cube, scalar(), 1),
        ("shuffled cube", shuffled_poisson(&[36; 3], 1), scalar(), 1),
        ("jumps", jumps(&[150, 150], 1e4), scalar(), 1),
        ("wind", wind.clone(), scalar(), 1),
        ("wind under ILU", wind, ilu, 1),
        ("beam", beam, modes, 3),
        ("flow", flow(40), scalar(), 4),
    ]
    .map(|(name, a, options, node)| {
        let alone = solve(&a, options.clone()).iterations;
        Reference { name, a, options, node, alone }
    })
});

pub fn iterations_hardly_grow_however_the_rows_are_cut(ranks: &Ranks) {
    for &Reference { name, ref a, ref options, node, alone } in &*REFERENCES {
        // Nearly every node is then at a boundary, where gaps become small aggregates.
        let complexity = if name == "shuffled cube" && ranks.count() == 8 { 2.2 } else { 2.0 };
        for cut in [Cut::Even, Cut::Ragged] {
            let spread = Spread::new(ranks, a.rows(), node, cut);
            let report = spread.solve(&mut spread.solver(a, options.clone()), a);
            let entries: usize = report.levels.iter().map(|level| level.entries).sum();
            let (taken, levels) = (report.iterations, &report.levels);
            assert!(taken as f64 <= 1.3 * alone as f64, "{name}, {cut:?}: {taken} against {alone}");
            assert!(
                levels[0].entries == a.entries()
                    && (entries as f64) < complexity * a.entries() as f64,
                "{name}: {levels:?}"
            );
        }
    }
}

pub fn every_method_that_is_allowed_converges(ranks: &Ranks) {
    let (beam, modes) = body(&[4, 4, 30]);
    for (a, base, node) in [(poisson(&[70, 70]), options(AGGREGATION), 1), (beam, modes, 3)] {
        let spread = Spread::new(ranks, a.rows(), node, Cut::Ragged);
        for settings in [
            "smoother.kind=jacobi precision=double",
            "smoother.kind=chebyshev krylov.kind=bicgstab cycle=w",
            "smoother.kind=l1-jacobi",
            "smoother.kind=ilu coarsening.max_levels=2",
            "smoother.kind=ilu krylov.kind=gmres smoother.by_block=false",
            "smoother.by_block=false krylov.kind=qmr smoother.direction=symmetric",
            "coarsening.kind=aggregation coarsening.coarsest_size=30",
            "method=single-level",
        ] {
            let mut options = base.clone();
            for (key, value) in settings.split(' ').filter_map(|one| one.split_once('=')) {
                options.set(key, value).unwrap();
            }
            spread.solve(&mut spread.solver(&a, options), &a);
        }
    }
}

pub fn a_symmetric_matrix_gets_a_symmetric_cycle(ranks: &Ranks) {
    let a = shuffled_poisson(&[30; 3], 3);
    let spread = Spread::new(ranks, a.rows(), 1, Cut::Even);
    let mut solver = spread.solver(&a, options("precision=double"));
    let [r, s] = [1, 2].map(|seed| random_vector(a.rows(), seed));
    let [mr, ms] = [&r, &s].map(|r| {
        let mut z = vec![0.0; spread.own.len()];
        solver.preconditioner().apply(&spread.part(r), &mut z);
        spread.whole(&z)
    });
    assert_abs_diff_eq!(dot(&s, &mr) / dot(&r, &ms), 1.0, epsilon = 1e-12);
}

pub fn tiny_singular_and_indefinite_systems_are_solved(ranks: &Ranks) {
    let plane = poisson(&[60, 60]);
    for a in [
        poisson(&[1]),
        poisson(&[5]),
        square(50, (0..50).map(|i| (i, i, 1.0 + i as f64))),
        floating(&plane),
        changed(&plane, |_, _, a| -1e-60 * a),
        helmholtz(&[90, 90], 12.0),
    ] {
        let spread = Spread::new(ranks, a.rows(), 1, Cut::Even);
        assert!(spread.solve(&mut spread.solver(&a, options("")), &a).iterations < 100);
    }
}

pub fn a_field_in_small_units_is_solved_wherever_its_rows_lie(ranks: &Ranks) {
    let (plane, small) = (poisson(&[40, 40]), 1200..1600);
    let a = changed(&plane, |i, _, value| if small.contains(&i) { 1e-13 * value } else { value });
    let (exact, spread) = (random_vector(1600, 1), Spread::new(ranks, 1600, 1, Cut::Ragged));
    let (b, mut x) = (spread.part(&product(&a, &exact)), vec![0.0; spread.own.len()]);
    let report = spread.solver(&a, options("")).solve(&b, &mut x).unwrap().clone();
    let fields = Vec::from_iter(report.fields.iter().map(|field| (field.rows, field.first_row)));
    assert_eq!(fields, [(400, 1200), (1200, 0)]);
    assert!(distance(&spread.whole(&x)[small.clone()], &exact[small]) < 1e-5);
}

pub fn an_indefinite_matrix_leaves_cg_on_every_rank(ranks: &Ranks) {
    let a = changed(&poisson(&[70, 70]), |i, j, value| if i == j { 0.97 * value } else { value });
    let spread = Spread::new(ranks, a.rows(), 1, Cut::Ragged);
    let report = spread.solve(&mut spread.solver(&a, options("method=multigrid")), &a);
    assert!(
        report.options.krylov.kind == KrylovKind::Gmres && report.iterations <= 100,
        "{report:?}"
    );
}

pub fn a_stalled_solve_falls_back_and_the_next_one_remembers(ranks: &Ranks) {
    // Convection beyond what central differences allow, on which Gauss–Seidel diverges.
    let wind = |i: usize, j: usize| 2.0 * (i as f64 - j as f64).signum();
    let a = changed(&poisson(&[70, 70]), |i, j, v| if i == j { v } else { v * (1.0 + wind(i, j)) });
    let spread = Spread::new(ranks, a.rows(), 1, Cut::Even);
    let settings = format!("method=multigrid krylov.history=0 {AGGREGATION}");
    let mut solver = spread.solver(&a, options(&settings));
    let planned = solver.description().options.smoother.kind;
    let [first, second] = [(); 2].map(|()| spread.solve(&mut solver, &a));
    // One process has other methods to choose from.
    if ranks.count() > 1 {
        assert_eq!(planned, SmootherKind::GaussSeidel);
        let [fallback, kept] = [&first, &second].map(|report| report.options.smoother.kind);
        assert!(fallback == kept && matches!(kept, SmootherKind::Ilu | SmootherKind::ThresholdIlu));
        assert!(second.iterations < first.iterations, "{first:?} {second:?}");
    }
}

pub fn a_sequence_is_kept_refreshed_and_cut_anew(ranks: &Ranks) {
    let at = |step: f64| diffusion(&[110, 110], |[x, y, _]| (step * (7.0 * x).sin() * y).exp());
    let spread = Spread::new(ranks, 110 * 110, 1, Cut::Even);
    let settings = |reuse: &str| options(&format!("{AGGREGATION} krylov.history=0 reuse={reuse}"));
    let (first, last) = (at(0.0), at(3.0));
    let [kept, refreshed, rebuilt] = ["keep", "refresh", "rebuild"].map(|reuse| {
        let mut solver = spread.solver(&first, settings(reuse));
        solver.update(&spread.rows(&last)).unwrap();
        spread.solve(&mut solver, &last).iterations
    });
    assert!(refreshed <= rebuilt + 2 && kept > 2 * refreshed, "{kept} {refreshed} {rebuilt}");

    let mut solver = spread.solver(&first, options(AGGREGATION));
    spread.solve(&mut solver, &first);
    let (near, ragged) = (at(1e-3), Spread::new(ranks, first.rows(), 1, Cut::Ragged));
    let anew = if ranks.count() > 1 { Reuse::Rebuild } else { Reuse::Keep };
    for (spread, a, reuse) in
        [(&spread, &near, Some(Reuse::Keep)), (&ragged, &near, Some(anew)), (&ragged, &last, None)]
    {
        solver.update(&spread.rows(a)).unwrap();
        let report = spread.solve(&mut solver, a);
        assert!(
            report.iterations <= 2 * rebuilt && reuse.is_none_or(|reuse| reuse == report.reuse)
        );
    }
}

pub fn the_filters_find_the_slow_modes(ranks: &Ranks) {
    let at = |wavenumber: f64| helmholtz(&[64, 64], wavenumber);
    let spread = Spread::new(ranks, 64 * 64, 1, Cut::Ragged);
    let second_solve = |filter: &str| {
        let weak = "coarsening.coarsest_size=150 cycle=v krylov.kind=gmres krylov.history=0";
        let vectors = if filter == "off" { "" } else { "filter.vectors=8" };
        let settings = options(&format!("{AGGREGATION} {weak} {vectors} filter.kind={filter}"));
        let mut solver = spread.solver(&at(12.0), settings);
        spread.solve(&mut solver, &at(12.0));
        solver.update(&spread.rows(&at(12.01))).unwrap();
        let report = spread.solve(&mut solver, &at(12.01));
        (report.iterations, report.eigensolves)
    };
    let (plain, _) = second_solve("off");
    for (filter, expected) in [("ggb", 1), ("ggb-alpha", 1), ("mggb", 0), ("harvested", 0)] {
        let (taken, eigensolves) = second_solve(filter);
        let share = if filter == "harvested" && ranks.count() == 3 { 0.8 } else { 0.75 };
        assert!(
            (taken as f64) < share * plain as f64 && eigensolves == expected,
            "{filter}: {taken} against {plain}, {eigensolves}"
        );
    }
}

pub fn threads_change_no_bit(ranks: &Ranks) {
    // Only a rank with this many entries uses its threads.
    let a = poisson(&[48; 3]);
    let spread = Spread::new(ranks, a.rows(), 1, Cut::Ragged);
    let [one, three] = ["threads=1", "threads=3"].map(|threads| {
        spread
            .solve(&mut spread.solver(&a, options(&format!("{AGGREGATION} {threads}"))), &a)
            .residuals
    });
    assert_eq!(one, three);
}

pub fn the_ranks_rotate_a_body_about_one_point(ranks: &Ranks) {
    let coordinates = elasticity(&[3, 4, 9]).1;
    let [nodes, rows] =
        [1, 3].map(|size| Spread::new(ranks, size * coordinates.rows(), size, Cut::Ragged));
    let modes = vcycle::rigid_body_modes_across(ranks, &nodes.columns(&coordinates)).unwrap();
    assert_eq!(modes, rows.columns(&vcycle::rigid_body_modes(&coordinates).unwrap()));
}

pub fn labels_a_preconditioner_matrix_and_an_operator_are_shared(ranks: &Ranks) {
    let p = poisson(&[30, 30]);
    let far = (0..450).map(|i| (i, 899 - i, 0.01));
    let a = square(900, p.triplets().chain(far));
    let spread = Spread::new(ranks, 900, 1, Cut::Ragged);
    let label = |row: usize| if row < 100 { 7 } else { -(row as i32 % 2) };
    let mut given = options("");
    given.fields = Some((0..900).map(label).collect());
    given.mass = Some([1.0; 900].into());
    given.preconditioner_matrix = Some(spread.rows(&p));
    let mut solver = spread.solver(&a, given);
    let report = spread.solve(&mut solver, &a);
    let fields = Vec::from_iter(report.fields.iter().map(|it| (it.label, it.rows, it.first_row)));
    assert_eq!(fields, [(Some(-1), 400, 101), (Some(0), 400, 100), (Some(7), 100, 0)]);
    spread.assert_alike(&format!("{:?}", report.fields));

    let next = changed(&a, |i, j, value| if i == j { 1.001 * value } else { value });
    solver.update(&spread.rows(&next)).unwrap();
    assert_eq!(spread.solve(&mut solver, &next).reuse, Reuse::Keep);

    let (b, mut x) = (random_vector(900, 3), vec![0.0; spread.own.len()]);
    solver.solve_operator(&spread.rows(&a), &spread.part(&b), &mut x).unwrap();
    assert!(distance(&product(&a, &spread.whole(&x)), &b) <= 1.01e-8);
}

pub fn bad_labels_on_one_rank_are_the_error_of_all(ranks: &Ranks) {
    let (a, is_last) = (poisson(&[30, 30]), ranks.rank() + 1 == ranks.count());
    let spread = Spread::new(ranks, 900, 1, Cut::Even);
    let (rows, own) = (spread.rows(&a), spread.own.clone());
    let mut solver = spread.solver(&a, options(""));
    solver.set_fields(Some(own.clone().skip(usize::from(is_last)).map(|_| 0).collect()));
    assert!(solver.update(&rows).unwrap_err().to_string().contains("the list of fields has"));
    solver.set_fields(Some(own.map(|row| row as i32 / 10).collect()));
    assert!(solver.update(&rows).unwrap_err().to_string().contains("more than 64 different"));
    solver.set_fields(None);
    solver.update(&rows).unwrap();
    spread.solve(&mut solver, &a);
}
