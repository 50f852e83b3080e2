//! Rows that cut the graph badly, which the solver moves to other ranks.

use vcycle::options::Reuse;
use vcycle::{Error, Ranks};
use vcycle_gallery::random_vector;

use super::common::{changed, distance, dot, options, product, solve, square};
use super::gallery::shuffled_poisson;
use super::spread::{Cut, Spread};

pub fn scattered_rows_are_moved_and_come_back_in_order(ranks: &Ranks) {
    let a = shuffled_poisson(&[90, 90], 1);
    let (spread, mut keys) =
        (Spread::new(ranks, a.rows(), 1, Cut::Even), options("method=multigrid precision=double"));
    keys.fields = Some((0..a.rows()).map(|row| i32::from(row >= 100)).collect());
    keys.split.kind = vcycle::options::SplitKind::None;
    let (alone, mut solver) = (solve(&a, keys.clone()).iterations, spread.solver(&a, keys));
    let report = spread.solve(&mut solver, &a);
    let is_moved =
        report.decisions.iter().any(|decision| decision.choice == "repartition the rows");
    assert!(is_moved == (ranks.count() > 1) && report.iterations <= 3 * alone / 2, "{report:?}");
    assert_eq!(
        Vec::from_iter(report.fields.iter().map(|field| (field.rows, field.first_row))),
        [(100, 0), (8000, 100)]
    );
    assert_eq!(solver.matrix(), &spread.rows(&a));

    let [r, s] = [1, 2].map(|seed| random_vector(a.rows(), seed));
    let [mr, ms] = [&r, &s].map(|r| {
        let mut z = vec![0.0; spread.own.len()];
        solver.precondition(&spread.part(&product(&a, r)), &mut z).unwrap();
        spread.whole(&z)
    });
    let [ar, a_s] = [&r, &s].map(|x| product(&a, x));
    assert!(
        (dot(&a_s, &mr) / dot(&ar, &ms) - 1.0).abs() < 1e-10
            && distance(&product(&a, &mr), &ar) < 0.5
    );

    let near = changed(&a, |i, j, value| if i == j { 1.00001 * value } else { value });
    let wider = square(a.rows(), near.triplets().chain([(3, 8000, -1e-3), (8000, 3, -1e-3)]));
    solver.update(&spread.rows(&near)).unwrap();
    assert_eq!(spread.solve(&mut solver, &near).reuse, Reuse::Keep);
    solver.update(&spread.rows(&wider)).unwrap();
    spread.solve(&mut solver, &wider);

    let mut x = vec![0.0; spread.own.len()];
    solver.solve_operator(&spread.rows(&a), &spread.part(&r), &mut x).unwrap();
    assert!(distance(&product(&a, &spread.whole(&x)), &r) <= 1.01e-8);

    let ragged = Spread::new(ranks, a.rows(), 1, Cut::Ragged);
    solver.set_fields(None);
    solver.update(&ragged.rows(&a)).unwrap();
    ragged.solve(&mut solver, &a);
}

pub fn errors_name_the_rows_that_the_user_knows(ranks: &Ranks) {
    let a = shuffled_poisson(&[90, 90], 2);
    let spread = Spread::new(ranks, a.rows(), 1, Cut::Even);
    let (mut solver, mut x) = (spread.solver(&a, options("")), vec![0.0; spread.own.len()]);
    let poisoned = changed(&a, |i, j, value| if (i, j) == (5000, 5000) { f64::NAN } else { value });
    let error = solver.update(&spread.rows(&poisoned));
    assert!(
        matches!(error, Err(Error::NotFinite { row: 5000, column: Some(5000), .. })),
        "{error:?}"
    );
    let mut b = vec![1.0; a.rows()];
    b[77] = f64::INFINITY;
    assert!(matches!(
        solver.solve(&spread.part(&b), &mut x),
        Err(Error::NotFinite { row: 77, .. })
    ));
    spread.solve(&mut solver, &a);

    let emptied = changed(&a, |i, _, value| if i == 4321 { 0.0 } else { value });
    let error =
        spread.solver(&emptied, options("")).solve(&vec![1.0; x.len()], &mut x).unwrap_err();
    assert!(error.to_string().contains("row 4322 of the matrix is empty"), "{error}");
}
