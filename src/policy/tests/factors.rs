use super::reuse::{same_pattern, then};
use super::*;
use crate::krylov::Progress;
use crate::options::Reuse::{Keep, Refresh};
use crate::policy::monitor::Interruption;

/// Factors that cost 10 iterations, and have been kept for a new matrix.
fn kept(case: &mut Case) {
    case.factored();
    case.after(Keep);
}

/// The same, which then proved too slow after a change of 1 %.
fn failed(case: &mut Case) {
    kept(case);
    let drift = same_pattern(&case.properties, Some([0.01, 0.0])).drift.unwrap();
    case.state.ledger.note_drift(drift);
    case.state.ledger.note_failure();
}

#[test]
fn factors_are_kept_while_their_iterations_cost_less_than_new_ones() {
    #[rustfmt::skip]
    let table: [(&str, Edit, f64, Reuse, &str); 9] = [
        ("the same matrix, never solved with", Case::factored, 0.0, Keep, "0.00 %"),
        ("8 digits in 8 iterations", kept, 0.01, Keep, "less than the 10 iterations"),
        ("8 digits in 15", kept, 0.09, Refresh, "more than the 10 iterations"),
        ("2 digits in 4", |c| { kept(c); c.set("tolerance", "1e-2") }, 0.09, Keep, "less than"),
        ("small losses", |c| { c.factored(); then(c, Keep, 11) }, 0.01, Keep, "less than"),
        ("losses that add up", |c| { c.factored(); then(c, Keep, 13) }, 0.01, Refresh, "more than"),
        ("as much as has failed", failed, 0.01, Refresh, "proved too slow"),
        ("far less than has failed", failed, 0.002, Keep, "less than"),
        ("a large change", |c| { kept(c); c.set("tolerance", "0.9") }, 0.91, Refresh, "too much"),
    ];
    for (situation, edit, change, action, words) in table {
        let case = Case::new(edit);
        let update = case.next(&same_pattern(&case.properties, Some([change, 0.9]))).unwrap();
        let Decision { choice, reason } = update.decision.unwrap();
        assert_eq!(
            (update.action, choice),
            (action, format!("{action} the factors")),
            "{situation}"
        );
        assert!(reason.contains(words), "{situation}: {reason}");
    }
}

#[test]
fn old_factors_are_dropped_as_soon_as_their_rate_shows_that_they_lose() {
    #[rustfmt::skip]
    let table: [(&str, Edit, &[f64], bool); 5] = [
        ("too early to tell", kept, &[1.0, 1.0, 1.0], false),
        ("a digit in each iteration", kept, &[1.0, 1e-1, 1e-2, 1e-3], false),
        ("only the first iteration has gained", kept, &[1.0, 1e-3, 8e-4, 6e-4], true),
        ("slow, but nearly done", kept, &[1.0, 1e-7, 8e-8, 4e-8], false),
        ("new factors", Case::factored, &[1.0, 1e-3, 8e-4, 6e-4], false),
    ];
    for (situation, edit, residuals, is_dropped) in table {
        let iteration = residuals.len() - 1;
        let now = Progress { iteration, relative_residual: residuals[iteration] };
        let (first, tolerance, prices) = (1.0, 1e-8, PRICES);
        let event =
            Iteration { now, first, tolerance, residuals, has_mixed_curvatures: false, prices };
        let expected = is_dropped.then_some(Interruption::Stale(Refresh));
        assert_eq!(Case::new(edit).next(&event), Ok(expected), "{situation}");
    }
}

#[test]
fn single_factors_give_way_to_double_ones_if_refinement_fails_or_costs_more() {
    let failure = || Trouble::Failure(outcome(Status::Stagnation, 9, 1e-5));
    for (is_single, trouble, is_replaced) in [
        (true, failure(), true),
        (true, Trouble::Slow(forecast(41.0)), true),
        (true, Trouble::Slow(forecast(39.0)), false),
        (false, failure(), false),
    ] {
        let mut case = Case::new(Case::factored);
        case.has_single_factors = is_single;
        let next = case.next(&GivenUp { trouble: &trouble, prices: PRICES }).unwrap();
        let keys = next.map(|next| next.keys(&case.named));
        let expected = (crate::options::Method::Direct, crate::options::Precision::Double);
        assert_eq!(keys.map(|keys| (keys.method, keys.precision)), is_replaced.then_some(expected));
    }
}

#[test]
fn auto_takes_single_factors_only_where_they_pay_and_are_refined() {
    #[rustfmt::skip]
    let table: [(Edit, bool, bool); 6] = [
        (|_| (), true, true),
        (|_| (), false, false),
        (|c| c.set("max_iterations", "1"), true, false),
        (|c| c.set("krylov.kind", "none"), true, false),
        (|c| c.set("precision", "double"), true, false),
        (|c| c.set("precision", "mixed"), false, true),
    ];
    for (row, (edit, should_pay, expected)) in table.into_iter().enumerate() {
        let mut case = Case::new(Case::factored);
        edit(&mut case);
        assert_eq!(tries_single(&case.named, should_pay), expected, "row {row}");
    }
}
