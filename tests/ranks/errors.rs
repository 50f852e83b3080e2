//! No error leaves a rank waiting.

use std::ops::ControlFlow;

use vcycle::nonlinear::{self, Residual};
use vcycle::{Error, Matrix, Ranks, Solver, Status};

use super::common::{changed, options};
use super::gallery::poisson;
use super::spread::{Cut, Spread};

pub fn bad_input_on_one_rank_is_the_error_of_all(ranks: &Ranks) {
    let (a, is_last) = (poisson(&[30, 30]), ranks.rank() + 1 == ranks.count());
    let spread = Spread::new(ranks, 900, 1, Cut::Ragged);
    let expect = |error: String, words: &str| {
        spread.assert_alike(&error);
        assert!(error.contains(words), "{error}");
    };
    let column = if is_last { 1i64 << 40 } else { 0 };
    expect(
        Matrix::from_rows(ranks, &[0, 1], &[column], &[1.0]).unwrap_err().to_string(),
        "lies outside",
    );
    let none = Matrix::from_rows::<u8, u8>(ranks, &[0], &[], &[]).unwrap();
    expect(Solver::new(&none, options("")).unwrap_err().to_string(), "0 × 0");

    let mut solver = spread.solver(&a, options(""));
    let poisoned = changed(&a, |i, j, value| if (i, j) == (899, 869) { f64::NAN } else { value });
    expect(solver.update(&spread.rows(&poisoned)).unwrap_err().to_string(), "row 900, column 870");
    let (mut b, mut x) = (vec![1.0; 900], vec![0.0; spread.own.len()]);
    let long = vec![1.0; x.len() + usize::from(is_last)];
    expect(solver.solve(&long, &mut x).unwrap_err().to_string(), "the right-hand side has");
    b[898] = f64::INFINITY;
    expect(solver.solve(&spread.part(&b), &mut x).unwrap_err().to_string(), "in row 899");
    let tolerance = if is_last { f64::NAN } else { 1e-8 };
    expect(solver.set_tolerance(tolerance).unwrap_err().to_string(), "tolerance");
    spread.solve(&mut solver, &a);

    let emptied = changed(&a, |i, _, value| if i == 897 { 0.0 } else { value });
    let error =
        spread.solver(&emptied, options("")).solve(&vec![1.0; x.len()], &mut x).unwrap_err();
    expect(error.to_string(), "row 898 of the matrix is empty");
    if ranks.count() > 1 {
        let unlike = options(if is_last { "tolerance=1e-3" } else { "" });
        expect(Solver::new(&spread.rows(&a), unlike).unwrap_err().to_string(), "tolerance = 0.001");
        let cut = Matrix::from_rows(ranks, &[0, 1], &[ranks.rank()], &[1.0]).unwrap();
        expect(Solver::new(&cut, options("block_size=2")).unwrap_err().to_string(), "block_size");
    }
}

pub fn one_rank_cancels_for_all(ranks: &Ranks) {
    let (a, spread) = (poisson(&[40, 40]), Spread::new(ranks, 1600, 1, Cut::Even));
    let (b, mut x) = (vec![1.0; spread.own.len()], vec![0.0; spread.own.len()]);
    let stops = |iteration| iteration == 2 && ranks.rank() + 1 == ranks.count();
    let observe = |now: vcycle::Progress| match stops(now.iteration) {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    match spread.solver(&a, options("method=multigrid")).solve_with(&b, &mut x, observe) {
        Err(Error::NotConverged(end)) => {
            assert_eq!((end.status, end.iterations), (Status::Cancelled, 2))
        }
        other => panic!("{other:?}"),
    }
}

pub fn options_without_a_distributed_form_are_refused_by_name(ranks: &Ranks) {
    let spread = Spread::new(ranks, 900, 2, Cut::Even);
    let a = spread.rows(&poisson(&[30, 30]));
    for setting in ["scaling=matching", "smoother.kind=schur block_size=2"] {
        let (key, value) = setting.split(' ').next().unwrap().split_once('=').unwrap();
        let error = Solver::new(&a, options(setting)).err().map(|error| error.to_string());
        let is_named = error.as_ref().is_some_and(|e| e.contains(key) && e.contains(value));
        assert_eq!(
            is_named && error.iter().any(|e| e.contains("ranks")),
            ranks.count() > 1,
            "{error:?}"
        );
    }
    let equations = Residual::new(1, |u, f| f[0] = u[0] - 1.0).with_ranks(ranks);
    let mut accelerated = nonlinear::Options::default();
    accelerated.acceleration.window = 2;
    let error = nonlinear::solve(&equations, &mut [0.0], &accelerated).err();
    assert_eq!(
        error.is_some_and(|e| e.to_string().contains("acceleration.window")),
        ranks.count() > 1
    );
}

pub fn a_cycle_that_overflows_on_one_rank_is_the_error_of_all(ranks: &Ranks) {
    // The last unknown of the result is 1e400.
    let steep = |i, j, value| if (i, j) == (899, 899) { 1e-200 } else { value };
    let (a, spread) = (changed(&poisson(&[30, 30]), steep), Spread::new(ranks, 900, 1, Cut::Even));
    let sweep = "method=single-level smoother.kind=gauss-seidel precision=double scaling=none";
    let mut solver = spread.solver(&a, options(sweep));
    let (mut r, mut z) = (vec![1e200; 900], vec![0.0; spread.own.len()]);
    assert_eq!(solver.precondition(&spread.part(&r), &mut z), Err(Error::CycleOverflow));
    assert!(z.iter().all(|&z| z == 0.0));
    r[898] = f64::NAN;
    let error = solver.precondition(&spread.part(&r), &mut z);
    assert!(matches!(error, Err(Error::NotFinite { row: 898, .. })), "{error:?}");
    let long = vec![0.0; z.len() + usize::from(ranks.rank() == 0)];
    assert!(solver.precondition(&long, &mut z).unwrap_err().to_string().contains("the vector has"));
    assert_eq!(solver.precondition(&vec![0.0; z.len()], &mut z), Ok(()));
}
