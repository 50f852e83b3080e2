use super::endings::{brief, ended, ending};
use super::*;
use crate::krylov::Status::{Cancelled, Converged, IterationLimit, Stagnation};

fn spread(case: &mut Case, ratio: f64) {
    (case.properties.smallest_row_norm, case.properties.largest_row_norm) = (1.0, ratio);
}

fn weighted(case: &mut Case, rounds: usize) {
    spread(case, 1e6);
    (case.state.attempts.weighing.is_on, case.state.attempts.weighing.rounds) = (true, rounds);
}

#[test]
fn fields_are_tested_where_rows_differ_widely() {
    let (ready, stopped) = (SolveEvent::Ready { is_out_of_range: false }, SolveEvent::Stopped);
    #[rustfmt::skip]
    let table: [(SolveEvent, Edit, &str); 9] = [
        (ready, |c| spread(c, 1e9), "iterate"),
        (ready, |c| spread(c, 1e11), "WeighByEstimate"),
        (ready, |c| { spread(c, 1e3); c.state.needs_weights = true }, "WeighByEstimate"),
        (ready, |c| { weighted(c, 1); spread(c, 1e11) }, "iterate"),
        (ready, |c| { spread(c, 1e11); c.factored() }, "iterate"),
        (ready, |c| { spread(c, 1e11); c.set("stopping_test", "plain") }, "iterate"),
        (stopped, |c| { spread(c, 99.0); ended(c, Converged, 1e-9) }, "Converged"),
        (stopped, |c| { spread(c, 101.0); ended(c, Converged, 1e-9) }, "Measure"),
        (stopped, |c| { weighted(c, 1); ended(c, Stagnation, 1e-6); c.state.attempts.last.rounding_floor = Some(1e-6) }, "Measure"),
    ];
    for (row, (event, edit, expected)) in table.into_iter().enumerate() {
        let found = brief(Case::new(edit).next(&event).unwrap());
        assert!(found.starts_with(expected), "row {row}: {found}");
    }
}

#[test]
fn the_plain_test_stays_necessary_and_is_never_lost() {
    fn with_copy(case: &mut Case) {
        weighted(case, 1);
        case.state.attempts.weighing.copy = Some(2e-9);
    }
    // The status of the attempts, the plain residual, and that of the worst field.
    #[rustfmt::skip]
    let table: [(Edit, Status, [f64; 2], &str); 15] = [
        (|_| (), Converged, [1e-9, 1e-8], "Converged 1e-9"),
        (|_| (), Converged, [1e-9, 0.1], "Weigh { plain_solution: Some(1e-9) }"),
        (|_| (), Stagnation, [0.1, 1e-9], "Stagnation 1e-1"),
        (|c| c.set("max_iterations", "0"), Converged, [1e-9, 0.1], "Converged 1e-9 unsolved"),
        (|c| weighted(c, 1), Stagnation, [1e-9, 1e-9], "Converged 1e-9"),
        (|c| weighted(c, 1), Converged, [2e-8, 1e-9], "Weigh { plain_solution: None }"),
        (|c| weighted(c, 4), Converged, [1e-9, 0.1], "Converged 1e-9 unsolved"),
        (|c| weighted(c, 1), Stagnation, [1e-9, 0.1], "Converged 1e-9 unsolved"),
        (|c| weighted(c, 1), Cancelled, [1e-9, 0.1], "Cancelled 1e-9"),
        (with_copy, Stagnation, [0.1, 0.1], "TakeCopy"),
        (|c| weighted(c, 1), Stagnation, [0.1, 0.1], "Unweigh { is_for_good: true }"),
        (|c| weighted(c, 1), IterationLimit, [0.1, 0.1], "Unweigh { is_for_good: false }"),
        (|c| weighted(c, 1), IterationLimit, [1e-9, 0.1], "Weigh { plain_solution: Some(1e-9) }"),
        (|c| { weighted(c, 1); c.state.attempts.weighing.copy = Some(1.0) }, Cancelled, [7.0, 0.1], "TakeCopy"),
        (|c| { weighted(c, 1); c.set("max_iterations", "0") }, IterationLimit, [0.1, 0.1], "IterationLimit 1e-1"),
    ];
    for (row, (edit, status, [plain, worst_field], expected)) in table.into_iter().enumerate() {
        let event =
            SolveEvent::Measured(ending(status, plain, false), Residuals { plain, worst_field });
        let found = brief(Case::new(edit).next(&event).unwrap());
        assert_eq!(found, expected, "row {row}");
    }
}
